"""One mission, with a life drawn for every unit."""

import math

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import Floats, Mask, grouped
from relnorm_formulations.redundancy.problem import Arrangement, Component, RedundancyProblem
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_optimize.simulation.draws import lifetimes, system_works, true_rate
from relnorm_optimize.simulation.fault_tree import top_event_occurs


def sample(problem: RedundancyProblem, rng: Generator, runs: int) -> Mask:
    arrangements = problem.arrangements()
    events, works = problem.event_probabilities(), {}
    for name, components in grouped(problem.components, "subsystem").items():
        arrangement = arrangements[name]
        lives = np.concatenate([_lives(problem, row, events, rng, runs) for row in components])
        if arrangement.standby == "cold" and len(lives) >= arrangement.k:
            works[name] = _cold_standby_works(arrangement, lives, rng)
        else:
            works[name] = (lives > 1).sum(axis=0) >= arrangement.k
    if problem.tree:
        failed = {name: ~works[name] if name in works else rng.random(runs) < q for name, q in events.items()}
        return ~top_event_occurs(problem.tree, problem.top_gate, failed, runs)
    return system_works(works, problem.paths)


def _lives(problem: RedundancyProblem, row: Component, events: dict[str, float], rng: Generator, runs: int) -> Floats:
    """[unit, run], in missions: a unit lasts the mission if its life is above 1."""
    if row.rate is None or row.curved:
        reliability = 1 - events[row.subsystem] if row.takes_event and not row.curved else row.reliability
        per_mission = -math.log(max(reliability or 0.0, DIVISOR_MIN))
    else:
        per_mission = row.rate * (problem.mission_time or 0.0)
    rate = true_rate(row, per_mission, problem.uncertainty, rng, runs)
    return lifetimes(rate, rng, (row.quantity or 0, runs))


def _cold_standby_works(arrangement: Arrangement, lives: Floats, rng: Generator) -> Mask:
    """k units start. Each spare in turn takes the place of the first to fail, if the switch-over works."""
    runs = np.arange(lives.shape[1])
    place_fails_at = lives[: arrangement.k].copy()
    switches_worked = np.ones(len(runs), dtype=bool)
    for spare_life in lives[arrangement.k :]:
        first_to_fail = place_fails_at.argmin(axis=0)
        is_needed = place_fails_at[first_to_fail, runs] <= 1
        switch_works = rng.random(len(runs)) < arrangement.switch_probability
        switches_worked &= ~is_needed | switch_works
        place_fails_at[first_to_fail, runs] += spare_life * is_needed
    return switches_worked & (place_fails_at.min(axis=0) > 1)
