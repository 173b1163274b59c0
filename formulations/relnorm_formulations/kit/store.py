"""A store whose parts each have a min s and a max S. `shortages.min_max` has the formulas for one part.

    cost a year  = Σ holding_rate·price·on hand + order_cost·orders a year, and change_cost where the levels change
    stock value  = Σ price·on hand; likewise mass and volume
    fill rate    = 1 − Σ share·unfilled, where a part's share is that of the lines, the items or the value asked for

Here an order is placed at s, whatever `order_when` says of the user's own figures. s = −1 with S = 0 is "not stocked".
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask
from relnorm_formulations.errors import refuse
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.kit.shortages.min_max import LeadDemand, alike_in_size, convolved, on_hand, ordered
from relnorm_formulations.kit.stock import Parts
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.reliability.probability import complement
from relnorm_formulations.schema.units import YEAR

LEVEL_MAX = 2_000_000
_WEIGHT_MIN = 1e-30


class Levels(NamedTuple):
    low: Ints
    high: Ints

    def take(self, which: Ints | Mask) -> "Levels":
        return Levels(self.low[which], self.high[which])


class Figures(NamedTuple):
    """What a pair of levels gives. Every total is linear in these."""

    on_hand: Floats
    orders: Floats
    unfilled: Floats


class Store(Parts):
    def __init__(self, problem: KitProblem) -> None:
        super().__init__(problem)
        self.demand = LeadDemand(self.forecast, problem.column("delivery_time"), problem.review_period or 0.0)
        self.price, self.change_cost = problem.column("unit_cost"), problem.column("change_cost")
        self.holding = self.price * (problem.holding_rate or 0.0)
        self.pack, self.order_min = problem.counts("pack"), problem.counts("order_min")
        self.least_span = ordered(np.ones(len(self.parts), dtype=np.int64), self.pack, self.order_min)
        """The search takes S − s in whole packs, from the least order on."""
        self.cap = np.minimum(problem.level_caps(), LEVEL_MAX)
        self.unfilled_max = complement(problem.column("probability_min", 0.0))
        self.is_pinned = problem.column("pinned") > 0
        self.min_above_low = int(problem.order_when == "below_min")
        self.present, self.has_present = self.stated("present_min", "present_max")
        self._uses = {"stock_value": self.price} | {name: problem.column(name) for name in ("mass", "volume")}
        self._overshoots: dict[tuple[int, int], Floats] = {}

    def stated(self, least: str, most: str) -> tuple[Levels, Mask]:
        """The levels in these fields, and the rows that have them.

        Where they leave no room for an order, a max at the min is kept full, and a lower one counts as just above it.
        """
        stated, high = self.problem.counts(least), self.problem.counts(most)
        low = np.maximum(stated - self.min_above_low, -1)
        low = np.where(high == stated, np.minimum(low, high - 1), low)
        if (too_high := np.maximum(low, high) > LEVEL_MAX).any():
            name = self.parts[int(np.argmax(too_high))].name
            raise refuse(
                most, 'of "{name}" is past the limit of {most:,}: count it in packs', name=name, most=LEVEL_MAX
            )
        return Levels(low, np.maximum(high, low + 1)), ~np.isnan(self.problem.column(least))

    @cached_property
    def economic_span(self) -> Ints:
        """√(2·order_cost·demand a year / holding), as an order can be placed."""
        with np.errstate(divide="ignore", invalid="ignore"):
            best = np.nan_to_num(np.sqrt(2 * (self.problem.order_cost or 0.0) * self.rate * YEAR / self.holding))
        return ordered(np.clip(best, 1, self.cap).round().astype(np.int64), self.pack, self.order_min)

    def overshoot(self, part: int, span: int) -> Floats:
        """Past the least order, it is the same for spans that differ by whole packs."""
        pack, order_min = int(self.pack[part]), int(self.order_min[part])
        span = span if span < order_min else order_min + (span - order_min) % pack
        if (part, span) not in self._overshoots:
            self._overshoots[part, span] = self.demand.take(np.array([part])).overshoot(span, pack, order_min)
        return self._overshoots[part, span]

    def reach(self, parts: Ints, spans: Ints) -> Ints:
        """How far above its max a position can be."""
        return np.maximum(self.order_min[parts] - spans, 0) + self.pack[parts] - 1

    def figures(self, parts: Ints, levels: Levels, by: str | None = None) -> Figures:
        """For parallel arrays. `by` is what the fill rate counts, if that is not the goal's."""
        found, spans = np.zeros((3, len(parts))), levels.high - levels.low
        for batch, size in alike_in_size(levels.high + self.reach(parts, spans) + 1):
            shelves, rows = Shelves(self, parts[batch], spans[batch], size, by), np.arange(len(batch))
            lows, figures = shelves.under(rows, levels.high[batch])
            found[:, batch] = [own[lows == levels.low[batch, None]] for own in figures]
        return Figures(*found)

    def is_changed(self, parts: Ints, levels: Levels) -> Mask:
        present = self.present.take(parts)
        return self.has_present[parts] & ((levels.low != present.low) | (levels.high != present.high))

    def fixed_choices(self) -> tuple[Ints, Levels, Figures]:
        """The pairs that are choices whatever their span: a pin, or else "not stocked" and today's."""
        none = Levels(np.full(len(self.parts), -1), np.zeros_like(self.everything))
        pinned, is_free = self.stated("stock_min", "stock_max")[0], ~self.is_pinned
        rows = [np.flatnonzero(own) for own in (self.is_pinned, is_free, is_free & self.has_present)]
        each = [own.take(at) for own, at in zip((pinned, none, self.present), rows, strict=True)]
        parts, levels = np.concatenate(rows), Levels(*np.concatenate(each, axis=1))
        return parts, levels, self.figures(parts, levels)

    def is_searched(self, parts: Ints, levels: Levels) -> Mask:
        spans = levels.high - levels.low
        return (levels.low >= -1) & (spans >= self.least_span[parts]) & (spans % self.pack[parts] == 0)

    def allowed_among(self, options: Options) -> tuple[Options, Ints]:
        """Those that keep their caps and their floors, and the parts that have none. A pin overrules a cap."""
        options = options.take((options["high"] <= self.cap[options.item]) | self.is_pinned[options.item])
        return options.floored(keeps(options["unfilled"], self.unfilled_max[options.item]))

    def totals(self, parts: Ints, figures: Figures, is_changed: Mask | bool) -> dict[str, Floats]:
        """What each entry adds to every total that a goal can limit."""
        loss = self.fill_shares[parts] * figures.unfilled
        ordering = (self.problem.order_cost or 0.0) * figures.orders
        return {
            "cost": self.holding[parts] * figures.on_hand + ordering + self.change_cost[parts] * is_changed,
            "risk": loss,
            "orders": figures.orders,
            **{name: use[parts] * figures.on_hand for name, use in self._uses.items()},
            **self.classes.columns(parts, parts, loss),
        }


class Shelves:
    """For some parts, the figures at the positions 0 … size − 1, and the weight of each position below the highest."""

    def __init__(self, store: Store, parts: Ints, spans: Ints, size: int, by: str | None = None) -> None:
        demand, is_by_lines = store.demand.take(parts), (by or store.problem.fill_by) == "lines"
        self.parts, self.reach, self.steps_a_year = parts, store.reach(parts, spans), demand.steps_an_hour * YEAR
        self.on_hand = on_hand(pmf := demand.pmf(size))
        self.unfilled = demand.lines_unfilled(pmf) if is_by_lines else demand.items_unfilled(size)
        self.weights = np.maximum(demand.visits(size), 0.0)
        if len(rounded := np.flatnonzero(self.reach)):
            starts = np.zeros((len(rounded), size))
            for start, row in zip(starts, rounded.tolist(), strict=True):
                chances = store.overshoot(int(parts[row]), int(spans[row]))
                start[self.reach[row] - np.arange(len(chances))] = chances
            self.weights[rounded] = np.maximum(convolved(self.weights[rounded], starts), 0.0)

    def under(self, rows: Ints, highs: Ints) -> tuple[Ints, Figures]:
        """For each of these rows and maxes, the mins from the highest position down, and the figures with each.

        Those that are not below the max, or are below −1, are no mins, and their figures mean nothing.
        """
        tops = highs + self.reach[rows]
        positions = tops[:, None] - np.arange(tops.max() + 1)
        weights, at = self.weights[rows, : positions.shape[1]], (rows[:, None], np.maximum(positions, 0))
        steps = np.maximum(weights.cumsum(axis=1), _WEIGHT_MIN)
        on_hand, unfilled = ((weights * own[at]).cumsum(axis=1) / steps for own in (self.on_hand, self.unfilled))
        return positions - 1, Figures(on_hand, self.steps_a_year[rows, None] / steps, unfilled)


def options_of(store: Store, goal: Goal, parts: Ints, levels: Levels, figures: Figures) -> Options:
    totals = store.totals(parts, figures, store.is_changed(parts, levels))
    own = {"low": levels.low.astype(float), "high": levels.high.astype(float), "unfilled": figures.unfilled}
    return Options(parts, {name: totals[name] for name in ("cost", "risk", *goal.columns)} | own)
