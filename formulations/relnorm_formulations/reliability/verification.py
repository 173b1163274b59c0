"""Confidence bounds from tests, the testing that a requirement calls for, and rounding to the safe side."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import numpy as np

from relnorm_formulations.arrays import Floats, first_true
from relnorm_formulations.reliability.probability import complement


def failure_upper_bound(trials: float, failures: float, confidence: float) -> float:
    """The one-sided Clopper–Pearson bound on the probability of failure."""
    from scipy import special

    return float(special.betaincinv(failures + 1, trials - failures, confidence)) if failures < trials else 1.0


def reliability_lower_bound(trials: int, failures: int, confidence: float) -> float:
    """The one-sided Clopper–Pearson bound on the probability of success."""
    return 1 - failure_upper_bound(trials, failures, confidence)


def half_chi_square(count: float, probability: float) -> float:
    """χ²(2·count)/2 at a probability."""
    from scipy import special

    return float(special.gammaincinv(count, probability))


def mtbf_lower_bound(hours: float, failures: int, confidence: float) -> float:
    """2T / χ²_γ(2r + 2), for a test that ends at a set time."""
    return hours / half_chi_square(failures + 1, confidence)


def hours_needed(mtbf: float, confidence: float, failures: int = 0) -> float:
    """The test time that confirms an MTBF if no more than `failures` occur."""
    return mtbf * half_chi_square(failures + 1, confidence)


def trials_needed(reliability: float, confidence: float, failures: int = 0) -> int:
    """The fewest trials that confirm a reliability if no more than `failures` occur."""
    from scipy import special

    if not 0 < reliability < 1:
        raise ValueError("trials can confirm only a reliability between 0 and 1")
    q = float(complement(reliability))
    poisson = half_chi_square(failures + 1, confidence) / -math.log1p(-q)
    low, high = np.array([max(int(poisson) - 1, failures + 1)]), np.array([int(2 * poisson) + 2 * failures + 9])
    enough = first_true(
        lambda _, n: special.betainc(failures + 1, n - failures, q) >= confidence * (1 - 1e-13), low, high
    )
    return int(enough[0])


def repair_time_upper_bound(repair_hours: float, repairs: int, confidence: float) -> float:
    """2T / χ²_(1−γ)(2n), for exponential repair times."""
    return repair_hours / half_chi_square(repairs, 1 - confidence)


def repairs_needed(ratio: float, confidence: float) -> int | None:
    """The repairs to time, if the control level is `ratio` times their mean. None if no number of them will do."""
    from scipy import special

    if ratio <= 1 + 1e-4:
        return None
    return int(
        first_true(lambda _, n: n <= ratio * special.gammaincinv(n, 1 - confidence), np.array([1]), np.array([10**12]))[
            0
        ]
    )


def series_upper_bound(trials: Floats, failures: Floats, confidence: float) -> float:
    """Lindstrom–Madden: a series system is as if tested as often as its least tested part."""
    fewest = float(trials.min())
    return failure_upper_bound(
        fewest, fewest * (1 - float(np.prod(1 - np.minimum(failures / trials, 1.0)))), confidence
    )


def rounded(value: float, digits: int, up: bool) -> float:
    """To significant digits, up or down; binary noise alone does not move the last digit."""
    if not value or not math.isfinite(value):
        return value
    exact = Decimal(f"{value:.14g}")
    return float(exact.quantize(Decimal(1).scaleb(exact.adjusted() - digits + 1), ROUND_CEILING if up else ROUND_FLOOR))


def safe_reliability(reliability: float, digits: int = 3) -> float:
    """Rounded up, keeping `digits` significant digits of the unreliability."""
    return float(1 - Decimal(repr(rounded(float(complement(reliability)), digits, up=False))))
