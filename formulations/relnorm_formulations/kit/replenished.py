"""A stock that deliveries refill."""

import copy
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Numbers
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.kit.shortages import replenishment
from relnorm_formulations.kit.shortages.replenishment import STRATEGIES
from relnorm_formulations.kit.stock import Stock
from relnorm_formulations.reliability.probability import risk_of

_WAITING_RISK_MAX = 100.0
"""Keeps the delay finite for a part that is always short."""
_NO_REORDER_LEVEL = -1


def waiting_per_hour(risk: Numbers) -> Numbers:
    """U/(1 − U) = e^risk − 1: the hours of waiting for a part, per hour of service. It causes no demand while short."""
    return np.expm1(np.minimum(risk, _WAITING_RISK_MAX))


class _Shortages(NamedTuple):
    by_strategy: Floats
    """U as [strategy, entry]; infinite for a strategy that the part cannot use."""
    reorder_level: Ints


class Replenished(Stock):
    """Stock availability, or the mean delay for a part. Each part takes the strategy of least U that it can use."""

    def __init__(self, problem: KitProblem) -> None:
        super().__init__(problem)
        self.period = self.problem.column("replenish_period")
        self.delivery = self.problem.column("delivery_time")
        self.emergency_ratio = self.problem.column("emergency_time") / self.period
        self.reorder_level = self.problem.counts("reorder_level", _NO_REORDER_LEVEL)
        strategies = [part.strategies for part in self.parts]
        self.usable = np.array([[name in names for names in strategies] for name in STRATEGIES])

    @property
    def mean(self) -> Floats:
        """λ times the longer of the period and the delivery time."""
        return self.rate * np.fmax(self.period, self.delivery)

    def _shortages(self, parts: Ints, bought: Ints) -> _Shortages:
        level = bought + self.held[parts]
        in_period = self.rate[parts] * self.period[parts]
        in_delivery = np.nan_to_num(self.rate[parts] * self.delivery[parts])
        stated = self.reorder_level[parts]
        best = replenishment.best_reorder_level(level, in_delivery)
        reorder_level = np.where(stated == _NO_REORDER_LEVEL, best, stated)

        short = np.full((len(STRATEGIES), len(parts)), np.inf)
        for row, strategy in enumerate(STRATEGIES):
            at = self.usable[row, parts]
            if not at.any():
                continue
            match strategy:
                case "periodic":
                    short[row, at] = replenishment.periodic(level[at], in_period[at])
                case "emergency":
                    short[row, at] = replenishment.emergency(level[at], in_period[at], self.emergency_ratio[parts[at]])
                case "continuous":
                    short[row, at] = replenishment.continuous(level[at], in_delivery[at])
                case "reorder":
                    short[row, at] = replenishment.reorder(level[at], in_delivery[at], reorder_level[at])
        return _Shortages(short, reorder_level)

    def risk(self, parts: Ints, bought: Ints) -> Floats:
        """−ln(1 − U)."""
        return risk_of(self._shortages(parts, bought).by_strategy.min(axis=0))

    def loss(self, parts: Ints, bought: Ints) -> Floats:
        """The risk, or the part's term of the mean delay: U/(1 − U) / Σ λ."""
        risk = self.risk(parts, bought)
        if self.measure == "availability":
            return risk
        return waiting_per_hour(risk) / (self.rate.sum() or 1.0)

    def with_ways_fixed(self, bought: Ints) -> "Replenished":
        fixed, shortages = copy.copy(self), self._shortages(self.everything, bought)
        fixed.usable = np.arange(len(STRATEGIES))[:, None] == shortages.by_strategy.argmin(axis=0)
        fixed.reorder_level = shortages.reorder_level
        return fixed

    def details(self, bought: Ints) -> dict[str, object]:
        shortages = self._shortages(self.everything, bought)
        strategies = [STRATEGIES[row] for row in shortages.by_strategy.argmin(axis=0).tolist()]
        chosen = zip(strategies, shortages.reorder_level.tolist(), strict=True)
        levels = [level if strategy == "reorder" else None for strategy, level in chosen]
        return {"strategy": strategies, "reorder_level": levels}
