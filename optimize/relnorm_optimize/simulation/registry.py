"""The simulator of each kind of problem."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from relnorm_formulations.schema.problem import Kind, Problem
from relnorm_optimize.outcome import Outcome
from relnorm_optimize.simulation import allocation, inspection, kit, lighting, programme, readiness, redundancy

Simulated = TypeVar("Simulated", bound=Problem)


def _own_measure(outcome: Outcome) -> tuple[str, float]:
    return outcome.measure, outcome.achieved or 0.0


@dataclass(frozen=True)
class Simulator(Generic[Simulated]):
    sample: Callable[[Simulated, np.random.Generator, int], np.ndarray]
    """One value for each run: whether it succeeded, or a count."""
    expected: Callable[[Outcome], tuple[str, float]] = _own_measure
    """The measure that the mean of those values estimates, and its analytic figure."""


def simulator_of(problem: Problem) -> Simulator[Any]:
    match Kind(problem.kind):
        case Kind.ALLOCATION:
            return Simulator(allocation.sample, allocation.expected)
        case Kind.INSPECTION:
            return Simulator(inspection.sample)
        case Kind.KIT:
            return Simulator(kit.sample, kit.expected)
        case Kind.LIGHTING:
            return Simulator(lighting.sample)
        case Kind.PROGRAMME:
            return Simulator(programme.sample)
        case Kind.READINESS:
            return Simulator(readiness.sample)
        case Kind.REDUNDANCY:
            return Simulator(redundancy.sample)
