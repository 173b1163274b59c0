"""The designs that a structured search has found, and the ways to find better ones. Each is checked exactly."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from relnorm_formulations.limits import greatest_total
from relnorm_formulations.models.options import Goal
from relnorm_formulations.models.space import Point, Space
from relnorm_formulations.reliability.named_risks import RISKS
from relnorm_optimize.algorithms.structured.balance import balanced, can_balance
from relnorm_optimize.algorithms.structured.greedy import Greedy
from relnorm_optimize.algorithms.structured.local_search import local_search, on_the_limit, to_the_last_digit
from relnorm_optimize.control import Control

_MANY_CURVES = 40
"""With more curves than this, the local search is slow, and their places are balanced instead."""
_CURVES_BISECTED = 12


class Candidates:
    def __init__(self, space: Space, goal: Goal, control: Control) -> None:
        self.space, self.goal, self.control = space, goal, control
        self.best: Point | None = None
        self.value = math.inf
        self._fruitless_visits = Counter[bytes]()
        self._balances = len(space.curves) > _MANY_CURVES and can_balance(goal)
        self._balances &= goal.minimise == "cost" or not goal.named_limits

    def offer(self, point: Point) -> float | None:
        """Keep a design if it is the best yet. Returns its value, or None if it breaks a limit."""
        totals = self.space.totals(self.space.figures(point), self.goal)
        if self.goal.broken_by(totals):
            return None
        if (value := totals[self.goal.minimise]) < self.value:
            self.best, self.value = point, value
        return value

    def extremes(self) -> Iterator[Point]:
        """Offers the most frugal options and the safest ones, and gives a design in the midst of each."""
        options = self.space.options
        resources = [options[name] for name in self.goal.columns if name not in RISKS]
        use = sum((values / (values.max() or 1.0) for values in resources), np.zeros(len(options)))
        for picks in (options.best(use, options["failure"]), options.best(options["failure"], use)):
            low, high = self.space.spans(picks)
            self.offer(Point(picks, low))
            self.offer(Point(picks, high))
            yield Point(picks, np.maximum(high - 1, (low + high) / 2))

    def mend(self, point: Point) -> None:
        """Offer a design near one that has no curves."""
        if "risk" in self.goal.columns and not self.space.curves:
            greedy = Greedy(self.space.structure, self.space.options, self.goal, self.control)
            self.offer(Point(greedy.mended(greedy.design(point.picks)).picks, point.places))

    def local_optimum(self, point: Point) -> tuple[Point, float] | None:
        """With the same options, and its value. It is slow, so while it brings nothing it is sought ever less."""
        options, value_before = point.picks.tobytes(), self.value
        self._fruitless_visits[options] += 1
        if self._fruitless_visits[options].bit_count() > 1:  # it is sought on the visits 1, 2, 4, 8, …
            return None
        trials: Iterable[Point] = local_search(self.space, point, self.goal, self.control)
        if self._balances:
            trials = [balanced(self.space, point, self.goal, self.control)]
        found = next(((trial, value) for trial in trials if (value := self.offer(trial)) is not None), None)
        if self.value < value_before * (1 - self.control.gap / 10):
            self._fruitless_visits[options] = 0
        return found

    def aim_at(self, risk: float) -> None:
        """Look for a design of this risk, where a budget and a named risk's limit leave only a sliver of designs.

        The two limits are then all but parallel, and a search for the least risk between them gets nowhere. The search
        for the least cost at a given risk has no such trouble.
        """
        if not self.best or not 0 < len(self.space.on_curves(self.best)) <= _CURVES_BISECTED:
            return
        named = {name: greatest_total(limit) for name, limit in self.goal.named_limits.items()}
        cheapest = to_the_last_digit(self.space, self.best, Goal("cost", named | {"risk": risk}), self.control)
        for moved in on_the_limit(self.space, cheapest, named):
            self.offer(moved)

    def is_out_of_reach(self, point: Point) -> bool:
        """Whether no design with these options keeps the limits. That is known only for a design of one curve.

        Its cheapest place that keeps the other limits is found to the last digit, and must be within the budget.
        """
        if len(self.space.on_curves(point)) != 1:
            return False
        others = {name: greatest_total(limit) for name, limit in self.goal.limits.items() if name != "cost"}
        values = [self.offer(moved) for moved in on_the_limit(self.space, point, others)]
        return bool(values) and all(value is None for value in values)

    def use_up_limits(self, point: Point) -> None:
        """Where the last digits of a limit decide, a local search stops short of it. Bisection does not."""
        allowed = {name: greatest_total(limit) for name, limit in self.goal.limits.items()}
        for start in (self.best, point):
            if allowed and start and len(self.space.on_curves(start)) <= _CURVES_BISECTED:
                for limits in (self.goal.limits, allowed):
                    for moved in on_the_limit(self.space, start, limits):
                        self.offer(moved)
