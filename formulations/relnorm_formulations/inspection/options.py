"""The plans that each unit can take."""

from collections.abc import Iterator, Sequence

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask, batches, column
from relnorm_formulations.errors import CaseError, InputError, check_size
from relnorm_formulations.inspection.analytic import RUN_TO_FAILURE, Planner, best_age, useful_ages
from relnorm_formulations.inspection.plans import (
    PLANS_MAX,
    STEPS_MAX,
    PlanRange,
    listed_periods,
    most_checks,
    searched_periods,
    setting,
)
from relnorm_formulations.inspection.problem import InspectionProblem, Unit
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Goal, Options, usable_tables
from relnorm_formulations.reliability.cycle import standby_interval
from relnorm_formulations.reliability.probability import risk_of
from relnorm_formulations.schema.problem import Problem

_PLANS_AT_ONCE = 40_000
_AGES_TRIED = 2_000
"""Where no step is given, so many ages are spread evenly on a logarithmic scale."""


def checked_grids(
    problem: Problem, case: PlanRange, periods: list[Floats], checked: Mask | bool, repeats: np.ndarray | int
) -> list[tuple[Floats, int]]:
    """Each row's periods and most checks, once the search is known to be within the limits."""
    most = np.where(checked, [most_checks(row, case) for row in problem.rows], 0)
    plans = np.array([len(own) for own in periods], dtype=float) * (most + 1)
    remedy = "raise period_step, or lower checks_max"
    check_size(plans.max(), remedy, PLANS_MAX)
    check_size((plans * repeats).sum(), remedy, 100 * PLANS_MAX)
    if (plans * repeats * (most / 2 + 1)).sum() > STEPS_MAX:
        raise CaseError(
            f"the search would walk more than {STEPS_MAX:,} stand-by intervals, which is the limit: {remedy}"
        )
    return list(zip(periods, most.tolist(), strict=True))


def workable_plans(problem: Problem, index: int, periods: Floats, most: int) -> tuple[Floats, Ints]:
    """The plans of a row that leave it time to stand by: longest period first, then fewest checks."""
    row = problem.rows[index]
    period, checks = np.repeat(periods[::-1], most + 1), np.tile(np.arange(most + 1), len(periods))
    fits = standby_interval(period, checks, row.inspection_time + row.restoration_time, row.check_time) > 0
    if not fits.any():
        message = "leaves no period that is allowed and longer than the inspection and restoration: widen the range"
        raise CaseError([InputError("period_max", message, problem.main, index, row.name)])
    return period[fits], checks[fits]


def _ages(unit: Unit, case: PlanRange) -> Floats:
    low, high = useful_ages(unit)
    if listed_periods(unit, case) is not None or setting(unit, case, "period_step"):
        ages = searched_periods(unit, case)
    else:
        least, most = setting(unit, case, "period_min") or low, setting(unit, case, "period_max") or high
        ages = np.array(
            [least, most, best_age(unit) or low, *(float(f"{age:.4g}") for age in np.geomspace(low, high, _AGES_TRIED))]
        )
        ages = np.unique(ages[(ages >= least) & (ages <= most)])
    return ages[ages <= high][::-1]


def unit_plans(planner: Planner, names: Sequence[str]) -> Iterator[Options]:
    """Every plan of every unit with the named figures, a few units at a time."""
    grids = checked_grids(
        planner.problem,
        planner.problem,
        [_periods(planner, unit) for unit in planner.units],
        planner.plain,
        len(planner.weights),
    )
    for batch in batches(np.array([len(periods) * (most + 1) for periods, most in grids]), _PLANS_AT_ONCE):
        plans = [_plans(planner, index, *grids[index]) for index in range(batch.start, batch.stop)]
        item = np.repeat(np.arange(batch.start, batch.stop), [len(period) for period, _ in plans])
        period, checks = (np.concatenate(part) for part in zip(*plans, strict=True))
        figures = planner.figures(item, period, checks)
        yield Options(item, {name: figures[name] for name in names} | {"period": period, "checks": checks})


def _periods(planner: Planner, unit: Unit) -> Floats:
    if unit.regime == "age_replacement":
        return np.append(RUN_TO_FAILURE, _ages(unit, planner.problem))
    periods = searched_periods(unit, planner.problem)
    return periods[periods <= (unit.overhaul_period or np.inf)]


def _plans(planner: Planner, index: int, periods: Floats, most: int) -> tuple[Floats, Ints]:
    if planner.units[index].regime == "age_replacement":
        return periods, np.zeros(len(periods), dtype=np.int64)
    return workable_plans(planner.problem, index, periods, most)


def goal_of(problem: InspectionProblem) -> Goal:
    """Without costs the fewest inspections stand in for the least cost; floors alone are a goal too."""
    goal = Goal.of(problem)
    if problem.target_risk is not None or (problem.budget is None and problem.floored):
        return Goal("cost" if problem.priced else "inspections", goal.limits)
    return goal


def floor_risks(problem: InspectionProblem) -> Floats:
    return risk_of(column(problem.units, "unavailability_max"))


def plan_tables(planner: Planner, goal: Goal, prune: bool) -> tuple[list[Options], bool]:
    """The tables to choose from (one for each common period), and whether some unit cannot reach its floor."""
    problem, floors = planner.problem, floor_risks(planner.problem)
    weighed = [*goal.columns, "risk"]
    if problem.priced:
        weighed.append("cost")
    if goal.minimise == "inspections":
        weighed.append("yearly_checks")
    weighed = list(dict.fromkeys(weighed))
    batches_of_plans = unit_plans(planner, list(dict.fromkeys(["cost", *weighed])))

    def floored(table: Options) -> tuple[Options, Ints]:
        return table.floored(keeps(table["risk"], floors[table.item]))

    if problem.common_period and prune:
        by_period = _by_period(problem, Options.joined(list(batches_of_plans)))
        tables, blocked = usable_tables([floored(table) for table in by_period])
        return [table.efficient(weighed) for table in tables], blocked
    tables, blocked = [], False
    for table, below_floor in map(floored, batches_of_plans):
        blocked |= bool(len(below_floor))
        tables.append(table.efficient(weighed) if prune else table)
    return [Options.joined(tables)], blocked


def _by_period(problem: InspectionProblem, options: Options) -> list[Options]:
    free = np.array([unit.regime == "age_replacement" for unit in problem.units])[options.item]
    periods = np.unique(options["period"][~free])[::-1]
    tables = [options.take(free | (options["period"] == period)) for period in periods] or [options]
    if tables := [table for table in tables if len(table.start) == len(problem.units)]:
        return tables
    raise CaseError([InputError("common_period", "no period is allowed for every unit: widen their ranges or lists")])
