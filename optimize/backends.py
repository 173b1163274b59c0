"""The solvers behind Pyomo. A back-end only proposes: its caller checks the values that it leaves in the model."""

import importlib.util
import logging
import math
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from formulations.faults import CaseError, Fault
from optimize.control import Control

CONTINUOUS_ONLY = ("ipopt", "ipopt_v2", "cyipopt", "conopt", "snopt", "minos")
_TIME_OPTIONS = {"glpk": "tmlim", "cbc": "seconds", "gurobi": "TimeLimit", "cplex": "timelimit"}
_HIGHS_OPTIONS = {
    "mip_feasibility_tolerance": 1e-7,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
}
_one_at_a_time = threading.Lock()  # Pyomo redirects the process's output while a solver runs


@dataclass(frozen=True)
class Run:
    """`found`: the model holds a solution. `bound`: no objective is lower; infinite if there is no solution."""

    found: bool
    bound: float


def solver_name(control: Control, *, whole_numbers: bool = True) -> str:
    """The back-end to use, or an error that says what to do about one that is missing or unsuitable."""
    name = control.solver or "highs"
    if whole_numbers and name in ("dual", *CONTINUOUS_ONLY):
        scope = "series allocation on convex cost curves"
        raise CaseError([Fault("solver", f'"{name}" solves only {scope}: leave the solver out, or use "highs"')])
    if name == "scip" and not importlib.util.find_spec("pyscipopt"):
        remedy = 'run pip install ".[scip]" in the relnorm folder (or pip install PySCIPOpt), or use "highs"'
        raise CaseError([Fault("solver", f'"scip" is not installed: {remedy}')])
    if name not in ("highs", "scip", "dual"):
        _other_solver(name)
    return name


def run(model: Any, control: Control, abs_gap: float, seconds: float, options: Mapping[str, Any] | None = None) -> Run:
    """Solve a minimisation to an absolute gap. `options` has, under a back-end's name, further settings for it."""
    name = control.solver or "highs"
    with _one_at_a_time, _quiet():
        if name in ("highs", "scip"):
            return _run_direct(name, model, control, abs_gap, seconds, (options or {}).get(name, {}))
        return _run_other(name, model, seconds)


def _run_direct(name: str, model: Any, control: Control, abs_gap: float, seconds: float, options: Any) -> Run:
    from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

    if name == "highs":
        from pyomo.contrib.solver.solvers.highs import Highs

        solver, options = Highs(), _HIGHS_OPTIONS | options
        # The interface has no public way to stop a run.
        control.cancel = lambda: solver._solver_model and solver._solver_model.cancelSolve()
    else:
        from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect

        solver, options = ScipDirect(), {"numerics/feastol": 1e-8} | options
    try:
        results = solver.solve(
            model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            time_limit=None if seconds == math.inf else seconds,
            rel_gap=0.0,
            abs_gap=abs_gap,
            solver_options=options,
        )
    finally:
        control.cancel = None
    ended = results.termination_condition
    if ended in (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded):
        return Run(False, math.inf)
    control.interrupted |= ended == TerminationCondition.interrupted
    if found := results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible):
        results.solution_loader.load_vars()
    bound = results.objective_bound
    trusted = bound is not None and math.isfinite(bound) and ended != TerminationCondition.error
    return Run(found, bound if trusted else -math.inf)


def _other_solver(name: str) -> Any:
    import pyomo.environ as environ

    with _quiet():
        try:
            solver = environ.SolverFactory(name)
            if solver.available(exception_flag=False):
                return solver
        except Exception:  # each plug-in has its own way to say that it is not there
            pass
    remedy = 'install it and put it on the PATH, or use "highs" (built in), "scip" or "dual"'
    raise CaseError([Fault("solver", f'Pyomo cannot find "{name}": {remedy}')])


def _run_other(name: str, model: Any, seconds: float) -> Run:
    from pyomo.opt import TerminationCondition

    from formulations import algebra as pyo

    solver = _other_solver(name)
    limit: dict[str, Any] = {}
    if seconds < math.inf:
        whole = max(math.ceil(seconds), 1)
        limit = {"options": {_TIME_OPTIONS[name]: whole}} if name in _TIME_OPTIONS else {"timelimit": whole}
    try:
        results = solver.solve(model, load_solutions=False, **limit)
        ended = results.solver.termination_condition
        if ended in (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded):
            return Run(False, math.inf)
        if not len(results.solution):
            return Run(False, -math.inf)
        model.solutions.load_from(results)
    except Exception as error:
        raise CaseError([Fault("solver", f'"{name}" cannot solve this model ({error}): use "highs"')]) from None
    if ended != TerminationCondition.optimal:
        return Run(True, -math.inf)
    objective = pyo.value(next(model.component_data_objects(pyo.Objective, active=True)), exception=False)
    claims = [value for value in (objective, results.problem.lower_bound) if isinstance(value, int | float)]
    return Run(True, min((value for value in claims if math.isfinite(value)), default=-math.inf))


def satisfied(model: Any) -> bool:
    """Whether the values in a model keep the constraints outside its `goal` block, where a user's own ones are."""
    from formulations import algebra as pyo

    for row in model.component_data_objects(pyo.Constraint, active=True):
        if row.parent_block() is not model.goal and (body := pyo.value(row.body, exception=False)) is not None:
            slack = 1e-9 * max(abs(body), 1.0)
            if (row.has_lb() and body < row.lb - slack) or (row.has_ub() and body > row.ub + slack):
                return False
    return True


def working_copy(model: Any) -> Any:
    """A copy of a user's model, once it is clear that the back-ends can take it."""
    from formulations import algebra as pyo

    if any(o.parent_block() is not model.goal for o in model.component_data_objects(pyo.Objective, active=True)):
        raise CaseError("the model has an objective of its own: remove it, and state the goal in the problem")
    for row in model.component_data_objects(pyo.Constraint, active=True):
        if row.parent_block() is not model.goal and row.body.polynomial_degree() not in (0, 1):
            raise CaseError(f'the constraint "{row.name}" is not linear: state it in linear terms')
    return model.clone()


@contextmanager
def _quiet() -> Iterator[None]:
    """Pyomo logs to standard output, which belongs to the result."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
