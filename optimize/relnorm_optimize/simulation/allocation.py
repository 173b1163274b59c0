"""One operation: subsystems fail, repairs race the allowed delay, and the structure decides."""

import graphlib
import math

import numpy as np
from numpy.random import Generator

from relnorm_formulations.allocation.problem import AllocationProblem
from relnorm_formulations.allocation.tables import Subsystem
from relnorm_formulations.arrays import Mask
from relnorm_optimize.outcome import Outcome
from relnorm_optimize.simulation.draws import system_works, up_at


def expected(outcome: Outcome) -> tuple[str, float]:
    return "probability" if outcome.measure == "mtbf" else outcome.measure, math.exp(-outcome.totals["risk"])


def sample(problem: AllocationProblem, rng: Generator, runs: int) -> Mask:
    offers, groups = {offer.key: offer for offer in problem.options}, problem.groups

    def on_time(row: Subsystem) -> Mask:
        offer = offers.get((row.name, row.option))
        time = row.operating_time or problem.operating_time or 0.0
        reliability = (offer or row).reliability
        reliability = math.exp(-(row.rate or 0.0) * time) if reliability is None else reliability
        repair = offer.mean_repair_time if offer and offer.mean_repair_time is not None else row.mean_repair_time
        if problem.target_availability:
            return up_at(None, -math.log(max(reliability, 1e-300)) / time, repair or 0.0, rng, runs)
        works = rng.random(runs) < reliability
        if problem.method == "agree":
            works |= rng.random(runs) > row.importance
        if problem.allowed_delay and repair is not None:
            works |= rng.exponential(repair, runs) <= problem.allowed_delay
        return works

    rows = {row.name: row for row in problem.subsystems}
    works: dict[str, Mask] = {}
    for name in graphlib.TopologicalSorter(
        {name: [m.name for m in groups.get(name, [])] for name in rows}
    ).static_order():
        if members := groups.get(name):
            needed = 1 if rows[name].structure == "parallel" else rows[name].k or len(members)
            works[name] = np.sum([works.pop(member.name) for member in members], axis=0) >= needed
        else:
            works[name] = on_time(rows[name])
    return system_works(works, problem.paths)
