"""Chooses design, inspection and spares together, and judges such a programme."""

import math
from collections.abc import Iterator

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, column, counts
from relnorm_formulations.inspection.policies.registry import INSPECTION
from relnorm_formulations.models.options import Goal
from relnorm_formulations.programme.analytic import Programme
from relnorm_formulations.programme.options import programme_options, subsystem_grids
from relnorm_formulations.programme.problem import ProgrammeProblem
from relnorm_formulations.reliability.probability import risk_limit, shares
from relnorm_optimize.algorithms.decide import decide
from relnorm_optimize.algorithms.frontier import CurvePoint, trace
from relnorm_optimize.algorithms.whole_model import on_whole_model
from relnorm_optimize.certificate import certify, judge
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.inspection.few_plans import thinned
from relnorm_optimize.jobs.inspection.range_edges import edge_notes
from relnorm_optimize.jobs.job import Job, outcome_of
from relnorm_optimize.jobs.programme.departments import compare_with_separate
from relnorm_optimize.outcome import Outcome
from relnorm_optimize.present import beside_stated_design

COSTS = ("design_cost", "upkeep_cost", "spares_cost")


def solve(problem: ProgrammeProblem, control: Control) -> Outcome:
    """Solves the model of `relnorm_formulations.programme.model`."""
    programme, goal = Programme(problem), Goal.of(problem)
    grids = subsystem_grids(programme)
    whole = control.if_in_time(lambda: programme_options(programme, grids, prune=control.model is None))
    options = whole or programme_options(programme, list(map(thinned, grids, problem.subsystems)))
    decision = decide(options.efficient(["cost", "risk"]) if control.model is None else options, goal, control)
    decision = on_whole_model(decision, goal, control, problem)
    offer, spares = decision.whole("offer"), decision.whole("quantity")
    period, checks = decision["period"], decision.whole("checks")
    proof = decision.proof if whole or control.whole_model else decision.proof.among_some_options(control)
    outcome = certify(_assess(programme, offer, period, checks, spares), goal, proof, control)
    if not control.brief:
        outcome.notes += edge_notes(problem, problem, period, checks, [INSPECTION] * len(offer), [True] * len(offer))
        full = [row.name for row, count in zip(problem.subsystems, spares, strict=True) if row.spares_max == count > 0]
        outcome.warn("at_edge", field="spares_max", names=full)
        if decision.proof.reachable and not control.stopped:
            allowed = goal.limits.get("risk", outcome.totals["risk"])
            compare_with_separate(outcome, programme, options, decision, allowed, control)
    if not control.brief:
        beside_stated_design(problem, outcome, evaluate)
    return outcome


def evaluate(problem: ProgrammeProblem, brief: bool = False) -> Outcome:
    rows, index = problem.subsystems, {offer.key: at for at, offer in enumerate(problem.options)}
    offer = np.array([index[row.name, row.option] for row in rows])
    period, checks, spares = column(rows, "period"), counts(rows, "checks"), counts(rows, "quantity")
    return judge(_assess(Programme(problem), offer, period, checks, spares), Goal.of(problem))


def frontier(problem: ProgrammeProblem, targets: list[float], control: Control) -> Iterator[CurvePoint] | None:
    programme = Programme(problem)
    if not (options := control.if_in_time(lambda: programme_options(programme, subsystem_grids(programme)))):
        return None
    return trace(options.efficient(["cost", "risk"]), [risk_limit(target) for target in targets], {}, control)


def _assess(programme: Programme, offer: Ints, period: Floats, checks: Ints, spares: Ints) -> Outcome:
    """Every figure of a programme, from the analytic functions alone."""
    problem, figures = programme.problem, programme.figures(offer, period, checks, spares)
    totals = {name: math.fsum(figures[name].tolist()) for name in ("cost", "risk", *COSTS)}
    rows = {
        "name": problem.names,
        "option": [problem.options[at].name for at in offer],
        "period": period,
        "checks": checks,
        "quantity": spares,
        "probability": 1 - figures["failure"],
        "cost": figures["cost"],
        "risk_share": shares(figures["risk"]),
        "availability": 1 - figures["down"],
        "on_time_probability": 1 - figures["lost"],
        "fill_rate": 1 - figures["no_spare"],
        **{name: figures[name] for name in COSTS},
    }
    outcome = outcome_of(rows, totals["cost"], totals)
    outcome.summary = {name: totals[name] for name in COSTS}
    return outcome


JOB = Job(solve, evaluate, frontier=frontier)
