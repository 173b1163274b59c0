"""Checks the arguments of the public formulas against the ranges in their annotations."""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, ParamSpec, TypeVar, get_args, get_origin

import numpy as np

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
            if value is not None or parameter.default is not None:
                try:
                    bound.arguments[name] = _checked(value, parameter.annotation)
                except ValueError as error:
                    raise ValueError(f"{name}: {error}") from None
        return formula(*bound.args, **bound.kwargs)

    return checking


def _checked(value: Any, annotation: Any) -> Any:
    if get_origin(annotation) is Literal:
        if not isinstance(value, str) or value not in get_args(annotation):
            raise ValueError(f"{value!r} is not known: use one of {', '.join(get_args(annotation))}")
    elif quantity := quantity_of(annotation):
        return _in_range(
            value, quantity, is_single=get_origin(annotation) is Annotated and get_args(annotation)[0] in (int, float)
        )
    return value


def _in_range(value: Any, quantity: Quantity, is_single: bool) -> Any:
    numbers = np.asarray(value)
    if numbers.dtype.kind not in "iuf" or (is_single and numbers.size != 1):
        raise ValueError(f"{value!r:.60} is not {'a number' if is_single else 'a number or an array of numbers'}")
    is_count = quantity.dimension == "count"
    suspects = (
        [numbers.min(), numbers.max(), *(numbers[numbers != np.rint(numbers)][:1] if is_count else ())]
        if numbers.size
        else []
    )
    for number in map(float, suspects):
        if not 0 < number < TINY and not number == quantity.high == math.inf:
            quantity.read(number)
    if isinstance(value, list | tuple):
        return numbers
    return int(numbers.item()) if is_count and numbers.ndim == 0 else value
