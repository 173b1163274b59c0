"""The rough curve of cost against the goal, on which a report shows the chosen design.

It takes a search for each point, so it is traced here, above the reports, and only when a plot is wanted.
"""

from relnorm.reports.answer import Answer
from relnorm_formulations.errors import CaseError
from relnorm_formulations.schema.goals import GoalProblem
from relnorm_optimize.control import Control, SolverError
from relnorm_optimize.outcome import Outcome, ProofMethod
from relnorm_optimize.studies.curve import LossScale, trace

POINTS = 10
NEAR_THE_DESIGN = (0.45, 0.7, 0.9, 1.1, 1.4, 2.0, 3.2, 5.5)
"""Further points, as multiples of the design's own risk. A reader looks there, and a long chord would mislead."""
LONG_LIST, SPAN_OF_A_LONG_LIST = 20_000, (8.0, 0.1)
"""With more rows, the ends are not searched for, but are these multiples of that risk."""
GAP = 1e-3
"""Finer than a plot can show."""
SECONDS = 20.0
"""For all the points, unless the answer's own time limit leaves less."""
SECONDS_TO_DRAW = 1.5
"""Of that time, so much is kept back for the report's plots."""


def curve_around(answer: Answer) -> Outcome | None:
    """Each point is a checked design. None for an answer that has no such curve."""
    if answer.command.is_study or answer.outcome.headline_figure or not isinstance(answer.problem, GoalProblem):
        return None
    if answer.outcome.method == ProofMethod.OWN_MODEL:
        return None  # the other points would not keep the user's own constraints
    control = Control(gap=GAP, time_limit=min(SECONDS, max(answer.outcome.seconds_left - SECONDS_TO_DRAW, 0.0)))
    if control.stopped:
        return None
    try:
        curve = trace(answer.problem, answer.outcome, POINTS, _span(answer), control, None, NEAR_THE_DESIGN)
    except (CaseError, SolverError):
        return None  # a design can be judged with less data than a search needs
    return curve if sum(cost is not None for cost in curve.rows["cost"]) > 1 else None


def _span(answer: Answer) -> tuple[float | None, float | None]:
    problem, achieved = answer.problem, answer.achieved
    if len(problem.rows) <= LONG_LIST or not isinstance(problem, GoalProblem) or not achieved or achieved == 1:
        return None, None
    scale = LossScale(problem, answer.outcome.measure)
    loosest, tightest = (scale.value(factor * scale.loss(achieved)) for factor in SPAN_OF_A_LONG_LIST)
    return loosest or None, tightest
