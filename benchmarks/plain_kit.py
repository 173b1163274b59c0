"""The kit as one would first write it in Pyomo: a binary for each stock level, solved whole by HiGHS.

It is given what a careful user would give it: only the useful levels, a scaled risk row and the same gap.
As a command: python -m benchmarks.plain_kit PARTS.csv TARGET
"""

import csv
import json
import math
import sys
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs
from scipy import stats


def solve(parts: list[dict[str, Any]], target: float) -> list[int]:
    allowed, means = -math.log(target), np.array([float(part["demand_rate"]) * 8760 for part in parts])
    low, high = stats.poisson.ppf(target, means), stats.poisson.isf(allowed * 1e-9, means)
    levels = [(i, x) for i in range(len(parts)) for x in range(int(max(low[i], 0)), int(max(high[i], 0)) + 1)]
    owner, stock = np.array(levels).T
    risk = dict(zip(levels, (-np.log1p(-stats.poisson.sf(stock, means[owner])) / allowed).tolist(), strict=True))
    model = pyo.ConcreteModel()
    model.y = pyo.Var(levels, domain=pyo.Binary)
    by_part: dict[int, list[Any]] = {}
    for i, x in levels:
        by_part.setdefault(i, []).append(model.y[i, x])
    model.one = pyo.Constraint(list(by_part), rule=lambda _, i: sum(by_part[i]) == 1)
    model.risk = pyo.Constraint(expr=sum(risk[level] * model.y[level] for level in levels) <= 1)
    model.cost = pyo.Objective(expr=sum(float(parts[i]["unit_cost"]) * x * model.y[i, x] for i, x in levels))
    Highs().solve(model, rel_gap=1e-5)
    return [x for i, x in levels if model.y[i, x].value > 0.5]


if __name__ == "__main__":
    with open(sys.argv[1], newline="") as file:
        print(json.dumps(solve(list(csv.DictReader(file)), float(sys.argv[2]))))
