"""The keywords that a problem class takes, with their types and their descriptions. All follow from its fields."""

import datetime
import inspect
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, Protocol, TypeAlias, TypeVar, get_origin  # noqa: F401 - annotations name Literal

import numpy as np

from relnorm.problems.base import ReadableProblem
from relnorm.reading.sources import BASELINE, CASE_KEYS
from relnorm.text import format_of
from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.rows import Row


class DataFrame(Protocol):
    """A pandas DataFrame. It is named by what it has, as pandas is slow to import."""

    @property
    def columns(self) -> object: ...

    @property
    def index(self) -> object: ...


Number: TypeAlias = float | str
"""A number in the base unit, or text with a unit: 0.95, "95 %", "6 /year"."""
Count: TypeAlias = int | str
Time: TypeAlias = float | str | datetime.timedelta | np.timedelta64
"""Hours, text with a unit such as "6 months", or a timedelta."""
Times: TypeAlias = Sequence[Time] | Time | np.ndarray
Names: TypeAlias = Sequence[str] | str
FilePath: TypeAlias = str | PathLike[str]
File: TypeAlias = str | PathLike[str] | Mapping[str, object] | DataFrame
"""A path or a DataFrame; or either as the "file" of a mapping, with the keys that a case file may put beside it."""
Table: TypeAlias = File | Sequence[Mapping[str, object] | Row]
Exported = TypeVar("Exported", bound=type[Problem])

_TYPES = {
    "limits": "Mapping[str, Number]",
    "fault_tree": "FilePath | Sequence[FilePath]",
    "paths": "Sequence[Names] | str",
    "working_days": "Names | Sequence[int]",
    "holidays": "Sequence[datetime.date | str] | str",
    "history": "File",
    "log": "Table",
    "baseline": "FilePath",
    "decimal": "Literal['.', ',']",
    "encoding": "str",
    "language": "Literal['en', 'uk', 'ru']",
    "date_order": "Literal['dmy', 'mdy']",
    "columns": "Mapping[str, str]",
    "exchange": "Mapping[str, Number]",
}
"""Of the keywords whose types do not follow from a field's unit or choices."""
_RECORDS = {
    "history": "A file of the parts issued from the store, from which their demand is found in place of a rate.",
    "log": "A file or a DataFrame with a line for each work order, from which the lives and the days of the last "
    "inspections are taken. Columns: equipment, date, work, finding, notification.",
    "baseline": BASELINE,
}
_UNITS = {
    "fraction": "A fraction",
    "time": "In hours",
    "rate": "Per hour",
    "money": "In the case's currency",
    "count": "A whole number",
    "number": "A number",
    "limit": "Each in the unit of its column",
}
_DOCSTRING = """{purpose}

A table is a list of dicts, a DataFrame, or the path of a file. A figure may be text with a unit, such as "95 %"
or "6 months", and a time may be a timedelta.

Parameters
----------
{parameters}
{reading_keys}
    How files and DataFrames are read, as in a case file. With any of these, every DataFrame is read as a file.

Raises
------
CaseError
    Lists every mistake in the input, each with a remedy.

{examples}"""
_WIDTH = 116


def with_keywords(problem: Exported) -> Exported:
    """Gives a class its signature, and completes its docstring. Type checkers read the same from its stub.

    The signature only informs. So a keyword that is misspelt or missing is a CaseError with a remedy, listed with the
    other errors, and not Python's TypeError.
    """

    def __init__(self: Any, /, **given: object) -> None:
        ReadableProblem.__init__(self, **given)

    keywords = list(_keywords(problem))
    own = inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    __init__.__signature__ = inspect.Signature([own, *keywords], return_annotation="None")  # type: ignore[attr-defined]
    __init__.__annotations__ = {each.name: each.annotation for each in keywords}
    problem.__init__, problem.__signature__ = __init__, inspect.Signature(keywords, return_annotation="None")  # type: ignore[method-assign]
    purpose, _, examples = inspect.cleandoc(problem.__doc__ or "").partition("\n\n")
    parameters = "\n".join(
        f"{each.name}\n{textwrap.indent(textwrap.fill(_meaning(problem, each.name), _WIDTH), '    ')}"
        for each in keywords
        if each.name not in CASE_KEYS
    )
    problem.__doc__ = _DOCSTRING.format(
        purpose=purpose, parameters=parameters, reading_keys=", ".join(CASE_KEYS), examples=examples
    )
    return problem


def _keywords(problem: type[Problem]) -> Iterator[inspect.Parameter]:
    """The main table, the other fields, those that every kind has, and then what says how to read."""
    fields = problem.model_fields
    takes = {"history": problem.takes_history(), "log": problem.takes_log(), "baseline": problem.takes_baseline()}
    own = sorted(
        fields, key=lambda key: (key != problem.main, not fields[key].is_required(), key in Problem.model_fields)
    )
    for key in [*own, *filter(takes.get, takes), *CASE_KEYS]:
        annotation, default = _TYPES.get(key) or _type_of(problem, key), fields[key].default if key in fields else None
        if key in fields and fields[key].is_required():
            default = inspect.Parameter.empty
        elif default in (None, [], {}):
            annotation, default = f"{annotation} | None", None
        yield inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _type_of(problem: type[Problem], key: str) -> str:
    is_list = get_origin(problem.model_fields[key].annotation) is list
    if key in problem.tables():
        return "Table"
    if choices := problem.choices_of(key):
        return f"Literal{list(choices)}"
    if quantity := problem.scale_of(key):
        return {"time": "Times" if is_list else "Time", "count": "Count"}.get(quantity.dimension, "Number")
    return "Names" if is_list else {"flag": "bool", "date": "datetime.date | str"}.get(format_of(key), "str")


def _meaning(problem: type[Problem], key: str) -> str:
    """A field's description, unit, range and default."""
    if key in _RECORDS:
        return _RECORDS[key]
    field, quantity = problem.model_fields[key], problem.scale_of(key)
    sentences = [field.description or ""]
    if row := problem.tables().get(key):
        sentences.append(f"Columns: {', '.join(dict.fromkeys([*row.identity, *row.model_fields]))}.")
    elif quantity and key != "format":
        sentences.append(f"{_UNITS[quantity.dimension]}, {quantity.range}.")
    if not field.is_required() and field.default not in (None, [], {}):
        shown = f"{field.default:g}" if isinstance(field.default, float) else repr(field.default).replace("'", '"')
        sentences.append(f"Default: {shown}.")
    return " ".join(sentences)
