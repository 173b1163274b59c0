"""The joint programme: a design option, an inspection plan and spares for each subsystem."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

from relnorm_formulations.arrays import grouped
from relnorm_formulations.errors import InputError
from relnorm_formulations.inspection.plans import PlanRange, Upkeep, upkeep_defaults
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.fields import (
    Count,
    Money,
    Name,
    PositiveCount,
    PositiveTime,
    Probability,
    Quantity,
    Rate,
    Time,
    described,
)
from relnorm_formulations.schema.goals import GoalProblem
from relnorm_formulations.schema.problem import Default
from relnorm_formulations.schema.rates import UNCERTAINTY, RatedRow, Uncertainty
from relnorm_formulations.schema.rows import NamedRow, RowErrors, settings


class Member(PlanRange, Upkeep, NamedRow):
    mean_repair_time: Time | None = described("Mean time to repair it during a mission, with a spare at hand.", None)
    unit_cost: Money | None = described("Price of a spare, where its option gives none.", None)
    resupply_time: Time = described("Time to replace a spare that is used.")
    spares_max: Annotated[int, Quantity("count", high=100_000)] | None = described(
        "Most spares to try; if absent, until a shortage has a chance below 1e-9.", None
    )
    option: Name | None = described("The design: the option taken.", None)
    quantity: Count | None = described("The design: spares held.", None)

    def input_errors(self) -> RowErrors:
        return self.range_errors()


class DesignOption(RatedRow):
    identity: ClassVar = ("subsystem", "name")
    subsystem: Name = described("The subsystem that it is an option for.")
    name: Name = described("Unique among that subsystem's options. Its failure rate is that of standing by.")
    reliability: Probability = described("Probability of no failure in a mission.")
    price: Money = described("Price for one system.")
    unit_cost: Money | None = described("Price of a spare; if absent, the subsystem's.", None)

    def input_errors(self) -> RowErrors:
        yield from super().input_errors()
        yield from self.need_rate()


class ProgrammeProblem(PlanRange, GoalProblem):
    """Design, inspection and spares together, for the least life-cycle cost."""

    kind: ClassVar = "programme"
    main: ClassVar = "subsystems"
    decisions: ClassVar = ("option", "period", "checks", "quantity")

    systems: PositiveCount = described("Systems that share the spares.", 1)
    mission_rate: Rate = described('Missions of one system, such as "6 /year".')
    service_life: PositiveTime = described("Time over which upkeep is paid.")
    allowed_delay: Time | None = described("A repair within this time saves the mission.", None)
    uncertainty: Uncertainty = described(UNCERTAINTY, "nominal")
    subsystems: list[Member] = described("One row for each subsystem.")
    options: list[DesignOption] = described("The design options of each subsystem.", [])

    def input_errors(self) -> Iterator[InputError]:
        yield from super().input_errors()
        yield from settings(self.range_errors())

    def unknown_names(self) -> Iterator[InputError]:
        yield from self.references("options", "subsystem", self.names)

    def cross_errors(self) -> Iterator[InputError]:
        yield from self.unknown_names()
        offered = grouped(self.options, "subsystem")

        def lacks(row: Member) -> RowErrors:
            if not (options := offered.get(row.name)):
                yield "name", Message("has no design option: add a row to the options table")
                return
            if any(option.unit_cost is None for option in options):
                yield from row.need("give the price of a spare, here or for each option", "unit_cost")
            if row.option is not None and row.option not in (names := [option.name for option in options]):
                message = Message(
                    '"{value}" is not among its options: use one of {names}', value=row.option, names=", ".join(names)
                )
                yield "option", message

        yield from self.each("subsystems", lacks)

    def defaults_taken(self) -> Iterator[Default]:
        if not self.given("systems"):
            yield Default("", "systems", [])
        yield from upkeep_defaults(self, self, self.subsystems, priced=True)
        if self.allowed_delay:
            yield from self.defaults_in("subsystems", self.subsystems, "mean_repair_time")

    def evaluate_errors(self) -> Iterator[InputError]:
        why = Message("evaluate judges the design in the rows")
        yield from self.each("subsystems", lambda row: row.need(why, "option", "quantity"))
        yield from self.each("subsystems", Member.plan_errors)
