"""The search for a system of any structure: its best design, or the nearest where the goal is out of reach."""

import math

import numpy as np

from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Note
from relnorm_formulations.models.options import Goal
from relnorm_formulations.models.outer import OuterModel, Relaxation
from relnorm_formulations.models.space import Point, Space
from relnorm_optimize import backends
from relnorm_optimize.algorithms.decide import fallbacks
from relnorm_optimize.algorithms.structured.outer import CROSS_CHECK_SECONDS, OuterSearch
from relnorm_optimize.certificate import Proof, relative_gap
from relnorm_optimize.control import DEFAULT_GAP, Control
from relnorm_optimize.outcome import ProofMethod

DEFAULT_SECONDS = 60.0
"""The time limit where the user gives none: this search can take very long to close."""
CURVES_MAX = 10_000
_EXPORT_ROUNDS_MAX = 50


def search(space: Space, goal: Goal, control: Control, blocked: bool = False) -> tuple[Point, Proof]:
    """The best design, or the nearest where the goal is out of reach."""
    solver = backends.solver_name(control)
    _check_size(space)
    if control.time_limit is None:
        control.time_limit = DEFAULT_SECONDS
    if space.structure.blocks:
        with control.hurrying():
            _ = space.structure.diagram
    method = ProofMethod.FLOOR
    if not blocked:
        found = OuterSearch(space, goal, control).run(may_merge=True)
        method = ProofMethod.OUTER if control.solver_calls else ProofMethod.PLANES
        if found.is_by_parts:
            method = ProofMethod.PARTS
        found.show_to_named_solver()
        if found.designs.best is not None:
            return found.designs.best, Proof(found.bound, solver, method)
        if found.bound < math.inf:
            raise control.no_design()
    for nearest in fallbacks(goal):
        found = OuterSearch(space, nearest, control).run()
        if found.designs.best is None:
            continue
        found.show_to_named_solver()
        if not blocked and not goal.broken_by(space.totals(space.figures(found.designs.best), goal)):
            return found.designs.best, Proof(0.0, solver, ProofMethod.OUTER)  # the solver was wrong to find no design
        proof = Proof(math.inf, solver, method, reachable=False)
        if relative_gap(found.designs.value, found.bound) > control.gap:
            proof.notes.append(Note("nearest_unproved"))
        return found.designs.best, proof
    raise control.no_design()


def tight_relaxation(space: Space, goal: Goal) -> Relaxation:
    """A relaxation for others to solve. It is refined by a search, and then until it closes or its time is up.

    The search's own last relaxation would not do, as much of what it proves, it proves by branch and bound.
    """
    _check_size(space)
    found = OuterSearch(space, goal, Control(time_limit=DEFAULT_SECONDS)).run()
    found.control = Control(time_limit=CROSS_CHECK_SECONDS)
    for _ in range(_EXPORT_ROUNDS_MAX):
        model = OuterModel(found.whole_relaxation())
        run = found.solve(model, DEFAULT_GAP / 4, DEFAULT_GAP / 4, found.control.remaining)
        if not run.found or found.control.stopped or relative_gap(found.designs.value, run.bound) <= DEFAULT_GAP:
            break
        found.visit(model.point())
    return found.whole_relaxation()


def _check_size(space: Space) -> None:
    if len(np.unique(space.options.item[list(space.curves)])) > CURVES_MAX:
        raise refuse("", "a case of this shape may have {most:,} cost curves at most: split it", most=CURVES_MAX)
