"""The spare-parts kit problem."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from relnorm_formulations.errors import InputError
from relnorm_formulations.kit.operations import Operation, cycle_errors
from relnorm_formulations.notes import Note
from relnorm_formulations.schema.fields import (
    Amount,
    Count,
    Listed,
    Mass,
    Money,
    Name,
    OpenProbability,
    Positive,
    PositiveCount,
    PositiveTime,
    Probability,
    Quantity,
    Rate,
    Time,
    Volume,
    Word,
    described,
)
from relnorm_formulations.schema.problem import Default, GoalProblem
from relnorm_formulations.schema.rates import DEMAND_FIELDS, RATE_FIELDS, UNCERTAINTY, RatedRow, Uncertainty
from relnorm_formulations.schema.rows import NamedRow, Row, RowErrors, settings

DEMAND_MAX = 10**7
EXPOSED_MAX = 10**6
VARIANCE_TO_MEAN_MAX = 1e5
_QUICK_EMERGENCY = 0.1
"""The formula for emergency deliveries assumes that one takes no more than about this share of the period."""

StrategyName = Literal["periodic", "emergency", "continuous", "reorder"]
Strategy = Annotated[StrategyName, Word]
MeasureName = Literal["sufficiency", "availability", "delay", "fleet_availability", "backorders", "fill_rate"]
Measure = Annotated[MeasureName, Word]


class Family(StrEnum):
    """What happens to a kit once a spare is taken from it. Each family has formulas of its own."""

    ONE_OFF = "one_off"
    """Nothing: the kit must last through its horizon."""
    REPLENISHED = "replenished"
    """New spares are delivered."""
    REPAIRABLE = "repairable"
    """The failed item is repaired, and comes back as a spare."""


STRATEGY_NEEDS: dict[str, tuple[str, ...]] = {
    "periodic": ("replenish_period",),
    "emergency": ("replenish_period", "emergency_time"),
    "continuous": ("delivery_time",),
    "reorder": ("delivery_time",),
}
_DAMAGE = ("damage_probability", "kit_damage_probability", "stock_damage_probability", "donor_damage_probability")
_REPLENISHED = ("strategy", "replenish_period", "emergency_time", "delivery_time", "reorder_level")
_SITES = ("local_repair_share", "local_repair_time", "central")
_FAMILY_FIELDS = {
    Family.ONE_OFF: (*_DAMAGE, "donors"),
    Family.REPLENISHED: _REPLENISHED,
    Family.REPAIRABLE: ("resupply_time", *_SITES),
}
_FAMILIES = {"sufficiency": Family.ONE_OFF, "availability": Family.REPLENISHED, "delay": Family.REPLENISHED}
_GOAL_OF = {"delay": "delay_max", "backorders": "backorders_max"}


class Part(RatedRow):
    adds: ClassVar = (*RatedRow.adds, "demand_rate", "observed_demand", "quantity")
    unit_cost: Money | None = described("Price of one spare.", None)
    installed: Count = described("Items of this type in one system.", 1)
    demand_rate: Rate | None = described("Demand of all the systems per hour, in place of the failure rate.", None)
    observed_demand: Amount | None = described(
        "Items that all the systems used in a history, in place of a rate.", None
    )
    observed_period: PositiveTime | None = described("Length of that history.", None)
    variance_to_mean: Annotated[float, Quantity("number", high=VARIANCE_TO_MEAN_MAX)] = described(
        "Above 1, demand is lumpy (negative binomial); otherwise Poisson.", 1.0
    )
    damage_probability: Annotated[list[Probability], Listed] = described(
        "Chance that an installed item is damaged: one figure, or one for each item.", []
    )
    kit_damage_probability: Probability = described("Chance that a spare in this kit is damaged.", 0.0)
    stock: Count = described("Spares already held.", 0)
    stock_damage_probability: Probability = described("Chance that one of those is damaged.", 0.0)
    donors: Count = described("Items that can be taken from written-off equipment.", 0)
    donor_damage_probability: Probability = described("Chance that one of those is damaged.", 0.0)
    pack: PositiveCount = described("The quantity is a multiple of this.", 1)
    order_min: Count = described("Buy none, or at least this many.", 0)
    quantity_max: Count | None = described("Buy no more than this.", None)
    probability_min: OpenProbability | None = described("Floor on this part's own probability.", None)
    mass: Mass = described("Mass of one spare.", 0.0)
    volume: Volume = described("Volume of one spare.", 0.0)
    strategy: Strategy | None = described("How it is replenished; if absent, the best that its times allow.", None)
    replenish_period: PositiveTime | None = described("Period of the periodic and emergency strategies.", None)
    emergency_time: PositiveTime | None = described("Time of an emergency delivery.", None)
    delivery_time: Time | None = described("Mean delivery time of the continuous and reorder strategies.", None)
    reorder_level: Count | None = described("Stock at which an order is placed; if absent, the best.", None)
    resupply_time: Time | None = described("Turn-round of a repairable item (at the centre, if there are sites).", None)
    local_repair_share: Probability = described("Share of failures that a site repairs itself.", 0.0)
    local_repair_time: Time = described("Time of a repair at a site.", 0.0)
    quantity: Count | None = described("The design: spares bought.", None)
    central: Count | None = described("The design: spares at the centre; if absent, the best number.", None)

    @property
    def fleet_rate(self) -> float | None:
        """The demand of all the systems per hour, where it is stated or observed, and not found from a failure rate."""
        if self.demand_rate is None and self.observed_demand is not None and self.rate is None:
            return self.observed_demand / (self.observed_period or math.nan)
        return self.demand_rate

    @property
    def has_failure_rate(self) -> bool:
        return self.fleet_rate is not None or self.rate is not None

    def _scaled_rate(self, factor: float) -> dict[str, float]:
        return super()._scaled_rate(factor) if self.fleet_rate is None else {"demand_rate": self.fleet_rate * factor}

    @property
    def strategies(self) -> list[str]:
        """Those that may be used."""
        if self.strategy or self.reorder_level is not None:
            return [self.strategy or "reorder"]
        return [name for name, needs in STRATEGY_NEEDS.items() if len(self.given(*needs)) == len(needs)]

    @property
    def has_slow_emergency(self) -> bool:
        if self.emergency_time is None or self.replenish_period is None:
            return False
        return self.emergency_time > _QUICK_EMERGENCY * self.replenish_period

    @property
    def fewest_for_reordering(self) -> int:
        """The spares without which its only strategy, reordering at a level k, has no formula: 2k + 2."""
        return 2 * (self.reorder_level or 0) + 2 if self.strategies == ["reorder"] else 0

    def input_errors(self) -> RowErrors:
        yield from super().input_errors()
        if self.demand_rate is not None:
            yield from self.clash("demand_rate", *self.given(*RATE_FIELDS)[:1])
        if self.observed_demand is not None or self.observed_period is not None:
            yield from self.need("a history is a demand and its period together", "observed_demand", "observed_period")
        if not self.given(*DEMAND_FIELDS, "observed_demand", "damage_probability"):
            remedy = "give failure_rate, mtbf, demand_rate, a history or damage_probability (0 if it never fails)"
            yield "failure_rate", f"is missing: {remedy}"
        elif not self.has_failure_rate:
            yield from self.unused("describes failures, and this part has no rate", "variance_to_mean", "error_factor")
        if self.quantity_max is not None:
            yield from self.ordered("order_min", "quantity_max")
        if self.emergency_time and self.replenish_period:
            yield from self.ordered("emergency_time", "replenish_period")
        if self.reorder_level is not None and self.strategy in ("periodic", "emergency", "continuous"):
            yield from self.unused(f'is not used by the strategy "{self.strategy}"', "reorder_level")
        if self.local_repair_share > 0 and not self.given("local_repair_time"):
            yield "local_repair_time", "is missing: give the time of the repairs done at a site"


class PriceBreak(Row):
    identity: ClassVar = ("part", "quantity")
    part: Name = described("Name of the part.")
    quantity: PositiveCount = described("From this quantity on, the whole order has this price.")
    unit_cost: Money = described("Price of one spare.")


class Site(NamedRow):
    adds: ClassVar = ("systems",)
    systems: PositiveCount = described("Systems at this site.")
    shipping_time: Time = described("From an order to the arrival of a spare that the centre has.")


class SiteStock(Row):
    identity: ClassVar = ("part", "site")
    adds: ClassVar = ("quantity",)
    part: Name = described("Name of the part.")
    site: Name = described("Name of the site.")
    quantity: Count = described("The design: spares at this site.")


class KitProblem(GoalProblem):
    """How many spares of each part to buy."""

    kind: ClassVar = "kit"
    main: ClassVar = "parts"
    decisions: ClassVar = ("quantity", "strategy", "reorder_level", "central")
    design_tables: ClassVar = ("site_stock",)
    resources: ClassVar = ("mass", "volume")
    goals: ClassVar = ("target", "failure_max", "budget", "delay_max", "backorders_max")

    measure: Measure | None = described(
        "What the goal is about; if absent it follows from the goal and the columns.", None
    )
    delay_max: PositiveTime | None = described("Greatest mean wait for a part, in place of the target.", None)
    backorders_max: Positive | None = described("Greatest expected backorders, in place of the target.", None)
    systems: PositiveCount = described("Systems that the kit serves.", 1)
    horizon: PositiveTime | None = described("Time for which the kit must cover failures.", None)
    deadline: PositiveTime | None = described("Time allowed for the repair operations.", None)
    model: Annotated[Literal["exact", "published"], Word] = described("Deviation of an operation's time.", "exact")
    echelon_model: Annotated[Literal["vari_metric", "metric"], Word] = described("Model of site kits.", "vari_metric")
    uncertainty: Uncertainty = described(UNCERTAINTY, "nominal")
    parts: list[Part] = described("One row for each type of part.")
    operations: list[Operation] = described("The operations of a repair.", [])
    price_breaks: list[PriceBreak] = described("Lower prices for larger orders.", [])
    sites: list[Site] = described("Sites with kits of their own, behind one central kit.", [])
    site_stock: list[SiteStock] = described("For `evaluate`: spares at each site; if absent, the best places.", [])

    if TYPE_CHECKING:

        def __init__(self, /, **fields: Any) -> None: ...

    @property
    def measured(self) -> MeasureName:
        """The measure that is stated, or else the one that the goal and the columns imply."""
        if self.measure:
            return self.measure
        if self.delay_max is not None:
            return "delay"
        if self.backorders_max is not None:
            return "backorders"
        if self.horizon is None and self.parts[0].given(*_REPLENISHED):
            return "availability"
        if self.sites or (self.horizon is None and self.parts[0].given("resupply_time")):
            return "fleet_availability"
        return "sufficiency"

    @property
    def family(self) -> Family:
        return _FAMILIES.get(self.measured, Family.REPAIRABLE)

    @property
    def fleet(self) -> int:
        return sum(site.systems for site in self.sites) or self.systems

    def demand(self, part: Part) -> float:
        """The demand of all the systems per hour."""
        return self.fleet * part.installed * (part.rate or 0.0) if part.fleet_rate is None else part.fleet_rate

    @classmethod
    def lead_time_field(cls, given: Mapping[str, object], columns: Collection[str]) -> str | None:
        """The field that a lead time is, under these settings and beside these columns; None if it has no use."""
        measure = str(given.get("measure", "")).strip().casefold().replace(" ", "_")
        if measure == "sufficiency" or given.keys() & {"horizon", "deadline"} or set(columns) & set(_DAMAGE):
            return None
        is_repairable = measure in ("fleet_availability", "backorders", "fill_rate") or "resupply_time" in columns
        if is_repairable or given.keys() & {"backorders_max", "sites"}:
            return None if "resupply_time" in columns else "resupply_time"
        has_other_strategy = "replenish_period" in columns and "strategy" not in columns
        return None if has_other_strategy or "delivery_time" in columns else "delivery_time"

    @classmethod
    def allows_lumpy_demand(cls, given: Mapping[str, object], columns: Collection[str]) -> bool:
        """The formulas for replenishment and for sites are Poisson."""
        return not given.get("sites") and not set(columns) & set(_REPLENISHED)

    def with_goal(self, **goal: object) -> "KitProblem":
        return super().with_goal(measure=self.measured, **goal)

    def input_errors(self) -> Iterator[InputError]:
        yield from super().input_errors()
        if self.operations:
            yield from settings(self.need("the operations need a time to be done in", "deadline"))
        if self.parts and self.measured == "sufficiency" and any(part.has_failure_rate for part in self.parts):
            yield from settings(self.need('give the time that the kit must cover, such as "1 year"', "horizon"))

    def cross_errors(self) -> Iterator[InputError]:
        yield from super().cross_errors()
        yield from settings(self._setting_errors())
        family, measured = self.family, self.measured
        foreign = [field for other, fields in _FAMILY_FIELDS.items() if other != family for field in fields]
        yield from self.each("parts", lambda part: part.unused(f'is not used by the measure "{measured}"', *foreign))
        yield from self.each("parts", self._part_errors)
        yield from self.references("price_breaks", "part", self.names)
        yield from self.references("site_stock", "part", self.names)
        yield from self.references("site_stock", "site", [site.name for site in self.sites])
        unknown = list(self.references("operations", "predecessors", [op.name for op in self.operations]))
        yield from unknown or cycle_errors(self.operations)

    def _setting_errors(self) -> RowErrors:
        measured = self.measured
        why = f'is not used by the measure "{measured}"'
        own_goals = [_GOAL_OF[measured]] if measured in _GOAL_OF else ["target", "failure_max"]
        yield from self.unused(why, *(set(self.goals) - {"budget", *own_goals}))
        if self.family != Family.ONE_OFF:
            yield from self.unused(why, "horizon", "deadline")
            if self.operations:
                yield from self.unused(why, "operations")
        if self.sites and measured not in ("fleet_availability", "backorders"):
            yield "sites", f'{why}: use the measure "fleet_availability" or "backorders"'
        if self.sites and self.given("systems") and self.systems != self.fleet:
            yield "systems", f"differs from the {self.fleet} at the sites: remove it"
        if self.uncertainty == "average" and (self.sites or measured in ("delay", "fill_rate")):
            yield "uncertainty", 'cannot be averaged with sites, a mean delay or a fill rate: use "nominal"'

    def _part_errors(self, part: Part) -> RowErrors:
        family, exposed = self.family, self.fleet * part.installed
        times = (self.horizon, part.replenish_period, part.delivery_time, part.resupply_time, part.local_repair_time)
        if (mean := self.demand(part) * max(filter(None, times), default=0.0)) > DEMAND_MAX:
            field = part.given(*DEMAND_FIELDS, "observed_demand")[0]
            yield field, f"gives a mean demand of {mean:,.0f}, past the limit of {DEMAND_MAX:,}: check its unit"
        if family == Family.ONE_OFF:
            if len(part.damage_probability) not in (0, 1, part.installed, exposed):
                found = len(part.damage_probability)
                yield "damage_probability", f"has {found} values: give 1, or one for each of {part.installed} installed"
            if part.given(*_DAMAGE) and max(exposed + part.stock + part.donors, mean) > EXPOSED_MAX:
                yield "installed", f"exposes over {EXPOSED_MAX:,} items to damage, which is the limit: split the part"
        elif family == Family.REPLENISHED:
            if not part.strategies:
                yield "strategy", "is missing: give replenish_period or delivery_time"
            for strategy in part.strategies:
                yield from part.need(f'the strategy "{strategy}" needs it', *STRATEGY_NEEDS[strategy])
            if self.uncertainty == "average" and (len(part.strategies) > 1 or part.strategies == ["reorder"]):
                fixed = ("strategy", "reorder_level") if part.strategies == ["reorder"] else ("strategy",)
                yield from part.need("an average over uncertain rates needs it fixed", *fixed)
        else:
            yield from part.need("give the turn-round of a repair", "resupply_time")
            if not self.sites:
                yield from part.unused("needs a table of sites", *_SITES)
            if not part.installed:
                yield "installed", "is 0: give the number in one system"
        if part.variance_to_mean > 1 and (family == Family.REPLENISHED or self.sites):
            yield "variance_to_mean", "is above 1, but the formulas for replenishment and sites are Poisson: remove it"

    def solve_errors(self) -> Iterator[InputError]:
        yield from super().solve_errors()
        yield from self.each("parts", lambda part: part.need("give the price (0 for a free part)", "unit_cost"))

    def evaluate_errors(self) -> Iterator[InputError]:
        placed: dict[str, int] = {}
        for row in self.site_stock:
            placed[row.part] = placed.get(row.part, 0) + row.quantity

        def design(part: Part) -> RowErrors:
            yield from part.need("evaluate judges the quantities in the rows", "quantity")
            if self.budget is not None:
                yield from part.need("the budget is judged by the prices", "unit_cost")
            total = (part.quantity or 0) + part.stock
            kept = (part.central or 0) + placed.get(part.name, 0)
            is_all_placed = bool(self.site_stock) and part.central is not None
            if part.quantity is not None and (kept > total or (is_all_placed and kept < total)):
                yield (
                    "quantity",
                    f"makes {total} with the stock, but central and site_stock place {kept}: make them agree",
                )
            if part.reorder_level is not None and part.quantity is not None and total < 2 * part.reorder_level + 2:
                yield "reorder_level", "needs at least 2 × reorder_level + 2 spares: lower it, or raise the quantity"

        return self.each("parts", design)

    def open_rows(self, field: str, design: Mapping[str, Sequence[object]]) -> list[bool]:
        """A strategy or a reorder level that the case states is a condition on the design, and no part of it."""
        if field == "strategy":
            return [not part.given("strategy", "reorder_level") for part in self.parts]
        if field == "reorder_level":
            return [part.reorder_level is None and part.strategy in (None, "reorder") for part in self.parts]
        return [True] * len(self.parts)

    def defaults_taken(self) -> Iterator[Default]:
        by_item = self.family == Family.REPAIRABLE and self.measured != "fill_rate"
        counted = [part for part in self.parts if by_item or part.fleet_rate is None or part.damage_probability]
        if counted and not self.given("systems") and not self.sites:
            yield Default("", "systems", [])
        yield from self.defaults_in("parts", counted, "installed")
        yield from self.defaults_in("parts", self.parts, "stock")

    def contradictions(self) -> Iterator[Note]:
        if both := [
            part.name for part in self.parts if part.observed_demand is not None and part.given(*DEMAND_FIELDS)
        ]:
            yield Note("rate_prevails", names=both)

    def cautions(self) -> Iterator[Note]:
        yield from super().cautions()
        if free := [part.name for part in self.parts if part.unit_cost == 0]:
            yield Note("free_parts", names=free)
        if steady := [part.name for part in self.parts if part.variance_to_mean < 1]:
            yield Note("steadier_than_poisson", names=steady)
        if self.deadline is not None and not self.operations:
            yield Note("deadline_unused")
        if slow := [part.name for part in self.parts if part.has_slow_emergency]:
            yield Note("slow_emergency", names=slow)
