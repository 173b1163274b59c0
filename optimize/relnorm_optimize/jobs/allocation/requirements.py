"""The requirements that a specification states for each subsystem and stage, and the tests to plan for them.

A requirement has a normative value, which the design must have, and a control level, which tests must confirm:

    1 − control reliability = control_ratio·(1 − normative reliability)
    control repair time     = control_ratio·normative repair time

Every printed figure is rounded to the safe side.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from relnorm_formulations.allocation.analytic import EVERY, Allocation, System
from relnorm_formulations.arrays import Floats, last_good
from relnorm_formulations.reliability.probability import complement, risk_limit, risk_of
from relnorm_formulations.reliability.verification import (
    hours_needed,
    repairs_needed,
    rounded,
    safe_reliability,
    trials_needed,
)
from relnorm_optimize.outcome import Outcome, table_of

DIGITS = 4
"""The significant digits of a printed time, and of the unreliability at a control level."""
_STAGE_SCALE_MAX = 1e9
"""The greatest factor sought between a stage's unreliabilities and the final ones."""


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
    failures_allowed: int
    control_ratio: float
    allowed_risk: float | None
    reliability: Floats
    """The normative values, as printed."""


@dataclass(frozen=True)
class ReliabilityRequirement:
    """On one subsystem, against all failures or against critical ones."""

    stage: StageTerms
    name: str
    index: Index
    normative: float
    control: float
    operating_time: float
    """NaN if there is none."""

    @property
    def has_test_plan(self) -> bool:
        return 0 < self.control < 1 and 0 < self.normative < 1

    @property
    def has_mtbf(self) -> bool:
        return self.has_test_plan and not math.isnan(self.operating_time)

    def mtbf_at(self, reliability: float) -> float:
        """operating_time / −ln R."""
        return rounded(self.operating_time / float(risk_of(complement(reliability))), DIGITS, up=True)

    def cells(self) -> dict[str, object]:
        """Its line in the specification, with the trials or the hours that would confirm it."""
        stage = self.stage
        cells: dict[str, object] = {
            "stage": stage.name,
            "name": self.name,
            "normative": self.normative,
            "control": self.control,
            "confidence": stage.confidence,
        }
        if self.has_test_plan:
            cells["failures_allowed"] = stage.failures_allowed
            cells["trials"] = trials_needed(self.control, stage.confidence, stage.failures_allowed)
        if self.has_mtbf:
            control_mtbf = self.mtbf_at(self.control)
            cells["normative_mtbf"] = self.mtbf_at(self.normative)
            cells["control_mtbf"] = control_mtbf
            hours = hours_needed(control_mtbf, stage.confidence, stage.failures_allowed)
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
        return {
            "stage": self.stage.name,
            "name": self.name,
            "normative_repair_time": self.normative,
            "control_repair_time": self.control,
            "confidence": self.stage.confidence,
            "repairs": repairs_needed(self.stage.control_ratio, self.stage.confidence),
        }


def stages_of(system: System, design: Allocation) -> Iterator[StageTerms]:
    """The case's stages. A case with a confidence but no stages has one, without a name."""
    problem = system.problem
    final_risk = system.goal.limits.get("risk")
    if not problem.stages and problem.confidence is not None:
        yield StageTerms(
            name=None,
            is_last=True,
            confidence=problem.confidence,
            failures_allowed=problem.failures_allowed,
            control_ratio=problem.control_ratio,
            allowed_risk=final_risk,
            reliability=_as_printed(design.reliability),
        )
    for stage in problem.stages:
        allowed_risk = final_risk
        reliability = design.reliability
        if stage.target is not None:
            allowed_risk = risk_limit(stage.target)
            reliability = _scaled_to(system, design, allowed_risk)
        yield StageTerms(
            name=stage.name,
            is_last=stage is problem.stages[-1],
            confidence=stage.confidence or problem.confidence or 0.0,
            failures_allowed=problem.failures_allowed if stage.failures_allowed is None else stage.failures_allowed,
            control_ratio=problem.control_ratio if stage.control_ratio is None else stage.control_ratio,
            allowed_risk=allowed_risk,
            reliability=_as_printed(reliability),
        )


def _as_printed(reliability: Floats) -> Floats:
    return np.array([safe_reliability(value) for value in reliability.tolist()])


def _scaled_to(system: System, design: Allocation, allowed_risk: float) -> Floats:
    """1 − c·(1 − R_i), with the greatest common factor c that keeps the system within a risk."""
    q = complement(design.reliability)
    repair = system.figures(design)["mean_repair_time"]

    def meets(scale: float) -> bool:
        return system.structure.risk(system.failure(EVERY, np.minimum(q * scale, 1.0), repair)) <= allowed_risk

    scale = last_good(meets, 0.0, _STAGE_SCALE_MAX)
    return design.reliability if scale == 1 else 1 - np.minimum(q * scale, 1.0)


def _control_level(normative: float, control_ratio: float) -> float:
    """1 − control_ratio·(1 − normative), but at least 0."""
    unreliability = float(complement(normative)) * control_ratio
    return safe_reliability(max(float(complement(unreliability)), 0.0), DIGITS)


def requirements_of(
    system: System, design: Allocation, stage: StageTerms
) -> Iterator[ReliabilityRequirement | RepairRequirement]:
    """For each subsystem: its reliability, that against critical failures, and its repair time where that counts."""
    problem = system.problem
    repair_counts = bool(problem.allowed_delay or problem.target_availability)
    repair_times = system.figures(design)["mean_repair_time"]
    for at, row in enumerate(system.rows):
        normative = float(stage.reliability[at])
        control = _control_level(normative, stage.control_ratio)
        if row.control_level and stage.is_last:
            control = row.control_level
        yield ReliabilityRequirement(stage, row.name, Index.RELIABILITY, normative, control, system.time[at])

        if problem.critical_target:
            critical = normative
            if system.critical[at] < 1:
                critical = safe_reliability(1 - float(complement(normative)) * system.critical[at])
            control = _control_level(critical, stage.control_ratio)
            yield ReliabilityRequirement(
                stage, row.name, Index.CRITICAL_RELIABILITY, critical, control, system.time[at]
            )

        if repair_counts and repair_times[at] > 0:
            yield RepairRequirement(
                stage,
                row.name,
                normative=rounded(repair_times[at], DIGITS, up=False),
                control=rounded(repair_times[at] * stage.control_ratio, DIGITS, up=False),
            )


def add_specification(outcome: Outcome, system: System, design: Allocation) -> None:
    """A table for each index, and what the system achieves with the reliabilities as they are printed."""
    stages = list(stages_of(system, design))
    if not stages:
        return
    requirements = [requirement for stage in stages for requirement in requirements_of(system, design, stage)]
    for index, table in _TABLES.items():
        if lines := [requirement.cells() for requirement in requirements if requirement.index == index]:
            outcome.tables[table] = table_of(lines)
    failure_as_printed = system.figures(Allocation(stages[-1].reliability, design.offers))["failure"]
    outcome.summary[f"printed_{outcome.measure}"] = system.achieved(system.structure.risk(failure_as_printed))
