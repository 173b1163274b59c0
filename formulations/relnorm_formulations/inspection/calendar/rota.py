"""The jobs that have their days, and the hours that they take of each crew."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from relnorm_formulations.inspection.calendar.crew import Crew, Workdays
from relnorm_formulations.inspection.calendar.issued import Issued
from relnorm_formulations.inspection.calendar.members import Job
from relnorm_formulations.schema.units import DAY

NEGLIGIBLE_HOURS = 1e-6
Cause = Literal["overdue", "limit", "crew"] | None
"""What has forced a job to be where it is."""
Days = Sequence[tuple[int, float]]
"""Each day on which a job is worked, counted from the first day of the calendar, with its hours."""
Visit = Mapping[Job, Days]


@dataclass(eq=False, slots=True)
class Booking:
    job: Job
    due: float
    start: float
    days: Days = ()
    """A job after the end of the calendar has none, nor has one that is still to be levelled."""
    issued: Issued | None = None
    cause: Cause = None

    @property
    def end(self) -> float:
        """Some time on its last day."""
        return self.start + (DAY * (self.days[-1][0] - self.days[0][0]) if self.days else 0.0)


class Rota:
    def __init__(self, workdays: Workdays) -> None:
        self.workdays = workdays
        self.daily = defaultdict[tuple[Crew, int], float](float)
        self.weekly = defaultdict[tuple[Crew, int], float](float)
        self.overdue = defaultdict[tuple[Crew, int], float](float)
        """The part of the daily hours that is overdue work."""
        self.taken = Counter[tuple[object, int]]()
        """The jobs of each owner on each day."""

    def enter(self, booking: Booking, days: Days) -> Booking:
        booking.days, booking.start = days, DAY * days[0][0] + self.workdays.shift.start
        self._count(booking, 1)
        return booking

    def remove(self, booking: Booking) -> None:
        self._count(booking, -1)
        booking.days = ()

    def _count(self, booking: Booking, sign: int) -> None:
        job, crew = booking.job, self.workdays.crew_of(booking.job)
        for day, hours in booking.days:
            work = sign * hours * job.member.unit.crew
            self.daily[crew, day] += work
            self.weekly[crew, self.workdays.week(day)] += work
            self.taken[job.owner, day] += sign
            if booking.cause == "overdue":
                self.overdue[crew, day] += work

    def clashes(self, visit: Visit) -> int:
        return sum(self.taken[job.owner, day] for job, days in visit.items() for day, _ in days)

    def overtime(self, visit: Visit, limits_of: Callable[[Crew], Crew] | None = None) -> float:
        """What some jobs would add to it. Under other limits than the crews' own, they always fit if they are alone."""
        daily, weekly = defaultdict[tuple[Crew, int], float](float), defaultdict[tuple[Crew, int], float](float)
        for job, days in visit.items():
            crew = self.workdays.crew_of(job)
            for day, hours in days:
                daily[crew, day] += hours * job.member.unit.crew
                weekly[crew, self.workdays.week(day)] += hours * job.member.unit.crew
        over = 0.0
        for added, loads in ((daily, self.daily), (weekly, self.weekly)):
            for key, work in added.items():
                limits = limits_of(key[0]) if limits_of else key[0]
                limit = max(limits.day_limit if added is daily else limits.week_limit, work if limits_of else 0.0)
                if (excess := loads.get(key, 0.0) + work - limit) > NEGLIGIBLE_HOURS:
                    over += min(excess, work)
        return over

    def overtime_by_day(self) -> dict[tuple[Crew, int], float]:
        """A crew's hours beyond its day's limit, or beyond what is left of its week's."""
        found, worked = {}, defaultdict[tuple[Crew, int], float](float)
        for (crew, day), load in sorted(self.daily.items(), key=lambda pair: pair[0][1]):
            week = crew, self.workdays.week(day)
            room = min(crew.day_limit, max(crew.week_limit - worked[week], 0.0))
            worked[week] += min(load, room)
            if load - room > NEGLIGIBLE_HOURS:
                found[crew, day] = load - room
        return found
