"""Hands the files and DataFrames that a problem is given in Python to the reader of case files."""

import functools
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

from relnorm.reading.files.frames import frame_grid
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.periods import is_period
from relnorm.reading.notation.spellings import LEAD_TIME
from relnorm.reading.sheets import Library
from relnorm.reading.table_reader import Reader
from relnorm.records.case_reader import CaseReader, close
from relnorm.records.origin import Origin
from relnorm_formulations.errors import CaseError
from relnorm_formulations.schema.problem import ROWS_MAX, Problem
from relnorm_formulations.schema.rows import Row, as_dict
from relnorm_formulations.schema.validation import is_frame, records

if TYPE_CHECKING:
    import pandas as pd

FramesToRead = dict[str, set[str]]
"""For each table whose DataFrame has headers to be read, the fields that those headers may supply."""

_HEADERS_REMEMBERED = 1024
"""A loop that builds many problems from DataFrames of one layout then matches each header only once."""
_SUPPLIES = {"mtbf": {"mtbf", "failure_rate"}, LEAD_TIME: {"delivery_time", "resupply_time"}}
"""A missing figure that can be given in several ways is reported under one of them."""


def frames_to_read(problem: type[Problem], given: Mapping[str, object], every: bool) -> FramesToRead:
    """The DataFrames in which the reader can find more than their plain field names say; or `every` DataFrame."""
    found = {}
    for name, record in problem.tables().items():
        frame = given.get(name)
        if is_frame(frame) and len(frame):
            supplied = _supplied_by_headers(frame, record)
            if supplied or every:
                found[name] = supplied
    return found


def _supplied_by_headers(frame: "pd.DataFrame", record: type[Row]) -> set[str]:
    """The fields that the frame has, or must have, under another header than their plain name."""
    fields, plain = record.model_fields, set(frame.columns)
    if frame.index.name == "name":
        plain.add("name")
    supplied = {key for key, info in fields.items() if info.is_required()}
    for title in (*frame.index.names, *frame.columns):
        if title is not None and not (title in fields and title in plain):
            supplied |= _supplied_by(str(title), record)
    return supplied - plain


@functools.lru_cache(maxsize=_HEADERS_REMEMBERED)
def _supplied_by(title: str, record: type[Row]) -> frozenset[str]:
    headers = Headers(record, {})
    if match := headers.match(title):
        return frozenset(_SUPPLIES.get(match.field, [match.field]))
    return frozenset(["observed_demand"] if headers.takes_history and is_period(title) else [])


def lack_a_required_column(problem: type[Problem], frames: FramesToRead) -> bool:
    """Whether it is plain from the headers alone that the DataFrames cannot be taken as they are."""
    return any(
        info.is_required() and key in supplied
        for name, supplied in frames.items()
        for key, info in problem.tables()[name].model_fields.items()
    )


def would_complete(problem: Problem, frames: FramesToRead) -> bool:
    """Whether the rows can be neither solved nor evaluated as they are, and unread headers name what they lack."""
    if not frames:
        return False
    lacking = set()
    for errors in (problem.solve_errors(), problem.evaluate_errors()):
        of_rows = {(error.table, error.field) for error in errors if error.table}
        if not of_rows:
            return False
        lacking |= of_rows
    return any(field in frames.get(table, ()) for table, field in lacking)


def read(problem: type[Problem], given: Mapping[str, object], frames: FramesToRead, earlier: Origin | None) -> Problem:
    """The problem with its files, and the DataFrames in `frames`, read. `earlier` may say how to read them."""
    origin = Origin(None, [])
    reader = Reader(account=origin.account)
    keys = dict(earlier.reading_keys) if earlier else {}
    for key, value in given.items():
        if key in problem.tables() and key not in frames and not isinstance(value, str | os.PathLike | Mapping):
            keys[key] = _as_rows(value, key)
        elif key in (*problem.tables(), "history", "log", "columns", "exchange"):
            keys[key] = _as_in_a_case_file(value, key, reader.library)
        else:
            keys[key] = value
    # The `columns` of an earlier problem may speak of tables that are not read again.
    checks_columns = "columns" in given or "columns" not in keys
    try:
        built = CaseReader(problem, keys, origin, reader, checks_columns=checks_columns).build()
    except CaseError as error:
        raise CaseError(origin.explained(error.errors)) from None
    close(reader, origin)
    built.set_origin(origin)
    return built


def _as_rows(table: object, name: str) -> object:
    """A table that needs no reading, as a list of dicts, in which the other tables' names can be looked up."""
    rows = records(table, name, ROWS_MAX)
    if not isinstance(rows, list):
        return rows
    return [as_dict(row) if isinstance(row, Row) else row for row in rows]


def _as_in_a_case_file(value: object, key: str, library: Library) -> object:
    """With each path as text, and each DataFrame put in the library under a name that stands for a file's."""
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if is_frame(value):
        library.add_in_memory(grid := frame_grid(value, f"<DataFrame {key}>"))
        return str(grid.path)
    if isinstance(value, Mapping):
        return {
            str(inner): _as_in_a_case_file(each, key if inner == "file" else f"{key}.{inner}", library)
            for inner, each in value.items()
            if each is not None
        }
    if isinstance(value, list | tuple):
        return [_as_in_a_case_file(each, f"{key} {number}", library) for number, each in enumerate(value, 1)]
    return value
