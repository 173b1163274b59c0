"""The model that most jobs reduce to: take one option for each item, where costs, risks and resources add.

    minimise    Σ_i Σ_o cost[i, o] · x[i, o]
    subject to  Σ_o x[i, o] = 1                          for each item i
                Σ_i Σ_o risk[i, o] · x[i, o] ≤ −ln target
                Σ_i Σ_o use[i, o] · x[i, o] ≤ limit      for each limited resource
                x[i, o] ∈ {0, 1}

risk[i, o] is −ln of the probability that the job's analytic functions give item i under option o. Probabilities in
series multiply, so their risks add, and the linear constraint is exact. With a budget in place of a target, the risk
is minimised and the cost is limited.
"""

from collections.abc import Sequence

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.formulation import add_goal, add_unreachable_floor
from relnorm_formulations.models.options import Goal, Options, is_risk

Label = str | int | float
_FAR_OVER = 2.0
"""An option that alone breaks a limit on risk is entered at this multiple of the limit, which rules it out as well."""
_NEGLIGIBLE = 2e-11
"""A risk below this share of its limit is left out of that limit, as a solver would drop it with a warning."""


def label(number: float) -> Label:
    """A figure as an index: 8760, not 8760.0."""
    return int(number) if float(number).is_integer() else float(number)


def labels(*columns: Floats) -> list[tuple[Label, ...]]:
    """For each option, its figures in these columns."""
    return [tuple(map(label, figures)) for figures in zip(*(column.tolist() for column in columns), strict=True)]


class Choice:
    """Builds the parts of that model. A job's model.py gives them its own names."""

    def __init__(self, options: Options, names: Sequence[str], option_labels: Sequence[tuple[Label, ...]]) -> None:
        """The variable of an option is indexed by its item's name and then by its label."""
        self.options, self.names = options, list(names)
        self.index = [(names[item], *own) for item, own in zip(options.item.tolist(), option_labels, strict=True)]
        self.variable = pyo.Var(self.index, domain=pyo.Binary)
        """x. It has to be put on the model before any other part is built."""

    @property
    def picks(self) -> list[pyo.Var]:
        """x in the order of the table of options."""
        return list(self.variable.values())

    def _sums_by_item(self, weights: Floats) -> dict[str, pyo.LinearExpression]:
        picks = self.picks
        return {
            name: pyo.dot(weights[span].tolist(), picks[span])
            for name, span in zip(self.names, self.options.spans, strict=True)
        }

    def one_for_each_item(self) -> pyo.Constraint:
        """Σ_o x[i, o] = 1."""
        taken = self._sums_by_item(np.ones(len(self.options)))
        return pyo.Constraint(self.names, rule=lambda _, name: taken[name] == 1)

    def chosen(self, column: str) -> pyo.Expression:
        """Σ_o figure[i, o] · x[i, o]: the figure of the option that each item takes."""
        return pyo.Expression(self.names, initialize=self._sums_by_item(self.options[column]))

    def same_for_all(self, names: Sequence[str], shared: pyo.Var, part: slice) -> pyo.Constraint:
        """Σ x[i, o] over the options whose label has the value v = shared[v], for each of these items and each v.

        `part` is the part of an option's index that the items must have in common.
        """
        alike: dict[tuple[Label, ...], list[pyo.Var]] = {}
        for index, pick in self.variable.items():
            alike.setdefault((index[0], *index[part]), []).append(pick)
        values = [value if isinstance(value, tuple) else (value,) for value in shared]
        return pyo.Constraint(
            [(name, *value) for name in names for value in values],
            rule=lambda _, name, *value: sum(alike.get((name, *value), [])) == shared[value],
        )

    def add_totals_and_goal(self, model: pyo.ConcreteModel, goal: Goal, is_blocked: bool = False) -> None:
        """The totals `cost`, `risk` and any other that the goal names, and then the objective and the limits."""
        picks, limited = self.picks, {}
        for name in dict.fromkeys(["cost", "risk", *goal.columns]):
            model.add_component(name, pyo.Expression(expr=pyo.dot(self.options[name].tolist(), picks)))
        for name, limit in goal.limits.items():
            if is_risk(name) and limit > 0:
                risks = np.minimum(self.options[name], _FAR_OVER * limit)
                limited[name] = pyo.dot(np.where(risks > _NEGLIGIBLE * limit, risks, 0.0).tolist(), picks)
        block = add_goal(model, goal, limited)
        if is_blocked:
            add_unreachable_floor(block)
