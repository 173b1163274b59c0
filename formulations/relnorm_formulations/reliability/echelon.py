"""A central kit behind site kits: METRIC and VARI-METRIC (Sherbrooke) for one part.

N ~ Poisson(central) items are in repair at the centre, so with a stock c it owes the sites B = (N − c)⁺. A site with
the share f of the demand has a pipeline X with

    E X = own + f·E B        Var X = E X + f²·(Var B − E B)

VARI-METRIC takes X as negative binomial with these moments, and METRIC as Poisson with this mean. With s spares the
site has the expected backorders E(X − s)⁺ = Σ_(k ≥ s) Pr(X > k).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.errors import check_size
from relnorm_formulations.reliability.demand import demand_cutoff, demand_pmf, upper_tail
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN

_NEGLIGIBLE_BACKORDERS = 1e-24
"""Just above the tail that `demand_cutoff` leaves out. A table over the stock ends where backorders fall to this."""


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

    def _central_backorders(self) -> tuple[Floats, Floats]:
        """E B and Var B for a central stock c = 0, 1, 2, … up to where they vanish.

        E B(c) = Σ_(k > c) Pr(N ≥ k)        E B(c)² = 2·Σ_(k ≥ c) E B(k) − E B(c)
        """
        at_least = upper_tail(demand_pmf(int(demand_cutoff(self.central)) + 2, self.central))
        mean = upper_tail(at_least[1:])
        variance = np.maximum(2 * upper_tail(mean) - mean - mean**2, mean)
        levels = int(np.count_nonzero(mean > _NEGLIGIBLE_BACKORDERS)) + 1
        return mean[:levels], variance[:levels]

    @cached_property
    def _gains(self) -> Floats:
        """[central stock, site, s]: Pr(X > s), which is the backorders saved by one more spare at that site."""
        longest_pipeline = self.own.max() + self.central * self.share.max()
        check_size(
            float(demand_cutoff(self.central)) * len(self.own) * demand_cutoff(longest_pipeline),
            "a pipeline this long needs the one-site model; remove the sites",
        )
        owed_mean, owed_variance = self._central_backorders()
        mean = self.own + self.share * owed_mean[:, None]
        ratio = np.ones(mean.shape)
        if self.use_variance:
            excess_variance = self.share**2 * (owed_variance - owed_mean)[:, None]
            ratio += excess_variance / np.maximum(mean, DIVISOR_MIN)
        size = int(demand_cutoff(mean, ratio).max())
        return upper_tail(demand_pmf(size, mean, ratio))[..., 1:]

    def _gains_at(self, central: int) -> Floats:
        """[site, s]. Central stock beyond the table changes nothing."""
        return self._gains[min(central, len(self._gains) - 1)]

    @cached_property
    def _backorders_left(self) -> Floats:
        """[central stock, n]: the backorders left after the n site spares of greatest gain."""
        rising_gains = np.sort(self._gains.reshape(len(self._gains), -1), axis=1)
        left = np.cumsum(rising_gains, axis=1)[:, ::-1]
        return np.pad(left, ((0, 0), (0, 1)))

    def best(self, total: Ints) -> tuple[Floats, Ints]:
        """The least backorders for each total stock, and the central stock that gives them."""
        central_levels, site_levels = self._backorders_left.shape
        central = np.arange(central_levels)[:, None]
        at_sites = np.clip(total - central, 0, site_levels - 1)
        backorders = np.take_along_axis(self._backorders_left, at_sites, axis=1)
        backorders = np.where(total >= central, backorders, np.inf)
        return backorders.min(axis=0), backorders.argmin(axis=0)

    def curve(self) -> Floats:
        """The least backorders for a total stock of 0, 1, 2, … up to where they vanish."""
        backorders, _ = self.best(np.arange(sum(self._backorders_left.shape)))
        return backorders[: np.count_nonzero(backorders > _NEGLIGIBLE_BACKORDERS) + 1].copy()

    def spread(self, central: int, count: int) -> Ints:
        """The best places for `count` site spares. Those that gain nothing anywhere go to the first site."""
        gains = self._gains_at(central)
        sites = len(gains)
        greatest_first = np.argsort(-gains.T.ravel(), kind="stable")
        stock = np.bincount(greatest_first[:count] % sites, minlength=sites)
        stock[0] += count - stock.sum()
        return stock

    def backorders(self, central: int, stock: Ints) -> Floats:
        """Σ_(k ≥ s) Pr(X > k) at each site, with s its `stock`."""
        gains = self._gains_at(central)
        beyond_stock = np.arange(gains.shape[1]) >= stock[:, None]
        return np.where(beyond_stock, gains, 0.0).sum(axis=1)
