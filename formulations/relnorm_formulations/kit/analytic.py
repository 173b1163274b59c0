"""What a quantity of spares achieves, by each measure of a kit. Every measure is a loss that adds over the parts."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, column, counts
from relnorm_formulations.kit.problem import KitProblem, Part
from relnorm_formulations.kit.repair_network import Network
from relnorm_formulations.reliability import replenishment
from relnorm_formulations.reliability.demand import Damage, at_most, damaged_pmf, exceeds, expected_backorders
from relnorm_formulations.reliability.echelon import Echelon
from relnorm_formulations.reliability.probability import (
    RISK_CAP,
    complement,
    probability_of,
    risk_limit,
    risk_of,
    shares,
)
from relnorm_formulations.reliability.replenishment import STRATEGIES
from relnorm_formulations.schema.rates import rate_factors, scenarios


class Stock(ABC):
    """Methods take parallel arrays of part indexes and quantities bought."""

    def __init__(self, problem: KitProblem, factor: Floats | float = 1.0) -> None:
        self.problem, self.parts, self.measure = problem, problem.parts, problem.measured
        fleet = problem.fleet * column(self.parts, "installed") * column(self.parts, "rate", 0.0)
        given = column(self.parts, "fleet_rate")
        self.rate = np.where(np.isnan(given), fleet, given) * factor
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
        goal = goal or self.problem.target or self.problem.delay_max or self.problem.backorders_max
        if goal is None or self.measure in ("delay", "backorders"):
            return goal
        return float(complement(goal)) if self.measure == "fill_rate" else risk_limit(goal) - self.time_risk

    def achieved(self, loss: float) -> float:
        if self.multiplies:
            return probability_of(loss + self.time_risk)
        return max(1 - loss, 0.0) if self.measure == "fill_rate" else loss

    @cached_property
    def network(self) -> Network | None:
        return Network(self.problem.operations, self.problem.model == "published") if self.problem.operations else None

    @property
    def time_risk(self) -> float:
        return self.network.governing.risk(self.problem.deadline or 0.0) if self.network else 0.0


class OneOff(Stock):
    """Sufficiency under damage, wear or both."""

    @cached_property
    def mean_failures(self) -> Floats:
        return self.rate * (self.problem.horizon or 0.0)

    def _groups(self, part: Part) -> list[tuple[int, float]]:
        each = self.problem.systems * part.installed // max(len(part.damage_probability), 1)
        installed = [(each * times, p) for p, times in Counter(part.damage_probability).items()]
        return [*installed, (part.stock, part.stock_damage_probability), (part.donors, part.donor_damage_probability)]

    @cached_property
    def _exposed(self) -> Ints:
        """The parts that can be damaged."""
        return np.flatnonzero(
            [
                bool(
                    p.damage_probability
                    or p.kit_damage_probability
                    or p.stock_damage_probability
                    or p.donor_damage_probability
                )
                for p in self.parts
            ]
        )

    @cached_property
    def _damage(self) -> Damage:
        pmfs = [
            damaged_pmf(self._groups(self.parts[i]), self.mean_failures[i], self.ratio[i])
            for i in self._exposed.tolist()
        ]
        return Damage.of(pmfs, column(self.parts, "kit_damage_probability")[self._exposed])

    @cached_property
    def mean(self) -> Floats:
        mean = self.mean_failures.copy()
        mean[self._exposed] += [sum(n * p for n, p in self._groups(self.parts[i])) for i in self._exposed.tolist()]
        return mean

    def risk(self, parts: Ints, bought: Ints) -> Floats:
        slot = np.full(len(self.parts), -1)
        slot[self._exposed] = np.arange(len(self._exposed))
        risk, struck = np.empty(len(parts)), slot[parts] >= 0
        if struck.any():
            risk[struck] = risk_of(*self._damage.tails(slot[parts[struck]], bought[struck], self.held[parts[struck]]))
        parts = parts[~struck]
        level, mean, ratio = bought[~struck] + self.held[parts], self.mean_failures[parts], self.ratio[parts]
        short = exceeds(level, mean, ratio)
        enough, low = 1 - short, short > 0.99
        enough[low] = at_most(level[low], mean[low], ratio[low])
        risk[~struck] = risk_of(short, enough)
        return risk


class Replenished(Stock):
    """Stock availability, or the mean delay for a part."""

    def __init__(self, problem: KitProblem, factor: Floats | float = 1.0) -> None:
        super().__init__(problem, factor)
        self.period, self.delivery = column(self.parts, "replenish_period"), column(self.parts, "delivery_time")
        self.emergency = column(self.parts, "emergency_time") / self.period
        self.reorder_level = counts(self.parts, "reorder_level", -1)
        usable = [part.strategies for part in self.parts]
        self.usable = np.array([[name in names for names in usable] for name in STRATEGIES])

    @property
    def mean(self) -> Floats:
        return self.rate * np.fmax(self.period, self.delivery)

    def _plans(self, parts: Ints, bought: Ints) -> tuple[Floats, Ints]:
        """[strategy, entry]: the share of time short; and the reorder levels."""
        level, rate = bought + self.held[parts], self.rate[parts]
        in_period, in_delivery = rate * self.period[parts], np.nan_to_num(rate * self.delivery[parts])
        k = self.reorder_level[parts]
        k = np.where(k < 0, replenishment.best_reorder_level(level, in_delivery), k)
        formulas = [
            lambda at: replenishment.periodic(level[at], in_period[at]),
            lambda at: replenishment.emergency(level[at], in_period[at], self.emergency[parts[at]]),
            lambda at: replenishment.continuous(level[at], in_delivery[at]),
            lambda at: replenishment.reorder(level[at], in_delivery[at], k[at]),
        ]
        short = np.full((len(formulas), len(parts)), np.inf)
        for row, formula in enumerate(formulas):
            if (at := self.usable[row, parts]).any():
                short[row, at] = formula(at)
        return short, k

    def risk(self, parts: Ints, bought: Ints) -> Floats:
        return risk_of(self._plans(parts, bought)[0].min(axis=0))

    def loss(self, parts: Ints, bought: Ints) -> Floats:
        risk = self.risk(parts, bought)
        if self.measure == "availability":
            return risk
        # A part causes no demand while it is short, so its waiting per hour of service is U/(1 − U).
        return np.expm1(np.minimum(risk, 100.0)) / (self.rate.sum() or 1.0)

    def details(self, bought: Ints) -> dict[str, object]:
        short, k = self._plans(self.everything, bought)
        names = [STRATEGIES[index] for index in short.argmin(axis=0).tolist()]
        levels = [level if name == "reorder" else None for name, level in zip(names, k.tolist(), strict=True)]
        return {"strategy": names, "reorder_level": levels}


class Repairable(Stock):
    """Fleet availability, expected backorders or the fill rate of one stock."""

    @cached_property
    def mean(self) -> Floats:
        return self.rate * column(self.parts, "resupply_time")

    @cached_property
    def _installed(self) -> Floats:
        return column(self.parts, "installed")

    def backorders(self, parts: Ints, bought: Ints) -> Floats:
        return expected_backorders(bought + self.held[parts], self.mean[parts], self.ratio[parts])

    def _unfilled(self, parts: Ints, bought: Ints) -> Floats:
        """The share of demands that find the shelf empty."""
        ratio = self.ratio[parts]
        # Lumpy demand is a Poisson rate that varies. Demands crowd into the busy spells, and so see a longer pipeline.
        unfilled = exceeds(bought + self.held[parts] - 1, self.mean[parts] + (ratio - 1), ratio)
        return np.where(self.rate[parts] > 0, unfilled, 0.0)

    def risk(self, parts: Ints, bought: Ints) -> Floats:
        if self.measure == "fill_rate":
            return risk_of(self._unfilled(parts, bought))
        installed = self._installed[parts]
        return np.minimum(
            installed * risk_of(self.backorders(parts, bought) / (self.problem.fleet * installed)), RISK_CAP
        )

    def loss(self, parts: Ints, bought: Ints) -> Floats:
        if self.measure == "fill_rate":
            return shares(self.rate)[parts] * self._unfilled(parts, bought)
        return self.backorders(parts, bought) if self.measure == "backorders" else self.risk(parts, bought)

    def details(self, bought: Ints) -> dict[str, object]:
        everything = self.everything
        return {"backorders": self.backorders(everything, bought), "fill_rate": 1 - self._unfilled(everything, bought)}


class TwoEchelon(Repairable):
    """A central kit behind site kits; each total is placed as well as it can be."""

    def echelon(self, index: int) -> Echelon:
        part, sites = self.parts[index], self.problem.sites
        share, local = shares(column(sites, "systems")), part.local_repair_share
        time = local * part.local_repair_time + (1 - local) * column(sites, "shipping_time")
        central = self.rate[index] * (1 - local) * (part.resupply_time or 0.0)
        return Echelon(self.rate[index] * share * time, share, central, self.problem.echelon_model == "vari_metric")

    @cached_property
    def mean(self) -> Floats:
        return np.array([echelon.own.sum() + echelon.central for echelon in map(self.echelon, range(len(self.parts)))])

    @cached_property
    def _curves(self) -> tuple[Floats, Ints, Ints]:
        curves = [self.echelon(index).curve() for index in range(len(self.parts))]
        sizes = np.array([len(curve) for curve in curves])
        return np.concatenate(curves), np.cumsum(sizes) - sizes, sizes

    def backorders(self, parts: Ints, bought: Ints) -> Floats:
        values, start, sizes = self._curves
        return values[start[parts] + np.minimum(bought + self.held[parts], sizes[parts] - 1)]

    def details(self, bought: Ints) -> dict[str, object]:
        return {"backorders": self.backorders(self.everything, bought)}


class Placed(TwoEchelon):
    """Site kits as they stand, with the backorders of each part given."""

    def __init__(self, problem: KitProblem, owed: Floats) -> None:
        super().__init__(problem)
        self.owed = owed

    def backorders(self, parts: Ints, bought: Ints) -> Floats:
        return self.owed[parts]


class Averaged(Stock):
    """A measure averaged over the uncertain rates."""

    def __init__(self, nominal: Stock) -> None:
        super().__init__(nominal.problem)
        self.nominal = nominal
        # The scores must resolve the step that a large Poisson demand makes at the stock level.
        high, higher = rate_factors(self.parts, np.array([[2.0], [3.0]]))
        sharpness = np.max(np.log(higher / high) * np.sqrt(nominal.mean * higher))
        self.weights, factors = scenarios(self.parts, "average", min(0.35, max(0.9 / max(sharpness, 1.0), 0.005)))
        self.stocks = [type(nominal)(self.problem, factor) for factor in factors]

    @property
    def mean(self) -> Floats:
        return self._average(stock.mean for stock in self.stocks)

    def _average(self, values: Iterable[Floats]) -> Floats:
        return sum((weight * value for weight, value in zip(self.weights, values, strict=True)), np.zeros(1))

    def risk(self, parts: Ints, bought: Ints) -> Floats:
        risks = (stock.risk(parts, bought) for stock in self.stocks)
        return risk_of(*self._average(np.array([-np.expm1(-risk), np.exp(-risk)]) for risk in risks))

    def loss(self, parts: Ints, bought: Ints) -> Floats:
        if self.measure == "backorders":
            return self._average(stock.loss(parts, bought) for stock in self.stocks)
        return self.risk(parts, bought)

    def details(self, bought: Ints) -> dict[str, object]:
        return self.nominal.details(bought)


def stock_of(problem: KitProblem) -> Stock:
    families: dict[str, type[Stock]] = {"one_off": OneOff, "replenished": Replenished, "repairable": Repairable}
    stock = (TwoEchelon if problem.sites else families[problem.family])(problem)
    return Averaged(stock) if problem.uncertainty == "average" and any(p.uncertain for p in problem.parts) else stock
