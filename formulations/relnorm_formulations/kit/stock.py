"""What the formulas for every kind of stock have in common. `kit.analytic` states them."""

import copy
import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Self

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask
from relnorm_formulations.kit.classes import Classes
from relnorm_formulations.kit.forecasting.predictive import Forecast
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.kit.repair_network import Network
from relnorm_formulations.kit.shortages.min_max import lines_an_hour
from relnorm_formulations.reliability.probability import complement, failure_of, probability_of, risk_limit, shares


class Parts:
    """The parts as arrays, and the measure of the whole.

    Attributes:
        rate: λ.
        held: The stock and the donors that there are already, and the redundant items that can be moved.
        is_unpooled: Whether a part's redundant items serve only their own systems.
        everything: The indexes of all parts.
    """

    def __init__(self, problem: KitProblem) -> None:
        self.problem = problem
        self.parts = parts = problem.parts
        self.measure = problem.measured
        installed, rate = problem.counts("installed"), problem.demands
        self.forecast = Forecast(rate, *map(problem.column, ("lumpiness", "rate_error", "forecast_surge")))
        not_needed = np.nan_to_num(installed - problem.column("needed")).astype(np.int64)
        self.is_unpooled = np.zeros(len(parts), dtype=bool)
        if not_needed.any():
            self.is_unpooled = np.array(list(map(problem.keeps_to_own_items, parts)))
            not_needed[self.is_unpooled] = 0
        self.held = problem.counts("stock") + problem.counts("donors") + problem.fleet * not_needed
        self.everything = np.arange(len(parts))

    @property
    def rate(self) -> Floats:
        return self.forecast.rate

    def weights_by(self, what: str) -> Floats:
        """The lines, the items or the value that each part is asked for in an hour."""
        if what == "lines":
            return lines_an_hour(self.forecast)
        return self.rate * self.problem.column("unit_cost") if what == "value" else self.rate

    @cached_property
    def fill_shares(self) -> Floats:
        """Each part's share of what the fill rate counts."""
        return shares(self.weights_by(self.problem.fill_by))

    @cached_property
    def classes(self) -> Classes:
        return Classes(self.problem, self.weights_by(self.problem.fill_by), None)

    @property
    def is_forecast(self) -> Mask:
        return self.problem.column("is_forecast") > 0

    def at_rates(self, factors: Floats, which: Mask) -> Self:
        """The same stock if some parts' rates were known to be so many times their estimates."""
        other, forecast = copy.copy(self), self.forecast
        for name in [name for name in vars(other) if isinstance(getattr(type(self), name, None), cached_property)]:
            delattr(other, name)
        other.forecast = forecast._replace(
            rate=np.where(which, factors, 1.0) * forecast.rate, error=np.where(which, 0.0, forecast.error)
        )
        return other

    @property
    def multiplies(self) -> bool:
        """Whether the measure is a product of probabilities, and its loss a risk."""
        return self.measure not in ("delay", "backorders", "fill_rate")

    def allowed(self, goal: float | None = None) -> float | None:
        """The greatest total loss that a value of the measure allows; by default, the problem's own goal."""
        if goal is None and (failure_max := self.problem.failure_max):
            return failure_max if self.measure == "fill_rate" else -math.log1p(-failure_max) - self.time_risk
        goal = goal or self.problem.target or self.problem.delay_max or self.problem.backorders_max
        if goal is None or self.measure in ("delay", "backorders"):
            return goal
        if self.measure == "fill_rate":
            return float(complement(goal))
        return risk_limit(goal) - self.time_risk

    def achieved(self, loss: float) -> float:
        """The measure at a total loss; the inverse of `allowed`."""
        if self.multiplies:
            return probability_of(loss + self.time_risk)
        if self.measure == "fill_rate":
            return max(1 - loss, 0.0)
        return loss

    def failure_probability(self, loss: float) -> float | None:
        """1 − the measure, with all its digits. None for a measure that is no probability."""
        if self.multiplies:
            return failure_of(loss + self.time_risk)
        return min(loss, 1.0) if self.measure == "fill_rate" else None

    @cached_property
    def network(self) -> Network | None:
        if not self.problem.operations:
            return None
        return Network(self.problem.operations, published=self.problem.model == "published")

    @property
    def time_risk(self) -> float:
        """−ln Pr(T ≤ deadline), which no spare can lower."""
        return self.network.risk(self.problem.deadline or 0.0) if self.network else 0.0


class Stock(Parts, ABC):
    """A stock whose decision is a quantity. Methods take parallel arrays of part indexes and quantities bought."""

    @cached_property
    def classes(self) -> Classes:
        own_risk = None if self.multiplies or self.measure == "fill_rate" else self.risk
        return Classes(self.problem, self.weights_by(self.problem.fill_by), own_risk)

    @property
    def ratio(self) -> Floats:
        """The variance of demand over its mean, in a surge where there can be one."""
        return np.ones(len(self.parts))

    @property
    @abstractmethod
    def mean(self) -> Floats:
        """The mean demand that the stock has to cover."""

    @abstractmethod
    def risk(self, parts: Ints, bought: Ints) -> Floats:
        """−ln of each part's own probability."""

    def loss(self, parts: Ints, bought: Ints) -> Floats:
        """What the measure adds up. It never rises with the quantity."""
        return self.risk(parts, bought)

    def with_ways_fixed(self, bought: Ints) -> "Stock":
        """The same, with what is chosen beside the quantities held as it is for these, whatever the rates."""
        return self

    def details(self, bought: Ints) -> dict[str, object]:
        """Further columns of the result, for a quantity of every part."""
        return {}
