"""Solves a kit of lumpy parts without listing their thousands of quantities.

The table has only some of each part's quantities. Between two of them lies a gap. No quantity in a gap costs less than
its first, and none has less loss than the listed quantity after it. At the prices of `algorithms.lagrange`, that bounds
every kit which takes a quantity in the gap. The gaps that could hold a better kit are split until none is left.
"""

import math
from dataclasses import replace

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask, distinct, ragged
from relnorm_formulations.errors import check_size
from relnorm_formulations.kit.catalogue import Catalogue
from relnorm_formulations.kit.options import negligible_loss, options_at, orderable_steps, spares_to_halve
from relnorm_formulations.kit.stock import Stock
from relnorm_formulations.limits import keeps
from relnorm_formulations.messages import Message
from relnorm_formulations.models.options import Goal, Options, is_risk
from relnorm_formulations.roots import first_true
from relnorm_optimize.algorithms.decide import Decision, decide
from relnorm_optimize.algorithms.lagrange import Prices, find_prices
from relnorm_optimize.control import Control

_HALVINGS_LISTED = 20
_LONG_TABLE, _LONG_FOR_A_PART = 300_000, 60
"""A whole table of more options than both of these say is slower than a sparse one."""
_FIRST_POINTS = np.array([0, 2, 5, 10, 20])
"""Beyond the mean demand, in the spares that halve a part's loss."""
_PIECES, _SPLITS_FOR_A_PRICE = 3, 4
_SHARE_OF_THE_GAP = 0.3
"""The gaps that are left unsplit may together lower the bound by this share of the gap that is asked for."""
_EXTENSIONS_MAX = 12


def is_worth_it(stock: Stock, catalogue: Catalogue) -> bool:
    listed = np.minimum(_HALVINGS_LISTED * spares_to_halve(stock) / catalogue.pack, catalogue.last).sum()
    return listed > max(_LONG_TABLE, _LONG_FOR_A_PART * len(stock.parts))


class SparseTable:
    def __init__(self, stock: Stock, catalogue: Catalogue, goal: Goal) -> None:
        self.stock, self.catalogue, self.goal = stock, catalogue, goal
        least, self.last, self.is_blocked = orderable_steps(stock, catalogue)
        self.negligible = negligible_loss(stock, goal)
        spares = stock.mean - stock.held + _FIRST_POINTS[:, None] * spares_to_halve(stock)
        steps = np.vstack([least, least + 1, *(catalogue.step_at(np.ceil(own).astype(np.int64)) for own in spares)])
        item, step = np.tile(stock.everything, len(steps)), steps.ravel()
        if catalogue.breaks:  # the cost then rises all the way through each gap
            parts, quantities = np.array(catalogue.breaks).T
            item, step = np.append(item, parts), np.append(step, catalogue.step_at(quantities, parts))
        keys = distinct(item * (self.last.max() + 1) + np.clip(step, least[item], self.last[item]))
        item, self.step = np.divmod(keys, self.last.max() + 1)
        self.options = options_at(stock, catalogue, goal, item, self.step)

    def decide(self, control: Control) -> Decision | None:
        """None where the goal seems out of reach, which only a whole table can prove."""
        if self.is_blocked or not (prices := self._prices_with_gaps_closed(control)):
            return None
        while True:
            decision = decide(self.options, self.goal, control)
            if not decision.proof.reachable:
                return None
            value, (bound, reduced) = decision[self.goal.minimise].sum(), self._bounds(prices)
            in_gaps = bound + reduced
            is_open = in_gaps < min(decision.proof.bound, value * (1 - control.gap))
            if not is_open.any() or control.stopped:
                least = min(decision.proof.bound, max(in_gaps.min(), 0.0))
                return replace(decision, proof=replace(decision.proof, bound=least))
            while is_open.any() and not control.stopped:
                self._split(is_open)
                is_open = sum(self._bounds(prices)) < value * (1 - control.gap)

    def _prices_with_gaps_closed(self, control: Control) -> Prices | None:
        for _ in range(_EXTENSIONS_MAX):
            if not (broken := self.options.out_of_reach(self.goal)):
                break
            is_end = np.diff(self.options.item, append=-1) != 0
            if not all(map(is_risk, broken)) or not (is_end := is_end & (self._widths() > 0)).any():
                return None
            self._split(is_end)
        else:
            return None
        while (prices := find_prices(self.options, self.goal)).bound < math.inf:
            allowance = _SHARE_OF_THE_GAP * control.gap * max(prices.bound, 0.0)
            for split in range(_SPLITS_FOR_A_PRICE):
                excess = self._priced_gaps(prices) - self.options.spread(self._least_listed(prices))
                if -np.minimum(self.options.least(excess), 0.0).sum() <= allowance or control.stopped:
                    if not split:
                        return prices
                    break
                self._split(excess < -allowance / len(self.last))
        return None

    def _least_listed(self, prices: Prices) -> Floats:
        return self.options.least(prices.priced(self.options, self.goal))

    def _bounds(self, prices: Prices) -> tuple[float, Floats]:
        """A bound on all kits, and for each gap how much a kit that takes a quantity in it is above that."""
        gaps, listed = self._priced_gaps(prices), self._least_listed(prices)
        least = np.minimum(listed, self.options.least(gaps))
        bound = prices.bound_from(least, self.goal)
        return bound, gaps - self.options.spread(least)

    def _widths(self) -> Ints:
        """The quantities in the gap after each option. Past a negligible loss, none is of any use."""
        item = self.options.item
        following = np.where(np.diff(item, append=-1) == 0, np.roll(self.step, -1), self.last[item] + 1)
        return np.where(self.options["risk"] <= self.negligible[item], 0, following - self.step - 1)

    def _priced_gaps(self, prices: Prices) -> Floats:
        """For the gap after each option, the least that it could come to at these prices."""
        options, item = self.options, self.options.item
        resources = self.catalogue.limited(self.goal.limits)
        best = self.catalogue.totals(item, self.catalogue.quantity(item, self.step + 1), resources)
        has_next = np.diff(item, append=-1) == 0
        best |= {name: np.roll(options[name], -1) * has_next for name in self.goal.columns if is_risk(name)}
        return np.where(self._widths() > 0, prices.priced(Options(item, best), self.goal), np.inf)

    def _split(self, gaps: Mask) -> None:
        """Into a few pieces. The last gap of a part may have no end, and is searched for as far again as the table."""
        after, item = np.flatnonzero(gaps), self.options.item
        is_last = np.diff(item, append=-1)[after] != 0
        width = self._widths()[after]
        width = np.where(is_last, np.minimum(width, self.step[after] + _PIECES), width)
        count = np.minimum(width, _PIECES - 1)
        check_size(len(item) + count.sum(), Message("check the units of the rates, or buy in packs"))
        gap, number = ragged(count)
        step = self.step[after][gap] + (number + 1) * (width[gap] + 1) // (count[gap] + 1)
        new, places = options_at(self.stock, self.catalogue, self.goal, item[after][gap], step), after[gap] + 1
        columns = {name: np.insert(values, places, new[name]) for name, values in self.options.columns.items()}
        self.options = Options(np.insert(item, places, new.item), columns)
        self.step = np.insert(self.step, places, step)

    def with_equal_split(self) -> Options:
        """For each part, the first quantity that has no more than an equal share of the loss that is allowed."""
        stock, options, most = self.stock, self.options, self.goal.limits["risk"] / len(self.last)
        is_enough = keeps(options["risk"], most)
        first_step = options.spread(self.step[options.start])
        low = np.maximum.reduceat(np.where(is_enough, first_step, self.step), options.start)
        high = np.minimum.reduceat(np.where(is_enough, self.step, self.last[options.item]), options.start)
        step = first_true(lambda at, own: keeps(stock.loss(at, self.catalogue.quantity(at, own)), most), low, high)
        return options_at(stock, self.catalogue, self.goal, stock.everything, step)
