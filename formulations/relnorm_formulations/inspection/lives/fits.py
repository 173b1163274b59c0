"""A constant rate and a Weibull law, fitted to recorded lives by maximum likelihood.

These estimates describe the record to a reader. No plan is made by them: see `allowed_laws`.
"""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from relnorm_formulations.arrays import Floats, Mask
from relnorm_formulations.inspection.lives.ageing import SHAPE_MAX, SHAPE_MIN
from relnorm_formulations.inspection.lives.likelihood import Likelihood, Lives
from relnorm_formulations.reliability.probability import JEFFREYS_FAILURES
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN

CONFIDENCE = 0.95
"""Of the two-sided intervals, and of the test of a constant rate."""
FAILURES_FOR_A_SHAPE = 5
_Z = 1.959963984540054
"""The normal score of that confidence."""
_TOLERANCE, _STEP = 1e-9, 1e-2
"""In the logarithm of the shape. The step is that of its finite differences."""
_SHAPE_ERROR_MAX = 2.0
"""With a greater standard error of ln shape, the interval spans the whole range of shapes."""
_POINTS_MAX = 200
_SHARING_ROUNDS_MAX, _SHARING_TOLERANCE = 300, 1e-5


class Verdict(StrEnum):
    """What the record shows by itself. The last two refute a constant rate."""

    FEW_FAILURES = "few_failures"
    AGES_UNKNOWN = "ages_unknown"
    AGES_ALIKE = "ages_alike"
    NO_TREND = "no_trend"
    WEARS_OUT = "wears_out"
    EARLY_FAILURES = "early_failures"


@dataclass(frozen=True)
class Weibull:
    """At the pivot age, the error of the fitted hazard does not depend on that of the shape."""

    shape: float
    scale: float
    log_likelihood: float
    p_value: float
    """The probability that a constant rate would give so high a ratio of the two laws' likelihoods."""
    failures: int
    shape_error: float
    """The standard error of ln shape."""
    pivot_age: float

    @property
    def shape_interval(self) -> tuple[float, float]:
        return self.shape * math.exp(-_Z * self.shape_error), self.shape * math.exp(_Z * self.shape_error)

    @property
    def scale_interval(self) -> tuple[float, float]:
        """Var(ln scale) = 1/(failures·shape²) + (ln(scale/pivot_age)·shape_error)²."""
        by_shape = math.log(self.scale / self.pivot_age) * self.shape_error
        error = math.sqrt(1 / (self.failures * self.shape**2) + by_shape**2)
        with np.errstate(over="ignore"):
            return self.scale * math.exp(-_Z * error), float(self.scale * np.exp(_Z * error))


@dataclass(frozen=True)
class Fit:
    failures: int
    hours: float
    rate: float
    """The constant rate. With no failure it is ½/hours, as 0 would promise too much."""
    weibull: Weibull | None
    """It is given wherever it can be fitted, also if a constant rate fits too."""
    verdict: Verdict
    is_bounded: bool
    """False where the likelihood has no peak, as when every life was found failed at its first check."""

    @property
    def shows_ageing(self) -> bool:
        return self.verdict in (Verdict.WEARS_OUT, Verdict.EARLY_FAILURES)

    @property
    def rate_interval(self) -> tuple[float, float]:
        """The chi-square interval for a Poisson count."""
        from scipy import special

        tail, hours = (1 - CONFIDENCE) / 2, (self.failures or JEFFREYS_FAILURES) / self.rate
        low = special.gammaincinv(self.failures, tail) if self.failures else 0.0
        return float(low / hours), float(special.gammainccinv(self.failures + 1, tail) / hours)


def fit(lives: Lives, is_dated: Mask) -> Fit:
    """All the lives count for the constant rate, but only those whose true ages are known count for the Weibull."""
    failures, hours, dated = lives.failures, lives.hours, lives.take(is_dated)
    rate, is_bounded = JEFFREYS_FAILURES / hours, True
    if failures:
        likelihood = Likelihood(lives)
        level = likelihood.best_level(1.0)
        rate = math.exp(level) / likelihood.oldest
        is_bounded = likelihood.has_peak_at(1.0, level)
    if dated.failures < FAILURES_FOR_A_SHAPE:
        verdict = Verdict.FEW_FAILURES if failures < FAILURES_FOR_A_SHAPE else Verdict.AGES_UNKNOWN
        return Fit(failures, hours, rate, None, verdict, is_bounded)
    if (weibull := _weibull(dated)) is None:
        verdict = Verdict.AGES_ALIKE
    elif weibull.p_value > 1 - CONFIDENCE:
        verdict = Verdict.NO_TREND
    else:
        verdict = Verdict.WEARS_OUT if weibull.shape > 1 else Verdict.EARLY_FAILURES
    return Fit(failures, hours, rate, weibull, verdict, is_bounded)


def _weibull(lives: Lives) -> Weibull | None:
    """None where the lives do not tell the shape, as when all were inspected at one age."""
    from scipy.optimize import minimize_scalar

    likelihood = Likelihood(lives)

    def profile(log_shape: float) -> float:
        return float(likelihood.log_of(math.exp(log_shape), likelihood.best_level(math.exp(log_shape))))

    low, high = math.log(SHAPE_MIN), math.log(SHAPE_MAX)
    best = minimize_scalar(lambda x: -profile(x), bounds=(low, high), method="bounded", options={"xatol": _TOLERANCE}).x
    peak = profile(best)
    curvature = (2 * peak - profile(best - _STEP) - profile(best + _STEP)) / _STEP**2
    if not low + _STEP < best < high - _STEP or not curvature > _SHAPE_ERROR_MAX**-2:
        return None
    shape = math.exp(best)
    below, level, above = (likelihood.best_level(shape * (1 + step)) for step in (-_STEP, 0.0, _STEP))
    return Weibull(
        shape=shape,
        scale=likelihood.oldest * math.exp(-level / shape),
        log_likelihood=peak,
        p_value=math.erfc(math.sqrt(max(peak - profile(0.0), 0.0))),  # twice that gain is chi-square, of one degree
        failures=lives.failures,
        shape_error=curvature**-0.5,
        pivot_age=likelihood.oldest * math.exp((below - above) / (2 * _STEP * shape)),
    )


def observed_failed_share(lives: Lives) -> tuple[Floats, Floats]:
    """The ages at which failures were found, and the share failed by each, with no law assumed (Turnbull, 1976).

        share_k = 1 − Π_(j ≤ k) (1 − h_j)        h_j = failures since the age before / lives at risk

    A hidden failure is shared among the ages at which it may have happened, in proportion to their probabilities, and
    the h_j are found anew until they settle. Where no failure was hidden, this is the estimate of Kaplan and Meier.
    """
    ages = np.unique(lives.age[lives.failed])
    ages = ages[np.unique(np.linspace(0, len(ages) - 1, _POINTS_MAX).round().astype(int))]
    entered, passed, last = (np.searchsorted(ages, own, side="right") for own in (lives.entry, lives.sound, lives.age))
    last = np.where(lives.failed, np.searchsorted(ages, lives.age) + 1, last)
    passed = np.where(lives.failed, np.minimum(passed, last - 1), last)
    kinds, kind = np.unique(
        [np.minimum(entered, passed), passed, last, lives.failed, lives.miss], axis=1, return_inverse=True
    )
    (entered, passed, last, failed, miss), copies = kinds[:, :, None], np.bincount(kind.ravel(), lives.copies)
    point = np.arange(len(ages))
    is_watched = (point >= entered) & (point < last)
    is_possible = is_watched * np.where(point >= passed, 1.0, miss)
    hazard = np.full(len(ages), 0.5 / len(ages))
    for _ in range(_SHARING_ROUNDS_MAX):
        survives = np.cumprod(np.hstack([np.ones(entered.shape), 1 - hazard * is_watched]), axis=1)
        fails, outlives = is_possible * survives[:, :-1] * hazard, (1 - failed) * survives[:, -1:]
        likelihood = np.maximum(fails.sum(axis=1, keepdims=True) + outlives, DIVISOR_MIN)
        at_risk = is_watched * (np.cumsum(fails[:, ::-1], axis=1)[:, ::-1] + outlives)
        before = hazard
        hazard = copies @ (fails / likelihood) / np.maximum(copies @ (at_risk / likelihood), DIVISOR_MIN)
        if np.abs(hazard - before).max() < _SHARING_TOLERANCE:
            break
    return ages, 1 - np.cumprod(1 - hazard)
