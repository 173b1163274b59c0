"""Plans inspections, and judges a plan."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, column, counts
from relnorm_formulations.inspection.analytic import LOSSES, RUN_TO_FAILURE, Figures, Planner, best_age
from relnorm_formulations.inspection.options import floor_risks, goal_of, plan_tables
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Goal
from relnorm_formulations.notes import Note
from relnorm_formulations.reliability.cycle import standby_interval
from relnorm_formulations.reliability.policies import PFD_VALID_TO
from relnorm_formulations.reliability.probability import failure_of, probability_of, risk_limit, shares
from relnorm_optimize.algorithms.decide import compare_with_equal_split, decide
from relnorm_optimize.algorithms.frontier import CurvePoint, trace
from relnorm_optimize.certificate import certify, judge
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.inspection.calendar import add_calendar
from relnorm_optimize.jobs.inspection.range_edges import edge_notes
from relnorm_optimize.jobs.job import Job
from relnorm_optimize.outcome import Columns, Outcome, Requirement

if TYPE_CHECKING:
    from relnorm_formulations.models.algebra import ConcreteModel

_MODELS_DIFFER = 0.02
"""The share of the risk by which the published model may differ from the exact one without a warning."""


def solve(problem: InspectionProblem, control: Control) -> Outcome:
    """Solves the model of `relnorm_formulations.inspection.model`. With no costs, ties go to fewer checks."""
    goal, planner = goal_of(problem), Planner(problem)
    tables, blocked = plan_tables(planner, goal, prune=control.model is None)
    decision = decide(tables, goal, control, blocked)
    proof = decision.proof
    if goal.minimise == "inspections" and proof.reachable and control.model is None and not control.stopped:
        options = decision.options
        same_periods = options.take(options["period"] == options.spread(decision["period"]))
        decision = decide(same_periods, Goal("yearly_checks", goal.limits), control)
    period, checks = decision["period"], decision.whole("checks")
    outcome = certify(_assess(planner, period, checks, control.brief), goal, proof, control)
    if not control.brief:
        outcome.notes += edge_notes(problem, problem, period, checks, [unit.regime for unit in problem.units])
        if problem.priced and not problem.common_period:
            compare_with_equal_split(outcome, decision.options, goal)
    return outcome


def evaluate(problem: InspectionProblem, brief: bool = False) -> Outcome:
    period, checks = column(problem.units, "period", RUN_TO_FAILURE), counts(problem.units, "checks")
    outcome = _assess(Planner(problem), period, checks, brief)
    return judge(outcome, Goal.of(problem), bool(outcome.unmet) if problem.floored else None)


def build_model(problem: InspectionProblem, is_extended: bool) -> "ConcreteModel":
    from relnorm_formulations.inspection import model

    return model.build_model(problem, is_extended)


def frontier(problem: InspectionProblem, targets: list[float], control: Control) -> Iterator[CurvePoint] | None:
    if problem.common_period:
        return None
    (options,), blocked = plan_tables(Planner(problem), Goal("cost", {"risk": 1.0, **problem.limits}), prune=True)
    return None if blocked else trace(options, [risk_limit(target) for target in targets], problem.limits, control)


def _assess(planner: Planner, period: Floats, checks: Ints, brief: bool) -> Outcome:
    """Every figure of a plan, from the analytic functions alone."""
    problem, units = planner.problem, planner.units
    figures = planner.figures(np.arange(len(units)), period, checks)
    totals = {name: math.fsum(values.tolist()) for name, values in figures.items()}
    upkeep = planner.upkeep
    h = standby_interval(period, checks, upkeep["inspection_time"] + upkeep["restoration_time"], upkeep["check_time"])
    rows: Columns = {
        "name": problem.names,
        "period": np.where(period == RUN_TO_FAILURE, np.nan, period),
        "checks": checks,
        "standby_interval": np.where(planner.plain, h, np.nan),
        "availability": 1 - figures["down"],
        "cost": figures["cost"] if problem.priced else [None] * len(units),
        "risk_share": shares(figures["risk"]),
        **{name: figures[name] for name in (*LOSSES, "yearly_failures", "crew_hours")},
    }
    outcome = Outcome(
        rows, totals["cost"] if problem.priced else None, probability_of(totals["risk"]), totals, "availability"
    )
    outcome.failure_probability = failure_of(totals["risk"])
    if len(below := np.flatnonzero(~keeps(figures["risk"], floor_risks(problem)))):
        outcome.record_unmet(Requirement.ROW_FLOOR, names=[units[index].name for index in below])
    if brief:
        return outcome
    outcome.summary = {"crew_hours": totals["crew_hours"], "inspections": totals["inspections"]}
    if not planner.plain.all():
        _add_policies(outcome, problem, period, figures)
    if problem.model == "published":
        _add_exact(outcome, Planner(problem, "exact").figures(np.arange(len(units)), period, checks))
    if problem.common_period and len(units) > 1:
        outcome.notes.append(Note("common_period"))
    add_calendar(outcome, problem)
    return outcome


def _add_policies(outcome: Outcome, problem: InspectionProblem, period: Floats, figures: Figures) -> None:
    rows, units = outcome.rows, problem.units
    rows["plan"] = [
        "run_to_failure" if age == RUN_TO_FAILURE else u.regime for u, age in zip(units, period, strict=True)
    ]
    if (tested := np.array([unit.regime == "proof_test" for unit in units])).any():
        rows["pfd"] = np.where(tested, figures["down"], np.nan)
        rows["sil_reached"] = [
            None if math.isnan(p) else sum(p < 10.0**-n for n in range(1, 5)) for p in rows["pfd"].tolist()
        ]
        coverage = column(units, "test_coverage")
        unseen = coverage * period + (1 - coverage) * column(units, "overhaul_period", 0.0)
        exposure = column(units, "rate", 0.0) * (
            (1 - column(units, "diagnostic_coverage")) * unseen + column(units, "repair_time")
        )
        if len(outside := np.flatnonzero(tested & (exposure > PFD_VALID_TO))):
            outcome.notes.append(Note("pfd_range", names=[units[index].name for index in outside], limit=PFD_VALID_TO))
    if any(unit.regime == "age_replacement" for unit in units):
        rows["best_age"] = [best_age(unit) if unit.regime == "age_replacement" else None for unit in units]


def _add_exact(outcome: Outcome, exact: Figures) -> None:
    """Set the exact model beside the published one, and warn if they differ."""
    risk = math.fsum(exact["risk"].tolist())
    outcome.rows["exact_availability"] = 1 - exact["down"]
    outcome.summary["exact_availability"] = probability_of(risk)
    if abs(risk - outcome.totals["risk"]) > _MODELS_DIFFER * risk:
        outcome.notes.append(Note("published_differs", published=outcome.achieved, exact=probability_of(risk)))


JOB = Job(solve, evaluate, build_model, frontier=frontier)
