"""The design, the inspection plan and the spares of least life-cycle cost that reach the target together.

    minimise    Σ_s Σ_c cost(s, c) · take[s, c]                        goal.objective
    subject to  Σ_c take[s, c] = 1            for each subsystem s     one_combination
                Σ_s Σ_c −ln P(s, c) · take[s, c] ≤ −ln target          goal.target

    c            a combination (o, T, n, x): design option o, period T hours, n routine checks, and x spares
    take[s, c]   1 if subsystem s takes that combination, and otherwise 0
    P(s, c)      K · [R + (1 − R) · Pr(a spare is at hand) · V]: the subsystem is fit when called (K), and then either
                 does not fail (R) or is repaired within the allowed delay (V)
    cost(s, c)   systems · (price + years of service · yearly upkeep) + x · price of a spare

With a budget, the risk is minimised and goal.budget limits the cost. goal.target is in per cent of −ln target. An
exported model leaves out each combination that another of the same subsystem equals or beats in both cost and risk.
"""

from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.choice import Choice, labels
from relnorm_formulations.models.formulation import finish
from relnorm_formulations.models.options import Goal
from relnorm_formulations.programme.analytic import Programme
from relnorm_formulations.programme.options import programme_options, subsystem_grids
from relnorm_formulations.programme.problem import ProgrammeProblem


def build_model(problem: ProgrammeProblem, is_extended: bool) -> pyo.ConcreteModel:
    programme = Programme(problem)
    options = programme_options(programme, subsystem_grids(programme), prune=not is_extended)
    if not is_extended:
        options = options.efficient(["cost", "risk"])
    figures = labels(options["offer"], options["period"], options["checks"], options["quantity"])
    combinations = [(problem.options[int(offer)].name, *rest) for offer, *rest in figures]
    choice = Choice(options, problem.names, combinations)

    model = pyo.ConcreteModel("Joint programme")
    model.take = choice.variable
    model.one_combination = choice.one_for_each_item()
    model.offer = choice.chosen("offer")
    model.period = choice.chosen("period")
    model.checks = choice.chosen("checks")
    model.quantity = choice.chosen("quantity")
    choice.add_totals_and_goal(model, Goal.of(problem))
    finish(model, problem, __doc__, choice=choice)
    return model
