"""`--whole-model`: a solver is given the model that a job's model.py states, with every constraint as it stands.

The search has run before. Its design gives the objective a scale that suits a solver's tolerances, and voids a bound
that it beats. It is the answer only where the solver has none that passes the exact check.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from relnorm_formulations.arrays import Ints
from relnorm_formulations.errors import refuse
from relnorm_formulations.models.options import Goal
from relnorm_formulations.models.space import Point, Space
from relnorm_formulations.schema.problem import Problem
from relnorm_optimize import backends
from relnorm_optimize.algorithms.decide import Decision
from relnorm_optimize.algorithms.space import search_space
from relnorm_optimize.backends.request import BOUND_TOLERANCE, Request
from relnorm_optimize.certificate import Proof
from relnorm_optimize.control import Control
from relnorm_optimize.outcome import ProofMethod

if TYPE_CHECKING:
    from relnorm_formulations.models.algebra import ConcreteModel

_SCIP = {"numerics/feastol": 1e-7, "constraints/nonlinear/tightenlpfeastol": False}
"""With finer tolerances its linear solver complains on standard error."""
_OPTIONS: dict[str, dict[str, Any]] = {"scip": _SCIP, "highs": {"presolve": "off"}}
_OBJECTIVE_SIZE = 1e3
_TIGHTER = 1e-6
"""The share by which the limits are tightened for a second run, if the first design keeps them only to a tolerance."""
_SOLVERS_SHARE = 0.5
"""Of the gap and of the time, what the first run may use up."""

Design = TypeVar("Design")


def stated_model(problem: Problem, is_extended: bool) -> "ConcreteModel":
    """That of the job's model.py, which is imported only now, as Pyomo is slow to load."""
    return resolve_name(f"relnorm_formulations.{problem.kind}.model:build_model")(problem, is_extended)


def on_whole_model(searched: Decision, goal: Goal, control: Control, problem: Problem) -> Decision:
    """For a choice. The search's decision stands unless the whole model is asked for."""
    if not control.whole_model:
        return searched
    options = (model := stated_model(problem, False)).formulation.options

    def design() -> tuple[Ints, dict[str, float]]:
        picks = _picks_in(model)
        return picks, {name: options.total(name, picks) for name in goal.columns}

    picks, proof = _solved(model, design, goal, float(searched[goal.minimise].sum()), searched.proof, control)
    return replace(searched, proof=proof) if picks is None else Decision(options, picks, proof)


def search_whole_space(
    space: Space, goal: Goal, control: Control, blocked: bool, build: "Callable[[float], ConcreteModel]"
) -> tuple[Point, Proof]:
    from relnorm_formulations.models.analytic_model import point_in
    from relnorm_optimize.algorithms.structured.search import DEFAULT_SECONDS

    if not space.is_choice:
        if control.solver not in (None, "scip"):
            raise refuse("solver", 'only "scip" solves a whole model that is not linear: leave the solver out')
        control.solver = "scip"
        control.time_limit = DEFAULT_SECONDS if control.time_limit is None else control.time_limit
    backends.solver_name(control)
    searched, searched_proof = search_space(space, goal, replace(control.part(1 / 3), solver=None), blocked)

    totals = space.totals(space.figures(searched), goal)
    model = build(goal.limits.get("cost", 2 * totals["cost"] if goal.minimise == "cost" else math.inf))

    def design() -> tuple[Point, dict[str, float]]:
        point = point_in(model, space, _picks_in(model))
        return point, space.totals(space.figures(point), goal)

    point, proof = _solved(model, design, goal, totals[goal.minimise], searched_proof, control)
    return point or searched, proof


def _picks_in(model: "ConcreteModel") -> Ints:
    return model.formulation.options.best(-np.array([each.value or 0.0 for each in model.formulation.picks]))


def _solved(
    model: "ConcreteModel",
    design: Callable[[], tuple[Design, dict[str, float]]],
    goal: Goal,
    searched_value: float,
    searched: Proof,
    control: Control,
) -> tuple[Design | None, Proof]:
    """`design` reads the solution in the model, and computes its totals again."""
    from relnorm_formulations.models import algebra as pyo

    unit = searched_value / _OBJECTIVE_SIZE if 0 < searched_value < math.inf else 1.0
    model.goal.objective.expr /= unit
    gap, seconds = _SOLVERS_SHARE * control.gap, control.seconds_for_a_run(has_design=False)
    run = backends.run(model, Request(0.0, gap, _SOLVERS_SHARE * seconds, _OPTIONS), control)
    proof = Proof(max(run.bound - BOUND_TOLERANCE, 0.0) * unit, backends.solver_name(control), ProofMethod.WHOLE_MODEL)
    if searched.reachable and proof.bound > searched_value * (1 + _TIGHTER):
        proof.bound = 0.0
    if run.found and goal.broken_by(totals := design()[1]):
        for limit in model.goal.component_data_objects(pyo.Constraint):
            limit.set_value((None, limit.body, limit.ub * (1 - _TIGHTER)))
        near_enough = _OPTIONS | {"scip": _SCIP | {"limits/primal": totals[goal.minimise] * (1 + gap / 2) / unit}}
        backends.run(model, Request(0.0, gap, control.seconds_for_a_run(has_design=False), near_enough), control)
    if run.found and not goal.broken_by((found := design())[1]):
        return found[0], proof
    if run.bound < math.inf and not searched.reachable:
        return None, searched  # the solver has not borne that out
    return None, replace(proof, reachable=searched.reachable, notes=searched.notes)
