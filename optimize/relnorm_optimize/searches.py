"""Finds a kind's search by its name, and moves a design between an outcome and a problem's rows."""

import importlib
import math
from dataclasses import replace
from types import ModuleType
from typing import Any, TypeVar

from relnorm_formulations.notes import Note
from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.rows import as_dict
from relnorm_optimize.control import Control
from relnorm_optimize.outcome import Outcome

AnyProblem = TypeVar("AnyProblem", bound=Problem)


def search_of(problem: Problem) -> ModuleType:
    """`optimize/<kind>.py` has `solve`, `evaluate` and `model`, and may have `frontier` and `compare`."""
    return importlib.import_module(f"relnorm_optimize.jobs.{problem.kind}")


def solve(problem: Problem, control: Control) -> Outcome:
    problem.require("solve")
    with control.catching_interrupt():
        outcome = search_of(problem).solve(problem, control)
    is_constrained = control.model is not None and outcome.status == "infeasible" and not control.stopped
    if (
        is_constrained
        and search_of(problem).solve(problem, replace(control.fresh(), parent=None)).status != "infeasible"
    ):
        from relnorm_optimize.algorithms.own_constraints import names_added

        outcome.notes = [note for note in outcome.notes if note.key not in ("held_down", "held_by_limits")]
        outcome.notes.insert(0, Note("held_by_own_constraints", names=names_added(control.model)))
    return outcome


def evaluate(problem: Problem) -> Outcome:
    problem.require("evaluate")
    return search_of(problem).evaluate(problem)


def plain(values: Any) -> list[Any]:
    """A column as plain Python values, with None for what is empty or not finite."""
    if getattr(values, "dtype", None) is not None and values.dtype.kind in "iub":
        return values.tolist()
    return [scalar(value) for value in (values.tolist() if hasattr(values, "tolist") else values)]


def scalar(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def with_design(problem: AnyProblem, columns: dict[str, list[Any]], settings: dict[str, Any]) -> AnyProblem:
    """The problem with other decisions in its rows. `columns` has a value, or None, for every row."""
    rows = [as_dict(row) for row in problem.rows]
    for field in problem.decisions:
        if field in columns:
            for row, value, is_open in zip(rows, columns[field], problem.open_rows(field, columns), strict=True):
                if is_open:
                    row[field] = value
    return problem.replace(**{problem.main: rows}, **settings)


def decided(problem: AnyProblem, outcome: Outcome) -> AnyProblem:
    """The problem with an outcome's design in it, ready to be evaluated."""
    settings = {key: scalar(outcome.summary[key]) for key in problem.open_settings() if key in outcome.summary}
    for name in problem.design_tables:
        if table := outcome.tables.get(name):
            fields = [field for field in table if field in problem.tables()[name].model_fields]
            settings[name] = [
                dict(zip(fields, line, strict=True)) for line in zip(*(table[f] for f in fields), strict=True)
            ]
    return with_design(
        problem, {key: plain(outcome.rows[key]) for key in problem.decisions if key in outcome.rows}, settings
    )


def chosen(problem: AnyProblem, control: Control) -> tuple[AnyProblem, Outcome]:
    """The design that a study is about: the one in the rows if it is whole, and otherwise the best."""
    stated = any(row.given(*problem.decisions) for row in problem.rows)
    if not any(problem.evaluate_faults()) and (stated or any(problem.solve_faults())):
        outcome = evaluate(problem)
    else:
        outcome = solve(problem, control)
    return decided(problem, outcome), outcome
