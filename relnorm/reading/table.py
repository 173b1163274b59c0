"""A table as it was read: its values by column, and the line that each row came from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeGuard

from relnorm.reading.account import Column, Line, Section, ask_fields
from relnorm.reading.files.grid import Grid, Value
from relnorm.reading.notation.periods import Period
from relnorm_formulations.errors import InputError, refuse
from relnorm_formulations.messages import Message, Place, Remedy


class Unmatched(NamedTuple):
    """The rows that found no line in a joined list, and the fields that it would have given them."""

    place: Place
    fields: list[str]
    lines: set[Line]


@dataclass
class Table:
    """A column has one entry for each row. None is a blank, and a ValueError a cell that cannot be read."""

    name: str
    sections: list[Section]
    lines: list[Line] = field(default_factory=list)
    fields: dict[str, list[Value]] = field(default_factory=dict)
    carried: dict[str, list[Value]] = field(default_factory=dict)
    """The columns that are not read, by their headers."""
    periods: dict[Period, list[Value]] = field(default_factory=dict)
    """The demand in each period, where the table is a history."""
    aids: dict[str, list[Value]] = field(default_factory=dict)
    """What helps to sum the rows, and is no part of them."""
    other_lines: dict[str, list[Line | None]] = field(default_factory=dict)
    """For a field, the line that its value came from, where that is not the row's own."""
    summed_lines: dict[Line, list[Line]] = field(default_factory=dict)
    """For the line of a row that is a sum, all the lines in that sum."""
    unmatched: list[Unmatched] = field(default_factory=list)
    names: list[Value] = field(default_factory=list)
    """Those of the rows, once the values are forgotten."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def place(self) -> Place:
        if not self.sections:
            return Place(self.name)
        grid = self.sections[0].grid
        return grid.place if all(section.grid is grid for section in self.sections) else Place(str(grid.path))

    def ask(self, setting: str) -> Remedy:
        """A key of this table's file."""
        return Remedy(setting, (), self.name, self.place)

    @property
    def file_columns(self) -> list[Column]:
        """Those of all its sections, read or not."""
        return [column for section in self.sections for column in section.columns]

    @property
    def _groups(self) -> list[dict[Any, list[Value]]]:
        return [self.fields, self.carried, self.periods, self.aids, self.other_lines]

    def column(self, name: str) -> list[Value]:
        """A field's values, added as blanks if the table lacks it."""
        if name not in self.fields:
            self.fields[name] = [None] * len(self)
        return self.fields[name]

    def require(self, name: str, what: Message) -> None:
        """Refuse a file that has no column for this field."""
        if name not in self.fields:
            raise refuse(
                self.place,
                'has no column of {what}: map it with columns = {{ "…" = "{field}" }}',
                what=what,
                field=name,
                asks=ask_fields(self.sections, name),
            )

    def aid(self, key: str) -> list[Value]:
        """As `column`, for an aid."""
        if key not in self.aids:
            self.aids[key] = [None] * len(self)
        return self.aids[key]

    def value(self, row: int, name: str) -> Value:
        return self.fields[name][row] if name in self.fields else None

    def label(self, row: int) -> str:
        return " / ".join(str(self.fields[key][row]) for key in ("fleet", "subsystem", "name") if key in self.fields)

    def error_at(self, row: int, name: str, message: Message) -> InputError:
        return InputError(name, message, name=self.label(row), place=self.lines[row].where(name))

    def line_of(self, row: int, name: str) -> Line:
        return (self.other_lines[name][row] if name in self.other_lines else None) or self.lines[row]

    def source_lines(self, rows: Sequence[int]) -> list[Line]:
        return [line for row in rows for line in self.summed_lines.get(self.lines[row], [self.lines[row]])]

    def set_value(self, row: int, name: str, value: Value, line: Line) -> None:
        self.column(name)[row] = value
        if name not in self.other_lines:
            self.other_lines[name] = [None] * len(self)
        self.other_lines[name][row] = line

    def sum_periods(self, rows: Sequence[int]) -> None:
        """Put the demand of these rows into the first. A wrong figure takes the place of its sum."""
        for values in self.periods.values():
            given = [values[row] for row in rows if values[row] is not None]
            if wrong := [value for value in given if type(value) not in (int, float)]:
                values[rows[0]] = wrong[0]
            elif given:
                values[rows[0]] = math.fsum(given)

    def keep(self, rows: Sequence[int]) -> None:
        """Leave only these rows."""
        self.lines = [self.lines[row] for row in rows]
        for group in self._groups:
            for key, values in group.items():
                group[key] = [values[row] for row in rows]

    def append(self, other: "Table") -> None:
        for mine, theirs in zip(self._groups, other._groups, strict=True):
            for key in dict.fromkeys([*mine, *theirs]):
                if key not in mine:
                    mine[key] = [None] * len(self)
                mine[key] += theirs[key] if key in theirs else [None] * len(other)
        self.lines += other.lines
        self.sections += other.sections

    def records(self) -> list[dict[str, Value]]:
        columns = self.fields | self.carried
        return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]

    def forget_values(self) -> None:
        """Once the problem holds them, only the lines are needed."""
        self.names = self.fields.get("name", [])
        self.fields = {name: [] for name in self.fields}
        self.carried, self.periods, self.aids = {}, {}, {}


def table_of_rows(name: str, rows: Sequence[Mapping[str, object]]) -> Table:
    """Rows that stand in the case itself, as a table."""
    nowhere = Section(Grid(Path(), []), name, [], [])
    keys = dict.fromkeys(key for row in rows for key in row)
    lines = [Line(nowhere, row) for row in range(len(rows))]
    return Table(name, [], lines, {key: [row.get(key) for row in rows] for key in keys})


def are_records(rows: object) -> TypeGuard[list[dict[str, Any]]]:
    return isinstance(rows, list) and all(isinstance(row, dict) for row in rows)


def is_given(value: object) -> bool:
    return value is not None and value != ""
