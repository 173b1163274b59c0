"""Demand from one event that damages each item independently, the spares too."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from relnorm_formulations.arrays import BATCH_ENTRIES, Floats, Ints, batches, ragged
from relnorm_formulations.reliability.demand import TAIL_DEVIATIONS, TAIL_MARGIN, binomial_pmf, upper_tail

_NEGLIGIBLE_PROBABILITY = 1e-120
"""Far below any target, and large enough that the product of two is no subnormal float, which is slow to work with."""
_TRIM_FROM = 200
"""A distribution of fewer values than this is quicker to convolve than to trim."""


Group = tuple[int, float]
"""A count of items, and the probability that each is damaged."""


class Distribution(NamedTuple):
    """pmf[k] = Pr(D = first + k)."""

    first: int
    pmf: Floats


def _trimmed(first: int, pmf: Floats) -> Distribution:
    """Without the negligible probabilities at either end."""
    if len(pmf) < _TRIM_FROM:
        return Distribution(first, pmf)
    kept = np.flatnonzero(pmf > _NEGLIGIBLE_PROBABILITY)
    return Distribution(first + int(kept[0]), pmf[kept[0] : kept[-1] + 1].copy())


def _binomials(groups: Iterable[Group]) -> dict[Group, Distribution]:
    """The groups of one count are computed together."""
    probabilities_of: dict[int, list[float]] = {}
    for count, probability in dict.fromkeys(groups):
        probabilities_of.setdefault(count, []).append(probability)
    found: dict[Group, Distribution] = {}
    for count, probabilities in probabilities_of.items():
        for batch in batches(np.full(len(probabilities), count + 1), BATCH_ENTRIES):
            pmfs = binomial_pmf(np.arange(count + 1), count, np.array(probabilities[batch])[:, None])
            found |= {(count, p): _trimmed(0, pmf) for p, pmf in zip(probabilities[batch], pmfs, strict=True)}
    return found


def damaged_pmfs(groups: Sequence[Sequence[Group]], failures: Mapping[int, Floats]) -> list[Distribution]:
    """For each part, the distribution of D = failures + Σ Binomial(count, probability) over its groups.

    `failures` has their distribution for the parts that can also fail, by the part's position.
    """
    binomial, found = _binomials(group for own in groups for group in own if all(group)), []
    for part, own in enumerate(groups):
        terms = [_trimmed(0, failures[part])] if part in failures else []
        terms += [binomial[group] for group in own if all(group)]
        found.append(functools.reduce(_sum_of, terms) if terms else Distribution(0, np.ones(1)))
    return found


def _sum_of(one: Distribution, other: Distribution) -> Distribution:
    return _trimmed(one.first + other.first, np.convolve(one.pmf, other.pmf))


@dataclass(frozen=True)
class Damage:
    """For several parts, the demand D that does not depend on the kit, and the chance that a kit's spare is damaged.

    The tails of all parts stand end to end. For a part, the entry `start + k` is about the demand `first + k`.
    """

    first: Ints
    start: Ints
    size: Ints
    at_least: Floats
    """Pr(D ≥ first + k)."""
    below: Floats
    """Pr(D < first + k)."""
    spare_damage: Floats

    @classmethod
    def of(cls, distributions: Sequence[Distribution], spare_damage: Floats) -> Self:
        size = np.array([len(each.pmf) + 1 for each in distributions])
        start, at_least, below = np.cumsum(size) - size, np.zeros(size.sum()), np.zeros(size.sum())
        for own_size in np.unique(size).tolist():
            parts = np.flatnonzero(size == own_size)
            pmfs = np.array([distributions[part].pmf for part in parts.tolist()])
            places = start[parts, None] + np.arange(own_size - 1)
            at_least[places], below[places + 1] = upper_tail(pmfs), np.cumsum(pmfs, axis=1)
        return cls(np.array([each.first for each in distributions]), start, size, at_least, below, spare_damage)

    def tails(self, parts: Ints, bought: Ints, held: Ints) -> tuple[Floats, Floats]:
        """Pr(short) and Pr(enough) with x spares `bought` for the kit, of which L are damaged, and `held` elsewhere.

            Pr(short) = Σ_l Pr(L = l)·Pr(D > x + held − l)        L ~ Binomial(x, spare_damage)

        The sum leaves out the far tails of L.
        """
        p = self.spare_damage[parts]
        deviation = np.sqrt(bought * p * (1 - p))
        half_width = np.where((p > 0) & (p < 1), np.ceil(TAIL_DEVIATIONS * deviation + TAIL_MARGIN), 0)
        fewest_lost = np.maximum(np.floor(bought * p - half_width), 0).astype(np.int64)
        most_lost = np.minimum(np.ceil(bought * p + half_width), bought).astype(np.int64)
        terms = most_lost - fewest_lost + 1

        short = np.empty(len(parts))
        enough = np.empty(len(parts))
        for batch in batches(terms, BATCH_ENTRIES):
            entry, lost = ragged(terms[batch])
            lost += fewest_lost[batch][entry]
            part = parts[batch][entry]
            in_kit = bought[batch][entry]
            weight = binomial_pmf(lost, in_kit, self.spare_damage[part])
            # The entry of the least demand that is not covered. Working in place keeps these long arrays few.
            at = in_kit + held[batch][entry] - lost + 1
            at -= self.first[part]
            np.clip(at, 0, (self.size - 1)[part], out=at)
            at += self.start[part]
            short[batch] = np.bincount(entry, weight * self.at_least[at])
            enough[batch] = np.bincount(entry, weight * self.below[at])
        return short, enough


def damage_sufficiency(
    spares: int,
    damage_probabilities: Sequence[float],
    kit_damage_probability: float = 0.0,
    reserve_damage_probabilities: Sequence[float] = (),
) -> float:
    """Pr(damaged ≤ spares + reserve), with a probability for each installed item and each of stock or donors."""
    groups = [(1, float(p)) for p in (*damage_probabilities, *reserve_damage_probabilities)]
    damage = Damage.of(damaged_pmfs([groups], {}), np.array([kit_damage_probability]))
    reserve = len(reserve_damage_probabilities)
    (short,), (enough,) = damage.tails(parts=np.array([0]), bought=np.array([spares]), held=np.array([reserve]))
    return float(1 - short if short < 0.5 else enough)  # the smaller tail has the more digits
