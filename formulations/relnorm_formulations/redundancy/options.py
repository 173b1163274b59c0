"""The mixes of units that each subsystem can take."""

import functools
import math

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, ragged
from relnorm_formulations.errors import check_size
from relnorm_formulations.limits import room
from relnorm_formulations.models.options import Goal, Options, undominated
from relnorm_formulations.models.space import CurveOption, Point, Space
from relnorm_formulations.redundancy.analytic import RESOURCES, Components, RedundantDesign, group_failure, multiples
from relnorm_formulations.redundancy.problem import Arrangement
from relnorm_formulations.reliability.probability import risk_of

MIXES_MAX = 2_000_000


class RedundancySpace:
    def __init__(self, units: Components, goal: Goal, prune: bool = True) -> None:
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
                curves[len(self.mixes) + len(keep)] = CurveOption.along(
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

    def design(self, point: Point) -> RedundantDesign:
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
        return RedundantDesign(quantity, reliability)
