"""What every command returns."""

import datetime
import hashlib
import itertools
import json
import math
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relnorm.casefiles.review import review
from relnorm.reading.account import Account
from relnorm.reading.earlier_results import is_result_label
from relnorm.reading.summary import summary_of
from relnorm.reports import kinds
from relnorm.text import Language
from relnorm_formulations.notes import Note
from relnorm_formulations.schema.problem import FORMAT, Problem
from relnorm_optimize.designs import decided
from relnorm_optimize.outcome import Columns, Outcome, plain, scalar

if TYPE_CHECKING:
    import pandas as pd

DESIGN_COMMANDS = ("solve", "evaluate", "simulate", "uncertainty")
"""Their rows are the rows of the case's main table."""


class Result:
    """An answer with its proof. Times are in hours, and a figure that does not exist is None."""

    def __init__(self, problem: Problem, outcome: Outcome, command: str) -> None:
        self._problem, self._outcome, self._command = problem, outcome, command
        self.kind: str = problem.kind
        self.status: str = outcome.status.value
        self.cost: float | None = scalar(outcome.cost)
        self.achieved: float | None = scalar(outcome.achieved)
        self.bound: float | None = scalar(outcome.bound)
        self.gap: float | None = scalar(outcome.gap)
        self.solver: str | None = outcome.solver
        self.method: str | None = scalar(outcome.method)
        self.solver_calls: int = outcome.solver_calls
        self.summary: dict[str, Any] = {key: scalar(value) for key, value in outcome.summary.items()}

    @property
    def warnings(self) -> list[str]:
        return list(map(Language().note, self._notes))

    @property
    def assumptions(self) -> list[str]:
        """The defaults and the readings that were taken where the input is silent, and that can change the answer."""
        return list(map(Language().note, self._account.assumptions))

    @property
    def reading(self) -> dict[str, Any]:
        """How the files were read: each column's field and unit, what was skipped, and the lines behind each sum."""
        return summary_of(self._account, Language())

    @property
    def rows(self) -> list[dict[str, Any]]:
        """In the order of the input, with its unknown columns carried along."""
        return _records(self._columns | self._carried)

    @property
    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """Further tables, such as a specification or a calendar."""
        return {name: _records(table) for name, table in self._tables.items()}

    @cached_property
    def problem(self) -> Problem:
        """The problem with this design in its rows, ready for `evaluate` or `simulate`."""
        return decided(self._problem, self._outcome) if self._is_design else self._problem

    def to_frame(self, table: str | None = None) -> "pd.DataFrame":
        """The rows, or one of the further tables."""
        import pandas as pd

        if table is not None and table not in self._tables:
            raise KeyError(f'there is no table "{table}"; there are: {", ".join(self._tables) or "none"}')
        return pd.DataFrame(self.rows if table is None else self._tables[table])

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return self._as_dict(Language())

    def write(self, *paths: str | PathLike[str], lang: str = "en") -> None:
        """Write reports by their extensions: html, xlsx, csv, json, md, png, svg or ics."""
        from relnorm.reports.document import Document
        from relnorm.reports.files import write_reports

        write_reports(Document(self, Language(lang)), [Path(path) for path in paths])

    def __str__(self) -> str:
        from relnorm.reports.writers.terminal import as_text

        return as_text(self, Language())

    def __repr__(self) -> str:
        return f"<Result {self.kind}: {self.status}, cost {self.cost}, achieved {self.achieved}>"

    def _as_dict(self, language: Language) -> dict[str, Any]:
        head = {"format": FORMAT, "kind": self.kind, "command": self._command, "status": self.status, "cost": self.cost}
        head |= {
            "achieved": self.achieved,
            "measure": self._outcome.measure,
            "bound": self.bound,
            "bound_on": self._outcome.bound_on,
        }
        head |= {"gap": self.gap, "solver": self.solver, "method": self.method, "solver_calls": self.solver_calls}
        head |= {"warnings": list(map(language.note, self._notes))}
        tables = {
            name: _records({key: list(map(_storable, values)) for key, values in table.items()})
            for name, table in self._tables.items()
        }
        head["assumptions"] = list(map(language.note, self._account.assumptions))
        body = {"inputs_sha256": self._inputs_hash, "rows": self.rows, "tables": tables}
        return head | self.summary | body | {"reading": summary_of(self._account, language)}

    @property
    def _kind(self) -> kinds.Kind:
        return kinds.named(self.kind)

    @property
    def _is_design(self) -> bool:
        return self._command in DESIGN_COMMANDS

    @cached_property
    def _columns(self) -> Columns:
        return {key: plain(values) for key, values in self._outcome.rows.items()}

    @cached_property
    def _tables(self) -> dict[str, Columns]:
        return {
            name: {key: plain(values) for key, values in table.items()} for name, table in self._outcome.tables.items()
        }

    @cached_property
    def _carried(self) -> Columns:
        """The main table's unknown columns. Those of an earlier result's own frame are dropped."""
        extras = [row.model_extra for row in self._problem.rows] if self._is_design else []
        keys = dict.fromkeys(itertools.chain.from_iterable(extras))
        if "risk_share" in keys:
            keys = {key: None for key in keys if key not in self._columns and not is_result_label(key)}
        return {
            f"{key} (input)" if key in self._columns else key: [_storable(extra.get(key)) for extra in extras]
            for key in keys
        }

    @cached_property
    def _account(self) -> Account:
        return review(self._problem, replaces_design=self._command in ("solve", "curve", "sweep", "rank", "compare"))

    @cached_property
    def _notes(self) -> list[Note]:
        return [*self._outcome.notes, *self._problem.cautions(), *self._account.warnings]

    @cached_property
    def _inputs_hash(self) -> str:
        """Of the values in base units, so that the file's format and encoding do not change it."""
        problem = self._problem
        text = json.dumps([problem.kind, problem.data()], default=str, ensure_ascii=False, sort_keys=True)
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _records(columns: Columns) -> list[dict[str, Any]]:
    return [dict(zip(columns, line, strict=True)) for line in zip(*columns.values(), strict=True)]


def _storable(value: Any) -> Any:
    if value is None or type(value) is str or (type(value) is float and abs(value) < math.inf):
        return value
    if isinstance(value, list | tuple | dict):
        return (
            {str(k): _storable(v) for k, v in value.items()} if isinstance(value, dict) else list(map(_storable, value))
        )
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    value = scalar(value)
    return value if value is None or isinstance(value, int | float | str) else str(value)
