"""What a kit's case states, and what follows from it. `problem.py` checks it."""

import math
from enum import StrEnum
from typing import Annotated, ClassVar, Literal

import numpy as np

from relnorm_formulations.arrays import Floats, grouped
from relnorm_formulations.kit.operations import Operation
from relnorm_formulations.kit.tables import (
    MIN_MAX,
    Part,
    PartClass,
    PresentStock,
    PriceBreak,
    Site,
    SiteStock,
)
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
from relnorm_formulations.schema.rates import UNCERTAINTY, UNCERTAINTY_FIELDS, Uncertainty
from relnorm_formulations.schema.units import DAY, LEAP_YEAR, YEAR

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


DAMAGE_FIELDS = ("damage_probability", "kit_damage_probability", "stock_damage_probability", "donor_damage_probability")
REPLENISHED_FIELDS = ("strategy", "replenish_period", "emergency_time", "delivery_time", "reorder_level")
LEVELS = ("stock_min", "stock_max")
PRESENT_LEVELS = ("present_min", "present_max")
STORE_TOTALS = ("stock_value", "orders")
_CAPS, _ROUNDING = ("shelf_life", "cover_max"), 1e-9
_FAMILIES = {"sufficiency": Family.ONE_OFF, "availability": Family.REPLENISHED, "delay": Family.REPLENISHED}


class KitCase(GoalProblem):
    kind: ClassVar = "kit"
    main: ClassVar = "parts"
    decisions: ClassVar = ("quantity", "strategy", "reorder_level", "central", *LEVELS)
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
        if self.horizon is None and self.parts[0].given(*REPLENISHED_FIELDS):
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
        return self.has_column(*DAMAGE_FIELDS)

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
        caps = (time and rate * time * (1 + _ROUNDING) for rate, time in zip(self.demands.tolist(), times, strict=True))
        return [COUNT_MAX if cap is None else max(int(min(cap, COUNT_MAX)), 1) for cap in caps]

    @property
    def items_running(self) -> Floats:
        """Of each part, the items that run on average, in all the systems and their assemblies."""
        items = self.running * self.column("installed")
        if self.has_column("parent") and (self.sites or self.hours_per_day):
            named = {part.name: part for part in self.parts}
            items *= [math.prod(above.installed for above in chain_of(part, named)[1:]) for part in self.parts]
        return items

    @property
    def demands(self) -> Floats:
        """For each part, the demand of all the systems per hour."""
        return self.derived(_demands)


def _demands(case: KitCase) -> Floats:
    stated = case.column("fleet_rate")
    if not np.isnan(stated).any():
        return stated
    return np.where(np.isnan(stated), case.items_running * case.column("rate", 0.0), stated)


def chain_of(part: Part, named: dict[str, Part]) -> list[Part]:
    """The part, and each assembly above it. In a circle, it ends with the first that comes twice."""
    chain = [part]
    while chain[-1].parent in named and chain[-1].name not in [each.name for each in chain[:-1]]:
        chain.append(named[chain[-1].parent or ""])
    return chain
