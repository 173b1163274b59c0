"""Two further maintenance policies: proof tests of safety functions, and age replacement of wearing parts."""

import math
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Numbers

VOTES = {"1oo1": (1, 1), "1oo2": (2, 2), "2oo2": (1, 2), "2oo3": (2, 6), "1oo3": (3, 6)}
"""For each architecture: the channels that must fail, and the orders in which they can."""
CHANNELS = {"1oo1": 1, "1oo2": 2, "2oo2": 2, "2oo3": 3, "1oo3": 3}
PFD_VALID_TO = 0.1
"""The formulas are first-order in λ·T, and overstate the PFD by more than a few percent beyond this."""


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
    """The mean probability of failure on demand, by the simplified formulas of docs/models.md.

    `failure_rate` is the dangerous rate of one channel. What the proof test does not cover waits for the overhaul.
    """
    needed, orders = VOTES[architecture]
    unseen = test_coverage * period + (1 - test_coverage) * np.maximum(overhaul_period, period)
    undetected, detected = failure_rate * (1 - diagnostic_coverage), failure_rate * diagnostic_coverage
    down = math.prod((1 - diagnostic_coverage) * unseen / (j + 2) + repair_time for j in range(needed))
    if needed == 1:
        return orders * failure_rate * down
    beta_d = common_cause / 2 if common_cause_detected is None else common_cause_detected
    apart = (1 - beta_d) * detected + (1 - common_cause) * undetected
    together = beta_d * detected * repair_time + common_cause * undetected * (unseen / 2 + repair_time)
    return orders * apart**needed * down + together


class Renewal(NamedTuple):
    up_time: Floats
    survives: Floats
    fails: Floats


def weibull_renewal(age: Numbers, shape: float, scale: float) -> Renewal:
    """One life that ends at `age` (which may be infinite) or at a failure."""
    from scipy import special

    with np.errstate(over="ignore"):
        hazard = (np.asarray(age, dtype=float) / scale) ** shape
    up_time = np.where(hazard < 1e-200, age, scale * math.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard))
    return Renewal(up_time, np.exp(-hazard), -np.expm1(-hazard))


def replacement_cost_rate(
    age: Numbers, shape: float, scale: float, planned_cost: float, failure_cost: float
) -> Numbers:
    """Cost per hour of replacing a Weibull part at `age` or on failure: (c_p·R + c_f·F) / ∫R."""
    life = weibull_renewal(age, shape, scale)
    return (planned_cost * life.survives + failure_cost * life.fails) / life.up_time
