"""The binary decision diagram of gates that share variables, built by oxidd.

Its size hangs on the order of the variables, and no one order suits every system. So a few are tried, each a
depth-first walk, with little room for nodes, and the smallest diagram is kept. If none fits, the order that got
furthest has all the room. If that is not enough either, each of the others has a share of it.
"""

from collections.abc import Collection, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relnorm_formulations.arrays import Ints
from relnorm_formulations.clock import checkpoint
from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Message
from relnorm_formulations.structure.exports import exported
from relnorm_formulations.structure.logic import FAILS, WORKS, Gate, Logic
from relnorm_formulations.structure.stacks import side_by_side, with_stack_for

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction, BDDManager

NODES_MAX = 6_000_000
"""The nodes that the diagrams of all the gates may take at one time."""
_TRIAL_ROOM = (20_000, 200_000)
_USUAL_ROOM = 1_000_000
"""Enough for nearly every tree, and much quicker to set up than all the room."""
_SHARE_OF_THE_ROOM = 0.25
_NODES_PER_CACHE_ENTRY = 4
_FEW_NODES = 30
"""So small a diagram is not worth another order, nor a file. A large tree may have thousands of them."""


class Table(NamedTuple):
    """A diagram. Nodes 0 and 1 are WORKS and FAILS, and node 2 + n is row n, which uses only earlier ones."""

    order: list[int]
    """The leaves, from the one that is tested first."""
    test: Ints
    """A place in that order."""
    if_works: Ints
    if_fails: Ints
    top: int


def diagram_of(logic: Logic, top: int, modules: Collection[int]) -> Table:
    """Its leaves are the variables and the modules under the top."""
    gates = _gates_above_leaves(logic, top, modules)
    orders = list(dict.fromkeys(_orders(gates, top)))
    return with_stack_for(len(orders[0]), partial(_smallest, gates, orders))


def _smallest(gates: dict[int, Gate], orders: list[tuple[int, ...]]) -> Table:
    for room in _TRIAL_ROOM:
        attempts = _trials(gates, orders, room)
        attempts.sort(key=lambda attempt: (-attempt.gates_built, attempt.nodes))
        if (function := attempts[0].function) is not None:
            return _as_table(function, list(attempts[0].order))
    furthest, *others = (attempt.order for attempt in attempts)
    share = int(_SHARE_OF_THE_ROOM * NODES_MAX)
    usual = min(_USUAL_ROOM, share)
    for order, room in [(furthest, usual), (furthest, NODES_MAX), *((order, share) for order in others)]:
        if (function := _attempt(gates, order, room).function) is not None:
            return _as_table(function, list(order))
    remedy = Message("split it, or let fewer of its branches share items")
    raise refuse(
        "",
        "the structure's decision diagram needs more than {most:,} nodes, the limit: {remedy}",
        most=NODES_MAX,
        remedy=remedy,
    )


def _gates_above_leaves(logic: Logic, top: int, modules: Collection[int]) -> dict[int, Gate]:
    """Each after its members."""
    found, waiting = {top}, [top]
    while waiting:
        for member in logic.gates[waiting.pop()].members:
            if member in logic.gates and member not in modules and member not in found:
                found.add(member)
                waiting.append(member)
    return {node: logic.gates[node] for node in sorted(found)}


def _orders(gates: dict[int, Gate], top: int) -> Iterator[tuple[int, ...]]:
    """Walks that take a gate's members as they are given, the largest first, and the smallest first."""
    size: dict[int, int] = {}
    for node, gate in gates.items():
        size[node] = sum(size.get(member, 1) for member in gate.members)
    for sign in (-1, 0, 1):
        seen, waiting = dict[int, None](), [top]
        while waiting:
            if (node := waiting.pop()) not in seen:
                seen[node] = None
                members = gates[node].members if node in gates else ()
                waiting += sorted(members, key=lambda member: sign * size.get(member, 1))[::-1]
        yield tuple(node for node in seen if node not in gates)


class _Attempt(NamedTuple):
    order: tuple[int, ...]
    gates_built: int
    function: "BDDFunction | None" = None
    """True while the last gate works. None if there was no room for it."""
    nodes: int = 0


def _trials(gates: dict[int, Gate], orders: list[tuple[int, ...]], room: int) -> list[_Attempt]:
    """The longer trials run side by side, as oxidd lets go of Python's lock."""
    if room == _TRIAL_ROOM[0]:
        first = _attempt(gates, orders[0], room)
        others = [] if 0 < first.nodes <= _FEW_NODES else orders[1:]
        return [first, *(_attempt(gates, order, room) for order in others)]
    return side_by_side(len(orders[0]), [partial(_attempt, gates, order, room) for order in orders])


def _attempt(gates: dict[int, Gate], order: tuple[int, ...], room: int) -> _Attempt:
    """With all the room, it makes more when that is full, by dropping the gates that no later gate uses."""
    from oxidd.bdd import BDDManager
    from oxidd.util import DDMemoryError

    manager = BDDManager(room, room // _NODES_PER_CACHE_ENTRY, 1)
    manager.add_vars(len(order))
    built = 0
    try:
        works = {leaf: manager.var(place) for place, leaf in enumerate(order)}
        for built, (node, gate) in enumerate(gates.items()):
            try:
                works[node] = _function(gate, [works[member] for member in gate.members], manager)
            except DDMemoryError:
                if room < NODES_MAX:
                    raise
                needed = {member for later in [*gates.values()][built:] for member in later.members}
                works = {own: works[own] for own in works.keys() & needed}
                _collect(manager)
                works[node] = _function(gate, [works[member] for member in gate.members], manager)
    except DDMemoryError:
        return _Attempt(order, built)
    return _Attempt(order, len(gates), works[node], works[node].node_count())


def _collect(manager: "BDDManager") -> None:
    """Frees the unused nodes. `gc` does nothing while oxidd's own thread collects, so this waits for a whole round."""
    rounds = manager.gc_count()
    while manager.gc_count() < rounds + 2:
        manager.gc()


def _function(gate: Gate, members: list["BDDFunction"], manager: "BDDManager") -> "BDDFunction":
    """As `GateTable.at_least`. The members that begin lowest are taken first, which keeps the steps small."""
    if gate.is_negation:
        return ~members[0]
    members.sort(key=lambda member: -(member.node_level() or 0))
    needing = {0: manager.true()}
    for seen, member in enumerate(members, 1):
        checkpoint()
        after, needing = needing, {0: manager.true()}
        for j in range(max(gate.needed - len(members) + seen, 1), min(gate.needed, seen) + 1):
            needing[j] = member.ite(after[j - 1], after[j] if j in after else manager.false())
    return needing[gate.needed]


def _as_table(function: "BDDFunction", order: list[int]) -> Table:
    if function.valid() or not function.satisfiable():
        nothing = np.zeros(0, dtype=np.int64)
        return Table(order, nothing, nothing, nothing, WORKS if function.valid() else FAILS)
    if function.node_count() <= _FEW_NODES:
        return _walked(function, order)
    nodes = exported([function], {"T": WORKS, "F": FAILS})
    node_of = np.array([-1, *nodes.constants, *range(2, 2 + len(nodes.number))])
    return Table(order, nodes.tested, node_of[nodes.if_true], node_of[nodes.if_false], int(node_of[nodes.roots[0]]))


def _walked(function: "BDDFunction", order: list[int]) -> Table:
    node_of = {function.manager.true(): WORKS, function.manager.false(): FAILS}
    rows: list[tuple[int, ...]] = []
    top = _node_for(function, node_of, rows)
    test, if_works, if_fails = np.array(rows, dtype=np.int64).T
    return Table(order, test, if_works, if_fails, top)


def _node_for(function: "BDDFunction", node_of: dict["BDDFunction", int], rows: list[tuple[int, ...]]) -> int:
    """Adds its row after those of its children. As a nested function it would keep the manager's memory alive."""
    if function not in node_of:
        children = [_node_for(child, node_of, rows) for child in function.cofactors() or ()]
        rows.append((function.node_level() or 0, *children))
        node_of[function] = len(node_of)
    return node_of[function]
