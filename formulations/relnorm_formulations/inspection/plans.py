"""What inspections and programmes share: a unit's upkeep, and the range of plans to search."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask, Numbers, Selection
from relnorm_formulations.errors import CaseError, InputError, check_size
from relnorm_formulations.inspection.cycles.cycle import standby_interval
from relnorm_formulations.limits import keeps
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.fields import Listed, Money, PositiveTime, Probability, Quantity, Time, described
from relnorm_formulations.schema.problem import Default, Problem
from relnorm_formulations.schema.rows import Record, RowErrors
from relnorm_formulations.schema.units import MONTH, YEAR

RUN_TO_FAILURE = 0.0
"""The period that stands for no planned replacement."""
CHECKS_MAX = 10_000
PLANS_MAX = 1_000_000
STEPS_MAX = 4_000_000_000
"""Intervals walked by the recursion, over all plans: about a minute's work."""
DEFAULT_GRID = {"period_min": MONTH, "period_max": 5 * YEAR, "period_step": MONTH, "checks_max": 52}
_SAME_PERIOD, _SAME_GAP = 1e-6, 0.01
_FEWEST_STEPS = 10
"""A range too short for this many steps of a month gets shorter steps."""
_STEP_TOLERANCE = 1e-9
"""Keeps the longest period in the range when rounding leaves it a hair beyond a whole number of steps."""
_PERIOD_DECIMALS = 9
"""Periods are rounded, so that two units that reach one period by different steps have the same float."""
Checks = Annotated[int, Quantity("count", high=CHECKS_MAX)]
RANGE = ("period_min", "period_max", "period_step")


class Plans(NamedTuple):
    """`item` is the index of each plan's row. A `spacing` of 0 spaces the checks evenly.

    `by_age` marks the plans that replace a monitored part at the age `period`, and take no readings.
    """

    item: Ints
    period: Floats
    checks: Ints
    spacing: Floats
    by_age: Mask

    def take(self, which: Selection) -> "Plans":
        return Plans._make(values[which] for values in self)

    @classmethod
    def of_row(
        cls, row: int, period: Floats, checks: Ints | int = 0, spacing: Numbers = 0.0, by_age: bool = False
    ) -> "Plans":
        item, checks, spacing, is_by_age = (np.full(len(period), each) for each in (row, checks, spacing, by_age))
        return cls(item, period, checks, spacing, is_by_age)

    @classmethod
    def joined(cls, parts: Iterable["Plans"]) -> "Plans":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    @property
    def longest_gap(self) -> Floats:
        """The longest time from one job to the next. A round interval may leave more before the inspection."""
        is_round = self.spacing * self.checks > 0
        last = self.period - self.checks * self.spacing
        return np.where(is_round, np.maximum(self.spacing, last), self.period / (self.checks + 1))

    def differ_from(self, others: "Plans") -> Mask:
        """Checks at a round interval are the same plan as even ones that are practically as far apart."""
        own_gap, other_gap = (
            np.where(each.spacing * each.checks > 0, each.spacing, each.period / (each.checks + 1))
            for each in (self, others)
        )
        is_same = np.isclose(self.period, others.period, rtol=_SAME_PERIOD) & (self.checks == others.checks)
        return ~(is_same & (self.by_age == others.by_age) & np.isclose(own_gap, other_gap, rtol=_SAME_GAP))

    def by_row(self) -> Iterator[tuple[int, slice]]:
        """Each row, and where its plans are. They must be sorted by their row."""
        for row in np.unique(self.item).tolist():
            yield row, slice(*np.searchsorted(self.item, [row, row + 1]))


class Grid(NamedTuple):
    """The periods and the numbers of checks that are tried for one row."""

    periods: Floats
    checks: Ints


class PlanRange(Record):
    """The plans to search. A unit's own values prevail over the case's."""

    period_min: PositiveTime | None = described("Shortest period to try.", None)
    period_max: PositiveTime | None = described("Longest period to try.", None)
    period_step: PositiveTime | None = described("Step between the periods tried.", None)
    periods: Annotated[list[PositiveTime], Listed] = described("The allowed periods, in place of a range.", [])
    checks_max: Checks | None = described("Most checks in a cycle to try.", None)

    def has_one_kind_of_test(self, case: "PlanRange") -> bool:
        """Of a unit: whether it is known to have no routine checks, although no setting says so."""
        return False

    def range_errors(self) -> RowErrors:
        yield from self.ordered("period_min", "period_max")
        if self.periods:
            yield from self.unused("contradicts the list of periods", *RANGE)


class RoundIntervals(Record):
    check_intervals: Annotated[list[PositiveTime], Listed] = described(
        "The allowed times between checks, such as a week or a month.", []
    )


class Upkeep(Record):
    """The times and costs of inspecting one unit."""

    miss_probability: Probability = described("Chance that the checks miss a failure.", 0.0)
    repair_time: Time = described("Time to repair a failure.", 0.0)
    inspection_time: Time = described("Time of the limit-state inspection, or of a proof test.", 0.0)
    restoration_time: Time = described("Time of the restoration, or of a planned replacement.", 0.0)
    check_time: Time = described("Time of a routine check.", 0.0)
    inspection_cost: Money = described("Cost of an inspection with its restoration, or of a proof test.", 0.0)
    check_cost: Money = described("Cost of a routine check.", 0.0)
    repair_cost: Money = described("Cost of a failure.", 0.0)
    downtime_cost: Money = described("Cost of an hour of unavailability.", 0.0)
    period: PositiveTime | None = described("The design: the period, or the age of replacement.", None)
    checks: Checks | None = described("The design: routine checks in a cycle.", None)

    def plan_errors(self) -> RowErrors:
        yield from self.need("evaluate judges the plan in the rows", "period")
        overhaul = self.inspection_time + self.restoration_time
        if self.period and standby_interval(self.period, self.checks or 0, overhaul, self.check_time) <= 0:
            message = Message("is used up by the inspection, restoration and checks: lengthen it, or plan fewer checks")
            yield "period", message


def setting(unit: PlanRange, case: PlanRange, field: str) -> Any:
    """A bound of the search as the user gave it, or None."""
    return getattr(case, field) if getattr(unit, field) is None else getattr(unit, field)


def listed_periods(unit: PlanRange, case: PlanRange) -> Floats | None:
    if not (periods := unit.periods or case.periods):
        return None
    low, high = unit.period_min or 0.0, unit.period_max or np.inf
    return np.array(sorted({period for period in periods if low <= period <= high}))


def searched_range(unit: PlanRange, case: PlanRange) -> tuple[float, float, float]:
    """The shortest period, the longest and the step, with a default for each that the user left out."""
    low, high, step = (setting(unit, case, field) for field in RANGE)
    if not step:
        step = MONTH
        if high and high != low:
            step = min(MONTH, (high - (low or 0)) / _FEWEST_STEPS)
    low = low or min(step, high or step)
    return low, high or max(DEFAULT_GRID["period_max"], 2 * low), step


def searched_periods(unit: PlanRange, case: PlanRange) -> Floats:
    if (listed := listed_periods(unit, case)) is not None:
        return listed
    low, high, step = searched_range(unit, case)
    check_size((high - low) / step, Message("raise period_step"), PLANS_MAX)
    return _stepped_periods(low, high, step)


@functools.lru_cache(maxsize=16)
def _stepped_periods(low: float, high: float, step: float) -> Floats:
    """Most rows have the case's range, and share one array."""
    periods = np.round(low + step * np.arange(np.floor((high - low) / step + _STEP_TOLERANCE) + 1), _PERIOD_DECIMALS)
    periods.flags.writeable = False
    return periods


def most_checks(unit: PlanRange, case: PlanRange) -> int:
    most = setting(unit, case, "checks_max")
    if most is None:
        return 0 if unit.has_one_kind_of_test(case) else int(DEFAULT_GRID["checks_max"])
    return int(most)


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


def checks_every(interval: Numbers, period: Numbers, limit: Numbers | None = None) -> Numbers:
    """n = round(period/interval) − 1, which leaves from half to one and a half intervals before the inspection.

    If that is longer than a limit which the interval itself keeps, there is one check more.
    """
    checks = np.maximum(np.floor(period / interval + 0.5 - _STEP_TOLERANCE) - 1, 0)
    if limit is None:
        return checks
    return checks + (keeps(interval, limit) & ~keeps(period - checks * np.minimum(interval, period), limit))


def upkeep_defaults(problem: Problem, case: PlanRange, rows: Sequence[Any], priced: bool) -> Iterator[Default]:
    """The times and costs that units under inspection leave blank. Without its cost, a job is free to repeat."""
    table, checked = problem.main, [row for row in rows if most_checks(row, case) or row.checks]
    yield from problem.defaults_in(table, rows, "repair_time", "inspection_time", "restoration_time")
    yield from problem.defaults_in(table, checked, "check_time", "miss_probability")
    if priced:
        yield from problem.defaults_in(table, rows, "inspection_cost", makes_free=True)
        yield from problem.defaults_in(table, checked, "check_cost", makes_free=True)
        yield from problem.defaults_in(table, rows, "repair_cost", "downtime_cost")
