"""The maintenance-planning problem."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, ClassVar

from relnorm_formulations.arrays import grouped
from relnorm_formulations.errors import InputError, needless, suggestion
from relnorm_formulations.inspection.calendar_tables import IssuedJob, Outage, Trade, trade_cautions
from relnorm_formulations.inspection.plans import CHECKS_MAX, PlanRange, RoundIntervals, checks_every
from relnorm_formulations.inspection.policies.policy import PlannedCase, Policy
from relnorm_formulations.inspection.policies.registry import LOOP_ROW, POLICIES, policy_errors, policy_of
from relnorm_formulations.inspection.policies.residual_life import reading_errors
from relnorm_formulations.inspection.tables import (
    COSTS,
    FLOORS,
    HANDBOOK,
    LAST_JOBS,
    PRESENT,
    PRIOR,
    SHAPE_RANGE,
    WEIBULL,
    Life,
    Unit,
)
from relnorm_formulations.inspection.working_time import WorkingTime
from relnorm_formulations.messages import Message, Note
from relnorm_formulations.schema.dates import Date
from relnorm_formulations.schema.fields import Flag, Name, Quantity, described
from relnorm_formulations.schema.goals import GoalProblem
from relnorm_formulations.schema.problem import Default
from relnorm_formulations.schema.rates import UNCERTAINTY, Uncertainty
from relnorm_formulations.schema.rows import Row, RowErrors, settings, warn
from relnorm_formulations.schema.units import YEAR
from relnorm_formulations.schema.validation import UNREADABLE

_ONLY_EXACT = Message('is beyond the published model: remove it, or use model = "exact"')


class InspectionProblem(PlannedCase, WorkingTime, RoundIntervals, PlanRange, GoalProblem):
    """The period and the number of checks for each unit."""

    kind: ClassVar = "inspection"
    main: ClassVar = "units"
    decisions: ClassVar = ("period", "checks", "check_interval", "by_age")
    resources: ClassVar = ("crew_hours",)

    common_period: Flag = described("Give all units one period (ages of replacement stay free).", False)
    start_date: Date | None = described("First day of the calendar.", None)
    calendar_span: Annotated[float, Quantity("time", above=True, high=100 * YEAR)] | None = described(
        "Time that the calendar covers; if absent, a year, or the longest period unless it is levelled.", None
    )
    calendar_id: Name | None = described("Sets this plant's jobs apart from another's in a calendar program.", None)
    uncertainty: Uncertainty = described(UNCERTAINTY, "nominal")
    units: list[Unit] = described("One row for each unit, group of identical units, or safety loop.")
    outages: list[Outage] = described("Shutdowns that several units share.", [])
    trades: list[Trade] = described("The hours that each trade can work, in usual weeks and in an outage.", [])
    issued_jobs: list[IssuedJob] = described("The calendar that was issued before. A baseline fills it in.", [])
    issued_until: Date | None = described("The last day that it covers; that of its last job, if absent.", None)
    lives: list[Life] = described("Recorded lives, to which each type's failure law is fitted.", [])

    @property
    def priced(self) -> bool:
        has_setup_cost = any(outage.setup_cost for outage in self.outages)
        return has_setup_cost or any(getattr(unit, cost) for unit in self.units for cost in COSTS)

    @property
    def floored(self) -> bool:
        return any(unit.given(*FLOORS) for unit in self.units)

    @property
    def policies(self) -> list[Policy]:
        """Each row's. A row that only states the requirement on those that name it as parent is a loop's."""
        return self.derived(_policies)

    @property
    def periodic_units(self) -> list[Unit]:
        return [unit for unit, policy in zip(self.units, self.policies, strict=True) if policy.has_fixed_period]

    @classmethod
    def takes_log(cls) -> bool:
        return True

    @classmethod
    def takes_baseline(cls) -> bool:
        return True

    @property
    def is_levelled(self) -> bool:
        return super().is_levelled or bool(self.trades)

    def uncertain_table(self) -> str | None:
        is_fitted = self.lives and not all(unit.has_own_law for unit in self.units)
        return "units" if is_fitted else super().uncertain_table()

    def takes_rates_at_estimates(self) -> bool:
        return self.uncertainty != "average" and any(unit.uncertain and unit.has_own_law for unit in self.units)

    def present_fields(self) -> dict[str, str]:
        return PRESENT if self.has_column("present_period") else super().present_fields()

    def open_rows(self, field: str, design: Mapping[str, Sequence[object]]) -> list[bool]:
        return [policy is not LOOP_ROW for policy in self.policies]

    def input_errors(self) -> Iterator[InputError]:
        yield from super().input_errors()
        yield from settings(self.range_errors())
        if self.is_levelled or self.calendar_span is not None or self.issued_jobs:
            yield from settings(self.need("the calendar needs a first day, such as 2027-03-01", "start_date"))
        if self.budget is not None and self.units and not self.priced:
            message = Message("has nothing to limit, as no unit has a cost: add the costs, or remove the budget")
            yield InputError("budget", message)
        types, parents = {life.label for life in self.lives}, {unit.parent for unit in self.units}
        read = {each.label for each in self.readings}
        yield from self.each("units", lambda unit: _law_errors(unit, types, parents, read))

    def row_errors(self, row: Row) -> RowErrors:
        if isinstance(row, Unit) and not row.has_no_equipment:
            yield from policy_errors(row)
        yield from super().row_errors(row)

    def unknown_names(self) -> Iterator[InputError]:
        if self.outages:
            yield from self.references("units", "outage", [outage.name for outage in self.outages])

    def cross_errors(self) -> Iterator[InputError]:
        yield from super().cross_errors()
        if self.outages:
            yield from self._outage_errors()
        yield from self.references("trades", "outage", [outage.name for outage in self.outages])
        if self.model == "published":
            yield from settings(self.unused(_ONLY_EXACT, "check_intervals"))
            yield from self.each("units", _published_errors)
        yield from self.each("units", self._date_errors)
        yield from reading_errors(self, self.policies)
        if self.has_column("present_period"):
            yield from self.each("units", functools.partial(_present_errors, self.priced))
        yield from self._prior_errors()
        for name, lives in grouped(self.lives, "type").items():
            if all(life.age == life.entry_age for life in lives):
                message = Message('adds up to no time for the type "{name}": check the ages', name=name)
                yield InputError("age", message, "lives")

    def _prior_errors(self) -> Iterator[InputError]:
        """The rows of a type share one law. So each states of it either nothing, or the same as the others."""
        first_of_type: dict[str, Unit] = {}
        recorded = {life.label for life in self.lives}

        def unit_errors(unit: Unit) -> RowErrors:
            if unit.has_own_law or not unit.given(*PRIOR):
                return
            first = first_of_type.setdefault(unit.life_type_among(recorded), unit)
            if fields := [field for field in PRIOR if getattr(unit, field) != getattr(first, field)]:
                message = Message(
                    'differs from "{name}" of the same type: make them agree, or give two types', name=first.name
                )
                yield fields[0], message

        return self.each("units", unit_errors)

    def _outage_errors(self) -> Iterator[InputError]:
        yield from self.unknown_names()
        named, names = {unit.outage for unit in self.units}, set(self.names)
        outage_of_loop: dict[str, str] = {}

        def outage_errors(outage: Outage) -> RowErrors:
            if outage.name not in named:
                yield "name", Message("is the outage of no unit: name it under a unit's outage, or remove it")
            if outage.name in names:
                yield "name", Message("is also the name of a unit: rename one of them")

        def unit_errors(unit: Unit) -> RowErrors:
            if unit.outage is None:
                return
            if policy_of(unit).renews_by_age:
                yield from unit.unused("cannot hold for a part whose age starts anew at a failure", "outage")
            if unit.is_staggered:
                yield from unit.unused("cannot hold for units that are inspected in one outage", "stagger")
            if unit.parent and outage_of_loop.setdefault(unit.parent, unit.outage) != unit.outage:
                message = Message(
                    'is the second outage of the loop "{parent}": keep its rows to one outage', parent=unit.parent
                )
                yield "outage", message

        yield from self.each("outages", outage_errors)
        yield from self.each("units", unit_errors)

    def _date_errors(self, unit: Unit) -> RowErrors:
        start = self.start_date
        for field in unit.given(*LAST_JOBS):
            if start and (last := max(getattr(unit, field), default=start)) > start:
                message = Message(
                    "{value} is after the start_date, {start_date}: correct one of them", value=last, start_date=start
                )
                yield field, message

    def assumed(self) -> Iterator[Note]:
        yield from super().assumed()
        yield from warn("mtbf_is_mean_life", [unit.name for unit in self.units if unit.has_mean_life])
        if self.checks_max is None:
            inspected = (unit for unit, own in zip(self.units, self.policies, strict=True) if own.has_checks)
            yield from warn("no_checks_tried", [unit.name for unit in inspected if unit.has_one_kind_of_test(self)])

    def cautions(self) -> Iterator[Note]:
        yield from super().cautions()
        if codes := [code for code in self.holidays if code in ("GB", "GBR", "UK")]:
            yield Note("holidays_of_britain", code=codes[0])
        yield from trade_cautions(self.trades, self.units, bool(self.crew_hours_per_day))
        if not self.start_date:
            yield from warn("outage_dates_unused", [outage.name for outage in self.outages if outage.start])
        if not self.outages:
            yield from warn("no_outages", [unit.name for unit in self.units if unit.outage])
        aged = [(unit, own) for unit, own in zip(self.units, self.policies, strict=True) if unit.age is not None]
        yield from warn("age_unused", [unit.name for unit, own in aged if not own.renews_by_age])

    def defaults_taken(self) -> Iterator[Default]:
        for policy in POLICIES:
            units = [unit for unit, own in zip(self.units, self.policies, strict=True) if own is policy]
            yield from policy.defaults(self, units, self.priced)
        yield from self.defaults_in("units", [unit for unit in self.units if unit.is_redundant], "common_cause")
        yield from self.defaults_in("units", [unit for unit in self.units if unit.count > 1], "k")
        yield from self.defaults_in("lives", self.lives, "entry_age")
        if self.is_levelled:
            pairs = zip(self.units, self.policies, strict=True)
            undated = [unit for unit, policy in pairs if unit.age is None and policy.has_law]
            yield from self.defaults_in("units", undated, "last_inspected")
            for field in ("working_days", "working_hours"):
                if not self.given(field):
                    yield Default("", field, [])

    def solve_errors(self) -> Iterator[InputError]:
        """With no goal, the answer is the cheapest plan, or with no costs either, the most available one."""
        planned = {unit.name for unit in self.periodic_units}
        return self.each("units", lambda unit: _plan_errors(unit) if unit.pinned and unit.name in planned else ())

    def evaluate_errors(self) -> Iterator[InputError]:
        planned = {unit.name for unit in self.periodic_units}
        yield from self.each("units", lambda unit: _plan_errors(unit) if unit.name in planned else ())
        periods = {unit.period for unit in self.units if unit.name in planned and unit.period}
        if self.common_period is True and len(periods) > 1:
            message = Message("is set, but the units' periods differ: give them one period, or remove it")
            yield InputError("common_period", message)


def _policies(problem: InspectionProblem) -> list[Policy]:
    parents = {unit.parent for unit in problem.units}
    return [
        LOOP_ROW if unit.name in parents and unit.has_no_equipment else policy_of(unit, bool(problem.outages))
        for unit in problem.units
    ]


def _law_errors(unit: Unit, types: set[str], parents: set[str | None], read: set[str]) -> RowErrors:
    is_unreadable = any(not isinstance(each, str | None) for each in (unit.name, unit.type, unit.mode))
    if unit.has_own_law or is_unreadable or not policy_of(unit).has_law or unit.name in read:
        return
    if unit.life_type_among(types) in types:
        if not unit.given(*HANDBOOK):
            yield from unit.unused("is not needed, as the fit to the lives has an error of its own", "error_factor")
    elif unit.name in parents:
        if not unit.has_no_equipment:
            floors = ", ".join(FLOORS)
            remedy = Message("give it only {names}; redundant units are one row, with count and k", names=floors)
            yield "name", Message("is the parent of a loop, and has no rate of its own: {remedy}", remedy=remedy)
    elif unit.type is not None and types:
        message = Message(
            '"{value}" has no recorded lives: {remedy} (or give the unit a rate)',
            code="no_record",
            value=unit.life_type,
            remedy=suggestion(unit.life_type, types),
        )
        yield "type", message
    elif fields := unit.given(*SHAPE_RANGE, *HANDBOOK):
        yield fields[0], Message("has no recorded lives to be weighed with: add them, or state the law in the row")
    elif unit.weibull_shape and "weibull_shape" in policy_of(unit).fields:
        yield from unit.need("a Weibull life has both a shape and a scale", *WEIBULL)
    elif "failure_rate" not in policy_of(unit).fields:
        yield from unit.need("age replacement needs the Weibull life, or a type with recorded lives", *WEIBULL)
    else:
        yield from unit.need_rate()


def _published_errors(unit: Unit) -> RowErrors:
    if policy_of(unit).has_checks:
        yield from unit.unused(
            _ONLY_EXACT, "weibull_shape", *SHAPE_RANGE, "check_intervals", "check_interval", "present_check_interval"
        )
        if unit.is_redundant:
            yield from unit.unused(_ONLY_EXACT, "k")


def _present_errors(is_priced: bool, unit: Unit) -> RowErrors:
    if unit.change_cost and not is_priced:
        yield "change_cost", needless("has nothing to be weighed against, as no unit has a cost")
    if unit.present_period is not None and policy_of(unit).has_fixed_period:
        if not unit.present_period:
            yield "present_period", Message("is 0, which is only for a part that runs to failure: give it, or clear it")
        else:
            yield from ((PRESENT[field], message) for field, message in _plan_errors(unit.as_today))


def _plan_errors(unit: Unit) -> RowErrors:
    if not unit.check_interval or not unit.period or UNREADABLE in (unit.check_interval, unit.period):
        yield from unit.plan_errors()
        return
    checks = int(checks_every(unit.check_interval, unit.period, unit.check_interval_limit))
    closing_time = unit.check_time + unit.inspection_time + unit.restoration_time
    if checks > CHECKS_MAX:
        message = Message(
            "gives {checks:,} checks, past the limit of {most:,}: lengthen it",
            code="too_large",
            checks=checks,
            most=CHECKS_MAX,
        )
        yield "check_interval", message
    elif unit.checks not in (None, checks):
        message = Message(
            "is {checks}, but the period and check_interval give {number}: correct it, or clear it",
            checks=unit.checks,
            number=checks,
        )
        yield "checks", message
    elif unit.check_interval <= unit.check_time or checks * unit.check_interval + closing_time >= unit.period:
        yield "check_interval", Message("leaves no time to stand by between the jobs: lengthen it")
