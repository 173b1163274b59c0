"""The cheapest measures that raise the readiness index to the target.

    minimise    Σ_m Σ_a cost(m, a) · take[m, a]                        goal.objective
    subject to  Σ_a take[m, a] = 1              for each measure m     one_amount
                Σ_m Σ_a −ln F(m, a) · take[m, a] ≤ −ln target          goal.target
                the same sum over one fleet ≤ −ln index_min            goal.risk_0_limit, … by the fleet's row from 0

    m            a fleet's crews, load, support or spares, or its upgrades
    a            the number added; for upgrades, a set of them that can be made together
    take[m, a]   1 if measure m is taken to the amount a, and otherwise 0
    F(m, a)      the factor of readiness that this gives; for upgrades, the product of the factors that are not counted

The index is the product of all the factors. With a budget, the risk is minimised and goal.budget limits the cost.
Each limit on risk is in per cent of itself.
"""

from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.choice import Choice, Label
from relnorm_formulations.models.formulation import finish
from relnorm_formulations.readiness.options import UPGRADES, Measure, goal_of, readiness_options
from relnorm_formulations.readiness.problem import ReadinessProblem


def build_model(problem: ReadinessProblem, is_extended: bool) -> pyo.ConcreteModel:
    options, measures = readiness_options(problem)
    names = [f"{problem.fleets[measure.fleet].name} / {measure.factor}" for measure in measures]
    amounts = zip(options.item.tolist(), options["amount"].astype(int).tolist(), strict=True)
    choice = Choice(options, names, [(_label(measures[item], amount),) for item, amount in amounts])

    model = pyo.ConcreteModel("Fleet readiness")
    model.take = choice.variable
    model.one_amount = choice.one_for_each_item()
    model.amount = choice.chosen("amount")
    choice.add_totals_and_goal(model, goal_of(problem))
    finish(model, problem, __doc__, choice=choice)
    return model


def _label(measure: Measure, amount: int) -> Label:
    if measure.factor != UPGRADES or amount == 0:
        return amount
    return " + ".join(upgrade.name for upgrade in measure.upgrade_sets[amount])
