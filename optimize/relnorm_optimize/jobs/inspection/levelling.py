"""Puts a plan's jobs on working days, in three steps.

1. Overdue inspections take the first days, the longest overdue first.
2. The inspections of each chain are moved together, so that they do not pile up.
3. The checks follow from the inspections, and then every job gets its day, near to when it is due.

The steps are first tried with little leeway. If that leaves overtime or a clash, they are tried again with more.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, ragged
from relnorm_formulations.inspection.calendar.crew import Crew, Job, Profile, length_of
from relnorm_formulations.inspection.calendar.due import Chain, Member, check_hours, inspections_by_member
from relnorm_formulations.inspection.calendar.placements import Placements, Starts, placements_of
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Options
from relnorm_formulations.schema.units import DAY
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.inspection.placing import level


class Leeway(NamedTuple):
    earlier: float
    later: float
    """The shares of its period by which a chain's inspections may be moved."""
    of_gap: float
    days: float
    """A job may then move by this share of the time between its unit's jobs, but by no more than so many days."""
    is_last_resort: bool
    """Long jobs then leave room for the checks, and nothing is moved to bring the peak below the crew's limit."""


LEEWAYS = (Leeway(0.2, 0.0, 0.5, 7, False), Leeway(1.0, 0.2, 1.0, 14, True))
_SHIFTS_TRIED = 40
_GOLDEN = 0.6180339887
"""Its multiples start each chain's shifts at another point, so that the chains do not all try the same days."""
_LATENESS = 3.0
"""A move to a later day counts as so many times that move to an earlier one, where a whole chain is moved."""
_ROOM_FOR_CHECKS = 1.25
"""Overdue and long jobs leave this multiple of the checks' mean load free, but no more than half of a day."""
_NEGLIGIBLE_HOURS = 1e-6


class Task(NamedTuple):
    hour: float
    """When it is due."""
    profile: int
    """The index of its profile."""
    day: int = -1
    """The working day on which it starts, once it has one."""
    is_overdue: bool = False


@dataclass
class Levelled:
    """A calendar by days.

    Attributes:
        tasks: Those of the span, with their days.
        outside: For each unit, the starts of its inspections after the span, and of its checks before and after it.
        checks_dropped: The checks that would have shared a day with another job of their unit.
    """

    profiles: list[Profile] = field(default_factory=list)
    tasks: list[Task] = field(default_factory=list)
    outside: dict[Member, tuple[list[float], Floats]] = field(default_factory=dict)
    checks_dropped: dict[Member, int] = field(default_factory=dict)
    clashes: float = 0.0
    overtime: float = 0.0


def levelled(chains: list[Chain], crew: Crew, control: Control) -> Levelled:
    best = _Attempt(chains, crew, LEEWAYS[0], control).run()
    if (best.clashes or best.overtime > _NEGLIGIBLE_HOURS) and not control.stopped:
        other = _Attempt(chains, crew, LEEWAYS[1], control).run()
        if (other.clashes, other.overtime + _NEGLIGIBLE_HOURS) < (best.clashes, best.overtime):
            return other
    return best


class _Attempt:
    def __init__(self, chains: list[Chain], crew: Crew, leeway: Leeway, control: Control) -> None:
        self.chains, self.crew, self.leeway, self.control = chains, crew, leeway, control
        self.found = Levelled()
        self._profile_of: dict[tuple[Job, ...], int] = {}
        members = [member for chain in chains for member in chain.members]
        hours_a_day = crew.span / crew.days_in_span
        self.check_load = hours_a_day * sum(m.checks * m.unit.check_time * m.unit.crew / m.period for m in members)
        self.inspection_load = hours_a_day * sum(m.job_time * m.unit.crew / m.cycle_length for m in members)
        self.room_beside_checks = max(crew.limit - _ROOM_FOR_CHECKS * self.check_load, crew.limit / 2)
        self.overdue: list[Task] = []
        self.overdue_hour: dict[Member, float] = {}
        self.shifts: dict[Chain, float] = {}

    def run(self) -> Levelled:
        self._place_overdue()
        self._shift_chains()
        self._place_jobs(self._due_tasks())
        return self.found

    def _profile(self, members: list[Member], is_check: bool = False) -> int:
        jobs = tuple(Job(member, is_check) for member in members)
        if jobs not in self._profile_of:
            self._profile_of[jobs] = len(self.found.profiles)
            room = self.room_beside_checks if self.leeway.is_last_resort else self.crew.limit
            self.found.profiles.append(self.crew.profile(jobs, room))
        return self._profile_of[jobs]

    def _place_overdue(self) -> None:
        """With no limit, overdue work may take as much a day as all the planned work does on average."""
        visits = [(visit, chain) for chain in self.chains for visit in chain.visits(0.0) if visit.is_overdue]
        visits.sort(key=lambda pair: min(member.due for member in pair[0].members))
        room = self.room_beside_checks if self.crew.limit < math.inf else self.check_load + self.inspection_load
        load, taken, day = defaultdict[int, float](float), set[tuple[object, int]](), 0
        for visit, chain in visits:
            profile = self.found.profiles[index := self._profile(visit.members)]
            own = np.bincount([piece.day for piece in profile], [piece.work for piece in profile]).tolist()
            while any((piece.job.owner, day + piece.day) in taken for piece in profile) or not all(
                keeps(load[day + offset] + work, max(room, work)) for offset, work in enumerate(own)
            ):
                day += 1
            for piece in profile:
                load[day + piece.day] += piece.work
                taken.add((piece.job.owner, day + piece.day))
            self.crew.reach_to(day + len(own))
            self.overdue.append(Task(visit.hour, index, day, is_overdue=True))
            self.overdue_hour |= dict.fromkeys(visit.members, float(self.crew.starts[day]))
            if not visit.is_extra:
                self.shifts[chain] = float(self.crew.starts[day])

    def _shifts_to_try(self, chain: Chain, number: int) -> Floats:
        """In whole days. None brings an inspection before the start, or pushes one past the end."""
        if chain in self.shifts:
            return np.array([self.shifts[chain]])
        hours = [visit.hour for visit in chain.visits(self.crew.span) if not visit.is_extra]
        if not hours:
            return np.zeros(1)
        earliest = min(self.leeway.earlier * chain.shortest_cycle, chain.anchor)
        latest = min(self.leeway.later * chain.shortest_cycle, self.crew.span - max(hours))
        along = (np.arange(_SHIFTS_TRIED) + number * _GOLDEN % 1) / _SHIFTS_TRIED
        return DAY * np.unique(np.append(np.trunc((along * (earliest + latest) - earliest) / DAY), 0.0))

    def _shift_chains(self) -> None:
        shifts = [self._shifts_to_try(chain, number) for number, chain in enumerate(self.chains)]
        starts, costs, first = [], [], 0
        for chain, own in zip(self.chains, shifts, strict=True):
            costs.append((np.where(own > 0, _LATENESS, 1.0) * own / chain.shortest_cycle / self.leeway.earlier) ** 2)
            for visit in chain.visits(self.crew.span - own.min()):
                if not visit.is_overdue:
                    hours = visit.hour + own * (not visit.is_extra)
                    within, profile = np.flatnonzero(hours <= self.crew.span), self._profile(visit.members)
                    days = np.minimum(self.crew.nearest_day(hours[within]), self._last_day(profile))
                    starts.append(np.array([first + within, days, np.full(len(within), profile)]))
            first += len(own)
        options = Options.of_items([{"cost": own} for own in costs])
        every_start = Starts(*np.hstack([np.zeros((3, 0), dtype=np.int64), *starts]))
        limit = max(self.crew.limit - self.check_load, self.crew.limit / 2)
        picks = level(self._placements(options, every_start, limit, keeps_apart=False), self.control)
        self.shifts = dict(zip(self.chains, np.concatenate(shifts)[picks].tolist(), strict=True))

    def _last_day(self, profile: int) -> int:
        """The last on which a task can start and still end within the span."""
        return max(self.crew.days_in_span - length_of(self.found.profiles[profile]), 0)

    def _placements(self, options: Options, starts: Starts, limit: float, keeps_apart: bool) -> Placements:
        days, profiles = ([getattr(task, name) for task in self.overdue] for name in ("day", "profile"))
        fixed = Starts(*np.array([days, days, profiles], dtype=np.int64).reshape(3, -1))
        placements = placements_of(options, starts, fixed, self.found.profiles, limit, keeps_apart)
        return replace(placements, least_peak=limit) if self.leeway.is_last_resort and limit < math.inf else placements

    def _due_tasks(self) -> list[Task]:
        """The inspections and the checks of the span, less the overdue ones. Those outside it are recorded."""
        span, tasks = self.crew.span, []
        for chain in self.chains:
            horizon = max(span, *(self.overdue_hour.get(member, 0.0) for member in chain.members))
            visits = chain.visits(horizon + 3 * max(m.cycle_length for m in chain.members), self.shifts[chain])
            visits = [v._replace(hour=self.overdue_hour[v.members[0]]) if v.is_overdue else v for v in visits]
            tasks += [Task(v.hour, self._profile(v.members)) for v in visits if v.hour <= span and not v.is_overdue]
            later = inspections_by_member([visit for visit in visits if visit.hour > span and not visit.is_overdue])
            for member, inspections in inspections_by_member(visits).items():
                hours = check_hours(member, inspections)
                is_within = (hours >= 0) & (hours <= span)
                self.found.outside[member] = later[member], hours[~is_within]
                tasks += self._check_tasks(member, hours[is_within], [each for each in inspections if each <= span])
        return tasks

    def _check_tasks(self, member: Member, hours: Floats, inspections: list[float]) -> list[Task]:
        """A check is left out if it falls on the working day of the check before, or within an inspection."""
        days, is_kept = self.crew.nearest_day(hours), np.ones(len(hours), dtype=bool)
        is_kept[1:] = days[1:] > days[:-1]
        length = length_of(self.found.profiles[self._profile([member])])
        for first in self.crew.nearest_day(np.array(inspections)).tolist():
            is_kept &= (days < first) | (days >= first + length)
        if dropped := int(np.count_nonzero(~is_kept)):
            self.found.checks_dropped[member] = dropped
        if not is_kept.any():
            return []
        profile = self._profile([member], is_check=True)
        return [Task(hour, profile) for hour in hours[is_kept].tolist()]

    def _place_jobs(self, tasks: list[Task]) -> None:
        task, day, cost = self._windows(tasks)
        profile = np.array([each.profile for each in tasks], dtype=np.int64)[task]
        starts = Starts(np.arange(len(task)), day, profile)
        placements = self._placements(Options(task, {"cost": cost}), starts, self.crew.limit, keeps_apart=True)
        picks = level(placements, self.control)
        self.crew.reach_to(placements.days)
        self.found.clashes, self.found.overtime = placements.excess(picks)
        placed = [each._replace(day=own) for each, own in zip(tasks, day[picks].tolist(), strict=True)]
        self.found.tasks = [*self.overdue, *placed]

    def _windows(self, tasks: list[Task]) -> tuple[Ints, Ints, Floats]:
        """For each placement, its task, its first day and its cost."""
        crew, profiles, leeway = self.crew, self.found.profiles, self.leeway
        hour, own = np.array([t.hour for t in tasks]), np.array([t.profile for t in tasks], dtype=np.int64)
        length = np.array(list(map(length_of, profiles)), dtype=np.int64)[own]
        gap = np.array([min(piece.job.member.job_gap for piece in profile) for profile in profiles])[own]
        reach = np.maximum(np.minimum(leeway.of_gap * gap, DAY * leeway.days), DAY)
        crew.reach_to(crew.days_in_span + int(length.max(initial=0)))
        last = np.minimum(crew.nearest_day(hour + reach - DAY / 2), np.maximum(crew.days_in_span - length, 0))
        first = np.minimum(crew.nearest_day(hour - reach + DAY / 2), last)
        first = np.where(last < crew.nearest_day(hour), np.maximum(last - (reach // DAY).astype(int), 0), first)
        task, step = ragged(last - first + 1)
        day = first[task] + step
        cost = ((crew.starts[day] - crew.shift.start + DAY / 2 - hour[task]) / reach[task]) ** 2
        # A unit is out of service over any days off within its job, so those starts are avoided.
        days_off = (crew.starts[day + length[task] - 1] - crew.starts[day]) / DAY - (length[task] - 1)
        if leeway.is_last_resort:
            return task, day, cost + days_off
        is_kept = Options(task, {}).excess(days_off) == 0
        return task[is_kept], day[is_kept], cost[is_kept]
