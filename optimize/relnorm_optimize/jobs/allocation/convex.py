"""Allocation in series on convex curves. The dual gives a design and a bound; a solver then closes on them."""

import math
from typing import TYPE_CHECKING

from relnorm_formulations.allocation.series import Series
from relnorm_formulations.arrays import Floats
from relnorm_formulations.errors import refuse
from relnorm_formulations.models.options import Goal
from relnorm_formulations.reliability.probability import complement
from relnorm_optimize import backends
from relnorm_optimize.algorithms.decide import NoDesignAtAll
from relnorm_optimize.backends.request import Request
from relnorm_optimize.certificate import Proof, relative_gap
from relnorm_optimize.control import FINEST_GAP, Control
from relnorm_optimize.jobs.allocation.dual import Dual, Solution, limited_total, meets, total
from relnorm_optimize.outcome import ProofMethod

if TYPE_CHECKING:
    from relnorm_optimize.algorithms.own_constraints import OwnConstraints

LARGE = 500
"""Above this many subsystems the default is the dual alone."""
SCIP_SECONDS = 10.0
_TRULY_BETTER = 1e-10
"""A solver's design replaces the dual's only if it is better by this share, which rounding does not explain."""
_CUTTING_ROUNDS = 200
_INSIDE_THE_LIMIT = 1e-8
"""The share by which to stay inside a limit, so that the solver's design passes the exact check."""
_TANGENT_STEPS = (1.0, 0.5, 0.1)
"""Shares of the way from the reference design to a solution. A tangent at the solution itself may be too steep."""
_OPTIONS = {
    "highs": {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10, "small_matrix_value": 1e-12}
}


def solve_series(series: Series, goal: Goal, names: list[str], control: Control) -> Solution:
    is_dual_enough = control.solver is None and control.model is None and (len(names) > LARGE or control.brief)
    solver = "dual" if is_dual_enough else backends.solver_name(control, whole_numbers=False)
    solution = Dual(series).solve(goal)
    solution.proof.solver = solver
    if control.model is not None:
        if solver == "dual":
            raise refuse("", 'the solver "dual" cannot take added constraints: use "highs"')
        return _solve_own_model(series, goal, control, solver, solution.proof.reachable)
    if control.owes_a_run and not solution.proof.reachable:
        _show_to_named_solver(series, goal, names, control)
    elif control.owes_a_run or (solver != "dual" and solution.price and not control.stopped):
        _close(series, goal, names, solution, control)
    return solution


def reference_q(series: Series, goal: Goal) -> Floats:
    """The unreliabilities at which a model's tangents touch: the optimum's, or else the present ones."""
    solution = Dual(series).solve(goal)
    is_unlimited = solution.proof.reachable and goal.minimise == "risk"
    return complement(solution.reliability) if solution.price or is_unlimited else series.worst


def _show_to_named_solver(series: Series, goal: Goal, names: list[str], control: Control) -> None:
    """The dual has proved the goal to be out of reach, and a solver that was asked for by name is still run."""
    from relnorm_formulations.allocation.curve_model import CurveModel

    curves = CurveModel(series, series.worst, names)
    curves.add_first_tangents()
    curves.set_scaled_goal(goal)
    backends.run(curves.model, Request(control.gap, control.gap, control.remaining, _OPTIONS), control)


def _close(series: Series, goal: Goal, names: list[str], solution: Solution, control: Control) -> None:
    """Solve the Pyomo model, and take its design where that passes the exact check and is the better."""
    from relnorm_formulations.allocation.curve_model import CurveModel
    from relnorm_formulations.models import algebra as pyo

    curves = CurveModel(series, complement(solution.reliability), names)
    is_nonlinear, seconds = control.solver == "scip", control.remaining
    if is_nonlinear:
        curves.add_analytic_curves()
        if control.time_limit is None:
            seconds = min(seconds, SCIP_SECONDS)
    else:
        curves.add_first_tangents()
    unit, value = curves.set_scaled_goal(goal), total(series, goal.minimise, solution.reliability)
    # SCIP finds the optimum long before it can prove it, and the dual has already done that.
    options = _OPTIONS | {"scip": {"limits/primal": value * (1 + control.gap / 2) / unit}}
    request = Request(control.gap * value / unit / 2, control.gap / 2, seconds, options)
    if not backends.run(curves.model, request, control).found:
        return
    solution.proof.method = ProofMethod.NONLINEAR if is_nonlinear else ProofMethod.TANGENTS
    solution.solver_objective = pyo.value(curves.model.goal.objective) * unit
    proposed = 1 - curves.proposed_q()
    if meets(series, goal, proposed) and total(series, goal.minimise, proposed) < value * (1 - _TRULY_BETTER):
        solution.reliability = proposed


def _solve_own_model(series: Series, goal: Goal, control: Control, solver: str, is_reachable: bool) -> Solution:
    """Cutting planes on a user's model; then, if the goal is out of reach, on the nearest goal."""
    from relnorm_optimize.algorithms.own_constraints import OwnConstraints

    own = OwnConstraints(control.model)
    nearest = Goal(limited_total(goal), {})
    for aim in (goal, nearest) if is_reachable else (nearest,):
        reliability, bound = _cutting_planes(own, series, aim, control)
        if reliability is not None:
            return Solution(reliability, Proof(bound, solver, ProofMethod.OWN_MODEL, reachable=aim is goal))
        if bound < math.inf:
            raise control.no_design()
    raise NoDesignAtAll


def _cutting_planes(own: "OwnConstraints", series: Series, goal: Goal, control: Control) -> tuple[Floats | None, float]:
    """Kelley's method. Each round solves twice, at the limit for the bound and just inside it for a design."""
    from relnorm_formulations.allocation.curve_model import CurveModel

    curves = own.formulation.builder
    assert isinstance(curves, CurveModel)
    best, value, bound = None, math.inf, 0.0
    for _ in range(_CUTTING_ROUNDS):
        for margin in (0.0, _INSIDE_THE_LIMIT):
            unit = curves.set_scaled_goal(goal, margin)
            seconds = max(control.remaining, 1.0)
            run = backends.run(curves.model, Request(FINEST_GAP, 0.0, seconds, _OPTIONS), control)
            if not margin:
                bound = max(bound, run.bound * unit)
            if not run.found:
                return best, bound
            q = curves.proposed_q()
            curves.put_true_totals(q)
            if meets(series, goal, 1 - q) and total(series, goal.minimise, 1 - q) < value and own.allow_design(control):
                best, value = 1 - q, total(series, goal.minimise, 1 - q)
        if relative_gap(value, bound) <= control.gap / 10 or (control.stopped and best is not None):
            break
        for share in _TANGENT_STEPS:
            curves.add_tangents(curves.q_unit + share * (q - curves.q_unit))
    return best, bound
