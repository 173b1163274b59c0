"""What must work for a system to work: gates over independent variables. Any node may be used by several gates.

A variable is an item, or a share of one. An item that works with probability R has a share w that works with R^w, so
shares that add up to 1 are, in series, the item. They stand for a phase of its life, or for a common cause.
Items in cold standby are together one variable.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from relnorm_formulations.errors import bad_value
from relnorm_formulations.structure.standby import Standby

WORKS, FAILS = 0, 1
"""The two constant nodes."""
FIRST_ITEM = 2


class Gate(NamedTuple):
    """It works when at least `needed` of its members do. A negation has one member, and works when that fails."""

    needed: int
    members: tuple[int, ...]
    is_negation: bool = False

    @property
    def is_series(self) -> bool:
        return self.needed == len(self.members) and not self.is_negation

    @property
    def is_parallel(self) -> bool:
        return self.needed == 1 and not self.is_negation

    def is_like(self, other: "Gate") -> bool:
        return (self.is_series and other.is_series) or (self.is_parallel and other.is_parallel)


class Share(NamedTuple):
    item: int
    share: float


class Logic:
    """The nodes are numbered: the constants, the `count` items, and then shares and gates, each after its members.

    The order of a gate's members guides the order of the decision diagram, so it should not hang on that of any rows.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self.gates: dict[int, Gate] = {}
        self.shares: dict[int, Share] = {}
        self.standbys: dict[int, Standby] = {}
        self._node_of: dict[Gate, int] = {}

    def item(self, index: int) -> int:
        """The node of an item."""
        return FIRST_ITEM + index

    def share_of(self, index: int, share: float) -> int:
        """A new variable, independent of all others, that works with the item's probability to the power `share`.

        The share is from 0 to 1. With a share of 1 it is one more unit of the same kind.
        """
        if not 0 <= share <= 1:
            raise bad_value("a share is from 0 to 1")
        if share == 0:
            return WORKS
        self.shares[node := self._next_node] = Share(index, share)
        return node

    def in_standby(self, standby: Standby) -> int:
        """A new variable, independent of all others."""
        self.standbys[node := self._next_node] = standby
        return node

    def items_of(self, variable: int) -> tuple[int, ...]:
        return self.standbys[variable].items if variable in self.standbys else (self.item_of(variable),)

    def item_of(self, variable: int) -> int:
        """Of one that is no standby."""
        return self.shares[variable].item if variable in self.shares else variable - FIRST_ITEM

    @property
    def _next_node(self) -> int:
        return FIRST_ITEM + self.count + len(self.shares) + len(self.standbys) + len(self.gates)

    def at_least(self, needed: int, nodes: Iterable[int]) -> int:
        """The node that works when so many of `nodes` do."""
        nodes = list(nodes)
        needed -= nodes.count(WORKS)
        members = [node for node in nodes if node not in (WORKS, FAILS)]
        if needed <= 0:
            return WORKS
        if needed > len(members):
            return FAILS
        if needed in (1, len(members)):  # in series or in parallel, a repeated member adds nothing
            members = list(dict.fromkeys(members))
            needed = min(needed, len(members))
        return members[0] if len(members) == 1 else self._node(Gate(needed, tuple(members)))

    def series(self, nodes: Sequence[int]) -> int:
        return self.at_least(len(nodes), nodes)

    def parallel(self, nodes: Sequence[int]) -> int:
        return self.at_least(1, nodes)

    def network(self, paths: Sequence[Sequence[int]]) -> int:
        """The node that works when every node of some path does."""
        return self.parallel([self.series(path) for path in paths])

    def negation(self, node: int) -> int:
        """The node that works when `node` fails. A system with one can be evaluated, but not optimised."""
        if node in (WORKS, FAILS):
            return FAILS if node == WORKS else WORKS
        if node in self.gates and self.gates[node].is_negation:
            return self.gates[node].members[0]
        return self._node(Gate(1, (node,), is_negation=True))

    def _node(self, gate: Gate) -> int:
        if gate not in self._node_of:
            self._node_of[gate] = node = self._next_node
            self.gates[node] = gate
        return self._node_of[gate]

    def with_members(self, gate: Gate, members: Sequence[int]) -> int:
        """A gate of the same kind over other members."""
        if gate.is_negation:
            return self.negation(members[0])
        return self.at_least(len(members) if gate.is_series else gate.needed, members)

    def under(self, tops: Iterable[int]) -> list[int]:
        """These nodes and all that they use, each after its members."""
        seen = set(tops)
        waiting = list(seen)
        while waiting:
            if gate := self.gates.get(waiting.pop()):
                new = set(gate.members) - seen
                seen |= new
                waiting += new
        return sorted(seen)

    def is_variable(self, node: int) -> bool:
        return node not in self.gates and node not in (WORKS, FAILS)

    def items_under(self, top: int) -> list[int]:
        """The items of each variable that a node uses."""
        return [item for node in self.under([top]) if self.is_variable(node) for item in self.items_of(node)]

    def is_monotone(self, top: int) -> bool:
        """Whether no failure can ever help the system."""
        return not any(self.gates[node].is_negation for node in self.under([top]) if node in self.gates)

    def replaced(self, top: int, replacements: Mapping[int, int]) -> int:
        """The top node, with some of the nodes under it replaced by others."""
        new = dict(replacements)
        for node in self.under([top]):
            if node in self.gates and node not in new:
                gate = self.gates[node]
                new[node] = self.with_members(gate, [new.get(member, member) for member in gate.members])
        return new.get(top, top)
