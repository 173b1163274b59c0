"""What a fleet's tables must say of its sites and of its assemblies."""

from collections import Counter
from collections.abc import Iterator, Sequence

from relnorm_formulations.arrays import grouped
from relnorm_formulations.errors import InputError, needless, unknown
from relnorm_formulations.kit.case import KitCase, chain_of
from relnorm_formulations.kit.tables import NOT_CARRIED, Part, Site
from relnorm_formulations.limits import keeps
from relnorm_formulations.messages import Message, Note
from relnorm_formulations.schema.rows import RowErrors, warn

PLACES_MAX = 400_000
"""Parts times sites."""


def _demand_by_name(problem: KitCase) -> dict[str, float]:
    return dict(zip(problem.names, problem.demands.tolist(), strict=True))


def _placed(problem: KitCase) -> Counter[str]:
    rows = grouped(problem.present_stock, "part")
    return Counter({name: sum(row.stock for row in own) for name, own in rows.items()})


def system_name(parts: Sequence[Part]) -> str | None:
    """A list that gives every part a parent has one name that is no part's, and stands for the system."""
    names = {part.name for part in parts}
    outside = Counter(part.parent for part in parts if part.parent not in names)
    return None if None in outside or not outside else outside.most_common(1)[0][0]


def errors(problem: KitCase) -> Iterator[InputError]:
    if problem.hours_per_day and not problem.sites:
        why = Message("is for other systems and hours than the kit's: give the failure rate of one item")
        yield from problem.each("parts", lambda part: [] if part.fleet_rate is None else [("failure_rate", why)])
        yield from assembly_errors(problem)
    if problem.sites:
        yield from _site_errors(problem)
    elif problem.present_stock:
        yield InputError("present_stock", needless(Message("needs a table of sites")))
    if not problem.is_fleet:
        return
    if (places := len(problem.parts) * len(problem.sites)) > PLACES_MAX:
        message = Message(
            "make {count:,} stocks with the parts, past the limit of {most:,}: merge alike sites, or split the list",
            code="too_large",
            count=places,
            most=PLACES_MAX,
        )
        yield InputError("sites", message)
    yield from assembly_errors(problem)
    placed = _placed(problem)
    less = Message("is less than its places have in present_stock: correct it, or clear it")
    yield from problem.each("parts", lambda part: [("stock", less)] if part.stock < placed[part.name] else [])


def _site_errors(problem: KitCase) -> Iterator[InputError]:
    centre, named = problem.centre_name, {site.name: site for site in problem.sites}

    def site_errors(site: Site) -> RowErrors:
        supplier = named.get(site.supplied_by or "")
        if supplier and supplier is not site and supplier.supplied_by not in (None, supplier.name):
            message = Message(
                '"{value}" is itself supplied by "{name}", and only two levels are modelled: name the centre, and '
                "give the shipping time from there",
                value=supplier.name,
                name=supplier.supplied_by,
            )
            yield "supplied_by", message
        elif site.supplied_by and not supplier and centre in named:
            yield "supplied_by", unknown(site.supplied_by, named)
        elif site.supplied_by not in (None, site.name, centre) and centre in roots:
            yield "supplied_by", Message('is a second centre, beside "{name}": make a case for each', name=centre)
        elif site.name != centre and not site.systems and site.name not in suppliers:
            yield "systems", Message("is 0, which only the centre may have: give its systems, or remove the row")
        elif site.name != centre:
            yield from site.need("give the time from the centre", "shipping_time")

    suppliers = {site.supplied_by for site in problem.sites}
    roots = {name for name in suppliers if name not in named or named[name or ""].supplied_by in (None, name)}
    yield from problem.each("sites", site_errors)
    if not any(site.systems and site.usage for site in problem.sites):
        yield InputError("sites", Message("have no systems that run: give their systems and their hours"))


def assembly_errors(problem: KitCase) -> Iterator[InputError]:
    named, system = {part.name: part for part in problem.parts}, system_name(problem.parts)
    demand = _demand_by_name(problem)

    def part_errors(part: Part) -> RowErrors:
        if part.parent in (None, system):
            return
        if part.parent not in named:
            yield "parent", unknown(part.parent, named)
        elif any(each is part for each in chain_of(part, named)[1:]):
            yield "parent", Message("makes the part an assembly of itself: correct it")
        elif not keeps(demand[part.name], demand[part.parent]):
            message = Message(
                'makes it fail more often than its assembly "{name}", whose rate must include it: correct one',
                name=part.parent,
            )
            yield (
                part.given("mtbf", "failure_rate", "forecast_rate", "demand_rate", "observed_demand", "name")[0],
                message,
            )
        elif part.redundant_items:
            yield "needed", Message("counts only for an item of the system itself: clear it")

    return problem.each("parts", part_errors)


def assumed(problem: KitCase) -> Iterator[Note]:
    if (problem.is_fleet or problem.hours_per_day) and (system := system_name(problem.parts)):
        yield Note("parent_is_the_system", name=system)
    if problem.is_fleet and problem.present_stock:
        placed = _placed(problem)
        yield from warn("rest_at_the_centre", [part.name for part in problem.parts if part.stock > placed[part.name]])
    if problem.hours_per_day:
        names = {part.name for part in problem.parts}
        yield from warn("not_carried", [part.name for part in problem.parts if part.parent in names])
        if unused := [key for key in NOT_CARRIED if problem.has_column(key)]:
            yield Note("not_for_a_kit_to_carry", fields=unused)
    elif not problem.sites and (unused := [key for key in ("parent", "replacement_time") if problem.has_column(key)]):
        yield Note("only_with_sites", fields=unused)


def cautions(problem: KitCase) -> Iterator[Note]:
    demand, inside = _demand_by_name(problem), grouped(problem.parts, "parent")
    over = (name for name in demand if sum(demand[each.name] for each in inside.get(name, ())) > 1.05 * demand[name])
    yield from warn("cards_outnumber_units", list(over))
