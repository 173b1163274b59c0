"""Branch and bound over ranges of options, as the presolve of a small system with redundancy.

A solver is slow here because one set of planes must serve all designs. Each box of ranges gets planes of its own
instead, with prices for the resources, and drops the options whose reduced cost rules them out. Boxes are handled
hundreds at a time. Any plane and any prices give a valid bound, so how well they are tuned affects only the speed.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask
from relnorm_formulations.limits import room
from relnorm_formulations.models.lines import RISE, lowest
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.models.scaled_choice import LEAST_SCALE
from relnorm_formulations.reliability.named_risks import FAILURES
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_formulations.structure.diagram import Structure
from relnorm_optimize.control import Control

ITEMS_MAX = 30
ROUNDS = 5
_LOG_ERROR = 1e-9
"""By how much a bound on ln Q may be too high through rounding."""
_OUT = 1e12
"""Added to an option's value to rule it out."""
_BEYOND_ANY_LIMIT = 1e300
# The rest affects only the speed.
_CELLS_AT_ONCE, _BATCH_MIN, _BATCH_MAX = 1_000_000, 16, 512
_STEP = 0.3
"""How far a box's plane and prices move in a round toward its best design."""
_PRICE_MAX, _LEAST_SPARE = 1e3, 1e-3
_LEAST_WEIGHT = 0.02
"""Added to each item's weight in the choice of a range to halve, so that every range is halved in the end."""
_ITEM_STRIDE = 1000
"""More than the span of any ln q, so that ln q + this × item sorts all the options in one array."""


class Boxes(NamedTuple):
    """[item or resource, box]: each item's range of options, the point of the plane, and the prices."""

    first: Ints
    last: Ints
    log_q: Floats
    log_p: Floats
    prices: Floats

    def take(self, which: slice | Ints) -> "Boxes":
        return Boxes(*(values[:, which] for values in self))  # type: ignore[arg-type]


class BranchAndBound:
    """`offer` checks a design (a piece for each item) and returns the objective that a better one must be under."""

    def __init__(
        self, structure: Structure, pieces: Options, goal: Goal, cutoff: float, offer: Callable[[Ints], float] | None
    ) -> None:
        self.structure, self.goal, self.cutoff, self.offer = structure, goal, cutoff, offer
        self.order = np.lexsort((lowest(pieces, "risk q"), pieces.item))
        self.pieces = pieces = pieces.take(self.order)
        self.start, self.resources = pieces.start[:, None], [name for name in goal.columns if name not in FAILURES]
        self.spans = pieces.spans
        names = ["risk q", "risk p", *self.resources]
        self.least = np.array([lowest(pieces, name) for name in names])
        """[figure, option]: the least of ln q, of ln p, and then of each resource."""
        self.ends = [np.array([pieces[name] for name in names])]
        if (pieces["high"] > pieces["low"]).any():
            self.ends.append(self.ends[0] + np.array([pieces[RISE + name] for name in names]))
        self.floor = np.minimum.reduceat(self.least[2:], pieces.start, axis=1).sum(axis=1, keepdims=True)
        self.ceiling = np.maximum.reduceat(self.least[2:], pieces.start, axis=1).sum(axis=1, keepdims=True)
        self.kept = np.zeros(len(pieces), dtype=bool)

    def _limits(self) -> tuple[float, Floats]:
        """The greatest ln Q and the greatest use of each resource that a better design can have."""
        limits = {self.goal.minimise: self.cutoff, **self.goal.limits}
        use = np.array([limits[name] for name in self.resources]).reshape(-1, 1)
        most_failure = max(-math.expm1(-room(limits["risk"])), DIVISOR_MIN)
        return math.log(most_failure) + _LOG_ERROR, room(np.minimum(use, 8 * self.ceiling))

    def run(self, most_boxes: int, control: Control) -> Mask:
        """The pieces that may still be part of a better design."""
        pieces, batch = self.pieces, int(np.clip(_CELLS_AT_ONCE // len(self.pieces), _BATCH_MIN, _BATCH_MAX))
        middle = self.least[:2, self.start + pieces.sizes[:, None] // 2]
        stack = [
            Boxes(
                np.zeros_like(self.start),
                pieces.sizes[:, None] - 1,
                middle[0],
                middle[1],
                np.ones((len(self.resources), 1)),
            )
        ]
        while stack and most_boxes > 0 and not control.stopped:
            parts = [stack.pop()]
            while stack and sum(part.first.shape[1] for part in parts) < batch:
                parts.append(stack.pop())
            boxes = Boxes(*(np.concatenate(values, axis=1) for values in zip(*parts, strict=True)))
            most_boxes -= boxes.first.shape[1]
            children = self._branch(*self._narrow(boxes))
            stack += [children.take(slice(at, at + batch // 2)) for at in range(0, children.first.shape[1], batch // 2)]
        for boxes in stack:
            self._keep(boxes.first, boxes.last)
        return self.kept[np.argsort(self.order)]

    def _keep(self, first: Ints, last: Ints) -> None:
        size = len(self.kept) + 1
        opened, closed = (np.bincount((self.start + at).ravel(), minlength=size) for at in (first, last + 1))
        self.kept |= np.cumsum(opened - closed)[:-1] > 0

    def _affordable(self, boxes: Boxes) -> list[Mask]:
        """By item, [box, option]: within the range, and within what the other items' least use leaves."""
        allowed = [
            (np.arange(size) >= first[:, None]) & (np.arange(size) <= last[:, None])
            for size, first, last in zip(self.pieces.sizes, boxes.first, boxes.last, strict=True)
        ]
        for use, limit in zip(self.least[2:], self._limits()[1], strict=True):
            least = np.array(
                [
                    np.where(ok, use[span], _BEYOND_ANY_LIMIT / ITEMS_MAX).min(axis=1)
                    for ok, span in zip(allowed, self.spans, strict=True)
                ]
            )
            for ok, span, own in zip(allowed, self.spans, least, strict=True):
                ok &= use[span] <= (limit - least.sum(axis=0) + own)[:, None]
        return allowed

    def _narrow(self, boxes: Boxes) -> tuple[Boxes, Floats]:
        """The boxes that are still open, narrowed, the most promising last; and each item's weight in them.

        With a tangent plane of ln Q at (log_q, log_p) and a price for each resource, no design in a box that keeps the
        limits has a lower ln Q than

            plane's level + Σ_items min over the range of (slopes · (ln q, ln p) + prices · use) − prices · limits

        An option is barred if it alone would lift that above the greatest ln Q that a better design can have.
        """
        barred = [np.where(ok, 0.0, _OUT) for ok in self._affordable(boxes)]
        log_q = np.clip(boxes.log_q, self.least[0, self.start + boxes.first], self.least[0, self.start + boxes.last])
        log_p, prices, each = boxes.log_p, boxes.prices, np.arange(boxes.first.shape[1])
        bound = np.full(len(each), -np.inf)
        for _ in range(ROUNDS):
            most, limits = self._limits()
            spare = np.maximum(limits - self.floor, _LEAST_SPARE * limits + LEAST_SCALE)
            level, by_q, by_p = self.structure.whole_tangent(np.exp(log_p), np.exp(log_q))
            values = []
            for item, span in enumerate(self.spans):
                weights = np.vstack([by_q[item], by_p[item], prices / spare]).T
                values.append(np.min([weights @ end[:, span] for end in self.ends], axis=0) + barred[item])
            picks = np.array([value.argmin(axis=1) for value in values])
            lows = np.array([value[each, pick] for value, pick in zip(values, picks, strict=True)])
            found = (
                level
                - (by_q * log_q + by_p * log_p).sum(axis=0)
                + lows.sum(axis=0)
                - (prices / spare * limits).sum(axis=0)
            )
            for bar, value, low in zip(barred, values, lows, strict=True):
                bar[value > (low + most - found)[:, None]] = _OUT
            self._try(self.start + picks)
            bound, at = np.maximum(bound, found), self.least[:, self.start + picks]
            log_q, log_p = log_q + _STEP * (at[0] - log_q), log_p + _STEP * (at[1] - log_p)
            prices = np.minimum(
                prices * np.exp(np.clip((at[2:].sum(axis=1) - limits) / spare, -_STEP, _STEP)), _PRICE_MAX
            )
        allowed = [bar == 0 for bar in barred]
        first = np.array([ok.argmax(axis=1) for ok in allowed])
        last = np.array([ok.shape[1] - 1 - ok[:, ::-1].argmax(axis=1) for ok in allowed])
        open_ = np.all([ok.any(axis=1) for ok in allowed], axis=0) & (
            self._try(self.start + first) <= self._limits()[0]
        )
        single = (first == last).all(axis=0)
        if self.offer is None:
            self._keep(first[:, open_ & single], last[:, open_ & single])
        order = np.flatnonzero(open_ & ~single)
        order = order[np.argsort(-bound[order])]
        return Boxes(first, last, log_q, log_p, prices).take(order), by_q[:, order]

    def _try(self, picks: Ints) -> Floats:
        """The least ln Q of each design. Those that may be better than the best are offered for the exact check."""
        failure = np.exp(self.least[0, picks])
        log_fail = np.log(np.maximum(self.structure.whole_failure(1 - failure, failure), DIVISOR_MIN))
        if self.offer is not None:
            use = self.least[2:, picks].sum(axis=1)
            value = log_fail if self.goal.minimise == "risk" else use[0]

            def hopeful(which: Ints) -> Ints:
                most, limits = self._limits()
                return which[(log_fail[which] <= most) & (use[:, which] <= limits).all(axis=0)]

            waiting = hopeful(np.argsort(value))
            while len(waiting):
                self.cutoff = self.offer(self.pieces["option"][picks[:, waiting[0]]].astype(np.int64))
                waiting = hopeful(waiting[1:])
        return log_fail

    def _branch(self, boxes: Boxes, weight: Floats) -> Boxes:
        """Halve, in ln q, the range that matters most."""
        first, last, each = boxes.first, boxes.last, np.arange(boxes.first.shape[1])
        low, high = self.least[0, self.start + first], self.least[0, self.start + last]
        item = np.where(last > first, (high - low) * (weight + _LEAST_WEIGHT), -1.0).argmax(axis=0)
        rank = np.repeat(np.arange(len(self.spans)), self.pieces.sizes)
        cut = (
            np.searchsorted(self.least[0] + _ITEM_STRIDE * rank, (low + high)[item, each] / 2 + _ITEM_STRIDE * item)
            - 1
            - self.start[item, 0]
        )
        cut = np.clip(cut, first[item, each], last[item, each] - 1)
        children = boxes.take(np.repeat(each, 2))
        children.last[item, 2 * each], children.first[item, 2 * each + 1] = cut, cut + 1
        return children
