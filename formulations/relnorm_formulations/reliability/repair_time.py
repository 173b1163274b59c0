"""The time that a repair takes: a network of operations, its governing path, and the chance of meeting a deadline."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from relnorm_formulations.arrays import Floats, Numbers
from relnorm_formulations.limits import keeps
from relnorm_formulations.reliability.probability import complement, risk_of


@dataclass(frozen=True)
class RepairPath:
    """Operations in sequence. Their total time is taken as normal, with the mean T and the variance σ²."""

    names: tuple[str, ...]
    mean: float
    variance: float

    def late(self, deadline: float) -> float:
        """1 − Φ((deadline − T)/σ). With σ = 0 the path is surely on time, or surely late."""
        if not self.variance:
            return 0.0 if keeps(self.mean, deadline) else 1.0
        return _normal_tail(self._score(deadline))

    def risk(self, deadline: float) -> float:
        """−ln Φ((deadline − T)/σ)."""
        on_time = _normal_tail(-self._score(deadline)) if self.variance else None
        return float(risk_of(self.late(deadline), on_time))

    def deadline_for(self, probability: float) -> float:
        """T + σ·Φ⁻¹(probability)."""
        return self.mean + NormalDist().inv_cdf(probability) * math.sqrt(self.variance)

    def _score(self, deadline: float) -> float:
        return (deadline - self.mean) / math.sqrt(self.variance)


def _normal_tail(score: float) -> float:
    """1 − Φ(score)."""
    return math.erfc(score / math.sqrt(2)) / 2


def repair_in_time(deadline: float, mean: float, deviation: float) -> float:
    """Φ((deadline − mean)/deviation)."""
    return 1 - RepairPath((), mean, deviation**2).late(deadline)


def unrepaired_share(allowed_delay: float | None, mean_repair_time: Numbers) -> Floats:
    """The share of failures whose exponential repair outlasts the allowed delay; 1 where either time is absent.

    1 − V = exp(−allowed_delay / mean_repair_time)
    """
    repair = np.asarray(mean_repair_time, dtype=float)
    if not allowed_delay:
        return np.ones(repair.shape)
    with np.errstate(divide="ignore"):
        return np.where(np.isnan(repair), 1.0, np.exp(-allowed_delay / repair))


def on_time_probability(reliability: Numbers, allowed_delay: float, mean_repair_time: Numbers) -> Numbers:
    """R + (1 − R)·V, with V = 1 − exp(−allowed_delay / mean_repair_time)."""
    return 1 - complement(reliability) * unrepaired_share(allowed_delay, mean_repair_time)
