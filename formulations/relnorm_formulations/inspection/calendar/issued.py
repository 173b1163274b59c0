"""The jobs of a calendar that was issued before. Times are hours from the first midnight of the new one."""

import datetime
from collections import Counter
from typing import NamedTuple

from relnorm_formulations.inspection.calendar.dates import midnight_of
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.schema.units import DAY

CHECK = "check"


class Issued(NamedTuple):
    name: str
    kind: str
    job_id: str
    hour: float
    due: float
    days: list[tuple[int, float]]
    """Each day on which it is worked, with its hours."""


def issued_by_name(problem: InspectionProblem) -> dict[str, list[Issued]]:
    """Each unit's, in their order."""
    found: dict[str, list[Issued]] = {}
    jobs: dict[tuple[str, str, str], Issued] = {}
    for line in sorted(problem.issued_jobs, key=lambda line: line.moment):
        hour = midnight_of(problem, line.start) + line.start_hour
        if (key := (line.name, line.event, line.job_id)) not in jobs:
            due = midnight_of(problem, line.due) + DAY / 2 if line.due and line.due != line.start else hour
            jobs[key] = Issued(*key, hour, due, [])
            found.setdefault(line.name, []).append(jobs[key])
        jobs[key].days.append((int(hour // DAY), line.duration))
    return found


def issued_end(problem: InspectionProblem) -> float:
    """The noon after the last day that was issued, or minus infinity."""
    last = problem.issued_until or max((line.start for line in problem.issued_jobs), default=None)
    if last is None or problem.start_date is None:
        return -float("inf")
    return midnight_of(problem, last) + 1.5 * DAY


class JobIds:
    """An ID is the first day of the calendar that first had the job, and its number among its unit's of that kind."""

    def __init__(self, first_day: datetime.date, taken: set[tuple[str, str, str]]) -> None:
        self._first_day, self._taken, self._given = first_day, taken, Counter[tuple[str, str]]()

    def new(self, name: str, kind: str) -> str:
        while True:
            self._given[name, kind] += 1
            if (name, kind, job_id := f"{self._first_day}/{self._given[name, kind]}") not in self._taken:
                return job_id
