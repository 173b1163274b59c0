"""Confidence bounds from tests, the testing that a requirement calls for, and rounding to the safe side.

All bounds are one-sided, at the confidence γ. I_x(a, b) is the regularised incomplete beta function.
"""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.errors import bad_value
from relnorm_formulations.reliability.probability import complement
from relnorm_formulations.roots import least_true

_CONFIDENCE_ROUNDING = 1e-13
"""Trials that give exactly the confidence asked for must not miss it by the rounding of the beta function."""
_TRIALS_MARGIN = 9
"""Keeps the upper end of the search for trials above the answer where the Poisson estimate is very small."""
_REPAIR_RATIO_MIN = 1 + 1e-4
"""A control level any nearer to the mean would take some hundred million repairs to confirm."""
_REPAIRS_MAX = 10**12
"""More than any ratio above that one needs."""
_RELIABLE_DIGITS = 14
"""The digits of a computed float that are free of binary noise."""


def failure_upper_bound(trials: float, failures: float, confidence: float) -> float:
    """The Clopper–Pearson bound on the probability of failure: the q with I_q(failures + 1, trials − failures) = γ."""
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
    """2T / χ²_γ(2r + 2), for r failures in a test that ends at the set time T."""
    return hours / half_chi_square(failures + 1, confidence)


def hours_needed(mtbf: float, confidence: float, failures: int = 0) -> float:
    """T = MTBF·χ²_γ(2r + 2)/2: the test time that confirms an MTBF if no more than r `failures` occur."""
    return mtbf * half_chi_square(failures + 1, confidence)


def trials_needed(reliability: float, confidence: float, failures: int = 0) -> int:
    """The fewest trials n that confirm a reliability R if no more than r `failures` occur.

    Pr(Binomial(n, 1 − R) > r) = I_(1−R)(r + 1, n − r) ≥ γ
    """
    from scipy import special

    if not 0 < reliability < 1:
        raise bad_value("trials can confirm only a reliability between 0 and 1")
    q = float(complement(reliability))

    def confirms(trials: int) -> bool:
        return special.betainc(failures + 1, trials - failures, q) >= confidence * (1 - _CONFIDENCE_ROUNDING)

    poisson_estimate = half_chi_square(failures + 1, confidence) / -math.log1p(-q)
    fewest = max(int(poisson_estimate) - 1, failures + 1)
    most = int(2 * poisson_estimate) + 2 * failures + _TRIALS_MARGIN
    return least_true(confirms, fewest, most)


def repair_time_upper_bound(repair_hours: float, repairs: int, confidence: float) -> float:
    """2T / χ²_(1−γ)(2n), for n exponential repair times that sum to T."""
    return repair_hours / half_chi_square(repairs, 1 - confidence)


def repairs_needed(ratio: float, confidence: float) -> int | None:
    """The repairs to time, if the control level is `ratio` times their mean. None if no number of them will do.

    It is the least n with 2n / χ²_(1−γ)(2n) ≤ ratio.
    """
    if ratio <= _REPAIR_RATIO_MIN:
        return None
    return least_true(lambda repairs: repairs <= ratio * half_chi_square(repairs, 1 - confidence), 1, _REPAIRS_MAX)


def series_upper_bound(trials: Floats, failures: Floats, confidence: float) -> float:
    """Lindstrom–Madden: a series system is as if tested as often as its least tested part.

    It is the Clopper–Pearson bound for n = min n_i trials with n·(1 − Π(1 − r_i/n_i)) failures.
    """
    fewest = float(trials.min())
    reliability = float(np.prod(1 - np.minimum(failures / trials, 1.0)))
    return failure_upper_bound(fewest, fewest * (1 - reliability), confidence)


def rounded(value: float, digits: int, up: bool) -> float:
    """To significant digits, up or down; binary noise alone does not move the last digit."""
    if not value or not math.isfinite(value):
        return value
    exact = Decimal(f"{value:.{_RELIABLE_DIGITS}g}")
    last_place = Decimal(1).scaleb(exact.adjusted() - digits + 1)
    return float(exact.quantize(last_place, ROUND_CEILING if up else ROUND_FLOOR))


def safe_reliability(reliability: float, digits: int = 3) -> float:
    """Rounded up, keeping `digits` significant digits of the unreliability."""
    unreliability = rounded(float(complement(reliability)), digits, up=False)
    return float(1 - Decimal(repr(unreliability)))
