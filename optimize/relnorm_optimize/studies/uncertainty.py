"""How likely a design is to meet its goal when the rates are estimates, and the design that meets it on average."""

import math
from concurrent.futures import Executor
from typing import Any

import numpy as np

from relnorm_formulations.errors import CaseError
from relnorm_formulations.notes import Note
from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.rates import rate_factors
from relnorm_optimize import searches
from relnorm_optimize.control import Control
from relnorm_optimize.designs import decided
from relnorm_optimize.jobs.registry import job_of
from relnorm_optimize.outcome import Outcome, Status
from relnorm_optimize.studies.simulate import batch_sizes, share_interval
from relnorm_optimize.studies.tasks import Progress, run_all

BATCH = 200
SAMPLES_MAX = 10**7


def _batch(designs: list[Problem], table: str, seed: int, number: int, size: int) -> list[list[tuple[float, bool]]]:
    """For each draw of the rates, what each design achieves and whether that meets its goal."""
    estimates = getattr(designs[0], table)
    draws = rate_factors(estimates, np.random.default_rng([seed, number]).standard_normal((size, len(estimates))))

    def judged(design: Problem, factors: list[float]) -> tuple[float, bool]:
        rows = [
            row.scaled(factor) if row.uncertain else row
            for row, factor in zip(getattr(design, table), factors, strict=True)
        ]
        outcome = job_of(design).evaluate(design.model_copy(update={table: rows}), brief=True)
        return math.nan if outcome.achieved is None else outcome.achieved, outcome.status != Status.NOT_MET

    return [[judged(design, factors) for design in designs] for factors in draws.tolist()]


def assess(
    problem: Any, samples: int, seed: int, control: Control, executor: Executor | None, progress: Progress | None
) -> Outcome:
    if (table := problem.uncertain_table()) is None:
        kinds = "an inspection, kit, redundancy or programme case"
        raise CaseError(f"no rate is uncertain: in {kinds}, give error_factor, or observed_failures and observed_hours")
    sizes = batch_sizes("samples", samples, seed, BATCH, SAMPLES_MAX)
    design, outcome = searches.chosen(problem, control)
    designs, found = {"chosen_design": design}, {"chosen_design": outcome}
    has_goal = any(design.given(goal) for goal in design.goals if goal != "budget") or outcome.status in (
        Status.MET,
        Status.NOT_MET,
    )
    try:
        averaged = problem.replace(uncertainty="average")
        found["robust_design"] = searches.solve(averaged, control.fresh())
        designs["robust_design"] = decided(averaged, found["robust_design"])
    except CaseError as error:
        outcome.notes.append(Note("no_robust_design", error=error.problems[0]))
    batch = run_all(
        _batch, [(list(designs.values()), table, seed, *task) for task in enumerate(sizes)], executor, progress
    )
    batch.require_some()
    achieved, met = np.concatenate(batch.results).T
    lines: dict[str, Any] = {
        "design": list(found),
        "status": [each.status for each in found.values()],
        "cost": [each.cost for each in found.values()],
    }
    lines |= {"at_estimates": [_achieved(each, "nominal") for each in designs.values()]}
    lines |= {
        "on_average": [
            _achieved(each, "average") if len(designs) > 1 else achieved[0].mean() for each in designs.values()
        ]
    }
    lines |= dict(zip(("percentile_5", "percentile_95"), np.percentile(achieved, [5, 95], axis=1), strict=True))
    outcome.summary = {"samples": met.shape[1], "seed": seed, "on_average": lines["on_average"][0]}
    if has_goal:
        lines["chance_met"] = met.mean(axis=1)
        low, high = share_interval(met[0].sum(), met.shape[1])
        outcome.summary |= {"chance_met": met[0].mean(), "low": low, "high": high}
    if (robust := found.get("robust_design")) and robust.status != Status.INFEASIBLE:
        outcome.summary["robust_cost"] = robust.cost
    outcome.tables = {name: table for name, table in outcome.tables.items() if name == outcome.risk_table} | {
        "designs": lines
    }
    outcome.tables |= {"robust_design": robust.rows} if robust else {}
    outcome.headline = Note(
        "chance_met" if has_goal else "average_only", chance=met[0].mean(), average=lines["on_average"][0]
    )
    outcome.notes += batch.notes()
    return outcome


def _achieved(design: Problem, uncertainty: str) -> float:
    achieved = job_of(design).evaluate(design.replace(uncertainty=uncertainty), brief=True).achieved
    return math.nan if achieved is None else achieved
