"""The calendar as a table."""

import datetime
from typing import NamedTuple

from relnorm_formulations.inspection.calendar.dates import date_at
from relnorm_formulations.inspection.calendar.members import Job, Member
from relnorm_formulations.inspection.calendar.rota import Booking
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_optimize.outcome import Columns


class Line(NamedTuple):
    """One day of a job, at its time."""

    hour: float
    booking: Booking
    job_day: int
    hours: float


def job_table(problem: InspectionProblem, lines: list[Line], is_levelled: bool) -> Columns:
    assert problem.start_date is not None
    midnight = datetime.datetime.combine(problem.start_date, datetime.time())
    jobs = [line.booking.job for line in lines]
    table = {
        "start": [midnight + datetime.timedelta(minutes=round(line.hour * 60)) for line in lines],
        "name": [job.member.name for job in jobs],
        "event": [job.kind for job in jobs],
        "duration": [line.hours for line in lines],
    }
    if is_levelled:
        table["crew"] = [job.member.unit.crew for job in jobs]
        table["job_day"] = [line.job_day for line in lines]
    table["due"] = [date_at(problem, hour) for hour in _due_hours(lines)]
    if problem.outages:
        table["outage"] = [job.outage for job in jobs]
    return table | labels_of(jobs)


def labels_of(jobs: list[Job | None] | list[Job]) -> Columns:
    """What a maintenance system knows the jobs by. A column that would be empty is left out."""
    return {key: own for key in _LABELS if any(own := [job and _label(job, key) for job in jobs])}


_LABELS = ("asset", "task", "trade", "plan_number")


def _label(job: Job, key: str) -> str | None:
    """A check has its own text and number. The task of a monitored part is its reading, unless it is replaced today."""
    unit = job.member.unit
    if key == "asset":
        return unit.asset
    if key == "trade":
        return job.trade
    if job.is_check:
        return getattr(unit, f"check_{key}")
    is_another_job = unit.pf_interval and job.member.policy.renews_by_age != unit.present_by_age
    return None if is_another_job else getattr(unit, key)


def _due_hours(lines: list[Line]) -> list[float]:
    """An inspection is due a period after the one before."""
    last, due = dict[Member, float](), dict[Booking, float]()
    for hour, booking, job_day, _ in lines:
        member, is_check = booking.job
        if job_day == 1 and is_check:
            due[booking] = booking.due
        elif job_day == 1:
            due[booking] = (member.cycle_after(last[member]) if member in last else member.cycle).due
            last[member] = hour
    return [due[line.booking] for line in lines]
