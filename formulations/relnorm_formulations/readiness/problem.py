"""The fleet-readiness problem."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from relnorm_formulations.arrays import grouped
from relnorm_formulations.errors import InputError
from relnorm_formulations.messages import Key, Message, Note, both, joined
from relnorm_formulations.schema.fields import (
    Amount,
    Count,
    Money,
    Name,
    Names,
    OpenProbability,
    Positive,
    PositiveCount,
    PositiveTime,
    Probability,
    Rate,
    Time,
    Word,
    described,
)
from relnorm_formulations.schema.goals import GoalProblem
from relnorm_formulations.schema.problem import Default
from relnorm_formulations.schema.rows import NamedRow, Record, Row, RowErrors, as_dict, settings

UPGRADES_MAX = 14
"""Every subset of a fleet's upgrades is tried, so each further upgrade doubles the work."""
SPARES_MAX = 10**6

RAW = {
    "capability": (
        *("survival", "threat_density", "exposed_area", "threat_rate", "hit_probability", "exposure_time"),
        *("failure_rate", "mission_time", "trials", "failed"),
    ),
    "availability": ("mtbf", "mttr"),
    "promptness": ("preparation_time", "preparation_norm"),
    "crews": ("trained_crews", "ready_vehicles"),
    "load": ("load_held", "load_authorised"),
    "support": ("support_held", "support_authorised"),
    "spares": ("spares_held", "spares_sufficient"),
}
"""The seven factors, and the figures from which each is computed."""
PRICES = {"crews": "crew_cost", "load": "load_cost", "support": "support_cost", "spares": "spare_cost"}
_TOGETHER = (
    ("threat_density", "exposed_area"),
    ("threat_rate", "hit_probability", "exposure_time"),
    ("failure_rate", "mission_time"),
    ("trials", "failed"),
    *(RAW[factor] for factor in ("availability", "promptness", "load", "support", "spares")),
)


class Figures(Record):
    """What a fleet states and an upgrade can change."""

    capability: Probability | None = described("The factor itself.", None)
    survival: Probability | None = described("Chance of surviving a mission.", None)
    threat_density: Amount | None = described("Hits per unit of area in one exposure.", None)
    exposed_area: Amount | None = described("Vulnerable area, in the same unit.", None)
    threat_rate: Rate | None = described("Attempts per hour, in an exposure that starts at a random moment.", None)
    hit_probability: Probability | None = described("Chance that an attempt succeeds.", None)
    exposure_time: Time | None = described("Longest time of that exposure.", None)
    failure_rate: Rate | None = described("Failures per hour on a mission.", None)
    mission_time: Time | None = described("Time of a mission.", None)
    availability: Probability | None = described("The factor itself.", None)
    mtbf: PositiveTime | None = described("Mean time between failures.", None)
    mttr: Time | None = described("Mean time to repair.", None)
    promptness: Probability | None = described("The factor itself.", None)
    preparation_time: Time | None = described("Time that preparation takes.", None)
    crews: Probability | None = described("The factor itself.", None)
    load: Probability | None = described("The factor itself.", None)
    support: Probability | None = described("The factor itself.", None)
    spares: Probability | None = described("The factor itself.", None)

    @property
    def changes(self) -> dict[str, float]:
        return {key: value for key, value in as_dict(self).items() if key in Figures.model_fields}


class Fleet(Figures, NamedRow):
    vehicles: PositiveCount | None = described("Vehicles in the fleet.", None)
    trials: PositiveCount | None = described("Missions tried, in place of the failure rate.", None)
    failed: Count | None = described("How many of them failed.", None)
    preparation_norm: PositiveTime | None = described("Normative time of preparation.", None)
    trained_crews: Count | None = described("Crews trained.", None)
    ready_vehicles: PositiveCount | None = described("Vehicles that need a crew; all, if absent.", None)
    load_held: Count | None = described("Sets of consumable load held.", None)
    load_authorised: PositiveCount | None = described("Sets authorised.", None)
    support_held: Count | None = described("Support equipment held.", None)
    support_authorised: PositiveCount | None = described("Support equipment authorised.", None)
    spares_held: Count | None = described("Spares held, where there is no table of spares.", None)
    spares_sufficient: PositiveCount | None = described("Spares that are sufficient.", None)
    crew_cost: Money | None = described("Cost of training one more crew.", None)
    load_cost: Money | None = described("Price of a set of load.", None)
    support_cost: Money | None = described("Price of a piece of support equipment.", None)
    spare_cost: Money | None = described("Price of a spare.", None)
    index_min: OpenProbability | None = described("Floor on this fleet's index.", None)
    crews_added: Count = described("The design: crews to train.", 0)
    load_added: Count = described("The design: sets of load to buy.", 0)
    support_added: Count = described("The design: support equipment to buy.", 0)
    spares_added: Count = described("The design: spares to buy, the cheapest of those lacking first.", 0)
    upgrades: Names = described("The design: upgrades to make.", [])

    def input_errors(self) -> RowErrors:
        for factor, raw in RAW.items():
            if self.given(factor) and (given := self.given(*raw)):
                yield (
                    factor,
                    Message("is given both as a number and by {names}: keep one way", names=joined(map(Key, given))),
                )
        for fields in _TOGETHER:
            if given := self.given(*fields):
                yield from self.need(Message("it goes with {key}", key=given[0]), *fields)
        yield from self.clash("survival", "threat_density", "threat_rate")
        yield from self.clash("failure_rate", "trials")
        yield from self.ordered("failed", "trials")
        yield from self.ordered("ready_vehicles", "vehicles")
        if self.trained_crews is not None and self.ready_vehicles is None:
            yield from self.need("crews are counted against the vehicles", "vehicles")
        if self.ready_vehicles is not None and self.crews is None:
            yield from self.need("it goes with ready_vehicles", "trained_crews")


class Spare(Row):
    identity: ClassVar = ("fleet", "name")
    fleet: Name = described("The fleet that it serves.")
    name: Name = described("Unique within its fleet.")
    installed: PositiveCount = described("Items on one vehicle.", 1)
    mean_life: PositiveTime = described("Mean life of an item.")
    duty_factor: Positive = described("Divides the demand: calendar time over time at work.", 1.0)
    held: Count = described("Spares held.", 0)
    unit_cost: Money | None = described("Price of a spare; if absent, none can be bought.", None)


class Upgrade(Figures, Row):
    identity: ClassVar = ("fleet", "name")
    fleet: Name = described("The fleet that it is for.")
    name: Name = described("Unique within its fleet. Upgrades that set the same figure are alternatives.")
    cost: Money = described("Its cost for the whole fleet.")

    def input_errors(self) -> RowErrors:
        if not self.changes:
            yield "name", Message("changes nothing: give the figure that the upgrade brings, such as mtbf")


def factor_of(figure: str) -> str:
    return next(factor for factor, raw in RAW.items() if figure == factor or figure in raw)


class ReadinessProblem(GoalProblem):
    """The readiness index of fleets, and the measures that raise it."""

    kind: ClassVar = "readiness"
    main: ClassVar = "fleets"
    decisions: ClassVar = ("crews_added", "load_added", "support_added", "spares_added", "upgrades")

    model: Annotated[Literal["exact", "published"], Word] = described("Formulas for promptness and spares.", "exact")
    horizon: PositiveTime | None = described("Time for which the spares must last.", None)
    confidence: OpenProbability | None = described("Probability with which they must last.", None)
    fleets: list[Fleet] = described("One row for each fleet.")
    spares: list[Spare] = described("Types of spare, from which the spares factor is computed.", [])
    upgrades: list[Upgrade] = described("Upgrades on offer.", [])

    def mean_demand(self, spare: Spare, fleet: Fleet) -> float:
        return (fleet.vehicles or 0) * spare.installed * (self.horizon or 0.0) / (spare.mean_life * spare.duty_factor)

    def counted(self, fleet: Fleet) -> list[str]:
        """The factors that are a count held over a count needed."""
        listed = any(spare.fleet == fleet.name for spare in self.spares)
        return [factor for factor in PRICES if fleet.given(*RAW[factor]) or (factor == "spares" and listed)]

    def input_errors(self) -> Iterator[InputError]:
        yield from super().input_errors()
        if self.spares:
            yield from settings(self.need("the table of spares needs it", "horizon", "confidence"))

    def unknown_names(self) -> Iterator[InputError]:
        yield from self.references("spares", "fleet", self.names)
        yield from self.references("upgrades", "fleet", self.names)

    def cross_errors(self) -> Iterator[InputError]:
        if unknown := list(self.unknown_names()):
            yield from unknown
            return
        fleets = {fleet.name: fleet for fleet in self.fleets}
        spares, offers = grouped(self.spares, "fleet"), grouped(self.upgrades, "fleet")

        def fleet_errors(fleet: Fleet) -> RowErrors:
            if fleet.name in spares:
                own_fields = ("spares", *RAW["spares"], "spare_cost")
                yield from fleet.unused("is given both here and by the table of spares", *own_fields)
                yield from fleet.need("the demand for spares depends on it", "vehicles")
            for factor in sorted(PRICES.keys() - self.counted(fleet)):
                why = Message("needs {keys} to count against", keys=both(map(Key, RAW[factor])))
                yield from fleet.unused(why, PRICES[factor])
                if getattr(fleet, f"{factor}_added"):
                    yield from fleet.unused(why, f"{factor}_added")
            offered = {row.name: row for row in offers.get(fleet.name, [])}
            if len(offered) > UPGRADES_MAX:
                message = Message(
                    "has {count} upgrades, past the limit of {most}: merge or drop some",
                    code="too_large",
                    count=len(offered),
                    most=UPGRADES_MAX,
                )
                yield "name", message
            if unknown := [name for name in fleet.upgrades if name not in offered]:
                first = unknown[0]
                message = Message('"{value}" is not offered for this fleet: add it to the upgrades table', value=first)
                yield "upgrades", message
            elif not compatible([offered[name] for name in fleet.upgrades]):
                yield "upgrades", Message("has two that set the same figure: keep one of them")

        def upgrade_errors(row: Upgrade) -> RowErrors:
            fleet = fleets[row.fleet]
            for figure in row.changes:
                if figure in self.counted(fleet):
                    yield figure, Message("is counted for this fleet: give {key} there instead", key=PRICES[figure])
                elif figure not in RAW and not fleet.given(figure):
                    yield (
                        figure,
                        Message("is not among the fleet's own figures: give it there, or set the factor itself here"),
                    )

        def spare_errors(row: Spare) -> RowErrors:
            if self.mean_demand(row, fleets[row.fleet]) > SPARES_MAX:
                message = Message(
                    "gives a demand past the limit of {most:,}: check its unit", code="too_large", most=SPARES_MAX
                )
                yield "mean_life", message

        yield from self.each("fleets", fleet_errors)
        yield from self.each("upgrades", upgrade_errors)
        yield from self.each("spares", spare_errors)

    def defaults_taken(self) -> Iterator[Default]:
        return self.defaults_in("spares", self.spares, "installed", "held", "duty_factor")

    def cautions(self) -> Iterator[Note]:
        for fleet in self.fleets:
            stated = {*self.counted(fleet), *(factor for factor, raw in RAW.items() if fleet.given(factor, *raw))}
            if absent := [factor for factor in RAW if factor not in stated]:
                yield Note("factors_absent", name=fleet.name, factors=absent)


def compatible(upgrades: list[Upgrade]) -> bool:
    """No figure is set twice, and no factor both outright and through its figures."""
    figures = [figure for upgrade in upgrades for figure in upgrade.changes]
    return len(set(figures)) == len(figures) and not any(f not in RAW and factor_of(f) in figures for f in figures)
