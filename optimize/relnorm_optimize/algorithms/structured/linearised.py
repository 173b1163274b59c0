"""The Lagrange bound of a system linearised at one design, which is a plain choice among the ends of its pieces."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.limits import room
from relnorm_formulations.models.lines import RISE, lowest, with_line_error
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.models.outer import Plane
from relnorm_formulations.models.space import FAILURES, Point, Space
from relnorm_formulations.reliability.tolerances import BELOW_ONE, DIVISOR_MIN
from relnorm_formulations.structure.diagram import FLOOR
from relnorm_optimize.algorithms.lagrange import find_prices

_HIGHEST = 1e100
"""Figures are cut here, which only weakens the bound, so that a price times a figure stays finite."""
_MOST_FAILURE = 1 - 1e-9
"""The tangent of a block that is sure to fail is taken here, where its slope is finite."""
_BLENDS = (0.5, 0.75, 0.9, 1.0)
_TURNS, _LEAST_MOVE, _LEAST = 48, 0.1, 1e-100
"""These affect only how good a plane is. A smaller move in ln q is lost in the error of the lines."""


class Priced(NamedTuple):
    bound: float
    reduced: Floats
    """By how much more than the bound a design is bounded if it takes each piece."""
    worth: Mapping[str, float]
    """What a unit of each total counts for in the objective."""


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
        for others, share in itertools.product(_planes_in_turns(space, pieces, goal, planes), _BLENDS):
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
                of_members, offset = _tangent_of_blocks(space, pieces, plane)
                values = values + of_members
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
    return Priced(prices.bound + offsets[goal.minimise], reduced, prices.prices | {goal.minimise: 1.0})


def _ends(pieces: Options, name: str) -> Floats:
    return np.column_stack([pieces[name], pieces[name] + pieces[RISE + name]]).ravel()


def _odds(space: Space, plane: Plane) -> Floats:
    """Q/(1 − Q) of each item's block."""
    fail = np.minimum(np.exp(plane.log_failure), _MOST_FAILURE)
    return (fail / (1 - fail))[space.structure.block_of]


def _tangent_of_blocks(space: Space, pieces: Options, plane: Plane) -> tuple[Floats, float]:
    """Each member's part of it at the ends of the pieces, and the constant.

    A member's part, a·ln q + b·ln p, falls again past q = a/(a + b). The risk does not, so it is held at its peak.
    """
    held, item = np.clip(plane.failure, FLOOR, BELOW_ONE), np.repeat(pieces.item, 2)
    by_q, by_p = _odds(space, plane) * plane.slope_in_log_q, _odds(space, plane) * plane.slope_in_log_p
    values = by_q[item] * _ends(pieces, f"{plane.total} q") + by_p[item] * _ends(pieces, f"{plane.total} p")
    peak = np.clip(by_q / np.maximum(by_q + by_p, DIVISOR_MIN), FLOOR, BELOW_ONE)
    is_past = np.repeat(lowest(pieces, f"{plane.total} q"), 2) > np.log(peak)[item]
    values = np.where(is_past, (by_q * np.log(peak) + by_p * np.log1p(-peak))[item], values)
    fail = np.minimum(np.exp(plane.log_failure), _MOST_FAILURE)
    return values, -np.log1p(-fail).sum() - by_q @ np.log(held) - by_p @ np.log1p(-held)


def _planes_in_turns(space: Space, pieces: Options, goal: Goal, planes: Sequence[Plane]) -> Iterator[list[Plane]]:
    """Planes at the same design that often give a better bound, by `Structure.tangent_in_turns`.

    A plane errs for each item that moves, by the divergence of the move times the share of Q that is still unexplained
    at its turn. So the items go first whose moves cost the most for their divergence. One order counts all moves, and
    another only the improvements, as the error of the other moves is cut off at a peak.
    """
    item = np.repeat(pieces.item, 2)
    moves, held = Options(item, {}), [np.clip(plane.failure, FLOOR, BELOW_ONE) for plane in planes]
    # Planes by the criticalities alone are no bound, but their prices are those at which the design is the best.
    plain = [
        replace(
            plane,
            slope_in_log_q=np.maximum((1 - q) * plane.slope_in_log_q - q * plane.slope_in_log_p, 0.0),
            slope_in_log_p=np.zeros(len(q)),
        )
        for plane, q in zip(planes, held, strict=True)
    ]
    worth = priced_pieces(space, pieces, goal, plain).worth
    priced, error = worth.get("cost", 0.0) * np.minimum(_ends(pieces, "cost"), _HIGHEST), np.zeros(len(item))
    is_better = np.zeros(len(item), dtype=bool)
    for plane, q in zip(plain, held, strict=True):
        in_log_q = _ends(pieces, f"{plane.total} q") - np.log(q)[item]
        in_log_p = _ends(pieces, f"{plane.total} p") - np.log1p(-q)[item]
        price = worth.get(plane.total, 0.0) * _odds(space, plane)[item]
        priced = priced + price * plane.slope_in_log_q[item] * (in_log_q - in_log_p)
        error -= price * (q[item] * in_log_q + (1 - q[item]) * in_log_p) * (np.abs(in_log_q) > _LEAST_MOVE)
        is_better |= in_log_q < 0
    for counted in (error, error * is_better):
        bearable = moves.least(np.where(counted > 0, moves.excess(priced) / np.maximum(counted, _LEAST), np.inf))
        rank = np.argsort(np.argsort(-bearable, kind="stable"))
        turn = rank * min(_TURNS, len(rank)) // len(rank)
        yield [
            Plane(each.total, each.failure, *space.structure.tangent_in_turns(each.failure, turn)) for each in planes
        ]


def _blend(first: Plane, second: Plane, share: float) -> Plane:
    """With this share of the second. Both are at one design."""
    return replace(
        first,
        slope_in_log_q=first.slope_in_log_q + share * (second.slope_in_log_q - first.slope_in_log_q),
        slope_in_log_p=first.slope_in_log_p + share * (second.slope_in_log_p - first.slope_in_log_p),
    )
