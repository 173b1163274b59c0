"""From the cells of a column to its values, in base units and in the case's currency."""

import datetime
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from relnorm.reading.account import Account, Column, Section
from relnorm.reading.columns import ColumnCells
from relnorm.reading.files.grid import Cell, Value
from relnorm.reading.files.number_formats import NumberFormat
from relnorm.reading.notation.cells import BLANKS, Numbers, as_text, marks_shown, text_of
from relnorm.reading.notation.cycles import plain_cycle, plain_unit
from relnorm.reading.notation.dates import days_of, serial_date
from relnorm.reading.notation.headers import CENSORED, Headers
from relnorm.reading.notation.money import Exchange, currency_in, currency_named
from relnorm.reading.notation.outcomes import failures_in
from relnorm.reading.notation.spellings import CYCLE, Export, Match, Sureness, dimension_of, is_list, spellings
from relnorm.reading.notation.units import (
    MONEY,
    NO_UNIT,
    Unit,
    combined,
    in_own_money,
    is_unit,
    items_in,
    read_unit,
    unit_among_words,
)
from relnorm.reading.notation.words import is_usual_for, normal
from relnorm.reading.sources import Dialect
from relnorm.text import format_of, wordings
from relnorm_formulations.errors import bad_value
from relnorm_formulations.inspection.tables import has_no_end
from relnorm_formulations.messages import AS_IT_STANDS, Message, Remedy
from relnorm_formulations.schema import units
from relnorm_formulations.schema.rows import Record

_NEEDS_TIDYING = re.compile(r"(?:^|\0)[\s'\u200b\ufeff]|[\s\u200b\ufeff]\0")
"""In the texts of a column, each ended by a NUL: a space or a mark at either end of one."""
PERCENT = Unit("%", multiple=0.01)
_UNITS_LISTED = 5


@dataclass
class ValueReader:
    section: Section
    cells: ColumnCells
    headers: Headers
    dialect: Dialect
    language: str | None
    exchange: Exchange
    account: Account

    def __post_init__(self) -> None:
        numeric = self.section.dimensions(self.headers)
        self._marks = {column: marks_shown(self.cells[column.index]) for column in numeric}
        self._all_marks = set().union(*self._marks.values())
        self._unit_columns = [column for column in self.section.columns if column.gives_unit]
        self.currencies: dict[str, list[str | None]] = {}
        """For each field of money that is not all in the case's own currency, the currency of each cell."""
        self.cycle_units: list[Value] = []

    def read(self, column: Column) -> list[Value]:
        """None for a blank, and a ValueError for a cell that cannot be read."""
        cells, name = self.cells[column.index], column.field
        if dimension := column.dimension(self.headers):
            return self._numbers(column, dimension)
        if formats := self.section.grid.marks.formats.get(column.index):
            cells = [_with_zeros(cell, formats.get(row)) for row, cell in zip(self.section.rows, cells, strict=True)]
        if name is None:
            if set(map(type, cells)) == {str} and not _NEEDS_TIDYING.search("\0".join([*cells, ""])):
                return list(cells)
            return list(map(_carried, cells))
        if name == "date" and self.headers.export != Export.READINGS:
            self._note_serial_dates(set(cells))
            return list(cells)
        if name == "failed" and column.match:
            return self._failures(column, column.match, cells)
        if format_of(name) == "date":
            return self._dates(cells, is_list(self.headers.record, name))
        if format_of(name) == "word":
            return [word_of(name, self.headers.record, as_text(cell)) for cell in cells]
        if name == "option":  # as a report in any language words it
            worded = wordings("as_it_stands")
            cells = [AS_IT_STANDS if cell in worded else cell for cell in cells]
        return list(map(as_text, cells))

    def _failures(self, column: Column, match: Match, cells: Sequence[Cell]) -> list[Value]:
        if is_usual_for("survived_of_a_life", column.title) and not match.marks_survivors:
            self.account.warn(
                "survivors_as_failures", header=column.title, asks=[self.section.ask_field(column, CENSORED, "failed")]
            )
        return failures_in(cells, match.sureness <= Sureness.LABEL, match.marks_survivors)

    def _dates(self, cells: Sequence[Cell], are_several: bool) -> list[Value]:
        listed = list(map(_listed_dates, cells))
        days = days_of((each for own in listed for each in own), self.dialect.date_order)
        self._note_serial_dates(days)
        found = ([days[each] for each in own] for own in listed)
        return [own[0] if len(own) == 1 and not are_several else own or None for own in found]

    def _note_serial_dates(self, cells: Iterable[Cell]) -> None:
        if any(map(serial_date, cells)):
            self.account.assume("serial_dates", place=self.section.grid.place)

    def has_timedeltas(self, column: Column) -> bool:
        """Whether all that a column holds is spans of time, which need no unit."""
        return all(isinstance(cell, datetime.timedelta) for cell in self.cells[column.index] if cell != "")

    def _numbers(self, column: Column, dimension: str) -> list[Value]:
        shown, grid, cells = self._marks[column] or self._all_marks, self.section.grid, self.cells[column.index]
        cells = list(map(plain_cycle, cells)) if column.field == CYCLE else cells
        base = Numbers(dimension, column.unit or NO_UNIT, language=self.language, exchange=self.exchange)
        base.decimal = self.dialect.decimal or (min(shown) if len(shown) == 1 else None)
        base.point_is_decimal = grid.delimiter != ";" and "," not in shown
        listed = is_list(self.headers.record, column.field or "")
        formats, beside = grid.marks.formats.get(column.index, {}), self._columns_of_units(column, dimension)
        # Cells that have one format, and the same units beside them, are read together.
        groups: dict[tuple[Cell, ...], Sequence[int]] = {(None,): range(len(cells))}
        if formats or beside:
            sorted_cells: dict[tuple[Cell, ...], list[int]] = {}
            own_formats = (formats.get(row) for row in self.section.rows)
            for at, key in enumerate(zip(own_formats, *(self.cells[each.index] for each in beside), strict=True)):
                sorted_cells.setdefault(key if type(cells[at]) is not str else (None, *key[1:]), []).append(at)
            groups = dict(sorted_cells)
        values: list[Value] = [None] * len(cells)
        cell_units: dict[Unit, list[int]] = {}
        for (number_format, *texts), group in groups.items():
            own = cells if len(group) == len(cells) else [cells[at] for at in group]
            try:
                numbers = replace(base, unit=self._unit(base, number_format, beside, texts), typed_units={})
            except ValueError as error:
                numbers, found = base, [None if text_of(cell) in BLANKS else error for cell in own]
            else:
                if number_format and number_format.percent and numbers.unit.multiple == PERCENT.multiple:
                    own = [units.scaled(cell, 100) if type(cell) in (int, float) else cell for cell in own]
                found = _read_all(numbers, own, listed)
            if len(groups) == 1 and not numbers.typed_units:
                values, cell_units = found, {numbers.unit: list(group)}
                break
            for at, cell, value in zip(group, own, found, strict=True):
                values[at] = value
                if value is not None:
                    unit = numbers.typed_units.get(cell, numbers.unit) if type(cell) is str else numbers.unit
                    cell_units.setdefault(unit, []).append(at)
        if column.field == "age" and self.section.column_of("sound_age"):
            values = [math.inf if has_no_end(cell) else value for cell, value in zip(cells, values, strict=True)]
        if not grid.formats_known and column.unit.multiple == PERCENT.multiple:
            _doubt_percentages(cells, values)
        if listed and not self.dialect.decimal and (grid.delimiter == "," or "." in self._all_marks):
            self._doubt_commas(column, values)
        if column.field == CYCLE:
            sizes = {at: unit.base for unit, own in cell_units.items() for at in own}
            self.cycle_units = [sizes.get(at) for at in range(len(cells))]
        self._note_units(column, dimension, cell_units, len(cells))
        return values

    def _doubt_commas(self, column: Column, values: list[Value]) -> None:
        """Where a cell may list several numbers, and no other column has decimal commas, "3,6" may be one or two."""
        if any("," in marks for other, marks in self._marks.items() if other is not column):
            return
        for at, cell in enumerate(self.cells[column.index]):
            if type(cell) is str and re.fullmatch(r"[1-9]\d*,\d{1,2}(?: ?[^\W\d]+)?", cell.strip()):
                remedy = Message('part two numbers with ";", or set {setting}', setting=Remedy("decimal", (",",)))
                values[at] = bad_value('"{value}" may be one number or two: {remedy}', value=cell, remedy=remedy)

    def _columns_of_units(self, column: Column, dimension: str) -> list[Column]:
        """Those that serve this column. A table's only column of currencies serves all its money."""
        own = [each for each in self._unit_columns if each.field == column.field]
        of_money = [each for each in self._unit_columns if self.headers.dimension(each.field or "") in MONEY]
        currencies = [each for each in of_money if each.matched_field != "price_unit"]
        return list(dict.fromkeys([*own, *currencies])) if dimension in MONEY and len(currencies) == 1 else own

    def _unit(self, base: Numbers, number_format: NumberFormat | None, beside: list[Column], texts: list[Cell]) -> Unit:
        unit = combined(base.unit, unit_of_format(number_format, base.dimension, self.language))
        for column, cell in zip(beside, texts, strict=True):
            if (text := text_of(cell)) not in BLANKS:
                try:
                    stated = self._unit_in_cell(text, column, base.dimension)
                except ValueError as error:
                    title = column.title_or_letter
                    raise bad_value('in the column "{title}" beside it, {error}', title=title, error=error) from None
                unit = combined(unit, stated)
        return unit or NO_UNIT

    def _unit_in_cell(self, text: str, column: Column, dimension: str) -> Unit:
        if column.matched_field == "price_unit":
            if not (items := items_in(text)):
                raise bad_value('"{value}" is not the number of items that the price is for', value=text)
            return Unit(f"per {text}", base=1 / items)
        if dimension in MONEY and not currency_in(text):
            return Unit(text, currency=currency_named(text))
        if dimension == "rate" and units.is_time_word(normal(text)):
            text = f"/{text}"
        return read_unit(plain_unit(text) if column.field == CYCLE else text, dimension, self.language)

    def _note_units(self, column: Column, dimension: str, cell_units: dict[Unit, list[int]], count: int) -> None:
        """Record what the cells were read in, and warn where only some of them say what that is."""
        title, stated = column.title_or_letter, [unit for unit in cell_units if unit]
        self.account.note_units(column.field or "", dimension, cell_units if stated else ())
        if stated and not column.unit:
            texts = dict.fromkeys(unit.text for unit in stated[:_UNITS_LISTED])
            column.unit = replace(stated[0], text="; ".join(texts))
        if dimension not in MONEY:
            in_formats = column.index in self.section.grid.marks.formats or self._columns_of_units(column, dimension)
            if NO_UNIT in cell_units and in_formats and dimension != "fraction" and any(u.factor != 1 for u in stated):
                self.account.warn("unit_in_some_cells", header=title, unit=column.unit.text)
            return
        if column.unit.multiple and (factor := in_own_money(replace(column.unit, base=None), self.exchange)) != 1:
            self.account.warn("money_scaled", header=title, factor=factor)
        if any(unit.currency for unit in cell_units):
            currencies: list[str | None] = [None] * count
            for unit, cells in cell_units.items():
                for at in cells:
                    currencies[at] = unit.currency
            self.currencies[column.field or ""] = currencies
            has_bare_cells = any(not unit.currency for unit in cell_units)
            if has_bare_cells and (not self.exchange.stated or self._columns_of_units(column, dimension)):
                self.account.warn(
                    "currency_in_some_cells",
                    header=title,
                    currency=self.exchange.own,
                    asks=[] if self.exchange.stated else [Remedy("currency")],
                )


def _listed_dates(cell: Cell) -> list[Cell]:
    """A cell may list several."""
    parts = re.split(r"\s*[;|]\s*", cell) if type(cell) is str else [cell]
    return [each for each in parts if isinstance(each, ValueError) or text_of(each) not in BLANKS]


def _carried(cell: Cell) -> Value:
    """A cell of a column that is not read. One that holds an error is left blank."""
    if type(cell) is ValueError:
        return None
    return as_text(cell) if type(cell) is str else cell


def unit_of_format(number_format: NumberFormat | None, dimension: str, language: str | None) -> Unit:
    """What a cell's format says. Under a true percentage, the number to read is 100 times the one stored."""
    if number_format is None:
        return NO_UNIT
    text = number_format.text
    if number_format.shortened:  # the "k" of `#,##0,"k"` only makes up for the digits that are not shown
        return Unit(text, currency=currency_in(text)) if dimension in MONEY else NO_UNIT
    if number_format.percent and dimension in ("fraction", "rate"):
        text = f"% {text}".strip()
        return read_unit(text, dimension, language) if is_unit(text, dimension) else PERCENT
    if "%" in text and dimension == "number":
        return PERCENT
    try:
        return unit_among_words(text, dimension, language) if text else NO_UNIT
    except ValueError as error:
        raise bad_value("in the cell's number format, {error}", error=error) from None


def _read_all(numbers: Numbers, cells: Sequence[Cell], listed: bool) -> list[Value]:
    read = numbers.read_list if listed else numbers.read
    if numbers.unit is NO_UNIT and set(map(type, cells)) == {float}:
        return list(cells)
    texts = {cell: read(cell) for cell in dict.fromkeys(cells) if type(cell) is str}
    return [texts[cell] if type(cell) is str else read(cell) for cell in cells]


def _doubt_percentages(cells: Sequence[Cell], values: list[Value]) -> None:
    """Under a header in percent, 0.12 may be shown as 12 %, and a file whose formats are unknown does not tell."""
    stored = [at for at, cell in enumerate(cells) if type(cell) in (int, float) and cell]
    if all(cells[at] <= 1 for at in stored):
        for at in stored:
            number, other = cells[at], 100 * cells[at]
            values[at] = bad_value(
                "may be {number:g} % or {other:g} %: save as xlsx, or drop the header's %", number=number, other=other
            )


def _with_zeros(cell: Cell, number_format: NumberFormat | None) -> Cell:
    if number_format and number_format.digits and type(cell) in (int, float) and float(cell).is_integer():
        return f"{int(cell):0{number_format.digits}d}"
    return cell


def word_of(field: str, record: type[Record], cell: Cell) -> Cell:
    """A value from a fixed set, as a report in any language words it, back to its key."""
    if type(cell) is not str or format_of(field) != "word":
        return cell
    keys = record.choices_of(field)
    if cell in keys:
        return cell
    worded = {normal(text): key for key in keys for text in wordings(key)}
    worded = {text: match.field for text, match in spellings(keys).items()} | worded
    return worded.get(normal(cell), cell)


def read_typed(
    values: dict[str, Value], record: type[Record], dialect: Dialect, exchange: Exchange, account: Account
) -> None:
    """Read the settings or the cells that are text, such as "0,5 год", as a table's cells are read."""
    for key, value in values.items():
        if key not in record.model_fields:
            continue
        dimension = dimension_of(record, key)
        if type(value) in (float, int):
            account.note_units(key, dimension or "", [NO_UNIT] if value else [])
        elif dimension:
            numbers = Numbers(dimension, decimal=dialect.decimal, language=dialect.language, exchange=exchange)
            if isinstance(value, dict):
                values[key] = {inner: numbers.read(each) for inner, each in value.items()}
            else:
                values[key] = numbers.read_list(value) if is_list(record, key) else numbers.read(value)
            account.note_units(key, dimension, numbers.typed_units.values())
        else:
            values[key] = word_of(key, record, value)
