"""Whether test results confirm the requirements: a one-sided confidence bound must reach each control level.

A test that is planned from both risks must also run its whole length: stopping at a lucky moment would pass more of
the items that are at the control level.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.allocation.items import last_share
from relnorm_formulations.allocation.tables import Evidence
from relnorm_formulations.messages import Note
from relnorm_formulations.reliability import verification
from relnorm_formulations.reliability.probability import probability_of, risk_of
from relnorm_formulations.roots import least_true
from relnorm_optimize.jobs.allocation.ceilings import Ceilings
from relnorm_optimize.jobs.allocation.levels import DIGITS
from relnorm_optimize.jobs.allocation.norms import risk_with
from relnorm_optimize.jobs.allocation.requirements import (
    PercentileRequirement,
    ReliabilityRequirement,
    RepairRequirement,
    Requirement,
    StageTerms,
    requirements_of,
    stages_of,
)
from relnorm_optimize.jobs.allocation.verifying import Index, Means, Verifier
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
    """Judge each requirement by the tests of its stage. Returns whether all of the tested stages are confirmed.

    An item that is verified by other means is taken at its normative value, unless it was tested all the same.
    """
    lines, ceilings = [], Ceilings(system, design)
    verifier, taken = Verifier(ceilings), dict[str, None]()
    for stage in stages_of(ceilings):
        results = {
            test.subsystem: test
            for test in system.problem.tests
            if test.stage == stage.name or (test.stage is None and stage.is_last)
        }
        if not results:
            continue
        runs, untested = {name: test for name, test in results.items() if test.trials or test.hours}, []
        for requirement in requirements_of(ceilings, stage):
            test = (runs if isinstance(requirement, ReliabilityRequirement) else results).get(requirement.name)
            means = verifier.verified(requirement.cells()).get("verify_by")
            if line := _line(requirement, test, means == Means.TEST):
                lines.append(line)
            if not test and means and requirement.index in (Index.RELIABILITY, Index.LIFE):
                if means == Means.TEST:
                    untested.append(requirement.name)
                else:
                    taken[requirement.name] = None

        if untested:
            outcome.warn("untested", names=untested)
        elif stage.allowed_risk and runs:
            control_risk = float(risk_of(min(-math.expm1(-stage.allowed_risk) * stage.control_ratio, 1.0)))
            verdict = _system_verdict(ceilings, stage, runs, control_risk)
            control = probability_of(control_risk)
            lines.append({"stage": stage.name, "index": Index.SYSTEM.value, "control": control, **verdict.cells()})
            outcome.summary["system_bound"] = verdict.confidence_bound
            outcome.summary["system_confirmed"] = verdict.confirmed

    outcome.warn("taken_untested", names=list(taken))
    outcome.tables["confirmation"] = table_of(lines)
    unconfirmed = sum(not line["confirmed"] for line in lines)
    if not system.goal.broken_by(outcome.totals) and not outcome.unmet:
        outcome.headline = Note("unconfirmed" if unconfirmed else "confirmed", open=unconfirmed, count=len(lines))
    return not unconfirmed


def _line(requirement: Requirement, test: Evidence | None, is_due: bool) -> dict[str, object] | None:
    """A requirement's line in the table, or None where there is nothing to judge. `is_due` if it is to be tested."""
    control_time: float | None
    if isinstance(requirement, RepairRequirement):
        verdict, control, control_time = _repair_verdict(requirement, test, is_due), None, requirement.control
    elif isinstance(requirement, PercentileRequirement):
        verdict, control, control_time = _percentile_verdict(requirement, test, is_due), requirement.control, None
    elif not isinstance(requirement, ReliabilityRequirement) or not (test or is_due):
        return None
    else:
        verdict, control = _reliability_verdict(requirement, test), requirement.control.probability
        control_time = requirement.control.mtbf if requirement.has_test_plan else None
    if verdict is None:
        return None
    about = {"stage": requirement.stage.name, "name": requirement.name, "index": requirement.index.value}
    return {**about, "control": control, "control_time": control_time, **verdict.cells()}


def _repair_verdict(requirement: RepairRequirement, test: Evidence | None, is_due: bool) -> Verdict | None:
    """By the bound 2T / χ²_(1−γ)(2n). Further repairs are taken to last as long as those so far, on average."""
    plan = requirement.plan if requirement.stage.producer_risk else None
    if test is None or test.repairs is None or test.repair_hours is None:
        return Verdict(confirmed=False, more_trials=int(plan.length)) if plan and is_due else None
    confidence = requirement.stage.confidence
    bound = verification.repair_time_upper_bound(test.repair_hours, test.repairs, confidence)
    short = max(int(plan.length) - test.repairs, 0) if plan else 0
    if bound <= requirement.control:
        return Verdict(confirmed=not short, time_bound=bound, more_trials=short)
    needed = verification.repairs_needed(requirement.control * test.repairs / test.repair_hours, confidence)
    more = None if needed is None else max(needed - test.repairs, short)
    return Verdict(confirmed=False, time_bound=bound, more_trials=more)


def _percentile_verdict(requirement: PercentileRequirement, test: Evidence | None, is_due: bool) -> Verdict | None:
    """By Clopper–Pearson, with each repair as a trial."""
    confidence, plan = requirement.stage.confidence, requirement.plan
    planned = int(plan.length) if plan and requirement.stage.producer_risk else 0
    if not plan or test is None or test.repairs is None or test.long_repairs is None:
        return Verdict(confirmed=False, more_trials=planned) if planned and is_due else None
    needed = max(verification.trials_needed(requirement.control, confidence, test.long_repairs), planned)
    bound = verification.reliability_lower_bound(test.repairs, test.long_repairs, confidence)
    return Verdict(confirmed=test.repairs >= needed, confidence_bound=bound, more_trials=max(needed - test.repairs, 0))


def _reliability_verdict(requirement: ReliabilityRequirement, test: Evidence | None) -> Verdict | None:
    """By Clopper–Pearson for trials, and by the bound 2T / χ²_γ(2r + 2) on the MTBF for hours."""
    control = requirement.control.probability
    confidence = requirement.stage.confidence
    if not 0 < control < 1:
        return None
    is_planned = bool(requirement.stage.producer_risk) and requirement.has_test_plan
    by_hours = requirement.by_hours if is_planned else None
    fewest_trials = int(requirement.by_trials.length) if is_planned else verification.trials_needed(control, confidence)
    if test is None:
        return Verdict(confirmed=False, more_trials=fewest_trials)
    failures = test.failures
    if requirement.index == Index.CRITICAL_RELIABILITY and test.critical_failures is not None:
        failures = test.critical_failures

    if test.trials or requirement.index == Index.LIFE:
        trials = test.trials or int((test.hours or 0.0) / requirement.operating_time)
        more_trials = max(max(verification.trials_needed(control, confidence, failures), fewest_trials) - trials, 0)
        bound = verification.reliability_lower_bound(trials, failures, confidence)
        return Verdict(confirmed=not more_trials, confidence_bound=bound, more_trials=more_trials)

    hours = test.hours or 0.0
    mtbf_bound = verification.mtbf_lower_bound(hours, failures, confidence)
    control_mtbf = requirement.control.mtbf or math.inf  # a row that is tested in hours has an operating time
    needed = max(verification.hours_needed(control_mtbf, confidence, failures), by_hours.length if by_hours else 0.0)
    more_hours = max(needed - hours, 0.0)
    return Verdict(
        confirmed=not more_hours,
        confidence_bound=math.exp(-requirement.operating_time / mtbf_bound),
        time_bound=mtbf_bound,
        more_hours=verification.rounded(more_hours, DIGITS, up=True),
    )


def _operations(system: System, at: int, test: Evidence) -> float:
    """How many operations a test stands for. Those of a wearing item are the last before an overhaul."""
    row, time = system.rows[at], float(system.time[at])
    if not (row.weibull_shape and row.overhaul_period):
        return test.trials or (test.hours or 0.0) / time
    runs = test.trials or (test.hours or 0.0) / row.overhaul_period
    return runs / last_share(time, row.overhaul_period, row.weibull_shape)


def _system_verdict(
    ceilings: Ceilings, stage: StageTerms, results: Mapping[str, Evidence], control_risk: float
) -> Verdict:
    """The system's bound from the tests of its N subsystems. Hours count as hours / operating_time trials.

    A series uses Lindstrom–Madden. Where repair saves the share V of failures, n trials count as n / (1 − V). Any
    other system takes each subsystem's own bound at the confidence γ^(1/N), which is conservative. What is not
    tested counts with its normative value, or with the probability that a fault tree gives it.
    """
    system, design = ceilings.system, ceilings.design
    tested = np.array([row.name in results for row in system.rows])
    assumed = np.where(tested, 0.0, stage.norms.unreliability)
    tests = [results[row.name] for row in system.rows if row.name in results]
    trials = np.array([_operations(system, at, results[row.name]) for at, row in enumerate(system.rows) if tested[at]])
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
