"""What a search for a choice knows so far: its best checked design, and its bound."""

import math
from dataclasses import dataclass

import numpy as np

from relnorm_formulations import limits
from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.models.options import Goal, Options
from relnorm_optimize.certificate import relative_gap
from relnorm_optimize.outcome import ProofMethod

_FINEST_GRAINS = 1000
"""A grain is sought in thousandths, which covers money and masses as people write them."""
_WHOLE_MAX = 1e14
"""Past this, a binary number cannot be told from a whole one."""
_LAST_DIGITS = 1e-15
_BOUND_ERROR, _GRAIN_ERROR = 1e-10, 1e-3
"""A bound is lowered by this share of itself, and by this share of a grain, before it is rounded up to a grain."""
_SAMPLE = 50


@dataclass
class Incumbent:
    options: Options
    goal: Goal
    picks: Ints | None = None
    value: float = math.inf
    bound: float = 0.0
    """No design has a lower objective. An infinite bound proves that there is no design."""
    grain: float = 0.0
    """Every total of the objective is a multiple of this."""
    method: ProofMethod = ProofMethod.LAGRANGE

    def offer(self, picks: Ints) -> bool:
        """Keep a design if it is the best yet. Returns whether it keeps the limits."""
        if not self.options.meets(self.goal, picks):
            return False
        if (value := self.options.total(self.goal.minimise, picks)) < self.value:
            self.picks, self.value = picks, value
        return True

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound, up_to_grain(bound, self.grain))

    def is_closed(self, gap: float) -> bool:
        return self.bound == math.inf or (self.picks is not None and relative_gap(self.value, self.bound) <= gap)


def grain_of(values: Floats) -> float:
    """The step of which every value, and so every total, is a multiple, if that is a thousandth or more; else 0."""
    for tried in (values[:: len(values) // _SAMPLE + 1], values):  # a sample most often shows that there is none
        scaled = tried * _FINEST_GRAINS
        if scaled.max() > _WHOLE_MAX or (np.abs(scaled - np.rint(scaled)) > _LAST_DIGITS * scaled).any():
            return 0.0
    return float(np.gcd.reduce(np.rint(scaled).astype(np.int64))) / _FINEST_GRAINS


def up_to_grain(bound: float, grain: float) -> float:
    """The least multiple of the grain that a bound allows."""
    if grain and 0 < bound < math.inf:
        return max(bound, math.ceil(bound * (1 - _BOUND_ERROR) / grain - _GRAIN_ERROR) * grain)
    return bound


def down_to_grain(limit: float, grain: float) -> float:
    """The greatest multiple of the grain that keeps the limit."""
    return min(math.floor(limits.room(limit) / grain) * grain, limit) if grain else limit
