"""What a back-end is asked, and what it answers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

BOUND_TOLERANCE = 1e-6
"""A solver's bound on a scaled objective may be too high by this much, through its own tolerances."""


@dataclass(frozen=True)
class Request:
    """A minimisation may stop once its gap is within either bound."""

    absolute_gap: float
    relative_gap: float = 0.0
    seconds: float = math.inf
    options: Mapping[str, Mapping[str, float | bool | str]] = field(default_factory=dict)
    """Further settings, under the name of the back-end that they are for."""


@dataclass(frozen=True)
class Run:
    found: bool
    """Whether the model's variables now hold a solution."""
    bound: float
    """No objective is lower. It is infinite if there is no solution at all."""


NO_SOLUTION = Run(False, math.inf)
NOTHING_LEARNT = Run(False, -math.inf)
