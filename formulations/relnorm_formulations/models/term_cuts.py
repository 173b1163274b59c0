"""Linear bounds on the terms of a block's probability of failure, for items that choose among options.

A term (structure/terms.py) is a sum of products. If each factor of a product changes by a ratio r, the product keeps at
least 1 − Σ max(1 − r, 0) of itself. So, from its value and its slopes at any one design,

    term ≥ value − Σ_items loss of the option taken
    loss = slope in ln q · max(1 − q/q_there, 0) + slope in ln p · max(1 − p/p_there, 0)

That is exact at the design. Unlike a tangent plane, it does not let a fraction of a better option do the work of all of
it.
"""

from dataclasses import dataclass

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.models.options import Options
from relnorm_formulations.reliability.tolerances import BELOW_ONE
from relnorm_formulations.structure.diagram import FLOOR
from relnorm_formulations.structure.terms import TermSlopes

_ROUNDING = 1e-12
"""The share by which a term is lowered, as it is a difference of far larger figures once most of it is lost."""


@dataclass(frozen=True, eq=False)
class TermCut:
    term: int
    block: int
    value: float
    loss: Floats
    """By option."""


def losses_at(slopes: TermSlopes, options: Options, picks: Ints) -> tuple[Floats, Floats]:
    """Each term's value at a design, and its losses as [option, term]. No loss need be more than the value."""
    q, there = options["failure"], options.spread(np.clip(options["failure"][picks], FLOOR, BELOW_ONE))
    lower_q = np.maximum(there - q, 0.0) / there
    lower_p = np.maximum(q - there, 0.0) / (1 - there)
    loss = slopes.by_log_q[options.item] * lower_q[:, None] + slopes.by_log_p[options.item] * lower_p[:, None]
    values = slopes.values * (1 - _ROUNDING)
    return values, np.minimum(loss, values)
