"""Every figure of a plan, from the analytic functions alone."""

import math

import numpy as np

from relnorm_formulations.arrays import Floats, column
from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.cycles.cycle import standby_interval
from relnorm_formulations.inspection.loops import below_their_floors
from relnorm_formulations.inspection.outages import NO_OUTAGE, base_period, outage_of_rows, yearly_setup_cost
from relnorm_formulations.inspection.plans import RUN_TO_FAILURE, Plans
from relnorm_formulations.inspection.policies.registry import LOOP_ROW
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.inspection.upkeep import LOSSES, Figures
from relnorm_formulations.reliability.probability import probability_of, shares
from relnorm_formulations.schema.units import YEAR
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.inspection.assets import add_assets
from relnorm_optimize.jobs.inspection.calendar.dates import add_calendar
from relnorm_optimize.jobs.inspection.fitted import add_fits
from relnorm_optimize.jobs.inspection.remaining_life import add_remaining_lives
from relnorm_optimize.jobs.inspection.safety import add_safety_functions
from relnorm_optimize.jobs.job import outcome_of
from relnorm_optimize.outcome import Columns, Outcome, Requirement, names_where, table_of

_MODELS_DIFFER = 0.02
"""The share of the risk by which the published model may differ from the exact one without a warning."""


def assess(planner: Planner, plans: Plans, control: Control) -> Outcome:
    problem, figures = planner.problem, planner.figures(plans)
    outages = _outages(problem, plans.period)
    totals = {name: math.fsum(values.tolist()) for name, values in figures.items()}
    totals["cost"] = math.fsum([*figures["cost"].tolist(), *outages.get("cost", [])])
    cost = totals["cost"] if problem.priced else None
    outcome = outcome_of(_rows(planner, plans, figures), cost, totals, "availability")
    outcome.record_unmet(Requirement.ROW_FLOOR, names=below_their_floors(problem, figures["down"]))
    outcome.record_unmet(Requirement.INTERVAL, names=names_where(planner.units, ~planner.keep_their_limits(plans)))
    if control.brief:
        return outcome
    outcome.summary = {"crew_hours": totals["crew_hours"], "inspections": totals["inspections"]}
    if planner.change_cost.any():
        outcome.summary["cost_of_changes"] = float(planner.charges(plans).sum())
    if problem.target_risk is None and problem.budget is None and len(planner.units) > 1:
        outcome.headline_figure = "crew_hours"  # the product of unrelated rows' availabilities means nothing
    add_assets(outcome, planner, plans, figures)
    if outages:
        outcome.tables["outage_periods"] = outages
        outcome.warn("outages_idle", names=_mostly_idle(problem, outages["period"], plans.period))
    add_remaining_lives(outcome, planner, plans)
    add_safety_functions(outcome, planner, plans, figures["down"])
    if any(policy.renews_by_age for policy in planner.policies):
        _add_ages(outcome, planner)
    if problem.model == "published":
        _add_exact(outcome, Planner(problem.model_copy(update={"model": "exact"})).figures(plans))
    if problem.common_period and len(planner.units) > 1:
        outcome.warn("common_period")
    add_fits(outcome, planner, plans)
    add_calendar(outcome, planner, plans, control)
    return outcome


def _rows(planner: Planner, plans: Plans, figures: Figures) -> Columns:
    """The row of a loop has no figures of its own."""
    problem, upkeep, is_loop = planner.problem, planner.upkeep, [policy is LOOP_ROW for policy in planner.policies]
    even = standby_interval(plans.period, plans.checks, upkeep.overhaul_time, upkeep.check_time)
    between_checks = np.where((plans.spacing > 0) & (plans.checks > 0), plans.spacing - upkeep.check_time, even)
    rows: Columns = {"name": problem.names, "period": np.where(plans.period == RUN_TO_FAILURE, np.nan, plans.period)}
    if not planner.has_checks.all():
        rows["plan"] = planner.plan_names(plans)
    rows["checks"] = [None if own else checks for own, checks in zip(is_loop, plans.checks.tolist(), strict=True)]
    if plans.spacing.any() or any(unit.check_interval for unit in problem.units):
        rows["check_interval"] = np.where(plans.spacing > 0, plans.spacing, np.nan)
    if plans.by_age.any() or problem.has_column("by_age"):
        rows["by_age"] = [by_age or None for by_age in plans.by_age.tolist()]
    if problem.has_column("hours_per_year"):
        rows["running_period"] = rows["period"] * problem.column("hours_per_year") / YEAR
    computed = {
        "standby_interval": np.where(planner.has_checks, between_checks, np.nan),
        "availability": 1 - figures["down"],
        "cost": figures["cost"] if problem.priced else np.full(len(is_loop), np.nan),
        "risk_share": shares(figures["risk"]),
        **{name: figures[name] for name in (*LOSSES, "yearly_failures", "crew_hours")},
    }
    return rows | {name: np.where(is_loop, np.nan, values) for name, values in computed.items()}


def _outages(problem: InspectionProblem, periods: Floats) -> Columns:
    outage_of, lines = outage_of_rows(problem), []
    for index, outage in enumerate(problem.outages):
        base = base_period(problem, index, periods[outage_of == index])
        cost = yearly_setup_cost(problem, index, base)
        lines.append({"name": outage.name, "period": base, "setup_cost": outage.setup_cost, "cost": cost})
    return table_of(lines)


def _mostly_idle(problem: InspectionProblem, bases: list[float], periods: Floats) -> list[str]:
    """The outages that are held mostly for no unit, as their period had to divide every unit's."""
    outage_of = np.where(periods == RUN_TO_FAILURE, NO_OUTAGE, outage_of_rows(problem))
    return [
        outage.name
        for index, (outage, base) in enumerate(zip(problem.outages, bases, strict=True))
        if base * outage.setup_cost
        and not outage.period
        and (base / np.unique(periods[outage_of == index])).sum() < 1 / 2
    ]


def _add_ages(outcome: Outcome, planner: Planner) -> None:
    """The cheapest age of each part, and the time that its present age leaves until its planned replacement."""
    parts = [policy.renews_by_age for policy in planner.policies]
    outcome.rows["best_age"] = [planner.best_age(at) if is_part else None for at, is_part in enumerate(parts)]
    ages = np.array([unit.age if is_part else None for unit, is_part in zip(planner.units, parts, strict=True)], float)
    if not np.isnan(ages).all():
        outcome.rows["time_left"] = np.maximum(outcome.rows["period"] - ages / column(planner.units, "usage"), 0.0)


def _add_exact(outcome: Outcome, exact: Figures) -> None:
    """Set the exact model beside the published one, and warn if they differ."""
    risk = math.fsum(exact["risk"].tolist())
    outcome.rows["exact_availability"] = np.where(np.isnan(outcome.rows["availability"]), np.nan, 1 - exact["down"])
    outcome.summary["exact_availability"] = probability_of(risk)
    if abs(risk - outcome.totals["risk"]) > _MODELS_DIFFER * risk:
        outcome.warn("published_differs", published=outcome.achieved, exact=probability_of(risk))
