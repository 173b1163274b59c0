"""Targets by class. Each is one more limit on a sum over parts, beside the limit on the whole.

    Σ over the parts of the class of  −ln(the part's own probability)  ≤  −ln target

For a fill rate, the sum is that of the demand that is not met, as a share of the class's demand, and its limit is
1 − target.
"""

import math
from collections.abc import Callable

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.reliability.probability import complement, probability_of, risk_limit, shares

NO_CLASS = -1


class Classes:
    """Every class that the parts name, those with a target first.

    `own_risk` gives −ln of parts' own probabilities. It is None where a class adds up the same terms as the whole does,
    as it does for every measure but a delay and backorders.
    """

    def __init__(self, problem: KitProblem, rate: Floats, own_risk: Callable[[Ints, Ints], Floats] | None) -> None:
        self.targets, self.rate, self.own_risk = problem.class_targets, rate, own_risk
        self.goes_by_loss = own_risk is None
        named = [part.class_name for part in problem.parts]
        self.names = list(dict.fromkeys([*self.targets, *filter(None, named)]))
        number_of: dict[str | None, int] = {name: number for number, name in enumerate(self.names)}
        self.of_part = np.array([number_of.get(name, NO_CLASS) for name in named])
        self.is_fill_rate = problem.measured == "fill_rate"
        self.limits = {
            f"risk_of_class_{number}": float(complement(target)) if self.is_fill_rate else risk_limit(target)
            for number, target in enumerate(self.targets.values(), 1)
        }
        """By the name of each total."""

    @property
    def share_of_demand(self) -> Floats:
        """For each part, its class's share of all the demand."""
        by_class = np.bincount(self.of_part - NO_CLASS, shares(self.rate))
        return np.where(by_class > 0, by_class, 1.0)[self.of_part - NO_CLASS]

    @property
    def limit_of_part(self) -> Floats:
        """The greatest loss that a part could have alone within its class's target; infinite where there is none."""
        limits = np.full(len(self.names) + 1, np.inf)
        limits[: len(self.limits)] = list(self.limits.values())
        return limits[self.of_part] * (self.share_of_demand if self.is_fill_rate else 1.0)

    def terms(self, parts: Ints, bought: Ints, loss: Floats) -> Floats:
        """What each entry adds to the sum of its class. `loss` is what it adds to that of the whole."""
        if self.own_risk:
            return self.own_risk(parts, bought)
        return loss / self.share_of_demand[parts] if self.is_fill_rate else loss

    def columns(self, parts: Ints, bought: Ints, loss: Floats) -> dict[str, Floats]:
        """For each class with a target, those terms, and 0 for the parts of other classes."""
        if not self.limits:
            return {}
        terms, own = self.terms(parts, bought, loss), self.of_part[parts]
        return {total: np.where(own == number, terms, 0.0) for number, total in enumerate(self.limits)}

    def achieved(self, bought: Ints, loss: Floats) -> list[float]:
        """By each class, for a quantity of every part."""
        terms = self.terms(np.arange(len(bought)), bought, loss)
        sums = [math.fsum(terms[self.of_part == number].tolist()) for number in range(len(self.names))]
        return [max(1 - each, 0.0) if self.is_fill_rate else probability_of(each) for each in sums]
