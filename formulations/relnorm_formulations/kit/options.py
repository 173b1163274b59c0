"""The quantities that can be bought, what they cost, and the table of options for a kit."""

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, column, counts, first_true, ragged
from relnorm_formulations.errors import check_size
from relnorm_formulations.kit.analytic import Stock
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.limits import keeps, room
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.reliability.probability import RISK_CAP, complement, risk_of, shares
from relnorm_formulations.schema.fields import COUNT_MAX

DEPTHS = 3
"""Tables come in this many depths; only the rare case needs more than the first."""
_OPTIONS_AT_ONCE = 2**16
"""Their losses are computed in pieces, whose working arrays stay in the processor's cache."""
_COMMON_END, _ADDED_OPTIONS = 50, 5_000
"""A model that a user extends offers at least the first number of each part, if that adds no more than the second."""


class Catalogue:
    """Each part's permitted quantities, numbered 0, 1, 2, … as steps, and their prices."""

    def __init__(self, problem: KitProblem) -> None:
        parts = problem.parts
        self.price, self.pack = column(parts, "unit_cost"), counts(parts, "pack")
        self.uses = {name: column(parts, name) for name in problem.resources}
        self.skipped = np.maximum(-(-counts(parts, "order_min") // self.pack) - 1, 0)
        self.last = np.maximum(counts(parts, "quantity_max", COUNT_MAX) // self.pack - self.skipped, 0)
        index = {name: at for at, name in enumerate(problem.names)} if problem.price_breaks else {}
        breaks = sorted((index[row.part], row.quantity, row.unit_cost) for row in problem.price_breaks)
        self._keys = np.array([-1, *(part << 32 | quantity for part, quantity, _ in breaks)])
        self._prices = np.array([0.0, *(price for *_, price in breaks)])
        self.last_break = np.zeros(len(parts), dtype=np.int64)
        for part, quantity, _ in breaks:
            self.last_break[part] = quantity

    def quantity(self, parts: Ints, steps: Ints) -> Ints:
        return np.where(steps > 0, (steps + self.skipped[parts]) * self.pack[parts], 0)

    def step_at(self, quantity: Ints) -> Ints:
        """For every part, the first step that buys at least `quantity`."""
        return np.where(quantity > 0, np.maximum(-(-quantity // self.pack) - self.skipped, 1), 0)

    def unit_cost(self, parts: Ints, quantity: Ints) -> Floats:
        if len(self._keys) == 1:
            return self.price[parts]
        at = np.searchsorted(self._keys, parts << 32 | quantity, side="right") - 1
        return np.where(self._keys[at] >> 32 == parts, self._prices[at], self.price[parts])

    def totals(self, parts: Ints, quantity: Ints, resources: tuple[str, ...]) -> dict[str, Floats]:
        uses = {name: self.uses[name][parts] * quantity for name in resources}
        return {"cost": self.unit_cost(parts, quantity) * quantity, **uses}


def floor_risks(problem: KitProblem) -> Floats:
    """The greatest risk that each part's own floor allows."""
    return risk_of(complement(column(problem.parts, "probability_min", 0.0)))


def kit_options(
    stock: Stock, catalogue: Catalogue, goal: Goal, depth: int, loosest: float = 0.0, extended: bool = False
) -> tuple[Options, Ints]:
    """The options at a depth below DEPTHS, and the parts that cannot reach their floor.

    A table runs on until the part's loss is small for its price. If that is not yet negligible, its last option is
    an `open_end`, with the risk of zero: it stands for every larger quantity, so a bound on the table is a bound on
    all kits. `loosest` keeps the quantities that a weaker target than the goal's would buy, and `extended` adds
    larger ones that only a user's own constraint could ask for.
    """
    parts, allowed = stock.everything, goal.limits.get("risk", 0.0)
    negligible = (allowed * 1e-13 if allowed > 0 else 1e-22) / len(parts)
    small = (allowed * 1e-2, allowed * 1e-8, 0.0) if allowed > 0 else (1e-7, 1e-14, 0.0)
    # At the optimum a part's loss goes with its price, and with the spares that it takes to halve that loss.
    dearness = catalogue.price * np.sqrt(stock.ratio * (stock.ratio + stock.mean / 16))
    enough = np.maximum(small[depth] * np.minimum(shares(dearness), 1e4 / len(parts)), negligible)

    def first_with(loss: Floats, low: Ints, high: Ints) -> Ints:
        return first_true(lambda at, step: stock.loss(at, catalogue.quantity(at, step)) <= loss[at], low, high)

    spare_damage = column(stock.parts, "kit_damage_probability")
    last = np.where(spare_damage == 1, 0, catalogue.last)
    least, blocked = _floors(stock, catalogue, last)
    # Quantities that leave more risk than the whole kit may have are no use, unless a limit can force them.
    by_target = allowed > 0 and len(goal.limits) == 1
    most = room(max(allowed, loosest)) if by_target else RISK_CAP - 1 if stock.multiplies else np.inf
    low = first_with(np.full(len(parts), most), least, last)
    low = np.where(by_target, low, np.maximum(low - 1, least))
    span = (stock.mean + 60 * np.sqrt(stock.mean * stock.ratio) + 2_000 * 10**depth) / catalogue.pack
    high = first_with(enough, low, np.minimum(low + span.astype(np.int64) + 1, last))
    settled = (high == last) | (stock.loss(parts, catalogue.quantity(parts, high)) <= negligible)
    high = np.minimum(np.maximum(high + ~settled, catalogue.step_at(catalogue.last_break)), last)
    if extended:
        high = _extended_ends(catalogue, high, last)
    sizes = high - low + 1
    check_size(sizes.sum(), "check the units of the rates, or buy in packs")
    item, step = ragged(sizes)
    step += low[item]
    if not by_target:
        step[np.cumsum(sizes) - sizes] = least  # all below `low` are as hopeless as this cheapest one
    quantity = catalogue.quantity(item, step)
    open_end = (step == high[item]) & ~settled[item] & (step < last[item])
    resources = tuple(name for name in goal.limits if name in catalogue.uses)
    pieces = [slice(first, first + _OPTIONS_AT_ONCE) for first in range(0, len(item), _OPTIONS_AT_ONCE)]
    loss = np.concatenate([stock.loss(item[piece], quantity[piece]) for piece in pieces])
    columns = {"risk": np.where(open_end, 0.0, loss), "quantity": quantity, "open_end": open_end}
    return Options(item, columns | catalogue.totals(item, quantity, resources)), blocked


def _extended_ends(catalogue: Catalogue, ends: Ints, last: Ints) -> Ints:
    """Each table goes on to its quantity_max, or else well past the largest quantity that any part can use."""
    parts = np.arange(len(ends))
    common = max(2 * int(catalogue.quantity(parts, ends).max()), _COMMON_END)
    usual = np.minimum(catalogue.step_at(np.full(len(ends), common)), ends + _ADDED_OPTIONS // len(ends))
    return np.minimum(np.where(last - ends <= _ADDED_OPTIONS, last, np.maximum(usual, ends)), last)


def _floors(stock: Stock, catalogue: Catalogue, last: Ints) -> tuple[Ints, Ints]:
    """The first step that keeps each part's floor (and suits a reorder level), and the parts that have none."""
    needed, floor = np.zeros(len(last), dtype=np.int64), floor_risks(stock.problem)
    if stock.problem.family == "replenished":
        needed = catalogue.step_at(counts(stock.parts, "fewest_for_reordering") - stock.held)
    least, blocked, floored = np.minimum(needed, last), needed > last, np.flatnonzero(floor < RISK_CAP)

    def is_enough(at: Ints, step: Ints) -> np.ndarray:
        return keeps(stock.risk(floored[at], catalogue.quantity(floored[at], step)), floor[floored[at]])

    if len(floored):
        least[floored] = first_true(is_enough, least[floored], last[floored])
        blocked[floored] |= ~is_enough(np.arange(len(floored)), least[floored])
    return least, np.flatnonzero(blocked)
