"""A sheet or a text file as rows of cells, and the marks that a workbook puts on them."""

import bisect
import itertools
import re
import struct
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from relnorm.reading.files.number_formats import NumberFormat
from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Message, Place

CELLS_MAX = 30_000_000
COLUMNS_MAX = 16_384
SHEET_NAME_MAX = 31
NO_VALUE = Message("is a formula with no stored value: open the file in a spreadsheet and save it, or type the value")
FORMULA_ERROR = Message("holds a formula's error: mend the formula, or type the value")

_RAISED = str.maketrans("0123456789-−–+", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻⁻⁺")

Cell = Any
"""Text, a number, a date or a time; "" if it is empty; a ValueError that says why if it cannot be read."""
Value = Any
"""A cell once it is read: of its field's type, None if it is blank, or a ValueError. The problem checks which."""
Position = tuple[int, int]
"""A row and a column, counted from 0."""


class Merge(NamedTuple):
    """A merged range, with both its ends."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Marks:
    """What a workbook shows about its cells, beyond their values."""

    formats: dict[int, dict[int, NumberFormat]] = field(default_factory=dict)
    """By column and then by row: only the formats that say something about the value."""
    corrected: dict[Position, Cell] = field(default_factory=dict)
    """The cells whose plain value misleads: a formula's error, or text with a superscript."""
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[Position] = field(default_factory=set)

    def add_style(self, row: int, column: int, style: "Style") -> None:
        if style.number_format:
            self.formats.setdefault(column, {})[row] = style.number_format
        if style.struck:
            self.struck.add((row, column))


class Style(NamedTuple):
    """The part of a cell's style that bears on its meaning."""

    number_format: NumberFormat | None
    struck: bool


class Saved(NamedTuple):
    """A file as it was when it was read, so that it can be read again."""

    path: Path
    checksum: int
    encoding: str | None

    @classmethod
    def of(cls, path: Path, data: bytes, encoding: str | None = None) -> "Saved":
        return cls(path.absolute(), zlib.crc32(data), encoding)


@dataclass(eq=False)
class Grid:
    path: Path
    rows: list[list[Cell]]
    sheet: str | None = None
    lines: list[int] | None = None
    """The line of a text file on which each row ends. Elsewhere rows are numbered from 1."""
    delimiter: str | None = None
    hidden: bool = False
    marks: Marks = field(default_factory=Marks)
    formats_known: bool = True
    """False for a workbook whose formats could not be read, in which 0.12 may be shown as 12 %."""
    is_turned: bool = False
    is_alone: bool = True
    saved: Saved | None = None
    edited: dict[Position, Cell] = field(default_factory=dict)
    """The cells that the case corrects."""
    decimal: str | None = None
    language: str | None = None
    """These two are what the case says of the file, if it does."""

    def __post_init__(self) -> None:
        for (row, column), value in self.marks.corrected.items():
            self.rows.extend([] for _ in range(row + 1 - len(self.rows)))
            self.rows[row].extend([""] * (column + 1 - len(self.rows[row])))
            self.rows[row][column] = value

    @property
    def place(self) -> Place:
        return Place(str(self.path), self.sheet)

    @property
    def name(self) -> Place:
        """Its place without the folder, and without the sheet where there is no other."""
        return Place(self.path.name, None if self.is_alone else self.sheet)

    @property
    def usual_decimal(self) -> str:
        """The mark that goes with its delimiter, where nothing else tells."""
        return "," if self.delimiter == ";" else "."

    def forget_cells(self) -> None:
        """Keep only what names a place."""
        self.rows, self.marks = [], Marks()

    def cell(self, row: int, column: int) -> Cell:
        return self.rows[row][column] if row < len(self.rows) and column < len(self.rows[row]) else ""

    def put(self, row: int, column: int, value: Cell) -> None:
        cells = [*self.rows[row], *[""] * (column + 1 - len(self.rows[row]))]
        cells[column] = value
        self.rows[row] = cells

    def add_row(self, cells: list[Cell]) -> int:
        """Returns its index."""
        self.rows.append(cells)
        if self.lines is not None:
            self.lines = [*self.lines, self.lines[-1] + 1 if self.lines else 1]
        return len(self.rows) - 1

    def edit(self, row: int, column: int, value: Cell) -> None:
        """The value is taken as typed, whatever the cell's number format."""
        while row >= len(self.rows):
            self.add_row([])
        self.put(row, column, value)
        self.edited[row, column] = value
        self.marks.formats.get(column, {}).pop(row, None)

    def clear(self, row: int) -> Cell:
        """Empty a row, and return its first filled cell. A cell that is merged down from it still holds below it."""
        cells = self.rows[row] if row < len(self.rows) else []
        for merge in [each for each in self.marks.merges if each.top == row < each.bottom]:
            self.put(row + 1, merge.left, self.cell(row, merge.left))
            self.edited[row + 1, merge.left] = self.cell(row, merge.left)
            if number_format := self.marks.formats.get(merge.left, {}).get(row):
                self.marks.formats[merge.left][row + 1] = number_format
            self.marks.merges[self.marks.merges.index(merge)] = merge._replace(top=row + 1)
        for column in range(len(cells) or 1):
            self.edit(row, column, "")
        return next((cell for cell in cells if not is_blank(cell)), "")

    def turn(self) -> None:
        """Make the columns rows. Places are still named as they are in the file."""
        marks, formats = self.marks, dict[int, dict[int, NumberFormat]]()
        for column, own in marks.formats.items():
            for row, number_format in own.items():
                formats.setdefault(row, {})[column] = number_format
        struck = {(column, row) for row, column in marks.struck}
        self.rows = list(map(list, itertools.zip_longest(*self.rows, fillvalue="")))
        self.marks = Marks(formats, {}, [], marks.hidden_columns, marks.hidden_rows, struck)
        self.is_turned = True

    def _line(self, row: int) -> int:
        """The number that a user sees for a row."""
        return row + 1 if self.lines is None else self.lines[row]

    def column_name(self, column: int) -> str:
        return str(self._line(column)) if self.is_turned else letters(column)

    def rows_named(self, rows: Iterable[int], most: int | None = None) -> Message:
        """As "lines 2–4, 9", with at most so many runs."""
        numbers = sorted({row if self.is_turned else self._line(row) for row in rows})
        name = letters if self.is_turned else str
        runs: list[list[int]] = []
        for number in numbers:
            if runs and runs[-1][1] == number - 1:
                runs[-1][1] = number
            else:
                runs.append([number, number])
        texts = [name(first) if first == last else f"{name(first)}–{name(last)}" for first, last in runs[:most]]
        if len(texts) < len(runs):
            texts.append("…")
        listed, are_several = ", ".join(texts), len(numbers) > 1
        if self.is_turned:
            return Message("columns {runs}", runs=listed) if are_several else Message("column {column}", column=listed)
        if self._has_lines:
            return Message("lines {runs}", runs=listed) if are_several else Message("line {number}", number=listed)
        return Message("rows {runs}", runs=listed) if are_several else Message("row {number}", number=listed)

    @property
    def _has_lines(self) -> bool:
        return self.sheet is None

    def where(self, row: int, column: int | None = None) -> Place:
        down, across = (column, row) if self.is_turned else (row, column)
        line = None if down is None else self._line(down)
        return Place(str(self.path), self.sheet, line, "" if across is None else letters(across))

    def position(self, place: Place) -> tuple[int | None, int | None]:
        """The reverse of `where`."""
        down = place.line and (bisect.bisect_left(self.lines, place.line) if self.lines else place.line - 1)
        across = column_number(place.column) if place.column else None
        return (across, down) if self.is_turned else (down, across)


def is_blank(cell: Cell) -> bool:
    return type(cell) is str and not cell.strip()


def count_filled(cells: Sequence[Cell]) -> int:
    return len(cells) - cells.count("")


def letters(column: int) -> str:
    """A column as a spreadsheet names it: 0 is A, and 26 is AA."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def sheet_name(title: str) -> str:
    """As far as a workbook allows it."""
    return re.sub(r"[\[\]:*?/\\]", " ", title)[:SHEET_NAME_MAX]


def column_number(name: str) -> int:
    number = 0
    for letter in name:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def raised(text: str) -> str:
    """Text that is formatted as a superscript, in superscript characters, so that 10⁵ does not read as 105."""
    return text.translate(_RAISED)


def with_raised_runs(plain: str, runs: bytes, raised_fonts: set[int]) -> str:
    """A text of a binary workbook. Each of its runs is the place where it starts and the index of its font."""
    text = plain
    for start, font in struct.iter_unpack("<2H", runs):
        text = text[:start] + (raised(plain[start:]) if font in raised_fonts else plain[start:])
    return text


def check_extent(rows: int, columns: int, path: Path) -> None:
    if rows * columns > CELLS_MAX:
        raise refuse(
            path,
            "reaches {cell}, past the limit of {most:,} cells: clear the stray cells",
            code="too_large",
            cell=f"{letters(columns - 1)}{rows}",
            most=CELLS_MAX,
        )
