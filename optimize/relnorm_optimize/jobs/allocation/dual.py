"""Solves the model of `relnorm_formulations.allocation.curve_model` by its dual.

At a price λ of risk, each subsystem on its own minimises cost + λ · risk, where −dC/d(risk) = λ. The price at which
the risks add up to the limit gives the optimum, as every curve is convex. Any price gives a bound:

    Σ_i min (C_i + λ · risk_i) − λ · allowed risk  ≤  the least cost
"""

import math
from dataclasses import dataclass

import numpy as np

from relnorm_formulations.allocation.series import Series
from relnorm_formulations.arrays import Floats
from relnorm_formulations.models.options import Goal
from relnorm_formulations.reliability.probability import complement
from relnorm_formulations.roots import last_within
from relnorm_optimize.certificate import Proof
from relnorm_optimize.outcome import ProofMethod

_NEWTON_STEPS, _NEWTON_STEP_MAX = 100, 2.0
"""Steps are in the logarithm of the distance from a curve's pole."""
_ON_THE_LIMIT = 1e-13
_JOINT_STEPS, _SECOND_GUESS = 12, 0.1
_LOG_MAX = 700.0
"""e to a higher power overflows."""


@dataclass
class Solution:
    reliability: Floats
    proof: Proof
    price: float | None = None
    """The cost of one more unit of risk removed."""
    solver_objective: float | None = None


def figures(series: Series, name: str, reliability: Floats) -> Floats:
    """Each subsystem's "cost" or "risk"."""
    q = complement(reliability)
    return series.cost(q) if name == "cost" else series.risk(q)


def total(series: Series, name: str, reliability: Floats) -> float:
    return math.fsum(figures(series, name, reliability).tolist())


def limited_total(goal: Goal) -> str:
    """Of the cost and the risk, the one that is not minimised. No decision here changes a mass or a volume."""
    return "risk" if goal.minimise == "cost" else "cost"


def meets(series: Series, goal: Goal, reliability: Floats) -> bool:
    limits = {name: limit for name, limit in goal.limits.items() if name in ("cost", "risk")}
    return not Goal(goal.minimise, limits).broken_by({name: total(series, name, reliability) for name in limits})


class Dual:
    """A subsystem's place is the logarithm of the distance of its unreliability from the pole of its curve."""

    def __init__(self, series: Series, near: Floats | None = None) -> None:
        """The search starts from the unreliabilities `near`, or else from the present ones."""
        self.series, moving = series, series.moving
        self.curves, self.exposed = series.curves[moving], series.exposed[moving]
        self.pole = self.curves.pole
        self.best_place = np.log(series.best[moving] - self.pole)
        self.worst_place = np.log(series.worst[moving] - self.pole)
        self.highest_log_price = self._log_price(self.best_place)[0]
        self.lowest_log_price = self._log_price(self.worst_place)[0]
        start = series.worst if near is None else np.clip(near, series.best, series.worst)
        self.place = np.log(start[moving] - self.pole)

    def _log_price(self, place: Floats) -> tuple[Floats, Floats]:
        """ln(−dC/d risk) at each subsystem's place, and its derivative in the place."""
        distance = np.exp(place)
        log_slope, derivative = self.curves.log_slope(distance)
        on_time = 1 - self.exposed * (self.pole + distance)
        return log_slope + np.log(on_time / self.exposed), derivative - self.exposed * distance / on_time

    def _step(self, log_price: float, own_price: Floats, derivative: Floats) -> float:
        """One step of Newton's method towards the places at which each has this price. Returns the longest move."""
        step = ((log_price - own_price) / derivative).clip(-_NEWTON_STEP_MAX, _NEWTON_STEP_MAX)
        before, self.place = self.place, (self.place + step).clip(self.best_place, self.worst_place)
        return float(np.abs(self.place - before).max(initial=0.0))

    @property
    def _unreliability(self) -> Floats:
        q, moving, place = self.series.worst.copy(), self.series.moving, self.place
        improved = np.where(place == self.best_place, self.series.best[moving], self.pole + np.exp(place))
        q[moving] = np.where(place == self.worst_place, q[moving], improved)
        return q

    def respond(self, log_price: float, close: float = _ON_THE_LIMIT) -> Floats:
        """Every subsystem's best unreliability at a price, by Newton's method from the last response."""
        place = np.where(log_price >= self.highest_log_price, self.best_place, self.place)
        self.place = np.where(log_price <= self.lowest_log_price, self.worst_place, place)
        for _ in range(_NEWTON_STEPS):
            if self._step(log_price, *self._log_price(self.place)) < _last_move(close):
                break
        return self._unreliability

    def _likely_log_price(self, risk: float, close: float) -> float:
        """Newton's method on the price and the places together. It is quick, but need not end at the answer.

        Σ w_i·(ln λ − ln λ_i) = risk − Σ risk_i,   where w_i = d risk_i / d ln λ_i, and is 0 at an end of the curve
        """
        own_price, derivative = self._log_price(self.place)
        log_price = float(own_price.mean())
        for _ in range(_JOINT_STEPS):
            q, is_free = (
                self._unreliability,
                (self.lowest_log_price <= log_price) & (log_price < self.highest_log_price),
            )
            weights = is_free * self.series.risk_slope(q)[self.series.moving] * np.exp(self.place) / derivative
            if not weights.sum() < 0:
                break
            log_price = float((risk - self.series.risk(q).sum() + weights @ own_price) / weights.sum())
            if self._step(log_price, own_price, derivative) < _last_move(close):
                break
            own_price, derivative = self._log_price(self.place)
        return log_price

    def bound(self, log_price: float, goal: Goal) -> float:
        """The Lagrange bound. A tangent covers whatever Newton's method left undone, so it holds regardless."""
        series, moving, price = self.series, self.series.moving, math.exp(log_price)
        q = self.respond(log_price)
        risk = series.risk(q)
        # The slope of cost / price + risk in the risk. It is 0 at the exact response.
        slope = -np.expm1(np.minimum(self._log_price(self.place)[0] - log_price, _LOG_MAX))
        most_risk = np.minimum(series.risk(series.worst)[moving], 2 * risk.sum())
        far_end = np.where(slope > 0, series.risk(series.best)[moving], most_risk)
        least_risk = math.fsum([*risk.tolist(), *(slope * (far_end - risk[moving])).tolist()])
        cost = math.fsum(series.cost(q).tolist())
        if goal.minimise == "cost":
            return cost + price * (least_risk - goal.limits["risk"])
        return least_risk + (cost - goal.limits["cost"]) / price

    def solve(self, goal: Goal) -> Solution:
        solution = self.search(goal, _ON_THE_LIMIT)
        if solution.price:
            solution.proof.bound = self.bound(math.log(solution.price), goal)
        return solution

    def search(self, goal: Goal, close: float) -> Solution:
        """A design that leaves at most the share `close` of its limit unused. Where the limit binds it has no bound."""
        series, limited = self.series, limited_total(goal)
        proof = Proof(0.0, "dual", ProofMethod.DUAL)
        has_target = limited == "risk"
        # The design that would be best with no limit, and the one that uses the least of what is limited.
        unlimited, sparing = complement(series.worst), complement(series.best)
        if not has_target:
            unlimited, sparing = sparing, unlimited
        if meets(series, goal, unlimited):
            proof.bound = total(series, goal.minimise, unlimited)
            return Solution(unlimited, proof, 0.0 if has_target else None)
        if not meets(series, goal, sparing):
            proof.reachable = False
            return Solution(complement(series.ideal) if has_target else sparing, proof)
        best = sparing

        def excess(log_price: float) -> float:
            """The logarithm of the limited total over its limit. Each price that is tried lies nearer than the last."""
            nonlocal best
            reliability = 1 - self.respond(log_price, close)
            used, limit = figures(series, limited, reliability).sum(), goal.limits[limited]
            if used <= limit:
                best = reliability
            with np.errstate(divide="ignore", invalid="ignore"):
                return float(np.log1p((used - limit) / limit)) if used != limit else 0.0

        within, beyond = self.highest_log_price.max(), self.lowest_log_price.min()
        if not has_target:
            within, beyond = beyond, within
        guess = self._likely_log_price(goal.limits["risk"] * (1 - close / 2), close) if has_target else math.nan
        log_price = last_within(excess, float(within), float(beyond), close, (guess, guess + _SECOND_GUESS))
        return Solution(best, proof, math.exp(min(log_price, _LOG_MAX)))


def _last_move(close: float) -> float:
    """Each of Newton's steps doubles the digits, so after one this short a place is close enough."""
    return math.sqrt(close) / 10
