"""Two further maintenance policies: proof tests of safety functions, and age replacement of parts that wear."""

import math
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Numbers


class Voting(NamedTuple):
    channels: int
    failures_to_fail: int
    """The channels that must fail for the function to fail."""
    orders: int
    """The orders in which so many of the channels can fail."""


VOTES = {
    "1oo1": Voting(channels=1, failures_to_fail=1, orders=1),
    "1oo2": Voting(channels=2, failures_to_fail=2, orders=2),
    "2oo2": Voting(channels=2, failures_to_fail=1, orders=2),
    "2oo3": Voting(channels=3, failures_to_fail=2, orders=6),
    "1oo3": Voting(channels=3, failures_to_fail=3, orders=6),
}
PFD_VALID_TO = 0.1
"""The formulas are first-order in λ·T, and overstate the PFD by more than a few percent beyond this."""
_NEGLIGIBLE_HAZARD = 1e-200
"""Below this a part surely reaches its age, and the incomplete gamma function would underflow."""


def pfd_average(
    architecture: str,
    failure_rate: Numbers,
    period: Numbers,
    *,
    repair_time: float = 0.0,
    diagnostic_coverage: float = 0.0,
    common_cause: float = 0.0,
    common_cause_detected: float | None = None,
    test_coverage: float = 1.0,
    overhaul_period: float = 0.0,
) -> Numbers:
    """The mean probability of failure on demand, by the simplified formulas associated with IEC 61508-6.

        T   = test_coverage·period + (1 − test_coverage)·overhaul_period
        t_j = (1 − DC)·T/(j + 1) + repair_time
        λ′  = λ·[(1 − β_D)·DC + (1 − β)·(1 − DC)]
        C   = λ·[β_D·DC·repair_time + β·(1 − DC)·(T/2 + repair_time)]

        1oo1: λt₁     2oo2: 2λt₁     1oo2: 2λ′²t₁t₂ + C     2oo3: 6λ′²t₁t₂ + C     1oo3: 6λ′³t₁t₂t₃ + C

    λ is the dangerous `failure_rate` of one channel, and DC the `diagnostic_coverage`. β is the `common_cause` share
    of undetected failures, and β_D that of detected ones, or else β/2.
    """
    voting = VOTES[architecture]
    test_interval = test_coverage * period + (1 - test_coverage) * np.maximum(overhaul_period, period)
    down_times = math.prod(
        (1 - diagnostic_coverage) * test_interval / (j + 1) + repair_time for j in range(1, voting.failures_to_fail + 1)
    )
    if voting.failures_to_fail == 1:
        return voting.orders * failure_rate * down_times

    if common_cause_detected is None:
        common_cause_detected = common_cause / 2
    detected_rate = failure_rate * diagnostic_coverage
    undetected_rate = failure_rate * (1 - diagnostic_coverage)
    independent_rate = (1 - common_cause_detected) * detected_rate + (1 - common_cause) * undetected_rate
    common_detected = common_cause_detected * detected_rate * repair_time
    common_undetected = common_cause * undetected_rate * (test_interval / 2 + repair_time)
    independent = voting.orders * independent_rate**voting.failures_to_fail * down_times
    return independent + (common_detected + common_undetected)


class Renewal(NamedTuple):
    """One life: its mean length in hours, and the probabilities that it ends as planned and by a failure."""

    up_time: Floats
    survives: Floats
    fails: Floats


def weibull_renewal(age: Numbers, shape: float, scale: float) -> Renewal:
    """One life that ends at the age T, which may be infinite, or at a failure.

        H = (T/scale)^shape        survives = R(T) = e^(−H)
        up_time = ∫₀ᵀ R dt = scale·Γ(1 + 1/shape)·P(1/shape, H)

    P is the regularised incomplete gamma function.
    """
    from scipy import special

    with np.errstate(over="ignore"):
        hazard = (np.asarray(age, dtype=float) / scale) ** shape
    mean_life = scale * math.gamma(1 + 1 / shape)
    up_time = np.where(hazard < _NEGLIGIBLE_HAZARD, age, mean_life * special.gammainc(1 / shape, hazard))
    return Renewal(up_time, np.exp(-hazard), -np.expm1(-hazard))


def replacement_cost_rate(
    age: Numbers, shape: float, scale: float, planned_cost: float, failure_cost: float
) -> Numbers:
    """The cost per hour of replacing a Weibull part of survival R at the age T, or when it fails.

    (planned_cost·R(T) + failure_cost·(1 − R(T))) / ∫₀ᵀ R dt
    """
    life = weibull_renewal(age, shape, scale)
    return (planned_cost * life.survives + failure_cost * life.fails) / life.up_time
