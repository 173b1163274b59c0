"""The probability that a basic event is present, from its rate λ and from how its failures are found and repaired."""

import math

import numpy as np

from relnorm_formulations.arrays import Floats

_SMALL = 1e-4
"""Below this, two terms of a series have more digits than the closed form."""


def repairable(rate: float, repair_time: float) -> float:
    """q = λM / (1 + λM), for a failure that shows at once and takes M to repair."""
    return rate * repair_time / (1 + rate * repair_time)


def tested(rate: float, test_interval: float, repair_time: float) -> float:
    """q = 1 − (1 − e^(−λT)) / (λT) + λM, the mean over time for a failure that only a test every T finds."""
    x = rate * test_interval
    unfound = x / 2 * (1 - x / 3) if x < _SMALL else 1 + math.expm1(-x) / x
    return min(unfound + rate * repair_time, 1.0)


def tested_course(rate: float, test_interval: float, repair_time: float, times: Floats) -> Floats:
    """q(t) = 1 − e^(−λ·(t mod T)) + λM, of which `tested` is the mean."""
    return -np.expm1(-rate * (times % test_interval)) + rate * repair_time


def glm(on_demand: float, rate: float, repair_rate: float, time: float) -> float:
    """q(t) = γ·e^(−(λ+μ)t) + λ/(λ+μ)·(1 − e^(−(λ+μ)t)), for an item that fails to start with the probability γ."""
    if not (both := rate + repair_rate):
        return on_demand
    return on_demand * math.exp(-both * time) - rate / both * math.expm1(-both * time)


def periodic_test(*figures: float) -> float:
    """q(t) of an item that is first tested at θ, and then every τ. The figures are in Open-PSA's order:

        λ, τ, θ, t                                  a test repairs it at once
        λ, μ, τ, θ, t                               a repair ends at the rate μ
        λ, λ*, μ, τ, θ, γ, π, x, σ, ω, t            a test lasts π, and the item is available in it if x is 1

    In a test it fails with the probability γ and at the rate λ*. The test finds a failure with the probability σ, and
    a repair leaves it failed with the probability ω.
    """
    if len(figures) == 4:
        rate, interval, first, time = figures
        return -math.expm1(-rate * (time if time <= first else (time - first) % interval or interval))
    if len(figures) == 5:
        figures = (figures[0], 0.0, *figures[1:4], 0.0, 0.0, 1.0, 1.0, 0.0, figures[4])
    from scipy.linalg import expm

    rate, in_test, repair_rate, interval, first, on_demand, length, is_available, found, botched, time = figures
    if time <= first:
        return -math.expm1(-rate * time)
    # The states are: sound, failed, and in repair.
    flows = np.array([[-rate, rate, 0], [0, 0, 0], repair_rate * np.array([1 - botched, botched, -1])])

    def test(hours: float) -> Floats:
        fails = on_demand - (1 - on_demand) * math.expm1(-in_test * hours)
        return np.array(
            [[1 - fails, fails * (1 - found), fails * found], [0, 1 - found, found], expm(flows * hours)[2]]
        )

    cycles, since = divmod(time - first, interval)
    state = expm(flows * first)[0] @ np.linalg.matrix_power(
        test(length) @ expm(flows * (interval - length)), int(cycles)
    )
    if since > length:
        return float((state @ test(length) @ expm(flows * (since - length)))[1:].sum())
    return float((state @ test(since))[1:].sum() + (0 if is_available else state[0] * test(since)[0, 0]))
