"""Each part's best pair of levels at given prices, among all pairs.

At those prices a pair is worth  (K + Σ_j m_j·g(S − j)) / Σ_j m_j,  with j = 0 … S − s − 1. Here g(y) is the price of
what is on hand and unfilled at the position y, and K that of a year's steps if each made an order. It is below c only
if

    B(S) = K + Σ_y m_(S−y)·φ(y) < 0

where φ is g − c, with its positive values left out below the last y at which it is negative. One convolution gives B
for every S. The S with the least B leads to a better c (Dinkelbach), and in the end only those with B < 0 are tried in
full. A floor enters g and c with a multiplier, which keeps B a bound.

The mean position is at least S/2. So no max is above twice the sum of the mean demand and the stock that is worth c.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask, batches
from relnorm_formulations.kit.shortages.min_max import alike_in_size, convolved
from relnorm_formulations.kit.store import Figures, Levels, Shelves, Store, options_of
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.schema.units import YEAR
from relnorm_optimize.control import Control

_BETTER_BY = 1e-10
"""A pair that is better by a smaller share is not sought, and the bound allows for that."""
_NEGLIGIBLE = 1e-20
_ROUNDS_MAX, _ENTRIES_AT_ONCE, _ENTRIES_OF_A_PART = 8, 2**18, 5e7
_WIDEST = 16
"""The largest order that is tried, in economic orders or in years of demand. Beyond it there is only a bound."""
_LISTED_MAX = 500_000


def best_levels(
    store: Store,
    goal: Goal,
    prices: Mapping[str, float],
    known: Floats,
    is_sought: Mask,
    within: float,
    control: Control,
) -> tuple[list[Options], Floats, float]:
    """The pairs that beat the `known` values, or are `within` so much of the best; a bound on each part's best value;
    and by how much at least any pair that is not given is above that bound.
    """
    everything, count = store.everything, len(store.parts)

    def price_of(figure: int, is_changed: Mask | bool = False) -> Floats:
        totals = store.totals(everything, Figures(*np.outer(np.arange(3) == figure, np.ones(count))), is_changed)
        return sum((price * totals[name] for name, price in prices.items()), np.zeros(count))

    worth, change = Figures(*map(price_of, range(3))), price_of(-1, store.has_present)
    with np.errstate(divide="ignore", invalid="ignore"):
        highest = np.minimum(2 * (store.demand.mean + (known - change + within) / worth.on_hand), store.cap)
    largest_order = _WIDEST * np.maximum(store.economic_span, store.rate * YEAR)
    widest = store.demand.cutoff + np.where(worth.orders > 0, largest_order, store.least_span)
    beyond = np.where((highest > widest) & (worth.orders > 0), worth.on_hand * (widest / 2 - store.demand.mean), np.inf)
    highest = np.fmin(highest, widest).clip(0).astype(np.int64)

    found, least, unlisted = list[Options](), known.copy(), np.minimum(known + within, beyond + change)
    parts = np.flatnonzero(is_sought & (known - change + within > _NEGLIGIBLE) & (highest >= store.least_span - 1))
    for batch, size in alike_in_size(highest[parts] + store.reach(parts, store.least_span[parts]) + 1):
        own = parts[batch]
        if control.stopped or (within and sum(map(len, found)) > _LISTED_MAX):
            unlisted[own] = 0.0
            continue
        search = _Batch(
            store, goal, Shelves(store, own, store.least_span[own], size), worth, highest[own], known[own] - change[own]
        )
        found += search.run(within)
        least[own] = search.best + change[own]
        unlisted[own] = np.minimum(search.unlisted, beyond[own]) + change[own]
    least = np.minimum(least, unlisted).clip(0)
    return found, least, float(np.min(np.where(is_sought, unlisted - least, within).clip(0), initial=within))


class _Batch:
    def __init__(
        self, store: Store, goal: Goal, shelves: Shelves, worth: Figures, highest: Ints, known: Floats
    ) -> None:
        self.store, self.goal, self.shelves, self.parts, self.highest = store, goal, shelves, shelves.parts, highest
        self.worth, self.best = Figures(*(own[self.parts] for own in worth)), known
        self.floor_price = np.zeros(len(known))

    def run(self, within: float) -> list[Options]:
        rows, found = np.arange(len(self.parts)), list[Options]()
        bounds = np.zeros(self.shelves.weights.shape)
        for turn in range(_ROUNDS_MAX):
            self.unlisted = self.best * (1 - _BETTER_BY) + within
            bounds[rows] = self._bounds(rows)
            rows = rows[bounds[rows].min(axis=1) < 0]
            if within or not len(rows) or turn == _ROUNDS_MAX - 1:
                break
            before = self.best[rows], self.floor_price[rows]
            found += self._try(rows, bounds[rows].argmin(axis=1) - self.shelves.reach[rows], lists_all=False)
            rows = rows[(self.best[rows] < before[0]) | ((self.floor_price[rows] > 0) & (before[1] == 0))]
            if not len(rows):
                break
        return _only_the_last(found) + list(self._try_all(bounds, within))

    def _try_all(self, bounds: Floats, within: float) -> Iterator[Options]:
        """A part with too many maxes to try keeps the bound that B gives, as Σ m is at least 1."""
        is_too_long = (bounds < 0).sum(axis=1) * bounds.shape[1] > _ENTRIES_OF_A_PART
        rows, tops = np.nonzero((bounds < 0) & ~is_too_long[:, None])
        for at in batches(np.full(len(rows), bounds.shape[1]), _ENTRIES_AT_ONCE) if len(rows) else ():
            yield from self._try(rows[at], tops[at] - self.shelves.reach[rows[at]], lists_all=within > 0)
        self.unlisted = np.minimum(self.unlisted, self.best + within) + np.where(is_too_long, bounds.min(axis=1), 0.0)

    def _bounds(self, rows: Ints) -> Floats:
        """B, by the highest position that a max leads to."""
        shelves, worth, floor_price = self.shelves, self.worth, self.floor_price[rows]
        limit = self.unlisted[rows] + floor_price * self.store.unfilled_max[self.parts[rows]]
        excess = worth.on_hand[rows, None] * shelves.on_hand[rows] - limit[:, None]
        excess += (worth.unfilled[rows] + floor_price)[:, None] * shelves.unfilled[rows]
        is_below_last = np.logical_or.accumulate(excess[:, ::-1] < 0, axis=1)[:, ::-1]
        bounds = convolved(np.where(is_below_last, np.minimum(excess, 0.0), excess), shelves.weights[rows])
        bounds += (worth.orders[rows] * shelves.steps_a_year[rows])[:, None]
        highs = np.arange(bounds.shape[1]) - shelves.reach[rows, None]
        can_be = (highs >= self.store.least_span[self.parts[rows], None] - 1) & (highs <= self.highest[rows, None])
        can_be &= keeps(shelves.unfilled[rows], self.store.unfilled_max[self.parts[rows], None]) & is_below_last[:, :1]
        return np.where(can_be, bounds, np.inf)

    def _try(self, rows: Ints, highs: Ints, lists_all: bool) -> list[Options]:
        """Every min under these maxes. It gives each pair that is the best so far, or all that are near enough."""
        store, parts = self.store, self.parts[rows, None]
        lows, figures = self.shelves.under(rows, highs)
        values = sum(worth[rows, None] * own for worth, own in zip(self.worth, figures, strict=True))
        is_a_pair = store.is_searched(parts, Levels(lows, highs[:, None]))
        allowed = np.where(is_a_pair & keeps(figures.unfilled, store.unfilled_max[parts]), values, np.inf)
        best, entries = allowed.argmin(axis=1), np.arange(len(rows))
        is_better = allowed[entries, best] < self.best[rows]
        np.minimum.at(self.best, rows, allowed[entries, best])
        if (store.unfilled_max[parts] < 1).any():
            self._price_the_floor(rows, best, np.where(is_a_pair, values, np.inf), figures.unfilled)
        if lists_all:
            at = np.nonzero(allowed <= self.unlisted[rows, None])
        else:
            at = tuple(own[is_better & (allowed[entries, best] == self.best[rows])] for own in (entries, best))
        levels, taken = Levels(lows[at], highs[at[0]]), Figures(*(own[at] for own in figures))
        options = options_of(store, self.goal, parts[at[0], 0], levels, taken)
        if lists_all and len(options):
            options = options.efficient_for(self.goal)
        return [options]

    def _price_the_floor(self, rows: Ints, best: Ints, values: Floats, unfilled: Floats) -> None:
        """What the next lower min would save for each share that it leaves unfilled, where the floor bars it."""
        entries = np.arange(len(rows))
        lower = np.minimum(best + self.store.pack[self.parts[rows]], values.shape[1] - 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            slope = (values[entries, best] - values[entries, lower]) / (
                unfilled[entries, lower] - unfilled[entries, best]
            )
        self.floor_price[rows] = np.where(np.isfinite(slope) & (slope > 0), slope, self.floor_price[rows])


def _only_the_last(found: list[Options]) -> list[Options]:
    """Of the pairs that were in turn a part's best."""
    if not found or not len(options := Options.joined(found)):
        return []
    return [options.take(options.start + options.sizes - 1)]
