"""The table of options for a kit: each part's quantities, with their costs and their losses.

A part's loss is its term of the sum that the goal limits; for a probability it is the risk, −ln of that probability.
"""

from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask, column, counts, first_true, ragged
from relnorm_formulations.errors import check_size
from relnorm_formulations.kit.analytic import Stock
from relnorm_formulations.kit.catalogue import Catalogue
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.limits import keeps, room
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.reliability.probability import RISK_CAP, complement, risk_of, shares


class Depth(NamedTuple):
    """How far the tables go. Each ends once its part's loss is its own share of a small total."""

    share_of_allowed: float
    """That total, as a share of the loss that the target allows."""
    loss: float
    """That total where there is no target."""
    spares_beyond: int
    """At most so many spares are listed beyond any likely demand."""


DEPTHS = (Depth(1e-2, 1e-7, 2_000), Depth(1e-8, 1e-14, 20_000), Depth(0.0, 0.0, 200_000))
"""Only the rare case needs more than the first."""
DEEPEST = DEPTHS[-1]
_NEGLIGIBLE = Depth(1e-13, 1e-22, 0)
"""A total loss this small changes no verdict."""
_DEVIATIONS = 60
"""No demand beyond its mean by so many standard deviations is likely."""
_MOST_EQUAL_SHARES = 1e4
"""The dearest part may take no more than so many equal shares of the small total."""
_ANY_RISK = RISK_CAP - 1
_OPTIONS_AT_ONCE = 2**16
"""Their losses are computed in pieces, whose working arrays stay in the processor's cache."""
_COMMON_END, _ADDED_OPTIONS = 50, 5_000
"""A model that a user extends offers at least the first number of each part, if that adds no more than the second."""


def goal_of(stock: Stock) -> Goal:
    return Goal.of(stock.problem, stock.allowed())


def floor_risks(problem: KitProblem) -> Floats:
    """The greatest risk that each part's own floor allows."""
    return risk_of(complement(column(problem.parts, "probability_min", 0.0)))


def whole_table(stock: Stock, catalogue: Catalogue, goal: Goal, is_extended: bool) -> tuple[Options, bool]:
    """For the whole model. A user's own constraint may force a quantity that the target alone would rule out."""
    return kit_options(stock, catalogue, goal, DEEPEST, _ANY_RISK if is_extended else 0.0, is_extended)


def kit_options(
    stock: Stock, catalogue: Catalogue, goal: Goal, depth: Depth, loosest: float = 0.0, is_extended: bool = False
) -> tuple[Options, bool]:
    """The options, and whether some part cannot reach its floor.

    A table runs on until the part's loss is small for its price. If that is not yet negligible, its last option is
    an `open_end`, with the risk of zero: it stands for every larger quantity, so a bound on the table is a bound on
    all kits. `loosest` keeps the quantities that a weaker target than the goal's would buy, and `is_extended` adds
    larger ones that only a user's own constraint could ask for.
    """
    allowed = goal.limits.get("risk", 0.0)
    is_useless = column(stock.parts, "kit_damage_probability") == 1
    last = np.where(is_useless, 0, catalogue.last)
    least, is_blocked = _floors(stock, catalogue, last)

    # Quantities that leave more risk than the whole kit may have are no use, unless a limit can force them.
    has_only_a_target = allowed > 0 and len(goal.limits) == 1
    if has_only_a_target:
        low = _first_with(stock, catalogue, np.full(len(last), room(max(allowed, loosest))), least, last)
    else:
        hopeless = _ANY_RISK if stock.multiplies else np.inf
        low = np.maximum(_first_with(stock, catalogue, np.full(len(last), hopeless), least, last) - 1, least)
    high, is_settled = _table_ends(stock, catalogue, allowed, depth, low, last)
    if is_extended:
        high = _extended_ends(catalogue, high, last)

    sizes = high - low + 1
    check_size(sizes.sum(), "check the units of the rates, or buy in packs")
    item, step = ragged(sizes)
    step += low[item]
    if not has_only_a_target:
        step[np.cumsum(sizes) - sizes] = least  # all below `low` are as hopeless as this cheapest one
    quantity = catalogue.quantity(item, step)
    open_end = (step == high[item]) & ~is_settled[item] & (step < last[item])
    pieces = [slice(first, first + _OPTIONS_AT_ONCE) for first in range(0, len(item), _OPTIONS_AT_ONCE)]
    loss = np.concatenate([stock.loss(item[piece], quantity[piece]) for piece in pieces])
    columns = {"risk": np.where(open_end, 0.0, loss), "quantity": quantity, "open_end": open_end}
    resources = tuple(name for name in goal.limits if name in catalogue.uses)
    return Options(item, columns | catalogue.totals(item, quantity, resources)), is_blocked


def _first_with(stock: Stock, catalogue: Catalogue, loss: Floats, low: Ints, high: Ints) -> Ints:
    """For each part, the first step from `low` on that leaves at most this loss, or else `high`."""
    return first_true(lambda parts, step: stock.loss(parts, catalogue.quantity(parts, step)) <= loss[parts], low, high)


def _table_ends(
    stock: Stock, catalogue: Catalogue, allowed: float, depth: Depth, low: Ints, last: Ints
) -> tuple[Ints, Mask]:
    """Each table's last step, and whether no larger quantity is of any use."""
    parts = stock.everything

    def total_loss(depth: Depth) -> float:
        return allowed * depth.share_of_allowed if allowed > 0 else depth.loss

    negligible = total_loss(_NEGLIGIBLE) / len(parts)
    # At the optimum a part's loss goes with its price, and with the spares that it takes to halve that loss.
    # This estimate of those spares affects only the speed.
    spares_to_halve = np.sqrt(stock.ratio * (stock.ratio + stock.mean / 16))
    share = np.minimum(shares(catalogue.price * spares_to_halve), _MOST_EQUAL_SHARES / len(parts))
    small = np.maximum(total_loss(depth) * share, negligible)
    most_spares = stock.mean + _DEVIATIONS * np.sqrt(stock.mean * stock.ratio) + depth.spares_beyond
    furthest = np.minimum(low + (most_spares / catalogue.pack).astype(np.int64) + 1, last)
    high = _first_with(stock, catalogue, small, low, furthest)
    is_settled = (high == last) | (stock.loss(parts, catalogue.quantity(parts, high)) <= negligible)
    high = np.where(is_settled, high, high + 1)
    return np.minimum(np.maximum(high, catalogue.step_at(catalogue.last_break)), last), is_settled


def _extended_ends(catalogue: Catalogue, ends: Ints, last: Ints) -> Ints:
    """Each table goes on to its quantity_max, or else well past the largest quantity that any part can use."""
    parts = np.arange(len(ends))
    common = max(2 * int(catalogue.quantity(parts, ends).max()), _COMMON_END)
    usual = np.minimum(catalogue.step_at(np.full(len(ends), common)), ends + _ADDED_OPTIONS // len(ends))
    return np.minimum(np.where(last - ends <= _ADDED_OPTIONS, last, np.maximum(usual, ends)), last)


def _floors(stock: Stock, catalogue: Catalogue, last: Ints) -> tuple[Ints, bool]:
    """The first step that keeps each part's floor (and suits a reorder level), and whether some part has none."""
    needed = np.zeros(len(last), dtype=np.int64)
    if stock.problem.family == "replenished":
        needed = catalogue.step_at(counts(stock.parts, "fewest_for_reordering") - stock.held)
    least, is_blocked = np.minimum(needed, last), bool((needed > last).any())
    floor = floor_risks(stock.problem)
    floored = np.flatnonzero(floor < RISK_CAP)

    def is_enough(at: Ints, step: Ints) -> Mask:
        return keeps(stock.risk(floored[at], catalogue.quantity(floored[at], step)), floor[floored[at]])

    if len(floored):
        least[floored] = first_true(is_enough, least[floored], last[floored])
        is_blocked |= not is_enough(np.arange(len(floored)), least[floored]).all()
    return least, is_blocked
