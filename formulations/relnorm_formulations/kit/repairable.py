"""A stock to which each failed item returns, in one place or at several sites."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, column
from relnorm_formulations.kit.forecasting.predictive import Demand
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.kit.shortages.echelon import NEGLIGIBLE_BACKORDERS, Echelon
from relnorm_formulations.kit.shortages.min_max import LeadDemand, lines_unfilled_at
from relnorm_formulations.kit.stock import Stock
from relnorm_formulations.reliability.demand import expected_backorders, unfilled_share
from relnorm_formulations.reliability.probability import RISK_CAP, risk_of, shares

_SHARE_OF_THE_GOAL = 1e-13
"""So small a share of the loss that is allowed is within the rounding of a limit."""


class Repairable(Stock):
    """Fleet availability, expected backorders or the fill rate of one stock (Sherbrooke).

    Every item is repaired, with no queue and no cannibalisation.
    """

    @cached_property
    def mean(self) -> Floats:
        """The mean pipeline, λ·turn_round."""
        return self.rate * self.problem.column("turn_round")

    @cached_property
    def _installed(self) -> Floats:
        return self.problem.column("installed")

    @cached_property
    def _pipeline(self) -> Demand:
        return self.forecast.over(self.problem.column("turn_round"))

    @property
    def ratio(self) -> Floats:
        return self._pipeline.ratios[1]

    def backorders(self, parts: Ints, bought: Ints) -> Floats:
        """EBO = E(D − s)⁺."""
        return self._pipeline.average(expected_backorders, parts, bought + self.held[parts])

    def unfilled(self, parts: Ints, bought: Ints, by: str | None = None) -> Floats:
        """The share of each part's lines, or else of its items, that are not met at once."""
        if (by or self.problem.fill_by) == "lines":
            demand = LeadDemand(self.forecast, self.problem.column("turn_round"))
            return lines_unfilled_at(demand, parts, bought + self.held[parts])
        unfilled = self._pipeline.average(unfilled_share, parts, bought + self.held[parts], by_items=True)
        return np.where(self.rate[parts] > 0, unfilled, 0.0)

    def risk(self, parts: Ints, bought: Ints) -> Floats:
        """−installed·ln(1 − EBO/(systems·installed)), or −ln of the part's fill rate."""
        if self.measure == "fill_rate":
            return risk_of(self.unfilled(parts, bought))
        installed = self._installed[parts]
        share_of_places_empty = self.backorders(parts, bought) / (self.problem.fleet * installed)
        return np.minimum(installed * risk_of(share_of_places_empty), RISK_CAP)

    def loss(self, parts: Ints, bought: Ints) -> Floats:
        if self.measure == "fill_rate":
            return self.fill_shares[parts] * self.unfilled(parts, bought)
        if self.measure == "backorders":
            return self.backorders(parts, bought)
        return self.risk(parts, bought)

    def details(self, bought: Ints) -> dict[str, object]:
        parts = self.everything
        return {"backorders": self.backorders(parts, bought), "fill_rate": 1 - self.unfilled(parts, bought)}


class _BackorderCurves(NamedTuple):
    """The curves of all parts, end to end. A part's least backorders at the stock s are values[start + s]."""

    values: Floats
    central: Ints
    start: Ints
    size: Ints


class TwoEchelon(Repairable):
    """A central kit behind site kits; each total is placed as well as it can be."""

    @cached_property
    def _sites(self) -> tuple[Floats, Floats]:
        return shares(column(self.problem.bases, "systems")), column(self.problem.bases, "shipping_time", 0.0)

    @cached_property
    def _spread(self) -> tuple[Floats, Floats]:
        return self.forecast.without_surges()

    @cached_property
    def echelons(self) -> list[Echelon]:
        return list(map(self.echelon, range(len(self.parts))))

    def echelon(self, index: int) -> Echelon:
        """The pipelines of a part. A site has the share f of the systems, and repairs the share r of failures itself.

        own     = λ·f·(r·local_repair_time + (1 − r)·shipping_time)
        central = λ·(1 − r)·turn_round
        """
        part = self.parts[index]
        share, shipping_time = self._sites
        local = part.local_repair_share
        time_away = local * part.local_repair_time + (1 - local) * shipping_time
        return Echelon(
            own=self.rate[index] * share * time_away,
            share=share,
            central=self.rate[index] * (1 - local) * part.turn_round,
            lumpiness=self._spread[0][index],
            error=self._spread[1][index],
            use_variance=self.problem.echelon_model == "vari_metric",
        )

    @cached_property
    def mean(self) -> Floats:
        return np.array([echelon.own.sum() + echelon.central for echelon in self.echelons])

    @property
    def ratio(self) -> Floats:
        return np.ones(len(self.parts))

    @cached_property
    def _curves(self) -> _BackorderCurves:
        negligible = self._negligible
        curves = [echelon.curve(negligible) for echelon in self.echelons]
        size = np.array([len(curve.backorders) for curve in curves])
        values, central = map(np.concatenate, zip(*curves, strict=True))
        return _BackorderCurves(values, central, np.cumsum(size) - size, size)

    @property
    def _negligible(self) -> float:
        """The backorders at which a part's curve ends. A target says how few matter, and a budget does not."""
        allowed = self.allowed()
        if not allowed or self.problem.has_minimums:
            return NEGLIGIBLE_BACKORDERS
        return max(allowed * _SHARE_OF_THE_GOAL / len(self.parts), NEGLIGIBLE_BACKORDERS)

    def best_central(self, bought: Ints) -> Ints:
        """For a quantity of every part."""
        curves = self._curves
        return curves.central[curves.start + np.minimum(bought + self.held, curves.size - 1)]

    def backorders(self, parts: Ints, bought: Ints) -> Floats:
        """Summed over the sites."""
        curves = self._curves
        level = np.minimum(bought + self.held[parts], curves.size[parts] - 1)
        return curves.values[curves.start[parts] + level]

    def details(self, bought: Ints) -> dict[str, object]:
        return {"backorders": self.backorders(self.everything, bought)}


class Placed(TwoEchelon):
    """Site kits as they stand: for each part, the spares at the centre and those at each site."""

    def __init__(self, problem: KitProblem, central: list[int], at_sites: list[Ints], site_backorders: Floats) -> None:
        """`site_backorders` are by [part, site]."""
        super().__init__(problem)
        self.central, self.at_sites, self.site_backorders = central, at_sites, site_backorders

    def backorders(self, parts: Ints, bought: Ints) -> Floats:
        return self.site_backorders.sum(axis=1)[parts]
