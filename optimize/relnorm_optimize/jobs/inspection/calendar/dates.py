"""The dates of a plan's inspections and checks."""

import itertools
import math

import numpy as np

from relnorm_formulations.errors import refuse
from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.calendar.crew import Workdays
from relnorm_formulations.inspection.calendar.dates import DATED_MAX, date_at
from relnorm_formulations.inspection.calendar.due import GRACE, Chain, chains_of
from relnorm_formulations.inspection.calendar.issued import issued_by_name, issued_end
from relnorm_formulations.inspection.calendar.kept import FIRST_DAYS, changed
from relnorm_formulations.inspection.calendar.members import Member, breaks, members_of
from relnorm_formulations.inspection.calendar.rota import Booking
from relnorm_formulations.inspection.calendar_tables import Outage
from relnorm_formulations.inspection.plans import Plans
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.units import DAY, YEAR
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.inspection.calendar.booking import Schedule
from relnorm_optimize.jobs.inspection.calendar.diary import Diary
from relnorm_optimize.jobs.inspection.calendar.job_list import Line, job_table
from relnorm_optimize.jobs.inspection.calendar.reissue import add_calendar_changes, job_ids
from relnorm_optimize.outcome import Outcome

EVENTS_MAX = 200_000
"""A calendar with more events is cut short, so that it can still be written and opened."""
UNITS_MAX = 20_000
_DEFAULT_SPAN_MAX = 100 * YEAR
"""By default a calendar covers a year or the longest period, but no more than this."""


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
    issued, frozen_until = problem.derived(issued_by_name), issued_end(problem)
    members = members_of(planner, plans, issued)
    span, chains = _span(outcome, problem, members), chains_of(problem, plans, members)
    changes = {member: changed(planner, member) for member in members}
    if problem.is_levelled and chains:
        from relnorm_optimize.jobs.inspection.calendar.levelling import levelled
        from relnorm_optimize.jobs.inspection.calendar.worked_calendar import add_load, add_scheduled, with_times

        seconds = control.remaining if math.isfinite(control.remaining) else None
        own = Control(time_limit=seconds, interrupt=control.interrupt)  # HiGHS levels, whatever solver proved the plan
        schedule, diary = levelled(chains, Workdays(problem, span), changes, frozen_until, own)
        lines = with_times(schedule, diary.workdays)
        outcome.tables["calendar"] = job_table(problem, lines, is_levelled=True)
        _warn_of_dates(outcome, schedule)
        add_load(outcome, lines, diary)
        add_scheduled(outcome, planner, schedule, lines)
    else:
        schedule = Schedule(chains, Diary(span, frozen_until), changes)
        bookings = sorted(schedule.bookings(), key=lambda each: (each.start, each.job.member.name, each.job.kind))
        lines = [Line(each.start, each, 1, each.job.duration) for each in bookings]
        outcome.tables["calendar"] = job_table(problem, lines, is_levelled=False)
        _warn_of_dates(outcome, schedule)
    ids = job_ids(problem, schedule)
    outcome.tables["calendar"]["job_id"] = [ids[line.booking] for line in lines]
    if issued:
        add_calendar_changes(outcome, problem, schedule, ids)
    if problem.is_levelled or any(member.renewed is not None for member in members):
        hours = np.full(len(planner.units), np.inf)
        np.minimum.at(hours, [each.row for each in members], [schedule.inspections[each][0].start for each in members])
        outcome.rows["next_date"] = [date_at(problem, hour) if hour < DATED_MAX else None for hour in hours.tolist()]


def _span(outcome: Outcome, problem: InspectionProblem, members: list[Member]) -> float:
    longest_period = 0.0 if problem.is_levelled else max((member.period for member in members), default=0.0)
    span = problem.calendar_span or min(max(YEAR, longest_period), _DEFAULT_SPAN_MAX)
    shift = problem.shift.length if problem.is_levelled else math.inf  # a long job is then an event on each day
    events_per_hour = sum(
        max(member.checks / member.period, 1 / member.check_limit) * (1 + member.unit.check_time // shift)
        + (1 + member.job_time // shift) / min(member.period, member.period_limit)
        for member in members
    )
    if events_per_hour * span > EVENTS_MAX:
        span = EVENTS_MAX / events_per_hour
        outcome.warn("calendar_cut", events=EVENTS_MAX, span=span)
    return span


def _warn_of_dates(outcome: Outcome, schedule: Schedule) -> None:
    """Of each limit that some gap breaks, of what is overdue, and of the units that are out of step with an outage."""
    inspections, checks = schedule.inspections, schedule.checks
    past, in_outage, no_day = list[str](), list[str](), list[str]()
    for chain, member in ((own, member) for own in schedule.chains for member in own.members):
        starts, others = [each.start for each in inspections[member]], schedule.other_checks[member]
        every = sorted([*starts, *(each.start for each in checks[member]), *others[others > 0].tolist()])
        late = _last_broken(member.period_limit, [member.cycle.last, *starts], schedule.span)
        late_check = _last_broken(member.check_limit, [member.last_job, *every], schedule.span)
        if late is not None and chain.first_visit is not None:
            in_outage.append(member.name)
        elif deadlines := [each for each in (late, late_check) if each is not None]:
            (past if max(deadlines) < 0 else no_day).append(member.name)
    outcome.warn("limit_already_passed", names=past)
    outcome.warn("limit_before_outage", names=in_outage)
    outcome.warn("limit_on_days_off", names=no_day)
    outcome.warn("overdue", names=[each.name for each, own in inspections.items() if _is_first(each.cycle.due, own)])
    outcome.warn("check_overdue", names=[each.name for each, own in checks.items() if _is_first(each.check_due, own)])
    outcome.warn("outage_for_one", names=[member.name for member in schedule.alone])
    for chain in schedule.chains:
        if chain.outage:
            firsts = [inspections[each][0] for each in chain.members if each not in schedule.alone]
            firsts = [each for each in firsts if each.cause != "overdue"]
            _warn_of_outage(outcome, chain, chain.outage, firsts, schedule.span)


def _warn_of_outage(outcome: Outcome, chain: Chain, outage: Outage, firsts: list[Booking], span: float) -> None:
    members = {each.job.member: each.start for each in firsts if each.days or each.job.member.cycle.due < span}
    off = {each: (start - each.cycle.due) / chain.base for each, start in members.items() if each.renewed is not None}
    outcome.warn("outage_late", names=[each.name for each, by in off.items() if by > GRACE / 2], outage=outage.name)
    if chain.first_visit is None:
        outcome.warn("outage_early", names=[each.name for each, by in off.items() if by < -GRACE], outage=outage.name)
    elif over := {each.name: hours for each in members if (hours := each.job_time - DAY * outage.days) > 0}:
        outcome.warn("outage_too_short", names=list(over), outage=outage.name, hours=max(over.values()))


def _is_first(due: float, jobs: list[Booking]) -> bool:
    """Whether one of them is done first as it is overdue, or was issued for the first days anyway."""
    return due < 0 and any(each.cause == "overdue" or (each.issued and each.start < FIRST_DAYS) for each in jobs)


def _last_broken(limit: float, starts: list[float], span: float) -> float | None:
    """The last deadline within the calendar, or before it, that a job misses."""
    gaps = itertools.pairwise(starts) if limit < span - starts[0] else ()
    return max(
        (last + limit for last, start in gaps if last + limit + DAY <= span and breaks(limit, last, start)),
        default=None,
    )
