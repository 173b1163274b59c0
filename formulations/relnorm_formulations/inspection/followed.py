"""The inspection plans that need a unit's course through the cycle: ageing, round intervals, and redundant groups."""

from collections.abc import Iterator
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

_INTERVALS_AT_ONCE = 40_000
"""So many stand-by intervals keep the working arrays near the processor's cache."""


class Redundancy(NamedTuple):
    units: int
    needed: int
    is_staggered: bool


def _alike(plans: Plans, weight: int) -> Iterator[Ints]:
    """Batches of plans that have the same number of checks."""
    order = np.argsort(plans.checks, kind="stable")
    for same in np.split(order, np.flatnonzero(np.diff(plans.checks[order])) + 1):
        for batch in batches(weight * (plans.checks[same] + 1), _INTERVALS_AT_ONCE):
            checkpoint()
            if len(same[batch]):
                yield same[batch]


def _in_columns(upkeep: UpkeepColumns, law: Law, plans: Plans, at: Ints) -> tuple[UpkeepColumns, Law, Jobs]:
    own, column = upkeep[at[:, None]], plans.take(at[:, None])
    jobs = planned_jobs(column.period, int(plans.checks[at[0]]), column.spacing, own.overhaul_time, own.check_time)
    return own, law.take((slice(None), at[:, None])), jobs


def followed(upkeep: UpkeepColumns, law: Law, plans: Plans) -> PlanFigures:
    """The figures of one unit. The law and the figures are [law, plan]."""
    totals = np.empty((3, *law.rate.shape))
    for at in _alike(plans, len(law.rate)):
        own, own_law, jobs = _in_columns(upkeep, law, plans, at)
        totals[:, :, at] = follow(own_law, own.miss_probability, own.repair_time, jobs).totals(own_law)
    return of_inspection_cycle(upkeep, Cycle(*totals), plans.period, plans.checks)


def redundant_down(upkeep: UpkeepColumns, law: Law, common_cause: Floats, plans: Plans, group: Redundancy) -> Floats:
    """1 − K of groups that have one kind of redundancy, as [law, plan]."""
    down = np.empty(law.rate.shape)
    for at in _alike(plans, len(law.rate) * (group.units if group.is_staggered else 1)):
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
    return down
