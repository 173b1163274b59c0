"""The cheapest kit of spares that reaches the target.

    minimise    Σ_p Σ_x price(p, x) · x · buy[p, x]                    goal.objective
    subject to  Σ_x buy[p, x] = 1                  for each part p     one_quantity
                Σ_p Σ_x risk(p, x) · buy[p, x] ≤ allowed risk          goal.target
                the same over the parts of the class number c          goal.risk_of_class_c_limit
                Σ_p Σ_x mass(p) · x · buy[p, x] ≤ limit                goal.mass_limit, and so for volume

    buy[p, x]     1 if x spares of part p are bought, and otherwise 0
    price(p, x)   the price of one spare in an order of x, with its share of the part's change_cost
    risk(p, x)    −ln of the part's own probability with x spares, such as −ln Pr(demand ≤ x + stock).
                  Where the goal is a mean delay, backorders or a fill rate, it is the part's term of that sum.
    allowed risk  −ln target, less the risk that the repair operations miss the deadline

The quantities x of a part are those that can be ordered and that keep its own floor, up to where its risk is
negligible. With a budget, the risk is minimised and goal.budget limits the cost. goal.target is in per cent of the
allowed risk, and so is the limit of a class.
"""

from relnorm_formulations.kit import fleet_model, store_model
from relnorm_formulations.kit.analytic import stock_of
from relnorm_formulations.kit.carried import as_carried
from relnorm_formulations.kit.catalogue import Catalogue
from relnorm_formulations.kit.options import goal_of, whole_table
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.choice import Choice, labels
from relnorm_formulations.models.formulation import finish

_OPEN_END = "The largest quantity of some part stands for all larger ones, and is given no risk."


def build_model(problem: KitProblem, is_extended: bool) -> pyo.ConcreteModel:
    if problem.is_store:
        return store_model.build_model(problem)
    if problem.is_fleet:
        return fleet_model.build_model(problem)
    stock = stock_of(as_carried(problem))
    goal = goal_of(stock)
    options, is_blocked = whole_table(stock, Catalogue(stock.problem), goal, is_extended)
    choice = Choice(options, problem.names, labels(options["quantity"]))

    model = pyo.ConcreteModel("Kit of spares")
    model.buy = choice.variable
    model.one_quantity = choice.one_for_each_item()
    model.quantity = choice.chosen("quantity")
    choice.add_totals_and_goal(model, goal, is_blocked)
    finish(model, problem, __doc__, _OPEN_END if options["open_end"].any() else None, choice=choice)
    return model
