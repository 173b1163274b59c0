"""The Lagrange bound of a system linearised at one design, which is a plain choice among the ends of its pieces."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.limits import room
from relnorm_formulations.models.lines import RISE, lowest, with_line_error
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.models.outer import Plane
from relnorm_formulations.models.space import Point, Space
from relnorm_formulations.reliability.named_risks import FAILURES
from relnorm_formulations.reliability.tolerances import BELOW_ONE, DIVISOR_MIN
from relnorm_formulations.structure.diagram import FLOOR
from relnorm_optimize.algorithms.lagrange import find_prices

_HIGHEST = 1e100
"""Figures are cut here, which only weakens the bound, so that a price times a figure stays finite."""
_MOST_FAILURE = 1 - 1e-9
"""The tangent of a block that is sure to fail is taken here, where its slope is finite."""
# The rest affects only how good a plane is.
_BLENDS = (0.25, 0.5, 0.75, 1.0)
_TURNS, _CELLS_MAX = 48, 10_000_000
_LEAST = 1e-100
_UNEXPLAINED = (0.1, 0.25, 0.5, 1.0)


class Priced(NamedTuple):
    bound: float
    reduced: Floats
    """By how much more than the bound a design is bounded if it takes each piece."""
    worth: Mapping[str, float]
    """What a unit of each total counts for in the objective."""
    mix: Sequence[Ints] = ()
    """The designs that the bound blends, each as a piece for every item."""


def planes_at(space: Space, goal: Goal, point: Point) -> list[Plane]:
    if not space.structure.blocks:
        return []
    figures = space.figures(point)
    failures = {name: figures[FAILURES[name]] for name in goal.columns if name in FAILURES}
    return [Plane(name, failure, *space.structure.tangent(failure)) for name, failure in failures.items()]


def best_priced(space: Space, pieces: Options, goal: Goal, at: Point, enough: float) -> tuple[Priced, list[Plane]]:
    """The best bound from several planes at one design, and those planes if they are not the diagram's own."""
    planes = planes_at(space, goal, at)
    best, best_planes = priced_pieces(space, pieces, goal, planes), []
    if planes and best.bound < enough and "cost" in goal.columns:
        others = _planes_in_turns(space, pieces, goal, planes)
        for share in _BLENDS:
            blends = [_blend(plane, other, share) for plane, other in zip(planes, others, strict=True)]
            if (priced := priced_pieces(space, pieces, goal, blends)).bound > best.bound:
                best, best_planes = priced, blends
    return best, best_planes


def priced_pieces(space: Space, pieces: Options, goal: Goal, planes: Sequence[Plane]) -> Priced:
    """A bound on every design. The planes, one for each kind of risk, are laid at a design that keeps the limits.

    A block's risk −ln(1 − Q) is convex in ln Q, and that in its members' ln q and ln p. So it lies above its tangent
    at that design, whose slopes are Q/(1 − Q) times those of ln Q, and which is a sum over the members.
    """
    table, columns, offsets = Options(np.repeat(pieces.item, 2), {}), {}, {}
    for name in goal.columns:
        values, offset = np.minimum(_ends(pieces, name), _HIGHEST), 0.0
        for plane in planes:
            if plane.total == name:
                values = values + _change_in_risk(space, pieces, plane)
                offset = -np.log1p(-np.minimum(np.exp(plane.log_failure), _MOST_FAILURE)).sum()
        columns[name], offsets[name] = table.excess(values), offset + table.least(values).sum()
    table = Options(table.item, columns)
    shifted = Goal(
        goal.minimise,
        {name: max(room(with_line_error(name, limit), offsets[name]), 0.0) for name, limit in goal.limits.items()},
    )
    prices = find_prices(table, shifted)
    if not np.isfinite(prices.bound):
        return Priced(0.0, np.zeros(len(pieces)), {})
    reduced = table.excess(prices.priced(table, shifted)).reshape(-1, 2).min(axis=1)
    worth, mix = prices.prices | {goal.minimise: 1.0}, [ends // 2 for ends in prices.mix]
    return Priced(prices.bound + offsets[goal.minimise], reduced, worth, mix)


def _ends(pieces: Options, name: str) -> Floats:
    return np.column_stack([pieces[name], pieces[name] + pieces[RISE + name]]).ravel()


def _change_in_risk(space: Space, pieces: Options, plane: Plane) -> Floats:
    """By the tangent, at the ends of the pieces: how much the blocks' risk rises as each member moves there.

    A member's part, a·ln q + b·ln p, falls again past q = a/(a + b). The risk does not, so it is held at its peak.
    """
    q, item = np.clip(plane.failure, FLOOR, BELOW_ONE), np.repeat(pieces.item, 2)
    fail = np.minimum(np.exp(plane.log_failure), _MOST_FAILURE)
    odds = (fail / (1 - fail))[space.structure.block_of] * (space.structure.block_of >= 0)
    by_q, by_p = odds * plane.slope_in_log_q, odds * plane.slope_in_log_p
    peak = np.clip(by_q / np.maximum(by_q + by_p, DIVISOR_MIN), FLOOR, BELOW_ONE)
    is_past = np.repeat(lowest(pieces, f"{plane.total} q"), 2) > np.log(peak)[item]
    log_q = np.where(is_past, np.log(peak)[item], _ends(pieces, f"{plane.total} q"))
    log_p = np.where(is_past, np.log1p(-peak)[item], _ends(pieces, f"{plane.total} p"))
    return by_q[item] * (log_q - np.log(q)[item]) + by_p[item] * (log_p - np.log1p(-q)[item])


def _planes_in_turns(space: Space, pieces: Options, goal: Goal, planes: Sequence[Plane]) -> list[Plane]:
    """Planes at the same design that often give a better bound, by `Structure.tangent_in_turns`.

    Such a plane flatters an item's moves, the more so the more of Q is still unexplained at its turn. An early item
    explains some of Q for the others. So those go first that are flattered the least for what they explain.
    """
    # With nothing unexplained the planes are no bound, but their prices are those at which the design is the best.
    plain = [_with_unexplained(plane, 0.0) for plane in planes]
    worth = priced_pieces(space, pieces, goal, plain).worth
    moves = Options(np.repeat(pieces.item, 2), {})
    cost = worth.get("cost", 0.0) * np.minimum(_ends(pieces, "cost"), _HIGHEST)

    def least_priced(unexplained: float) -> Floats:
        priced = cost
        for plane in planes:
            change = _change_in_risk(space, pieces, _with_unexplained(plane, unexplained))
            priced = priced + worth.get(plane.total, 0.0) * change
        return moves.least(priced)

    least = least_priced(0.0)
    flattery = sum(np.maximum(least - least_priced(share), 0.0) for share in _UNEXPLAINED)
    explains = np.full(space.structure.count, _LEAST)
    for plane in plain:
        explains += (
            worth.get(plane.total, 0.0) * np.exp(plane.log_failure)[space.structure.block_of] * plane.slope_in_log_q
        )
    rank = np.argsort(np.argsort(flattery / explains, kind="stable"))
    turns = min(_TURNS, len(rank), _CELLS_MAX // space.structure.diagram.size + 1)
    turn = rank * turns // len(rank)
    return [Plane(each.total, each.failure, *space.structure.tangent_in_turns(each.failure, turn)) for each in planes]


def _with_unexplained(plane: Plane, share: float) -> Plane:
    """The slopes that `Structure.tangent_in_turns` would give, if this share were unexplained at every turn."""
    q = np.clip(plane.failure, FLOOR, BELOW_ONE)
    criticality = np.maximum(plane.slope_in_log_q - q / (1 - q) * plane.slope_in_log_p, 0.0)
    spare = np.maximum(share - criticality, 0.0)
    return replace(plane, slope_in_log_q=criticality + q * spare, slope_in_log_p=(1 - q) * spare)


def _blend(first: Plane, second: Plane, share: float) -> Plane:
    """With this share of the second. Both are at one design."""
    return replace(
        first,
        slope_in_log_q=first.slope_in_log_q + share * (second.slope_in_log_q - first.slope_in_log_q),
        slope_in_log_p=first.slope_in_log_p + share * (second.slope_in_log_p - first.slope_in_log_p),
    )
