"""Whether every unit is fit at a random moment, after the failures, checks and repairs that lead up to it."""

import math

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import Floats, Mask
from relnorm_formulations.inspection.problem import InspectionProblem, Unit
from relnorm_optimize.simulation.draws import Schedule, check_events, lifetimes, true_rate, up_in_cycles


def sample(problem: InspectionProblem, rng: Generator, runs: int) -> Mask:
    """Units with a common period are in step, as on the calendar; others are each at a point of their own cycle."""
    up, common = np.ones(runs, dtype=bool), rng.random(runs)
    for unit in problem.units:
        rate = true_rate(unit, unit.rate or 0.0, problem.uncertainty, rng, runs)
        up &= _POLICIES[unit.regime](unit, rate, common if problem.common_period else rng.random(runs), rng)
    return up


def _inspected(unit: Unit, rate: Floats, phase: Floats, rng: Generator) -> Mask:
    schedule = Schedule(unit)
    check_events(min(schedule.checks, rate.mean() * schedule.period), unit.name)
    moment = phase * schedule.period
    up, since = schedule.stands_by(moment), np.zeros(len(rate))
    active = np.flatnonzero(up)
    while len(active):
        life, missed = lifetimes(rate[active], rng, len(active)), rng.random(len(active)) < unit.miss_probability
        fails, found, _ = schedule.failure(since[active], life, missed)
        since[active] = found + unit.repair_time
        active = active[fails <= moment[active]]
        up[active] = since[active] <= moment[active]
        active = active[up[active]]
    return up


def _proof_tested(unit: Unit, rate: Floats, phase: Floats, rng: Generator) -> Mask:
    period, runs = unit.period or 0.0, len(rate)
    overhaul = max(unit.overhaul_period or 0.0, period)
    needed, channels = (int(digit) for digit in (unit.architecture or "").split("oo"))
    beta = unit.common_cause * (needed < channels)
    beta_d = (beta / 2 if unit.common_cause_detected is None else unit.common_cause_detected) * (needed < channels)
    moment = period * (phase + rng.integers(math.ceil(overhaul / period - 1e-9), size=runs))

    def struck(undetected_share: float, detected_share: float) -> Mask:
        down = lifetimes(rate * unit.diagnostic_coverage * detected_share, rng, runs) < unit.repair_time
        for share, cycle in ((unit.test_coverage, period), (1 - unit.test_coverage, overhaul)):
            hidden, since = rate * (1 - unit.diagnostic_coverage) * undetected_share * share, moment % cycle
            down |= lifetimes(hidden, rng, runs) < since
            down |= (since < unit.repair_time) & (lifetimes(hidden, rng, runs) < cycle)
        return down

    working = np.sum([~struck(1 - beta, 1 - beta_d) for _ in range(channels)], axis=0)
    return (working >= needed) & ~struck(beta, beta_d)


def _replaced(unit: Unit, rate: Floats, phase: Floats, rng: Generator) -> Mask:
    life, age = (
        (unit.weibull_scale or 0.0) * rng.weibull(unit.weibull_shape or 1.0, 20 * len(rate)),
        unit.period or np.inf,
    )
    return up_in_cycles(
        np.minimum(life, age), np.where(life < age, unit.repair_time, unit.restoration_time), rng, len(rate)
    )


_POLICIES = {"inspection": _inspected, "proof_test": _proof_tested, "age_replacement": _replaced}
