"""The cost of reliability: the Mettas and power curves, in terms of the unreliability q = 1 − R."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from relnorm_formulations.arrays import Floats, Mask, Numbers, column
from relnorm_formulations.limits import keeps
from relnorm_formulations.reliability.probability import complement

EXPONENT_CAP = 600.0
"""A cost that has grown by e to this power counts as out of reach."""


@dataclass(frozen=True)
class Curves:
    """Several curves. `steep` is 1 − feasibility or the exponent; `start` and `end` are q at the two reliabilities."""

    cost: Floats
    start: Floats
    end: Floats
    steep: Floats
    power: Mask

    @classmethod
    def of(cls, rows: Sequence[Any]) -> Self:
        """A row without a whole curve has NaN in it."""
        power = np.array([row.power for row in rows], dtype=bool)
        start, end = complement(column(rows, "reliability_min")), complement(column(rows, "reliability_max", 1.0))
        steep = np.where(power, column(rows, "exponent"), complement(column(rows, "feasibility")))
        return cls(column(rows, "cost"), start, end, np.where(start == end, 0.0, steep), power)

    def __getitem__(self, which: Any) -> "Curves":
        return Curves(*(getattr(self, field.name)[which] for field in fields(self)))

    @property
    def flat(self) -> Mask:
        return (self.steep == 0) | (self.cost == 0)

    def growth(self, q: Numbers) -> Floats:
        """ln of the cost over the starting cost. Below the starting reliability it is 0."""
        q = np.minimum(q, self.start)
        with np.errstate(divide="ignore", invalid="ignore"):
            mettas = (self.start - q) / np.maximum(q - self.end, 0.0)
            power = np.log(np.log1p(-self.start) / -np.abs(np.log1p(-q)))
            return np.where(self.flat, 0.0, self.steep * np.where(self.power, power, mettas))

    def at(self, q: Numbers) -> Floats:
        """The cost; infinite where it is out of reach."""
        growth = self.growth(q)
        beyond = (growth > EXPONENT_CAP * 1.01) | ~np.asarray(keeps(self.end, q) | np.isnan(self.end + q))
        return np.where(beyond, np.inf, self.cost * np.exp(np.minimum(growth, EXPONENT_CAP * 1.01)))

    @property
    def pole(self) -> Floats:
        """The q at which the cost becomes infinite."""
        return np.where(self.power, 0.0, self.end)

    @property
    def nearest(self) -> Floats:
        """The least useful distance from the pole."""
        steep = np.maximum(self.steep, 1e-300)
        power = np.maximum(self.end, -np.expm1(np.log1p(-self.start) * np.exp(-EXPONENT_CAP / steep)))
        return np.maximum(np.where(self.power, power, (self.start - self.end) * steep / (steep + EXPONENT_CAP)), 2e-16)

    def log_slope(self, distance: Floats) -> tuple[Floats, Floats]:
        """ln(−dC/dq) at a distance from the pole, and its derivative in ln distance. Not for flat curves."""
        value, bend = np.log(self.cost * self.steep), np.empty(len(distance))
        if (at := ~self.power).any():
            steep, ratio = self.steep[at], (self.start[at] - self.end[at]) / distance[at]
            value[at] += steep * (ratio - 1) + np.log(ratio / distance[at])
            bend[at] = -steep * ratio - 2
        if (at := self.power).any():
            steep, q, x = self.steep[at], distance[at], -np.log1p(-distance[at])
            value[at] += steep * np.log(-np.log1p(-self.start[at]) / x) - np.log(x) + x
            bend[at] = q / (1 - q) * (1 - (steep + 1) / x)
        return value, bend

    def convex_to(self, q: Floats) -> Mask:
        """Whether the cost is convex in R for all unreliabilities up to q. The power curve is not, at a low R."""
        return self.flat | ~self.power | (q <= -np.expm1(-self.steep - 1))


def mettas_cost(
    reliability: Numbers, cost: float, reliability_min: float, reliability_max: float, feasibility: float
) -> Numbers:
    """cost · exp((1 − feasibility)(R − R_min)/(R_max − R))."""
    figures = (cost, complement(reliability_min), complement(reliability_max), 1 - feasibility, False)
    return Curves(*map(np.asarray, figures)).at(complement(reliability))[()]


def power_cost(reliability: Numbers, cost: float, reliability_min: float, exponent: float) -> Numbers:
    """cost · (ln R_min / ln R)^exponent."""
    return Curves(*map(np.asarray, (cost, complement(reliability_min), 0.0, exponent, True))).at(
        complement(reliability)
    )[()]


def fit_curve(reliability: Floats, cost: Floats, start: float, end: float, power: bool) -> tuple[float, float, float]:
    """The starting cost, the steepness and R², by least squares on ln cost. `start` and `end` are reliabilities."""
    x = np.log(np.log(start) / np.log(reliability)) if power else (reliability - start) / (end - reliability)
    y = np.log(cost)
    steep, intercept = np.polyfit(x, y, 1)
    spread = ((y - y.mean()) ** 2).sum()
    return float(np.exp(intercept)), float(steep), float(1 - ((y - intercept - steep * x) ** 2).sum() / (spread or 1.0))
