"""The inputs of a case that a study can vary: how one is named, and how it is given another value."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from relnorm_formulations.errors import refuse, suggestion
from relnorm_formulations.messages import message_of
from relnorm_formulations.schema.fields import Quantity
from relnorm_formulations.schema.goals import GoalProblem
from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.rows import Record, as_dict

_LIMIT_PREFIX = "limits."
_CELL = re.compile(r"(?P<table>\w+)\[(?P<row>.+)\]\.(?P<field>\w+)")
_MULTIPLE = re.compile(r"[x×*]\s*(?P<factor>\d*\.?\d+(?:e[-+]?\d+)?)")
_NOT_DATA = ("period_min", "period_max", "period_step", "calendar_span", "format")
"""Numbers that steer the search or the output, and say nothing about the equipment."""


@dataclass(frozen=True)
class Multiple:
    """A multiple of the present value. `of_complement` scales 1 − value instead."""

    factor: float
    of_complement: bool = False


@dataclass(frozen=True)
class Input:
    """A setting, a limit, a column, or one cell of a column."""

    field: str
    table: str | None = None
    row: str | None = None

    @classmethod
    def named(cls, problem: Problem, text: str) -> Self:
        """From `target`, `limits.mass`, `unit_cost`, `parts.unit_cost` or `parts[Pump].unit_cost`."""
        tables = problem.tables()
        settings = [key for key in type(problem).model_fields if key not in tables and key != "limits"]
        if text in settings or text.startswith(_LIMIT_PREFIX):
            return cls(text)

        column_name = text
        row = None
        if cell := _CELL.fullmatch(text):
            column_name = f"{cell['table']}.{cell['field']}"
            row = cell["row"]
        columns = [
            cls(field, table)
            for table, row_type in tables.items()
            if getattr(problem, table)
            for field in row_type.model_fields
        ]
        column = next((each for each in columns if column_name in (each.key, each.field)), None)
        if column is None:
            advice = suggestion(column_name, settings + [each.key for each in columns])
            raise refuse("vary", '"{value}" is no setting or column: {advice}', value=text, advice=advice)
        if row is not None:
            labels = [each.label for each in getattr(problem, column.table or "")]
            if row not in labels:
                table, remedy = column.table, suggestion(row, labels)
                raise refuse("vary", '"{value}" is no row of {table}: {remedy}', value=row, table=table, remedy=remedy)
        return cls(column.field, column.table, row)

    @property
    def key(self) -> str:
        """Its full name."""
        if self.table is None:
            return self.field
        if self.row is None:
            return f"{self.table}.{self.field}"
        return f"{self.table}[{self.row}].{self.field}"

    def quantity(self, problem: Problem) -> Quantity | None:
        """Its unit and range; None if it is no number."""
        if self.field.startswith(_LIMIT_PREFIX):
            return Quantity("number")
        record_type = problem.tables()[self.table] if self.table else type(problem)
        return record_type.scale_of(self.field)

    def is_near_one(self, problem: Problem) -> bool:
        """Whether it is a probability above one half wherever it is given."""
        quantity = self.quantity(problem)
        if quantity is None or quantity.dimension != "fraction":
            return False
        records = getattr(problem, self.table) if self.table else [problem]
        return all(np.min(getattr(record, self.field)) > 0.5 for record in records if record.given(self.field))

    def applied(self, problem: Problem, value: object) -> Problem:
        """The problem with a value, or a `Multiple`, for this input."""
        quantity = self.quantity(problem)
        if self.field.startswith(_LIMIT_PREFIX):
            limits = dict(getattr(problem, "limits", {}))
            resource = self.field.removeprefix(_LIMIT_PREFIX)
            limits[resource] = _changed(limits.get(resource), value, quantity)
            return problem.replace(limits=limits)
        if self.table is None:
            change = {self.field: _changed(getattr(problem, self.field), value, quantity)}
            if isinstance(problem, GoalProblem) and self.field in problem.goals and not problem.given(self.field):
                return problem.with_goal(**change)
            return problem.replace(**change)

        rows = list(getattr(problem, self.table))
        if self.row:
            picked = [at for at, row in enumerate(rows) if row.label == self.row]
        else:
            picked = [at for at, row in enumerate(rows) if row.given(self.field)]
        # A whole column is changed where it is filled in; one that is empty is filled in everywhere.
        for at in picked or range(len(rows)):
            rows[at] = as_dict(rows[at]) | {self.field: _changed(getattr(rows[at], self.field), value, quantity)}
        return problem.replace(**{self.table: rows})


def _changed(old: Any, new: object, quantity: Quantity | None) -> object:
    if not isinstance(new, Multiple):
        return new
    if old is None or quantity is None:
        raise refuse("", "a multiple needs a number to multiply: fill that input in, or give plain values")
    if isinstance(old, list):
        return [_changed(each, new, quantity) for each in old]
    if quantity.dimension == "count":
        return round(old * new.factor)
    if new.of_complement:
        return 1 - (1 - old) * new.factor
    return old * new.factor


def read_value(given: object, quantity: Quantity | None, name: str) -> object:
    """A value of the input `name` in base units, or a `Multiple` for text such as "x2"."""
    if isinstance(given, str) and (multiple := _MULTIPLE.fullmatch(given.strip())):
        return Multiple(float(multiple["factor"]))
    try:
        return quantity.read(given) if quantity else given
    except ValueError as error:
        raise refuse(name, message_of(error)) from None


def continuous_inputs(problem: Problem) -> list[Input]:
    """The settings, limits and columns that a small share more or less would change."""
    tables = problem.tables()
    settings = [field for field in type(problem).model_fields if field not in (*tables, "limits", "periods")]
    inputs = [Input(field) for field in settings if _is_continuous([problem], field)]
    inputs += [Input(_LIMIT_PREFIX + resource) for resource in getattr(problem, "limits", {})]
    for table, row_type in tables.items():
        if rows := getattr(problem, table):
            inputs += [Input(field, table) for field in row_type.model_fields if _is_continuous(rows, field)]
    return inputs


def _is_continuous(records: Sequence[Record], field: str) -> bool:
    """Whether a field is a number that need not be whole, and is given as other than 0 somewhere."""
    quantity = type(records[0]).scale_of(field)
    if quantity is None or quantity.dimension == "count" or field in _NOT_DATA:
        return False
    return any(record.given(field) and getattr(record, field) for record in records)
