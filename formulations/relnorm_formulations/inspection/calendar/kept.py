"""Which of the issued jobs still hold, after what has been done since and under the plan as it is now."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.calendar.issued import Issued
from relnorm_formulations.inspection.calendar.members import Cycle, Member, breaks
from relnorm_formulations.schema.units import DAY, MONTH

JUST_DONE = 0.2
"""A job so soon after another, as a share of the time between them, is the same job done early."""
FIRST_DAYS = 7 * DAY
"""A job that was issued for these is soon enough for work that is overdue, if no limit is passed."""
_LATE = 0.2
"""An inspection holds if it is late by this share of its period, and by no more than a month."""
_SOONEST, _SOONEST_REPLACEMENT, _SOONEST_ADDED = 0.6, 0.8, 0.75
"""The shortest cycles that are accepted in order to keep a date, as shares of the period."""
_IN_AN_OUTAGE, _UNDER_A_NEW_PLAN = (JUST_DONE, 1.5), (0.8, 1.02)
_SAME_DUE, _SAME_INTERVAL = 2 * DAY, 0.01


class Changed(NamedTuple):
    """Whether the time between a unit's jobs is another than it was when they were issued."""

    inspections: bool
    checks: bool


def changed(planner: Planner, member: Member) -> Changed:
    period, checks, spacing, by_age = (values[member.row] for values in planner.present[1:])
    if np.isnan(period):
        return Changed(False, False)
    is_same_job = bool(by_age) == (member.policy is not planner.policies[member.row])
    gaps = spacing or period / (checks + 1), member.spacing or member.period / (member.checks + 1)
    return Changed(
        not (is_same_job and math.isclose(period, member.period, rel_tol=_SAME_INTERVAL)),
        not (checks and member.checks and math.isclose(*gaps, rel_tol=_SAME_INTERVAL)),
    )


def cycles_until(member: Member, cycle: Cycle, job: Issued) -> int:
    """How many the time to an issued inspection must be cut into."""
    is_late = breaks(member.inspection_limit, cycle.last, job.hour)
    if _serves_as_overdue(cycle, member.inspection_limit, job):
        return 1
    if _is_as_issued(cycle, job) and (cycle.due < 0 or not is_late):
        return 1
    longest = min(member.cycle_length + min(_LATE * member.cycle_length, MONTH), member.inspection_limit)
    gap = job.hour - cycle.last if longest < DAY else DAY * (job.hour // DAY - cycle.last // DAY)
    return max(math.ceil(gap / longest), 1 + is_late)


def _is_as_issued(cycle: Cycle, job: Issued) -> bool:
    return abs(cycle.due - job.due) <= _SAME_DUE


def _serves_as_overdue(cycle: Cycle, limit: float, job: Issued) -> bool:
    return cycle.due < 0 and job.hour < FIRST_DAYS and not breaks(limit, cycle.last, job.hour)


def inspections_that_hold(member: Member, issued: Sequence[Issued], is_changed: bool) -> tuple[list[Issued], bool]:
    """Also whether one is overdue before them. Under a new plan only the first may hold."""
    cycle, held = member.cycle, []
    is_overdue = cycle.due < 0 and not (issued and _holds(member, cycle, issued[0], is_changed, may_add=False))
    if is_overdue and not member.unit.outage:
        cycle = member.cycle_after(0.0)
    for job in issued[:1] if is_changed else issued:
        if _holds(member, cycle, job, is_changed, may_add=True):
            held.append(job)
            cycle = member.cycle_after(job.hour)
    return held, is_overdue


def _holds(member: Member, cycle: Cycle, job: Issued, is_changed: bool, may_add: bool) -> bool:
    count, share = cycles_until(member, cycle, job), (job.hour - cycle.last) / member.cycle_length
    if (count == 1 and _is_as_issued(cycle, job)) or _serves_as_overdue(cycle, member.inspection_limit, job):
        return True
    if is_changed or member.unit.outage:
        least, most = _UNDER_A_NEW_PLAN if is_changed else _IN_AN_OUTAGE
        return least <= share <= most and not breaks(member.inspection_limit, cycle.last, job.hour)
    if count > 1:
        return may_add and (member.is_on_a_round or share / count >= _SOONEST_ADDED)
    if member.policy.renews_by_age:
        return share >= _SOONEST_REPLACEMENT
    return share >= (JUST_DONE if member.is_on_a_round else _SOONEST)


def is_check_overdue(member: Member, first: Issued | None) -> bool:
    """It is not, if the next job that holds was issued for about that time."""
    if member.check_due >= 0 or first is None:
        return member.check_due < 0
    is_soon = _serves_as_overdue(Cycle(member.last_job, member.check_due), member.check_limit, first)
    if is_soon or first.hour < DAY or first.due < 0:
        return False
    return (
        member.last_job + member.check_limit < 0 or min(first.due, first.hour) - member.check_due > member.job_gap / 2
    )
