"""The lights at the end of a maintenance interval, lamp by lamp and line by line."""

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import Mask
from relnorm_formulations.lighting.analytic import lights_in
from relnorm_formulations.lighting.problem import LightingProblem
from relnorm_formulations.reliability.tolerances import COUNT_ROUNDING
from relnorm_optimize.simulation.draws import lifetimes, up_at


def sample(problem: LightingProblem, rng: Generator, runs: int) -> Mask:
    works = np.ones(runs, dtype=bool)
    time = problem.interval or 0.0
    for lights in lights_in(problem, problem.layout):
        dead = np.zeros(runs, dtype=np.int64)
        dead_in_row = np.zeros(runs, dtype=np.int64)
        for _ in range(lights.lamps):
            is_out = lifetimes(1 / lights.lamp_mtbf, rng, runs) < time
            dead += is_out
            if lights.adjacent_max is not None:
                dead_in_row = (dead_in_row + 1) * is_out
                works &= dead_in_row <= lights.adjacent_max
        works &= dead <= lights.failed_share_max * lights.lamps + COUNT_ROUNDING
        for _ in range(lights.lines):
            works &= up_at(time, lights.line_rate, lights.line_repair_time, rng, runs)
    return works
