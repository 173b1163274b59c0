"""An allocation's subsystems as arrays: their structure, their costs, and what a reliability gives each."""

import graphlib
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from relnorm_formulations.allocation.problem import AllocationProblem, is_constant
from relnorm_formulations.allocation.tables import Offer
from relnorm_formulations.arrays import Floats, column, grouped
from relnorm_formulations.errors import CaseError, InputError
from relnorm_formulations.models.options import Goal
from relnorm_formulations.reliability.cost_curves import Curves, fit_curve
from relnorm_formulations.reliability.probability import complement, probability_of, risk_limit, risk_of
from relnorm_formulations.reliability.repair_time import unrepaired_share
from relnorm_formulations.structure.diagram import Structure


@dataclass(frozen=True)
class Allocation:
    """A reliability for each subsystem, and the offers taken, by the subsystem's index."""

    reliability: Floats
    offers: dict[int, Offer]


class System:
    """Indexes run over the subsystems that are not groups."""

    def __init__(self, problem: AllocationProblem) -> None:
        self.problem, self.rows = problem, problem.leaves
        rows = self.rows
        self.time = column(rows, "operating_time", problem.operating_time or math.nan)
        self.repair = column(rows, "mean_repair_time")
        self.importance = column(rows, "importance") if problem.method == "agree" else np.ones(len(rows))
        self.critical = column(rows, "critical_share", 0.0)
        self.stated = np.where(
            np.isnan(given := column(rows, "reliability")), np.exp(-column(rows, "rate") * self.time), given
        )
        offers, points = grouped(problem.options, "subsystem"), grouped(problem.cost_points, "subsystem")
        self.offers: dict[int, list[Offer]] = {
            at: offers[row.name] for at, row in enumerate(rows) if row.name in offers
        }
        self.constant = np.array(
            [is_constant(r) and r.name not in offers and (r.fixed or r.name not in points) for r in rows]
        )
        self.fits = {at: self._fit(at, points[row.name]) for at, row in enumerate(rows) if row.name in points}
        self.curves = Curves.of(
            [row.model_copy(update=self.fits[at]) if at in self.fits else row for at, row in enumerate(rows)]
        )
        self.floor = column(rows, "analogue_reliability", 0.0)
        self.worst = np.fmin(self.curves.start, complement(self.floor))
        self.structure, self.group_nodes = self._structure()

    def _fit(self, index: int, points: list[Any]) -> dict[str, float]:
        row, reliability = self.rows[index], column(points, "reliability")
        start = row.reliability_min or float(reliability.min())
        cost, steep, quality = fit_curve(
            reliability, column(points, "cost"), start, row.reliability_max or 1.0, row.power
        )
        if not 0 < steep <= (30 if row.power else 1):
            remedy = (
                'raise reliability_max, or try cost_curve = "power"' if steep > 1 else "cost must rise with reliability"
            )
            message = f"does not fit its cost_points (the steepness comes out as {steep:.3g}): {remedy}"
            raise CaseError(
                [InputError("cost_curve", message, "subsystems", self.problem.names.index(row.name), row.name)]
            )
        shape = {"exponent": steep} if row.power else {"feasibility": 1 - steep}
        return {"reliability_min": start, "cost": cost, **shape, "r_squared": quality}

    def _structure(self) -> tuple[Structure, dict[str, int]]:
        structure, problem = Structure(len(self.rows)), self.problem
        if len(self.rows) == len(problem.subsystems) and not problem.paths:
            return structure, {}
        groups, rows = problem.groups, {row.name: row for row in problem.subsystems}
        node = {row.name: structure.item(index) for index, row in enumerate(self.rows)}
        factors = {name: [at] for name, at in node.items()}  # what each row is a series of
        below = {name: [member.name for member in members] for name, members in groups.items() if name}
        for name in graphlib.TopologicalSorter(below).static_order():
            if members := below.get(name):
                k = 1 if rows[name].structure == "parallel" else rows[name].k or len(members)
                node[name] = structure.at_least(k, [node[member] for member in members])
                factors[name] = (
                    [at for member in members for at in factors[member]] if k == len(members) else [node[name]]
                )
        if problem.paths:
            structure.put_network([[node[name] for name in path] for path in problem.paths])
        else:
            structure.put_in_series([at for row in groups[None] for at in factors[row.name]])
        return structure, {name: node[name] for name in below}

    @property
    def measure(self) -> str:
        return (
            "mtbf"
            if self.problem.target_mtbf
            else "availability"
            if self.problem.target_availability
            else "probability"
        )

    @cached_property
    def goal(self) -> Goal:
        problem = self.problem
        target = problem.target or problem.target_availability
        allowed = (
            (problem.mission_time or 0.0) / problem.target_mtbf
            if problem.target_mtbf
            else target and risk_limit(target)
        )
        if allowed and problem.analogue_probability:
            allowed = min(allowed, risk_limit(problem.analogue_probability))
        goal = Goal.of(problem, allowed)
        critical = {"critical_risk": risk_limit(problem.critical_target)} if problem.critical_target else {}
        return replace(goal, limits={**goal.limits, **critical})

    def failure(self, which: Any, q: Floats, repair: Floats) -> Floats:
        """The probability that subsystems of unreliability q let the system down: late, or unavailable."""
        if self.measure == "availability":
            load = risk_of(q) * repair / self.time[which]
            return np.where(q < 1, load / (1 + load), 1.0)  # what never works is never available
        return q * self.importance[which] * unrepaired_share(self.problem.allowed_delay, repair)

    def unreliability(self, failure: Floats) -> Floats:
        """The inverse of `failure` for every subsystem, held to at most 1."""
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.measure == "availability":
                q = -np.expm1(-failure / (1 - failure) * self.time / self.repair)
            else:
                q = failure / self.failure(slice(None), np.ones(len(failure)), self.repair)
        return np.fmin(q, 1.0)

    def offered(self, index: int, offer: Offer, field: str) -> float:
        value = getattr(self.rows[index] if getattr(offer, field) is None else offer, field)
        return math.nan if value is None else value

    def figures(self, design: Allocation) -> dict[str, Floats]:
        """Each subsystem's cost, mass, volume, repair time and probabilities of failure."""
        q = complement(design.reliability)
        on_curve = self.curves.at(q)
        # A fixed subsystem with no cost is taken as paid for, unless nothing at all has a cost.
        own = (
            self.curves.cost
            if np.isnan(self.curves.cost).all() and not self.offers
            else np.nan_to_num(self.curves.cost)
        )
        figures = {"cost": np.where(self.constant & np.isnan(on_curve), own, on_curve)}
        figures |= {field: column(self.rows, field) for field in ("mass", "volume")} | {
            "mean_repair_time": self.repair.copy()
        }
        for index, offer in design.offers.items():
            for field, values in figures.items():
                values[index] = self.offered(index, offer, field)
        failure = self.failure(slice(None), q, figures["mean_repair_time"])
        return figures | {"failure": failure, "critical_failure": q * self.critical}

    def achieved(self, risk: float) -> float:
        """The measure at a total risk."""
        if self.measure == "mtbf":
            return (self.problem.mission_time or 0.0) / risk if risk else math.inf
        return probability_of(risk)
