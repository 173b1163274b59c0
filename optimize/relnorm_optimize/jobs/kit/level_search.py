"""Chooses a store's levels without listing every pair of them.

The table starts with a few pairs for each part. At its prices (`algorithms.lagrange`), each part's best pair of all is
found and added, which gives a bound on all designs, until that bound is close to the table's own. If the best design of
the table is still too far above it, every pair that could be in a better design is added too.
"""

import math
from dataclasses import replace

import numpy as np

from relnorm_formulations.arrays import Ints
from relnorm_formulations.kit.store import Levels, Store, options_of
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Goal, Options, is_risk
from relnorm_optimize.algorithms.choice import SMALL, gap_for
from relnorm_optimize.algorithms.decide import Decision, decide, fallbacks
from relnorm_optimize.algorithms.lagrange import Prices, find_prices
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.kit.best_levels import best_levels

_FIRST_MINS = (0.5, 2.0)
"""Above the mean demand of the lead time, in its deviations."""
_SHARE_OF_THE_GAP, _NEARLY, _ROUNDS_MAX = 0.3, 0.9, 60
_SHARES_LISTED = (1 / 16, 1 / 4, 1.0)
"""Of what lies between the bound and the best design. A better design that is found early shortens the later lists."""


class LevelSearch:
    def __init__(self, store: Store, goal: Goal, control: Control) -> None:
        self.store, self.goal, self.control = store, goal, control
        free = np.flatnonzero(~store.is_pinned)
        rungs = [self._priced(free, self._rung(each, store.economic_span).take(free)) for each in _FIRST_MINS]
        self.is_blocked = np.zeros(len(store.parts), dtype=bool)
        self.options = self._raised(Options.joined([options_of(store, goal, *store.fixed_choices()), *rungs]))

    def _rung(self, deviations: float, spans: Ints) -> Levels:
        """Where the cap leaves no room for an order, it is "not stocked"."""
        store = self.store
        low = np.minimum(store.demand.mean + deviations * store.demand.deviation, store.cap).astype(np.int64)
        high = np.minimum(low + spans, store.cap)
        low = high - np.where(high < low + spans, store.least_span, spans)
        return Levels(np.maximum(low, -1), np.where(low < -1, 0, high))

    def _priced(self, parts: Ints, levels: Levels) -> Options:
        return options_of(self.store, self.goal, parts, levels, self.store.figures(parts, levels))

    def _raised(self, options: Options) -> Options:
        """With ever higher levels, until each floor and each limit on the unfilled demand can be kept, or never can."""
        store, deviations, can_rise = self.store, _FIRST_MINS[-1], ~self.store.is_pinned
        while True:
            allowed, blocked = store.allowed_among(options)
            self.is_blocked = np.isin(store.everything, blocked)
            limits = {name: limit for name, limit in self.goal.limits.items() if is_risk(name)}
            is_short = allowed.out_of_reach(Goal("cost", limits))
            if not len(parts := np.flatnonzero(can_rise & (self.is_blocked | bool(is_short)))):
                return allowed
            levels = self._rung(deviations := 2 * deviations, store.least_span).take(parts)
            higher = self._priced(parts, levels)
            can_rise[parts] = (higher["unfilled"] > 0) & (levels.high < store.cap[parts]) & (levels.high > 0)
            can_rise[parts] &= levels.low < store.demand.cutoff[parts]
            options = Options.joined([options, higher])

    def decide(self) -> Decision:
        goal, control = self.goal, self.control
        if self.is_blocked.any() or not self._can_keep(goal):
            nearest = fallbacks(goal)[0]
            if nearest.limits and self._can_keep(nearest):
                self._settled_prices(nearest)
            return decide(self.options, goal, control, bool(self.is_blocked.any()))
        return self._best(goal)

    def _best(self, goal: Goal) -> Decision:
        control, count = self.control, len(self.store.parts)
        prices, lagrange = self._settled_prices(goal)
        decision, bound = decide(self.options, goal, control), lagrange
        for share in _SHARES_LISTED[-1:] if count <= SMALL else _SHARES_LISTED:
            wanted = decision[goal.minimise].sum() * (1 - gap_for(count, control) * _NEARLY)
            if bound >= min(wanted, decision.proof.bound) or control.stopped or not decision.proof.reachable:
                break
            listed = self._add_best(goal, prices, within=share * (wanted - lagrange))
            bound = max(bound, listed)
            decision = decide(self.options, goal, control)
        return replace(decision, proof=replace(decision.proof, bound=max(min(bound, decision.proof.bound), 0.0)))

    def _can_keep(self, goal: Goal) -> bool:
        """Whether some design keeps the limits. If so, the table then has one."""
        resources = sorted((name for name in goal.limits if not is_risk(name)), key=lambda name: name != "orders")
        limits = {name: limit for name, limit in goal.limits.items() if name not in resources[:1]}
        if not resources:
            return not self.options.out_of_reach(goal)
        if not self._can_keep(least := Goal(resources[0], limits)):
            return False
        for turn in range(3):  # on the table as it is, with the best pairs at settled prices, and with the proof
            bound = self._settled_prices(least)[1] if turn == 1 else 0.0
            found = self._best(least) if turn == 2 else decide(self.options, least, self.control)
            if found.options.meets(goal, found.picks):
                return True
            if not keeps(found.proof.bound if turn == 2 else bound, goal.limits[least.minimise]):
                return False
        raise self.control.no_design()

    def _settled_prices(self, goal: Goal) -> tuple[Prices, float]:
        """The prices of the best bound that was found, and that bound."""
        best = (prices := find_prices(self.options, goal), -math.inf)
        for _ in range(_ROUNDS_MAX):
            if self.control.stopped:
                break
            size, bound = len(self.options), self._add_best(goal, prices, within=0.0)
            best = (prices, bound) if bound > best[1] else best
            prices = find_prices(self.options, goal)
            if (
                len(self.options) == size
                or prices.bound - best[1] <= _SHARE_OF_THE_GAP * self.control.gap * prices.bound
            ):
                break
        return best

    def _add_best(self, goal: Goal, prices: Prices, within: float) -> float:
        """Adds the pairs that are so near to their part's best. Returns a bound on the designs with any other pair."""
        known = self.options.least(prices.priced(self.options, goal))
        is_sought = ~self.store.is_pinned & ~self.is_blocked
        found, least, unlisted = best_levels(
            self.store, self.goal, {goal.minimise: 1.0} | prices.prices, known, is_sought, within, self.control
        )
        options = Options.joined([self.options, *found])
        self.options = options.take(
            np.sort(np.unique(np.c_[options.item, options["low"], options["high"]], axis=0, return_index=True)[1])
        )
        return prices.bound_from(least, goal) + unlisted
