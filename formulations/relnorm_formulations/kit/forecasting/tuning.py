"""Tunes a forecast on the list's own past. The end of the history is hidden, forecast from the rest, and compared.

1. The half-life and the `Tuning` are those under which the hidden demand was likeliest.
2. A stock depends on the upper tail alone. So the level and the surges are then moved until stocks for 0.9, 0.95 and
   0.99 would have covered those shares of the parts.

Both steps are drawn toward the defaults, so a short list or a short history keeps them.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

from relnorm_formulations.arrays import Floats
from relnorm_formulations.kit.forecasting.forecast import Evidence, Handbook, Tuning, evidence_of, forecast_of
from relnorm_formulations.kit.forecasting.history import History
from relnorm_formulations.kit.forecasting.predictive import Forecast
from relnorm_formulations.reliability.demand import exceeds, point_probability

_YEAR = 8760.0
_HALF_LIVES = (2 * _YEAR, _YEAR, _YEAR / 2, math.inf)
"""The first is the default."""
_CLEARLY_LIKELIER = 2.0
"""Another half-life must gain this much in log-likelihood."""
_FITS = 2
"""The half-life is chosen again once the other figures are fitted."""
_DOUBT = Tuning(level=0.1, unused_level=0.05, drift=1.5, pull=1.0, spread=0.3, surge=1.5, size_doubt=1.0)
"""The standard deviation of each figure about its default, before the list is seen."""
_DOUBTS_MAX = 4.0
"""No figure moves further from its default, in those deviations."""
_TAIL_DOUBT = np.array([0.2, 0.7])
"""The same for the second step: of the level, and of the surges."""
_LEVELS = np.array([0.9, 0.95, 0.99])
_BLUR = 0.1
"""A part counts as covered by degrees within this share of 1 − level, which keeps the second step smooth."""
_TRIALS_MAX, _OLDER_TRIAL = 3, 0.3
"""So many stretches are hidden, and each counts for this share of the one after it."""
_PERIODS_MIN = 6
_PARTS_MAX, _PARTS_FOR_LIKELIHOOD = 5_000, 2_000
"""A longer list is tuned on an even sample."""
_STRAY = 1e-12
"""No demand counts as less likely than this, so that one wrong figure cannot steer the whole list."""


class _Trial(NamedTuple):
    evidence: Evidence
    hours: float
    demand: Floats
    """What each part then needed."""
    weight: float

    def thinned(self, most: int) -> "_Trial":
        every = slice(None, None, math.ceil(len(self.demand) / most))
        return self._replace(evidence=self.evidence.take(every), demand=self.demand[every])


def tuned_forecast(history: History, handbook: Handbook, horizon: float) -> Forecast:
    """`horizon` is the time that the stock has to cover."""
    sample = _even_sample(history, handbook)
    past, known = history.of_parts(sample), handbook.take(sample)
    half_life, tuning = _HALF_LIVES[0], Tuning()
    trials = {each: _trials(past, known, horizon, each) for each in _HALF_LIVES}
    if trials[half_life]:
        for _ in range(_FITS):
            losses = {each: _loss(own, tuning) for each, own in trials.items()}
            losses[_HALF_LIVES[0]] -= _CLEARLY_LIKELIER
            earlier, half_life = half_life, min(losses, key=losses.__getitem__)
            if half_life != earlier or tuning == Tuning():
                tuning = _likeliest([trial.thinned(_PARTS_FOR_LIKELIHOOD) for trial in trials[half_life]])
        tuning = _true_in_the_tail(trials[half_life], tuning)
    return forecast_of(evidence_of(history, handbook, half_life), tuning)


def _even_sample(history: History, handbook: Handbook) -> np.ndarray:
    """The parts in an order that their figures alone decide, so that the order of the rows changes nothing."""
    demand = np.nan_to_num(history.demand, nan=-1.0)
    fingerprint = (demand * np.sqrt(np.arange(2, demand.shape[1] + 2))).sum(axis=1)
    order = np.lexsort((handbook.deviation, handbook.rate, fingerprint))
    return order[:: math.ceil(len(order) / _PARTS_MAX)]


def _trials(history: History, handbook: Handbook, horizon: float, half_life: float) -> list[_Trial]:
    """Each hides a stretch as long as the horizon, but at most a third of the history, and sees at least half."""
    count, period = len(history.hours), history.hours.max()
    if count < _PERIODS_MIN:
        return []
    length = min(max(round(horizon / period), 1), count // 3)
    stride = max(length, round(_YEAR / 4 / period))
    trials = []
    for number, cut in enumerate(range(count - length, math.ceil(count / 2) - 1, -stride)[:_TRIALS_MAX]):
        hidden = slice(cut, cut + length)
        demand = history.demand[:, hidden].sum(axis=1)
        if (is_seen := ~np.isnan(demand)).any():
            evidence = evidence_of(history.before(cut), handbook, half_life).take(is_seen)
            trials.append(_Trial(evidence, history.hours[hidden].sum(), np.ceil(demand[is_seen]), _OLDER_TRIAL**number))
    total = sum(trial.weight for trial in trials)
    return [trial._replace(weight=trial.weight / total) for trial in trials]


def _loss(trials: list[_Trial], tuning: Tuning) -> float:
    """−ln of the likelihood of the hidden demand."""
    loss = 0.0
    for evidence, hours, demand, weight in trials:
        chances = forecast_of(evidence, tuning).over(hours).average(point_probability, np.arange(len(demand)), demand)
        loss -= weight * np.log(chances + _STRAY).sum()
    return loss


def _likeliest(trials: list[_Trial]) -> Tuning:
    def tuning_at(scores: Floats) -> Tuning:
        return Tuning(*(np.array(Tuning()) + scores * np.array(_DOUBT)))

    found = optimize.minimize(
        lambda scores: _loss(trials, tuning_at(scores)) + scores @ scores / 2,
        np.zeros(len(_DOUBT)),
        method="L-BFGS-B",
        bounds=[(-_DOUBTS_MAX, _DOUBTS_MAX)] * len(_DOUBT),
        options={"ftol": 1e-6, "eps": 1e-5, "maxiter": 30},
    )
    return tuning_at(found.x)


def _covered(trial: _Trial, tuning: Tuning) -> Floats:
    """For each level, the share of parts that a stock for exactly that level would have covered.

    A stock is whole, so a demand that straddles the level counts in part (the probability integral transform).
    """
    parts, demand = np.arange(len(trial.demand)), forecast_of(trial.evidence, tuning).over(trial.hours)
    own = demand.average(point_probability, parts, trial.demand)
    below, used = np.zeros(len(parts)), parts[trial.demand > 0]
    below[used] = 1 - demand.average(exceeds, used, trial.demand[used] - 1)
    blur = _BLUR * (1 - _LEVELS[:, None])
    return np.clip((_LEVELS[:, None] - below + blur) / (own + 2 * blur), 0, 1).mean(axis=1)


def _true_in_the_tail(trials: list[_Trial], tuning: Tuning) -> Tuning:
    def tuning_at(scores: Floats) -> Tuning:
        level, surge = scores * _TAIL_DOUBT
        return tuning._replace(
            level=tuning.level + level, surge=tuning.surge + surge, size_doubt=tuning.size_doubt + surge
        )

    def misfit(scores: Floats) -> Floats:
        covered = sum(trial.weight * _covered(trial, tuning_at(scores)) for trial in trials)
        standard_error = np.sqrt(_LEVELS * (1 - _LEVELS) / len(trials[0].demand))
        return np.append((covered - _LEVELS) / standard_error, scores)

    found = optimize.least_squares(misfit, np.zeros(2), bounds=(-_DOUBTS_MAX, _DOUBTS_MAX), ftol=1e-2, max_nfev=8)
    return tuning_at(found.x)
