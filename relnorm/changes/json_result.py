"""A revision from the JSON of a result. The file may be damaged, so the shape of all that is used is checked."""

import re
from pathlib import Path
from typing import Any

from relnorm.changes.revision import Inputs, Record, Revision
from relnorm.changes.values import is_number
from relnorm.problems import problem_class
from relnorm.reading.json_results import REMEDY
from relnorm.reading.table import are_records
from relnorm.reports.answer import Command, records_of
from relnorm_formulations.errors import CaseError, refuse
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.problem import Kind, Problem
from relnorm_optimize.outcome import Status


def revision_of(stored: Any, path: Path) -> Revision:
    if (command := stored.get("command")) not in [each for each in Command if each.gives_design]:
        raise refuse(
            path, 'is the result of "{command}", which is no single design: {remedy}', command=command, remedy=REMEDY
        )
    problem = problem_class(Kind(stored["kind"]))
    soundness = {
        "status": stored.get("status") in list(Status),
        "cost": "cost" in stored and _is_figure(stored["cost"]),
        "achieved": "achieved" in stored and _is_figure(stored["achieved"]),
        "measure": isinstance(stored.get("measure"), str),
        "rows": _are_results(stored["rows"], problem),
        "tables": isinstance(stored.get("tables"), dict) and all(map(are_records, stored["tables"].values())),
    }
    for key, is_sound in soundness.items():
        if not is_sound:
            raise _damaged(path, key)
    return Revision(
        path,
        problem,
        Status(stored["status"]),
        stored["cost"],
        stored["achieved"],
        stored["measure"],
        stored["rows"],
        {key: stored.get(key) for key in problem.chosen_settings},
        {name: stored["tables"].get(name, []) for name in problem.design_tables},
        _inputs(stored["inputs"], stored["rows"], problem, path) if "inputs" in stored else None,
    )


def _inputs(stored: Any, rows: list[Record], problem: type[Problem], path: Path) -> Inputs:
    try:
        tables = {name: _records(columns) for name, columns in stored["tables"].items()}
        identity = problem.tables()[problem.main].identity
        for stated, row in zip(tables[problem.main], rows, strict=True):
            if any(stated[field] != row[field] for field in identity):
                raise refuse(
                    path, 'has other rows under "rows" than under "inputs", so it was edited: {remedy}', remedy=REMEDY
                )
            for key in stored["carried"]:
                stated[key] = row[key]
        chosen_fields = {
            field: set(range(len(rows)) if positions is True else positions)
            for field, positions in stored["chosen_fields"].items()
        }
        return Inputs(_settings(stored["settings"]), tables, set(stored["chosen_settings"]), chosen_fields)
    except CaseError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError):
        raise _damaged(path, "inputs") from None


def _settings(stored: dict[str, Any]) -> Record:
    """A fault tree is compared without the layout of its XML, which a workbook does not keep."""
    settings = {**stored}
    if tree := settings.get("fault_tree"):
        settings["fault_tree"] = tree | {"text": re.sub(r"(?<=>) | (?=<)", "", " ".join(tree["text"].split()))}
    return settings


def _records(columns: dict[str, Any]) -> list[Record]:
    if not all(isinstance(column, list) for column in columns.values()):
        raise TypeError(Message("a column is no list"))
    return records_of(columns)


def _damaged(path: Path, key: str) -> CaseError:
    return refuse(
        path, 'is damaged, as "{key}" is missing or is not what relnorm writes: write the result again', key=key
    )


def _is_figure(value: object) -> bool:
    return value is None or is_number(value)


def _are_results(rows: Any, problem: type[Problem]) -> bool:
    if not rows or not are_records(rows):
        return False
    identity = problem.tables()[problem.main].identity
    is_named = all(isinstance(row.get(field), str) for row in rows for field in identity)
    return is_named and all(_is_figure(row.get("cost")) for row in rows)
