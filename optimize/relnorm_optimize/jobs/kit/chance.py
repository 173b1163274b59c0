"""The chance that a kit meets its goal at the true rates, where the rates are only estimates.

The parts' rates are independent, and the goal limits sums over the parts. So each part's term is computed at a few
quantiles of its rate, and a draw of all the rates only has to interpolate those terms and add them up.
"""

from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import BATCH_ENTRIES, Floats, Ints
from relnorm_formulations.kit.classes import Classes
from relnorm_formulations.kit.options import floor_risks
from relnorm_formulations.kit.stock import Stock
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Goal
from relnorm_formulations.reliability.probability import RISK_CAP
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_formulations.schema.rates import rate_factors
from relnorm_optimize.outcome import Outcome

_LOWEST_SCORE, _HIGHEST_SCORE = -3.5, 5.0
_SCORES_MIN, _SCORES_MAX, _TERMS = 6, 69, 60_000
"""A long list gets fewer quantiles, so that parts × quantiles stays near the last figure."""
_DRAWS_MIN, _DRAWS_MAX, _RATES_DRAWN = 100, 10_000, 3_000_000
_DECIMALS = 2


class _Terms(NamedTuple):
    """Each is [part] or [score, part], or after a draw [draw, part]."""

    rate: Floats
    weighed_loss: Floats
    """The loss; for a measure that is a mean over demands, times the sum of all the rates."""
    risk: Floats


def add_chance(outcome: Outcome, stock: Stock, classes: Classes, quantity: Ints, goal: Goal) -> None:
    """`stock` is not averaged. Floors alone are not one goal but many, so theirs is the chance for a part."""
    problem = stock.problem
    if not problem.may_be_uncertain:
        return
    is_uncertain = problem.column("uncertain") > 0
    floors = floor_risks(problem)
    has_totals, is_floored = "risk" in goal.limits or bool(classes.limits), floors < RISK_CAP
    if not is_uncertain.any() or not (has_totals or is_floored.any()):
        return
    count, stock = len(quantity), stock.with_ways_fixed(quantity)
    scores = np.linspace(_LOWEST_SCORE, _HIGHEST_SCORE, np.clip(_TERMS // count, _SCORES_MIN, _SCORES_MAX))
    factors = rate_factors(stock.parts, scores[:, None])
    at_scores = [_terms(stock.at_rates(own, is_uncertain), quantity) for own in factors]
    logs = _Terms(*np.log(np.maximum(np.array(at_scores).swapaxes(0, 1), DIVISOR_MIN)))

    rng, met, floors_kept = np.random.default_rng(0), [], []
    by_name = np.argsort(np.argsort(problem.names))  # so that the order of the rows changes nothing
    draws, at_once = np.clip(_RATES_DRAWN // count, _DRAWS_MIN, _DRAWS_MAX), max(BATCH_ENTRIES // count, 1)
    for done in range(0, draws, at_once):
        drawn = _interpolated(logs, scores, rng.standard_normal((min(at_once, draws - done), count))[:, by_name])
        keeps_floor = keeps(drawn.risk[:, is_floored], floors[is_floored])
        met.append(_keeps_totals(drawn, stock, classes, goal) & keeps_floor.all(axis=1))
        floors_kept.append(keeps_floor.sum(axis=1))
    if has_totals:
        outcome.summary["chance_met"] = round(np.concatenate(met).mean(), _DECIMALS)
    if is_floored.any():
        outcome.summary["floor_chance"] = round(np.concatenate(floors_kept).mean() / is_floored.sum(), _DECIMALS)


def _is_mean_over_demands(stock: Stock) -> bool:
    return stock.measure in ("fill_rate", "delay")


def _terms(stock: Stock, quantity: Ints) -> _Terms:
    loss = stock.loss(stock.everything, quantity)
    risk = loss if stock.multiplies else stock.risk(stock.everything, quantity)
    weights = stock.weights_by(stock.problem.fill_by)
    return _Terms(weights, loss * weights.sum() if _is_mean_over_demands(stock) else loss, risk)


def _interpolated(logs: _Terms, scores: Floats, drawn: Floats) -> _Terms:
    """Linear in the logarithm of each term."""
    place = (np.clip(drawn, scores[0], scores[-1]) - scores[0]) / (scores[1] - scores[0])
    below = np.minimum(place.astype(np.int64), len(scores) - 2)
    share, at = place - below, below * drawn.shape[1] + np.arange(drawn.shape[1])
    return _Terms(*(np.exp(own.take(at) + share * np.diff(own, axis=0).take(at)) for own in logs))


def _keeps_totals(drawn: _Terms, stock: Stock, classes: Classes, goal: Goal) -> np.ndarray:
    """For each draw, whether the whole and every class keep their limits."""

    def total(members: np.ndarray | slice) -> Floats:
        loss = drawn.weighed_loss[:, members].sum(axis=1)
        return loss / drawn.rate[:, members].sum(axis=1) if _is_mean_over_demands(stock) else loss

    is_kept = keeps(total(slice(None)), goal.limits.get("risk", np.inf))
    for number, limit in enumerate(classes.limits.values()):
        members = classes.of_part == number
        is_kept &= keeps(total(members) if classes.goes_by_loss else drawn.risk[:, members].sum(axis=1), limit)
    return is_kept
