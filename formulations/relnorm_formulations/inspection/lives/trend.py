"""A straight line through the readings of one measuring point, and when it meets a limit.

A point's *margin* is how far its reading is from the limit, on the good side. Time runs from its unit's last reading.

    margin(t) = level − wear·t          error(t)² = s²·[1/n + (t − mean time)²/Σ(t_i − mean time)²]

The true margin at t differs from the line's by error(t) times Student's t, with the degrees of freedom of s.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Numbers
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN

_BEND_BY_CHANCE, _BEND_THAT_MATTERS = 0.05, 0.5
"""A bend counts if chance would give it less often than the first, and it changes the wear by more than that share."""


class Scatter(NamedTuple):
    squares: float
    """The sum of the squared distances of the readings from their line."""
    freedom: int

    @classmethod
    def pooled(cls, parts: Iterable["Scatter"]) -> "Scatter":
        squares, freedom = zip(cls(0.0, 0), *parts, strict=True)
        return cls(math.fsum(squares), sum(freedom))

    @property
    def variance(self) -> float:
        return self.squares / self.freedom


class Trend(NamedTuple):
    level: float
    wear: float
    """The margin that is lost in an hour."""
    readings: int
    mean_time: float
    time_spread: float
    """Σ(t_i − mean time)²."""
    scatter: Scatter

    @classmethod
    def through(cls, times: Floats, margins: Floats) -> "Trend":
        """By least squares. The readings are of two times at least."""
        centred = times - times.mean()
        wear = -float(centred @ (margins - margins.mean()) / (centred @ centred))
        level = float(margins.mean() + wear * times.mean())
        scatter = Scatter(float(((margins - level + wear * times) ** 2).sum()), len(times) - 2)
        return cls(level, wear, len(times), float(times.mean()), float(centred @ centred), scatter)

    def margin(self, time: Numbers) -> Numbers:
        return self.level - self.wear * time

    def error(self, time: Numbers) -> Numbers:
        return np.sqrt(self.scatter.variance * (1 / self.readings + (time - self.mean_time) ** 2 / self.time_spread))

    @property
    def remaining_life(self) -> float:
        return time_to_use_up(self.level, self.wear)

    def score(self, confidence: float) -> float:
        from scipy import special

        return float(special.stdtrit(self.scatter.freedom, confidence))

    def lower_bound(self, confidence: float) -> float:
        """The first time at which margin(t) − score·error(t) = 0 (Fieller, 1954). NaN if the scatter is unknown.

        With x = t − mean time, m = margin(mean time) and k = score²·s², that is a root of

            (wear² − k/time_spread)·x² − 2·m·wear·x + m² − k/n = 0
        """
        if not self.scatter.freedom:
            return math.nan
        score, middle = self.score(confidence), self.margin(self.mean_time)
        if self.level <= score * self.error(0.0):
            return 0.0
        k = score**2 * self.scatter.variance
        square = self.wear**2 - k / self.time_spread
        half_linear = middle * self.wear
        constant = middle**2 - k / self.readings
        divisor = half_linear + math.sqrt(max(half_linear**2 - square * constant, 0.0))
        return self.mean_time + constant / divisor if divisor > 0 else math.inf

    def chance_beyond(self, time: Floats) -> Floats:
        """The probability that the true line is past the limit then."""
        from scipy import special

        if not self.scatter.freedom:
            return (self.margin(time) <= 0) * 1.0
        return special.stdtr(self.scatter.freedom, -self.margin(time) / np.maximum(self.error(time), DIVISOR_MIN))


def time_to_use_up(margin: float, wear: float) -> float:
    return 0.0 if margin <= 0 else margin / wear if wear > 0 else math.inf


def latest_wear(times: Floats, margins: Floats, trend: Trend) -> float | None:
    """The wear at the last reading by a parabola, where the readings clearly bend away from their line."""
    from scipy import special

    if len(np.unique(times)) < 4:
        return None
    span, freedom = float(np.ptp(times)), len(times) - 3
    parabola = np.polyfit((times - times.max()) / span, margins, 2)
    left = float(((margins - np.polyval(parabola, (times - times.max()) / span)) ** 2).sum())
    explained = float(((margins - trend.margin(times)) ** 2).sum()) - left
    is_clear = special.fdtrc(1, freedom, max(explained, 0.0) * freedom / max(left, DIVISOR_MIN)) < _BEND_BY_CHANCE
    wear = -float(parabola[1]) / span
    return wear if is_clear and abs(wear - trend.wear) > _BEND_THAT_MATTERS * abs(trend.wear) > 0 else None
