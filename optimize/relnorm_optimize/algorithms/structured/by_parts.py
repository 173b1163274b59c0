"""Solves a choice of options exactly, where the system comes apart into small parts in series and in parallel.

A design of a part is *efficient* if no other is both cheaper and less likely to fail. The best design of the system
is made of efficient designs of its parts. So those are listed for each small part, and combined two parts at a time:

    in series     cost = c₁ + c₂     Q = Q₁ + Q₂ − Q₁·Q₂
    in parallel   cost = c₁ + c₂     Q = Q₁·Q₂
"""

import math
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.limits import room
from relnorm_formulations.models.options import Goal, undominated
from relnorm_formulations.models.space import Point, Space
from relnorm_formulations.reliability.probability import risk_of
from relnorm_formulations.structure.diagram import Structure
from relnorm_formulations.structure.parts import Connection, Whole, parts_of, wholes_of
from relnorm_optimize.algorithms.structured.candidates import Candidates
from relnorm_optimize.control import Control

ITEMS_MIN, _ITEMS_MAX = 13, 300
"""A smaller system is as quick by branch and bound."""
_ENTRIES_MAX = 10_000_000
"""Of the designs of one part times the items of the system, and of the pairs of two parts' efficient designs."""
_PAIRS_AT_ONCE = 250_000
_ROUNDING = 1e-13
"""The share by which a risk may differ, as computed here and as the whole diagram gives it."""


class _TooLong(Exception):
    pass


class _Efficient(NamedTuple):
    """By rising cost."""

    cost: Floats
    failure: Floats
    picks: Ints
    """[design, item of the part]."""


def bound_by_parts(space: Space, goal: Goal, designs: Candidates, control: Control) -> float | None:
    """Offers the best design, and returns its bound. None if the system or the goal does not suit the method."""
    structure, logic = space.structure, space.structure.logic
    is_plain = (
        not (space.curves or logic.shares or logic.standbys)
        and structure.is_monotone
        and set(goal.columns) == {"cost", "risk"}
    )
    if not is_plain or not ITEMS_MIN <= structure.count <= _ITEMS_MAX:
        return None
    try:
        parts = parts_of(logic, logic.series([*map(logic.item, structure.series.tolist()), *structure.blocks]))
        options = [np.arange(span.start, span.stop) for span in space.options.spans]
        options = [own[undominated([space.options["cost"][own], space.options["failure"][own]])] for own in options]
        wholes = wholes_of(parts)
        if not all(each.items for each in wholes):
            return None
        if (
            max(math.prod(len(options[item]) for item in each.items) for each in wholes) * structure.count
            > _ENTRIES_MAX
        ):
            return None
        efficient = _efficient(parts, space, options, control)
    except (_TooLong, RecursionError):
        return None

    picks, items = np.array([own[0] for own in options]), [item for each in wholes for item in each.items]
    unused_cost = np.delete(space.options["cost"][picks], items).sum()  # of the items that change nothing
    totals = {
        "cost": (efficient.cost + unused_cost) * (1 - _ROUNDING),
        "risk": risk_of(efficient.failure) * (1 - _ROUNDING),
    }
    ((limited, limit),) = goal.limits.items()
    within = np.flatnonzero(totals[limited] <= room(limit))
    within = within[np.argsort(totals[goal.minimise][within], kind="stable")]
    for design in within.tolist():
        picks[items] = efficient.picks[design]
        if designs.offer(Point(picks.copy(), np.zeros(len(picks)))) is not None:
            break
    return float(totals[goal.minimise][within[0]]) if len(within) else math.inf


def _efficient(part: Whole | Connection, space: Space, options: list[Ints], control: Control) -> _Efficient:
    if isinstance(part, Whole):
        return _of_a_whole(part, space, options)
    found = _efficient(part.parts[0], space, options, control)
    for other in part.parts[1:]:
        found = _connected(found, _efficient(other, space, options, control), part.is_series, control)
    return found


def _of_a_whole(part: Whole, space: Space, options: list[Ints]) -> _Efficient:
    picks = np.zeros((1, 0), dtype=np.int64)
    for own in (options[item] for item in part.items):  # every combination; NumPy's grids end at 32 items
        picks = np.column_stack([np.repeat(picks, len(own), axis=0), np.tile(own, len(picks))])
    fails = np.zeros((space.structure.count, len(picks)))
    fails[part.items] = space.options["failure"][picks].T
    failure = Structure(space.structure.logic, part.node).whole_failure(1 - fails, fails)
    cost = space.options["cost"][picks].sum(axis=1)
    kept = undominated([cost, failure])
    return _Efficient(cost[kept], failure[kept], picks[kept])


def _connected(one: _Efficient, other: _Efficient, is_series: bool, control: Control) -> _Efficient:
    count = len(one.cost) * len(other.cost)
    if count > _ENTRIES_MAX:
        raise _TooLong
    pairs, cost, failure = np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0)
    for start in range(0, count, _PAIRS_AT_ONCE):
        if control.stopped:
            raise _TooLong
        pairs = np.append(pairs, np.arange(start, min(start + _PAIRS_AT_ONCE, count)))
        first, second = np.divmod(pairs, len(other.cost))
        own, others = one.failure[first], other.failure[second]
        cost, failure = one.cost[first] + other.cost[second], own + (1 - own) * others if is_series else own * others
        kept = undominated([cost, failure])
        pairs, cost, failure = pairs[kept], cost[kept], failure[kept]
    first, second = np.divmod(pairs, len(other.cost))
    return _Efficient(cost, failure, np.hstack([one.picks[first], other.picks[second]]))
