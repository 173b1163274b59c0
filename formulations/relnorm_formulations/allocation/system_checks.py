"""The checks on how an allocation states its system: groups, identical units, phases, a fault tree, and MTBFs."""

import graphlib
import math
from collections.abc import Iterator

from relnorm_formulations.allocation.case import REPAIR_LIMITS, AllocationCase
from relnorm_formulations.allocation.hierarchy import Hierarchy
from relnorm_formulations.allocation.items import OWN_PRESENT_FIGURES, RELIABILITY_OF_MTBF, Items
from relnorm_formulations.allocation.tables import WEAR, CostPoint, Phase, Subsystem
from relnorm_formulations.arrays import grouped
from relnorm_formulations.errors import InputError
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.rows import Row, RowErrors, settings
from relnorm_formulations.schema.tree_tables import UPGRADES_MAX, Upgrade

MEMBER_FIGURES = (
    *("reliability_min", "reliability_max", "cost", "feasibility", "exponent", "mean_repair_time", "mass", "volume"),
    *(
        *WEAR,
        "duty",
        "required_repair_time",
        "common_cause",
        "approved_reliability",
        "approved_option",
        "change_cost",
        *RELIABILITY_OF_MTBF,
    ),
)
_SAME_TIME = 1e-6
"""Two statements of one time agree within this share, as each may have been converted from another unit."""


def name_errors(problem: AllocationCase) -> list[InputError]:
    """Names that lead nowhere. No other check can be made until these are mended."""
    if problem.tree:
        return list(_tree_errors(problem))
    return list(problem.unknown_names()) or list(_cycle(problem))


def _cycle(problem: AllocationCase) -> Iterator[InputError]:
    try:
        graphlib.TopologicalSorter({row.name: row.parents for row in problem.subsystems if row.parent}).prepare()
    except graphlib.CycleError as error:
        loop = error.args[1]
        message = Message("forms a cycle ({names}): clear the parent of the topmost group", names=" → ".join(loop))
        yield InputError("parent", message, "subsystems", problem.names.index(loop[0]), loop[0])


def _tree_errors(problem: AllocationCase) -> Iterator[InputError]:
    why = Message("contradicts the fault tree, which is the whole structure")
    events = problem.event_probabilities()

    def row_errors(row: Subsystem) -> RowErrors:
        yield from problem.event_name_errors("name", row.name, events)
        yield from row.unused(why, "parent", "structure", "k", "common_cause", "standby")
        yield from rate_errors(row.name, row, *RELIABILITY_OF_MTBF, "weibull_scale", "operating_time")

    def rate_errors(name: str, row: Row, *others: str) -> RowErrors:
        if problem.basic_events and problem.law_of(name).law != "mission":
            own_law = Message(
                "is for a failure in an operation, and this event has its own law: use basic_events or upgrades"
            )
            yield from row.unused(own_law, "failure_rate", "mtbf", *others)

    def upgrade_errors(row: Upgrade) -> RowErrors:
        yield from list(problem.event_name_errors("basic_event", row.basic_event, events)) or row.errors_on(
            problem.law_of(row.basic_event)
        )

    if problem.phases:
        yield InputError("phases", Message("{why}: remove them", code="unused", why=why))
    needs_more = Message("needs figures that the events of a fault tree do not have")
    beyond = ("target_availability", "critical_target", "hazard_max", "basic_mtbf_min", *REPAIR_LIMITS)
    yield from settings(problem.unused(needs_more, *beyond))
    if problem.target_mtbf:
        yield from settings(problem.need("an MTBF is linked to the top event by it", "operating_time"))
    for table in ("stages", "tests"):
        if getattr(problem, table):
            yield from problem.negation_errors(table, Message("remove this table"))
    yield from problem.each("subsystems", row_errors)
    yield from problem.each("upgrades", upgrade_errors)
    for name, own in grouped(problem.upgrades, "basic_event").items():
        if len(own) > UPGRADES_MAX:
            too_many = Message(
                '"{name}" has {count}, past the limit of {most}: leave out the least promising',
                code="too_large",
                name=name,
                count=len(own),
                most=UPGRADES_MAX,
            )
            yield InputError("upgrades", too_many)
    for table in ("options", "cost_points"):
        yield from problem.each(table, lambda row: rate_errors(row.subsystem, row))
    stated = {row.name for row in problem.subsystems if row.given(*OWN_PRESENT_FIGURES, "reliability")}
    yield from problem.event_errors("operating_time", stated | {offer.subsystem for offer in problem.options})


def group_errors(problem: AllocationCase, row: Subsystem, members: int) -> RowErrors:
    yield from row.unused("belongs to the members, and this row is a group", *MEMBER_FIGURES)
    if row.units > 1:
        yield from _repeated_errors(problem, row)
    elif row.k and row.k > members:
        yield (
            "k",
            Message("is {k}, but the group has {members} members: lower it, or add members", k=row.k, members=members),
        )


def _repeated_errors(problem: AllocationCase, row: Subsystem) -> RowErrors:
    hierarchy = problem.derived(_hierarchy)
    names = hierarchy.under([row.name]) - {row.name}
    inside = [each for each in problem.subsystems if each.name in names]
    yield from unit_errors(problem, row)
    if problem.phases:
        yield "count", Message("repeats a group, which phases do not take: give each copy of the group its own rows")
    elif shared := [each.name for each in inside if len(each.parents) > 1]:
        message = Message('repeats "{name}", which is shared: give each copy of the group its own rows', name=shared[0])
        yield "count", message
    elif row.standby == "cold":
        for each in inside:
            if each.common_cause or each.is_redundant(len(hierarchy.members.get(each.name, ()))):
                message = Message('is cold, but "{name}" in it is redundant: make the standby active', name=each.name)
                yield "standby", message
                break


def _hierarchy(problem: AllocationCase) -> Hierarchy:
    return Hierarchy(problem.subsystems)


def unit_errors(problem: AllocationCase, row: Subsystem) -> RowErrors:
    """Of a row that is no group, or of a group's copies."""
    if row.count is None and (row.structure or row.k):
        yield from row.unused(
            "describes a group or identical units, but it has no count, and no row has this one as its parent",
            "structure",
            "k",
        )
    elif row.k and row.k > row.units:
        yield (
            "k",
            Message("is {k}, but the count is {count}: lower the one or raise the other", k=row.k, count=row.count),
        )
    elif row.units > 1 and problem.tree:
        remedy = Message("remove it. If the count is only a remark, give its column another name")
        yield "count", Message("contradicts the fault tree, where each unit is an event: {remedy}", remedy=remedy)
        return
    if row.common_cause and row.units == 1:
        message = Message("is shared by identical units, and this row is one unit: give its count, or remove it")
        yield "common_cause", message
    if row.standby == "cold" and problem.phases:
        yield "standby", Message("is cold, which phases do not take: make it active")


def phase_errors(problem: AllocationCase) -> Iterator[InputError]:
    if not problem.phases:
        return
    yield from settings(problem.unused("has no meaning for a mission in phases", "target_availability"))
    yield from settings(problem.unused("contradicts the phases, which say what is needed (use groups)", "paths"))
    hierarchy = Hierarchy(problem.subsystems)
    times = hierarchy.operating_times(problem.phases)

    def time_errors(stated: float | None, in_phases: float) -> RowErrors:
        if stated and not math.isclose(stated, in_phases, rel_tol=_SAME_TIME):
            message = Message(
                "is {stated:g} h, but the phases make it {in_phases:g} h: remove it",
                code="unused",
                stated=stated,
                in_phases=in_phases,
            )
            yield "operating_time", message

    def row_errors(row: Subsystem) -> RowErrors:
        members = len(hierarchy.members.get(row.name, ()))
        if row.name in times:
            yield from time_errors(row.operating_time, times[row.name])
        elif not members or row.is_redundant(members):
            yield "name", Message("is needed in no phase: add it to the needs of one, or remove it")

    def lacks(phase: Phase) -> RowErrors:
        if not phase.needs:
            yield "needs", Message("is empty: name the rows that must work through this phase")

    yield from settings(time_errors(problem.operating_time, problem.mission_time or 0.0))
    yield from problem.each("subsystems", row_errors)
    yield from problem.each("phases", lacks)


def derived_errors(row: Subsystem, item: Subsystem) -> RowErrors:
    """What only shows once a row's MTBFs, or its event's probability, are the reliabilities in `item`."""
    if item is row:
        return
    yield from item.derived_curve_errors(next(iter(row.given(*OWN_PRESENT_FIGURES)), "name"))
    if (item.analogue_reliability or 0.0) > (item.reliability_max or 1.0):
        message = Message("is above the most that can be reached: lower it")
        yield row.given("analogue_reliability", "analogue_mtbf")[0], message
    if row.fixed and row.mtbf_max and (row.reliability or 0.0) > (item.reliability_max or 1.0):
        yield "reliability", Message("is above what mtbf_max allows: lower the one or raise the other")
    if row.fixed and row.mtbf_max and row.reliability is None:
        yield from row.ordered("mtbf", "mtbf_max")
    if row.control_mtbf and item.control_level in (0, 1):
        yield (
            "control_mtbf",
            Message("is a reliability of {number:g}: check it, the time and their units", number=item.control_level),
        )


def point_errors(items: Items, point: CostPoint) -> RowErrors:
    if (found := items.with_reliability(point).reliability) in (0, 1):
        message = Message(
            "is a reliability of {reliability:g}, to which no curve can be fitted: check it and its unit",
            reliability=found,
        )
        yield point.given("mtbf", "failure_rate")[0], message
