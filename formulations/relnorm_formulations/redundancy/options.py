"""The mixes of units that each subsystem can take. A mix is a number of units of each of the subsystem's types."""

import functools
import math

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Numbers, ragged
from relnorm_formulations.clock import checkpoint
from relnorm_formulations.errors import check_size
from relnorm_formulations.limits import room
from relnorm_formulations.messages import Message
from relnorm_formulations.models.options import Goal, Options, undominated
from relnorm_formulations.models.space import CurveOption, Point, Space
from relnorm_formulations.redundancy.analytic import RESOURCES, Components, RedundantDesign, group_failure, multiples
from relnorm_formulations.redundancy.problem import Arrangement
from relnorm_formulations.reliability.probability import risk_of

MIXES_MAX = 2_000_000


class RedundancySpace:
    """`prune` leaves out each mix that another of the same subsystem equals or beats in every total."""

    def __init__(self, units: Components, goal: Goal, prune: bool = True, may_mix: bool = True) -> None:
        self.units, self.names = units, units.names
        self.mixes: list[Ints] = []
        """The mix of each option. The one option of each fixed event comes after these, and has none."""
        limits = {name: limit for name, limit in goal.limits.items() if name in RESOURCES}
        left = {name: self._left_for_each(name, limit) for name, limit in limits.items()}
        weighed = [*dict.fromkeys(["cost", *limits]), "failure"]
        tables, curves = [], {}
        mixes_of: dict[tuple[int, int, bool], Ints] = {}
        for item, (arrangement, types) in enumerate(zip(units.arrangements.values(), units.members, strict=True)):
            checkpoint()
            mixing = may_mix and bool(arrangement.mixing)
            alike = id(arrangement), len(types), mixing  # with no limit, such subsystems have the same mixes
            if limits or alike not in mixes_of:
                own_left = {name: own[item] for name, own in left.items()}
                mixes_of[alike] = self._allowed_mixes(arrangement, types, own_left, mixing)
            mixes = mixes_of[alike]
            table = self._figures(arrangement, types, mixes)
            is_on_curve = (mixes[:, units.curved[types]] > 0).any(axis=1)
            kept = np.flatnonzero(~is_on_curve)
            if prune:
                kept = kept[undominated([table[name][kept] for name in weighed])]
            for mix in np.flatnonzero(is_on_curve).tolist():
                curves[len(self.mixes) + len(kept)] = self._curve(arrangement, types, mixes[mix])
                kept = np.append(kept, mix)
            self.mixes += list(mixes[kept])
            tables.append({name: values[kept] for name, values in table.items()})
        for failure in np.array([*units.fixed_events.values()]).reshape(-1, 1):
            nothing = dict.fromkeys([*RESOURCES, "units"], np.zeros(1))
            tables.append(nothing | {"failure": failure})
        options = Options.of_items(tables)
        options = Options(options.item, {**options.columns, "risk": risk_of(options["failure"])})
        self.space = Space(units.structure, options, curves)

    def _left_for_each(self, resource: str, limit: float) -> Floats:
        """What a limit leaves to each subsystem, when all the others have their fewest and lightest units."""
        units = self.units
        subsystems = zip(units.arrangements.values(), units.members, strict=True)
        least = np.array([arrangement.fewest * units.use[resource][types].min() for arrangement, types in subsystems])
        return room(limit, math.fsum(least.tolist()) - least)

    def _allowed_mixes(self, arrangement: Arrangement, types: Ints, left: dict[str, float], mixing: bool) -> Ints:
        """[mix, type], the fewest units first. Those of the fewest units stay even if they break a limit."""

        def affordable(mixes: Ints) -> Ints:
            fits = np.ones(len(mixes), dtype=bool)
            for name, most in left.items():
                fits &= mixes @ self.units.use[name][types[: mixes.shape[1]]] <= most
            return mixes[fits | (mixes.sum(axis=1) <= arrangement.fewest)]

        if mixing:
            mixes = np.zeros((1, 0), dtype=np.int64)
            for _ in types:  # to each mix so far, add every number of the next type
                numbers = arrangement.most - mixes.sum(axis=1) + 1
                check_size(numbers.sum(), Message("lower units_max, or turn mixing off"), MIXES_MAX)
                row, count = ragged(numbers)
                mixes = affordable(np.column_stack([mixes[row], count]))
        else:
            one_unit = np.eye(len(types), dtype=np.int64)
            no_unit = np.zeros((1, len(types)), dtype=np.int64)
            mixes = affordable(np.concatenate([no_unit, *(n * one_unit for n in range(1, arrangement.most + 1))]))
        total = mixes.sum(axis=1)
        is_left_out = (total == 0) & (arrangement.fewest == 0)
        mixes = mixes[(total >= max(arrangement.fewest, arrangement.k)) | is_left_out]
        return mixes[np.argsort(mixes.sum(axis=1), kind="stable")]

    def _figures(self, arrangement: Arrangement, types: Ints, mixes: Ints) -> dict[str, Floats]:
        """A unit on a curve is taken at the start of it."""
        units = self.units
        times = multiples(units.problem.scaling, mixes)
        table = {name: times[name] @ units.use[name][types] for name in RESOURCES}
        q = np.where(units.curved, units.curves.start, units.q)[:, None, types]
        table["failure"] = group_failure(arrangement, mixes, q, units.weights)
        table["units"] = mixes.sum(axis=1).astype(float)
        return table

    def _curve(self, arrangement: Arrangement, types: Ints, mix: Ints) -> CurveOption:
        component = types[mix.argmax()]
        figures = functools.partial(self._along, arrangement, int(mix.sum()))
        return CurveOption.along(self.units.curves, component, self.units.curves.start[component], figures)

    def _along(self, arrangement: Arrangement, count: int, component: Numbers, q: Floats) -> dict[str, Floats]:
        counts, q = np.full((q.size, 1), count), self.units.digits.restored(q, component)
        times = multiples(self.units.problem.scaling, counts[:1, 0])["cost"]
        failure = group_failure(arrangement, counts, q.reshape(1, -1, 1), np.ones(1))
        return {"cost": self.units.curves[component].at(q) * times, "failure": failure.reshape(q.shape)}

    def option_labels(self) -> list[str]:
        """Such as "2 x Pump A + 1 x Pump B"."""
        names, labels = self.units.problem.names, []
        for item, mix in zip(self.space.options.item.tolist(), self.mixes, strict=False):
            numbers = zip(self.units.members[item].tolist(), mix.tolist(), strict=True)
            labels.append(" + ".join(f"{count} x {names[own]}" for own, count in numbers if count) or "none")
        return labels + ["fixed"] * len(self.units.fixed_events)

    def design(self, point: Point) -> RedundantDesign:
        units = self.units
        quantity = np.zeros(len(units.stated), dtype=np.int64)
        reliability = np.where(units.curved, np.nan, units.stated)
        for types, pick in zip(units.members, point.picks.tolist(), strict=False):
            quantity[types] = self.mixes[pick]
        for item, curve in self.space.on_curves(point):
            types = units.members[item]
            reliability[types[quantity[types].argmax()]] = curve.reliability(point.places[item])
        return RedundantDesign(quantity, reliability)
