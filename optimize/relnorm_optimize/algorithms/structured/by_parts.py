"""Solves exactly the choice of options in a system, or in a module of it, that comes apart into small parts.

A design of a part is *efficient* if no other is both cheaper and less likely to fail. The best design of the system
is made of efficient designs of its parts. So those are listed for each small part, and combined two parts at a time:

    in series     cost = c₁ + c₂     Q = Q₁ + Q₂ − Q₁·Q₂
    in parallel   cost = c₁ + c₂     Q = Q₁·Q₂

A module that is so solved stands in the rest of the system as one item, whose options are its efficient designs.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.limits import room
from relnorm_formulations.models.options import Goal, Options, undominated
from relnorm_formulations.models.space import Point, Space
from relnorm_formulations.reliability.probability import risk_of
from relnorm_formulations.structure.diagram import Structure
from relnorm_formulations.structure.logic import FAILS, WORKS, Logic
from relnorm_formulations.structure.modules import modules_under, simplified
from relnorm_formulations.structure.parts import Connection, Whole, parts_of, wholes_of
from relnorm_optimize.algorithms.structured.candidates import Candidates
from relnorm_optimize.control import Control

ITEMS_MIN, _ITEMS_MAX = 13, 300
"""A smaller system is as quick by branch and bound."""
_ENTRIES_MAX = 10_000_000
"""Of the designs of one part times the items of the system, and of the pairs of two parts' efficient designs."""
_DESIGNS_OF_A_MODULE_MAX = 2_000
"""A module with more efficient designs would slow the search of the rest, so its own modules are merged instead."""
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


class Merged(NamedTuple):
    """A smaller system with the same optimum, whose items are the modules of another."""

    space: Space
    modules: list[_Efficient]

    def point(self, own_picks: Ints) -> Point:
        """The same design, in the options of the other system."""
        designs = own_picks - self.space.options.start
        picks = np.sort(np.concatenate([each.picks[at] for each, at in zip(self.modules, designs, strict=True)]))
        return Point(picks, np.zeros(len(picks)))


def _is_plain(space: Space, goal: Goal) -> bool:
    logic = space.structure.logic
    has_only_options = not (space.curves or logic.shares or logic.standbys)
    return has_only_options and space.structure.is_monotone and set(goal.columns) == {"cost", "risk"}


def _useful_options(space: Space) -> list[Ints]:
    options = [np.arange(span.start, span.stop) for span in space.options.spans]
    return [own[undominated([space.options["cost"][own], space.options["failure"][own]])] for own in options]


def with_modules_merged(space: Space, goal: Goal, control: Control) -> Merged | None:
    """Each largest module that can be solved becomes one item. None if there is none, or the goal does not suit."""
    structure, logic = space.structure, space.structure.logic
    if not _is_plain(space, goal) or FAILS in structure.blocks:
        return None
    blocks = [simplified(logic, block) for block in structure.blocks]
    modules = {module for block in blocks for module in modules_under(logic, block)}
    options, solved, seen, waiting = _useful_options(space), dict[int, _Efficient](), set[int](), list(blocks)
    while waiting:
        if control.stopped:
            return None
        if (node := waiting.pop()) in logic.gates and node not in seen:
            seen.add(node)
            if node in modules and (found := _if_few(node, space, options, control, _DESIGNS_OF_A_MODULE_MAX)):
                solved[node] = found
            else:
                waiting += logic.gates[node].members
    if not solved:
        return None
    in_modules = {item for node in solved for item in logic.items_under(node)}
    for item in sorted(set(range(structure.count)) - in_modules):
        solved[logic.item(item)] = _of_a_whole(Whole(logic.item(item), [item]), space, options)
    top = logic.series([*map(logic.item, structure.series.tolist()), *blocks])
    failures = [each.failure * (1 - _ROUNDING) for each in solved.values()]
    tables = [
        {"cost": each.cost, "failure": failure, "risk": risk_of(failure)}
        for each, failure in zip(solved.values(), failures, strict=True)
    ]
    return Merged(Space(Structure(*_over(list(solved), logic, top)), Options.of_items(tables)), list(solved.values()))


def _over(leaves: list[int], logic: Logic, top: int) -> tuple[Logic, int]:
    """The same logic and its top, with these nodes as its items."""
    own = Logic(len(leaves))
    new = {WORKS: WORKS, FAILS: FAILS} | {leaf: own.item(at) for at, leaf in enumerate(leaves)}
    for node in logic.under([top]):
        if node not in new and (gate := logic.gates.get(node)) and all(member in new for member in gate.members):
            new[node] = own.with_members(gate, [new[member] for member in gate.members])
    return own, new[top]


def bound_by_parts(space: Space, goal: Goal, designs: Candidates, control: Control) -> float | None:
    """Offers the best design, and returns its bound. None if the system or the goal does not suit the method."""
    structure, logic = space.structure, space.structure.logic
    if not _is_plain(space, goal) or not ITEMS_MIN <= structure.count <= _ITEMS_MAX:
        return None
    options = _useful_options(space)
    top = logic.series([*map(logic.item, structure.series.tolist()), *structure.blocks])
    if (efficient := _if_few(top, space, options, control, _ENTRIES_MAX)) is None:
        return None

    picks, items = np.array([own[0] for own in options]), space.options.item[efficient.picks[0]]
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


def _if_few(node: int, space: Space, options: list[Ints], control: Control, most: int) -> _Efficient | None:
    """The efficient designs of a module, unless they are more than `most`, or would take long to find."""

    def efficient(part: Whole | Connection) -> _Efficient:
        if isinstance(part, Whole):
            return _of_a_whole(part, space, options)
        found = efficient(part.parts[0])
        for other in part.parts[1:]:
            found = _connected(found, efficient(other), part.is_series, control)
            if len(found.cost) > most:
                raise _TooLong
        return found

    with suppress(_TooLong, RecursionError):
        wholes = wholes_of(parts := parts_of(space.structure.logic, node))
        designs = max(math.prod(len(options[item]) for item in each.items) for each in wholes)
        if all(each.items for each in wholes) and designs * space.structure.count <= _ENTRIES_MAX:
            return efficient(parts)
    return None


def _of_a_whole(part: Whole, space: Space, options: list[Ints]) -> _Efficient:
    picks = np.zeros((1, 0), dtype=np.int64)
    for own in (options[item] for item in part.items):  # every combination; NumPy's grids end at 32 items
        picks = np.column_stack([np.repeat(picks, len(own), axis=0), np.tile(own, len(picks))])
    logic, fails = space.structure.logic, space.options["failure"][picks].T
    failure = fails[0]
    if part.node in logic.gates:
        failure = Structure(*_over([*map(logic.item, part.items)], logic, part.node)).whole_failure(1 - fails, fails)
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
