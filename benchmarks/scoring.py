"""One evaluator for every tool's answers. It shares no code with relnorm, and is written for clarity, not speed."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

Rows = Sequence[Mapping[str, Any]]
Score = tuple[float, float]
"""Cost, and risk (−ln probability)."""


def kit_risk(means: Sequence[float], quantities: Sequence[int]) -> float:
    return -math.fsum(np.log1p(-stats.poisson.sf(quantities, means)))


def kit(parts: Rows, quantities: Sequence[int]) -> Score:
    cost = math.fsum(part["unit_cost"] * count for part, count in zip(parts, quantities, strict=True))
    return cost, kit_risk([part["demand_rate"] * 8760 for part in parts], quantities)


def allocation(subsystems: Rows, reliabilities: Sequence[float]) -> Score:
    cost = math.fsum(
        row["cost"] * math.exp((1 - row["feasibility"]) * (r - row["reliability_min"]) / (row["reliability_max"] - r))
        for row, r in zip(subsystems, reliabilities, strict=True)
    )
    return cost, -math.fsum(map(math.log, reliabilities))


def redundancy(components: Rows, counts: Sequence[int]) -> Score:
    pairs = list(zip(components, counts, strict=True))
    return math.fsum(row["cost"] * n for row, n in pairs), -math.fsum(
        math.log1p(-((1 - row["reliability"]) ** n)) for row, n in pairs
    )


def inspection(units: Rows, periods: Sequence[float]) -> Score:
    """Units with no routine checks and instant inspections, which is the model that the peer has too."""
    cost = risk = 0.0
    for unit, period in zip(units, periods, strict=True):
        cost += 8760 * unit["inspection_cost"] / period
        risk -= math.log(-math.expm1(-unit["failure_rate"] * period) / (unit["failure_rate"] * period))
    return cost, risk
