"""The few plans that are tried by a search whose time ran out before it had listed them all."""

from collections.abc import Iterator

import numpy as np

from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.loops import Loop, by_variant
from relnorm_formulations.inspection.plans import Grid, Upkeep
from relnorm_formulations.models.options import Options

_PERIODS, _AGES, _PLANS_IN_A_LOOP = 8, 50, 8


def thinned(grid: Grid, row: Upkeep, keeps_periods: bool = False) -> Grid:
    """0, 1, 3, 7, … checks, and a few periods from the shortest to the longest."""
    periods = grid.periods[grid.periods > row.inspection_time + row.restoration_time]
    if len(periods) > _PERIODS and not keeps_periods:
        periods = periods[np.unique(np.geomspace(1, len(periods), _PERIODS).round().astype(np.int64)) - 1]
    return Grid(periods, grid.checks[grid.checks & (grid.checks + 1) == 0])


def thinned_grids(planner: Planner, grids: list[Grid]) -> Iterator[Grid]:
    for unit, policy, grid in zip(planner.units, planner.policies, grids, strict=True):
        if policy.has_fixed_period and not unit.pinned:
            yield thinned(grid, unit, keeps_periods=bool(planner.problem.common_period or unit.outage))
        else:
            stride = len(grid.periods) // _AGES + 1
            yield grid._replace(periods=np.append(grid.periods[:-1:stride], grid.periods[-1]))


def thinned_in_loops(plans: Options, loops: list[Loop]) -> Options:
    """A member of a loop keeps a few plans under each base period, spread from the least PFD to the greatest."""
    is_kept = ~np.isin(plans.item, [member for loop in loops for member in loop.members])
    for rows in (of_member for loop in loops for variant in by_variant(plans, loop) for of_member in variant):
        is_kept[rows[np.argsort(plans["down"][rows], kind="stable")[:: len(rows) // _PLANS_IN_A_LOOP + 1]]] = True
    return plans.take(is_kept)
