"""The parts of Pyomo that the models use.

Pyomo imports `scipy.stats` (half a second) as soon as it sees that SciPy is loaded, though nothing here needs it.
With SciPy out of its sight during that one import, Pyomo keeps the module lazy. Another thread could trip over the
missing module meanwhile, so a program that has other threads takes the half second instead.
"""

import math
import sys
import threading
import typing
from typing import NamedTuple

import scipy

if threading.active_count() == 1 and "pyomo.common.dependencies" not in sys.modules:
    del sys.modules["scipy"]
    try:
        import pyomo.common.dependencies  # noqa: F401
    finally:
        sys.modules["scipy"] = scipy

from pyomo.common.modeling import unique_component_name  # noqa: F401
from pyomo.core import (  # noqa: F401
    Any,
    Binary,
    Block,
    Component,
    ConcreteModel,
    Constraint,
    ConstraintList,
    Expression,
    NonNegativeIntegers,
    Objective,
    Reals,
    UnitInterval,
    Var,
    exp,
    log,
    value,
)
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression


def dot(coefficients: list[float], variables: list[Var]) -> LinearExpression:
    """Σ coefficient × variable. One term is always kept, so that the sum is an expression."""
    terms = [MonomialTermExpression((c, v)) for c, v in zip(coefficients, variables, strict=True) if c]
    return LinearExpression(terms or [MonomialTermExpression((0.0, variables[0]))])


def total(variables: list[Var]) -> LinearExpression:
    return dot([1.0] * len(variables), variables)


class LinearTerms(NamedTuple):
    variables: list[Var]
    coefficients: list[float]
    constant: float


def linear_terms(expression: typing.Any) -> LinearTerms:
    """A linear expression multiplied out, with its fixed variables and parameters at their values."""
    from pyomo.repn.standard_repn import generate_standard_repn

    terms = generate_standard_repn(expression, quadratic=False)
    return LinearTerms(list(terms.linear_vars), list(terms.linear_coefs), terms.constant)


def bounds_of(variable_or_constraint: Var | Constraint) -> tuple[float, float]:
    low, high = variable_or_constraint.lb, variable_or_constraint.ub
    return -math.inf if low is None else low, math.inf if high is None else high
