"""Whether the top event of a fault tree occurs, gate by gate, from the basic events that occur in each run."""

from collections.abc import Mapping

import numpy as np

from relnorm_formulations.arrays import Mask
from relnorm_formulations.reliability.fault_tree import Argument, FaultTree


def top_event_occurs(tree: FaultTree, top: str, events: Mapping[str, Mask], runs: int) -> Mask:
    occurs = dict(events)
    for name in events:
        if cause := tree.events[name].common_cause:
            occurs[name] = events[name] | events[cause]

    def is_true(argument: Argument) -> Mask:
        if isinstance(argument, bool):
            return np.full(runs, argument)
        if isinstance(argument, str):
            return occurs[argument]
        true_count = np.sum([is_true(each) for each in argument.arguments], axis=0)
        if argument.operator == "not":
            return true_count == 0
        return true_count == 1 if argument.operator == "xor" else true_count >= argument.needed

    used = tree.under(top)
    for name, formula in tree.gates.items():
        if name in used:
            occurs[name] = is_true(formula)
    return occurs[top]
