"""A levelled calendar as a result: the times of its jobs, each crew's load, and what it achieves."""

import math
from collections import defaultdict

import numpy as np

from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.calendar.crew import Crew, Workdays
from relnorm_formulations.inspection.calendar.rota import Booking
from relnorm_formulations.inspection.calendar.scheduled import JUDGED_TO, Timeline, scheduled_down
from relnorm_formulations.inspection.loops import below_their_floors
from relnorm_formulations.inspection.upkeep import LOSSES
from relnorm_formulations.inspection.working_time import public_holidays
from relnorm_formulations.limits import keeps
from relnorm_formulations.reliability.probability import probability_of, risk_of
from relnorm_formulations.schema.units import DAY
from relnorm_optimize.jobs.inspection.calendar.booking import Schedule
from relnorm_optimize.jobs.inspection.calendar.job_list import Line
from relnorm_optimize.jobs.inspection.calendar.levelling import LevellingDiary
from relnorm_optimize.outcome import Outcome


def with_times(schedule: Schedule, workdays: Workdays) -> list[Line]:
    """Within a crew's day, overdue work is first, and then the longest."""
    by_day = defaultdict[tuple[Crew, int], list[Line]](list)
    for booking in schedule.bookings():
        crew = workdays.crew_of(booking.job)
        for number, (day, hours) in enumerate(booking.days, 1):
            by_day[crew, day].append(Line(DAY * day + min(workdays.shift.start, DAY - hours), booking, number, hours))
    lines = []
    for (crew, _), own in by_day.items():
        own.sort(key=lambda line: (line.booking.cause != "overdue", -line.booking.job.duration, _name(line)))
        starts = workdays.start_times(crew, [(line.hours, line.booking.job.member.unit.crew) for line in own])
        lines += [line._replace(hour=line.hour + start) for start, line in zip(starts, own, strict=True)]
    return sorted(lines, key=lambda line: (line.hour, line.booking.cause != "overdue", _name(line)))


def _name(line: Line) -> str:
    return line.booking.job.member.name


def add_load(outcome: Outcome, lines: list[Line], diary: LevellingDiary) -> None:
    rota, workdays, problem = diary.rota, diary.workdays, diary.workdays.problem
    load = defaultdict[Crew, defaultdict[int, float]](lambda: defaultdict(float))
    for line in lines:
        job = line.booking.job
        load[workdays.crew_of(job)][int(line.hour // DAY)] += line.hours * job.member.unit.crew
    crews, overtime = sorted(load, key=lambda crew: (crew.outage or "", crew.trade or "")), rota.overtime_by_day()
    days = sorted(set(workdays.days[: workdays.in_span]).union(*load.values()))
    daily = np.array([[load[crew].get(day, 0.0) for day in days] for crew in crews]).reshape(-1, len(days))
    over = np.array([[overtime.get((crew, day), 0.0) for day in days] for crew in crews]).reshape(daily.shape)
    dates = list(map(workdays.date, days))
    outcome.tables["crew_load"] = {"date": dates, "daily_load": daily.sum(axis=0), "overtime": over.sum(axis=0)}
    outcome.summary["peak_load"] = daily.sum(axis=0).max()
    if problem.crew_hours_per_day or problem.trades:
        outcome.summary["overtime"] = over.sum()

    totals, weeks = [], list(map(workdays.week, days))
    for crew, own, short in zip(crews, daily, over, strict=True):
        weekly, weekly_short = np.bincount(weeks, own), np.bincount(weeks, short)
        figures = {"total_load": own.sum(), "peak_load": own.max(), "peak_week": weekly.max()}
        limits = {"hours_per_day": crew.day_limit, "hours_per_week": crew.week_limit}
        totals.append({"trade": crew.trade, "outage": crew.outage, **figures, **limits, "overtime": short.sum()})
        hours, first = short.sum(), dates[int(np.argmax(short > 0))]
        if hours and crew.outage:
            outcome.warn("outage_short", outage=crew.outage, trade=crew.trade, hours=hours, work=own.sum())
        elif hours and crew.trade:
            count = np.count_nonzero(weekly_short)
            outcome.warn("trade_short", trade=crew.trade, hours=hours, weeks=count, first=first, work=own.sum())
        elif hours:
            figures = {"hours": hours, "days": np.count_nonzero(short), "peak": own.max(), "limit": crew.day_limit}
            outcome.warn("crew_short", **figures, work=own.sum(), capacity=crew.day_limit * workdays.in_span)
    if any(crew.trade for crew in crews):
        outcome.add_table("trade_load", totals)

    clashing = {owner for (owner, _), jobs in rota.taken.items() if jobs > 1}
    names = (line.booking.job.member.unit.name for line in lines if line.booking.job.owner in clashing)
    outcome.warn("calendar_clash", names=list(dict.fromkeys(names)))
    dropped = diary.checks_dropped
    outcome.warn("checks_dropped", count=sum(dropped.values()), names=[each.name for each in dropped])
    year = workdays.first_day.year
    for code in problem.holidays:
        if isinstance(code, str) and not public_holidays(code, range(year, year + 1)):
            outcome.warn("no_public_holidays", code=code, year=str(year))


def add_scheduled(outcome: Outcome, planner: Planner, schedule: Schedule, lines: list[Line]) -> None:
    """A part that runs to failure has no jobs, and keeps the plan's figure."""
    problem, by_row = planner.problem, defaultdict[int, list[Timeline]](list)
    spans: dict[Booking, list[float]] = {}
    for line in lines:
        spans.setdefault(line.booking, [line.hour, 0.0])[1] = line.hour + line.hours
    for member, own in schedule.inspections.items():
        inspections = np.array([spans.get(each) or [each.start, each.start + member.job_time] for each in own])
        checks = np.reshape([spans[each] for each in schedule.checks[member]], (-1, 2))
        others = np.add.outer(schedule.other_checks[member], [0.0, member.unit.check_time])
        ends = [0, 0] if member.unit.available_in_test else [0, 1]  # its jobs then stop it for no time
        by_row[member.row].append(Timeline(member, inspections[:, ends], np.vstack([checks, others])[:, ends]))
    down = np.nansum([outcome.rows[name] for name in LOSSES], axis=0)
    for row, scheduled in scheduled_down(planner, by_row, schedule.span).items():
        down[row] = scheduled
    risk = math.fsum(risk_of(down).tolist())
    outcome.rows["scheduled_availability"] = np.where(np.isnan(outcome.rows["availability"]), np.nan, 1 - down)
    outcome.summary["scheduled_availability"] = probability_of(risk)
    allowed = problem.target_risk
    if allowed is not None and not keeps(risk * (1 - JUDGED_TO), allowed):
        outcome.warn("calendar_misses_target", scheduled=probability_of(risk), target=probability_of(allowed))
    outcome.warn("calendar_below_floor", names=below_their_floors(problem, down * (1 - JUDGED_TO)))
