"""Plans inspections, and judges a plan."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from relnorm_formulations.inspection.analytic import Planner, stated_plans
from relnorm_formulations.inspection.candidates import plan_grids
from relnorm_formulations.inspection.laws import Scenarios, drawn_scenarios
from relnorm_formulations.inspection.loops import can_keep_loops, limited_loops, merged
from relnorm_formulations.inspection.options import each_plan_once, goal_of, plan_tables, weighed_totals
from relnorm_formulations.inspection.plans import Plans
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.inspection.tables import LEGAL_LIMITS
from relnorm_formulations.messages import Message
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.models.ties import VARIANT
from relnorm_formulations.reliability.probability import risk_limit
from relnorm_optimize.algorithms.decide import Decision, compare_with_equal_split, decide
from relnorm_optimize.algorithms.frontier import CurvePoint, trace
from relnorm_optimize.algorithms.whole_model import on_whole_model
from relnorm_optimize.certificate import certify, judge
from relnorm_optimize.control import Control, SolverError
from relnorm_optimize.jobs.inspection.advice import add_advice
from relnorm_optimize.jobs.inspection.assessment import assess
from relnorm_optimize.jobs.inspection.few_plans import thinned_grids, thinned_in_loops
from relnorm_optimize.jobs.inspection.replanning import Attempt, misses_of, planned_again, tell_of_margins
from relnorm_optimize.jobs.job import Job
from relnorm_optimize.outcome import Outcome

_SECONDS_A_UNIT, _SECONDS_A_UNIT_IN_A_CALENDAR = 3e-4, 3e-3


def solve(problem: InspectionProblem, control: Control) -> Outcome:
    """Solves the model of `relnorm_formulations.inspection.model`. With no costs, ties go to fewer checks."""
    with control.preparing():
        goal, planner = goal_of(problem), Planner(problem)
        grids = plan_grids(planner)
    whole = control.if_in_time(lambda: plan_tables(planner, grids, goal, prune=control.model is None))
    tables, blocked = whole or plan_tables(planner, list(thinned_grids(planner, grids)), goal, prune=True)

    def search(tables: list[Options], goal: Goal, blocked: bool = False) -> Decision:
        return _with_fewest_checks(problem, _decide(problem, tables, goal, control, blocked), goal, control)

    def judged(decision: Decision) -> Outcome:
        return assess(planner, _plans_of(decision, len(problem.units)), control)

    if control.model is None:
        decision = search(tables, goal, blocked)
    else:
        decision = decide(each_plan_once(tables), goal, control, blocked or not can_keep_loops(problem, tables))
    proof = decision.proof if whole else decision.proof.among_some_options(control)
    decision = on_whole_model(replace(decision, proof=proof), goal, control, problem)
    proof, first = decision.proof, Attempt(decision, judged(decision))
    may_plan_again = proof.reachable and control.model is None and misses_of(problem, first.outcome)
    decision, outcome = (
        planned_again(problem, first, tables, goal, search, judged, control) if may_plan_again else first
    )
    plans = _plans_of(decision, len(problem.units))
    if proof.reachable and outcome.unmet:
        message = Message("the plan found breaks a row's or a loop's limit when computed again; try another solver")
        raise SolverError(message)
    certify(outcome, goal, proof, control)
    if may_plan_again:
        tell_of_margins(problem, outcome, first.outcome, control)
    if not control.brief:
        add_advice(outcome, planner, grids, plans)
        if problem.priced and _are_independent(problem) and outcome is first.outcome:
            compare_with_equal_split(outcome, decision.options, goal)
    return outcome


def _decide(
    problem: InspectionProblem, tables: list[Options], goal: Goal, control: Control, blocked: bool = False
) -> Decision:
    """The search takes each loop as one item. The decision has a plan for each row again."""
    if not (loops := limited_loops(problem)):
        return decide(tables, goal, control, blocked)
    weighed = weighed_totals(problem, goal)
    whole = control.if_in_time(lambda: [merged(table, loops, weighed) for table in tables])
    alternatives = whole or [merged(thinned_in_loops(table, loops), loops, weighed) for table in tables]
    usable = [each for each in alternatives if not each.is_blocked]
    decision = decide([each.options for each in usable or alternatives], goal, control, blocked or not usable)
    chosen = next(each for each in alternatives if each.options is decision.options)
    proof = decision.proof if whole else decision.proof.among_some_options(control)
    return Decision(chosen.plans, chosen.plans_of(decision.picks), proof)


def _with_fewest_checks(problem: InspectionProblem, decision: Decision, goal: Goal, control: Control) -> Decision:
    if goal.minimise != "inspections" or not decision.proof.reachable or control.stopped:
        return decision
    try:
        fewest = _decide(problem, [_with_same_periods(decision)], Goal("yearly_checks", goal.limits), control)
    except SolverError:
        if not control.stopped:
            raise
        return decision  # out of time, the plan stands with the checks that it has
    return replace(fewest, proof=decision.proof)


def _with_same_periods(decision: Decision) -> Options:
    options = decision.options
    fixed = ("period", VARIANT) if options.is_tied else ("period",)
    return options.take(np.all([options[name] == options.spread(decision[name]) for name in fixed], axis=0))


def _plans_of(decision: Decision, rows: int) -> Plans:
    """Those of the rows of units, which come before the outages."""
    spacing, by_age = (
        decision[name][:rows] if name in decision.options.columns else np.zeros(rows) for name in ("spacing", "by_age")
    )
    return Plans(np.arange(rows), decision["period"][:rows], decision.whole("checks")[:rows], spacing, by_age > 0)


def _are_independent(problem: InspectionProblem) -> bool:
    """Whether each row's plan can be chosen with no regard to another's."""
    return not (problem.common_period or problem.outages or limited_loops(problem))


def evaluate(problem: InspectionProblem, brief: bool = False, scenarios: Scenarios | None = None) -> Outcome:
    outcome = assess(Planner(problem, scenarios), stated_plans(problem), Control(brief=brief))
    has_requirements = problem.floored or problem.readings or problem.has_column(*LEGAL_LIMITS)
    return judge(outcome, Goal.of(problem), bool(outcome.unmet) if has_requirements else None)


def judged_draws(design: InspectionProblem, rng: np.random.Generator, size: int) -> Iterator[Outcome]:
    return (evaluate(design, brief=True, scenarios=drawn) for drawn in drawn_scenarios(design, rng, size))


def frontier(problem: InspectionProblem, targets: list[float], control: Control) -> Iterator[CurvePoint] | None:
    """The plans are computed once for all the targets."""
    goal, planner = Goal("cost", {"risk": 1.0, **problem.limits}), Planner(problem)

    def usable_tables() -> list[Options]:
        tables, blocked = plan_tables(planner, plan_grids(planner), goal, prune=True)
        if loops := limited_loops(problem):
            alternatives = [merged(table, loops, weighed_totals(problem, goal)) for table in tables]
            tables = [each.options for each in alternatives if not each.is_blocked]
        return [] if blocked else tables

    if not (tables := control.if_in_time(usable_tables)):
        return None
    return trace(tables, [risk_limit(target) for target in targets], problem.limits, control)


def _seconds_to_finish(problem: InspectionProblem) -> float:
    """A few plans must still be listed for each unit, and its jobs put into the calendar."""
    return len(problem.units) * (_SECONDS_A_UNIT_IN_A_CALENDAR if problem.start_date else _SECONDS_A_UNIT)


JOB = Job(solve, evaluate, frontier=frontier, judged_draws=judged_draws, seconds_to_finish=_seconds_to_finish)
