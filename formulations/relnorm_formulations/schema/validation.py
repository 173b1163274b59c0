"""Turns pydantic's findings into input errors, and keeps enough of a bad case to check the rest in the same pass."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeGuard, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from relnorm_formulations.errors import InputError, missing, nearest, none_of, refuse, suggestion
from relnorm_formulations.messages import Key, Message, Remedy, Verbatim, message_of
from relnorm_formulations.schema.rows import Record, Row

if TYPE_CHECKING:
    import pandas as pd

AnyRecord = TypeVar("AnyRecord", bound=Record)

MISSPELT_LIKENESS = 0.7
"""How alike, from 0 to 1, an unknown column and a missing field must be for the one to be suggested as the other."""
_QUOTED_MAX = 80
UNREADABLE = math.nan
"""Stands in for a field that failed: it counts as given, and every comparison with it is false."""


def is_frame(table: object) -> "TypeGuard[pd.DataFrame]":
    """Whether it is a DataFrame. pandas is slow to import, so it is not asked."""
    return hasattr(table, "to_dict") and hasattr(table, "columns")


def records(table: object, name: str, most: int) -> object:
    """A table as a list of rows without their blank cells. In a DataFrame NaN is a blank cell."""
    if hasattr(table, "__len__") and len(table) > most:
        raise refuse(
            name,
            "has {count:,} rows, past the limit of {most:,}: split the case",
            code="too_large",
            count=len(table),
            most=most,
        )
    if is_frame(table):
        if table.columns.has_duplicates:
            raise refuse(name, "has two columns of the same name: rename or drop one")
        if table.index.name == "name" and "name" not in table.columns:
            table = table.reset_index()
        table = table.astype(object).where(table.notna(), None).rename(columns=str).to_dict("records")
    if not isinstance(table, list | tuple):
        return table
    return [
        {key: value for key, value in row.items() if value is not None and not (type(value) is str and not value)}
        if type(row) is dict or isinstance(row, Mapping)
        else row
        for row in table
    ]


def explain(
    problem: type[AnyRecord], tables: Mapping[str, type[Row]], data: dict[str, Any], error: ValidationError
) -> tuple[list[InputError], AnyRecord]:
    """The input errors behind `error`, and an unchecked problem with UNREADABLE in place of each bad field.

    The first of the `tables` is the main one.
    """
    input_errors = []
    bad_cells: dict[tuple[str, int], set[str]] = {}
    bad_settings: set[str] = set()
    for finding in error.errors(include_url=False):
        path, key = finding["loc"], str(finding["loc"][0])
        if key in tables and len(path) >= 3:
            index, field = int(path[1]), str(path[2])
            row = data[key][index]
            label = " / ".join(str(row[part]) for part in tables[key].identity if isinstance(row.get(part), str | int))
            input_errors.append(InputError(field, _message(finding, tables[key], row), key, index, label))
            bad_cells.setdefault((key, index), set()).add(field)
        elif key in tables:
            if finding["type"] != "missing":
                input_errors.append(InputError(key, Message("is not a table: give its rows, or a file's name")))
            data = data | {key: []}
        else:
            field = ".".join(part for part in path if isinstance(part, str))
            input_errors.append(InputError(field, _message(finding, problem, data)))
            bad_settings.add(key)
    fields = _sound_fields(problem, {key: value for key, value in data.items() if key not in tables}, bad_settings)
    for table, row_type in tables.items():
        rows = [_salvaged_row(row_type, row, bad_cells.get((table, at))) for at, row in enumerate(data.get(table, []))]
        if rows or table == next(iter(tables)):
            fields[table] = rows
    return input_errors, problem.model_construct(**fields)


def _message(finding: ErrorDetails, model: type[Record], given: Mapping[str, Any]) -> Message:
    field = str(finding["loc"][-1])
    if isinstance(finding["input"], ValueError):
        return message_of(finding["input"])
    match finding["type"]:
        case "missing":
            if misspelt := nearest(field, given.keys() - model.model_fields.keys(), MISSPELT_LIKENESS):
                remedy = Remedy(f'columns."{misspelt}"', (field,))
                return missing(
                    'is "{misspelt}" meant? Rename it, or map it under [columns]', misspelt=misspelt, remedy=remedy
                )
            return missing("add it ({description})", description=Verbatim(model.model_fields[field].description or ""))
        case "extra_forbidden":
            return Message(
                "is not a known key: {remedy}", code="unknown", remedy=suggestion(field, map(Key, model.model_fields))
            )
        case "value_error":
            return message_of(finding["ctx"]["error"])
        case "bool_parsing" | "bool_type":
            return Message('"{value}" is neither yes nor no: write true or false', value=finding["input"])
        case "literal_error":
            return none_of(finding["input"], field, model.choices_of(field))
    quoted = repr(finding["input"])[:_QUOTED_MAX]
    return Message("{value} does not fit: {error}", value=quoted, error=Verbatim(finding["msg"].lower()))


_adapters: dict[tuple[type, str], TypeAdapter[Any]] = {}


def _salvaged_row(model: type[AnyRecord], values: Any, bad: set[str] | None) -> AnyRecord:
    if isinstance(values, model):
        return values
    if not bad:
        return model.model_validate(values)
    return model.model_construct(**_sound_fields(model, values, bad))


def _sound_fields(model: type[BaseModel], values: Mapping[str, object], bad: set[str]) -> dict[str, Any]:
    """Each field read by itself, with a stand-in for those that are `bad`."""
    fields = {}
    for key in (values.keys() | bad) & model.model_fields.keys():
        info = model.model_fields[key]
        if key in bad:
            fields[key] = info.default if isinstance(info.default, list | dict) else UNREADABLE
        else:
            if (model, key) not in _adapters:
                _adapters[model, key] = TypeAdapter(info.rebuild_annotation())
            fields[key] = _adapters[model, key].validate_python(values[key])
    return fields
