"""The joint programme: a design option, an inspection plan and spares for each subsystem."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from relnorm_formulations.arrays import grouped
from relnorm_formulations.errors import Fault
from relnorm_formulations.inspection.plans import Grid, Upkeep, upkeep_defaults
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
    about,
)
from relnorm_formulations.schema.problem import Default, GoalProblem
from relnorm_formulations.schema.rates import UNCERTAINTY, RatedRow, Uncertainty
from relnorm_formulations.schema.rows import NamedRow, RowFaults, settings


class Member(Grid, Upkeep, NamedRow):
    mean_repair_time: Time | None = about("Mean time to repair it during a mission, with a spare at hand.", None)
    unit_cost: Money | None = about("Price of a spare, where its option gives none.", None)
    resupply_time: Time = about("Time to replace a spare that is used.")
    spares_max: Annotated[int, Quantity("count", high=100_000)] | None = about(
        "Most spares to try; if absent, until a shortage has a chance below 1e-9.", None
    )
    option: Name | None = about("The design: the option taken.", None)
    quantity: Count | None = about("The design: spares held.", None)

    def faults(self) -> RowFaults:
        return self.grid_faults()


class DesignOption(RatedRow):
    identity: ClassVar = ("subsystem", "name")
    subsystem: Name = about("The subsystem that it is an option for.")
    name: Name = about("Unique among that subsystem's options. Its failure rate is that of standing by.")
    reliability: Probability = about("Probability of no failure in a mission.")
    price: Money = about("Price for one system.")
    unit_cost: Money | None = about("Price of a spare; if absent, the subsystem's.", None)

    def faults(self) -> RowFaults:
        yield from super().faults()
        yield from self.need_rate()


class ProgrammeProblem(Grid, GoalProblem):
    """Design, inspection and spares together, for the least life-cycle cost."""

    kind: ClassVar = "programme"
    main: ClassVar = "subsystems"
    decisions: ClassVar = ("option", "period", "checks", "quantity")

    systems: PositiveCount = about("Systems that share the spares.", 1)
    mission_rate: Rate = about('Missions of one system, such as "6 /year".')
    service_life: PositiveTime = about("Time over which upkeep is paid.")
    allowed_delay: Time | None = about("A repair within this time saves the mission.", None)
    uncertainty: Uncertainty = about(UNCERTAINTY, "nominal")
    subsystems: list[Member] = about("One row for each subsystem.")
    options: list[DesignOption] = about("The design options of each subsystem.", [])

    if TYPE_CHECKING:

        def __init__(self, /, **fields: Any) -> None: ...

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        yield from settings(self.grid_faults())

    def cross_faults(self) -> Iterator[Fault]:
        yield from self.references("options", "subsystem", self.names)
        offered = grouped(self.options, "subsystem")

        def lacks(row: Member) -> RowFaults:
            if not (options := offered.get(row.name)):
                yield "name", "has no design option: add a row to the options table"
                return
            if any(option.unit_cost is None for option in options):
                yield from row.need("give the price of a spare, here or for each option", "unit_cost")
            if row.option is not None and row.option not in (names := [option.name for option in options]):
                yield "option", f'"{row.option}" is not among its options: use one of {", ".join(names)}'

        yield from self.each("subsystems", lacks)

    def defaults_taken(self) -> Iterator[Default]:
        if not self.given("systems"):
            yield Default("", "systems", [])
        yield from upkeep_defaults(self, self, self.subsystems, priced=True)
        if self.allowed_delay:
            yield from self.defaults_in("subsystems", self.subsystems, "mean_repair_time")

    def evaluate_faults(self) -> Iterator[Fault]:
        yield from self.each(
            "subsystems", lambda row: row.need("evaluate judges the design in the rows", "option", "quantity")
        )
        yield from self.each("subsystems", lambda row: row.plan_faults())
