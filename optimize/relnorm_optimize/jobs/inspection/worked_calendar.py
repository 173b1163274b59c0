"""A levelled calendar as a result: its jobs with their times, each day's load, and what it achieves."""

import datetime
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.calendar.crew import Crew, Piece
from relnorm_formulations.inspection.calendar.due import Chain, Member
from relnorm_formulations.inspection.calendar.scheduled import Timeline, scheduled_down
from relnorm_formulations.inspection.loops import below_their_floors
from relnorm_formulations.inspection.upkeep import LOSSES
from relnorm_formulations.inspection.working_time import public_holidays
from relnorm_formulations.limits import keeps
from relnorm_formulations.reliability.probability import probability_of, risk_of
from relnorm_formulations.schema.units import DAY
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.inspection.levelling import Levelled, levelled
from relnorm_optimize.outcome import Columns, Outcome

_JUDGED_TO = 1e-6
"""A calendar that moves nothing repeats the plan's figures to this share, the error of its quadrature."""


class _Worked(NamedTuple):
    """One piece of a job, at its time."""

    hour: float
    day: int
    task: int
    piece: Piece


def add_levelled_calendar(
    outcome: Outcome, planner: Planner, chains: list[Chain], span: float, control: Control
) -> dict[Member, float]:
    """Returns the hour of each unit's first inspection."""
    crew = Crew(planner.problem, span)
    seconds = control.remaining if math.isfinite(control.remaining) else None
    # HiGHS levels, whatever solver proved the plan, and is not counted.
    found = levelled(chains, crew, Control(time_limit=seconds, interrupt=control.interrupt))
    worked = _with_times(found, crew)
    timelines = _timelines(found, worked)
    outcome.tables["calendar"] = _jobs(found, worked, crew)
    _add_load(outcome, worked, crew)
    _add_scheduled(outcome, planner, timelines, span)
    outcome.warn("calendar_clash", names=_clashing(worked))
    dropped = found.checks_dropped
    outcome.warn("checks_dropped", count=sum(dropped.values()), names=[each.name for each in dropped])
    for code in planner.problem.holidays:
        if isinstance(code, str) and not public_holidays(code, range(crew.first_day.year, crew.first_day.year + 1)):
            outcome.warn("no_public_holidays", code=code, year=str(crew.first_day.year))
    return {timeline.member: float(timeline.inspections[:, 0].min()) for timeline in timelines}


def _with_times(found: Levelled, crew: Crew) -> list[_Worked]:
    """Within a day, overdue work is first, and then the longest."""
    by_day = defaultdict[int, list[tuple[int, Piece]]](list)
    for number, task in enumerate(found.tasks):
        for piece in found.profiles[task.profile]:
            by_day[task.day + piece.day].append((number, piece))
    worked = []
    for day, own in sorted(by_day.items()):
        own.sort(key=lambda pair: (not found.tasks[pair[0]].is_overdue, -pair[1].job.duration, pair[1].job.member.name))
        starts = crew.start_times([piece for _, piece in own])
        worked += [_Worked(crew.starts[day] + start, day, *pair) for start, pair in zip(starts, own, strict=True)]
    return sorted(worked, key=lambda each: each.hour)


def _timelines(found: Levelled, worked: list[_Worked]) -> list[Timeline]:
    spans: dict[tuple[int, Member, bool], list[float]] = {}
    for each in worked:
        spans.setdefault((each.task, *each.piece.job), [each.hour, 0.0])[1] = each.hour + each.piece.hours
    jobs = defaultdict[tuple[Member, bool], list[list[float]]](list)
    for (_, member, is_check), own in spans.items():
        jobs[member, is_check].append(own)

    def times(member: Member, is_check: bool, outside: Floats | list[float]) -> Floats:
        duration = member.unit.check_time if is_check else member.job_time
        return np.vstack([np.reshape(jobs[member, is_check], (-1, 2)), np.add.outer(outside, [0.0, duration])])

    return [
        Timeline(member, times(member, False, later), times(member, True, checks))
        for member, (later, checks) in found.outside.items()
    ]


def _jobs(found: Levelled, worked: list[_Worked], crew: Crew) -> Columns:
    """A job that takes several days has a row for each. An inspection is due a period after the one before."""
    midnight = datetime.datetime.combine(crew.first_day, datetime.time())
    cycle_start: dict[Member, float] = {}
    due: dict[tuple[int, Member], float] = {}
    days_worked, job_days, due_dates = defaultdict[tuple[int, Member], int](int), [], []
    for each in worked:
        member, is_check = each.piece.job
        if (key := (each.task, member)) not in due:
            began = cycle_start.get(member, member.began)
            due[key] = found.tasks[each.task].hour if is_check else member.due_after(began)
            if not is_check:
                cycle_start[member] = each.hour + member.job_time
        days_worked[key] += 1
        job_days.append(days_worked[key])
        due_dates.append(crew.first_day + datetime.timedelta(days=due[key] // DAY))
    jobs = [each.piece.job for each in worked]
    table = {
        "start": [midnight + datetime.timedelta(minutes=round(each.hour * 60)) for each in worked],
        "name": [job.member.name for job in jobs],
        "event": [job.kind for job in jobs],
        "duration": [each.piece.hours for each in worked],
        "crew": [job.member.unit.crew for job in jobs],
        "job_day": job_days,
        "due": due_dates,
    }
    if crew.problem.outages:
        table["outage"] = [None if job.is_check else job.member.unit.outage for job in jobs]
    return table


def _add_load(outcome: Outcome, worked: list[_Worked], crew: Crew) -> None:
    days = np.array([each.day for each in worked], dtype=np.int64)
    load = np.bincount(days, [each.piece.work for each in worked], crew.days_in_span).astype(float)
    overtime = np.where(keeps(load, crew.limit), 0.0, load - crew.limit)
    outcome.tables["crew_load"] = {"date": crew.dates[: len(load)], "daily_load": load, "overtime": overtime}
    outcome.summary["peak_load"] = load.max()
    if math.isfinite(crew.limit):
        outcome.summary["overtime"] = overtime.sum()
    if overtime.any():
        figures = {"hours": overtime.sum(), "days": np.count_nonzero(overtime), "peak": load.max(), "limit": crew.limit}
        outcome.warn("crew_short", **figures, work=load.sum(), capacity=crew.limit * crew.days_in_span)


def _add_scheduled(outcome: Outcome, planner: Planner, timelines: list[Timeline], span: float) -> None:
    """A part that runs to failure has no jobs, and keeps the plan's figure."""
    problem, by_row = planner.problem, defaultdict[int, list[Timeline]](list)
    for timeline in timelines:
        by_row[timeline.member.row].append(timeline)
    down = np.nansum([outcome.rows[name] for name in LOSSES], axis=0)
    for row, own in scheduled_down(planner, by_row, span).items():
        down[row] = own
    risk = math.fsum(risk_of(down).tolist())
    outcome.rows["scheduled_availability"] = np.where(np.isnan(outcome.rows["availability"]), np.nan, 1 - down)
    outcome.summary["scheduled_availability"] = probability_of(risk)
    allowed = problem.target_risk
    if allowed is not None and not keeps(risk * (1 - _JUDGED_TO), allowed):
        scheduled, target = probability_of(risk), probability_of(allowed)
        advised = probability_of(allowed * min(outcome.totals["risk"] / risk, 1.0))
        outcome.warn("calendar_misses_target", scheduled=scheduled, target=target, advised=advised)
    outcome.warn("calendar_below_floor", names=below_their_floors(problem, down * (1 - _JUDGED_TO)))


def _clashing(worked: list[_Worked]) -> list[str]:
    """The rows that have two jobs of one unit, or of one redundant group, on a day."""
    seen, names = set(), dict[str, None]()
    for each in worked:
        if (key := (each.piece.job.owner, each.day)) in seen:
            names[each.piece.job.member.unit.name] = None
        seen.add(key)
    return list(names)
