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
_BEYOND_ANY_LIMIT = 1e300 / ITEMS_MAX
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
    """Each array has a column for each box."""

    first: Ints
    last: Ints
    """For each item, the ends of its range of pieces."""
    log_q: Floats
    log_p: Floats
    """For each item, where the box's plane touches."""
    prices: Floats
    """For each resource."""

    @property
    def size(self) -> int:
        return self.first.shape[1]

    def take(self, which: slice | Ints) -> "Boxes":
        return Boxes._make(values[:, which] for values in self)


class BranchAndBound:
    """`offer` checks a design (a piece for each item) and returns the objective that a better one must be under.

    The pieces are sorted by their item, and within it by ln q. A piece is known by its position in that order.

    Attributes:
        log_q, log_p: The least of each along a piece.
        use: The least of each resource along a piece, as [resource, piece].
        ends: ln q, ln p and the resources at each end of a piece, as [figure, piece].
    """

    def __init__(
        self, structure: Structure, pieces: Options, goal: Goal, cutoff: float, offer: Callable[[Ints], float] | None
    ) -> None:
        self.structure, self.goal, self.cutoff, self.offer = structure, goal, cutoff, offer
        self.order = np.lexsort((lowest(pieces, "risk q"), pieces.item))
        self.pieces = pieces = pieces.take(self.order)
        self.resources = [name for name in goal.columns if name not in FAILURES]
        figures = ["risk q", "risk p", *self.resources]
        self.log_q, self.log_p = lowest(pieces, "risk q"), lowest(pieces, "risk p")
        self.use = np.array([lowest(pieces, name) for name in self.resources]).reshape(-1, len(pieces))
        self.ends = [np.array([pieces[name] for name in figures])]
        if (pieces["high"] > pieces["low"]).any():
            self.ends.append(self.ends[0] + np.array([pieces[RISE + name] for name in figures]))
        self.least_use = np.minimum.reduceat(self.use, pieces.start, axis=1).sum(axis=1, keepdims=True)
        self.most_use = np.maximum.reduceat(self.use, pieces.start, axis=1).sum(axis=1, keepdims=True)
        self.kept = np.zeros(len(pieces), dtype=bool)

    def _limits(self) -> tuple[float, Floats]:
        """The greatest ln Q and the greatest use of each resource that a better design can have."""
        limits = {self.goal.minimise: self.cutoff, **self.goal.limits}
        use = np.array([limits[name] for name in self.resources]).reshape(-1, 1)
        most_failure = max(-math.expm1(-room(limits["risk"])), DIVISOR_MIN)
        return math.log(most_failure) + _LOG_ERROR, room(np.minimum(use, 8 * self.most_use))

    def run(self, most_boxes: int, control: Control) -> Mask:
        """The pieces that may still be part of a better design."""
        first, sizes = self.pieces.start[:, None], self.pieces.sizes[:, None]
        middle, prices = first + sizes // 2, np.ones((len(self.resources), 1))
        stack = [Boxes(first, first + sizes - 1, self.log_q[middle], self.log_p[middle], prices)]
        batch = int(np.clip(_CELLS_AT_ONCE // len(self.pieces), _BATCH_MIN, _BATCH_MAX))
        while stack and most_boxes > 0 and not control.stopped:
            parts = [stack.pop()]
            while stack and sum(part.size for part in parts) < batch:
                parts.append(stack.pop())
            boxes = Boxes._make(map(np.hstack, zip(*parts, strict=True)))
            most_boxes -= boxes.size
            halves = self._halved(*self._narrowed(boxes))
            stack += [halves.take(slice(at, at + batch // 2)) for at in range(0, halves.size, batch // 2)]
        for boxes in stack:
            self._keep(boxes)
        return self.kept[np.argsort(self.order)]

    def _keep(self, boxes: Boxes) -> None:
        opened = np.bincount(boxes.first.ravel(), minlength=len(self.kept) + 1)
        closed = np.bincount(boxes.last.ravel() + 1, minlength=len(self.kept) + 1)
        self.kept |= np.cumsum(opened - closed)[:-1] > 0

    def _affordable(self, boxes: Boxes) -> list[Mask]:
        """By item, [box, piece]: within the range, and within what the other items' least use leaves."""
        spans, allowed = self.pieces.spans, []
        for item, span in enumerate(spans):
            own = np.arange(span.start, span.stop)
            allowed.append((own >= boxes.first[item, :, None]) & (own <= boxes.last[item, :, None]))
        for use, limit in zip(self.use, self._limits()[1], strict=True):
            least = [np.where(allowed[at], use[span], _BEYOND_ANY_LIMIT).min(axis=1) for at, span in enumerate(spans)]
            spare = limit - np.sum(least, axis=0)
            for item, span in enumerate(spans):
                allowed[item] &= use[span] <= (spare + least[item])[:, None]
        return allowed

    def _bound(self, boxes: Boxes, prices: Floats, barred: list[Floats]) -> tuple[Floats, Ints, Floats]:
        """Each box's bound on ln Q, the design that gives it, and the plane's slopes in ln q.

        The plane lies below ln Q, and a design that keeps the limits has prices · (use − limits) ≤ 0. So for it

            ln Q ≥ constant + Σ_items term(its piece) ≥ constant + Σ_items least term = bound
            term     = slopes · (ln q, ln p) + prices · use, at the better end of the piece
            constant = the plane's level − slopes · (where it touches) − prices · limits

        A piece is barred if its term is so far above its item's least that ln Q would pass what a better design has.
        """
        most_log_failure, limits = self._limits()
        level, by_q, by_p = self.structure.whole_tangent(np.exp(boxes.log_p), np.exp(boxes.log_q))
        terms = []
        for item, span in enumerate(self.pieces.spans):
            weights = np.vstack([by_q[item], by_p[item], prices]).T
            terms.append(np.min([weights @ end[:, span] for end in self.ends], axis=0) + barred[item])
        least_terms = np.array([own.min(axis=1) for own in terms])
        constant = level - (by_q * boxes.log_q + by_p * boxes.log_p).sum(axis=0) - (prices * limits).sum(axis=0)
        bound = constant + least_terms.sum(axis=0)
        for item, own in enumerate(terms):
            barred[item][own > (least_terms[item] + most_log_failure - bound)[:, None]] = _OUT
        return bound, self.pieces.start[:, None] + [own.argmin(axis=1) for own in terms], by_q

    def _narrowed(self, boxes: Boxes) -> tuple[Boxes, Floats]:
        """The boxes that are still open, less their barred ends, the most promising last; and each item's weight."""
        barred = [np.where(is_allowed, 0.0, _OUT) for is_allowed in self._affordable(boxes)]
        boxes = boxes._replace(log_q=np.clip(boxes.log_q, self.log_q[boxes.first], self.log_q[boxes.last]))
        best_bound = np.full(boxes.size, -np.inf)
        for _ in range(ROUNDS):
            limits = self._limits()[1]
            spare = np.maximum(limits - self.least_use, _LEAST_SPARE * limits + LEAST_SCALE)
            bound, design, weight = self._bound(boxes, boxes.prices / spare, barred)
            best_bound = np.maximum(best_bound, bound)
            self._try(design)
            excess = (self.use[:, design].sum(axis=1) - limits) / spare
            boxes = boxes._replace(
                log_q=boxes.log_q + _STEP * (self.log_q[design] - boxes.log_q),
                log_p=boxes.log_p + _STEP * (self.log_p[design] - boxes.log_p),
                prices=np.minimum(boxes.prices * np.exp(np.clip(excess, -_STEP, _STEP)), _PRICE_MAX),
            )
        allowed, start = [own == 0 for own in barred], self.pieces.start[:, None]
        boxes = boxes._replace(
            first=start + [own.argmax(axis=1) for own in allowed],
            last=start + [own.shape[1] - 1 - own[:, ::-1].argmax(axis=1) for own in allowed],
        )
        is_open = np.all([own.any(axis=1) for own in allowed], axis=0)
        is_open &= self._try(boxes.first) <= self._limits()[0]  # no design in a box is safer than its first pieces
        is_one_design = (boxes.first == boxes.last).all(axis=0)
        if self.offer is None:
            self._keep(boxes.take(np.flatnonzero(is_open & is_one_design)))
        order = np.flatnonzero(is_open & ~is_one_design)
        order = order[np.argsort(-best_bound[order])]
        return boxes.take(order), weight[:, order]

    def _try(self, designs: Ints) -> Floats:
        """The least ln Q of each design. Those that may be better than the best are offered for the exact check."""
        failure = np.exp(self.log_q[designs])
        log_failure = np.log(np.maximum(self.structure.whole_failure(1 - failure, failure), DIVISOR_MIN))
        if self.offer is not None:
            use = self.use[:, designs].sum(axis=1)

            def hopeful(which: Ints) -> Ints:
                most_log_failure, limits = self._limits()
                return which[(log_failure[which] <= most_log_failure) & (use[:, which] <= limits).all(axis=0)]

            waiting = hopeful(np.argsort(log_failure if self.goal.minimise == "risk" else use[0]))
            while len(waiting):
                self.cutoff = self.offer(self.pieces["option"][designs[:, waiting[0]]].astype(np.int64))
                waiting = hopeful(waiting[1:])
        return log_failure

    def _halved(self, boxes: Boxes, weight: Floats) -> Boxes:
        """Two boxes for each, which part the range that matters most at its middle in ln q."""
        low, high, box = self.log_q[boxes.first], self.log_q[boxes.last], np.arange(boxes.size)
        item = np.where(boxes.last > boxes.first, (high - low) * (weight + _LEAST_WEIGHT), -1.0).argmax(axis=0)
        rising = self.log_q + _ITEM_STRIDE * self.pieces.spread(np.arange(len(self.pieces.start)))
        below_middle = np.searchsorted(rising, (low + high)[item, box] / 2 + _ITEM_STRIDE * item) - 1
        cut = np.clip(below_middle, boxes.first[item, box], boxes.last[item, box] - 1)
        halves = boxes.take(np.repeat(box, 2))
        halves.last[item, 2 * box], halves.first[item, 2 * box + 1] = cut, cut + 1
        return halves
