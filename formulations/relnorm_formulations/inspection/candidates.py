"""The plans that are tried for each row, with their figures."""

import functools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask, batches
from relnorm_formulations.clock import OutOfTime, time_is_up, watching
from relnorm_formulations.errors import CaseError, InputError, check_size, refuse
from relnorm_formulations.inspection.analytic import Planner, stated_plans
from relnorm_formulations.inspection.followed import Plans
from relnorm_formulations.inspection.plans import (
    CHECKS_MAX,
    PLANS_MAX,
    STEPS_MAX,
    PlanRange,
    Upkeep,
    a_few_periods,
    allowed_intervals,
    checks_every,
    listed_periods,
    most_checks,
    searched_periods,
    setting,
)
from relnorm_formulations.inspection.policies import RUN_TO_FAILURE, useful_ages
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.inspection.steps import borne_periods
from relnorm_formulations.inspection.upkeep import Figures
from relnorm_formulations.messages import Message
from relnorm_formulations.models.options import Options
from relnorm_formulations.reliability.cycle import standby_interval
from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.rows import as_dict

_PLANS_AT_ONCE = 40_000
_QUICK_ENTRIES, _QUICK_STEPS = 1_000_000, 20_000_000
"""So many plans, times the laws of each, or so many steps take about a third of a second."""
_AGES_IN_A_HURRY = 50
_FOLLOWED_STEPS = 5
"""An interval of a course counts as so many of the plain recursion's towards the limit on a search."""
_AGES_TRIED = 2_000
"""Where no step is given, so many ages are spread evenly on a logarithmic scale."""
_OF_NO_BEARING = ("name", "tags", "age", "last_inspected")


class Grid(NamedTuple):
    """The periods and the numbers of checks that are tried for one row."""

    periods: Floats
    checks: Ints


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
    for index in np.flatnonzero(planner.is_inspected).tolist():
        unit, (periods, checks) = planner.units[index], grids[index]
        intervals = allowed_intervals(unit, planner.problem)
        walked = sum(np.minimum(periods / each + 1, CHECKS_MAX).sum() for each in intervals)
        walked += len(periods) * (checks + 1).sum()
        if intervals or is_ageing[index]:
            steps += _FOLLOWED_STEPS * scenarios[index] * walked
        if unit.is_redundant:
            steps += _FOLLOWED_STEPS * scenarios[index] * walked * (unit.count**2 if unit.is_staggered else 2)
    return steps


def workable_plans(problem: Problem, index: int, grid: Grid) -> tuple[Floats, Ints]:
    """The plans of a row that leave it time to stand by: longest period first, then fewest checks."""
    row = problem.rows[index]
    period, checks = grid.periods[::-1].repeat(len(grid.checks)), np.tile(grid.checks, len(grid.periods))
    fits = standby_interval(period, checks, row.inspection_time + row.restoration_time, row.check_time) > 0
    if not fits.any():
        message = Message(
            "leaves no period that is allowed and longer than the inspection and restoration: widen the range"
        )
        raise CaseError([InputError("period_max", message, problem.main, index, row.name)])
    return period[fits], checks[fits]


@functools.lru_cache(maxsize=256)
def _spread_ages(low: float, high: float) -> list[float]:
    return [float(f"{age:.4g}") for age in np.geomspace(low, high, _AGES_TRIED).tolist()]


def _ages(planner: Planner, index: int) -> Floats:
    unit, case = planner.units[index], planner.problem
    low, high = useful_ages(planner.scenarios.of_row(index).laws)
    if listed_periods(unit, case) is not None or setting(unit, case, "period_step"):
        ages = searched_periods(unit, case)
    else:
        borne = min(high, planner.borne_ages(index)[0])
        least, most = setting(unit, case, "period_min") or 0.0, setting(unit, case, "period_max") or borne
        ages = np.array([least or low, most, borne, planner.best_age(index) or low, *_spread_ages(low, borne)])
        ages = np.unique(ages[(ages >= least) & (ages <= max(least, most))])
    return ages[ages <= high][::-1]


def _periods(planner: Planner, index: int) -> Floats:
    unit, regime = planner.units[index], planner.regimes[index]
    if regime == "loop":
        return np.array([RUN_TO_FAILURE])  # a single option, with no figures
    if unit.pinned:
        return np.array([unit.period or RUN_TO_FAILURE])
    if regime == "age_replacement":
        return np.append(RUN_TO_FAILURE, _ages(planner, index))
    periods = searched_periods(unit, planner.problem)
    return periods[periods <= (unit.overhaul_period or np.inf)]


def _round_plans(problem: InspectionProblem, index: int, periods: Floats) -> tuple[Floats, Ints, Floats]:
    """Each period with no checks, and with each allowed interval that leaves time to stand by."""
    unit = problem.units[index]
    periods, _ = workable_plans(problem, index, Grid(periods, np.arange(1)))
    intervals = np.array([0.0, *sorted(set(allowed_intervals(unit, problem)), reverse=True)])
    period, spacing = np.repeat(periods, len(intervals)), np.tile(intervals, len(periods))
    checks = checks_every(np.where(spacing > 0, spacing, np.inf), period)
    most = setting(unit, problem, "checks_max")
    fits = (checks > 0) & (checks <= (CHECKS_MAX if most is None else most)) & (spacing > unit.check_time)
    fits &= checks * spacing + unit.check_time + unit.inspection_time + unit.restoration_time < period
    kept = fits | (spacing == 0)
    return period[kept], checks[kept].astype(np.int64), spacing[kept]


def _plans(planner: Planner, index: int, grid: Grid) -> Plans:
    periods = grid.periods
    if planner.units[index].pinned:
        stated, own = stated_plans(planner.problem), slice(index, index + 1)
        period, checks, spacing = stated.period[own], stated.checks[own], stated.spacing[own]
    elif planner.regimes[index] in ("age_replacement", "loop"):
        period, checks, spacing = periods, np.zeros(len(periods), dtype=np.int64), np.zeros(len(periods))
    elif planner.is_inspected[index] and allowed_intervals(planner.units[index], planner.problem):
        period, checks, spacing = _round_plans(planner.problem, index, periods)
    else:
        period, checks = workable_plans(planner.problem, index, grid)
        spacing = np.zeros(len(period))
    return Plans(np.full(len(period), index), period, checks, spacing)


def thinned(grid: Grid, row: Upkeep, keeps_periods: bool = False) -> Grid:
    """For a search that is out of time: 0, 1, 3, 7, … checks, and a few periods from the shortest to the longest."""
    periods = grid.periods[grid.periods > row.inspection_time + row.restoration_time]
    return Grid(periods if keeps_periods else a_few_periods(periods), grid.checks[grid.checks & (grid.checks + 1) == 0])


def _in_a_hurry(planner: Planner, index: int, grid: Grid) -> Grid:
    unit = planner.units[index]
    if unit.pinned or planner.regimes[index] == "loop":
        return grid
    if planner.regimes[index] == "age_replacement":
        stride = len(grid.periods) // _AGES_IN_A_HURRY + 1
        return grid._replace(periods=np.append(grid.periods[:-1:stride], grid.periods[-1]))
    return thinned(grid, unit, keeps_periods=bool(planner.problem.common_period or unit.outage))


def _judged_batches(
    planner: Planner, grids: list[Grid], intervals: Ints, listed: list[int]
) -> Iterator[tuple[Plans, Figures]]:
    """Once the time is up, the rows that are left have only a few plans each. A quick search is always whole."""

    def batches_from(first: int) -> list[list[int]]:
        rows = listed[listed.index(first) :]
        sizes = [len(grids[row].periods) * (len(grids[row].checks) + intervals[row]) for row in rows]
        return [rows[batch] for batch in batches(np.array(sizes), _PLANS_AT_ONCE)]

    def judged(rows: list[int]) -> tuple[Plans, Figures]:
        own = [_plans(planner, index, grids[index]) for index in rows]
        plans = Plans(*map(np.concatenate, zip(*own, strict=True)))
        return plans, planner.figures(plans)

    waiting = batches_from(0)
    scenarios = planner.scenarios.sizes * np.isin(np.arange(len(grids)), listed)
    entries = scenarios @ [len(grid.periods) * len(grid.checks) for grid in grids]
    if len(waiting) > 1 or entries > _QUICK_ENTRIES or _followed_steps(planner, grids, scenarios) > _QUICK_STEPS:
        with suppress(OutOfTime):
            while waiting and not time_is_up():
                yield judged(waiting[0])
                del waiting[0]
        if waiting:
            planner.is_hurried, first = True, waiting[0][0]
            grids = [grid if at < first else _in_a_hurry(planner, at, grid) for at, grid in enumerate(grids)]
            waiting = batches_from(first)
    for rows in waiting:
        with watching(lambda: False):
            batch = judged(rows)
        yield batch


def unit_plans(planner: Planner, names: Sequence[str]) -> Iterator[Options]:
    """Every plan of every row with the named figures, a few rows at a time."""
    problem = planner.problem
    intervals = planner.is_inspected * np.array([len(allowed_intervals(unit, problem)) for unit in planner.units])
    is_round = intervals > 0
    twins = _twins(planner)
    searched: dict[int, Floats] = {}
    for first, rows in twins.items():
        searched |= dict.fromkeys(rows, _periods(planner, first))
    periods = borne_periods(planner, [searched[row] for row in range(len(planner.units))])
    scenarios = planner.scenarios.sizes.copy()
    scenarios[list(planner.evidence)] = 1  # a case cannot ask for fewer of these, so they count towards no limit
    scenarios[[row for row in searched if row not in twins]] = 0  # a later twin takes the figures of the first
    grids = checked_grids(problem, problem, periods, planner.is_inspected & ~is_round, scenarios)
    remedy = Message("list the periods to try, lower checks_max, or give a few check_intervals")
    _check_steps(_followed_steps(planner, grids, scenarios), remedy)
    has_spacing = is_round.any() or any(unit.pinned and unit.check_interval for unit in planner.units)
    for plans, figures in _judged_batches(planner, grids, intervals, list(twins)):
        design: dict[str, np.ndarray] = {"period": plans.period, "checks": plans.checks}
        if has_spacing:
            design["spacing"] = plans.spacing
        yield from _for_each_twin(Options(plans.item, {name: figures[name] for name in names} | design), twins)


def _twins(planner: Planner) -> dict[int, list[int]]:
    """The rows that differ in nothing that a plan's figures depend on, under the first of them, which is listed too."""
    alike: dict[object, list[int]] = {}
    for index, unit in enumerate(planner.units):
        fields = {key: value for key, value in as_dict(unit, with_unknown=False).items() if key not in _OF_NO_BEARING}
        alike.setdefault((planner.regimes[index], planner.evidence.get(index), repr(fields)), []).append(index)
    return {rows[0]: rows for rows in alike.values()}


def _for_each_twin(options: Options, twins: dict[int, list[int]]) -> Iterator[Options]:
    yield options
    for span in options.spans:
        for twin in twins[options.item[span.start]][1:]:
            columns = {name: values[span] for name, values in options.columns.items()}
            yield Options(np.full(span.stop - span.start, twin), columns)
