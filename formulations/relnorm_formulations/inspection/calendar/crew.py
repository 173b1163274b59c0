"""The crews and their working days, and how a job, or a visit's jobs, fill them."""

import bisect
import datetime
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.errors import refuse
from relnorm_formulations.inspection.calendar.members import Job
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.inspection.working_time import USUAL_DAYS
from relnorm_formulations.limits import keeps
from relnorm_formulations.reliability.tolerances import COUNT_ROUNDING
from relnorm_formulations.schema.units import DAY

LEAST_PACE = 1.0
"""However small the crew, a job gets this many hours a day. The rest is overtime."""
_PEOPLE_MAX = 500
_DAYS_AHEAD = 60


class Crew(NamedTuple):
    """People whose hours are counted together. A limit that is not given is infinite."""

    trade: str | None
    outage: str | None
    day_limit: float = math.inf
    week_limit: float = math.inf


class Piece(NamedTuple):
    """The hours for which a job is worked on one day. Days are working days, counted from the start of its visit."""

    job: Job
    crew: Crew
    day: int
    hours: float

    @property
    def work(self) -> float:
        return self.hours * self.job.member.unit.crew


Profile = list[Piece]
"""How one job, or all those of one visit, fill the days."""


def length_of(profile: Profile) -> int:
    return 1 + max(piece.day for piece in profile)


class Workdays:
    """The working time of a case.

    Attributes:
        days: The working days, each counted from the first day of the calendar. They go on past its end.
        in_span: How many of them begin within the span.
    """

    def __init__(self, problem: InspectionProblem, span: float) -> None:
        assert problem.start_date is not None
        self.problem, self.span, self.first_day, self.shift = problem, span, problem.start_date, problem.shift
        self.days_a_week = len(problem.working_days or USUAL_DAYS)
        self._further_dates = problem.days_at_work(self.first_day)
        self.days: list[int] = []
        self.reach_to(math.ceil(span / DAY) + _DAYS_AHEAD)
        self.in_span = bisect.bisect_left(self.days, (span - self.shift.start) / DAY)
        if not self.in_span:
            raise refuse("calendar_span", "has no working day in it: lengthen it")
        noons = DAY * (np.array(self.days) + 0.5)
        self._between_noons = (noons[:-1] + noons[1:]) / 2
        self._dated = {outage.name for outage in problem.outages if outage.start}
        self._listed = {
            (own.trade, own.outage): Crew(
                own.trade, own.outage, own.hours_per_day or math.inf, own.hours_per_week or math.inf
            )
            for own in problem.trades
        }

    def reach_to(self, count: int) -> None:
        """Have at least so many working days."""
        dates = itertools.islice(self._further_dates, max(count - len(self.days), 0))
        self.days += [(date - self.first_day).days for date in dates]

    def date(self, day: int) -> datetime.date:
        return self.first_day + datetime.timedelta(days=day)

    def week(self, day: int) -> int:
        """Weeks begin on Monday."""
        return (day + self.first_day.weekday()) // 7

    def is_worked(self, day: int) -> bool:
        return self.days[bisect.bisect_right(self.days, day) - 1] == day

    def nearest(self, hour: Floats) -> Ints:
        """The number of the working day whose noon is nearest to an hour."""
        return self._between_noons.searchsorted(hour, side="right")

    def nearest_in_span(self, hour: Floats) -> Ints:
        return np.minimum(self.nearest(hour), self.in_span - 1)

    def crew_of(self, job: Job) -> Crew:
        """An outage has crews of its own, if it has dates or the trades say so. Trades with no line share a limit."""
        trade, outage = job.trade, job.outage
        if trade and (trade, outage) in self._listed:
            return self._listed[trade, outage]
        if outage in self._dated:
            return Crew(trade, outage)
        if trade and (trade, None) in self._listed:
            return self._listed[trade, None]
        limit = self.problem.crew_hours_per_day
        return Crew(None, None, limit) if limit else Crew(trade, None)

    def profile(self, jobs: Sequence[Job], room_of: Callable[[Crew], float]) -> Profile:
        """Overdue first and then longest first, each job starts on the first day that has room, and runs on from there.

        The room is the crew hours a day that a long job, or several together, may take.
        """
        profile: Profile = []
        load: dict[tuple[Crew, int], float] = {}
        taken: set[tuple[object, int]] = set()
        for job in sorted(jobs, key=lambda job: (min(job.member.cycle.due, 0.0), -job.duration)):
            crew = self.crew_of(job)
            hours = self.daily_hours(job, crew, room_of(crew))
            most = max(min(room_of(crew), crew.week_limit / self.days_a_week), hours[0] * job.member.unit.crew)
            for first in itertools.count():
                pieces = [Piece(job, crew, first + day, own) for day, own in enumerate(hours)]
                is_free = all((job.owner, piece.day) not in taken for piece in pieces)
                if is_free and all(keeps(load.get((crew, piece.day), 0.0) + piece.work, most) for piece in pieces):
                    break
            for piece in pieces:
                load[crew, piece.day] = load.get((crew, piece.day), 0.0) + piece.work
                taken.add((job.owner, piece.day))
            profile += pieces
        return profile

    def daily_hours(self, job: Job, crew: Crew, room: float) -> list[float]:
        """A job that fits into its crew's week is worked for whole shifts. A greater one is spread over the week."""
        people = job.member.unit.crew
        if not keeps(job.duration * people, crew.week_limit):
            room = min(room, crew.week_limit / self.days_a_week)
        elif keeps(job.duration, self.shift.length) and keeps(job.duration * people, crew.day_limit):
            return [job.duration]
        pace = min(self.shift.length, max(room / people if people else math.inf, LEAST_PACE))
        pace = math.floor(60 * pace + COUNT_ROUNDING) / 60  # whole minutes
        whole_days = math.ceil(job.duration / pace - COUNT_ROUNDING) - 1
        return [pace] * whole_days + [job.duration - whole_days * pace]

    def start_times(self, crew: Crew, jobs: Sequence[tuple[float, float]]) -> list[float]:
        """For a day's jobs, each with its hours and its people: hours into the shift, as soon as enough are free."""
        work = crew.day_limit if math.isfinite(crew.day_limit) else sum(hours * people for hours, people in jobs)
        free_from = [0.0] * min(max(math.ceil(work / self.shift.length - COUNT_ROUNDING), 1), _PEOPLE_MAX)
        starts = []
        for hours, people in jobs:
            needed = min(max(math.ceil(people), 1), len(free_from))
            start = max(min(free_from[needed - 1], self.shift.length - hours), 0.0)
            free_from = sorted([start + hours] * needed + free_from[needed:])
            starts.append(math.floor(60 * start + COUNT_ROUNDING) / 60)
        return starts
