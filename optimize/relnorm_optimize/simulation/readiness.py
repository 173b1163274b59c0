"""A call on one vehicle of each fleet: it must be up, prepared and provided for, and then survive its mission."""

from collections.abc import Mapping

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import Mask
from relnorm_formulations.readiness.analytic import holdings, upgraded
from relnorm_formulations.readiness.problem import RAW, ReadinessProblem
from relnorm_optimize.simulation.draws import lifetimes, up_at


def sample(problem: ReadinessProblem, rng: Generator, runs: int) -> Mask:
    ready = np.ones(runs, dtype=bool)
    for fleet in problem.fleets:
        made = [each for each in problem.upgrades if each.fleet == fleet.name and each.name in fleet.upgrades]
        figures = upgraded(fleet, made)
        for factor, raw_fields in RAW.items():
            if factor in figures:  # a stated factor takes the place of the figures that it would follow from
                ready &= rng.random(runs) < figures[factor]
                figures = {field: value for field, value in figures.items() if field not in raw_fields}
        ready &= _completes_mission(figures, rng, runs)
        ready &= up_at(None, 1 / figures.get("mtbf", 1.0), figures.get("mttr", 0.0), rng, runs)
        ready &= figures.get("preparation_time", 0.0) <= figures.get("preparation_norm", np.inf)
        for factor, holding in holdings(problem, fleet).items():
            if needed := holding.needed.sum():
                filled = np.minimum(holding.held, holding.needed).sum() + getattr(fleet, f"{factor}_added")
                ready &= rng.integers(needed, size=runs) < filled
    return ready


def _completes_mission(figures: Mapping[str, float], rng: Generator, runs: int) -> Mask:
    """Whether the vehicle survives the threats and does not fail. A figure that is absent does no harm."""
    survives = rng.random(runs) < figures.get("survival", 1.0)
    threats_in_area = rng.poisson(figures.get("threat_density", 0.0) * figures.get("exposed_area", 0.0), runs)
    time_exposed = rng.uniform(0, figures.get("exposure_time", 0.0), runs)
    attempts = rng.poisson(figures.get("threat_rate", 0.0) * time_exposed)
    hits = rng.binomial(attempts, figures.get("hit_probability", 0.0))
    outlasts_mission = lifetimes(figures.get("failure_rate", 0.0), rng, runs) >= figures.get("mission_time", 0.0)
    like_a_passed_trial = rng.integers(int(figures.get("trials", 1)), size=runs) >= figures.get("failed", 0)
    return survives & (threats_in_area == 0) & (hits == 0) & outlasts_mission & like_a_passed_trial
