"""An allocation as a space of designs: offers, fixed subsystems and curves side by side."""

import math

import numpy as np

from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.allocation.tables import Offer
from relnorm_formulations.arrays import Floats, Mask, Numbers, column
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Options
from relnorm_formulations.models.space import CurveOption, Point, Space
from relnorm_formulations.reliability.named_risks import FAILURES
from relnorm_formulations.reliability.probability import complement, risk_of
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN


def cannot_keep_floors(system: System) -> bool:
    """For subsystems with no offers: whether a fixed one is below its floor, or their mass or volume over its limit."""
    totals = {name: math.fsum((column(system.rows, name) * system.units).tolist()) for name in system.problem.limits}
    is_over = any(not keeps(totals[name], limit) for name, limit in system.problem.limits.items())
    return is_over or bool((system.constant & (system.stated < system.floor)).any())


class AllocationSpace:
    """An item with an approved requirement has that as one option, and its other options cost `change_cost` more.

    The column `changes` is 1 for those others.
    """

    def __init__(self, system: System) -> None:
        self.system, self.names = system, [row.name for row in system.rows]
        self.offers: list[Offer | None] = []
        self.blocked = False
        """Whether some subsystem has nothing as good as its floor."""
        self._approved_options: set[int] = set()
        approvals = system.approvals
        settled = np.where(system.curves.flat, system.curves.end, system.worst)
        self._own = self._figures_at(np.where(system.constant, system.stated, complement(settled)))
        self._approved = self._figures_at(approvals.reliability)
        tables, curves = [], {}
        for index in range(len(system.rows)):
            if index in system.offers:
                tables.append(self._offers_table(index))
                continue
            is_on_curve = not system.constant[index] and settled[index] > system.curves.end[index]
            if is_on_curve:
                curves[len(self.offers)] = CurveOption.along(system.curves, index, float(settled[index]), self._along)
            tables.append(self._own_table(index))
        options = Options.of_items(tables)
        columns = dict(options.columns)
        del columns["mean_repair_time"]
        columns |= {total: risk_of(columns[failure]) for total, failure in FAILURES.items() if failure in columns}
        columns["cost"] = columns["cost"] + columns["changes"] * approvals.charge[options.item]
        self.space = Space(system.structure, Options(options.item, columns), curves)

    def _figures_at(self, reliability: Floats) -> dict[str, Floats]:
        return self.system.figures_without_charges(Allocation(reliability, {})) | {"reliability": reliability}

    def _along(self, index: Numbers, q: Floats) -> dict[str, Floats]:
        system = self.system
        cost = system.curves[index].at(system.digits.restored(q, index)) + system.approvals.charge[index]
        return {"cost": cost} | system.failures(index, q, system.repair[index])

    def _offers_table(self, index: int) -> dict[str, Floats]:
        system, approvals = self.system, self.system.approvals
        row, offers = system.rows[index], system.offers[index]
        low, high = max(system.floor[index], row.reliability_min or 0.0), row.reliability_max or 1.0
        usable = [offer for offer in offers if low <= (offer.reliability or 0.0) <= high]
        self.blocked |= not usable
        usable = usable or [max(offers, key=lambda offer: offer.reliability or 0.0)]
        self.offers += usable
        fields = ("reliability", "cost", "mass", "volume", "mean_repair_time")
        table = {field: np.array([system.offered(index, offer, field) for offer in usable]) for field in fields}
        is_changed = [approvals.is_open[index] and not approvals.is_kept_by(index, offer) for offer in usable]
        table["changes"] = np.array(is_changed, dtype=float)
        return table | system.failures(index, complement(table["reliability"]), table["mean_repair_time"])

    def _own_table(self, index: int) -> dict[str, Floats]:
        """Its curve, by the cheapest point, or its fixed figure; and then its approved point, if that is allowed."""
        system, floor = self.system, self.system.floor[index]
        self.offers.append(None)
        self.blocked |= bool(self._own["reliability"][index] < floor)
        table = {name: values[index : index + 1] for name, values in self._own.items()}
        table["changes"] = np.array([system.approvals.is_open[index]], dtype=float)
        if self._approved["reliability"][index] >= floor and math.isfinite(self._approved["cost"][index]):
            self._approved_options.add(len(self.offers))
            self.offers.append(None)
            kept = {name: values[index] for name, values in self._approved.items()} | {"changes": 0.0}
            table = {name: np.append(values, kept[name]) for name, values in table.items()}
        return table

    def option_labels(self) -> list[str]:
        def kind(option: int) -> str:
            if option in self._approved_options:
                return "approved"
            return "curve" if option in self.space.curves else "fixed"

        return [offer.name if offer else kind(option) for option, offer in enumerate(self.offers)]

    def point(self, design: Allocation) -> Point:
        """The reverse of `design`, for one that a search gave."""
        picks = self.space.options.start.copy()
        for item, span in enumerate(self.space.options.spans):
            if item in design.offers:
                picks[item] += self.offers[span].index(design.offers[item])
            elif design.reopened is not None and self.system.approvals.is_open[item] and not design.reopened[item]:
                picks[item] = span.stop - 1
        places = np.log(np.maximum(risk_of(complement(design.reliability)), DIVISOR_MIN))
        return Point(picks, np.clip(places, *self.space.spans(picks)))

    def design(self, point: Point) -> Allocation:
        reliability = self.space.options["reliability"][point.picks]
        for item, curve in self.space.on_curves(point):
            reliability[item] = curve.reliability(point.places[item])
        taken = {item: self.offers[pick] for item, pick in enumerate(point.picks.tolist())}
        reopened: Mask = self.space.options["changes"][point.picks] > 0
        return Allocation(reliability, {item: offer for item, offer in taken.items() if offer}, reopened)
