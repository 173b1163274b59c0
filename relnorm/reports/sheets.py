"""A table as every writer takes it: labelled columns, each with its format."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from relnorm.reports.plots import weightiest
from relnorm.text import Language, printable

_TEXT_FORMS = ("text", "word", "flag", "date", "table")
_NAMING_KEYS = ("name", "index", "site", "column")
_NAMING_COLUMNS_MAX = 3
"""The columns that name a row are looked for among so many of the first."""
_PADDING = 3
_CELL_WIDTH_MAX = 32
"""In characters. A longer cell is wrapped."""


class Role(StrEnum):
    """What an edit to a column does, when the table is read again."""

    INPUT = "input"
    DECISION = "decision"
    COMPUTED = "computed"
    CARRIED = "carried"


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

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0


ShownColumn = tuple[Column, list[str]]
"""A column, and its cells as text."""


def _width(shown: ShownColumn) -> int:
    """The characters that a column takes up, with its label wrapped between words."""
    column, cells = shown
    longest_cell = max(map(len, cells), default=0)
    longest_word = max(map(len, column.label.split()), default=0)
    return _PADDING + max(min(longest_cell, _CELL_WIDTH_MAX), longest_word)


def _naming_columns(sheet: Sheet) -> int:
    """How many of the first columns it takes to tell the rows apart."""
    first = sheet.columns[:_NAMING_COLUMNS_MAX]
    return max((count for count, column in enumerate(first, 1) if column.key in _NAMING_KEYS), default=1)


class Typesetter:
    """Turns tables into text of a language, and fits them to a page."""

    def __init__(self, language: Language) -> None:
        self.language = language

    def show(self, value: object, form: str) -> str:
        return printable(self.language.show(value, form))

    def shortened(self, sheet: Sheet, most: int) -> Sheet:
        """At most so many rows: those with the most risk, in their own order, or else the first."""
        if len(sheet) <= most:
            return sheet
        risk = next((column.values for column in sheet.columns if column.key == "risk_share"), None)
        rows = sorted(weightiest(risk, most)) if risk else range(most)
        columns = [replace(column, values=[column.values[index] for index in rows]) for column in sheet.columns]
        return replace(
            sheet,
            columns=columns,
            footnote=self.language.say("rows_by_risk" if risk else "rows_first", shown=most, count=len(sheet)),
        )

    def blocks(self, sheet: Sheet, width: int) -> Iterator[list[ShownColumn]]:
        """A table as text, cut into blocks of columns that fit a width. Each block repeats the names."""
        shown = [(column, [self.show(value, column.form) for value in column.values]) for column in sheet.columns]

        head = shown[: _naming_columns(sheet)]
        block = list(head)
        for pair in shown[len(head) :]:
            if len(block) > len(head) and sum(map(_width, [*block, pair])) > width:
                yield block
                block = list(head)
            block.append(pair)
        if block:
            yield block
