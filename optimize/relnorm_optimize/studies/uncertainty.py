"""How likely a design is to meet its goal when the rates are estimates, and the design that meets it on average."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.errors import CaseError, refuse
from relnorm_formulations.messages import Message, Note
from relnorm_formulations.schema.goals import GoalProblem
from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.rates import drawn_rows
from relnorm_optimize import searches
from relnorm_optimize.control import Control
from relnorm_optimize.designs import decided
from relnorm_optimize.jobs.registry import job_of
from relnorm_optimize.outcome import Columns, Outcome, Status
from relnorm_optimize.studies.simulate import batch_sizes, share_interval
from relnorm_optimize.studies.tasks import Progress, run_all

BATCH = 200
"""The samples of one task. Each task has a seed of its own, so the result does not depend on the workers."""
SAMPLES_MAX = 10**7


class _Candidate(NamedTuple):
    name: str
    design: Problem
    """The problem with the design in its rows."""
    outcome: Outcome


def _achieved(outcome: Outcome) -> float:
    return math.nan if outcome.achieved is None else outcome.achieved


def _drawn(design: Problem, table: str, rng: np.random.Generator, size: int) -> Iterator[Outcome]:
    """A design judged so many times, each with a draw of what is uncertain in it."""
    job = job_of(design)
    if job.judged_draws:
        return job.judged_draws(design, rng, size)
    draws = drawn_rows(getattr(design, table), rng, size)
    return (job.evaluate(design.model_copy(update={table: rows}), brief=True) for rows in draws)


def _run_batch(designs: list[Problem], table: str, seed: int, number: int, size: int) -> list[list[tuple[float, bool]]]:
    """[sample, design]: what is achieved, and whether the goal is met. Every design meets the same draws."""
    draws = [_drawn(design, table, np.random.default_rng([seed, number]), size) for design in designs]
    return [[(_achieved(own), own.status != Status.NOT_MET) for own in sample] for sample in zip(*draws, strict=True)]


def assess(
    problem: Problem, samples: int, seed: int, control: Control, executor: Executor | None, progress: Progress | None
) -> Outcome:
    if (table := problem.uncertain_table()) is None:
        kinds = Message("an inspection, kit, redundancy or programme case")
        message = Message(
            "no rate is uncertain: in {kinds}, give error_factor, or observed_failures and observed_hours", kinds=kinds
        )
        raise refuse("", message)
    sizes = batch_sizes("samples", samples, seed, BATCH, SAMPLES_MAX)
    design, outcome = searches.chosen(problem, control)
    candidates = [_Candidate("chosen_design", design, outcome)]
    robust = None
    try:
        averaged = problem.replace(uncertainty="average")
        with control.giving_up_on_interrupt():
            robust = searches.solve(averaged, control.part())
        candidates.append(_Candidate("robust_design", decided(averaged, robust), robust))
    except CaseError as error:
        outcome.warn("no_robust_design", error=error.problems[0])

    designs = [candidate.design for candidate in candidates]
    tasks = [(designs, table, seed, number, size) for number, size in enumerate(sizes)]
    batch = run_all(_run_batch, tasks, executor, progress)
    achieved, met = np.concatenate(batch.results).T  # each is [design, sample]
    samples_done = met.shape[1]
    chance_met = met[0].mean()

    comparison = _comparison(candidates, achieved)
    on_average = comparison["on_average"][0]
    has_goal = _has_goal(design)
    outcome.summary = {"samples": samples_done, "seed": seed, "on_average": on_average}
    if has_goal:
        comparison["chance_met"] = met.mean(axis=1)
        low, high = share_interval(met[0].sum(), samples_done)
        outcome.summary |= {"chance_met": chance_met, "low": low, "high": high}
    outcome.tables = {name: columns for name, columns in outcome.tables.items() if name == outcome.risk_table}
    outcome.tables["designs"] = comparison
    if robust:
        outcome.tables["robust_design"] = robust.rows
        if robust.status != Status.INFEASIBLE:
            outcome.summary["robust_cost"] = robust.cost
    outcome.headline = Note("chance_met" if has_goal else "average_only", chance=chance_met, average=on_average)
    outcome.notes += batch.notes()
    return outcome


def _has_goal(design: Problem) -> bool:
    """Whether there is a requirement that a draw of the rates could miss. A budget is none."""
    if isinstance(design, GoalProblem) and any(design.given(goal) for goal in design.goals if goal != "budget"):
        return True
    return job_of(design).evaluate(design, brief=True).status in (Status.MET, Status.NOT_MET)


def _comparison(candidates: list[_Candidate], achieved: Floats) -> Columns:
    """A line for each design. `achieved` is [design, sample]."""

    def by_formula(uncertainty: str) -> list[float]:
        designs = (candidate.design.replace(uncertainty=uncertainty) for candidate in candidates)
        return [_achieved(job_of(design).evaluate(design, brief=True)) for design in designs]

    # With no robust design the case cannot be averaged by formula, so the samples stand in.
    on_average = by_formula("average") if len(candidates) > 1 else [achieved[0].mean()]
    percentile_5, percentile_95 = np.percentile(achieved, [5, 95], axis=1)
    return {
        "design": [candidate.name for candidate in candidates],
        "status": [candidate.outcome.status.value for candidate in candidates],
        "cost": [candidate.outcome.cost for candidate in candidates],
        "at_estimates": by_formula("nominal"),
        "on_average": on_average,
        "percentile_5": percentile_5,
        "percentile_95": percentile_95,
    }
