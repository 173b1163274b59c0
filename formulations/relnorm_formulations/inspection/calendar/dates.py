"""Between dates and a calendar's own times, which are hours from the midnight that begins its first day."""

import datetime

from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.schema.units import DAY, YEAR

DATED_MAX = 1_000 * YEAR
"""A job any later gets no date."""


def midnight_of(problem: InspectionProblem, day: datetime.date) -> float:
    assert problem.start_date is not None
    return DAY * (day - problem.start_date).days


def date_at(problem: InspectionProblem, hour: float) -> datetime.date:
    assert problem.start_date is not None
    return problem.start_date + datetime.timedelta(days=hour // DAY)
