"""The plans that are tried for each row, with their figures."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask, batches
from relnorm_formulations.errors import CaseError, InputError, check_size, refuse
from relnorm_formulations.inspection.analytic import Planner, stated_plans
from relnorm_formulations.inspection.evidence import evidence_of
from relnorm_formulations.inspection.plans import (
    CHECKS_MAX,
    PLANS_MAX,
    RUN_TO_FAILURE,
    STEPS_MAX,
    Grid,
    PlanRange,
    Plans,
    listed_periods,
    most_checks,
)
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.inspection.steps import borne_periods
from relnorm_formulations.inspection.tables import LAST_JOBS, Task
from relnorm_formulations.limits import keeps
from relnorm_formulations.messages import Message
from relnorm_formulations.models.options import Options
from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.rows import as_dict

_PLANS_AT_ONCE = 40_000
_FOLLOWED_STEPS = 5
"""An interval of a course counts as so many of the plain recursion's towards the limit on a search."""
_OF_NO_BEARING = {"name", "tags", "age", *LAST_JOBS, *Task.model_fields}


def checked_grids(
    problem: Problem, case: PlanRange, periods: list[Floats], checked: Mask | bool, repeats: np.ndarray | int
) -> list[Grid]:
    """Each row's grid, once the search is known to be within the limits."""
    most = np.where(checked, [most_checks(row, case) for row in problem.rows], 0)
    plans = np.array([len(own) for own in periods], dtype=float) * (most + 1)
    remedy = Message("raise period_step, or lower checks_max")
    check_size(plans.max(), remedy, PLANS_MAX)
    check_size((plans * repeats).sum(), remedy, 100 * PLANS_MAX)
    _check_steps((plans * repeats * (most / 2 + 1)).sum(), remedy)
    return [Grid(own, np.arange(count + 1)) for own, count in zip(periods, most.tolist(), strict=True)]


def _check_steps(steps: float, remedy: Message) -> None:
    if steps > STEPS_MAX:
        raise refuse(
            "",
            "the search would walk more than {most:,} stand-by intervals, which is the limit: {remedy}",
            most=STEPS_MAX,
            remedy=remedy,
        )


def _followed_steps(planner: Planner, grids: list[Grid], scenarios: Ints) -> float:
    """The work of following the ageing units, round intervals and redundant groups through their cycles."""
    steps, is_ageing = 0.0, planner.is_ageing
    for index in np.flatnonzero(planner.has_checks).tolist():
        unit, (periods, checks) = planner.units[index], grids[index]
        intervals = planner.policies[index].check_intervals(planner.problem, unit)
        walked = sum(np.minimum(periods / each + 1, CHECKS_MAX).sum() for each in intervals)
        walked += len(periods) * (checks + 1).sum()
        if intervals or is_ageing[index]:
            steps += _FOLLOWED_STEPS * scenarios[index] * walked
        if unit.is_redundant:
            steps += _FOLLOWED_STEPS * scenarios[index] * walked * (unit.count**2 if unit.is_staggered else 2)
    return steps


def _intervals(planner: Planner) -> Ints:
    """How many round times between checks each row has."""
    pairs = zip(planner.policies, planner.units, strict=True)
    return np.array([len(policy.check_intervals(planner.problem, unit)) for policy, unit in pairs])


def _allowed_periods(planner: Planner, row: int) -> Floats:
    """Those that are searched and keep the row's limit. A legal limit is tried too, unless the periods are listed."""
    unit = planner.units[row]
    periods = planner.policies[row].periods(planner.row(row))
    limit = planner.period_limits[row]
    if limit == np.inf:
        return periods
    allowed = periods[(periods != RUN_TO_FAILURE) & keeps(periods, limit)]
    is_in_range = limit == unit.period_limit and listed_periods(unit, planner.problem) is None and limit < periods.max()
    return np.union1d(allowed, [limit]) if is_in_range or not len(allowed) else allowed


def plans_of(planner: Planner, row: int, grid: Grid, stated: Plans) -> Plans:
    """Those that keep the row's limits. The present plan is among them, also if it lies off the grid."""
    unit, own = planner.units[row], slice(row, row + 1)
    plans = stated.take(own) if unit.pinned else planner.policies[row].plans(planner.row(row), grid)
    if not (unit.pinned or math.isnan(planner.present.period[row])):
        today = planner.present.take(own)
        plans = Plans.joined([today, plans]) if plans.differ_from(today).all() else plans
    if planner.period_limits[row] == math.inf and unit.check_interval_limit is None and len(plans.item):
        return plans
    if not (is_kept := planner.keep_their_limits(plans)).any():
        field, message = "check_interval_limit", Message("is kept by no plan: allow more checks, or a shorter period")
        if unit.pinned:
            field = "pinned"
            message = Message("holds a plan whose jobs are further apart than the row allows: clear it")
        raise CaseError([InputError(field, message, "units", row, unit.name)])
    return plans if is_kept.all() else plans.take(is_kept)


def plan_grids(planner: Planner) -> list[Grid]:
    """What is searched for each row, and borne by its record."""
    problem, twins = planner.problem, twins_of(planner.problem)
    searched: dict[int, Floats] = {}
    for first, rows in twins.items():
        if (unit := planner.units[first]).pinned:
            searched |= dict.fromkeys(rows, np.array([unit.period or RUN_TO_FAILURE]))
        else:
            searched |= dict.fromkeys(rows, _allowed_periods(planner, first))
    periods = borne_periods(planner, [searched[row] for row in range(len(planner.units))])
    scenarios = planner.scenarios.sizes.copy()
    scenarios[list(planner.evidence)] = 1  # a case cannot ask for fewer of these, so they count towards no limit
    scenarios[[row for row in searched if row not in twins]] = 0  # a later twin takes the figures of the first
    grids = checked_grids(problem, problem, periods, planner.has_checks & (_intervals(planner) == 0), scenarios)
    remedy = Message("list the periods to try, lower checks_max, or give a few check_intervals")
    _check_steps(_followed_steps(planner, grids, scenarios), remedy)
    return grids


def unit_plans(planner: Planner, grids: list[Grid], names: Sequence[str]) -> Iterator[Options]:
    """Every plan of every row with the named figures, a few rows at a time."""
    twins, intervals, stated = twins_of(planner.problem), _intervals(planner), stated_plans(planner.problem)
    has_spacing = intervals.any() or any(unit.pinned and unit.check_interval for unit in planner.units)
    has_spacing |= planner.present.spacing.any()
    rows = list(twins)
    sizes = [len(grids[row].periods) * (len(grids[row].checks) + intervals[row]) for row in rows]
    for batch in batches(np.array(sizes), _PLANS_AT_ONCE):
        plans = Plans.joined(plans_of(planner, row, grids[row], stated) for row in rows[batch])
        figures = planner.figures(plans)
        design: dict[str, np.ndarray] = {"period": plans.period, "checks": plans.checks}
        if has_spacing:
            design["spacing"] = plans.spacing
        if planner.problem.has_column("pf_interval"):
            design["by_age"] = plans.by_age.astype(float)
        yield from _for_each_twin(Options(plans.item, {name: figures[name] for name in names} | design), twins)


def twins_of(problem: InspectionProblem) -> dict[int, list[int]]:
    """The rows that differ in nothing that a plan's figures depend on, under the first of them, which is listed too."""
    return problem.derived(_twins)


def _twins(problem: InspectionProblem) -> dict[int, list[int]]:
    policies, evidence, alike = problem.policies, evidence_of(problem), dict[object, list[int]]()
    for index, unit in enumerate(problem.units):
        fields = {key: value for key, value in as_dict(unit, with_unknown=False).items() if key not in _OF_NO_BEARING}
        own_data = evidence.get(index) if policies[index].has_law else unit.name
        alike.setdefault((policies[index], own_data, repr(fields)), []).append(index)
    return {rows[0]: rows for rows in alike.values()}


def _for_each_twin(options: Options, twins: dict[int, list[int]]) -> Iterator[Options]:
    yield options
    for span in options.spans:
        for twin in twins[options.item[span.start]][1:]:
            columns = {name: values[span] for name, values in options.columns.items()}
            yield Options(np.full(span.stop - span.start, twin), columns)
