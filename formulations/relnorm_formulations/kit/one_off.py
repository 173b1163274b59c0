"""A kit that is bought once, and must cover damage, failures or both."""

from collections import Counter
from functools import cached_property

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, distinct
from relnorm_formulations.kit.forecasting.predictive import Demand
from relnorm_formulations.kit.own_items import fatal_demand
from relnorm_formulations.kit.shortages.damage import Damage, Group, damaged_pmfs
from relnorm_formulations.kit.stock import Stock
from relnorm_formulations.kit.tables import Part
from relnorm_formulations.reliability.demand import at_most, exceeds
from relnorm_formulations.reliability.probability import risk_of

_LIKELY_SHORT = 0.99
"""Above this, 1 − Pr(short) has lost two digits, so Pr(enough) is computed on its own."""


class OneOff(Stock):
    """The sufficiency Pr(D ≤ s) under damage, failures or both."""

    @cached_property
    def failures(self) -> Demand:
        """Over the horizon."""
        return self.forecast.over(self.problem.horizon or 0.0)

    @property
    def ratio(self) -> Floats:
        return self.failures.ratios[1]

    def _damage_groups(self, part: Part) -> list[Group]:
        """The items outside the kit."""
        installed, chances = self.problem.systems * part.installed, part.damage_probability
        if len(chances) == 1:
            groups = [(installed, chances[0])]
        else:
            groups = [(installed // len(chances) * times, p) for p, times in Counter(chances).items()]
        if part.stock or part.donors:
            groups += [(part.stock, part.stock_damage_probability), (part.donors, part.donor_damage_probability)]
        return groups

    @cached_property
    def _exposed(self) -> Ints:
        """The parts that can be damaged."""
        return np.flatnonzero([part.can_be_damaged for part in self.parts] if self.problem.has_damage else [])

    @cached_property
    def _place_among_exposed(self) -> Ints:
        """Of every part; −1 for one that cannot be damaged."""
        place = np.full(len(self.parts), -1)
        place[self._exposed] = np.arange(len(self._exposed))
        return place

    @cached_property
    def _groups(self) -> list[list[Group]]:
        """Of each exposed part."""
        return [self._damage_groups(self.parts[index]) for index in self._exposed.tolist()]

    @cached_property
    def _damage(self) -> Damage:
        """Of the exposed parts, in their order."""
        failing = np.flatnonzero(self.failures.means[1, self._exposed]).tolist()
        distributions = damaged_pmfs(self._groups, {at: self.failures.pmf(self._exposed[at]) for at in failing})
        return Damage.of(distributions, self.problem.column("kit_damage_probability")[self._exposed])

    @cached_property
    def mean(self) -> Floats:
        """λ·horizon + Σ count·probability of damage."""
        mean = self.rate * (self.problem.horizon or 0.0)
        owners = np.repeat(self._exposed, list(map(len, self._groups)))
        np.add.at(mean, owners, [count * probability for own in self._groups for count, probability in own])
        return mean

    def risk(self, parts: Ints, bought: Ints) -> Floats:
        """−ln Pr(D ≤ s)."""
        if not len(self._exposed):
            return self._risk_of_failures(parts, bought)
        place = self._place_among_exposed[parts]
        exposed = place >= 0
        risk = np.empty(len(parts))
        if exposed.any():
            short, enough = self._damage.tails(place[exposed], bought[exposed], self.held[parts[exposed]])
            risk[exposed] = risk_of(short, enough)
        if not exposed.all():
            risk[~exposed] = self._risk_of_failures(parts[~exposed], bought[~exposed])
        return risk

    def _risk_of_failures(self, parts: Ints, bought: Ints) -> Floats:
        level, is_unpooled = bought + self.held[parts], self.is_unpooled[parts]
        if not is_unpooled.any():
            return self._risk_of_shortage(parts, level)
        risk = np.empty(len(parts))
        risk[~is_unpooled] = self._risk_of_shortage(parts[~is_unpooled], level[~is_unpooled])
        for part in np.unique(parts[is_unpooled]).tolist():
            risk[parts == part] = self._risk_with_own_items(part, level[parts == part])
        return risk

    def _risk_with_own_items(self, part: int, level: Ints) -> Floats:
        """Pr(short) = Σ_m w_m·Pr(D ≥ s + m), as `own_items` explains."""
        weights = fatal_demand(self.problem.fleet, self.parts[part].installed, self.parts[part].needed or 0)
        if not len(weights):
            return np.zeros(len(level))
        counts = distinct((level[:, None] + np.arange(len(weights))).ravel())
        tails = (self.failures.average(tail, np.full(len(counts), part), counts) for tail in (exceeds, at_most))
        short, enough = (np.correlate(tail, weights)[np.searchsorted(counts, level)] for tail in tails)
        return risk_of(short, enough)

    def _risk_of_shortage(self, parts: Ints, level: Ints) -> Floats:
        short = self.failures.average(exceeds, parts, level)
        enough = 1 - short
        if (likely := short > _LIKELY_SHORT).any():
            enough[likely] = self.failures.average(at_most, parts[likely], level[likely])
        return risk_of(short, enough)
