"""When inspections fall due, where those of several units must keep their distances."""

import heapq
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import grouped
from relnorm_formulations.inspection.calendar.dates import midnight_of
from relnorm_formulations.inspection.calendar.members import Cycle, Member, in_whole_days
from relnorm_formulations.inspection.calendar_tables import Outage
from relnorm_formulations.inspection.cycles.groups import stagger_shifts
from relnorm_formulations.inspection.outages import base_period, outage_of_rows
from relnorm_formulations.inspection.plans import Plans
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.reliability.tolerances import COUNT_ROUNDING

GRACE = 0.2
"""To join a visit, an inspection may be late by this share of the time between visits."""
_PULL = 0.05
"""One unit's limit may bring an outage with no dates forward by this share of that time."""
_STAGGER_STEP = 0.2
"""The share of a cycle that is given up at a time, on the way to a stagger."""
_SHORTEST_CYCLE = 0.7
"""No stagger and no levelling aims an inspection at less than this share of a period after the one before."""
_DECIMALS = 4


class Visit(NamedTuple):
    """Inspections that are done together."""

    hour: float
    members: tuple[Member, ...]


@dataclass
class Pattern:
    """The inspections of a chain, without end."""

    firsts: dict[Member, list[float]] = field(default_factory=dict)
    steps: dict[Member, float] = field(default_factory=dict)
    """The time between each member's later ones."""
    leeway: float = math.inf
    """By how much they may all be brought forward."""
    alone: list[Member] = field(default_factory=list)
    """Those whose limit cannot wait for the first visit, and that get one of their own."""

    def visits(self) -> Iterator[Visit]:
        def of_one(number: int, member: Member) -> Iterator[tuple[float, int]]:
            *lead, first = self.firsts[member]
            later = (first + cycles * self.steps[member] for cycles in itertools.count())
            return ((hour, number) for hour in itertools.chain(lead, later))

        members = list(self.firsts)
        merged = heapq.merge(*itertools.starmap(of_one, enumerate(members)))
        for _, together in itertools.groupby(merged, lambda pair: round(pair[0], _DECIMALS)):
            hours, numbers = zip(*together, strict=True)
            yield Visit(hours[0], tuple(members[number] for number in sorted(numbers)))


@dataclass(frozen=True, eq=False)
class Chain:
    """One unit, a group, or all the units of an outage."""

    members: list[Member]
    base: float
    """The time between visits, if the members are inspected together; otherwise 0."""
    outage: Outage | None = None
    first_visit: float | None = None
    """Where the outage has dates: the start of the first one that is not over."""

    @property
    def tightest_limit(self) -> float:
        return min(min(member.inspection_limit, member.check_limit) for member in self.members)

    @property
    def may_be_levelled(self) -> bool:
        return self.outage is None and self.tightest_limit == math.inf

    def overdue_visits(self, overdue: list[Member], cycles: Mapping[Member, Cycle]) -> list[list[Member]]:
        """Those that cannot wait for the next visit come along. An outage waits for most of its units."""
        if not overdue or not self.base:
            return [[member] for member in overdue]
        if self.outage and self._anchor(cycles) != 0:
            return []
        return [[each for each in self.members if each in overdue or cycles[each].due < (1 - GRACE) * self.base]]

    def pattern(self, cycles: Mapping[Member, Cycle], frozen_until: float) -> Pattern:
        """From each member's present cycle. No inspection is brought forward into the time that is frozen."""
        soonest = {member: _soonest(member, cycles[member], frozen_until) for member in self.members}
        pattern = self._together(cycles, frozen_until) if self.base else self._staggered(cycles, soonest)
        pattern.leeway = max(min(pattern.firsts[member][0] - soonest[member] for member in self.members), 0.0)
        return pattern

    def _anchor(self, cycles: Mapping[Member, Cycle]) -> float:
        """The first visit. With no dates it is in step with most of the units whose cycle is known."""
        if self.first_visit is not None:
            return self.first_visit
        voters = [member for member in self.members if member.renewed is not None] or self.members
        if len(self.members) == 1:
            return max(cycles[voters[0]].due, 0.0)
        phases = np.sort([max(cycles[member].due, 0.0) % self.base for member in voters])
        around = np.append(phases, phases + self.base)
        ends = np.searchsorted(around, phases + GRACE * self.base, side="right")
        first = int(np.argmax(ends - np.arange(len(phases))))
        return float(phases[(first + ends[first] - 1) // 2 % len(phases)])

    def _together(self, cycles: Mapping[Member, Cycle], frozen_until: float) -> Pattern:
        """Each unit joins the last visit that is in time for it, or else the first."""
        anchor, pattern, is_dated = self._anchor(cycles), Pattern(), self.first_visit is not None
        base = in_whole_days(self.base) if is_dated else self.base
        pull = 0.0 if is_dated else _PULL * base
        for member in self.members:
            cycle, limit, hours = cycles[member], member.inspection_limit, []
            while not is_dated and anchor > 0 and cycle.last + limit + pull < anchor:
                hours.append(max(cycle.due, 0.0))
                cycle = member.cycle_after(hours[-1])
            latest = min(cycle.due + GRACE * base, cycle.last + limit + pull)
            number = max(math.floor((latest - anchor) / base + COUNT_ROUNDING), 0)
            if is_dated:  # it may have been done already, in an outage that is under way
                number += member.renewed is not None and cycle.last >= anchor + number * base
            elif cycle != member.cycle:
                number += anchor + number * base < frozen_until <= cycle.due
            bases = min(member.cycle_length / self.base, (limit + pull) / base)
            pattern.firsts[member] = [*hours, anchor + number * base]
            pattern.steps[member] = base * max(math.floor(bases + COUNT_ROUNDING), 1)
            pattern.alone += [member] if hours and self.outage else []
        return pattern

    def _staggered(self, cycles: Mapping[Member, Cycle], soonest: Mapping[Member, float]) -> Pattern:
        """The units take their places in the order in which they are due, by some cycles that are a little shorter."""
        members, pattern = sorted(self.members, key=lambda member: cycles[member].due), Pattern()
        length, gap = members[0].cycle_length, members[0].job_gap
        dues = np.array([max(cycles[member].due, 0.0) for member in members])
        leads = dues - stagger_shifts(len(members), members[0].checks, length)
        for member, hour, to_go in zip(members, dues.tolist(), (leads - leads.min()).tolist(), strict=True):
            is_new = member.renewed is None and cycles[member] == member.cycle
            most, hours = min(hour - soonest[member], length if is_new else _STAGGER_STEP * length), list[float]()
            while not hours or to_go > 0:
                left = max(to_go - most, 0.0)
                if gap <= most:  # the checks are then staggered at once
                    left = min(gap * math.ceil(left / gap), to_go)
                hours.append(hour - (to_go - left))
                hour, to_go, most = hours[-1] + length, left, _STAGGER_STEP * length
            pattern.firsts[member], pattern.steps[member] = hours, length
        return pattern


def _soonest(member: Member, cycle: Cycle, frozen_until: float) -> float:
    is_free = member.is_on_a_round or (member.renewed is None and cycle == member.cycle)
    soonest = 0.0 if is_free else cycle.last + _SHORTEST_CYCLE * member.cycle_length
    return max(min(max(soonest, frozen_until), cycle.due), 0.0)


def chains_of(problem: InspectionProblem, plans: Plans, members: Sequence[Member]) -> list[Chain]:
    outage_of, by_row = outage_of_rows(problem), grouped(members, "row")
    chains = []
    for index, outage in enumerate(problem.outages):
        if own := [member for row in np.flatnonzero(outage_of == index).tolist() for member in by_row.pop(row, [])]:
            base = base_period(problem, index, plans.period[outage_of == index])
            chains.append(Chain(own, base, outage, _first_visit(problem, outage, in_whole_days(base))))
    for own in by_row.values():
        unit, length = own[0].unit, own[0].cycle_length
        keeps_own_dates = own[0].renewed is not None or own[0].policy.renews_by_age
        if keeps_own_dates and unit.stagger is None and not unit.is_redundant:
            chains += [Chain([member], length) for member in own]
        else:
            chains.append(Chain(own, 0.0 if unit.is_staggered else length))
    return chains


def _first_visit(problem: InspectionProblem, outage: Outage, base: float) -> float | None:
    if not (outage.start and outage.end and problem.start_date):
        return None
    over_for = -midnight_of(problem, outage.end)
    return midnight_of(problem, outage.start) + base * max(math.ceil(over_for / base), 0)
