"""Today's design beside the answer. It is judged by the same formulas, and the rows that differ are listed."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from relnorm_formulations.arrays import Mask
from relnorm_formulations.schema.problem import Problem
from relnorm_optimize.outcome import Columns, Outcome, plain

PRESENT = "present_"
_SAME = 1e-9
"""Two figures within this share of each other are one decision."""


def beside_stated_design(problem: Problem, outcome: Outcome, evaluate: Callable[[Any], Outcome]) -> None:
    """For a job whose present design is the one that the rows state, if that is whole."""
    if problem.has_column(*problem.decisions) and not any(problem.evaluate_errors()):
        set_beside_present(problem, outcome, evaluate(problem), [*problem.decisions, *problem.open_settings()], {})


def set_beside_present(problem: Problem, outcome: Outcome, present: Outcome, keys: list[str], brings: Columns) -> None:
    """Adds today's figures, the column `changed`, and the table `changes_to_make`, the weightiest change first.

    `keys` are the columns that hold a decision, and `brings` has further columns on what each row's change brings. A
    job that has a rule of its own for `changed` has put that column there.
    """
    rows, before = outcome.rows, present.rows
    keys = [key for key in keys if key in rows or key in before or key in outcome.summary]
    decided = {key: [_column(each, key) for each in (present, outcome)] for key in keys}
    if "changed" not in rows:
        rows["changed"] = np.any([_differ(*own) for own in decided.values()], axis=0)
    outcome.summary |= {"present_cost": present.cost, "present_achieved": present.achieved, "saving_on_present": None}
    if present.cost is not None and outcome.cost is not None:
        outcome.summary["saving_on_present"] = present.cost - outcome.cost
    outcome.present = present

    table: Columns = {key: rows[key] for key in problem.tables()[problem.main].identity if key in rows}
    for key, (old, new) in decided.items():
        table |= {PRESENT + key: old, key: new}
    weights: list[Any] = []
    if "cost" in rows and "cost" in before:
        weights.append(table.setdefault("saving_on_present", _floats(before["cost"]) - _floats(rows["cost"])))
    if outcome.risk_table is None and "risk_share" in rows and 0 < (risk := present.totals.get("risk", 0.0)) < math.inf:
        left = _floats(rows["risk_share"]) * outcome.totals["risk"] / risk
        weights.append(table.setdefault("risk_removed", _floats(before["risk_share"]) - left))
    sizes = [np.abs(np.nan_to_num(each)) for each in weights]
    weight = sum((size / (size.sum() or 1.0) for size in sizes), np.zeros(len(rows["name"])))
    changed = np.flatnonzero(np.array(rows["changed"], dtype=bool))
    if len(order := changed[np.argsort(-weight[changed], kind="stable")].tolist()):
        outcome.tables["changes_to_make"] = {key: _taken(values, order) for key, values in (table | brings).items()}


def _column(outcome: Outcome, key: str) -> list[object]:
    """A setting that a design chooses stands in every row."""
    return plain(outcome.rows.get(key, [outcome.summary.get(key)] * len(outcome.rows["name"])))


def _differ(old: list[object], new: list[object]) -> Mask:
    try:
        return ~np.isclose(_floats(old), _floats(new), rtol=_SAME, atol=0.0, equal_nan=True)
    except (TypeError, ValueError):  # names of offers, or lists of them
        return np.array([(one or None) != (other or None) for one, other in zip(old, new, strict=True)])


def _floats(values: object) -> np.ndarray:
    return np.array(values, dtype=float)


def _taken(values: np.ndarray | list[object], rows: list[int]) -> np.ndarray | list[object]:
    return values[rows] if isinstance(values, np.ndarray) else [values[row] for row in rows]
