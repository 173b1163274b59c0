"""Whether every unit is fit at a random moment, after the failures, checks and repairs that lead up to it."""

import math

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import Floats, Mask
from relnorm_formulations.inspection.problem import InspectionProblem, Unit
from relnorm_formulations.reliability.tolerances import COUNT_ROUNDING
from relnorm_optimize.simulation.draws import CYCLES_PER_RUN, Schedule, check_events, lifetimes, true_rate, up_in_cycles


def sample(problem: InspectionProblem, rng: Generator, runs: int) -> Mask:
    """Units with a common period are in step, as on the calendar; others are each at a point of their own cycle."""
    up = np.ones(runs, dtype=bool)
    common_phase = rng.random(runs)
    for unit in problem.units:
        rate = true_rate(unit, unit.rate or 0.0, problem.uncertainty, rng, runs)
        phase = common_phase if problem.common_period else rng.random(runs)
        if unit.regime == "inspection":
            up &= _inspected(unit, rate, phase, rng)
        elif unit.regime == "proof_test":
            up &= _proof_tested(unit, rate, phase, rng)
        else:
            up &= _replaced(unit, rng, runs)
    return up


def _inspected(unit: Unit, rate: Floats, phase: Floats, rng: Generator) -> Mask:
    """From the start of a cycle, failure by failure, to the moment that is the share `phase` into it."""
    schedule = Schedule(unit)
    check_events(min(schedule.checks, rate.mean() * schedule.period), unit.name)
    moment = phase * schedule.period
    up = schedule.stands_by(moment)
    up_from = np.zeros(len(rate))
    active = np.flatnonzero(up)
    while len(active):
        life = lifetimes(rate[active], rng, len(active))
        missed = rng.random(len(active)) < unit.miss_probability
        failure = schedule.failure(up_from[active], life, missed)
        up_from[active] = failure.found + unit.repair_time
        active = active[failure.fails <= moment[active]]
        up[active] = up_from[active] <= moment[active]
        active = active[up[active]]
    return up


def _proof_tested(unit: Unit, rate: Floats, phase: Floats, rng: Generator) -> Mask:
    """Each channel has failures of its own, and a common cause strikes all of them."""
    runs = len(rate)
    period = unit.period or 0.0
    overhaul_period = max(unit.overhaul_period or 0.0, period)
    needed, channels = (int(digit) for digit in (unit.architecture or "").split("oo"))
    common_undetected = common_detected = 0.0
    if needed < channels:  # otherwise any failure is fatal, and its cause does not matter
        common_undetected = unit.common_cause
        common_detected = unit.common_cause / 2 if unit.common_cause_detected is None else unit.common_cause_detected
    tests_per_overhaul = math.ceil(overhaul_period / period - COUNT_ROUNDING)
    moment = period * (phase + rng.integers(tests_per_overhaul, size=runs))

    def is_down(undetected_share: float, detected_share: float) -> Mask:
        """At that moment, from a cause that has these shares of the undetected and the detected failures."""
        down = lifetimes(rate * unit.diagnostic_coverage * detected_share, rng, runs) < unit.repair_time
        for share, test_interval in ((unit.test_coverage, period), (1 - unit.test_coverage, overhaul_period)):
            hidden_rate = rate * (1 - unit.diagnostic_coverage) * undetected_share * share
            since_test = moment % test_interval
            failed_since_test = lifetimes(hidden_rate, rng, runs) < since_test
            failed_before_test = lifetimes(hidden_rate, rng, runs) < test_interval
            down |= failed_since_test | (failed_before_test & (since_test < unit.repair_time))
        return down

    working = np.sum([~is_down(1 - common_undetected, 1 - common_detected) for _ in range(channels)], axis=0)
    return (working >= needed) & ~is_down(common_undetected, common_detected)


def _replaced(unit: Unit, rng: Generator, runs: int) -> Mask:
    """Weibull lives, each ended by a failure or at the age of replacement."""
    life = (unit.weibull_scale or 0.0) * rng.weibull(unit.weibull_shape or 1.0, CYCLES_PER_RUN * runs)
    age = unit.period or np.inf
    down_time = np.where(life < age, unit.repair_time, unit.restoration_time)
    return up_in_cycles(np.minimum(life, age), down_time, rng, runs)
