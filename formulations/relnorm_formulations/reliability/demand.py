"""The demand D for spares that failures cause.

D has a mean m and a ratio v of variance to mean. It is Poisson where v = 1. Where v > 1 it is "lumpy", and negative
binomial with the shape r = m/(v − 1) and p = (v − 1)/v. Both tails are computed directly, since 1 − cdf loses the
small ones.
"""

import math
from statistics import NormalDist

import numpy as np
from scipy import special

from relnorm_formulations.arrays import Floats, Numbers
from relnorm_formulations.roots import least_true

_LUMPY_ABOVE = 1 + 1e-12
"""A ratio nearer to 1 than this is 1 but for rounding."""
EXCESS_MIN = 1e-30
"""Stands for v − 1 = 0. There the negative binomial is the Poisson distribution to the last digit."""
_EXCESS_FOR_GAMMA = 1e-6
"""The same where a difference of two ln Γ must keep some digits."""
_RUN_LENGTH = 32
"""Consecutive counts that share two calls of the incomplete beta function."""
_WORTH_A_TABLE = 1_000

TAIL_DEVIATIONS = 11
"""A normal tail beyond so many standard deviations holds 2e-28."""
TAIL_MARGIN = 25
"""Further counts for a small mean, whose tail is longer than the normal one."""
_LUMPY_MARGIN = 60
"""Further counts for each unit of v − 1. A lumpy tail falls by a factor of e in about v counts, and e^−60 is 9e-27."""


def _tail(stock: Numbers, mean: Numbers, ratio: Numbers, upper: bool, extra_shape: int = 0) -> Floats:
    """Pr(D > s) if `upper`, or else Pr(D ≤ s), by the regularised incomplete gamma and beta functions.

    Poisson:            Pr(D > s) = P(s + 1, m)
    negative binomial:  Pr(D > s) = I_p(s + 1, r + extra_shape)
    """
    stock, mean, ratio = np.broadcast_arrays(*(np.asarray(values, dtype=float) for values in (stock, mean, ratio)))
    count = np.maximum(stock, 0) + 1
    lumpy = (ratio > _LUMPY_ABOVE) & (mean > 0)
    poisson = ~lumpy
    tail = np.empty(stock.shape)
    poisson_tail = special.gammainc if upper else special.gammaincc
    tail[poisson] = poisson_tail(count[poisson], mean[poisson])
    if lumpy.any():
        excess = ratio[lumpy] - 1
        shape = mean[lumpy] / excess + extra_shape
        lumpy_tail = _lumpy_upper_tail if upper else special.betaincc
        tail[lumpy] = lumpy_tail(count[lumpy], shape, excess / (1 + excess))
    return np.where(stock < 0, float(upper), tail)


def _lumpy_upper_tail(count: Floats, shape: Floats, p: Floats) -> Floats:
    """Pr(D ≥ count) of the negative binomial, which is the incomplete beta function I_p(count, shape).

    That function is slow, and a kit's table asks for it at hundreds of consecutive counts for each part. So the
    entries are cut into blocks, and a block that is a run of consecutive counts takes a quicker way.
    """
    in_blocks = len(count) // _RUN_LENGTH * _RUN_LENGTH
    counts, shapes, ps = (values[:in_blocks].reshape(-1, _RUN_LENGTH) for values in (count, shape, p))
    same_distribution = (shapes[:, 1:] == shapes[:, :1]) & (ps[:, 1:] == ps[:, :1])
    is_run = ((np.diff(counts) == 1) & same_distribution).all(axis=1)
    in_run = np.zeros(len(count), dtype=bool)
    in_run[:in_blocks] = np.repeat(is_run, _RUN_LENGTH)

    tail = np.empty(len(count))
    tail[~in_run] = special.betainc(count[~in_run], shape[~in_run], p[~in_run])
    tail[in_run] = _tails_along_runs(counts[is_run], shapes[is_run, :1], ps[is_run, :1]).ravel()
    return tail


def _tails_along_runs(counts: Floats, shape: Floats, p: Floats) -> Floats:
    """Pr(D ≥ n) for rows of consecutive n, from the tails at a row's two ends. What lies between is shared out by

    Pr(D = n + 1) / Pr(D = n) = p·(n + shape) / (n + 1)
    """
    from_first = special.betainc(counts[:, :1], shape, p)
    beyond_last = special.betainc(counts[:, -1:] + 1, shape, p)
    weights = np.ones(counts.shape)
    np.cumprod(p * (counts[:, :-1] + shape) / counts[:, 1:], axis=1, out=weights[:, 1:])
    from_here_on = upper_tail(weights)
    return beyond_last + (from_first - beyond_last) / from_here_on[:, :1] * from_here_on


def exceeds(stock: Numbers, mean: Numbers, ratio: Numbers = 1.0) -> Floats:
    """Pr(D > stock) for demand of the given mean and variance-to-mean ratio."""
    return _tail(stock, mean, ratio, upper=True)


def at_most(stock: Numbers, mean: Numbers, ratio: Numbers = 1.0) -> Floats:
    """Pr(D ≤ stock)."""
    return _tail(stock, mean, ratio, upper=False)


def point_probability(count: Numbers, mean: Numbers, ratio: Numbers) -> Floats:
    """Pr(D = k) = Γ(k + r)/(Γ(r)·k!)·p^k·(1 − p)^r, to about six digits. The mean must be above 0."""
    excess = np.maximum(ratio - 1, _EXCESS_FOR_GAMMA)
    shape = mean / excess
    ways = special.gammaln(count + shape) - special.gammaln(shape) - special.gammaln(count + 1)
    return np.exp(ways + count * np.log(excess) - (count + shape) * np.log1p(excess))


def expected_backorders(stock: Numbers, pipeline: Numbers, variance_to_mean: Numbers = 1.0) -> Numbers:
    """The mean number of demands that wait, with s in stock and a pipeline D of the mean m:

        EBO = E(D − s)⁺ = m·Pr(D′ ≥ s) − s·Pr(D > s)

    D′ is D itself where that is Poisson, and has the shape r + 1 where it is negative binomial.
    """
    size_biased_tail = _tail(np.subtract(stock, 1), pipeline, variance_to_mean, upper=True, extra_shape=1)
    return np.maximum(pipeline * size_biased_tail - stock * exceeds(stock, pipeline, variance_to_mean), 0.0)


def unfilled_share(stock: Numbers, pipeline: Numbers, ratio: Numbers) -> Floats:
    """The share of the items asked for that are not met at once: Pr(D′ ≥ s), where D′ has the mean m + v − 1.

    Lumpy demand comes in batches, and a batch is met only if all of it is on the shelf. An item has on average v − 1
    others in its batch. So even with no pipeline at all, the stock must hold a whole batch.
    """
    return exceeds(np.subtract(stock, 1), pipeline + (ratio - 1), ratio)


def demand_cutoff(mean: Numbers, ratio: Numbers = 1.0) -> Numbers:
    """A demand that is exceeded with a probability below 1e-25, so that a sum over demands may stop there."""
    deviation = np.sqrt(mean * ratio)
    return np.ceil(mean + TAIL_DEVIATIONS * deviation + TAIL_MARGIN + _LUMPY_MARGIN * (ratio - 1)).astype(np.int64)


def demand_pmf(size: int, mean: Numbers, ratio: Numbers = 1.0) -> Floats:
    """Pr(D = 0 … size − 1), along a new last axis.

    Pr(D = 0) = v^(−m/(v − 1))        Pr(D = k + 1) / Pr(D = k) = (m + k·(v − 1)) / (v·(k + 1))
    """
    mean = np.asarray(mean, dtype=float)[..., None]
    excess = np.maximum(np.asarray(ratio) - 1, EXCESS_MIN)[..., None]
    k = np.arange(size - 1)
    with np.errstate(divide="ignore"):
        log_steps = np.log((mean + k * excess * (mean > 0)) / ((1 + excess) * (k + 1)))
    log_of_none = -mean * np.log1p(excess) / excess
    no_step = np.zeros((*log_steps.shape[:-1], 1))
    return np.exp(log_of_none + np.concatenate([no_step, np.cumsum(log_steps, axis=-1)], axis=-1))


def binomial_pmf(k: Numbers, n: Numbers, p: Numbers) -> Floats:
    """C(n, k)·p^k·(1 − p)^(n − k)."""
    log_ways = _log_factorial(n) - _log_factorial(k) - _log_factorial(n - k)
    return np.exp(log_ways + special.xlogy(k, p) + special.xlog1py(n - k, -p))


def _log_factorial(n: Numbers) -> Floats:
    """ln n!. A long array of small counts takes it from a table."""
    n = np.asarray(n)
    if n.size > _WORTH_A_TABLE and n.dtype.kind == "i" and n.min() >= 0 and n.max() < _WORTH_A_TABLE:
        return special.gammaln(np.arange(n.max() + 1) + 1)[n]
    return special.gammaln(n + 1)


def upper_tail(pmf: Floats) -> Floats:
    """Pr(D ≥ k) along the last axis, summed from the small end."""
    return np.cumsum(pmf[..., ::-1], axis=-1)[..., ::-1]


def sufficient_spares(mean_demand: float, confidence: float, model: str = "exact") -> int:
    """The least s with Pr(D ≤ s) ≥ confidence, for Poisson demand.

    As published it is ceil(m − 1 + z·√m), with z the normal quantile of the confidence, which buys too few.
    """
    if model == "published":
        z = NormalDist().inv_cdf(confidence)
        return max(math.ceil(mean_demand - 1 + z * math.sqrt(mean_demand)), 0)
    return least_true(lambda spares: at_most(spares, mean_demand) >= confidence, 0, demand_cutoff(mean_demand))
