"""Cold standby as one variable of a logic. Spares do not age, and a failed switch-over fails the whole.

The running units have the mean number of failures x = Σ weight_i·(−ln p_i). With m spares and the switch probability s:

    P = e^(−x)·Σ_(j ≤ m) (s·x)^j/j!            Q = 1 − P

e^(−x) is Π p_i^weight_i, and what multiplies it, in P and in Q, is a series in the q_i with no negative term. So both
are sums of products of the p and the q, as a gate's are, and the tangent planes of `diagram.py` stay below them.
"""

from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.reliability.tolerances import BELOW_ONE, DIVISOR_MIN


class Standby(NamedTuple):
    items: tuple[int, ...]
    weights: tuple[float, ...]
    """How many of each item are running."""
    spares: int
    switch: float

    def _sum(self, of_items: Floats) -> Floats:
        return np.tensordot(self.weights, of_items, 1)

    def _failures(self, fails: Floats) -> Floats:
        return self._sum(-np.log1p(-np.minimum(fails[list(self.items)], BELOW_ONE)))

    def _poisson(self, mean: Floats) -> tuple[Floats, Floats, Floats]:
        """P, Q and dQ/dx."""
        from scipy import special

        count = np.arange(self.spares + 1).reshape(-1, *[1] * mean.ndim)
        chances = np.exp(special.xlogy(count, mean) - mean - special.gammaln(count + 1))
        switched = self.switch**count
        fails = (chances * (1 - switched)).sum(axis=0) + special.gammainc(self.spares + 1, mean)
        next_is_fatal = np.where(count < self.spares, 1 - self.switch, 1.0)
        return (chances * switched).sum(axis=0), fails, (chances * switched * next_is_fatal).sum(axis=0)

    def probabilities(self, works: Floats, fails: Floats) -> tuple[Floats, Floats]:
        """From all the items'. Where p + q is not 1, the p make the product and the q the series."""
        mean, own = self._failures(fails), list(self.items)
        beside = works[own] / (1 - np.minimum(fails[own], BELOW_ONE))
        factor = np.exp(self._sum(np.log(np.where(fails[own] < BELOW_ONE, np.maximum(beside, DIVISOR_MIN), 1.0))))
        standby_works, standby_fails, _ = self._poisson(mean)
        return standby_works * factor, standby_fails * factor

    def log_slopes(self, by_log_q: Floats, by_log_p: Floats, fails: Floats) -> tuple[Floats, Floats]:
        """From the slopes in its own ln Q and ln P to those in its items' ln q and ln p."""
        works, failure, rise = self._poisson(self._failures(fails))
        by_mean = by_log_q * (1 + rise / (failure + DIVISOR_MIN))
        by_mean += by_log_p * np.maximum(1 - rise / (works + DIVISOR_MIN), 0.0)
        q = np.minimum(fails[list(self.items)], BELOW_ONE)
        weights = np.reshape(self.weights, (-1, *[1] * (q.ndim - 1)))
        return weights * q / (1 - q) * by_mean, weights * (by_log_q + by_log_p)
