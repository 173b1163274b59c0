"""The spare-parts kit problem."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from relnorm_formulations.errors import InputError, missing, needless
from relnorm_formulations.kit import fleet_checks, part_checks
from relnorm_formulations.kit.case import DAMAGE_FIELDS, LEVELS, PRESENT_LEVELS, STORE_TOTALS, Family, KitCase
from relnorm_formulations.kit.operations import cycle_errors
from relnorm_formulations.kit.tables import (
    MIN_MAX,
    Part,
)
from relnorm_formulations.messages import Message, Note, Remedy
from relnorm_formulations.schema.problem import Default
from relnorm_formulations.schema.rates import RATE_FIELDS
from relnorm_formulations.schema.rows import RowErrors, settings, warn

CLASSES_MAX = 30
_CLEARLY_LUMPY = 2.0
"""A forecast with this variance-to-mean ratio is far from Poisson."""
_OF_A_STORE = ("holding_rate", "order_cost", "review_period", "order_when")
_GOAL_OF = {"delay": "delay_max", "backorders": "backorders_max"}


class KitProblem(KitCase):
    """How many spares of each part to buy."""

    @classmethod
    def lead_time_field(cls, given: Mapping[str, object], columns: Collection[str]) -> str | None:
        """The field that a lead time is, under these settings and beside these columns; None if it has no use."""
        if "holding_rate" in given:
            return None if "delivery_time" in columns else "delivery_time"
        measure = str(given.get("measure", "")).strip().casefold().replace(" ", "_")
        if measure == "sufficiency" or given.keys() & {"horizon", "deadline"} or set(columns) & set(DAMAGE_FIELDS):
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
        yield from part_checks.errors(self, self._why_unused)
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
        if self.is_store or field in LEVELS:
            return [self.is_store and field in LEVELS] * len(self.parts)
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
        if not self.is_store and (unused := [key for key in ("on_order", *PRESENT_LEVELS) if self.has_column(key)]):
            yield Note("only_for_a_store", fields=unused)

    def present_fields(self) -> dict[str, str]:
        return dict(zip(LEVELS, PRESENT_LEVELS, strict=True)) if self.is_store else {"stock_level": "stock"}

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
