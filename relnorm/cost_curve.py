"""The rough curve of cost against the goal, on which a report shows the chosen design.

It takes a search for each point, so it is traced here, above the reports, and only when a plot is wanted.
"""

from dataclasses import replace
from typing import Any

from relnorm.reports.answer import Answer
from relnorm_formulations.errors import CaseError
from relnorm_formulations.schema.goals import GoalProblem
from relnorm_formulations.schema.problem import Kind
from relnorm_optimize.control import Control, SolverError
from relnorm_optimize.jobs.registry import job_of
from relnorm_optimize.outcome import Outcome, ProofMethod, Status, table_of
from relnorm_optimize.studies.curve import LossScale, trace

POINTS, SPAN = 8, (8.0, 0.1)
"""The ends are these multiples of the design's own risk, so that no time goes on a search for them."""
NEAR_THE_DESIGN = (0.45, 0.78, 0.9, 1.1, 1.5, 1.8, 3.2, 5.5)
"""Further points, as such multiples. A reader looks there, and a long chord would mislead."""
OF_THE_CLASSES = (4.0, 0.25, 2.0, 0.5, 8.0, 0.1)
"""The multiples of every class's allowed risk, for a kit that has no goal but its classes'."""
GAP = 1e-3
"""Finer than a plot can show."""
SECONDS = 20.0
"""For all the points, unless the answer's own time limit leaves less."""
SECONDS_TO_DRAW = 1.5
"""Of that time, so much is kept back for the report's plots."""


def curve_around(answer: Answer) -> Outcome | None:
    """Each point is a checked design. None for an answer that has no such curve."""
    if answer.command.is_study or not isinstance(answer.problem, GoalProblem):
        return None
    if answer.outcome.method == ProofMethod.OWN_MODEL:
        return None  # the other points would not keep the user's own constraints
    control = Control(gap=GAP, time_limit=min(SECONDS, max(answer.outcome.seconds_left - SECONDS_TO_DRAW, 0.0)))
    if control.stopped:
        return None
    try:
        if answer.outcome.headline_figure:
            return _of_classes(answer, control)
        curve = trace(answer.problem, answer.outcome, POINTS, _span(answer), control, None, NEAR_THE_DESIGN)
    except (CaseError, SolverError):
        return None  # a design can be judged with less data than a search needs
    return curve if sum(cost is not None for cost in curve.rows["cost"]) > 1 else None


def _span(answer: Answer) -> tuple[float | None, float | None]:
    problem, achieved = answer.problem, answer.achieved
    if answer.status == Status.INFEASIBLE or not isinstance(problem, GoalProblem) or not achieved or achieved == 1:
        return None, None
    scale = LossScale(problem, answer.outcome.measure)
    loosest, tightest = (scale.value(factor * scale.loss(achieved)) for factor in SPAN)
    try:
        for goal in (loosest, tightest):
            scale.with_goal(goal)
    except CaseError:  # beyond the range of its setting
        return None, None
    return loosest, tightest


def _of_classes(answer: Answer, control: Control) -> Outcome | None:
    """All the classes' targets are moved together, and the curve is of the strictest one."""
    problem: Any = answer.problem
    if problem.kind != Kind.KIT or answer.status != Status.OPTIMAL or not (targets := problem.class_targets):
        return None
    name = max(targets, key=targets.__getitem__)

    points = []
    for number, factor in enumerate(OF_THE_CLASSES):
        if control.stopped:
            break
        classes = [row.model_copy(update={"target": row.target and row.target**factor}) for row in problem.classes]
        moved = problem.model_copy(update={"classes": classes})
        found = job_of(moved).solve(moved, control.part(1 / (len(OF_THE_CLASSES) - number)))
        if found.status in (Status.OPTIMAL, Status.FEASIBLE):
            points.append({"cost": found.cost, found.measure: targets[name] ** factor})
    if len(points) <= 1:
        return None
    return replace(answer.outcome, rows=table_of(points), achieved=targets[name], summary={"class": name})
