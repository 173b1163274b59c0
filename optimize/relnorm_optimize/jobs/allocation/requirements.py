"""The requirements that a specification states for each subsystem, group and stage, and the tests to plan for them.

A requirement has a normative value, which the design must have, and a control level, which tests must confirm:

    1 − control reliability = control_ratio·(1 − normative reliability)
    control repair time     = control_ratio·normative repair time

norms.py and groups.py say how the normative values are rounded for print.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.allocation.case import REPAIR_LIMITS
from relnorm_formulations.allocation.items import last_share
from relnorm_formulations.allocation.maintainability import Repairs
from relnorm_formulations.reliability.demonstration import Plan, Terms, plan_hours, plan_repairs, plan_trials
from relnorm_formulations.reliability.probability import complement, risk_limit, risk_of
from relnorm_formulations.reliability.verification import rounded, safe_reliability
from relnorm_optimize.jobs.allocation.ceilings import Ceilings, held_under
from relnorm_optimize.jobs.allocation.clauses import add_clauses
from relnorm_optimize.jobs.allocation.groups import Groups
from relnorm_optimize.jobs.allocation.levels import DIGITS, Level, control_level, is_stated, with_mtbf
from relnorm_optimize.jobs.allocation.norms import Norms, final_risk, norms_of, risk_with, scaled_to
from relnorm_optimize.jobs.allocation.verifying import Index, Line, Verifier, add_tests
from relnorm_optimize.outcome import Outcome, scalar

_TABLES = {
    Index.RELIABILITY: "specification",
    Index.CRITICAL_RELIABILITY: "critical_specification",
    Index.LIFE: "life_specification",
    Index.REPAIR_TIME: "repair_specification",
    Index.REPAIR_PERCENTILE: "percentile_specification",
    Index.HAZARD: "hazard_specification",
}
_NOT_SHOWN = ("index", "operating_time", "follows")
_REPAIR_DIGITS, _FEW_DIGITS = 2, 3
"""Of a mean repair time that has been cut; and of its percentile, or of a life."""
_SAME_LIFE = 1e-6


@dataclass(frozen=True)
class StageTerms:
    """What one stage asks, with the case's settings where it has none of its own."""

    name: str | None
    is_last: bool
    confidence: float
    """0 where no tests are planned."""
    producer_risk: float | None
    failures_allowed: int
    control_ratio: float
    allowed_risk: float | None
    norms: Norms
    target: float | None = None
    """Its own, if it has one."""
    is_within_reach: bool = True
    """If its target is not, the norms are those of the design."""

    @property
    def terms(self) -> Terms:
        return Terms(self.confidence, self.producer_risk, self.failures_allowed)


def plan_cells(plan: Plan, length: str = "trials", allowed: str = "failures_allowed") -> Line:
    return {allowed: plan.allowed, length: plan.length, "producer_risk": plan.producer_risk}


@dataclass(frozen=True)
class Requirement:
    stage: StageTerms
    name: str
    index: Index

    def cells(self) -> Line:
        """Its line in the specification, with the test that would confirm it."""
        return {"stage": self.stage.name, "name": self.name, "index": self.index.value, "operating_time": None}


@dataclass(frozen=True)
class ReliabilityRequirement(Requirement):
    """On one subsystem or group, against all failures or against critical ones."""

    normative: Level
    control: Level
    operating_time: float
    """NaN if there is none."""

    @property
    def has_test_plan(self) -> bool:
        return 0 < self.control.probability < 1 and 0 < self.normative.probability < 1

    @cached_property
    def by_hours(self) -> Plan | None:
        normative, control = self.normative.mtbf, self.control.mtbf
        return plan_hours(normative, control, self.stage.terms) if normative and control else None

    @cached_property
    def by_trials(self) -> Plan:
        """It allows as many failures as the test by hours, if that keeps the producer's risk."""
        failures = int(self.by_hours.allowed) if self.by_hours else 0
        return plan_trials(self.normative.probability, self.control.probability, self.stage.terms, failures)

    def cells(self) -> Line:
        stage, normative, control = self.stage, self.normative, self.control
        cells = super().cells() | {"operating_time": scalar(self.operating_time), "normative": normative.probability}
        if not stage.confidence:
            return cells | {"normative_mtbf": normative.mtbf}
        cells |= {"control": control.probability, "confidence": stage.confidence}
        if self.has_test_plan and (not self.by_hours or self.by_hours.allowed == self.by_trials.allowed):
            cells |= plan_cells(self.by_trials)
        if normative.mtbf:
            cells["normative_mtbf"] = normative.mtbf
        if self.has_test_plan and self.by_hours:
            cells |= {"control_mtbf": control.mtbf} | plan_cells(self.by_hours, "hours")
        return cells


@dataclass(frozen=True)
class LifeRequirement(ReliabilityRequirement):
    """On a wearing item. A trial is a run from new to its overhaul: R = exp(−(period/scale)^shape)."""

    scale: float
    shape: float

    def cells(self) -> Line:
        life = {"normative_scale": self.scale, "weibull_shape": self.shape, "overhaul_period": self.operating_time}
        return Requirement.cells(self) | life | super().cells()


@dataclass(frozen=True)
class WornRequirement(Requirement):
    """The reliability in the last operation before an overhaul. It follows from the life, and has no test."""

    normative: float
    operating_time: float

    def cells(self) -> Line:
        return super().cells() | {"operating_time": self.operating_time, "normative": self.normative, "follows": True}


@dataclass(frozen=True)
class RepairRequirement(Requirement):
    """On one subsystem's mean repair time, in hours."""

    normative: float
    control: float

    @property
    def plan(self) -> Plan | None:
        return plan_repairs(self.normative, self.control, self.stage.terms) if self.stage.control_ratio > 1 else None

    def cells(self) -> Line:
        cells = super().cells() | {"normative_repair_time": self.normative}
        if not self.stage.confidence:
            return cells
        cells |= {"control_repair_time": self.control, "confidence": self.stage.confidence, "repairs": None}
        return cells | plan_cells(self.plan, "repairs", "mean_allowed") if self.plan else cells


@dataclass(frozen=True)
class PercentileRequirement(Requirement):
    """On the share of repairs that end within a time. Each repair is a trial, which fails if it takes longer."""

    share: float
    within: float
    mean: float

    @property
    def control(self) -> float:
        return control_level(Level(self.share), self.stage.control_ratio, math.nan).probability

    @property
    def plan(self) -> Plan | None:
        return plan_trials(self.share, self.control, self.stage.terms) if self.control else None

    def cells(self) -> Line:
        cells = super().cells() | {"repair_within": self.within, "normative": self.share}
        if not self.stage.confidence:
            return cells
        cells |= {"control": self.control, "confidence": self.stage.confidence, "normative_repair_time": self.mean}
        return cells | plan_cells(self.plan, "repairs", "long_repairs_allowed") if self.plan else cells


@dataclass(frozen=True)
class HazardRequirement(Requirement):
    """On the share of an item's failures that are hazardous."""

    share: float

    def cells(self) -> Line:
        return super().cells() | {"normative": self.share}


def final_stage(ceilings: Ceilings) -> StageTerms:
    """The design as it is, with the case's own settings."""
    system, problem = ceilings.system, ceilings.system.problem
    return StageTerms(
        name=None,
        is_last=True,
        confidence=problem.confidence or 0.0,
        producer_risk=problem.producer_risk,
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
            producer_risk=final.producer_risk if stage.failures_allowed is None else None,
            failures_allowed=final.failures_allowed if stage.failures_allowed is None else stage.failures_allowed,
            control_ratio=final.control_ratio if stage.control_ratio is None else stage.control_ratio,
        )
        if stage.target is not None:
            reliability = scaled_to(ceilings, risk := risk_limit(stage.target))
            norms = final.norms if reliability is None else norms_of(ceilings, reliability, risk)
            is_reached = reliability is not None
            terms = replace(terms, target=stage.target, allowed_risk=risk, norms=norms, is_within_reach=is_reached)
        yield terms


def requirements_of(ceilings: Ceilings, stage: StageTerms) -> Iterator[Requirement]:
    """For each subsystem: on its failures, and on its repairs where those count."""
    system, problem, norms, ratio = ceilings.system, ceilings.system.problem, stage.norms, stage.control_ratio
    repair_counts = bool(problem.allowed_delay or problem.given("target_availability", *REPAIR_LIMITS))
    repair_times = system.figures(ceilings.design)["mean_repair_time"]
    long_over_mean = float(Repairs(system, ceilings.design.reliability).percentile_of(np.ones(1))[0])
    for at, row in enumerate(system.rows):
        if ceilings.is_assumed[at]:
            continue
        time, normative = float(system.time[at]), norms.reliability[at]
        if row.weibull_scale and 0 < normative.probability < 1:
            yield WornRequirement(stage, row.name, Index.RELIABILITY, normative.probability, time)
            yield _life(ceilings, stage, at)
        else:
            control = _control(ceilings, stage, at)
            yield ReliabilityRequirement(stage, row.name, Index.RELIABILITY, normative, control, time)

        if norms.critical:
            critical = norms.critical[at]
            control = control_level(critical, ratio, time)
            yield ReliabilityRequirement(stage, row.name, Index.CRITICAL_RELIABILITY, critical, control, time)
        if problem.hazard_max:
            yield HazardRequirement(stage, row.name, Index.HAZARD, float(system.critical_share[at]))

        if repair_counts and (mean := float(repair_times[at])) > 0:
            is_as_stated = ceilings.is_bought[at] or is_stated(mean)
            repair = float(norms.repair[at]) if is_as_stated else rounded(mean, _REPAIR_DIGITS, up=False)
            control_time = max(rounded(repair * ratio, DIGITS, up=False), repair)
            yield RepairRequirement(stage, row.name, Index.REPAIR_TIME, repair, control_time)
            if problem.repair_time_max:
                share, limit = problem.repair_percentile, rounded(repair * long_over_mean, _FEW_DIGITS, up=False)
                yield PercentileRequirement(stage, row.name, Index.REPAIR_PERCENTILE, share, limit, repair)


def _control(ceilings: Ceilings, stage: StageTerms, at: int) -> Level:
    """By the ratio, unless the row states its own."""
    row, time = ceilings.system.rows[at], float(ceilings.system.time[at])
    if not (row.control_level and stage.is_last):
        return control_level(stage.norms.reliability[at], stage.control_ratio, time)
    control = with_mtbf(row.control_level, time)
    if row.control_mtbf:
        control = Level(safe_reliability(row.control_level, DIGITS), row.control_mtbf)
    return held_under(control, ceilings.firm[at], stage.norms.digits)


def _life(ceilings: Ceilings, stage: StageTerms, at: int) -> LifeRequirement:
    """scale = period / H^(1/shape), where the hazard H between overhauls is −ln R over the last operation's share."""
    row, time = ceilings.system.rows[at], float(ceilings.system.time[at])
    period, shape, today = row.overhaul_period or 0.0, row.weibull_shape or 1.0, row.weibull_scale or 0.0
    share = last_share(time, period, shape)
    q = stage.norms.unreliability[at] if stage.target else complement(ceilings.design.reliability[at])
    scale = period / (float(risk_of(q)) / share) ** (1 / shape)
    scale = today if math.isclose(scale, today, rel_tol=_SAME_LIFE) else rounded(scale, _FEW_DIGITS, up=True)
    normative = Level(safe_reliability(math.exp(-((period / scale) ** shape)), DIGITS))
    control = control_level(normative, stage.control_ratio, math.nan)
    if row.control_level and stage.is_last:
        control = Level(safe_reliability(_control(ceilings, stage, at).probability ** (1 / share), DIGITS))
    return LifeRequirement(stage, row.name, Index.LIFE, normative, control, period, scale, shape)


def lines_of(ceilings: Ceilings, stages: list[StageTerms]) -> list[Line]:
    """The requirements on the items at each stage, with how they are to be verified."""
    verifier = Verifier(ceilings)
    return [verifier.verified(each.cells()) for stage in stages for each in requirements_of(ceilings, stage)]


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
    if not (system.problem.has_tests or system.problem.has_suppliers):
        return
    ceilings = Ceilings(system, design)
    stages = list(stages_of(ceilings))
    of_items = lines_of(ceilings, stages)
    if system.problem.has_suppliers:
        add_clauses(outcome, system.problem, of_items)
    if not system.problem.has_tests:
        return
    lines = {index: [line for line in of_items if line["index"] == index] for index in _TABLES}
    lines[Index.CRITICAL_RELIABILITY] = [own for own in lines[Index.CRITICAL_RELIABILITY] if own["normative"] != 1]
    if system.group_nodes:
        groups = Groups(system)
        lines[Index.RELIABILITY] = [cells | {"is_group": False} for cells in lines[Index.RELIABILITY]] + [
            each.cells() | {"is_group": True} for stage in stages for each in group_requirements(groups, stage)
        ]
    for index, table in _TABLES.items():
        outcome.add_table(table, [{key: own[key] for key in own if key not in _NOT_SHOWN} for own in lines[index]])
    add_tests(outcome, system.problem, of_items)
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
