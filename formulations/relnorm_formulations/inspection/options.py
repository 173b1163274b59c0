"""The plans that each unit can take."""

from typing import Any

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.errors import CaseError, Fault, check_size
from relnorm_formulations.inspection.analytic import _useful_ages, best_age
from relnorm_formulations.inspection.plans import (
    PLANS_MAX,
    STEPS_MAX,
    Grid,
    listed_periods,
    most_checks,
    searched_periods,
    setting,
)
from relnorm_formulations.inspection.problem import Unit
from relnorm_formulations.reliability.cycle import standby_interval


def checked_grids(problem: Any, periods: list[Floats], checked: Any, repeats: Any) -> list[tuple[Floats, int]]:
    """Each row's periods and most checks, once the search is known to be within the limits."""
    most = np.where(checked, [most_checks(row, problem) for row in problem.rows], 0)
    plans = np.array([len(own) for own in periods], dtype=float) * (most + 1)
    remedy = "raise period_step, or lower checks_max"
    check_size(plans.max(), remedy, PLANS_MAX)
    check_size((plans * repeats).sum(), remedy, 100 * PLANS_MAX)
    if (plans * repeats * (most / 2 + 1)).sum() > STEPS_MAX:
        raise CaseError(
            f"the search would walk more than {STEPS_MAX:,} stand-by intervals, which is the limit: {remedy}"
        )
    return list(zip(periods, most.tolist(), strict=True))


def workable_plans(problem: Any, index: int, periods: Floats, most: int) -> tuple[Floats, Ints]:
    """The plans of a row that leave it time to stand by: longest period first, then fewest checks."""
    row = problem.rows[index]
    period, checks = np.repeat(periods[::-1], most + 1), np.tile(np.arange(most + 1), len(periods))
    fits = standby_interval(period, checks, row.inspection_time + row.restoration_time, row.check_time) > 0
    if not fits.any():
        message = "leaves no period that is allowed and longer than the inspection and restoration: widen the range"
        raise CaseError([Fault("period_max", message, problem.main, index, row.name)])
    return period[fits], checks[fits]


def _ages(unit: Unit, case: Grid) -> Floats:
    low, high = _useful_ages(unit)
    if listed_periods(unit, case) is not None or setting(unit, case, "period_step"):
        ages = searched_periods(unit, case)
    else:
        least, most = setting(unit, case, "period_min") or low, setting(unit, case, "period_max") or high
        ages = np.array(
            [least, most, best_age(unit) or low, *(float(f"{age:.4g}") for age in np.geomspace(low, high, 2000))]
        )
        ages = np.unique(ages[(ages >= least) & (ages <= most)])
    return ages[ages <= high][::-1]
