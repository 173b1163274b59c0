"""Series allocation on convex curves. The dual gives a design and a bound; a Pyomo back-end closes on them."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from relnorm_formulations.allocation.series import Series
from relnorm_formulations.arrays import Floats, last_good
from relnorm_formulations.errors import CaseError
from relnorm_formulations.models.options import Goal
from relnorm_formulations.reliability.probability import complement
from relnorm_optimize import backends
from relnorm_optimize.algorithms.decide import NO_DESIGN_AT_ALL
from relnorm_optimize.backends.request import Request
from relnorm_optimize.certificate import Proof, relative_gap
from relnorm_optimize.control import Control
from relnorm_optimize.outcome import ProofMethod

if TYPE_CHECKING:
    from relnorm_optimize.algorithms.own_constraints import OwnConstraints

LARGE = 500
"""Above this many subsystems the default is the dual alone."""
SCIP_SECONDS = 10.0
_OPTIONS = {
    "highs": {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10, "small_matrix_value": 1e-12}
}


@dataclass
class Solution:
    reliability: Floats
    proof: Proof
    price: float | None = None
    """The cost of one more unit of risk removed."""
    solver_objective: float | None = None


class Dual:
    """At a price of risk, each subsystem minimises cost + price × risk on its own."""

    def __init__(self, series: Series) -> None:
        self.series, moving = series, series.moving
        self.curves, self.exposed = series.curves[moving], series.exposed[moving]
        self.pole = self.curves.pole
        self.low, self.high = np.log(series.best[moving] - self.pole), np.log(series.worst[moving] - self.pole)
        self.dearest, self.cheapest = self._log_price(self.low)[0], self._log_price(self.high)[0]
        self.at = self.high.copy()

    def _log_price(self, at: Floats) -> tuple[Floats, Floats]:
        """ln(−dC/d risk) at a logarithmic distance from the pole, and its derivative."""
        distance = np.exp(at)
        value, bend = self.curves.log_slope(distance)
        on_time = 1 - self.exposed * (self.pole + distance)
        return value + np.log(on_time / self.exposed), bend - self.exposed * distance / on_time

    def respond(self, log_price: float) -> Floats:
        """Every subsystem's unreliability, by Newton's method from the last response."""
        at = np.where(log_price <= self.cheapest, self.high, np.where(log_price >= self.dearest, self.low, self.at))
        for _ in range(100):
            value, bend = self._log_price(at)
            last, at = at, np.clip(at + np.clip((log_price - value) / bend, -2, 2), self.low, self.high)
            if np.abs(at - last).max(initial=0.0) < 1e-8:
                break
        self.at, q, moving = at, self.series.worst.copy(), self.series.moving
        inner = np.where(at == self.low, self.series.best[moving], self.pole + np.exp(at))
        q[moving] = np.where(at == self.high, q[moving], inner)
        return q

    def bound(self, log_price: float, goal: Goal) -> float:
        """The Lagrange bound. A tangent covers whatever Newton's method left undone, so it holds regardless."""
        series, price, q = self.series, math.exp(log_price), self.respond(log_price)
        risk, moving = series.risk(q), series.moving
        slope = -np.expm1(np.minimum(self._log_price(self.at)[0] - log_price, 700))
        far = np.where(
            slope > 0, series.risk(series.best)[moving], np.minimum(series.risk(series.worst)[moving], 2 * risk.sum())
        )
        cost, spare = (
            math.fsum(series.cost(q).tolist()),
            math.fsum([*risk.tolist(), *(slope * (far - risk[moving])).tolist()]),
        )
        if goal.minimise == "cost":
            return cost + price * (spare - goal.limits["risk"])
        return spare + (cost - goal.limits["cost"]) / price

    def solve(self, goal: Goal) -> Solution:
        series, (name,) = self.series, goal.limits.keys() & {"cost", "risk"}
        proof = Proof(0.0, "dual", ProofMethod.DUAL)
        loose, safe = (series.worst, series.best) if name == "risk" else (series.best, series.worst)
        if keeps(series, goal, complement(loose)):
            proof.bound = total(series, goal.minimise, complement(loose))
            return Solution(complement(loose), proof, 0.0 if name == "risk" else None)
        if not keeps(series, goal, complement(safe)):
            proof.reachable = False
            return Solution(complement(series.ideal if name == "risk" else safe), proof)
        best, limit = complement(safe), goal.limits[name]

        def good(log_price: float) -> bool:
            nonlocal best
            reliability = 1 - self.respond(log_price)
            if found := getattr(series, name)(complement(reliability)).sum() <= limit:
                best = reliability
            return found

        ends = [self.dearest.max(), self.cheapest.min()]
        yes, no = ends if name == "risk" else ends[::-1]
        log_price = min(last_good(good, yes, no, tolerance=2e-13), 700.0)
        proof.bound = self.bound(log_price, goal)
        return Solution(best, proof, math.exp(log_price))


def total(series: Series, name: str, reliability: Floats) -> float:
    return math.fsum(getattr(series, name)(complement(reliability)).tolist())


def keeps(series: Series, goal: Goal, reliability: Floats) -> bool:
    limits = {name: limit for name, limit in goal.limits.items() if name in ("cost", "risk")}
    return not Goal(goal.minimise, limits).broken_by({name: total(series, name, reliability) for name in limits})


def solve_series(series: Series, goal: Goal, names: list[str], control: Control) -> Solution:
    large = control.solver is None and control.model is None and (len(names) > LARGE or control.brief)
    solver = "dual" if large else backends.solver_name(control, whole_numbers=False)
    solution = Dual(series).solve(goal)
    solution.proof.solver = solver
    if control.model is not None:
        if solver == "dual":
            raise CaseError('the solver "dual" cannot take added constraints: use "highs"')
        return _solve_extended(series, goal, control, solver, solution.proof.reachable)
    if control.owes_a_run and not solution.proof.reachable:
        backends.run(
            build_model(series, goal, names), Request(control.gap, control.gap, control.remaining, _OPTIONS), control
        )
    elif control.owes_a_run or (solver != "dual" and solution.price and not control.stopped):
        _close(series, goal, names, solution, control)
    return solution


def build_model(series: Series, goal: Goal, names: list[str]) -> Any:
    from relnorm_formulations.allocation.curve_model import ReferenceDesign, set_goal, tangent_model

    solution = Dual(series).solve(goal)
    scale = ReferenceDesign.at(series, complement(solution.reliability) if solution.price else series.worst)
    model = tangent_model(series, scale, names)
    model.scale = scale
    set_goal(model, series, scale, goal)
    return model


def _proposal(model: Any, series: Series, scale: Any) -> Floats:
    found = np.array([math.inf if var.value is None else var.value for var in model.scaled_q.values()])
    return np.clip(found * scale.q, series.best, series.worst)


def _close(series: Series, goal: Goal, names: list[str], solution: Solution, control: Control) -> None:
    """Solve the Pyomo model, and take its design where that passes the exact check and is the better."""
    from relnorm_formulations.allocation.curve_model import ReferenceDesign, nonlinear_model, set_goal, tangent_model
    from relnorm_formulations.models import algebra as pyo

    scale, written = ReferenceDesign.at(series, complement(solution.reliability)), control.solver == "scip"
    model = (nonlinear_model if written else tangent_model)(series, scale, names)
    unit, value = set_goal(model, series, scale, goal), total(series, goal.minimise, solution.reliability)
    # SCIP finds the optimum long before it can prove it, and the dual has already done that.
    options = _OPTIONS | {"scip": {"limits/primal": value * (1 + control.gap / 2) / unit}}
    seconds = min(control.remaining, SCIP_SECONDS if written and control.time_limit is None else math.inf)
    if backends.run(model, Request(control.gap * value / unit / 2, control.gap / 2, seconds, options), control).found:
        solution.proof.method = ProofMethod.NONLINEAR if written else ProofMethod.TANGENTS
        solution.solver_objective = pyo.value(model.goal.objective) * unit
        proposed = 1 - _proposal(model, series, scale)
        if keeps(series, goal, proposed) and total(series, goal.minimise, proposed) < value * (1 - 1e-10):
            solution.reliability = proposed


def _solve_extended(series: Series, goal: Goal, control: Control, solver: str, reachable: bool) -> Solution:
    """Kelley's cutting planes on a user's model; then, if the goal is out of reach, on the nearest goal."""
    from relnorm_optimize.algorithms.own_constraints import OwnConstraints

    own = OwnConstraints(control.model)
    nearest = Goal(next(name for name in goal.limits if name in ("cost", "risk")), {})
    for aim in (goal, nearest) if reachable else (nearest,):
        reliability, bound = _cut(own, series, aim, control)
        if reliability is not None:
            return Solution(reliability, Proof(bound, solver, ProofMethod.OWN_MODEL, reachable=aim is goal))
        if bound < math.inf:
            raise control.no_design()
    raise CaseError(NO_DESIGN_AT_ALL)


def _cut(own: "OwnConstraints", series: Series, goal: Goal, control: Control) -> tuple[Floats | None, float]:
    """Each round solves twice: at the limit for the bound, and just inside it for a design."""
    from relnorm_formulations.allocation.curve_model import add_tangents, set_goal

    model = own.model
    scale, best, value, bound = model.scale, None, math.inf, 0.0
    for _ in range(200):
        for margin in (0.0, 1e-8):
            unit = set_goal(model, series, scale, goal, margin)
            run = backends.run(model, Request(1e-9, 0.0, max(control.remaining, 1.0), _OPTIONS), control)
            bound = bound if margin else max(bound, run.bound * unit)
            if not run.found:
                return best, bound
            q = _proposal(model, series, scale)
            for name in ("cost", "risk"):
                true = np.minimum(getattr(series, name)(q) / getattr(scale, name), 1e100)
                model.component(f"scaled_{name}").set_values(dict(enumerate(true.tolist())), skip_validation=True)
            if keeps(series, goal, 1 - q) and total(series, goal.minimise, 1 - q) < value and own.allow_design(control):
                best, value = 1 - q, total(series, goal.minimise, 1 - q)
        if relative_gap(value, bound) <= control.gap / 10 or (control.stopped and best is not None):
            break
        for share in (1.0, 0.5, 0.1):  # a tangent at the solution itself may be too steep for a solver
            add_tangents(model, series, scale, scale.q + share * (q - scale.q))
    return best, bound
