"""The functions that `relnorm` exports."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from typing import Any

from relnorm.casefiles import loading
from relnorm.casefiles.origin import locating
from relnorm.result import Result
from relnorm_formulations.errors import CaseError
from relnorm_formulations.notes import Note
from relnorm_formulations.schema.problem import Problem, Purpose
from relnorm_optimize import searches
from relnorm_optimize.control import DEFAULT_GAP, Control
from relnorm_optimize.jobs.registry import job_of

Case = Problem | str | PathLike[str]
"""A problem, or the path of a case file."""
Progress = Callable[[int, int], None]


def load(path: str | PathLike[str]) -> Any:
    """Read a TOML case or a workbook into the problem class of its kind."""
    return loading.load(Path(path))


def _problem(case: Case, purpose: Purpose | None = None) -> Problem:
    return case if isinstance(case, Problem) else loading.load(Path(case), purpose)


def _designed(case: Case, design: str | PathLike[str] | None, purpose: Purpose | None = None) -> Problem:
    if design is None:
        return _problem(case, purpose)
    from relnorm.casefiles.designs import with_design

    return with_design(_problem(case), Path(design))


def solve(
    problem: Case,
    *,
    solver: str | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    model: Any = None,
) -> Result:
    """The least cost for the target, or the best result for the budget.

    `model` is one from `build_model` for the same problem, with constraints added. A time limit in seconds, or
    Ctrl-C, gives the best checked design so far.
    """
    control, problem = Control(solver, gap, time_limit, model), _problem(problem, "solve")
    with locating(problem.origin):
        outcome = searches.solve(problem, control)
    if getattr(problem, "uncertainty", None) == "nominal" and problem.uncertain_table():
        outcome.notes.append(Note("rates_uncertain"))
    return Result(problem, outcome, "solve")


def evaluate(problem: Case, *, design: str | PathLike[str] | None = None) -> Result:
    """Judge the design in the problem's rows, or the one in a result file (csv, xlsx or json)."""
    problem = _designed(problem, design, "evaluate")
    with locating(problem.origin):
        return Result(problem, searches.evaluate(problem), "evaluate")


def build_model(problem: Case) -> Any:
    """The whole Pyomo model, to which linear constraints can be added before `solve(problem, model=model)`."""
    problem = _problem(problem, "solve")
    with locating(problem.origin):
        problem.require("solve")
        model = job_of(problem).build_model(problem, True)
    return model


def compare(
    problem: Case, *, solver: str | None = None, gap: float = DEFAULT_GAP, time_limit: float | None = None
) -> Result:
    """Side by side: the allocation methods that the data allows, or the layouts of aerodrome lights."""
    control, problem = Control(solver, gap, time_limit), _problem(problem)
    with locating(problem.origin):
        if (side_by_side := job_of(problem).compare) is None:
            raise CaseError(f'a case of the kind "{problem.kind}" has no methods to compare: try sweep')
        outcome = side_by_side(problem, control)
    outcome.solver_calls = control.solver_calls
    return Result(problem, outcome, "compare")


def curve(
    problem: Case,
    *,
    points: int = 25,
    start: float | None = None,
    stop: float | None = None,
    solver: str | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Result:
    """The least cost of each target from `start` to `stop`; by default from the cheapest design on."""
    from relnorm_optimize.studies.curve import trace

    control, problem = Control(solver, gap, time_limit, brief=True), _problem(problem, "solve")
    with locating(problem.origin):
        return Result(
            problem, trace(problem, searches.solve(problem, control), points, (start, stop), control, progress), "curve"
        )


def sweep(
    problem: Case,
    vary: Mapping[str, Sequence[Any]] | None = None,
    *,
    solver: str | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Result:
    """Solve for every combination of values, such as `{"target": [0.9, 0.99], "unit_cost": ["x1", "x2"]}`.

    With nothing to vary, rank the inputs by how much a tenth more or less of each moves the answer.
    """
    from relnorm_optimize.studies import sweep as sweeps

    control, problem = Control(solver, gap, time_limit), _problem(problem)
    with locating(problem.origin):
        if vary:
            return Result(problem, sweeps.sweep(problem, vary, control, executor, progress), "sweep")
        return Result(problem, sweeps.rank(problem, control, executor, progress), "rank")


def simulate(
    problem: Case,
    *,
    design: str | PathLike[str] | None = None,
    runs: int = 200_000,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Result:
    """Check the analytic figure by Monte Carlo, for the design in the rows or, if they have none, for the best."""
    from relnorm_optimize.studies import simulate as simulation

    problem = _designed(problem, design)
    with locating(problem.origin):
        return Result(problem, simulation.simulate(problem, runs, seed, Control(), executor, progress), "simulate")


def uncertainty(
    problem: Case,
    *,
    design: str | PathLike[str] | None = None,
    samples: int = 2_000,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Result:
    """How likely the design is to meet its goal under uncertain rates, and the cheapest that meets it on average."""
    from relnorm_optimize.studies.uncertainty import assess

    problem = _designed(problem, design)
    with locating(problem.origin):
        return Result(problem, assess(problem, samples, seed, Control(), executor, progress), "uncertainty")
