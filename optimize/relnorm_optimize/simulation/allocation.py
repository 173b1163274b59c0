"""One operation: subsystems fail, repairs race the allowed delay, and the structure decides."""

import math

import numpy as np
from numpy.random import Generator

from relnorm_formulations.allocation.hierarchy import Hierarchy
from relnorm_formulations.allocation.items import Items
from relnorm_formulations.allocation.problem import AllocationProblem
from relnorm_formulations.allocation.tables import Subsystem
from relnorm_formulations.arrays import Floats, Mask
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_optimize.outcome import Outcome
from relnorm_optimize.simulation.draws import lifetimes, system_works, up_at
from relnorm_optimize.simulation.fault_tree import top_event_occurs


def expected(outcome: Outcome) -> tuple[str, float]:
    """An MTBF is checked by the probability that it was derived from."""
    measure = "probability" if outcome.measure == "mtbf" else outcome.measure
    return measure, math.exp(-outcome.totals["risk"])


def sample(problem: AllocationProblem, rng: Generator, runs: int) -> Mask:
    """Each item is drawn once, so one that several groups share fails in all of them together."""
    items, hierarchy = problem.derived(Items), Hierarchy(problem.subsystems)
    lives = {row.name: _life(problem, items, row, rng, runs) for row in items.rows}
    if problem.fault_tree:
        failed = {name: life <= 1 for name, life in lives.items()}
        return ~top_event_occurs(problem.fault_tree, problem.top_gate, failed, runs)
    if not problem.phases:
        works = _with_groups(problem, hierarchy, {name: life > 1 for name, life in lives.items()})
        return system_works({name: works[name] for name in hierarchy.at_the_top}, problem.paths)

    hours_worked = dict.fromkeys(lives, 0.0)
    succeeds = np.ones(runs, dtype=bool)
    for phase in problem.phases:
        for name in hierarchy.under(phase.needs) & lives.keys():
            hours_worked[name] += phase.duration
        lasts = {name: life * items.times[name] > hours_worked[name] for name, life in lives.items()}
        works = _with_groups(problem, hierarchy, lasts)
        succeeds &= np.all([works[name] for name in phase.needs], axis=0)
    return succeeds


def _with_groups(problem: AllocationProblem, hierarchy: Hierarchy, items_work: dict[str, Mask]) -> dict[str, Mask]:
    works, rows = dict(items_work), {row.name: row for row in problem.subsystems}
    for name in hierarchy.groups_from_below():
        members = hierarchy.members[name]
        works[name] = np.sum([works[member] for member in members], axis=0) >= rows[name].needed_of(len(members))
    return works


def _life(problem: AllocationProblem, items: Items, row: Subsystem, rng: Generator, runs: int) -> Floats:
    """When too few of its units are left, in its own operating times: it lasts the operation if that is above 1."""
    offer = next((offer for offer in items.offers.get(row.name, []) if offer.name == row.option), None)
    reliability = (offer or row).reliability
    if reliability is None and row.name in items.in_tree:
        reliability = 1 - items.in_tree[row.name]
    if reliability is None:
        failures = (row.rate or 0.0) * items.times[row.name]
    else:
        failures = -math.log(max(reliability, DIVISOR_MIN))
    repair_time = row.mean_repair_time
    if offer and offer.mean_repair_time is not None:
        repair_time = offer.mean_repair_time
    needed = row.needed_of(row.units)

    if problem.target_availability:  # it is looked at once, and is then up or down
        rate = failures / max(items.times[row.name], problem.mission_time or 0.0)  # it does not fail while it rests
        units_up = np.sum([up_at(None, rate, repair_time or 0.0, rng, runs) for _ in range(row.units)], axis=0)
        return np.where(units_up >= needed, np.inf, 0.0)

    def lasting_failures(mean_failures: float, count: int) -> Floats:
        """[unit, run]. A failure that does no harm, or is repaired in time, does not end the unit's work."""
        times = lifetimes(mean_failures, rng, (count, runs))
        if problem.method == "agree":
            times[rng.random(times.shape) > row.importance] = np.inf
        if problem.allowed_delay and repair_time is not None:
            times[rng.exponential(repair_time, times.shape) <= problem.allowed_delay] = np.inf
        return times

    beta = row.common_cause or 0.0
    life = np.sort(lasting_failures(failures * (1 - beta), row.units), axis=0)[row.units - needed]
    return np.minimum(life, lasting_failures(failures * beta, 1)[0]) if beta else life
