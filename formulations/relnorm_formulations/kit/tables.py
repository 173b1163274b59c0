"""The rows of a kit's tables."""

import math
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import create_model

from relnorm_formulations.errors import missing
from relnorm_formulations.messages import Message
from relnorm_formulations.reliability.probability import JEFFREYS_FAILURES
from relnorm_formulations.schema.fields import (
    COUNT_MAX,
    Amount,
    Count,
    Flag,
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
from relnorm_formulations.schema.rates import DEMAND_FIELDS, RATE_FIELDS, RatedRow
from relnorm_formulations.schema.rows import PINNED, NamedRow, Row, RowErrors
from relnorm_formulations.schema.units import LEAP_YEAR, YEAR

VARIANCE_TO_MEAN_MAX = 1e5
FORECAST_FACTOR_MAX = 1e3
"""The limit on a forecast's relative error, and on its surge."""
FORECAST_FIELDS = ("forecast_rate", "forecast_lumpiness", "forecast_error", "forecast_surge")
_QUICK_EMERGENCY = 0.1
"""The formula for emergency deliveries assumes that one takes no more than about this share of the period."""

StrategyName = Literal["periodic", "emergency", "continuous", "reorder", "min_max"]
Strategy = Annotated[StrategyName, Word]
STRATEGY_NEEDS: dict[str, tuple[str, ...]] = {
    "periodic": ("replenish_period",),
    "emergency": ("replenish_period", "emergency_time"),
    "continuous": ("delivery_time",),
    "reorder": ("delivery_time",),
}
"""Those among which a replenished stock may choose. The parts of a store all have the strategy min_max."""
MIN_MAX = "min_max"
NOT_CARRIED = (
    *("resupply_time", "local_repair_share", "local_repair_time", "condemned_share", "purchase_time"),
    *("replacement_time", "stock", "order_min", "pack", "shelf_life", "cover_max"),
)
"""The fields of a fleet's list that a kit to carry passes over."""
Level = Annotated[int, Quantity("count", low=-1, high=COUNT_MAX)]

if TYPE_CHECKING:
    _Classed = RatedRow
else:  # "class" is a word of Python's own, and cannot be declared as the other fields are
    _CLASS = {"class": (Name | None, described("Its class, which may have a target of its own.", None))}
    _Classed = create_model("_Classed", __base__=RatedRow, __module__=__name__, **_CLASS)


class Part(_Classed):
    adds: ClassVar = (*RatedRow.adds, "demand_rate", "observed_demand", "quantity", "on_order")
    unit_cost: Money | None = described("Price of one spare.", None)
    installed: Count = described("Items of this type in one system.", 1)
    needed: Count | None = described("Of those, the fewest with which the system can do its job; by default all.", None)
    demand_rate: Rate | None = described("Demand of all the systems per hour, in place of the failure rate.", None)
    observed_demand: Amount | None = described(
        "Items that all the systems used in a history, in place of a rate.", None
    )
    observed_period: PositiveTime | None = described("Length of that history.", None)
    variance_to_mean: Annotated[float, Quantity("number", high=VARIANCE_TO_MEAN_MAX)] = described(
        "Above 1, demand is lumpy (negative binomial); otherwise Poisson.", 1.0
    )
    forecast_rate: Rate | None = described("Demand to expect of all the systems. A `history` fills it in.", None)
    forecast_lumpiness: Annotated[float, Quantity("number", low=1, high=VARIANCE_TO_MEAN_MAX)] = described(
        "The forecast's variance-to-mean ratio, unless `variance_to_mean` is given.", 1.0
    )
    forecast_error: Annotated[float, Quantity("number", high=FORECAST_FACTOR_MAX)] = described(
        "Standard deviation of the forecast rate, as a share of it.", 0.0
    )
    forecast_surge: Annotated[float, Quantity("number", low=1, high=FORECAST_FACTOR_MAX)] = described(
        "In one case of five, demand is so many times what it is otherwise.", 1.0
    )
    damage_probability: Annotated[list[Probability], Listed] = described(
        "Chance that an installed item is damaged: one figure, or one for each item.", []
    )
    kit_damage_probability: Probability = described("Chance that a spare in this kit is damaged.", 0.0)
    stock: Count = described("Spares already held.", 0)
    change_cost: Money = described("Paid if any of it is bought; in a store, a year, if its levels change.", 0.0)
    stock_damage_probability: Probability = described("Chance that one of those is damaged.", 0.0)
    donors: Count = described("Items that can be taken from written-off equipment.", 0)
    donor_damage_probability: Probability = described("Chance that one of those is damaged.", 0.0)
    supplier: Name | None = described("From whom it is ordered.", None)
    order_currency: Name | None = described("Currency of the order, if it is not the case's own.", None)
    exchange_rate: Positive | None = described("Price of one unit of it. `unit_cost` is in the case's own.", None)
    pack: PositiveCount = described("The quantity is a multiple of this.", 1)
    order_min: Count = described("Buy none, or at least this many.", 0)
    quantity_max: Count | None = described("Buy no more than this.", None)
    probability_min: OpenProbability | None = described("Floor on this part's own probability.", None)
    mass: Mass = described("Mass of one spare.", 0.0)
    volume: Volume = described("Volume of one spare.", 0.0)
    strategy: Strategy | None = described("How it is replenished; if absent, the best that its times allow.", None)
    replenish_period: PositiveTime | None = described("Period of the periodic and emergency strategies.", None)
    emergency_time: PositiveTime | None = described("Time of an emergency delivery.", None)
    delivery_time: Time | None = described("Lead time: a fixed one for min_max, and otherwise the mean.", None)
    reorder_level: Count | None = described("Stock at which an order is placed; if absent, the best.", None)
    resupply_time: Time | None = described("Turn-round of a repairable item (at the centre, if there are sites).", None)
    local_repair_share: Probability = described("Share of failures that a site repairs itself.", 0.0)
    local_repair_time: Time = described("Time of a repair at a site.", 0.0)
    parent: Name | None = described("The assembly that it is a part of; `installed` is then in one of those.", None)
    condemned_share: Probability = described(
        "Share of those sent to the centre that are scrapped and bought anew.", 0.0
    )
    purchase_time: Time | None = described("Time to buy a new one in place of one that is scrapped.", None)
    replacement_time: Time = described("Time for which changing one stops its system.", 0.0)
    on_order: Count = described("For min_max: items that are ordered, and not yet delivered.", 0)
    present_min: Level | None = described("For min_max: the min of today.", None)
    present_max: Count | None = described("For min_max: the max of today.", None)
    shelf_life: PositiveTime | None = described("The stock is at most the demand of this time, but may be 1.", None)
    cover_max: PositiveTime | None = described("A cap like the shelf life, for the sake of obsolescence.", None)
    superseded_by: Name | None = described("The part that has replaced it, and takes its history and its stock.", None)
    stock_min: Level | None = described("The design of min_max: the position at which an order is placed.", None)
    stock_max: Count | None = described("The design of min_max: the position to which an order raises it.", None)
    quantity: Count | None = described("The design: spares bought.", None)
    central: Count | None = described("The design: spares at the centre; if absent, the best number.", None)
    pinned: Flag = described(PINNED, False)

    @property
    def class_name(self) -> str | None:
        return getattr(self, "class")

    @property
    def is_forecast(self) -> bool:
        """Whether its rate comes from a history, and so has an error that the measures allow for."""
        return self.forecast_rate is not None or self._observed_lumps is not None

    @property
    def _observed_lumps(self) -> float | None:
        """Where a history is only a total: the lumps in it, and the half that Jeffreys's prior adds."""
        if self.observed_demand is None or self.given("forecast_rate", *DEMAND_FIELDS):
            return None
        return self.observed_demand / self.lumpiness + JEFFREYS_FAILURES

    @property
    def fleet_rate(self) -> float | None:
        """The demand of all the systems per hour, where it is stated or forecast, and not found from a failure rate."""
        if self.forecast_rate is not None:
            return self.forecast_rate
        if lumps := self._observed_lumps:
            return lumps * self.lumpiness / (self.observed_period or math.nan)
        return self.demand_rate

    def demand_of(self, systems: float) -> float:
        """Per hour, for so many systems in all."""
        stated = self.fleet_rate
        return systems * self.installed * (self.rate or 0.0) if stated is None else stated

    @property
    def lumpiness(self) -> float:
        return max(self.variance_to_mean, 1.0) if self.given("variance_to_mean") else self.forecast_lumpiness

    @property
    def rate_error(self) -> float:
        """The relative standard deviation of a forecast rate."""
        return lumps**-0.5 if (lumps := self._observed_lumps) else self.forecast_error

    @property
    def uncertain(self) -> bool:
        return self.rate_error > 0 if self.is_forecast else super().uncertain

    @property
    def gamma_shape(self) -> float | None:
        if self.is_forecast:
            return self.rate_error**-2 if self.rate_error else None
        return super().gamma_shape

    @property
    def has_failure_rate(self) -> bool:
        return self.fleet_rate is not None or self.rate is not None

    def _scaled_rate(self, factor: float) -> dict[str, float]:
        if (rate := self.fleet_rate) is None:
            return super()._scaled_rate(factor)
        if self.is_forecast:
            return {"forecast_rate": rate * factor, "forecast_error": 0.0}
        return {"demand_rate": rate * factor}

    @property
    def redundant_items(self) -> int:
        """Those of one system that are installed and not needed."""
        return 0 if self.needed is None else self.installed - self.needed

    @property
    def turn_round(self) -> float:
        """The mean time in which the centre gets one back for one that it is sent, by repair or by purchase."""
        scrapped = self.condemned_share
        return (1 - scrapped) * (self.resupply_time or 0.0) + scrapped * (self.purchase_time or 0.0)

    @property
    def can_be_damaged(self) -> bool:
        return bool(
            self.damage_probability
            or self.kit_damage_probability
            or self.stock_damage_probability
            or self.donor_damage_probability
        )

    @property
    def strategies(self) -> list[str]:
        """Those that may be used."""
        if self.strategy or self.reorder_level is not None:
            return [self.strategy or "reorder"]
        return [name for name, needs in STRATEGY_NEEDS.items() if len(self.given(*needs)) == len(needs)]

    @property
    def is_uncapped(self) -> bool:
        return not self.pinned and not self.given("shelf_life", "cover_max")

    @property
    def has_slow_emergency(self) -> bool:
        if self.emergency_time is None or self.replenish_period is None:
            return False
        return self.emergency_time > _QUICK_EMERGENCY * self.replenish_period

    @property
    def fewest_for_reordering(self) -> int:
        """The spares without which its only strategy, reordering at a level k, has no formula: 2k + 2."""
        return 2 * (self.reorder_level or 0) + 2 if self.strategies == ["reorder"] else 0

    def _pin_errors(self) -> RowErrors:
        if self.strategy == MIN_MAX or self.given("stock_min", "stock_max"):
            yield from self.need("a pinned row states its design", "stock_min", "stock_max")
            return
        yield from self.need("a pinned row states its design", "quantity")
        if self.quantity and (self.quantity % self.pack > 0 or self.quantity < self.order_min):
            yield "quantity", Message("is pinned, but cannot be ordered: keep to its pack and its order_min")
        yield from self.ordered("quantity", "quantity_max")

    def input_errors(self) -> RowErrors:
        yield from super().input_errors()
        if self.demand_rate is not None and (rates := self.given(*RATE_FIELDS)):
            yield from self.clash("demand_rate", rates[0])
        if self.observed_demand is not None or self.observed_period is not None:
            yield from self.need("a history is a demand and its period together", "observed_demand", "observed_period")
        if self.given(*FORECAST_FIELDS):
            yield from self.need("the other figures of a forecast belong to it", "forecast_rate")
            yield from self.clash("demand_rate", "forecast_rate")
        if self.given("order_currency", "exchange_rate"):
            yield from self.need("a currency and its rate go together", "order_currency", "exchange_rate")
        if self.pinned is True:
            yield from self._pin_errors()
        if self.needed is not None:
            yield from self.ordered("needed", "installed")
        if not self.given(*DEMAND_FIELDS, "observed_demand", "forecast_rate", "damage_probability"):
            why = Message("give failure_rate, mtbf, demand_rate, a history or damage_probability (0 if it never fails)")
            yield "failure_rate", missing(why)
        elif not self.has_failure_rate:
            yield from self.unused("describes failures, and this part has no rate", "variance_to_mean", "error_factor")
        if self.quantity_max is not None:
            yield from self.ordered("order_min", "quantity_max")
        if self.emergency_time and self.replenish_period:
            yield from self.ordered("emergency_time", "replenish_period")
        if self.reorder_level is not None and self.strategy in ("periodic", "emergency", "continuous", MIN_MAX):
            why = Message('is not used by the strategy "{strategy}"', strategy=self.strategy)
            yield from self.unused(why, "reorder_level")
        if self.local_repair_share > 0 and not self.given("local_repair_time"):
            yield "local_repair_time", missing("give the time of the repairs done at a site")


class PriceBreak(Row):
    identity: ClassVar = ("part", "quantity")
    part: Name = described("Name of the part.")
    quantity: PositiveCount = described("From this quantity on, the whole order has this price.")
    unit_cost: Money = described("Price of one spare.")


class Site(NamedRow):
    adds: ClassVar = ("systems",)
    systems: Count = described("Systems at this site. The row of the centre itself may have 0.")
    shipping_time: Time | None = described("From an order to the arrival of a spare that the centre has.", None)
    hours_per_year: Annotated[float, Quantity("time", high=LEAP_YEAR)] | None = described(
        "Hours that each of its systems runs in a year; if absent, all.", None
    )
    availability_min: OpenProbability | None = described("Floor on this site's availability.", None)
    supplied_by: Name | None = described("The centre, if that has a row or a name.", None)

    @property
    def usage(self) -> float:
        """The share of the time in which its systems run."""
        return 1.0 if self.hours_per_year is None else self.hours_per_year / YEAR


class SiteStock(Row):
    identity: ClassVar = ("part", "site")
    adds: ClassVar = ("quantity",)
    part: Name = described("Name of the part.")
    site: Name = described("Name of the site.")
    quantity: Count = described("The design: spares at this site.")


class PresentStock(Row):
    identity: ClassVar = ("part", "site")
    adds: ClassVar = ("stock",)
    part: Name = described("Name of the part.")
    site: Name = described("Name of the site, or of the centre.")
    stock: Count = described("Spares that are there today.")


class PartClass(NamedRow):
    target: OpenProbability | None = described("What the parts of this class must reach together.", None)
