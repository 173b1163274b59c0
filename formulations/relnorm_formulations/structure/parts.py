"""Takes a system apart into series and parallel connections of parts that have no item in common.

A network is given by its paths, which hides such parts: two bridges in series have sixteen paths. They are found
again where the paths are all the combinations of the paths of separate sets of items.
"""

from typing import NamedTuple

from relnorm_formulations.structure.logic import Logic
from relnorm_formulations.structure.modules import independent_sets

_PATHS_MAX = 1_000
"""A network of more paths would take too long to take apart."""


class Whole(NamedTuple):
    """A part that does not come apart: one item, a bridge, or k out of n."""

    node: int
    items: list[int]


class Connection(NamedTuple):
    is_series: bool
    parts: list["Whole | Connection"]


def parts_of(logic: Logic, node: int) -> Whole | Connection:
    """The logic has no shares and no negation."""
    gate = logic.gates.get(node)
    if gate and (gate.is_series or gate.is_parallel):
        sets = independent_sets(gate.members, logic.items_under)
        if len(sets) > 1:
            return Connection(gate.is_series, [parts_of(logic, logic.with_members(gate, own)) for own in sets])
        if gate.is_parallel and (factors := _networks_in_series(logic, gate.members)):
            return Connection(True, [parts_of(logic, factor) for factor in factors])
    return Whole(node, logic.items_under(node))


def wholes_of(part: Whole | Connection) -> list[Whole]:
    return [part] if isinstance(part, Whole) else [whole for own in part.parts for whole in wholes_of(own)]


def _networks_in_series(logic: Logic, members: tuple[int, ...]) -> list[int]:
    """Empty unless the members are the paths of several networks in series.

    The items are added one at a time. A set of them stays apart for as long as the paths, cut down to the items so
    far, are all the combinations of their parts inside and outside that set.
    """
    gates = [logic.gates.get(member) for member in members]
    are_paths = (not gate or (gate.is_series and logic.gates.keys().isdisjoint(gate.members)) for gate in gates)
    if len(members) > _PATHS_MAX or not all(are_paths):
        return []
    paths = {frozenset(gate.members if gate else (member,)) for member, gate in zip(members, gates, strict=True)}

    def cut_to(nodes: frozenset[int]) -> set[frozenset[int]]:
        return {path & nodes for path in paths}

    so_far, sets = frozenset[int](), list[frozenset[int]]()
    for node in sorted(frozenset[int]().union(*paths)):
        so_far |= {node}
        count = len(cut_to(so_far))
        sets = [own for own in sets if len(cut_to(own)) * len(cut_to(so_far - own)) == count]
        sets.append(so_far.difference(*sets))
    return [logic.network(sorted(map(sorted, cut_to(own)))) for own in sets] if len(sets) > 1 else []
