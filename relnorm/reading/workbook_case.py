"""A whole case in one workbook: a sheet of settings, and a sheet for each table."""

from pathlib import Path
from typing import Any, NamedTuple

from formulations.faults import CaseError, Fault
from formulations.schema import Problem
from relnorm.reading.cells import Numbers, as_text, tidy, unit_factor
from relnorm.reading.files.formats import Grid
from relnorm.reading.files.text import refuse
from relnorm.reading.headers import Headers, language_of, normal, spellings
from relnorm.reading.tables import is_list, read_list

_SHEET_NAMES = ("settings", "case", "налаштування", "параметри", "настройки", "параметры")
_KIND_KEYS = ("kind", "вид задачі", "вид задачи")
_TITLES = (("setting", "key", "параметр"), ("value", "значення", "значение"), ("unit", "units", "одиниця", "единица"))


class Line(NamedTuple):
    key: str
    value: Any
    unit: str
    cell: tuple[int, int]
    """Where the value is."""


def sheet_for(table: str, grids: list[Grid]) -> Grid | None:
    return next((grid for grid in grids if normal(grid.sheet) in spellings((table,))), None)


def _lines(grid: Grid) -> list[Line]:
    """Keys, values and units: from the columns so headed, or else from the column with "kind" and the next one."""

    def cell(row: list[Any], at: int | None) -> Any:
        return row[at] if at is not None and at < len(row) else ""

    top = [[normal(text) for text in row[:50]] for row in grid.rows[:200]]
    headed = [[next((at for at, text in enumerate(row) if text in titles), None) for titles in _TITLES] for row in top]
    first, columns = next(((n + 1, found) for n, found in enumerate(headed) if None not in found[:2]), (0, None))
    columns = columns or next(
        ([at, at + 1, None] for row in top for at, text in enumerate(row) if text in _KIND_KEYS), None
    )
    if columns is None:
        return []
    key, value, unit = columns
    lines = [
        Line(tidy(str(cell(row, key))), cell(row, value), tidy(str(cell(row, unit))), (n, value or 0))
        for n, row in enumerate(grid.rows)
    ]
    return [line for line in lines[first:] if line.key and normal(line.value)]


class SettingsSheet:
    def __init__(self, grids: list[Grid], path: Path) -> None:
        for grid in [grid for grid in grids if normal(grid.sheet) in _SHEET_NAMES] or grids:
            lines = _lines(grid)
            if kind := next((line for line in lines if normal(line.key) in _KIND_KEYS), None):
                self.grid, self.kind, self.places = grid, as_text(kind.value), {"kind": grid.where(*kind.cell)}
                self.lines = [line for line in lines if line is not kind]
                return
        example = "as `relnorm new KIND case.xlsx` does, or name this file as a table in a TOML case"
        raise refuse(path, f'is not a case: add a sheet "settings" with a row "kind", {example}')

    def settings(self, problem: type[Problem]) -> dict[str, Any]:
        headers, found = Headers(problem, {}), dict[str, Any]()
        stated = {normal(line.key): as_text(line.value) for line in self.lines}
        language = stated.get("language") or language_of(line.key for line in self.lines)
        for key, value, unit, cell in self.lines:
            group, _, inner = key.partition(".")
            if inner and group.casefold() in ("limits", "columns"):
                found.setdefault(group.casefold(), {})[inner] = value
                continue
            header = headers.match(key)
            field, unit = (header.field, header.unit or unit) if header else (key.casefold(), "")
            self.places[field] = self.grid.where(*cell)
            if field in found:
                raise CaseError([Fault(field, "is given twice: keep one row")])
            if unit and (dimension := headers.dimension(field)) and cell not in (self.grid.percents or ()):
                try:
                    factor = unit_factor(unit, dimension, language)
                except ValueError as error:
                    raise CaseError([Fault(field, str(error))]) from None
                numbers = Numbers(dimension, factor, stated.get("decimal"), language=language)
                value = read_list(numbers, value) if is_list(problem, field) else numbers.read(value)
            found[field] = value
        return found | ({"language": language} if language else {})
