"""The rows of an allocation's tables."""

from typing import Annotated, ClassVar, Literal

from relnorm_formulations.schema.curve_fields import CurveFields
from relnorm_formulations.schema.fields import (
    Count,
    Flag,
    Mass,
    Money,
    Name,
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
    about,
)
from relnorm_formulations.schema.rows import NamedRow, Row, RowFaults

Rating = Annotated[float, Quantity("number", low=1, high=10)]
FailuresAllowed = Annotated[int, Quantity("count", high=10_000)]
RATINGS = ("intricacy", "state_of_art", "performance_time", "environment")


class PresentRate(NamedRow):
    failure_rate: Rate | None = about("Failure rate as it is now.", None)
    mtbf: PositiveTime | None = about("The same as an MTBF.", None)

    @property
    def rate(self) -> float | None:
        return self.failure_rate if self.mtbf is None else 1 / self.mtbf

    def faults(self) -> RowFaults:
        return self.clash("failure_rate", "mtbf")


class Subsystem(CurveFields, PresentRate):
    cost: Money | None = about("Cost at reliability_min, or of a fixed subsystem.", None)
    mean_repair_time: Time | None = about("Mean time to repair it during an operation.", None)
    operating_time: PositiveTime | None = about("Time that it works in one operation.", None)
    mass: Mass = about("Its mass.", 0.0)
    volume: Volume = about("Its volume.", 0.0)
    parent: Name | None = about("The group that it belongs to: another row.", None)
    structure: Annotated[Literal["series", "parallel", "k_out_of_n"], Word] | None = about(
        "Of a group; `series` if absent, or `k_out_of_n` where k is given.", None
    )
    k: PositiveCount | None = about("Members of the group that must work.", None)
    fixed: Flag = about("Keep the reliability given in this row.", False)
    analogue_reliability: PositiveProbability | None = about("Floor: the level of its analogue.", None)
    critical_share: Probability | None = about("Share of its failures that are critical.", None)
    ratio: Positive | None = about("Method `analogue`: its ratio to the base analogue.", None)
    modules: Positive | None = about("Method `agree`: its number of modules.", None)
    importance: PositiveProbability = about("Method `agree`: chance that its failure fails the system.", 1.0)
    intricacy: Rating | None = about("Method `ratings`: 1 for simple, 10 for intricate.", None)
    state_of_art: Rating | None = about("Method `ratings`: 1 for mature, 10 for new.", None)
    performance_time: Rating | None = about("Method `ratings`: 1 for brief, 10 for constant work.", None)
    environment: Rating | None = about("Method `ratings`: 1 for mild, 10 for harsh.", None)
    control_level: OpenProbability | None = about("Reliability that tests must confirm.", None)
    reliability: Probability | None = about("The design: its reliability.", None)
    option: Name | None = about("The design: the offer taken.", None)

    def faults(self) -> RowFaults:
        yield from super().faults()
        yield from self.curve_faults()
        yield from self.ordered("analogue_reliability", "reliability_max")
        if self.fixed is True:
            yield from self.ordered("reliability", "reliability_max")
        if self.fixed is True and not self.given("reliability", "failure_rate", "mtbf"):
            yield "reliability", "is missing: a fixed subsystem keeps the reliability given here"
        if self.structure == "k_out_of_n":
            yield from self.need("give the members that must work", "k")
        elif self.structure in ("series", "parallel"):
            yield from self.unused(f'contradicts the structure "{self.structure}"', "k")


class Offer(Row):
    identity: ClassVar = ("subsystem", "name")
    subsystem: Name = about("The subsystem that it is offered for.")
    name: Name = about("Unique among that subsystem's offers.")
    reliability: Probability = about("Probability of no failure in an operation.")
    cost: Money = about("Its price.")
    mean_repair_time: Time | None = about("If absent, the subsystem's.", None)
    mass: Mass | None = about("If absent, the subsystem's.", None)
    volume: Volume | None = about("If absent, the subsystem's.", None)


class CostPoint(Row):
    identity: ClassVar = ("subsystem", "reliability", "cost")
    subsystem: Name = about("The subsystem whose curve is fitted.")
    reliability: OpenProbability = about("Reliability of an analogue.")
    cost: Annotated[float, Quantity("money", above=True)] = about("What that analogue cost.")


class Analogue(PresentRate):
    """Its further columns are the features of the regression."""

    def faults(self) -> RowFaults:
        yield from super().faults()
        if not self.rate:
            yield "failure_rate", "is missing or 0: the regression needs each analogue's rate or MTBF"


class Stage(NamedRow):
    target: OpenProbability | None = about("The system's target at this stage; if absent, the final one.", None)
    confidence: OpenProbability | None = about("If absent, the case's.", None)
    failures_allowed: FailuresAllowed | None = about("If absent, the case's.", None)
    control_ratio: Ratio | None = about("If absent, the case's.", None)


class Evidence(Row):
    identity: ClassVar = ("stage", "subsystem")
    adds: ClassVar = ("trials", "hours", "failures", "critical_failures", "repairs", "repair_hours")
    subsystem: Name = about("The subsystem tested.")
    stage: Name | None = about("The stage of the tests; if absent, the last.", None)
    trials: PositiveCount | None = about("Operations tried.", None)
    hours: PositiveTime | None = about("Time on test, in place of trials.", None)
    failures: Count = about("Failures seen.")
    critical_failures: Count | None = about("How many of them were critical.", None)
    repairs: PositiveCount | None = about("Repairs timed.", None)
    repair_hours: PositiveTime | None = about("Their total time.", None)

    def faults(self) -> RowFaults:
        yield from self.clash("trials", "hours")
        if not self.given("trials", "hours"):
            yield "trials", "is missing: give the trials or the hours of the test"
        yield from self.ordered("failures", "trials")
        yield from self.ordered("critical_failures", "failures")
        if self.given("repairs", "repair_hours"):
            yield from self.need("repairs and their time go together", "repairs", "repair_hours")
