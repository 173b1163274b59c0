"""A plan goes beyond the record only by a step: which of the periods that are searched a row's record bears."""

import functools
from collections.abc import Sequence

import numpy as np

from relnorm_formulations.arrays import Floats, Mask, Numbers
from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.outages import is_multiple
from relnorm_formulations.inspection.plans import RUN_TO_FAILURE
from relnorm_formulations.inspection.policies.registry import CONDITION_MONITORING
from relnorm_formulations.reliability.tolerances import COUNT_ROUNDING


def is_borne(planner: Planner, row: int, periods: Numbers) -> Mask:
    own = planner.row(row)
    return np.where(periods == RUN_TO_FAILURE, own.may_run_to_failure, periods <= own.age_max * (1 + COUNT_ROUNDING))


def borne_periods(planner: Planner, searched: Sequence[Floats]) -> list[Floats]:
    """If a record bears none of the periods that its row can take, the shortest of them is kept."""
    kept, common = list(searched), _common_periods(planner, searched)
    fixed = {outage.name: outage.period for outage in planner.problem.outages}
    for row in planner.evidence:
        unit, periods = planner.units[row], searched[row]
        policy, borne = planner.policies[row], is_borne(planner, row, periods)
        if policy is CONDITION_MONITORING:  # readings guard a part at any age
            borne |= periods != RUN_TO_FAILURE
        if policy.failure_shows:
            can_take = (periods != RUN_TO_FAILURE) | borne
        else:
            can_take = periods > policy.job_time(unit)
            if common is not None:
                can_take &= np.isin(periods, common)
        if base := fixed.get(unit.outage or ""):
            can_take &= is_multiple(periods, base)
        if can_take.any():
            kept[row] = periods[borne | (periods == periods[can_take].min())]
    return kept


def _common_periods(planner: Planner, searched: Sequence[Floats]) -> Floats | None:
    """Those that every row and outage can take, if they must have one period."""
    rows = [row for row, policy in enumerate(planner.policies) if policy.has_fixed_period]
    if not planner.problem.common_period or not rows:
        return None
    common = functools.reduce(np.intersect1d, (searched[row] for row in rows))
    for outage in planner.problem.outages:
        common = common[is_multiple(common, outage.period or common)]
    return common[common > planner.upkeep.overhaul_time[rows].max()]
