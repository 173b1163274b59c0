"""Random processes that several kinds share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import Floats, Mask, Numbers
from relnorm_formulations.errors import CaseError

EVENTS_MAX = 20_000


def true_rate(row: Any, estimate: float, uncertainty: str, rng: Generator, runs: int) -> Floats:
    """The rate in each run: the estimate, or a draw if the case is averaged over its uncertainty."""
    if uncertainty == "nominal" or not row.uncertain:
        return np.full(runs, estimate)
    if row.observed_hours:
        return estimate * rng.gamma(row.observed_failures + 0.5, 1 / (row.observed_failures + 0.5), runs)
    return estimate * rng.lognormal(0.0, np.log(row.error_factor) / 1.6448536, runs)


def lifetimes(rate: Numbers, rng: Generator, size: Any) -> Floats:
    return rng.standard_exponential(size) / np.maximum(rate, 1e-200)


def check_events(count: float, name: str) -> None:
    if count > EVENTS_MAX:
        raise CaseError(
            f'"{name}" has about {count:,.0f} events in a run, past the limit of {EVENTS_MAX:,} for a simulation'
        )


def up_at(time: float | None, rate: float, repair_time: float, rng: Generator, runs: int) -> Mask:
    """Whether a unit that fails and is repaired by turns is up at a time; with no time, long after its start."""
    if not rate or not repair_time:
        return np.ones(runs, dtype=bool)
    time = min(time or np.inf, 40 / (rate + 1 / repair_time))  # by then it has forgotten how it started
    clock, up, active = np.zeros(runs), np.ones(runs, dtype=bool), np.arange(runs)
    while len(active):
        clock[active] += lifetimes(np.where(up[active], rate, 1 / repair_time), rng, len(active))
        active = active[clock[active] <= time]
        up[active] = ~up[active]
    return up


def up_in_cycles(up: Floats, down: Floats, rng: Generator, runs: int) -> Mask:
    """Lay cycles end to end, and look at random moments."""
    ends = np.cumsum(np.column_stack([up, down]).ravel())
    return np.searchsorted(ends, rng.uniform(0, ends[-1], runs), side="right") % 2 == 0


def system_works(works: Mapping[str, Mask], paths: Sequence[Sequence[str]]) -> Mask:
    return np.any([np.all([works[name] for name in path], axis=0) for path in paths or [list(works)]], axis=0)


class Schedule:
    """The wall clock of an inspection plan, from the start of a cycle."""

    def __init__(self, row: Any) -> None:
        self.period, self.checks, self.check_time = row.period, row.checks or 0, row.check_time
        self.standing = row.period - row.inspection_time - row.restoration_time - self.checks * row.check_time
        self.gap = self.standing / (self.checks + 1)

    def stands_by(self, time: Floats) -> Mask:
        slot, into = np.divmod(time % self.period, self.gap + self.check_time)
        return (slot <= self.checks) & (into < self.gap)

    def failure(self, up_from: Floats, life: Floats, missed: Mask) -> tuple[Floats, Floats, Floats]:
        """When a unit fails that has `life` of standing by ahead, when that is found, and when that cycle ends."""
        cycle, within = np.divmod(up_from, self.period)
        slot, into = np.divmod(within, self.gap + self.check_time)
        stood = np.minimum(slot * self.gap + np.minimum(into, self.gap), self.standing) + np.minimum(
            life, 1e6 * self.period
        )
        later, stood = np.divmod(stood, self.standing)
        slot, start = stood // self.gap, (cycle + later) * self.period
        found = np.where(missed | (slot >= self.checks), self.period, (slot + 1) * (self.gap + self.check_time))
        return start + stood + slot * self.check_time, start + found, start + self.period
