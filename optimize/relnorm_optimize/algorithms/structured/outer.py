"""Proves a design for any structure by outer approximation, on the model of `relnorm_formulations.models.outer`.

Each round solves the relaxation, which raises the bound. Its design is checked, and improved by a local search. Then
the relaxation is made exact around both, by new tangent planes and shorter pieces. Before a solver is run, prices and
a branch and bound rule out what they can.
"""

import math
from collections import Counter

import numpy as np

from relnorm_formulations.arrays import Ints
from relnorm_formulations.errors import CaseError
from relnorm_formulations.limits import greatest_total
from relnorm_formulations.models.lines import lowest
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.models.outer import OuterModel, Plane, Relaxation
from relnorm_formulations.models.scaled_choice import ROW_SCALE
from relnorm_formulations.models.space import FAILURES, Point, Space
from relnorm_formulations.notes import Note
from relnorm_optimize import backends
from relnorm_optimize.algorithms.decide import fallbacks
from relnorm_optimize.algorithms.structured.branch_and_bound import ITEMS_MAX, BranchAndBound
from relnorm_optimize.algorithms.structured.linearised import priced_pieces
from relnorm_optimize.algorithms.structured.local_search import local_search, on_the_limit
from relnorm_optimize.algorithms.structured.pieces import Pieces
from relnorm_optimize.backends.request import BOUND_TOLERANCE, Request, Run
from relnorm_optimize.certificate import Proof, relative_gap
from relnorm_optimize.control import DEFAULT_GAP, Control
from relnorm_optimize.outcome import ProofMethod

DEFAULT_SECONDS = 60.0
"""The time limit where the user gives none: this search can take very long to close."""
CROSS_CHECK_SECONDS = 10.0
"""For a solver that is run only because it was asked for by name, and for tightening a model to export."""
CURVES_MAX = 1_000
_GAP_WITHOUT_CURVES = 1e-7
"""Each round then rules out one design, and the search can end with the exact optimum."""
_IDLE_ROUNDS_MAX = 12
"""A round is idle if it moves neither the best design nor the bound by a hundredth of the gap."""
_IDLE_BEFORE_LIMITS = 2
_LATE_ROUNDS_MAX = 5
"""So many rounds may follow the time limit while there is no design at all."""
_EXPORT_ROUNDS_MAX = 50
_CURVES_BISECTED = 12
_BOXES_WITH_CURVES, _BOXES_WITHOUT = 3_000, 200_000
"""The boxes that the branch and bound may open."""
_NEAR_THE_BEST = 1e-3
"""A local optimum within this share of the best design gets short pieces around it too."""
_PRICES_STALL = 0.95
"""Pieces are refined by prices alone while each step leaves less than this share of the gap."""
_SCALE_MAX = 1e3
"""The objective is scaled by the best design's, but by no more than this multiple of the bound."""
_ROUGHEST_GAP = 0.01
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
    _check_size(space)
    if control.time_limit is None:
        control.time_limit = DEFAULT_SECONDS
    method = ProofMethod.FLOOR
    if not blocked:
        found = OuterSearch(space, goal, control).run()
        method = ProofMethod.OUTER if control.solver_calls else ProofMethod.PLANES
        found.show_to_named_solver()
        if found.best is not None:
            return found.best, Proof(found.bound, solver, method)
        if found.bound < math.inf:
            raise control.no_design()
    for nearest in fallbacks(goal):
        found = OuterSearch(space, nearest, control).run()
        if found.best is None:
            continue
        found.show_to_named_solver()
        if not blocked and not goal.broken_by(space.totals(space.figures(found.best), goal)):
            return found.best, Proof(0.0, solver, ProofMethod.OUTER)  # the solver was wrong to find no design
        proof = Proof(math.inf, solver, method, reachable=False)
        if relative_gap(found.value, found.bound) > control.gap:
            proof.notes.append(Note("nearest_unproved"))
        return found.best, proof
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
        if not run.found or found.control.stopped or relative_gap(found.value, run.bound) <= DEFAULT_GAP:
            break
        found.visit(model.point())
    return found.whole_relaxation()


def _check_size(space: Space) -> None:
    if len(np.unique(space.options.item[list(space.curves)])) > CURVES_MAX:
        raise CaseError(f"a case of this shape may have {CURVES_MAX:,} cost curves at most: split it")


class OuterSearch:
    def __init__(self, space: Space, goal: Goal, control: Control) -> None:
        self.space, self.goal, self.control = space, goal, control
        self.best: Point | None = None
        self.value, self.bound = math.inf, 0.0
        self.planes: list[Plane] = []
        self.pieces = Pieces(space, goal)
        self.visited: list[Point] = []
        self.fruitless_visits = Counter[bytes]()
        self.boxes = _BOXES_WITH_CURVES if space.curves else _BOXES_WITHOUT
        self.gap_by_prices = math.inf

    def run(self) -> "OuterSearch":
        options = self.space.options  # a curve's own entry is its cheapest point
        least = {name: 0.0 if name in FAILURES else options.least_total(name) for name in self.goal.limits}
        if self.goal.broken_by(least):
            self.bound = math.inf
            return self
        self._start()
        if self.best is None and self.space.curves and {"cost", "critical_risk"} <= self.goal.limits.keys():
            self._start_from_the_cheapest()
        gap = self.control.gap
        if not self.space.curves and gap <= DEFAULT_GAP:
            gap = min(gap, _GAP_WITHOUT_CURVES)
        idle_rounds, late_rounds = 0, 0
        while relative_gap(self.value, self.bound) > gap and idle_rounds < _IDLE_ROUNDS_MAX:
            if self.control.stopped:
                late_rounds += 1
                if self.best is not None or late_rounds > _LATE_ROUNDS_MAX:
                    break
            value_before, bound_before = self.value, self.bound
            point = self._relax(gap)
            if point is None:
                break
            self.visit(point)
            has_moved = self.value < value_before * (1 - gap / 100) or self.bound > bound_before * (1 + gap / 100)
            idle_rounds = 0 if has_moved or not self.space.curves else idle_rounds + 1
            if idle_rounds and idle_rounds % _IDLE_BEFORE_LIMITS == 0:
                self._use_up_limits(point, gap)
        return self

    def show_to_named_solver(self) -> None:
        """Where prices and boxes left nothing to decide, run the solver on the pieces that they ruled out."""
        if self.control.owes_a_run and self.best:
            model, gap = OuterModel(self.whole_relaxation()), self.control.gap / 4
            if self.solve(model, gap, gap, min(self.control.remaining, CROSS_CHECK_SECONDS)).found:
                self._offer(model.point())

    def whole_relaxation(self) -> Relaxation:
        if not self.visited:
            self._start()
        pieces = self.pieces.table(self.value) or self.pieces.whole_table()
        scale = self.value if self.best else self._least_objective(pieces)
        return Relaxation(self.space, self.goal, pieces, self.planes, scale or 1.0)

    def solve(self, model: OuterModel, gap_of_scale: float, relative: float, seconds: float) -> Run:
        """Run the solver. The bound that is returned is in the objective's own units."""
        run = backends.run(model.model, Request(gap_of_scale * ROW_SCALE, relative, seconds, _OPTIONS), self.control)
        return Run(run.found, (run.bound - BOUND_TOLERANCE) * model.relaxation.scale / ROW_SCALE)

    def visit(self, point: Point) -> None:
        """Check a design, and make the relaxation exact around it and around its local optimum."""
        self.pieces.quarter(point)  # also for a design seen before: the end of a curve may be the end of a long piece
        if any(point.is_same_as(seen) for seen in self.visited):
            return
        self.visited.append(point)
        self._offer(point)
        self._add_planes(point)
        if self.space.on_curves(point):
            self._improve(point)

    def _improve(self, point: Point) -> None:
        """A local search. It is slow, so while it brings nothing for these options it is run ever more rarely."""
        options, value_before = point.picks.tobytes(), self.value
        self.fruitless_visits[options] += 1
        if self.fruitless_visits[options].bit_count() > 1:  # on the visits 1, 2, 4, 8, …
            return
        for better in local_search(self.space, point, self.goal, self.control):
            if (value := self._offer(better)) is not None:
                self._add_planes(better)
                if value <= self.value * (1 + _NEAR_THE_BEST):
                    self.pieces.surround(better, self.control.gap)
                break
        if self.value < value_before * (1 - self.control.gap / 10):
            self.fruitless_visits[options] = 0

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
            self.visit(Point(picks, np.maximum(high - 1, (low + high) / 2)))

    def _start_from_the_cheapest(self) -> None:
        """A budget and a critical target may leave only a sliver of designs, and the cheapest one is in it."""
        others = {name: limit for name, limit in self.goal.limits.items() if name != "cost"}
        cheapest = OuterSearch(self.space, Goal("cost", others), self.control).run()
        if cheapest.best is not None:
            self._offer(cheapest.best)
            if self.best is None:
                self._use_up_limits(cheapest.best, self.control.gap)
            self.visit(cheapest.best)

    def _offer(self, point: Point) -> float | None:
        """Keep a design if it is the best yet. Returns its value, or None if it breaks a limit."""
        totals = self.space.totals(self.space.figures(point), self.goal)
        if self.goal.broken_by(totals):
            return None
        if (value := totals[self.goal.minimise]) < self.value:
            self.best, self.value = point, value
        return value

    def _add_planes(self, point: Point) -> None:
        if not self.space.structure.blocks:
            return
        figures = self.space.figures(point)
        for name in FAILURES.keys() & self.goal.columns:
            failure = figures[FAILURES[name]]
            self.planes.append(Plane(name, failure, *self.space.structure.tangent(failure)))

    def _use_up_limits(self, point: Point, gap: float) -> None:
        """Where the last digits of a limit decide, a local search stops short of it. Bisection does not."""
        if not self.goal.limits:
            return
        allowed = {name: greatest_total(limit) for name, limit in self.goal.limits.items()}
        for limits in (self.goal.limits, allowed):
            for start in (self.best, point):
                if start and len(self.space.on_curves(start)) <= _CURVES_BISECTED:
                    for moved in on_the_limit(self.space, start, limits):
                        self._offer(moved)
            if relative_gap(self.value, self.bound) <= gap:
                return

    def _cutoff(self, gap: float) -> float:
        """Only a design under this is worth finding."""
        return self.value * (1 - gap / 2)

    def _least_objective(self, pieces: Options) -> float:
        return float(pieces.least(lowest(pieces, self.goal.minimise)).sum())

    def _after_prices(self, gap: float) -> Options | None:
        """The pieces that prices do not rule out. Where the problem is convex, refining the cheapest rules out all."""
        while (pieces := self.pieces.table(self.value)) is not None and self.best is not None:
            bound, reduced = priced_pieces(self.space, pieces, self.goal, self.best)
            cutoff, gap_before = self._cutoff(gap), self.gap_by_prices
            self.bound = max(self.bound, min(bound, cutoff))
            self.gap_by_prices = relative_gap(self.value, bound)
            if bound >= cutoff:
                return None
            if not self.space.curves or self.gap_by_prices > _PRICES_STALL * gap_before or self.control.stopped:
                return pieces.take(reduced <= cutoff - bound)
            cheapest = pieces.take(pieces.best(reduced))
            self.pieces.quarter(Point(cheapest["option"].astype(np.int64), (cheapest["low"] + cheapest["high"]) / 2))
        return pieces

    def _after_branch_and_bound(self, pieces: Options | None, gap: float) -> Options | None:
        """Less the pieces that branch and bound rules out. Without curves it also finds the designs."""
        structure = self.space.structure
        if pieces is None or not structure.blocks or structure.count > ITEMS_MAX or "risk" not in self.goal.columns:
            return pieces

        def offer(picks: Ints) -> float:
            self._offer(Point(picks, np.zeros(len(picks))))
            return self._cutoff(gap)

        boxes = BranchAndBound(structure, pieces, self.goal, self._cutoff(gap), None if self.space.curves else offer)
        pieces = pieces.take(boxes.run(self.boxes, self.control))
        self.boxes = min(self.boxes, _BOXES_WITH_CURVES)  # many boxes are tried only once
        return pieces if len(pieces.start) == structure.count else None

    def _relax(self, gap: float) -> Point | None:
        """Solve the relaxation, raise the bound, and return its design."""
        pieces = self._after_branch_and_bound(self._after_prices(gap), gap)
        cutoff = self._cutoff(gap)
        if pieces is None:
            self.bound = cutoff
            return None
        guess = max(self._least_objective(pieces), self.bound) or 1.0
        scale = min(self.value, _SCALE_MAX * guess) if self.best else guess
        model = OuterModel(Relaxation(self.space, self.goal, pieces, self.planes, scale))
        for point in self.visited:
            if not self.space.on_curves(point):
                model.rule_out(point.picks)
        if cutoff <= scale:
            model.add_cutoff(cutoff)
        # While the gap is wide, a rough solution of the relaxation tightens it as well as an exact one.
        rough = max(gap / 4, min(relative_gap(self.value, self.bound) / 10, _ROUGHEST_GAP))
        run = self.solve(model, rough, gap / 4, self.control.seconds_for_a_run(has_design=self.best is not None))
        self.bound = max(self.bound, min(run.bound, cutoff))
        return model.point() if run.found else None
