"""The account of a reading: what became of every cell, what was assumed, and where each derived figure came from.

Every cell that is not empty ends as exactly one of: used, carried unread to the output, or skipped for a reason.
"""

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, NamedTuple

from relnorm.reading.files.grid import Grid, count_filled, letters
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.periods import Period
from relnorm.reading.notation.spellings import Export, Match, Sureness
from relnorm.reading.notation.units import NO_UNIT, TIMED, Unit
from relnorm_formulations.messages import Message, Note, Place, Remedy, joined

_RUNS_SHOWN = 8
_SHEETS_SHOWN = 3
_COLUMNS_ASKED = 30


class Use(StrEnum):
    USED = "used"
    CARRIED = "carried"
    SKIPPED = "skipped"


class Reason(StrEnum):
    """Why something was not read as a field. The text catalogue words each as `reason_` and its value."""

    # Rows
    TITLE = "title"
    NOTE = "note"
    HEADING = "heading"
    TOTAL = "total"
    REPEATED_HEADER = "repeated_header"
    NOTHING_READ = "nothing_read"
    FILTERED = "filtered"
    NOT_LISTED = "not_listed"
    OUTSIDE_DATES = "outside_dates"
    OTHER_WORK = "other_work"
    NO_SUCH_TASK = "no_such_task"
    OTHER_TASK = "other_task"
    OTHER_MOVEMENT = "other_movement"
    IN_ANOTHER_FILE = "in_another_file"
    # Columns
    UNKNOWN = "unknown"
    LEFT_OUT = "left_out"
    FILTER = "filter"
    NO_HEADER = "no_header"
    SERIAL = "serial"
    RIVAL = "rival"
    LINE_TOTAL = "line_total"
    NOT_NEEDED = "not_needed"
    NO_UNIT = "no_unit"
    EARLIER_RESULT = "earlier_result"
    # Sheets
    HIDDEN = "hidden"
    OTHER_SHEET = "other_sheet"


@dataclass(eq=False)
class Column:
    index: int
    texts: list[str]
    """Its header, from the top row down."""
    inherited: list[str] = field(default_factory=list)
    """Headers to its left that may reach over it, where a file cannot show merged cells."""
    borrowed: str = ""
    """Such a header that has been taken as part of its own."""
    match: Match | None = None
    use: Use = Use.CARRIED
    reason: Reason | None = Reason.UNKNOWN
    field: str | None = None
    """The field that it is read as, or whose unit it gives."""
    gives_unit: bool = False
    period: Period | None = None
    unit: Unit = NO_UNIT
    cells: int = 0
    has_numbers: bool = False
    has_figures: bool = False
    """Whether its numbers are unread, and may be more than codes or the totals of what is read."""

    @property
    def title(self) -> str:
        return " ".join(self.texts)

    @property
    def title_or_letter(self) -> str:
        return self.title or letters(self.index)

    @property
    def matched_field(self) -> str | None:
        """The field that its header names, whether or not it is read as that."""
        return self.match.field if self.match else None

    @property
    def is_mapped(self) -> bool:
        """Whether the case itself says which field it is."""
        return self.match is not None and self.match.sureness == Sureness.MAPPED

    @property
    def is_usual(self) -> bool:
        """Whether its header is only a usual word for that field."""
        return self.match is not None and self.match.sureness == Sureness.USUAL

    def dimension(self, headers: Headers) -> str | None:
        """What its figures measure. None for a column of text or of units, and for one that is not read."""
        return headers.dimension(self.field) if self.field and not self.gives_unit else None

    def take(self, name: str) -> None:
        self.use, self.reason, self.field = Use.USED, None, name

    def leave(self, reason: Reason, use: Use = Use.CARRIED) -> None:
        self.use, self.reason, self.field = use, reason, None


@dataclass(eq=False)
class Section:
    """A header and the rows under it. Most sheets have one. Rows are those of the grid, counted from 0."""

    grid: Grid
    table: str
    header: list[int]
    columns: list[Column]
    rows: list[int] = field(default_factory=list)
    skipped: dict[Reason, list[int]] = field(default_factory=dict)
    doubtful_totals: list[int] = field(default_factory=list)
    """Rows that are read although their names end in a word for a total, as their figures are no sums."""
    summaries: list[int] = field(default_factory=list)
    """Rows that are read although they may be about the whole table, by their names or their figures."""
    header_cells: int = 0
    skipped_cells: dict[Reason, int] = field(default_factory=dict)
    is_result: bool = False
    """Whether relnorm wrote this table, as a result."""
    export: Export | None = None
    sources: Mapping[str, str] = field(default_factory=dict)
    """In a list of tasks or a breakdown: for a field of the rows, that of the lines from which it comes."""

    def skip(self, row: int, reason: Reason) -> None:
        self.skipped.setdefault(reason, []).append(row)

    def column_of(self, name: str) -> Column | None:
        return next((column for column in self.columns if column.field == name and not column.gives_unit), None)

    def first_rows(self, column: Column) -> dict[str, int]:
        """Each different text in a column, with the first row that has it."""
        cells = {self.grid.cell(row, column.index): row for row in reversed(self.rows)}
        return {text_of(cell): row for cell, row in cells.items()}

    def dimensions(self, headers: Headers) -> dict[Column, str]:
        return {column: dimension for column in self.columns if (dimension := column.dimension(headers))}

    def header_cell(self, column: Column) -> Place:
        return self.grid.where(self.header[0], column.index) if self.header else self.grid.place

    def ask(self, setting: str, choices: Iterable[str] = ()) -> Remedy:
        """A key of this section's file."""
        return Remedy(setting, tuple(choices), self.table, self.grid.place)

    def ask_field(self, column: Column, *likely: str, by_letter: bool = False) -> Remedy:
        """What a column is to be read as. It goes by its header where that will do, as a column may move."""
        is_named = [each.title for each in self.columns].count(column.title) == 1 and bool(column.title)
        by_letter = by_letter or not is_named or bool(column.match and column.match.by_letter)
        return self.ask(f'columns."{letters(column.index) if by_letter else column.title}"', likely)

    def ask_unit(self, column: Column, overrules: bool = False) -> Remedy:
        """Only a unit that is given by the column's letter overrules the header's."""
        return replace(self.ask_field(column, by_letter=overrules or bool(column.unit)), unit_of=column.field or "")

    def count_cells(self) -> None:
        """Done once, when it is settled which rows are read."""
        cells = self.grid.rows
        gone = {row for rows in self.skipped.values() for row in rows}
        self.rows = [row for row in self.rows if row not in gone]
        self.header_cells = sum(count_filled(cells[row]) for row in self.header)
        self.skipped = {reason: sorted(rows) for reason, rows in self.skipped.items()}
        self.skipped_cells = {why: sum(count_filled(cells[row]) for row in rows) for why, rows in self.skipped.items()}
        by_column = itertools.zip_longest(*(cells[row] for row in self.rows), fillvalue="")
        for column, own in zip(self.columns, by_column, strict=False):
            column.cells = count_filled(own)

    @property
    def cells(self) -> dict[Use, int]:
        counts = {Use.USED: self.header_cells, Use.CARRIED: 0, Use.SKIPPED: sum(self.skipped_cells.values())}
        for column in self.columns:
            counts[column.use] += column.cells
        return counts


class Line(NamedTuple):
    """A row of a file."""

    section: Section
    row: int

    def where(self, name: str = "") -> Place:
        column = self.section.column_of(name) if name else None
        if not column and name in self.section.sources:
            column = self.section.column_of(self.section.sources[name])
        return self.section.grid.where(self.row, column.index if column else None)

    def skip(self, reason: Reason) -> None:
        self.section.skip(self.row, reason)

    @property
    def has_one_cell(self) -> bool:
        """As a heading or a note has."""
        return count_filled(self.section.grid.rows[self.row]) == 1


class SkippedSheet(NamedTuple):
    grid: Grid
    reason: Reason
    cells: int


class Derivation(NamedTuple):
    """Figures of a row that do not stand on its own line as they are."""

    table: str
    name: str
    fields: tuple[str, ...]
    how: str
    """A key of the text catalogue, after `derived_`."""
    lines: Sequence[Line]
    values: Mapping[str, object] | None = None
    """What fills in that text."""


@dataclass
class Account:
    sections: list[Section] = field(default_factory=list)
    skipped_sheets: list[SkippedSheet] = field(default_factory=list)
    derivations: list[Derivation] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)
    assumptions: list[Note] = field(default_factory=list)

    notes_by_table: dict[str, list[Note]] = field(default_factory=dict)
    """Which of the warnings and assumptions came of reading each table."""
    time_units: dict[str, set[float]] = field(default_factory=dict)
    """For each time or rate, the size of each unit that it was typed in."""

    def note_units(self, name: str, dimension: str, units: Iterable[Unit]) -> None:
        if dimension in TIMED:
            self.time_units.setdefault(name, set()).update(unit.factor for unit in units)

    def warn(self, key: str, /, **values: Any) -> None:
        _add_once(self.warnings, Note(key, **values))

    def assume(self, key: str, /, **values: Any) -> None:
        _add_once(self.assumptions, Note(key, **values))

    def drop_derivations(self, table: str, names: Collection[str]) -> None:
        """Of rows that the table no longer has."""
        self.derivations = [each for each in self.derivations if each.table != table or each.name not in names]

    def extended(self, other: "Account") -> "Account":
        return Account(
            self.sections + other.sections,
            self.skipped_sheets + other.skipped_sheets,
            self.derivations + other.derivations,
            self.warnings + other.warnings,
            self.assumptions + other.assumptions,
            self.notes_by_table | other.notes_by_table,
        )

    def without(self, tables: Collection[str]) -> "Account":
        """The account as if these tables had not been read."""
        gone = {note for table in tables for note in self.notes_by_table.get(table, [])}
        sections = [section for section in self.sections if section.table not in tables]
        paths = {section.grid.path for section in sections}
        return Account(
            sections,
            [sheet for sheet in self.skipped_sheets if sheet.grid.path in paths],
            [derivation for derivation in self.derivations if derivation.table not in tables],
            [note for note in self.warnings if note not in gone],
            [note for note in self.assumptions if note not in gone],
            {table: notes for table, notes in self.notes_by_table.items() if table not in tables},
        )

    @contextmanager
    def reading(self, table: str) -> Iterator[None]:
        """Put down the warnings and assumptions that are added inside to this table."""
        warned, assumed = len(self.warnings), len(self.assumptions)
        yield
        self.notes_by_table.setdefault(table, []).extend([*self.warnings[warned:], *self.assumptions[assumed:]])


def _add_once(notes: list[Note], note: Note) -> None:
    """A note that has `names` is about those rows, and is left out if there are none."""
    if not note.values.get("names", True):
        return
    if note not in notes:
        notes.append(note)
    elif note.asks:
        at = notes.index(note)
        notes[at] = notes[at].asking(note.asks)


def ask_fields(sections: Iterable[Section], *likely: str, titles: Collection[str] | None = None) -> list[Remedy]:
    """What the columns of these titles or letters are to be read as; with none given, those that are not known."""

    def is_meant(column: Column) -> bool:
        if titles is None:
            return column.reason in (Reason.UNKNOWN, Reason.NO_HEADER, Reason.RIVAL, Reason.SERIAL)
        return column.title_or_letter in titles

    pairs = ((section, column) for section in sections for column in section.columns if is_meant(column))
    return [section.ask_field(column, *likely) for section, column in itertools.islice(pairs, _COLUMNS_ASKED)]


def rows_by_grid(lines: Iterable[Line]) -> dict[Grid, list[int]]:
    by_grid: dict[Grid, list[int]] = {}
    for section, row in lines:
        by_grid.setdefault(section.grid, []).append(row)
    return by_grid


def places(lines: Iterable[Line], in_full: bool = False) -> Message:
    """Where some lines are, as "bill.csv, lines 2, 5". In full, every line is listed, and folders are left out."""
    named = [
        joined([grid.name, grid.rows_named(rows)] if in_full else [grid.place, grid.rows_named(rows, _RUNS_SHOWN)])
        for grid, rows in rows_by_grid(lines).items()
    ]
    return joined(named if in_full or len(named) <= _SHEETS_SHOWN else [*named[:_SHEETS_SHOWN], "…"], "; ")
