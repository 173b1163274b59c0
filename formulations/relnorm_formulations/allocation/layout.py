"""The structure of an allocation: its groups, shared items, identical units and phases as one logic.

An item that works through its whole operating time with the probability P has *shares*: independent variables, of
which the share w works with P^w.

    identical units:  P^β · Pr(Binomial(n, P^(1−β)) ≥ k)      n shares of 1 − β in k of n, and one share of β
    repeated group:   each copy has a share of 1 of every item in it
    phases:           w_j = duration_j / operating time        one piece for each phase j that needs the item

A failure lasts, so in the phase j a unit is the series of its pieces up to j (Esary and Ziehms). The system works if
it works in every phase. Units or copies in cold standby are one variable, of `structure/standby.py`.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

from relnorm_formulations.allocation.hierarchy import Hierarchy
from relnorm_formulations.allocation.items import Items
from relnorm_formulations.allocation.problem import AllocationProblem
from relnorm_formulations.allocation.tables import Subsystem
from relnorm_formulations.structure.diagram import Structure
from relnorm_formulations.structure.fault_tree import structure_of_tree
from relnorm_formulations.structure.logic import WORKS, Logic
from relnorm_formulations.structure.paths import network_of
from relnorm_formulations.structure.standby import Standby


class Layout(NamedTuple):
    structure: Structure
    group_nodes: dict[str, int]
    """For each group, the node that works if the group does whenever it is needed."""


def layout_of(problem: AllocationProblem, items: Items) -> Layout:
    if problem.tree:
        return Layout(structure_of_tree(problem.tree, problem.top_gate, [row.name for row in items.rows]), {})
    has_groups = len(items.rows) < len(problem.subsystems)
    if not has_groups and not problem.paths and all(row.units == 1 for row in items.rows):
        return Layout(Structure(Logic(len(items.rows))), {})
    builder = _Builder(problem, items)
    return builder.in_phases() if problem.phases else builder.in_one_operation()


class _Builder:
    def __init__(self, problem: AllocationProblem, items: Items) -> None:
        self.problem, self.items = problem, items
        self.logic = Logic(len(items.rows))
        self.hierarchy = Hierarchy(problem.subsystems)
        self.groups, self.repeated = self.hierarchy.groups_from_below(), self.hierarchy.copies()
        self.row_named = {row.name: row for row in problem.subsystems}
        self.index_of = dict(sorted((row.name, index) for index, row in enumerate(items.rows)))
        self.lasted: dict[tuple[str, int | None], int] = {}
        """By an item and its unit, or None for their common cause: the series of its pieces so far."""

    def in_one_operation(self) -> Layout:
        node_of = self._nodes(dict.fromkeys(self.index_of, 1.0), self.groups)
        top = network_of(self.logic, self.problem.paths or [self.hierarchy.at_the_top], node_of)
        return Layout(Structure(self.logic, top), {name: node_of[name] for name in self.groups})

    def in_phases(self) -> Layout:
        in_each_phase, whenever_needed = [], defaultdict(list)
        for phase in self.problem.phases:
            needed = self.hierarchy.under(phase.needs)
            shares = {name: phase.duration / self.items.times[name] for name in self.index_of if name in needed}
            node_of = self._nodes(shares, [name for name in self.groups if name in needed])
            in_each_phase += [node_of[name] for name in sorted(phase.needs)]
            for name, node in node_of.items():
                whenever_needed[name].append(node)
        whole = {name: self.logic.series(nodes) for name, nodes in whenever_needed.items()}
        for name in self.groups:
            if name not in whole:  # it only gathers members that the phases name one by one
                whole[name] = self.logic.series([whole[member] for member in self.hierarchy.members[name]])
        top = self.logic.series(in_each_phase)
        return Layout(Structure(self.logic, top), {name: whole[name] for name in self.groups})

    def _nodes(self, shares: dict[str, float], groups: list[str]) -> dict[str, int]:
        """The node of some items and groups, once each item has worked for a further share of its operating time."""
        node_of = {name: self._aged(name, share) for name, share in shares.items() if name not in self.repeated}
        for name in groups:
            if name not in self.repeated:
                node_of[name] = self._group(name, node_of)
        return node_of

    def _group(self, name: str, node_of: dict[str, int]) -> int:
        """`node_of` has its members. If it is repeated it makes them, and leaves there those of its last copy."""
        row, members = self.row_named[name], self.hierarchy.members[name]
        if row.units == 1:
            return self.logic.at_least(row.needed_of(len(members)), [node_of[member] for member in members])
        copies = [self._copy(name, node_of) for _ in range(1 if row.standby == "cold" else row.units)]
        if row.standby != "cold":
            return self.logic.at_least(row.needed_of(row.units), copies)
        under = sorted(self.hierarchy.under([name]) & self.index_of.keys())
        in_a_copy = Counter(self.logic.items_under(copies[0]))
        return self._standby(row, {self.index_of[each]: in_a_copy[self.index_of[each]] for each in under})

    def _copy(self, group: str, node_of: dict[str, int]) -> int:
        for name in self.hierarchy.members[group]:
            if name in self.index_of:
                self.lasted.clear()
                node_of[name] = self._aged(name, 1.0)
            elif self.row_named[name].units == 1:
                self._copy(name, node_of)
            if name not in self.index_of:
                node_of[name] = self._group(name, node_of)
        return self.logic.series([node_of[name] for name in self.hierarchy.members[group]])

    def _standby(self, row: Subsystem, weights: dict[int, float]) -> int:
        """The weights are those of the items in one unit or copy."""
        running = tuple(row.running * weight for weight in weights.values())
        return self.logic.in_standby(Standby(tuple(weights), running, row.units - row.running, row.switch_probability))

    def _aged(self, name: str, share: float) -> int:
        row, logic, index = self.row_named[name], self.logic, self.index_of[name]
        beta = row.common_cause or 0.0
        if row.units == 1 and not self.problem.phases and name not in self.repeated:
            return logic.item(index)
        if row.standby == "cold":
            return logic.series([logic.share_of(index, beta), self._standby(row, {index: 1 - beta})])

        def with_piece(unit: int | None, piece: float) -> int:
            self.lasted[name, unit] = logic.series([self.lasted.get((name, unit), WORKS), logic.share_of(index, piece)])
            return self.lasted[name, unit]

        units = [with_piece(unit, share * (1 - beta)) for unit in range(row.units)]
        return logic.series([with_piece(None, share * beta), logic.at_least(row.needed_of(row.units), units)])
