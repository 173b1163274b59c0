"""Good places on many curves at once, for a given choice of options. The result is only a candidate.

At the best design, each curve's last unit of money removes the same risk. With u_i = −ln R_i:

    −d cost_i / d u_i = price · Σ_k weight_k · ∂(risk_k / limit_k) / ∂u_i

Each pass holds the slopes of the risks fixed, finds the price at which these places just keep the weighted limits, and
moves most of the way to them. A limit that is then broken gains weight, and one that has room loses it.
"""

import functools
from collections.abc import Callable

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.models.options import Goal
from relnorm_formulations.models.space import HIGHEST_FIGURE, Point, Space
from relnorm_formulations.reliability.named_risks import FAILURES, RISKS
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_formulations.roots import last_good, last_within
from relnorm_optimize.control import Control

_PLACES, _FEW_CURVES, _FEWER_PLACES = 1025, 1_000, 257
"""Each curve is tabulated at so many places, and at fewer in a large system."""
_PASSES_MIN = 12
"""So many are made even after the time limit, as the first few leave a design that is far too dear."""
_LOG_MAX = 700.0
_PASSES_MAX, _SETTLED = 200, 1e-5
_STEP, _LEAST_STEP = 0.7, 0.1
_NEAR = 1e-2
"""The change of place over which a slope is taken."""
_KEPT, _LEAST_WEIGHT, _PACES, _PACE_CHANGES = 1e-7, 1e-9, (0.5, 1e3), (1.2, 0.5)
_LEAST_REACH, _WIDENING, _PRICE_PRECISION = 1e-7, 4, 1e-3
_CURVES_AT_ONCE = 50
_AT_AN_END, _ON_THE_LIMIT = 0.01, 1e-13
_SHIFTS = (1e-5, 1e-3, 0.1, 100.0)
"""The last move, which brings the design exactly onto its limit, is looked for within each of these in turn."""


def can_balance(goal: Goal) -> bool:
    """It is the least cost for some risks, or the least risk within a budget."""
    if goal.minimise == "cost":
        return any(name in RISKS for name in goal.limits)
    return goal.minimise == "risk" and "cost" in goal.limits


class _Tables:
    """The curves of a design, as [curve, step]. A position is a step from the best place, and may be a fraction."""

    def __init__(self, space: Space, point: Point) -> None:
        self.items = np.flatnonzero(space.is_curve[point.picks])
        self.size = _PLACES if len(self.items) <= _FEW_CURVES else _FEWER_PLACES
        self.low, self.high = space.spans(point.picks[self.items])
        self.log_cost, self.flatness = np.empty((2, len(self.items), self.size))
        for first in range(0, len(self.items), _CURVES_AT_ONCE):
            self._tabulate(space, point, slice(first, first + _CURVES_AT_ONCE))
        # Every curve's row is raised above the last, so that one search serves them all.
        self.offset = 3 * _LOG_MAX * np.arange(len(self.items))
        self._keys = (self.flatness + self.offset[:, None]).ravel()
        self._first = self.size * np.arange(len(self.items))

    def _tabulate(self, space: Space, point: Point, curves: slice) -> None:
        places = self.low[curves, None] + (self.high - self.low)[curves, None] * np.linspace(0, 1, self.size)
        places[:, -1] = self.high[curves]
        cost = space.curves_at(point.picks[self.items[curves]], places)["cost"]
        self.log_cost[curves] = log_cost = np.log(np.clip(cost, DIVISOR_MIN, HIGHEST_FIGURE))
        slope = -np.gradient(log_cost, axis=1) / np.maximum(np.gradient(places, axis=1), DIVISOR_MIN**0.5)
        steepness = log_cost - places + np.log(np.maximum(slope, DIVISOR_MIN))  # ln(−d cost / d u)
        steepness = np.clip(steepness, -_LOG_MAX, _LOG_MAX)
        self.flatness[curves] = -np.maximum.accumulate(steepness[:, ::-1], axis=1)[:, ::-1]

    def position_at(self, log_slope: Floats) -> Floats:
        """Where each curve has this ln(−d cost / d u)."""
        flatness = np.clip(-log_slope, self.flatness[:, 0], self.flatness[:, -1])
        key = flatness + self.offset
        step = np.minimum(np.searchsorted(self._keys, key, side="right") - 1 - self._first, self.size - 2)
        before, after = self._keys[self._first + step], self._keys[self._first + step + 1]
        return step + np.divide(key - before, after - before, np.ones(len(key)), where=after > key)

    def at(self, table: Floats, position: Floats) -> Floats:
        step = np.clip(position.astype(np.int64), 0, self.size - 2)
        before, after = table.ravel()[self._first + step], table.ravel()[self._first + step + 1]
        return np.exp(before + (after - before) * (position - step))

    def positions(self, places: Floats) -> Floats:
        width = np.maximum(self.high - self.low, DIVISOR_MIN)
        return (self.size - 1) * (1 - np.clip(self.high - places, 0, width) / width)

    def places(self, position: Floats) -> Floats:
        return self.high - (self.high - self.low) * (1 - position / (self.size - 1))


def balanced(space: Space, point: Point, goal: Goal, control: Control) -> Point:
    tables, figures = _Tables(space, point), space.figures(point)
    items, other_costs = tables.items, np.delete(figures["cost"], tables.items).sum()
    limits = {name: max(limit, DIVISOR_MIN) for name, limit in goal.limits.items() if name in RISKS}
    limits = limits if goal.minimise == "cost" else {"risk": 1.0}
    position, step, last_move = tables.positions(point.places[items]), _STEP, np.zeros(len(items))
    log_price, reach, weights = 0.0, _LOG_MAX, _Weights(len(limits))

    def used_at(wanted: Floats) -> Floats:
        """The share of each limit, by the slopes."""
        return used + slopes @ (np.exp(tables.places(wanted)) - np.exp(places))

    def is_too_cheap(log_price: float) -> bool:
        wanted = tables.position_at(log_price + log_slopes)
        if goal.minimise == "cost":
            return bool(weights.values @ used_at(wanted) > 1)
        return other_costs + tables.at(tables.log_cost, wanted).sum() < goal.limits["cost"]

    for passes in range(1, _PASSES_MAX * len(limits) + 1):
        places = tables.places(position)
        used, slopes = _risks_and_slopes(space, point, figures, tables, places, limits)
        log_slopes = np.log(np.maximum(weights.values @ slopes, DIVISOR_MIN))
        last_price, log_price = log_price, _least_price(is_too_cheap, log_price, reach)
        reach = max(abs(log_price - last_price), _LEAST_REACH)
        wanted = tables.position_at(log_price + log_slopes)
        move, excess = tables.places(wanted) - places, weights.shift(used_at(wanted))
        if move @ last_move < -0.5 * last_move @ last_move:  # it swings to and fro
            step = max(step * _STEP, _LEAST_STEP)
        position, last_move = position + step * (wanted - position), move
        if (np.abs(move).max() < _SETTLED and excess < _KEPT) or (control.stopped and passes >= _PASSES_MIN):
            break
    limited = list(limits) if goal.minimise == "cost" else ["cost"]
    return _on_the_limit(space, point, goal, limited, tables, position)


def _risks_and_slopes(
    space: Space, point: Point, figures: dict[str, Floats], tables: _Tables, places: Floats, limits: dict[str, float]
) -> tuple[Floats, Floats]:
    """As shares of their limits: each risk, and its slopes in the u of the curves, as [risk, curve]."""
    items = tables.items
    near = np.clip(places[:, None] + [0, -_NEAR, _NEAR], tables.low[:, None], tables.high[:, None])
    on_curves, width = (
        space.curves_at(point.picks[items], near),
        np.maximum(np.diff(np.exp(near[:, 1:]))[:, 0], DIVISOR_MIN),
    )
    risks, slopes = [], []
    for name, limit in limits.items():
        column = FAILURES.get(name, name)
        figures[column][items], below, above = on_curves[column].T
        of_structure = (
            space.structure.risk_and_slopes if name in FAILURES else lambda own: (own.sum(), np.ones(len(own)))
        )
        risk, by_item = of_structure(figures[column])
        risks.append(risk / limit)
        slopes.append(by_item[items] * (above - below) / width / limit)
    return np.array(risks), np.array(slopes)


class _Weights:
    """Of the limits; they add up to 1. Each moves the faster, the longer its limit stays on one side."""

    def __init__(self, count: int) -> None:
        self.values, self._pace, self._last = np.full(count, 1 / count), np.ones(count), np.zeros(count)

    def shift(self, used: Floats) -> float:
        """Returns the share by which the most used limit is above the weighted mean."""
        used = np.maximum(used, _LEAST_WEIGHT)
        excess = np.log(used / (self.values @ used))
        self._pace = np.clip(self._pace * np.where(excess * self._last > 0, *_PACE_CHANGES), *_PACES)
        self.values = np.maximum(self.values * np.exp(np.clip(self._pace * excess, -1, 1)), _LEAST_WEIGHT)
        self.values, self._last = self.values / self.values.sum(), excess
        return float(excess.max())


def _least_price(is_too_cheap: Callable[[float], bool], near: float, reach: float) -> float:
    """Its logarithm, by bisection. It is first looked for within `reach` of the last, and found to a share of that."""
    low, high = near - reach, near + reach
    while low > -_LOG_MAX and not is_too_cheap(low):
        low, high = low - _WIDENING * (high - low), low
    while high < _LOG_MAX and is_too_cheap(high):
        low, high = high, high + _WIDENING * (high - low)
    found = last_good(lambda middle: not is_too_cheap(middle), high, low, _PRICE_PRECISION * min(reach, 1.0))
    # Where no price keeps the limit, or any does, it would otherwise run further away with each pass.
    return min(max(found, -2 * _LOG_MAX), 2 * _LOG_MAX)


def _on_the_limit(
    space: Space, point: Point, goal: Goal, limited: list[str], tables: _Tables, position: Floats
) -> Point:
    """All the curves that are not at an end move together, until their exact figures just keep the limits."""
    sparing = -1 if goal.minimise == "cost" else 1
    is_free = np.minimum(position, tables.size - 1 - position) > _AT_AN_END
    start = tables.places(np.where(is_free, position, np.round(position)))

    def moved(shift: float) -> Point:
        places = point.places.copy()
        moves = is_free | (shift == _SHIFTS[-1])
        places[tables.items] = np.clip(start + sparing * shift * moves, tables.low, tables.high)
        return Point(point.picks, places)

    @functools.cache
    def excess(shift: float) -> float:
        totals = space.totals(space.figures(moved(shift)), goal)
        logs = np.log(np.maximum([[totals[name], goal.limits[name]] for name in limited], DIVISOR_MIN))
        return float(np.max(logs[:, 0] - logs[:, 1]))

    is_beyond = excess(0.0) > 0
    for far in _SHIFTS if is_beyond else [-shift for shift in _SHIFTS]:
        if (excess(far) > 0) != is_beyond:
            within, beyond = (far, 0.0) if is_beyond else (0.0, far)
            return moved(last_within(excess, within, beyond, _ON_THE_LIMIT, first=(far, 0.0)))
    return moved(0.0)
