"""Rewrites a system's logic, with its meaning kept, so that as much of it as possible falls into independent parts.

A module is a gate whose variables are used nowhere else. It can be solved by itself, and then stands in the rest as
one variable. Modules are found by the dates of a depth-first walk (Dutuit and Rauzy).
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

from relnorm_formulations.structure.logic import WORKS, Logic

_SINGLE_FAILURES_MAX = 5_000
"""With more variables than this, only those that stand in the topmost series are found to fail the system alone."""


def parents_under(logic: Logic, top: int) -> dict[int, list[int]]:
    parents = defaultdict(list)
    for node in logic.under([top]):
        if node in logic.gates:
            for member in logic.gates[node].members:
                parents[member].append(node)
    return parents


def modules_under(logic: Logic, top: int) -> set[int]:
    """A gate is a module if all that it uses is visited only between the walk's first entry into it and its exit."""
    first, last, left = dict[int, int](), dict[int, int](), dict[int, int]()
    waiting, date = [(top, False)], 0
    while waiting:
        node, is_leaving = waiting.pop()
        date += 1
        last[node] = date
        if is_leaving:
            left[node] = date
        elif node not in first:
            first[node] = date
            if node in logic.gates:
                waiting += [(node, True), *((member, False) for member in logic.gates[node].members)]
    earliest, latest, modules = dict(first), dict(last), set()
    for node in left:  # each after its members
        members = logic.gates[node].members
        low, high = min(map(earliest.__getitem__, members)), max(map(latest.__getitem__, members))
        if first[node] < low and high < left[node]:
            modules.add(node)
        earliest[node], latest[node] = min(low, first[node]), max(high, last[node])
    return modules


def simplified(logic: Logic, top: int) -> int:
    return _with_twins_gathered(logic, _flattened(logic, top))


def _flattened(logic: Logic, top: int) -> int:
    """A series within a series is one series, unless another gate uses it too; and likewise in parallel."""
    parents, new = parents_under(logic, top), dict[int, int]()

    def merges_upward(node: int) -> bool:
        own = parents[node]
        return node in logic.gates and len(own) == 1 and logic.gates[node].is_like(logic.gates[own[0]])

    for node in logic.under([top]):
        if node in logic.gates and not merges_upward(node):
            members = _opened(logic, logic.gates[node].members, merges_upward)
            new[node] = logic.with_members(logic.gates[node], [new.get(member, member) for member in members])
    return new.get(top, top)


def _opened(logic: Logic, nodes: Sequence[int], opens: Callable[[int], bool]) -> list[int]:
    """The nodes in their order, with each gate that `opens` replaced by its members, at any depth."""
    found, waiting, opened = [], list(reversed(nodes)), set()
    while waiting:
        if not opens(node := waiting.pop()):
            found.append(node)
        elif node not in opened:
            opened.add(node)
            waiting += reversed(logic.gates[node].members)
    return found


def _with_twins_gathered(logic: Logic, top: int) -> int:
    """Variables and modules that always stand together, in series or in parallel, become one module."""
    parents, modules = parents_under(logic, top), modules_under(logic, top)
    twins = defaultdict(list)
    for node, own in parents.items():  # in the order of the first parent's members
        is_whole = node in modules or node not in logic.gates
        if is_whole and all(logic.gates[own[0]].is_like(logic.gates[parent]) for parent in own):
            twins[tuple(own)].append(node)
    twins_of = {node: own for own in twins.values() if len(own) > 1 for node in own}
    new: dict[int, int] = {}
    for node in logic.under([top]):
        if gate := logic.gates.get(node):
            members = []
            for member in gate.members:
                if member not in twins_of:
                    members.append(new.get(member, member))
                elif member == twins_of[member][0]:
                    members.append(logic.with_members(gate, [new.get(twin, twin) for twin in twins_of[member]]))
            new[node] = logic.with_members(gate, members)
    return new.get(top, top)


def in_series(logic: Logic, top: int) -> list[int]:
    """Nodes whose series is the system. A variable that fails it alone is one of them, and is used by no other."""

    def is_series(node: int) -> bool:
        return node in logic.gates and logic.gates[node].is_series

    nodes = _opened(logic, [top], is_series)
    alone = list(filter(logic.is_variable, nodes))
    if len(alone) < len(nodes) and logic.is_monotone(top):
        alone = list(dict.fromkeys([*alone, *_single_failures(logic, top)]))
    rest = logic.replaced(top, dict.fromkeys(alone, WORKS))
    return list(dict.fromkeys([*alone, *(node for node in _opened(logic, [rest], is_series) if node != WORKS)]))


def _single_failures(logic: Logic, top: int) -> list[int]:
    """Of a monotone system. Each node gets the set of the variables that fail it alone, as the bits of a number."""
    nodes = logic.under([top])
    variables = list(filter(logic.is_variable, nodes))
    if len(variables) > _SINGLE_FAILURES_MAX or not variables:
        return []
    fails = {variable: 1 << place for place, variable in enumerate(variables)}
    for node in nodes:
        if gate := logic.gates.get(node):
            down = [-1] + [0] * (len(gate.members) - gate.needed + 1)  # [j]: those that fail at least j members
            for seen, member in enumerate(gate.members, 1):
                for j in range(min(seen, len(down) - 1), max(seen - gate.needed, 0), -1):
                    down[j] |= down[j - 1] & fails[member]
            fails[node] = down[-1]
    return [variable for variable in variables if fails[top] & fails[variable]]


def independent_sets(nodes: Sequence[int], uses: Callable[[int], Iterable[Hashable]]) -> list[list[int]]:
    """The nodes in the least sets that use nothing in common, in their order."""
    leader = list(range(len(nodes)))

    def leader_of(place: int) -> int:
        while leader[place] != place:
            leader[place] = leader[leader[place]]
            place = leader[place]
        return place

    user: dict[Hashable, int] = {}
    for place, node in enumerate(nodes):
        for used in uses(node):
            leader[leader_of(user.setdefault(used, place))] = leader_of(place)
    sets = defaultdict(list)
    for place, node in enumerate(nodes):
        sets[leader_of(place)].append(node)
    return list(sets.values())
