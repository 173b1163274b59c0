"""What a number of units gives a subsystem, and the space of all such designs."""

from dataclasses import dataclass

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, column
from relnorm_formulations.redundancy.problem import Arrangement, RedundancyProblem
from relnorm_formulations.reliability.cost_curves import Curves
from relnorm_formulations.reliability.demand import binomial_pmf, demand_pmf, exceeds
from relnorm_formulations.reliability.probability import complement, risk_of
from relnorm_formulations.schema.rates import scenarios
from relnorm_formulations.structure.diagram import Structure

RESOURCES = ("cost", "mass", "volume")


def group_failure(own: Arrangement, counts: Ints, q: Floats, weights: Floats) -> Floats:
    """The probability of failure of each mix in `counts` [mix, type]; `q` is [scenario, mix or 1, type]."""
    if own.standby == "cold":
        return np.tensordot(weights, _cold_failure(own, counts.sum(axis=1), (q * (counts > 0)).sum(axis=2)), 1)
    if own.k == 1:
        return np.tensordot(weights, q**counts, 1).prod(axis=1)
    few, working = np.eye(1, own.k).repeat(len(counts), axis=0), np.arange(own.k)
    for kind in range(counts.shape[1]):
        n = counts[:, kind, None]
        pmf = np.tensordot(
            weights, binomial_pmf(np.maximum(n - working, 0), n, q[:, :, kind, None]) * (working <= n), 1
        )
        few = np.column_stack([(few[:, : j + 1] * pmf[:, j::-1]).sum(axis=1) for j in range(own.k)])
    return np.minimum(few.sum(axis=1), 1.0)


def _cold_failure(own: Arrangement, units: Ints, q: Floats) -> Floats:
    """k units work, and each failure switches in a spare: too many failures, or a failed switch-over, ends it."""
    mean, spares = own.k * risk_of(q), units - own.k
    switches = np.arange(max(spares.max(), 0) + 1)
    stuck = demand_pmf(len(switches), mean) * (1 - own.switch_probability**switches) * (switches <= spares[:, None])
    return np.minimum(exceeds(spares, mean) + stuck.sum(axis=-1), 1.0)


def multiples(scaling: str, counts: Ints) -> dict[str, Floats]:
    """How many times one unit's cost, mass and volume a number of units takes."""
    if scaling == "linear":
        return dict.fromkeys(RESOURCES, counts.astype(float))
    wiring = np.exp(counts / 4) * (counts > 0)
    return {"cost": counts + wiring, "mass": counts * wiring, "volume": counts.astype(float) ** 2}


@dataclass(frozen=True)
class RedundantDesign:
    """By component."""

    quantity: Ints
    reliability: Floats


class Components:
    """The components as arrays, and their subsystems' structure."""

    def __init__(self, problem: RedundancyProblem) -> None:
        self.problem, rows = problem, problem.components
        self.arrangements = problem.arrangements()
        members: dict[str, list[int]] = {name: [] for name in self.arrangements}
        for index, row in enumerate(rows):
            members[row.subsystem].append(index)
        self.members = [np.array(indexes) for indexes in members.values()]
        self.curves, self.curved = Curves.of(rows), np.array([row.curved for row in rows])
        self.use = {name: column(rows, name) for name in RESOURCES}
        self.weights, factors = scenarios(rows, problem.uncertainty)
        hazard = column(rows, "rate") * (problem.mission_time or 0.0)
        self.stated = np.where(np.isnan(hazard), column(rows, "reliability"), np.exp(-hazard))
        self.q = np.where(np.isnan(hazard), complement(self.stated), -np.expm1(-hazard * factors))
        self.structure = Structure(len(members))
        if problem.paths:
            node = {name: self.structure.item(index) for index, name in enumerate(members)}
            self.structure.put_network([[node[name] for name in path] for path in problem.paths])

    def figures(self, design: RedundantDesign) -> tuple[dict[str, Floats], Floats]:
        """The resources of each component, and the probability of failure of each subsystem."""
        chosen = complement(np.nan_to_num(design.reliability))
        q = np.where(self.curved, chosen, self.q)
        unit = self.use | {
            "cost": np.where(self.curved & (design.quantity > 0), self.curves.at(chosen), self.use["cost"])
        }
        times = multiples(self.problem.scaling, design.quantity)
        failure = [
            group_failure(own, design.quantity[None, at], q[:, None, at], self.weights)[0]
            for own, at in zip(self.arrangements.values(), self.members, strict=True)
        ]
        return {name: unit[name] * times[name] for name in RESOURCES}, np.array(failure)
