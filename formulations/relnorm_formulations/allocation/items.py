"""The items of an allocation, with every figure as a reliability, however the case states it.

    R = exp(−operating_time / MTBF) = exp(−failure_rate·operating_time)
    R = exp(H(overhaul_period − operating_time) − H(overhaul_period)),   H(t) = (t/scale)^shape, for a wearing item
    R = 1 − the event's probability, where a fault tree gives it

An item is a row that is not a group, or an event of the fault tree that has no row and so is fixed.
"""

import math
from typing import TypeVar

from relnorm_formulations.allocation.case import AllocationCase
from relnorm_formulations.allocation.hierarchy import Hierarchy
from relnorm_formulations.allocation.tables import CostPoint, Offer, Subsystem
from relnorm_formulations.arrays import grouped
from relnorm_formulations.messages import AS_IT_STANDS
from relnorm_formulations.reliability.probability import complement, reliability_over

RELIABILITY_OF_MTBF = {
    "mtbf_max": "reliability_max",
    "analogue_mtbf": "analogue_reliability",
    "control_mtbf": "control_level",
    "approved_mtbf": "approved_reliability",
}
OWN_PRESENT_FIGURES = ("reliability_min", "mtbf", "failure_rate", "weibull_scale")
"""A row with one of these does not take its present probability from the fault tree."""

Priced = TypeVar("Priced", Offer, CostPoint)


class Items:
    """A figure that needs an operating time stays blank where there is none.

    Attributes:
        rows: The rows that are no groups, in their order, and then the events that have no row.
        times: The time for which each item runs in an operation, where there is one. A fixed, repairable or tested
            event has none, as its probability is not that of a failure in an operation.
        mean_rate_share: Of each wearing item, its mean rate between overhauls over its rate in the last operation.
        offers, points: By the item's name, for those that have any.
        in_tree: The present unreliability of each item that takes it from the fault tree.
    """

    def __init__(self, problem: AllocationCase) -> None:
        leaves, events = problem.leaves, problem.event_probabilities()
        named = {row.name for row in leaves} if events else set()
        leaves += [Subsystem(name=name, fixed=True) for name in events if name not in named]
        in_phases = Hierarchy(problem.subsystems).operating_times(problem.phases) if problem.phases else {}
        self.times = {
            row.name: time * row.duty
            for row in leaves
            if (time := in_phases.get(row.name) or row.operating_time or problem.operating_time)
            and not (problem.basic_events and problem.law_of(row.name).law != "mission")
        }
        self.mean_rate_share: dict[str, float] = {}
        leaves = [
            self._at_its_worst(row) if row.weibull_scale and row.overhaul_period and row.name in self.times else row
            for row in leaves
        ]
        if problem.default_exponent:
            default, names = {"exponent": problem.default_exponent}, {row.name for row in problem.without_curves}
            leaves = [row.model_copy(update=default) if row.name in names else row for row in leaves]
        self.in_tree = {
            row.name: events[row.name]
            for row in leaves
            if not math.isnan(events.get(row.name, math.nan)) and not row.given(*OWN_PRESENT_FIGURES)
        }
        self.offers: dict[str, list[Offer]] = grouped(map(self.with_reliability, problem.offers), "subsystem")
        for row in leaves:
            if row.name in self.offers and row.name in events:
                self._offer_as_it_stands(row, events[row.name])
        self.points: dict[str, list[CostPoint]] = grouped(map(self.with_reliability, problem.cost_points), "subsystem")
        self._starts_from_today = problem.method in ("effort", "risk_share")
        self.rows = list(map(self._in_reliabilities, leaves))
        if "count" in problem.features:
            self.rows = [_with_count_as_feature(row) if row.has_bare_count else row for row in self.rows]

    def by_rate(self, name: str, rate: float | None) -> float | None:
        """The reliability of an item at a rate, if there is a rate and the item has an operating time."""
        return None if rate is None or name not in self.times else reliability_over(self.times[name], rate)

    def _at_its_worst(self, row: Subsystem) -> Subsystem:
        """With the constant rate that gives the reliability of its last operation before an overhaul."""
        time, period = self.times[row.name], row.overhaul_period or 0.0
        last = last_share(time, period, row.weibull_shape or 1.0)
        self.mean_rate_share[row.name] = time / period / last
        hazard = (period / (row.weibull_scale or 1.0)) ** (row.weibull_shape or 1.0)
        return row.model_copy(update={"failure_rate": hazard * last / time})

    def _offer_as_it_stands(self, row: Subsystem, in_tree: float) -> None:
        """An event of a fault tree exists already, and its offers are upgrades. So it may also be left alone."""
        by_rate = self.by_rate(row.name, row.rate)
        present = float(complement(in_tree)) if by_rate is None else by_rate
        offers = self.offers[row.name]
        is_listed = any(
            offer.name == AS_IT_STANDS or (not offer.cost and (offer.reliability or 0.0) >= present) for offer in offers
        )
        if not is_listed and not math.isnan(present):
            offers.append(Offer(subsystem=row.name, name=AS_IT_STANDS, reliability=present, cost=0.0))

    def with_reliability(self, row: Priced) -> Priced:
        if row.reliability is not None or (by_rate := self.by_rate(row.subsystem, row.rate)) is None:
            return row
        return row.model_copy(update={"reliability": by_rate})

    def _in_reliabilities(self, row: Subsystem) -> Subsystem:
        found = {}
        if time := self.times.get(row.name):
            for field in row.given(*RELIABILITY_OF_MTBF):
                found[RELIABILITY_OF_MTBF[field]] = reliability_over(time, 1 / getattr(row, field))
        if row.reliability_min is None and not row.fixed and (start := self._start(row)) is not None:
            found["reliability_min"] = start
        return row.model_copy(update=found) if found else row

    def _start(self, row: Subsystem) -> float | None:
        """The present reliability of an item that is to be improved from there."""
        is_improved = row.has_curve_shape or self._starts_from_today
        if row.name in self.in_tree and (is_improved or row.name in self.points):
            return float(complement(self.in_tree[row.name]))
        return self.by_rate(row.name, row.rate) if is_improved else None


def last_share(time: float, overhaul_period: float, shape: float) -> float:
    """The share of the hazard between two overhauls that falls in the last so many hours."""
    return -math.expm1(shape * math.log1p(-time / overhaul_period)) if time < overhaul_period else 1.0


def _with_count_as_feature(row: Subsystem) -> Subsystem:
    """A regression may predict a rate from a column named "count", which then counts no identical units."""
    single = row.model_copy(update={"count": None})
    single.__pydantic_extra__ = {**(row.model_extra or {}), "count": row.count}
    return single
