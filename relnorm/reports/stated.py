"""The inputs of a result, as its JSON holds them. A table is kept by columns, so that a long one stays small."""

import dataclasses
import datetime
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.rows import Row, as_dict, given_columns, unknown_columns
from relnorm_optimize.outcome import Columns, scalar

_PLAIN_TYPES = {type(None), str, int, bool}


def stated_case(problem: Problem) -> dict[str, Any]:
    tables = problem.tables()
    return {
        "settings": {key: storable(value) for key, value in as_dict(problem).items() if key not in tables},
        "tables": {
            name: _columns(rows, record, with_unknown=name != problem.main)
            for name, record in tables.items()
            if (rows := getattr(problem, name))
        },
    }


def stated_choices(problem: Problem, results: Columns, carried: Sequence[str]) -> dict[str, Any]:
    """`results` is the result's main table. The `carried` columns stand in its rows, so they are only named here."""
    chosen = _chosen_fields(problem, results)
    return {"carried": list(carried), "chosen_settings": list(problem.open_settings()), "chosen_fields": chosen}


def _columns(rows: Sequence[Row], record: type[Row], with_unknown: bool) -> Columns:
    """The columns that some row fills in, with None where another leaves one blank."""
    given = {field: [None] * len(rows) for field in record.identity} | given_columns(rows, record)
    columns = {field: given[field] for field in record.model_fields if field in given}
    if with_unknown:
        columns |= unknown_columns(rows)
    return {key: list(map(storable, values)) for key, values in columns.items()}


def _chosen_fields(problem: Problem, results: Columns) -> dict[str, bool | list[int]]:
    """For each decision, True if the design sets it in every row, and otherwise the positions of those rows."""
    design = {field: results[field] for field in problem.decisions if field in results}
    chosen: dict[str, bool | list[int]] = {}
    for field in design:
        is_open = problem.open_rows(field, design)
        chosen[field] = all(is_open) or [position for position, own in enumerate(is_open) if own]
    return chosen


def storable(value: object) -> Any:
    """A cell or a setting as JSON can hold it."""
    if type(value) in _PLAIN_TYPES or (type(value) is float and math.isfinite(value)):
        return value  # most cells, and so first
    if isinstance(value, Mapping):
        return {str(key): storable(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(storable, value))
    if isinstance(value, set | frozenset):
        return sorted(map(storable, value), key=str)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, BaseModel):
        return storable(dict(value))
    if dataclasses.is_dataclass(value):
        compared = (field.name for field in dataclasses.fields(value) if field.compare)
        return {name: storable(getattr(value, name)) for name in compared}
    if getattr(value, "ndim", 0) and hasattr(value, "tolist"):
        return storable(value.tolist())
    value = scalar(value)
    return value if value is None or isinstance(value, int | float | str) else str(value)
