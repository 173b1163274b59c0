"""A wearing part is replaced at an age, or on failure if that comes first."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.inspection.cycles.renewal import weibull_renewal
from relnorm_formulations.inspection.lives.ageing import Law
from relnorm_formulations.inspection.plans import RUN_TO_FAILURE, Plans, listed_periods, setting
from relnorm_formulations.inspection.policies.policy import PlannedCase, PlannedRow, Policy, row_by_row
from relnorm_formulations.inspection.tables import SHAPE_RANGE, WEIBULL, Unit
from relnorm_formulations.inspection.upkeep import CycleTotals, PlanFigures, UpkeepColumns
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.problem import Default
from relnorm_formulations.schema.rows import RowErrors

_YOUNGEST_AGE = 1e-4
"""As a share of the Weibull scale. Replacing any sooner would throw away practically all of a part's life."""
_OLDEST_HAZARD = 20
"""At this cumulative hazard two parts in a billion survive."""
_AGES_TRIED = 2_000
"""Where no step is given, so many ages are spread evenly on a logarithmic scale."""
_AGE_GRID = 101
_AGE_REFINEMENTS = 5
"""Each narrows the range of ages 50-fold, so five leave the best age good to about `_AGE_DIGITS` digits."""
_AGE_DIGITS = 7
_SAVING_MIN = 1e-9
"""A smaller share saved over running to failure may be rounding alone."""


class AgeReplacement(Policy):
    name = "age_replacement"
    fields = (*WEIBULL, *SHAPE_RANGE, "replacement_cost")
    has_checks, has_fixed_period, is_safety_function = False, False, False
    has_law, failure_shows, renews_by_age = True, True, True

    def may_age(self, case: PlannedCase) -> bool:
        return True

    def errors(self, unit: Unit) -> RowErrors:
        yield from unit.weibull_errors("error_factor")
        yield from unit.clash("age", "last_inspected")
        yield from redundancy_errors(unit)

    def defaults(self, case: PlannedCase, units: Sequence[Unit], is_priced: bool) -> Iterator[Default]:
        yield from case.defaults_in("units", units, "repair_time", "restoration_time")
        if is_priced:
            yield from case.defaults_in("units", units, "replacement_cost", "repair_cost", makes_free=True)

    def figures(self, case: PlannedCase, upkeep: UpkeepColumns, laws: Law, plans: Plans) -> Floats:
        return row_by_row(case, laws, plans, replaced)

    def periods(self, row: PlannedRow) -> Floats:
        """Running to failure, and then the ages from the greatest down."""
        unit, case, (low, high) = row.unit, row.case, useful_ages(row.laws.laws)
        if listed_periods(unit, case) is not None or setting(unit, case, "period_step"):
            ages = super().periods(row)
        else:
            borne = min(high, row.age_max)
            least, most = setting(unit, case, "period_min") or 0.0, setting(unit, case, "period_max") or borne
            ages = np.array([least or low, most, borne, best_age(row) or low, *_spread_ages(low, borne)])
            ages = np.unique(ages[(ages >= least) & (ages <= max(least, most))])
        return np.append(RUN_TO_FAILURE, ages[ages <= high][::-1])


def redundancy_errors(unit: Unit) -> RowErrors:
    if unit.is_redundant:
        yield "k", Message("is only for units under inspection: remove it, and all the parts then count as needed")


@functools.lru_cache(maxsize=256)
def _spread_ages(low: float, high: float) -> list[float]:
    return [float(f"{age:.4g}") for age in np.geomspace(low, high, _AGES_TRIED).tolist()]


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


def best_age(row: PlannedRow) -> float | None:
    """The age of least expected cost that the record bears, whatever the grid and the target; None where none pays."""
    unit, laws, age_max = row.unit, row.laws, row.age_max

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
    if row.may_run_to_failure and cost[best] >= cost_at(np.array([RUN_TO_FAILURE]))[0] * (1 - _SAVING_MIN):
        return None
    return min(float(f"{ages[best]:.{_AGE_DIGITS}g}"), age_max)
