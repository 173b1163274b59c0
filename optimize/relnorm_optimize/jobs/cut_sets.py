"""The tables of a fault tree's minimal cut sets, and what they say of events that are tested together."""

import itertools
import math
import sys
from collections.abc import Mapping, Sequence

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.reliability.event_laws import tested_course
from relnorm_formulations.schema.tree_tables import BasicEvent
from relnorm_formulations.schema.trees import TreeProblem
from relnorm_formulations.structure.cut_sets import ORDER_MAX, CutSets, TooManyCutSetsError
from relnorm_formulations.structure.diagram import Structure
from relnorm_optimize.outcome import Outcome

CUT_SETS_LISTED = 1_000
_MOMENTS, _NOTABLE_RISE = 4_999, 1.02
"""A mean over time is taken at so many moments. The number is prime, lest they fall in step with some test."""


def add_cut_sets(
    outcome: Outcome, problem: TreeProblem, structure: Structure, names: Sequence[str], failure: Floats
) -> None:
    if problem.tree and not structure.is_monotone:
        outcome.warn("no_cut_sets", names=problem.tree.negating_gates(problem.top_gate))
    elif listed := _add_tables(outcome, structure, names, failure):
        options = dict(zip(outcome.rows["name"], outcome.rows.get("option", []), strict=False))
        _warn_of_joint_tests(outcome, problem, listed, problem.event_laws(options))


def _add_tables(
    outcome: Outcome, structure: Structure, names: Sequence[str], failure: Floats
) -> list[tuple[float, list[str]]]:
    """Returns the likeliest, each with its probability. A share is that probability over the top event's."""
    try:
        cut_sets = CutSets(structure)
    except TooManyCutSetsError:
        outcome.warn("cut_sets_too_many")
        return []
    counts = cut_sets.counts()
    outcome.summary["cut_set_count"] = _as_figure(sum(counts.values()))
    listed = [
        (math.prod(sorted(failure[items].tolist())), sorted(names[item] for item in items))
        for items in itertools.islice(cut_sets.likeliest(failure), CUT_SETS_LISTED)
    ]
    listed.sort(key=lambda each: (-each[0], each[1]))
    whole = outcome.failure_probability or math.nan
    lines = [
        {"basic_events": " · ".join(own), "order": len(own), "probability": chance, "share_of_top": chance / whole}
        for chance, own in listed
    ]
    outcome.add_table("cut_sets", lines)
    orders = [{"order": order, "cut_set_count": _as_figure(count)} for order, count in counts.items()]
    outcome.add_table("cut_set_orders", orders)
    if ORDER_MAX + 1 in counts:
        outcome.warn("long_cut_sets", order=ORDER_MAX + 1)
    return listed


def _as_figure(count: int) -> float:
    """A count past what a spreadsheet holds exactly is rounded."""
    return count if count < 2**53 else float(count) if count < sys.float_info.max else math.inf


def _warn_of_joint_tests(
    outcome: Outcome, problem: TreeProblem, listed: list[tuple[float, list[str]]], laws: Mapping[str, BasicEvent]
) -> None:
    """Events that are tested at the same moments are likeliest together, so a product of their means is too low.

    rise = Σ p·mean(Π q(t)) / Π mean(q(t)) over Σ p, for the listed cut sets, with every test counted from one moment.
    """
    tested = {name: law for name, law in laws.items() if law.law == "tested" and law.rate}
    gains: dict[tuple[str, ...], float] = {}
    for chance, names in listed:
        if len(own := [tested[name] for name in names if name in tested]) > 1:
            times = (np.arange(_MOMENTS) + 0.5) / _MOMENTS * max(law.test_interval or 0.0 for law in own)
            courses = np.array(
                [
                    tested_course(law.rate or 0.0, law.test_interval or 0.0, law.mean_repair_time or 0.0, times)
                    for law in own
                ]
            )
            together = (courses / courses.mean(axis=1, keepdims=True)).prod(axis=0).mean()
            key = tuple(law.name for law in own)
            gains[key] = gains.get(key, 0.0) + chance * (together - 1)
    if (rise := 1 + sum(gains.values()) / (sum(chance for chance, _ in listed) or 1.0)) >= _NOTABLE_RISE:
        probability, allowed = min(rise * (outcome.failure_probability or 0.0), 1.0), problem.target_risk or math.inf
        misses = outcome.totals["risk"] <= allowed < rise * outcome.totals["risk"]
        names = list(max(gains, key=gains.__getitem__))
        outcome.warn("joint_tests_miss" if misses else "joint_tests", names=names, probability=probability)
