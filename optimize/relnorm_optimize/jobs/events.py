"""How much each item of a structure matters to it, and the table of a fault tree's basic events."""

from collections.abc import Sequence

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.messages import Note
from relnorm_formulations.schema.trees import TreeProblem
from relnorm_formulations.structure.diagram import Structure
from relnorm_formulations.structure.importance import importance
from relnorm_optimize.jobs.cut_sets import add_cut_sets
from relnorm_optimize.outcome import Outcome

_DIGITS_RANKED = 9
"""Shares of the risk that agree to so many places are a tie, which goes by name."""
_NAMED, _ALL_BUT = 3, 5e-4
"""So many items are named as driving the risk, or fewer if they leave no more than this share of it."""


def _ranked(names: Sequence[str], shares: Floats) -> list[int]:
    rounded = np.round(shares, _DIGITS_RANKED)
    return sorted(range(len(names)), key=lambda index: (-rounded[index], names[index]))


def add_leading_risk(outcome: Outcome, structure: Structure, names: Sequence[str], failure: Floats) -> None:
    """Beside redundancy, the share of some items is what removing all their failures would remove of the risk."""
    if not structure.blocks or len(names) < 2 or not (risk := structure.risk(failure)):
        return
    leading, left, without = [], risk, failure.copy()
    for index in _ranked(names, structure.risk_shares(failure))[: min(_NAMED, len(names) - 1)]:
        if left > _ALL_BUT * risk:
            leading.append(names[index])
            without[index] = 0.0
            left = structure.risk(without)
    outcome.leading_risk = Note("drives_risk_removed", names=leading, share=1 - left / risk, count=len(names))


def add_events(
    outcome: Outcome, problem: TreeProblem, structure: Structure, names: Sequence[str], failure: Floats, brief: bool
) -> None:
    """The events with the greatest share of the risk come first. `brief` leaves out importance and cut sets."""
    tree = problem.tree
    assert tree is not None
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
    order = _ranked(names, columns["risk_share"])
    outcome.tables["events"] = {key: values[order] for key, values in columns.items()}
    outcome.risk_table = "events"
    if not brief:
        add_cut_sets(outcome, problem, structure, names, failure)
