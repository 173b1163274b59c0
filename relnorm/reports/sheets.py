"""A table as every writer takes it: labelled columns, each with its format."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from relnorm.reports.plots import weightiest
from relnorm.text import Language

_TEXT_FORMS = ("text", "word", "flag", "date", "table")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Without the control characters by which a name could steer a terminal or break a line."""
    return _UNPRINTABLE.sub(" ", text)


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


class Typesetter:
    """Turns tables into text of a language, and fits them to a page."""

    def __init__(self, language: Language) -> None:
        self.language = language

    def show(self, value: Any, form: str) -> str:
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

    def blocks(self, sheet: Sheet, width: int) -> Iterator[list[tuple[Column, list[str]]]]:
        """A table as text, cut into blocks of columns that fit a width. Each block repeats the names."""
        shown = [(column, [self.show(value, column.form) for value in column.values]) for column in sheet.columns]

        def room(pair: tuple[Column, list[str]]) -> int:
            return 3 + max(min(max(map(len, pair[1]), default=0), 32), *map(len, pair[0].label.split() or [""]))

        keys = [column.key for column in sheet.columns]
        head = shown[
            : max((at for at, key in enumerate(keys[:3]) if key in ("name", "index", "site", "column")), default=0) + 1
        ]
        block = list(head)
        for pair in shown[len(head) :]:
            if len(block) > len(head) and sum(map(room, [*block, pair])) > width:
                yield block
                block = list(head)
            block.append(pair)
        if block:
            yield block
