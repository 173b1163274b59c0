"""Solves or judges a problem of any kind."""

from dataclasses import replace

from relnorm_formulations.errors import CaseError
from relnorm_formulations.messages import Note
from relnorm_formulations.schema.problem import Problem
from relnorm_optimize.control import Control
from relnorm_optimize.designs import AnyProblem, decided
from relnorm_optimize.goals import add_goals
from relnorm_optimize.jobs.registry import job_of
from relnorm_optimize.outcome import Outcome, Status


def solve(problem: Problem, control: Control) -> Outcome:
    problem.require("solve")
    if control.model is not None:
        _check_model(problem, control.model)
    job = job_of(problem)
    with control.catching_interrupt(), control.keeping_back(job.seconds_to_finish(problem)):
        outcome = job.solve(problem, control)
    outcome.seconds_left = control.remaining
    is_constrained = control.model is not None and outcome.status == Status.INFEASIBLE and not control.stopped
    if is_constrained and job.solve(problem, replace(control.part(), parent=None)).status != Status.INFEASIBLE:
        from relnorm_optimize.algorithms.own_constraints import names_added

        outcome.notes = [note for note in outcome.notes if note.code not in ("held_down", "held_by_limits")]
        outcome.notes.insert(0, Note("held_by_own_constraints", names=names_added(control.model)))
    if not control.brief:
        add_goals(problem, outcome)
    return outcome


def _check_model(problem: Problem, model: object) -> None:
    from relnorm_formulations.models.formulation import formulation_of

    formulation = formulation_of(model)
    if formulation is None or not formulation.is_for(problem):
        raise CaseError("model: was not built for this problem: make it with relnorm.build_model(problem)")
    if not formulation.takes_constraints:
        why = "is a relaxation of a system with groups, a network or mixed curves, and takes no added constraints"
        raise CaseError(f"model: {why}: solve the problem without it")


def evaluate(problem: Problem) -> Outcome:
    problem.require("evaluate")
    outcome = job_of(problem).evaluate(problem)
    add_goals(problem, outcome)
    return outcome


def chosen(problem: AnyProblem, control: Control) -> tuple[AnyProblem, Outcome]:
    """The design that a study is about: the one in the rows if it is whole, and otherwise the best."""
    stated = any(row.given(*problem.decisions) for row in problem.rows)
    if not any(problem.evaluate_errors()) and (stated or any(problem.solve_errors())):
        outcome = evaluate(problem)
    else:
        with control.giving_up_on_interrupt():
            outcome = solve(problem, control)
    return decided(problem, outcome), outcome
