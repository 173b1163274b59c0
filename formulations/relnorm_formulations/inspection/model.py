"""The cheapest inspection plan that reaches the target availability.

    minimise    Σ_u Σ_T Σ_n cost(u, T, n) · plan[u, T, n]                       goal.objective
    subject to  Σ_T Σ_n plan[u, T, n] = 1               for each unit u         one_plan
                Σ_u Σ_T Σ_n −ln K(u, T, n) · plan[u, T, n] ≤ −ln target         goal.target
                Σ_u Σ_T Σ_n work(u, T, n) · plan[u, T, n] ≤ limit               goal.crew_hours_limit
                Σ_n plan[u, T, n] = use_period[T]       for each u and T        common_period, if it is asked for

    plan[u, T, n]   1 if unit u has the period T hours with n routine checks in it, and otherwise 0.
                    For a part that is replaced by age, T is that age, and T = 0 is running to failure.
    K(u, T, n)      the unit's availability under that plan; for a safety function, 1 − PFD
    cost(u, T, n)   the expected cost of a year
    work(u, T, n)   the crew hours of a year

A unit's plans are those in its range that keep its own floor. Where no unit has a cost, the inspections of a year are
minimised. With a budget, the risk is minimised and goal.budget limits the cost. goal.target is in per cent of
−ln target. An exported model leaves out each plan that another of the same unit equals or beats in every total.
"""

import numpy as np

from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.options import goal_of, plan_tables
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.choice import Choice, labels
from relnorm_formulations.models.formulation import finish
from relnorm_formulations.models.options import Options

_PERIOD = slice(1, 2)
"""Its place in the index of `plan`."""


def build_model(problem: InspectionProblem, is_extended: bool) -> pyo.ConcreteModel:
    goal = goal_of(problem)
    tables, is_blocked = plan_tables(Planner(problem), goal, prune=not is_extended)
    options = _each_plan_once(tables)
    choice = Choice(options, problem.names, labels(options["period"], options["checks"]))

    model = pyo.ConcreteModel("Inspection plan")
    model.plan = choice.variable
    model.one_plan = choice.one_for_each_item()
    model.period = choice.chosen("period")
    model.checks = choice.chosen("checks")
    in_step = dict.fromkeys(unit.name for unit in problem.units if unit.regime != "age_replacement")
    if problem.common_period and in_step:
        periods = sorted({period for name, period, _ in choice.index if name in in_step})
        model.use_period = pyo.Var(periods, domain=pyo.Binary)
        model.common_period = choice.same_for_all(list(in_step), model.use_period, _PERIOD)
    choice.add_totals_and_goal(model, goal, is_blocked)
    finish(model, problem, __doc__).picks = choice.picks
    return model


def _each_plan_once(tables: list[Options]) -> Options:
    """There is a table for each common period, and a part that is replaced by age is in all of them."""
    if len(tables) == 1:
        return tables[0]
    options = Options.joined(tables)
    plans = np.column_stack([options.item, options["period"], options["checks"]])
    return options.take(np.unique(plans, axis=0, return_index=True)[1])
