"""Good places on many curves at once, for a given choice of options. The result is only a candidate.

At the best design, each curve's last unit of money removes the same risk:

    −d cost_i / d q_i = price · ∂risk / ∂q_i

Each pass holds the slopes of the risk fixed, finds the price at which these places just keep the limit, and moves
most of the way to them.
"""

import math
from collections.abc import Callable

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.models.options import Goal
from relnorm_formulations.models.space import HIGHEST_FIGURE, Point, Space
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_optimize.control import Control

_PLACES = 1025
"""Each curve is tabulated at so many places."""
_LOG_MAX = 700.0
_PASSES_MAX, _SETTLED = 200, 1e-5
_STEP, _LEAST_STEP = 0.7, 0.1
_BISECTIONS, _SECANTS = 50, 12
_AT_AN_END, _ON_THE_LIMIT = 0.01, 1e-13
_SHIFTS = (1e-5, 1e-3, 0.1, 100.0)
"""The last move, which brings the design exactly onto its limit, is looked for within each of these in turn."""


def can_balance(goal: Goal) -> bool:
    return {"cost", "risk"} <= set(goal.columns) and goal.minimise in ("cost", "risk")


class _Tables:
    """The curves of a design, as [curve, step]. A position is a step from the best place, and may be a fraction."""

    def __init__(self, space: Space, point: Point) -> None:
        self.items = [item for item, _ in space.on_curves(point)]
        self.low, self.high = np.array([curve.span for _, curve in space.on_curves(point)]).T
        figures = [curve.at(np.linspace(*curve.span, _PLACES)) for _, curve in space.on_curves(point)]
        self.log_cost, self.log_failure = (
            np.log(np.clip([own[name] for own in figures], DIVISOR_MIN, HIGHEST_FIGURE)) for name in ("cost", "failure")
        )
        cost_slope, failure_slope = -np.gradient(self.log_cost, axis=1), np.gradient(self.log_failure, axis=1)
        log_ratio = np.log(np.maximum(cost_slope, DIVISOR_MIN)) - np.log(np.maximum(failure_slope, DIVISOR_MIN))
        steepness = np.clip(self.log_cost - self.log_failure + log_ratio, -_LOG_MAX, _LOG_MAX)  # ln(−d cost / d q)
        # Every curve's row is raised above the last, so that one interpolation serves them all.
        self.offset = 3 * _LOG_MAX * np.arange(len(self.items))
        self.flatness = -np.maximum.accumulate(steepness[:, ::-1], axis=1)[:, ::-1]
        self._keys = (self.flatness + self.offset[:, None]).ravel()
        self._steps = np.arange(self._keys.size, dtype=float)
        self._first = _PLACES * np.arange(len(self.items))

    def position_at(self, log_slope: Floats) -> Floats:
        """Where each curve has this ln(−d cost / d q)."""
        flatness = np.clip(-log_slope, self.flatness[:, 0], self.flatness[:, -1])
        return np.clip(np.interp(flatness + self.offset, self._keys, self._steps) - self._first, 0, _PLACES - 1)

    def at(self, table: Floats, position: Floats) -> Floats:
        return np.exp(np.interp(position + self._first, self._steps, table.ravel()))

    def places(self, position: Floats) -> Floats:
        return self.high - (self.high - self.low) * (1 - position / (_PLACES - 1))


def balanced(space: Space, point: Point, goal: Goal, control: Control) -> Point:
    tables, figures = _Tables(space, point), space.figures(point)
    items, failure = tables.items, figures["failure"].copy()
    other_costs = np.delete(figures["cost"], items).sum()
    position, step, last_move = np.full(len(items), _PLACES - 1.0), _STEP, np.zeros(len(items))
    for _ in range(_PASSES_MAX):
        failure[items] = tables.at(tables.log_failure, position)
        risk, slopes = space.structure.risk_and_slopes(failure)
        log_slopes = np.log(np.maximum(slopes[items], DIVISOR_MIN))
        low, high = -_LOG_MAX, _LOG_MAX
        for _ in range(_BISECTIONS):
            wanted = tables.position_at((low + high) / 2 + log_slopes)
            if goal.minimise == "cost":
                change = slopes[items] @ (tables.at(tables.log_failure, wanted) - failure[items])
                is_too_cheap = risk + change > goal.limits["risk"]
            else:
                is_too_cheap = other_costs + tables.at(tables.log_cost, wanted).sum() < goal.limits["cost"]
            low, high = ((low + high) / 2, high) if is_too_cheap else (low, (low + high) / 2)
        move = tables.places(wanted) - tables.places(position)
        if move @ last_move < -0.5 * last_move @ last_move:  # it swings to and fro
            step = max(step * _STEP, _LEAST_STEP)
        position, last_move = position + step * (wanted - position), move
        if np.abs(move).max() < _SETTLED or control.stopped:
            break
    return _on_the_limit(space, point, goal, tables, position)


def _on_the_limit(space: Space, point: Point, goal: Goal, tables: _Tables, position: Floats) -> Point:
    """All the curves that are not at an end move together, until their exact figures just keep the limit."""
    limited, sparing = ("risk", -1) if goal.minimise == "cost" else ("cost", 1)
    is_free = np.minimum(position, _PLACES - 1 - position) > _AT_AN_END
    start = tables.places(np.where(is_free, position, np.round(position)))

    def moved(shift: float) -> Point:
        places = point.places.copy()
        moves = is_free | (shift == _SHIFTS[-1])
        places[tables.items] = np.clip(start + sparing * shift * moves, tables.low, tables.high)
        return Point(point.picks, places)

    def excess(shift: float) -> float:
        total = space.totals(space.figures(moved(shift)), goal)[limited]
        return math.log(max(total, DIVISOR_MIN)) - math.log(max(goal.limits[limited], DIVISOR_MIN))

    at_start = excess(0.0)
    for far in _SHIFTS if at_start > 0 else [-shift for shift in _SHIFTS]:
        if ((at_far := excess(far)) > 0) != (at_start > 0):
            return moved(_last_within(excess, (0.0, at_start), (far, at_far)))
    return moved(0.0)


def _last_within(excess: Callable[[float], float], *ends: tuple[float, float]) -> float:
    """By secants, from two shifts with their excesses. Each shift that is kept has none."""
    (good, at_good), (bad, at_bad) = sorted(ends, key=lambda end: end[1])
    for _ in range(_SECANTS):
        trial = good + (bad - good) * at_good / (at_good - at_bad)
        if (found := excess(trial)) > 0:
            bad, at_bad, at_good = trial, found, at_good / 2  # halving the far end keeps it from sticking
        elif found > -_ON_THE_LIMIT:
            return trial
        else:
            good, at_good, at_bad = trial, found, at_bad / 2
    return good
