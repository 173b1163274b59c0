"""The cheapest inspection plan that reaches the target availability.

    minimise    Σ_u Σ_T Σ_n cost(u, T, n) · plan[u, T, n]                       goal.objective
    subject to  Σ_T Σ_n plan[u, T, n] = 1               for each row u          one_plan
                Σ_u Σ_T Σ_n −ln K(u, T, n) · plan[u, T, n] ≤ −ln target         goal.target
                Σ_u Σ_T Σ_n work(u, T, n) · plan[u, T, n] ≤ limit               goal.crew_hours_limit
                Σ_n plan[u, T, n] = use_period[T]       for each u and T        common_period, if it is asked for
                plan[o, B, 0] ≤ Σ_(T a multiple of B) Σ_n plan[u, T, n]         in_outage, for u in the outage o
                Σ_(u in the loop) Σ_T Σ_n (1 − K(u, T, n)) · plan[u, T, n] ≤ its limit          loop_limit

    plan[u, T, n]   1 if the row u has the period T hours with n routine checks in it, and otherwise 0.
                    For a part that is replaced by age, T is that age, and T = 0 is running to failure.
                    An outage is a row too: T is its base period, and its cost is that of a year's set-ups.
                    With check_intervals a fourth index is the hours between checks, or 0 if they are not fixed.
                    With monitored parts the last index is 1 for replacement at the age T, and 0 for readings every T.
    K(u, T, n)      the row's availability under that plan; for a safety function, 1 − PFD
    cost(u, T, n)   the expected cost of a year
    work(u, T, n)   the crew hours of a year

A row's plans are those in its range that keep its own floor and its limits on the time between jobs. Where no unit
has a cost, the inspections of a year are minimised. With a budget, the risk is minimised and goal.budget limits the
cost. goal.target and loop_limit are in per cent of their limits. An exported model leaves out each plan that another of
its row equals or beats in every total.
"""

import numpy as np

from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.candidates import plan_grids
from relnorm_formulations.inspection.loops import Loop, can_keep_loops, limited_loops
from relnorm_formulations.inspection.options import DESIGN, each_plan_once, goal_of, plan_tables
from relnorm_formulations.inspection.outages import NO_OUTAGE, is_multiple, outage_of_rows
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.choice import Choice, label, labels
from relnorm_formulations.models.formulation import PER_CENT, finish

_PERIOD = slice(1, 2)
"""Its place in the index of `plan`."""


def build_model(problem: InspectionProblem, is_extended: bool) -> pyo.ConcreteModel:
    goal, planner = goal_of(problem), Planner(problem)
    tables, is_blocked = plan_tables(planner, plan_grids(planner), goal, prune=not is_extended)
    is_blocked = is_blocked or not can_keep_loops(problem, tables)
    options = each_plan_once(tables)
    names = [*problem.names, *(outage.name for outage in problem.outages)]
    choice = Choice(options, names, labels(*(options[name] for name in DESIGN if name in options.columns)))

    model = pyo.ConcreteModel("Inspection plan")
    model.plan = choice.variable
    model.one_plan = choice.one_for_each_item()
    model.period = choice.chosen("period")
    model.checks = choice.chosen("checks")
    in_step = dict.fromkeys(unit.name for unit in problem.periodic_units)
    if problem.common_period and in_step:
        periods = sorted({period for name, period, *_ in choice.index if name in in_step})
        model.use_period = pyo.Var(periods, domain=pyo.Binary)
        model.common_period = choice.same_for_all(list(in_step), model.use_period, _PERIOD)
    if problem.outages:
        model.in_outage = _in_outage(problem, choice)
    choice.add_totals_and_goal(model, goal, is_blocked)
    finish(model, problem, __doc__, choice=choice)
    if not is_blocked and (loops := limited_loops(problem)):
        # It comes after the record of what was built, so that a search checks it exactly, as it does a user's own.
        model.loop_limit = _loop_limit(loops, choice)
    return model


def _in_outage(problem: InspectionProblem, choice: Choice) -> pyo.Constraint:
    """If an outage has the base period B, each of its units has a multiple of B."""
    options, picks, rows = choice.options, choice.picks, {}
    for unit, outage in enumerate(outage_of_rows(problem).tolist()):
        if outage != NO_OUTAGE:
            plans, bases = options.spans[unit], options.spans[len(problem.units) + outage]
            for base, is_base in zip(options["period"][bases].tolist(), picks[bases], strict=True):
                fits = is_multiple(options["period"][plans], base).astype(float)
                rows[choice.names[unit], label(base)] = is_base <= pyo.dot(fits.tolist(), picks[plans])
    return pyo.Constraint(list(rows), rule=lambda _, *index: rows[index])


def _loop_limit(loops: list[Loop], choice: Choice) -> pyo.Constraint:
    """The PFDs of a loop's rows add up to no more than its limit."""
    picks, rows = choice.picks, {}
    for loop in loops:
        own = np.flatnonzero(np.isin(choice.options.item, loop.members))
        shares = PER_CENT * choice.options["down"][own] / (loop.limit or 1.0)
        rows[loop.name] = pyo.dot(shares.tolist(), [picks[at] for at in own]) <= PER_CENT
    return pyo.Constraint(list(rows), rule=lambda _, name: rows[name])
