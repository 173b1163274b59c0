"""Subsystems in series on convex cost curves, as functions of their unreliabilities q.

cost = Σ C_i(1 − q_i)        risk = Σ −ln(1 − exposed_i·q_i)        best_i ≤ q_i ≤ worst_i
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from relnorm_formulations.allocation.analytic import EVERY, Allocation, System
from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.reliability.cost_curves import Curves
from relnorm_formulations.reliability.probability import complement, risk_of
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN

_NEGLIGIBLE_EXPOSURE = 1e-100
"""A subsystem that is late after so few of its failures is never worth improving."""
_LOG_SLOPE_MAX = 700
"""A float overflows at e^709."""


@dataclass(frozen=True)
class Series:
    """A subsystem with nothing to decide has a flat curve, and `best` equal to `worst`."""

    curves: Curves
    exposed: Floats
    """The share of its failures that make it late."""
    best: Floats
    """The least unreliability within reach."""
    worst: Floats
    """The greatest unreliability worth considering."""

    @classmethod
    def of(cls, system: System) -> Self:
        curves = system.curves
        exposed = system.failure(EVERY, np.ones(len(system.rows)), system.repair)
        settled = system.constant | curves.flat | (exposed < _NEGLIGIBLE_EXPOSURE)

        worst = np.where(curves.flat, curves.end, system.worst)  # what is free is taken in full
        worst = np.where(system.constant, complement(system.stated), worst)
        best = np.where(settled, worst, np.minimum(curves.pole + curves.nearest, system.worst))

        cost_at_worst = np.nan_to_num(system.figures(Allocation(complement(worst), {}))["cost"])
        flattened = Curves(
            cost=np.where(settled, cost_at_worst, curves.cost),
            start=np.where(settled, worst, curves.start),
            end=np.where(settled, 0.0, curves.end),
            steep=np.where(settled, 0.0, curves.steep),
            power=curves.power,
        )
        return cls(flattened, exposed, best, worst)

    @cached_property
    def moving(self) -> Ints:
        """The subsystems that have something to decide."""
        return np.flatnonzero(self.best < self.worst)

    @property
    def ideal(self) -> Floats:
        """The limit that ever more money approaches."""
        return np.where(self.best < self.worst, self.curves.end, self.best)

    def cost(self, q: Floats) -> Floats:
        """C_i(1 − q_i)."""
        return self.curves.at(q)

    def risk(self, q: Floats) -> Floats:
        """−ln(1 − exposed·q)."""
        return risk_of(self.exposed * q)

    def cost_slope(self, q: Floats) -> Floats:
        """dC/dq, which is 0 where there is nothing to decide."""
        curves = self.curves[self.moving]
        log_slope, _ = curves.log_slope(q[self.moving] - curves.pole)
        slope = np.zeros(len(q))
        slope[self.moving] = -np.exp(np.minimum(log_slope, _LOG_SLOPE_MAX))
        return slope

    def risk_slope(self, q: Floats) -> Floats:
        """d risk / dq = exposed / (1 − exposed·q)."""
        return self.exposed / np.maximum(1 - self.exposed * q, DIVISOR_MIN)
