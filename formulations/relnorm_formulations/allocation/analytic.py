"""What a reliability for each subsystem achieves and costs.

Subsystems fail independently. One of reliability R_i lets the system down with the probability 1 − P_i:

    on time:    P_i = R_i + (1 − R_i)·V_i               V_i = 1 − exp(−allowed_delay / mean_repair_time_i), or 0
    available:  P_i = 1 / (1 + w_i·(mean_repair_time_i + logistic_delay))
    working:    P_i = exp(−w_i·mission_time), for an MTBF

w_i is the mean rate of one unit in the hours of the system: −ln R_i / operating_time_i, times its duty, and for a
wearing item times the share that its mean rate is of its worst. With n_i units running:

    P    = Π P_i in series, or what the structure in layout.py makes of the P_i
    risk = −ln P
    MTBF = mission_time / risk
    basic MTBF = 1 / Σ n_i·w_i          hazard = 1 − exp(−Σ n_i·critical_share_i·(−ln R_i))
    cost = Σ count_i·C_i(R_i), and the change_cost of each approved requirement that is changed

C_i is the subsystem's cost curve, or the price of the offer taken. Under the AGREE method, 1 − P_i is also multiplied
by the subsystem's importance.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relnorm_formulations.allocation.approval import Approvals
from relnorm_formulations.allocation.hierarchy import Hierarchy
from relnorm_formulations.allocation.items import Items
from relnorm_formulations.allocation.layout import layout_of
from relnorm_formulations.allocation.problem import AllocationProblem, is_constant
from relnorm_formulations.allocation.tables import CostPoint, Offer, Subsystem
from relnorm_formulations.arrays import Floats, Mask, Selection, column
from relnorm_formulations.errors import CaseError, InputError
from relnorm_formulations.messages import Message
from relnorm_formulations.models.options import Goal
from relnorm_formulations.reliability.cost_curves import Curves, fit_curve
from relnorm_formulations.reliability.named_risks import AVAILABILITY, BASIC, CRITICAL, FUNCTION, HAZARD, NamedRisk
from relnorm_formulations.reliability.probability import (
    KnownDigits,
    complement,
    failure_of,
    probability_of,
    risk_limit,
    risk_of,
)
from relnorm_formulations.reliability.repair_time import unrepaired_share
from relnorm_formulations.schema.units import YEAR
from relnorm_formulations.structure.evaluation import Diagram
from relnorm_formulations.structure.gates import GateTable

EVERY = slice(None)
"""Selects every subsystem."""
_RISK_OF_MEASURE = {"mtbf": FUNCTION, "availability": AVAILABILITY}
_EXPONENT_MAX = 30
"""A fitted power curve may be no steeper than one that a row can state."""


@dataclass(frozen=True)
class Allocation:
    """A reliability for each subsystem, and the offers taken, by the subsystem's index."""

    reliability: Floats
    offers: dict[int, Offer]
    reopened: Mask | None = None
    """Of a design from a search: the approved requirements that it chose not to keep."""
    repair: Floats | None = None
    """The mean repair times that it requires, where they are not today's."""


class System:
    """The subsystems as arrays. Indexes run over the items of items.py.

    Attributes:
        time, repair: The operating time and the mean repair time; NaN where absent.
        hourly: The w of one unit over its −ln R.
        critical_share: The share of its failures that are critical.
        units: The number of identical units in all copies. Costs, masses and volumes are those of all of them.
        running: Those of them that do not wait in cold standby.
        in_tree: The present unreliability, where the fault tree gives it; otherwise NaN.
        present: The reliability by its failure rate, or by the fault tree.
        stated: The reliability in the row, or else that.
        offers: The offers of each subsystem that has any.
        constant: Whether there is nothing to decide about a subsystem.
        fits: For each curve that is fitted to cost points, the fields found and R².
        floor: The analogue's reliability, which a design must not fall below.
        worst: The greatest unreliability worth considering: the start of the curve, or the floor.
        group_nodes: Each group's node in the logic of `structure`.
    """

    def __init__(self, problem: AllocationProblem) -> None:
        items = problem.derived(Items)
        rows = items.rows
        self.problem = problem
        self.rows = rows
        self.time = np.array([items.times.get(row.name, math.nan) for row in rows])
        self.mean_rate_share = np.array([items.mean_rate_share.get(row.name, 1.0) for row in rows])
        self.hourly = self.mean_rate_share / np.maximum(self.time, problem.mission_time or math.nan)
        copies = Hierarchy(problem.subsystems).copies() if len(rows) < len(problem.subsystems) else {}
        count, running = np.transpose([copies.get(row.name, (1, 1)) for row in rows]) if copies else (1, 1)
        self.units, self.running = column(rows, "units") * count, column(rows, "running") * running
        self.repair = column(rows, "mean_repair_time")
        self.mass, self.volume = column(rows, "mass") * self.units, column(rows, "volume") * self.units
        self.importance = column(rows, "importance") if problem.method == "agree" else np.ones(len(rows))
        self.critical_share = column(rows, "critical_share", 0.0)
        self.measure, self.named_risks = problem.measure, problem.named_risks
        self.main_risk = _RISK_OF_MEASURE.get(self.measure)
        given = column(rows, "reliability")
        self.in_tree = np.array([items.in_tree.get(row.name, math.nan) for row in rows])
        self.digits = KnownDigits(self.in_tree)
        by_rate = np.exp(-column(rows, "rate") * self.time)
        self.present = np.where(np.isnan(self.in_tree), by_rate, complement(self.in_tree))
        self.stated = np.where(np.isnan(given), self.present, given)

        offers, points = items.offers, items.points
        self.offers = {index: offers[row.name] for index, row in enumerate(rows) if row.name in offers}
        self.constant: Mask = np.array(
            [is_constant(row) and row.name not in offers and (row.fixed or row.name not in points) for row in rows]
        )
        self.fits = {index: self._fit(row, points[row.name]) for index, row in enumerate(rows) if row.name in points}
        with_fits = list(rows)
        for index, fit in self.fits.items():
            with_fits[index] = rows[index].model_copy(update=fit)
        curves = Curves.of(with_fits)
        self.curves = replace(curves, cost=curves.cost * self.units, start=self.digits.restored(curves.start))
        self._keep_pins()

        self.floor = column(rows, "analogue_reliability", 0.0)
        self.worst = np.fmin(self.curves.start, complement(self.floor))
        self.approvals = Approvals(rows, self.constant, self.time, self.curves, self.floor)
        self.structure, self.group_nodes = layout_of(problem, items)

    def _keep_pins(self) -> None:
        """A pinned subsystem has only its own offer, or a curve that has shrunk to its own point."""
        is_pinned = column(self.rows, "pinned") > 0
        for index in self.offers.keys() & set(np.flatnonzero(is_pinned).tolist()):
            own = [offer for offer in self.offers[index] if offer.name == self.rows[index].option]
            self.offers[index], is_pinned[index] = own or self.offers[index], False
        if not (is_pinned := is_pinned & ~self.constant).any():
            return
        curves, point = self.curves, complement(self.stated)
        cost = np.where(is_pinned, curves.at(np.where(is_pinned, point, curves.start)), curves.cost)
        if len(beyond := np.flatnonzero(is_pinned & ((point < curves.end) | np.isinf(cost)))):
            row, message = self.rows[beyond[0]], Message("is pinned beyond what its curve can reach: lower it")
            raise CaseError([InputError("reliability", message, "subsystems", name=row.name)])
        start, end = (np.where(is_pinned, point, own) for own in (curves.start, curves.end))
        self.curves = replace(curves, cost=cost, start=start, end=end, steep=np.where(is_pinned, 0.0, curves.steep))

    def _fit(self, row: Subsystem, points: Sequence[CostPoint]) -> dict[str, float]:
        """The fields of the row's curve through its cost points."""
        reliability = column(points, "reliability")
        reliability_min = row.reliability_min or float(reliability.min())
        fit = fit_curve(reliability, column(points, "cost"), reliability_min, row.reliability_max or 1.0, row.power)
        steepest = _EXPONENT_MAX if row.power else 1
        if not 0 < fit.steep <= steepest:
            if fit.steep > 1:
                remedy = Message('raise reliability_max, or try cost_curve = "power"')
            else:
                remedy = Message("cost must rise with reliability")
            message = Message(
                "does not fit its cost_points (the steepness comes out as {steep:.3g}): {remedy}",
                steep=fit.steep,
                remedy=remedy,
            )
            position = self.problem.names.index(row.name)
            raise CaseError([InputError("cost_curve", message, "subsystems", position, row.name)])
        shape = {"exponent": fit.steep} if row.power else {"feasibility": 1 - fit.steep}
        return {"reliability_min": reliability_min, "cost": fit.cost, **shape, "r_squared": fit.r_squared}

    @cached_property
    def _diagram_of_groups(self) -> Diagram:
        table = GateTable(self.structure.logic, self.structure.variables.nodes)
        return Diagram(table, [table.add(node) for node in self.group_nodes.values()])

    def group_failures(self, failure: Floats) -> dict[str, float]:
        """Each group's probability of failure, from those of the items."""
        diagram = self._diagram_of_groups
        nodes = diagram.probabilities(*self.structure.variables.probabilities(1 - failure, failure))
        return dict(zip(self.group_nodes, diagram.of_tops(nodes.fails).tolist(), strict=True))

    @property
    def is_convex(self) -> bool:
        """Whether it is a series of convex curves under one limit, for which a price is enough."""
        is_plain = self.structure.is_series and not self.offers and self.measure != "availability"
        is_plain &= bool(self.problem.main_goals()) and not (self.measure == "mtbf" and self.wears)
        if not is_plain or self.named_risks or self.approvals.is_open.any() or self.digits.are_needed:
            return False
        return bool((self.curves.convex_to(self.worst) | self.constant).all())

    @property
    def fixed(self) -> Mask:
        """What the case's method leaves as it is. A rule needs no cost curve, so it moves all that is not marked so."""
        return self.constant if self.problem.method == "least_cost" else np.array([row.fixed for row in self.rows])

    @cached_property
    def wears(self) -> bool:
        return bool((self.mean_rate_share != 1).any())

    @cached_property
    def goal(self) -> Goal:
        """With further indexes and no goal, it is the least cost that keeps them."""
        problem = self.problem
        goal = Goal.of(problem, self._allowed_risk())
        if problem.has_index and not problem.main_goals():
            goal = Goal("cost", problem.limits)
        return replace(goal, limits={**goal.limits, **{risk.total: self.allowed(risk) for risk in self.named_risks}})

    @property
    def target_risk(self) -> float | None:
        return self.allowed(self.main_risk) if self.main_risk else self.problem.target_risk

    @property
    def _preventive_risk(self) -> float:
        return -math.log1p(-self.problem.preventive_hours / YEAR)

    def allowed(self, risk: NamedRisk) -> float:
        """The risk that its setting allows: −ln target, or mission_time / MTBF."""
        limit = getattr(self.problem, risk.target)
        if risk in (FUNCTION, BASIC):
            return (self.problem.mission_time or 0.0) / limit
        if risk is HAZARD:
            return -math.log1p(-limit)
        return risk_limit(limit) - self._preventive_risk * (risk is AVAILABILITY)

    def reached(self, risk: NamedRisk | None, total: float) -> float:
        """The inverse of `allowed`."""
        if risk in (FUNCTION, BASIC):
            return (self.problem.mission_time or 0.0) / total if total else math.inf
        if risk is HAZARD:
            return failure_of(total)
        return probability_of(total + self._preventive_risk * (risk is AVAILABILITY))

    def _allowed_risk(self) -> float | None:
        """That of the target, and no more than the risk of the analogue."""
        allowed, floor = self.target_risk, self.problem.analogue_probability
        return min(allowed, risk_limit(floor)) if allowed and floor else allowed

    def failure(self, which: Selection, q: Floats, repair: Floats) -> Floats:
        """1 − P_i: the probability that subsystems of unreliability q let the system down, by the goal's measure."""
        if self.main_risk:
            return self.of_risk(self.main_risk, which, q, repair)
        q = self.digits.restored(q, which)
        return q * self.importance[which] * unrepaired_share(self.problem.allowed_delay, repair)

    def of_risk(self, risk: NamedRisk, which: Selection, q: Floats, repair: Floats) -> Floats:
        """The f_i of a named risk."""
        q = self.digits.restored(q, which)
        if risk is FUNCTION and self.wears:
            return -np.expm1(-risk_of(q) * self.mean_rate_share[which])
        if risk is AVAILABILITY:
            load = risk_of(q) * self.hourly[which] * (repair + self.problem.logistic_delay)
            return np.where(q < 1, load / (1 + load), 1.0)  # what never works is never available
        if risk.is_summed:
            return risk_of(q) * self.weights(risk)[which]
        return q * self.critical_share[which] if risk is CRITICAL else q

    def weights(self, risk: NamedRisk) -> Floats:
        """Of each item's −ln R in a summed risk."""
        return self.running * (
            self.critical_share if risk is HAZARD else self.hourly * (self.problem.mission_time or 0)
        )

    def failures(self, which: Selection, q: Floats, repair: Floats) -> dict[str, Floats]:
        """`failure`, and the f_i of each named risk that is limited."""
        named = {risk.failure: self.of_risk(risk, which, q, repair) for risk in self.named_risks}
        return {"failure": self.failure(which, q, repair), **named}

    def risks(self, failures: Mapping[str, Floats]) -> dict[str, float]:
        """The totals of what `failures` gives."""
        totals = {"risk": self.structure.risk(failures["failure"])}
        for risk in self.named_risks:
            own = failures[risk.failure]
            totals[risk.total] = math.fsum(own.tolist()) if risk.is_summed else self.structure.risk(own)
        return totals

    def unreliability(self, failure: Floats) -> Floats:
        """The inverse of `failure` for every subsystem, held to at most 1."""
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.measure == "availability":
                q = -np.expm1(-failure / (1 - failure) / (self.hourly * (self.repair + self.problem.logistic_delay)))
            elif self.measure == "mtbf" and self.wears:
                q = -np.expm1(-risk_of(failure) / self.mean_rate_share)
            else:
                q = failure / self.failure(EVERY, np.ones(len(failure)), self.repair)
        return np.fmin(q, 1.0)

    def offered(self, index: int, offer: Offer, field: str) -> float:
        """A field of an offer, or else of its subsystem, or else NaN. A resource is that of all its units."""
        value = getattr(offer, field)
        if value is None:
            value = getattr(self.rows[index], field)
        if value is None:
            return math.nan
        return value * self.units[index] if field in ("cost", "mass", "volume") else value

    def figures(self, design: Allocation) -> dict[str, Floats]:
        """Each subsystem's cost, mass, volume, repair time and probabilities of failure, and 1 if it is changed."""
        figures = self.figures_without_charges(design)
        changed = self.approvals.changed(design.reliability, design.offers, design.reopened)
        return figures | {"cost": figures["cost"] + changed * self.approvals.charge, "changes": changed.astype(float)}

    def figures_without_charges(self, design: Allocation) -> dict[str, Floats]:
        q = self.digits.restored(complement(design.reliability))
        figures = {
            "cost": self._cost_without_offers(q),
            "mass": self.mass.copy(),
            "volume": self.volume.copy(),
            "mean_repair_time": self.repair.copy(),
        }
        for index, offer in design.offers.items():
            for field, values in figures.items():
                values[index] = self.offered(index, offer, field)
        if design.repair is not None:
            figures["mean_repair_time"] = np.where(np.isnan(design.repair), figures["mean_repair_time"], design.repair)
        return figures | self.failures(EVERY, q, figures["mean_repair_time"])

    def _cost_without_offers(self, q: Floats) -> Floats:
        """C_i(1 − q). A fixed subsystem with no cost is taken as paid for, unless nothing at all has a cost."""
        on_curve = self.curves.at(q)
        has_costs = bool(self.offers) or not np.isnan(self.curves.cost).all()
        in_row = np.nan_to_num(self.curves.cost) if has_costs else self.curves.cost
        return np.where(self.constant & np.isnan(on_curve), in_row, on_curve)

    def achieved(self, risk: float) -> float:
        """The goal's measure at a total risk."""
        return self.reached(self.main_risk, risk)
