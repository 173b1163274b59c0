"""From an allocation to requirements that can be verified, and from test results to a verdict on them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.allocation.tables import Evidence
from relnorm_formulations.arrays import Floats, first_true, last_good
from relnorm_formulations.notes import Note
from relnorm_formulations.reliability import verification as tests
from relnorm_formulations.reliability.probability import complement, probability_of, risk_limit, risk_of
from relnorm_formulations.schema.rows import as_dict
from relnorm_optimize.outcome import Outcome, table_of

Line = dict[str, Any]
_MTBF = {"normative_time": "normative_mtbf", "control_time": "control_mtbf"}
_REPAIR = {"normative_time": "normative_repair_time", "control_time": "control_repair_time", "trials": "repairs"}
_TABLES = {
    "reliability": ("specification", _MTBF),
    "critical_reliability": ("critical_specification", _MTBF),
    "mean_repair_time": ("repair_specification", _REPAIR),
}
"""For each index, its table and that table's names for the columns."""


@dataclass(frozen=True)
class Level:
    """What one stage asks."""

    name: str | None
    last: bool
    confidence: float
    failures: int
    ratio: float
    allowed_risk: float | None
    reliability: Floats
    """The normative values, as printed."""


def _levels(system: System, design: Allocation) -> Iterator[Level]:
    problem = system.problem
    repair, q = system.figures(design)["mean_repair_time"], complement(design.reliability)
    stages = [as_dict(stage) for stage in problem.stages] or [{}] * (problem.confidence is not None)
    for own in stages:
        allowed, scale = system.goal.limits.get("risk"), 1.0
        if "target" in own:
            allowed = limit = risk_limit(own["target"])

            def meets(scale: float, limit: float = limit) -> bool:
                return system.structure.risk(system.failure(slice(None), np.minimum(q * scale, 1.0), repair)) <= limit

            scale = last_good(meets, 0.0, 1e9)
        exact = design.reliability if scale == 1 else 1 - np.minimum(q * scale, 1.0)
        yield Level(
            own.get("name"),
            own is stages[-1],
            own.get("confidence") or problem.confidence or 0.0,
            own.get("failures_allowed", problem.failures_allowed),
            own.get("control_ratio", problem.control_ratio),
            allowed,
            np.array([tests.safe_reliability(value) for value in exact.tolist()]),
        )


def _requirements(system: System, design: Allocation, level: Level) -> Iterator[tuple[int, Line]]:
    """For each subsystem: its reliability, that against critical failures, and its repair time where that counts."""
    problem, repair = system.problem, system.figures(design)["mean_repair_time"]
    for index, row in enumerate(system.rows):
        head, q = {"stage": level.name, "name": row.name}, float(complement(level.reliability[index]))
        for key, share in (
            ("reliability", 1.0),
            *[("critical_reliability", system.critical[index])] * bool(problem.critical_target),
        ):
            normative = tests.safe_reliability(1 - q * share) if share < 1 else float(level.reliability[index])
            control = tests.safe_reliability(max(float(complement(float(complement(normative)) * level.ratio)), 0.0), 4)
            control = row.control_level if row.control_level and level.last and key == "reliability" else control
            line = head | {"index": key, "normative": normative, "control": control, "confidence": level.confidence}
            yield index, line | _test_plan(normative, control, system.time[index], level)
        if repair[index] > 0 and (problem.allowed_delay or problem.target_availability):
            control = tests.rounded(repair[index] * level.ratio, 4, up=False)
            line = {
                "index": "mean_repair_time",
                "normative_time": tests.rounded(repair[index], 4, up=False),
                "control_time": control,
            }
            yield (
                index,
                head
                | line
                | {"confidence": level.confidence, "trials": tests.repairs_needed(level.ratio, level.confidence)},
            )


def _test_plan(normative: float, control: float, time: float, level: Level) -> Line:
    if not 0 < control < 1 or not 0 < normative < 1:
        return {}
    plan: Line = {
        "failures_allowed": level.failures,
        "trials": tests.trials_needed(control, level.confidence, level.failures),
    }
    if not math.isnan(time):
        for key, value in (("normative_time", normative), ("control_time", control)):
            plan[key] = tests.rounded(time / float(risk_of(complement(value))), 4, up=True)
        plan["hours"] = tests.rounded(
            tests.hours_needed(plan["control_time"], level.confidence, level.failures), 4, up=True
        )
    return plan


def add_specification(outcome: Outcome, system: System, design: Allocation) -> None:
    levels = list(_levels(system, design))
    if levels:
        lines = [line for level in levels for _, line in _requirements(system, design, level)]
        for index, (name, renamed) in _TABLES.items():
            own = [
                {renamed.get(key, key): value for key, value in line.items() if key != "index"}
                for line in lines
                if line["index"] == index
            ]
            outcome.tables |= {name: table_of(own)} if own else {}
        printed = system.figures(Allocation(levels[-1].reliability, design.offers))["failure"]
        outcome.summary[f"printed_{outcome.measure}"] = system.achieved(system.structure.risk(printed))


def add_confirmation(outcome: Outcome, system: System, design: Allocation) -> bool:
    """Judge each requirement by the tests of its stage. Returns whether all of the tested stages are confirmed."""
    lines = []
    for level in _levels(system, design):
        results = {
            t.subsystem: t for t in system.problem.tests if t.stage == level.name or (t.stage is None and level.last)
        }
        if not results:
            continue
        for index, asked in _requirements(system, design, level):
            if verdict := _verdict(asked, results.get(asked["name"]), system.time[index]):
                lines.append(
                    {key: asked.get(key) for key in ("stage", "name", "index", "control", "control_time")} | verdict
                )
        untested = [
            row.name
            for index, row in enumerate(system.rows)
            if row.name not in results and level.reliability[index] < 1
        ]
        if untested:
            outcome.notes.append(Note("untested", names=untested))
        elif level.allowed_risk:
            lines.append(
                whole := {"stage": level.name, "index": "system"} | _system_verdict(system, design, level, results)
            )
            outcome.summary |= {"system_bound": whole["confidence_bound"], "system_confirmed": whole["confirmed"]}
    outcome.tables["confirmation"] = table_of(lines)
    open_ = sum(not line["confirmed"] for line in lines)
    if not system.goal.broken_by(outcome.totals) and not outcome.unmet:
        outcome.headline = Note("unconfirmed" if open_ else "confirmed", open=open_, count=len(lines))
    return not open_


def _verdict(asked: Line, test: Evidence | None, time: float) -> Line | None:
    """The bound, whether it confirms the control level, and the further testing without failure that would."""
    confidence = asked["confidence"]
    if asked["index"] == "mean_repair_time":
        if test is None or test.repairs is None or test.repair_hours is None:
            return None
        bound = tests.repair_time_upper_bound(test.repair_hours, test.repairs, confidence)
        needed = tests.repairs_needed(asked["control_time"] * test.repairs / test.repair_hours, confidence)
        more = 0 if bound <= asked["control_time"] else needed and needed - test.repairs
        return {"time_bound": bound, "confirmed": bound <= asked["control_time"], "more_trials": more}
    control = asked["control"]
    if not 0 < control < 1:
        return None
    if test is None:
        return {"confirmed": False, "more_trials": tests.trials_needed(control, confidence)}
    critical = asked["index"] == "critical_reliability" and test.critical_failures is not None
    failures = (test.critical_failures or 0) if critical else test.failures
    if test.trials:
        more = max(tests.trials_needed(control, confidence, failures) - test.trials, 0)
        bound = tests.reliability_lower_bound(test.trials, failures, confidence)
        return {"confidence_bound": bound, "confirmed": not more, "more_trials": more}
    mtbf = tests.mtbf_lower_bound(test.hours or 0.0, failures, confidence)
    short = max(tests.hours_needed(asked["control_time"], confidence, failures) - (test.hours or 0.0), 0.0)
    found = {"confidence_bound": math.exp(-time / mtbf), "time_bound": mtbf}
    return found | {"confirmed": not short, "more_hours": tests.rounded(short, 4, up=True)}


def _system_verdict(system: System, design: Allocation, level: Level, results: dict[str, Evidence]) -> Line:
    """Lindstrom–Madden for a series. Otherwise each subsystem's own bound, at a joint confidence."""
    tested = np.array([row.name in results for row in system.rows])
    found = [results[row.name] for row in system.rows if row.name in results]
    trials = np.array(
        [test.trials or (test.hours or 0.0) / time for test, time in zip(found, system.time[tested], strict=True)]
    )
    failures, repair = (
        np.array([test.failures for test in found], dtype=float),
        system.figures(design)["mean_repair_time"],
    )

    def risk_bound(more: float) -> float:
        if system.structure.is_series and system.measure != "availability":
            # Where repair saves most failures, a trial counts as several.
            exposed = np.maximum(system.failure(tested, np.ones(len(found)), repair[tested]), 1e-30)
            return float(risk_of(tests.series_upper_bound((trials + more) / exposed, failures, level.confidence)))
        q, each = np.zeros(len(tested)), level.confidence ** (1 / len(found))
        q[tested] = [tests.failure_upper_bound(n + more, f, each) for n, f in zip(trials, failures, strict=True)]
        return system.structure.risk(system.failure(slice(None), q, repair))

    allowed = float(risk_of(min(-math.expm1(-(level.allowed_risk or 0.0)) * level.ratio, 1.0)))
    more = int(first_true(lambda _, n: np.array([risk_bound(n[0]) <= allowed]), np.array([0]), np.array([10**15]))[0])
    return {
        "control": probability_of(allowed),
        "confidence_bound": probability_of(risk_bound(0)),
        "confirmed": not more,
        "more_trials": more,
    }
