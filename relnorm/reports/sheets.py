"""A table as every writer takes it: labelled columns, each with its format."""

import itertools
import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from relnorm.reports.plots import weightiest
from relnorm.reports.tree import parents_of
from relnorm.text import Language, printable
from relnorm.text.columns import format_column
from relnorm_formulations.arrays import positions

_TEXT_FORMS = ("text", "word", "flag", "date", "table")
_NAMING_KEYS = ("name", "description", "index", "site", "column")
_NAMING_COLUMNS_MAX = 3
"""The columns that name a row are looked for among so many of the first."""
_ROWS_MERGED_MAX, _NAMES_IN_A_CELL = 5_000, 2
_TELL_ALIKE_ROWS_APART = ("chance_better",)
"""What differs between identical rows only by the luck of a draw."""
_PADDING = 3
_CELL_WIDTH_MAX = 32
"""In characters. A longer cell is wrapped."""
_NAME_WIDTH_MAX = 48
"""The same for a name in a tree, which is harder to follow once it is wrapped."""
_INDENT_MAX = 10
"""Deeper levels of a tree are indented no further."""
TAG = re.compile(r"(?<![\w-])(?=[\w-]{0,23}\d)\w{1,12}(?:-+\w{1,12}){1,3}(?![\w-])")
"""Such as "P-101A", which must not be broken across lines."""
INDENT_WIDTH = 2
"""The characters that a level takes."""


class Role(StrEnum):
    """What an edit to a column does, when the table is read again."""

    INPUT = "input"
    DECISION = "decision"
    COMPUTED = "computed"
    CARRIED = "carried"

    @property
    def is_editable(self) -> bool:
        return self in (Role.INPUT, Role.DECISION)


@dataclass(frozen=True)
class InForm:
    """A cell that is shown in another format than the rest of its column."""

    value: object
    form: str


@dataclass(frozen=True)
class Column:
    key: str
    label: str
    form: str
    values: list[Any]
    role: Role = Role.COMPUTED

    @property
    def numeric(self) -> bool:
        return self.form not in _TEXT_FORMS


@dataclass(frozen=True)
class Sheet:
    key: str
    title: str
    columns: list[Column]
    footnote: str = ""
    depths: list[int] = field(default_factory=list)
    """Where the rows are of a tree, the level of each, from 0. Their names are then indented."""

    def indent(self, column: Column, row: int) -> int:
        return min(self.depths[row], _INDENT_MAX) if self.depths and column.key == "name" else 0

    def has_members(self, row: int) -> bool:
        """Whether the next row is under this one."""
        return row + 1 < len(self.depths) and self.depths[row + 1] > self.depths[row]

    def take(self, rows: Sequence[int]) -> "Sheet":
        columns = [replace(column, values=[column.values[row] for row in rows]) for column in self.columns]
        return replace(self, columns=columns, depths=[self.depths[row] for row in rows] if self.depths else [])

    def without(self, keys: Collection[str]) -> "Sheet | None":
        """The other columns, beside those that name a row. None if there are no others."""
        named = _naming_columns(self)
        others = [column for column in self.columns[named:] if column.key not in keys]
        return replace(self, columns=[*self.columns[:named], *others]) if others else None

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0


ShownColumn = tuple[Column, list[str]]
"""A column, and its cells as text."""


def _width(shown: ShownColumn, sheet: Sheet) -> int:
    """The characters that a column takes up, with its label wrapped between words."""
    column, cells = shown
    longest_cell = max(map(len, cells), default=0)
    longest_word = max(map(len, column.label.split()), default=0)
    if sheet.depths and column.key == "name":
        indented = (
            min(len(cell), _NAME_WIDTH_MAX) + INDENT_WIDTH * sheet.indent(column, row) for row, cell in enumerate(cells)
        )
        return _PADDING + max(*indented, longest_word)
    return _PADDING + max(min(longest_cell, _CELL_WIDTH_MAX), longest_word)


def _naming_columns(sheet: Sheet) -> int:
    """How many of the first columns it takes to tell the rows apart."""
    first = sheet.columns[:_NAMING_COLUMNS_MAX]
    return max((count for count, column in enumerate(first, 1) if column.key in _NAMING_KEYS), default=1)


def _with_their_groups(ranked: list[int], depths: list[int], most: int) -> list[int]:
    """So many rows of a tree: those that are ranked first, each after the groups above it."""
    parents, kept = parents_of(depths), dict[int, None]()
    for row in ranked:
        path = [row]
        while (parent := parents[path[-1]]) is not None and parent not in kept:
            path.append(parent)
        kept |= dict.fromkeys(reversed(path))
        if len(kept) >= most:
            break
    return sorted(list(kept)[:most])


class Typesetter:
    """Turns tables into text of a language, and fits them to a page."""

    def __init__(self, language: Language) -> None:
        self.language = language

    def show(self, value: object, form: str) -> str:
        if isinstance(value, InForm):
            return self.show(value.value, value.form)
        return printable(self.language.show(value, form))

    def cells(self, column: Column) -> list[str]:
        """A column as text, with one precision for all its numbers."""
        is_number = [type(value) in (int, float) and math.isfinite(value) for value in column.values]
        numbers = list(itertools.compress(column.values, is_number))
        texts = map(self.language.localised, format_column(numbers, column.form) if numbers else [])
        pairs = zip(column.values, is_number, strict=True)
        return [next(texts) if own else self.show(value, column.form) for value, own in pairs]

    def texts(self, sheet: Sheet) -> list[ShownColumn]:
        return [(column, self.cells(column)) for column in sheet.columns]

    def shortened(self, sheet: Sheet, most: int) -> Sheet:
        """At most so many rows: those with the most risk, in their own order, or else the first."""
        if len(sheet) <= most:
            return sheet
        risk = next((column.values for column in sheet.columns if column.key == "risk_share"), None)
        rows = sorted(weightiest(risk, most)) if risk else list(range(most))
        if risk and sheet.depths:
            rows = _with_their_groups(weightiest(risk, len(sheet)), sheet.depths, most)
        cut = self.language.say("rows_by_risk" if risk else "rows_first", shown=most, count=len(sheet))
        return replace(sheet.take(rows), footnote=f"{cut} {sheet.footnote}".strip())

    def merged(self, sheet: Sheet, added_up: Collection[str] = ()) -> Sheet:
        """Rows that read alike but for their names, as one line. It has their sum in the columns `added_up`."""
        if sheet.depths or not 1 < len(sheet) <= _ROWS_MERGED_MAX or sheet.columns[0].key != "name":
            return sheet
        compared = (self.cells(column) for column in sheet.columns[1:] if column.key not in _TELL_ALIKE_ROWS_APART)
        alike = positions(zip(*compared, strict=True))
        if len(alike) in (0, len(sheet)):
            return sheet
        short = sheet.take([rows[0] for rows in alike.values()])
        for column, whole in zip(short.columns, sheet.columns, strict=True):
            for at, rows in enumerate(alike.values()):
                own = [whole.values[row] for row in rows]
                if column.key == "name":
                    column.values[at] = self.named(own, _NAMES_IN_A_CELL)
                elif column.key in added_up and None not in own:
                    column.values[at] = math.fsum(own)
        return short if added_up else replace(short, footnote=self.language.say("rows_alike"))

    def named(self, names: list[str], most: int) -> str:
        """Numbered names that follow each other are one run, as "Pump 1–6"."""
        runs: list[tuple[str, str, str]] = []
        for name in dict.fromkeys(names):
            stem = name.rstrip("0123456789")
            number = name[len(stem) :]
            if number and runs and runs[-1][0] == stem and runs[-1][2] and int(number) == int(runs[-1][2]) + 1:
                runs[-1] = (stem, runs[-1][1], number)
            else:
                runs.append((stem, number, number))
        texts = [stem + first + ("" if first == last else f"–{last}") for stem, first, last in runs]
        left = sum(int(last or 0) - int(first or 0) + 1 for _, first, last in runs[most:])
        listed = ", ".join(texts[:most])
        return f"{listed} {self.language.say('and_more', count=left)}" if left else listed

    def first_columns(self, sheet: Sheet, width: int) -> Sheet:
        """Those that fit a width. They are the decisions and the chief figures."""
        return replace(sheet, columns=[column for column, _ in next(self.blocks(sheet, width), [])])

    def narrowed(self, sheet: Sheet, width: int, most: int) -> Sheet:
        """Its first columns, with the rows that are alike in those as one line, and at most so many lines."""
        shown = {column.key for column in self.first_columns(sheet, width).columns}
        kept = [column for column in sheet.columns if column.key in (*shown, "risk_share")]
        short = self.shortened(self.merged(replace(sheet, columns=kept)), most)
        return replace(short, columns=[column for column in short.columns if column.key in shown])

    def blocks(self, sheet: Sheet, width: int) -> Iterator[list[ShownColumn]]:
        """A table as text, cut into blocks of columns that fit a width. Each block repeats the names."""
        shown = self.texts(sheet)
        head = shown[: _naming_columns(sheet)]
        block = list(head)
        for pair in shown[len(head) :]:
            if len(block) > len(head) and sum(_width(each, sheet) for each in [*block, pair]) > width:
                yield block
                block = list(head)
            block.append(pair)
        if block:
            yield block
