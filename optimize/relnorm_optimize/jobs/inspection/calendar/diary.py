"""Gives jobs their times, round the clock: each stands at the hour at which it is wanted."""

import math
from collections.abc import Mapping, Sequence

from relnorm_formulations.arrays import Floats
from relnorm_formulations.inspection.calendar.due import Pattern
from relnorm_formulations.inspection.calendar.issued import Issued
from relnorm_formulations.inspection.calendar.members import Job
from relnorm_formulations.inspection.calendar.rota import Booking
from relnorm_formulations.schema.units import DAY

Deadlines = Mapping[Job, float]
"""The jobs of a visit, each with the latest start that its limit allows."""


class Diary:
    def __init__(self, span: float, frozen_until: float) -> None:
        """No job is brought forward into the time that is frozen, which is that of an issued calendar."""
        self.span, self.frozen_until = span, frozen_until

    def at(self, job: Job, hour: float, due: float | None = None) -> Booking:
        days = [(int(hour // DAY), job.duration)] if hour <= self.span else []
        return Booking(job, hour if due is None else due, hour, days)

    def can_keep(self, issued: Issued) -> bool:
        return 0 <= issued.hour <= self.span

    def keep(self, job: Job, issued: Issued) -> Booking:
        booking = self.at(job, issued.hour, issued.due)
        booking.issued = issued
        return booking

    def relieve(self, booking: Booking) -> None:
        """Move a job that was kept, if its crew lacks the hours for it and has them on a day nearby."""

    def cancel(self, booking: Booking) -> None:
        booking.days = ()

    def do_first(self, jobs: Deadlines, due: float, is_urgent: bool) -> list[Booking]:
        """An overdue visit, after those that were given before it."""
        return [Booking(job, due, 0.0, [(0, job.duration)], cause="overdue") for job in jobs]

    def do_near(self, jobs: Deadlines, hour: float, after: float, before: float = math.inf) -> list[Booking]:
        """A visit as near to an hour as it can be, between two other jobs. There may be no time between them."""
        start = max(min(hour, *jobs.values()), 0.0)
        return [self.at(job, start, hour) for job in jobs] if after < start < before or before == math.inf else []

    def do_within(self, jobs: Deadlines, start: float, end: float) -> list[Booking]:
        """The jobs of an outage that has dates."""
        return [self.at(job, max(start, 0.0)) for job in jobs]

    def shifts(self, patterns: Sequence[Pattern]) -> list[float]:
        """By how much each pattern is to be put off."""
        return [0.0] * len(patterns)

    def do_about(self, jobs: Sequence[Job], hour: float) -> list[Booking]:
        """A visit that may be moved until the diary is closed."""
        return [self.at(job, hour) for job in jobs]

    def check_about(self, job: Job, hours: Floats, inspections: Sequence[Booking]) -> list[Booking]:
        """The same, for a unit's checks."""
        return [self.at(job, hour) for hour in hours.tolist()]

    def close(self) -> None:
        """Every job has been given."""
