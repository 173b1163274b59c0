"""Allocates reliability, by least cost or by a rule, and judges an allocation."""

import functools
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, get_args

import numpy as np

from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.allocation.case import REPAIR_LIMITS, Method
from relnorm_formulations.allocation.options import AllocationSpace
from relnorm_formulations.allocation.problem import AllocationProblem
from relnorm_formulations.allocation.series import Series
from relnorm_formulations.arrays import column
from relnorm_formulations.errors import CaseError, InputError, refuse
from relnorm_formulations.messages import AS_IT_STANDS, Message, Note, Remedy
from relnorm_formulations.models.options import Goal
from relnorm_formulations.reliability.probability import probability_of, risk_limit
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_optimize.algorithms import frontier as curve
from relnorm_optimize.algorithms.decide import report_saving
from relnorm_optimize.algorithms.space import search_space
from relnorm_optimize.algorithms.whole_model import search_whole_space
from relnorm_optimize.certificate import certify, judge, relative_gap
from relnorm_optimize.control import Control, SolverError
from relnorm_optimize.jobs.allocation import convex, reissue
from relnorm_optimize.jobs.allocation.assessment import assess
from relnorm_optimize.jobs.allocation.by_rule import allocate_by_rule, design_by_rule
from relnorm_optimize.jobs.allocation.changes import add_changes
from relnorm_optimize.jobs.allocation.confirmation import add_confirmation
from relnorm_optimize.jobs.allocation.dual import Dual, total
from relnorm_optimize.jobs.allocation.firmness import add_firmness
from relnorm_optimize.jobs.allocation.indexes import add_indexes, warn_of_conflict, warn_of_leaps, with_repair_times
from relnorm_optimize.jobs.allocation.marginal import price_of_risk
from relnorm_optimize.jobs.allocation.requirements import add_specification
from relnorm_optimize.jobs.job import Job
from relnorm_optimize.outcome import Outcome, Status, names_where, table_of

if TYPE_CHECKING:
    from relnorm_formulations.models.algebra import ConcreteModel

_FAR_DEARER = 1.25
_CLOSE_FOR_A_BASELINE = 1e-10


def solve(problem: AllocationProblem, control: Control) -> Outcome:
    """Solves the model of `relnorm_formulations.allocation.model`, or applies a rule."""
    if control.whole_model:
        _refuse_a_rule(problem)
    with control.preparing(), control.hurrying():
        system = System(problem)
    if problem.method == "least_cost":
        design, outcome = _least_cost(system, control)
    else:
        design, outcome = allocate_by_rule(system, control)
    if control.brief:
        return outcome
    if outcome.status == Status.INFEASIBLE:
        warn_of_conflict(outcome, system, control)
        return outcome
    if control.has_time_to_advise(len(system.rows)):
        add_changes(outcome, system, design)
    warn_of_leaps(outcome, system, design)
    add_indexes(outcome, system, design, control)
    add_specification(outcome, system, design)
    if problem.method == "least_cost" and control.model is None:
        add_firmness(outcome, system, design, control)
        if system.approvals.is_open.any() and problem.budget is None and not control.stopped:
            _add_free_changes(outcome, problem, control)
    return outcome


def _add_free_changes(outcome: Outcome, problem: AllocationProblem, control: Control) -> None:
    """What a re-issue would cost if no requirement had been approved. Its own charges are left out of the warning."""
    unapproved = dict.fromkeys(("approved_reliability", "approved_mtbf", "approved_option", "change_cost"))
    rows = [row.with_own_values(unapproved) for row in problem.subsystems]
    with suppress(SolverError, CaseError):
        free = solve(problem.with_own_values({"subsystems": rows}), control.part())
        if free.status != Status.INFEASIBLE and free.cost and outcome.cost:
            outcome.summary["cost_with_free_changes"] = free.cost
            own = outcome.cost - outcome.summary.get("cost_of_changes", 0.0)
            if own > _FAR_DEARER * free.cost:
                remedy = Remedy("defaults.change_cost", table="subsystems")
                outcome.warn("few_changes_are_dear", cost=own, free=free.cost, remedy=remedy)


def evaluate(problem: AllocationProblem, brief: bool = False) -> Outcome:
    system = System(problem)
    reliability, taken = system.stated.copy(), {}
    for index, offers in system.offers.items():
        name = system.rows[index].option or (AS_IT_STANDS if system.rows[index].reliability is None else None)
        if offer := next((offer for offer in offers if offer.name == name), None):
            reliability[index], taken[index] = offer.reliability, offer
    required = column(system.rows, "required_repair_time") if problem.given(*REPAIR_LIMITS) else None
    design = Allocation(reliability, taken, repair=required)
    outcome = assess(system, design, brief)
    has_failed = bool(outcome.unmet) if _has_floors(system) else None
    outcome.warn("beyond_max", names=names_where(system.rows, np.isinf(system.figures(design)["cost"])))
    if problem.budget is not None and math.isnan(outcome.totals["cost"]):
        raise refuse("", "budget: cannot be judged, as some subsystems have no cost: give their cost curves")
    if not brief:
        add_specification(outcome, system, design)
        if problem.tests:
            is_confirmed = add_confirmation(outcome, system, design)
            has_failed = bool(has_failed) or not is_confirmed
    return judge(outcome, system.goal, has_failed)


def _has_floors(system: System) -> bool:
    return bool(
        system.floor.any() or system.named_risks or system.problem.given("analogue_probability", *REPAIR_LIMITS)
    )


def _refuse_a_rule(problem: AllocationProblem) -> None:
    if problem.method != "least_cost":
        raise refuse(
            "", 'method: "{method}" is a rule, and has no model to solve: use "least_cost"', method=problem.method
        )


def build_model(problem: AllocationProblem, is_extended: bool) -> "ConcreteModel":
    from relnorm_formulations.allocation import model
    from relnorm_optimize.algorithms.structured.search import tight_relaxation

    _refuse_a_rule(problem)
    system = System(problem)
    if system.is_convex:
        return model.curves_model(system, convex.reference_q(Series.of(system), system.goal))
    designs, _ = _space_of(system, Control())
    if designs.space.is_choice:
        return model.offers_model(designs)
    return model.structure_model(designs, tight_relaxation(designs.space, system.goal))


def frontier(problem: AllocationProblem, targets: list[float], control: Control) -> Iterator[curve.CurvePoint] | None:
    system = System(problem)
    plain = problem.method == "least_cost" and system.measure == "probability" and not problem.limits
    if not plain or _has_floors(system) or not system.is_convex:
        return None
    series = Series.of(system)
    dual = Dual(series)

    def point(target: float) -> curve.CurvePoint:
        found = dual.solve(Goal("cost", {"risk": risk_limit(target)}))
        cost, risk = (total(series, name, found.reliability) for name in ("cost", "risk"))
        if not found.proof.reachable:
            return curve.CurvePoint(None, None, Status.INFEASIBLE)
        is_proved = relative_gap(cost, found.proof.bound) <= control.gap
        return curve.CurvePoint(cost, probability_of(risk), Status.OPTIMAL if is_proved else Status.FEASIBLE)

    return map(point, targets)


def compare(problem: AllocationProblem, control: Control) -> Outcome:
    """Every method that the data allows, for the same target."""
    if problem.budget is not None:
        problem = problem.with_goal(target=solve(problem.replace(method="least_cost"), control.part(1 / 2)).achieved)
    if not problem.has_index:
        problem.require("solve")
    methods = [name for name in get_args(Method) if name != "arinc"]
    # The rules are quick, so they come first, and the search has the time that is left.
    found_by = {method: _by_method(problem, method, control) for method in sorted(methods, key="least_cost".__eq__)}
    solved = {method: found for method in methods if isinstance(found := found_by[method], Outcome)}
    costs = {name: own.cost for name, own in solved.items() if own.cost is not None and own.status != Status.INFEASIBLE}
    lines, reliabilities, least = [], {"name": problem.names}, min(costs.values(), default=None)
    for method, found in solved.items():
        line = {"name": method, "status": found.status, "cost": found.cost, found.measure: found.achieved}
        lines.append(line | {"extra_cost": None if least is None or found.cost is None else found.cost - least})
        reliabilities[method] = found.rows["reliability"]
    outcome = Outcome(table_of(lines), least, None, tables={"by_method": reliabilities})
    outcome.headline = Note("compared", count=len(lines))
    if costs:
        outcome.headline = Note("compared_costs", count=len(lines), name=min(costs, key=costs.__getitem__), cost=least)
    if lacking := [f"{method} ({found_by[method]})" for method in methods if isinstance(found_by[method], str)]:
        outcome.warn("methods_left_out", methods=lacking)
    if late := [method for method in methods if found_by[method] is None]:
        outcome.warn("methods_out_of_time", methods=late)
    return outcome


def _by_method(problem: AllocationProblem, method: str, control: Control) -> Outcome | str | None:
    """The outcome, or the field that stands in its way. None for a rule that a long list leaves no time for."""
    has_time = control.has_time_to_advise(len(problem.rows), math.inf)  # half of the time is kept for the search
    if not has_time and method not in ("least_cost", problem.method):
        return None
    variant = problem.with_own_values({"method": method})
    lack = next(variant.solve_errors(), None)
    if not lack and method in ("effort", "risk_share"):  # they start every item at its present rate, to be checked too
        lack = next(variant.cross_errors(), None)
    if lack:
        return lack.field
    try:
        return solve(variant, control.part())
    except CaseError as error:
        if error.errors[0].field == "solver":
            raise
        return error.errors[0].field


def _space_of(system: System, control: Control) -> tuple[AllocationSpace, reissue.Fewest | None]:
    """The designs; and the fewest changes that they can make, where those are to limit the system's goal."""
    if system.approvals.is_open.any():
        reissue.allow_for_last_digits(system)
    designs = AllocationSpace(system)
    return designs, reissue.limit_changes(designs, control) if system.approvals.counts_changes else None


def _check_floors(system: System) -> None:
    is_beyond = (system.floor > 0) & ~system.constant & np.isinf(system.curves.at(system.worst))
    for index in np.flatnonzero(is_beyond).tolist():
        if index not in system.offers:
            name = system.rows[index].name
            message = Message("is so high that no money buys it on the cost curve: lower it")
            position = system.problem.names.index(name)
            raise CaseError([InputError("analogue_reliability", message, "subsystems", position, name)])


def _least_cost(system: System, control: Control) -> tuple[Allocation, Outcome]:
    _check_floors(system)
    solution, fewest = None, None
    if system.is_convex and not control.whole_model:
        solution = convex.solve_series(Series.of(system), system.goal, [row.name for row in system.rows], control)
        design, proof = Allocation(np.where(system.constant, system.stated, solution.reliability), {}), solution.proof
    else:
        designs, fewest = _space_of(system, control)
        if control.whole_model:
            from relnorm_formulations.allocation.model import whole_model

            build = functools.partial(whole_model, designs)
            point, proof = search_whole_space(designs.space, system.goal, control, designs.blocked, build)
        elif fewest:
            point, proof = reissue.search_within(designs, fewest, control)
        else:
            point, proof = search_space(designs.space, system.goal, control, designs.blocked)
        design = designs.design(point)
        if system.problem.upgrades and proof.reachable and not (fewest or control.brief or control.whole_model):
            design = _best_at_its_price(system, designs, design, control)
    rates_alone, design = design, with_repair_times(system, design) if proof.reachable else design
    goal, outcome = system.goal, assess(system, design, control.brief)
    if outcome.unmet or set(goal.broken_by(outcome.totals)) & {"mass", "volume"}:
        proof.reachable = False  # a floor, or a mass that no decision changes
    certify(outcome, goal, proof, control, system.achieved)
    if fewest and proof.reachable:
        outcome.summary["changes_bound"] = fewest.bound
        if fewest.bound < outcome.summary["changes"]:
            outcome.status = Status.FEASIBLE
            outcome.notes.insert(0, Note("changes_unproved", count=outcome.summary["changes"], bound=fewest.bound))
    if proof.reachable and not control.brief:
        price = price_of_risk(system, rates_alone, solution.price if solution else None)
        if price is not None:
            outcome.summary["marginal_cost"] = price / max(probability_of(outcome.totals["risk"]), DIVISOR_MIN)
            outcome.summary["last_step_cost"] = price * outcome.totals["risk"] / 100
        if solution and solution.solver_objective is not None:
            outcome.summary["solver_objective"] = solution.solver_objective
        if "risk" in goal.limits and not fewest and not system.problem.upgrades:
            report_saving(outcome, _equal_split_cost(system))
    return design, outcome


def _best_at_its_price(system: System, designs: AllocationSpace, design: Allocation, control: Control) -> Allocation:
    """Twin trains have upgrades at one price, so the cheapest sets often tie. The safest of them is taken."""
    if system.goal.minimise != "cost" or designs.space.curves or control.model or control.stopped:
        return design
    totals = assess(system, design).totals
    within = Goal(
        "risk", {name: own for name, own in system.goal.limits.items() if name != "risk"} | {"cost": totals["cost"]}
    )
    other = designs.design(search_space(designs.space, within, control.part())[0])
    found = assess(system, other).totals
    return (
        other
        if found["cost"] <= totals["cost"] and found["risk"] < totals["risk"] and not system.goal.broken_by(found)
        else design
    )


def _equal_split_cost(system: System) -> float | None:
    outcome = assess(system, with_repair_times(system, design_by_rule(system, "equal", _CLOSE_FOR_A_BASELINE)))
    return None if outcome.unmet or system.goal.broken_by(outcome.totals) else outcome.cost


JOB = Job(solve, evaluate, build_model, frontier=frontier, compare=compare)
