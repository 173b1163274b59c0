"""When each unit's jobs fall due. Times are hours from the midnight that begins the calendar's first day."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, grouped
from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.cycles.course import check_starts
from relnorm_formulations.inspection.cycles.groups import stagger_shifts
from relnorm_formulations.inspection.outages import base_period, outage_of_rows
from relnorm_formulations.inspection.plans import CHECKS_MAX, RUN_TO_FAILURE, Plans
from relnorm_formulations.inspection.policies.policy import Policy
from relnorm_formulations.inspection.policies.residual_life import wear_of
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.inspection.tables import Unit
from relnorm_formulations.schema.units import DAY

_GRACE = 0.1
"""To join an outage or a stagger, an inspection may be late by this share of the period."""


@dataclass(frozen=True, eq=False)
class Member:
    """One unit of a row, with its plan. An inspection here is also a proof test, or a planned replacement."""

    row: int
    unit: Unit
    policy: Policy
    name: str
    period: float
    checks: int
    spacing: float
    began: float
    """When its present cycle began."""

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

    def due_after(self, cycle_start: float) -> float:
        """The start of the inspection that ends such a cycle."""
        return cycle_start + (self.period if self.policy.renews_by_age else self.period - self.job_time)

    @cached_property
    def due(self) -> float:
        return self.due_after(self.began)

    def checks_between(self, cycle_start: float, inspection: float) -> Floats:
        """The starts of the checks. A cycle that is longer or shorter than the plan's has more of them, or fewer."""
        if not self.checks:
            return np.zeros(0)
        count = self.checks + round((inspection - self.due_after(cycle_start)) / self.job_gap)
        numbers = np.arange(max(count - CHECKS_MAX, 0), count) + 1
        check_time = self.unit.check_time
        starts = cycle_start + check_starts(numbers, self.period, self.checks, self.spacing, self.job_time, check_time)
        return starts[starts + check_time <= inspection]


class Visit(NamedTuple):
    """Inspections that are done together. An extra one lies outside its chain's pattern, and does not move with it."""

    hour: float
    members: list[Member]
    is_overdue: bool
    is_extra: bool = False


@dataclass(frozen=True, eq=False)
class Chain:
    """Units whose inspections keep their distances: one unit, a group, or all those of an outage."""

    members: list[Member]
    anchor: float
    offsets: list[float]
    """From the anchor to each member's first inspection in the pattern."""
    base: float
    """The time between visits, if the members are inspected together; otherwise 0."""
    extras: list[Visit] = field(default_factory=list)

    @property
    def shortest_cycle(self) -> float:
        return self.base or self.members[0].cycle_length

    def visits(self, horizon: float, shift: float = 0.0) -> list[Visit]:
        """Up to the horizon, with the pattern moved later by `shift`."""
        found: dict[object, Visit] = {}
        with_extra = {visit.members[0] for visit in self.extras}
        for member, offset in zip(self.members, self.offsets, strict=True):
            for number in itertools.count():
                after = offset + number * member.cycle_length
                if (hour := self.anchor + shift + after) > horizon:
                    break
                key = round(after / self.base) if self.base else (member, number)
                visit = found.setdefault(key, Visit(hour, [], False))
                visit.members.append(member)
                if not number and member.due < 0 and member not in with_extra:
                    found[key] = visit._replace(is_overdue=True)
        return sorted([*self.extras, *found.values()], key=lambda visit: visit.hour)


def members_of(planner: Planner, plans: Plans) -> list[Member]:
    """Those that have planned jobs. A unit with no date and no age is as new at the start."""
    members = []
    for policy, row, period, checks, spacing, by_age in zip(
        planner.policies_of(plans), *(values.tolist() for values in plans), strict=True
    ):
        unit = planner.units[row]
        if period != RUN_TO_FAILURE:
            named = zip(unit.unit_names, _cycle_starts(planner.problem, unit, policy, by_age), strict=False)
            members += [Member(row, unit, policy, name, period, checks, spacing, began) for name, began in named]
    return members


def _cycle_starts(problem: InspectionProblem, unit: Unit, policy: Policy, by_age: bool) -> Iterator[float]:
    """One for each unit of the row, and more. A remaining life counts from the last reading."""
    assert problem.start_date is not None
    if unit.age is not None and policy.renews_by_age:
        return itertools.repeat(-unit.age / unit.usage)
    days = unit.last_replaced if by_age else unit.last_inspected
    if wear := wear_of(problem).get(unit.name):
        days = [wear.last_read]
    return itertools.cycle([DAY * (day - problem.start_date).days + policy.job_time(unit) for day in days] or [0.0])


def chains_of(problem: InspectionProblem, plans: Plans, members: Sequence[Member]) -> list[Chain]:
    outage_of, by_row = outage_of_rows(problem), grouped(members, "row")
    chains = []
    for index in range(len(problem.outages)):
        own = [member for row in np.flatnonzero(outage_of == index).tolist() for member in by_row.pop(row, [])]
        if own:
            chains.append(_together(own, base_period(problem, index, plans.period[outage_of == index])))
    for own in by_row.values():
        unit = own[0].unit
        keeps_own_dates = not unit.is_redundant and (len(unit.last_inspected) > 1 or own[0].policy.renews_by_age)
        if keeps_own_dates and unit.stagger is None:
            chains += [_together([member], member.cycle_length) for member in own]
        else:
            chains.append(_staggered(own) if unit.is_staggered else _together(own, own[0].cycle_length))
    return chains


def _together(members: list[Member], base: float) -> Chain:
    """The first visit is when the first unit is due. Each of the others joins the last visit before it is due."""
    anchor = max(min(member.due for member in members), 0.0)
    offsets = [base * math.floor(max(member.due - anchor, 0.0) / base + _GRACE) for member in members]
    return Chain(members, anchor, offsets, base)


def _staggered(members: list[Member]) -> Chain:
    """The units take their places in the order in which they are due, and are brought forward to reach them.

    Where that is too late for a unit, as when all are overdue, it gets an extra inspection first.
    """
    members, length = sorted(members, key=lambda member: member.due), members[0].cycle_length
    offsets = stagger_shifts(len(members), members[0].checks, length).tolist()
    anchor = max(min(member.due - offset for member, offset in zip(members, offsets, strict=True)), 0.0)
    extras = []
    for number, member in enumerate(members[1:], 1):
        late_by = anchor + offsets[number] - max(member.due, 0.0)
        if late_by > _GRACE * length or member.due < 0:
            extras.append(Visit(max(member.due, 0.0), [member], member.due < 0, is_extra=True))
            if late_by <= _GRACE * length:
                offsets[number] += length
    return Chain(members, anchor, offsets, 0.0, extras)


def inspections_by_member(visits: Sequence[Visit]) -> dict[Member, list[float]]:
    hours: dict[Member, list[float]] = {}
    for visit in sorted(visits, key=lambda visit: visit.hour):
        for member in visit.members:
            hours.setdefault(member, []).append(visit.hour)
    return hours


def check_hours(member: Member, inspections: Sequence[float]) -> Floats:
    """From the start of its present cycle, which may be in the past, to the last of these inspections."""
    starts = [member.began, *(hour + member.job_time for hour in inspections)]
    return np.concatenate([member.checks_between(*cycle) for cycle in zip(starts, inspections, strict=False)])
