"""A fault tree as the logic of what must work. An event is an item that fails, so each gate turns into its dual."""

from collections.abc import Sequence

from relnorm_formulations.errors import CaseError, InputError
from relnorm_formulations.messages import Place, message_of
from relnorm_formulations.reliability.fault_tree import Argument, FaultTree
from relnorm_formulations.structure.diagram import Structure
from relnorm_formulations.structure.logic import FAILS, WORKS, Logic


def structure_of_tree(tree: FaultTree, top: str, events: Sequence[str]) -> Structure:
    """The system that works while the top event does not occur. Its items are `events`: all those under the top."""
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
    structure = Structure(logic, node_of[top])
    try:
        _ = structure.diagram  # built now, while the file's name is at hand
    except CaseError as error:
        raise CaseError([InputError("fault_tree", message_of(error), place=Place(tree.source))]) from None
    return structure
