"""The minimal cut sets of a monotone structure, from its decision diagram (Rauzy 1993).

A gate tests x, and is then as good as `if_works` or as `if_fails`. Its minimal cut sets are

    cuts(gate) = cuts(if_works)  ∪  x·(cuts(if_fails) − cuts(if_works))

oxidd keeps them as a zero-suppressed diagram, so they are counted without being listed. Where x is a module, each of
the module's own cut sets stands for it.
"""

import graphlib
import heapq
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.structure.diagram import Structure
from relnorm_formulations.structure.evaluation import Diagram
from relnorm_formulations.structure.exports import exported
from relnorm_formulations.structure.gates import FIRST_VARIABLE
from relnorm_formulations.structure.logic import FAILS, WORKS
from relnorm_formulations.structure.stacks import with_stack_for

ORDER_MAX = 50
"""Longer cut sets are counted together."""
_ROOMS = (20_000, 2_000_000, 12_000_000)
"""Nodes. Little room is much quicker to set up."""
_STEPS_MAX = 1_000_000
"""Listing stops there, which only very long cut sets come to."""

Chain = tuple[int, "Chain"] | None
"""A list whose tail other lists may share."""


class TooManyCutSetsError(Exception):
    """Their diagram does not fit."""


class Family(NamedTuple):
    """The cut sets of `without`, and each of `tested` joined to each of `with_it`. These are numbers of nodes."""

    tested: int
    with_it: int
    without: int


class CutSets:
    """The nodes are numbered: WORKS has no cut set, FAILS has the empty one, each item has itself, and families follow.

    Attributes:
        tops: The nodes whose cut sets together are those of the system.
    """

    def __init__(self, structure: Structure) -> None:
        self.items = structure.count
        self.families, tops = _minimal(structure.diagram) if structure.blocks else ([], [])
        self.tops: list[int] = [FAILS] if FAILS in tops else [*(structure.series + FIRST_VARIABLE).tolist(), *tops]

    def _sum(self, of_an_item: int, mask: int = -1) -> int:
        """Σ over the cut sets of of_an_item^order."""
        sums = [0, 1, *[of_an_item] * self.items]
        for tested, with_it, without in self.families:
            sums.append(sums[without] + (sums[tested] * sums[with_it] & mask))
        return sum(sums[top] for top in self.tops)

    def counts(self) -> dict[int, int]:
        """By order. Taken with of_an_item = 2^bits, the sum has each order's count as one of its digits."""
        total = self._sum(1)
        bits = min(total.bit_length(), ORDER_MAX * (self.items + 1).bit_length()) + 1
        digits = self._sum(1 << bits, mask=(1 << bits * (ORDER_MAX + 1)) - 1)
        counts = [digits >> bits * order & (1 << bits) - 1 for order in range(ORDER_MAX + 1)]
        return {order: count for order, count in enumerate([*counts, total - sum(counts)]) if count}

    def likeliest(self, failure: Floats) -> Iterator[list[int]]:
        """The items of each cut set, in the order of Π q. Each family knows its best, so no step is taken in vain."""
        best = [-math.inf, 0.0, *np.log(np.maximum(failure, np.finfo(float).tiny)).tolist()]
        first, steps = len(best), itertools.count()
        for tested, with_it, without in self.families:
            best.append(max(best[without], best[tested] + best[with_it]))
        waiting: list[tuple[float, int, Chain, Chain]] = [
            (-best[top], next(steps), None, (top, None)) for top in self.tops if top != WORKS
        ]
        heapq.heapify(waiting)
        while waiting and next(steps) < _STEPS_MAX:
            loss, _, items, to_open = heapq.heappop(waiting)
            while to_open:
                node, to_open = to_open
                if node >= first:
                    tested, with_it, without = self.families[node - first]
                    taken = best[tested] + best[with_it], (tested, (with_it, to_open))
                    left = best[without], (without, to_open)
                    (_, to_open), (worse, other) = (taken, left) if taken[0] >= left[0] else (left, taken)
                    if worse > -math.inf:
                        heapq.heappush(waiting, (loss + best[node] - worse, next(steps), items, other))
                elif node != FAILS:
                    items = node - FIRST_VARIABLE, items
            yield list(_each(items))


def _each(chain: Chain) -> Iterator[int]:
    while chain:
        link, chain = chain
        yield link


def _minimal(diagram: Diagram) -> tuple[list[Family], list[int]]:
    """The families, each after those that it uses, and the node of each top."""
    order = _order_of_tests(diagram)
    return with_stack_for(len(order), lambda: _in_least_room(diagram, order))


def _in_least_room(diagram: Diagram, order: list[int]) -> tuple[list[Family], list[int]]:
    from oxidd.util import DDMemoryError

    modules = [node for node in order if node >= diagram.first_gate]
    for room in (room for room in _ROOMS if room > diagram.size):
        try:
            return _families(_cuts_of(diagram, order, room, [*modules, *diagram.tops]), diagram, order, modules)
        except DDMemoryError:
            continue
    raise TooManyCutSetsError


def _order_of_tests(diagram: Diagram) -> list[int]:
    """The items and the modules, each before all that is tested after it or within it."""
    first_test = np.concatenate([np.arange(diagram.first_gate), diagram.test])
    before = np.tile(diagram.test, 3)
    after = first_test[np.concatenate([diagram.if_works, diagram.if_fails, diagram.test])]
    pairs = np.unique((before * diagram.size + after)[(after >= FIRST_VARIABLE) & (after != before)])
    earlier: dict[int, list[int]] = {node: [] for node in range(FIRST_VARIABLE, diagram.first_gate)}
    for pair in pairs.tolist():
        earlier.setdefault(pair % diagram.size, []).append(pair // diagram.size)
    return list(graphlib.TopologicalSorter(earlier).static_order())


def _cuts_of(diagram: Diagram, order: list[int], room: int, wanted: list[int]) -> list[Any]:
    from oxidd.zbdd import ZBDDManager

    manager = ZBDDManager(room + 2 * len(order), room // 4, 1)
    manager.add_vars(len(order))
    alone = {node: manager.singleton(place) for place, node in enumerate(order)}
    cuts = [manager.empty(), manager.base(), *map(alone.__getitem__, range(FIRST_VARIABLE, diagram.first_gate))]
    columns = (diagram.test.tolist(), diagram.if_works.tolist(), diagram.if_fails.tolist())
    for test, if_works, if_fails in zip(*columns, strict=True):
        without, with_it = cuts[if_works], cuts[if_fails]
        if if_works != WORKS and if_fails != FAILS:
            with_it = without.imp_strict(with_it)  # with_it − without
        cuts.append(alone[test].make_node(with_it, without))
    return [cuts[node] for node in wanted]


def _families(
    cuts: list[Any], diagram: Diagram, order: list[int], modules: list[int]
) -> tuple[list[Family], list[int]]:
    """`cuts` are those of the modules and of the tops."""
    nodes = exported(cuts, {"E": WORKS, "B": FAILS})
    lowest_first = np.argsort(-nodes.tested, kind="stable")
    node_of = np.array([-1, *nodes.constants, *[0] * len(lowest_first)])
    node_of[nodes.number[lowest_first]] = diagram.first_gate + np.arange(len(lowest_first))
    roots = node_of[nodes.roots].tolist()
    of_module = dict(zip(modules, roots, strict=False))
    tested = np.array([of_module.get(node, node) for node in order])[nodes.tested[lowest_first]]
    with_it, without = (node_of[children[lowest_first]].tolist() for children in (nodes.if_true, nodes.if_false))
    return list(zip(tested.tolist(), with_it, without, strict=True)), roots[len(modules) :]  # type: ignore[arg-type]
