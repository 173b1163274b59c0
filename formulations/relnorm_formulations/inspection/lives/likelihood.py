"""The likelihood of recorded lives under a Weibull law, and its best scale for a given shape.

A life is watched from its entry age e to its age a. With S(x) = exp(H(e) − H(x)), and h the failure rate at an age,
its likelihood is:

    it failed at a                              h(a)·S(a)
    it was sound at g, and found failed at a    S(g) − S(a) + m·(1 − S(g))
    it was still working at a                   S(a) + m·(1 − S(a))

m is the probability that the checks up to then would have missed a failure, and is usually 0.
"""

import math
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Mask, Numbers
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN

_TOLERANCE = 1e-9
_NEWTON_STEPS_MAX, _LAST_STEP = 60, 1e-5
"""Each of Newton's steps doubles the digits, so after one this short the level is within the tolerance."""
_SCAN_STEP = 0.25
_LEVELS_SCANNED = _SCAN_STEP * np.arange(-24, 25)
"""ln H is sought at these distances from the estimate that dates each hidden failure in the middle of its interval.

The range also holds back a few lives that would be best fitted by every unit failing at one and the same age.
"""
_AS_LIKELY = 1e-9
"""Logarithms of the likelihood that are this close are equal but for rounding."""


class Lives(NamedTuple):
    """`sound` is g, and equals `age` where the age at failure is known. Each entry stands for `copies` lives."""

    entry: Floats
    sound: Floats
    age: Floats
    failed: Mask
    miss: Floats
    copies: Floats

    def take(self, which: Mask) -> "Lives":
        return Lives._make(values[which] for values in self)

    @property
    def failures(self) -> int:
        return round(self.copies[self.failed].sum())

    @property
    def hours(self) -> float:
        return float(self.copies @ (self.age - self.entry))


class _Spans(NamedTuple):
    """The hazards at a level of 0."""

    plain: Numbers
    """Σ (H(a) − H(e)) over the plain lives."""
    before: Floats
    within: Floats
    """H(g) − H(e) and H(a) − H(g) of each other life."""


class Likelihood:
    """H(x) = e^level·(x/oldest)^shape. Ages are held as shares of the oldest, so that no power overflows."""

    def __init__(self, lives: Lives, oldest: float | None = None) -> None:
        self.lives, self.oldest = lives, oldest or float(lives.age.max())
        self.ages = np.array([lives.entry, np.where(lives.failed, lives.sound, lives.age), lives.age]) / self.oldest
        is_hidden = lives.failed & (lives.sound < lives.age)
        timed = lives.failed & ~is_hidden
        self.timed_count = lives.copies[timed].sum()
        self.timed_log_ages = lives.copies[timed] @ np.log(self.ages[2, timed])
        self.is_plain = ~is_hidden & (timed | (lives.miss == 0))
        """The lives for which the likelihood is S(a), or h(a)·S(a)."""
        self.is_hidden, self.miss, self.copies = (own[~self.is_plain] for own in (is_hidden, lives.miss, lives.copies))
        """Of the other lives."""
        self._last: tuple[Numbers, _Spans] | None = None

    def _spans_of(self, shape: Numbers) -> _Spans:
        if self._last is None or self._last[0] is not shape:
            entry, sound, age = (ages ** np.asarray(shape)[..., None] for ages in self.ages)
            before, within, is_plain = sound - entry, age - sound, self.is_plain
            plain = before[..., is_plain] @ self.lives.copies[is_plain]
            self._last = shape, _Spans(plain, before[..., ~is_plain], within[..., ~is_plain])
        return self._last[1]

    def exposure(self, shape: Numbers) -> Numbers:
        """Σ (a^shape − e^shape), with each hidden failure in the middle of its interval."""
        plain, before, within = self._spans_of(shape)
        return plain + (before + within / 2) @ self.copies

    def log_of(self, shape: Numbers, level: Numbers) -> Numbers:
        """The shapes and the levels may be arrays."""
        spans, factor = self._spans_of(shape), np.exp(level)
        before, within = factor[..., None] * spans.before, factor[..., None] * spans.within
        total = self.timed_count * (level + np.log(shape / self.oldest)) + (shape - 1) * self.timed_log_ages
        seen = np.exp(-before) * np.where(self.is_hidden, -np.expm1(-within), 1.0)
        missed = -self.miss * np.expm1(-before)
        return total - factor * spans.plain + np.log(np.maximum(seen + missed, DIVISOR_MIN)) @ self.copies

    def best_level(self, shape: float) -> float:
        """Where every age at failure is known, e^level = failures / Σ (a^shape − e^shape).

        Otherwise that is a guess. With missed failures the likelihood may have several peaks, so a range of levels
        about the guess is scanned, and Newton's method climbs the highest. The likelihood may also level off towards an
        infinite rate, at which every life failed at once and every check missed it. That is no peak.
        """
        guess = math.log(self.lives.failures / max(self.exposure(shape), DIVISOR_MIN))
        if self.is_plain.all():
            return guess
        levels = guess + _LEVELS_SCANNED
        heights = self.log_of(shape, levels)
        is_peak = (np.diff(heights, prepend=-np.inf) >= 0) & (np.diff(heights, append=np.inf) < -_AS_LIKELY)
        best = int(np.argmax(np.where(is_peak, heights, -np.inf) if is_peak.any() else heights))
        low, level, high = (float(levels[at]) for at in (max(best - 1, 0), best, min(best + 1, len(levels) - 1)))
        for _ in range(_NEWTON_STEPS_MAX):
            slope, curvature = self._slope_and_curvature(shape, level)
            low, high = (level, high) if slope > 0 else (low, level)
            step = -slope / curvature if curvature < 0 else math.inf
            if abs(step) < _LAST_STEP:
                return level + step
            level = level + step if low < level + step < high else (low + high) / 2
            if high - low < _TOLERANCE:
                break
        return level

    def has_peak_at(self, shape: float, level: float) -> bool:
        """Of the best level: whether a higher one is less likely."""
        return bool(self.log_of(shape, level + _SCAN_STEP) < self.log_of(shape, level) - _AS_LIKELY)

    def _slope_and_curvature(self, shape: float, level: float) -> tuple[float, float]:
        """The first two derivatives of `log_of` in the level, for Newton's method.

        With b = H(g) − H(e) and w = H(a) − H(g), both in proportion to e^level, a life that is not plain has

            L  = seen + m·(1 − e^−b)                seen = e^−b·(1 − e^−w) if it failed, and otherwise e^−b
            L′ = b·u + w·z                          u = m·e^−b − seen,   z = e^−(b + w) if it failed, and otherwise 0
            L″ = L′ − b²·u − (2·b + w)·w·z
        """
        spans, factor = self._spans_of(shape), math.exp(level)
        plain, b, w = factor * spans.plain, factor * spans.before, factor * spans.within
        miss, is_hidden, copies = self.miss, self.is_hidden, self.copies
        survives = np.exp(-b)
        seen = survives * np.where(is_hidden, -np.expm1(-w), 1.0)
        likelihood = np.maximum(seen - miss * np.expm1(-b), DIVISOR_MIN)
        u, z = miss * survives - seen, is_hidden * survives * np.exp(-w)
        first = (b * u + w * z) / likelihood
        second = first - (b * b * u + (2 * b + w) * w * z) / likelihood
        return float(self.timed_count - plain + copies @ first), float(copies @ (second - first**2) - plain)
