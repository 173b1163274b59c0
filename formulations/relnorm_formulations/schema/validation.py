"""Turns pydantic's findings into errors, and keeps enough of a bad case to check the rest of it in the same pass."""

import math
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, TypeAdapter, ValidationError

from relnorm_formulations.errors import CaseError, InputError, nearest, suggestion

UNREADABLE = math.nan
"""Stands in for a field that failed: it counts as given, and every comparison with it is false."""


def records(table: Any, name: str, most: int) -> Any:
    """A table as a list of rows without their blank cells. In a DataFrame NaN is a blank cell."""
    if hasattr(table, "__len__") and len(table) > most:
        raise CaseError([InputError(name, f"has {len(table):,} rows, past the limit of {most:,}: split the case")])
    if hasattr(table, "to_dict") and hasattr(table, "columns"):
        if table.columns.has_duplicates:
            raise CaseError([InputError(name, "has two columns of the same name: rename or drop one")])
        if table.index.name == "name" and "name" not in table.columns:
            table = table.reset_index()
        table = table.astype(object).where(table.notna(), None).rename(columns=str).to_dict("records")
    if not isinstance(table, list | tuple):
        return table
    return [
        {key: value for key, value in row.items() if value is not None and not (type(value) is str and not value)}
        if isinstance(row, Mapping)
        else row
        for row in table
    ]


def explain(problem: Any, data: dict[str, Any], error: ValidationError) -> tuple[list[InputError], Any]:
    """The errors behind `error`, and an unchecked problem with UNREADABLE in place of each bad field."""
    tables = problem.tables()
    input_errors = []
    bad: dict[tuple[Any, ...], set[str]] = {}
    for finding in error.errors(include_url=False):
        path = finding["loc"]
        if path[0] in tables and len(path) >= 3:
            table, index, field = str(path[0]), int(path[1]), str(path[2])
            row = data[table][index]
            label = " / ".join(str(row[key]) for key in tables[table].identity if isinstance(row.get(key), str | int))
            input_errors.append(InputError(field, _message(finding, tables[table], row), table, index, label))
            bad.setdefault((table, index), set()).add(field)
        elif path[0] in tables:
            if finding["type"] != "missing":
                input_errors.append(
                    InputError(str(path[0]), "is not a table: give its rows or, in a case file, a file's name")
                )
            data = data | {str(path[0]): []}
        else:
            input_errors.append(
                InputError(".".join(p for p in path if isinstance(p, str)), _message(finding, problem, data))
            )
            bad.setdefault((), set()).add(str(path[0]))
    rows = {
        table: [
            _salvage(row_type, row, bad.get((table, index), set())) for index, row in enumerate(data.get(table, []))
        ]
        for table, row_type in tables.items()
    }
    settings = {key: value for key, value in data.items() if key in problem.model_fields and key not in tables}
    return input_errors, _salvage(problem, settings, bad.get((), set()), rows)


def _message(finding: Any, model: type[BaseModel], given: Mapping[str, Any]) -> str:
    field = str(finding["loc"][-1])
    if isinstance(finding["input"], ValueError):
        return str(finding["input"])
    match finding["type"]:
        case "missing":
            if misspelt := nearest(field, given.keys() - model.model_fields.keys(), 0.7):
                return f'is missing: is "{misspelt}" meant? Rename it, or map it under [columns]'
            return f"is missing: add it ({model.model_fields[field].description})"
        case "extra_forbidden":
            return f"is not a known key: {suggestion(field, model.model_fields)}"
        case "value_error":
            return str(finding["ctx"]["error"])
        case "literal_error":
            return f'"{finding["input"]}" is not known: use {finding["ctx"]["expected"]}'
    return f"{finding['input']!r:.80} does not fit: {finding['msg'].lower()}"


_adapters: dict[tuple[type, str], TypeAdapter[Any]] = {}


def _salvage(model: Any, values: Any, bad: set[str], tables: dict[str, Any] | None = None) -> Any:
    if isinstance(values, BaseModel):
        return values
    if not bad and tables is None:
        return model.model_validate(values)
    fields = {key: rows for key, rows in (tables or {}).items() if rows or key == model.main}
    for key in (values.keys() | bad) & model.model_fields.keys():
        info = model.model_fields[key]
        if key in bad:
            fields[key] = info.default if isinstance(info.default, list | dict) else UNREADABLE
        else:
            if (model, key) not in _adapters:
                _adapters[model, key] = TypeAdapter(info.rebuild_annotation())
            fields[key] = _adapters[model, key].validate_python(values[key])
    return model.model_construct(**fields)
