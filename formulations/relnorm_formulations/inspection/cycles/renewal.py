"""Replacement of a part that wears: by its age, or at fixed times."""

from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Numbers
from relnorm_formulations.inspection.lives.ageing import Law

_NEGLIGIBLE_HAZARD = 1e-200
"""Below this a part surely reaches its age, and the incomplete gamma function would underflow."""
_STEPS, _LIVES_FOLLOWED = 48, 6.0
"""The renewal equation is solved in so many steps, over at most so many mean lives."""


class Renewal(NamedTuple):
    """One life: its mean length in hours, and the probabilities that it ends as planned and by a failure."""

    up_time: Floats
    survives: Floats
    fails: Floats


def weibull_renewal(age: Numbers, law: Law) -> Renewal:
    """One life that ends at the age T, which may be infinite, or at a failure.

        H = (T/scale)^shape        survives = R(T) = e^(−H)
        up_time = ∫₀ᵀ R dt = scale·Γ(1 + 1/shape)·P(1/shape, H)

    P is the regularised incomplete gamma function. If the failure rate stays at h from an age A before T, the integral
    is that up to A, and (R(A) − R(T))/h more.
    """
    from scipy import special

    within = np.minimum(age, law.level_from)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        hazard = (law.rate * within) ** law.shape
        level_rate = law.shape * hazard / law.level_from
        more = np.where(age > within, level_rate * (age - within), 0.0)
        after = np.where(age > within, -np.exp(-hazard) * np.expm1(-more) / level_rate, 0.0)
    mean_life = special.gamma(1 + 1 / law.shape) / law.rate
    up_time = np.where(hazard < _NEGLIGIBLE_HAZARD, within, mean_life * special.gammainc(1 / law.shape, hazard))
    return Renewal(up_time + after, np.exp(-hazard - more), -np.expm1(-hazard - more))


def renewals_within(time: Floats, law: Law) -> Floats:
    """M(t), the expected failures in the time t of a part that is new at first, and is renewed at each failure.

        M(t) = F(t) + ∫₀ᵗ F(t − x) dM(x)

    It is solved step by step, with F averaged over each step. After a few lives M rises by 1 in each mean life.
    """
    mean_life = weibull_renewal(np.inf, law).up_time
    followed = np.minimum(time, _LIVES_FOLLOWED * mean_life)
    step = followed / _STEPS
    life = weibull_renewal(step * np.arange(_STEPS + 1).reshape(-1, *[1] * step.ndim), law)
    mean_failed = np.maximum(1 - np.diff(life.up_time, axis=0) / step, 0.0)
    gained, total = np.zeros(mean_failed.shape), np.zeros(step.shape)
    for at in range(_STEPS):
        earlier = (gained[:at] * mean_failed[at:0:-1]).sum(axis=0)
        gained[at] = (life.fails[at + 1] + earlier - total) / (1 - mean_failed[0])
        total += gained[at]
    return total + (time - followed) / mean_life


def replacement_cost_rate(
    age: Numbers, shape: float, scale: float, planned_cost: float, failure_cost: float
) -> Numbers:
    """The cost per hour of replacing a Weibull part of survival R at the age T, or when it fails.

    (planned_cost·R(T) + failure_cost·(1 − R(T))) / ∫₀ᵀ R dt
    """
    life = weibull_renewal(age, Law(1 / scale, shape))
    return (planned_cost * life.survives + failure_cost * life.fails) / life.up_time
