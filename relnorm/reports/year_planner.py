"""A levelled calendar as units by weeks."""

import datetime
import itertools

import numpy as np

from relnorm.reports.plots import CrewName, YearPlanner
from relnorm.text import Language
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.schema.problem import Problem
from relnorm_optimize.outcome import Columns, Outcome

_WEEK = datetime.timedelta(weeks=1)


def weekly_loads(
    calendar: Columns, crews: Columns, first_monday: datetime.date, weeks: int
) -> dict[CrewName, list[float]]:
    """From the tables `calendar` and `trade_load`."""
    loads = {crew: [0.0] * weeks for crew in zip(crews["trade"], crews["outage"], strict=True)}
    blank = [None] * len(calendar["start"])
    columns = (calendar.get(key, blank) for key in ("start", "duration", "crew", "trade", "outage"))
    for start, hours, people, trade, outage in zip(*columns, strict=True):
        own = next(each for each in ((trade, outage), (trade, None), (None, None)) if each in loads)
        loads[own][(start.date() - first_monday) // _WEEK] += hours * people
    return loads


def crew_label(crew: CrewName, language: Language) -> str:
    trade, outage = crew[0] or language.say("no_trade"), crew[1]
    return language.say("in_outage", trade=trade, outage=outage) if outage else trade


def year_planner_of(problem: Problem, outcome: Outcome) -> YearPlanner | None:
    """Weeks begin on Monday. The units stand in the order of their rows."""
    if not isinstance(problem, InspectionProblem) or "crew_load" not in outcome.tables:
        return None
    calendar, days = outcome.tables["calendar"], outcome.tables["crew_load"]
    first_monday = days["date"][0] - datetime.timedelta(days=days["date"][0].weekday())
    load = [0.0] * ((days["date"][-1] - first_monday) // _WEEK + 1)
    for date, hours in zip(days["date"], days["daily_load"], strict=True):
        load[(date - first_monday) // _WEEK] += hours

    has_jobs = ~np.isnan(outcome.rows["period"])  # a loop has none, nor has a part that runs to failure
    names = [name for unit in itertools.compress(problem.units, has_jobs) for name in unit.unit_names]
    row_of, jobs = {name: row for row, name in enumerate(names)}, dict[tuple[int, int], list[str]]()
    for start, name, kind, day in zip(*(calendar[key] for key in ("start", "name", "event", "job_day")), strict=True):
        kinds = jobs.setdefault((row_of[name], (start.date() - first_monday) // _WEEK), [])
        if day == 1 or kind not in kinds:
            kinds.insert(len(kinds) if kind == "check" else 0, kind)
    mondays = [first_monday + week * _WEEK for week in range(len(load))]
    crews = outcome.tables.get("trade_load")
    trades = weekly_loads(calendar, crews, first_monday, len(load)) if crews else {}
    return YearPlanner("plot_year_planner", names, mondays, jobs, load, trades)
