"""The requirements that a specification states for each subsystem, group and stage, and the tests to plan for them.

A requirement has a normative value, which the design must have, and a control level, which tests must confirm:

    1 − control reliability = control_ratio·(1 − normative reliability)
    control repair time     = control_ratio·normative repair time

norms.py and groups.py say how the normative values are rounded for print.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.reliability.probability import complement, risk_limit
from relnorm_formulations.reliability.verification import (
    hours_needed,
    repairs_needed,
    rounded,
    safe_reliability,
    trials_needed,
)
from relnorm_optimize.jobs.allocation.ceilings import Ceilings, held_under
from relnorm_optimize.jobs.allocation.groups import Groups
from relnorm_optimize.jobs.allocation.levels import DIGITS, Level, control_level, with_mtbf
from relnorm_optimize.jobs.allocation.norms import Norms, final_risk, norms_of, risk_with, scaled_to
from relnorm_optimize.outcome import Outcome


class Index(StrEnum):
    """What a requirement is about."""

    RELIABILITY = "reliability"
    CRITICAL_RELIABILITY = "critical_reliability"
    REPAIR_TIME = "mean_repair_time"
    SYSTEM = "system"


_TABLES = {
    Index.RELIABILITY: "specification",
    Index.CRITICAL_RELIABILITY: "critical_specification",
    Index.REPAIR_TIME: "repair_specification",
}


@dataclass(frozen=True)
class StageTerms:
    """What one stage asks, with the case's settings where it has none of its own."""

    name: str | None
    is_last: bool
    confidence: float
    """0 where no tests are planned."""
    failures_allowed: int
    control_ratio: float
    allowed_risk: float | None
    norms: Norms
    target: float | None = None
    """Its own, if it has one."""
    is_within_reach: bool = True
    """If its target is not, the norms are those of the design."""


@dataclass(frozen=True)
class ReliabilityRequirement:
    """On one subsystem or group, against all failures or against critical ones."""

    stage: StageTerms
    name: str
    index: Index
    normative: Level
    control: Level
    operating_time: float
    """NaN if there is none."""

    @property
    def has_test_plan(self) -> bool:
        return 0 < self.control.probability < 1 and 0 < self.normative.probability < 1

    def cells(self) -> dict[str, object]:
        """Its line in the specification, with the trials or the hours that would confirm it."""
        stage, normative, control = self.stage, self.normative, self.control
        cells: dict[str, object] = {"stage": stage.name, "name": self.name, "normative": normative.probability}
        if not stage.confidence:
            return cells | {"normative_mtbf": normative.mtbf}
        cells |= {"control": control.probability, "confidence": stage.confidence}
        if self.has_test_plan:
            cells["failures_allowed"] = stage.failures_allowed
            cells["trials"] = trials_needed(control.probability, stage.confidence, stage.failures_allowed)
        if normative.mtbf:
            cells["normative_mtbf"] = normative.mtbf
        if self.has_test_plan and normative.mtbf and control.mtbf:
            cells["control_mtbf"] = control.mtbf
            hours = hours_needed(control.mtbf, stage.confidence, stage.failures_allowed)
            cells["hours"] = rounded(hours, DIGITS, up=True)
        return cells


@dataclass(frozen=True)
class RepairRequirement:
    """On one subsystem's mean repair time, in hours."""

    stage: StageTerms
    name: str
    normative: float
    control: float
    index: Index = Index.REPAIR_TIME

    def cells(self) -> dict[str, object]:
        """Its line in the specification, with the repairs to time."""
        stage = self.stage
        cells: dict[str, object] = {"stage": stage.name, "name": self.name, "normative_repair_time": self.normative}
        if not stage.confidence:
            return cells
        return cells | {
            "control_repair_time": self.control,
            "confidence": stage.confidence,
            "repairs": repairs_needed(stage.control_ratio, stage.confidence),
        }


def final_stage(ceilings: Ceilings) -> StageTerms:
    """The design as it is, with the case's own settings."""
    system, problem = ceilings.system, ceilings.system.problem
    return StageTerms(
        name=None,
        is_last=True,
        confidence=problem.confidence or 0.0,
        failures_allowed=problem.failures_allowed,
        control_ratio=problem.control_ratio,
        allowed_risk=system.goal.limits.get("risk"),
        norms=norms_of(ceilings, ceilings.design.reliability, final_risk(system)),
    )


def stages_of(ceilings: Ceilings) -> Iterator[StageTerms]:
    """The case's stages. A case with no stages has one, without a name."""
    problem, final = ceilings.system.problem, final_stage(ceilings)
    if not problem.stages:
        yield final
    for stage in problem.stages:
        terms = replace(
            final,
            name=stage.name,
            is_last=stage is problem.stages[-1],
            confidence=stage.confidence or final.confidence,
            failures_allowed=final.failures_allowed if stage.failures_allowed is None else stage.failures_allowed,
            control_ratio=final.control_ratio if stage.control_ratio is None else stage.control_ratio,
        )
        if stage.target is not None:
            reliability = scaled_to(ceilings, risk := risk_limit(stage.target))
            norms = final.norms if reliability is None else norms_of(ceilings, reliability, risk)
            is_reached = reliability is not None
            terms = replace(terms, target=stage.target, allowed_risk=risk, norms=norms, is_within_reach=is_reached)
        yield terms


def requirements_of(ceilings: Ceilings, stage: StageTerms) -> Iterator[ReliabilityRequirement | RepairRequirement]:
    """For each subsystem: its reliability, that against critical failures, and its repair time where that counts."""
    system, norms, ratio = ceilings.system, stage.norms, stage.control_ratio
    repair_counts = bool(system.problem.allowed_delay or system.problem.target_availability)
    repair_times = system.figures(ceilings.design)["mean_repair_time"]
    for at, row in enumerate(system.rows):
        if ceilings.is_assumed[at]:
            continue
        time, normative = float(system.time[at]), norms.reliability[at]
        control = control_level(normative, ratio, time)
        if row.control_level and stage.is_last:
            control = with_mtbf(row.control_level, time)
            if row.control_mtbf:
                control = Level(safe_reliability(row.control_level, DIGITS), row.control_mtbf)
            control = held_under(control, ceilings.firm[at], norms.digits)
        yield ReliabilityRequirement(stage, row.name, Index.RELIABILITY, normative, control, time)

        if norms.critical:
            control = control_level(norms.critical[at], ratio, time)
            yield ReliabilityRequirement(stage, row.name, Index.CRITICAL_RELIABILITY, norms.critical[at], control, time)

        if repair_counts and repair_times[at] > 0:
            repair = float(norms.repair[at])
            control_time = max(rounded(repair_times[at] * ratio, DIGITS, up=False), repair)
            yield RepairRequirement(stage, row.name, repair, control_time)


def group_requirements(groups: Groups, stage: StageTerms) -> Iterator[ReliabilityRequirement]:
    levels = groups.levels(stage.norms, stage.allowed_risk)
    for name in groups.names:
        normative, time = levels[name], groups.time[name]
        control = control_level(normative, stage.control_ratio, time if normative.mtbf else math.nan)
        yield ReliabilityRequirement(stage, name, Index.RELIABILITY, normative, control, time)


def add_specification(outcome: Outcome, system: System, design: Allocation) -> None:
    """A table for each index, and what the system achieves with the reliabilities as they are printed.

    The rows of the groups follow those of all the items.
    """
    if system.problem.confidence is None and not system.problem.stages:
        return
    ceilings = Ceilings(system, design)
    stages = list(stages_of(ceilings))
    requirements = [requirement for stage in stages for requirement in requirements_of(ceilings, stage)]
    lines = {index: [each.cells() for each in requirements if each.index == index] for index in _TABLES}
    lines[Index.CRITICAL_RELIABILITY] = [own for own in lines[Index.CRITICAL_RELIABILITY] if own["normative"] != 1]
    if system.group_nodes:
        groups = Groups(system)
        lines[Index.RELIABILITY] = [cells | {"is_group": False} for cells in lines[Index.RELIABILITY]] + [
            each.cells() | {"is_group": True} for stage in stages for each in group_requirements(groups, stage)
        ]
    for index, table in _TABLES.items():
        outcome.add_table(table, lines[index])
    outcome.summary[f"printed_{outcome.measure}"] = system.achieved(_printed_risk(ceilings, stages[-1].norms))
    outcome.warn("stage_out_of_reach", names=[stage.name for stage in stages if not stage.is_within_reach])
    lowered = [
        row.name
        for row, firm in zip(system.rows, ceilings.firm, strict=True)
        if row.control_level and not all(ceiling.allows(row.control_level) for ceiling in firm)
    ]
    outcome.warn("control_lowered", names=lowered)


def _printed_risk(ceilings: Ceilings, norms: Norms) -> float:
    q = complement([level.probability for level in norms.reliability])
    return risk_with(ceilings.system, np.where(ceilings.is_assumed, norms.unreliability, q), norms.repair)
