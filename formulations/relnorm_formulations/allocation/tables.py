"""The rows of an allocation's tables."""

from typing import Annotated, ClassVar, Literal

from relnorm_formulations.allocation.verified import VerifiedItem
from relnorm_formulations.errors import missing
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.curve_fields import CurveFields
from relnorm_formulations.schema.fields import (
    Count,
    Flag,
    Mass,
    Money,
    Name,
    NameOrNames,
    Names,
    OpenProbability,
    Positive,
    PositiveCount,
    PositiveProbability,
    PositiveTime,
    Probability,
    Quantity,
    Rate,
    Ratio,
    Time,
    Volume,
    Word,
    described,
)
from relnorm_formulations.schema.rates import RateFields
from relnorm_formulations.schema.rows import PINNED, NamedRow, Row, RowErrors
from relnorm_formulations.schema.validation import UNREADABLE

Rating = Annotated[float, Quantity("number", low=1, high=10)]
FailuresAllowed = Annotated[int, Quantity("count", high=10_000)]
Shape = Annotated[float, Quantity("number", low=1, high=20)]
WEAR = ("weibull_shape", "weibull_scale", "overhaul_period")
UNITS_MAX = 500
RATINGS = ("intricacy", "state_of_art", "performance_time", "environment")


class PricedRow(RateFields, Row):
    def input_errors(self) -> RowErrors:
        """It needs a reliability or a rate. If it has both, the reliability counts."""
        if not self.given("reliability", "failure_rate", "mtbf"):
            yield "reliability", missing("give reliability, mtbf or failure_rate")
        elif not self.given("reliability"):
            yield from self.clash("failure_rate", "mtbf")


class PresentRate(RateFields, NamedRow):
    failure_rate: Rate | None = described("Failure rate as it is now.", None)

    def input_errors(self) -> RowErrors:
        return self.clash("failure_rate", "mtbf")


class Subsystem(VerifiedItem, CurveFields, PresentRate):
    code: Name | None = described("Its code or designation, for the specification.", None)
    cost: Money | None = described("Cost of one unit, at the start of its curve or as it is fixed.", None)
    mean_repair_time: Time | None = described("Mean time to repair it during an operation.", None)
    operating_time: PositiveTime | None = described("Time that it works in one operation.", None)
    duty: PositiveProbability = described("Share of that time for which it runs, and so can fail.", 1.0)
    weibull_shape: Shape | None = described("A wearing item: the shape of its life.", None)
    weibull_scale: PositiveTime | None = described("Its characteristic life, in place of its rate.", None)
    overhaul_period: PositiveTime | None = described("Its running hours between overhauls, which renew it.", None)
    mass: Mass = described("Its mass.", 0.0)
    volume: Volume = described("Its volume.", 0.0)
    parent: NameOrNames | None = described("Its group, by that row's name or code; or several that share it.", None)
    structure: Annotated[Literal["series", "parallel", "k_out_of_n"], Word] | None = described(
        "Of a group, or of identical units; `series` if absent, or `k_out_of_n` where k is given.", None
    )
    count: Annotated[int, Quantity("count", low=1, high=UNITS_MAX)] | None = described(
        "Identical units, or copies of a group, with one requirement; all must work, unless `k` or `structure` is set.",
        None,
    )
    k: PositiveCount | None = described("Members of the group, or identical units or copies, that must work.", None)
    standby: Annotated[Literal["active", "cold"], Word] = described("Whether the spare ones run, or wait.", "active")
    switch_probability: Probability = described("Cold standby: chance that a switch-over succeeds.", 1.0)
    common_cause: Probability | None = described(
        "β: the share of a unit's failure rate that fails all the units.", None
    )
    fixed: Flag = described("Keep the reliability given in this row.", False)
    analogue_reliability: PositiveProbability | None = described("Floor: the level of its analogue.", None)
    analogue_mtbf: PositiveTime | None = described("The same as an MTBF.", None)
    critical_share: Probability | None = described("Share of its failures that are critical.", None)
    ratio: Positive | None = described("Method `analogue`: its ratio to the base analogue.", None)
    modules: Positive | None = described("Method `agree`: its number of modules.", None)
    importance: PositiveProbability = described("Method `agree`: chance that its failure fails the system.", 1.0)
    intricacy: Rating | None = described("Method `ratings`: 1 for simple, 10 for intricate.", None)
    state_of_art: Rating | None = described("Method `ratings`: 1 for mature, 10 for new.", None)
    performance_time: Rating | None = described("Method `ratings`: 1 for brief, 10 for constant work.", None)
    environment: Rating | None = described("Method `ratings`: 1 for mild, 10 for harsh.", None)
    control_level: OpenProbability | None = described("Reliability that tests must confirm.", None)
    control_mtbf: PositiveTime | None = described("The same as an MTBF.", None)
    approved_reliability: Probability | None = described("The requirement as it was last issued.", None)
    approved_mtbf: PositiveTime | None = described("The same as an MTBF.", None)
    approved_option: Name | None = described("The offer that was approved.", None)
    change_cost: Money | None = described("What it costs to reopen the approved requirement.", None)
    reliability: Probability | None = described("The design: its reliability.", None)
    option: Name | None = described("The design: the offer taken.", None)
    required_repair_time: Time | None = described("The design: its mean repair time, where that is limited.", None)
    pinned: Flag = described(PINNED, False)

    @property
    def parents(self) -> list[str]:
        """The groups that it belongs to, however many they are."""
        if isinstance(self.parent, list):
            return self.parent
        return [self.parent] if isinstance(self.parent, str) else []

    @property
    def units(self) -> int:
        """How many identical units the row stands for."""
        return self.count or 1

    @property
    def has_bare_count(self) -> bool:
        """Whether it has several units, and does not say how many of them must work."""
        return self.units > 1 and not self.k and not self.structure

    def needed_of(self, count: int) -> int:
        """How many of its members, or of its units, must work."""
        return 1 if self.structure == "parallel" else self.k or count

    def is_redundant(self, members: int = 0) -> bool:
        count = self.units if self.units > 1 else members or 1
        return self.needed_of(count) < count

    @property
    def running(self) -> int:
        """Its units, less those that wait in cold standby."""
        return self.needed_of(self.units) if self.standby == "cold" else self.units

    @property
    def is_approved(self) -> bool:
        return bool(self.given("approved_reliability", "approved_mtbf", "approved_option"))

    def input_errors(self) -> RowErrors:
        yield from super().input_errors()
        yield from self.curve_errors()
        if self.given("analogue_mtbf", "control_mtbf", "approved_mtbf"):
            yield from self.clash("analogue_reliability", "analogue_mtbf")
            yield from self.clash("control_level", "control_mtbf")
            yield from self.clash("approved_reliability", "approved_mtbf")
        yield from self.ordered("analogue_reliability", "reliability_max")
        if self.fixed is True:
            yield from self.ordered("reliability", "reliability_max")
        if self.given("weibull_shape", "weibull_scale"):
            yield from self.need("a wearing item has a shape, a scale and an overhaul period", *WEAR)
            yield from self.unused("contradicts the Weibull life", "failure_rate", "mtbf")
        if self.standby != "cold" and self.switch_probability < 1:
            yield "switch_probability", Message('matters only with standby = "cold": set that, or remove it')
        if self.standby == "cold" and UNREADABLE not in (self.count, self.k) and not self.is_redundant():
            yield "standby", Message("is cold, but nothing waits: give the count, and the k of them that must run")
        if self.structure == "k_out_of_n":
            yield from self.need("give the members that must work", "k")
        elif self.structure in ("series", "parallel"):
            yield from self.unused(Message('contradicts the structure "{structure}"', structure=self.structure), "k")


class Phase(NamedRow):
    duration: PositiveTime = described("How long it lasts.")
    needs: Names = described("The subsystems and groups that must work through it.")


class Offer(PricedRow):
    identity: ClassVar = ("subsystem", "name")
    subsystem: Name = described("The subsystem that it is offered for.")
    name: Name = described("Unique among that subsystem's offers.")
    reliability: Probability | None = described("Probability of no failure in an operation.", None)
    cost: Money = described("Its price.")
    mean_repair_time: Time | None = described("If absent, the subsystem's.", None)
    mass: Mass | None = described("If absent, the subsystem's.", None)
    volume: Volume | None = described("If absent, the subsystem's.", None)


class CostPoint(PricedRow):
    identity: ClassVar = ("subsystem", "reliability", "mtbf", "failure_rate", "cost")
    subsystem: Name = described("The subsystem whose curve is fitted.")
    reliability: OpenProbability | None = described("Reliability of an analogue.", None)
    cost: Annotated[float, Quantity("money", above=True)] = described("What that analogue cost.")


class Analogue(PresentRate):
    """Its further columns are the features of the regression."""

    def input_errors(self) -> RowErrors:
        yield from super().input_errors()
        if not self.rate:
            message = Message("is missing or 0: the regression needs each analogue's rate or MTBF", code="missing")
            yield "failure_rate", message


class Stage(NamedRow):
    target: OpenProbability | None = described("The system's target at this stage; if absent, the final one.", None)
    confidence: OpenProbability | None = described("If absent, the case's.", None)
    failures_allowed: FailuresAllowed | None = described("If absent, the case's.", None)
    control_ratio: Ratio | None = described("If absent, the case's.", None)


class Evidence(Row):
    identity: ClassVar = ("stage", "subsystem")
    adds: ClassVar = ("trials", "hours", "failures", "critical_failures", "repairs", "repair_hours", "long_repairs")
    subsystem: Name = described("The subsystem tested.")
    stage: Name | None = described("The stage of the tests; if absent, the last.", None)
    trials: PositiveCount | None = described("Operations tried.", None)
    hours: PositiveTime | None = described("Time on test, in place of trials.", None)
    failures: Count = described("Failures seen; blank only where repairs alone were timed.", 0)
    critical_failures: Count | None = described("How many of them were critical.", None)
    repairs: PositiveCount | None = described("Repairs timed.", None)
    repair_hours: PositiveTime | None = described("Their total time.", None)
    long_repairs: Count | None = described("How many of them took longer than the time required of most.", None)

    def input_errors(self) -> RowErrors:
        yield from self.clash("trials", "hours")
        if not self.given("trials", "hours") and (self.given("failures") or not self.given("repairs")):
            yield "trials", missing("give the trials or the hours of the test")
        elif self.given("trials", "hours") and not self.given("failures"):
            yield "failures", missing("give the failures that were seen, or 0")
        yield from self.ordered("long_repairs", "repairs")
        yield from self.ordered("failures", "trials")
        yield from self.ordered("critical_failures", "failures")
        if self.given("repairs", "repair_hours", "long_repairs"):
            yield from self.need("repairs and their time go together", "repairs", "repair_hours")
