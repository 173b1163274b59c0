"""What each change to the present plan brings, and how sure that is where the failure laws are estimates."""

import math

import numpy as np

from relnorm_formulations.arrays import Floats, batches
from relnorm_formulations.inspection.analytic import Planner, stated_plans
from relnorm_formulations.inspection.laws import drawn_laws
from relnorm_formulations.inspection.plans import Plans
from relnorm_formulations.inspection.policies.registry import LOOP_ROW
from relnorm_formulations.inspection.upkeep import PlanFigures
from relnorm_formulations.schema.units import YEAR
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.inspection.assessment import assess
from relnorm_optimize.jobs.inspection.safety import add_safety_functions
from relnorm_optimize.outcome import Columns, Outcome, names_where
from relnorm_optimize.present import set_beside_present

_DRAWS, _SEED = 400, 0
_INTERVAL = (0.05, 0.95)
_ENTRIES_AT_ONCE = 100_000
_PLAN = ["plan", "period", "running_period", "checks", "check_interval"]


def add_changes(outcome: Outcome, planner: Planner, plans: Plans) -> None:
    """A row with no present plan is left out of the comparison: it counts as it is in the answer."""
    problem, stated = planner.problem, planner.present
    if not problem.has_column("present_period"):
        if not problem.has_column("period") or any(problem.evaluate_errors()):
            return
        stated = stated_plans(problem)
    is_known = ~np.isnan(stated.period)
    today = planner.present_or(plans, stated)
    present = assess(planner, today, Control(brief=True))
    if "plan" in outcome.rows:
        present.rows["plan"] = planner.plan_names(today)
    is_changed = plans.differ_from(today)
    has_jobs = np.array([policy is not LOOP_ROW for policy in planner.policies])
    outcome.rows["changed"] = np.where(is_known & has_jobs, is_changed.astype(object), np.array(None))
    before, after = planner.figures(today), planner.figures(plans)
    add_safety_functions(present, planner, today, before["down"])
    brings: Columns = {"task": [unit.task for unit in planner.units]} if problem.has_column("task") else {}
    gains = {
        "cash_saved": before["cash"] - after["cash"] if problem.priced else np.full(len(is_known), np.nan),
        "downtime_saved": YEAR * (before["down"] - after["down"]),
        "crew_hours_saved": before["crew_hours"] - after["crew_hours"],
    }
    totals = {key: math.fsum(values.tolist()) for key, values in gains.items()}
    brings |= gains
    outage_saving = (present.totals["cost"] - before["cost"].sum()) - (outcome.totals["cost"] - after["cost"].sum())
    totals["cash_saved"] += outage_saving

    is_estimated = [unit.uncertain or row in planner.evidence for row, unit in enumerate(planner.units)]
    if len(rows := np.flatnonzero(is_changed & is_estimated)):
        saved, less_down = _drawn_gains(planner, today.take(rows), plans.take(rows))
        expected = before["cost"][rows] - after["cost"][rows]
        brings["chance_better"] = np.full(len(is_known), np.nan)
        brings["chance_better"][rows] = np.where(expected > 0, saved > 0, less_down > 0).mean(axis=0)
        if problem.priced:
            certain = present.totals["cost"] - outcome.totals["cost"] - expected.sum()
            totals["saving_low"], totals["saving_high"] = certain + np.quantile(saved.sum(axis=1), _INTERVAL)
    set_beside_present(problem, outcome, present, _PLAN, brings)
    outcome.summary |= totals
    outcome.warn("no_present_plan", names=names_where(planner.units, has_jobs & ~is_known))


def _drawn_gains(planner: Planner, today: Plans, plans: Plans) -> tuple[Floats, Floats]:
    """The cost and the unavailability that each change saves, as [draw of the true laws, change]."""
    laws, gains = drawn_laws(planner.problem, np.random.default_rng(_SEED), _DRAWS), []
    for at in batches(np.full(len(plans.item), _DRAWS), _ENTRIES_AT_ONCE):
        own = laws.take(np.s_[:, plans.item[at]])
        before, after = (PlanFigures(*planner.by_law(each.take(at), own)) for each in (today, plans))
        gains.append([before.cost - after.cost, before.down - after.down])
    saved, less_down = np.concatenate(gains, axis=2)
    return saved - planner.change_cost[plans.item], less_down
