"""Computes the readiness index, and chooses the measures that raise it."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from relnorm_formulations.arrays import column
from relnorm_formulations.errors import CaseError
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Goal
from relnorm_formulations.notes import Note
from relnorm_formulations.readiness.analytic import holdings, risk_of_factor, stated_factors, upgraded
from relnorm_formulations.readiness.options import UPGRADES, goal_of, readiness_options
from relnorm_formulations.readiness.problem import PRICES, Fleet, ReadinessProblem
from relnorm_formulations.reliability.demand import at_most
from relnorm_formulations.reliability.probability import probability_of, risk_limit, shares
from relnorm_optimize.algorithms.decide import decide
from relnorm_optimize.certificate import certify, judge
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.job import Job
from relnorm_optimize.outcome import Outcome, Requirement, table_of

if TYPE_CHECKING:
    from relnorm_formulations.models.algebra import ConcreteModel


def evaluate(problem: ReadinessProblem, brief: bool = False) -> Outcome:
    outcome = _assess(problem, problem.fleets)
    if outcome.cost is None and problem.budget is not None:
        raise CaseError("budget: cannot be judged, as some of the measures have no price: give their costs")
    floored = any(fleet.index_min for fleet in problem.fleets)
    return judge(outcome, Goal.of(problem), bool(outcome.unmet) if floored else None)


def solve(problem: ReadinessProblem, control: Control) -> Outcome:
    goal = goal_of(problem)
    options, measures = readiness_options(problem)
    decision = decide(options, goal, control)
    designs: list[dict[str, int | list[str]]] = [{f"{factor}_added": 0 for factor in PRICES} for _ in problem.fleets]
    for measure, amount in zip(measures, decision.whole("amount").tolist(), strict=True):
        if measure.factor == UPGRADES:
            designs[measure.fleet][UPGRADES] = [upgrade.name for upgrade in measure.upgrade_sets[amount]]
        else:
            designs[measure.fleet][f"{measure.factor}_added"] = amount
    outcome = _assess(
        problem, [fleet.model_copy(update=design) for fleet, design in zip(problem.fleets, designs, strict=True)]
    )
    return certify(outcome, goal, decision.proof, control)


def build_model(problem: ReadinessProblem, is_extended: bool) -> "ConcreteModel":
    from relnorm_formulations.readiness import model

    return model.build_model(problem)


def _assess(problem: ReadinessProblem, fleets: list[Fleet]) -> Outcome:
    """Every figure of the fleets with their measures, from the analytic functions alone."""
    lines, losses, spares, risks = (list[Any]() for _ in range(4))
    for fleet in fleets:
        chosen = [u for u in problem.upgrades if u.fleet == fleet.name and u.name in fleet.upgrades]
        factors, before = (stated_factors(upgraded(fleet, made), problem.model) for made in (chosen, []))
        cost = sum(upgrade.cost for upgrade in chosen)
        for factor, holding in (held := holdings(problem, fleet)).items():
            bought = holding.bought(added := getattr(fleet, f"{factor}_added"))
            factors[factor], before[factor] = float(holding.factor(added)), float(holding.factor(0))
            cost += float(holding.price[bought > 0] @ bought[bought > 0])
        index = math.prod(factors.values())
        risks.append(float(risk_of_factor(np.array(list(factors.values()))).sum()))
        line = {"name": fleet.name, "readiness": index, "readiness_before": math.prod(before.values()), "cost": cost}
        lines.append(line | {field: getattr(fleet, field) for field in problem.decisions} | factors)
        for factor, value in factors.items():
            gain = math.prod(other for name, other in factors.items() if name != factor) - index
            losses.append({"fleet": fleet.name, "factor": factor, "level": value, "index_lost": gain})
        for at, spare in enumerate(row for row in problem.spares if row.fleet == fleet.name):
            mean, needed = problem.mean_demand(spare, fleet), int(held["spares"].needed[at])
            line = {
                "fleet": fleet.name,
                "name": spare.name,
                "mean_demand": mean,
                "sufficient": needed,
                "held": spare.held,
            }
            spares.append(
                line
                | {
                    "added": int(held["spares"].bought(fleet.spares_added)[at]),
                    "sufficiency": float(at_most(needed, mean)),
                }
            )
    rows = table_of(lines) | {"risk_share": shares(np.array(risks))}
    totals = {"cost": math.fsum(rows["cost"]), "risk": math.fsum(risks)} | {
        f"risk_{at}": risk for at, risk in enumerate(risks)
    }
    outcome = Outcome(
        rows,
        None if math.isnan(totals["cost"]) else totals["cost"],
        probability_of(totals["risk"]),
        totals,
        "readiness",
    )
    outcome.tables["factors"] = table_of(sorted(losses, key=lambda line: (-line["index_lost"], line["level"])))
    if len(fleets) > 1:
        outcome.summary["mean_readiness"] = float(shares(column(fleets, "vehicles", 1.0)) @ rows["readiness"])
    if spares:
        outcome.tables["spares_needed"] = table_of(spares)
        if few := [line["name"] for line in spares if line["sufficiency"] < problem.confidence]:
            outcome.notes.append(Note("under_bought", names=few))
    if low := [
        f.name
        for f, risk in zip(fleets, risks, strict=True)
        if f.index_min and not keeps(risk, risk_limit(f.index_min))
    ]:
        outcome.record_unmet(Requirement.ROW_FLOOR, names=low)
    return outcome


JOB = Job(solve, evaluate, build_model)
