"""The table of a fault tree's basic events, and how much each matters to the top event."""

from collections.abc import Sequence

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.reliability.fault_tree import FaultTree
from relnorm_formulations.structure.diagram import Structure
from relnorm_formulations.structure.importance import importance
from relnorm_optimize.outcome import Outcome

_DIGITS_RANKED = 9
"""Shares of the risk that agree to so many places are a tie, which goes by name."""


def add_events(
    outcome: Outcome, tree: FaultTree, structure: Structure, names: Sequence[str], failure: Floats, brief: bool
) -> None:
    """The events with the greatest share of the risk come first. `brief` leaves out the measures of importance."""
    columns = {"name": np.array(names, dtype=object)}
    if any(labels := [tree.events[name].label for name in names]):
        columns["event_label"] = np.array(labels, dtype=object)
    columns |= {"failure_probability": failure, "risk_share": structure.risk_shares(failure)}
    if not brief:
        measures = importance(structure, failure)
        columns |= {
            "birnbaum": measures.birnbaum,
            "criticality": measures.criticality,
            "risk_achievement": measures.achievement,
            "risk_reduction": measures.reduction,
        }
    shares = np.round(columns["risk_share"], _DIGITS_RANKED)
    order = sorted(range(len(names)), key=lambda index: (-shares[index], names[index]))
    outcome.tables["events"] = {key: values[order] for key, values in columns.items()}
    outcome.risk_table = "events"
