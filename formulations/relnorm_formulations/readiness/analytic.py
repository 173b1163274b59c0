"""The seven factors of readiness, and the spares that are sufficient."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, column, counts
from relnorm_formulations.readiness.problem import PRICES, RAW, Fleet, ReadinessProblem, Upgrade
from relnorm_formulations.reliability.demand import sufficient_spares
from relnorm_formulations.reliability.probability import complement, risk_of
from relnorm_formulations.schema.rows import as_dict


def _capability(figures: Mapping[str, Any]) -> float:
    survival = figures.get("survival", 1.0) * math.exp(
        -figures.get("threat_density", 0.0) * figures.get("exposed_area", 0.0)
    )
    if x := figures.get("threat_rate", 0.0) * figures.get("hit_probability", 0.0) * figures.get("exposure_time", 0.0):
        survival = -math.expm1(-x) / x
    by_rate = math.exp(-figures.get("failure_rate", 0.0) * figures.get("mission_time", 0.0))
    return survival * by_rate * (1 - figures.get("failed", 0) / figures.get("trials", 1))


def upgraded(fleet: Fleet, upgrades: Sequence[Upgrade]) -> dict[str, Any]:
    return as_dict(fleet) | {figure: value for upgrade in upgrades for figure, value in upgrade.changes.items()}


def stated_factors(figures: Mapping[str, Any], model: str) -> dict[str, float]:
    """All seven factors, with 1 for those that are counted or absent."""
    ratio = figures["preparation_time"] / figures["preparation_norm"] if "preparation_norm" in figures else 1.0
    computed = {
        "capability": _capability(figures),
        "availability": 1 / (1 + figures.get("mttr", 0.0) / figures.get("mtbf", 1.0)),
        "promptness": 0.0 if ratio > 1 else ratio if model == "published" else 1.0,
    }
    return {factor: figures.get(factor, computed.get(factor, 1.0)) for factor in RAW}


@dataclass(frozen=True)
class Holding:
    """A counted factor, by type: what is held, what is needed, and the price of one more (NaN if none is sold)."""

    held: Ints
    needed: Ints
    price: Floats

    @property
    def _order(self) -> Ints:
        return np.argsort(self.price, kind="stable")

    @property
    def lacking(self) -> Ints:
        return np.maximum(self.needed - self.held, 0)

    @property
    def on_sale(self) -> int:
        return int(self.lacking[~np.isnan(self.price)].sum())

    def factor(self, added: Any) -> Floats:
        """A surplus of one type makes up for no lack of another."""
        return 1 - np.maximum(self.lacking.sum() - added, 0) / max(self.needed.sum(), 1)

    def bought(self, added: int) -> Ints:
        """By type, the cheapest first."""
        bought = np.zeros(len(self.held), dtype=np.int64)
        bought[self._order] = np.diff(np.minimum(np.cumsum(self.lacking[self._order]), added), prepend=0)
        bought[self._order[0]] += added - bought.sum()
        return bought

    def costs(self) -> Floats:
        """Of adding 0, 1, … `on_sale`."""
        return np.append(0.0, np.cumsum(np.repeat(self.price[self._order], self.lacking[self._order])[: self.on_sale]))


def holdings(problem: ReadinessProblem, fleet: Fleet) -> dict[str, Holding]:
    found = {}
    for factor in problem.counted(fleet):
        if factor == "spares" and (spares := [spare for spare in problem.spares if spare.fleet == fleet.name]):
            needed = [
                sufficient_spares(problem.mean_demand(s, fleet), problem.confidence or 0.0, problem.model)
                for s in spares
            ]
            found[factor] = Holding(counts(spares, "held"), np.array(needed), column(spares, "unit_cost"))
        else:
            held, needed_field = RAW[factor]
            wanted = counts([fleet], needed_field, fleet.vehicles or 0)
            found[factor] = Holding(counts([fleet], held), wanted, column([fleet], PRICES[factor]))
    return found


def risk_of_factor(factor: Any) -> Any:
    return risk_of(complement(factor), factor)
