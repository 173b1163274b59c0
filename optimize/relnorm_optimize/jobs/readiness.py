"""Computes the readiness index, and chooses the measures that raise it."""

import math
from typing import Any

import numpy as np

from relnorm_formulations.arrays import column
from relnorm_formulations.errors import refuse
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Goal
from relnorm_formulations.readiness.analytic import holdings, risk_of_factor, stated_factors, upgraded
from relnorm_formulations.readiness.options import UPGRADES, fleet_risk, goal_of, readiness_options
from relnorm_formulations.readiness.problem import PRICES, Fleet, ReadinessProblem
from relnorm_formulations.reliability.demand import at_most
from relnorm_formulations.reliability.probability import risk_limit, shares
from relnorm_optimize.algorithms.decide import decide
from relnorm_optimize.algorithms.whole_model import on_whole_model
from relnorm_optimize.certificate import certify, judge
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.job import Job, outcome_of
from relnorm_optimize.outcome import Outcome, Requirement, table_of
from relnorm_optimize.present import set_beside_present


def evaluate(problem: ReadinessProblem, brief: bool = False) -> Outcome:
    outcome = _assess(problem, problem.fleets)
    if outcome.cost is None and problem.budget is not None:
        raise refuse("", "budget: cannot be judged, as some of the measures have no price: give their costs")
    floored = any(fleet.index_min for fleet in problem.fleets)
    return judge(outcome, Goal.of(problem), bool(outcome.unmet) if floored else None)


def solve(problem: ReadinessProblem, control: Control) -> Outcome:
    """Solves the model of `relnorm_formulations.readiness.model`."""
    goal = goal_of(problem)
    options, measures = readiness_options(problem)
    decision = on_whole_model(decide(options, goal, control), goal, control, problem)
    designs: list[dict[str, int | list[str]]] = [{f"{factor}_added": 0 for factor in PRICES} for _ in problem.fleets]
    for measure, amount in zip(measures, decision.whole("amount").tolist(), strict=True):
        if measure.factor == UPGRADES:
            designs[measure.fleet][UPGRADES] = [upgrade.name for upgrade in measure.upgrade_sets[amount]]
        else:
            designs[measure.fleet][f"{measure.factor}_added"] = amount
    fleets = [fleet.model_copy(update=design) for fleet, design in zip(problem.fleets, designs, strict=True)]
    outcome = certify(_assess(problem, fleets), goal, decision.proof, control)
    if not control.brief:
        nothing: dict[str, Any] = {f"{factor}_added": 0 for factor in PRICES} | {UPGRADES: []}
        present = _assess(problem, [fleet.model_copy(update=nothing) for fleet in problem.fleets])
        outcome.rows["changed"] = [any(design.values()) for design in designs]
        taken = {key: outcome.rows[key] for key in problem.decisions}
        set_beside_present(problem, outcome, present, ["readiness"], taken)
    return outcome


def _figures(problem: ReadinessProblem, fleet: Fleet) -> tuple[dict[str, float], float, float]:
    """A fleet's factors with its measures, its index without them, and their cost."""
    made = [each for each in problem.upgrades if each.fleet == fleet.name and each.name in fleet.upgrades]
    factors = stated_factors(upgraded(fleet, made), problem.model)
    before = stated_factors(upgraded(fleet, []), problem.model)
    cost: float = sum(upgrade.cost for upgrade in made)
    for factor, holding in holdings(problem, fleet).items():
        added = getattr(fleet, f"{factor}_added")
        factors[factor], before[factor] = float(holding.factor(added)), float(holding.factor(0))
        bought = holding.bought(added)
        cost += float(holding.price[bought > 0] @ bought[bought > 0])
    return factors, math.prod(before.values()), cost


def _assess(problem: ReadinessProblem, fleets: list[Fleet]) -> Outcome:
    """Every figure of the fleets with their measures, from the analytic functions alone."""
    lines, risks, losses = [], [], list[dict[str, Any]]()
    for fleet in fleets:
        factors, before, own_cost = _figures(problem, fleet)
        readiness = math.prod(factors.values())
        line = {"name": fleet.name, "readiness": readiness, "readiness_before": before, "cost": own_cost}
        lines.append(line | {field: getattr(fleet, field) for field in problem.decisions} | factors)
        risks.append(float(risk_of_factor(np.array(list(factors.values()))).sum()))
        for factor, level in factors.items():
            lost = math.prod((factors | {factor: 1.0}).values()) - readiness  # the rise if this factor were 1
            losses.append({"fleet": fleet.name, "factor": factor, "level": level, "index_lost": lost})
    rows = table_of(lines) | {"risk_share": shares(np.array(risks))}
    totals = {"cost": math.fsum(rows["cost"]), "risk": math.fsum(risks)}
    totals |= {fleet_risk(index): risk for index, risk in enumerate(risks)}
    cost = None if math.isnan(totals["cost"]) else totals["cost"]
    outcome = outcome_of(rows, cost, totals, "readiness")
    outcome.add_table("factors", sorted(losses, key=lambda line: (-line["index_lost"], line["level"])))
    if len(fleets) > 1:
        outcome.summary["mean_readiness"] = float(shares(column(fleets, "vehicles", 1.0)) @ rows["readiness"])
    _add_spares(outcome, problem, fleets)
    judged = zip(fleets, risks, strict=True)
    below = [own.name for own, risk in judged if own.index_min and not keeps(risk, risk_limit(own.index_min))]
    outcome.record_unmet(Requirement.ROW_FLOOR, names=below)
    return outcome


def _add_spares(outcome: Outcome, problem: ReadinessProblem, fleets: list[Fleet]) -> None:
    lines, too_few = [], []
    for fleet in fleets:
        spares = [spare for spare in problem.spares if spare.fleet == fleet.name]
        if not spares:
            continue
        holding = holdings(problem, fleet)["spares"]
        bought = holding.bought(fleet.spares_added)
        for spare, needed, added in zip(spares, holding.needed.tolist(), bought.tolist(), strict=True):
            mean = problem.mean_demand(spare, fleet)
            sufficiency = float(at_most(needed, mean))
            line = {"fleet": fleet.name, "name": spare.name, "mean_demand": mean, "sufficient": needed}
            lines.append(line | {"held": spare.held, "added": added, "sufficiency": sufficiency})
            if sufficiency < (problem.confidence or 0.0):
                too_few.append(spare.name)
    outcome.add_table("spares_needed", lines)
    outcome.warn("under_bought", names=too_few)


JOB = Job(solve, evaluate)
