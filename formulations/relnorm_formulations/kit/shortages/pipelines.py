"""Pipelines by their first two moments (VARI-METRIC, Sherbrooke 1986).

A pipeline X is the number of items that a stock waits for. It is taken as negative binomial with its mean and its
*excess*, which is its variance less its mean. With s spares the stock owes B = (X − s)⁺.

    its own part, of the mean m       adds m to the mean, and (v − 1)·m + (e·m)² to the excess
    a share f of another's B          adds f·E B, and f²·(Var B − E B) + (v − 1)·f·(1 − f)·E B

v is the lumpiness of the demand, and e the relative error of its rate. A lump falls on one site. The error is the same
at the centre and at a site, so their pipelines are long together, which adds 2·f·e²·m·E N·Cov(N, B)/Var N to the site's
excess, N being the pipeline of the centre.
"""

from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Numbers
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN

_PRODUCT_MEAN_MAX = 500
"""With a longer pipeline, Pr(X = 0) could underflow."""
DEEP = 23.0
"""A tail of e to the minus this is of no account."""


class Moments(NamedTuple):
    mean: Floats
    excess: Floats

    def plus(self, other: "Moments") -> "Moments":
        return Moments(self.mean + other.mean, self.excess + other.excess)

    def take(self, at: object) -> "Moments":
        return Moments(self.mean[at], self.excess[at])  # type: ignore[call-overload]

    def share(self, share: Numbers, lumpiness: float) -> "Moments":
        return Moments(share * self.mean, share**2 * self.excess + (lumpiness - 1) * share * (1 - share) * self.mean)

    def reach(self, depth: float = DEEP) -> int:
        """A stock that none of these pipelines passes with more than about the chance e^−depth (Bernstein)."""
        variance = self.mean + self.excess
        ratio = variance / np.maximum(self.mean, DIVISOR_MIN)
        return int(np.max(self.mean + np.sqrt(2 * depth * variance) + depth * (ratio - 0.8), initial=0.0)) + 2

    def backorders(self, levels: int) -> Floats:
        """E B by [stock, …], for the stocks below `levels`.

        Pr(X = k + 1) = Pr(X = k)·(m + k·w)/((1 + w)·(k + 1)),   w = excess/m        E B(s + 1) = E B(s) − Pr(X > s)
        """
        mean = self.mean
        w = np.maximum(self.excess / np.maximum(mean, DIVISOR_MIN), DIVISOR_MIN)
        k = np.arange(max(levels - 2, 0)).reshape(-1, *[1] * mean.ndim)
        table = np.empty((max(levels, 2), *mean.shape))
        log_of_none, steps = -mean * (np.log1p(w) / w), (mean + k * w) / ((1 + w) * (k + 1))
        if mean.max(initial=0.0) < _PRODUCT_MEAN_MAX:
            table[1], table[2:] = np.exp(log_of_none), steps
            chances = np.cumprod(table[1:], axis=0)
        else:
            table[1], table[2:] = log_of_none, np.log(steps + DIVISOR_MIN)
            chances = np.exp(np.cumsum(table[1:], axis=0))
        table[0], table[1:] = mean, np.cumsum(chances, axis=0) - 1
        return np.maximum(np.cumsum(table, axis=0), 0.0)[:levels]

    def owed(self, stock: Ints) -> "Moments":
        """Those of B.   E B(s)² = E X² − Σ_(k < s) (E B(k) + E B(k + 1))"""
        if not stock.any():
            return self
        levels = min(int(stock.max()), self.reach(2 * DEEP)) + 1
        table, at = self.backorders(levels), np.minimum(stock, levels - 1)[None]
        mean, passed = (np.take_along_axis(each, at, axis=0)[0] for each in (table, np.cumsum(table, axis=0)))
        square = self.mean * (2 + self.mean) + self.excess - 2 * passed + mean
        return Moments(mean, np.where(mean > 1e-12, np.maximum(square - mean * (1 + mean), 0.0), 0.0))


class Spread(NamedTuple):
    """What makes a part's demand wider than Poisson."""

    lumpiness: float
    error: float

    def of_own(self, mean: Floats) -> Moments:
        return Moments(mean, (self.lumpiness - 1) * mean + (self.error * mean) ** 2)

    def at_sites(self, own: Floats, share: Floats, centre: Moments, owed: Moments, stock: Ints) -> Moments:
        """A site's own part, with its share of what the centre owes. Cov(N, B) = Var B + E B·(E B + s − E N)."""
        pipeline = self.of_own(own).plus(owed.share(share, self.lumpiness))
        if not self.error:
            return pipeline
        together = np.maximum(owed.excess + owed.mean * (1 + owed.mean + stock - centre.mean), 0.0)
        slope = centre.mean * together / np.maximum(centre.mean + centre.excess, DIVISOR_MIN)
        return Moments(pipeline.mean, pipeline.excess + 2 * share * own * self.error**2 * slope)
