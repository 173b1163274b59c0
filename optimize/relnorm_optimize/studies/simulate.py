"""Checks a design's analytic figure against a simulation of the process."""

import math
from concurrent.futures import Executor
from statistics import NormalDist

import numpy as np

from relnorm_formulations.errors import CaseError
from relnorm_formulations.notes import Note
from relnorm_formulations.reliability.verification import failure_upper_bound
from relnorm_formulations.schema.problem import Problem
from relnorm_optimize import searches
from relnorm_optimize.control import Control
from relnorm_optimize.outcome import Outcome
from relnorm_optimize.simulation.registry import simulator_of
from relnorm_optimize.studies.tasks import Progress, run_all

CONFIDENCE = 0.99
BATCH = 10_000
RUNS_MAX = 10**10
EVENTS_NEEDED = 30
"""With fewer failures than this expected and seen, the interval is too wide to tell anything."""


def _batch(problem: Problem, seed: int, number: int, runs: int) -> tuple[int, float, float]:
    values = simulator_of(problem).sample(problem, np.random.default_rng([seed, number]), runs).astype(float)
    return runs, float(values.sum()), float(values @ values)


def batch_sizes(what: str, count: int, seed: int, size: int, most: int) -> list[int]:
    if not 1 <= count <= most:
        raise CaseError(f"{what}: {count:,} is out of range: give from 1 to {most:,}")
    if seed < 0:
        raise CaseError(f"seed: {seed} is negative: give 0 or more")
    size = max(size, math.ceil(count / 100_000))
    return [min(size, count - start) for start in range(0, count, size)]


def share_interval(hits: float, runs: int) -> tuple[float, float]:
    """Two-sided Clopper–Pearson."""
    side = (1 + CONFIDENCE) / 2
    return 1 - failure_upper_bound(runs, runs - hits, side), failure_upper_bound(runs, hits, side)


def simulate(
    problem: Problem, runs: int, seed: int, control: Control, executor: Executor | None, progress: Progress | None
) -> Outcome:
    sizes = batch_sizes("runs", runs, seed, BATCH, RUNS_MAX)
    design, outcome = searches.chosen(problem, control)
    measure, analytic = simulator_of(problem).expected(outcome)
    batch = run_all(_batch, [(design, seed, number, size) for number, size in enumerate(sizes)], executor, progress)
    batch.require_some()
    count, total, squares = (sum(column) for column in zip(*batch.results, strict=True))
    mean = total / count
    if measure == "backorders":
        half = NormalDist().inv_cdf((1 + CONFIDENCE) / 2) * math.sqrt(max(squares / count - mean**2, 0.0) / count)
        low, high, rare, seen = max(mean - half, 0.0), mean + half, analytic, total
    else:
        (low, high), rare, seen = share_interval(total, count), min(analytic, 1 - analytic), min(total, count - total)
    few = max(rare * count, seen) < EVENTS_NEEDED and (rare > 0 or seen > 0)
    verdict = "too_few_runs" if few else "inside" if low <= analytic <= high else "outside"
    outcome.summary = {
        "verdict": verdict,
        "simulated_measure": measure,
        "analytic": analytic,
        "simulated": mean,
        "low": low,
        "high": high,
    }
    outcome.summary |= {"confidence": CONFIDENCE, "runs": count, "seed": seed}
    needed = math.ceil(2 * EVENTS_NEEDED / max(rare, seen / count, 1e-18))
    if few:
        outcome.summary["runs_needed"] = needed
    outcome.headline = Note(f"simulated_{verdict}", **outcome.summary | {"runs_needed": needed}, measure=measure)
    outcome.notes += batch.notes()
    outcome.tables = {name: table for name, table in outcome.tables.items() if name == outcome.risk_table}
    return outcome
