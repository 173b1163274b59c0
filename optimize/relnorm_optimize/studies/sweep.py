"""Solves a case over values of its inputs, and ranks the inputs by how much they move the answer."""

import itertools
import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, NamedTuple

from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Message, Note
from relnorm_formulations.schema.problem import Problem
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.registry import job_of
from relnorm_optimize.outcome import TIMES, Outcome, Status, table_of
from relnorm_optimize.studies.inputs import Input, Multiple, continuous_inputs, read_value
from relnorm_optimize.studies.tasks import Batch, Progress, run_all

POINTS_MAX = 100_000
"""Every point is a solve of its own, and all are listed before the first starts."""
STEP = 0.1
"""The share by which a ranking moves each input, down and up."""
_RANGE_DIGITS = 12
"""The values of a range are rounded, so that 0.1:0.5:5 gives 0.3 and not 0.30000000000000004."""


class Change(NamedTuple):
    input: Input
    value: object
    """A value in base units, or a `Multiple` of the present one."""


def _solve_changed(
    problem: Problem, changes: Sequence[Change], solver: str | None, gap: float, time_limit: float | None
) -> Outcome:
    """Only the figures are kept. The summary has the decisions that hold for the whole case, as a common period."""
    for change in changes:
        problem = change.input.applied(problem, change.value)
    problem.require("solve")
    outcome = job_of(problem).solve(problem, Control(solver, gap, time_limit, brief=True))
    chosen_settings = {key: outcome.summary[key] for key in problem.chosen_settings if key in outcome.summary}
    return replace(outcome, rows={}, totals={}, tables={}, notes=[], summary=chosen_settings)


def _cells(answer: Outcome) -> dict[str, Any]:
    figures = {"cost": answer.cost, "achieved": answer.achieved, "gap": answer.gap}
    return {"status": answer.status.value, **figures, **answer.summary}


def _solve_all(
    problem: Problem,
    points: Sequence[Sequence[Change]],
    control: Control,
    executor: Executor | None,
    progress: Progress | None,
) -> Batch[Outcome]:
    tasks = [(problem, changes, control.solver, control.gap, control.time_limit) for changes in points]
    batch = run_all(_solve_changed, tasks, executor, progress)
    control.count_solver_calls(sum(answer.solver_calls for answer in batch.results))
    return batch


def sweep(
    problem: Problem,
    vary: Mapping[str, Sequence[object]],
    control: Control,
    executor: Executor | None,
    progress: Progress | None,
) -> Outcome:
    """Every combination of the values. A value such as "x2" multiplies what the case has."""
    inputs = {name: Input.named(problem, name) for name in vary}
    count = math.prod(len(values) for values in vary.values())
    if not 1 <= count <= POINTS_MAX:
        raise refuse("", "vary: gives {count:,} points: give from 1 to {most:,}", count=count, most=POINTS_MAX)
    axes = [
        [Change(varied, read_value(given, varied.quantity(problem), name)) for given in vary[name]]
        for name, varied in inputs.items()
    ]
    points = list(itertools.product(*axes))
    batch = _solve_all(problem, points, control, executor, progress)

    lines = []
    input_columns: dict[str, object] = {}
    for number in sorted(batch.done.keys() | batch.failed.keys()):
        line = _input_cells(points[number])
        input_columns.update(line)
        if number in batch.done:
            line.update(_cells(batch.done[number]))
        else:
            line.update(status=Status.FAILED.value, error=str(batch.failed[number]))
        lines.append(line)
    return Outcome(
        rows=table_of(lines),
        cost=None,
        achieved=None,
        measure=batch.results[0].measure,
        solver_calls=control.solver_calls,
        headline=Note("swept", count=len(batch.done), names=list(vary)),
        summary={"varied": list(input_columns)},
        notes=batch.notes(),
    )


def _input_cells(changes: Sequence[Change]) -> dict[str, object]:
    """Multiples of an input have a column of their own."""
    cells: dict[str, object] = {}
    for change in changes:
        if isinstance(change.value, Multiple):
            cells[change.input.key + TIMES] = change.value.factor
        else:
            cells[change.input.key] = change.value
    return cells


def rank(problem: Problem, control: Control, executor: Executor | None, progress: Progress | None) -> Outcome:
    """Move each setting and each column a tenth down and up; for a probability above one half, its complement."""
    problem.require("solve")
    inputs = continuous_inputs(problem)
    points: list[list[Change]] = [[]]  # the case as it is, and then each input down and up
    for varied in inputs:
        for factor in (1 - STEP, 1 + STEP):
            points.append([Change(varied, Multiple(factor, of_complement=varied.is_near_one(problem)))])
    batch = _solve_all(problem, points, control, executor, progress)
    base = batch.done.get(0)
    if base is None:
        raise batch.failed.get(0, KeyboardInterrupt())

    figure = _ranked_figure(problem, base)
    lines: list[dict[str, Any]] = []
    for number, varied in enumerate(inputs):
        lower, higher = batch.done.get(2 * number + 1), batch.done.get(2 * number + 2)
        if lower or higher:
            name = f"1 − {varied.key}" if varied.is_near_one(problem) else varied.key
            lines.append({"name": name} | _sensitivity(figure, lower, base, higher))
    lines.sort(key=lambda line: (not line["loses_goal"], -line["swing"]))

    ranked_by = base.measure if figure == "achieved" else figure
    return Outcome(
        rows=table_of(lines) or {"name": []},
        cost=base.cost,
        achieved=base.achieved,
        measure=base.measure,
        status=base.status,
        solver_calls=control.solver_calls,
        headline=Note("ranked", name=lines[0]["name"] if lines else "—", what=ranked_by, count=len(lines)),
        summary={"ranked_by": ranked_by, "base_value": _cells(base)[figure]},
        notes=batch.notes(),
    )


def _ranked_figure(problem: Problem, base: Outcome) -> str:
    """The cost where that is minimised; or else the first setting that is chosen; or else what is achieved."""
    if base.cost is not None and not problem.given("budget"):
        return "cost"
    return next(iter(base.summary), "achieved")


def _sensitivity(figure: str, lower: Outcome | None, base: Outcome, higher: Outcome | None) -> dict[str, Any]:
    """The swing is the figure's range over the three. The goal is lost if a change leaves no design that meets it."""

    def value_of(answer: Outcome | None) -> float | None:
        return None if answer is None or answer.status == Status.INFEASIBLE else _cells(answer)[figure]

    values = [value for value in (value_of(lower), _cells(base)[figure], value_of(higher)) if value is not None]
    return {
        "when_lower": value_of(lower),
        "when_higher": value_of(higher),
        "swing": max(values, default=0) - min(values, default=0),
        "loses_goal": any(answer and answer.status == Status.INFEASIBLE for answer in (lower, higher)),
    }


def parse_values(options: Sequence[str]) -> dict[str, Sequence[object]]:
    """From "name=a,b,c", or "name=first:last:count" for evenly spaced numbers."""
    vary: dict[str, Sequence[object]] = {}
    for option in options:
        name, _, text = (part.strip() for part in option.rpartition("="))
        if not name or not text or name in vary:
            message = Message('"{value}" is not clear: give each input once, as in target=0.9,0.95,0.99', value=option)
            raise refuse("vary", message)
        vary[name] = _evenly_spaced(text) if ":" in text else [value.strip() for value in text.split(",")]
    return vary


def _evenly_spaced(text: str) -> list[float]:
    message = Message(
        '"{value}" is not a range: write first:last:count, with 2 to {most:,} points', value=text, most=POINTS_MAX
    )
    try:
        first, last, count = map(float, text.split(":"))
    except ValueError:
        raise refuse("vary", message) from None
    if count not in range(2, POINTS_MAX + 1):
        raise refuse("vary", message)
    steps = int(count) - 1
    values = (first + (last - first) * step / steps for step in range(steps + 1))
    return [float(f"{value:.{_RANGE_DIGITS}g}") for value in values]
