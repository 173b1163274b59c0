"""A failure rate that changes with age: the Weibull law, of which a constant rate is the case of shape 1."""

import math
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Numbers, Selection, gauss_rule

SHAPE_MIN, SHAPE_MAX = 0.05, 100.0
STEP = 1.5
"""A plan goes at most so many times as far as its record: the oldest age in it, or the span of its readings."""
_HAZARD_MAX = 1e200
"""A cumulative hazard is held to this, so that its differences stay finite."""
_NODES, _GENTLE_RISE = 3, 0.2
"""Three nodes give about seven digits over a stretch that is short beside its age and adds at most this hazard."""
_SLIGHT_RISE = 1e-7
"""Below this rise of hazard the first-order formula has seven digits, and the exact one loses more to rounding."""
_GAMMA_HAZARD_MAX = 500.0
"""Beyond this hazard the incomplete gamma function underflows, and the rate is as good as constant over a life."""


class Law(NamedTuple):
    """H(a) = (rate·a)^shape is the cumulative hazard at the age a. The rate is 1/scale, and may be 0.

    From the age A = `level_from` the failure rate stays as it then is, so H(a) = H(A)·(1 + shape·(a − A)/A).
    """

    rate: Numbers
    shape: Numbers
    level_from: Numbers = np.inf

    def hazard(self, age: Numbers) -> Numbers:
        if np.all(self.shape == 1):
            return self.rate * age
        with np.errstate(divide="ignore"):  # by logarithms, which is quicker for many laws at one age
            hazard = np.asarray(self.shape * (np.log(self.rate) + np.log(age)))
        np.exp(np.minimum(hazard, math.log(_HAZARD_MAX), out=hazard), out=hazard)
        if np.max(age, initial=0.0) > np.min(self.level_from):
            then = (self.rate * np.where(np.isinf(self.level_from), 0.0, self.level_from)) ** self.shape
            rate_then = self.shape * then / self.level_from
            np.copyto(hazard, (1 - self.shape) * then + rate_then * age, where=age > self.level_from)
        return hazard

    def age_at(self, hazard: Numbers) -> Numbers:
        """The inverse of `hazard`."""
        within = np.minimum(hazard, (self.rate * self.level_from) ** self.shape)
        age = within ** (1 / self.shape) / self.rate
        return age * (1 + (hazard / within - 1) / self.shape)

    def times(self, factor: Numbers) -> "Law":
        """The law whose hazard is so many times this one's."""
        return self._replace(rate=self.rate * factor ** (1 / self.shape))

    def in_use(self, usage: Numbers) -> "Law":
        """From a law in running hours to that in the calendar's, for a unit that runs for this share of them."""
        return Law(self.rate * usage, self.shape, self.level_from / usage)

    def take(self, which: Selection | tuple[Selection | None, ...]) -> "Law":
        return Law._make(values[which] if np.ndim(values) else values for values in self)


def time_failed(law: Law, age: Floats, length: Floats) -> Floats:
    """Of so many hours that start in working order at an age, the expected number spent failed.

    ∫₀^length (1 − exp(H(age) − H(age + s))) ds
    """
    start = law.hazard(age)
    mean = np.zeros(start.shape)
    for node, weight in zip(*gauss_rule(_NODES), strict=True):
        rise = law.hazard(age + node * length) - start
        mean -= weight * np.expm1(-rise)
    failed = length * mean
    is_bent = (law.shape != 1) & (length * (1 + np.abs(law.shape - 1)) > age / 2)
    if (is_steep := is_bent | (rise > _GENTLE_RISE)).any():
        age, length, *own = (np.broadcast_to(values, failed.shape)[is_steep] for values in (age, length, *law))
        failed[is_steep] = _in_two_parts(Law(*own), age, length)
    return failed


def _in_two_parts(law: Law, age: Floats, length: Floats) -> Floats:
    """The hours before the rate levels off, and then those at the constant rate shape·H(A)/A."""
    before = np.clip(law.level_from - age, 0.0, length)
    failed = _in_closed_form(law, np.minimum(age, law.level_from), before)
    if len(at := np.flatnonzero(before < length)):
        own, after = law.take(at), length[at] - before[at]
        level = Law(own.shape * own.hazard(own.level_from) / own.level_from, np.ones(len(at)))
        survives = np.exp(own.hazard(age[at]) - own.hazard(age[at] + before[at]))
        failed[at] += (1 - survives) * after + survives * _in_closed_form(level, np.zeros(len(at)), after)
    return failed


def _in_closed_form(law: Law, age: Floats, length: Floats) -> Floats:
    """With H₀ and H₁ the hazards at the two ends, and Q the regularised upper incomplete gamma function:

    time working = e^H₀·Γ(1 + 1/shape)·[Q(1/shape, H₀) − Q(1/shape, H₁)] / rate
    """
    from scipy import special

    start, end = law.hazard(age), law.hazard(age + length)
    failed = (end * (age + length) - start * age) / (law.shape + 1) - start * length  # ∫ (H − H₀) ds

    is_young = start <= np.maximum(1 / law.shape, 1.0)  # the smaller of the two tails keeps its digits
    young = np.flatnonzero((end - start > _SLIGHT_RISE) & is_young)
    power = 1 / law.shape[young]
    share = special.gammainc(power, end[young]) - special.gammainc(power, start[young])
    failed[young] = length[young] - np.exp(start[young]) * special.gamma(1 + power) * share / law.rate[young]

    old = np.flatnonzero((end - start > _SLIGHT_RISE) & ~is_young & (start <= _GAMMA_HAZARD_MAX))
    power = 1 / law.shape[old]
    share = special.gammaincc(power, start[old]) - special.gammaincc(power, end[old])
    failed[old] = length[old] - np.exp(start[old]) * share * special.gamma(1 + power) / law.rate[old]

    worn = np.flatnonzero(start > _GAMMA_HAZARD_MAX)
    failed[worn] = length[worn] + np.expm1(start[worn] - end[worn]) * age[worn] / (law.shape[worn] * start[worn])
    return np.clip(failed, 0.0, length)
