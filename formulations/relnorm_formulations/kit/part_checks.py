"""What each family of kits asks of a part."""

from collections.abc import Iterable, Iterator

import numpy as np

from relnorm_formulations.errors import InputError, missing
from relnorm_formulations.kit.case import DAMAGE_FIELDS, LEVELS, PRESENT_LEVELS, REPLENISHED_FIELDS, Family, KitCase
from relnorm_formulations.kit.tables import MIN_MAX, NOT_CARRIED, STRATEGY_NEEDS, Part
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.rates import DEMAND_FIELDS
from relnorm_formulations.schema.rows import RowErrors

DEMAND_MAX = 10**7
STORE_DEMAND_MAX = 10**5
EXPOSED_MAX = 10**6
OWN_ITEMS_MAX = 20_000
"""Redundant items of one part, in all the systems. The work grows with their square."""
_SITES = ("local_repair_share", "local_repair_time", "central")
_FAMILY_FIELDS = {
    Family.ONE_OFF: (*DAMAGE_FIELDS, "donors", "needed"),
    Family.REPLENISHED: REPLENISHED_FIELDS,
    Family.REPAIRABLE: ("resupply_time", *_SITES),
}
_ALSO_IN_A_STORE = ("strategy", "delivery_time")


def errors(case: KitCase, why_unused: Message) -> Iterator[InputError]:
    family, is_store = case.family, case.is_store
    if case.has_column(*(foreign := _foreign_fields(case))):
        yield from case.each("parts", lambda part: part.unused(why_unused, *foreign))
    yield from _demand_errors(case)
    mixed = [("strategy", Message("cannot be mixed with min_max: give that to every part, or to none"))]

    def own_errors(part: Part) -> Iterable[tuple[str, Message]]:
        if part.strategy and (part.strategy == MIN_MAX) != is_store:
            return mixed
        return _ERRORS_OF[family](case, part)

    if family != Family.ONE_OFF or case.has_column(*_FAMILY_FIELDS[family], "strategy"):
        yield from case.each("parts", own_errors)
    if not is_store and case.has_column(*LEVELS):
        yield from case.each("parts", lambda part: part.unused("is only for the strategy min_max", *LEVELS))


def _foreign_fields(case: KitCase) -> list[str]:
    """Those of the other families."""
    family = case.family
    foreign = [field for other, fields in _FAMILY_FIELDS.items() if other != family for field in fields]
    if case.is_store:
        foreign = [field for field in (*foreign, "quantity_max", "quantity") if field not in _ALSO_IN_A_STORE]
    allowed = ("needed",) if case.sites else NOT_CARRIED if case.hours_per_day else ()
    return [field for field in foreign if field not in allowed]


def _demand_errors(case: KitCase) -> Iterator[InputError]:
    """The demand over the longest time that a part has must be one that can be tabulated."""
    times = map(case.column, ("replenish_period", "delivery_time", "resupply_time", "local_repair_time"))
    mean = case.demands * np.fmax(np.fmax.reduce(list(times)), case.horizon or 0.0)
    most = STORE_DEMAND_MAX if case.is_store else DEMAND_MAX
    for at in np.flatnonzero(mean > most).tolist():
        message = Message(
            "gives a mean demand of {mean:,.0f}, past the limit of {most:,}: check its unit",
            code="too_large",
            mean=float(mean[at]),
            most=most,
        )
        part = case.parts[at]
        yield InputError(
            part.given("forecast_rate", *DEMAND_FIELDS, "observed_demand")[0], message, "parts", at, part.name
        )


def _one_off_errors(case: KitCase, part: Part) -> RowErrors:
    fleet = case.fleet
    exposed = fleet * part.installed
    if (found := len(part.damage_probability)) not in (0, 1, part.installed, exposed):
        message = Message(
            "has {found} values: give 1, or one for each of {installed} installed",
            found=found,
            installed=part.installed,
        )
        yield "damage_probability", message
    failing = part.demand_of(case.running) * (case.horizon or 0.0)
    if part.given(*DAMAGE_FIELDS) and max(exposed + part.stock + part.donors, failing) > EXPOSED_MAX:
        message = Message("exposes over {most:,} items to damage, which is the limit: split the part", most=EXPOSED_MAX)
        yield "installed", message
    if case.keeps_to_own_items(part) and fleet * part.redundant_items > OWN_ITEMS_MAX:
        message = Message(
            "leaves over {most:,} redundant items, which is the limit: size fewer systems", most=OWN_ITEMS_MAX
        )
        yield "needed", message
    if part.redundant_items and part.can_be_damaged and case.cannibalise is False and fleet > 1:
        yield "needed", Message("counts under damage only if items can be moved: remove it, or set cannibalise = true")


def _replenished_errors(case: KitCase, part: Part) -> RowErrors:
    strategies = part.strategies
    if not strategies:
        yield "strategy", missing("give replenish_period or delivery_time")
    for strategy in strategies:
        why = Message('the strategy "{strategy}" needs it', strategy=strategy)
        yield from part.need(why, *STRATEGY_NEEDS[strategy])
    if case.uncertainty == "average" and (len(strategies) > 1 or strategies == ["reorder"]):
        fixed = ("strategy", "reorder_level") if strategies == ["reorder"] else ("strategy",)
        yield from part.need("an average over uncertain rates needs it fixed", *fixed)
    if part.variance_to_mean > 1:
        message = Message("is above 1, but the formulas for replenishment are Poisson: remove it", code="unused")
        yield "variance_to_mean", message


def _repairable_errors(case: KitCase, part: Part) -> RowErrors:
    if part.condemned_share < 1:
        yield from part.need(
            "give the turn-round of a repair, or the lead time of a part that is always bought", "resupply_time"
        )
    if part.condemned_share > 0:
        yield from part.need("what is scrapped must be bought anew", "purchase_time")
    if not case.sites:
        yield from part.unused("needs a table of sites", *_SITES)
    if not part.installed:
        yield "installed", Message("is 0: give the number in one system")
    if case.fill_by == "value":
        yield from part.need("a fill rate by value needs the prices", "unit_cost")


def _store_errors(case: KitCase, part: Part) -> RowErrors:
    yield from part.need("give the lead time", "delivery_time")
    yield from part.need("a stock's cost follows from its price", "unit_cost")
    for pair in (LEVELS, PRESENT_LEVELS):
        if part.given(*pair):
            yield from part.need("a min and a max go together", *pair)


_ERRORS_OF = {
    Family.ONE_OFF: _one_off_errors,
    Family.REPLENISHED: _replenished_errors,
    Family.REPAIRABLE: _repairable_errors,
    Family.STORE: _store_errors,
}
