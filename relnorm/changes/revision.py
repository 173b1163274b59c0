"""One saved result, in the same form whichever file it came from."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from relnorm_formulations.messages import Note
from relnorm_formulations.schema.problem import Problem
from relnorm_optimize.outcome import Status

Record = dict[str, Any]


@dataclass(frozen=True)
class Inputs:
    """What the case stated. A blank is None or absent."""

    settings: Record
    tables: dict[str, list[Record]]
    """The rows of the main table are in the order of the result's rows."""
    chosen_settings: set[str]
    chosen_fields: dict[str, set[int]]
    """For each decision, the positions of the rows in which the design sets it."""


@dataclass(frozen=True)
class Revision:
    path: Path
    problem: type[Problem]
    status: Status
    cost: float | None
    achieved: float | None
    measure: str
    rows: list[Record]
    """The result's main table, with the decisions and the cost of each row."""
    chosen_settings: Record
    design_tables: dict[str, list[Record]]
    inputs: Inputs | None
    """None for a JSON result that does not hold them."""
    is_workbook: bool = False
    """A workbook is judged as it now stands, so its status is never that of a search."""
    files: list[Path] = field(default_factory=list)
    """The further files that were read for it."""
    notes: list[Note] = field(default_factory=list)

    @property
    def currency(self) -> str | None:
        return self.inputs.settings.get("currency") if self.inputs else None

    def chooses(self, decision: str, position: int) -> bool:
        """Whether the design is known to set this field of a row."""
        return self.inputs is not None and position in self.inputs.chosen_fields.get(decision, ())
