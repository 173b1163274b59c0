"""The figures of the two other policies: proof tests of a safety function, and replacement of a part by age."""

from typing import Any

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.inspection.tables import Unit
from relnorm_formulations.inspection.upkeep import CycleTotals, PlanFigures
from relnorm_formulations.reliability.ageing import Law
from relnorm_formulations.reliability.allowed_laws import WeightedLaws
from relnorm_formulations.reliability.proof_tests import exact_pfd, pfd_average, voting_of
from relnorm_formulations.reliability.renewal import weibull_renewal

RUN_TO_FAILURE = 0.0
"""The period that stands for no planned replacement."""

_YOUNGEST_AGE = 1e-4
"""As a share of the Weibull scale. Replacing any sooner would throw away practically all of a part's life."""
_OLDEST_HAZARD = 20
"""At this cumulative hazard two parts in a billion survive."""
_AGE_GRID = 101
_AGE_REFINEMENTS = 5
"""Each narrows the range of ages 50-fold, so five leave the best age good to about `_AGE_DIGITS` digits."""
_AGE_DIGITS = 7
_SAVING_MIN = 1e-9
"""A smaller share saved over running to failure may be rounding alone."""


def proof_tested(unit: Unit, rate: Floats, period: Floats, formula: str) -> PlanFigures:
    """A safety function, whose test takes no time out of service. What is lost with instant repair counts as hidden.

    1 − K = PFD        failures = channels·λ·period        spent = inspection_cost + failures·repair_cost
    """
    architecture = unit.architecture or "1oo1"

    def pfd(repair_time: float) -> Floats:
        figures: dict[str, Any] = {
            "repair_time": repair_time,
            "diagnostic_coverage": unit.diagnostic_coverage,
            "common_cause": unit.common_cause,
            "common_cause_detected": unit.common_cause_detected,
            "test_coverage": unit.test_coverage,
            "overhaul_period": unit.overhaul_period or 0.0,
        }
        if formula == "exact":
            return np.vectorize(lambda *own: exact_pfd(architecture, *own, **figures), otypes=[float])(rate, period)
        return np.minimum(pfd_average(architecture, rate, period, **figures), 1.0)

    hidden = pfd(repair_time=0.0)
    failures = voting_of(architecture).channels * rate * period
    totals = CycleTotals(
        length=period,
        hidden_hours=hidden * period,
        repair_hours=(pfd(unit.repair_time) - hidden) * period,
        failures=failures,
        spent=unit.inspection_cost + failures * unit.repair_cost,
        work_hours=unit.inspection_time + unit.restoration_time + failures * unit.repair_time,
    )
    return totals.yearly(unit.downtime_cost)


def replaced(unit: Unit, law: Law, age: Floats) -> PlanFigures:
    """Replacement at the age T of a Weibull part with the survival R, and F = 1 − R.

    cycle = ∫₀ᵀ R dt + R(T)·restoration_time + F(T)·repair_time
    spent = R(T)·replacement_cost + F(T)·repair_cost
    """
    age = np.where(age == RUN_TO_FAILURE, np.inf, age)
    life = weibull_renewal(age, law)
    planned_hours = life.survives * unit.restoration_time
    forced_hours = life.fails * unit.repair_time
    totals = CycleTotals(
        length=life.up_time + planned_hours + forced_hours,
        inspection_hours=planned_hours,
        repair_hours=forced_hours,
        failures=life.fails,
        spent=life.survives * unit.replacement_cost + life.fails * unit.repair_cost,
        work_hours=planned_hours + forced_hours,
    )
    return totals.yearly(unit.downtime_cost)


def useful_ages(laws: Law) -> tuple[float, float]:
    """Beyond the second age hardly a part survives, by any of the laws. So replacing there is running to failure."""
    scale = 1 / laws.rate
    oldest = scale * _OLDEST_HAZARD ** (1 / np.maximum(laws.shape, 1.0))
    return float(scale.min()) * _YOUNGEST_AGE, float(oldest.max())


def best_age(unit: Unit, laws: WeightedLaws, age_max: float, may_run_to_failure: bool) -> float | None:
    """The age of least expected cost up to a limit, whatever the grid and the target; None where no age pays."""

    def cost_at(ages: Floats) -> Floats:
        return replaced(unit, laws.laws, ages[:, None]).cost @ laws.weights

    youngest, oldest = useful_ages(laws.laws)
    youngest, oldest = min(youngest, age_max * _YOUNGEST_AGE), min(oldest, age_max)
    for _ in range(_AGE_REFINEMENTS):
        ages = np.geomspace(youngest, oldest, _AGE_GRID)
        cost = cost_at(ages)
        best = int(np.argmin(cost))
        youngest = ages[max(best - 1, 0)]
        oldest = ages[min(best + 1, _AGE_GRID - 1)]
    if may_run_to_failure and cost[best] >= cost_at(np.array([RUN_TO_FAILURE]))[0] * (1 - _SAVING_MIN):
        return None
    return min(float(f"{ages[best]:.{_AGE_DIGITS}g}"), age_max)
