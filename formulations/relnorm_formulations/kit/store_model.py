"""The cheapest mins and maxes of a store that reach the target.

    minimise    Σ_p Σ_(s,S) cost(p, s, S) · levels[p, s, S]                           goal.objective
    subject to  Σ_(s,S) levels[p, s, S] = 1                        for each part p    one_pair
                Σ_p Σ_(s,S) risk(p, s, S) · levels[p, s, S] ≤ 1 − target              goal.target
                the same over the parts of the class number c                         goal.risk_of_class_c_limit
                Σ_p Σ_(s,S) stock_value(p, s, S) · levels[p, s, S] ≤ limit            goal.stock_value_limit, and so on

    levels[p, s, S]   1 if part p is ordered up to S when its position falls to s, and otherwise 0
    cost(p, s, S)     its cost a year of holding and of ordering
    risk(p, s, S)     its unfilled demand, as a share of the demand for all the parts

The pairs of a part are those that keep its floor and its cap, and that no other pair beats in every total. With a
budget, the risk is minimised and the value of the stock is limited.
"""

import numpy as np

from relnorm_formulations.errors import check_size
from relnorm_formulations.kit.options import goal_of
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.kit.store import Figures, Levels, Shelves, Store, options_of
from relnorm_formulations.messages import Message
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.choice import Choice, labels
from relnorm_formulations.models.formulation import finish
from relnorm_formulations.models.options import Goal, Options

_WIDEST = 2
"""The highest max, in multiples of a min that fills every line with the economic order on top of it."""


def every_pair(store: Store, goal: Goal) -> tuple[Options, bool]:
    """And whether some part cannot keep its floor."""
    highest = np.minimum(_WIDEST * (store.demand.cutoff + store.economic_span), store.cap)
    check_size(float((highest / 1.0) @ highest) / 2, Message("give the parts a cover_max, or take fewer of them"))
    parts, levels, figures = store.fixed_choices()
    tables = [options_of(store, goal, parts, levels, figures)]
    for part in np.flatnonzero(~store.is_pinned).tolist():
        own, highs = np.array([part]), np.arange(highest[part] + 1)
        size = int(highest[part] + store.reach(own, store.least_span[own])[0] + 1)
        lows, figures = Shelves(store, own, store.least_span[own], size).under(0 * highs, highs)
        at = np.nonzero(store.is_searched(np.array(part), Levels(lows, highs[:, None])))
        levels, figures = Levels(lows[at], at[0]), Figures(*(each[at] for each in figures))
        tables.append(options_of(store, goal, np.full(len(at[0]), part), levels, figures))
    options, blocked = store.allowed_among(Options.joined(tables))
    return options.efficient_for(goal), bool(len(blocked))


def build_model(problem: KitProblem) -> pyo.ConcreteModel:
    goal = goal_of(store := Store(problem))
    options, is_blocked = every_pair(store, goal)
    choice = Choice(options, problem.names, labels(options["low"], options["high"]))

    model = pyo.ConcreteModel("Mins and maxes of a store")
    model.levels = choice.variable
    model.one_pair = choice.one_for_each_item()
    choice.add_totals_and_goal(model, goal, is_blocked)
    finish(model, problem, __doc__, choice=choice)
    return model
