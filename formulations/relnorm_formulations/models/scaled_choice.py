"""The model of models/choice.py as a search hands it to a solver: scaled, so that tolerances only relax it.

Every coefficient is measured from the least of its item. So none is negative, and a solver that drops the tiny ones
only relaxes the model, which keeps its bound valid.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from relnorm_formulations.arrays import Ints
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.formulation import limit_name
from relnorm_formulations.models.options import Goal, Options

ROW_SCALE = 1e3
"""Each limit is scaled to this, so that a solver's absolute tolerances are a tiny share of it."""
_OBJECTIVE_SCALE = 1e4
"""The largest coefficient of the objective is scaled to about this, for the same reason."""
_FAR_OVER = 2.0
"""An option that alone takes more than a limit leaves is entered at this multiple of that."""
LEAST_SCALE = 1e-200
"""Stands for a scale of 0, by which nothing can be divided."""


@dataclass(frozen=True)
class ScaledChoice:
    model: pyo.ConcreteModel
    picks: list[pyo.Var]
    """For each option, the number of items that take it."""
    options: Options
    copies: Ints
    """Each item of the table stands for so many identical ones."""

    @classmethod
    def of(cls, options: Options, copies: Ints) -> Self:
        most = options.spread(copies).tolist()
        model = pyo.ConcreteModel()
        model.take = pyo.Var(range(len(options)), domain=pyo.NonNegativeIntegers, bounds=lambda _, o: (0, most[o]))
        picks = list(model.take.values())
        model.one_option = pyo.ConstraintList()
        for span, count in zip(options.spans, copies.tolist(), strict=True):
            model.one_option.add(pyo.total(picks[span]) == count)
        return cls(model, picks, options, copies)

    def set_goal(self, goal: Goal, room: dict[str, float], ceiling: float) -> float:
        """Write the block `goal` anew, and return what one unit of its objective is worth.

        `room` is what each limit leaves above the items' least values. Coefficients of the objective are cut at
        `ceiling`, which is a relaxation too.
        """
        options = self.options
        self.model.del_component("goal")
        self.model.goal = block = pyo.Block()
        excess = np.minimum(options.excess(options[goal.minimise]), ceiling)
        unit = 2.0 ** round(math.log2(max(excess.max(), LEAST_SCALE) / _OBJECTIVE_SCALE))
        block.objective = pyo.Objective(expr=pyo.dot((excess / unit).tolist(), self.picks))
        for name in goal.limits:
            excess = options.excess(options[name])
            if room[name] > 0:
                share = np.minimum(excess / room[name], _FAR_OVER)
            else:
                share = np.where(excess > 0, _FAR_OVER, 0.0)
            if share.any():
                taken = pyo.dot((ROW_SCALE * share).tolist(), self.picks)
                block.add_component(limit_name(name), pyo.Constraint(expr=taken <= ROW_SCALE))
        return unit

    def add_cutoff(self, most: float) -> None:
        """Allow only solutions whose objective is at most so much."""
        self.model.goal.cutoff = pyo.Constraint(expr=self.model.goal.objective.expr <= most)

    def exclude(self, taken: Ints) -> None:
        """Cut off one solution: some option that it takes must be taken less often."""
        used = np.flatnonzero(taken).tolist()
        most = self.options.spread(self.copies).tolist()
        block = pyo.Block(concrete=True)
        self.model.goal.add_component(pyo.unique_component_name(self.model.goal, "exclusion"), block)
        block.is_fewer = pyo.Var(used, domain=pyo.Binary)
        block.some_is_fewer = pyo.Constraint(expr=sum(block.is_fewer.values()) >= 1)
        block.fewer = pyo.Constraint(
            used, rule=lambda b, o: self.picks[o] + (most[o] - int(taken[o]) + 1) * b.is_fewer[o] <= most[o]
        )

    def rounded_solution(self) -> Ints | None:
        """The solver's values as whole numbers, which are also put in the model. None if they are no whole design."""
        taken = np.array([round(pick.value or 0) for pick in self.picks])
        for pick, count in zip(self.picks, taken.tolist(), strict=True):
            pick.set_value(count, skip_validation=True)
        return taken if np.array_equal(np.add.reduceat(taken, self.options.start), self.copies) else None
