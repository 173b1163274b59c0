"""Sizes a kit, and judges one."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from relnorm_formulations.arrays import Ints
from relnorm_formulations.errors import refuse
from relnorm_formulations.kit.analytic import stock_of
from relnorm_formulations.kit.carried import as_carried
from relnorm_formulations.kit.catalogue import Catalogue
from relnorm_formulations.kit.options import DEEPEST, DEPTHS, goal_of, kit_options, whole_table
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.kit.stock import Stock
from relnorm_formulations.limits import keeps
from relnorm_formulations.messages import Note
from relnorm_formulations.models.options import Goal, Options
from relnorm_optimize.algorithms.choice import choose
from relnorm_optimize.algorithms.decide import Decision, NoDesignAtAll, compare_with_equal_split, decide, report_saving
from relnorm_optimize.algorithms.frontier import CurvePoint, trace
from relnorm_optimize.algorithms.whole_model import on_whole_model, stated_model
from relnorm_optimize.certificate import certify, judge
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.job import Job
from relnorm_optimize.jobs.kit import advice, store, totals
from relnorm_optimize.jobs.kit.assessment import assess
from relnorm_optimize.jobs.kit.fleet import job as fleet
from relnorm_optimize.jobs.kit.sparse_table import SparseTable, is_worth_it
from relnorm_optimize.outcome import Outcome, Status, names_where
from relnorm_optimize.present import set_beside_present

if TYPE_CHECKING:
    from relnorm_formulations.models.algebra import ConcreteModel


def solve(problem: KitProblem, control: Control) -> Outcome:
    """Solves the model of `relnorm_formulations.kit.model`."""
    if problem.is_store:
        return store.solve(problem, control)
    if problem.is_fleet:
        return fleet.solve(problem, control)
    problem = as_carried(problem)
    with control.preparing():
        stock, catalogue = stock_of(problem), Catalogue(problem)
        goal, decision, sparse = goal_of(stock), None, None
        has_goal = bool(problem.stated_goals() or problem.class_targets)
        is_sparse = control.model is None and has_goal and is_worth_it(stock, catalogue)
    if is_sparse:
        sparse = SparseTable(stock, catalogue, goal)
        decision = sparse.decide(control)
    if decision is None:
        decision, sparse = _decide_on_whole_tables(stock, catalogue, goal, control), None
    decision = on_whole_model(decision, goal, control, problem)
    quantity, advises = decision.whole("quantity"), control.has_time_to_advise(len(stock.parts))
    outcome = assess(stock, catalogue, quantity, goal, control.brief, as_given=False, advises=advises)
    certify(outcome, goal, decision.proof, control, stock.achieved)
    if control.brief:
        return outcome
    if not advises:
        outcome.warn("no_time_to_advise")
    elif problem.has_column("stock"):
        present = assess(stock, catalogue, np.zeros_like(quantity), goal, brief=True, as_given=False)
        totals.add_classes(present, stock, stock.classes, 0 * quantity, stock.loss(stock.everything, 0 * quantity))
        set_beside_present(problem, outcome, present, ["stock_level"], {"quantity": quantity})
    if "risk" in goal.limits and advises:
        options = sparse.with_equal_split() if sparse else decision.options.take(decision.options["open_end"] == 0)
        compare_with_equal_split(outcome, options, goal)
    elif "risk" in goal.limits and outcome.status != Status.INFEASIBLE:
        report_saving(outcome, None)  # its keys are released, so they stay, as nulls
    if outcome.status != Status.INFEASIBLE:
        advice.warn_of_hopeless_budget(outcome, stock)
    elif problem.budget is not None and problem.class_targets and control.model is None:
        _say_what_minimums_cost(problem, outcome, control)
    return outcome


def _decide_on_whole_tables(stock: Stock, catalogue: Catalogue, goal: Goal, control: Control) -> Decision:
    """On longer and longer tables, until no open end is in the answer."""
    is_too_late = goal.limits.get("risk", 0.0) < 0
    for depth in (DEEPEST,) if control.model is not None or is_too_late else DEPTHS:
        if control.model is None:
            options, blocked = kit_options(stock, catalogue, goal, depth)
            decision = decide(options, goal, control, blocked)
        else:
            options, blocked = whole_table(stock, catalogue, goal, is_extended=True)
            decision = _decide_on_own_model(stock.problem, options, goal, control, blocked)
        if not decision["open_end"].any():
            return decision
        if decision.proof.reachable and _holds_with_true_risks(stock, decision.whole("quantity"), goal):
            return decision
    # Within a budget, a kit that stops short of an open end is still proved to its gap, unless more is free.
    endless = (decision["open_end"] > 0) & ((goal.minimise == "cost") | (catalogue.price == 0))
    if decision.proof.reachable and endless.any():
        name = stock.parts[int(np.argmax(endless))].name
        raise refuse("", 'parts "{name}": needs more spares than a search can list: give it a quantity_max', name=name)
    return decision


def _holds_with_true_risks(stock: Stock, quantity: Ints, goal: Goal) -> bool:
    """An open end was given no risk. A kit that takes one is still the best if its true risk changes no verdict."""
    loss = stock.loss(stock.everything, quantity)
    risks = {"risk": loss} | stock.classes.columns(stock.everything, quantity, loss)
    limits = {"risk": 0.0 if goal.minimise == "risk" else math.inf} | dict(goal.limits)
    return all(keeps(math.fsum(values.tolist()), limits[name]) for name, values in risks.items())


def _say_what_minimums_cost(problem: KitProblem, outcome: Outcome, control: Control) -> None:
    cheapest = solve(problem.with_goal(), control.part())
    if cheapest.status == Status.OPTIMAL:
        outcome.notes.insert(0, Note("minimums_cost", cost=cheapest.cost))


def _decide_on_own_model(
    problem: KitProblem, options: Options, goal: Goal, control: Control, blocked: bool
) -> Decision:
    """A table has an end, and a user's constraint may ask for more. The verdict stands only if more cannot help."""
    from relnorm_optimize.algorithms.own_constraints import helped_by_more

    ends = options.start + options.sizes - 1
    is_helped = helped_by_more(control.model, ends)
    catalogue, largest = Catalogue(problem), options["quantity"][ends].astype(np.int64)
    cut_short = np.flatnonzero(is_helped & (catalogue.step_at(largest) < catalogue.last))

    def refuse_unless_beaten(value: float) -> None:
        """Even without the added constraints, no kit that reaches the end of such a table may be under this value."""
        for part in cut_short.tolist():
            at_end = options.take((options.item != part) | (np.arange(len(options)) == ends[part]))
            if choose(at_end, goal, Control(gap=control.gap)).value < value * (1 - control.gap):
                raise refuse(
                    "",
                    'parts "{name}": the added constraints may call for more than the {number} spares that the model '
                    "offers: give it a quantity_max, and build the model again",
                    name=problem.names[part],
                    number=largest[part],
                )

    try:
        decision = decide(options, goal, control, blocked)
    except NoDesignAtAll:
        refuse_unless_beaten(math.inf)
        raise
    if not blocked:
        refuse_unless_beaten(decision[goal.minimise].sum() if decision.proof.reachable else math.inf)
    return decision


def evaluate(problem: KitProblem, brief: bool = False) -> Outcome:
    if problem.is_store:
        return store.evaluate(problem, brief)
    if problem.is_fleet:
        return fleet.evaluate(problem, brief)
    problem = as_carried(problem)
    stock, catalogue = stock_of(problem), Catalogue(problem)
    goal, quantity = goal_of(stock), problem.counts("quantity")
    outcome = assess(stock, catalogue, quantity, goal, brief, as_given=True)
    step = catalogue.step_at(quantity)
    is_odd = (catalogue.quantity(stock.everything, step) != quantity) | (step > catalogue.last)
    outcome.warn("not_orderable", names=names_where(problem.parts, is_odd))
    return judge(outcome, goal, bool(outcome.unmet) if problem.has_minimums or outcome.unmet else None)


def frontier(problem: KitProblem, goals: list[float], control: Control) -> Iterator[CurvePoint] | None:
    """The curve from one table that serves every goal, where there is such a table."""
    if problem.is_store:
        return None
    if problem.is_fleet:
        return fleet.frontier(problem, goals, control)
    stock = stock_of(problem := as_carried(problem))
    if problem.class_targets or is_worth_it(stock, Catalogue(problem)):
        return None
    allowed = [stock.allowed(goal) or 0.0 for goal in goals]
    tightest = Goal("cost", {"risk": min(allowed), **problem.limits})
    options, blocked = kit_options(stock, Catalogue(problem), tightest, DEEPEST, max(allowed))
    if blocked or options["open_end"].any():
        return None
    return trace(options, allowed, problem.limits, control, stock.achieved)


def build_model(problem: KitProblem, is_extended: bool) -> "ConcreteModel":
    return fleet.build_model(problem) if problem.is_fleet else stated_model(problem, is_extended)


JOB = Job(solve, evaluate, build_model, frontier=frontier)
