"""The reliability-allocation problem."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from relnorm_formulations.allocation import system_checks
from relnorm_formulations.allocation.case import REPAIR_LIMITS, AllocationCase
from relnorm_formulations.allocation.items import RELIABILITY_OF_MTBF, Items
from relnorm_formulations.allocation.tables import RATINGS, CostPoint, Offer, Subsystem
from relnorm_formulations.errors import InputError, missing, needless
from relnorm_formulations.messages import AS_IT_STANDS, Message, Note, Remedy, message_of
from relnorm_formulations.schema.fields import Quantity
from relnorm_formulations.schema.problem import Default
from relnorm_formulations.schema.rows import Row, RowErrors, settings, warn
from relnorm_formulations.schema.units import YEAR
from relnorm_formulations.structure.paths import path_errors

FEATURE = Quantity("number", above=True)
_NEEDS = {"analogue": ("ratio",), "agree": ("modules",), "effort": ("reliability_min",)}
_BY_PRESENT_RATES = ("weights", "arinc", "risk_share")
_AGREEMENT = 0.02
"""Two statements of one unreliability agree within this share of it, as each may have been rounded."""
_ROUNDING = 1e-15
"""Unreliabilities this close are equal: 1 − reliability has no digits beyond it."""
_TIME_LINKS = Message("rates and reliabilities are linked by it (one for the case will do)")
_ANY_TIME = Message(
    'give the length of one operation, or a span such as "24 h" if the system runs all the time. '
    "For items in series that have only an MTBF and a cost, the MTBFs to require do not depend on it"
)


class AllocationProblem(AllocationCase):
    """The reliability to require of each subsystem."""

    def input_errors(self) -> Iterator[InputError]:
        yield from super().input_errors()
        if not self.given("target_availability"):
            yield from settings(self.unused("counts only in an availability", "logistic_delay", "preventive_hours"))
        elif self.preventive_hours >= YEAR * (1 - (self.target_availability or 0.0)):
            yield InputError(
                "preventive_hours", Message("take more than target_availability allows: lower one of them")
            )
        if not self.given("repair_time_max"):
            yield from settings(self.unused("is only for a repair_time_max", "repair_percentile", "repair_spread"))
        if self.measure != "probability":
            yield from settings(self.unused("has no part in an MTBF or an availability", "allowed_delay"))
        if not self.has_tree:
            yield from self.each("subsystems", _fixed_figure_errors)
            if self.upgrades and not self.basic_events:
                yield InputError(
                    "upgrades", needless(Message("are for the events of a fault tree, and the case has none"))
                )
        if self.tests or self.stages:
            levels = [stage.confidence for stage in self.stages] or [None]
            if self.confidence is None and None in levels:
                yield InputError("confidence", missing("give the confidence of the tests, such as 0.9"))

    def unknown_names(self) -> Iterator[InputError]:
        if not self.has_tree:
            yield from self.references("subsystems", "parent", self.names)
            yield from self.references("phases", "needs", self.names)

    def cross_errors(self) -> Iterator[InputError]:
        yield from super().cross_errors()
        if input_errors := system_checks.name_errors(self) or list(system_checks.phase_errors(self)):
            yield from input_errors
            return
        groups, leaves, items = self.groups, [row.name for row in self.leaves], self.derived(Items)
        at_the_top = [row.name for row in groups.get(None, [])]
        yield from path_errors(self.paths, at_the_top, Message("a subsystem at the top level"))
        for table in ("options", "cost_points", "tests"):
            yield from self.references(table, "subsystem", leaves)
        yield from self.references("tests", "stage", [stage.name for stage in self.stages])
        yield from self.each("cost_points", lambda point: system_checks.point_errors(items, point))
        item_named = {item.name: item for item in items.rows}
        timed = {test.subsystem for test in self.tests if test.hours}
        priced: list[Offer | CostPoint] = [*self.options, *self.cost_points]
        timed |= {row.subsystem for row in priced if row.reliability is None}
        repair_limits, of_critical = self.given(*REPAIR_LIMITS), self.given("critical_target", "hazard_max")
        if repair_limits or self.given("target_mtbf", "target_availability", "basic_mtbf_min"):
            timed.update(leaves)

        def row_errors(row: Subsystem) -> RowErrors:
            if members := groups.get(row.name):
                yield from system_checks.group_errors(self, row, len(members))
                return
            yield from system_checks.unit_errors(self, row)
            if row.name not in items.times and (row.name in timed or self._needs_time(row)):
                yield from row.need(self._why_a_time, "operating_time")
                return
            item, offers = item_named[row.name], items.offers.get(row.name, [])
            yield from system_checks.derived_errors(row, item)
            if offers or row.name in items.points:
                yield from row.unused("contradicts its offers or cost points", "feasibility", "exponent", "cost")
                yield from _source_errors(item, offers, items.points.get(row.name, []))
            elif row.cost_curve == "options":
                yield "cost_curve", Message('is "options", but the options table has no offer for it: add some')
            if not offers or any(offer.mean_repair_time is None for offer in offers):
                if self.target_availability:
                    yield from row.need("an availability depends on it", "mean_repair_time")
                elif repair_limits:
                    yield from row.need(_needed_by(repair_limits[0]), "mean_repair_time")
            if of_critical:
                yield from row.need(_needed_by(of_critical[0]), "critical_share")
            if row.weibull_scale and (row.overhaul_period or math.inf) < items.times[row.name]:
                yield "overhaul_period", Message("is shorter than one operation: check it, the time and their units")

        yield from self.each("subsystems", row_errors)

    @property
    def _why_a_time(self) -> Message:
        return _TIME_LINKS if self.measure == "probability" else _ANY_TIME

    def _needs_time(self, row: Subsystem) -> bool:
        by_rate = (row.fixed or self.has_tree) and row.reliability is None and row.rate is not None
        return bool(by_rate or row.given(*RELIABILITY_OF_MTBF, "weibull_scale"))

    def _each_item(
        self, items: Items, check: Callable[[Subsystem], Iterable[tuple[str, Message]]]
    ) -> Iterator[InputError]:
        """The errors in the rows that are no groups, once their figures are reliabilities."""
        groups, in_order = self._group_names, iter(items.rows)
        return self.each("subsystems", lambda row: () if row.name in groups else check(next(in_order)))

    def solve_errors(self) -> Iterator[InputError]:
        yield from super().solve_errors()
        if self.has_tree and not self.top_gate:  # its own errors come first
            return
        items = self.derived(Items)
        yield from self.each("subsystems", lambda row: self._pin_errors(row, items) if row.pinned else ())
        if self.method == "least_cost":
            sourced = items.offers.keys() | items.points.keys() | {row.basic_event for row in self.upgrades}
            if not self.default_exponent:  # the case has another error, and these get their curves once it is mended
                sourced |= self.lacking_curves

            def lacks(row: Subsystem) -> RowErrors:
                is_life_incomplete = row.weibull_scale and row.rate is None  # which has an error of its own
                if row.name in sourced or is_constant(row) or is_life_incomplete:
                    return
                if row.reliability_min is not None or (row.rate is None and row.name not in items.in_tree):
                    yield from row.curve_lacks()
                elif row.has_curve_shape:
                    yield from row.need(self._why_a_time, "operating_time")
                else:
                    asks = [Remedy("method", ("risk_share",))]
                    yield "cost", missing("give it, or set fixed = true, or choose a method with no costs", asks=asks)

            yield from self._each_item(items, lacks)
            if self.subsystems and not sourced and all(is_constant(row) and row.cost is None for row in items.rows):
                message = Message("leave nothing to decide: give cost curves, offers or a method; or use evaluate")
                yield InputError("subsystems", message)
        elif isinstance(self.method, str):
            yield from self._rule_errors(items)

    def _rule_errors(self, items: Items) -> Iterator[InputError]:
        method = self.method
        needs_costs = Message('needs the method "least_cost", not "{method}"', method=method)
        yield from settings(self.unused(needs_costs, "budget"))
        is_arranged = any(row.structure not in (None, "series") or row.k or row.units > 1 for row in self.subsystems)
        if method == "agree" and (self.paths or self.has_tree or is_arranged):
            yield InputError("method", Message('"agree" is for subsystems in series: choose another method'))
        rated = [field for field in RATINGS if any(row.given(field) for row in self.subsystems)] or RATINGS
        timed = any(row.operating_time for row in self.subsystems)

        def lacks(row: Subsystem) -> RowErrors:
            if row.fixed:
                return
            why = Message('the method "{method}" needs it', method=method)
            needed = rated if method == "ratings" else _NEEDS.get(method, ())
            yield from row.need(why, *needed)
            if method in _BY_PRESENT_RATES and row.name in items.in_tree:  # the tree gives its weight
                return
            if method == "risk_share" and row.reliability_min is not None:
                return
            if method in _BY_PRESENT_RATES and not row.given("failure_rate", "mtbf"):
                yield "failure_rate", missing(why)
            elif method == "risk_share" and row.name not in items.times:
                yield from row.need(self._why_a_time, "operating_time")
            if method in ("weights", "arinc", "regression") and timed and row.name not in items.times:
                yield from row.need("other rows have it, and the weights depend on it", "operating_time")
            if method == "regression":
                yield from self._feature_errors(row)

        yield from self._each_item(items, lacks)
        if method == "regression":
            if not self.features:
                yield InputError("features", missing('name the columns that predict a rate, such as ["parts"]'))
            if len(self.analogues) < (fewest := len(self.features) + 2):
                message = Message("needs at least {number} rows for this fit: add analogues", number=fewest)
                yield InputError("analogues", message)
            yield from self.each("analogues", self._feature_errors)

    def _feature_errors(self, row: Row) -> RowErrors:
        for name in self.features:
            try:
                feature(row, name)
            except ValueError as error:
                yield name, message_of(error)

    def evaluate_errors(self) -> Iterator[InputError]:
        items = self.derived(Items)

        def lacks(row: Subsystem) -> RowErrors:
            if row.option is not None:
                if row.option not in (names := [offer.name for offer in items.offers.get(row.name, [])]):
                    known = ", ".join(names) or Message("its offers")
                    message = Message(
                        '"{value}" is not offered for it: use one of {names}', value=row.option, names=known
                    )
                    yield "option", message
            elif not (row.given("failure_rate", "mtbf") and row.name in items.times) and row.name not in items.in_tree:
                yield from row.need("evaluate judges the reliability (or the option) in each row", "reliability")

        return self._each_item(items, lacks)

    def _pin_errors(self, row: Subsystem, items: Items) -> RowErrors:
        offered = [offer.name for offer in items.offers.get(row.name, [])]
        if self.method != "least_cost" or row.name in self._group_names:
            yield "pinned", Message("is only for an item whose least cost is sought: remove it", code="unused")
        elif not offered:
            yield from row.need("a pinned row states its design", "reliability")
            by_rate = items.by_rate(row.name, row.rate)
            yield from self._lift_errors(row, by_rate or 1 - items.in_tree.get(row.name, math.nan))
        elif row.option not in offered:
            message = Message("is pinned, and must be one of its offers: use one of {names}", names=", ".join(offered))
            yield "option", message

    def _lift_errors(self, row: Subsystem, stated: float) -> RowErrors:
        """A bought-in item has no curve to pay for more than its stated figure."""
        is_bought = is_constant(row) and (row.fixed or row.name not in self.derived(Items).points)
        if is_bought and 1 - (row.reliability or 0.0) < (1 - stated) * (1 - _AGREEMENT) - _ROUNDING:
            yield (
                "reliability",
                Message("is pinned above the figure that it is bought with: lower it, or give the item a cost curve"),
            )

    def lifted_by_pins(self, before: Mapping[str, Mapping[str, object]]) -> Iterator[InputError]:
        def errors(row: Subsystem) -> RowErrors:
            if isinstance(stated := before.get(row.name, {}).get("reliability"), int | float):
                yield from self._lift_errors(row, stated)

        return self.each("subsystems", errors)

    def present_fields(self) -> dict[str, str]:
        """An approved requirement, or else where the curve starts."""
        if self.has_column("approved_reliability", "approved_mtbf", "approved_option"):
            return {key: f"approved_{key}" for key in ("reliability", "mtbf", "option")}
        return {"reliability": "reliability_min", "mtbf": "mtbf", "failure_rate": "failure_rate", "option": "option"}

    def open_rows(self, field: str, design: Mapping[str, Sequence[object]]) -> list[bool]:
        """A group, a bought-in subsystem and one that takes an offer have a reliability, but do not choose it."""
        if field == "required_repair_time":
            groups = self._group_names
            return [row.name not in groups for row in self.subsystems]
        if field != "reliability":
            return [True] * len(self.subsystems)
        closed = self._group_names | {row.name for row in self._bought_in(self.derived(Items))}
        options = design.get("option", [row.option for row in self.subsystems])
        return [row.name not in closed and option is None for row, option in zip(self.subsystems, options, strict=True)]

    def _bought_in(self, items: Items) -> list[Subsystem]:
        """Those that are fixed; and, beside subsystems whose cost is to be weighed, those with no way to change."""
        sourced = self.sourced
        is_weighed = self.method == "least_cost" and bool(sourced or any(row.reliability_min for row in items.rows))
        return [row for row in items.rows if row.fixed or (is_weighed and is_constant(row) and row.name not in sourced)]

    @classmethod
    def name_is_enough(cls, table: str, given: Mapping[str, object]) -> bool:
        return table == "stages" or (table == "subsystems" and str(given.get("method")).casefold() == "equal")

    def defaults_taken(self) -> Iterator[Default]:
        offered = {offer.subsystem for offer in self.offers}
        own = [row for row in self.leaves if row.name not in offered]
        if self.allowed_delay:
            yield from self.defaults_in("subsystems", own, "mean_repair_time")
        if offered or any(row.cost is not None for row in own):
            yield from self.defaults_in("subsystems", [row for row in own if is_constant(row)], "cost")
        approved = [row for row in self.subsystems if row.is_approved and not is_constant(row)]
        if any(row.given("change_cost") for row in self.subsystems):
            yield from self.defaults_in("subsystems", approved, "change_cost")

    def assumed(self) -> Iterator[Note]:
        yield from super().assumed()
        items, time = self.derived(Items), self.mission_time or 0.0
        names = [row.name for row in items.rows if items.times.get(row.name, time) < time and not row.given("duty")]
        if self.target_availability and names:
            yield Note("part_time", names=names, time=time)
        if self.default_exponent and (names := [row.name for row in self.without_curves]):
            factor, asks = round(2**self.default_exponent, 2), [Remedy("default_exponent")]
            yield Note("default_curve", names=names, exponent=self.default_exponent, factor=factor, asks=asks)
        if self.repair_time_max and not self.given("repair_spread"):
            yield Note("usual_repair_spread", spread=self.repair_spread, asks=[Remedy("repair_spread")])
        if names := [name for name, offers in items.offers.items() if offers[-1].name == AS_IT_STANDS]:
            yield Note("may_stand", names=names)

    def contradictions(self) -> Iterator[Note]:
        yield from super().contradictions()
        items = self.derived(Items)
        by_rate = items.by_rate
        offers = {offer.key: offer.reliability or 0.0 for own in items.offers.values() for offer in own}

        def differ(one: float | None, other: float | None) -> bool:
            if one is None or other is None or math.isnan(other):
                return False
            return not math.isclose(1 - one, 1 - other, rel_tol=_AGREEMENT, abs_tol=_ROUNDING)

        yield from warn(
            "count_in_series", [row.name for row in (*items.rows, *self._repeated_groups) if row.has_bare_count]
        )
        priced: list[Offer | CostPoint] = [*self.options, *self.cost_points]
        names = [row.name for row in self._bought_in(items) if differ(row.reliability, by_rate(row.name, row.rate))]
        names += [row.label for row in priced if differ(row.reliability, by_rate(row.subsystem, row.rate))]
        yield from warn("figures_disagree", names, used="reliability", unused="mtbf, failure_rate")
        names = [row.name for row in items.rows if differ(row.reliability, offers.get((row.name, row.option)))]
        yield from warn("figures_disagree", names, used="option", unused="reliability")

        def present(row: Subsystem) -> float | None:
            return (row.reliability if is_constant(row) else row.reliability_min) or by_rate(row.name, row.rate)

        if events := self.event_probabilities():
            overruled = [row.name for row in items.rows if differ(present(row), 1 - events[row.name])]
            yield from warn("tree_overruled", overruled)
            idle = [row for row in self.upgrades if offers[row.key] <= 1 - events[row.basic_event]]
            yield from warn("upgrades_no_better", [row.label for row in idle])
        gone = [row.name for row in items.rows if row.approved_option and (row.name, row.approved_option) not in offers]
        yield from warn("approved_offer_gone", gone)

    @property
    def _repeated_groups(self) -> list[Subsystem]:
        groups = self._group_names
        return [row for row in self.subsystems if row.units > 1 and row.name in groups]

    def cautions(self) -> Iterator[Note]:
        yield from super().cautions()
        if self.method != "least_cost" and any(row.is_approved for row in self.subsystems):
            yield Note("rule_ignores_approved")
        yield from warn("idle_curve_figure", [row.name for row in self.subsystems if row.has_idle_figure])
        if self.method == "least_cost":
            yield from warn("free_improvement", [row.name for row in self.derived(Items).rows if _is_free(row)])


def _needed_by(setting: str) -> Message:
    return Message("{target} needs it of every subsystem", target=setting)


def is_constant(row: Subsystem) -> bool:
    """Fixed outright, or given a reliability and nothing to change it by."""
    return bool(row.fixed) or (
        row.reliability is not None and not row.given("reliability_min", "feasibility", "exponent")
    )


def _fixed_figure_errors(row: Subsystem) -> RowErrors:
    if row.fixed is True and not row.given("reliability", "failure_rate", "mtbf", "weibull_scale"):
        yield "reliability", missing("a fixed subsystem keeps the reliability given here")


def _is_free(row: Subsystem) -> bool:
    """Whether its reliability can be raised at no cost."""
    is_on_curve = not is_constant(row) and bool(row.reliability_min)
    can_improve = is_on_curve and row.reliability_min != (row.reliability_max or 1.0)
    is_flat = row.exponent == 0 if row.power else row.feasibility == 1
    return can_improve and (row.cost == 0 or is_flat)


def _source_errors(row: Subsystem, offers: list[Offer], points: list[CostPoint]) -> RowErrors:
    if offers and (points or row.fixed or row.cost_curve in ("mettas", "power")):
        yield "cost_curve", Message("contradicts its offers: a subsystem has offers, a curve or a fixed reliability")
    if points and len({point.reliability for point in points}) < 2:
        yield "cost_curve", Message("cannot be fitted to one reliability: add a row to cost_points")
    if points and max(point.reliability or 0.0 for point in points) >= (row.reliability_max or math.inf):
        yield "mtbf_max" if row.mtbf_max else "reliability_max", Message("is not above all its cost_points: raise it")


def feature(row: Row, name: str) -> float:
    value = (row.model_extra or {}).get(name, getattr(row, name) if name in row.model_fields_set else None)
    if value is None:
        raise ValueError(missing("the regression needs every feature of every row"))
    return FEATURE.read(value)
