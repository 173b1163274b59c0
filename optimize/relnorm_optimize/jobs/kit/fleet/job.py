"""Chooses a fleet's spares and their places, and judges them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from relnorm_formulations.arrays import Ints
from relnorm_formulations.errors import refuse
from relnorm_formulations.kit.fleet import Fleet
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.models.options import Goal
from relnorm_optimize.algorithms.frontier import CurvePoint
from relnorm_optimize.algorithms.whole_model import on_whole_model
from relnorm_optimize.certificate import certify, judge
from relnorm_optimize.control import Control, SolverError
from relnorm_optimize.jobs.kit.fleet.assessment import add_present, assess, places_of
from relnorm_optimize.jobs.kit.fleet.search import FleetSearch
from relnorm_optimize.outcome import Outcome, Status

if TYPE_CHECKING:
    from relnorm_formulations.models.algebra import ConcreteModel


def solve(problem: KitProblem, control: Control) -> Outcome:
    """Solves the model of `relnorm_formulations.kit.fleet_model`."""
    if control.model is not None:
        raise refuse("model", "of a fleet takes no added constraints: use floors, caps, pins and limits")
    with control.preparing():
        fleet = Fleet(problem)
        search, goal = FleetSearch(fleet, control), fleet.goal
    decision = search.decide(goal)
    designs = search.designs_of(decision)
    if (whole := on_whole_model(decision, goal, control, problem)).options is not decision.options:
        from relnorm_formulations.kit.fleet_model import every_design

        designs = [every_design(each)[at] for each, at in zip(fleet.assemblies, whole.whole("design"), strict=True)]
    today = places_of(fleet, problem.present_stock, "stock", fleet.held) if problem.present_stock else None
    may_buy_nothing = goal.minimise == "cost" and (fleet.pinned <= 0).all()
    if today is not None and may_buy_nothing and not goal.broken_by(assess(fleet, today, brief=True).totals):
        designs = [today[each.parts] for each in fleet.assemblies]
    stocks = _by_part(fleet, search.tidied(designs, goal, today) if whole.proof.reachable else designs)
    outcome = assess(fleet, stocks, control.brief)
    certify(outcome, goal, whole.proof, control, fleet.achieved)
    if not control.brief:
        add_present(outcome, fleet, stocks)
    return outcome


def _by_part(fleet: Fleet, designs: list[Ints]) -> Ints:
    return np.concatenate(designs)[np.argsort(np.concatenate([each.parts for each in fleet.assemblies]))]


def evaluate(problem: KitProblem, brief: bool = False) -> Outcome:
    fleet = Fleet(problem)
    stocks = places_of(fleet, problem.site_stock, "quantity", fleet.held + problem.counts("quantity"))
    outcome = assess(fleet, stocks, brief)
    if not brief:
        add_present(outcome, fleet, stocks)
    return judge(outcome, fleet.goal, bool(outcome.unmet) if problem.has_minimums else None)


def frontier(problem: KitProblem, targets: list[float], control: Control) -> Iterator[CurvePoint]:
    """Each point starts from the designs and the prices of the one before."""
    fleet = Fleet(problem)
    search = FleetSearch(fleet, control)
    for target in targets:
        limits = {name: limit for name, limit in fleet.goal.limits.items() if name != "cost"}
        try:
            decision = search.decide(Goal("cost", limits | {"risk": fleet.allowed(target) or 0.0}), is_a_point=True)
        except SolverError:
            yield CurvePoint(None, None, Status.FAILED)
            continue
        point = CurvePoint(float(decision["cost"].sum()), fleet.achieved(decision["risk"].sum()), Status.FEASIBLE)
        yield point if decision.proof.reachable else replace(point, cost=None, achieved=None, status=Status.INFEASIBLE)


def build_model(problem: KitProblem) -> "ConcreteModel":
    """Few fleets are small enough to list every design, so it has those of a search."""
    from relnorm_formulations.kit import fleet_model

    search = FleetSearch(fleet := Fleet(problem), Control())
    search.decide(fleet.goal)
    return fleet_model.build_model(problem, search.designs)
