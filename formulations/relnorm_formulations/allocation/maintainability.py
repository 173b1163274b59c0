"""The repair times of a system, from those of its items, each weighted by how often it fails.

    MTTR = Σ n_i·w_i·M_i / Σ n_i·w_i
    the share of repairs that end within t = Σ n_i·w_i·Φ(ln(t/M_i)/σ + σ/2) / Σ n_i·w_i

An item's repair time is lognormal, with the mean M_i and the `repair_spread` σ. Neither figure falls steadily as the
rates do, so the rates are allocated first, and the repair times then, given those rates.
"""

import math
from statistics import NormalDist

import numpy as np

from relnorm_formulations.allocation.analytic import System
from relnorm_formulations.arrays import Floats, Mask
from relnorm_formulations.reliability.probability import complement, risk_of, shares
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_formulations.roots import last_good


class Repairs:
    """Of a design's rates."""

    def __init__(self, system: System, reliability: Floats) -> None:
        self.problem = system.problem
        self.weights = shares(system.running * system.hourly * risk_of(complement(reliability)))

    def percentile_of(self, mean: Floats) -> Floats:
        """Of each item by itself: M·exp(z·σ − σ²/2)."""
        spread, score = self.problem.repair_spread, NormalDist().inv_cdf(self.problem.repair_percentile)
        return mean * math.exp(score * spread - spread**2 / 2)

    def _share_within(self, time: float, repair: Floats) -> float:
        from scipy import special

        spread, logs = self.problem.repair_spread, np.log(np.maximum(repair, DIVISOR_MIN))
        return float(self.weights @ special.ndtr((math.log(max(time, DIVISOR_MIN)) - logs) / spread + spread / 2))

    def figures(self, repair: Floats) -> dict[str, float]:
        """By the keys of `REPAIR_LIMITS`. The percentile of the mixture is no more than the greatest item's."""
        found = {"mttr_max": float(self.weights @ repair)}
        if self.problem.repair_time_max:
            share, longest = self.problem.repair_percentile, float(self.percentile_of(repair).max())
            found["repair_time_max"] = last_good(lambda time: self._share_within(time, repair) >= share, longest, 0.0)
        return found

    def are_kept(self, repair: Floats) -> bool:
        mean_max, time_max = self.problem.mttr_max or math.inf, self.problem.repair_time_max
        is_soon = not time_max or self._share_within(time_max, repair) >= self.problem.repair_percentile
        return bool(self.weights @ repair <= mean_max and is_soon) or not self.weights.any()

    def allocated(self, today: Floats, is_open: Mask) -> Floats:
        """The open ones are cut in one proportion, as little as keeps the limits. If no cut does, none is made."""

        def cut_to(share: float) -> Floats:
            return np.where(is_open, share * today, today)

        if self.are_kept(today) or not self.are_kept(cut_to(0.0)):
            return today
        return cut_to(last_good(lambda share: self.are_kept(cut_to(share)), 0.0, 1.0))
