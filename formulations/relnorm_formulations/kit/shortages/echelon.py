"""A central kit behind site kits: METRIC and VARI-METRIC (Sherbrooke) for one part.

N ~ Poisson(central) items are in repair at the centre, so with a stock c it owes the sites B = (N − c)⁺. A site with
the share f of the demand has a pipeline X with

    E X = own + f·E B        Var X = E X + f²·(Var B − E B)

VARI-METRIC takes X as negative binomial with these moments, and METRIC as Poisson with this mean. With s spares the
site has the expected backorders E(X − s)⁺ = Σ_(k ≥ s) Pr(X > k).

Lumps and an uncertain rate add to both variances, as `pipelines.py` says.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.errors import check_size
from relnorm_formulations.kit.shortages.pipelines import Moments, Spread
from relnorm_formulations.messages import Message
from relnorm_formulations.reliability.demand import demand_cutoff, demand_pmf, upper_tail
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN

NEGLIGIBLE_BACKORDERS = 1e-24
"""Just above the tail that `demand_cutoff` leaves out. No table over the stock goes further."""
_OF_NEGLIGIBLE = 0.01
_LIKELY_DEVIATIONS, _LIKELY_MARGIN = 3, 5
"""The best central stock is seldom further above the central pipeline than so many deviations and items."""
_RECURRENCE_MEAN_MAX = 200
"""With a longer pipeline, Pr(X = 0) could underflow."""


class Curve(NamedTuple):
    """By total stock."""

    backorders: Floats
    central: Ints
    """The central stock that gives those least backorders."""


@dataclass(frozen=True)
class Echelon:
    own: Floats
    """The mean number of each site's items that are in local repair or in transit."""
    share: Floats
    """Each site's share of the demand on the centre."""
    central: float
    """The mean number in repair at the centre."""
    use_variance: bool = True
    """VARI-METRIC, or else METRIC."""
    lumpiness: float = 1.0
    error: float = 0.0

    @cached_property
    def _central_backorders(self) -> tuple[Floats, Floats]:
        """E B and Var B for a central stock c = 0, 1, 2, … up to where they vanish.

        E B(c) = Σ_(k > c) Pr(N ≥ k)        E B(c)² = 2·Σ_(k ≥ c) E B(k) − E B(c)
        """
        ratio = self.lumpiness + self.central * self.error**2
        cutoff = float(demand_cutoff(self.central, ratio))
        longest_pipeline = self.own.max() + self.central * self.share.max()
        message = Message("a pipeline this long needs the one-site model; remove the sites")
        check_size(cutoff * len(self.own) * demand_cutoff(longest_pipeline, ratio), message)
        at_least = upper_tail(demand_pmf(int(cutoff) + 2, self.central, ratio))
        mean = upper_tail(at_least[1:])
        variance = np.maximum(2 * upper_tail(mean) - mean - mean**2, mean)
        levels = int(np.count_nonzero(mean > NEGLIGIBLE_BACKORDERS)) + 1
        return mean[:levels], variance[:levels]

    def _pipelines(self, central: Ints) -> tuple[Floats, Floats]:
        """[central stock, site]: the mean of X, and its variance over its mean."""
        owed_mean, owed_variance = (values.take(central, mode="clip") for values in self._central_backorders)
        owed = Moments(owed_mean[:, None], (owed_variance - owed_mean)[:, None])
        spread = Spread(self.lumpiness, self.error)
        mean, excess = spread.at_sites(
            self.own, self.share, spread.of_own(np.array(self.central)), owed, central[:, None]
        )
        is_poisson = not self.use_variance and self.lumpiness == 1 and not self.error
        return mean, np.ones(mean.shape) if is_poisson else 1 + excess / np.maximum(mean, DIVISOR_MIN)

    def gains_at(self, central: int) -> Floats:
        """[site, s]: Pr(X > s), the backorders that one more spare there saves."""
        (mean,), (ratio,) = self._pipelines(np.array([central]))
        return upper_tail(demand_pmf(int(demand_cutoff(mean, ratio).max()), mean, ratio))[:, 1:]

    def curve(self, negligible: float) -> Curve:
        """For a total stock of 0, 1, 2, … up to where the backorders are negligible.

        For each central stock, the site spares go where they gain most. Once the centre owes next to nothing, more
        central stock can only take spares from the sites, and is not tried.
        """
        owed, _ = self._central_backorders
        levels = min(int(np.count_nonzero(owed > negligible * _OF_NEGLIGIBLE)) + 1, len(owed))
        deviation = math.sqrt(self.central * self.lumpiness + (self.central * self.error) ** 2)
        likely = math.ceil(self.central + _LIKELY_DEVIATIONS * deviation) + _LIKELY_MARGIN
        if likely < levels:
            # No site does better than if the centre never owed it anything. If even that loses with `likely` spares
            # kept at the centre, so does any greater central stock.
            curve, never_owed = self._best_of(np.arange(likely), negligible)
            rivals = curve.backorders[likely:]
            if len(rivals) <= len(never_owed) and (never_owed[: len(rivals)] >= rivals).all():
                return curve
        return self._best_of(np.arange(levels), negligible)[0]

    def _best_of(self, tried: Ints, negligible: float) -> tuple[Curve, Floats]:
        """The curve of these central stocks; and by the sites' stock, their backorders if the centre owed nothing."""
        mean, ratio = self._pipelines(np.append(tried, 0))
        mean[-1], ratio[-1] = self.own, self.lumpiness + self.own * self.error**2
        gains = _tails(mean, ratio, negligible * _OF_NEGLIGIBLE)
        # The curve ends no later than that of the greatest central stock does.
        width = tried[-1] + np.count_nonzero(np.cumsum(np.sort(gains[-2])) > negligible) + 1
        left = _backorders_left(gains, width)
        by_total = np.zeros((len(tried), width))
        for row, central in enumerate(tried.tolist()):
            by_total[row, :central] = np.inf
            by_total[row, central : central + left.shape[1]] = left[row, : width - central]
        backorders = by_total.min(axis=0)
        size = np.count_nonzero(backorders > negligible) + 1
        return Curve(backorders[:size].copy(), tried[by_total[:, :size].argmin(axis=0)]), left[-1]


def _backorders_left(gains: Floats, count: int) -> Floats:
    """[central stock, n]: the sum of the gains without the n greatest, for n below the count. The gains are used up."""
    never_bought = max(gains.shape[1] - count, 0)
    gains.partition(never_bought, axis=1)  # only the gains that can be bought need an order
    bought = gains[:, never_bought:]
    bought.sort(axis=1)
    bought[:, 0] += gains[:, :never_bought].sum(axis=1)
    return np.cumsum(bought, axis=1)[:, ::-1]


def _tails(mean: Floats, ratio: Floats, least: float) -> Floats:
    """[central stock, s and site]: Pr(X > s), for as long as any is above the least.

    Pr(X = 0) = v^(−m/(v − 1))        Pr(X = k + 1) = Pr(X = k)·(m + k·(v − 1)) / (v·(k + 1))
    """
    if mean.max() > _RECURRENCE_MEAN_MAX:
        pmf = demand_pmf(int(demand_cutoff(mean, ratio).max()), mean, ratio)
        return upper_tail(pmf)[..., 1:].reshape(len(mean), -1)
    factor, step, mode = mean / ratio, 1 - 1 / ratio, mean.max()
    excess = np.maximum(ratio - 1, DIVISOR_MIN)
    pmfs = [np.exp(-mean * (np.log1p(excess) / excess)) * factor]
    while (k := len(pmfs)) <= mode or pmfs[-1].max() > least:
        factor += step
        pmfs.append(pmfs[-1] * factor)
        pmfs[-1] *= 1 / (k + 1)
    for k in reversed(range(len(pmfs) - 1)):
        pmfs[k] += pmfs[k + 1]
    return np.concatenate(pmfs, axis=1)


def spread(gains: Floats, count: int) -> Ints:
    """The best places for so many site spares. Those that gain nothing anywhere go to the first site."""
    sites, losses = len(gains), -gains.T.ravel()
    rivals = np.flatnonzero(losses <= (np.partition(losses, count)[count] if count < len(losses) else np.inf))
    greatest_first = rivals[np.argsort(losses[rivals], kind="stable")]
    stock = np.bincount(greatest_first[:count] % sites, minlength=sites)
    stock[0] += count - stock.sum()
    return stock


def site_backorders(gains: Floats, stock: Ints) -> Floats:
    """Σ_(k ≥ s) Pr(X > k) at each site, with s its `stock`."""
    beyond_stock = np.arange(gains.shape[1]) >= stock[:, None]
    return np.where(beyond_stock, gains, 0.0).sum(axis=1)
