"""Puts values into a user's cells, in the unit and the notation that each cell has."""

import datetime
import math
import re
from dataclasses import replace
from decimal import Decimal
from typing import Any

from relnorm.casefiles.new_decisions import EXACT_DIGITS
from relnorm.reading.account import Account, Column, Reason, Section
from relnorm.reading.column_units import UnitFinder
from relnorm.reading.files.extracts import Extract, figure
from relnorm.reading.files.grid import Cell, Value
from relnorm.reading.notation.cells import BLANKS, Numbers, marks_shown, text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.money import Exchange
from relnorm.reading.notation.spellings import CYCLE, LIVES, Export
from relnorm.reading.notation.units import NO_UNIT
from relnorm.reading.notation.words import language_of
from relnorm.reading.sources import Dialect
from relnorm.reading.values import ValueReader
from relnorm.records.plant.task_lists import TaskLine
from relnorm_formulations.errors import refuse
from relnorm_formulations.reliability.verification import rounded
from relnorm_formulations.schema.name_lists import quoted
from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.units import DAY, MONTH, YEAR

Rounding = tuple[int, bool]
"""The digits of a requirement, and whether it is rounded to the more reliable side."""

_NUMBER_AND_UNIT = re.compile(r"[\d\s.,'’]*\d[.,]?(?:[eEеЕ][-+]?\d+)?(?![\d.,:^⁻*]|\s\d)(.*)", re.DOTALL)
_SPANS = {YEAR: " years", MONTH: " months", 7 * DAY: " weeks", DAY: " days"}
_WORD_FORMS = [
    *([word, f"{word}s", f"{word}s"] for word in ("hour", "day", "week", "month", "year")),
    *map(str.split, ("година години годин", "доба доби діб", "тиждень тижні тижнів", "місяць місяці місяців")),
    ["рік", "роки", "років"],
]
"""After one, a few and many."""


class NewCells:
    """For one section. The reader itself says what the number 1 would mean in a cell, and so what its unit is."""

    def __init__(self, section: Section, earlier: Section | None, extract: Extract, problem: Problem) -> None:
        self.problem, self.extract, self.grid, self.original = problem, extract, extract.grid, section
        self.headers = Headers(TaskLine if section.export == Export.TASKS else problem.tables()[problem.main], {})
        above = [*section.skipped.get(Reason.TITLE, []), *section.header, *(earlier.header if earlier else [])]
        self.language = section.grid.language or language_of(cell for row in above for cell in self.grid.rows[row])
        columns = [replace(column, unit=NO_UNIT) for column in section.columns]
        self.section = replace(section, grid=self.grid, columns=columns, rows=list(section.rows))
        UnitFinder(self.section, self.headers, self.language, Account()).find(earlier)
        self._numeric = [column.index for column in self.section.dimensions(self.headers)]
        shown = marks_shown(self.grid.cell(row, at) for row in section.rows for at in self._numeric)
        extract.decimal = self.decimal = section.grid.decimal or (
            min(shown) if len(shown) == 1 else self.grid.usual_decimal
        )
        self._usual: dict[int, int] = {}
        """For a column, the first row that states a figure."""
        for top, left, bottom, _ in self.grid.marks.merges:  # a line that is given alone must have all its values
            if top > max(section.header, default=-1):
                for row in range(top + 1, min(bottom + 1, len(self.grid.rows))):
                    self.grid.put(row, left, self.grid.cell(top, left))
                    if number_format := self.grid.marks.formats.get(left, {}).get(top):
                        self.grid.marks.formats[left][row] = number_format

    def put(self, row: int, field: str, value: Any, rounding: Rounding) -> bool:
        """Returns whether the cell has changed. One that already says the same stays as it was typed."""
        column = self.section.column_of(field) or self._added(field)
        old, dimension = self.grid.cell(row, column.index), self.headers.dimension(field)
        was = self._read(row, column, old)
        if (was or None) == (value or None) and (value is None) == (was in (None, "")):
            return False
        if type(was) in (int, float) and value and math.isclose(was, value, rel_tol=1e-13):
            return False
        if value is None or not dimension:
            new = plain_cell(value)
        elif isinstance(old, datetime.timedelta | datetime.time):
            new = datetime.timedelta(hours=value)
        else:
            is_added = column.index >= len(self.original.columns)
            unit = unit_of_time(value, field, self.problem) if is_added else self._unit(row, column.index, bool(was))
            size = self._read(row, column, 1.0 if unit is None else f"1{unit}")
            if type(size) not in (int, float):
                raise refuse(
                    self.grid.where(row, column.index),
                    "has a unit in which the new value cannot be written: give it as a plain number",
                )
            number = _rounded(value, size, field, rounding)
            new = number if unit is None else with_unit(number, unit, self.decimal)
        self.grid.put(row, column.index, new)
        return new != old

    def put_remark(self, row: int, title: str, text: str) -> None:
        """In a column that is added for it."""
        column = next((each for each in self.section.columns if each.title == title), None) or self._added(title)
        self.grid.put(row, column.index, text)

    def unit_of_cycle(self, row: int) -> float | None:
        """In hours. Where the cell itself states none, that of its column or of the cell beside it."""
        if column := self.section.column_of(CYCLE):
            for cell in (self.grid.cell(row, column.index), 1.0):
                reader, own = self._reader(row, column, cell)
                if reader.read(own)[0] and reader.cycle_units[0]:
                    return float(reader.cycle_units[0])
        return None

    def finish(self, row: int) -> None:
        """A line reaches to the last added column. A text file's figures are noted, to be numbers in a workbook."""
        if (last := len(self.section.columns) - 1) >= len(self.original.columns):
            self.grid.put(row, last, self.grid.cell(row, last))
        for at in self._numeric if self.grid.delimiter else []:
            if type(cell := self.grid.cell(row, at)) is str and re.fullmatch(r"[\d\s.,]+(?:[eE][-+]?\d+)?", cell):
                number = Numbers("number", decimal=self.decimal).read(cell)
                if type(number) is float:
                    self.extract.numbers[row, at] = number

    def _added(self, field: str) -> Column:
        if not self.section.header:
            raise refuse(
                self.grid.place, 'has no header under which to add "{field}": give it that column', field=field
            )
        if taken := next((each for each in self.section.columns if each.title.casefold() == field), None):
            raise refuse(
                self.original.header_cell(taken),
                'is not read as "{field}", and a column of that name must be added: give it another header',
                field=field,
            )
        self.section.columns.append(column := Column(len(self.section.columns), [field]))
        column.take(field)
        for row in self.section.header:
            self.grid.put(row, column.index, field if row == self.section.header[0] else "")
        return column

    def _unit(self, row: int, at: int, is_stated: bool) -> str | None:
        """What follows the number in a text; None for a true number. A blank or a 0 goes by the cells around it."""
        if not is_stated and at not in self._usual:
            stating = (each for each in self.section.rows if text_of(self.grid.cell(each, at)) not in (*BLANKS, "0"))
            self._usual[at] = next(stating, row)
        like, formats = row if is_stated else self._usual[at], self.grid.marks.formats.get(at, {})
        if like in formats:
            formats[row] = formats[like]
        cell = self.grid.cell(like, at)
        if type(cell) is not str or not (cell or self.grid.delimiter):
            return None
        return match[1] if (match := _NUMBER_AND_UNIT.fullmatch(cell.strip())) else ""

    def _read(self, row: int, column: Column, cell: Cell) -> Value:
        """What a cell would mean in this place."""
        reader, own = self._reader(row, column, cell)
        return reader.read(own)[0]

    def _reader(self, row: int, column: Column, cell: Cell) -> tuple[ValueReader, Column]:
        own = replace(column)
        if column.index < len(self.original.columns) and not own.unit:
            taken = self.original.columns[column.index].unit
            if any(taken is each.unit for each in self.original.columns if each.index != column.index):
                own.unit = taken  # a bare time has the unit of its kin
        cells = [[cell if each is column else self.grid.cell(row, each.index)] for each in self.section.columns]
        section = replace(self.section, rows=[row], columns=[own, *(c for c in self.section.columns if c.gives_unit)])
        dialect = Dialect(decimal=self.decimal)
        return ValueReader(section, list(cells), self.headers, dialect, self.language, Exchange(), Account()), own


def _rounded(value: float, size: float, field: str, rounding: Rounding) -> float:
    """In units of this size. The digits of a reliability are counted in what it lacks of 1."""
    (digits, is_up), name = rounding, field.removeprefix("approved_").removesuffix("_min")
    if name == "reliability":
        lacking = rounded(float(1 - Decimal(repr(value))), digits, up=not is_up)
        return float(f"{(1 - Decimal(repr(lacking))) / Decimal(repr(size)):.15g}")
    if name in ("mtbf", "weibull_scale", "failure_rate", "mean_repair_time", "required_repair_time"):
        return rounded(value / size, digits, up=is_up == (name in LIVES))
    return float(f"{value / size:.{EXACT_DIGITS}g}")


def unit_of_time(hours: float, field: str, problem: Problem) -> str | None:
    """For a time that no cell gives a unit: one of the case's, in which it is whole. None if all are in hours."""
    in_use = set[float]().union(*problem.time_units.values())
    if in_use <= {1.0} or getattr(problem.tables()[problem.main].scale_of(field), "dimension", None) != "time":
        return None
    own = problem.time_units.get(field) or in_use
    return next((word for size, word in _SPANS.items() if size in own and (hours / size).is_integer()), " h")


def with_unit(number: float, unit: str, decimal: str) -> str:
    word = unit.strip()
    if forms := next((each for each in _WORD_FORMS if word in each), None):
        last = number if word.isascii() else 0 if 11 <= number % 100 <= 14 else number % 10
        unit = unit.replace(word, forms[0 if last == 1 else 1 if last in (2, 3, 4) or number % 1 else 2])
    return figure(number, decimal) + unit


def plain_cell(value: object) -> Cell:
    if isinstance(value, list | tuple):
        return "; ".join(quoted(each, ";|") if isinstance(each, str) else text_of(plain_cell(each)) for each in value)
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else value
