"""How each requirement is to be verified, what the tests cost, and whom they pass.

Where a row does not say, this is proposed:

    datasheet   for a bought-in item
    analysis    where no test can be planned, or where it is longer than test_hours_max; or where it costs more than
                the item, unless the item has a leading share of the system's risk
    test        otherwise
"""

import math
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np

from relnorm_formulations.allocation.hierarchy import Hierarchy
from relnorm_formulations.allocation.problem import AllocationProblem
from relnorm_formulations.allocation.verified import LEADING_SHARE
from relnorm_formulations.arrays import column
from relnorm_formulations.reliability.demonstration import fails_in_hours, fails_in_trials
from relnorm_optimize.jobs.allocation.ceilings import Ceilings
from relnorm_optimize.outcome import Outcome

Line = dict[str, Any]
"""A requirement, with its test."""
HIGH_RISK = 0.3
"""A greater chance that a compliant item fails is warned of, unless the case allows it."""
_TRIALS_MAX = 10_000
"""Stands in for test_hours_max where a trial has no length."""
_MULTIPLES = (0.25, 0.4, 0.5, 0.6, 0.7, 0.8, 1.0, 1.25, 1.5, 2.0, 3.0)
"""Of the normative MTBF: the points of an operating characteristic."""


class Index(StrEnum):
    """What a requirement is about."""

    RELIABILITY = "reliability"
    CRITICAL_RELIABILITY = "critical_reliability"
    LIFE = "life"
    REPAIR_TIME = "mean_repair_time"
    REPAIR_PERCENTILE = "percentile_repair_time"
    HAZARD = "hazardous_share"
    SYSTEM = "system"


class Means(StrEnum):
    TEST = "test"
    ANALYSIS = "analysis"
    DATASHEET = "datasheet"


def inherited(problem: AllocationProblem, field: str) -> dict[str, Any]:
    """By row: its own value, or that of the nearest group above it that has one."""
    values = {row.name: own for row in problem.subsystems if (own := getattr(row, field)) is not None}
    hierarchy = Hierarchy(problem.subsystems)
    for group in reversed(hierarchy.groups_from_below()) if values else ():
        for member in hierarchy.members[group] if group in values else ():
            values.setdefault(member, values[group])
    return values


def hours_on_test(line: Line) -> float | None:
    """Of all units together. Repairs are taken to last their normative time."""
    if line.get("repairs"):
        return line["repairs"] * line["normative_repair_time"]
    if line.get("trials") and not line.get("hours") and line["operating_time"]:
        return line["trials"] * line["operating_time"]
    return line.get("hours")


class Verifier:
    def __init__(self, ceilings: Ceilings) -> None:
        self._system, self._is_bought = ceilings.system, ceilings.is_bought
        self._figures = ceilings.system.figures_without_charges(ceilings.design)
        today = column(ceilings.system.rows, "cost") * ceilings.system.units
        self._prices = np.where(np.isnan(self._figures["cost"]), today, self._figures["cost"])
        self._place = {row.name: at for at, row in enumerate(ceilings.system.rows)}
        self._stated = inherited(ceilings.system.problem, "verify_by")
        self._hourly_cost = inherited(ceilings.system.problem, "test_cost")

    @cached_property
    def _risk_shares(self) -> list[float]:
        return self._system.structure.risk_shares(self._figures["failure"]).tolist()

    def verified(self, line: Line) -> Line:
        """An item's line, with its means of verification. It keeps its test, to show what another means spares."""
        if line.get("follows") or (line.get("normative") == 1 and line["index"] != Index.HAZARD):
            return line
        hours, hourly_cost = hours_on_test(line), self._hourly_cost.get(line["name"])
        cost = None if hours is None or hourly_cost is None else hours * hourly_cost
        means = Means(stated) if (stated := self._stated.get(line["name"])) else self._proposed(line, hours, cost)
        if line["index"] == Index.HAZARD or (line["index"] == Index.REPAIR_PERCENTILE and means == Means.DATASHEET):
            means = Means.ANALYSIS  # no test can show the one, and no datasheet has the other
        return line | {"verify_by": means.value, "is_proposed": not stated, "cost_of_test": cost}

    def _proposed(self, line: Line, hours: float | None, cost: float | None) -> Means:
        at = self._place[line["name"]]
        if self._is_bought[at]:
            return Means.DATASHEET
        if hours is None:
            return Means.TEST if 0 < (line.get("trials") or 0) <= _TRIALS_MAX else Means.ANALYSIS
        is_dear = cost is not None and 0 < self._prices[at] < cost and self._risk_shares[at] < LEADING_SHARE
        return Means.ANALYSIS if is_dear or hours > self._system.problem.test_hours_max else Means.TEST


def add_tests(outcome: Outcome, problem: AllocationProblem, lines: list[Line]) -> None:
    """What the items' tests cost and risk."""
    tested = [line for line in lines if line.get("verify_by") == Means.TEST and "producer_risk" in line]
    _add_cost(outcome, tested)
    outcome.add_table("operating_characteristic", _characteristics(tested))
    if tested:
        outcome.summary["greatest_producer_risk"] = chance = max(line["producer_risk"] for line in tested)
        names = _names([line for line in tested if line["producer_risk"] > (problem.producer_risk or HIGH_RISK)])
        outcome.warn("producer_risk_missed" if problem.producer_risk else "tests_are_harsh", names=names, chance=chance)
    planned = [line for line in lines if line.get("is_proposed") and "producer_risk" in line]
    spared = [line for line in planned if line["verify_by"] == Means.ANALYSIS and "repairs" not in line]
    outcome.warn("analysis_proposed", names=_names(spared))


def _names(lines: list[Line]) -> list[str]:
    return list(dict.fromkeys(line["name"] for line in lines))


def _add_cost(outcome: Outcome, tested: list[Line]) -> None:
    """One run serves all of an item's requirements on failures, and one series of repairs those on repairs."""
    costs: dict[tuple[object, ...], float] = {}
    for line in tested:
        if line["cost_of_test"] is not None:
            run = line["stage"], line["name"], "repairs" in line
            costs[run] = max(costs.get(run, 0.0), line["cost_of_test"])
    if not costs:
        return
    outcome.summary["cost_of_tests"] = total = math.fsum(costs.values())
    outcome.warn("tests_unpriced", names=_names([line for line in tested if line["cost_of_test"] is None]))
    if outcome.cost and total > outcome.cost:
        dearest = sorted(tested, key=lambda line: -(line["cost_of_test"] or 0.0))
        outcome.warn("tests_are_dear", cost=total, system=outcome.cost, names=_names(dearest)[:3])


def _characteristics(tested: list[Line]) -> list[Line]:
    """The chance to pass against the true MTBF. Tests whose curves nearly coincide are shown by the first of them."""
    alike: dict[tuple[object, ...], list[Line]] = {}
    for line in tested:
        if line["index"] in (Index.RELIABILITY, Index.LIFE):
            ratio = round((1 - line["control"]) / (1 - line["normative"]), 1)
            alike.setdefault((line["stage"], line["failures_allowed"], ratio), []).append(line)
    return [
        {key: first[key] for key in ("stage", "name", "failures_allowed")}
        | {"tests_alike": 1 + len(others), "mtbf_multiple": times, "chance_to_pass": 1 - _fails(first, times)}
        for first, *others in alike.values()
        for times in _MULTIPLES
    ]


def _fails(line: Line, times: float) -> float:
    if line.get("hours"):
        return fails_in_hours(line["normative_mtbf"] * times, line["hours"], line["failures_allowed"])
    return fails_in_trials(-math.expm1(math.log(line["normative"]) / times), line["trials"], line["failures_allowed"])
