"""Whether every row is fit at a random moment, after the failures, checks and repairs that lead up to it."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import Floats, Mask, column
from relnorm_formulations.inspection.laws import drawn_from_records, stated_law
from relnorm_formulations.inspection.lives.ageing import Law
from relnorm_formulations.inspection.outages import NO_OUTAGE, base_period, outage_of_rows
from relnorm_formulations.inspection.plans import checks_every
from relnorm_formulations.inspection.policies.registry import AGE_REPLACEMENT, LOOP_ROW
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.inspection.tables import Unit
from relnorm_formulations.reliability.tolerances import COUNT_ROUNDING
from relnorm_optimize.simulation.draws import check_events, lifetimes, true_rate
from relnorm_optimize.simulation.wearing_parts import (
    Played,
    monitored,
    replaced_by_age,
    replaced_in_blocks,
    within_its_limit,
)


def sample(problem: InspectionProblem, rng: Generator, runs: int) -> Mask:
    """Rows with a common period or one outage are in step, as on the calendar; others are each at their own point."""
    up = np.ones(runs, dtype=bool)
    common_phase, drawn = rng.random(runs), drawn_from_records(problem, rng, runs)
    outage_of, periods = outage_of_rows(problem), column(problem.units, "period")
    bases = [base_period(problem, at, periods[outage_of == at]) for at in range(len(problem.outages))]
    since_outage = [rng.random(runs) for _ in bases]
    for row, (unit, outage) in enumerate(zip(problem.units, outage_of.tolist(), strict=True)):
        policy = AGE_REPLACEMENT if unit.by_age else problem.policies[row]
        if policy is LOOP_ROW:
            continue
        if row in drawn:
            law = drawn[row]
        else:
            estimate = stated_law(unit)
            law = Law(true_rate(unit, estimate.rate, problem.uncertainty, rng, runs), np.full(runs, estimate.shape))
        if problem.common_period:
            phase = common_phase
        elif outage == NO_OUTAGE or not unit.period:
            phase = rng.random(runs)
        else:
            outages_a_period = round(unit.period / bases[outage])
            phase = (since_outage[outage] + rng.integers(outages_a_period, size=runs)) / outages_a_period
        if unit.is_redundant:
            up &= _redundant_group(unit, law, phase, rng)
            continue
        check_events(unit.count, unit.name)
        for _ in range(unit.count):
            own_phase = rng.random(runs) if unit.is_staggered else phase
            up &= _PLAYED[policy.name](Played(problem, unit, law, own_phase, rng))
    return up


def _redundant_group(unit: Unit, law: Law, phase: Floats, rng: Generator) -> Mask:
    cycle, working = _Cycle(unit), np.zeros(len(phase))
    slots = len(cycle.job_starts)
    for number in range(unit.count):
        shift = (number * slots // unit.count + number / unit.count) / slots if unit.is_staggered else 0.0
        working += cycle.is_up(law.times(1 - unit.common_cause), (phase - shift) % 1, rng)
    is_spared = cycle.is_sound(law.times(unit.common_cause), phase, np.ones(len(phase), dtype=bool), rng)
    return (working >= (unit.k or unit.count)) & is_spared


class _Cycle:
    """The wall clock of a unit under inspection, from its restoration. The last job is the inspection."""

    def __init__(self, unit: Unit) -> None:
        unit = unit.with_stops_only
        self.unit, self.period = unit, unit.period or 0.0
        closing = self.period - unit.inspection_time - unit.restoration_time
        if unit.check_interval:
            checks = checks_every(unit.check_interval, self.period, unit.check_interval_limit)
            starts = unit.check_interval * np.arange(1, checks + 1)
        else:
            starts = np.linspace(0, closing + unit.check_time, (unit.checks or 0) + 2)[1:-1] - unit.check_time
        self.job_starts = np.append(starts, closing)
        self.job_ends = np.append(starts + unit.check_time, self.period)
        self.job_ages = self.job_starts - unit.check_time * np.arange(len(self.job_starts))

    def age_at(self, time: Floats) -> Floats:
        """The stand-by hours so far."""
        times = np.append(0.0, np.column_stack([self.job_starts, self.job_ends]))
        return np.interp(time, times, np.append(0.0, np.repeat(self.job_ages, 2)))

    def is_up(self, law: Law, phase: Floats, rng: Generator) -> Mask:
        moment = phase * self.period
        stands_by = moment < self.job_starts[np.searchsorted(self.job_ends[:-1], moment, side="right")]
        return self.is_sound(law, phase, stands_by, rng)

    def is_sound(self, law: Law, phase: Floats, looked_at: Mask, rng: Generator) -> Mask:
        """From the start of a cycle, failure by failure, to the moment that is the share `phase` into it."""
        check_events(min(len(self.job_starts), law.hazard(self.period).mean()), self.unit.name)
        moment, sound = phase * self.period, looked_at.copy()
        age_then, age = self.age_at(moment), np.zeros(len(phase))
        active = np.flatnonzero(sound)
        while len(active):
            own = law.take(active)
            hazard_at_failure = own.hazard(age[active]) + rng.standard_exponential(len(active))
            missed = rng.random(len(active)) < self.unit.miss_probability
            has_failed = hazard_at_failure < own.hazard(age_then[active])
            active, own, missed = active[has_failed], own.take(has_failed), missed[has_failed]
            next_job = np.searchsorted(self.job_ages[:-1], own.age_at(hazard_at_failure[has_failed]))
            repaired = np.where(missed, self.period, self.job_ends[next_job]) + self.unit.repair_time
            sound[active], age[active] = repaired <= moment[active], self.age_at(repaired)
            active = active[sound[active]]
        return sound


def _proof_tested(unit: Unit, law: Law, phase: Floats, rng: Generator) -> Mask:
    """Each channel has failures of its own, and a common cause strikes all of them."""
    rate, runs = law.rate, len(law.rate)
    period = unit.period or 0.0
    overhaul_period = max(unit.overhaul_period or 0.0, period)
    needed, channels = (int(digit) for digit in (unit.architecture or "").split("oo"))
    common_undetected = common_detected = 0.0
    if needed < channels:  # otherwise any failure is fatal, and its cause does not matter
        common_undetected = unit.common_cause
        common_detected = unit.common_cause / 2 if unit.common_cause_detected is None else unit.common_cause_detected
    tests_per_overhaul = math.ceil(overhaul_period / period - COUNT_ROUNDING)
    moment = period * (phase + rng.integers(tests_per_overhaul, size=runs))
    if tests_per_overhaul * period > overhaul_period * (1 + COUNT_ROUNDING):  # the last interval is cut short
        moment = overhaul_period * rng.random(runs)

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


_PLAYED: dict[str, Callable[[Played], Mask]] = {
    "inspection": lambda run: _Cycle(run.unit).is_up(run.law, run.phase, run.rng),
    "proof_test": lambda run: _proof_tested(run.unit, run.law, run.phase, run.rng),
    "age_replacement": replaced_by_age,
    "block_replacement": replaced_in_blocks,
    "condition_monitoring": monitored,
    "residual_life": within_its_limit,
}
"""The process of each policy."""
