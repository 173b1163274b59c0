"""Solves a Pyomo model with any other solver that Pyomo finds, such as cbc, glpk, Gurobi or CPLEX."""

import math
import threading
from typing import Any, NamedTuple

import pyomo.environ as environ
from pyomo.common.tempfiles import TempfileManager
from pyomo.opt import TerminationCondition

from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Message
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.pyomo_log import quiet
from relnorm_optimize.backends.request import NO_SOLUTION, NOTHING_LEARNT, Request, Run
from relnorm_optimize.control import Control


class OptionNames(NamedTuple):
    seconds: str
    relative_gap: str
    absolute_gap: str | None


_OPTION_NAMES = {
    "cbc": OptionNames("seconds", "ratioGap", "allowableGap"),
    "glpk": OptionNames("tmlim", "mipgap", None),
    "gurobi": OptionNames("TimeLimit", "MIPGap", "MIPGapAbs"),
    "cplex": OptionNames("timelimit", "mip_tolerances_mipgap", "mip_tolerances_absmipgap"),
}
_one_at_a_time = threading.Lock()  # Pyomo keeps one stack of temporary files for all threads


class _Cancelled(BaseException):
    """Raised by Ctrl-C while a solver's process runs, which ends that process."""


def find(name: str) -> Any:
    with quiet():
        try:
            solver = environ.SolverFactory(name)
            if solver.available(exception_flag=False):
                return solver
        except Exception:  # each plug-in has its own way to say that it is not there
            pass
    remedy = Message('install it and put it on the PATH, or use "highs" (built in), "scip" or "dual"')
    raise refuse("solver", 'Pyomo cannot find "{name}": {remedy}', name=name, remedy=remedy)


def _option_names(name: str) -> OptionNames | None:
    """`gurobi_direct` and the like go by their first word."""
    return _OPTION_NAMES.get(name.partition("_")[0])


def arguments(name: str, request: Request) -> dict[str, Any]:
    """The gaps and the time limit, as this solver names them."""
    names, seconds = _option_names(name), request.seconds
    limit = max(math.ceil(seconds), 1) if seconds < math.inf else None
    if names is None:
        return {"timelimit": limit} if limit else {}
    options = {names.seconds: limit, names.relative_gap: request.relative_gap, names.absolute_gap: request.absolute_gap}
    return {"options": {key: value for key, value in options.items() if key and value is not None}}


def run(name: str, model: pyo.ConcreteModel, request: Request, control: Control) -> Run:
    def cancel() -> None:
        raise _Cancelled

    solver = find(name)
    try:
        with _one_at_a_time, quiet(), TempfileManager.push(), control.cancelled_by(cancel):
            results = solver.solve(model, load_solutions=False, **arguments(name, request))
            ended = results.solver.termination_condition
            if ended in (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded):
                return NO_SOLUTION
            if not len(results.solution):
                return NOTHING_LEARNT
            model.solutions.load_from(results)
    except _Cancelled:
        return NOTHING_LEARNT
    except Exception as error:
        if control.interrupted:
            return NOTHING_LEARNT
        message = Message('"{value}" cannot solve this model ({error}): use "highs"', value=name, error=error)
        raise refuse("solver", message) from None
    return Run(True, _bound(name, model, results, request))


def _bound(name: str, model: pyo.ConcreteModel, results: Any, request: Request) -> float:
    """A solver says optimal once it is within the gaps that it was given, and may tell no better bound."""
    ended, stated = results.solver.termination_condition, results.problem.lower_bound
    objective = pyo.value(next(model.component_data_objects(pyo.Objective, active=True)), exception=False)
    # glpk says "feasible" where it stops at its gap; with no time limit, nothing else stops it.
    is_within_gap = name == "glpk" and ended == TerminationCondition.feasible and request.seconds == math.inf
    if objective is None or not (ended == TerminationCondition.optimal or is_within_gap):
        return -math.inf
    bound = objective - max(request.absolute_gap, request.relative_gap * abs(objective))
    if isinstance(stated, int | float) and math.isfinite(stated):
        return min(bound, stated)
    # A solver whose options are not known stopped at a gap of its own, which may be wider than the one asked for.
    has_integers = any(variable.is_integer() for variable in model.component_data_objects(pyo.Var))
    return -math.inf if has_integers and _option_names(name) is None else bound
