"""Prices for the limits of a choice, and the bound that they prove.

At any prices λ ≥ 0, no design that keeps the limits is below Σ_items min(objective + λ·use) − λ·limits. The bound
is computed from that formula alone, so it holds however roughly the prices were found.
"""

import math
from dataclasses import dataclass

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.limits import keeps, room
from relnorm_formulations.models.options import Goal, Options

_SUM_ERROR = 4e-16
"""The share by which a sum of products may be too high through rounding. The bound is lowered by it."""
# The rest affects only how good the prices are, and how fast they are found.
_TRIALS_MAX, _NO_GAIN = 300, 1e-13
_WORTH_SHRINKING, _SHRINK_TO = 2000, 0.7
"""A table of more than so many options is cut down whenever less than this share of them can still matter."""
_ROUNDS_PER_LIMIT, _CLOSE_ENOUGH = 120, 1e-8
_SMOOTHING = 0.5
"""The weight of the best prices so far in the next trial, which keeps the prices from swinging."""
_LP_TOLERANCE, _LEAST_SCALE = 1e-10, 1e-200
_VALUE_MAX, _OVERSHOOT_PRICE = 1e9, 1e6
"""In the small LP, a design's scaled value is cut at the first, and going over a limit costs the second."""


@dataclass(frozen=True)
class Prices:
    prices: dict[str, float]
    bound: float
    """Infinite when the prices prove that no design keeps the limits."""
    mix: list[Ints]
    """The designs that the relaxed optimum blends."""

    def priced(self, options: Options, goal: Goal) -> Floats:
        return _priced(options, options[goal.minimise], self.prices)

    def bound_from(self, least: Floats, goal: Goal) -> float:
        """The bound at these prices for another table, from the least priced value of each of its items."""
        return _bound_from(least, self.prices, goal)


def find_prices(options: Options, goal: Goal) -> Prices:
    """The prices of the best bound. Each limit must be within reach on its own."""
    objective = options[goal.minimise]
    loose = options.best(objective, *(options[name] for name in goal.limits))
    if options.meets(goal, loose):
        return Prices(dict.fromkeys(goal.limits, 0.0), options.total(goal.minimise, loose), [loose])
    if len(goal.limits) == 1 and options.is_item_by_item:
        prices, mix = _one_price(options, goal, loose)
    else:
        prices, mix = _several_prices(options, goal, loose)
    if not mix:
        return Prices(prices, math.inf, [])
    return Prices(prices, _bound(options, objective, prices, goal), mix)


def _priced(options: Options, objective: Floats, prices: dict[str, float]) -> Floats:
    return sum((price * options[name] for name, price in prices.items() if price), objective)


def _bound(options: Options, objective: Floats, prices: dict[str, float], goal: Goal) -> float:
    return _bound_from(options.least(_priced(options, objective, prices)), prices, goal)


def _bound_from(least_of_items: Floats, prices: dict[str, float], goal: Goal) -> float:
    least = math.fsum(least_of_items.tolist())
    paid = sum(price * room(goal.limits[name]) for name, price in prices.items())
    return least - paid - _SUM_ERROR * least


def _one_price(options: Options, goal: Goal, over: Ints) -> tuple[dict[str, float], list[Ints]]:
    """Keep a design on each side of the limit, and try the price at which the two are equally good.

    The best design at that price replaces the one on its side, until none is better. `over` breaks the limit and
    `under` keeps it.
    """
    ((name, limit),) = goal.limits.items()
    under = options.best(options[name], options[goal.minimise])
    live, price = _Unsettled(options, goal.minimise, name, under), 0.0
    for _ in range(_TRIALS_MAX):
        objective, use = live.objective, live.use
        saved = (use[over] - use[under]).sum()
        if saved <= 0:
            break
        price = max(float((objective[under] - objective[over]).sum() / saved), 0.0)
        trial = live.options.best(objective + price * use)
        if np.array_equal(trial, over) or np.array_equal(trial, under):
            break
        gain = (objective[under] - objective[trial] + price * (use[under] - use[trial])).sum()
        over, under = (over, trial) if keeps(live.settled_use + use[trial].sum(), limit) else (trial, under)
        if gain <= _NO_GAIN * (live.settled_objective + objective[under].sum()):
            break
        over, under = live.narrow(over, under)
    return {name: price}, [live.whole_design(under), live.whole_design(over)]


class _Unsettled:
    """The items that may still change as the price moves, and the options that they may take."""

    def __init__(self, options: Options, minimise: str, limited: str, design: Ints) -> None:
        self.options, self.objective, self.use = options, options[minimise], options[limited]
        self.settled_objective = self.settled_use = 0.0
        self._rows, self._items, self._design = np.arange(len(options)), np.arange(len(design)), design

    def whole_design(self, picks: Ints) -> Ints:
        design = self._design.copy()
        design[self._items] = self._rows[picks]
        return design

    def narrow(self, over: Ints, under: Ints) -> tuple[Ints, Ints]:
        """The price only moves between those of the two designs, so options outside their span are out for good.

        Returns the two designs among the options that are left.
        """
        options, use, differs = self.options, self.use, over != under
        if len(options) <= _WORTH_SHRINKING:
            return over, under
        is_kept = (use <= options.spread(use[over])) & (use >= options.spread(np.where(differs, use[under], np.inf)))
        is_kept[over[differs]] = is_kept[under[differs]] = True
        if len(kept := np.flatnonzero(is_kept)) >= _SHRINK_TO * len(options) or not len(kept):
            return over, under
        self._design = self.whole_design(under)
        self.settled_objective += self.objective[under[~differs]].sum()
        self.settled_use += use[under[~differs]].sum()
        self.options, self.objective, self.use = Options(options.item[kept], {}), self.objective[kept], use[kept]
        self._rows, self._items = self._rows[kept], self._items[differs]
        return np.searchsorted(kept, over[differs]), np.searchsorted(kept, under[differs])


def _several_prices(options: Options, goal: Goal, first: Ints) -> tuple[dict[str, float], list[Ints]]:
    """Column generation: blend the designs found so far in a small LP, and price the options by its duals."""
    objective, names = options[goal.minimise], list(goal.limits)
    limits = np.array([room(goal.limits[name]) for name in names])
    units = np.where(limits > 0, limits, 1.0)
    designs = [first, *(options.best(options[name], objective) for name in names)]
    values = [objective[picks].sum() for picks in designs]
    uses = [np.array([options[name][picks].sum() for name in names]) / units for picks in designs]
    scale = max(*values, _LEAST_SCALE)
    best_bound, best = -math.inf, np.zeros(len(names))
    trust = _SMOOTHING
    for _ in range(_ROUNDS_PER_LIMIT * len(names)):
        blend, duals, weights, overshoot = _blend(np.array(values) / scale, np.array(uses), limits / units)
        blend, duals = blend * scale, duals * scale
        mix = [designs[index] for index in np.flatnonzero(weights > 0)]
        if overshoot > 0:
            direction = dict(zip(names, duals / units, strict=True))
            if _bound(options, np.zeros(len(options)), direction, goal) > 0:
                return direction, []
        elif blend < scale / 100 and blend > 0:
            scale = blend
            continue
        if blend - best_bound <= _CLOSE_ENOUGH * blend:
            break
        trial = duals if best_bound == -math.inf else trust * best + (1 - trust) * duals
        picks = options.best(_priced(options, objective, dict(zip(names, trial / units, strict=True))))
        designs.append(picks)
        values.append(objective[picks].sum())
        uses.append(np.array([options[name][picks].sum() for name in names]) / units)
        if (bound := values[-1] + trial @ (uses[-1] - limits / units)) > best_bound:
            best_bound, best = bound, trial
        improves = values[-1] + duals @ (uses[-1] - limits / units) < blend * (1 - _LP_TOLERANCE)
        if not improves and trust == 0:
            break
        trust = _SMOOTHING if improves else 0.0
    return dict(zip(names, (best / units).tolist(), strict=True)), mix or [first]


def _blend(values: Floats, uses: Floats, limits: Floats) -> tuple[float, Floats, Floats, float]:
    """The best mixture of designs: its value, the limits' duals, the weights, and by how much it overshoots."""
    from relnorm_optimize.backends.highs import new_solver

    count, rows = uses.shape
    lp = new_solver({"primal_feasibility_tolerance": _LP_TOLERANCE, "dual_feasibility_tolerance": _LP_TOLERANCE})
    lp.addVars(count + 1, np.zeros(count + 1), np.full(count + 1, np.inf))
    index = np.arange(count + 1, dtype=np.int32)
    lp.changeColsCost(count + 1, index, np.append(np.minimum(values, _VALUE_MAX), _OVERSHOOT_PRICE))
    for row in range(rows):
        lp.addRow(-np.inf, limits[row], count + 1, index, np.append(uses[:, row], -1.0))
    lp.addRow(1.0, 1.0, count, index[:-1], np.ones(count))
    lp.run()
    solution = lp.getSolution()
    weights = np.array(solution.col_value)
    duals = np.maximum(-np.array(solution.row_dual[:rows]), 0.0)
    return lp.getObjectiveValue(), duals, weights[:-1], weights[-1]
