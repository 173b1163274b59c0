"""Gives jobs their working days, one visit at a time, by what the crews have been given before."""

import bisect
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from relnorm_formulations.inspection.calendar.crew import Crew, Profile, Workdays, length_of
from relnorm_formulations.inspection.calendar.issued import Issued
from relnorm_formulations.inspection.calendar.members import Job, Member
from relnorm_formulations.inspection.calendar.rota import Booking, Cause, Days, Rota, Visit
from relnorm_formulations.schema.units import DAY
from relnorm_optimize.jobs.inspection.calendar.diary import Deadlines, Diary

_ROOM_FOR_ROUTINE = 1.25
"""Overdue and long jobs leave this multiple of the mean load of checks and rounds free, but no more than half."""
_CROWDED = 1.25
"""A day with more than this multiple of its crew's mean load is avoided."""
_REACH = 7 * DAY
_DAYS_WAITED = 5
"""Overdue work waits for no more working days, in order to leave the issued jobs where they are."""
_BEYOND = 14 * DAY
"""A job that is wanted so long after the end of the calendar may still have to be done within it."""


class WorkingDiary(Diary):
    def __init__(self, workdays: Workdays, members: Sequence[Member], frozen_until: float, leaves_room: bool) -> None:
        """With `leaves_room`, long jobs are slowed down so that the checks can go on beside them."""
        super().__init__(workdays.span, frozen_until)
        self.workdays, self.rota, self.leaves_room = workdays, Rota(workdays), leaves_room
        self.profiles: list[Profile] = []
        self._profile_of: dict[tuple[Job, ...], int] = {}
        self._backlog = Rota(workdays)
        self._first_free = defaultdict[Crew, int](int)
        # The mean crew hours of a working day:
        self.load, self.check_load = defaultdict[Crew, float](float), defaultdict[Crew, float](float)
        self._routine_load = defaultdict[Crew, float](float)
        for member in members:
            for job, count in ((Job(member), 1), (Job(member, is_check=True), member.checks)):
                crew, cycles = workdays.crew_of(job), self.span / member.cycle_length
                load = cycles * count * job.duration * member.unit.crew / workdays.in_span
                self.load[crew] += load
                self.check_load[crew] += load * job.is_check
                self._routine_load[crew] += load * (job.is_check or member.is_on_a_round)

    def less(self, crew: Crew, load: float) -> Crew:
        """With what is left of its limits beside a daily load, which may take up to half of them."""
        week = load * self.workdays.days_a_week
        return crew._replace(
            day_limit=max(crew.day_limit - load, crew.day_limit / 2),
            week_limit=max(crew.week_limit - week, crew.week_limit / 2),
        )

    def _beside_routine(self, crew: Crew) -> Crew:
        return self.less(crew, _ROOM_FOR_ROUTINE * self._routine_load[crew])

    def profile(self, jobs: Sequence[Job]) -> int:
        """Its index."""
        if (key := tuple(jobs)) not in self._profile_of:
            self._profile_of[key] = len(self.profiles)
            self.profiles.append(
                self.workdays.profile(
                    jobs, lambda own: (self._beside_routine(own) if self.leaves_room else own).day_limit
                )
            )
        return self._profile_of[key]

    def visit(self, profile: Profile, first: int) -> Visit:
        """The days of each job, if the visit starts on the working day of this number."""
        self.workdays.reach_to(first + len(profile))
        found: dict[Job, list[tuple[int, float]]] = {}
        for piece in profile:
            found.setdefault(piece.job, []).append((self.workdays.days[first + piece.day], piece.hours))
        return found

    def last_start(self, profile: Profile) -> int:
        """The last working day on which a visit can start and still end within the span."""
        return max(self.workdays.in_span - length_of(profile), 0)

    def _last_in_time(self, profile: Profile, jobs: Deadlines) -> float:
        """The last working day on which a visit can start, so that each of its jobs starts by its deadline."""
        days, starts = self.workdays.days, {piece.job: piece.day for piece in reversed(profile)}
        limited = [(job, hour // DAY) for job, hour in jobs.items() if hour < DAY * days[-1]]
        return min((bisect.bisect_right(days, day) - 1 - starts[job] for job, day in limited), default=math.inf)

    def can_keep(self, issued: Issued) -> bool:
        """The last visit of a calendar may have run on past its end."""
        end = self.frozen_until if 0 < self.frozen_until - self.span < _BEYOND else self.span
        return 0 <= issued.hour <= end and self.workdays.is_worked(issued.days[0][0])

    def keep(self, job: Job, issued: Issued) -> Booking:
        days: Days = issued.days
        is_the_same = math.isclose(sum(hours for _, hours in days), job.duration, abs_tol=1 / 60)
        if not (is_the_same and all(self.workdays.is_worked(d) and h <= self.workdays.shift.length for d, h in days)):
            first = bisect.bisect_left(self.workdays.days, days[0][0])
            days = self.visit(self.profiles[self.profile([job])], first)[job]
        return self.rota.enter(Booking(job, issued.due, issued.hour, issued=issued), days)

    def relieve(self, booking: Booking) -> None:
        job, days = booking.job, booking.days
        self.rota.remove(booking)
        if self.rota.overtime({job: days}):
            profile = self.profiles[self.profile([job])]
            centre = bisect.bisect_left(self.workdays.days, days[0][0])
            nearby = self._around(centre, [job], 0, self.last_start(profile), 2 * _REACH)
            for own in (self.visit(profile, first)[job] for first in nearby):
                if not self.rota.clashes({job: own}) and not self.rota.overtime({job: own}):
                    days, booking.cause = own, "crew"
                    break
        self.rota.enter(booking, days)

    def cancel(self, booking: Booking) -> None:
        self.rota.remove(booking)

    def do_first(self, jobs: Deadlines, due: float, is_urgent: bool) -> list[Booking]:
        """With no limit, overdue work may take as much a day as all the planned work does on average, or one shift."""
        profile, rota = self.profiles[self.profile(list(jobs))], self.rota
        crew, last = profile[0].crew, max(self._last_in_time(profile, jobs), 0)
        is_in_turn = not (is_urgent or profile[0].job.is_check or profile[0].job.member.is_on_a_round)

        def room(own: Crew) -> Crew:
            left = self._beside_routine(own) if is_in_turn else own
            usual = max(self.load[own], self.workdays.shift.length)
            return left._replace(day_limit=usual) if left.day_limit == math.inf else left

        def faults(first: int, among: Rota) -> tuple[int, float]:
            visit = self.visit(profile, first)
            return among.clashes(visit), among.overtime(visit, room)

        first = int(min(self._first_free[crew] if is_in_turn else 0, last))
        while first < last and any(faults(first, self._backlog)):
            first += 1
        if is_in_turn:
            self._first_free[crew] = max(self._first_free[crew], first)
        if any(faults(first, rota)):  # jobs that were issued are in its way
            first = min(range(first, int(min(first + _DAYS_WAITED, last)) + 1), key=lambda own: faults(own, rota))
        visit = self.visit(profile, first)
        for job, days in visit.items():
            self._backlog.enter(Booking(job, due, 0.0), days)
        return [rota.enter(Booking(job, due, 0.0, cause="overdue"), days) for job, days in visit.items()]

    def _around(self, centre: int, jobs: Sequence[Job], first: int, last: float, most: float = _REACH) -> list[int]:
        """The working days within reach of one, the nearest first."""
        days, members = self.workdays.days, [job.member for job in jobs]
        cycles = (each.cycle_length / 5 for each in members if not each.is_on_a_round)
        reach = min(most, *(each.job_gap / 2 for each in members), *cycles) / DAY
        low = max(min(bisect.bisect_left(days, days[centre] - reach), centre - 1), first)
        high = min(bisect.bisect_right(days, days[centre] + reach) - 1, last)
        return sorted({centre, *range(low, int(high) + 1)}, key=lambda at: (abs(days[at] - days[centre]), at))

    def do_near(self, jobs: Deadlines, hour: float, after: float, before: float = math.inf) -> list[Booking]:
        wanted, days = min(hour, *jobs.values()), self.workdays.days
        if wanted > self.span + _BEYOND or after > self.span + _BEYOND:
            return [Booking(job, hour, max(wanted, after + DAY)) for job in jobs]
        profile = self.profiles[self.profile(list(jobs))]
        first, last = bisect.bisect_right(days, max(after, -DAY) // DAY), self._last_in_time(profile, jobs)
        if before < math.inf:
            if first >= (end := bisect.bisect_left(days, before // DAY)):
                return []
            last = min(last, end - 1)
        if wanted <= self.span and first <= self.last_start(profile):
            last = min(last, self.last_start(profile))
        if self.frozen_until > 0 and hour // DAY >= self.frozen_until // DAY:
            first = max(first, int(min(bisect.bisect_left(days, self.frozen_until // DAY), last)))
        self.workdays.reach_to(first + 1)
        centre = int(max(min(int(self.workdays.nearest(np.array(wanted))), last), first))
        best = None
        for start in self._around(centre, list(jobs), first, last):
            visit = self.visit(profile, start)
            faults = self._faults(visit)
            if best is None or faults < best[0]:
                best = faults, start, visit
            if not any(faults):
                break
        assert best is not None
        _, start, visit = best
        if start >= self.workdays.in_span:
            return [Booking(job, hour, max(DAY * own[0][0], self.span + 1)) for job, own in visit.items()]
        cause: Cause = "limit" if wanted < hour else None
        return [self.rota.enter(Booking(job, hour, wanted, cause=cause), own) for job, own in visit.items()]

    def _faults(self, visit: Visit) -> tuple[int, bool, bool, bool]:
        """The clashes; and whether it needs overtime, keeps a unit out over days off, or falls on a crowded day."""
        rota, crews = self.rota, {job: self.workdays.crew_of(job) for job in visit}
        return (
            rota.clashes(visit),
            rota.overtime(visit) > 0,
            any(days[-1][0] - days[0][0] >= len(days) for days in visit.values()),
            any(
                rota.daily.get((crew, visit[job][0][0]), 0.0) > _CROWDED * self.load[crew]
                for job, crew in crews.items()
            ),
        )

    def do_within(self, jobs: Deadlines, start: float, end: float) -> list[Booking]:
        """The load is spread over the outage's working days. If it is mostly on days off, those are worked too."""
        if start >= self.span:
            return [Booking(job, start, max(start, self.span + 1)) for job in jobs]
        every = list(range(max(int(start // DAY), 0), math.ceil(end / DAY)))
        self.workdays.reach_to(every[-1] + 1)
        usual = [day for day in every if self.workdays.is_worked(day)]
        usual = usual if 2 * len(usual) > (end - start) / DAY or start < 0 < len(usual) else every
        issued = {job: next((each.days[0][0] for each in job.issued if each.days[0][0] in every), None) for job in jobs}
        order = sorted(jobs, key=lambda job: (issued[job] is None, min(jobs[job], end), -job.duration))
        return [
            self.rota.enter(Booking(job, start, start), self._best_within(job, jobs[job], issued[job], usual, every))
            for job in order
        ]

    def _best_within(self, job: Job, deadline: float, issued: int | None, usual: list[int], every: list[int]) -> Days:
        """A job is done on days off, or in longer shifts, only if its limit or its length leaves no other way."""
        rota, crew = self.rota, self.workdays.crew_of(job)
        hours = self.workdays.daily_hours(job, crew, crew.day_limit)
        if len(hours) > len(every):
            count = max(len(every), math.ceil(job.duration / DAY))
            return [(every[0] + day, job.duration / count) for day in range(count)]
        runs = [
            (days is not usual, list(zip(days[first:], hours, strict=False)))
            for days in ([usual] if usual is every else [usual, every])
            for first in range(len(days) - len(hours) + 1)
        ]

        def faults(run: tuple[bool, Days]) -> tuple[float, ...]:
            is_unusual, days = run
            first, last = days[0][0], days[-1][0]
            late = max(first - deadline // DAY, 0) if DAY * every[0] <= deadline < math.inf else 0
            load = max(rota.daily.get((crew, day), 0.0) for day, _ in days)
            overtime = round(rota.overtime({job: days}), 3)
            return late, is_unusual, overtime, rota.clashes({job: days}), first != issued, last - first, load, first

        return min(runs, key=faults)[1]
