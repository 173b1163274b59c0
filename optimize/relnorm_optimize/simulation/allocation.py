"""One operation: subsystems fail, repairs race the allowed delay, and the structure decides."""

import graphlib
import math

import numpy as np
from numpy.random import Generator

from relnorm_formulations.allocation.problem import AllocationProblem
from relnorm_formulations.allocation.tables import Offer, Subsystem
from relnorm_formulations.arrays import Mask
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_optimize.outcome import Outcome
from relnorm_optimize.simulation.draws import system_works, up_at


def expected(outcome: Outcome) -> tuple[str, float]:
    """An MTBF is checked by the probability that it was derived from."""
    measure = "probability" if outcome.measure == "mtbf" else outcome.measure
    return measure, math.exp(-outcome.totals["risk"])


def sample(problem: AllocationProblem, rng: Generator, runs: int) -> Mask:
    offers = {offer.key: offer for offer in problem.options}
    groups = problem.groups
    rows = {row.name: row for row in problem.subsystems}
    members_of = {name: [member.name for member in groups.get(name, [])] for name in rows}
    works: dict[str, Mask] = {}  # a group takes the place of its members
    for name in graphlib.TopologicalSorter(members_of).static_order():
        row = rows[name]
        if members := members_of[name]:
            needed = 1 if row.structure == "parallel" else row.k or len(members)
            works[name] = np.sum([works.pop(member) for member in members], axis=0) >= needed
        else:
            works[name] = _subsystem_works(problem, row, offers.get((name, row.option)), rng, runs)
    return system_works(works, problem.paths)


def _subsystem_works(
    problem: AllocationProblem, row: Subsystem, offer: Offer | None, rng: Generator, runs: int
) -> Mask:
    """Whether it is on time, or available where that is the target."""
    time = row.operating_time or problem.operating_time or 0.0
    reliability = (offer or row).reliability
    if reliability is None:
        reliability = math.exp(-(row.rate or 0.0) * time)
    repair_time = row.mean_repair_time
    if offer and offer.mean_repair_time is not None:
        repair_time = offer.mean_repair_time

    if problem.target_availability:
        rate = -math.log(max(reliability, DIVISOR_MIN)) / time
        return up_at(None, rate, repair_time or 0.0, rng, runs)
    works = rng.random(runs) < reliability
    if problem.method == "agree":
        works |= rng.random(runs) > row.importance
    if problem.allowed_delay and repair_time is not None:
        works |= rng.exponential(repair_time, runs) <= problem.allowed_delay
    return works
