"""Allocates by a rule, which takes no account of cost."""

import math

import numpy as np

from relnorm_formulations.allocation import rules
from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.limits import keeps
from relnorm_formulations.messages import Note
from relnorm_formulations.reliability.probability import complement
from relnorm_optimize import backends
from relnorm_optimize.certificate import Proof, certify
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.allocation.assessment import assess, for_all_rows
from relnorm_optimize.jobs.allocation.indexes import with_repair_times
from relnorm_optimize.outcome import Outcome, ProofMethod, Status, names_where

_POOR_FIT = 0.7
"""A regression with a lower R² gets a warning."""


def design_by_rule(system: System, method: str, close: float = 0.0) -> Allocation:
    """A rule's design. A subsystem with offers takes the cheapest that is good enough, or else its best."""
    fixed = system.fixed
    reliability = rules.split(system, method, fixed, close)
    reliability, taken = np.where(fixed, reliability, np.maximum(reliability, system.floor)), {}
    for index, offers in system.offers.items():
        repair = np.array([system.offered(index, offer, "mean_repair_time") for offer in offers])
        failure = system.failure(index, complement([offer.reliability for offer in offers]), repair)
        asked = system.failure(index, complement(reliability[index]), system.repair[index])
        enough = [
            offer
            for offer, own in zip(offers, failure, strict=True)
            if keeps(own, asked) and (offer.reliability or 0.0) >= system.floor[index]
        ]
        taken[index] = min(enough, key=lambda offer: offer.cost, default=offers[int(np.argmin(failure))])
        reliability[index] = taken[index].reliability
    return Allocation(reliability, taken)


def allocate_by_rule(system: System, control: Control) -> tuple[Allocation, Outcome]:
    """A rule proves nothing about cost, so its best status is `feasible`."""
    problem, goal = system.problem, system.goal
    backends.solver_name(control, whole_numbers=False)
    design = design_by_rule(system, problem.method)
    beyond = ~keeps(system.curves.end, complement(design.reliability))
    design.reliability[beyond] = complement(system.curves.end[beyond])
    design = with_repair_times(system, design)
    outcome = assess(system, design, control.brief)
    holds = not outcome.unmet and not goal.broken_by(outcome.totals)
    if not holds:
        certify(outcome, goal, Proof(math.inf, "none", ProofMethod.RULE, reachable=False), control)
    outcome.status = Status.FEASIBLE if holds else Status.INFEASIBLE
    outcome.solver, outcome.method = "none", ProofMethod.RULE
    outcome.headline = Note("rule_met" if holds else "rule_not_met", method=problem.method)
    outcome.warn("rule_beyond_max", names=names_where(system.rows, beyond))
    outcome.warn("repair_is_enough", names=names_where(system.rows, design.reliability == 0))
    if problem.method == "regression":
        _add_regression(outcome, system)
    return design, outcome


def _add_regression(outcome: Outcome, system: System) -> None:
    fit, problem = rules.regression(system), system.problem
    outcome.rows["predicted_rate"] = for_all_rows(system, fit.predicted)
    outcome.summary |= {"r_squared": fit.r_squared, "residual_factor": fit.residual_factor}
    outcome.tables["regression"] = {"name": ["1", *problem.features], "coefficient": fit.coefficients}
    if fit.r_squared < _POOR_FIT:
        outcome.warn("poor_fit", r_squared=fit.r_squared)
    outcome.warn("extrapolated", names=fit.extrapolated)
