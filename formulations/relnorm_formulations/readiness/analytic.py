"""The readiness that upgrades and purchases give a fleet, and what they cost.

    readiness = capability·availability·promptness·crews·load·support·spares
    cost      = Σ prices of the upgrades + Σ items added·their price

    capability                     survival·Pr(no failure on the mission)
    availability                   MTBF / (MTBF + MTTR)
    promptness                     1 if preparation is within its norm, and 0 beyond
    crews, load, support, spares   held / needed, at most 1

A row may also state any factor as a plain number. The readiness of several fleets is the product of theirs.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Numbers, column, counts
from relnorm_formulations.readiness.problem import PRICES, RAW, Fleet, ReadinessProblem, Upgrade
from relnorm_formulations.reliability.demand import sufficient_spares
from relnorm_formulations.reliability.probability import complement, risk_of
from relnorm_formulations.schema.rows import as_dict


def _capability(figures: Mapping[str, float]) -> float:
    """survival·exp(−failure_rate·mission_time), or survival·(1 − failed/trials).

    Survival is stated, or follows from the threat:

        one exposure:                        exp(−threat_density·exposed_area)
        one that starts at a random moment:  (1 − e^(−x))/x,   x = threat_rate·hit_probability·exposure_time
    """
    hits = figures.get("threat_rate", 0.0) * figures.get("hit_probability", 0.0) * figures.get("exposure_time", 0.0)
    if hits:
        survival = -math.expm1(-hits) / hits
    else:
        threats_in_area = figures.get("threat_density", 0.0) * figures.get("exposed_area", 0.0)
        survival = figures.get("survival", 1.0) * math.exp(-threats_in_area)
    by_rate = math.exp(-figures.get("failure_rate", 0.0) * figures.get("mission_time", 0.0))
    by_trials = 1 - figures.get("failed", 0) / figures.get("trials", 1)
    return survival * by_rate * by_trials


def _promptness(figures: Mapping[str, float], model: str) -> float:
    """1 within the norm, and 0 beyond.

    As published it is preparation_time / preparation_norm within it: our reading of a poorly legible formula.
    """
    if "preparation_norm" not in figures:
        return 1.0
    share_of_norm = figures["preparation_time"] / figures["preparation_norm"]
    if share_of_norm > 1:
        return 0.0
    return share_of_norm if model == "published" else 1.0


def upgraded(fleet: Fleet, upgrades: Sequence[Upgrade]) -> dict[str, Any]:
    """The fields that a fleet's row gives, with those that the upgrades change."""
    figures = as_dict(fleet)
    for upgrade in upgrades:
        figures.update(upgrade.changes)
    return figures


def stated_factors(figures: Mapping[str, float], model: str) -> dict[str, float]:
    """All seven factors, with 1 for those that are counted or absent."""
    computed = {
        "capability": _capability(figures),
        "availability": 1 / (1 + figures.get("mttr", 0.0) / figures.get("mtbf", 1.0)),
        "promptness": _promptness(figures, model),
    }
    return {factor: figures.get(factor, computed.get(factor, 1.0)) for factor in RAW}


@dataclass(frozen=True)
class Holding:
    """A counted factor, by type: what is held, what is needed, and the price of one more (NaN if none is sold)."""

    held: Ints
    needed: Ints
    price: Floats

    @property
    def _cheapest_first(self) -> Ints:
        return np.argsort(self.price, kind="stable")

    @property
    def lacking(self) -> Ints:
        return np.maximum(self.needed - self.held, 0)

    @property
    def on_sale(self) -> int:
        """How many of the lacking items can be bought."""
        return int(self.lacking[~np.isnan(self.price)].sum())

    def factor(self, added: Numbers) -> Floats:
        """1 − (Σ lacking − added) / Σ needed. A surplus of one type makes up for no lack of another."""
        return 1 - np.maximum(self.lacking.sum() - added, 0) / max(self.needed.sum(), 1)

    def bought(self, added: int) -> Ints:
        """By type, the cheapest first. What is added beyond the need is of the cheapest type."""
        order = self._cheapest_first
        running_total = np.minimum(np.cumsum(self.lacking[order]), added)
        bought = np.zeros(len(self.held), dtype=np.int64)
        bought[order] = np.diff(running_total, prepend=0)
        bought[order[0]] += added - bought.sum()
        return bought

    def costs(self) -> Floats:
        """Of adding 0, 1, … `on_sale`."""
        order = self._cheapest_first
        item_prices = np.repeat(self.price[order], self.lacking[order])[: self.on_sale]
        return np.append(0.0, np.cumsum(item_prices))


def holdings(problem: ReadinessProblem, fleet: Fleet) -> dict[str, Holding]:
    """The counted factors of a fleet.

    Of a listed spare it needs the Poisson quantile, at the problem's confidence, of the mean demand

        m = vehicles·installed·horizon / (mean_life·duty_factor)
    """
    by_factor = {}
    for factor in problem.counted(fleet):
        if factor == "spares" and (spares := [spare for spare in problem.spares if spare.fleet == fleet.name]):
            demands = [problem.mean_demand(spare, fleet) for spare in spares]
            needed = [sufficient_spares(demand, problem.confidence or 0.0, problem.model) for demand in demands]
            by_factor[factor] = Holding(counts(spares, "held"), np.array(needed), column(spares, "unit_cost"))
        else:
            held_field, needed_field = RAW[factor]
            by_factor[factor] = Holding(
                held=counts([fleet], held_field),
                needed=counts([fleet], needed_field, fleet.vehicles or 0),
                price=column([fleet], PRICES[factor]),
            )
    return by_factor


def risk_of_factor(factor: Numbers) -> Numbers:
    """−ln factor."""
    return risk_of(complement(factor), factor)
