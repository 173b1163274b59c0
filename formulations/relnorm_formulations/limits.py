"""Whether a total keeps a limit. Every presolve, search and certificate asks here.

Masses of 0.1 and 0.2 keep a limit of 0.3, although their sum in binary is a little more. So a total may pass its
limit by a tiny share of that limit: never of what is left of it, which may be nothing.
"""

from relnorm_formulations.arrays import Numbers

ROUNDING = 1e-12
"""The share of a limit by which a total may exceed it."""
_ALLOWANCE_TAKEN = 0.9
_SUMMING = 2e-15
"""The share by which two ways to add up one total may differ."""


def greatest_total(limit: Numbers) -> Numbers:
    """The greatest total that keeps a limit."""
    return limit + ROUNDING * abs(limit)


def without_allowance(limit: float) -> float:
    """A limit that is kept by the totals that truly keep this one, and by hardly any others."""
    return limit - _ALLOWANCE_TAKEN * ROUNDING * abs(limit)


def keeps(total: Numbers, limit: Numbers) -> Numbers:
    """The verdict, for one total or for an array of them."""
    return total <= greatest_total(limit)


def room(limit: Numbers, taken: Numbers = 0.0) -> Numbers:
    """The most that can be added to what is taken. It errs upward, so what needs more is surely over the limit.

    A presolve or a relaxation goes by this, as it adds in another order than the verdict, and must never rule out a
    design that the verdict would pass.
    """
    return greatest_total(limit) + _SUMMING * abs(limit) - taken
