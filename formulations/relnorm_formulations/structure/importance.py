"""How much each item matters to the system's probability of failure Q.

birnbaum     ∂Q/∂q, which for an item that is one variable is Q(it fails) − Q(it works)
criticality  birnbaum·q / Q
achievement  Q(it fails) / Q, the risk achievement worth
reduction    Q / Q(it works), the risk reduction worth; infinite if the system cannot fail without it
"""

import math
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.reliability.probability import failure_of, probability_of
from relnorm_formulations.structure.diagram import Structure

_DIGITS_KEPT = 1e-4
"""A difference that is less than this share of Q has lost too many digits, and is computed afresh."""
_LIKELY = 0.999
"""For an item or a system that is more likely than this to fail, the slope is not precise."""


class Importance(NamedTuple):
    """By item. The ratios are NaN for a system that never fails."""

    birnbaum: Floats
    criticality: Floats
    achievement: Floats
    reduction: Floats


def importance(structure: Structure, failure: Floats) -> Importance:
    """Q is linear in the q of an item that is one variable, so one slope gives both of its ends."""

    def failure_with(item: int, own: float) -> float:
        return failure_of(structure.risk(np.where(np.arange(structure.count) == item, own, failure)))

    risk = structure.risk(failure)
    system = failure_of(risk)
    birnbaum = structure.slopes(failure) * probability_of(risk)
    if_works, if_fails = system - birnbaum * failure, system + birnbaum * (1 - failure)
    has_shares = np.isin(np.arange(structure.count), list(structure.variables.nonlinear))
    is_imprecise = (np.minimum(if_works, if_fails) < _DIGITS_KEPT * system) | (np.maximum(failure, system) > _LIKELY)
    for item in np.flatnonzero(has_shares | is_imprecise).tolist():
        if_works[item], if_fails[item] = failure_with(item, 0.0), failure_with(item, 1.0)
        if not has_shares[item]:
            birnbaum[item] = if_fails[item] - if_works[item]
    divisor = system or math.nan
    with np.errstate(divide="ignore"):
        return Importance(birnbaum, birnbaum * failure / divisor, if_fails / divisor, divisor / if_works)
