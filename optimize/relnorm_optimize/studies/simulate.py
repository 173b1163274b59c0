"""Checks a design's analytic figure against a simulation of the process."""

import math
from concurrent.futures import Executor
from importlib import import_module
from statistics import NormalDist
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from relnorm_formulations.errors import refuse
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.messages import Note
from relnorm_formulations.reliability.verification import failure_upper_bound
from relnorm_formulations.schema.problem import Problem
from relnorm_optimize import searches
from relnorm_optimize.control import Control
from relnorm_optimize.outcome import Outcome
from relnorm_optimize.simulation import fleet
from relnorm_optimize.studies import store_replays
from relnorm_optimize.studies.tasks import Progress, run_all

CONFIDENCE = 0.99
BATCH = 10_000
"""The runs of one task. Each task has a seed of its own, so the result does not depend on the workers."""
RUNS_MAX = 10**10
EVENTS_NEEDED = 30
"""With fewer failures than this expected and seen, the interval is too wide to tell anything."""
_TASKS_MAX = 100_000
"""Beyond this the tasks grow larger instead of more numerous."""
_COSTS = ("cost", "stock_value", "orders")
_RAREST = 1e-18
"""Keeps the number of runs advised finite."""


class _Sums(NamedTuple):
    runs: int
    total: float
    squares: float


def _simulator_of(problem: Problem) -> ModuleType:
    return import_module(f"relnorm_optimize.simulation.{problem.kind}")


def _run_batch(problem: Problem, seed: int, number: int, runs: int) -> _Sums:
    rng = np.random.default_rng([seed, number])
    values = _simulator_of(problem).sample(problem, rng, runs).astype(float)
    return _Sums(runs, float(values.sum()), float(values @ values))


def batch_sizes(what: str, count: int, seed: int, size: int, most: int) -> list[int]:
    """`count` runs or samples as tasks of `size`. It checks the count, which the user calls `what`, and the seed."""
    if not 1 <= count <= most:
        values: dict[str, Any] = {"what": what, "count": count, "most": most}
        raise refuse("", "{what}: {count:,} is out of range: give from 1 to {most:,}", code="out_of_range", **values)
    if seed < 0:
        raise refuse("", "seed: {seed} is negative: give 0 or more", seed=seed)
    size = max(size, math.ceil(count / _TASKS_MAX))
    return [min(size, count - start) for start in range(0, count, size)]


def share_interval(hits: float, runs: int) -> tuple[float, float]:
    """Two-sided Clopper–Pearson."""
    side = (1 + CONFIDENCE) / 2
    return 1 - failure_upper_bound(runs, runs - hits, side), failure_upper_bound(runs, hits, side)


def _mean_interval(sums: _Sums) -> tuple[float, float]:
    """mean ± z·√(variance / runs), for a count that cannot be negative."""
    mean = sums.total / sums.runs
    variance = max(sums.squares / sums.runs - mean**2, 0.0)
    half_width = NormalDist().inv_cdf((1 + CONFIDENCE) / 2) * math.sqrt(variance / sums.runs)
    return max(mean - half_width, 0.0), mean + half_width


def simulate(
    problem: Problem, runs: int, seed: int, control: Control, executor: Executor | None, progress: Progress | None
) -> Outcome:
    sizes = batch_sizes("runs", runs, seed, BATCH, RUNS_MAX)
    design, outcome = searches.chosen(problem, control)
    if isinstance(design, KitProblem) and design.is_store:
        return _simulate_store(design, outcome, runs, seed, executor, progress)
    if isinstance(design, KitProblem) and design.sites and (design.is_fleet or design.has_wide_demand):
        return _simulate_fleet(design, outcome, runs, seed, executor, progress)
    expected = getattr(_simulator_of(problem), "expected", None)
    measure, analytic = expected(outcome) if expected else (outcome.measure, outcome.achieved or 0.0)
    tasks = [(design, seed, number, size) for number, size in enumerate(sizes)]
    batch = run_all(_run_batch, tasks, executor, progress)
    sums = _Sums(*(sum(column) for column in zip(*batch.results, strict=True)))

    # An event is a backorder, or else the rarer of success and failure.
    if measure == "backorders":
        low, high = _mean_interval(sums)
        events_per_run = analytic
        events_seen = sums.total
    else:
        low, high = share_interval(sums.total, sums.runs)
        events_per_run = min(analytic, 1 - analytic)
        events_seen = min(sums.total, sums.runs - sums.total)
    outcome.notes += batch.notes()
    figures = {"analytic": analytic, "simulated": sums.total / sums.runs, "low": low, "high": high}
    return _judged(outcome, measure, figures, (events_per_run, events_seen), sums.runs, seed)


def _simulate_store(
    design: KitProblem, outcome: Outcome, runs: int, seed: int, executor: Executor | None, progress: Progress | None
) -> Outcome:
    """A run is a line of demand. The lines of one year are not independent, so the interval is from whole years."""
    analytic = outcome.achieved or 0.0
    tasks = [(design, analytic, seed, *task) for task in enumerate(store_replays.years_for(design, runs))]
    batch = run_all(store_replays.simulated_years, tasks, executor, progress)
    years = {name: np.hstack([own[name] for own in batch.results]) for name in batch.results[0]}
    asked, filled = years["proposed_levels"][:2]
    if not asked.any():
        raise refuse("", "the store has no demand to simulate: give its parts a rate or a history")
    fill = filled.sum() / asked.sum()
    half_width = NormalDist().inv_cdf((1 + CONFIDENCE) / 2) * float(np.linalg.norm(filled - fill * asked) / asked.sum())
    figures = {
        "analytic": analytic,
        "simulated": fill,
        "low": max(fill - half_width, 0.0),
        "high": min(fill + half_width, 1.0),
    }
    outcome.notes += batch.notes()
    outcome = _judged(outcome, "fill_rate", figures, (1 - analytic, (1 - fill) * runs), runs, seed)
    lines = [
        {"design": name, "fill_rate": own[1].sum() / own[0].sum()}
        | dict(zip(_COSTS, own[2:].mean(axis=1), strict=True))
        for name, own in years.items()
    ]
    outcome.add_table("replays", lines)
    if outcome.summary["verdict"] == "outside" and design.column("rate_error").any():
        outcome.warn("forecast_held_for_good")
    return outcome


def _simulate_fleet(
    design: KitProblem, outcome: Outcome, runs: int, seed: int, executor: Executor | None, progress: Progress | None
) -> Outcome:
    """A run is a failure. Those of one history are not independent, so the interval is from whole histories."""
    tasks = [(design, seed, *task) for task in enumerate(fleet.histories_for(design, runs))]
    batch = run_all(fleet.played, tasks, executor, progress)
    histories, sites, analytic = np.vstack(batch.results), outcome.tables["site_results"], outcome.achieved or 0.0
    counts_backorders = outcome.measure == "backorders"
    whole = histories[:, -1] if counts_backorders else np.average(histories[:, :-1], axis=1, weights=sites["systems"])
    score = NormalDist().inv_cdf((1 + CONFIDENCE) / 2) / math.sqrt(max(len(whole) - 1, 1))
    mean, half_width = float(whole.mean()), score * float(whole.std())
    figures = {"analytic": analytic, "simulated": mean, "low": max(mean - half_width, 0.0), "high": mean + half_width}
    figures["high"] = figures["high"] if counts_backorders else min(figures["high"], 1.0)
    outcome.notes += batch.notes()
    short = (analytic, mean) if counts_backorders else (1 - analytic, 1 - mean)
    outcome = _judged(outcome, outcome.measure, figures, (short[0], short[1] * runs), runs, seed)
    means, widths = histories[:, :-1].mean(axis=0), score * histories[:, :-1].std(axis=0)
    interval = {"low": means - widths, "high": np.minimum(means + widths, 1.0)}
    outcome.tables["simulated_sites"] = {"site": sites["site"], "analytic": sites["availability"], "simulated": means}
    outcome.tables["simulated_sites"] |= interval
    if outcome.summary["verdict"] == "outside" and short[1] < short[0]:
        outcome.warn("fleet_hangs_on")
    return outcome


def _judged(
    outcome: Outcome, measure: str, figures: dict[str, float], events: tuple[float, float], runs: int, seed: int
) -> Outcome:
    """`events` are those expected in a run, and those seen in all."""
    events_per_run, events_seen = events
    if 0 < max(events_per_run * runs, events_seen) < EVENTS_NEEDED:
        verdict = "too_few_runs"
    elif figures["low"] <= figures["analytic"] <= figures["high"]:
        verdict = "inside"
    else:
        verdict = "outside"
    # Twice the events needed, so that a run of that length does not fall short by chance.
    runs_needed = math.ceil(2 * EVENTS_NEEDED / max(events_per_run, events_seen / runs, _RAREST))

    outcome.summary = {"verdict": verdict, "simulated_measure": measure, **figures}
    outcome.summary |= {"confidence": CONFIDENCE, "runs": runs, "seed": seed}
    outcome.headline = Note(f"simulated_{verdict}", **outcome.summary, runs_needed=runs_needed, measure=measure)
    if verdict == "too_few_runs":
        outcome.summary["runs_needed"] = runs_needed
    outcome.tables = {name: table for name, table in outcome.tables.items() if name == outcome.risk_table}
    return outcome
