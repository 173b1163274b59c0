"""What is particular to a maintenance system's exports: which sort of list a sheet is, and so which headers it has."""

from collections.abc import Mapping

from relnorm.reading.files.grid import Grid
from relnorm.reading.notation.headers import CENSORED, Headers
from relnorm.reading.notation.spellings import CYCLE, Export, Sureness
from relnorm.reading.sheets import columns_on, fields_on
from relnorm.reading.table import Table
from relnorm.records.plant.assets import KEYS
from relnorm.records.plant.readings import ReadingLine
from relnorm.records.plant.task_lists import TaskLine
from relnorm.records.plant.work_orders import is_log
from relnorm.records.system.breakdowns import BreakdownLine
from relnorm_formulations.inspection.tables import Unit
from relnorm_formulations.schema.problem import Kind, Problem
from relnorm_formulations.schema.rows import Row

_OF_A_ROW = {"period", "present_period", "inspection_cost", "inspection_time", "replacement_cost", "check_cost"}
"""A table with one of these has a line for each failure mode already."""


def records_of_lines(problem: type[Problem]) -> dict[str, type[Row]]:
    """By table, all that a column of its files may be read as."""
    if problem.kind == Kind.ALLOCATION:
        return problem.tables() | {problem.main: BreakdownLine}
    return problem.tables() | ({"units": TaskLine, "readings": ReadingLine} if problem.takes_log() else {})


def aids_offered(table: str, record: type[Row] | None) -> list[str]:
    """What a column may be read as, beside the fields."""
    of_prices = ["price_unit", "currency"] if record and "unit_cost" in record.model_fields else []
    return [*of_prices, CENSORED] if table == "lives" else of_prices


def tables_in_files(problem: type[Problem]) -> list[str]:
    """The keys under which a case of this kind may name a file, the main table first."""
    records = [name for name, takes in (("history", problem.takes_history()), ("log", problem.takes_log())) if takes]
    main, *others = (name for name in problem.tables() if name not in problem.design_tables)
    return [main, *records, *others]


def headers_of_export(table: str, grid: Grid, mapped: Mapping[str, str], joined_to: Table | None) -> Headers | None:
    """None for a table of the case's own kind, and for a list that is joined by name."""
    if table == "readings":
        return Headers(ReadingLine, mapped, export=Export.READINGS) if joined_to is None else None
    if table != "units":
        return None
    if joined_to is None:
        return Headers(TaskLine, mapped, export=Export.TASKS) if is_task_list(grid, mapped) else None
    if CYCLE in joined_to.fields:
        return Headers(TaskLine, mapped, export=Export.ASSETS)
    return Headers(Unit, mapped, export=Export.ASSETS) if _goes_by_keys(grid, mapped, joined_to) else None


def _sureness(grid: Grid, headers: Headers) -> dict[str, Sureness]:
    """Of the surest header for each field."""
    matches = [column.match for column in columns_on(grid, headers)[0] if column.match]
    return {match.field: match.sureness for match in sorted(matches, key=lambda match: match.rank, reverse=True)}


def is_task_list(grid: Grid, mapped: Mapping[str, str]) -> bool:
    fields = _sureness(grid, Headers(TaskLine, mapped, export=Export.TASKS))
    has_tasks = {"asset", CYCLE} <= fields.keys() and not fields.keys().isdisjoint(["task", "plan_number"])
    return fields.get(CYCLE) == Sureness.MAPPED or (has_tasks and _OF_A_ROW.isdisjoint(fields))


def sort_of_export(grid: Grid) -> str:
    """What a sheet beside a list of tasks is, by its headers: "readings", "log", "join" or ""."""
    if {"unit", "date", "reading"} <= fields_on(grid, Headers(ReadingLine, {}, export=Export.READINGS)):
        return "readings"
    if is_task_list(grid, {}):
        return ""
    if is_log(grid, {}, Export.WORK):
        return "log"
    fields = fields_on(grid, Headers(TaskLine, {}, export=Export.ASSETS))
    return "join" if fields.intersection(KEYS) and len(fields) > 1 else ""


def _goes_by_keys(grid: Grid, mapped: Mapping[str, str], table: Table) -> bool:
    named = _sureness(grid, Headers(Unit, mapped)).get("name")
    keys = fields_on(grid, Headers(Unit, mapped, export=Export.ASSETS)).intersection(KEYS)
    if "asset" in keys:
        return "asset" in table.fields and named in (None, Sureness.USUAL)
    return named is None and not keys.isdisjoint(table.fields)
