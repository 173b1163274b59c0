"""Demand for spares: Poisson or negative binomial wear, and damage that strikes the spares too.

Both tails are computed directly, since 1 − cdf loses the small ones.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from scipy import special

from relnorm_formulations.arrays import Floats, Ints, Numbers, batches, first_true, ragged

_RUN_LENGTH = 32


def _poisson_or_lumpy(stock: Numbers, mean: Numbers, ratio: Numbers, upper: bool, extra_shape: int = 0) -> Floats:
    stock, mean, ratio = np.broadcast_arrays(*(np.asarray(v, dtype=float) for v in (stock, mean, ratio)))
    count = np.maximum(stock, 0) + 1
    lumpy = (ratio > 1 + 1e-12) & (mean > 0)
    result, steady = np.empty(stock.shape), ~lumpy
    result[steady] = (special.gammainc if upper else special.gammaincc)(count[steady], mean[steady])
    if lumpy.any():
        count, spread = count[lumpy], ratio[lumpy] - 1
        shape = mean[lumpy] / spread + extra_shape
        result[lumpy] = (_lumpy_tail if upper else special.betaincc)(count, shape, spread / (1 + spread))
    return np.where(stock < 0, float(upper), result)


def _lumpy_tail(count: Floats, shape: Floats, p: Floats) -> Floats:
    """Pr(D ≥ count) of the negative binomial, which is the incomplete beta function I_p(count, shape).

    That function is slow, and a kit's table asks for it at hundreds of consecutive counts for each part. So in each
    run of consecutive counts it is taken only at the two ends, and the probability between them is shared out by

        Pr(D = n + 1) / Pr(D = n) = p·(n + shape) / (n + 1)
    """
    blocks = len(count) // _RUN_LENGTH
    n, r, q = (values[: blocks * _RUN_LENGTH].reshape(blocks, _RUN_LENGTH) for values in (count, shape, p))
    is_run = ((np.diff(n) == 1) & (r[:, 1:] == r[:, :1]) & (q[:, 1:] == q[:, :1])).all(axis=1)
    in_run = np.zeros(len(count), dtype=bool)
    in_run[: blocks * _RUN_LENGTH] = np.repeat(is_run, _RUN_LENGTH)
    tail = np.empty(len(count))
    tail[~in_run] = special.betainc(count[~in_run], shape[~in_run], p[~in_run])
    n, r, q = n[is_run], r[is_run, :1], q[is_run, :1]
    first, beyond = special.betainc(n[:, :1], r, q), special.betainc(n[:, -1:] + 1, r, q)
    weights = np.ones(n.shape)
    np.cumprod(q * (n[:, :-1] + r) / n[:, 1:], axis=1, out=weights[:, 1:])
    from_here_on = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
    tail[in_run] = (beyond + (first - beyond) / from_here_on[:, :1] * from_here_on).ravel()
    return tail


def exceeds(stock: Numbers, mean: Numbers, ratio: Numbers = 1.0) -> Floats:
    """Pr(D > stock) for demand of the given mean and variance-to-mean ratio."""
    return _poisson_or_lumpy(stock, mean, ratio, True)


def at_most(stock: Numbers, mean: Numbers, ratio: Numbers = 1.0) -> Floats:
    """Pr(D ≤ stock)."""
    return _poisson_or_lumpy(stock, mean, ratio, False)


def expected_backorders(stock: Numbers, pipeline: Numbers, variance_to_mean: Numbers = 1.0) -> Numbers:
    """EBO = E(D − stock)⁺, where D has the mean `pipeline`."""
    biased = _poisson_or_lumpy(np.subtract(stock, 1), pipeline, variance_to_mean, True, extra_shape=1)
    return np.maximum(pipeline * biased - stock * exceeds(stock, pipeline, variance_to_mean), 0.0)


def demand_cutoff(mean: Numbers, ratio: Numbers = 1.0) -> Numbers:
    """A demand that is exceeded with a probability below 1e-25."""
    return np.ceil(mean + 11 * np.sqrt(mean * ratio) + 25 + 60 * (ratio - 1)).astype(np.int64)


def demand_pmf(size: int, mean: Numbers, ratio: Numbers = 1.0) -> Floats:
    """Pr(D = 0 … size − 1), along a new last axis."""
    mean, spread = np.asarray(mean, dtype=float)[..., None], np.maximum(np.asarray(ratio) - 1, 1e-30)[..., None]
    k = np.arange(size - 1)
    with np.errstate(divide="ignore"):
        steps = np.log((mean + k * spread * (mean > 0)) / ((1 + spread) * (k + 1)))
    first = -mean * np.log1p(spread) / spread
    return np.exp(first + np.concatenate([np.zeros((*steps.shape[:-1], 1)), np.cumsum(steps, axis=-1)], axis=-1))


def binomial_pmf(k: Numbers, n: Numbers, p: Numbers) -> Floats:
    ways = special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)
    return np.exp(ways + special.xlogy(k, p) + special.xlog1py(n - k, -p))


def upper_tail(pmf: Floats) -> Floats:
    """Pr(D ≥ k) along the last axis, summed from the small end."""
    return np.cumsum(pmf[..., ::-1], axis=-1)[..., ::-1]


@functools.lru_cache(maxsize=4096)
def _group(count: int, probability: float) -> tuple[int, Floats]:
    return _trimmed(0, binomial_pmf(np.arange(count + 1), count, probability))


def _trimmed(first: int, pmf: Floats) -> tuple[int, Floats]:
    if len(pmf) < 200:
        return first, pmf
    kept = np.flatnonzero(pmf > 1e-120)
    return first + int(kept[0]), pmf[kept[0] : kept[-1] + 1]


def damaged_pmf(
    groups: Sequence[tuple[int, float]], mean_failures: float = 0.0, ratio: float = 1.0
) -> tuple[int, Floats]:
    """The distribution of the number damaged in groups of (count, probability), plus wear: its first value and pmf."""
    first, pmf = (
        _trimmed(0, demand_pmf(int(demand_cutoff(mean_failures, ratio)), mean_failures, ratio))
        if mean_failures
        else (0, np.ones(1))
    )
    for count, probability in groups:
        if count and probability:
            offset, group = _group(count, probability)
            first, pmf = _trimmed(first + offset, np.convolve(pmf, group))
    return first, pmf


@dataclass(frozen=True)
class Damage:
    """For several parts, the demand that does not depend on the kit, and the chance that a kit's spare is damaged."""

    first: Ints
    start: Ints
    size: Ints
    above: Floats
    below: Floats
    spare_damage: Floats

    @classmethod
    def of(cls, distributions: Sequence[tuple[int, Floats]], spare_damage: Floats) -> "Damage":
        size = np.array([len(pmf) + 1 for _, pmf in distributions])
        above = np.concatenate([np.append(upper_tail(pmf), 0.0) for _, pmf in distributions])
        below = np.concatenate([np.append(0.0, np.cumsum(pmf)) for _, pmf in distributions])
        first = np.array([first for first, _ in distributions])
        return cls(first, np.cumsum(size) - size, size, above, below, spare_damage)

    def tails(self, parts: Ints, bought: Ints, held: Ints) -> tuple[Floats, Floats]:
        """Pr(short) and Pr(enough) with `bought` spares in the kit and `held` elsewhere."""
        p = self.spare_damage[parts]
        width = np.where((p > 0) & (p < 1), np.ceil(11 * np.sqrt(bought * p * (1 - p)) + 25), 0)
        low = np.maximum(np.floor(bought * p - width), 0).astype(np.int64)
        terms = np.minimum(np.ceil(bought * p + width), bought).astype(np.int64) - low + 1
        short, enough = np.empty(len(parts)), np.empty(len(parts))
        for batch in batches(terms, 1_000_000):
            row, lost = ragged(terms[batch])
            lost, part, x = lost + low[batch][row], parts[batch][row], bought[batch][row]
            weight = binomial_pmf(lost, x, self.spare_damage[part])
            at = self.start[part] + np.clip(x + held[batch][row] - lost - self.first[part] + 1, 0, self.size[part] - 1)
            short[batch] = np.bincount(row, weight * self.above[at])
            enough[batch] = np.bincount(row, weight * self.below[at])
        return short, enough


def wear_sufficiency(spares: Numbers, mean_demand: Numbers, variance_to_mean: Numbers = 1.0) -> Numbers:
    """Pr(D ≤ spares) for Poisson demand, or negative binomial where the ratio is above 1."""
    return at_most(spares, mean_demand, variance_to_mean)[()]


def damage_sufficiency(
    spares: int,
    damage_probabilities: Sequence[float],
    kit_damage_probability: float = 0.0,
    reserve_damage_probabilities: Sequence[float] = (),
) -> float:
    """Pr(damaged ≤ spares + reserve), with a probability for each installed item and each of stock or donors."""
    groups = [(1, float(p)) for p in (*damage_probabilities, *reserve_damage_probabilities)]
    damage = Damage.of([damaged_pmf(groups)], np.array([kit_damage_probability]))
    short, enough = damage.tails(np.array([0]), np.array([spares]), np.array([len(reserve_damage_probabilities)]))
    return float(1 - short[0] if short[0] < 0.5 else enough[0])


def sufficient_spares(mean_demand: float, confidence: float, model: str = "exact") -> int:
    """The Poisson quantile; as published, ceil(m − 1 + z√m), which buys too few."""
    if model == "published":
        return max(math.ceil(mean_demand - 1 + NormalDist().inv_cdf(confidence) * math.sqrt(mean_demand)), 0)
    return int(
        first_true(
            lambda _, n: at_most(n, mean_demand) >= confidence, np.array([0]), np.array([demand_cutoff(mean_demand)])
        )[0]
    )
