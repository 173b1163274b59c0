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
a decision too. Neither is linear, so the model of such a case is a relaxation.
"""

from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.choice import Choice
from relnorm_formulations.models.formulation import finish
from relnorm_formulations.models.options import Goal
from relnorm_formulations.models.outer import Relaxation, named_relaxation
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
    finish(model, designs.units.problem, __doc__).picks = choice.picks
    return model


def structure_model(designs: RedundancySpace, relaxation: Relaxation) -> pyo.ConcreteModel:
    """A network, or units on cost curves."""
    model, why = named_relaxation(_TITLE, relaxation, designs.names, designs.option_labels())
    finish(model, designs.units.problem, __doc__, why).takes_constraints = False
    return model
