"""Subsystems in series on convex cost curves, as functions of their unreliabilities q."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.reliability.cost_curves import Curves
from relnorm_formulations.reliability.probability import complement, risk_of


@dataclass(frozen=True)
class Series:
    """A subsystem with nothing to decide has a flat curve, and `best` equal to `worst`."""

    curves: Curves
    exposed: Floats
    """The share of its failures that make it late."""
    best: Floats
    worst: Floats

    @classmethod
    def of(cls, system: System) -> Self:
        curves, constant = system.curves, system.constant
        exposed = system.failure(slice(None), np.ones(len(constant)), system.repair)
        settled = np.where(constant, complement(system.stated), np.where(curves.flat, curves.end, system.worst))
        still = constant | curves.flat | (exposed < 1e-100)
        cost = np.where(still, np.nan_to_num(system.figures(Allocation(complement(settled), {}))["cost"]), curves.cost)
        best = np.where(still, settled, np.minimum(curves.pole + curves.nearest, system.worst))
        start, end = np.where(still, settled, curves.start), np.where(still, 0.0, curves.end)
        return cls(Curves(cost, start, end, np.where(still, 0.0, curves.steep), curves.power), exposed, best, settled)

    @cached_property
    def moving(self) -> Ints:
        return np.flatnonzero(self.best < self.worst)

    @property
    def ideal(self) -> Floats:
        """The limit that ever more money approaches."""
        return np.where(self.best < self.worst, self.curves.end, self.best)

    def cost(self, q: Floats) -> Floats:
        return self.curves.at(q)

    def risk(self, q: Floats) -> Floats:
        return risk_of(self.exposed * q)

    def cost_slope(self, q: Floats) -> Floats:
        slope, curves = np.zeros(len(q)), self.curves[self.moving]
        slope[self.moving] = -np.exp(np.minimum(curves.log_slope(q[self.moving] - curves.pole)[0], 700))
        return slope

    def risk_slope(self, q: Floats) -> Floats:
        return self.exposed / np.maximum(1 - self.exposed * q, 1e-300)
