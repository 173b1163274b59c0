"""A plan as a planner issues it: an interval for each task, and the figures of each asset."""

import math
from collections.abc import Iterator

import numpy as np

from relnorm_formulations.arrays import grouped
from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.plans import RUN_TO_FAILURE, Plans
from relnorm_formulations.inspection.policies.registry import LOOP_ROW
from relnorm_formulations.inspection.upkeep import Figures
from relnorm_formulations.reliability.probability import probability_of
from relnorm_optimize.outcome import Outcome


def add_assets(outcome: Outcome, planner: Planner, plans: Plans, figures: Figures) -> None:
    """A row that names no asset is one of its own, and one with no present plan counts as it is proposed."""
    problem, units = planner.problem, planner.units
    if not problem.has_column("asset", "task", "plan_number"):
        return
    with_jobs = [row for row, policy in enumerate(planner.policies) if policy is not LOOP_ROW]
    rows_of = grouped(with_jobs, lambda row: units[row].asset or units[row].name)
    names = planner.plan_names(plans)
    tasks = (task for rows in rows_of.values() for row in rows for task in _tasks(planner, plans, row, names[row]))
    outcome.add_table("task_list", list(tasks))
    if not problem.has_column("asset"):
        return
    summed = {key: figures[key] for key in ("yearly_failures", "crew_hours")}
    if problem.priced and problem.has_column("present_period"):
        today = planner.figures(planner.present_or(plans))["cost"]
        summed = {"present_cost": today, "saving_on_present": today - figures["cost"]} | summed
    if problem.priced:
        summed = {"cost": figures["cost"]} | summed
    lines = [
        {"name": asset, "availability": probability_of(math.fsum(figures["risk"][rows].tolist()))}
        | {key: math.fsum(values[rows].tolist()) for key, values in summed.items()}
        for asset, rows in rows_of.items()
    ]
    outcome.add_table("assets", lines)


def _tasks(planner: Planner, plans: Plans, row: int, plan: str) -> Iterator[dict[str, object]]:
    """The job that ends each period, and then the routine check. One that is dropped has no interval."""
    unit, sides = planner.units[row], {"present_task_interval": planner.present, "task_interval": plans}
    periods = {key: own.period[row] if own.period[row] != RUN_TO_FAILURE else np.nan for key, own in sides.items()}
    gaps = {key: own.spacing[row] or periods[key] / (own.checks[row] + 1) for key, own in sides.items()}
    gaps = {key: gap if sides[key].checks[row] else np.nan for key, gap in gaps.items()}

    def line(task: str | None, trade: str | None, number: str | None, job: str, intervals: dict) -> dict[str, object]:
        running = intervals["task_interval"] * unit.usage if unit.hours_per_year else None
        more = {"running_period": running, "plan": job, "trade": trade, "mode": unit.mode, "plan_number": number}
        return {"name": unit.asset or unit.name, "task": task} | intervals | more

    yield line(unit.task, unit.trade, unit.plan_number, plan, periods)
    if not np.isnan(list(gaps.values())).all():
        yield line(unit.check_task, unit.check_trade or unit.trade, unit.check_plan_number, "check", gaps)
