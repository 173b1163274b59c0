"""What a kit achieves, by each of its measures, and what it costs.

With x_l spares bought of the part l, the stock is s_l = x_l + stock_l + donors_l, and

    cost = Σ x_l·unit_cost_l, at the price break that x_l reaches; likewise mass and volume

    one-off       P = Φ((deadline − T)/σ)·Π Pr(D_l ≤ s_l)
    replenished   stock availability = Π (1 − U_l)
                  mean delay         = Σ U_l/(1 − U_l) / Σ λ_l
    repairable    backorders         = Σ EBO_l,   EBO_l = E(D_l − s_l)⁺
                  fleet availability = Π (1 − EBO_l/(systems·installed_l))^installed_l
                  fill rate          = Σ λ_l·Pr(a demand finds a spare) / Σ λ_l

    λ      the fleet's demand per hour
    D      the demand from damage and failures; for a repairable part, the items in its pipeline
    U      the share of time in which the stock is short
    T, σ   the mean and the deviation of the repair's time

Every measure follows from a loss that adds over the parts. For a product of probabilities that is the risk, −ln P.
"""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Numbers, column, counts
from relnorm_formulations.kit.problem import KitProblem, Part
from relnorm_formulations.kit.repair_network import Network
from relnorm_formulations.reliability import replenishment
from relnorm_formulations.reliability.damage import Damage, damaged_pmf
from relnorm_formulations.reliability.demand import at_most, exceeds, expected_backorders
from relnorm_formulations.reliability.echelon import Echelon
from relnorm_formulations.reliability.probability import (
    RISK_CAP,
    complement,
    failure_of,
    probability_of,
    risk_limit,
    risk_of,
    shares,
)
from relnorm_formulations.reliability.replenishment import STRATEGIES
from relnorm_formulations.schema.rates import rate_factors, scenarios

_LIKELY_SHORT = 0.99
"""Above this, 1 − Pr(short) has lost two digits, so Pr(enough) is computed on its own."""
_WAITING_RISK_MAX = 100.0
"""Keeps the delay finite for a part that is always short."""
_NO_REORDER_LEVEL = -1
_SCORE_STEP_MAX = 0.35
"""The step in the normal score of an uncertain rate that serves a smooth measure."""
_SCORE_STEP_MIN = 0.005
"""Holds the number of scenarios to about 3,000."""
_SCORE_STEP_IN_DEVIATIONS = 0.9
"""One step of the score may move the mean demand by so many of its Poisson deviations."""


def waiting_per_hour(risk: Numbers) -> Numbers:
    """U/(1 − U) = e^risk − 1: the hours of waiting for a part, per hour of service. It causes no demand while short."""
    return np.expm1(np.minimum(risk, _WAITING_RISK_MAX))


class Stock(ABC):
    """The parts as arrays. Methods take parallel arrays of part indexes and quantities bought.

    Attributes:
        rate: λ, times the `factor` of a scenario.
        ratio: The variance of demand over its mean.
        held: The stock and the donors that there are already.
        everything: The indexes of all parts.
    """

    def __init__(self, problem: KitProblem, factor: Floats | float = 1.0) -> None:
        self.problem = problem
        self.parts = problem.parts
        self.measure = problem.measured
        from_items = problem.fleet * column(self.parts, "installed") * column(self.parts, "rate", 0.0)
        given = column(self.parts, "fleet_rate")
        self.rate = np.where(np.isnan(given), from_items, given) * factor
        self.ratio = np.maximum(column(self.parts, "variance_to_mean"), 1.0)
        self.held = counts(self.parts, "stock") + counts(self.parts, "donors")
        self.everything = np.arange(len(self.parts))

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

    def details(self, bought: Ints) -> dict[str, object]:
        """Further columns of the result, for a quantity of every part."""
        return {}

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
        """−ln Φ((deadline − T)/σ), which no spare can lower."""
        return self.network.governing.risk(self.problem.deadline or 0.0) if self.network else 0.0


def _can_be_damaged(part: Part) -> bool:
    return bool(
        part.damage_probability
        or part.kit_damage_probability
        or part.stock_damage_probability
        or part.donor_damage_probability
    )


class OneOff(Stock):
    """The sufficiency Pr(D ≤ s) under damage, failures or both."""

    @cached_property
    def mean_failures(self) -> Floats:
        """λ·horizon."""
        return self.rate * (self.problem.horizon or 0.0)

    def _damage_groups(self, part: Part) -> list[tuple[int, float]]:
        """The items outside the kit, as groups of (count, probability of damage)."""
        per_probability = self.problem.systems * part.installed // max(len(part.damage_probability), 1)
        installed = [(per_probability * times, p) for p, times in Counter(part.damage_probability).items()]
        return [*installed, (part.stock, part.stock_damage_probability), (part.donors, part.donor_damage_probability)]

    @cached_property
    def _exposed(self) -> Ints:
        """The parts that can be damaged."""
        return np.flatnonzero([_can_be_damaged(part) for part in self.parts])

    @cached_property
    def _damage(self) -> Damage:
        """Of the exposed parts, in their order."""
        distributions = [
            damaged_pmf(self._damage_groups(self.parts[index]), self.mean_failures[index], self.ratio[index])
            for index in self._exposed.tolist()
        ]
        return Damage.of(distributions, column(self.parts, "kit_damage_probability")[self._exposed])

    @cached_property
    def mean(self) -> Floats:
        """λ·horizon + Σ count·probability of damage."""
        mean = self.mean_failures.copy()
        for index in self._exposed.tolist():
            mean[index] += sum(count * probability for count, probability in self._damage_groups(self.parts[index]))
        return mean

    def risk(self, parts: Ints, bought: Ints) -> Floats:
        """−ln Pr(D ≤ s)."""
        place_among_exposed = np.full(len(self.parts), -1)
        place_among_exposed[self._exposed] = np.arange(len(self._exposed))
        place = place_among_exposed[parts]
        exposed = place >= 0
        risk = np.empty(len(parts))
        if exposed.any():
            short, enough = self._damage.tails(place[exposed], bought[exposed], self.held[parts[exposed]])
            risk[exposed] = risk_of(short, enough)
        risk[~exposed] = self._risk_of_failures(parts[~exposed], bought[~exposed])
        return risk

    def _risk_of_failures(self, parts: Ints, bought: Ints) -> Floats:
        level = bought + self.held[parts]
        mean = self.mean_failures[parts]
        ratio = self.ratio[parts]
        short = exceeds(level, mean, ratio)
        enough = 1 - short
        likely = short > _LIKELY_SHORT
        enough[likely] = at_most(level[likely], mean[likely], ratio[likely])
        return risk_of(short, enough)


class _Shortages(NamedTuple):
    by_strategy: Floats
    """U as [strategy, entry]; infinite for a strategy that the part cannot use."""
    reorder_level: Ints


class Replenished(Stock):
    """Stock availability, or the mean delay for a part. Each part takes the strategy of least U that it can use."""

    def __init__(self, problem: KitProblem, factor: Floats | float = 1.0) -> None:
        super().__init__(problem, factor)
        self.period = column(self.parts, "replenish_period")
        self.delivery = column(self.parts, "delivery_time")
        self.emergency_ratio = column(self.parts, "emergency_time") / self.period
        self.reorder_level = counts(self.parts, "reorder_level", _NO_REORDER_LEVEL)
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

    def details(self, bought: Ints) -> dict[str, object]:
        shortages = self._shortages(self.everything, bought)
        strategies = [STRATEGIES[row] for row in shortages.by_strategy.argmin(axis=0).tolist()]
        levels = [
            level if strategy == "reorder" else None
            for strategy, level in zip(strategies, shortages.reorder_level.tolist(), strict=True)
        ]
        return {"strategy": strategies, "reorder_level": levels}


class Repairable(Stock):
    """Fleet availability, expected backorders or the fill rate of one stock (Sherbrooke).

    Every item is repaired, with no queue and no cannibalisation.
    """

    @cached_property
    def mean(self) -> Floats:
        """The mean pipeline, λ·resupply_time."""
        return self.rate * column(self.parts, "resupply_time")

    @cached_property
    def _installed(self) -> Floats:
        return column(self.parts, "installed")

    def backorders(self, parts: Ints, bought: Ints) -> Floats:
        """EBO = E(D − s)⁺."""
        return expected_backorders(bought + self.held[parts], self.mean[parts], self.ratio[parts])

    def _unfilled(self, parts: Ints, bought: Ints) -> Floats:
        """Pr(D′ ≥ s): the share of demands that find the shelf empty.

        Lumpy demand is a Poisson rate that varies. Demands crowd into the busy spells, and so see a longer pipeline
        D′, whose mean is that of D plus ratio − 1.
        """
        ratio = self.ratio[parts]
        unfilled = exceeds(bought + self.held[parts] - 1, self.mean[parts] + (ratio - 1), ratio)
        return np.where(self.rate[parts] > 0, unfilled, 0.0)

    def risk(self, parts: Ints, bought: Ints) -> Floats:
        """−installed·ln(1 − EBO/(systems·installed)), or −ln of the part's fill rate."""
        if self.measure == "fill_rate":
            return risk_of(self._unfilled(parts, bought))
        installed = self._installed[parts]
        share_of_places_empty = self.backorders(parts, bought) / (self.problem.fleet * installed)
        return np.minimum(installed * risk_of(share_of_places_empty), RISK_CAP)

    def loss(self, parts: Ints, bought: Ints) -> Floats:
        if self.measure == "fill_rate":
            return shares(self.rate)[parts] * self._unfilled(parts, bought)
        if self.measure == "backorders":
            return self.backorders(parts, bought)
        return self.risk(parts, bought)

    def details(self, bought: Ints) -> dict[str, object]:
        return {
            "backorders": self.backorders(self.everything, bought),
            "fill_rate": 1 - self._unfilled(self.everything, bought),
        }


class _BackorderCurves(NamedTuple):
    """The curves of all parts, end to end. A part's least backorders at the stock s are values[start + s]."""

    values: Floats
    start: Ints
    size: Ints


class TwoEchelon(Repairable):
    """A central kit behind site kits; each total is placed as well as it can be."""

    def echelon(self, index: int) -> Echelon:
        """The pipelines of a part. A site has the share f of the systems, and repairs the share r of failures itself.

        own     = λ·f·(r·local_repair_time + (1 − r)·shipping_time)
        central = λ·(1 − r)·resupply_time
        """
        part = self.parts[index]
        sites = self.problem.sites
        share = shares(column(sites, "systems"))
        local = part.local_repair_share
        time_away = local * part.local_repair_time + (1 - local) * column(sites, "shipping_time")
        return Echelon(
            own=self.rate[index] * share * time_away,
            share=share,
            central=self.rate[index] * (1 - local) * (part.resupply_time or 0.0),
            use_variance=self.problem.echelon_model == "vari_metric",
        )

    @cached_property
    def mean(self) -> Floats:
        return np.array([echelon.own.sum() + echelon.central for echelon in map(self.echelon, range(len(self.parts)))])

    @cached_property
    def _curves(self) -> _BackorderCurves:
        curves = [self.echelon(index).curve() for index in range(len(self.parts))]
        size = np.array([len(curve) for curve in curves])
        return _BackorderCurves(np.concatenate(curves), np.cumsum(size) - size, size)

    def backorders(self, parts: Ints, bought: Ints) -> Floats:
        """Summed over the sites."""
        curves = self._curves
        level = np.minimum(bought + self.held[parts], curves.size[parts] - 1)
        return curves.values[curves.start[parts] + level]

    def details(self, bought: Ints) -> dict[str, object]:
        return {"backorders": self.backorders(self.everything, bought)}


class Placed(TwoEchelon):
    """Site kits as they stand, with the backorders of each part given."""

    def __init__(self, problem: KitProblem, owed: Floats) -> None:
        super().__init__(problem)
        self.owed = owed

    def backorders(self, parts: Ints, bought: Ints) -> Floats:
        return self.owed[parts]


def _score_step(nominal: Stock) -> float:
    """The step between scenarios, in the normal score of the uncertain rates.

    A large Poisson demand passes the stock level almost at a step, which the scenarios must resolve. A unit of score
    moves a mean demand m by m·Δ ln λ, which is √m·Δ ln λ deviations. It is measured in the upper tail of the rates,
    where the shortages are.
    """
    at_score_2, at_score_3 = rate_factors(nominal.parts, np.array([[2.0], [3.0]]))
    deviations_per_score = np.max(np.log(at_score_3 / at_score_2) * np.sqrt(nominal.mean * at_score_3))
    step = _SCORE_STEP_IN_DEVIATIONS / max(deviations_per_score, 1.0)
    return min(_SCORE_STEP_MAX, max(step, _SCORE_STEP_MIN))


class Averaged(Stock):
    """A measure averaged over the uncertain rates: each part's probability, or backorders, over weighted scenarios."""

    def __init__(self, nominal: Stock) -> None:
        super().__init__(nominal.problem)
        self.nominal = nominal
        self.weights, factors = scenarios(self.parts, "average", _score_step(nominal))
        self.stocks = [type(nominal)(self.problem, factor) for factor in factors]

    @property
    def mean(self) -> Floats:
        return self._average(stock.mean for stock in self.stocks)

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
    if problem.uncertainty == "average" and any(part.uncertain for part in problem.parts):
        return Averaged(nominal)
    return nominal
