"""A crew's working days, and how a job, or an outage's jobs, fill them."""

import datetime
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.errors import refuse
from relnorm_formulations.inspection.calendar.due import Member
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.inspection.working_time import Shift
from relnorm_formulations.limits import keeps
from relnorm_formulations.reliability.tolerances import COUNT_ROUNDING
from relnorm_formulations.schema.units import DAY

LEAST_PACE = 1.0
"""However small the crew, a job gets this many hours a day. The rest is overtime."""
_PEOPLE_MAX = 500


class Job(NamedTuple):
    member: Member
    is_check: bool

    @property
    def duration(self) -> float:
        return self.member.unit.check_time if self.is_check else self.member.job_time

    @property
    def kind(self) -> str:
        return "check" if self.is_check else self.member.policy.name

    @property
    def owner(self) -> object:
        """Two jobs of one owner may not share a day. It is the redundant group, or else the unit."""
        return self.member.row if self.member.unit.is_redundant else self.member


class Piece(NamedTuple):
    """The hours for which a job is worked on one day. Days are working days, counted from the start of its task."""

    job: Job
    day: int
    hours: float

    @property
    def work(self) -> float:
        return self.hours * self.job.member.unit.crew


Profile = list[Piece]
"""How a task fills the days: one job, or all those of one visit."""


def length_of(profile: Profile) -> int:
    return 1 + max(piece.day for piece in profile)


@dataclass
class Crew:
    """The working time of a case, over the span of its calendar.

    Attributes:
        limit: The crew hours of a day; infinite if there is no limit.
        dates: The working days. There are more of them than the span has, for jobs that run on past its end.
        days_in_span: How many of them begin within the span.
    """

    problem: InspectionProblem
    span: float

    def __post_init__(self) -> None:
        assert self.problem.start_date is not None
        self.first_day: datetime.date = self.problem.start_date
        self.shift: Shift = self.problem.shift
        self.limit = self.problem.crew_hours_per_day or math.inf
        self._further_dates = self.problem.days_at_work(self.first_day)
        self.dates: list[datetime.date] = []
        self.starts: Floats = np.zeros(0)
        """The hour at which the shift of each working day starts."""
        self.reach_to(math.ceil(self.span / DAY) + 1)
        self.days_in_span = int(np.searchsorted(self.starts, self.span))
        if not self.days_in_span:
            raise refuse("calendar_span", "has no working day in it: lengthen it")
        noons = self.starts[: self.days_in_span] - self.shift.start + DAY / 2
        self._between_noons = (noons[:-1] + noons[1:]) / 2

    def reach_to(self, count: int) -> None:
        """Have at least so many working days."""
        if count > len(self.dates):
            self.dates += itertools.islice(self._further_dates, count - len(self.dates))
            self.starts = np.array([DAY * (date - self.first_day).days + self.shift.start for date in self.dates])

    def nearest_day(self, hour: Floats) -> Ints:
        """The working day, within the span, whose noon is nearest to an hour."""
        return self._between_noons.searchsorted(hour, side="right")

    def profile(self, jobs: Sequence[Job], room: float) -> Profile:
        """Overdue first and then longest first, each job starts on the first day that has room, and runs on from there.

        `room` is the crew hours a day that a long job, or several together, may take.
        """
        profile: Profile = []
        load: dict[int, float] = {}
        taken: set[tuple[object, int]] = set()
        for job in sorted(jobs, key=lambda job: (min(job.member.due, 0.0), -job.duration)):
            hours, people = self._daily_hours(job, room), job.member.unit.crew
            for first in itertools.count():
                pieces = [Piece(job, first + day, own) for day, own in enumerate(hours)]
                is_free = all((job.owner, piece.day) not in taken for piece in pieces)
                if is_free and all(keeps(load.get(p.day, 0.0) + p.work, max(room, hours[0] * people)) for p in pieces):
                    break
            for piece in pieces:
                load[piece.day] = load.get(piece.day, 0.0) + piece.work
                taken.add((job.owner, piece.day))
            profile += pieces
        return profile

    def _daily_hours(self, job: Job, room: float) -> list[float]:
        people = job.member.unit.crew
        if keeps(job.duration, self.shift.length) and keeps(job.duration * people, self.limit):
            return [job.duration]
        pace = min(self.shift.length, max(room / people if people else math.inf, LEAST_PACE))
        pace = math.floor(60 * pace + COUNT_ROUNDING) / 60  # whole minutes
        whole_days = math.ceil(job.duration / pace - COUNT_ROUNDING) - 1
        return [pace] * whole_days + [job.duration - whole_days * pace]

    def start_times(self, pieces: Sequence[Piece]) -> list[float]:
        """For the pieces of one day, in their order: hours into the shift, as soon as enough people are free."""
        work = sum(piece.work for piece in pieces)
        people = math.ceil((self.limit if math.isfinite(self.limit) else work) / self.shift.length - COUNT_ROUNDING)
        free_from, starts = [0.0] * min(max(people, 1), _PEOPLE_MAX), []
        for piece in pieces:
            needed = min(max(math.ceil(piece.job.member.unit.crew), 1), len(free_from))
            start = max(min(free_from[needed - 1], self.shift.length - piece.hours), 0.0)
            free_from = sorted([start + piece.hours] * needed + free_from[needed:])
            starts.append(math.floor(60 * start + COUNT_ROUNDING) / 60)
        return starts
