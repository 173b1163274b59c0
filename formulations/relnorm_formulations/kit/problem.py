"""The spare-parts kit problem."""

import functools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import StrEnum
from typing import Annotated, ClassVar, Literal

from relnorm_formulations.arrays import grouped
from relnorm_formulations.errors import InputError, missing, needless
from relnorm_formulations.kit import fleet_checks
from relnorm_formulations.kit.operations import Operation, cycle_errors
from relnorm_formulations.kit.tables import (
    MIN_MAX,
    NOT_CARRIED,
    STRATEGY_NEEDS,
    Part,
    PartClass,
    PresentStock,
    PriceBreak,
    Site,
    SiteStock,
)
from relnorm_formulations.messages import Message, Note, Remedy
from relnorm_formulations.schema.fields import (
    COUNT_MAX,
    Flag,
    Money,
    Positive,
    PositiveCount,
    PositiveTime,
    Quantity,
    Word,
    described,
)
from relnorm_formulations.schema.goals import GoalProblem
from relnorm_formulations.schema.problem import Default
from relnorm_formulations.schema.rates import DEMAND_FIELDS, RATE_FIELDS, UNCERTAINTY, UNCERTAINTY_FIELDS, Uncertainty
from relnorm_formulations.schema.rows import RowErrors, settings, warn
from relnorm_formulations.schema.units import DAY, LEAP_YEAR, YEAR

DEMAND_MAX = 10**7
EXPOSED_MAX = 10**6
OWN_ITEMS_MAX = 20_000
"""Redundant items of one part, in all the systems. The work grows with their square."""
CLASSES_MAX = 30
_CLEARLY_LUMPY = 2.0
"""A forecast with this variance-to-mean ratio is far from Poisson."""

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
    STORE = "store"
    """At its min, the stock is ordered up to its max. What is short waits for that order."""


_DAMAGE = ("damage_probability", "kit_damage_probability", "stock_damage_probability", "donor_damage_probability")
_REPLENISHED = ("strategy", "replenish_period", "emergency_time", "delivery_time", "reorder_level")
_SITES = ("local_repair_share", "local_repair_time", "central")
_FAMILY_FIELDS = {
    Family.ONE_OFF: (*_DAMAGE, "donors", "needed"),
    Family.REPLENISHED: _REPLENISHED,
    Family.REPAIRABLE: ("resupply_time", *_SITES),
}
_LEVELS = ("stock_min", "stock_max")
_CAPS, _ROUNDING = ("shelf_life", "cover_max"), 1e-9
_PRESENT_LEVELS = ("present_min", "present_max")
_OF_A_STORE = ("holding_rate", "order_cost", "review_period", "order_when")
_ALSO_IN_A_STORE = ("strategy", "delivery_time")
STORE_TOTALS = ("stock_value", "orders")
STORE_DEMAND_MAX = 10**5
_FAMILIES = {"sufficiency": Family.ONE_OFF, "availability": Family.REPLENISHED, "delay": Family.REPLENISHED}
_GOAL_OF = {"delay": "delay_max", "backorders": "backorders_max"}


class KitProblem(GoalProblem):
    """How many spares of each part to buy."""

    kind: ClassVar = "kit"
    main: ClassVar = "parts"
    decisions: ClassVar = ("quantity", "strategy", "reorder_level", "central", *_LEVELS)
    design_tables: ClassVar = ("site_stock",)
    resources: ClassVar = ("mass", "volume", *STORE_TOTALS)
    goals: ClassVar = ("target", "failure_max", "budget", "delay_max", "backorders_max")

    measure: Measure | None = described(
        "What the goal is about; if absent it follows from the goal and the columns.", None
    )
    delay_max: PositiveTime | None = described("Greatest mean wait for a part, in place of the target.", None)
    backorders_max: Positive | None = described("Greatest expected backorders, in place of the target.", None)
    systems: PositiveCount = described("Systems that the kit serves.", 1)
    cannibalise: Flag | None = described(
        "Whether items that are not `needed` can be moved between systems; if absent, only after damage.", None
    )
    horizon: PositiveTime | None = described("Time for which the kit must cover failures.", None)
    hours_per_day: Annotated[float, Quantity("time", above=True, high=DAY)] | None = described(
        "Makes it a kit to carry, for systems that run so long each day.", None
    )
    hours_per_year: Annotated[float, Quantity("time", above=True, high=LEAP_YEAR)] | None = described(
        "Running hours of one system, in which the parts' rates count; if absent, all.", None
    )
    deadline: PositiveTime | None = described("Time allowed for the repair operations.", None)
    model: Annotated[Literal["exact", "published"], Word] = described("Model of the repair's time.", "exact")
    echelon_model: Annotated[Literal["vari_metric", "metric"], Word] = described("Model of site kits.", "vari_metric")
    fill_by: Annotated[Literal["items", "lines", "value"], Word] = described("What a fill rate counts.", "items")
    holding_rate: Annotated[float, Quantity("fraction", above=True, high=10)] | None = described(
        "For min_max: the cost of holding a stock for a year, as a share of its value.", None
    )
    order_cost: Money | None = described("For min_max: the cost of placing one order for one part.", None)
    review_period: PositiveTime | None = described(
        "For min_max: time between looks at the stock; if absent, none.", None
    )
    order_when: Annotated[Literal["at_min", "below_min"], Word] = described(
        "For min_max: whether your system orders on reaching the min, or only below it.", "at_min"
    )
    uncertainty: Uncertainty = described(UNCERTAINTY, "nominal")
    parts: list[Part] = described("One row for each type of part.")
    classes: list[PartClass] = described("Classes of parts, with their own targets.", [])
    operations: list[Operation] = described("The operations of a repair.", [])
    price_breaks: list[PriceBreak] = described("Lower prices for larger orders.", [])
    sites: list[Site] = described("Sites with kits of their own, behind one central kit.", [])
    site_stock: list[SiteStock] = described("For `evaluate`: spares at each site; if absent, the best places.", [])
    present_stock: list[PresentStock] = described("Where the spares that are held stand today.", [])

    def _add_defaults(self) -> None:
        """A part that does not state its stock has the sum of its places'."""
        held = {name: sum(row.stock for row in rows) for name, rows in grouped(self.present_stock, "part").items()}
        for at, part in enumerate(self.parts if held else ()):
            if part.name in held and not part.given("stock"):
                self.parts[at] = part.model_copy(update={"stock": held[part.name]})

    @property
    def measured(self) -> MeasureName:
        """The measure that is stated, or else the one that the goal and the columns imply."""
        if self.measure:
            return self.measure
        if self.is_store:
            return "fill_rate"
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
        return Family.STORE if self.is_store else _FAMILIES.get(self.measured, Family.REPAIRABLE)

    @property
    def is_store(self) -> bool:
        """Whether its parts have the strategy min_max. With a holding rate they need not say so."""
        return self.holding_rate is not None or any(part.strategy == MIN_MAX for part in self.parts[:1])

    @property
    def is_fleet(self) -> bool:
        """Whether it has sites, and states something that makes one differ from another, or a part wait for another."""
        if not self.sites:
            return False
        are_unlike = any(site.given("hours_per_year", "availability_min") for site in self.sites)
        return are_unlike or bool(self.present_stock) or self.has_column("parent", "needed", "replacement_time")

    @property
    def bases(self) -> list[Site]:
        """The sites that have systems."""
        return [site for site in self.sites if site.systems]

    @property
    def centre_name(self) -> str | None:
        named = [site.supplied_by for site in self.sites if site.supplied_by not in (None, site.name)]
        empty = [site.name for site in self.sites if not site.systems and site.supplied_by in (None, site.name)]
        return next(iter([*(name for name in empty if name in named), *empty, *named]), None)

    @property
    def budgeted(self) -> str:
        return "stock_value" if self.is_store else "cost"

    @property
    def fleet(self) -> int:
        return sum(site.systems for site in self.sites) if self.sites else self.systems

    @property
    def running(self) -> float:
        """The systems that run, on average."""
        if self.sites:
            return math.fsum(site.systems * site.usage for site in self.sites)
        return self.systems * (self.hours_per_year or YEAR) / YEAR

    @property
    def class_targets(self) -> dict[str, float]:
        return {each.name: each.target for each in self.classes if each.target is not None}

    @property
    def suppliers(self) -> list[str | None]:
        """Of each part. Names that differ only in letter case or spacing are one supplier, spelt as it first is."""
        first: dict[str, str] = {}
        named = (part.supplier for part in self.parts)
        return [name and first.setdefault(" ".join(name.casefold().split()), name) for name in named]

    @property
    def has_minimums(self) -> bool:
        """Whether some class has a target, or some part or site a floor."""
        has_floors = self.has_column("probability_min") and any(part.probability_min for part in self.parts)
        return bool(self.class_targets) or has_floors or any(site.availability_min for site in self.bases)

    @property
    def has_damage(self) -> bool:
        return self.has_column(*_DAMAGE)

    @property
    def may_be_uncertain(self) -> bool:
        """Whether it has any of the columns that can give a rate an error."""
        return self.has_column(*UNCERTAINTY_FIELDS, "observed_demand", "forecast_rate")

    @property
    def is_poisson(self) -> bool:
        """Whether its formulas know only the mean of a demand, as those for replenishment do."""
        return self.family == Family.REPLENISHED

    @property
    def has_wide_demand(self) -> bool:
        """Whether some part's demand is lumpy, or is forecast with an error."""
        return any(part.lumpiness > 1 or part.rate_error or part.forecast_surge > 1 for part in self.parts)

    @property
    def has_rates_to_average(self) -> bool:
        """Whether some rate has an error that the formulas leave out unless `uncertainty` asks for an average."""
        if not self.may_be_uncertain:
            return False
        is_poisson = self.is_poisson
        return any((is_poisson or not part.is_forecast) and part.uncertain for part in self.parts)

    def takes_rates_at_estimates(self) -> bool:
        return self.uncertainty == "nominal" and self.has_rates_to_average

    def keeps_to_own_items(self, part: Part) -> bool:
        """Whether the part has redundant items, which serve only the system that they are in."""
        return bool(part.redundant_items) and not self.cannibalise and not part.can_be_damaged

    def level_caps(self) -> list[int]:
        """The greatest stock of each part that its shelf life and its cover allow."""
        if not self.has_column(*_CAPS):
            return [COUNT_MAX] * len(self.parts)
        times = (min(filter(None, (part.shelf_life, part.cover_max)), default=None) for part in self.parts)
        caps = (time and rate * time * (1 + _ROUNDING) for rate, time in zip(self.demands, times, strict=True))
        return [COUNT_MAX if cap is None else max(int(min(cap, COUNT_MAX)), 1) for cap in caps]

    @property
    def demands(self) -> list[float]:
        """For each part, the demand of all the systems per hour."""
        if self.is_fleet:
            return fleet_checks.demands(self.parts, self.running)
        running = self.running
        return [part.demand_of(running) for part in self.parts]

    @classmethod
    def lead_time_field(cls, given: Mapping[str, object], columns: Collection[str]) -> str | None:
        """The field that a lead time is, under these settings and beside these columns; None if it has no use."""
        if "holding_rate" in given:
            return None if "delivery_time" in columns else "delivery_time"
        measure = str(given.get("measure", "")).strip().casefold().replace(" ", "_")
        if measure == "sufficiency" or given.keys() & {"horizon", "deadline"} or set(columns) & set(_DAMAGE):
            return None
        is_repairable = measure in ("fleet_availability", "backorders", "fill_rate") or "resupply_time" in columns
        if is_repairable or given.keys() & {"backorders_max", "sites"}:
            is_bought_anew = "condemned_share" in columns and "purchase_time" not in columns
            return "purchase_time" if is_bought_anew else None if "resupply_time" in columns else "resupply_time"
        has_other_strategy = "replenish_period" in columns and "strategy" not in columns
        return None if has_other_strategy or "delivery_time" in columns else "delivery_time"

    def changes_for_goal(self, goal: Mapping[str, object]) -> dict[str, object]:
        return super().changes_for_goal(goal) | {"measure": self.measured}

    def input_errors(self) -> Iterator[InputError]:
        yield from super().input_errors()
        if self.operations:
            yield from settings(self.need("the operations need a time to be done in", "deadline"))
        if not self.sites and self.horizon is None and any(part.local_repair_share for part in self.parts):
            yield InputError("sites", missing("some parts are repaired at a site, which needs a table of sites"))
        if self.parts and self.measured == "sufficiency" and any(part.has_failure_rate for part in self.parts):
            yield from settings(self.need('give the time that the kit must cover, such as "1 year"', "horizon"))

    def unknown_names(self) -> Iterator[InputError]:
        for table in ("price_breaks", "site_stock", "present_stock"):
            if getattr(self, table):
                yield from self.references(table, "part", self.names)
        yield from self.references("site_stock", "site", [site.name for site in self.bases])
        places = filter(None, [self.centre_name, *(site.name for site in self.sites)])
        yield from self.references("present_stock", "site", places)

    def cross_errors(self) -> Iterator[InputError]:
        yield from super().cross_errors()
        yield from settings(self._setting_errors())
        family = self.family
        foreign = [field for other, fields in _FAMILY_FIELDS.items() if other != family for field in fields]
        foreign += ["quantity_max", "quantity"] if self.is_store else []
        foreign = [field for field in foreign if not (self.is_store and field in _ALSO_IN_A_STORE)]
        allowed = ("needed",) if self.sites else NOT_CARRIED if self.hours_per_day else ()
        foreign = [field for field in foreign if field not in allowed]
        if self.has_column(*foreign):
            yield from self.each("parts", lambda part: part.unused(self._why_unused, *foreign))
        yield from self.each("parts", functools.partial(self._part_errors, family, self.fleet))
        yield from self._class_errors()
        yield from fleet_checks.errors(self)
        yield from self._not_for_a_fleet() if self.is_fleet else ()
        yield from self.unknown_names()
        unknown = list(self.references("operations", "predecessors", [op.name for op in self.operations]))
        yield from unknown or cycle_errors(self.operations)

    def _not_for_a_fleet(self) -> Iterator[InputError]:
        why = Message("is not modelled with sub-assemblies, redundancy or unlike sites")
        if self.measured != "fleet_availability" or self.echelon_model == "metric":
            yield from settings(self.unused(why, "backorders_max", "measure", "echelon_model"))
        for table, rows in {"classes": self.class_targets, "price_breaks": self.price_breaks}.items():
            if rows:
                yield InputError(table, needless(why))
        yield from self.each("parts", lambda part: part.unused(why, "probability_min"))

    def _class_errors(self) -> Iterator[InputError]:
        if not self.classes:
            return
        if len(self.class_targets) > CLASSES_MAX:
            message = Message("has more than {most} targets, which is the limit: merge some", most=CLASSES_MAX)
            yield InputError("classes", message)
        unknown = list(self.references("parts", "class", [each.name for each in self.classes]))
        used = {part.class_name for part in self.parts}
        empty = [("name", Message('is the class of no part: give some parts this "class", or remove the row'))]
        yield from unknown or self.each("classes", lambda each: [] if each.name in used else empty)

    @property
    def _why_unused(self) -> Message:
        if self.is_store:
            return Message('is not used by the strategy "{strategy}"', strategy=MIN_MAX)
        if self.horizon and not self.sites and self.has_column("resupply_time") and self.family == Family.ONE_OFF:
            return Message("is not used by a kit for a horizon, unless hours_per_day makes that a kit to carry")
        return Message('is not used by the measure "{measured}"', measured=self.measured)

    def _store_errors(self) -> RowErrors:
        if not self.is_store:
            yield from self.unused(why := Message("is only for the strategy min_max"), *_OF_A_STORE)
            yield from ((f"limits.{key}", needless(why)) for key in self.limits if key in STORE_TOTALS)
            return
        yield from self.need('give what a stock costs a year, as a share of its value, such as "25 %"', "holding_rate")
        yield from self.need("give what one order costs to place, or 0", "order_cost")
        if self.measured != "fill_rate":
            yield from self.unused(Message("a store is judged by its fill rate"), "measure")
        yield from ((table, needless(self._why_unused)) for table in ("sites", "price_breaks") if getattr(self, table))
        if self.budget is not None and "stock_value" in self.limits:
            yield "budget", Message("limits the value of the stock, and so does one of the limits: keep one of the two")

    def _setting_errors(self) -> RowErrors:
        measured, why = self.measured, self._why_unused
        yield from self._store_errors()
        yield from self.clash("hours_per_day", "hours_per_year")
        if self.sites:
            yield from self.unused(Message("belongs in the table of sites"), "hours_per_year")
        elif not self.has_column(*RATE_FIELDS):
            yield from self.unused(Message("counts only for parts that have a failure rate"), "hours_per_year")
        if measured != "fill_rate" and self.fill_by != "items":
            yield from self.unused(why, "fill_by")
        own_goals = [_GOAL_OF[measured]] if measured in _GOAL_OF else ["target", "failure_max"]
        yield from self.unused(why, *(set(self.goals) - {"budget", *own_goals}))
        if self.family != Family.ONE_OFF:
            yield from self.unused(why, "horizon", "deadline", "cannibalise")
            if self.hours_per_day:
                yield "hours_per_day", Message("is only for a kit to carry: give hours_per_year instead", code="unused")
            if self.operations:
                yield from self.unused(why, "operations")
        if self.sites and measured not in ("fleet_availability", "backorders"):
            yield "sites", Message('{why}: use the measure "fleet_availability" or "backorders"', why=why)
        if self.sites and self.given("systems") and self.systems != self.fleet:
            message = Message("differs from the {fleet} at the sites: remove it", code="unused", fleet=self.fleet)
            yield "systems", message
        if self.uncertainty == "average" and (self.sites or measured in ("delay", "fill_rate")):
            yield "uncertainty", Message('cannot be averaged with sites, a mean delay or a fill rate: use "nominal"')

    def _part_errors(self, family: Family, fleet: int, part: Part) -> RowErrors:
        exposed, most = fleet * part.installed, STORE_DEMAND_MAX if family == Family.STORE else DEMAND_MAX
        times = (self.horizon, part.replenish_period, part.delivery_time, part.resupply_time, part.local_repair_time)
        if (mean := part.demand_of(fleet) * max(filter(None, times), default=0.0)) > most:
            field = part.given("forecast_rate", *DEMAND_FIELDS, "observed_demand")[0]
            message = Message(
                "gives a mean demand of {mean:,.0f}, past the limit of {most:,}: check its unit",
                code="too_large",
                mean=mean,
                most=most,
            )
            yield field, message
        if part.strategy and (part.strategy == MIN_MAX) != (family == Family.STORE):
            yield "strategy", Message("cannot be mixed with min_max: give that to every part, or to none")
        elif family == Family.STORE:
            yield from part.need("give the lead time", "delivery_time")
            yield from part.need("a stock's cost follows from its price", "unit_cost")
            for pair in (pair for pair in (_LEVELS, _PRESENT_LEVELS) if part.given(*pair)):
                yield from part.need("a min and a max go together", *pair)
        elif family == Family.ONE_OFF:
            if len(part.damage_probability) not in (0, 1, part.installed, exposed):
                found = len(part.damage_probability)
                message = Message(
                    "has {found} values: give 1, or one for each of {installed} installed",
                    found=found,
                    installed=part.installed,
                )
                yield "damage_probability", message
            if part.given(*_DAMAGE) and max(exposed + part.stock + part.donors, mean) > EXPOSED_MAX:
                message = Message(
                    "exposes over {most:,} items to damage, which is the limit: split the part", most=EXPOSED_MAX
                )
                yield "installed", message
            if self.keeps_to_own_items(part) and fleet * part.redundant_items > OWN_ITEMS_MAX:
                message = Message(
                    "leaves over {most:,} redundant items, which is the limit: size fewer systems", most=OWN_ITEMS_MAX
                )
                yield "needed", message
            if part.redundant_items and part.can_be_damaged and self.cannibalise is False and fleet > 1:
                yield (
                    "needed",
                    Message("counts under damage only if items can be moved: remove it, or set cannibalise = true"),
                )
        elif family == Family.REPLENISHED:
            if not part.strategies:
                yield "strategy", missing("give replenish_period or delivery_time")
            for strategy in part.strategies:
                why = Message('the strategy "{strategy}" needs it', strategy=strategy)
                yield from part.need(why, *STRATEGY_NEEDS[strategy])
            if self.uncertainty == "average" and (len(part.strategies) > 1 or part.strategies == ["reorder"]):
                fixed = ("strategy", "reorder_level") if part.strategies == ["reorder"] else ("strategy",)
                yield from part.need("an average over uncertain rates needs it fixed", *fixed)
        else:
            if part.condemned_share < 1:
                yield from part.need("give the turn-round of a repair, or a condemned_share of 1", "resupply_time")
            if part.condemned_share > 0:
                yield from part.need("what is scrapped must be bought anew", "purchase_time")
            if not self.sites:
                yield from part.unused("needs a table of sites", *_SITES)
            if not part.installed:
                yield "installed", Message("is 0: give the number in one system")
        if self.fill_by == "value" and family == Family.REPAIRABLE:
            yield from part.need("a fill rate by value needs the prices", "unit_cost")
        if family != Family.STORE:
            yield from part.unused(Message("is only for the strategy min_max"), *_LEVELS)
        if part.variance_to_mean > 1 and family == Family.REPLENISHED:
            message = Message("is above 1, but the formulas for replenishment are Poisson: remove it", code="unused")
            yield "variance_to_mean", message

    def solve_errors(self) -> Iterator[InputError]:
        if not self.has_minimums and not (self.hours_per_day and self.limits):
            yield from super().solve_errors()
        yield from self.each("parts", lambda part: part.need("give the price (0 for a free part)", "unit_cost"))
        if self.is_store:
            free = [("unit_cost", Message("is 0, so no stock would be too large: give a price, or a cover_max"))]
            yield from self.each("parts", lambda part: free * (part.unit_cost == 0 and part.is_uncapped))

    def evaluate_errors(self) -> Iterator[InputError]:
        if self.is_store:
            return self.each("parts", lambda part: part.need("evaluate judges the levels in the rows", "stock_min"))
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
                message = Message(
                    "makes {total} with the stock, but central and site_stock place {kept}: make them agree",
                    total=total,
                    kept=kept,
                )
                yield "quantity", message

        if (
            self.is_fleet
            and not placed
            and any((part.quantity or 0) + part.stock > (part.central or 0) for part in self.parts)
        ):
            why = "evaluate judges a fleet's spares where they stand, which an xlsx or JSON result says"
            return iter([InputError("site_stock", missing(why))])
        return self.each("parts", design)

    def open_rows(self, field: str, design: Mapping[str, Sequence[object]]) -> list[bool]:
        """A strategy or a reorder level that the case states is a condition on the design, and no part of it."""
        if self.is_store or field in _LEVELS:
            return [self.is_store and field in _LEVELS] * len(self.parts)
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

    def assumed(self) -> Iterator[Note]:
        yield from super().assumed()
        if self.is_store:
            yield Note(f"ordered_{self.order_when}", asks=[Remedy("order_when", ("at_min", "below_min"))])
            yield from warn("levels_without_room", [part.name for part in self.parts if self._has_no_room(part)])
        yield from fleet_checks.assumed(self)
        has_hours = self.hours_per_year or self.sites or self.family == Family.ONE_OFF
        if not has_hours and self.has_column("mtbf"):
            yield Note("round_the_clock")
        reduced = [part for part in self.parts if part.redundant_items and not self.sites]
        if names := [part.name for part in reduced if not self.keeps_to_own_items(part)]:
            yield Note("least_structure", names=names)
        if names := [part.name for part in reduced if self.keeps_to_own_items(part)]:
            yield Note("own_items", names=names, remedy=Remedy("cannibalise", (True,)))
        reordered = (part.name for part in self.parts if part.strategies == ["reorder"])
        if self.family == Family.REPLENISHED and (names := list(reordered)):
            yield Note("exponential_delivery", names=names)

    def _has_no_room(self, part: Part) -> bool:
        pairs = ((part.stock_min, part.stock_max), (part.present_min, part.present_max))
        return any(low and high is not None and high < low + (self.order_when == "at_min") for low, high in pairs)

    def contradictions(self) -> Iterator[Note]:
        observed = (part for part in self.parts if part.observed_demand is not None and not part.is_forecast)
        yield from warn("rate_prevails", [part.name for part in observed if part.observed_demand])
        if not self.is_store and (unused := [key for key in ("on_order", *_PRESENT_LEVELS) if self.has_column(key)]):
            yield Note("only_for_a_store", fields=unused)

    def present_fields(self) -> dict[str, str]:
        return dict(zip(_LEVELS, _PRESENT_LEVELS, strict=True)) if self.is_store else {"stock_level": "stock"}

    def cautions(self) -> Iterator[Note]:
        yield from super().cautions()
        parts = self.parts
        yield from warn("free_parts", [part.name for part in parts if part.unit_cost == 0])
        yield from warn("steadier_than_poisson", [part.name for part in parts if part.variance_to_mean < 1])
        if self.is_poisson:
            yield from warn("lumps_ignored", [part.name for part in parts if part.forecast_lumpiness >= _CLEARLY_LUMPY])
        if self.measured == "fill_rate" and not self.is_store:
            at_once = [part.name for part in parts if part.resupply_time == 0 and part.lumpiness >= _CLEARLY_LUMPY]
            yield from warn("batch_without_lead_time", at_once)
        if self.has_minimums and not self.stated_goals() and not self.sites:
            targets = self.class_targets
            unbound = [part.name for part in parts if not part.probability_min and part.class_name not in targets]
            yield from warn("parts_without_goal", unbound)
        yield from fleet_checks.cautions(self) if self.is_fleet else ()
        if self.deadline is not None and not self.operations:
            yield Note("deadline_unused")
        yield from warn("slow_emergency", [part.name for part in parts if part.has_slow_emergency])
