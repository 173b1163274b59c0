"""The least cost of every level of the goal, from the cheapest design to the far end."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from relnorm_formulations.errors import CaseError
from relnorm_formulations.notes import Note
from relnorm_formulations.reliability.probability import risk_limit
from relnorm_formulations.schema.problem import GoalProblem
from relnorm_optimize.algorithms.frontier import CurvePoint
from relnorm_optimize.control import Control, SolverError
from relnorm_optimize.jobs.registry import job_of
from relnorm_optimize.outcome import Outcome, ProofMethod, Status, table_of
from relnorm_optimize.studies.tasks import Batch, Progress

POINTS_MAX = 10_000
REACH, DEAREST = 100.0, 5.0
"""By default the curve ends at this many times less risk than the case's own answer has, or times its cost."""
_SETTING = {"mtbf": "target_mtbf", "delay": "delay_max", "backorders": "backorders_max"}


class LossScale:
    """Between a measure and a loss that is positive, and lower when better."""

    def __init__(self, problem: GoalProblem, measure: str) -> None:
        self.problem, self.measure = problem, measure
        self.setting = _SETTING.get(
            measure, "target_availability" if problem.given("target_availability") else "target"
        )

    def with_goal(self, value: float) -> GoalProblem:
        return self.problem.with_goal(**{self.setting: value})

    def loss(self, value: float) -> float:
        return 1 / value if self.measure == "mtbf" else value if self.measure in _SETTING else risk_limit(value)

    def value(self, loss: float) -> float:
        return 1 / loss if self.measure == "mtbf" else loss if self.measure in _SETTING else math.exp(-loss)


def _solved(problem: GoalProblem, control: Control) -> CurvePoint:
    try:
        problem.require("solve")
        outcome = job_of(problem).solve(problem, control.fresh())
    except SolverError:
        return CurvePoint(None, None, Status.FAILED)
    return CurvePoint(outcome.cost, outcome.achieved, outcome.status)


def _ends(problem: GoalProblem, scale: LossScale, own: Outcome, control: Control) -> tuple[float, float]:
    """The loosest and the tightest loss worth a point."""
    here = min(
        max(scale.loss(own.achieved) if own.achieved else 1.0, 1e-10), 100.0 if scale.setting == "target" else 1e9
    )
    loosest, tightest = max(3.0, 2 * here) if scale.measure not in _SETTING else 30 * here, here / REACH
    cheapest = _solved(scale.with_goal(scale.value(loosest)), control)
    if cheapest.achieved and cheapest.status != Status.INFEASIBLE:
        loosest = max(scale.loss(cheapest.achieved) * (1 + 1e-7), here)
    best = _solved(scale.with_goal(scale.value(tightest)), control)
    if best.status == Status.INFEASIBLE and best.achieved:
        least = scale.loss(best.achieved)
        tightest = least + (min(here, loosest) if here > least * 1.001 else loosest) * 0.02 - least * 0.02
    if (
        own.cost
        and (best.cost or math.inf) > DEAREST * own.cost
        and scale.setting == "target"
        and own.method != ProofMethod.RULE
    ):
        rich = _solved(problem.with_goal(budget=DEAREST * own.cost), control)
        tightest = max(tightest, scale.loss(rich.achieved)) if rich.achieved else tightest
    return loosest, min(tightest, loosest)


def trace(
    problem: Any,
    own: Outcome,
    points: int,
    span: tuple[float | None, float | None],
    control: Control,
    progress: Progress | None,
) -> Outcome:
    """`own` is the answer to the case itself; `span` has the first and last goal, where the user sets them."""
    if not isinstance(problem, GoalProblem) or (own.cost is None and own.status != Status.INFEASIBLE):
        raise CaseError("a curve needs costs and a target to vary, which this case lacks: try sweep")
    if not 2 <= points <= POINTS_MAX:
        raise CaseError(f"points: {points} is out of range: give from 2 to {POINTS_MAX:,}")
    scale = LossScale(problem, own.measure)
    for value in span:
        scale.with_goal(0.5 if value is None else value).require("solve")
    usual = _ends(problem, scale, own, control) if None in span else (0.0, 0.0)
    ends = [default if value is None else scale.loss(value) for value, default in zip(span, usual, strict=True)]
    values = [scale.value(loss) for loss in np.geomspace(max(ends), min(ends), points).tolist()]
    batch = Batch(points)
    try:
        for number, point in enumerate(_points(problem, scale, values, control)):
            batch.done[number] = point
            if progress:
                progress(number + 1, points)
    except KeyboardInterrupt:
        batch.require_some()
    lines = [
        {
            "goal": value,
            "status": point.status,
            "cost": point.cost if point.status != Status.INFEASIBLE else None,
            own.measure: point.achieved,
        }
        for value, point in zip(values, batch.results, strict=False)
    ]
    costs = [line["cost"] for line in lines if line["cost"] is not None]
    headline = Note("curve", count=len(lines), low=min(costs), high=max(costs)) if costs else Note("curve_empty")
    return replace(
        own,
        rows=table_of(lines),
        solver_calls=control.solver_calls,
        headline=headline,
        summary={},
        tables={},
        risk_table=None,
        notes=own.notes + batch.notes(),
    )


def _points(problem: GoalProblem, scale: LossScale, values: list[float], control: Control) -> Iterator[CurvePoint]:
    frontier = job_of(problem).frontier
    shared = Control(
        control.solver, control.gap, control.time_limit and control.time_limit * len(values), parent=control
    )
    quick = frontier(scale.with_goal(values[0]), values, shared) if frontier else None
    return quick or (_solved(scale.with_goal(value), control) for value in values)
