"""The least cost of every level of the goal, from the cheapest design to the far end."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Note
from relnorm_formulations.reliability.probability import risk_limit
from relnorm_formulations.schema.goals import GoalProblem
from relnorm_formulations.schema.problem import Problem
from relnorm_optimize.algorithms.frontier import CurvePoint
from relnorm_optimize.control import Control, SolverError
from relnorm_optimize.jobs.registry import job_of
from relnorm_optimize.outcome import Outcome, ProofMethod, Status, table_of
from relnorm_optimize.studies.tasks import Batch, Progress

POINTS_MAX = 10_000
RISK_REDUCTION = 100.0
"""By default the curve ends at this many times less loss than the case's own answer has."""
COST_MULTIPLE = 5.0
"""Or sooner, where it costs this many times as much as that answer."""
SHARE_OF_A_FIRST_SEARCH = 1 / 8
"""Of the time that is left, for the case's own answer and for each search that finds an end of the curve."""

_NOT_FOUND = CurvePoint(None, None, Status.FAILED)
_OWN_LOSS_MIN = 1e-10
"""A hundredth of this is twelve nines, and a target with many more is no longer held by a float."""
_OWN_RISK_MAX = 100.0
_OWN_LOSS_MAX = 1e9
"""These two keep the goals within the range of their settings where the case's own answer is hopeless."""
_LOOSE_RISK = 3.0
"""A probability of 0.05: a goal so loose that the cheapest design usually meets it."""
_LOOSE_RISK_MULTIPLE = 2
_LOOSE_LOSS_MULTIPLE = 30
"""Such a goal as a multiple of the case's own risk, and of a loss that has no natural scale."""
_ROUNDING_MARGIN = 1e-7
"""The first goal is so much looser than the cheapest design, which must meet it despite rounding."""
_NEAR_BEST = 1.001
"""An answer within this factor of the least possible loss leaves no curve between the two."""
_SHORT_OF_BEST = 0.02
"""Cost rises without bound toward the least possible loss, so the curve stops this share of the way before it."""

_SETTING_OF_MEASURE = {"mtbf": "target_mtbf", "delay": "delay_max", "backorders": "backorders_max"}
"""The measures that are no probability."""


class LossScale:
    """Between a measure and a loss that is positive, and lower when better.

    The loss is −ln of a probability, 1/MTBF, or else the measure itself.
    """

    def __init__(self, problem: GoalProblem, measure: str) -> None:
        self.problem = problem
        self.measure = measure
        self.is_probability = measure not in _SETTING_OF_MEASURE
        target = "target_availability" if "target_availability" in problem.main_goals() else "target"
        self.setting = _SETTING_OF_MEASURE.get(measure, target)

    def with_goal(self, value: float, setting: str | None = None) -> GoalProblem:
        """The rows are not checked again, which for a long list would take longer than the search."""
        goal = {setting or self.setting: value}
        try:
            return self.problem.with_own_values(self.problem.changes_for_goal(goal))
        except ValueError:
            return self.problem.with_goal(**goal)  # for its error

    def loss(self, value: float) -> float:
        if self.is_probability:
            return risk_limit(value)
        return 1 / value if self.measure == "mtbf" else value

    def value(self, loss: float) -> float:
        if self.is_probability:
            return math.exp(-loss)
        return 1 / loss if self.measure == "mtbf" else loss


def _solved(problem: GoalProblem, control: Control, share: float = SHARE_OF_A_FIRST_SEARCH) -> CurvePoint:
    if control.stopped:
        return _NOT_FOUND
    try:
        outcome = job_of(problem).solve(problem, control.part(share))
    except SolverError:
        return _NOT_FOUND
    return CurvePoint(outcome.cost, outcome.achieved, outcome.status)


def _default_ends(scale: LossScale, own: Outcome, control: Control) -> tuple[float, float]:
    """The loosest and the tightest loss worth a point."""
    own_loss = scale.loss(own.achieved) if own.achieved else 1.0
    own_loss = min(max(own_loss, _OWN_LOSS_MIN), _OWN_RISK_MAX if scale.setting == "target" else _OWN_LOSS_MAX)
    loosest = _loosest_loss(scale, own_loss, control)
    tightest = _tightest_loss(scale, own, own_loss, loosest, control)
    return loosest, min(tightest, loosest)


def _loosest_loss(scale: LossScale, own_loss: float, control: Control) -> float:
    """That of the cheapest design."""
    if scale.is_probability:
        loose = max(_LOOSE_RISK, _LOOSE_RISK_MULTIPLE * own_loss)
    else:
        loose = _LOOSE_LOSS_MULTIPLE * own_loss
    cheapest = _solved(scale.with_goal(scale.value(loose)), control)
    if cheapest.achieved and cheapest.status != Status.INFEASIBLE:
        return max(scale.loss(cheapest.achieved) * (1 + _ROUNDING_MARGIN), own_loss)
    return loose


def _tightest_loss(scale: LossScale, own: Outcome, own_loss: float, loosest: float, control: Control) -> float:
    """`RISK_REDUCTION` times less than the case's own, unless that is out of reach or too dear."""
    tightest = own_loss / RISK_REDUCTION
    best = _solved(scale.with_goal(scale.value(tightest)), control)
    if best.status == Status.INFEASIBLE and best.achieved:
        least = scale.loss(best.achieved)
        start = min(own_loss, loosest) if own_loss > least * _NEAR_BEST else loosest
        tightest = least + start * _SHORT_OF_BEST - least * _SHORT_OF_BEST

    takes_budget = scale.setting == "target" and own.method != ProofMethod.RULE
    if own.cost and takes_budget and (best.cost or math.inf) > COST_MULTIPLE * own.cost:
        dearest = _solved(scale.with_goal(COST_MULTIPLE * own.cost, "budget"), control)
        if dearest.achieved:
            tightest = max(tightest, scale.loss(dearest.achieved))
    return tightest


def _goals(
    scale: LossScale, own: Outcome, points: int, span: tuple[float | None, float | None], control: Control
) -> list[float]:
    """From the loosest to the tightest, evenly spaced in the logarithm of the loss."""
    for end in {0.5 if goal is None else goal for goal in span}:  # 0.5 is a valid goal of every measure
        scale.with_goal(end).require("solve")
    defaults = _default_ends(scale, own, control) if None in span else (0.0, 0.0)
    ends = [default if goal is None else scale.loss(goal) for goal, default in zip(span, defaults, strict=True)]
    return [scale.value(loss) for loss in np.geomspace(max(ends), min(ends), points).tolist()]


def trace(
    problem: Problem,
    own: Outcome,
    points: int,
    span: tuple[float | None, float | None],
    control: Control,
    progress: Progress | None,
    near_own: Sequence[float] = (),
) -> Outcome:
    """`own` is the answer to the case itself; `span` has the first and last goal, where the user sets them.

    `near_own` adds points at these multiples of that answer's loss, as far as they are within the span.
    """
    if not isinstance(problem, GoalProblem) or (own.cost is None and own.status != Status.INFEASIBLE):
        raise refuse("", "a curve needs costs and a target to vary, which this case lacks: try sweep")
    if not 2 <= points <= POINTS_MAX:
        values: dict[str, Any] = {"points": points, "most": POINTS_MAX}
        raise refuse("", "points: {points} is out of range: give from 2 to {most:,}", code="out_of_range", **values)
    scale = LossScale(problem, own.measure)
    with control.catching_interrupt():
        goals = _goals(scale, own, points, span, control)
        if own.achieved and near_own:
            loosest, tightest, own_loss = scale.loss(goals[0]), scale.loss(goals[-1]), scale.loss(own.achieved)
            near = [factor * own_loss for factor in near_own if tightest < factor * own_loss < loosest]
            goals = sorted([*goals, *map(scale.value, near)], key=scale.loss, reverse=True)
        batch = _traced(scale, goals, control, progress)
    notes = batch.notes()
    if control.interrupted:
        batch.require_some()
    elif len(batch.done) < len(goals):
        notes = [Note("curve_out_of_time", done=len(batch.done), total=len(goals))]
        batch.done = dict.fromkeys(range(len(goals)), _NOT_FOUND) | batch.done
    lines, costs = [], []
    for number, point in sorted(batch.done.items()):
        cost = point.cost if point.status != Status.INFEASIBLE else None
        lines.append({"goal": goals[number], "status": point.status.value, "cost": cost, own.measure: point.achieved})
        if cost is not None:
            costs.append(cost)
    headline = Note("curve", count=len(lines), low=min(costs), high=max(costs)) if costs else Note("curve_empty")
    return replace(
        own,
        rows=table_of(lines),
        solver_calls=control.solver_calls,
        headline=headline,
        summary={},
        tables={},
        risk_table=None,
        notes=own.notes + notes,
    )


def _traced(scale: LossScale, goals: list[float], control: Control, progress: Progress | None) -> Batch[CurvePoint]:
    """The ends come first, then the middle, then the quarters and so on. A curve that is cut short is only rougher."""
    last = len(goals) - 1
    order = sorted(range(len(goals)), key=lambda number: (0 < number < last, -(number & -number)))
    batch: Batch[CurvePoint] = Batch(len(goals))
    if control.stopped:
        return batch
    try:
        for number, point in zip(order, _points(scale, [goals[number] for number in order], control), strict=True):
            batch.done[number] = point
            if progress:
                progress(len(batch.done), len(goals))
            if control.stopped:
                break
    except KeyboardInterrupt:  # a second Ctrl-C, or one that the caller's own handler raises
        control.interrupt.has_come = True
    except SolverError:
        if not control.stopped:
            raise
    return batch


def _points(scale: LossScale, goals: list[float], control: Control) -> Iterator[CurvePoint]:
    """All at once where the job can do that, and otherwise by one solve for each goal."""
    frontier = job_of(scale.problem).frontier
    if frontier and (points := frontier(scale.with_goal(min(goals, key=scale.loss)), goals, control.part())):
        return points
    return (_solved(scale.with_goal(goal), control, 1 / (len(goals) - number)) for number, goal in enumerate(goals))
