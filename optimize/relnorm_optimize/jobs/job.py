"""What every job offers to the commands and the studies."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, Protocol, TypeVar

from numpy.random import Generator

from relnorm_formulations.reliability.probability import failure_of, probability_of
from relnorm_formulations.schema.problem import Problem
from relnorm_optimize.algorithms.frontier import CurvePoint
from relnorm_optimize.algorithms.whole_model import stated_model
from relnorm_optimize.control import Control
from relnorm_optimize.outcome import Columns, Outcome

if TYPE_CHECKING:
    from relnorm_formulations.models.algebra import ConcreteModel

_SECONDS_A_ROW = 2e-5

ProblemOfJob = TypeVar("ProblemOfJob", bound=Problem)
Judged = TypeVar("Judged", bound=Problem, contravariant=True)


class Evaluate(Protocol[Judged]):
    def __call__(self, problem: Judged, brief: bool = False) -> Outcome: ...


def outcome_of(rows: Columns, cost: float | None, totals: dict[str, float], measure: str = "probability") -> Outcome:
    """For a job whose measure is the probability exp(−risk)."""
    risk = totals["risk"]
    return Outcome(rows, cost, probability_of(risk), totals, measure, failure_probability=failure_of(risk))


def _seconds_for_the_rows(problem: Problem) -> float:
    return _SECONDS_A_ROW * len(problem.rows)


@dataclass(frozen=True)
class Job(Generic[ProblemOfJob]):
    solve: Callable[[ProblemOfJob, Control], Outcome]
    evaluate: Evaluate[ProblemOfJob]
    """Judges the design in the rows. `brief` leaves out what only a reader needs."""
    build_model: "Callable[[ProblemOfJob, bool], ConcreteModel]" = stated_model
    """The second argument says whether a user will add constraints, which may call for options of no use otherwise."""
    frontier: Callable[[ProblemOfJob, list[float], Control], Iterator[CurvePoint] | None] | None = None
    """The least cost of many goals at once. Where it is absent, or gives None, each goal is solved on its own."""
    compare: Callable[[ProblemOfJob, Control], Outcome] | None = None
    """Sets the job's methods or layouts side by side."""
    judged_draws: Callable[[ProblemOfJob, Generator, int], Iterator[Outcome]] | None = None
    """A design judged on so many draws of its uncertain inputs, where those are more than rows' rates."""
    seconds_to_finish: Callable[[ProblemOfJob], float] = _seconds_for_the_rows
    """Roughly how long it takes from the end of a search to its result. A time limit keeps that back."""
