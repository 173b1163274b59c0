"""Proves a design for any structure by outer approximation, on the model of `relnorm_formulations.models.outer`.

The search starts from a good design. Each round then solves the relaxation, which raises the bound. The relaxation's
design is checked and improved, and the relaxation is made exact around both: by new tangent planes, shorter pieces, or
cuts. Before a solver is run, prices and a branch and bound rule out what they can.
"""

import math
import time
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from relnorm_formulations.arrays import Ints
from relnorm_formulations.clock import OutOfTime, watching
from relnorm_formulations.limits import without_allowance
from relnorm_formulations.models.lines import lowest
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.models.outer import OuterModel, Plane, Relaxation
from relnorm_formulations.models.scaled_choice import ROW_SCALE
from relnorm_formulations.models.space import Point, Space
from relnorm_formulations.reliability.named_risks import FAILURES, RISKS
from relnorm_formulations.structure.terms import has_room_for_terms
from relnorm_optimize import backends
from relnorm_optimize.algorithms.decide import best_of
from relnorm_optimize.algorithms.incumbent import grain_of, up_to_grain
from relnorm_optimize.algorithms.structured.branch_and_bound import ITEMS_MAX, BranchAndBound
from relnorm_optimize.algorithms.structured.by_parts import bound_by_parts, with_modules_merged
from relnorm_optimize.algorithms.structured.candidates import Candidates
from relnorm_optimize.algorithms.structured.cut_pool import CutPool
from relnorm_optimize.algorithms.structured.linearised import best_priced, planes_at
from relnorm_optimize.algorithms.structured.pieces import Pieces
from relnorm_optimize.algorithms.structured.starts import good_designs
from relnorm_optimize.backends.request import BOUND_TOLERANCE, Request, Run
from relnorm_optimize.certificate import relative_gap
from relnorm_optimize.control import DEFAULT_GAP, Control

CROSS_CHECK_SECONDS = 10.0
"""For a solver that is run only because it was asked for by name, and for tightening a model to export."""
_GAP_WITHOUT_CURVES = 1e-7
"""Each round then rules out one design, and the search can end with the exact optimum."""
_OF_A_GRAIN = 0.99
"""Where all totals are multiples of a grain, a better design is better by at least this share of one."""
_IDLE_ROUNDS_MAX = 12
"""A round is idle if it moves neither the best design nor the bound by a hundredth of the gap."""
_ROUNDS_BEFORE_LIMITS = 3
_LATE_ROUNDS_MAX = 5
"""So many rounds may follow the time limit while there is no design at all."""
_BOXES_WITH_CURVES, _BOXES_WITHOUT = 3_000, 200_000
"""The boxes that the branch and bound may open."""
_NEAR_THE_BEST = 1e-3
"""A local optimum within this share of the best design gets short pieces around it too."""
_NEAR_THE_BOUND = 0.9
"""A design that is sought to end the search lies this share of the gap above the bound."""
_PRICINGS_COMPARED, _PRICES_STALL = 3, 0.9
"""Pieces are refined by prices alone while so many rounds of that leave less than this share of the gap."""
_ROUNDS_COMPARED, _CUTS_STALL = 3, 0.05
"""Cuts are added while so many rounds of them close this share of the gap."""
_SCALE_MAX = 1e3
"""The objective is scaled by the best design's, but by no more than this multiple of the bound."""
_ROUGHEST_GAP = 0.01
_RECHECK_SECONDS = 1.0
"""The second run on a model may take this much longer than the first."""
_HIGHS_OPTIONS: Mapping[str, float | bool | str] = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 2,
}


class OuterSearch:
    def __init__(self, space: Space, goal: Goal, control: Control) -> None:
        self.space, self.goal, self.control = space, goal, control
        self.designs = Candidates(space, goal, control)
        self.bound, self.is_by_parts = 0.0, False
        self.gap = control.gap if space.curves or control.gap > DEFAULT_GAP else min(control.gap, _GAP_WITHOUT_CURVES)
        self.grain = 0.0 if space.curves or goal.minimise in FAILURES else grain_of(space.options[goal.minimise])
        self.planes: list[Plane] = []
        self.priced_planes: list[Plane] = []
        self.pool: CutPool | None = None
        self.visited: list[Point] = []
        self.out_of_reach: list[Ints] = []
        """Sets of options that break a limit by less than a solver can tell, wherever their curve is placed."""
        self.boxes = _BOXES_WITH_CURVES if space.curves else _BOXES_WITHOUT
        self.gaps_by_prices = [math.inf] * _PRICINGS_COMPARED

    @cached_property
    def pieces(self) -> Pieces:
        return Pieces(self.space, self.goal)

    @property
    def _may_leave_a_sliver(self) -> bool:
        """A budget may be only just enough for the limit on a named risk."""
        return bool(self.space.curves and "cost" in self.goal.limits and self.goal.named_limits)

    def run(self, may_merge: bool = False) -> "OuterSearch":
        """A search that merges modules refines the relaxation of the merged system, and not that of this one."""
        options, designs = self.space.options, self.designs  # a curve's own entry is its cheapest point
        least = {name: 0.0 if name in RISKS else options.least_total(name) for name in self.goal.columns}
        if self.goal.broken_by(least):
            self.bound = math.inf
            return self
        self.bound = least[self.goal.minimise]
        if (bound := bound_by_parts(self.space, self.goal, designs, self.control)) is not None:
            self.bound = max(self.bound, up_to_grain(bound, self.grain))
            if bound == math.inf or relative_gap(designs.value, self.bound) <= self.gap:
                self.is_by_parts = True
                return self
        if may_merge and self.space.structure.count > ITEMS_MAX and self._search_merged():
            return self
        self._start()
        rounds, idle_rounds, late_rounds = 0, 0, 0
        while relative_gap(designs.value, self.bound) > self.gap and idle_rounds < _IDLE_ROUNDS_MAX:
            if self.control.stopped:
                late_rounds += 1
                if designs.best is not None or late_rounds > _LATE_ROUNDS_MAX:
                    break
            value_before, bound_before, step = designs.value, self.bound, self.gap / 100
            if (point := self._relax_in_time()) is None:
                break
            self.visit(point)
            if self._may_leave_a_sliver:
                if designs.offer(point) is None and designs.is_out_of_reach(point):
                    self.out_of_reach.append(point.picks)
                designs.aim_at(self.bound * (1 + self.gap * _NEAR_THE_BOUND))
            has_moved = designs.value < value_before * (1 - step) or self.bound > bound_before * (1 + step)
            rounds, idle_rounds = rounds + 1, 0 if has_moved or not self.space.curves else idle_rounds + 1
            if rounds % _ROUNDS_BEFORE_LIMITS == 0 and (idle_rounds or designs.best is None):
                designs.use_up_limits(point)
        if designs.best and self._goal_of_bounds.broken_by(
            self.space.totals(self.space.figures(designs.best), self.goal)
        ):
            self.bound = min(self.bound, designs.value)  # it uses an allowance that the bound does not cover
        return self

    def _search_merged(self) -> bool:
        """Searches the system whose items are this one's modules. Returns whether that leaves nothing to do."""
        if (merged := with_modules_merged(self.space, self.goal, self.control)) is None:
            return False
        if merged.space.is_choice:
            choice = best_of([merged.space.options], self.goal, self.control)
            picks, bound = choice.picks, choice.bound
        elif self.control.if_in_time(lambda: merged.space.structure.diagram) is None:
            return False
        else:
            search = OuterSearch(merged.space, self.goal, self.control)
            search.boxes = _BOXES_WITH_CURVES  # a module's designs lie as close together as a curve's pieces
            best = search.run().designs.best
            picks, bound = best.picks if best else None, search.bound
        self.bound = max(self.bound, bound)
        if picks is not None and self.designs.offer(merged.point(picks)) is not None:
            self.bound = min(self.bound, self.designs.value)  # the two systems round differently
        elif bound < math.inf:
            return False
        self.is_by_parts = merged.space.is_choice
        return True

    def _start(self) -> None:
        designs = self.designs
        for point in good_designs(self.space, self.goal, self.control):
            designs.offer(point)
        if designs.best and not self.control.stopped:
            self.visit(designs.best)
        if not designs.best or self.space.structure.count <= ITEMS_MAX:
            for point in designs.extremes():
                self.visit(point)
        if not designs.best and self._may_leave_a_sliver:
            # The cheapest design that keeps the other limits is in the sliver.
            others = {name: limit for name, limit in self.goal.limits.items() if name != "cost"}
            if cheapest := OuterSearch(self.space, Goal("cost", others), self.control).run().designs.best:
                if designs.offer(cheapest) is None:
                    designs.use_up_limits(cheapest)
                self.visit(cheapest)

    def visit(self, point: Point) -> None:
        """Check a design, and make the relaxation exact around it and around its local optimum."""
        self.pieces.quarter(point)  # also for a design seen before: the end of a curve may be the end of a long piece
        if any(point.is_same_as(seen) for seen in self.visited):
            return
        self.visited.append(point)
        if self.designs.offer(point) is None:
            self.designs.mend(point)
        self.planes += planes_at(self.space, self.goal, point)
        if self.space.on_curves(point) and (found := self.designs.local_optimum(point)):
            better, value = found
            self.planes += planes_at(self.space, self.goal, better)
            if value <= self.designs.value * (1 + _NEAR_THE_BEST):
                self.pieces.surround(better, self.control.gap)

    def show_to_named_solver(self) -> None:
        """Where prices and boxes left nothing to decide, run the solver on the pieces that they ruled out."""
        if self.control.owes_a_run and self.designs.best:
            model, gap = OuterModel(self.whole_relaxation()), self.control.gap / 4
            if self.solve(model, gap, gap, min(self.control.remaining, CROSS_CHECK_SECONDS)).found:
                self.designs.offer(model.point())

    def whole_relaxation(self) -> Relaxation:
        if not self.visited:
            for point in self.designs.extremes():
                self.visit(point)
        pieces = self.pieces.table(self.designs.value) or self.pieces.whole_table()
        scale = self.designs.value if self.designs.best else self._least_objective(pieces)
        return self._relaxation(pieces, scale or 1.0, self.goal)

    def _relaxation(self, pieces: Options, scale: float, goal: Goal) -> Relaxation:
        cuts = self.pool.cuts if self.pool else ()
        return Relaxation(self.space, goal, pieces, [*self.planes, *self.priced_planes], scale, cuts)

    def solve(
        self, model: OuterModel, gap_of_scale: float, relative: float, seconds: float, again: bool = False
    ) -> Run:
        """Run the solver. The bound that is returned is in the objective's own units.

        HiGHS's presolve saves time, but at times loses the best designs among the short pieces of curves.
        """
        presolve = "on" if bool(self.space.curves) == again else "off"
        options = {"highs": {**_HIGHS_OPTIONS, "presolve": presolve}}
        run = backends.run(model.model, Request(gap_of_scale * ROW_SCALE, relative, seconds, options), self.control)
        return Run(run.found, (run.bound - BOUND_TOLERANCE) * model.relaxation.scale / ROW_SCALE)

    @property
    def _goal_of_bounds(self) -> Goal:
        """A limit's allowance is for rounding. A curve can turn it into a gain, which a bound need not cover."""
        if not self.space.curves or self.designs.best is None:
            return self.goal
        limits = dict(self.goal.limits)
        for name in limits.keys() & {*RISKS, "cost"}:
            limits[name] = without_allowance(limits[name])
        return Goal(self.goal.minimise, limits)

    @property
    def _cutoff(self) -> float:
        """Only a design under this is worth finding."""
        return min(self.designs.value * (1 - self.gap / 2), self.designs.value - _OF_A_GRAIN * self.grain)

    def _prove(self, bound: float) -> None:
        """Take a bound that holds for the designs under the cutoff."""
        self.bound = max(self.bound, min(up_to_grain(min(bound, self._cutoff), self.grain), self.designs.value))

    def _least_objective(self, pieces: Options) -> float:
        return float(pieces.least(lowest(pieces, self.goal.minimise)).sum())

    def _after_prices(self) -> Options | None:
        """The pieces that prices do not rule out. Where the problem is convex, refining the cheapest rules out all."""
        gaps = self.gaps_by_prices
        while (pieces := self.pieces.open_table(self.designs.value)) is not None and (best := self.designs.best):
            priced, self.priced_planes = best_priced(self.space, pieces, self._goal_of_bounds, best, self._cutoff)
            self._prove(priced.bound)
            if priced.bound >= self._cutoff:
                return None
            gaps.append(relative_gap(self.designs.value, priced.bound))
            self.pieces.keep_open(left := pieces.take(priced.reduced <= self._cutoff - priced.bound))
            self.pieces.quarter_each(pieces.take(np.unique([pieces.best(priced.reduced), *priced.mix])))
            if (
                not self.space.curves
                or gaps[-1] > _PRICES_STALL * gaps[-1 - _PRICINGS_COMPARED]
                or self.control.stopped
            ):
                return left
        return pieces

    def _after_branch_and_bound(self, pieces: Options | None) -> Options | None:
        """Less the pieces that branch and bound rules out. Without curves it also finds the designs."""
        structure = self.space.structure
        if pieces is None or not structure.blocks or structure.count > ITEMS_MAX or "risk" not in self.goal.columns:
            return pieces

        def offer(picks: Ints) -> float:
            self.designs.offer(Point(picks, np.zeros(len(picks))))
            return self._cutoff

        boxes = BranchAndBound(structure, pieces, self.goal, self._cutoff, None if self.space.curves else offer)
        pieces = pieces.take(boxes.run(self.boxes, self.control))
        self.boxes = min(self.boxes, _BOXES_WITH_CURVES)  # many boxes are tried only once
        return pieces if len(pieces.start) == structure.count else None

    def _cut_terms(self, pieces: Options, scale: float) -> None:
        """Solve the relaxation in fractions and add the cuts that it breaks, for as long as that raises the bound."""
        risk = self.designs.value if self.goal.minimise == "risk" else self.goal.limits.get("risk", 0.0)
        if self.pool or self.space.curves or not 0 < risk < math.inf or not has_room_for_terms(self.space.structure):
            return
        self.pool = pool = CutPool(self.space, min(risk, 1.0))
        pool.add_exact(self.space.options.best(-self.space.options["failure"]), {})
        if self.designs.best:
            pool.add_exact(self.designs.best.picks, {})
        bounds = [-math.inf] * _ROUNDS_COMPARED
        while not self.control.stopped and self.bound < self._cutoff:
            model = OuterModel(self._relaxation(pieces, scale, self.goal))
            model.allow_fractions()
            run = self.solve(model, 0.0, 0.0, self.control.remaining)
            if not run.found or run.bound >= self._cutoff:
                return  # the run with whole numbers will tell
            self._prove(run.bound)
            taken, terms = model.fractions()
            roundings = pool.roundings(taken)
            self.designs.mend(Point(roundings[len(bounds) % len(roundings)], np.zeros(self.space.structure.count)))
            has_stalled = run.bound - bounds[-_ROUNDS_COMPARED] < _CUTS_STALL * (scale - run.bound)
            bounds.append(run.bound)
            if has_stalled or self.control.stopped or not pool.add_broken(taken, terms):
                return

    def _relax_in_time(self) -> Point | None:
        """Once there is a design, the time limit may break off a round. What it had proved so far still holds."""
        try:
            with watching(lambda: self.control.stopped and self.designs.best is not None):
                return self._relax()
        except OutOfTime:
            return None

    def _relax(self) -> Point | None:
        """Solve the relaxation, raise the bound, and return its design."""
        designs, pieces = self.designs, self._after_branch_and_bound(self._after_prices())
        if pieces is None:
            self._prove(math.inf)
            return None
        guess = max(self._least_objective(pieces), self.bound) or 1.0
        scale = min(designs.value, _SCALE_MAX * guess) if designs.best else guess
        self._cut_terms(pieces, scale)
        if self.bound >= self._cutoff or (self.control.stopped and designs.best):
            return None
        model = OuterModel(self._relaxation(pieces, scale, self._goal_of_bounds))
        for point in self.visited:
            if not self.space.on_curves(point):
                model.rule_out(point.picks)
        for picks in self.out_of_reach:
            model.rule_out(picks)
        if self._cutoff <= scale:
            model.add_cutoff(self._cutoff)
        run = self._solve_and_recheck(model)
        self._prove(run.bound)
        if not run.found:
            return None
        point = model.point()
        if self.pool:
            self.pool.add_exact(point.picks, model.fractions()[1])
        return point

    def _solve_and_recheck(self, model: OuterModel) -> Run:
        """A run that would end the search is made again with other settings, and counts unless that one refutes it."""
        has_design, started = self.designs.best is not None, time.monotonic()
        # While the gap is wide, a rough solution of the relaxation tightens it as well as an exact one.
        rough = max(self.gap / 4, min(relative_gap(self.designs.value, self.bound) / 10, _ROUGHEST_GAP))
        run = self.solve(model, rough, self.gap / 4, self.control.seconds_for_a_run(has_design))
        if run.bound < self._cutoff or self.control.solver not in (None, "highs"):
            return run
        seconds = min(self.control.seconds_for_a_run(has_design), time.monotonic() - started + _RECHECK_SECONDS)
        again = self.solve(model, rough, self.gap / 4, seconds, again=True)
        return again if again.found else run
