"""One mission, with a life drawn for every unit."""

import math

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import Floats, Mask, grouped
from relnorm_formulations.redundancy.problem import Arrangement, Component, RedundancyProblem
from relnorm_optimize.simulation.draws import lifetimes, system_works, true_rate


def sample(problem: RedundancyProblem, rng: Generator, runs: int) -> Mask:
    def lives(row: Component) -> Floats:
        """[unit, run], in missions."""
        rate = (
            -math.log(max(row.reliability or 0.0, 1e-300))
            if row.rate is None
            else row.rate * (problem.mission_time or 0.0)
        )
        return lifetimes(true_rate(row, rate, problem.uncertainty, rng, runs), rng, (row.quantity or 0, runs))

    arrangements, works = problem.arrangements(), {}
    for name, types in grouped(problem.components, "subsystem").items():
        own, units = arrangements[name], np.concatenate([lives(row) for row in types])
        cold = own.standby == "cold" and len(units) >= own.k
        works[name] = _cold(own, units, rng) if cold else (units > 1).sum(axis=0) >= own.k
    return system_works(works, problem.paths)


def _cold(own: Arrangement, lives: Floats, rng: Generator) -> Mask:
    ends, runs = lives[: own.k].copy(), np.arange(lives.shape[1])
    switched = np.ones(len(runs), dtype=bool)
    for life in lives[own.k :]:
        first = ends.argmin(axis=0)
        failed = ends[first, runs] <= 1
        switched &= ~failed | (rng.random(len(runs)) < own.switch_probability)
        ends[first, runs] += life * failed
    return switched & (ends.min(axis=0) > 1)
