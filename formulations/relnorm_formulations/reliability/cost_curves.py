"""The cost of reliability, on the curve of Mettas or on a power curve.

    Mettas:  C = cost·exp((1 − feasibility)·(R − R_min) / (R_max − R))
    power:   C = cost·(ln R_min / ln R)^exponent

R_min is the reliability as it is now, at which the item costs `cost`, and R_max is the most that can be had. The code
works in the unreliability q = 1 − R, which keeps the digits of many nines.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple, Protocol, Self

import numpy as np

from relnorm_formulations.arrays import Floats, Mask, Numbers, Selection, column, selected
from relnorm_formulations.limits import keeps
from relnorm_formulations.reliability.probability import complement
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN

EXPONENT_CAP = 600.0
"""A cost that has grown by e to this power counts as out of reach. A float overflows at e^709."""
_GROWTH_MAX = EXPONENT_CAP * 1.01
"""A little beyond the cap, so that a point placed right at the cap has a finite cost however it was rounded."""
_DISTANCE_MIN = 2e-16
"""Two steps of a float below 1. A reliability any nearer to the pole would be rounded onto it."""


class CurveRow(Protocol):
    """A row with the fields cost, reliability_min, reliability_max, and feasibility or exponent."""

    @property
    def power(self) -> bool: ...


@dataclass(frozen=True)
class Curves:
    """Several curves, each of the form ln(C / cost) = steep·x(q)."""

    cost: Floats
    start: Floats
    """1 − R_min."""
    end: Floats
    """1 − R_max."""
    steep: Floats
    """1 − feasibility, or the exponent."""
    power: Mask
    """True for a power curve, and false for a Mettas curve."""

    @classmethod
    def of(cls, rows: Sequence[CurveRow]) -> Self:
        """A row without a whole curve has NaN in it."""
        power = np.array([row.power for row in rows], dtype=bool)
        start = complement(column(rows, "reliability_min"))
        end = complement(column(rows, "reliability_max", 1.0))
        steep = np.where(power, column(rows, "exponent"), complement(column(rows, "feasibility")))
        return cls(column(rows, "cost"), start, end, np.where(start == end, 0.0, steep), power)

    def __getitem__(self, which: Selection) -> "Curves":
        return Curves(*(getattr(self, field.name)[which] for field in fields(self)))

    @property
    def flat(self) -> Mask:
        """Whether reliability is free."""
        return (self.steep == 0) | (self.cost == 0)

    def growth(self, q: Numbers) -> Floats:
        """ln(C / cost) = steep·x, which is 0 below the starting reliability.

        Mettas:  x = (start − q) / (q − end)
        power:   x = ln(ln(1 − start) / ln(1 − q))
        """
        q = np.minimum(q, self.start)
        with np.errstate(divide="ignore", invalid="ignore"):
            mettas_x = (self.start - q) / np.maximum(q - self.end, 0.0)
            power_x = np.log(np.log1p(-self.start) / -np.abs(np.log1p(-q)))
            x = np.where(self.power, power_x, mettas_x)
            return np.where(self.flat, 0.0, self.steep * x)

    def at(self, q: Numbers) -> Floats:
        """C = cost·exp(growth); infinite where it is out of reach."""
        growth = self.growth(q)
        on_curve = np.asarray(keeps(self.end, q) | np.isnan(self.end + q))
        out_of_reach = (growth > _GROWTH_MAX) | ~on_curve
        return np.where(out_of_reach, np.inf, self.cost * np.exp(np.minimum(growth, _GROWTH_MAX)))

    @property
    def pole(self) -> Floats:
        """The q at which the cost becomes infinite."""
        return np.where(self.power, 0.0, self.end)

    @property
    def nearest(self) -> Floats:
        """The least useful distance from the pole: where the growth reaches EXPONENT_CAP, or the curve ends.

        Mettas:  (start − end)·steep / (steep + cap)
        power:   1 − R_min^exp(−cap / steep), but at least `end`
        """
        steep = np.maximum(self.steep, DIVISOR_MIN)
        on_mettas = (self.start - self.end) * steep / (steep + EXPONENT_CAP)
        on_power = np.maximum(self.end, -np.expm1(np.log1p(-self.start) * np.exp(-EXPONENT_CAP / steep)))
        return np.maximum(np.where(self.power, on_power, on_mettas), _DISTANCE_MIN)

    def log_slope(self, distance: Floats) -> tuple[Floats, Floats]:
        """ln(−dC/dq) at a distance d from the pole, and its derivative in ln d. Not for flat curves.

        Mettas:  −dC/dq = C·steep·(start − end) / d²
        power:   −dC/dq = C·steep / (H·(1 − q)),   with q = d and the hazard H = −ln(1 − q)
        """
        log_slope = np.log(self.cost * self.steep)
        derivative = np.empty(len(distance))
        if not self.power.all():
            mettas = selected(~self.power)
            steep = self.steep[mettas]
            span_over_distance = (self.start[mettas] - self.end[mettas]) / distance[mettas]
            log_slope[mettas] += steep * (span_over_distance - 1) + np.log(span_over_distance / distance[mettas])
            derivative[mettas] = -steep * span_over_distance - 2
        if self.power.any():
            power = selected(self.power)
            steep = self.steep[power]
            q = distance[power]
            hazard = -np.log1p(-q)
            start_hazard = -np.log1p(-self.start[power])
            log_slope[power] += steep * np.log(start_hazard / hazard) - np.log(hazard) + hazard
            derivative[power] = q / (1 - q) * (1 - (steep + 1) / hazard)
        return log_slope, derivative

    def convex_to(self, q: Floats) -> Mask:
        """Whether the cost is convex in R up to the unreliability q. A power curve is while −ln R ≤ 1 + exponent."""
        return self.flat | ~self.power | (q <= -np.expm1(-self.steep - 1))


def mettas_cost(
    reliability: Numbers, cost: float, reliability_min: float, reliability_max: float, feasibility: float
) -> Numbers:
    """C = cost·exp((1 − feasibility)·(R − R_min) / (R_max − R))."""
    start, end = complement(reliability_min), complement(reliability_max)
    curve = Curves(np.asarray(cost), start, end, steep=np.asarray(1 - feasibility), power=np.asarray(False))
    return curve.at(complement(reliability))[()]


def power_cost(reliability: Numbers, cost: float, reliability_min: float, exponent: float) -> Numbers:
    """C = cost·(ln R_min / ln R)^exponent."""
    start, end = complement(reliability_min), np.asarray(0.0)
    curve = Curves(np.asarray(cost), start, end, steep=np.asarray(exponent), power=np.asarray(True))
    return curve.at(complement(reliability))[()]


class CurveFit(NamedTuple):
    cost: float
    steep: float
    r_squared: float


def fit_curve(
    reliability: Floats, cost: Floats, reliability_min: float, reliability_max: float, power: bool
) -> CurveFit:
    """Least squares on ln C = ln cost + steep·x.

    Mettas:  x = (R − R_min) / (R_max − R)
    power:   x = ln(ln R_min / ln R)
    """
    if power:
        x = np.log(np.log(reliability_min) / np.log(reliability))
    else:
        x = (reliability - reliability_min) / (reliability_max - reliability)
    log_cost = np.log(cost)
    steep, intercept = np.polyfit(x, log_cost, 1)
    total_squares = ((log_cost - log_cost.mean()) ** 2).sum()
    residual_squares = ((log_cost - intercept - steep * x) ** 2).sum()
    return CurveFit(float(np.exp(intercept)), float(steep), float(1 - residual_squares / (total_squares or 1.0)))
