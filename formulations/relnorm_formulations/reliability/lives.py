"""A constant rate and a Weibull law, fitted to recorded lives by maximum likelihood."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from relnorm_formulations.arrays import Floats, Mask, Numbers
from relnorm_formulations.reliability.ageing import Law
from relnorm_formulations.reliability.likelihood import Likelihood, Lives
from relnorm_formulations.reliability.probability import JEFFREYS_FAILURES, gamma_factor
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN

CONFIDENCE = 0.95
"""Of the two-sided intervals, and of the test that takes a Weibull law."""
FAILURES_FOR_A_SHAPE = 5
SHAPE_MIN, SHAPE_MAX = 0.05, 100.0
_Z = 1.959963984540054
"""The normal score of that confidence."""
_TOLERANCE, _STEP = 1e-9, 1e-2
"""In the logarithm of the shape. The step is that of its finite differences."""
_SHAPE_ERROR_MAX = 2.0
"""With a greater standard error of ln shape, the interval spans the whole range of shapes."""
_BINS = 60


class Verdict(StrEnum):
    """Why a law was taken. The last two are the reasons for a Weibull."""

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
    """It is given wherever it can be fitted, also if it is not taken."""
    verdict: Verdict
    is_bounded: bool
    """False where the likelihood has no peak, as when every life was found failed at its first check."""

    @property
    def weibull_taken(self) -> Weibull | None:
        return self.weibull if self.verdict in (Verdict.WEARS_OUT, Verdict.EARLY_FAILURES) else None

    @property
    def rate_interval(self) -> tuple[float, float]:
        """The chi-square interval for a Poisson count."""
        from scipy import special

        tail, hours = (1 - CONFIDENCE) / 2, (self.failures or JEFFREYS_FAILURES) / self.rate
        low = special.gammaincinv(self.failures, tail) if self.failures else 0.0
        return float(low / hours), float(special.gammainccinv(self.failures + 1, tail) / hours)

    def constant_rate_at(self, score: Numbers) -> Numbers:
        """The true rate at a standard normal score: a gamma variable whose mean is the estimate."""
        return self.rate * gamma_factor(self.failures + JEFFREYS_FAILURES, score)

    def law_at(self, score: Numbers, shape_score: Numbers) -> Law:
        """The true law at two independent standard normal scores. The shape is lognormal, and the hazard gamma."""
        if not (weibull := self.weibull_taken):
            return Law(self.constant_rate_at(score), np.ones_like(score))
        shape = np.clip(weibull.shape * np.exp(weibull.shape_error * shape_score), SHAPE_MIN, SHAPE_MAX)
        at_pivot = (weibull.pivot_age / weibull.scale) ** weibull.shape
        at_pivot *= gamma_factor(weibull.failures + JEFFREYS_FAILURES, score)
        return Law(at_pivot ** (1 / shape) / weibull.pivot_age, shape)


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
    """Ages, and the share failed by each, with no law assumed: 1 − exp(−Σ failures/(lives watched)) over short bins.

    A hidden failure is spread evenly over the ages at which it may have happened.
    """
    edges = np.linspace(lives.entry.min(), lives.age.max(), _BINS + 1)
    failures, hours = np.zeros(_BINS), np.zeros(_BINS)
    sound = np.where(lives.failed, lives.sound, lives.age)
    possible = lives.miss * (sound - lives.entry) + lives.age - sound
    is_hidden = lives.failed & (possible > 0)

    def share_failed_by(age: float) -> Floats:
        earlier = lives.miss * (np.clip(age, lives.entry, sound) - lives.entry) + np.clip(age, sound, lives.age) - sound
        return np.where(is_hidden, earlier / np.maximum(possible, DIVISOR_MIN), lives.failed & (lives.age <= age))

    for at in range(_BINS):
        before, after = share_failed_by(edges[at]), share_failed_by(edges[at + 1])
        watched = np.clip(edges[at + 1], lives.entry, lives.age) - np.clip(edges[at], lives.entry, lives.age)
        failures[at] = lives.copies @ (after - before)
        hours[at] = lives.copies @ (watched * (1 - is_hidden * (before + after) / 2))
    hazard = np.cumsum(failures * np.diff(edges) / np.maximum(hours, DIVISOR_MIN))
    return edges[1:][failures > 0], -np.expm1(-hazard[failures > 0])
