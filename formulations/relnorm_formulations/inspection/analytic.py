"""What each plan gives a unit (its time lost, cost and crew hours), and the table of plans to choose from."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, column
from relnorm_formulations.inspection.plans import (
    Upkeep,
)
from relnorm_formulations.inspection.problem import InspectionProblem, Unit
from relnorm_formulations.reliability.cycle import CYCLES, standby_interval
from relnorm_formulations.reliability.policies import CHANNELS, pfd_average, weibull_renewal
from relnorm_formulations.reliability.probability import risk_of
from relnorm_formulations.schema.rates import scenarios
from relnorm_formulations.schema.units import YEAR

Figures = dict[str, Floats]
LOSSES = ("lost_inspection", "lost_checks", "lost_hidden", "lost_repair")
RUN_TO_FAILURE = 0.0
"""The period that stands for no planned replacement."""


def upkeep_columns(units: Sequence[Upkeep]) -> Figures:
    return {field: column(units, field) for field in Upkeep.model_fields}


def inspected(unit: Figures, rate: Floats, period: Floats, checks: Ints, model: str) -> Figures:
    """Shares of time lost, and yearly failures, cost and work. `unit` has each Upkeep field for every plan."""
    overhaul, checking = unit["inspection_time"] + unit["restoration_time"], checks * unit["check_time"]
    h = standby_interval(period, checks, overhaul, unit["check_time"])
    cycle = CYCLES[model](rate, unit["miss_probability"], unit["repair_time"], unit["check_time"], h, checks)
    spent = unit["inspection_cost"] + checks * unit["check_cost"] + cycle.failures * unit["repair_cost"]
    work = overhaul + checking + cycle.failures * unit["repair_time"]
    return _yearly(
        period, (overhaul, checking, cycle.hidden, cycle.repair), cycle.failures, spent, work, unit["downtime_cost"]
    )


def _yearly(length: Floats, lost: Sequence[Any], failures: Any, spent: Any, work: Any, downtime_cost: Any) -> Figures:
    """From the figures of one cycle."""
    figures = {name: hours / length for name, hours in zip(LOSSES, lost, strict=True)}
    down = np.minimum(sum(figures.values()), 1.0)
    cost = YEAR * (spent / length + downtime_cost * down)
    return figures | {
        "down": down,
        "yearly_failures": YEAR * failures / length,
        "cost": cost,
        "work": YEAR * work / length,
    }


def _proof_tested(unit: Unit, rate: float, period: Floats) -> Figures:
    architecture = unit.architecture or "1oo1"
    figures = {field: getattr(unit, field) for field in ("diagnostic_coverage", "common_cause", "test_coverage")}
    figures |= {"common_cause_detected": unit.common_cause_detected, "overhaul_period": unit.overhaul_period or 0.0}
    total, hidden = (
        np.minimum(pfd_average(architecture, rate, period, repair_time=repair, **figures), 1.0)
        for repair in (unit.repair_time, 0.0)
    )
    failures = CHANNELS[architecture] * rate * period
    spent = unit.inspection_cost + failures * unit.repair_cost
    work = unit.inspection_time + unit.restoration_time + failures * unit.repair_time
    return _yearly(
        period, (0.0, 0.0, hidden * period, (total - hidden) * period), failures, spent, work, unit.downtime_cost
    )


def replaced(unit: Unit, age: Floats) -> Figures:
    age = np.where(age == RUN_TO_FAILURE, np.inf, age)
    life = weibull_renewal(age, unit.weibull_shape or 1.0, unit.weibull_scale or 1.0)
    planned, forced = life.survives * unit.restoration_time, life.fails * unit.repair_time
    spent = life.survives * unit.replacement_cost + life.fails * unit.repair_cost
    length = life.up_time + planned + forced
    return _yearly(length, (planned, 0.0, 0.0, forced), life.fails, spent, planned + forced, unit.downtime_cost)


class Planner:
    """Computes plans for the units of a problem, averaged over their rates if the problem asks for that."""

    def __init__(self, problem: InspectionProblem, model: str | None = None) -> None:
        self.problem, self.model, self.units = problem, model or problem.model, problem.units
        self.upkeep, self.crew = upkeep_columns(self.units), column(self.units, "crew")
        self.plain = np.array([unit.regime == "inspection" for unit in self.units])
        self.weights, factors = scenarios(self.units, problem.uncertainty)
        self.rates = factors * column(self.units, "rate", 0.0)

    def figures(self, item: Ints, period: Floats, checks: Ints) -> Figures:
        """For plans sorted by unit."""
        figures: Figures = {}

        def add(where: Any, weight: float, found: Figures) -> None:
            for name, values in found.items():
                figures.setdefault(name, np.zeros(len(item)))[where] += weight * values

        plain = self.plain[item]
        at = slice(None) if plain.all() else np.flatnonzero(plain)
        upkeep = {field: values[item[at]] for field, values in self.upkeep.items()}
        for weight, rates in zip(self.weights, self.rates, strict=True):
            add(at, weight, inspected(upkeep, rates[item[at]], period[at], checks[at], self.model))
            for index in np.unique(item[~plain]).tolist():
                unit, own = self.units[index], slice(*np.searchsorted(item, [index, index + 1]))
                tested = unit.regime == "proof_test"
                add(
                    own,
                    weight,
                    _proof_tested(unit, rates[index], period[own]) if tested else replaced(unit, period[own]),
                )
        cycles = YEAR / np.where(period == RUN_TO_FAILURE, np.inf, period)
        figures |= {"risk": risk_of(figures["down"]), "crew_hours": figures.pop("work") * self.crew[item]}
        return figures | {"inspections": cycles, "yearly_checks": cycles * checks}


def useful_ages(unit: Unit) -> tuple[float, float]:
    """Beyond the second age hardly a part survives, so replacing there is running to failure."""
    scale = unit.weibull_scale or 1.0
    return scale * 1e-4, scale * 20 ** (1 / max(unit.weibull_shape or 1.0, 1.0))


def best_age(unit: Unit) -> float | None:
    """The age of least cost, whatever the grid and the target; None where no age pays."""
    low, high = useful_ages(unit)
    for _ in range(5):
        ages = np.geomspace(low, high, 101)
        cost = replaced(unit, ages)["cost"]
        best = int(np.argmin(cost))
        low, high = ages[max(best - 1, 0)], ages[min(best + 1, 100)]
    pays = cost[best] < replaced(unit, np.array([RUN_TO_FAILURE]))["cost"][0] * (1 - 1e-9)
    return float(f"{ages[best]:.7g}") if pays else None
