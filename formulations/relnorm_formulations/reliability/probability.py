"""Conversions between probability, its complement and risk (−ln probability) that keep many nines."""

import math

import numpy as np

from relnorm_formulations.arrays import Numbers, Selection

RISK_CAP = 690.0
"""Stands for the infinite risk of a probability of zero (below 1e-299), so that sums stay finite."""
JEFFREYS_FAILURES = 0.5
"""Under Jeffreys's prior, n failures in t hours make the rate a gamma variable of shape n + 1/2 and scale 1/t."""
_DECIMAL_SCALE = 1e15
"""A float holds any decimal of 15 places."""
_COPY_ROUNDING = 0.49
"""Just under half a unit in the last place, so that what meets the widened target still rounds to the target."""


def _is_typed(probability: Numbers) -> Numbers:
    """Whether it is a decimal of at most 15 places, as a person or a spreadsheet writes one."""
    return np.rint(probability * _DECIMAL_SCALE) / _DECIMAL_SCALE == probability


def complement(probability: Numbers) -> Numbers:
    """1 − p, reading a decimal as it was typed: 0.999999 gives 1e-6, not 1.00000000003e-6."""
    p = np.asarray(probability, dtype=float)
    return np.where(_is_typed(p), np.rint((1 - p) * _DECIMAL_SCALE) / _DECIMAL_SCALE, 1 - p)


def risk_of(failure: Numbers, success: Numbers = None) -> Numbers:
    """−ln(1 − failure). Where `success` is known apart it keeps the digits of a near-certain failure."""
    failure = np.minimum(np.maximum(failure, 0.0), 1.0)
    if failure.max(initial=0.0) < 0.5 and success is None:
        return -np.log1p(-failure) + 0.0
    success = 1 - failure if success is None else success
    with np.errstate(divide="ignore"):
        risk = np.where(failure < 0.5, -np.log1p(-failure), -np.log(np.maximum(success, 0.0)))
    return np.minimum(risk, RISK_CAP) + 0.0  # adding 0 turns −0.0 into 0.0


def risk_limit(target: float) -> float:
    """−ln target: the greatest risk that a probability target allows.

    A target with more than 15 places was copied from a result, and so was rounded by up to half its last binary digit.
    """
    rounding = 0.0 if _is_typed(target) else _COPY_ROUNDING * math.ulp(target)
    return float(risk_of(complement(target) + rounding, target))


def probability_of(risk: float) -> float:
    """exp(−risk), rounded correctly next to 1."""
    if risk >= RISK_CAP:
        return 0.0
    return 1 + math.expm1(-risk) if risk < 0.5 else math.exp(-risk)


def failure_of(risk: float) -> float:
    """1 − exp(−risk), with the digits that 1 − probability would lose."""
    return -math.expm1(-risk)


def shares(values: Numbers) -> Numbers:
    """Each value over their sum; zeros where the sum is zero."""
    total = np.sum(values)
    return values / total if total > 0 else np.zeros(len(values))


def gamma_factor(shape: Numbers, score: Numbers) -> Numbers:
    """A gamma variable of mean 1, at the quantile of a standard normal score. Each tail keeps its digits."""
    from scipy import special

    shape, score = np.broadcast_arrays(shape, score)
    quantile, is_upper = np.empty(shape.shape), score > 0
    quantile[is_upper] = special.gammainccinv(shape[is_upper], special.ndtr(-score[is_upper]))
    quantile[~is_upper] = special.gammaincinv(shape[~is_upper], special.ndtr(score[~is_upper]))
    return quantile / shape


def reliability_over(time: float, rate: float) -> float:
    """R = exp(−λ·t)."""
    return math.exp(-rate * time)


class KnownDigits:
    """Unreliabilities that are known to more digits than a reliability can hold, such as those of a fault tree.

    A design is stated in reliabilities. Where it leaves an item at 1 − q, this gives q itself back.
    """

    def __init__(self, q: Numbers) -> None:
        """`q` is by item, and NaN where none is known."""
        self._exact, self._rounded = q, complement(complement(q))
        self.are_needed = not np.array_equal(self._exact, self._rounded, equal_nan=True)

    def restored(self, q: Numbers, which: Selection = slice(None)) -> Numbers:
        """`q` is the complement of a reliability of each of the items `which`."""
        return np.where(q == self._rounded[which], self._exact[which], q) if self.are_needed else q
