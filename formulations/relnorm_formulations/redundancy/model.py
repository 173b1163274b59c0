"""The cheapest redundancy that reaches the target.

    minimise    Σ_s Σ_m cost(s, m) · take[s, m]                        goal.objective
    subject to  Σ_m take[s, m] = 1            for each subsystem s     one_option
                Σ_s Σ_m −ln R(s, m) · take[s, m] ≤ −ln target          goal.target
                Σ_s Σ_m mass(s, m) · take[s, m] ≤ limit                goal.mass_limit, and so for volume

    m            a mix: so many units of each type, such as "2 x Pump A + 1 x Pump B"
    take[s, m]   1 if subsystem s has that mix, and otherwise 0
    R(s, m)      the probability that at least k of those units work; for k = 1, 1 − Π (1 − r)^n over the types

With a budget, the risk is minimised and goal.budget limits the cost. An exported model leaves out each mix that
another of the same subsystem equals or beats in every total.

On a network the target is on the system's own function of the R(s, m), and with a cost curve a unit's reliability r is
a decision too. Neither is linear: `whole_model` states such a case exactly, and a linear model is a relaxation.
"""

import math
from typing import Any

import numpy as np

from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.analytic_model import analytic_model, curve_cost
from relnorm_formulations.models.choice import Choice
from relnorm_formulations.models.formulation import finish
from relnorm_formulations.models.options import Goal
from relnorm_formulations.models.outer import Relaxation, named_relaxation
from relnorm_formulations.redundancy.analytic import multiples
from relnorm_formulations.redundancy.options import RedundancySpace

_TITLE = "Redundancy"


def series_model(designs: RedundancySpace, goal: Goal) -> pyo.ConcreteModel:
    """Subsystems in series, with units of given reliability. goal.target is in per cent of −ln target."""
    choice = Choice(designs.space.options, designs.names, [(mix,) for mix in designs.option_labels()])

    model = pyo.ConcreteModel(_TITLE)
    model.take = choice.variable
    model.one_option = choice.one_for_each_item()
    model.units = choice.chosen("units")
    choice.add_totals_and_goal(model, goal)
    finish(model, designs.units.problem, __doc__, choice=choice)
    return model


def whole_model(designs: RedundancySpace, goal: Goal, cost_max: float) -> pyo.ConcreteModel:
    units, space = designs.units, designs.space
    if space.is_choice:
        return series_model(designs, goal)

    def along(option: int, q: Any) -> dict[str, Any]:
        """`group_failure` and the cost of n units of one type, as expressions."""
        own, n = list(units.arrangements.values())[space.options.item[option]], int(designs.mixes[option].sum())
        if own.standby == "cold":
            switched = -own.k * own.switch_probability * pyo.log(1 - q)
            failure = 1 - (1 - q) ** own.k * sum(switched**j / math.factorial(j) for j in range(n - own.k + 1))
        else:
            failure = sum(math.comb(n, j) * (1 - q) ** j * q ** (n - j) for j in range(own.k))
        times = float(multiples(units.problem.scaling, np.array(n))["cost"])
        return {"cost": times * curve_cost(units.curves[space.curves[option].row], q), "failure": failure}

    choice = Choice(space.options, designs.names, [(mix,) for mix in designs.option_labels()])
    model = analytic_model(_TITLE, space, choice, goal, along, cost_max)
    finish(model, units.problem, __doc__, choice=choice)
    return model


def structure_model(designs: RedundancySpace, relaxation: Relaxation) -> pyo.ConcreteModel:
    """A network, or units on cost curves."""
    model, why = named_relaxation(_TITLE, relaxation, designs.names, designs.option_labels())
    finish(model, designs.units.problem, __doc__, why).takes_constraints = False
    return model
