"""A call on one vehicle of each fleet: it must be up, prepared and provided for, and then survive its mission."""

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import Mask
from relnorm_formulations.readiness.analytic import holdings, upgraded
from relnorm_formulations.readiness.problem import RAW, ReadinessProblem
from relnorm_optimize.outcome import Status
from relnorm_optimize.simulation.draws import lifetimes, up_at


def sample(problem: ReadinessProblem, rng: Generator, runs: int) -> Mask:
    ready = np.ones(runs, dtype=bool)
    for fleet in problem.fleets:
        figures = upgraded(fleet, [u for u in problem.upgrades if u.fleet == fleet.name and u.name in fleet.upgrades])
        for factor in [factor for factor in RAW if factor in figures]:
            ready &= rng.random(runs) < figures[factor]
            figures = {key: value for key, value in figures.items() if key not in RAW[factor]}
        get = figures.get
        ready &= rng.random(runs) < get("survival", 1.0)
        ready &= rng.poisson(get("threat_density", 0.0) * get("exposed_area", 0.0), runs) == 0
        attempts = rng.poisson(get("threat_rate", 0.0) * rng.uniform(0, get("exposure_time", 0.0), runs))
        ready &= rng.binomial(attempts, get("hit_probability", 0.0)) == 0
        ready &= lifetimes(get("failure_rate", 0.0), rng, runs) >= get("mission_time", 0.0)
        ready &= rng.integers(get("trials", 1), size=runs) >= get(Status.FAILED, 0)
        ready &= up_at(None, 1 / get("mtbf", 1.0), get("mttr", 0.0), rng, runs)
        ready &= get("preparation_time", 0.0) <= get("preparation_norm", np.inf)
        for factor, holding in holdings(problem, fleet).items():
            if needed := holding.needed.sum():
                filled = np.minimum(holding.held, holding.needed).sum() + getattr(fleet, f"{factor}_added")
                ready &= rng.integers(needed, size=runs) < filled
    return ready
