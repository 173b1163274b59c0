"""The maintenance-planning problem."""

import datetime
import re
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator

from relnorm_formulations.arrays import grouped
from relnorm_formulations.errors import InputError
from relnorm_formulations.inspection.plans import PlanRange, Upkeep, upkeep_defaults
from relnorm_formulations.reliability.policies import VOTES
from relnorm_formulations.schema.durations import is_timedelta
from relnorm_formulations.schema.fields import (
    Amount,
    Flag,
    Money,
    OpenProbability,
    PositiveTime,
    Probability,
    Quantity,
    Word,
    described,
)
from relnorm_formulations.schema.problem import Default, GoalProblem
from relnorm_formulations.schema.rates import RATE_FIELDS, UNCERTAINTY, UNCERTAINTY_FIELDS, RatedRow, Uncertainty
from relnorm_formulations.schema.rows import RowErrors, settings
from relnorm_formulations.schema.units import YEAR

Policy = Literal["inspection", "proof_test", "age_replacement"]

_JUST_BELOW = 1 - 1e-9
"""A SIL asks for a PFD strictly below its power of ten, and a limit may be met exactly."""
_FIRST_YEAR, _LAST_YEAR = 1900, 2500
"""A calendar that starts outside these years has a mistyped date."""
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


def _date(value: object) -> object:
    if isinstance(value, str) and (dotted := re.fullmatch(r"(\d{1,2})\.(\d{1,2})\.(\d{4})", value.strip())):
        day, month, year = map(int, dotted.groups())
        return datetime.date(year, month, day)
    is_unclear_text = isinstance(value, str) and not re.match(r"\s*\d{4}-\d\d-\d\d", value)
    if is_unclear_text or isinstance(value, int | float) or is_timedelta(value):
        raise ValueError(f'"{value}" is not a clear date: write it like 2027-03-01')
    return value


class Unit(PlanRange, Upkeep, RatedRow):
    policy: Annotated[Policy, Word] | None = described(
        "If absent, it follows from the columns that are filled in.", None
    )
    crew: Amount = described("People at work on each job, for the crew hours.", 1.0)
    availability_min: OpenProbability | None = described("Floor on this unit's availability.", None)
    architecture: Annotated[Literal["1oo1", "1oo2", "2oo2", "2oo3", "1oo3"], Word] | None = described(
        "Voting of a safety function, whose rate is the dangerous rate of one channel.", None
    )
    diagnostic_coverage: Probability = described("Share of dangerous failures that diagnostics detect.", 0.0)
    common_cause: Probability = described("β: share of undetected failures that strike every channel.", 0.0)
    common_cause_detected: Probability | None = described("β_D: the same for detected failures; β/2 if absent.", None)
    test_coverage: Probability = described("Share of undetected failures that a proof test finds.", 1.0)
    overhaul_period: PositiveTime | None = described("Time to the overhaul that finds the rest.", None)
    pfd_max: OpenProbability | None = described("Greatest mean probability of failure on demand.", None)
    sil: Annotated[int, Quantity("count", low=1, high=4)] | None = described("Required SIL: a PFD below 10^−SIL.", None)
    weibull_shape: Annotated[float, Quantity("number", low=0.05, high=100)] | None = described(
        "Shape of the life.", None
    )
    weibull_scale: PositiveTime | None = described("Characteristic life.", None)
    replacement_cost: Money = described("Cost of a planned replacement.", 0.0)

    @property
    def regime(self) -> Policy:
        """The policy that is stated, or else the one that the columns imply."""
        if isinstance(self.policy, str):
            return self.policy
        if self.architecture is not None:
            return "proof_test"
        return "age_replacement" if self.given("weibull_shape", "weibull_scale") else "inspection"

    @property
    def unavailability_max(self) -> float:
        by_sil = 10.0**-self.sil * _JUST_BELOW if self.sil else 1.0
        by_floor = round(1 - (self.availability_min or 0.0), sys.float_info.dig)  # so that 1 − 0.999 is 0.001
        return min(by_floor, self.pfd_max or 1.0, by_sil)

    def input_errors(self) -> RowErrors:
        yield from super().input_errors()
        yield from self.range_errors()
        why = f'is not used by the policy "{self.regime}"'
        yield from self.unused(why, *_FOREIGN[self.regime])
        if self.checks and self.regime != "inspection":
            yield from self.unused(why, "checks")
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


class InspectionProblem(PlanRange, GoalProblem):
    """The period and the number of checks for each unit."""

    kind: ClassVar = "inspection"
    main: ClassVar = "units"
    decisions: ClassVar = ("period", "checks")
    resources: ClassVar = ("crew_hours",)

    model: Annotated[Literal["exact", "published"], Word] = described("Model of the inspection cycle.", "exact")
    common_period: Flag = described("Give all units one period (ages of replacement stay free).", False)
    start_date: Annotated[datetime.date, BeforeValidator(_date)] | None = described("First day of the calendar.", None)
    calendar_span: Annotated[float, Quantity("time", above=True, high=100 * YEAR)] | None = described(
        "Time that the calendar covers; if absent, a year or the longest period.", None
    )
    uncertainty: Uncertainty = described(UNCERTAINTY, "nominal")
    units: list[Unit] = described("One row for each unit.")

    if TYPE_CHECKING:

        def __init__(self, /, **fields: Any) -> None: ...

    @property
    def priced(self) -> bool:
        return any(getattr(unit, cost) for unit in self.units for cost in COSTS)

    @property
    def floored(self) -> bool:
        return any(unit.given("availability_min", "pfd_max", "sil") for unit in self.units)

    def input_errors(self) -> Iterator[InputError]:
        yield from super().input_errors()
        yield from settings(self.range_errors())
        if self.calendar_span is not None:
            yield from settings(self.need("the calendar needs a first day, such as 2027-03-01", "start_date"))
        if isinstance(self.start_date, datetime.date) and not _FIRST_YEAR <= self.start_date.year <= _LAST_YEAR:
            yield InputError("start_date", f"is out of range: give a year from {_FIRST_YEAR} to {_LAST_YEAR}")
        if self.budget is not None and self.units and not self.priced:
            yield InputError(
                "budget", "has nothing to limit, as no unit has a cost: add the costs, or remove the budget"
            )

    def defaults_taken(self) -> Iterator[Default]:
        by_regime = grouped(self.units, "regime")
        tested, ageing = by_regime.get("proof_test", []), by_regime.get("age_replacement", [])
        yield from upkeep_defaults(self, self, by_regime.get("inspection", []), self.priced)
        yield from self.defaults_in("units", tested, "inspection_time")
        yield from self.defaults_in("units", [*tested, *ageing], "repair_time", "restoration_time")
        if self.priced:
            yield from self.defaults_in("units", tested, "inspection_cost", makes_free=True)
            yield from self.defaults_in("units", ageing, "replacement_cost", "repair_cost", makes_free=True)

    def solve_errors(self) -> Iterator[InputError]:
        if self.priced and not self.floored:
            yield from super().solve_errors()

    def evaluate_errors(self) -> Iterator[InputError]:
        yield from self.each("units", lambda unit: () if unit.regime == "age_replacement" else unit.plan_errors())
        periods = {unit.period for unit in self.units if unit.regime != "age_replacement" and unit.period}
        if self.common_period is True and len(periods) > 1:
            yield InputError(
                "common_period", "is set, but the units' periods differ: give them one period, or remove it"
            )
