"""Whether test results confirm the requirements: a one-sided confidence bound must reach each control level."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.allocation.tables import Evidence
from relnorm_formulations.arrays import least_true
from relnorm_formulations.messages import Note
from relnorm_formulations.reliability import verification
from relnorm_formulations.reliability.probability import probability_of, risk_of
from relnorm_optimize.jobs.allocation.ceilings import Ceilings
from relnorm_optimize.jobs.allocation.levels import DIGITS
from relnorm_optimize.jobs.allocation.norms import risk_with
from relnorm_optimize.jobs.allocation.requirements import (
    Index,
    ReliabilityRequirement,
    RepairRequirement,
    StageTerms,
    requirements_of,
    stages_of,
)
from relnorm_optimize.outcome import Outcome, table_of

_EXPOSURE_MIN = 1e-30
"""Keeps the equivalent number of trials finite where repair saves every failure."""
_MORE_TRIALS_MAX = 10**15
"""Where the search for further trials ends. Floats hold whole numbers up to 9e15."""


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """The bound that tests give, and the further testing without a failure that would confirm the control level."""

    confirmed: bool
    confidence_bound: float | None = None
    """On a probability."""
    time_bound: float | None = None
    """On an MTBF or a mean repair time."""
    more_trials: int | None = None
    """Trials or repairs. None where the test counts hours, or where no number of repairs would do."""
    more_hours: float | None = None

    def cells(self) -> dict[str, object]:
        bounds = {"confidence_bound": self.confidence_bound, "time_bound": self.time_bound}
        more = {"more_trials": self.more_trials} if self.more_hours is None else {"more_hours": self.more_hours}
        known = {key: bound for key, bound in bounds.items() if bound is not None}
        return {**known, "confirmed": self.confirmed, **more}


def add_confirmation(outcome: Outcome, system: System, design: Allocation) -> bool:
    """Judge each requirement by the tests of its stage. Returns whether all of the tested stages are confirmed."""
    lines, ceilings = [], Ceilings(system, design)
    for stage in stages_of(ceilings):
        results = {
            test.subsystem: test
            for test in system.problem.tests
            if test.stage == stage.name or (test.stage is None and stage.is_last)
        }
        if not results:
            continue
        for requirement in requirements_of(ceilings, stage):
            if line := _line(requirement, results.get(requirement.name)):
                lines.append(line)

        can_fail = [
            row.name
            for row, level, is_assumed in zip(system.rows, stage.norms.reliability, ceilings.is_assumed, strict=True)
            if level.probability < 1 and not is_assumed
        ]
        if untested := [name for name in can_fail if name not in results]:
            outcome.warn("untested", names=untested)
        elif stage.allowed_risk:
            control_risk = float(risk_of(min(-math.expm1(-stage.allowed_risk) * stage.control_ratio, 1.0)))
            verdict = _system_verdict(ceilings, stage, results, control_risk)
            control = probability_of(control_risk)
            lines.append({"stage": stage.name, "index": Index.SYSTEM.value, "control": control, **verdict.cells()})
            outcome.summary["system_bound"] = verdict.confidence_bound
            outcome.summary["system_confirmed"] = verdict.confirmed

    outcome.tables["confirmation"] = table_of(lines)
    unconfirmed = sum(not line["confirmed"] for line in lines)
    if not system.goal.broken_by(outcome.totals) and not outcome.unmet:
        outcome.headline = Note("unconfirmed" if unconfirmed else "confirmed", open=unconfirmed, count=len(lines))
    return not unconfirmed


def _line(requirement: ReliabilityRequirement | RepairRequirement, test: Evidence | None) -> dict[str, object] | None:
    """A requirement's line in the table, or None where there is nothing to judge."""
    control_time: float | None
    if isinstance(requirement, RepairRequirement):
        verdict, control, control_time = _repair_verdict(requirement, test), None, requirement.control
    else:
        verdict, control = _reliability_verdict(requirement, test), requirement.control.probability
        control_time = requirement.control.mtbf if requirement.has_test_plan else None
    if verdict is None:
        return None
    about = {"stage": requirement.stage.name, "name": requirement.name, "index": requirement.index.value}
    return {**about, "control": control, "control_time": control_time, **verdict.cells()}


def _repair_verdict(requirement: RepairRequirement, test: Evidence | None) -> Verdict | None:
    """By the bound 2T / χ²_(1−γ)(2n). Further repairs are taken to last as long as those so far, on average."""
    if test is None or test.repairs is None or test.repair_hours is None:
        return None
    confidence = requirement.stage.confidence
    bound = verification.repair_time_upper_bound(test.repair_hours, test.repairs, confidence)
    if bound <= requirement.control:
        return Verdict(confirmed=True, time_bound=bound, more_trials=0)
    needed = verification.repairs_needed(requirement.control * test.repairs / test.repair_hours, confidence)
    return Verdict(confirmed=False, time_bound=bound, more_trials=None if needed is None else needed - test.repairs)


def _reliability_verdict(requirement: ReliabilityRequirement, test: Evidence | None) -> Verdict | None:
    """By Clopper–Pearson for trials, and by the bound 2T / χ²_γ(2r + 2) on the MTBF for hours."""
    control = requirement.control.probability
    confidence = requirement.stage.confidence
    if not 0 < control < 1:
        return None
    if test is None:
        return Verdict(confirmed=False, more_trials=verification.trials_needed(control, confidence))
    failures = test.failures
    if requirement.index == Index.CRITICAL_RELIABILITY and test.critical_failures is not None:
        failures = test.critical_failures

    if test.trials:
        more_trials = max(verification.trials_needed(control, confidence, failures) - test.trials, 0)
        bound = verification.reliability_lower_bound(test.trials, failures, confidence)
        return Verdict(confirmed=not more_trials, confidence_bound=bound, more_trials=more_trials)

    hours = test.hours or 0.0
    mtbf_bound = verification.mtbf_lower_bound(hours, failures, confidence)
    control_mtbf = requirement.control.mtbf or math.inf  # a row that is tested in hours has an operating time
    more_hours = max(verification.hours_needed(control_mtbf, confidence, failures) - hours, 0.0)
    return Verdict(
        confirmed=not more_hours,
        confidence_bound=math.exp(-requirement.operating_time / mtbf_bound),
        time_bound=mtbf_bound,
        more_hours=verification.rounded(more_hours, DIGITS, up=True),
    )


def _system_verdict(
    ceilings: Ceilings, stage: StageTerms, results: Mapping[str, Evidence], control_risk: float
) -> Verdict:
    """The system's bound from the tests of its N subsystems. Hours count as hours / operating_time trials.

    A series uses Lindstrom–Madden. Where repair saves the share V of failures, n trials count as n / (1 − V). Any
    other system takes each subsystem's own bound at the confidence γ^(1/N), which is conservative. An event of a
    fault tree that has no row is not tested, and counts with the probability that the tree gives it.
    """
    system, design = ceilings.system, ceilings.design
    assumed = np.where(ceilings.is_assumed, stage.norms.unreliability, 0.0)
    tested = np.array([row.name in results for row in system.rows])
    tests = [results[row.name] for row in system.rows if row.name in results]
    times = system.time[tested]
    trials = np.array([test.trials or (test.hours or 0.0) / time for test, time in zip(tests, times, strict=True)])
    failures = np.array([test.failures for test in tests], dtype=float)
    repair = system.figures(design)["mean_repair_time"]

    def risk_bound(more_trials: int) -> float:
        """After so many further trials of every subsystem, with no failure."""
        all_trials = trials + more_trials
        if system.structure.is_series and system.measure != "availability":
            exposed = np.maximum(system.failure(tested, np.ones(len(tests)), repair[tested]), _EXPOSURE_MIN)
            bound = verification.series_upper_bound(all_trials / exposed, failures, stage.confidence)
            return float(risk_of(bound)) + risk_with(system, assumed, repair)
        confidence = stage.confidence ** (1 / len(tests))
        q = assumed.copy()
        q[tested] = [
            verification.failure_upper_bound(n, r, confidence) for n, r in zip(all_trials, failures, strict=True)
        ]
        return risk_with(system, q, repair)

    if risk_bound(_MORE_TRIALS_MAX) > control_risk:  # the assumed events alone take all of it
        return Verdict(confirmed=False, confidence_bound=probability_of(risk_bound(0)))
    more_trials = least_true(lambda more: risk_bound(more) <= control_risk, 0, _MORE_TRIALS_MAX)
    return Verdict(confirmed=not more_trials, confidence_bound=probability_of(risk_bound(0)), more_trials=more_trials)
