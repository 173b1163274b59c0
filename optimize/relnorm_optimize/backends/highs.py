"""Solves a linear Pyomo model with HiGHS.

Pyomo's own interface takes over the standard output and error of the whole process while it solves, so that what
other threads print is lost. This one hands HiGHS the model's matrix instead.
"""

import math
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import highspy
import numpy as np

from relnorm_optimize.backends.request import NO_SOLUTION, Request, Run
from relnorm_optimize.control import Control

if TYPE_CHECKING:
    from relnorm_formulations.models.algebra import ConcreteModel

_OPTIONS: dict[str, float | bool | str] = {
    "output_flag": False,
    "mip_feasibility_tolerance": 1e-7,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
}
_STATUS = highspy.HighsModelStatus
_STOPPED_EARLY = (_STATUS.kTimeLimit, _STATUS.kInterrupt)

if hasattr(os, "register_at_fork"):
    # A forked process has none of HiGHS's worker threads, and would wait for them for ever.
    os.register_at_fork(before=lambda: highspy.Highs.resetGlobalScheduler(True))


def new_solver(options: Mapping[str, float | bool | str]) -> highspy.Highs:
    solver = highspy.Highs()
    for name, value in {**_OPTIONS, **options}.items():
        solver.setOptionValue(name, value)
    return solver


def run(model: "ConcreteModel", request: Request, control: Control) -> Run:
    gaps = {"mip_abs_gap": request.absolute_gap, "mip_rel_gap": request.relative_gap, "time_limit": request.seconds}
    solver = new_solver({**gaps, **request.options.get("highs", {})})
    variables, has_integers = _load(model, solver)

    def stop_if_interrupted(event: Any) -> None:  # Python acts on Ctrl-C only while it runs, as it does here
        if control.interrupted:
            event.interrupt()

    (solver.cbMipInterrupt if has_integers else solver.cbSimplexInterrupt).subscribe(stop_if_interrupted)
    solver.run()
    status, info = solver.getModelStatus(), solver.getInfo()
    if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
        return NO_SOLUTION
    if found := info.primal_solution_status == highspy.kSolutionStatusFeasible:
        for variable, value in zip(variables, solver.getSolution().col_value, strict=True):
            variable.set_value(value, skip_validation=True)
    if status == _STATUS.kOptimal or (has_integers and status in _STOPPED_EARLY):
        bound = info.mip_dual_bound if has_integers else info.objective_function_value
        return Run(found, bound if math.isfinite(bound) else -math.inf)
    return Run(found, -math.inf)


def _load(model: "ConcreteModel", solver: highspy.Highs) -> tuple[list[Any], bool]:
    """Returns the variables in the order of the solver's columns, and whether any is an integer."""
    from relnorm_formulations.models import algebra as pyo

    objective = pyo.linear_terms(next(model.component_data_objects(pyo.Objective, active=True)).expr)
    rows = [(row, pyo.linear_terms(row.body)) for row in model.component_data_objects(pyo.Constraint, active=True)]
    used = {id(each): each for terms in (*(own for _, own in rows), objective) for each in terms.variables}
    # In the order of their declaration, as a solver's path, and so its time, depends on the order.
    declared = {id(each): each for each in model.component_data_objects(pyo.Var) if not each.fixed}
    variables = list((declared | used).values())
    column = {id(each): at for at, each in enumerate(variables)}
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_, lp.offset_ = len(variables), len(rows), objective.constant
    costs = np.zeros(len(variables))
    costs[[column[id(each)] for each in objective.variables]] = objective.coefficients
    lp.col_cost_ = costs
    lp.col_lower_, lp.col_upper_ = np.array([pyo.bounds_of(each) for each in variables]).T
    ranges = np.array([pyo.bounds_of(row) for row, _ in rows]).reshape(-1, 2)
    lp.row_lower_, lp.row_upper_ = ranges.T - [terms.constant for _, terms in rows]
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_ = np.cumsum([0, *(len(terms.variables) for _, terms in rows)])
    lp.a_matrix_.index_ = [column[id(each)] for _, terms in rows for each in terms.variables]
    lp.a_matrix_.value_ = [value for _, terms in rows for value in terms.coefficients]
    whole = [each.is_integer() for each in variables]
    if any(whole):
        lp.integrality_ = [highspy.HighsVarType.kInteger if own else highspy.HighsVarType.kContinuous for own in whole]
    solver.passModel(lp)
    return variables, any(whole)
