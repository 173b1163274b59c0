"""The dates of a plan's inspections and checks."""

import datetime
import math
from typing import Any

from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.notes import Note
from relnorm_formulations.schema.units import YEAR
from relnorm_optimize.outcome import Outcome, table_of

EVENTS_MAX = 200_000


def add_calendar(outcome: Outcome, problem: InspectionProblem) -> None:
    """Every unit is as new at the start date. A replacement's date holds only if no failure comes first."""
    if problem.start_date is None:
        return
    rows = outcome.rows
    plans = zip(problem.units, *(rows[key].tolist() for key in ("period", "checks", "standby_interval")), strict=True)
    planned = [plan for plan in plans if not math.isnan(plan[1])]
    span = problem.calendar_span or min(max([YEAR, *(period for _, period, _, _ in planned)]), 100 * YEAR)
    if (per_hour := sum((checks + 1) / period for _, period, checks, _ in planned)) * span > EVENTS_MAX:
        span = EVENTS_MAX / per_hour
        outcome.notes.append(Note("calendar_cut", events=EVENTS_MAX, span=span))
    events: list[tuple[Any, ...]] = []
    for unit, period, checks, h in planned:
        closing = unit.inspection_time + unit.restoration_time
        cycle = [(j * h + (j - 1) * unit.check_time, "check", unit.check_time) for j in range(1, checks + 1)]
        if unit.regime == "age_replacement":
            cycle, period = [(period, unit.regime, closing)], period + closing
        else:
            cycle.append((period - closing, unit.regime, closing))
        for number in range(math.ceil(span / period)):
            events += [(number * period + at, unit.name, *job) for at, *job in cycle if number * period + at <= span]
    first = datetime.datetime.combine(problem.start_date, datetime.time())
    lines = [
        {"start": first + datetime.timedelta(minutes=round(at * 60)), "name": name, "event": event, "duration": hours}
        for at, name, event, hours in sorted(events)
    ]
    outcome.tables["calendar"] = table_of(lines) or {key: [] for key in ("start", "name", "event", "duration")}
