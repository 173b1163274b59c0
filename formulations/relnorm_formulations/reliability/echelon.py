"""A central kit behind site kits: METRIC and VARI-METRIC (Sherbrooke) for one part."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.errors import check_size
from relnorm_formulations.reliability.demand import demand_cutoff, demand_pmf, upper_tail


@dataclass(frozen=True)
class Echelon:
    own: Floats
    """The mean number of each site's items that are in local repair or in transit."""
    share: Floats
    """Each site's share of the demand on the centre."""
    central: float
    """The mean number in repair at the centre."""
    use_variance: bool = True

    @cached_property
    def _gains(self) -> Floats:
        """[central stock, site, s]: Pr(site pipeline > s), which is the backorders saved by one more spare there."""
        check_size(
            float(demand_cutoff(self.central))
            * len(self.own)
            * demand_cutoff(self.own.max() + self.central * self.share.max()),
            "a pipeline this long needs the one-site model; remove the sites",
        )
        at_least = upper_tail(demand_pmf(int(demand_cutoff(self.central)) + 2, self.central))
        owed = upper_tail(at_least[1:])  # E(N − s)⁺
        variance = np.maximum(2 * upper_tail(owed) - owed - owed**2, owed)
        levels = int(np.count_nonzero(owed > 1e-24)) + 1
        mean = self.own + self.share * owed[:levels, None]
        excess = self.share**2 * (variance - owed)[:levels, None] * self.use_variance
        ratio = 1 + excess / np.maximum(mean, 1e-300)
        return upper_tail(demand_pmf(int(demand_cutoff(mean, ratio).max()), mean, ratio))[..., 1:]

    @cached_property
    def _left(self) -> Floats:
        """[central stock, n]: the backorders left after the n site spares of greatest gain."""
        gains = np.sort(self._gains.reshape(len(self._gains), -1), axis=1)
        return np.pad(np.cumsum(gains, axis=1)[:, ::-1], ((0, 0), (0, 1)))

    def best(self, total: Ints) -> tuple[Floats, Ints]:
        """The least backorders for each total stock, and the central stock that gives them."""
        central = np.arange(len(self._left))[:, None]
        left = np.take_along_axis(self._left, np.clip(total - central, 0, self._left.shape[1] - 1), axis=1)
        left = np.where(total >= central, left, np.inf)
        return left.min(axis=0), left.argmin(axis=0)

    def curve(self) -> Floats:
        """The least backorders for a total stock of 0, 1, 2, … up to where they vanish."""
        curve = self.best(np.arange(sum(self._left.shape)))[0]
        return curve[: np.count_nonzero(curve > 1e-24) + 1].copy()

    def spread(self, central: int, count: int) -> Ints:
        """The best places for `count` site spares."""
        gains = self._gains[min(central, len(self._gains) - 1)]
        order = np.argsort(-gains.T.ravel(), kind="stable")
        stock = np.bincount(order[:count] % len(gains), minlength=len(gains))
        stock[0] += count - stock.sum()
        return stock

    def backorders(self, central: int, stock: Ints) -> Floats:
        """Expected backorders at each site."""
        gains = self._gains[min(central, len(self._gains) - 1)]
        return np.where(np.arange(gains.shape[1]) >= stock[:, None], gains, 0.0).sum(axis=1)
