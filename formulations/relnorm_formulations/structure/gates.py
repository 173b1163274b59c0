"""A system's logic as one table of decision gates, from which its probability follows exactly.

A gate tests one node, and is then as good as one of two others. With p the probability that a node works and q that it
fails:

    p = p_test·p_if_works + q_test·p_if_fails
    q = p_test·q_if_works + q_test·q_if_fails

Both are sums of non-negative products, so neither loses digits. The node tested is a variable, or a module.
"""

from collections.abc import Sequence

import numpy as np

from relnorm_formulations.arrays import Ints
from relnorm_formulations.errors import refuse
from relnorm_formulations.structure.logic import FAILS, WORKS, Logic
from relnorm_formulations.structure.modules import independent_sets, modules_under, simplified
from relnorm_formulations.structure.shared import NODES_MAX, Table, diagram_of

FIRST_VARIABLE = 2


class GateTable:
    """Its nodes are numbered: the two constants, the variables, and then the gates, each after those that it uses.

    A gate's level is higher than that of any node that it uses, so the gates of one level can be computed at once.
    """

    def __init__(self, logic: Logic, variables: Sequence[int]) -> None:
        self.logic = logic
        self.first_gate = self.size = FIRST_VARIABLE + len(variables)
        self._node_of = {WORKS: WORKS, FAILS: FAILS} | {own: at for at, own in enumerate(variables, FIRST_VARIABLE)}
        self._level: dict[int, int] = {}
        self._rows: list[tuple[int, int, int, int]] = []
        self._chunks: list[Ints] = []

    def rows(self) -> Ints:
        """[gate, column]: test, if_works, if_fails and level."""
        self._close_chunk()
        return np.concatenate(self._chunks)

    def _close_chunk(self) -> None:
        self._chunks.append(np.array(self._rows, dtype=np.int64).reshape(-1, 4))
        self._rows = []

    def add(self, top: int) -> int:
        """Returns the node that works when `top`, a node of the logic, does."""
        if top not in self._node_of:
            simple = simplified(self.logic, top)
            modules = modules_under(self.logic, simple)
            for module in sorted(own for own in modules if own not in self._node_of):
                self._node_of[module] = self._of_module(module, modules)
            self._node_of[top] = self._node_of[simple]
        return self._node_of[top]

    def _of_module(self, module: int, modules: set[int]) -> int:
        logic, gate = self.logic, self.logic.gates[module]

        def is_leaf(node: int) -> bool:
            return node in modules or node not in logic.gates

        if all(map(is_leaf, gate.members)) and len(set(gate.members)) == len(gate.members):
            members = [self._node_of[member] for member in gate.members]
            return self._branch(members[0], FAILS, WORKS) if gate.is_negation else self.at_least(gate.needed, members)
        if not gate.is_series and not gate.is_parallel:
            return self._of_table(diagram_of(logic, module, modules))
        parts = []
        for members in independent_sets(gate.members, lambda member: logic.under([member])):
            part = logic.with_members(gate, members)
            is_alone = len(members) == 1 and is_leaf(part)
            parts.append(self._node_of[part] if is_alone else self._of_table(diagram_of(logic, part, modules)))
        return self.at_least(len(parts) if gate.is_series else 1, parts)

    def at_least(self, k: int, nodes: Sequence[int]) -> int:
        """The node that works when k of some independent nodes do.

        It is built from the last node back. If a node works, j − 1 of those after it are needed, and otherwise j.
        """
        needing = {0: WORKS}  # for each j, the node that works when j of those seen so far do
        for seen, node in enumerate(reversed(nodes), 1):
            unseen = len(nodes) - seen
            after = needing
            needing = {0: WORKS}
            for j in range(max(k - unseen, 1), min(k, seen) + 1):
                needing[j] = self._branch(node, after[j - 1], after.get(j, FAILS))
        return needing[k]

    def _branch(self, test: int, if_works: int, if_fails: int) -> int:
        if if_works == if_fails:
            return if_works
        if (if_works, if_fails) == (WORKS, FAILS):
            return test
        node, level = self._make_room(1), self._level.get
        self._level[node] = 1 + max(level(test, 0), level(if_works, 0), level(if_fails, 0))
        self._rows.append((test, if_works, if_fails, self._level[node]))
        return node

    def _of_table(self, table: Table) -> int:
        if not len(table.test):
            return table.top
        leaves = [self._node_of[leaf] for leaf in table.order]
        first = self._make_room(len(table.test))
        node_of = np.array([WORKS, FAILS, *range(first, first + len(table.test))])
        highest = max(self._level.get(leaf, 0) for leaf in leaves) + len(leaves)
        self._close_chunk()
        columns = [np.array(leaves)[table.test], node_of[table.if_works], node_of[table.if_fails], highest - table.test]
        self._chunks.append(np.column_stack(columns))
        self._level[top := int(node_of[table.top])] = highest
        return top

    def _make_room(self, gates: int) -> int:
        """Returns the first of so many new nodes."""
        if self.size - self.first_gate + gates > NODES_MAX:
            raise refuse(
                "", "the structure needs more than {most:,} nodes, which is the limit: split it", most=NODES_MAX
            )
        self.size += gates
        return self.size - gates
