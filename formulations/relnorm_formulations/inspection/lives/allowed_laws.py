"""All the Weibull laws that a record of lives allows, each with its probability: the posterior of a Bayesian fit.

Maintenance that works leaves few failures, and a test of ageing then has no power. So no law is picked. With ages in
units of the oldest one on record, and the cumulative hazard H(a) = θ·a^shape:

    prior        ln shape is normal, and cut to any stated range; θ has Jeffreys's density θ^(−½)
    posterior    ∝ prior · the likelihood of `inspection.lives.likelihood`

A handbook figure takes the place of Jeffreys's density, as a lognormal prior on the mean rate or on the mean life.

A life of unknown age tells only the mean rate, which is H(1) = θ. If parts are replaced only when they fail, their ages
are mixed, and the mean rate is 1/(mean life) instead.

The posterior is held on a grid of ln shape and ln(mean rate), which is narrowed until it just spans the probability.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import BATCH_ENTRIES, Floats, Numbers, batches
from relnorm_formulations.inspection.lives.ageing import SHAPE_MAX, SHAPE_MIN, Law
from relnorm_formulations.inspection.lives.likelihood import Likelihood, Lives
from relnorm_formulations.reliability.probability import JEFFREYS_FAILURES

_SHAPES, _RATES, _RATES_OF_ONE_SHAPE = 24, 32, 256
"""The points of the grid."""
_POINTS_OF_A_SCAN, _SCANS_MAX = 16, 12
_NEGLIGIBLE = 14.0
"""A law is left out if the logarithm of its density is so far below the peak."""
_LEVEL_MAX = 300.0
"""ln θ is held to this, so that θ stays finite."""
_UNSEEN_FAILURES = 10.0
"""Where failures hide, the likelihood may level off towards an infinite rate. So the prior then falls off for laws
that expect more than about so many times the failures that were found."""


class Prior(NamedTuple):
    """What is known of a type apart from its record. A spread is the standard deviation of a logarithm."""

    shape: float
    shape_spread: float
    shape_min: float = SHAPE_MIN
    shape_max: float = SHAPE_MAX
    handbook_rate: float | None = None
    handbook_life: float | None = None
    handbook_spread: float = 1.0


class WeightedLaws(NamedTuple):
    """The weights add up to 1."""

    weights: Floats
    laws: Law

    def drawn(self, rng: np.random.Generator, size: int) -> Law:
        return self.laws.take(rng.choice(len(self.weights), size, p=self.weights))

    def quantile(self, values: Floats, probability: float) -> float:
        """Of a figure that has a value for each law."""
        distinct, position = np.unique(values, return_inverse=True)
        weights = np.bincount(position, self.weights)
        return float(np.interp(probability, np.cumsum(weights) - weights / 2, distinct))


class AllowedLaws:
    """`ages_are_mixed` is for parts that are replaced only when they fail."""

    def __init__(self, dated: Lives, undated: Lives, prior: Prior, ages_are_mixed: bool) -> None:
        self.prior, self.oldest = prior, float(np.append(dated.age, undated.age).max())
        self._dated, self._undated = Likelihood(dated, self.oldest), Likelihood(undated, self.oldest)
        self._ages_are_mixed = ages_are_mixed and len(undated.age) > 0
        self._failures = dated.failures + undated.failures + JEFFREYS_FAILURES
        self._exposure = (dated.hours + undated.hours) / self.oldest
        self._hidden_lives = len(self._dated.copies) + len(self._undated.copies)
        self._log_shapes = self._shapes_that_matter()
        self._log_rates, heights = self._rates_that_matter(self._log_shapes, self._rates_in_the_grid)
        self._weights = _normalised(heights)

    @functools.cached_property
    def whole(self) -> WeightedLaws:
        """Every law of the grid."""
        return self._laws(self._log_shapes, self._log_rates, self._weights)

    @property
    def spreads(self) -> tuple[float, float]:
        """The standard deviations of ln shape, and of ln(mean rate) at the likeliest shape."""
        of_shapes = self._weights.sum(axis=1)
        likeliest = int(np.argmax(of_shapes))
        of_rates = self._weights[likeliest] / of_shapes[likeliest]
        return _deviation(self._log_shapes, of_shapes), _deviation(self._log_rates[likeliest], of_rates)

    def few(self, shapes: int, rates: int, power: float) -> WeightedLaws:
        """So many laws, over which an average is nearly that over all: Gauss's rules in ln shape and in rate^power."""
        log_shapes, of_shapes = _gauss_rule(self._log_shapes, self._weights.sum(axis=1), shapes)
        log_rates, heights = self._rates_that_matter(log_shapes, self._rates_in_the_grid)
        rules = [
            _gauss_rule(np.exp(power * own), _normalised(height), rates)
            for own, height in zip(log_rates, heights, strict=True)
        ]
        nodes, of_rates = np.array(rules).transpose(1, 0, 2)
        return self._laws(log_shapes, np.log(nodes) / power, of_shapes[:, None] * of_rates)

    @property
    def _rates_in_the_grid(self) -> int:
        return _RATES if len(self._log_shapes) > 1 else _RATES_OF_ONE_SHAPE

    def _laws(self, log_shapes: Floats, log_rates: Floats, weights: Floats) -> WeightedLaws:
        """Beyond the record the failure rate is not taken to fall, unless the mean life itself is in evidence."""
        shape = np.broadcast_to(np.exp(log_shapes)[:, None], log_rates.shape)
        rate = np.exp(np.clip(self._level(shape, log_rates) / shape, -_LEVEL_MAX, _LEVEL_MAX)) / self.oldest
        has_mean_life = self._ages_are_mixed or self.prior.handbook_life is not None
        level_from = np.where((shape >= 1) | has_mean_life, np.inf, self.oldest)
        return WeightedLaws(weights.ravel(), Law(rate.ravel(), shape.ravel(), level_from.ravel()))

    def _level(self, shape: Floats, log_rate: Floats) -> Floats:
        """ln θ. The mean life is Γ(1 + 1/shape)·θ^(−1/shape)."""
        level = shape * (log_rate + _log_gamma(1 + 1 / shape)) if self._ages_are_mixed else log_rate
        return np.minimum(level, _LEVEL_MAX)

    def _log_density(self, log_shape: Floats, log_rate: Floats) -> Floats:
        """Of the posterior, but for a constant. `log_shape` is a column."""
        prior, shape = self.prior, np.exp(log_shape)
        level = self._level(shape, log_rate)
        density = self._dated.log_of(shape, level) + self._undated.log_of(1.0, log_rate)
        density += _log_normal(log_shape - math.log(prior.shape), prior.shape_spread)
        if prior.handbook_rate:
            density += _log_normal(log_rate - math.log(prior.handbook_rate * self.oldest), prior.handbook_spread)
        elif prior.handbook_life:
            log_life = _log_gamma(1 + 1 / shape) - level / shape
            density += _log_normal(log_life - math.log(prior.handbook_life / self.oldest), prior.handbook_spread)
            density -= 0.0 if self._ages_are_mixed else log_shape  # d ln(life) / d ln(mean rate)
        else:
            density += JEFFREYS_FAILURES * log_rate
        if self._hidden_lives:
            expected = np.exp(level) * self._dated.exposure(shape) + np.exp(log_rate) * self._undated.exposure(1.0)
            density -= expected / (_UNSEEN_FAILURES * self._failures)
        return density

    def _rates_that_matter(self, log_shapes: Floats, points: int) -> tuple[Floats, Floats]:
        """For each shape, a row of ln(mean rate), and the logarithm of the probability of each of its cells."""

        def log_density(log_rates: Floats) -> Floats:
            rows = batches(np.full(len(log_shapes), log_rates.shape[1] * self._hidden_lives), BATCH_ENTRIES)
            return np.vstack([self._log_density(log_shapes[own, None], log_rates[own]) for own in rows])

        guess = np.full(len(log_shapes), math.log(self._failures / self._exposure))  # at a constant rate
        low, high = guess - 12 - 2 * _NEGLIGIBLE / self._failures, guess + 8 + math.log1p(self._exposure)
        if self.prior.handbook_life and self._failures < 1:  # nothing else holds a high shape's θ up
            low = low - np.exp(log_shapes) * (abs(math.log(self.prior.handbook_life / self.oldest)) + 5)
        low, high = _narrowed(log_density, low, high)
        log_rates = _middles(low, high, points)
        return log_rates, log_density(log_rates) + np.log(high - low)[:, None]

    def _shapes_that_matter(self) -> Floats:
        def log_density(log_shapes: Floats) -> Floats:
            return np.logaddexp.reduce(self._rates_that_matter(log_shapes[0], _POINTS_OF_A_SCAN)[1], axis=1)[None]

        low, high = np.log([[self.prior.shape_min], [self.prior.shape_max]])
        return low if low == high else _middles(*_narrowed(log_density, low, high), _SHAPES)[0]


def _middles(low: Floats, high: Floats, cells: int) -> Floats:
    """For each range, a row with the middles of so many equal cells."""
    return low[:, None] + (high - low)[:, None] * (np.arange(cells) + 0.5) / cells


def _narrowed(log_density: Callable[[Floats], Floats], low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Each range, without the ends in which its density is negligible."""
    for _ in range(_SCANS_MAX):
        points, step = _middles(low, high, _POINTS_OF_A_SCAN), (high - low) / _POINTS_OF_A_SCAN
        heights = log_density(points)
        matters = heights >= heights.max(axis=1, keepdims=True) - _NEGLIGIBLE
        low = np.maximum(low, np.where(matters, points, np.inf).min(axis=1) - step)
        high = np.minimum(high, np.where(matters, points, -np.inf).max(axis=1) + step)
        if (high - low >= step * _POINTS_OF_A_SCAN / 2).all():
            break
    return low, high


def _gauss_rule(points: Floats, weights: Floats, count: int) -> tuple[Floats, Floats]:
    """Nodes and weights that keep the first 2·count − 1 moments of weighted points (Golub and Welsch, 1969)."""
    if len(points) == 1:
        return points, np.ones(1)
    mean, deviation = weights @ points, _deviation(points, weights)
    scores = (points - mean) / deviation
    basis, _ = np.linalg.qr(np.sqrt(weights)[:, None] * np.vander(scores, count, increasing=True))
    nodes, vectors = np.linalg.eigh(basis.T @ (scores[:, None] * basis))
    return np.clip(mean + deviation * nodes, points.min(), points.max()), vectors[0] ** 2


def _deviation(points: Floats, weights: Floats) -> float:
    return math.sqrt(weights @ (points - weights @ points) ** 2)


def _normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _log_normal(distance: Numbers, deviation: float) -> Numbers:
    return -((distance / deviation) ** 2) / 2


def _log_gamma(x: Floats) -> Floats:
    from scipy import special

    return special.gammaln(x)
