"""The demand to expect of each part, from its own history and from those of the rest of the list.

A history is read as lumps: occasions on which a part is asked for, each for one item or for several. Then

    mean demand an hour = lumps an hour × items in a lump

A few lumps tell little of either factor, so both lean on the list. The result is a `Forecast`, from which
`kit.forecasting.predictive` makes a distribution. `kit.forecasting.tuning` chooses the `Tuning`.
"""

from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Selection
from relnorm_formulations.kit.forecasting.history import History, observed
from relnorm_formulations.kit.forecasting.predictive import SURGE_CHANCE, Forecast

_BEFORE_FIRST_USE = 0.5
"""The time before a part's first use counts for so much, as the part may not have been in service yet."""
_OLD_LUMPS = 0.5
"""The mean size over the whole history weighs as much as this many recent lumps."""
_LUMPS_TO_TELL_SPREAD = 12.0
"""With so many lumps, a part's own spread of sizes counts as much as the list's."""
_SINGLE_ITEMS = 0.1
"""A part that has always gone out singly keeps about this share of the doubt about its size."""

_CLUSTER_SHAPE, _CLUSTER_STEP = 16.0, 0.3
"""The rates of a list are a blend of gamma distributions of this shape, whose means are so far apart in logarithm."""
_FEWEST_LUMPS, _MOST_LUMPS = 0.02, 20.0
"""The clusters span at least these numbers of lumps in a whole history."""
_HANDBOOK_RANGE = 7.5
"""A true rate may be e to this power above or below the handbook's."""
_HANDBOOK_DEVIATION = 1.0
"""Of ln(true rate / handbook rate), until the list shows otherwise. It is an error factor of about 5."""
_PARTS_OF_FIRST_GUESS = 5.0
"""The first guess of the clusters' weights counts as so many parts."""
_ROUNDS = 30


class Handbook(NamedTuple):
    """What is known of each part apart from its history. NaN marks what is not."""

    rate: Floats
    """The demand an hour that its failure rate implies."""
    deviation: Floats
    """Of ln(true rate / that rate)."""

    def take(self, parts: Selection) -> "Handbook":
        return Handbook(self.rate[parts], self.deviation[parts])


class Tuning(NamedTuple):
    """How this list behaves. Each figure but `spread` is a logarithm."""

    level: float = 0.0
    """A factor on every rate, for a list whose demand is rising or falling."""
    unused_level: float = 0.0
    """A further factor for the parts that have never been used."""
    drift: float = -3.0
    """The squared relative change of a rate from the past to the future."""
    pull: float = -0.5
    """The lumps that the list's typical size counts for."""
    spread: float = 0.8
    """ln(variance-to-mean ratio / size of a lump), as it is for the list's larger lumps."""
    surge: float = -3.0
    """The variance of ln(size of the lumps to come), where the past size is well known."""
    size_doubt: float = -0.5
    """The further variance after a single lump."""


class Evidence(NamedTuple):
    """What the histories say of each part, before any tuning."""

    lumps: Floats
    lump_rate: Floats
    rate_error: Floats
    """The variance of the rate over its square."""
    log_size: Floats
    typical_log_size: Floats
    log_spread: Floats

    def take(self, parts: Selection) -> "Evidence":
        return Evidence(*(values[parts] for values in self))


def evidence_of(history: History, handbook: Handbook, half_life: float) -> Evidence:
    """A period's weight halves with each `half_life` of its age."""
    demand, seen = np.nan_to_num(history.demand), ~np.isnan(history.demand)
    total, _, ratio = observed(history.demand, history.hours)
    ratio, is_used = np.maximum(ratio, 1.0), total > 0
    periods, busy_periods = seen.sum(axis=1), (demand > 0).sum(axis=1)
    lumps = _lumps(total, ratio, periods, busy_periods)
    size = np.where(is_used, total / np.where(is_used, lumps, 1.0), 1.0)

    age = history.hours[::-1].cumsum()[::-1] - history.hours
    weights = 0.5 ** (age / half_life)
    recent_demand = demand @ weights
    # For a slow part each period with demand has the same share of the lumps. For a fast one they go by the items.
    busy_share = busy_periods / np.maximum(periods, 1)
    by_periods = (demand > 0) @ weights * lumps / np.maximum(busy_periods, 1)
    recent_lumps = (1 - busy_share) * by_periods + busy_share * recent_demand / size
    recent_size = (recent_demand + _OLD_LUMPS * size) / (recent_lumps + _OLD_LUMPS)
    is_before_use = (demand.cumsum(axis=1) == 0) & is_used[:, None]
    recent_hours = np.where(is_before_use, _BEFORE_FIRST_USE, seen) @ (weights * history.hours)

    whole_history = float(weights @ history.hours)
    lump_rate, rate_error = _lump_rates(recent_lumps, recent_hours, whole_history, handbook, recent_size)
    typical = np.log(size[is_used]).mean() if is_used.any() else 0.0
    typical_sizes = np.where(np.isnan(handbook.rate), typical, np.log(recent_size))
    return Evidence(lumps, lump_rate, rate_error, np.log(recent_size), typical_sizes, np.log(np.fmax(ratio / size, 1)))


def _lumps(total: Floats, ratio: Floats, periods: Floats, busy_periods: Floats) -> Floats:
    """The number of lumps in a history, of which several may fall in one period.

    If k of n periods have demand, lumps at random times number about −n·ln(1 − k/(n + 1)). Where nearly every period
    has some, the variance tells more: they number at least total/ratio.
    """
    by_periods = -periods * np.log1p(-busy_periods / (periods + 1))
    return np.minimum(np.maximum(by_periods, total / ratio), np.maximum(total, busy_periods))


def _lump_rates(
    lumps: Floats, hours: Floats, whole_history: float, handbook: Handbook, size: Floats
) -> tuple[Floats, Floats]:
    """The mean of each rate and its squared relative error. Parts with a handbook rate are judged against it."""
    rate, error = np.zeros(len(lumps)), np.zeros(len(lumps))
    alone = np.isnan(handbook.rate)
    if alone.any():
        most = max(lumps[alone].max() * np.exp(2 * _CLUSTER_STEP), _MOST_LUMPS)
        clusters = np.exp(np.arange(np.log(_FEWEST_LUMPS), np.log(most), _CLUSTER_STEP))
        exposure = hours[alone] / whole_history
        likelihood = _likelihood(lumps[alone], exposure, clusters)
        weights = _cluster_weights(likelihood, np.ones(len(clusters)))
        mean, error[alone] = _posterior(lumps[alone], exposure, clusters, likelihood * weights)
        rate[alone] = mean / whole_history
    if (known := ~alone).any():
        logs = np.arange(-_HANDBOOK_RANGE, _HANDBOOK_RANGE, _CLUSTER_STEP)
        expected = handbook.rate[known] / size[known]
        exposure, deviation = hours[known] * expected, handbook.deviation[known, None]
        likelihood = _likelihood(lumps[known], exposure, np.exp(logs))
        weights = _cluster_weights(likelihood, _heavy_bell(logs / _HANDBOOK_DEVIATION))
        weights = np.where(np.isnan(deviation), weights, _heavy_bell(logs / deviation))
        mean, error[known] = _posterior(lumps[known], exposure, np.exp(logs), likelihood * weights)
        rate[known] = mean * expected
    return rate, error


def _heavy_bell(scores: Floats) -> Floats:
    """The normal density over a low floor, so that a long history can overrule a handbook that is far out."""
    return np.exp(-(scores**2) / 2) + 1e-9


def _likelihood(lumps: Floats, exposure: Floats, clusters: Floats) -> Floats:
    """[part, cluster], up to a factor for each part: c lumps in the exposure E, at a gamma rate of the mean g.

    (g/a)^c / (1 + g·E/a)^(a + c), where a is the shape
    """
    lumps, scale = lumps[:, None], clusters / _CLUSTER_SHAPE
    logs = lumps * np.log(scale) - (_CLUSTER_SHAPE + lumps) * np.log1p(exposure[:, None] * scale)
    return np.exp(logs - logs.max(axis=1, keepdims=True))


def _cluster_weights(likelihood: Floats, first_guess: Floats) -> Floats:
    """The share of the list in each cluster (empirical Bayes), by the EM algorithm."""
    first_guess = weights = first_guess / first_guess.sum()
    for _ in range(_ROUNDS):
        members = weights * ((1 / (likelihood @ weights)) @ likelihood)
        weights = (members + _PARTS_OF_FIRST_GUESS * first_guess) / (len(likelihood) + _PARTS_OF_FIRST_GUESS)
    return weights


def _posterior(lumps: Floats, exposure: Floats, clusters: Floats, membership: Floats) -> tuple[Floats, Floats]:
    """Within a cluster the rate is gamma, with the shape a + c and the mean (a + c)/(a/g + E)."""
    membership = membership / membership.sum(axis=1, keepdims=True)
    shape = _CLUSTER_SHAPE + lumps
    means = shape[:, None] / (_CLUSTER_SHAPE / clusters + exposure[:, None])
    mean = (membership * means).sum(axis=1)
    square = (membership * means**2).sum(axis=1) * (1 + 1 / shape)
    return mean, square / mean**2 - 1


def forecast_of(evidence: Evidence, tuning: Tuning) -> Forecast:
    """With c lumps seen, the list's typical size has the weight p/(p + c), where p is the pull."""
    lumps, pull = evidence.lumps, np.exp(tuning.pull)
    size = np.exp((lumps * evidence.log_size + pull * evidence.typical_log_size) / (lumps + pull))
    in_lumps = 1 - 1 / np.maximum(size, 1.0)  # 0 for a part that goes out singly
    typical_spread = tuning.spread * in_lumps * (2 - in_lumps)
    spread = (lumps * evidence.log_spread + _LUMPS_TO_TELL_SPREAD * typical_spread) / (lumps + _LUMPS_TO_TELL_SPREAD)
    size_variance = np.exp(tuning.surge) + np.exp(tuning.size_doubt) * (in_lumps + _SINGLE_ITEMS) / (lumps + pull)

    # ln(size) takes two values, which have that variance about it.
    step = np.sqrt(size_variance / (SURGE_CHANCE * (1 - SURGE_CHANCE)))
    surge = np.exp(step)
    mean_size = size * np.exp(-SURGE_CHANCE * step) * (1 - SURGE_CHANCE + SURGE_CHANCE * surge)
    level = np.exp(tuning.level + tuning.unused_level * (lumps == 0))
    return Forecast(
        rate=evidence.lump_rate * level * mean_size,
        lumpiness=np.maximum(mean_size * np.exp(spread), 1.0),
        error=np.sqrt(evidence.rate_error + np.exp(tuning.drift)),
        surge=surge,
    )
