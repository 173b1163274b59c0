"""What a search or an evaluation returns. Its keys are looked up in the glossary for labels, units and formats."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, StrEnum
from typing import TYPE_CHECKING, Any

from relnorm_formulations.messages import Note

if TYPE_CHECKING:
    from relnorm_formulations.arrays import Mask
    from relnorm_formulations.models.options import Goal

Columns = dict[str, Any]
"""A table: a list or an array for each key. NaN and None are empty cells."""
TIMES = "_times"
"""Ends the key of a sweep's column that holds multiples of an input."""


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    """The design keeps every limit, but no bound within the gap was proved."""
    INFEASIBLE = "infeasible"
    MET = "met"
    NOT_MET = "not_met"
    EVALUATED = "evaluated"
    """A design was assessed, and there was no requirement to judge it by."""
    FAILED = "failed"
    """Only of one point of a study, whose search ended with no answer."""


class ProofMethod(StrEnum):
    """How a bound, or that there is no design, was proved. docs/proofs.md describes each."""

    LAGRANGE = "lagrange"
    CHOICE = "choice"
    OWN_MODEL = "own_model"
    WHOLE_MODEL = "whole_model"
    DUAL = "dual"
    TANGENTS = "tangents"
    NONLINEAR = "nonlinear"
    OUTER = "outer"
    PLANES = "planes"
    PARTS = "parts"
    FLOOR = "floor"
    RULE = "rule"


class Requirement(StrEnum):
    """What a design must keep beside the limits on its totals. Each value is the key of the warning about it."""

    ROW_FLOOR = "below_floor"
    SITE_FLOOR = "site_below_floor"
    INTERVAL = "jobs_too_far_apart"
    REPAIR_TIME = "repairs_too_long"
    ANALOGUE = "below_analogue"
    LIGHTING_NORM = "below_norm"
    REORDER_LEVEL = "too_few_to_reorder"
    REGULATOR_RATING = "regulator_small"


@dataclass
class Outcome:
    rows: Columns
    cost: float | None
    achieved: float | None
    totals: dict[str, float] = field(default_factory=dict)
    """The totals that a goal can limit, computed from the design by the analytic functions."""
    measure: str = "probability"
    """What `achieved` is."""
    failure_probability: float | None = None
    """1 − the probability achieved, with all its digits."""
    status: Status = Status.EVALUATED
    bound: float | None = None
    bound_on: str | None = None
    gap: float | None = None
    solver: str | None = None
    method: ProofMethod | None = None
    """How the bound was proved."""
    solver_calls: int = 0
    seconds_left: float = math.inf
    """Of the time limit. A report's cost curve must make do with them."""
    headline: Note | None = None
    """The answer in a sentence, where the usual one for the status does not fit."""
    headline_figure: str | None = None
    """The entry of the summary to give in that sentence, where no goal is about what is `achieved`."""
    summary: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Columns] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    """For display only. No verdict depends on them."""
    unmet: set[Requirement] = field(default_factory=set)
    risk_table: str | None = None
    """The table whose rows share the risk, where that is not `rows`."""
    leading_risk: Note | None = None
    """What drives the risk, where the shares of the rows are not what removing them would remove."""

    of_goals: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By a setting, further columns for its line in the table of goals."""
    goal: "Goal | None" = None
    """What it was certified or judged by."""
    present: "Outcome | None" = None
    """Today's design, where a search was given one."""

    def warn(self, code: str, /, **details: object) -> None:
        """A warning that has `names` is about those rows, and is left out if there are none."""
        if details.get("names", True):
            self.notes.append(Note(code, **details))

    def record_unmet(self, requirement: Requirement, **details: object) -> None:
        """The details fill in the warning. With empty `names`, no row fails it and nothing is recorded."""
        if details.get("names", True):
            self.unmet.add(requirement)
            self.warn(requirement.value, **details)

    def add_table(self, name: str, lines: list[dict[str, Any]]) -> None:
        """A table with no lines is left out."""
        if lines:
            self.tables[name] = table_of(lines)

    @property
    def risk_rows(self) -> Columns:
        return self.tables[self.risk_table] if self.risk_table else self.rows


def table_of(records: list[dict[str, Any]]) -> Columns:
    """Rows as columns; a key that a row lacks is an empty cell."""
    keys = dict.fromkeys(key for record in records for key in record)
    return {key: [record.get(key) for record in records] for key in keys}


def names_where(rows: Sequence[Any], is_named: "Mask") -> list[str]:
    return [rows[index].name for index in is_named.nonzero()[0].tolist()]


def plain(values: Any) -> list[Any]:
    """A column as plain Python values, with None for what is empty or not finite."""
    kind = getattr(getattr(values, "dtype", None), "kind", None)
    if kind in ("i", "u", "b"):
        return values.tolist()
    if kind == "f":
        return [value if math.isfinite(value) else None for value in values.tolist()]
    values = values.tolist() if hasattr(values, "tolist") else values
    return [value if value is None or type(value) is str else scalar(value) for value in values]


def scalar(value: Any) -> Any:
    if isinstance(value, Enum):
        return value.value
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
