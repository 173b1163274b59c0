"""Whether a wearing part is at work at a random moment, under each policy for such parts."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import Floats, Mask
from relnorm_formulations.inspection.lives.ageing import Law
from relnorm_formulations.inspection.policies.residual_life import wear_of
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.inspection.tables import Unit
from relnorm_optimize.simulation.draws import CYCLES_PER_RUN, check_events, up_in_cycles

_CYCLES_OF_ONE_LAW = 200


class Played(NamedTuple):
    """One unit, with its law and its place in its period for each run."""

    problem: InspectionProblem
    unit: Unit
    law: Law
    phase: Floats
    rng: Generator

    def lives(self) -> Floats:
        """As [run, life]. Runs that share a law share their lives too, and need fewer each."""
        count = _CYCLES_OF_ONE_LAW if np.ptp(self.law.rate) else CYCLES_PER_RUN
        return self.law.take((slice(None), None)).age_at(self.rng.standard_exponential((len(self.phase), count)))

    def is_up_in(self, up_time: Floats, down_time: Floats) -> Mask:
        if not np.ptp(self.law.rate):
            return up_in_cycles(up_time.ravel(), down_time.ravel(), self.rng, len(self.phase))
        return self.rng.random(len(self.phase)) * (up_time + down_time).sum(axis=1) < up_time.sum(axis=1)


def replaced_by_age(run: Played) -> Mask:
    """Each life ends by a failure, or at the age of replacement."""
    unit, life, age = run.unit, run.lives(), run.unit.period or np.inf
    return run.is_up_in(np.minimum(life, age), np.where(life < age, unit.repair_time, unit.restoration_time))


def replaced_in_blocks(run: Played) -> Mask:
    """From the last planned replacement, failure by failure. The next one ends the period."""
    unit, period = run.unit, run.unit.period
    if not period:
        return replaced_by_age(run)
    check_events(period * float(np.mean(run.law.rate)), unit.name)
    moment, clock = run.phase * period, np.zeros(len(run.phase))
    up = moment < period - unit.restoration_time
    active = np.flatnonzero(up)
    while len(active):
        fails = clock[active] + run.law.take(active).age_at(run.rng.standard_exponential(len(active)))
        clock[active], has_failed = fails + unit.repair_time, fails < moment[active]
        up[active] = ~has_failed | (clock[active] <= moment[active])
        active = active[has_failed & up[active]]
    return up


def monitored(run: Played) -> Mask:
    """The round of readings goes on by the clock, whatever happens to the part."""
    unit, period, rng = run.unit, run.unit.period, run.rng
    if not period:
        return replaced_by_age(run)
    life, clock = run.lives(), run.phase * period
    up_time, down_time = np.empty(life.shape), np.empty(life.shape)
    for number in range(life.shape[1]):
        fails = clock + life[:, number]
        shows = np.maximum(fails - (unit.pf_interval or 0.0), clock)
        found = period * (np.floor(shows / period) + rng.geometric(unit.detection_probability, len(clock)))
        is_in_time = fails - found > unit.reaction_time
        up_time[:, number] = np.where(is_in_time, found, fails) - clock
        down_time[:, number] = np.where(is_in_time, unit.restoration_time, unit.repair_time)
        clock = (clock + up_time[:, number] + down_time[:, number]) % period
    return run.is_up_in(up_time, down_time)


def within_its_limit(run: Played) -> Mask:
    """Each run draws a true scatter and a true line for every point, of those that could have given its readings."""
    rng, runs, moment = run.rng, len(run.phase), run.phase * (run.unit.period or 0.0)
    up = np.ones(runs, dtype=bool)
    for point in wear_of(run.problem)[run.unit.name].points:
        squares, freedom = point.trend.scatter
        scatter = np.sqrt(squares / rng.chisquare(freedom, runs)) if freedom else np.zeros(runs)
        true_readings = point.readings[:, None] - scatter * rng.standard_normal((len(point.times), runs))
        slope, level = np.polyfit(point.times, true_readings, 1)
        up &= point.side * (level + slope * moment - point.limit) > 0
    return up
