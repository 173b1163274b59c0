"""Checks the arguments of the public formulas against the ranges in their annotations."""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Annotated, Literal, ParamSpec, TypeVar, get_args, get_origin

import numpy as np

from relnorm_formulations.arrays import Numbers
from relnorm_formulations.errors import bad_value
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.fields import TINY, Quantity, quantity_of

Parameters = ParamSpec("Parameters")
Value = TypeVar("Value")


def checked(formula: Callable[Parameters, Value]) -> Callable[Parameters, Value]:
    """Raise ValueError, with the argument's name, for a number out of its range or a word that is not known."""
    signature = inspect.signature(formula)

    @functools.wraps(formula)
    def checking(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Value:
        bound = signature.bind(*arguments, **keywords)
        for name, value in bound.arguments.items():
            parameter = signature.parameters[name]
            if value is None and parameter.default is None:
                continue
            try:
                bound.arguments[name] = _checked(value, parameter.annotation)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return formula(*bound.args, **bound.kwargs)

    return checking


def _checked(value: object, annotation: object) -> object:
    """The value as the formula takes it."""
    if get_origin(annotation) is Literal:
        if not isinstance(value, str) or value not in get_args(annotation):
            raise bad_value(
                "{value} is not known: use one of {names}",
                code="unknown",
                value=repr(value),
                names=", ".join(get_args(annotation)),
            )
    elif quantity := quantity_of(annotation):
        is_single = get_origin(annotation) is Annotated and get_args(annotation)[0] in (int, float)
        return _in_range(value, quantity, is_single)
    return value


def _in_range(value: object, quantity: Quantity, is_single: bool) -> object:
    """A list becomes an array, and a single count an int."""
    numbers = np.asarray(value)
    if numbers.dtype.kind not in "iuf" or (is_single and numbers.size != 1):
        wanted = Message("a number") if is_single else Message("a number or an array of numbers")
        raise bad_value("{value:.60} is not {wanted}", value=repr(value), wanted=wanted)
    is_count = quantity.dimension == "count"
    for number in _extremes(numbers, is_count):
        # A case file may hold neither of these, but a formula can take them.
        is_tiny = 0 < number < TINY
        is_allowed_infinity = number == quantity.high == math.inf
        if not is_tiny and not is_allowed_infinity:
            quantity.read(number)
    if isinstance(value, list | tuple):
        return numbers
    if is_count and numbers.ndim == 0:
        return int(numbers.item())
    return value


def _extremes(numbers: Numbers, is_count: bool) -> list[float]:
    """The entries that show whether all are valid: the least, the greatest, and of counts the first fraction."""
    if not numbers.size:
        return []
    extremes = [numbers.min(), numbers.max()]
    if is_count:
        fractions = numbers[numbers != np.rint(numbers)]
        extremes.extend(fractions[:1])
    return [float(number) for number in extremes]
