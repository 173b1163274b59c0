"""The types of a case's fields: what each accepts, its unit and its range."""

import math
import numbers
import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import BeforeValidator, Field, GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import core_schema

from relnorm_formulations.errors import bad_value
from relnorm_formulations.messages import Message, both
from relnorm_formulations.schema import units
from relnorm_formulations.schema.durations import hours_in, is_timedelta
from relnorm_formulations.schema.frozen import frozen
from relnorm_formulations.schema.name_lists import split, unquoted

COUNT_MAX = 10**9
TINY = 1e-100
"""The least size of a figure other than 0. A product of three such figures is still a float above 0."""
FIGURE_MAX = 1e15
"""The greatest size of a figure. Up to here a float holds every whole number."""
RATE_MAX = 1e12
_NO_REAL_BOUND = RATE_MAX
"""An upper end from here on only protects the arithmetic, so it is not shown as part of a range."""

Dimension = Literal["fraction", "time", "rate", "money", "mass", "volume", "length", "number", "count", "limit"]


@dataclass(frozen=True)
class Quantity:
    """Reads a number, with or without a unit, and checks its range."""

    dimension: Dimension
    low: float = 0.0
    high: float = FIGURE_MAX
    above: bool = False
    """Whether `low` itself is out of range."""
    below: bool = False
    """Whether `high` itself is out of range."""

    def __get_pydantic_core_schema__(self, source: object, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.read)

    def __get_pydantic_json_schema__(
        self, schema: core_schema.CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        """A number in the base unit and within the range, or text that holds a number and perhaps its unit."""
        number: JsonSchemaValue = {"type": "integer" if self.dimension == "count" else "number"}
        number["exclusiveMinimum" if self.above else "minimum"] = self.low
        number["exclusiveMaximum" if self.below else "maximum"] = self.high
        if unit := units.BASE_UNITS.get(self.dimension):
            number["description"] = f"Unit: {unit}."
        text = {"type": "string", "pattern": units.STARTS_WITH_NUMBER}
        if examples := units.EXAMPLES.get(self.dimension):
            text["description"] = f"A number with or without a unit, such as {examples}."
        return {"anyOf": [number, text]}

    @property
    def range(self) -> Message:
        low = Message("above {low:g}", low=self.low) if self.above else Message("at least {low:g}", low=self.low)
        if self.high >= _NO_REAL_BOUND:
            return low
        if self.below:
            return both([low, Message("below {high:,.10g}", high=self.high)])
        return both([low, Message("at most {high:,.10g}", high=self.high)])

    def read(self, given: object) -> float | int:
        """The figure in its base unit. Raises ValueError, with a remedy, if it cannot be used."""
        value = given if type(given) is float else self._as_float(given)
        if not self.low < value < self.high or abs(value) < TINY:
            self._check_edges(value)
        if self.dimension != "count":
            return value
        if value != int(value):
            raise bad_value("{value:g} is not a whole number: round it", value=value)
        return int(value)

    def _as_float(self, given: object) -> float:
        if isinstance(given, ValueError):  # a cell that could not be read says why
            raise given
        example = units.EXAMPLES.get(self.dimension, "12")
        number: float | numbers.Real
        if type(given) is int:
            number = given
        elif isinstance(given, str):
            number = units.parse(given, self.dimension)
        elif is_timedelta(given):
            if self.dimension != "time":
                raise bad_value(
                    '"{value}" is a time, and this field is not: write it like {example}', value=given, example=example
                )
            number = hours_in(given)
        elif isinstance(given, numbers.Real) and not isinstance(given, bool):
            number = given
        else:
            raise bad_value("{value} is not a number: write it like {example}", value=given, example=example)
        try:
            return float(number)
        except OverflowError:  # a Python integer may have any size
            return math.inf

    def _check_edges(self, value: float) -> None:
        if not math.isfinite(value):
            raise bad_value("{value} is not a finite number: give one that is {range}", value=value, range=self.range)
        if 0 < abs(value) < TINY:
            raise bad_value(
                "{value:g} is too small to compute with: give 0, or at least {number:g}", value=value, number=TINY
            )
        if value > self.high >= _NO_REAL_BOUND:
            raise bad_value(
                "{value:g} is past the limit of {high:g}: check the number and its unit",
                code="too_large",
                value=value,
                high=self.high,
            )
        at_open_end = (self.above and value == self.low) or (self.below and value == self.high)
        if at_open_end or not self.low <= value <= self.high:
            message = Message(
                "{value:.12g} is out of range: it must be {range}", code="out_of_range", value=value, range=self.range
            )
            if self.dimension == "fraction" and 1 < value <= 100:
                raise bad_value('{message} (for a percentage write "{value:.12g} %")', message=message, value=value)
            raise ValueError(message)


def quantity_of(annotation: object) -> Quantity | None:
    """The `Quantity` somewhere inside a field's annotation."""
    if isinstance(annotation, Quantity):
        return annotation
    return next((found for inner in get_args(annotation) if (found := quantity_of(inner))), None)


def _name(value: object) -> str:
    if type(value) is str and (text := value.strip()):
        return text  # most names, and so first
    if isinstance(value, ValueError):
        raise value
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, str | numbers.Real):
        raise bad_value("{value} is not a name: write it as text", value=value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not (text := str(value).strip()):
        raise bad_value("is empty: give a name")
    return text


def _as_list(value: object) -> list[object]:
    """A list as it is, or a cell's text split at semicolons."""
    if isinstance(value, str):
        return list(map(unquoted, split(value, ";|")))
    if isinstance(value, np.ndarray | np.timedelta64) and value.dtype.kind == "m":
        return list(np.atleast_1d(value))  # `tolist` would turn nanoseconds into bare integers
    if hasattr(value, "tolist"):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple) else [value]


def _name_or_names(value: object) -> str | list[str]:
    """Text stays as it is, as only the whole table can tell whether "A; B" is one name or two."""
    if not isinstance(value, list | tuple | np.ndarray):
        return _name(value)
    names = list(dict.fromkeys(map(_name, _as_list(value))))
    return names[0] if len(names) == 1 else names


def _as_numbers(value: object) -> list[object]:
    items = _as_list(value)
    return items if any(map(is_timedelta, items)) else units.with_closing_unit(items)


def _as_paths(value: object) -> list[object]:
    """A list of lists as it is, or a cell's text such as "A, B; C, D"."""
    paths = split(value, ";|") if isinstance(value, str) else _as_list(value)
    return [list(map(unquoted, split(path, ","))) if isinstance(path, str) and "," in path else path for path in paths]


def _word(value: object) -> object:
    return re.sub(r"[\s-]+", "_", value.strip().casefold()) if isinstance(value, str) else value


def _flag(value: object) -> object:
    if is_timedelta(value):
        raise bad_value('"{value}" is a time, and this field is not: write true or false', value=value)
    words = {"так": True, "да": True, "істина": True, "истина": True, "ні": False, "нет": False, "ложь": False}
    return words.get(value.strip().casefold(), value.strip()) if isinstance(value, str) else value


class _ListOrText(BeforeValidator):
    """Reads a list that may also be given as its only item, or as text with semicolons."""

    def __get_pydantic_json_schema__(
        self, schema: core_schema.CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        listed = handler(schema)
        return {"anyOf": [listed, listed["items"], {"type": "string", "description": "Items between semicolons."}]}


Listed = _ListOrText(_as_numbers)
Several = _ListOrText(_as_list)
Word = BeforeValidator(_word)

Name = Annotated[str, BeforeValidator(_name)]
Names = Annotated[list[Name], Several]
NameOrNames = Annotated[str | list[str], BeforeValidator(_name_or_names)]
Paths = Annotated[list[Names], _ListOrText(_as_paths)]
Flag = Annotated[bool, BeforeValidator(_flag)]
Probability = Annotated[float, Quantity("fraction", high=1)]
PositiveProbability = Annotated[float, Quantity("fraction", high=1, above=True)]
OpenProbability = Annotated[float, Quantity("fraction", high=1, above=True, below=True)]
Time = Annotated[float, Quantity("time")]
PositiveTime = Annotated[float, Quantity("time", above=True)]
Rate = Annotated[float, Quantity("rate", high=RATE_MAX)]
Money = Annotated[float, Quantity("money")]
Mass = Annotated[float, Quantity("mass")]
Volume = Annotated[float, Quantity("volume")]
Amount = Annotated[float, Quantity("number")]
Positive = Annotated[float, Quantity("number", above=True)]
Ratio = Annotated[float, Quantity("number", low=1, high=1e4)]
Count = Annotated[int, Quantity("count", high=COUNT_MAX)]
PositiveCount = Annotated[int, Quantity("count", low=1, high=COUNT_MAX)]


def described(description: str, default: object = ...) -> Any:
    """A documented field. The reference manual and the workbook templates are made from these descriptions."""
    return Field(frozen(default), description=description)
