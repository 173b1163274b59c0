"""Proves a design for any structure by outer approximation: solve the relaxation, check its design, tighten, repeat."""

import math

import numpy as np

from relnorm_formulations.errors import CaseError
from relnorm_formulations.limits import greatest_total
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.models.outer import Plane, lowest, outer_model
from relnorm_formulations.models.scaled_choice import ROW_SCALE
from relnorm_formulations.models.space import FAILURES, Point, Space
from relnorm_formulations.notes import Note
from relnorm_optimize import backends
from relnorm_optimize.algorithms.choice import GRACE
from relnorm_optimize.algorithms.decide import fallbacks
from relnorm_optimize.algorithms.structured.branch_and_bound import ITEMS_MAX, BranchAndBound
from relnorm_optimize.algorithms.structured.linearised import priced_pieces
from relnorm_optimize.algorithms.structured.local_search import local_search, on_the_limit
from relnorm_optimize.algorithms.structured.pieces import Pieces
from relnorm_optimize.backends.request import Request
from relnorm_optimize.certificate import Proof, relative_gap
from relnorm_optimize.control import Control
from relnorm_optimize.outcome import ProofMethod

DEFAULT_SECONDS = 60.0
"""The time limit where the user gives none: this search can take very long to close."""
CROSS_CHECK_SECONDS = 10.0
"""For a solver that is run only because it was asked for by name."""
CURVES_MAX = 1_000
_IDLE_BEFORE_LIMITS = 2
_CURVES_BISECTED = 12
BOXES = {"with curves": 3_000, "without": 200_000}
"""The boxes that the presolve may open."""
_OPTIONS = {
    "highs": {
        "mip_heuristic_run_rins": False,
        "mip_heuristic_run_rens": False,
        "mip_heuristic_run_root_reduced_cost": False,
    }
}


def search(space: Space, goal: Goal, control: Control, blocked: bool = False) -> tuple[Point, Proof]:
    """The best design, or the nearest where the goal is out of reach."""
    solver = backends.solver_name(control)
    if len(np.unique(space.options.item[list(space.curves)])) > CURVES_MAX:
        raise CaseError(f"a case of this shape may have {CURVES_MAX:,} cost curves at most: split it")
    if control.time_limit is None:
        control.time_limit = DEFAULT_SECONDS
    method = ProofMethod.FLOOR
    if not blocked:
        found = Outer(space, goal, control).run()
        method = ProofMethod.OUTER if control.solver_calls else ProofMethod.PLANES
        found.show_to_named_solver()
        if found.best is not None:
            return found.best, Proof(found.bound, solver, method)
        if found.bound < math.inf:
            raise control.no_design()
    for nearest in fallbacks(goal):
        if (found := Outer(space, nearest, control).run()).best is not None:
            found.show_to_named_solver()
            if not blocked and not goal.broken_by(space.totals(space.figures(found.best), goal)):
                return found.best, Proof(0.0, solver, ProofMethod.OUTER)  # the solver was wrong to find no design
            notes = [Note("nearest_unproved")] if relative_gap(found.value, found.bound) > control.gap else []
            return found.best, Proof(math.inf, solver, method, reachable=False, notes=notes)
    raise control.no_design()


class Outer:
    def __init__(self, space: Space, goal: Goal, control: Control) -> None:
        self.space, self.goal, self.control = space, goal, control
        self.best: Point | None = None
        self.value, self.bound = math.inf, 0.0
        self.planes: list[Plane] = []
        self.boxes = BOXES["with curves" if space.curves else "without"]
        self.priced_gap = math.inf
        self.visited: list[Point] = []
        self.pieces = Pieces(space, goal)

    def run(self) -> "Outer":
        options = self.space.options  # a curve's own entry is its cheapest point
        least = {name: 0.0 if name in FAILURES else options.least(options[name]).sum() for name in self.goal.limits}
        if self.goal.broken_by(least):
            self.bound = math.inf
            return self
        self._start()
        # Without curves each round rules out one design, and the search ends with the exact optimum.
        gap = self.control.gap if self.space.curves or self.control.gap > 1e-5 else min(self.control.gap, 1e-7)
        idle, late = 0, 0
        while relative_gap(self.value, self.bound) > gap and idle < 12:
            late += self.control.stopped
            if late > (0 if self.best else 5):
                break
            before = (self.value, self.bound)
            if (point := self._relax(gap)) is None:
                break
            self._visit(point)
            progress = self.value < before[0] * (1 - gap / 100) or self.bound > before[1] * (1 + gap / 100)
            idle = 0 if progress or not self.space.curves else idle + 1
            if idle and idle % _IDLE_BEFORE_LIMITS == 0:
                self._use_up_limits(point, gap)
        return self

    def show_to_named_solver(self) -> None:
        """Where prices and boxes left nothing to decide, run the solver on the pieces that they ruled out."""
        if self.control.owes_a_run and self.best and (pieces := self.pieces.table(self.value)):
            model = outer_model(self.space, pieces, self.planes, self.goal, self.value or 1.0)
            gap, seconds = self.control.gap / 4, min(self.control.remaining, CROSS_CHECK_SECONDS)
            if backends.run(model, Request(gap * ROW_SCALE, gap, seconds, _OPTIONS), self.control).found:
                self._offer(_point_in(model, pieces))

    def _use_up_limits(self, point: Point, gap: float) -> None:
        """Where the last digits of a limit decide, a local search stops short of it. Bisection does not."""
        allowed = {name: greatest_total(limit) for name, limit in self.goal.limits.items()}
        for limits in (self.goal.limits, allowed) if self.goal.limits else ():
            for start in (self.best, point):
                if start and len(self.space.on_curves(start)) <= _CURVES_BISECTED:
                    for moved in on_the_limit(self.space, start, limits):
                        self._offer(moved)
            if relative_gap(self.value, self.bound) <= gap:
                return

    def _start(self) -> None:
        """Try the most frugal options and the safest ones."""
        options, curves = self.space.options, self.space.curves
        resources = [options[name] for name in self.goal.columns if name not in FAILURES]
        use = sum((values / (values.max() or 1.0) for values in resources), np.zeros(len(options)))
        for picks in (options.best(use, options["failure"]), options.best(options["failure"], use)):
            spans = [curves[pick].span if pick in curves else (0.0, 0.0) for pick in picks.tolist()]
            low, high = np.array(spans).T
            self._offer(Point(picks, low))
            self._offer(Point(picks, high))
            self._visit(Point(picks, np.maximum(high - 1, (low + high) / 2)))

    def _offer(self, point: Point) -> float | None:
        """Keep a design if it is the best yet. Returns its value, or None if it breaks a limit."""
        totals = self.space.totals(self.space.figures(point), self.goal)
        if self.goal.broken_by(totals):
            return None
        if (value := totals[self.goal.minimise]) < self.value:
            self.best, self.value = point, value
        return value

    def _add_planes(self, point: Point) -> None:
        figures = self.space.figures(point)
        for name in FAILURES.keys() & self.goal.columns if self.space.structure.blocks else ():
            failure = figures[FAILURES[name]]
            self.planes.append(Plane(name, failure, *self.space.structure.tangent(failure)))

    def _visit(self, point: Point) -> None:
        """Check a design, and make the relaxation exact around it and around its local optimum."""
        if any(
            np.array_equal(point.picks, seen.picks) and np.array_equal(point.places, seen.places)
            for seen in self.visited
        ):
            return
        self.visited.append(point)
        self._offer(point)
        self._add_planes(point)
        if not self.space.on_curves(point):
            return
        self.pieces.quarter(point)
        for better in local_search(self.space, point, self.goal, self.control):
            if (value := self._offer(better)) is not None:
                self._add_planes(better)
                if value <= self.value * (1 + 1e-3):
                    self.pieces.surround(better, self.control.gap)
                break

    def _priced(self, gap: float) -> Options | None:
        """The pieces that prices do not rule out. Where the problem is convex, refining the cheapest rules out all."""
        while (pieces := self.pieces.table(self.value)) is not None and self.best is not None:
            bound, reduced = priced_pieces(self.space, pieces, self.goal, self.best)
            cutoff, before = self.value * (1 - gap / 2), self.priced_gap
            self.bound, self.priced_gap = max(self.bound, min(bound, cutoff)), relative_gap(self.value, bound)
            if bound >= cutoff:
                return None
            if not self.space.curves or self.priced_gap > 0.95 * before or self.control.stopped:
                return pieces.take(reduced <= cutoff - bound)
            cheapest = pieces.take(pieces.best(reduced))
            self.pieces.quarter(Point(cheapest["option"].astype(np.int64), (cheapest["low"] + cheapest["high"]) / 2))
        return pieces

    def _after_branch_and_bound(self, pieces: Options | None, gap: float) -> Options | None:
        """Less the pieces that branch and bound rules out. Without curves it also finds the designs."""
        structure = self.space.structure
        if pieces is None or not structure.blocks or structure.count > ITEMS_MAX or "risk" not in self.goal.columns:
            return pieces

        def offer(picks: np.ndarray) -> float:
            self._offer(Point(picks, np.zeros(len(picks))))
            return self.value * (1 - gap / 2)

        search = BranchAndBound(
            structure, pieces, self.goal, self.value * (1 - gap / 2), None if self.space.curves else offer
        )
        pieces = pieces.take(search.run(self.boxes, self.control))
        self.boxes = min(self.boxes, BOXES["with curves"])
        return pieces if len(pieces.start) == structure.count else None

    def _relax(self, gap: float) -> Point | None:
        """Solve the relaxation, raise the bound, and return its design."""
        if (pieces := self._after_branch_and_bound(self._priced(gap), gap)) is None:
            self.bound = self.value * (1 - gap / 2)
            return None
        guess = max(pieces.least(lowest(pieces, self.goal.minimise)).sum(), self.bound) or 1.0
        scale = min(self.value, 1e3 * guess) if self.best else guess
        model = outer_model(self.space, pieces, self.planes, self.goal, scale)
        for picks in (point.picks for point in self.visited if not self.space.on_curves(point)):
            taken = np.flatnonzero(np.isin(pieces["option"], picks)).tolist()
            if len(taken) == len(picks):
                model.goal.rows.add(pyo.dot([1.0] * len(taken), [model.pick[o] for o in taken]) <= len(taken) - 1)
        cutoff = self.value * (1 - gap / 2)
        if cutoff <= scale:
            model.goal.rows.add(model.goal.objective.expr <= ROW_SCALE * cutoff / scale)
        # While the gap is wide, a rough solution of the relaxation tightens it as well as an exact one.
        rough = max(gap / 4, min(relative_gap(self.value, self.bound), 0.1) / 10)
        seconds = self.control.remaining if self.best else max(self.control.remaining, GRACE)
        run = backends.run(model, Request(rough * ROW_SCALE, gap / 4, seconds, _OPTIONS), self.control)
        self.bound = max(self.bound, min((run.bound - 1e-6) * scale / ROW_SCALE, cutoff))
        return _point_in(model, pieces) if run.found else None


def _point_in(model: pyo.ConcreteModel, pieces: Options) -> Point:
    chosen = pieces.best(-np.array([pick.value or 0.0 for pick in model.pick.values()]))
    along = np.array([(model.along[o].value or 0.0) if o in model.along else 0.0 for o in chosen.tolist()])
    low, high = pieces["low"][chosen], pieces["high"][chosen]
    return Point(pieces["option"][chosen].astype(np.int64), low + (high - low) * np.clip(along, 0, 1))
