"""The parts of Pyomo that the models use.

Pyomo imports `scipy.stats` (half a second) as soon as it sees that SciPy is loaded, though nothing here needs it.
With SciPy out of its sight during that one import, Pyomo keeps the module lazy, as it does when loaded first.
"""

# ruff: noqa: E402

import sys

import scipy

del sys.modules["scipy"]
try:
    import pyomo.common.dependencies  # noqa: F401
finally:
    sys.modules["scipy"] = scipy

from pyomo.core import (
    Binary,
    Block,
    ConcreteModel,
    Constraint,
    ConstraintList,
    Expression,
    NonNegativeIntegers,
    Objective,
    Reals,
    Var,
    exp,
    log,
    value,
)
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression

__all__ = [
    "Binary",
    "Block",
    "ConcreteModel",
    "Constraint",
    "ConstraintList",
    "Expression",
    "NonNegativeIntegers",
    "Objective",
    "Reals",
    "Var",
    "dot",
    "exp",
    "log",
    "value",
]


def dot(coefficients: list[float], variables: list[Var]) -> LinearExpression:
    """Σ coefficient × variable. One term is always kept, so that the sum is an expression."""
    terms = [MonomialTermExpression((c, v)) for c, v in zip(coefficients, variables, strict=True) if c]
    return LinearExpression(terms or [MonomialTermExpression((0.0, variables[0]))])
