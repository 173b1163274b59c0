"""A good choice of options for any structure, found fast. It is only a candidate, and proves nothing.

The system's probability of failure is linear in each item's, so one pass over the diagram tells what every single
change would do. The search buys the change that removes the most risk for its price, and then sells what is not needed.
To improve on that, it forces a few changes at random, mends the design in the same way, and keeps it if it is better.
"""

import math
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask
from relnorm_formulations.limits import greatest_total, keeps
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.reliability.named_risks import FAILURES
from relnorm_formulations.structure.diagram import Structure
from relnorm_optimize.control import Control

# All of these affect only how good the design is, and how soon it is found.
_TINY = 1e-100
"""Stands for a price or a risk of 0 where it divides."""
_ITEMS_PER_CHANGE = 1_000
"""One more change is made in each pass for every so many items, which keeps a long list quick."""
_LATE_PASSES = 300
"""A design may still take so many passes to finish once the time is up."""
_HASTE = 16
"""Each of those passes makes one more change than the last, and one more for so many that the last one made."""
_FORCED_MAX = 4
_NOISE, _WIDE_NOISE = 0.15, 1.5
"""The spread of the random factors on the merits: in mending a design, and in choosing the changes to force."""
_ESCAPE = 0.002
"""A design that is worse than the best by no more than this share is still searched from."""


class Design(NamedTuple):
    picks: Ints
    risk: float
    added: Floats
    """For each option, by what share of itself taking that option would lower the probability of success."""


class Greedy:
    def __init__(self, structure: Structure, options: Options, goal: Goal, control: Control) -> None:
        self.structure, self.options, self.goal, self.control = structure, options, goal, control
        self.allowed_risk = goal.limits.get("risk")
        self.resources = {name: limit for name, limit in goal.limits.items() if name not in FAILURES}
        self.price = self._prices()
        self.dice = np.random.default_rng(0)
        self.at_once = 1 + structure.count // _ITEMS_PER_CHANGE
        self.passes = 0

    def _prices(self) -> Floats:
        """What is minimised; or, where that is the risk, the shares of the limits that an option uses."""
        if self.goal.minimise not in FAILURES:
            return self.options[self.goal.minimise]
        left = self.options.room_left(Goal("risk", self.resources))
        return sum((self.options[name] / max(left[name], _TINY) for name in left), np.zeros(len(self.options)))

    def design(self, picks: Ints) -> Design:
        self.passes += 1
        risk, slopes = self.structure.risk_and_slopes(self.options["failure"][picks])
        return Design(picks, risk, self.options.spread(slopes) * self._more(self.options["failure"], picks))

    def value(self, design: Design) -> float:
        """Infinite if it breaks a limit."""
        totals = {name: self.options.total(name, design.picks) for name in self.goal.columns if name not in FAILURES}
        totals["risk"] = design.risk
        is_kept = all(keeps(totals[name], limit) for name, limit in self.goal.limits.items() if name in totals)
        return totals[self.goal.minimise] if is_kept else math.inf

    def _more(self, values: Floats, picks: Ints) -> Floats:
        """Each option's value above that of the option that its item has now."""
        return values - self.options.spread(values[picks])

    def _affordable(self, picks: Ints) -> Mask:
        fits = np.ones(len(self.options), dtype=bool)
        for name, limit in self.resources.items():
            left = greatest_total(limit) - self.options[name][picks].sum()
            fits &= self._more(self.options[name], picks) <= max(left, 0.0)
        return fits

    def _merit_of_buying(self, design: Design, needed: float = math.inf) -> Floats:
        """The risk removed for the price. What is more than needed counts for nothing."""
        return np.minimum(-design.added, needed) / np.maximum(self._more(self.price, design.picks), _TINY)

    def _merit_of_selling(self, design: Design) -> Floats:
        return -self._more(self.price, design.picks) / np.maximum(design.added, _TINY)

    def _changed(self, design: Design, merit: Floats, count: int) -> Design | None:
        """With so many options of the highest merit taken, if any has some."""
        best = self.options.best(-merit)
        best = best[np.argsort(-merit[best], kind="stable")[:count]]
        if not len(best := best[merit[best] > 0]):
            return None
        picks = design.picks.copy()
        picks[self.options.item[best]] = best
        return self.design(picks)

    def _noise(self, spread: float) -> Floats:
        return self.options.spread(np.exp(self.dice.normal(0, spread, self.structure.count)))

    def first(self) -> Design:
        return self.mended(self.design(self.options.best(self.price, self.options["failure"])))

    def mended(self, design: Design, held: Mask | None = None, spread: float = 0.0) -> Design:
        """`held` are the options that may not be taken."""
        weight = self._noise(spread) * (1.0 if held is None else ~held)
        design = self._bought(self._within_resources(design, weight), weight)
        if self.allowed_risk is not None and keeps(design.risk, self.allowed_risk):
            return self._trimmed(design, weight, self.allowed_risk)
        return design

    def _within_resources(self, design: Design, weight: Floats) -> Design:
        for name, limit in self.resources.items():
            while not keeps(self.options.total(name, design.picks), limit):
                merit = -self._more(self.options[name], design.picks) / np.maximum(design.added, _TINY)
                if (lighter := self._changed(design, merit * weight, self.at_once)) is None:
                    break
                design = lighter
        return design

    def _bought(self, design: Design, weight: Floats) -> Design:
        """Until the target is met; with no target, while the limits allow."""
        last_pass, at_once = self.passes + _LATE_PASSES, self.at_once
        while self.allowed_risk is None or not keeps(design.risk, self.allowed_risk):
            if self.control.stopped:
                if self.passes > last_pass:
                    break
                at_once += at_once // _HASTE + 1
            needed = math.inf if self.allowed_risk is None else math.expm1(design.risk - self.allowed_risk)
            merit = self._merit_of_buying(design, needed) * weight * self._affordable(design.picks)
            if (better := self._changed(design, merit, 1 if self.resources else at_once)) is None:
                break
            design = better
        return design

    def _trimmed(self, design: Design, weight: Floats, allowed_risk: float) -> Design:
        by_saving, weight = self.dice.random() < 0.5, weight.copy()
        while not self.control.stopped:
            fits = (design.added <= -math.expm1(design.risk - allowed_risk)) & self._affordable(design.picks)
            merit = -self._more(self.price, design.picks) if by_saving else self._merit_of_selling(design)
            if (cheaper := self._changed(design, merit * weight * fits, self.at_once)) is None:
                break
            if keeps(cheaper.risk, allowed_risk):
                design = cheaper
            else:
                weight[cheaper.picks[cheaper.picks != design.picks]] = 0.0
        return design

    def improved(self, best: Design, passes: int) -> Design:
        """By trials that take about so many passes over the diagram."""
        current, last_pass = best, self.passes + passes
        while self.passes < last_pass and not self.control.stopped:
            self.passes += 1
            merit = self._merit_of_selling(current) if self.dice.random() < 0.5 else self._merit_of_buying(current)
            forced = self._changed(current, merit * self._noise(_WIDE_NOISE), int(self.dice.integers(_FORCED_MAX)) + 1)
            if forced is None:
                continue
            moved = np.flatnonzero(forced.picks != current.picks)
            held = np.isin(self.options.item, self.dice.choice(moved, self.dice.integers(len(moved)) + 1))
            trial = self.mended(forced, held, _NOISE)
            if (value := self.value(trial)) < math.inf and value <= self.value(best) * (1 + _ESCAPE):
                current = trial
                best = min(best, trial, key=self.value)
        return best
