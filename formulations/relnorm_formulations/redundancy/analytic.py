"""What a number of units gives a subsystem, and the space of all such designs."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, ragged
from relnorm_formulations.limits import room
from relnorm_formulations.models.options import Goal, Options, check_size, undominated
from relnorm_formulations.models.space import Continuum, Point, Space
from relnorm_formulations.redundancy.problem import Arrangement, RedundancyProblem
from relnorm_formulations.reliability.cost_curves import Curves
from relnorm_formulations.reliability.demand import binomial_pmf, demand_pmf, exceeds
from relnorm_formulations.reliability.probability import complement, risk_of
from relnorm_formulations.schema.problem import column
from relnorm_formulations.schema.rates import scenarios
from relnorm_formulations.structure.diagram import Structure

MIXES_MAX = 2_000_000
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
class Design:
    """By component."""

    quantity: Ints
    reliability: Floats


class Units:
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

    def figures(self, design: Design) -> tuple[dict[str, Floats], Floats]:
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


class RedundancySpace:
    def __init__(self, units: Units, goal: Goal, prune: bool = True) -> None:
        self.units = units
        limits = {name: limit for name, limit in goal.limits.items() if name in RESOURCES}
        owns = list(units.arrangements.values())
        least = {
            name: np.array(
                [own.fewest * units.use[name][at].min() for own, at in zip(owns, units.members, strict=True)]
            )
            for name in limits
        }
        others = {name: math.fsum(use.tolist()) - use for name, use in least.items()}
        weighed = [*dict.fromkeys(["cost", *limits]), "failure"]
        self.mixes: list[Ints] = []
        tables, curves = [], {}
        for item, (own, at) in enumerate(zip(owns, units.members, strict=True)):
            mixes = self._mixes(own, at, {name: room(limits[name], others[name][item]) for name in limits})
            times = multiples(units.problem.scaling, mixes)
            table = {name: times[name] @ units.use[name][at] for name in RESOURCES}
            q = np.where(units.curved, units.curves.start, units.q)[:, None, at]
            table |= {"failure": group_failure(own, mixes, q, units.weights), "units": mixes.sum(axis=1).astype(float)}
            free = (mixes[:, units.curved[at]] > 0).any(axis=1)
            keep = np.flatnonzero(~free)
            if prune:
                keep = keep[undominated([table[name][keep] for name in weighed])]
            for mix in np.flatnonzero(free).tolist():
                kind = at[mixes[mix].argmax()]
                along = functools.partial(self._along, own, kind, int(mixes[mix].sum()))
                curves[len(self.mixes) + len(keep)] = Continuum.along(
                    units.curves[kind], units.curves.start[kind], along
                )
                keep = np.append(keep, mix)
            self.mixes += list(mixes[keep])
            tables.append(
                {name: values[keep] for name, values in table.items()} | {"risk": risk_of(table["failure"][keep])}
            )
        self.space = Space(units.structure, Options.of_items(tables), curves)

    def _mixes(self, own: Arrangement, at: Ints, free: dict[str, float]) -> Ints:
        """Every allowed number of each type. Those of the fewest units stay even if they break a limit."""
        use = {name: self.units.use[name][at] for name in free}

        def affordable(mixes: Ints) -> Ints:
            fits = np.ones(len(mixes), dtype=bool)
            for name, left in free.items():
                fits &= mixes @ use[name][: mixes.shape[1]] <= left
            return mixes[fits | (mixes.sum(axis=1) <= own.fewest)]

        if own.mixing:
            mixes = np.zeros((1, 0), dtype=np.int64)
            for _ in at:
                more = own.most - mixes.sum(axis=1) + 1
                check_size(more.sum(), "lower units_max, or turn mixing off", MIXES_MAX)
                row, count = ragged(more)
                mixes = affordable(np.column_stack([mixes[row], count]))
        else:
            mixes = affordable(
                np.concatenate([n * np.eye(len(at), dtype=np.int64)[: None if n else 1] for n in range(own.most + 1)])
            )
        total = mixes.sum(axis=1)
        mixes = mixes[(total >= max(own.fewest, own.k)) | ((total == 0) & (own.fewest == 0))]
        return mixes[np.argsort(mixes.sum(axis=1), kind="stable")]

    def _along(self, own: Arrangement, kind: int, count: int, q: Floats) -> dict[str, Floats]:
        counts = np.full((len(q), 1), count)
        cost = self.units.curves[kind].at(q) * multiples(self.units.problem.scaling, counts[:, 0])["cost"]
        return {"cost": cost, "failure": group_failure(own, counts, q[None, :, None], np.ones(1))}

    def design(self, point: Point) -> Design:
        units = self.units
        quantity, reliability = (
            np.zeros(len(units.stated), dtype=np.int64),
            np.where(units.curved, np.nan, units.stated),
        )
        for at, pick in zip(units.members, point.picks.tolist(), strict=True):
            quantity[at] = self.mixes[pick]
        for item, curve in self.space.on_curves(point):
            at = units.members[item]
            reliability[at[quantity[at].argmax()]] = curve.reliability(point.places[item])
        return Design(quantity, reliability)
