"""The dates of a plan's inspections and checks."""

import datetime
import math
from typing import NamedTuple

import numpy as np

from relnorm_formulations.errors import refuse
from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.calendar.due import (
    Chain,
    Member,
    chains_of,
    check_hours,
    inspections_by_member,
    members_of,
)
from relnorm_formulations.inspection.plans import Plans
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.units import YEAR
from relnorm_optimize.control import Control
from relnorm_optimize.outcome import Outcome

EVENTS_MAX = 200_000
"""A calendar with more events is cut short, so that it can still be written and opened."""
UNITS_MAX = 20_000
_DEFAULT_SPAN_MAX = 100 * YEAR
"""By default a calendar covers a year or the longest period, but no more than this."""
_DATED_MAX = 1_000 * YEAR
"""A job any later gets no date."""


class _Event(NamedTuple):
    hour: float
    """Of its start, counted from the start date."""
    unit: str
    kind: str
    duration: float


def add_calendar(outcome: Outcome, planner: Planner, plans: Plans, control: Control) -> None:
    """A replacement's date holds only if no failure comes first."""
    problem = planner.problem
    if problem.start_date is None:
        return
    if planner.count.sum() > max(UNITS_MAX, len(planner.units)):
        message = Message(
            "asks for a calendar of more than {most:,} counted units: remove it, or split the case", most=UNITS_MAX
        )
        raise refuse("start_date", message)
    members = members_of(planner, plans)
    span, chains = _span(outcome, problem, members), chains_of(problem, plans, members)
    midnight = datetime.datetime.combine(problem.start_date, datetime.time())
    outcome.warn("overdue", names=[member.name for member in members if member.due < 0])
    if problem.is_levelled and chains:
        from relnorm_optimize.jobs.inspection.worked_calendar import add_levelled_calendar

        first_inspections = add_levelled_calendar(outcome, planner, chains, span, control)
    else:
        first_inspections = _add_round_the_clock(outcome, chains, span, midnight)
    if problem.is_levelled or any(unit.last_inspected or unit.age is not None for unit in planner.units):
        hours = np.full(len(planner.units), np.inf)
        np.minimum.at(hours, [member.row for member in first_inspections], list(first_inspections.values()))
        outcome.rows["next_date"] = [
            (midnight + datetime.timedelta(hours=hour)).date() if hour < _DATED_MAX else None for hour in hours.tolist()
        ]


def _span(outcome: Outcome, problem: InspectionProblem, members: list[Member]) -> float:
    longest_period = 0.0 if problem.is_levelled else max((member.period for member in members), default=0.0)
    span = problem.calendar_span or min(max(YEAR, longest_period), _DEFAULT_SPAN_MAX)
    shift = problem.shift.length if problem.is_levelled else math.inf  # a long job is then an event on each day
    events_per_hour = sum(
        (member.checks * (1 + member.unit.check_time // shift) + 1 + member.job_time // shift) / member.period
        for member in members
    )
    if events_per_hour * span > EVENTS_MAX:
        span = EVENTS_MAX / events_per_hour
        outcome.warn("calendar_cut", events=EVENTS_MAX, span=span)
    return span


def _add_round_the_clock(
    outcome: Outcome, chains: list[Chain], span: float, midnight: datetime.datetime
) -> dict[Member, float]:
    """Each job when it is due. Returns the hour of each unit's first inspection."""
    events, first_inspections = [], {}
    for chain in chains:
        horizon = max(span, chain.anchor) + 2 * max(member.cycle_length for member in chain.members)
        for member, inspections in inspections_by_member(chain.visits(horizon)).items():
            first_inspections[member] = inspections[0]
            events += [_Event(hour, member.name, member.policy.name, member.job_time) for hour in inspections]
            checks = check_hours(member, inspections[: 1 + np.searchsorted(inspections, span, side="right")])
            checks = checks[(checks >= 0) & (checks <= span)]
            events += [_Event(hour, member.name, "check", member.unit.check_time) for hour in checks.tolist()]
    events = sorted(event for event in events if event.hour <= span)
    outcome.tables["calendar"] = {
        "start": [midnight + datetime.timedelta(minutes=round(event.hour * 60)) for event in events],
        "name": [event.unit for event in events],
        "event": [event.kind for event in events],
        "duration": [event.duration for event in events],
    }
    return first_inspections
