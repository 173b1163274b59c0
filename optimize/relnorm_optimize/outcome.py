"""What a search or an evaluation returns. Its keys are looked up in the glossary for labels, units and formats."""

from dataclasses import dataclass, field
from typing import Any

from relnorm_formulations.notes import Note

Columns = dict[str, Any]
"""A table: a list or an array for each key. NaN and None are empty cells."""
TIMES = "_times"
"""Ends the key of a sweep's column that holds multiples of an input."""


@dataclass
class Outcome:
    rows: Columns
    cost: float | None
    achieved: float | None
    totals: dict[str, float] = field(default_factory=dict)
    """The totals that a goal can limit, computed from the design by the analytic functions."""
    measure: str = "probability"
    """What `achieved` is."""
    status: str = "evaluated"
    bound: float | None = None
    bound_on: str | None = None
    gap: float | None = None
    solver: str | None = None
    method: str | None = None
    """How the bound was proved."""
    solver_calls: int = 0
    headline: Note | None = None
    """The answer in a sentence, where the usual one for the status does not fit."""
    summary: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Columns] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    shared_by: str | None = None
    """The table whose rows share the risk, where that is not `rows`."""

    @property
    def sharers(self) -> Columns:
        return self.tables[self.shared_by] if self.shared_by else self.rows


def table_of(records: list[dict[str, Any]]) -> Columns:
    """Rows as columns; a key that a row lacks is an empty cell."""
    keys = dict.fromkeys(key for record in records for key in record)
    return {key: [record.get(key) for record in records] for key in keys}
