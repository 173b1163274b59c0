"""The dates of a plan's inspections and checks."""

import datetime
import math
from collections.abc import Iterator
from typing import NamedTuple

from relnorm_formulations.inspection.problem import InspectionProblem, Unit
from relnorm_formulations.notes import Note
from relnorm_formulations.schema.units import YEAR
from relnorm_optimize.outcome import Outcome

EVENTS_MAX = 200_000
"""A calendar with more events is cut short, so that it can still be written and opened."""
_DEFAULT_SPAN_MAX = 100 * YEAR
"""By default a calendar covers a year or the longest period, but no more than this."""


class _Plan(NamedTuple):
    unit: Unit
    period: float
    checks: int
    standby_interval: float


class _Event(NamedTuple):
    hour: float
    """Of its start, counted from the start date."""
    unit: str
    kind: str
    duration: float


def add_calendar(outcome: Outcome, problem: InspectionProblem) -> None:
    """Every unit is as new at the start date. A replacement's date holds only if no failure comes first."""
    if problem.start_date is None:
        return
    columns = (outcome.rows[key].tolist() for key in ("period", "checks", "standby_interval"))
    plans = [_Plan(*fields) for fields in zip(problem.units, *columns, strict=True)]
    plans = [plan for plan in plans if not math.isnan(plan.period)]  # the others run to failure

    longest_period = max((plan.period for plan in plans), default=0.0)
    span = problem.calendar_span or min(max(YEAR, longest_period), _DEFAULT_SPAN_MAX)
    events_per_hour = sum((plan.checks + 1) / plan.period for plan in plans)
    if events_per_hour * span > EVENTS_MAX:
        span = EVENTS_MAX / events_per_hour
        outcome.notes.append(Note("calendar_cut", events=EVENTS_MAX, span=span))

    events = sorted(event for plan in plans for event in _events(plan, span))
    midnight = datetime.datetime.combine(problem.start_date, datetime.time())
    outcome.tables["calendar"] = {
        "start": [midnight + datetime.timedelta(minutes=round(event.hour * 60)) for event in events],
        "name": [event.unit for event in events],
        "event": [event.kind for event in events],
        "duration": [event.duration for event in events],
    }


def _events(plan: _Plan, span: float) -> Iterator[_Event]:
    """Those that start within the span. The check j starts j·h + (j − 1)·check_time into its cycle."""
    unit = plan.unit
    overhaul_time = unit.inspection_time + unit.restoration_time
    if unit.regime == "age_replacement":
        cycle_length = plan.period + overhaul_time  # a part does not age while it is being replaced
        cycle = [_Event(plan.period, unit.name, unit.regime, overhaul_time)]
    else:
        cycle_length = plan.period
        cycle = [
            _Event(j * plan.standby_interval + (j - 1) * unit.check_time, unit.name, "check", unit.check_time)
            for j in range(1, plan.checks + 1)
        ]
        cycle.append(_Event(plan.period - overhaul_time, unit.name, unit.regime, overhaul_time))
    for number in range(math.ceil(span / cycle_length)):
        for event in cycle:
            hour = number * cycle_length + event.hour
            if hour <= span:
                yield _Event(hour, event.unit, event.kind, event.duration)
