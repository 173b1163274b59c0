"""A whole case in one workbook: a sheet of settings, and a sheet for each table."""

from pathlib import Path
from typing import Any

from formulations.faults import CaseError, Fault
from formulations.schema import Problem
from relnorm.reading.cells import Numbers, as_text, tidy, unit_factor
from relnorm.reading.grids import Grid
from relnorm.reading.headers import Headers, language_of, normal, spellings
from relnorm.reading.text_files import refuse

_SHEET_NAMES = ("settings", "case", "налаштування", "параметри", "настройки", "параметры")
_KIND_KEYS = ("kind", "вид задачі", "вид задачи")
_UNIT_TITLES = ("unit", "units", "одиниця", "единица")


def sheet_for(table: str, grids: list[Grid]) -> Grid | None:
    return next((grid for grid in grids if normal(grid.sheet) in spellings((table,))), None)


class SettingsSheet:
    """Each row has a key and, to its right, a value. Whatever stands above the first known key is a title."""

    def __init__(self, grids: list[Grid], path: Path) -> None:
        named = [grid for grid in grids if normal(grid.sheet) in _SHEET_NAMES]
        for grid in named or grids:
            for index, row in enumerate(grid.rows[:200]):
                for at, cell in enumerate(row[:-1]):
                    if normal(cell) in _KIND_KEYS and (named or not any(normal(other) == "name" for other in row)):
                        self.grid, self.column, self.kind = grid, at, as_text(row[at + 1])
                        self.places = {"kind": grid.where(index, at + 1)}
                        return
        remedy = 'add a sheet "settings" with a row "kind", as `relnorm new KIND case.xlsx` does, or name this file as a table in a TOML case'
        raise refuse(path, f"is not a case: {remedy}")

    def settings(self, problem: type[Problem], own_keys: tuple[str, ...]) -> dict[str, Any]:
        """`own_keys` are the keys about reading, which the problem does not have."""
        grid, headers, found = self.grid, Headers(problem, {}), dict[str, Any]()
        rows = [(index, [*row[self.column :], "", ""]) for index, row in enumerate(grid.rows)]
        stated = {normal(row[0]): as_text(row[1]) for _, row in rows}
        language = stated.get("language") or language_of(row[0] for _, row in rows)
        has_units = any(normal(row[2]) in _UNIT_TITLES for _, row in rows)
        for index, (title, value, unit, *_) in rows:
            key, header = tidy(str(title)), headers.match(title)
            group, _, inner = key.partition(".")
            if not key or normal(value) == "" or normal(key) in _KIND_KEYS or normal(unit) in _UNIT_TITLES:
                continue
            place = grid.where(index, self.column + 1)
            if inner and group.casefold() in ("limits", "columns"):
                found.setdefault(group.casefold(), {})[inner] = value
                continue
            if (
                header is None
                and normal(key) not in own_keys
                and index < 10
                and not found
                and normal(value) in ("value", "значення", "значение")
            ):
                continue
            field = header.field if header else key.casefold()
            if field in found:
                raise CaseError([Fault(field, "is given twice: keep one row", place=place)])
            unit = (header and header.unit) or (tidy(str(unit)) if has_units else "")
            dimension = headers.dimension(field) if header else None
            if dimension and unit and (index, self.column + 1) not in (grid.percents or ()):
                try:
                    factor = unit_factor(unit, dimension, language)
                except ValueError as error:
                    raise CaseError([Fault(field, str(error), place=place)]) from None
                value = (
                    value
                    if factor == 1
                    else Numbers(dimension, factor, stated.get("decimal"), language=language).read(value)
                )
            found[field], self.places[field] = value, place
        return found | ({"language": language} if language else {})
