"""A fault tree as the logic of what must work. An event is an item that fails, so each gate turns into its dual."""

import functools
import operator
from collections.abc import Mapping, Sequence

import numpy as np

from relnorm_formulations.errors import CaseError, InputError
from relnorm_formulations.messages import Place, message_of
from relnorm_formulations.reliability.fault_tree import Argument, FaultTree
from relnorm_formulations.structure.diagram import Structure
from relnorm_formulations.structure.evaluation import Diagram
from relnorm_formulations.structure.gates import GateTable
from relnorm_formulations.structure.logic import FAILS, WORKS, Logic

_NODES_MAX, _GATES_MAX, _SHARING_GATES_MAX = 1_000_000, 20_000, 500
"""For the probabilities of the gates, which only a drawing needs. Each gate whose inputs share events has a diagram."""


def _logic_of(tree: FaultTree, top: str, events: Sequence[str]) -> tuple[Logic, dict[str, int]]:
    """With the node of each gate and event."""
    logic = Logic(len(events))
    item_of = {name: logic.item(index) for index, name in enumerate(events)}
    node_of = dict(item_of)
    for name, event in tree.events.items():
        if name in item_of and event.common_cause:
            node_of[name] = logic.series([item_of[name], item_of[event.common_cause]])

    def node_for(argument: Argument) -> int:
        """The node that works while the argument is false."""
        if isinstance(argument, bool):
            return FAILS if argument else WORKS
        if isinstance(argument, str):
            return node_of[argument]
        members = list(map(node_for, argument.arguments))
        if argument.operator == "not":
            return logic.negation(members[0])
        if argument.operator == "xor":  # false while neither occurs, or both do
            return logic.parallel([logic.series(members), logic.series(list(map(logic.negation, members)))])
        return logic.at_least(len(members) - argument.needed + 1, members)  # fewer than `needed` have failed

    used = tree.under(top)
    for name, formula in tree.gates.items():
        if name in used:
            node_of[name] = node_for(formula)
    return logic, node_of


def structure_of_tree(tree: FaultTree, top: str, events: Sequence[str]) -> Structure:
    """The system that works while the top event does not occur. Its items are `events`: all those under the top."""
    logic, node_of = _logic_of(tree, top, events)
    structure = Structure(logic, node_of[top])
    try:
        _ = structure.diagram  # built now, while the file's name is at hand
    except CaseError as error:
        raise CaseError([InputError("fault_tree", message_of(error), place=Place(tree.source))]) from None
    return structure


def gate_probabilities(tree: FaultTree, top: str, events: Mapping[str, float]) -> dict[str, float]:
    """That each gate is true, exactly. In a large tree the upper gates whose inputs share events are left out."""
    logic, node_of = _logic_of(tree, top, list(events))
    if len(logic.gates) > _GATES_MAX:
        return {}
    variables = list(map(logic.item, range(len(events))))
    table, sharing_gates = GateTable(logic, variables), 0
    in_table = {node: node for node in (WORKS, FAILS, *variables)}
    uses = {node: 1 << node for node in variables}  # a bit for each event
    for node, gate in list(logic.gates.items()):
        of_members = [uses[member] for member in gate.members]
        uses[node] = functools.reduce(operator.or_, of_members)
        are_independent = uses[node] == sum(of_members)
        if are_independent and not gate.is_negation and all(member in in_table for member in gate.members):
            in_table[node] = table.at_least(gate.needed, [in_table[member] for member in gate.members])
        elif table.size < _NODES_MAX and (sharing_gates := sharing_gates + 1) <= _SHARING_GATES_MAX:
            try:
                in_table[node] = table.add(node)
            except CaseError:
                break
    known = {name: in_table[node_of[name]] for name in tree.gates if node_of.get(name) in in_table}
    diagram, failure = Diagram(table, list(known.values())), np.array(list(events.values()))
    return dict(zip(known, diagram.of_tops(diagram.probabilities(1 - failure, failure).fails).tolist(), strict=True))
