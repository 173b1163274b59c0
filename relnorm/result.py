"""What every command returns."""

import datetime
import hashlib
import json
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from formulations.faults import Note
from formulations.schema import FORMAT, Problem
from optimize import searches
from optimize.outcome import Columns, Outcome
from relnorm import kinds
from relnorm.reading.headers import meant_field
from relnorm.text import Language

if TYPE_CHECKING:
    import pandas as pd

DESIGN_COMMANDS = ("solve", "evaluate", "simulate", "uncertainty")
"""Their rows are the rows of the case's main table."""
RESULT_PREFIX = "result_"


class Result:
    """An answer with its proof. Times are in hours, and a figure that does not exist is None."""

    def __init__(self, problem: Problem, outcome: Outcome, command: str) -> None:
        self._problem, self._outcome, self._command = problem, outcome, command
        self._kind = kinds.named(problem.kind)
        self.kind: str = problem.kind
        self.status: str = outcome.status
        self.cost: float | None = searches.scalar(outcome.cost)
        self.achieved: float | None = searches.scalar(outcome.achieved)
        self.bound: float | None = searches.scalar(outcome.bound)
        self.gap: float | None = searches.scalar(outcome.gap)
        self.solver: str | None = outcome.solver
        self.summary: dict[str, Any] = {key: searches.scalar(value) for key, value in outcome.summary.items()}

    @property
    def warnings(self) -> list[str]:
        return list(map(Language().note, self._notes))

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
        return searches.decided(self._problem, self._outcome) if self._is_design else self._problem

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
        from relnorm.writing.document import Document
        from relnorm.writing.files import write_reports

        write_reports(Document(self, Language(lang)), [Path(path) for path in paths])

    def __str__(self) -> str:
        from relnorm.writing.terminal import as_text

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
        head |= {"gap": self.gap, "solver": self.solver, "warnings": list(map(language.note, self._notes))}
        tables = {
            name: _records({key: list(map(_storable, values)) for key, values in table.items()})
            for name, table in self._tables.items()
        }
        return head | self.summary | {"inputs_sha256": self._inputs_hash, "rows": self.rows, "tables": tables}

    @property
    def _is_design(self) -> bool:
        return self._command in DESIGN_COMMANDS

    @cached_property
    def _columns(self) -> Columns:
        return {key: searches.plain(values) for key, values in self._outcome.rows.items()}

    @cached_property
    def _tables(self) -> dict[str, Columns]:
        return {
            name: {key: searches.plain(values) for key, values in table.items()}
            for name, table in self._outcome.tables.items()
        }

    @cached_property
    def _carried(self) -> Columns:
        """The main table's unknown columns, less those that are an earlier result's."""
        extras = [row.model_extra for row in self._problem.rows] if self._is_design else []
        languages = [Language("en"), Language("uk")]
        ours = {
            text
            for key in self._columns
            for say in languages
            for text in (key, say.label(key), say.label(self._kind.cost_key))
        }
        ours |= {
            text
            for own in ours
            for text in (RESULT_PREFIX + own, *(say.say("result_of", label=own) for say in languages))
        }
        keys = dict.fromkeys(key for extra in extras for key in extra if key not in ours)
        return {key: [_storable(extra.get(key)) for extra in extras] for key in keys}

    @cached_property
    def _notes(self) -> list[Note]:
        problem = self._problem
        notes = [*self._outcome.notes, *problem.cautions(), *getattr(problem._origin, "notes", [])]
        for name, row in problem.tables().items():
            rows = getattr(problem, name)
            unknown = (
                self._carried
                if name == problem.main and self._is_design
                else {key for each in rows for key in each.model_extra}
            )
            given = set().union(*(each.model_fields_set for each in rows)) if unknown else set()
            for key in sorted(set(unknown) - set(getattr(problem, "features", ()))):
                if meant := meant_field(key, row.model_fields, given):
                    notes.append(Note("misspelt_column", table=name, column=key, field=meant))
        return notes

    @cached_property
    def _inputs_hash(self) -> str:
        """Of the values in base units, so that the file's format and encoding do not change it."""
        problem = self._problem
        text = json.dumps([problem.kind, problem.data()], default=str, ensure_ascii=False, sort_keys=True)
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _records(columns: Columns) -> list[dict[str, Any]]:
    return [dict(zip(columns, line, strict=True)) for line in zip(*columns.values(), strict=True)]


def _storable(value: Any) -> Any:
    if value is None or type(value) is str:
        return value
    if isinstance(value, list | tuple | dict):
        return (
            {str(k): _storable(v) for k, v in value.items()} if isinstance(value, dict) else list(map(_storable, value))
        )
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    value = searches.scalar(value)
    return value if value is None or isinstance(value, int | float | str) else str(value)
