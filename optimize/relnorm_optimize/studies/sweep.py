"""Solves a case over values of its inputs, and ranks the inputs by how much they move the answer."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from relnorm_formulations.errors import CaseError, InputError, suggestion
from relnorm_formulations.notes import Note
from relnorm_formulations.schema.fields import Quantity
from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.rows import Record, as_dict
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.registry import job_of
from relnorm_optimize.outcome import TIMES, Outcome, Status, table_of
from relnorm_optimize.studies.tasks import Batch, Progress, run_all

POINTS_MAX = 100_000
STEP = 0.1
_SEARCH_BOUNDS = ("period_min", "period_max", "period_step", "calendar_span", "format")


@dataclass(frozen=True)
class Times:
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
    def named(cls, problem: Problem, text: str) -> "Input":
        """From `target`, `limits.mass`, `unit_cost`, `parts.unit_cost` or `parts[Pump].unit_cost`."""
        tables = problem.tables()
        settings = [key for key in type(problem).model_fields if key not in tables and key != "limits"]
        columns = [
            f"{table}.{field}" for table, row in tables.items() if getattr(problem, table) for field in row.model_fields
        ]
        if text in settings or text.startswith("limits."):
            return cls(text)
        path, row = (f"{m[1]}.{m[3]}", m[2]) if (m := re.fullmatch(r"(\w+)\[(.+)\]\.(\w+)", text)) else (text, None)
        if not (found := next((column for column in columns if path in (column, column.split(".")[1])), None)):
            raise CaseError(
                [InputError("vary", f'"{text}" is no setting or column: {suggestion(path, settings + columns)}')]
            )
        table, field = found.split(".")
        if row is not None and row not in (labels := [each.label for each in getattr(problem, table)]):
            raise CaseError([InputError("vary", f'"{row}" is no row of {table}: {suggestion(row, labels)}')])
        return cls(field, table, row)

    @property
    def key(self) -> str:
        row = "" if self.row is None else f"[{self.row}]"
        return f"{self.table}{row}.{self.field}" if self.table else self.field

    def quantity(self, problem: Problem) -> Quantity | None:
        if self.field.startswith("limits."):
            return Quantity("number")
        return (problem.tables()[self.table] if self.table else type(problem)).scale_of(self.field)

    def is_near_one(self, problem: Problem) -> bool:
        """Whether it is a probability above one half wherever it is given."""
        records = getattr(problem, self.table) if self.table else [problem]
        if (quantity := self.quantity(problem)) is None or quantity.dimension != "fraction":
            return False
        return all(np.min(getattr(record, self.field)) > 0.5 for record in records if record.given(self.field))

    def applied(self, problem: Any, value: Any) -> Any:
        quantity = self.quantity(problem)
        if self.field.startswith("limits."):
            key = self.field.removeprefix("limits.")
            return problem.replace(limits=problem.limits | {key: _changed(problem.limits.get(key), value, quantity)})
        if self.table is None:
            change = {self.field: _changed(getattr(problem, self.field), value, quantity)}
            return (
                problem.with_goal(**change)
                if self.field in getattr(problem, "goals", ())
                else problem.replace(**change)
            )
        rows = getattr(problem, self.table)
        # A whole column is changed where it is filled in; one that is empty is filled in everywhere.
        picked = [row.label == self.row if self.row else bool(row.given(self.field)) for row in rows]
        changed = [
            as_dict(row) | {self.field: _changed(getattr(row, self.field), value, quantity)}
            if pick or not any(picked)
            else row
            for row, pick in zip(rows, picked, strict=True)
        ]
        return problem.replace(**{self.table: changed})


def _changed(old: Any, new: Any, quantity: Quantity | None) -> Any:
    if not isinstance(new, Times):
        return new
    if old is None or quantity is None:
        raise CaseError("a multiple needs a number to multiply: fill that input in, or give plain values")
    if isinstance(old, list):
        return [_changed(each, new, quantity) for each in old]
    if quantity.dimension == "count":
        return round(old * new.factor)
    return 1 - (1 - old) * new.factor if new.of_complement else old * new.factor


def _value(given: Any, quantity: Quantity | None, name: str) -> Any:
    if isinstance(given, str) and (multiple := re.fullmatch(r"[x×*]\s*(\d*\.?\d+(?:e[-+]?\d+)?)", given.strip())):
        return Times(float(multiple[1]))
    try:
        return quantity.read(given) if quantity else given
    except ValueError as error:
        raise CaseError([InputError(name, str(error))]) from None


def _point(
    problem: Problem, changes: Sequence[tuple[Input, Any]], solver: str | None, gap: float, seconds: float | None
) -> dict[str, Any]:
    for what, value in changes:
        problem = what.applied(problem, value)
    problem.require("solve")
    outcome = job_of(problem).solve(problem, Control(solver, gap, seconds, brief=True))
    line = {"status": outcome.status, "cost": outcome.cost, "achieved": outcome.achieved, "gap": outcome.gap}
    return (
        line
        | {key: outcome.summary[key] for key in problem.chosen_settings if key in outcome.summary}
        | {"measured": outcome.measure, "solver_calls": outcome.solver_calls}
    )


def _run(
    problem: Problem, changes: Sequence[Any], control: Control, executor: Executor | None, progress: Progress | None
) -> Batch:
    batch = run_all(
        _point,
        [(problem, change, control.solver, control.gap, control.time_limit) for change in changes],
        executor,
        progress,
    )
    batch.require_some()
    control.count_solver_calls(sum(line.pop("solver_calls") for line in batch.results))
    return batch


def sweep(
    problem: Problem,
    vary: Mapping[str, Sequence[Any]],
    control: Control,
    executor: Executor | None,
    progress: Progress | None,
) -> Outcome:
    """Every combination of the values. A value such as "x2" multiplies what the case has."""
    inputs = {name: Input.named(problem, name) for name in vary}
    if not 1 <= (count := math.prod(len(values) for values in vary.values())) <= POINTS_MAX:
        raise CaseError(f"vary: gives {count:,} points: give from 1 to {POINTS_MAX:,}")
    values = [[_value(value, what.quantity(problem), name) for value in vary[name]] for name, what in inputs.items()]
    points = list(itertools.product(*values))
    batch = _run(
        problem, [list(zip(inputs.values(), point, strict=True)) for point in points], control, executor, progress
    )
    lines, varied = [], dict[str, Any]()
    for number in sorted(batch.done.keys() | batch.failed.keys()):
        pairs = zip(inputs.values(), points[number], strict=True)
        line = {what.key + TIMES * isinstance(value, Times): getattr(value, "factor", value) for what, value in pairs}
        varied |= line
        lines.append(line | (batch.done.get(number) or {"status": Status.FAILED, "error": str(batch.failed[number])}))
    rows = table_of(lines)
    outcome = Outcome(rows, None, None, measure=next(filter(None, rows.pop("measured"))), notes=batch.notes())
    outcome.solver_calls = control.solver_calls
    outcome.summary, outcome.headline = {"varied": list(varied)}, Note("swept", count=len(batch.done), names=list(vary))
    return outcome


def _numeric_inputs(problem: Problem) -> dict[str, Input]:
    def movable(records: Sequence[Record], field: str) -> bool:
        quantity = type(records[0]).scale_of(field)
        given = any(record.given(field) and getattr(record, field) for record in records)
        return given and quantity is not None and quantity.dimension != "count" and field not in _SEARCH_BOUNDS

    tables = problem.tables()
    settings = [
        field
        for field in type(problem).model_fields
        if field not in (*tables, "limits", "periods") and movable([problem], field)
    ]
    inputs = {
        field: Input(field) for field in [*settings, *(f"limits.{key}" for key in getattr(problem, "limits", {}))]
    }
    for table, row in tables.items():
        rows = getattr(problem, table)
        inputs |= {
            f"{table}.{field}": Input(field, table) for field in row.model_fields if rows and movable(rows, field)
        }
    return inputs


def rank(problem: Problem, control: Control, executor: Executor | None, progress: Progress | None) -> Outcome:
    """Move each setting and each column a tenth down and up; for a probability above one half, its complement."""
    problem.require("solve")
    inputs = _numeric_inputs(problem)
    changes = [
        [(what, Times(1 + sign * STEP, what.is_near_one(problem)))] for what in inputs.values() for sign in (-1, 1)
    ]
    batch = _run(problem, [[], *changes], control, executor, progress)
    if (base := batch.done.get(0)) is None:
        raise batch.failed.get(0, KeyboardInterrupt())
    by_cost = base["cost"] is not None and not problem.given("budget")
    key = "cost" if by_cost else next((key for key in problem.chosen_settings if key in base), "achieved")
    lines: list[dict[str, Any]] = []
    for number, name in enumerate(inputs):
        ends = [batch.done.get(2 * number + side) for side in (1, 2)]
        down, up = (end[key] if end and end["status"] != Status.INFEASIBLE else None for end in ends)
        if any(ends):
            figures = [value for value in (down, base[key], up) if value is not None]
            lost = any(end and end["status"] == Status.INFEASIBLE for end in ends)
            lines.append(
                {
                    "name": f"1 − {name}" if inputs[name].is_near_one(problem) else name,
                    "when_lower": down,
                    "when_higher": up,
                    "swing": max(figures, default=0) - min(figures, default=0),
                    "loses_goal": lost,
                }
            )
    lines.sort(key=lambda line: (-line["loses_goal"], -line["swing"]))
    ranked = base["measured"] if key == "achieved" else key
    outcome = Outcome(
        table_of(lines) or {"name": []},
        base["cost"],
        base["achieved"],
        measure=base["measured"],
        status=base["status"],
        notes=batch.notes(),
        solver_calls=control.solver_calls,
    )
    outcome.summary = {"ranked_by": ranked, "base_value": base[key]}
    outcome.headline = Note("ranked", name=lines[0]["name"] if lines else "—", what=ranked, count=len(lines))
    return outcome


def parse_values(options: Sequence[str]) -> dict[str, list[Any]]:
    """From "name=a,b,c", or "name=first:last:count" for evenly spaced numbers."""
    vary: dict[str, list[Any]] = {}
    for option in options:
        name, _, text = (part.strip() for part in option.rpartition("="))
        if not name or not text or name in vary:
            raise CaseError(
                [InputError("vary", f'"{option}" is not clear: give each input once, as in target=0.9,0.95,0.99')]
            )
        if ":" not in text:
            vary[name] = [value.strip() for value in text.split(",")]
            continue
        try:
            first, last, count = map(float, text.split(":"))
            if not 2 <= count <= POINTS_MAX:
                raise ValueError
            vary[name] = [
                float(f"{first + (last - first) * step / (int(count) - 1):.12g}") for step in range(int(count))
            ]
        except ValueError:
            raise CaseError(
                [
                    InputError(
                        "vary", f'"{text}" is not a range: write first:last:count, with 2 to {POINTS_MAX:,} points'
                    )
                ]
            ) from None
    return vary
