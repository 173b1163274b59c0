"""What a plan achieves for a unit, and what it costs.

A plan is a period and a number n of routine checks, or an age of replacement. It divides time into cycles, and

    1 − K       = (hours lost to the inspection, the checks, hidden failures and repairs) / cycle
    cost a year = 8760·[money spent in a cycle / cycle + downtime_cost·(1 − K)]
    risk        = −ln K

The system's availability is Π K, which assumes that the units' cycles are not in step, and its cost is the sum.
`inspected`, `_proof_tested` and `replaced` give the hours and the money of a cycle under each policy.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Numbers, Selection, column
from relnorm_formulations.inspection.plans import Upkeep
from relnorm_formulations.inspection.problem import InspectionProblem, Unit
from relnorm_formulations.reliability.cycle import CYCLES, standby_interval
from relnorm_formulations.reliability.policies import VOTES, pfd_average, weibull_renewal
from relnorm_formulations.reliability.probability import risk_of
from relnorm_formulations.schema.rates import scenarios
from relnorm_formulations.schema.units import YEAR

Figures = dict[str, Floats]
"""Columns of a result, with an entry for each plan."""
LOSSES = ("lost_inspection", "lost_checks", "lost_hidden", "lost_repair")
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


@dataclass(frozen=True)
class UpkeepColumns:
    """The times and costs of `Upkeep`, for several units or plans."""

    miss_probability: Floats
    repair_time: Floats
    inspection_time: Floats
    restoration_time: Floats
    check_time: Floats
    inspection_cost: Floats
    check_cost: Floats
    repair_cost: Floats
    downtime_cost: Floats

    @classmethod
    def of(cls, units: Sequence[Upkeep]) -> Self:
        return cls(*(column(units, field.name) for field in fields(cls)))

    def __getitem__(self, which: Selection) -> "UpkeepColumns":
        return UpkeepColumns(*(values[which] for values in vars(self).values()))


class PlanFigures(NamedTuple):
    """The first four are shares of time, and `down` is their sum, 1 − K. The last three are yearly."""

    lost_inspection: Floats
    lost_checks: Floats
    lost_hidden: Floats
    lost_repair: Floats
    down: Floats
    yearly_failures: Floats
    cost: Floats
    work: Floats
    """The hours for which a crew is busy."""


@dataclass(frozen=True, kw_only=True)
class _CycleTotals:
    """The expected hours, failures and money of one cycle."""

    length: Numbers
    inspection_hours: Numbers = 0.0
    check_hours: Numbers = 0.0
    hidden_hours: Numbers = 0.0
    repair_hours: Numbers
    failures: Numbers
    spent: Numbers
    work_hours: Numbers

    def yearly(self, downtime_cost: Numbers) -> PlanFigures:
        lost_inspection = self.inspection_hours / self.length
        lost_checks = self.check_hours / self.length
        lost_hidden = self.hidden_hours / self.length
        lost_repair = self.repair_hours / self.length
        down = np.minimum(lost_inspection + lost_checks + lost_hidden + lost_repair, 1.0)
        return PlanFigures(
            lost_inspection,
            lost_checks,
            lost_hidden,
            lost_repair,
            down,
            yearly_failures=YEAR * self.failures / self.length,
            cost=YEAR * (self.spent / self.length + downtime_cost * down),
            work=YEAR * self.work_hours / self.length,
        )


def inspected(upkeep: UpkeepColumns, rate: Floats, period: Floats, checks: Ints, model: str) -> PlanFigures:
    """Inspection with n routine checks. `reliability.cycle` gives the failures, and the hours that they take.

    spent = inspection_cost + n·check_cost + failures·repair_cost
    work  = inspection_time + restoration_time + n·check_time + failures·repair_time
    """
    overhaul_hours = upkeep.inspection_time + upkeep.restoration_time
    check_hours = checks * upkeep.check_time
    interval = standby_interval(period, checks, overhaul_hours, upkeep.check_time)
    cycle = CYCLES[model](rate, upkeep.miss_probability, upkeep.repair_time, upkeep.check_time, interval, checks)
    totals = _CycleTotals(
        length=period,
        inspection_hours=overhaul_hours,
        check_hours=check_hours,
        hidden_hours=cycle.hidden,
        repair_hours=cycle.repair,
        failures=cycle.failures,
        spent=upkeep.inspection_cost + checks * upkeep.check_cost + cycle.failures * upkeep.repair_cost,
        work_hours=overhaul_hours + check_hours + cycle.failures * upkeep.repair_time,
    )
    return totals.yearly(upkeep.downtime_cost)


def _proof_tested(unit: Unit, rate: float, period: Floats) -> PlanFigures:
    """A safety function, whose test takes no time out of service. What is lost with instant repair counts as hidden.

    1 − K = PFD        failures = channels·λ·period        spent = inspection_cost + failures·repair_cost
    """
    architecture = unit.architecture or "1oo1"

    def pfd(repair_time: float) -> Floats:
        first_order = pfd_average(
            architecture,
            rate,
            period,
            repair_time=repair_time,
            diagnostic_coverage=unit.diagnostic_coverage,
            common_cause=unit.common_cause,
            common_cause_detected=unit.common_cause_detected,
            test_coverage=unit.test_coverage,
            overhaul_period=unit.overhaul_period or 0.0,
        )
        return np.minimum(first_order, 1.0)

    hidden = pfd(repair_time=0.0)
    failures = VOTES[architecture].channels * rate * period
    totals = _CycleTotals(
        length=period,
        hidden_hours=hidden * period,
        repair_hours=(pfd(unit.repair_time) - hidden) * period,
        failures=failures,
        spent=unit.inspection_cost + failures * unit.repair_cost,
        work_hours=unit.inspection_time + unit.restoration_time + failures * unit.repair_time,
    )
    return totals.yearly(unit.downtime_cost)


def replaced(unit: Unit, age: Floats) -> PlanFigures:
    """Replacement at the age T of a Weibull part with the survival R, and F = 1 − R.

    cycle = ∫₀ᵀ R dt + R(T)·restoration_time + F(T)·repair_time
    spent = R(T)·replacement_cost + F(T)·repair_cost
    """
    age = np.where(age == RUN_TO_FAILURE, np.inf, age)
    life = weibull_renewal(age, unit.weibull_shape or 1.0, unit.weibull_scale or 1.0)
    planned_hours = life.survives * unit.restoration_time
    forced_hours = life.fails * unit.repair_time
    totals = _CycleTotals(
        length=life.up_time + planned_hours + forced_hours,
        inspection_hours=planned_hours,
        repair_hours=forced_hours,
        failures=life.fails,
        spent=life.survives * unit.replacement_cost + life.fails * unit.repair_cost,
        work_hours=planned_hours + forced_hours,
    )
    return totals.yearly(unit.downtime_cost)


class Planner:
    """Computes plans for the units of a problem, averaged over their rates if the problem asks for that.

    Attributes:
        upkeep: The units' times and costs, by field.
        plain: Whether a unit is inspected, rather than proof-tested or replaced by age.
        weights, rates: The weight of each scenario, and the failure rates as [scenario, unit].
    """

    def __init__(self, problem: InspectionProblem, model: str | None = None) -> None:
        self.problem = problem
        self.model = model or problem.model
        self.units = problem.units
        self._upkeep = UpkeepColumns.of(self.units)
        self.upkeep: Figures = dict(vars(self._upkeep))
        self.crew = column(self.units, "crew")
        self.plain = np.array([unit.regime == "inspection" for unit in self.units])
        self.weights, factors = scenarios(self.units, problem.uncertainty)
        self.rates = factors * column(self.units, "rate", 0.0)

    def figures(self, item: Ints, period: Floats, checks: Ints) -> Figures:
        """For plans sorted by `item`, the index of their unit."""
        mean = PlanFigures(*(np.zeros(len(item)) for _ in PlanFigures._fields))

        def add(plans: Selection, weight: float, found: PlanFigures) -> None:
            for total, values in zip(mean, found, strict=True):
                total[plans] += weight * values

        is_plain = self.plain[item]
        plain = slice(None) if is_plain.all() else np.flatnonzero(is_plain)  # a slice copies nothing
        upkeep = self._upkeep[item[plain]]
        other_units = np.unique(item[~is_plain]).tolist()
        for weight, rates in zip(self.weights, self.rates, strict=True):
            add(plain, weight, inspected(upkeep, rates[item[plain]], period[plain], checks[plain], self.model))
            for index in other_units:
                unit = self.units[index]
                plans = slice(*np.searchsorted(item, [index, index + 1]))
                if unit.regime == "proof_test":
                    add(plans, weight, _proof_tested(unit, rates[index], period[plans]))
                else:
                    add(plans, weight, replaced(unit, period[plans]))

        yearly_cycles = YEAR / np.where(period == RUN_TO_FAILURE, np.inf, period)
        return {
            **{name: getattr(mean, name) for name in LOSSES},
            "down": mean.down,
            "yearly_failures": mean.yearly_failures,
            "cost": mean.cost,
            "risk": risk_of(mean.down),
            "crew_hours": mean.work * self.crew[item],
            "inspections": yearly_cycles,
            "yearly_checks": yearly_cycles * checks,
        }


def useful_ages(unit: Unit) -> tuple[float, float]:
    """Beyond the second age hardly a part survives, so replacing there is running to failure."""
    scale = unit.weibull_scale or 1.0
    shape = max(unit.weibull_shape or 1.0, 1.0)
    return scale * _YOUNGEST_AGE, scale * _OLDEST_HAZARD ** (1 / shape)


def best_age(unit: Unit) -> float | None:
    """The age of least cost, whatever the grid and the target; None where no age pays."""
    youngest, oldest = useful_ages(unit)
    for _ in range(_AGE_REFINEMENTS):
        ages = np.geomspace(youngest, oldest, _AGE_GRID)
        cost = replaced(unit, ages).cost
        best = int(np.argmin(cost))
        youngest = ages[max(best - 1, 0)]
        oldest = ages[min(best + 1, _AGE_GRID - 1)]
    cost_to_failure = replaced(unit, np.array([RUN_TO_FAILURE])).cost[0]
    if cost[best] < cost_to_failure * (1 - _SAVING_MIN):
        return float(f"{ages[best]:.{_AGE_DIGITS}g}")
    return None
