"""Chooses a store's mins and maxes, and judges them."""

from relnorm_formulations.errors import refuse
from relnorm_formulations.kit.options import goal_of
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.kit.store import Levels, Store
from relnorm_optimize.algorithms.whole_model import on_whole_model
from relnorm_optimize.certificate import certify, judge
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.kit.level_search import LevelSearch
from relnorm_optimize.jobs.kit.review import add_review, assess
from relnorm_optimize.outcome import Outcome


def solve(problem: KitProblem, control: Control) -> Outcome:
    """Solves the model of `relnorm_formulations.kit.store_model`."""
    if control.model is not None:
        raise refuse("model", "of a store takes no added constraints: use floors, caps, pins and limits")
    with control.preparing():
        store = Store(problem)
        search = LevelSearch(store, goal := goal_of(store), control)
    decision = on_whole_model(search.decide(), goal, control, problem)
    outcome = assess(store, levels := Levels(decision.whole("low"), decision.whole("high")), goal, control.brief)
    certify(outcome, goal, decision.proof, control, store.achieved)
    if not control.brief:
        add_review(outcome, store, levels, goal)
    return outcome


def evaluate(problem: KitProblem, brief: bool = False) -> Outcome:
    store = Store(problem)
    goal, (levels, _) = goal_of(store), store.stated("stock_min", "stock_max")
    outcome = assess(store, levels, goal, brief)
    if not brief:
        add_review(outcome, store, levels, goal)
    return judge(outcome, goal, bool(outcome.unmet) if problem.has_minimums or outcome.unmet else None)
