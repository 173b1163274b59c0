"""The types of a case's fields: what each accepts, its unit and its range."""

import math
import numbers
import re
from dataclasses import dataclass
from typing import Annotated, Any, get_args

from pydantic import BeforeValidator, Field
from pydantic_core import core_schema

from relnorm_formulations.schema import units

COUNT_MAX = 10**9
TINY = 1e-100


@dataclass(frozen=True)
class Quantity:
    """Reads a number, with or without a unit, and checks its range."""

    dimension: str
    low: float = 0.0
    high: float = 1e15
    above: bool = False
    below: bool = False

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.read)

    @property
    def range(self) -> str:
        low = f"{'above' if self.above else 'at least'} {self.low:g}"
        return low if self.high >= 1e12 else f"{low} and {'below' if self.below else 'at most'} {self.high:,.10g}"

    def read(self, value: Any) -> float | int:
        if type(value) is not float:
            if isinstance(value, str):
                value = units.parse(value, self.dimension)
            elif isinstance(value, ValueError):  # a cell that could not be read says why
                raise value
            elif isinstance(value, bool) or not isinstance(value, numbers.Real):
                raise ValueError(f"{value} is not a number: write it like {units.EXAMPLES.get(self.dimension, '12')}")
            value = float(value) if abs(value) < 1e300 else math.inf if value == value else math.nan
        if not self.low < value < self.high or abs(value) < TINY:
            self._check_edges(value)
        if self.dimension != "count":
            return value
        if value != int(value):
            raise ValueError(f"{value:g} is not a whole number: round it")
        return int(value)

    def _check_edges(self, value: float) -> None:
        if not math.isfinite(value):
            raise ValueError(f"{value} is not a finite number: give one that is {self.range}")
        if 0 < abs(value) < TINY:
            raise ValueError(f"{value:g} is too small to compute with: give 0, or at least {TINY:g}")
        if value > self.high >= 1e12:
            raise ValueError(f"{value:g} is past the limit of {self.high:g}: check the number and its unit")
        at_open_end = (self.above and value == self.low) or (self.below and value == self.high)
        if at_open_end or not self.low <= value <= self.high:
            percent = self.dimension == "fraction" and 1 < value <= 100
            hint = f' (for a percentage write "{value:.12g} %")' if percent else ""
            raise ValueError(f"{value:.12g} is out of range: it must be {self.range}{hint}")


def quantity_of(annotation: Any) -> Quantity | None:
    """The `Quantity` somewhere inside a field's annotation."""
    if isinstance(annotation, Quantity):
        return annotation
    return next((found for inner in get_args(annotation) if (found := quantity_of(inner))), None)


def _name(value: Any) -> str:
    if isinstance(value, ValueError):
        raise value
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise ValueError(f"{value} is not a name: write it as text")
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not (text := str(value).strip()):
        raise ValueError("is empty: give a name")
    return text


def _as_list(value: Any) -> Any:
    """A list as it is, or a cell's text split at semicolons."""
    if isinstance(value, str):
        return [part for part in re.split(r"\s*[;|]\s*", value.strip()) if part]
    if hasattr(value, "tolist"):
        value = value.tolist()
    return value if isinstance(value, list | tuple) else [value]


def _as_numbers(value: Any) -> Any:
    return units.with_closing_unit(_as_list(value))


def _as_paths(value: Any) -> Any:
    """A list of lists as it is, or a cell's text such as "A, B; C, D"."""
    return [re.split(r"\s*,\s*", path) if isinstance(path, str) and "," in path else path for path in _as_list(value)]


def _word(value: Any) -> Any:
    return re.sub(r"[\s-]+", "_", value.strip().casefold()) if isinstance(value, str) else value


def _flag(value: Any) -> Any:
    words = {"так": True, "да": True, "істина": True, "истина": True, "ні": False, "нет": False, "ложь": False}
    return words.get(value.strip().casefold(), value.strip()) if isinstance(value, str) else value


Listed = BeforeValidator(_as_numbers)
Word = BeforeValidator(_word)

Name = Annotated[str, BeforeValidator(_name)]
Names = Annotated[list[Name], BeforeValidator(_as_list)]
Paths = Annotated[list[Names], BeforeValidator(_as_paths)]
Flag = Annotated[bool, BeforeValidator(_flag)]
Probability = Annotated[float, Quantity("fraction", high=1)]
PositiveProbability = Annotated[float, Quantity("fraction", high=1, above=True)]
OpenProbability = Annotated[float, Quantity("fraction", high=1, above=True, below=True)]
Time = Annotated[float, Quantity("time", high=1e15)]
PositiveTime = Annotated[float, Quantity("time", high=1e15, above=True)]
Rate = Annotated[float, Quantity("rate", high=1e12)]
Money = Annotated[float, Quantity("money")]
Mass = Annotated[float, Quantity("mass")]
Volume = Annotated[float, Quantity("volume")]
Amount = Annotated[float, Quantity("number")]
Positive = Annotated[float, Quantity("number", above=True)]
Ratio = Annotated[float, Quantity("number", low=1, high=1e4)]
Count = Annotated[int, Quantity("count", high=COUNT_MAX)]
PositiveCount = Annotated[int, Quantity("count", low=1, high=COUNT_MAX)]


def described(description: str, default: Any = ...) -> Any:
    """A documented field. The reference manual and the workbook templates are made from these descriptions."""
    return Field(default, description=description)
