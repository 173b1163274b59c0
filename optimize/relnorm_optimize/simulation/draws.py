"""Random processes that several kinds share."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import Floats, Mask, Numbers
from relnorm_formulations.errors import refuse
from relnorm_formulations.inspection.plans import Upkeep
from relnorm_formulations.schema.rates import Z_95, RatedRow

EVENTS_MAX = 20_000
"""The events of a run follow one another in a Python loop, so many more would take too long."""
_RATE_MIN = 1e-200
"""Stands for a rate of 0. The life that it gives outlasts everything, and sums of such lives stay finite."""
_JEFFREYS_FAILURES = 0.5
"""What Jeffreys's prior adds to the failures observed."""
_SETTLING_TIMES = 40
"""After so many times 1/(λ + μ), the state of a unit depends on its start by e^−40."""
_PERIODS_MAX = 1e6
"""A longer life is cut to so many periods, which is past the end of any run and keeps the clock's digits."""
CYCLES_PER_RUN = 20
"""The cycles to lay out for `up_in_cycles`, so that few runs look at the same one."""


def true_rate(row: RatedRow, estimate: float, uncertainty: str, rng: Generator, runs: int) -> Floats:
    """The rate in each run: the estimate, or a draw if the case is averaged over its uncertainty.

    From field data it is gamma, with the estimate as its mean. With an error factor it is lognormal, with the
    estimate as its median.
    """
    if uncertainty == "nominal" or not row.uncertain:
        return np.full(runs, estimate)
    if row.observed_hours:
        shape = (row.observed_failures or 0) + _JEFFREYS_FAILURES
        return estimate * rng.gamma(shape, 1 / shape, runs)
    return estimate * rng.lognormal(0.0, np.log(row.error_factor or 1.0) / Z_95, runs)


def lifetimes(rate: Numbers, rng: Generator, size: int | tuple[int, ...]) -> Floats:
    """Exponential times to an event."""
    return rng.standard_exponential(size) / np.maximum(rate, _RATE_MIN)


def check_events(count: float, name: str) -> None:
    if count > EVENTS_MAX:
        raise refuse(
            "",
            '"{value}" has about {count:,.0f} events in a run, past the limit of {most:,} for a simulation',
            code="too_large",
            value=name,
            count=count,
            most=EVENTS_MAX,
        )


def up_at(time: float | None, rate: float, repair_time: float, rng: Generator, runs: int) -> Mask:
    """Whether a unit that fails and is repaired by turns is up at a time; with no time, long after its start."""
    if not rate or not repair_time:
        return np.ones(runs, dtype=bool)
    time = min(time or np.inf, _SETTLING_TIMES / (rate + 1 / repair_time))
    clock = np.zeros(runs)
    up = np.ones(runs, dtype=bool)
    active = np.arange(runs)
    while len(active):
        clock[active] += lifetimes(np.where(up[active], rate, 1 / repair_time), rng, len(active))
        active = active[clock[active] <= time]
        up[active] = ~up[active]
    return up


def up_in_cycles(up: Floats, down: Floats, rng: Generator, runs: int) -> Mask:
    """Lay cycles end to end, and look at random moments."""
    ends = np.cumsum(np.column_stack([up, down]).ravel())
    moments = rng.uniform(0, ends[-1], runs)
    spell = np.searchsorted(ends, moments, side="right")
    return spell % 2 == 0  # the spells are up and down by turns


def system_works(works: Mapping[str, Mask], paths: Sequence[Sequence[str]]) -> Mask:
    """Whether everything on some path works. With no paths, all are in series."""
    paths = paths or [list(works)]
    path_works = [np.all([works[name] for name in path], axis=0) for path in paths]
    return np.any(path_works, axis=0)


class FailureTimes(NamedTuple):
    """On the wall clock."""

    fails: Floats
    found: Floats
    cycle_ends: Floats


class Schedule:
    """The wall clock of an inspection plan, from the start of a cycle.

    A cycle is a row of slots, each a stand-by interval and then a check. The last has the inspection for its check.
    """

    def __init__(self, row: Upkeep) -> None:
        self.period = row.period or 0.0
        self.checks = row.checks or 0
        self.check_time = row.check_time
        self.standby_hours = self.period - row.inspection_time - row.restoration_time - self.checks * row.check_time
        self.interval = self.standby_hours / (self.checks + 1)
        self.slot_length = self.interval + self.check_time

    def stands_by(self, time: Floats) -> Mask:
        """Whether no check or inspection is under way."""
        slot, into_slot = np.divmod(time % self.period, self.slot_length)
        return (slot <= self.checks) & (into_slot < self.interval)

    def failure(self, up_from: Floats, life: Floats, missed: Mask) -> FailureTimes:
        """The next failure of a unit that is up from a time on, and has `life` hours of standing by ahead."""
        cycle, into_cycle = np.divmod(up_from, self.period)
        slot, into_slot = np.divmod(into_cycle, self.slot_length)
        stood_so_far = np.minimum(slot * self.interval + np.minimum(into_slot, self.interval), self.standby_hours)

        life = np.minimum(life, _PERIODS_MAX * self.period)
        cycles_later, stood_at_failure = np.divmod(stood_so_far + life, self.standby_hours)
        cycle_start = (cycle + cycles_later) * self.period
        failure_slot = stood_at_failure // self.interval
        waits_for_inspection = missed | (failure_slot >= self.checks)
        found = np.where(waits_for_inspection, self.period, (failure_slot + 1) * self.slot_length)
        return FailureTimes(
            fails=cycle_start + stood_at_failure + failure_slot * self.check_time,
            found=cycle_start + found,
            cycle_ends=cycle_start + self.period,
        )
