"""A whole case in one workbook: a sheet of settings, and a sheet for each table."""

from pathlib import Path
from typing import Any, NamedTuple

from relnorm.reading.account import Account, Column, Line, Reason, Section, Use, places
from relnorm.reading.files.grid import Cell, Grid, count_filled, is_blank
from relnorm.reading.notation.cells import BLANKS, Numbers, as_text, is_figure, text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.money import Exchange
from relnorm.reading.notation.spellings import is_list, spellings
from relnorm.reading.notation.units import NO_UNIT, Unit, combined, is_unit, read_unit, unit_among_words
from relnorm.reading.notation.words import language_of, normal
from relnorm.reading.sources import MAPS, as_list
from relnorm.reading.values import PERCENT, unit_of_format
from relnorm_formulations.errors import CaseError, InputError, refuse
from relnorm_formulations.messages import Message, message_of
from relnorm_formulations.schema import units
from relnorm_formulations.schema.problem import Problem

_SHEET_NAMES = ("settings", "case", "налаштування", "параметри", "настройки", "параметры")
_KIND_KEYS = ("kind", "вид задачі", "вид задачи")
_TITLES = (("setting", "key", "параметр"), ("value", "значення", "значение"), ("unit", "units", "одиниця", "единица"))
_ROWS_SEARCHED, _COLUMNS_SEARCHED = 200, 50
"""The corner of a sheet in which the headers of the settings are looked for."""


class Setting(NamedTuple):
    key: str
    value: Cell
    row: int


class SettingsSheet:
    def __init__(self, grids: list[Grid], path: Path) -> None:
        visible = [grid for grid in grids if not grid.hidden]
        for grid in [grid for grid in visible if normal(grid.sheet) in _SHEET_NAMES] or visible:
            self.grid = grid
            self._find_columns()
            self.lines = list(self._lines())
            if kind := next((line for line in self.lines if normal(line.key) in _KIND_KEYS), None):
                self.kind, self.places = as_text(kind.value), {"kind": grid.where(kind.row, self.value_at)}
                return
        example = Message(
            "as `relnorm new KIND case.xlsx` does, or draft a case for it with `relnorm new KIND --from FILE`"
        )
        raise refuse(path, 'is not a case: add a sheet "settings" with a row "kind", {example}', example=example)

    def _find_columns(self) -> None:
        """Keys, values and units: from the columns so headed, or else from the column with "kind" and the next two."""
        self.header: list[int] = []
        self.key_at, self.value_at, self.unit_at, self.units_are_headed = 0, 1, 2, False
        top = [[normal(text) for text in row[:_COLUMNS_SEARCHED]] for row in self.grid.rows[:_ROWS_SEARCHED]]
        for index, row in enumerate(top):
            key, value, unit = (next((at for at, text in enumerate(row) if text in own), None) for own in _TITLES)
            if key is not None and value is not None:
                self.header, self.key_at, self.value_at = [index], key, value
                self.unit_at, self.units_are_headed = value + 1 if unit is None else unit, unit is not None
                return
        self.key_at = next((at for row in top for at, text in enumerate(row) if text in _KIND_KEYS), 0)
        self.value_at, self.unit_at = self.key_at + 1, self.key_at + 2

    def _lines(self) -> list[Setting]:
        rows = range(self.header[0] + 1 if self.header else 0, len(self.grid.rows))
        lines = [
            Setting(text_of(self.grid.cell(row, self.key_at)), self.grid.cell(row, self.value_at), row) for row in rows
        ]
        return [line for line in lines if line.key and normal(line.value)]

    def settings(self, problem: type[Problem], account: Account) -> dict[str, Any]:
        """As a TOML case would give them. A key such as `limits.mass` or `parts.where.Store` is an inner one."""
        headers, found = Headers(problem, {}), dict[str, Any]()
        stated = {normal(line.key): as_text(line.value) for line in self.lines}
        self.language = stated.get("language") or language_of(line.key for line in self.lines)
        self.decimal = stated.get("decimal")
        self.with_units: list[tuple[str, Setting, str, str]] = []
        for line in self.lines:
            group = line.key.partition(".")[0].casefold()
            if "." in line.key and group in (*MAPS, *problem.tables(), "history", "log"):
                _put_inner(found, line.key, line.value)
            elif normal(line.key) not in _KIND_KEYS:
                match = headers.match(line.key)
                name = match.field if match else line.key.casefold()
                if normal(name) in spellings(("baseline",)):
                    name = "baseline"
                self.places[name] = self.grid.where(line.row, self.value_at)
                if name in found:
                    message = Message("is given twice: keep one row", code="conflict")
                    raise CaseError([InputError(name, message, place=self.places[name])])
                found[name] = line.value
                if match and (dimension := headers.dimension(name)):
                    self.with_units.append((name, line, match.remark, dimension))
        self._account_for_cells(account)
        return found | ({"language": self.language} if self.language else {})

    def apply_units(self, found: dict[str, Any], problem: type[Problem], exchange: Exchange, account: Account) -> None:
        """A setting's unit may follow its key, be in its cell's format, or stand in the cell to its right."""
        for name, (_, value, row), remark, dimension in self.with_units:
            number_format = self.grid.marks.formats.get(self.value_at, {}).get(row) if type(value) is not str else None
            try:
                unit = combined(read_unit(remark, dimension, self.language), self._unit_beside(row, dimension))
                unit = combined(unit, unit_of_format(number_format, dimension, self.language))
            except ValueError as error:
                raise refuse(name, message_of(error)) from None
            if number_format and number_format.percent and unit.multiple == PERCENT.multiple and type(value) is float:
                value = units.scaled(value, 100)
            numbers = Numbers(dimension, unit or NO_UNIT, self.decimal, language=self.language, exchange=exchange)
            found[name] = numbers.read_list(value) if is_list(problem, name) else numbers.read(value)
            account.note_units(name, dimension, [numbers.unit, *numbers.typed_units.values()])

    def _unit_beside(self, row: int, dimension: str) -> Unit:
        """Where that column has no header, it may as well hold remarks, such as "about 3 years"."""
        text = text_of(self.grid.cell(row, self.unit_at))
        if text in BLANKS:
            return NO_UNIT
        if self.units_are_headed or is_unit(text, dimension):
            return read_unit(text, dimension, self.language)
        is_short = len(text.split()) <= 3 and not any(character.isdigit() for character in text)
        return unit_among_words(text, dimension, self.language) if is_short else NO_UNIT

    def _account_for_cells(self, account: Account) -> None:
        grid, read = self.grid, [line.row for line in self.lines]
        columns = [Column(at, []) for at in range(max(map(len, grid.rows)))]
        for column in columns:
            column.texts = [text for row in self.header if (text := text_of(grid.cell(row, column.index)))]
            column.leave(Reason.NOTE, Use.SKIPPED)
        for at, name in ((self.key_at, "setting"), (self.value_at, "value"), (self.unit_at, "unit")):
            for column in columns[at : at + 1]:
                column.take(name)
        section = Section(grid, "settings", self.header, columns, read)
        for row, cells in enumerate(grid.rows):
            if count_filled(cells) and row not in read and row not in self.header:
                section.skip(row, Reason.NOTHING_READ)
        keyless = [
            Line(section, row)
            for row in section.skipped.get(Reason.NOTHING_READ, [])
            if is_blank(grid.cell(row, self.key_at)) != is_blank(grid.cell(row, self.value_at))
            and is_figure(grid.cell(row, self.value_at if is_blank(grid.cell(row, self.key_at)) else self.unit_at))
            and not is_unit(text_of(grid.cell(row, self.unit_at)), "rate")
        ]
        if keyless:
            account.warn("nothing_read", place=places(keyless))
        if aside := [Line(section, row) for row in read if row in grid.marks.hidden_rows]:
            account.warn("hidden_rows", place=places(aside))
        if aside := [Line(section, row) for row in read if (row, self.value_at) in grid.marks.struck]:
            account.warn("struck_rows", place=places(aside))
        account.sections.append(section)


def _put_inner(found: dict[str, Any], key: str, value: Cell) -> None:
    """A key that is given on several rows, such as `parts.join`, collects its values in a list."""
    outer, _, inner = key.partition(".")
    outer = outer.strip().casefold()
    if not inner:
        value = {"sheet": value} if outer == "join" else value
        found[outer] = [*as_list(found[outer]), value] if outer in found else value
    elif not isinstance(own := found.setdefault(outer, {}), dict):
        raise refuse(outer, "is given twice: keep one row", code="conflict")
    elif outer in MAPS:
        own[inner] = [*as_list(own[inner]), value] if inner in own and outer == "where" else value
    else:
        _put_inner(own, inner, value)
