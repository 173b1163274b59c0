"""The formulas of a stock that is ordered up to its max S when its position falls to its min s, or below.

The position is what is on hand and on order, less the backorders. Lines arrive at random, and a line has X items, with

    Pr(X = k) = p^k / (k·ln v),   p = 1 − 1/v

so that the demand D in a fixed lead time is negative binomial, with the variance-to-mean ratio v. For a forecast, D
is the mixture of `forecasting.predictive`. The position falls by steps: a line's items, or with a review period all the
items of a period that has any. If f is the law of a step,

    m_0 = 1,   m_j = Σ_k f_k·m_(j−k)          Pr(position = S − j) = m_j / Σ m,   for j = 0 … S − s − 1

    on hand = E (position − D)⁺               lines unfilled = E Pr(D + X > position)
    orders a year = steps a year / Σ m

With a review period, D is the demand of the lead time and of a uniform part of that period. Each function gives a row
for each part, with its figure at the positions 0, 1, … along it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from relnorm_formulations.arrays import Floats, Ints, gauss_rule, ragged
from relnorm_formulations.kit.forecasting.predictive import Forecast
from relnorm_formulations.reliability.demand import EXCESS_MIN, demand_cutoff, demand_pmf

_NOISE = 2e-14
"""A share of the demand that is below this is lost in the rounding of the sums."""
_ALIAS, _POINTS_A_TERM = 1e-14, 4
_MOMENTS_OF_A_REVIEW = 12
_ENTRIES_AT_ONCE = 2**16


def lines_an_hour(forecast: Forecast) -> Floats:
    """The rate over E X = (v − 1) / ln v."""
    excess = np.maximum(forecast.lumpiness - 1, EXCESS_MIN)
    return forecast.rate * np.log1p(excess) / excess


def on_hand(pmf: Floats) -> Floats:
    """E (y − D)⁺ = Σ over k < y of Pr(D ≤ k)."""
    return np.pad(pmf[:, :-1].cumsum(axis=1).cumsum(axis=1), ((0, 0), (1, 0)))


def convolved(first: Floats, second: Floats) -> Floats:
    """Row by row, as far as the rows go."""
    size = first.shape[-1]
    return fft.irfft(fft.rfft(first, 2 * size) * fft.rfft(second, 2 * size))[..., :size]


def _line_sizes(size: int, lumpiness: Floats) -> Floats:
    excess, items = np.maximum(lumpiness - 1, EXCESS_MIN)[:, None], np.arange(1, size)
    chances = np.exp(items * np.log(excess / (1 + excess))) / (items * np.log1p(excess))
    return np.pad(chances, ((0, 0), (1, 0)))


class LeadDemand(NamedTuple):
    """The demand that a position has to cover."""

    forecast: Forecast
    lead_time: Floats
    review_period: float = 0.0

    def take(self, parts: Ints) -> "LeadDemand":
        return LeadDemand(self.forecast.take(parts), self.lead_time[parts], self.review_period)

    @property
    def mean(self) -> Floats:
        return self.forecast.rate * (self.lead_time + self.review_period / 2)

    @property
    def deviation(self) -> Floats:
        """Roughly that of D + X."""
        ratio = self.forecast.lumpiness + self.mean * self.forecast.error**2
        return np.sqrt((self.mean + ratio) * ratio)

    @property
    def cutoff(self) -> Ints:
        """A position at which no line goes unfilled."""
        longest = self.forecast.over(self.lead_time + self.review_period)
        return demand_cutoff(longest.means[1] + longest.ratios[1], longest.ratios[1])

    def pmf(self, size: int, of_an_item: bool = False) -> Floats:
        """Of D. Or of D and the other items of an item's own line, as in `reliability.demand.unfilled_share`."""
        moments, weights = gauss_rule(_MOMENTS_OF_A_REVIEW) if self.review_period else ([0.0], [1.0])
        chances = self.forecast.chances * (self.forecast.scales if of_an_item else 1.0)
        pmf = np.zeros((len(self.lead_time), size))
        for moment, weight in zip(moments, weights, strict=True):
            demand = self.forecast.over(self.lead_time + moment * self.review_period)
            for chance, mean, ratio in zip(chances, demand.means, demand.ratios, strict=True):
                if chance.any():
                    pmf += weight * chance[:, None] * demand_pmf(size, mean + of_an_item * (ratio - 1), ratio)
        return pmf

    def lines_unfilled(self, pmf: Floats) -> Floats:
        """Pr(D + X > y)."""
        return self._beyond(convolved(pmf, _line_sizes(pmf.shape[1], self.forecast.lumpiness)))

    def items_unfilled(self, size: int) -> Floats:
        """The same with each line weighted by its items."""
        return self._beyond(np.pad(self.pmf(size, of_an_item=True)[:, :-1], ((0, 0), (1, 0))))

    def _beyond(self, pmf: Floats) -> Floats:
        unfilled = np.minimum(1 - pmf.cumsum(axis=1), 1.0)
        return np.where((unfilled > _NOISE) & (self.forecast.rate[:, None] > 0), unfilled, 0.0)

    @property
    def steps_an_hour(self) -> Floats:
        lines = lines_an_hour(self.forecast)
        return -np.expm1(-lines * self.review_period) / self.review_period if self.review_period else lines

    def _one_less_step(self, z: Floats) -> Floats:
        """1 − F(z), where F is the generating function of a step."""
        excess = np.maximum(self.forecast.lumpiness - 1, EXCESS_MIN)[:, None]
        of_a_line = _log1p(excess * (1 - z)) / np.log1p(excess)
        if not self.review_period:
            return of_a_line
        lines = np.maximum(lines_an_hour(self.forecast) * self.review_period, EXCESS_MIN)[:, None]
        return special.expm1(-lines * of_a_line) / np.expm1(-lines)

    def visits(self, size: int) -> Floats:
        """m_j, whose generating function is 1 / (1 − F(z))."""
        return _coefficients(lambda z: 1 / self._one_less_step(z), size)

    def overshoot(self, span: int, pack: int, order_min: int) -> Floats:
        """For one part, the chances that an order takes the position 0, 1, … above the max, as it is rounded up.

        The position is then U below the min, with Pr(U = k) in proportion to Pr(step > k). That is exact for single
        items, and otherwise the limit for a wide span S − s.
        """
        size = int(demand_cutoff(self.forecast.rate * self.review_period, self.forecast.lumpiness)[0])
        (larger,) = _coefficients(lambda z: self._one_less_step(z) / (1 - z), fft.next_fast_len(size, real=True))
        wanted = span + np.arange(len(larger))
        chances = np.bincount(ordered(wanted, pack, order_min) - wanted, np.maximum(larger, 0.0))
        return chances / chances.sum()


def ordered(wanted: Ints, pack: Ints | int, order_min: Ints | int) -> Ints:
    """The least order of whole packs that brings what is wanted."""
    return np.asarray(-(-np.maximum(wanted, order_min) // pack) * pack)


def _log1p(z: np.ndarray) -> np.ndarray:
    """ln(1 + z) for a complex z to the right of 0. NumPy's loses a small z, and SciPy's is slow."""
    return np.log1p(z.real * (2 + z.real) + z.imag**2) / 2 + 1j * np.arctan2(z.imag, 1 + z.real)


def _coefficients(function: Callable[[Floats], Floats], size: int) -> Floats:
    """Of a power series, by Fourier's sum of its values on a circle a little inside |z| = 1."""
    count = _POINTS_A_TERM * size
    radius = _ALIAS ** (1 / count)
    circle = radius * np.exp(-2j * np.pi * np.arange(count // 2 + 1) / count)
    return fft.irfft(function(circle))[:, :size] / radius ** np.arange(size)


def alike_in_size(sizes: Ints) -> Iterator[tuple[Ints, int]]:
    """Batches of the entries whose rows are about as long, and a length that serves each batch."""
    powers = 2 ** np.ceil(np.log2(np.maximum(sizes, 8))).astype(np.int64)
    lengths = np.where(sizes <= powers * 3 // 4, powers * 3 // 4, powers)
    for length in np.unique(lengths).tolist():
        own = np.flatnonzero(lengths == length)
        for batch in np.array_split(own, min(len(own) * length // _ENTRIES_AT_ONCE + 1, len(own))):
            yield batch, length


def lines_unfilled_at(demand: LeadDemand, parts: Ints, stock: Ints) -> Floats:
    """For a stock in which every item that is issued is replaced."""
    own, entry = np.unique(parts, return_inverse=True)
    stock, highest = np.minimum(stock, demand.take(own).cutoff[entry]), np.zeros(len(own), dtype=np.int64)
    np.maximum.at(highest, entry, stock)
    starts, unfilled = np.cumsum(highest + 1) - highest - 1, np.zeros((highest + 1).sum())
    for batch, size in alike_in_size(highest + 1):
        row, level = ragged(highest[batch] + 1)
        of_batch = demand.take(own[batch])
        unfilled[starts[batch][row] + level] = of_batch.lines_unfilled(of_batch.pmf(size))[row, level]
    return unfilled[starts[entry] + stock]
