"""Levels the jobs that are free to move, around those that have their days.

1. The inspections of each chain are moved together, so that they do not pile up.
2. Once the checks have followed from the inspections, every job gets its day, near to when it is due.

The steps are first tried with little leeway. If that leaves overtime or a clash, they are tried again with more.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, ragged
from relnorm_formulations.inspection.calendar.crew import Workdays, length_of
from relnorm_formulations.inspection.calendar.due import Chain, Pattern
from relnorm_formulations.inspection.calendar.kept import Changed
from relnorm_formulations.inspection.calendar.members import Job, Member
from relnorm_formulations.inspection.calendar.placements import Starts, placements_of
from relnorm_formulations.inspection.calendar.rota import NEGLIGIBLE_HOURS, Booking
from relnorm_formulations.models.options import Options
from relnorm_formulations.schema.units import DAY
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.inspection.calendar.booking import Schedule
from relnorm_optimize.jobs.inspection.calendar.placing import level
from relnorm_optimize.jobs.inspection.calendar.working_diary import WorkingDiary


class Leeway(NamedTuple):
    earlier: float
    later: float
    """The shares of its period by which a chain's inspections may be moved, if its pattern allows."""
    of_gap: float
    days: float
    """A job may then move by this share of the time between its unit's jobs, but by no more than so many days."""
    is_last_resort: bool
    """Long jobs then leave room for the checks, and nothing is moved to bring the peak below the crew's limit."""


LEEWAYS = (Leeway(0.2, 0.0, 0.5, 7, False), Leeway(1.0, 0.2, 1.0, 14, True))
_OF_PERIOD = 0.2
"""No job is moved by more than this share of its unit's period."""
_SHIFTS_TRIED = 40
_GOLDEN = 0.6180339887
"""Its multiples start each chain's shifts at another point, so that the chains do not all try the same days."""
_LATENESS = 3.0
"""A move to a later day counts as so many times that move to an earlier one, where a whole chain is moved."""


def levelled(
    chains: list[Chain], workdays: Workdays, changes: Mapping[Member, Changed], frozen_until: float, control: Control
) -> tuple[Schedule, "LevellingDiary"]:
    attempts = []
    for leeway in LEEWAYS:
        diary = LevellingDiary(workdays, list(changes), leeway, frozen_until, control)
        schedule = Schedule(chains, diary, changes)
        clashes = sum(max(jobs - 1, 0) for jobs in diary.rota.taken.values())
        overtime = sum(hours for (crew, _), hours in diary.rota.overtime_by_day().items() if not crew.outage)
        attempts.append(((clashes, round(overtime / NEGLIGIBLE_HOURS)), (schedule, diary)))
        if not (clashes or overtime) or control.stopped:
            break
    return min(attempts, key=lambda attempt: attempt[0])[1]


class _Task(NamedTuple):
    hour: float
    profile: int
    bookings: list[Booking]


class LevellingDiary(WorkingDiary):
    """`checks_dropped` counts those that would have shared a day with another job of their unit."""

    def __init__(
        self, workdays: Workdays, members: Sequence[Member], leeway: Leeway, frozen_until: float, control: Control
    ) -> None:
        super().__init__(workdays, members, frozen_until, leaves_room=leeway.is_last_resort)
        self.leeway, self.control = leeway, control
        self.checks_dropped: dict[Member, int] = {}
        self._tasks: list[_Task] = []

    def shifts(self, patterns: Sequence[Pattern]) -> list[float]:
        if not patterns:
            return []
        shifts, starts, costs, first = [], [np.zeros((3, 0), dtype=np.int64)], [], 0
        for number, pattern in enumerate(patterns):
            cycle = min(pattern.steps.values())
            shifts.append(own := self._shifts_to_try(pattern, cycle, number))
            costs.append((np.where(own > 0, _LATENESS, 1.0) * own / cycle / self.leeway.earlier) ** 2)
            for members, due in _hours_by_visit(pattern, self.span - own.min()).items():
                hours, profile = np.add.outer(own, due), self.profile(list(map(Job, members)))
                is_within = hours <= self.span
                days = np.minimum(self.workdays.nearest(hours[is_within]), self.last_start(self.profiles[profile]))
                starts.append(np.array([first + is_within.nonzero()[0], days, np.full(len(days), profile)]))
            first += len(own)
        options = Options.of_items([{"cost": own} for own in costs])
        return np.concatenate(shifts)[self._level(options, Starts(*np.hstack(starts)), is_final=False)].tolist()

    def _shifts_to_try(self, pattern: Pattern, cycle: float, number: int) -> Floats:
        """In whole days. None brings an inspection before the start, or pushes one past the end or past a limit."""
        if not (hours := _hours_by_visit(pattern, self.span)):
            return np.zeros(1)
        earliest = min(self.leeway.earlier * cycle, pattern.leeway)
        room = min(member.inspection_limit - member.cycle_length for member in pattern.firsts)
        latest = max(min(self.leeway.later * cycle, self.span - max(own[-1] for own in hours.values()), room), 0.0)
        along = (np.arange(_SHIFTS_TRIED) + number * _GOLDEN % 1) / _SHIFTS_TRIED
        return DAY * np.unique(np.append(np.trunc((along * (earliest + latest) - earliest) / DAY), 0.0))

    def _level(self, options: Options, starts: Starts, is_final: bool) -> Ints:
        if not len(starts.day):
            return options.best(options["cost"])
        placements = placements_of(
            options,
            starts,
            self.profiles,
            self.rota,
            lambda crew: crew if is_final else self.less(crew, self.check_load[crew]),
            keeps_apart=is_final,
            fills_up=self.leeway.is_last_resort,
        )
        return level(placements, self.control)

    def do_about(self, jobs: Sequence[Job], hour: float) -> list[Booking]:
        bookings = [Booking(job, hour, hour) for job in jobs]
        if hour <= self.span:
            self._tasks.append(_Task(hour, self.profile(jobs), bookings))
        return bookings

    def check_about(self, job: Job, hours: Floats, inspections: Sequence[Booking]) -> list[Booking]:
        """A check is left out if it falls on the working day of the check before, or within an inspection."""
        if not len(hours):
            return []
        days, is_kept = self.workdays.nearest_in_span(hours), np.ones(len(hours), dtype=bool)
        is_kept[1:] = days[1:] > days[:-1]
        length = length_of(self.profiles[self.profile([Job(job.member)])])
        starts = np.array([each.start for each in inspections if each.start <= self.span])
        for first in self.workdays.nearest_in_span(starts).tolist():
            is_kept &= (days < first) | (days >= first + length)
        if dropped := int(np.count_nonzero(~is_kept)):
            self.checks_dropped[job.member] = dropped
        return [self.do_about([job], hour)[0] for hour in hours[is_kept].tolist()]

    def close(self) -> None:
        if not self._tasks:
            return
        task, day, cost = self._windows()
        profile = np.array([each.profile for each in self._tasks], dtype=np.int64)[task]
        picks = self._level(Options(task, {"cost": cost}), Starts(np.arange(len(task)), day, profile), is_final=True)
        for each, first in zip(self._tasks, day[picks].tolist(), strict=True):
            visit = self.visit(self.profiles[each.profile], first)
            for booking in each.bookings:
                self.rota.enter(booking, visit[booking.job])

    def _windows(self) -> tuple[Ints, Ints, Floats]:
        """For each placement, its task, its first day and its cost."""
        workdays, leeway, nearest = self.workdays, self.leeway, self.workdays.nearest_in_span
        hour, own = np.array([t.hour for t in self._tasks]), np.array([t.profile for t in self._tasks], dtype=np.int64)
        length = np.array(list(map(length_of, self.profiles)), dtype=np.int64)[own]
        members = [profile[0].job.member for profile in self.profiles]
        reach = np.array([min(leeway.of_gap * each.job_gap, _OF_PERIOD * each.cycle_length) for each in members])[own]
        reach = np.maximum(np.minimum(reach, DAY * leeway.days), DAY)
        workdays.reach_to(workdays.in_span + int(length.max()))
        days = np.array(workdays.days)
        last = np.minimum(nearest(hour + reach - DAY / 2), np.maximum(workdays.in_span - length, 0))
        first = np.minimum(nearest(hour - reach + DAY / 2), last)
        first = np.where(last < nearest(hour), np.maximum(last - (reach // DAY).astype(int), 0), first)
        if self.frozen_until > -math.inf:
            thawed = np.minimum(days.searchsorted(self.frozen_until // DAY), last)
            first = np.where(hour >= self.frozen_until, np.maximum(first, thawed), first)
        task, step = ragged(last - first + 1)
        day = first[task] + step
        cost = ((DAY * (days[day] + 0.5) - hour[task]) / reach[task]) ** 2
        # A unit is out of service over any days off within its job, so those starts are avoided.
        days_off = days[day + length[task] - 1] - days[day] - (length[task] - 1.0)
        if leeway.is_last_resort:
            return task, day, cost + days_off
        is_kept = Options(task, {}).excess(days_off) == 0
        return task[is_kept], day[is_kept], cost[is_kept]


def _hours_by_visit(pattern: Pattern, until: float) -> dict[tuple[Member, ...], list[float]]:
    hours = defaultdict[tuple[Member, ...], list[float]](list)
    for hour, members in itertools.takewhile(lambda visit: visit.hour <= until, pattern.visits()):
        hours[members].append(hour)
    return hours
