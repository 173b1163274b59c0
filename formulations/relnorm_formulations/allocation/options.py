"""An allocation as a space of designs: offers, fixed subsystems and curves side by side."""

import functools
import math

import numpy as np

from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.allocation.tables import Offer
from relnorm_formulations.arrays import Floats, column
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Options
from relnorm_formulations.models.space import CurveOption, Point, Space
from relnorm_formulations.reliability.cost_curves import Curves
from relnorm_formulations.reliability.probability import complement, risk_of


def cannot_keep_floors(system: System) -> bool:
    """For subsystems with no offers: whether a fixed one is below its floor, or their mass or volume over its limit."""
    totals = {name: math.fsum(column(system.rows, name).tolist()) for name in system.problem.limits}
    is_over = any(not keeps(totals[name], limit) for name, limit in system.problem.limits.items())
    return is_over or bool((system.constant & (system.stated < system.floor)).any())


class AllocationSpace:
    def __init__(self, system: System) -> None:
        self.system, self.names = system, [row.name for row in system.rows]
        self.offers: list[Offer | None] = []
        self.blocked = False
        """Whether some subsystem has nothing as good as its floor."""
        settled = np.where(system.curves.flat, system.curves.end, system.worst)
        self._reliability = np.where(system.constant, system.stated, complement(settled))
        self._own = system.figures(Allocation(self._reliability, {}))
        tables, curves = [], {}
        for index in range(len(system.rows)):
            if index not in system.offers and not system.constant[index] and settled[index] > system.curves.end[index]:
                figures = functools.partial(self._along, index, system.curves[index])
                curves[len(self.offers)] = CurveOption.along(system.curves[index], float(settled[index]), figures)
            tables.append(self._table(index))
        options = Options.of_items(tables)
        self.space = Space(system.structure, options, curves)

    def _along(self, index: int, curve: Curves, q: Floats) -> dict[str, Floats]:
        return {"cost": curve.at(q)} | self._failures(index, q, self.system.repair[index])

    def _failures(self, index: int, q: Floats, repair: Floats) -> dict[str, Floats]:
        return {"failure": self.system.failure(index, q, repair), "critical_failure": q * self.system.critical[index]}

    def _table(self, index: int) -> dict[str, Floats]:
        system, floor = self.system, max(self.system.floor[index], 0.0)
        if offers := system.offers.get(index):
            row = system.rows[index]
            low, high = max(floor, row.reliability_min or 0.0), row.reliability_max or 1.0
            usable = [offer for offer in offers if low <= offer.reliability <= high]
            self.blocked |= not usable
            usable = usable or [max(offers, key=lambda offer: offer.reliability)]
            self.offers += usable
            fields = ("reliability", "cost", "mass", "volume", "mean_repair_time")
            table = {field: np.array([system.offered(index, offer, field) for offer in usable]) for field in fields}
            table |= self._failures(index, complement(table["reliability"]), table["mean_repair_time"])
        else:
            self.offers.append(None)
            self.blocked |= bool(self._reliability[index] < floor)
            table = {
                name: values[index : index + 1]
                for name, values in (self._own | {"reliability": self._reliability}).items()
            }
        del table["mean_repair_time"]
        return table | {"risk": risk_of(table["failure"]), "critical_risk": risk_of(table["critical_failure"])}

    def option_labels(self) -> list[str]:
        kinds = ("curve" if option in self.space.curves else "fixed" for option in range(len(self.offers)))
        return [offer.name if offer else kind for offer, kind in zip(self.offers, kinds, strict=True)]

    def design(self, point: Point) -> Allocation:
        reliability = self.space.options["reliability"][point.picks]
        for item, curve in self.space.on_curves(point):
            reliability[item] = curve.reliability(point.places[item])
        taken = {item: self.offers[pick] for item, pick in enumerate(point.picks.tolist())}
        return Allocation(reliability, {item: offer for item, offer in taken.items() if offer})
