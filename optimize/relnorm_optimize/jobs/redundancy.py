"""Chooses redundancy, and judges a redundant design."""

import functools
import math
from typing import TYPE_CHECKING

import numpy as np

from relnorm_formulations.arrays import counts
from relnorm_formulations.models.options import Goal
from relnorm_formulations.redundancy.analytic import Components, RedundantDesign
from relnorm_formulations.redundancy.options import RedundancySpace
from relnorm_formulations.redundancy.problem import RedundancyProblem
from relnorm_optimize.algorithms.decide import compare_with_equal_split
from relnorm_optimize.algorithms.space import search_space
from relnorm_optimize.algorithms.whole_model import search_whole_space
from relnorm_optimize.certificate import certify, judge
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.events import add_events, add_leading_risk
from relnorm_optimize.jobs.job import Job, outcome_of
from relnorm_optimize.outcome import Outcome
from relnorm_optimize.present import beside_stated_design

if TYPE_CHECKING:
    from relnorm_formulations.models.algebra import ConcreteModel


def solve(problem: RedundancyProblem, control: Control) -> Outcome:
    """Solves the model of `relnorm_formulations.redundancy.model`."""
    with control.hurrying():
        units, goal = Components(problem), Goal.of(problem)
    whole = control.if_in_time(lambda: RedundancySpace(units, goal, prune=control.model is None))
    designs = whole or RedundancySpace(units, goal, may_mix=False)
    if control.whole_model:
        from relnorm_formulations.redundancy.model import whole_model

        build = functools.partial(whole_model, designs, goal)
        point, proof = search_whole_space(designs.space, goal, control, False, build)
    else:
        point, proof = search_space(designs.space, goal, control)
    if not whole and any(each.mixing for each in units.arrangements.values()):
        proof = proof.among_some_options(control)
    outcome = certify(_assess(units, designs.design(point), control.brief), goal, proof, control)
    taken = zip(units.arrangements.items(), outcome.tables["groups"]["unit_count"], strict=True)
    full = [name for (name, own), count in taken if count == own.most and own.units_max is None]
    outcome.warn("at_edge", field="units_max", names=full)
    if designs.space.is_choice and not control.brief:
        compare_with_equal_split(outcome, designs.space.options, goal)
    if not control.brief:
        beside_stated_design(problem, outcome, evaluate)
    return outcome


def evaluate(problem: RedundancyProblem, brief: bool = False) -> Outcome:
    units = Components(problem)
    outcome = _assess(units, RedundantDesign(counts(problem.components, "quantity"), units.stated), brief)
    taken = zip(units.arrangements.items(), outcome.tables["groups"]["unit_count"], strict=True)
    odd = [name for (name, own), count in taken if not own.fewest <= count <= (own.units_max or count)]
    outcome.warn("units_outside", names=odd)
    return judge(outcome, Goal.of(problem))


def build_model(problem: RedundancyProblem, is_extended: bool) -> "ConcreteModel":
    from relnorm_formulations.redundancy import model
    from relnorm_optimize.algorithms.structured.search import tight_relaxation

    units, goal = Components(problem), Goal.of(problem)
    designs = RedundancySpace(units, goal)
    if not designs.space.is_choice:
        return model.structure_model(designs, tight_relaxation(designs.space, goal))
    return model.series_model(RedundancySpace(units, goal, prune=False) if is_extended else designs, goal)


def _assess(units: Components, design: RedundantDesign, brief: bool) -> Outcome:
    """Every figure of a design, from the analytic functions alone."""
    problem = units.problem
    figures, failure = units.figures(design)
    shown = [name for name in figures if name == "cost" or units.use[name].any() or name in problem.limits]
    lines = {name: figures[name] for name in shown}
    totals = {name: math.fsum(values.tolist()) for name, values in lines.items()}
    totals["risk"] = units.structure.risk(failure)
    rows = {"subsystem": [row.subsystem for row in problem.components], "name": problem.names}
    cost = totals["cost"] if math.isfinite(totals["cost"]) else None
    outcome = outcome_of(rows | {"quantity": design.quantity, "reliability": design.reliability} | lines, cost, totals)
    outcome.summary = {name: totals[name] for name in lines if name != "cost"}
    outcome.risk_table, subsystems = "groups", slice(len(units.members))
    outcome.tables["groups"] = {
        "name": list(units.arrangements),
        "unit_count": [int(design.quantity[at].sum()) for at in units.members],
        "probability": 1 - failure[subsystems],
        "cost": np.array([lines["cost"][at].sum() for at in units.members]),
        "risk_share": units.structure.risk_shares(failure)[subsystems],
    }
    if not brief:
        add_leading_risk(outcome, units.structure, units.names, failure)
    if problem.tree:
        add_events(outcome, problem, units.structure, units.names, failure, brief)
    return outcome


JOB = Job(solve, evaluate, build_model)
