"""The distribution of a demand whose rate is a forecast.

Over a time in which the mean demand is m, the demand is negative binomial with the variance-to-mean ratio

    v + m·e²

    v   the lumpiness: that ratio if the rate were known
    e   the relative standard deviation of the rate

A part's demand may also surge. With the chance 0.2 both m and v are so many times what they are otherwise, and the
means of the two cases average to m. With e = 0 and no surge, this is the demand of `reliability.demand`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Numbers, Selection
from relnorm_formulations.reliability.demand import demand_cutoff, demand_pmf

SURGE_CHANCE = 0.2

Formula = Callable[[Numbers, Floats, Floats], Floats]
"""A figure of a negative binomial demand, from the stock, the mean and the variance-to-mean ratio."""


class Forecast(NamedTuple):
    rate: Floats
    """The mean demand an hour."""
    lumpiness: Floats
    error: Floats
    surge: Floats
    """The factor of a surge; 1 where there is none."""

    def take(self, parts: Ints) -> "Forecast":
        return Forecast(*(own[parts] for own in self))

    @property
    def scales(self) -> Floats:
        """By [case, part], the mean demand as a multiple of the forecast's: as usual, and in a surge."""
        usual = 1 / (1 + SURGE_CHANCE * (self.surge - 1))
        return np.array([usual, usual * self.surge])

    @property
    def chances(self) -> Floats:
        of_a_surge = np.where(self.surge > 1, SURGE_CHANCE, 0.0)
        return np.array([1 - of_a_surge, of_a_surge])

    def without_surges(self) -> tuple[Floats, Floats]:
        """The lumpiness and the error with which one negative binomial has the variance of the two cases together."""
        chances, scales = self.chances, self.scales
        lumpiness = (chances * scales * np.maximum(self.lumpiness * scales, 1.0)).sum(axis=0)
        return lumpiness, np.sqrt(np.maximum((chances * scales**2).sum(axis=0) * (1 + self.error**2) - 1, 0.0))

    def over(self, hours: Numbers) -> "Demand":
        means = self.rate * hours * self.scales
        ratios = np.maximum(self.lumpiness * self.scales, 1.0) + means * self.error**2
        return Demand(means, ratios, self.chances[1], SURGE_CHANCE * self.scales[1])


class Demand(NamedTuple):
    means: Floats
    """[case, part]: as usual, and in a surge."""
    ratios: Floats
    surge_chance: Floats
    share_in_surges: Floats
    """Of all the items that are asked for."""

    def average(self, formula: Formula, parts: Ints, stock: Numbers, by_items: bool = False) -> Floats:
        """A figure over the two cases: by their chances, or by the items that are asked for in each."""
        figures = formula(stock, self.means[0, parts], self.ratios[0, parts])
        can_surge = self.surge_chance[parts] > 0
        if can_surge.any():
            at: Selection = slice(None) if can_surge.all() else can_surge
            own = parts[at]
            weight = (self.share_in_surges if by_items else self.surge_chance)[own]
            figures[at] += weight * (formula(stock[at], self.means[1, own], self.ratios[1, own]) - figures[at])
        return figures

    def pmf(self, part: int) -> Floats:
        """Pr(D = 0, 1, …), as far as is of any account."""
        means, ratios, chance = self.means[:, part], self.ratios[:, part], self.surge_chance[part]
        if not means[1]:
            return np.ones(1)
        size = int(demand_cutoff(means[1], ratios[1]))
        if not chance:
            return demand_pmf(size, means[0], ratios[0])
        return np.array([1 - chance, chance]) @ demand_pmf(size, means, ratios)
