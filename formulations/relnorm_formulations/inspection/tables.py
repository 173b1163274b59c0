"""The rows of a maintenance plan's tables: its units, their readings, and recorded lives."""

import re
import sys
from collections.abc import Container
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, model_validator

from relnorm_formulations.errors import bad_value
from relnorm_formulations.inspection.cycles.proof_tests import voting_of
from relnorm_formulations.inspection.lives.ageing import SHAPE_MAX, SHAPE_MIN
from relnorm_formulations.inspection.plans import Checks, PlanRange, RoundIntervals, Upkeep
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.dates import Date
from relnorm_formulations.schema.fields import (
    FIGURE_MAX,
    Amount,
    Flag,
    Money,
    Name,
    Names,
    OpenProbability,
    PositiveCount,
    PositiveTime,
    Probability,
    Quantity,
    Rate,
    Several,
    Time,
    Word,
    described,
)
from relnorm_formulations.schema.rates import RATE_FIELDS, RatedRow
from relnorm_formulations.schema.rows import PINNED, Record, Row, RowErrors
from relnorm_formulations.schema.units import LEAP_YEAR, YEAR

PolicyName = Literal[
    "inspection", "proof_test", "age_replacement", "block_replacement", "condition_monitoring", "residual_life"
]

COSTS = ("inspection_cost", "check_cost", "repair_cost", "downtime_cost", "replacement_cost")
PRESENT = {field: f"present_{field}" for field in ("period", "checks", "check_interval", "by_age")}
FLOORS = ("availability_min", "pfd_max", "sil")
LEGAL_LIMITS = ("period_limit", "check_interval_limit")
WEIBULL = ("weibull_shape", "weibull_scale")
SHAPE_RANGE = ("weibull_shape_min", "weibull_shape_max")
HANDBOOK = ("handbook_rate", "handbook_mtbf", "handbook_life")
PRIOR = ("weibull_shape", *SHAPE_RANGE, *HANDBOOK, "error_factor")
"""What a row may state of its type, to be weighed with the recorded lives."""
Shape = Annotated[float, Quantity("number", low=SHAPE_MIN, high=SHAPE_MAX)]
Reading = Annotated[float, Quantity("number", low=-FIGURE_MAX)]
_JUST_BELOW = 1 - 1e-9
"""A SIL asks for a PFD strictly below its power of ten, and a limit may be met exactly."""
CHECKED = (
    "miss_probability",
    "check_time",
    "check_cost",
    "checks_max",
    "check_intervals",
    "check_interval",
    "present_check_interval",
    "check_interval_limit",
    "last_checked",
    "check_task",
    "check_trade",
    "check_plan_number",
)
MONITORED = ("pf_interval", "detection_probability", "reaction_time", "by_age", "present_by_age", "last_replaced")
LAST_JOBS = ("last_inspected", "last_checked", "last_replaced")
CONSTANT_RATE = (*RATE_FIELDS, "observed_failures", "common_cause")
INSPECTED = ("inspection_cost", "inspection_time")
_YES, _NO = "true yes y так да", "false no n ні нет"
_HAS_FAILED = "f failed fail failure відмова відмовив отказ"
_HAS_NOT_FAILED = """
    s c p censored suspended suspension running working survived ok pass passed removed
    працює справний работает исправен
"""
_NO_END = ("inf", "+inf", "infinity", "∞")


def _architecture(value: object) -> str:
    text = re.sub(r"\s*(?:oo|оо|out of|of|із|из|з)\s*", "oo", str(value).strip().casefold())
    voting_of(text)
    return text


def as_yes_or_no(word: str) -> bool | None:
    """None for a word that is neither. A number may have its decimals, as in 1.00."""
    if digit := re.fullmatch(r"([01])(?:[.,]0*)?", word):
        return digit[1] == "1"
    return word in _YES.split() if word in f"{_YES} {_NO}".split() else None


def has_failed(value: object) -> bool:
    """From a yes or no, or a word such as "failed" or "censored"."""
    if isinstance(value, ValueError):
        raise value
    word = str(value).strip().casefold()
    if (answer := as_yes_or_no(word)) is not None:
        return answer
    if word not in f"{_HAS_FAILED} {_HAS_NOT_FAILED}".split():
        raise bad_value('"{value}" does not say whether it failed: write 1 or "failed", and 0 or "ok"', value=value)
    return word in _HAS_FAILED.split()


def has_no_end(age: object) -> bool:
    return str(age).strip().casefold() in _NO_END


class Task(Record):
    """What a row is called in a maintenance system, and who does its jobs."""

    asset: Name | None = described("The asset that this is a failure mode of. The result sums its rows.", None)
    mode: Name | None = described("The failure mode, or its damage code. Lives are pooled by type and mode.", None)
    task: Name | None = described("The text of the task.", None)
    trade: Name | None = described("The trade that does it.", None)
    plan_number: Name | None = described("Its number in the maintenance system.", None)
    check_task: Name | None = described("The text of the routine check.", None)
    check_trade: Name | None = described("The trade that does the check, if it is another.", None)
    check_plan_number: Name | None = described("The check's number in the maintenance system.", None)


class Unit(Task, RoundIntervals, PlanRange, Upkeep, RatedRow):
    policy: Annotated[PolicyName, Word] | None = described(
        "If absent, it follows from the columns that are filled in.", None
    )
    type: Name | None = described("The type whose recorded lives give this unit's rate or Weibull life.", None)
    tags: Names = described("What the log calls this unit, or each of the identical units.", [])
    weibull_shape: Shape | None = described("Shape of the life. With no scale, the recorded lives give that.", None)
    weibull_scale: PositiveTime | None = described("Characteristic life.", None)
    weibull_shape_min: Shape | None = described("Least shape that the recorded lives may be given.", None)
    weibull_shape_max: Shape | None = described("Greatest shape that the recorded lives may be given.", None)
    handbook_rate: Rate | None = described("A handbook's failure rate, to be weighed with the recorded lives.", None)
    handbook_mtbf: PositiveTime | None = described("A handbook's MTBF, in place of its rate.", None)
    handbook_life: PositiveTime | None = described("A handbook's mean life to wear-out, in place of its rate.", None)
    hours_per_year: Annotated[float, Quantity("time", above=True, high=LEAP_YEAR)] | None = described(
        "Running hours in a year. Its lives, rates and ages are then in running hours.", None
    )
    period_limit: PositiveTime | None = described("Longest time between its jobs that the law allows.", None)
    check_interval_limit: PositiveTime | None = described("Longest time that the law allows with no check.", None)
    check_interval: PositiveTime | None = described("The design: time between checks, if it is a round one.", None)
    present_period: Time | None = described("Today's period or age of replacement; 0 for running to failure.", None)
    present_checks: Checks | None = described("Today's routine checks in a cycle.", None)
    present_check_interval: PositiveTime | None = described("Today's time between checks, in place of that.", None)
    change_cost: Money = described("What any other plan than today's must save in a year, to be worth it.", 0.0)
    available_in_test: Flag = described("Whether it can still be called on during its checks and inspections.", False)
    pinned: Flag = described(PINNED, False)
    crew: Amount = described("People at work on each job, for the crew hours.", 1.0)
    availability_min: OpenProbability | None = described("Floor on this row's availability.", None)

    count: PositiveCount = described("Identical units that share this plan. Times and costs are those of one.", 1)
    k: PositiveCount | None = described("How many of them are enough; all, if absent.", None)
    stagger: Flag | None = described("Whether their jobs are staggered; they are, except in an outage.", None)
    common_cause: Probability = described("β: share of undetected failures that strike every channel or unit.", 0.0)
    outage: Name | None = described("The outage in which it is inspected.", None)
    parent: Name | None = described("The safety loop that it is a part of.", None)

    architecture: Annotated[str, BeforeValidator(_architecture)] | None = described(
        "Voting of a safety function, such as 2oo3. Its rate is the dangerous rate of one channel.", None
    )
    diagnostic_coverage: Probability = described("Share of dangerous failures that diagnostics detect.", 0.0)
    common_cause_detected: Probability | None = described("β_D: β for detected failures; β/2 if absent.", None)
    test_coverage: Probability = described("Share of undetected failures that a proof test finds.", 1.0)
    overhaul_period: PositiveTime | None = described("Time to the overhaul that finds the rest.", None)
    pfd_max: OpenProbability | None = described("Greatest mean probability of failure on demand.", None)
    sil: Annotated[int, Quantity("count", low=1, high=4)] | None = described("Required SIL: a PFD below 10^−SIL.", None)

    replacement_cost: Money = described("Cost of a planned replacement.", 0.0)
    age: Time | None = described("Age at the start date, of a part that is replaced by age.", None)
    last_inspected: Annotated[list[Date], Several] = described(
        "Day of the last inspection, test or replacement: one for the row, or one for each unit.", []
    )
    last_checked: Annotated[list[Date], Several] = described("Day of the last routine check, likewise.", [])

    pf_interval: PositiveTime | None = described("P-F interval: how long a fault shows before it fails.", None)
    detection_probability: Probability = described("Chance that one reading finds a fault that shows.", 1.0)
    reaction_time: Time = described("Time that must be left after a finding, to repair as planned.", 0.0)
    by_age: Flag = described("The design: a monitored part is replaced at the age `period`, with no readings.", False)
    present_by_age: Flag = described("Whether that is so today.", False)
    last_replaced: Annotated[list[Date], Several] = described("Day on which a monitored part was last renewed.", [])
    reading_limit: Reading | None = described("The reading at which it is worn out, such as the least wall.", None)

    @property
    def has_own_law(self) -> bool:
        return bool(self.given(*RATE_FIELDS, "weibull_scale"))

    @property
    def has_mean_life(self) -> bool:
        """Beside a shape, an MTBF is the mean life, in place of the scale."""
        return self.mtbf is not None and self.weibull_shape is not None and self.weibull_scale is None

    @property
    def life_type(self) -> str:
        """A unit with no type is a type of its own. Each failure mode of a type has its own lives."""
        return f"{self.type} / {self.mode}" if self.type and self.mode else self.type or self.name

    def life_type_among(self, recorded: Container[str]) -> str:
        """Lives that are given by type alone serve its modes."""
        return self.type if self.type and self.type in recorded and self.life_type not in recorded else self.life_type

    @property
    def usage(self) -> float:
        """The share of the calendar's hours in which it runs, and so ages."""
        return (self.hours_per_year or YEAR) / YEAR

    @property
    def has_no_equipment(self) -> bool:
        """It states at most a requirement, as the row of a safety loop does."""
        return self.model_fields_set.intersection(type(self).model_fields) <= {"name", *FLOORS}

    def has_one_kind_of_test(self, case: PlanRange) -> bool:
        """Today's plan has no checks, and nothing describes one. Free and perfect checks would be an invention."""
        is_checked = self.given(*CHECKED) or self.present_checks or self.checks or case.given("check_intervals")
        return self.present_period is not None and not is_checked

    @property
    def is_redundant(self) -> bool:
        return self.k is not None and self.k < self.count

    @property
    def is_staggered(self) -> bool:
        return self.count > 1 and (self.outage is None if self.stagger is None else self.stagger)

    @property
    def unit_names(self) -> list[str]:
        return [f"{self.name} #{number + 1}" for number in range(self.count)] if self.count > 1 else [self.name]

    @property
    def unavailability_max(self) -> float:
        by_floor = round(1 - (self.availability_min or 0.0), sys.float_info.dig)  # so that 1 − 0.999 is 0.001
        return min(by_floor, self.pfd_max or 1.0, pfd_limit(self.sil))

    def input_errors(self) -> RowErrors:
        yield from super().input_errors()
        yield from self.clash("pfd_max", "sil")
        if self.has_no_equipment:
            return
        yield from self.range_errors()
        if self.has_own_law:
            yield from self.unused("is only for a law that comes from recorded lives", *SHAPE_RANGE, *HANDBOOK)
        else:
            yield from self._prior_errors()
        yield from self._group_errors()
        if self.given("present_checks", "present_check_interval") or self.change_cost:
            yield from self.need("the present plan begins with it", "present_period")

    @property
    def with_stops_only(self) -> Self:
        """With the times for which its planned jobs take it out of service."""
        return self.model_copy(update={"inspection_time": 0.0, "check_time": 0.0}) if self.available_in_test else self

    @property
    def as_today(self) -> Self:
        """With the present plan as its design."""
        present = {field: getattr(self, PRESENT[field]) for field in PRESENT}
        return self.model_copy(update=present)

    def weibull_errors(self, *contradicting: str) -> RowErrors:
        if self.has_own_law and self.given(*WEIBULL):
            stated = ["mtbf"] if self.has_mean_life else []
            yield from self.need("a Weibull life has both a shape and a scale", *([] if stated else WEIBULL))
            yield from self.unused("contradicts the Weibull life", *(key for key in contradicting if key not in stated))

    def _prior_errors(self) -> RowErrors:
        yield from self.clash(*HANDBOOK)
        yield from self.ordered(*SHAPE_RANGE)
        for field in SHAPE_RANGE:
            yield from self.clash("weibull_shape", field)
        if self.handbook_rate == 0:
            message = Message("is 0, which no record could outweigh: give the handbook's rate, or remove it")
            yield "handbook_rate", message
        if self.given(*HANDBOOK) and self.error_factor == 1:
            yield "error_factor", Message("is 1, which no record could outweigh: raise it, or state the law in the row")

    def _group_errors(self) -> RowErrors:
        yield from self.ordered("k", "count")
        units, tags = self.count, len(self.tags)
        for field in LAST_JOBS:
            if units >= 1 and (dates := len(getattr(self, field))) not in (0, 1, units):
                yield field, Message("has {count} dates: give one, or one for each of the units", count=dates)
        if units >= 1 and tags not in (0, units):
            message = Message(
                "has {count} names, and the count is {number}: give one for each unit", count=tags, number=units
            )
            yield "tags", message


def pfd_limit(sil: int | None) -> float:
    return 10.0**-sil * _JUST_BELOW if sil else 1.0


class Measurement(Row):
    identity: ClassVar = ()

    unit: Name = described("The row that it is a reading of.")
    point: Name | None = described("The measuring point, if the unit has several.", None)
    date: Date = described("The day on which it was read.")
    reading: Reading = described("What was read, such as a wall's thickness.")
    reading_limit: Reading | None = described("This point's limit, if it is not the unit's.", None)

    @property
    def label(self) -> str:
        return self.unit if isinstance(self.unit, str) else ""


class Life(Row):
    identity: ClassVar = ()

    type: Name = described("Lives of one type are pooled.")
    age: Time = described("Age at the failure, or at the end of the record.")
    failed: Annotated[bool, BeforeValidator(has_failed)] = described("Whether it had failed by that age.")
    entry_age: Time = described("Age at which the record begins.", 0.0)
    count: PositiveCount = described("Lives that the row stands for.", 1)
    sound_age: Time | None = described("For a hidden failure, the age at the check before it was found.", None)
    miss_probability: Probability = described("Chance that the checks during this life missed a failure.", 0.0)
    age_unknown: Flag = described("The true age is unknown, so the life counts only for the mean rate.", False)
    in_service: Flag = described("It was still at work when the record ended, and was not renewed as planned.", False)

    @model_validator(mode="before")
    @classmethod
    def _from_an_interval(cls, row: object) -> object:
        """A life that ended between two ages is a failure. If the interval has no end, it is a survivor."""
        if not isinstance(row, dict) or row.get("sound_age") in (None, ""):
            return row
        is_marked = row.get("failed") not in (None, "")
        if has_no_end(row.get("age")) or (row.get("age") in (None, "") and not is_marked):
            return {key: row[key] for key in row if key != "sound_age"} | {"age": row["sound_age"], "failed": False}
        return row if is_marked else row | {"failed": True}

    @property
    def label(self) -> str:
        return self.type if isinstance(self.type, str) else ""

    def input_errors(self) -> RowErrors:
        yield from self.ordered("entry_age", "age")
        yield from self.ordered("entry_age", "sound_age")
        yield from self.ordered("sound_age", "age")
        if self.failed is True and self.age == 0:
            yield "age", Message("is 0 for a failure: give the age, or leave out an item that was dead on arrival")
        if self.failed is False:
            yield from self.unused("is only for a failure", "sound_age")
