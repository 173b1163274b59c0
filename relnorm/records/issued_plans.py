"""The `baseline` of an inspection case: the plan and the calendar that were issued."""

import datetime
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from relnorm.reading.json_results import result_in_json
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.sheets import sheet_named
from relnorm.reading.sources import Source
from relnorm.reading.table import are_records, is_given
from relnorm.reading.table_reader import Reader
from relnorm.records.origin import Origin
from relnorm_formulations.errors import CaseError, InputError, refuse
from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.calendar.issued import JobIds
from relnorm_formulations.inspection.calendar_tables import IssuedJob
from relnorm_formulations.inspection.plans import RUN_TO_FAILURE
from relnorm_formulations.inspection.policies.policy import Policy
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.inspection.tables import PRESENT, Unit
from relnorm_formulations.messages import Message, Place, message_of
from relnorm_formulations.schema.dates import Date, as_date
from relnorm_formulations.schema.fields import PositiveCount
from relnorm_formulations.schema.rows import Row, as_dict

_TRIFLE = 0.05
"""A change to an issued plan must save this share of the row's yearly cost, unless the row says how much."""
_REMEDY = Message("give a result of solve or evaluate for a maintenance plan")

Records = list[dict[str, Any]]


class Issue(NamedTuple):
    plans: Records
    jobs: Records
    days: Records
    """Those that a levelled calendar covers."""
    first_day: object


class _Job(IssuedJob):
    job_day: PositiveCount = 1


class _Day(Row):
    date: Date


def read_issue(path: Path) -> Issue:
    return _in_json(path) if path.suffix.casefold() == ".json" else _on_sheets(path)


def _in_json(path: Path) -> Issue:
    """A plan that misses some floor may well have been issued, so its status does not matter."""
    stored = result_in_json(path, "inspection")
    try:
        jobs, days = (stored.get("tables", {}).get(name, []) for name in ("calendar", "crew_load"))
        first_day = stored.get("inputs", {}).get("settings", {}).get("start_date")
    except AttributeError:
        jobs = days = first_day = None
    if not (are_records(jobs) and are_records(days)):
        raise refuse(path, "is not a result: {remedy}", remedy=_REMEDY)
    return Issue(stored["rows"], jobs, days, first_day)


def _on_sheets(path: Path) -> Issue:
    reader = Reader()

    def records(table: str, record: type[Row]) -> Records:
        grid = sheet_named(table, reader.library.books.get(path, []))
        if table != "units" and (grid is None or len(grid.rows) < 2):
            return []
        grids = [grid] if grid else None
        found = reader.read(Source(table, path), Headers(record, {}), lambda usual, _: usual, grids)
        lines, section = found.records(), found.sections[0]
        for column in filter(None, map(section.column_of, ("start", "date"))):  # as they stand, with their times
            for line, row in zip(lines, section.rows, strict=False):
                line[column.field or ""] = section.grid.cell(row, column.index)
        return lines

    plans = records("units", Unit)
    if not any("period" in plan for plan in plans):
        raise refuse(path, "has no periods: {remedy}", remedy=_REMEDY)
    settings = sheet_named("settings", reader.library.books.get(path, []))
    first_day = next((row[1] for row in settings.rows if row[:1] == ["start_date"]), None) if settings else None
    return Issue(plans, records("calendar", _Job), records("crew_load", _Day), first_day)


def with_issue(problem: InspectionProblem, path: Path, origin: Origin) -> InspectionProblem:
    """The issued plan becomes the present one, of the rows that it has."""
    issue, account = read_issue(path), origin.account
    plans = {text_of(plan.get("name")): plan for plan in issue.plans}
    if plans.keys().isdisjoint(problem.names):
        raise refuse(path, "has none of this case's rows: give an earlier result of the same system")
    rows = [
        as_dict(unit) | (_as_present(plans[unit.name], policy) if unit.name in plans else {})
        for unit, policy in zip(problem.units, problem.policies, strict=True)
    ]
    try:
        calendar = _calendar(problem, issue) if problem.start_date else {}
        problem = problem.replace(units=rows, **calendar)
    except (CaseError, ValueError) as error:
        why = error.errors[0].message if isinstance(error, CaseError) else message_of(error)
        field = error.errors[0].field if isinstance(error, CaseError) else "start"
        raise CaseError([InputError(field, why, place=Place(str(path)))]) from None
    if problem.start_date and not issue.jobs:
        account.warn("baseline_no_calendar", place=path.name)
    account.warn("baseline_has_more", place=path.name, names=sorted(plans.keys() - set(problem.names)))
    account.assume("baseline_plan", place=path.name, share=_TRIFLE)
    return _with_change_costs(problem, set(plans))


def _as_present(plan: dict[str, Any], policy: Policy) -> dict[str, object]:
    """Nothing, if the row's policy could not have that plan."""
    stated = {field: value for field in PRESENT if is_given(value := plan.get(field)) and value}
    if (stated.get("checks") and not policy.has_checks) or not ("period" in stated or policy.failure_shows):
        return {}
    if "check_interval" in stated:
        stated.pop("checks", None)
    return {present: stated.get(field) for field, present in PRESENT.items()} | {
        "present_period": stated.get("period", RUN_TO_FAILURE)
    }


def _calendar(problem: InspectionProblem, issue: Issue) -> dict[str, object]:
    """A result from before there were job IDs gets those that its calendar file went by."""
    if not issue.jobs:
        return {"issued_jobs": None, "issued_until": None}
    ids = JobIds(as_date(issue.first_day or issue.jobs[0].get("start")), set())
    jobs, last_id = [], dict[tuple[str, str], str]()
    for job in issue.jobs:
        own = {key: value for key in IssuedJob.model_fields if is_given(value := job.get(key))}
        own["start"], own["start_hour"] = as_date(job.get("start")), _hour_of(job.get("start"))
        if "job_id" not in own:
            key = text_of(own.get("name")), text_of(own.get("event"))
            if job.get("job_day", 1) == 1 or key not in last_id:
                last_id[key] = ids.new(*key)
            own["job_id"] = last_id[key]
        jobs.append(own)
    if not issue.days:
        return {"issued_jobs": jobs, "issued_until": None}
    day = datetime.timedelta(days=1)
    next_working_day = next(problem.days_at_work(as_date(issue.days[-1].get("date")) + day))
    return {"issued_jobs": jobs, "issued_until": next_working_day - day}


def _hour_of(start: object) -> float:
    clock = re.search(r"(\d\d):(\d\d)", str(start))
    return int(clock[1]) + int(clock[2]) / 60 if clock else 0.0


def _with_change_costs(problem: InspectionProblem, issued: set[str]) -> InspectionProblem:
    rows = [
        row
        for row, unit in enumerate(problem.units)
        if unit.name in issued and unit.present_period is not None and not unit.given("change_cost")
    ]
    if not rows or not problem.priced:
        return problem
    planner = Planner(problem)
    costs = dict(zip(rows, planner.figures(planner.present.take(np.array(rows)))["cost"].tolist(), strict=True))
    return problem.replace(
        units=[
            as_dict(unit) | ({"change_cost": round(_TRIFLE * costs[row], 2)} if row in costs else {})
            for row, unit in enumerate(problem.units)
        ]
    )
