"""The maintenance-planning problem."""

import datetime
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator

from relnorm_formulations.arrays import Floats
from relnorm_formulations.errors import Fault
from relnorm_formulations.models.options import check_size
from relnorm_formulations.reliability.cycle import standby_interval
from relnorm_formulations.reliability.policies import VOTES
from relnorm_formulations.schema.fields import (
    Amount,
    Flag,
    Listed,
    Money,
    OpenProbability,
    PositiveTime,
    Probability,
    Quantity,
    Time,
    Word,
    about,
)
from relnorm_formulations.schema.problem import Default, GoalProblem, Problem, Record, RowFaults, grouped, settings
from relnorm_formulations.schema.rates import RATE_FIELDS, UNCERTAINTY, UNCERTAINTY_FIELDS, RatedRow, Uncertainty
from relnorm_formulations.schema.units import MONTH, YEAR

CHECKS_MAX = 10_000
PLANS_MAX = 1_000_000
STEPS_MAX = 4_000_000_000
"""Intervals walked by the recursion, over all plans: about a minute's work."""
DEFAULT_GRID = {"period_min": MONTH, "period_max": 5 * YEAR, "period_step": MONTH, "checks_max": 52}

Checks = Annotated[int, Quantity("count", high=CHECKS_MAX)]
RANGE = ("period_min", "period_max", "period_step")
COSTS = ("inspection_cost", "check_cost", "repair_cost", "downtime_cost", "replacement_cost")
_CHECKED = ("miss_probability", "check_time", "check_cost", "checks_max")
_TESTED = ("architecture", "diagnostic_coverage", "common_cause", "common_cause_detected", "test_coverage")
_SAFETY = (*_TESTED, "overhaul_period", "pfd_max", "sil")
_WEARING = ("weibull_shape", "weibull_scale", "replacement_cost")
_FOREIGN = {
    "inspection": (*_SAFETY, *_WEARING),
    "proof_test": (*_CHECKED, *_WEARING),
    "age_replacement": (*_CHECKED, *_SAFETY, *RATE_FIELDS, *UNCERTAINTY_FIELDS, "inspection_cost", "inspection_time"),
}


def _date(value: Any) -> Any:
    if isinstance(value, str) and (dotted := re.fullmatch(r"(\d{1,2})\.(\d{1,2})\.(\d{4})", value.strip())):
        return datetime.date(*map(int, dotted.groups()[::-1]))
    if isinstance(value, int | float) or (isinstance(value, str) and not re.match(r"\s*\d{4}-\d\d-\d\d", value)):
        raise ValueError(f'"{value}" is not a clear date: write it like 2027-03-01')
    return value


class Grid(Record):
    """The plans to search. A unit's own values prevail over the case's."""

    period_min: PositiveTime | None = about("Shortest period to try.", None)
    period_max: PositiveTime | None = about("Longest period to try.", None)
    period_step: PositiveTime | None = about("Step between the periods tried.", None)
    periods: Annotated[list[PositiveTime], Listed] = about("The allowed periods, in place of a range.", [])
    checks_max: Checks | None = about("Most checks in a cycle to try.", None)

    def grid_faults(self) -> RowFaults:
        yield from self.ordered("period_min", "period_max")
        if self.periods:
            yield from self.unused("contradicts the list of periods", *RANGE)


class Upkeep(Record):
    """The times and costs of inspecting one unit."""

    miss_probability: Probability = about("Chance that the checks miss a failure.", 0.0)
    repair_time: Time = about("Time to repair a failure.", 0.0)
    inspection_time: Time = about("Time of the limit-state inspection, or of a proof test.", 0.0)
    restoration_time: Time = about("Time of the restoration, or of a planned replacement.", 0.0)
    check_time: Time = about("Time of a routine check.", 0.0)
    inspection_cost: Money = about("Cost of an inspection with its restoration, or of a proof test.", 0.0)
    check_cost: Money = about("Cost of a routine check.", 0.0)
    repair_cost: Money = about("Cost of a failure.", 0.0)
    downtime_cost: Money = about("Cost of an hour of unavailability.", 0.0)
    period: PositiveTime | None = about("The design: the period, or the age of replacement.", None)
    checks: Checks | None = about("The design: routine checks in a cycle.", None)

    def plan_faults(self) -> RowFaults:
        yield from self.need("evaluate judges the plan in the rows", "period")
        overhaul = self.inspection_time + self.restoration_time
        if self.period and standby_interval(self.period, self.checks or 0, overhaul, self.check_time) <= 0:
            yield "period", "is used up by the inspection, restoration and checks: lengthen it, or plan fewer checks"


def setting(unit: Grid, case: Grid, field: str) -> Any:
    """A bound of the search as the user gave it, or None."""
    return getattr(case, field) if getattr(unit, field) is None else getattr(unit, field)


def listed_periods(unit: Grid, case: Grid) -> Floats | None:
    if not (periods := unit.periods or case.periods):
        return None
    low, high = unit.period_min or 0.0, unit.period_max or np.inf
    return np.array(sorted({period for period in periods if low <= period <= high}))


def searched_range(unit: Grid, case: Grid) -> tuple[float, float, float]:
    low, high, step = (setting(unit, case, field) for field in RANGE)
    step = step or min(MONTH, (high - (low or 0)) / 10 if high and high != low else MONTH)
    low = low or min(step, high or step)
    return low, high or max(DEFAULT_GRID["period_max"], 2 * low), step


def searched_periods(unit: Grid, case: Grid) -> Floats:
    if (listed := listed_periods(unit, case)) is not None:
        return listed
    low, high, step = searched_range(unit, case)
    check_size((high - low) / step, "raise period_step", PLANS_MAX)
    return np.round(low + step * np.arange(np.floor((high - low) / step + 1e-9) + 1), 9)


def most_checks(unit: Grid, case: Grid) -> int:
    most = setting(unit, case, "checks_max")
    return int(DEFAULT_GRID["checks_max"] if most is None else most)


def upkeep_defaults(problem: Problem, case: Grid, rows: Sequence[Any], priced: bool) -> Iterator[Default]:
    """The times and costs that units under inspection leave blank. Without its cost, a job is free to repeat."""
    table, checked = problem.main, [row for row in rows if most_checks(row, case) or row.checks]
    yield from problem.defaults_in(table, rows, "repair_time", "inspection_time", "restoration_time")
    yield from problem.defaults_in(table, checked, "check_time", "miss_probability")
    if priced:
        yield from problem.defaults_in(table, rows, "inspection_cost", makes_free=True)
        yield from problem.defaults_in(table, checked, "check_cost", makes_free=True)
        yield from problem.defaults_in(table, rows, "repair_cost", "downtime_cost")


class Unit(Grid, Upkeep, RatedRow):
    policy: Annotated[Literal["inspection", "proof_test", "age_replacement"], Word] | None = about(
        "If absent, it follows from the columns that are filled in.", None
    )
    crew: Amount = about("People at work on each job, for the crew hours.", 1.0)
    availability_min: OpenProbability | None = about("Floor on this unit's availability.", None)
    architecture: Annotated[Literal["1oo1", "1oo2", "2oo2", "2oo3", "1oo3"], Word] | None = about(
        "Voting of a safety function, whose rate is the dangerous rate of one channel.", None
    )
    diagnostic_coverage: Probability = about("Share of dangerous failures that diagnostics detect.", 0.0)
    common_cause: Probability = about("β: share of undetected failures that strike every channel.", 0.0)
    common_cause_detected: Probability | None = about("β_D: the same for detected failures; β/2 if absent.", None)
    test_coverage: Probability = about("Share of undetected failures that a proof test finds.", 1.0)
    overhaul_period: PositiveTime | None = about("Time to the overhaul that finds the rest.", None)
    pfd_max: OpenProbability | None = about("Greatest mean probability of failure on demand.", None)
    sil: Annotated[int, Quantity("count", low=1, high=4)] | None = about("Required SIL: a PFD below 10^−SIL.", None)
    weibull_shape: Annotated[float, Quantity("number", low=0.05, high=100)] | None = about("Shape of the life.", None)
    weibull_scale: PositiveTime | None = about("Characteristic life.", None)
    replacement_cost: Money = about("Cost of a planned replacement.", 0.0)

    @property
    def regime(self) -> str:
        if isinstance(self.policy, str):
            return self.policy
        if self.architecture is not None:
            return "proof_test"
        return "age_replacement" if self.given("weibull_shape", "weibull_scale") else "inspection"

    @property
    def unavailability_max(self) -> float:
        by_sil = 10.0**-self.sil * (1 - 1e-9) if self.sil else 1.0
        return min(round(1 - (self.availability_min or 0.0), 15), self.pfd_max or 1.0, by_sil)

    def faults(self) -> RowFaults:
        yield from super().faults()
        yield from self.grid_faults()
        why = f'is not used by the policy "{self.regime}"'
        yield from self.unused(
            why, *_FOREIGN[self.regime], *["checks"] * bool(self.checks and self.regime != "inspection")
        )
        if self.regime == "age_replacement":
            yield from self.need("age replacement needs the Weibull life", "weibull_shape", "weibull_scale")
        else:
            yield from self.need_rate()
        if self.regime == "proof_test":
            yield from self.need(f"give one of {', '.join(VOTES)}", "architecture")
            yield from self.clash("pfd_max", "sil")
            if self.test_coverage < 1:
                yield from self.need("what the test misses is found only at an overhaul", "overhaul_period")
            if self.period and self.overhaul_period:
                yield from self.ordered("period", "overhaul_period")


class InspectionProblem(Grid, GoalProblem):
    """The period and the number of checks for each unit."""

    kind: ClassVar = "inspection"
    main: ClassVar = "units"
    decisions: ClassVar = ("period", "checks")
    resources: ClassVar = ("crew_hours",)

    model: Annotated[Literal["exact", "published"], Word] = about("Model of the inspection cycle.", "exact")
    common_period: Flag = about("Give all units one period (ages of replacement stay free).", False)
    start_date: Annotated[datetime.date, BeforeValidator(_date)] | None = about("First day of the calendar.", None)
    calendar_span: Annotated[float, Quantity("time", above=True, high=100 * YEAR)] | None = about(
        "Time that the calendar covers; if absent, a year or the longest period.", None
    )
    uncertainty: Uncertainty = about(UNCERTAINTY, "nominal")
    units: list[Unit] = about("One row for each unit.")

    if TYPE_CHECKING:

        def __init__(self, /, **fields: Any) -> None: ...

    @property
    def priced(self) -> bool:
        return any(getattr(unit, cost) for unit in self.units for cost in COSTS)

    @property
    def floored(self) -> bool:
        return any(unit.given("availability_min", "pfd_max", "sil") for unit in self.units)

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        yield from settings(self.grid_faults())
        if self.calendar_span is not None:
            yield from settings(self.need("the calendar needs a first day, such as 2027-03-01", "start_date"))
        if isinstance(self.start_date, datetime.date) and not 1900 <= self.start_date.year <= 2500:
            yield Fault("start_date", "is out of range: give a year from 1900 to 2500")
        if self.budget is not None and self.units and not self.priced:
            yield Fault("budget", "has nothing to limit, as no unit has a cost: add the costs, or remove the budget")

    def defaults_taken(self) -> Iterator[Default]:
        by_regime = grouped(self.units, "regime")
        tested, ageing = by_regime.get("proof_test", []), by_regime.get("age_replacement", [])
        yield from upkeep_defaults(self, self, by_regime.get("inspection", []), self.priced)
        yield from self.defaults_in("units", tested, "inspection_time")
        yield from self.defaults_in("units", [*tested, *ageing], "repair_time", "restoration_time")
        if self.priced:
            yield from self.defaults_in("units", tested, "inspection_cost", makes_free=True)
            yield from self.defaults_in("units", ageing, "replacement_cost", "repair_cost", makes_free=True)

    def solve_faults(self) -> Iterator[Fault]:
        if self.priced and not self.floored:
            yield from super().solve_faults()

    def evaluate_faults(self) -> Iterator[Fault]:
        yield from self.each("units", lambda unit: () if unit.regime == "age_replacement" else unit.plan_faults())
        periods = {unit.period for unit in self.units if unit.regime != "age_replacement" and unit.period}
        if self.common_period is True and len(periods) > 1:
            yield Fault("common_period", "is set, but the units' periods differ: give them one period, or remove it")
