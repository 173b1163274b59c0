"""Reads the sheets of one file into a table."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from relnorm.reading.account import Account, Column, Line, Reason, Section, Use
from relnorm.reading.column_units import UnitFinder
from relnorm.reading.columns import ColumnCells, ColumnSorter, Settle
from relnorm.reading.earlier_results import check_edits
from relnorm.reading.files.grid import Cell, Grid, is_blank
from relnorm.reading.filters import Overlap, RowFilter
from relnorm.reading.header_rows import name_column
from relnorm.reading.notation.cells import BLANKS, text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.money import Exchange
from relnorm.reading.notation.spellings import AIDS, CYCLE, Match, Sureness
from relnorm.reading.notation.units import TIMED, read_unit
from relnorm.reading.notation.words import is_usual_for, language_of
from relnorm.reading.numbered_periods import name_the_periods
from relnorm.reading.row_warnings import warn_of_rows
from relnorm.reading.sections import split_sheet
from relnorm.reading.sheets import Library
from relnorm.reading.sources import Source
from relnorm.reading.table import Table
from relnorm.reading.unread import UnreadCells
from relnorm.reading.values import ValueReader

MERGED_DOWN = "merged_down:"
"""With a field's name, the aid that says which of its cells only continue a merged cell above."""
CURRENCY_OF = "currency_of:"
"""With a field's name, the aid that holds the currency in which each of its cells was written."""
UNIT_OF_CYCLE = "unit_of_cycle"
"""The aid that holds, in hours, the unit in which each task's cycle was written; None where none was."""
_ZERO_IS_BLANK = ("pack", "shelf_life")
"""In a store's export, 0 stands for none."""


@dataclass
class Reader:
    """What the tables of one case share."""

    exchange: Exchange = field(default_factory=Exchange)
    library: Library = field(default_factory=Library)
    account: Account = field(default_factory=Account)
    keys_met: set[str] = field(default_factory=set)
    """The keys of `columns` that speak of some column."""

    def read(self, source: Source, headers: Headers, settle: Settle, grids: list[Grid] | None = None) -> Table:
        table, row_filter = Table(source.table, []), RowFilter(source.table, source.where)
        overlap = Overlap()
        for grid in grids or self.library.choose(source, headers):
            if headers.takes_history:
                name_the_periods(grid, headers, are_numbered="period" in source.times)
            sections = split_sheet(grid, source.table, headers, source.header_rows)
            self.account.sections += sections
            for earlier, section in zip([None, *sections], sections, strict=False):
                if source.more_paths:
                    overlap.leave_out(section)
                table.append(self._read_section(section, earlier, source, headers, settle, row_filter))
        row_filter.report(table.sections, self.account)
        overlap.report(self.account)
        warn_of_rows(table, headers, self.account)
        self.keys_met |= headers.keys_met
        return table

    def _read_section(
        self,
        section: Section,
        earlier: Section | None,
        source: Source,
        headers: Headers,
        settle: Settle,
        row_filter: RowFilter,
    ) -> Table:
        grid, dialect, section.export = section.grid, source.dialect, headers.export
        rows, merged_down = _with_merges_filled(section)
        row_filter.apply(section, rows)
        cells = _by_column(section, rows)
        above = [*section.skipped.get(Reason.TITLE, []), *section.header]
        if earlier:
            above += earlier.header
        language = dialect.language or language_of(cell for row in above for cell in grid.rows[row])
        of_inputs = _gathered_inputs(section, cells) if "inputs" in headers.record.model_fields else []
        ColumnSorter(section, cells, headers, self.account).sort(settle, source.sums_repeats, dialect.date_order)
        for column in of_inputs:
            column.take("inputs")
        if section.is_result:
            check_edits(section, cells, self.account)
        UnitFinder(section, headers, language, self.account).find(earlier)
        reader = ValueReader(section, cells, headers, dialect, language, self.exchange, self.account)
        table = Table(section.table, [section], [Line(section, row) for row in section.rows])
        for column in section.columns:
            if column.use == Use.USED and not column.gives_unit:
                self._add_field(table, column, reader, headers)
                if column.field and column.index in merged_down:
                    table.aids[MERGED_DOWN + column.field] = [row in merged_down[column.index] for row in section.rows]
        self._note_bare_columns(table, reader, headers)
        for column in section.columns:
            if column.use == Use.CARRIED and column.texts and cells[column.index].count("") < len(table):
                is_taken = column.title in table.carried or column.title in headers.record.model_fields
                title = f"{column.title} ({column.index + 1})" if is_taken else column.title
                table.carried[title] = reader.read(column)
        unread = UnreadCells(section, cells, headers, language, self.account)
        unread.check()
        unread.check_names_of_file(self.exchange, reader.currencies)
        table.aids |= {CURRENCY_OF + name: own for name, own in reader.currencies.items()}
        table.aids |= {UNIT_OF_CYCLE: reader.cycle_units} if CYCLE in table.fields else {}
        _skip_empty_rows(section, cells)
        if gone := {row for why in (Reason.NOTE, Reason.NOTHING_READ) for row in section.skipped.get(why, [])}:
            table.keep([at for at, row in enumerate(section.rows) if row not in gone])
        return table

    def _add_field(self, table: Table, column: Column, reader: ValueReader, headers: Headers) -> None:
        name, values = column.field or "", reader.read(column)
        dimension = headers.dimension(name)
        if column.period:
            table.periods[column.period] = values
        elif dimension == "rate" and column.is_usual and not column.unit:  # "Usage" or "Failures" may well be a count
            self.account.warn(
                "rate_without_unit", header=column.title, field=name, asks=[reader.section.ask_unit(column)]
            )
            column.leave(Reason.NO_UNIT)
        elif name in AIDS:
            table.aids[name] = values
        elif name in _ZERO_IS_BLANK and headers.is_of_a_store:
            table.fields[name] = [value or None for value in values]
        else:
            table.fields[name] = values

    def _note_bare_columns(self, table: Table, reader: ValueReader, headers: Headers) -> None:
        """A time with no unit is in hours, unless it stands beside another time of its own kind."""
        for name, values in table.fields.items():
            column, dimension = reader.section.column_of(name), headers.dimension(name)
            if not column or column.unit or dimension not in TIMED or not any(values) or reader.has_timedeltas(column):
                continue
            asks = [reader.section.ask_unit(column)]
            if dimension == "time" and headers.is_of_a_store and is_usual_for("in_days", column.title):
                column.unit = read_unit("days", dimension, None)
                self._add_field(table, column, reader, headers)
                self.account.assume("days_by_definition", header=column.title, asks=asks)
                continue
            if dimension == "time" and (kin := _kin_with_a_unit(name, reader.section, headers)):
                column.unit = kin.unit
                table.fields[name] = reader.read(column)
                self.account.warn("unit_of_kin", header=column.title, unit=kin.unit.text, other=kin.title, asks=asks)
                continue
            is_of_a_store = headers.is_of_a_store and name in ("delivery_time", "shelf_life") and column.title != name
            if is_of_a_store or (name in ("delivery_time", "resupply_time") and column.is_usual):
                self.account.warn("lead_time_in_hours", header=column.title, asks=asks)
            if dimension == "time" and (units := _column_of_time_units(reader.section)):
                self.account.warn("units_for_one", column=units.title, header=column.title, asks=asks)
            self.account.assume(f"bare_{dimension}", header=column.title or name, asks=asks)


def _kin_with_a_unit(name: str, section: Section, headers: Headers) -> Column | None:
    """The ages of a life are of one kind, and so are a time and its least and greatest values. Hours do not count."""

    def kind(field: str) -> str:
        return re.sub(r"^(?:entry|sound)_|_(?:min|max|step)$", "", field)

    times = [column for column, dimension in section.dimensions(headers).items() if dimension == "time"]
    return next((each for each in times if kind(each.field or "") == kind(name) and each.unit.factor != 1), None)


def _column_of_time_units(section: Section) -> Column | None:
    """One that is headed as if it served every time in the table, and not only the column next to it."""
    return next((each for each in section.columns if each.gives_unit and is_usual_for("time_unit", each.title)), None)


def _skip_empty_rows(section: Section, cells: ColumnCells) -> None:
    """Only now is it settled which columns are read, and so which rows have nothing in them."""
    read = [cells[column.index] for column in section.columns if column.use == Use.USED]
    if read and "" in read[0]:
        for at, row in enumerate(section.rows):
            if all(is_blank(own[at]) for own in read):
                section.skip(row, Reason.NOTHING_READ)


def _with_merges_filled(section: Section) -> tuple[Sequence[Sequence[Cell]], dict[int, set[int]]]:
    """The sheet's rows with a merged value in each of its cells, and by column the rows that it was merged down to.

    Text that is merged across columns is a heading, so only a number spreads sideways.
    """
    grid = section.grid
    if not grid.marks.merges or not section.rows:
        return grid.rows, {}
    rows, data = list(grid.rows), set(section.rows)
    merged_down: dict[int, set[int]] = {}
    first, name = section.header[-1] + 1 if section.header else 0, name_column(section.columns)
    for merge in grid.marks.merges:
        if merge.top < first or is_blank(value := grid.cell(merge.top, merge.left)):
            continue
        is_name = name is not None and name.index == merge.left
        right = min(merge.right, len(section.columns) - 1) if type(value) is not str and not is_name else merge.left
        for row in data.intersection(range(merge.top, min(merge.bottom + 1, len(rows)))):
            rows[row] = [*rows[row], *[""] * (right + 1 - len(rows[row]))]
            for column in range(merge.left, right + 1):
                rows[row][column] = value
                if number_format := grid.marks.formats.get(merge.left, {}).get(merge.top):
                    grid.marks.formats.setdefault(column, {})[row] = number_format
                if row > merge.top:
                    merged_down.setdefault(column, set()).add(row)
    return rows, merged_down


def _by_column(section: Section, rows: Sequence[Sequence[Cell]]) -> list[Sequence[Cell]]:
    columns: list[Sequence[Cell]] = list(itertools.zip_longest(*(rows[row] for row in section.rows), fillvalue=""))
    return columns + [("",) * len(section.rows)] * (len(section.columns) - len(columns))


def _gathered_inputs(section: Section, cells: list[Sequence[Cell]]) -> list[Column]:
    """A gate's inputs may have a column each, numbered or under one header. Each such column then holds them all."""
    found: list[Column] = []
    for column in section.columns:
        goes_on = bool(found) and found[-1].index == column.index - 1 and not column.texts
        if goes_on or column.matched_field == "inputs":
            found.append(column)
    if len(found) < 2:
        return []
    lines = zip(*(cells[column.index] for column in found), strict=True)
    listed = ["; ".join(text for text in map(text_of, line) if text not in BLANKS) for line in lines]
    for column in found:
        cells[column.index] = listed
        column.match = Match("inputs", Sureness.USUAL) if column is found[0] else None
    return found
