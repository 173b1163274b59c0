"""What a kit achieves, by each of its measures, and what it costs.

With x_l spares bought of the part l, the stock is

    s_l = x_l + stock_l + donors_l + systems·(installed_l − needed_l), the last only if items can be moved
    cost = Σ x_l·unit_cost_l, at the price break that x_l reaches; likewise mass and volume

    one-off       P = Pr(T ≤ deadline)·Π Pr(D_l ≤ s_l); see `own_items` for redundant items that cannot be moved
    replenished   stock availability = Π (1 − U_l)
                  mean delay         = Σ U_l/(1 − U_l) / Σ λ_l
    repairable    backorders         = Σ EBO_l,   EBO_l = E(D_l − s_l)⁺
                  fleet availability = Π (1 − EBO_l/(systems·installed_l))^installed_l
                  fill rate          = Σ λ_l·Pr(a demand finds a spare) / Σ λ_l

    λ      the fleet's demand per hour
    D      the demand from damage and failures; for a repairable part, the items in its pipeline
    U      the share of time in which the stock is short
    T      the time of the repair, which ends when its last path of operations does

Every measure follows from a loss that adds over the parts. For a product of probabilities that is the risk, −ln P.
"""

from collections.abc import Iterable

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask
from relnorm_formulations.kit.one_off import OneOff
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.kit.repairable import Repairable, TwoEchelon
from relnorm_formulations.kit.replenished import Replenished
from relnorm_formulations.kit.stock import Stock
from relnorm_formulations.reliability.probability import risk_of
from relnorm_formulations.schema.rates import rate_factors, scenarios

_SCORE_STEP_MAX = 0.35
"""The step in the normal score of an uncertain rate that serves a smooth measure."""
_SCORE_STEP_MIN = 0.005
"""Holds the number of scenarios to about 3,000."""
_SCORE_STEP_IN_DEVIATIONS = 0.9
"""One step of the score may move the mean demand by so many of its Poisson deviations."""


def _score_step(nominal: Stock, is_averaged: Mask) -> float:
    """The step between scenarios, in the normal score of the uncertain rates.

    A large Poisson demand passes the stock level almost at a step, which the scenarios must resolve. A unit of score
    moves a mean demand m by m·Δ ln λ, which is √m·Δ ln λ deviations. It is measured in the upper tail of the rates,
    where the shortages are.
    """
    at_score_2, at_score_3 = rate_factors(nominal.parts, np.array([[2.0], [3.0]]))
    deviations_per_score = np.max(np.log(at_score_3 / at_score_2) * np.sqrt(nominal.mean * at_score_3) * is_averaged)
    step = _SCORE_STEP_IN_DEVIATIONS / max(deviations_per_score, 1.0)
    return min(_SCORE_STEP_MAX, max(step, _SCORE_STEP_MIN))


class Averaged(Stock):
    """A measure averaged over the uncertain rates: each part's probability, or backorders, over weighted scenarios."""

    def __init__(self, nominal: Stock) -> None:
        super().__init__(nominal.problem)
        self.nominal = nominal
        is_averaged = ~nominal.is_forecast | self.problem.is_poisson  # a forecast has its error in it already
        self.weights, factors = scenarios(self.parts, "average", _score_step(nominal, is_averaged))
        self.stocks = [nominal.at_rates(factor, is_averaged) for factor in factors]

    @property
    def mean(self) -> Floats:
        return self._average(stock.mean for stock in self.stocks)

    @property
    def ratio(self) -> Floats:
        return self.nominal.ratio

    def _average(self, values: Iterable[Floats]) -> Floats:
        return sum((weight * value for weight, value in zip(self.weights, values, strict=True)), np.zeros(1))

    def risk(self, parts: Ints, bought: Ints) -> Floats:
        """−ln Σ weight·exp(−risk), with both tails averaged so that neither loses digits."""
        risks = (stock.risk(parts, bought) for stock in self.stocks)
        failure, success = self._average(np.array([-np.expm1(-risk), np.exp(-risk)]) for risk in risks)
        return risk_of(failure, success)

    def loss(self, parts: Ints, bought: Ints) -> Floats:
        if self.measure == "backorders":
            return self._average(stock.loss(parts, bought) for stock in self.stocks)
        return self.risk(parts, bought)

    def details(self, bought: Ints) -> dict[str, object]:
        return self.nominal.details(bought)


def stock_of(problem: KitProblem) -> Stock:
    """The model that fits the problem's measure."""
    families: dict[str, type[Stock]] = {"one_off": OneOff, "replenished": Replenished, "repairable": Repairable}
    model = TwoEchelon if problem.sites else families[problem.family]
    nominal = model(problem)
    if problem.uncertainty == "average" and problem.has_rates_to_average:
        return Averaged(nominal)
    return nominal
