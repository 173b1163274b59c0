"""The units that have jobs. Times are hours from the midnight that begins the calendar's first day.

An *inspection* is here any job that ends a period: a proof test, a planned replacement and a reading are too.
"""

import datetime
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.calendar.dates import midnight_of
from relnorm_formulations.inspection.calendar.issued import CHECK, Issued
from relnorm_formulations.inspection.cycles.course import check_starts
from relnorm_formulations.inspection.plans import CHECKS_MAX, RUN_TO_FAILURE, Plans
from relnorm_formulations.inspection.policies.policy import Policy
from relnorm_formulations.inspection.policies.residual_life import wear_of
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.inspection.tables import Unit
from relnorm_formulations.limits import keeps
from relnorm_formulations.reliability.tolerances import COUNT_ROUNDING
from relnorm_formulations.schema.units import DAY

_ROUND_MAX = 35 * DAY
LAST_GAP = 1.5
"""A job may follow the one before by this multiple of the plan's gap, with no check between them."""


class Cycle(NamedTuple):
    last: float
    """The start of the inspection before it."""
    due: float
    """The start of the one that ends it."""


@dataclass(frozen=True, eq=False)
class Member:
    """One unit of a row, with its plan."""

    row: int
    unit: Unit
    policy: Policy
    name: str
    period: float
    checks: int
    spacing: float
    period_limit: float
    renewed: float | None
    """The start of its last inspection. If that is not known, it is as new on the first day."""
    checked: float | None
    """The start of its last check, if that is known."""
    issued: Sequence[Issued]
    """Its jobs in the baseline, in their order."""

    @cached_property
    def job_time(self) -> float:
        return self.policy.job_time(self.unit)

    @cached_property
    def cycle_length(self) -> float:
        """A part does not age while it is being replaced."""
        return self.period + self.job_time if self.policy.renews_by_age else self.period

    @cached_property
    def job_gap(self) -> float:
        """The time from the start of one job to the start of the next."""
        return self.spacing or self.cycle_length / (self.checks + 1)

    @property
    def is_on_a_round(self) -> bool:
        """Whether its inspections are so frequent that one which comes early wastes little."""
        return self.cycle_length <= _ROUND_MAX

    @cached_property
    def check_limit(self) -> float:
        """The longest time between two jobs of any kind."""
        return in_whole_days(self.unit.check_interval_limit or math.inf)

    @cached_property
    def inspection_limit(self) -> float:
        """The longest time between two inspections. If they are meant to keep the limit on checks, that binds too."""
        are_enough = not self.checks and keeps(self.period, self.unit.check_interval_limit or 0.0)
        return min(self.period_limit, self.check_limit) if are_enough else self.period_limit

    @cached_property
    def began(self) -> float:
        """When its present cycle began."""
        return 0.0 if self.renewed is None else self.renewed + self.job_time

    @cached_property
    def cycle(self) -> Cycle:
        """The present one."""
        last = self.renewed or 0.0
        return Cycle(last, min(self.began + self.cycle_length - self.job_time, last + self.inspection_limit))

    def cycle_after(self, inspection: float) -> Cycle:
        return Cycle(inspection, inspection + min(self.cycle_length, self.inspection_limit))

    @cached_property
    def last_job(self) -> float:
        return self.cycle.last if self.checked is None else max(self.checked, self.renewed or -math.inf)

    @cached_property
    def check_due(self) -> float:
        """Checks that have no date are taken to have been on time, but only a recorded job counts for a limit."""
        is_next = self.checks and self.checked is not None and self.cycle.due - self.last_job > LAST_GAP * self.job_gap
        return self.last_job + min(self.job_gap if is_next else math.inf, self.check_limit)

    @property
    def is_overdue(self) -> bool:
        return self.cycle.due < 0

    def checks_between(self, cycle_start: float, inspection: float) -> Floats:
        """The starts of the checks. A cycle that is longer or shorter than the plan's has more of them, or fewer."""
        if not self.checks:
            return np.zeros(0)
        count = self.checks + round((inspection + self.job_time - cycle_start - self.period) / self.job_gap)
        numbers = np.arange(max(count - CHECKS_MAX, 0), count) + 1
        check_time = self.unit.check_time
        starts = cycle_start + check_starts(numbers, self.period, self.checks, self.spacing, self.job_time, check_time)
        return starts[starts + check_time <= inspection]

    def checks_after(self, check: float, next_job: float) -> Floats:
        """The same, from a check on."""
        return check + self.job_gap * np.arange(1, round((next_job - check) / self.job_gap) if self.checks else 0)


class Job(NamedTuple):
    member: Member
    is_check: bool = False

    @property
    def duration(self) -> float:
        return self.member.unit.check_time if self.is_check else self.member.job_time

    @property
    def kind(self) -> str:
        return CHECK if self.is_check else self.member.policy.name

    @property
    def interval(self) -> float:
        return self.member.job_gap if self.is_check else self.member.cycle_length

    @property
    def trade(self) -> str | None:
        return (self.is_check and self.member.unit.check_trade) or self.member.unit.trade

    @property
    def outage(self) -> str | None:
        return None if self.is_check else self.member.unit.outage

    @property
    def owner(self) -> object:
        """Two jobs of one owner may not share a day. It is the redundant group, or else the unit."""
        return self.member.row if self.member.unit.is_redundant else self.member

    @property
    def issued(self) -> list[Issued]:
        return [each for each in self.member.issued if each.kind == self.kind]


def in_whole_days(limit: float) -> float:
    """A limit counts from the day on which one job starts to that of the next, so a part of a day is of no use."""
    return DAY * math.floor(limit / DAY + COUNT_ROUNDING) if DAY <= limit < math.inf else limit


def breaks(limit: float, earlier: float, later: float) -> bool:
    """Whether two jobs start further apart than a limit allows."""
    return DAY * (later // DAY - earlier // DAY) > limit if limit >= DAY else not keeps(later - earlier, limit)


def members_of(planner: Planner, plans: Plans, issued: Mapping[str, Sequence[Issued]]) -> list[Member]:
    """Those that have planned jobs. For want of a record, the issued jobs before the first day count as done."""
    problem, members = planner.problem, []
    rows = zip(planner.policies_of(plans), *(values.tolist() for values in plans), strict=True)
    for policy, row, period, checks, spacing, by_age in rows:
        if period == RUN_TO_FAILURE:
            continue
        unit, limit = planner.units[row], in_whole_days(float(planner.period_limits[row]))
        wear = wear_of(problem).get(unit.name)
        days = [wear.last_read] if wear else unit.last_replaced if by_age else unit.last_inspected
        dates = (_hours_of_each(problem, own, unit.count) for own in (days, unit.last_checked))
        for name, renewed, checked in zip(unit.unit_names, *dates, strict=True):
            own = issued.get(name, ())
            if unit.age is not None and policy.renews_by_age:
                renewed = -unit.age / unit.usage - policy.job_time(unit)
            elif renewed is None:
                longest = min(unit.present_period or period, limit)
                renewed = _last_as_issued(own, policy.name, longest, policy.job_time(unit))
            if checked is None:
                checked = max((each.hour for each in own if each.kind == CHECK and each.hour < 0), default=None)
            members.append(Member(row, unit, policy, name, period, checks, spacing, limit, renewed, checked, own))
    return members


def _hours_of_each(problem: InspectionProblem, days: list[datetime.date], count: int) -> Iterator[float | None]:
    return (midnight_of(problem, days[number % len(days)]) if days else None for number in range(count))


def _last_as_issued(issued: Sequence[Issued], kind: str, period: float, job_time: float) -> float | None:
    own = [each for each in issued if each.kind == kind]
    if past := [each.hour for each in own if each.hour < 0]:
        return past[-1]
    return own[0].due - period if own and own[0].due - period < -job_time - DAY else None
