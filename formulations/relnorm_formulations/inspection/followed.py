"""The inspection plans that need a unit's course through the cycle: ageing, round intervals, and redundant groups."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, batches
from relnorm_formulations.clock import checkpoint
from relnorm_formulations.inspection.cycles.course import Jobs, follow, planned_jobs
from relnorm_formulations.inspection.cycles.cycle import Cycle
from relnorm_formulations.inspection.cycles.groups import Track, group_unavailability, stagger_shifts
from relnorm_formulations.inspection.lives.ageing import Law
from relnorm_formulations.inspection.plans import Plans
from relnorm_formulations.inspection.upkeep import PlanFigures, UpkeepColumns, of_inspection_cycle
from relnorm_formulations.threads import shared_out

_INTERVALS_AT_ONCE = 40_000
"""So many stand-by intervals keep the working arrays near the processor's cache."""
_WORTH_A_THREAD = 5_000
"""On smaller batches, two threads mostly wait for each other."""


class Redundancy(NamedTuple):
    units: int
    needed: int
    is_staggered: bool


def _for_alike(plans: Plans, weight: int, work: Callable[[Ints], None]) -> None:
    """Does the work for each batch of plans that have the same number of checks."""
    order, intervals = np.argsort(plans.checks, kind="stable"), weight * (plans.checks + 1)
    runs = np.split(order, np.flatnonzero(np.diff(plans.checks[order])) + 1)
    alike = [same[batch] for same in runs for batch in batches(intervals[same], _INTERVALS_AT_ONCE) if len(same[batch])]

    def in_time(at: Ints) -> None:
        checkpoint()
        work(at)

    if intervals.sum() > _WORTH_A_THREAD * len(alike):
        shared_out(in_time, alike)
    else:
        for at in alike:
            in_time(at)


def _in_columns(upkeep: UpkeepColumns, law: Law, plans: Plans, at: Ints) -> tuple[UpkeepColumns, Law, Jobs]:
    own, column = upkeep[at[:, None]], plans.take(at[:, None])
    jobs = planned_jobs(column.period, int(plans.checks[at[0]]), column.spacing, own.overhaul_time, own.check_time)
    return own, law.take((slice(None), at[:, None])), jobs


def followed(upkeep: UpkeepColumns, law: Law, plans: Plans) -> PlanFigures:
    """The figures of one unit. The law and the figures are [law, plan]."""
    totals = np.empty((3, *law.rate.shape))

    def fill_in(at: Ints) -> None:
        own, own_law, jobs = _in_columns(upkeep, law, plans, at)
        totals[:, :, at] = follow(own_law, own.miss_probability, own.repair_time, jobs).totals(own_law)

    _for_alike(plans, len(law.rate), fill_in)
    return of_inspection_cycle(upkeep, Cycle(*totals), plans.period, plans.checks)


def redundant_down(upkeep: UpkeepColumns, law: Law, common_cause: Floats, plans: Plans, group: Redundancy) -> Floats:
    """1 − K of groups that have one kind of redundancy, as [law, plan]."""
    down = np.empty(law.rate.shape)

    def fill_in(at: Ints) -> None:
        own, own_law, jobs = _in_columns(upkeep, law, plans, at)
        share, period = common_cause[at, None], plans.period[at, None]
        first, common = (
            Track(follow(part, own.miss_probability, own.repair_time, jobs).course, part, period=period)
            for part in (own_law.times(1 - share), own_law.times(share))
        )
        units = [first] * group.units
        if group.is_staggered:
            shifts = stagger_shifts(group.units, int(plans.checks[at[0]]), period)
            units = [first._replace(shift=shift[:, None]) for shift in shifts.T]
        common_track = common if share.any() else None
        down[:, at] = group_unavailability(units, group.needed, common_track, 0 * period, period, period)

    _for_alike(plans, len(law.rate) * (group.units if group.is_staggered else 1), fill_in)
    return down
