"""The table of options for a kit: each part's quantities, with their costs and their losses.

A part's loss is its term of the sum that the goal limits; for a probability it is the risk, −ln of that probability.
"""

from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask, ragged
from relnorm_formulations.errors import check_size
from relnorm_formulations.kit.catalogue import Catalogue
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.kit.stock import Parts, Stock
from relnorm_formulations.limits import keeps, room
from relnorm_formulations.messages import Message
from relnorm_formulations.models.options import Goal, Options, is_risk
from relnorm_formulations.reliability.probability import RISK_CAP, complement, risk_of, shares
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_formulations.roots import first_true
from relnorm_formulations.threads import in_pieces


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
_ABOVE_ROUNDING = 1 + 1e-14
"""A class's limit is converted to a part's loss, and must lose no quantity by the rounding of that."""
_OPTIONS_AT_ONCE = 2**14
"""Their losses are computed in pieces, whose working arrays stay in the processor's cache."""
_COMMON_END, _ADDED_OPTIONS = 50, 5_000
"""A model that a user extends offers at least the first number of each part, if that adds no more than the second."""


def goal_of(stock: Parts) -> Goal:
    """Floors and class targets are a goal of their own: with no other, they are to be kept at the least cost."""
    problem = stock.problem
    goal = Goal.of(problem, stock.allowed())
    if not problem.has_minimums:
        return goal
    minimise = goal.minimise if problem.stated_goals() else "cost"
    return Goal(minimise, {**goal.limits, **stock.classes.limits})


def floor_risks(problem: KitProblem) -> Floats:
    """The greatest risk that each part's own floor allows."""
    return risk_of(complement(problem.column("probability_min", 0.0)))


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
    least, last, is_blocked = orderable_steps(stock, catalogue)

    # Quantities that leave more risk than the whole kit may have are no use, unless a limit can force them.
    has_only_a_target = goal.minimise == "cost" and all(is_risk(name) and goal.limits[name] > 0 for name in goal.limits)
    if has_only_a_target:
        most = np.full(len(last), goal.limits.get("risk", np.inf))
        if stock.classes.goes_by_loss:
            most = _own_limit(stock, goal)
        low = _first_with(stock, catalogue, room(np.maximum(most, loosest)) * _ABOVE_ROUNDING, least, last)
    else:
        hopeless = _ANY_RISK if stock.multiplies else np.inf
        low = np.maximum(_first_with(stock, catalogue, np.full(len(last), hopeless), least, last) - 1, least)
    high, is_settled = _table_ends(stock, catalogue, goal, depth, low, last)
    if is_extended:
        high = _extended_ends(catalogue, high, last)

    sizes = high - low + 1
    check_size(sizes.sum(), Message("check the units of the rates, or buy in packs"))
    item, step = ragged(sizes)
    step += low[item]
    if not has_only_a_target:
        step[np.cumsum(sizes) - sizes] = least  # all below `low` are as hopeless as this cheapest one
    listed = options_at(stock, catalogue, goal, item, step)
    open_end = (step == high[item]) & ~is_settled[item] & (step < last[item])
    risks = {name: np.where(open_end, 0.0, values) for name, values in listed.columns.items() if is_risk(name)}
    return Options(item, {**listed.columns, **risks, "open_end": open_end}), is_blocked


def options_at(stock: Stock, catalogue: Catalogue, goal: Goal, item: Ints, step: Ints) -> Options:
    """The options that buy these steps of these parts."""
    quantity = catalogue.quantity(item, step)
    loss = _losses(stock, item, quantity)
    by_class = stock.classes.columns(item, quantity, loss)
    totals = catalogue.totals(item, quantity, catalogue.limited(goal.limits))
    return Options(item, {"risk": loss, **by_class, "quantity": quantity.astype(float), **totals})


def _losses(stock: Stock, parts: Ints, quantity: Ints) -> Floats:
    return in_pieces(lambda piece: stock.loss(parts[piece], quantity[piece]), len(parts), _OPTIONS_AT_ONCE)


def orderable_steps(stock: Stock, catalogue: Catalogue) -> tuple[Ints, Ints, bool]:
    """Each part's first step that keeps its floor, its last, and whether some part cannot reach its floor."""
    is_useless = stock.problem.column("kit_damage_probability") == 1
    last = np.where(is_useless, 0, catalogue.last)
    is_pinned = stock.problem.column("pinned") > 0
    if is_pinned.any():
        last = np.where(is_pinned, catalogue.step_at(stock.problem.counts("quantity")), last)
    least, is_blocked = _floors(stock, catalogue, last)
    return np.where(is_pinned, last, least), last, is_blocked


def spares_to_halve(stock: Stock) -> Floats:
    """Roughly how many more spares halve a part's loss. The estimate affects only the speed."""
    return np.sqrt(stock.ratio * (stock.ratio + stock.mean / 16))


def negligible_loss(stock: Stock, goal: Goal) -> Floats:
    """For each part, a loss that changes no verdict. It is infinite for a part that only has to keep its floor."""
    return _total_loss(stock, goal, _NEGLIGIBLE) / len(stock.parts)


def _own_limit(stock: Stock, goal: Goal) -> Floats:
    """The greatest loss that each part could have alone, within the target and that of its class."""
    allowed = goal.limits.get("risk", 0.0)
    return np.minimum(allowed if allowed > 0 else np.inf, stock.classes.limit_of_part)


def _total_loss(stock: Stock, goal: Goal, depth: Depth) -> Floats:
    """The small total at which each part's table ends."""
    own_limit = _own_limit(stock, goal)
    within_limit = np.where(np.isinf(own_limit), np.inf, np.nan_to_num(own_limit) * depth.share_of_allowed)
    is_least_sought = "risk" in goal.columns and goal.limits.get("risk", 0.0) <= 0
    return np.minimum(within_limit, depth.loss if is_least_sought else np.inf)


def _first_with(stock: Stock, catalogue: Catalogue, loss: Floats, low: Ints, high: Ints) -> Ints:
    """For each part, the first step from `low` on that leaves at most this loss, or else `high`."""
    return first_true(lambda at, step: _losses(stock, at, catalogue.quantity(at, step)) <= loss[at], low, high)


def _table_ends(
    stock: Stock, catalogue: Catalogue, goal: Goal, depth: Depth, low: Ints, last: Ints
) -> tuple[Ints, Mask]:
    """Each table's last step, and whether no larger quantity is of any use."""
    parts, negligible = stock.everything, negligible_loss(stock, goal)
    # At the optimum a part's loss goes with its price, and with the spares that it takes to halve that loss.
    share = np.clip(shares(catalogue.price * spares_to_halve(stock)), DIVISOR_MIN, _MOST_EQUAL_SHARES / len(parts))
    small = np.maximum(_total_loss(stock, goal, depth) * share, negligible)
    most_spares = stock.mean + _DEVIATIONS * np.sqrt(stock.mean * stock.ratio) + depth.spares_beyond
    furthest = np.minimum(low + (most_spares / catalogue.pack).astype(np.int64) + 1, last)
    high = _first_with(stock, catalogue, small, low, furthest)
    is_settled = (high == last) | (_losses(stock, parts, catalogue.quantity(parts, high)) <= negligible)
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
        needed = catalogue.step_at(stock.problem.counts("fewest_for_reordering") - stock.held)
    least, is_blocked = np.minimum(needed, last), bool((needed > last).any())
    floor = floor_risks(stock.problem)
    floored = np.flatnonzero(floor < RISK_CAP)

    def is_enough(at: Ints, step: Ints) -> Mask:
        return keeps(stock.risk(floored[at], catalogue.quantity(floored[at], step)), floor[floored[at]])

    if len(floored):
        least[floored] = first_true(is_enough, least[floored], last[floored])
        is_blocked |= not is_enough(np.arange(len(floored)), least[floored]).all()
    return least, is_blocked
