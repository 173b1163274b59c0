"""What a number of units achieves for a subsystem, and what it costs.

Units fail independently and are not repaired. With n_t units of the type t, each of reliability r_t, of which k
must work:

    active:  R = Pr(Σ_t Binomial(n_t, r_t) ≥ k)
    cold:    R = Σ_(j=0..n−k) s^j·e^(−m)·m^j / j!        m = −k·ln r, and s is the switch probability

    P    = Π R in series, or what the paths or the fault tree make of the subsystems' R
    cost = Σ_t n_t·cost_t, and likewise mass and volume; `multiples` has the scaling that is not linear

A unit's cost is stated, or follows from its reliability on a cost curve.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, column
from relnorm_formulations.redundancy.problem import Arrangement, RedundancyProblem
from relnorm_formulations.reliability.cost_curves import Curves
from relnorm_formulations.reliability.demand import binomial_pmf, demand_pmf, exceeds
from relnorm_formulations.reliability.probability import KnownDigits, complement, risk_of
from relnorm_formulations.schema.rates import scenarios
from relnorm_formulations.structure.diagram import Structure
from relnorm_formulations.structure.fault_tree import structure_of_tree
from relnorm_formulations.structure.logic import Logic
from relnorm_formulations.structure.paths import network_of

RESOURCES = ("cost", "mass", "volume")


def group_failure(own: Arrangement, counts: Ints, q: Floats, weights: Floats) -> Floats:
    """1 − R of each mix of units, averaged over scenarios with the given `weights`.

    `counts` is [mix, type], and the units' unreliability `q` is [scenario, mix or 1, type].
    """
    if own.standby == "cold":
        q_of_type_used = (q * (counts > 0)).sum(axis=2)  # cold standby mixes no types
        return _averaged(weights, _cold_failure(own, counts.sum(axis=1), q_of_type_used))
    if own.k == 1:
        return _averaged(weights, q**counts).prod(axis=1)
    return _fewer_than_k_work(own.k, counts, q, weights)


def _averaged(weights: Floats, by_scenario: Floats) -> Floats:
    return (weights @ by_scenario.reshape(len(weights), -1)).reshape(by_scenario.shape[1:])


def _fewer_than_k_work(k: int, counts: Ints, q: Floats, weights: Floats) -> Floats:
    """Pr(Σ_t Binomial(n_t, 1 − q_t) < k), by convolving the types one at a time."""
    working = np.arange(k)
    total_pmf = np.zeros((len(counts), k))  # [mix, j]: Pr(j units of the types so far work)
    total_pmf[:, 0] = 1.0
    for unit_type in range(counts.shape[1]):
        units = counts[:, unit_type, None]
        failed = np.maximum(units - working, 0)
        type_pmf = _averaged(weights, binomial_pmf(failed, units, q[:, :, unit_type, None]) * (working <= units))
        total_pmf = np.column_stack([(total_pmf[:, : j + 1] * type_pmf[:, j::-1]).sum(axis=1) for j in range(k)])
    return np.minimum(total_pmf.sum(axis=1), 1.0)


def _cold_failure(own: Arrangement, units: Ints, q: Floats) -> Floats:
    """k units work, and each failure switches in a spare. Too many failures, or a failed switch-over, ends it.

    1 − R = Pr(N > n − k) + Σ_(j=0..n−k) Pr(N = j)·(1 − s^j)        N ~ Poisson(−k·ln(1 − q))
    """
    mean_failures = own.k * risk_of(q)
    spares = units - own.k
    failures = np.arange(max(spares.max(), 0) + 1)
    switch_fails = 1 - own.switch_probability**failures
    ended_by_switch = demand_pmf(len(failures), mean_failures) * switch_fails * (failures <= spares[:, None])
    return np.minimum(exceeds(spares, mean_failures) + ended_by_switch.sum(axis=-1), 1.0)


def multiples(scaling: str, counts: Ints) -> dict[str, Floats]:
    """How many times one unit's cost, mass and volume n units take.

    If the scaling is linear, n times. Otherwise their interconnection counts too:

        cost: n + e^(n/4)        mass: n·e^(n/4)        volume: n²
    """
    if scaling == "linear":
        return dict.fromkeys(RESOURCES, counts.astype(float))
    interconnection = np.exp(counts / 4) * (counts > 0)
    return {"cost": counts + interconnection, "mass": counts * interconnection, "volume": counts.astype(float) ** 2}


@dataclass(frozen=True)
class RedundantDesign:
    """By component."""

    quantity: Ints
    reliability: Floats


class Components:
    """The components as arrays, and their subsystems' structure.

    Attributes:
        members: For each subsystem, the indexes of its components.
        curved: Whether a component's reliability is chosen on a cost curve.
        use: The cost, mass and volume of one unit.
        fixed_events: The probability of each event of the fault tree that has no component.
        names: The items of the structure: the subsystems, and then those events.
        stated: The reliability in the row, or exp(−λ·mission_time), or that of its event.
        weights, q: The weight of each scenario, and the unreliabilities as [scenario, component].
    """

    def __init__(self, problem: RedundancyProblem) -> None:
        events = problem.event_probabilities()
        rows = problem.with_curve_ends(events)
        self.problem = problem
        self.arrangements = problem.arrangements()
        members: dict[str, list[int]] = {name: [] for name in self.arrangements}
        for index, row in enumerate(rows):
            members[row.subsystem].append(index)
        self.members = [np.array(indexes) for indexes in members.values()]
        self.fixed_events = {name: q for name, q in events.items() if name not in members}
        self.names = [*members, *self.fixed_events]
        in_tree = np.array([events[row.subsystem] if row.takes_event else math.nan for row in problem.components])
        self.digits = KnownDigits(in_tree)
        curves = Curves.of(rows)
        self.curves = replace(curves, start=self.digits.restored(curves.start))
        self.curved = np.array([row.curved for row in rows], dtype=bool)
        self.use = {name: column(rows, name) for name in RESOURCES}

        self.weights, factors = scenarios(rows, problem.uncertainty)
        hazard = column(rows, "rate") * (problem.mission_time or 0.0)
        has_rate = ~np.isnan(hazard) & ~self.curved
        given = np.where(np.isnan(in_tree) | self.curved, column(rows, "reliability"), complement(in_tree))
        self.stated = np.where(has_rate, np.exp(-hazard), given)
        self.q = np.where(has_rate, -np.expm1(-hazard * factors), self.digits.restored(complement(self.stated)))
        self.structure = self._structure()

    def _structure(self) -> Structure:
        problem = self.problem
        if problem.tree:
            return structure_of_tree(problem.tree, problem.top_gate, self.names)
        logic = Logic(len(self.names))
        node_of = {name: logic.item(index) for index, name in enumerate(self.names)}
        return Structure(logic, network_of(logic, problem.paths, node_of) if problem.paths else None)

    def figures(self, design: RedundantDesign) -> tuple[dict[str, Floats], Floats]:
        """The resources of each component, and the probability of failure of each item of the structure."""
        chosen_q = self.digits.restored(complement(np.nan_to_num(design.reliability)))
        bought_on_curve = self.curved & (design.quantity > 0)
        per_unit = self.use | {"cost": np.where(bought_on_curve, self.curves.at(chosen_q), self.use["cost"])}
        multiple = multiples(self.problem.scaling, design.quantity)
        resources = {name: per_unit[name] * multiple[name] for name in RESOURCES}

        q = np.where(self.curved, chosen_q, self.q)
        failure = [
            group_failure(arrangement, design.quantity[None, members], q[:, None, members], self.weights)[0]
            for arrangement, members in zip(self.arrangements.values(), self.members, strict=True)
        ]
        return resources, np.array([*failure, *self.fixed_events.values()])
