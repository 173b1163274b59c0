"""Aerodrome lights: a group of lamps, the cable lines that feed it, and the regulator of a series circuit."""

import functools
import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy import special

from relnorm_formulations.arrays import Floats, Numbers
from relnorm_formulations.reliability.demand import binomial_pmf


@functools.lru_cache(maxsize=64)
def _run_shares(lamps: int, most_out: int, most_in_row: int) -> Floats:
    """For i = 0 … most_out, the share of the ways to place i dead lamps that have more than `most_in_row` in a row.

    Lamp by lamp: the run is among the earlier lamps, or this lamp completes the first one. No term is subtracted.
    """
    run, out = most_in_row + 1, np.arange(most_out + 1)
    if run > most_out:
        return np.zeros(most_out + 1)
    log_factorial = special.gammaln(np.arange(lamps + 1) + 1)
    past = deque([np.zeros(most_out + 1)] * run + [(out == run).astype(float)], maxlen=run + 1)
    for n in range(run + 1, lamps + 1):
        shares = (1 - out / n) * past[-1]
        shares[1:] += out[1:] / n * past[-1][:-1]
        i = out[run : n + 1]
        ends_so = np.exp(log_factorial[i] - log_factorial[i - run] - log_factorial[n] + log_factorial[n - run])
        shares[i] += ends_so * (n - i) / (n - run) * (1 - past[0][i - run])
        shares[n + 1 :] = 0.0
        past.append(shares)
    return np.minimum(past[-1], 1.0)


def lamp_group_failure(lamp_failure: Numbers, lamps: int, most_out: int, most_in_row: int | None = None) -> Numbers:
    """The probability that more than `most_out` lamps of a row are out, or more than `most_in_row` side by side."""
    q, most_out = np.asarray(lamp_failure, dtype=float), min(most_out, lamps)
    failure = special.betainc(most_out + 1, lamps - most_out, q) if most_out < lamps else np.zeros(q.shape)
    if most_in_row is not None:
        failure = failure + binomial_pmf(np.arange(most_out + 1), lamps, q[..., None]) @ _run_shares(
            lamps, most_out, most_in_row
        )
    return np.minimum(failure, 1.0)[()]


@dataclass(frozen=True)
class Lights:
    """One subsystem. Lamps are replaced only at maintenance; lines are repaired at once."""

    lamps: int
    failed_share_max: float
    adjacent_max: int | None
    lamp_mtbf: float
    lines: int
    line_rate: float
    line_repair_time: float

    @property
    def most_out(self) -> int:
        return math.floor(self.failed_share_max * self.lamps + 1e-9)

    def lamps_failed(self, time: Numbers) -> Numbers:
        return lamp_group_failure(-np.expm1(-time / self.lamp_mtbf), self.lamps, self.most_out, self.adjacent_max)

    def forced_outage(self, time: Numbers) -> Numbers:
        load = self.line_rate * self.line_repair_time
        if not load:
            return np.zeros(np.shape(time))[()]
        down = load / (1 + load) * -np.expm1(-(self.line_rate + 1 / self.line_repair_time) * time)
        return -np.expm1(self.lines * np.log1p(-down))

    def undetected_failure(self, time: Numbers) -> Numbers:
        return (1 - self.forced_outage(time)) * self.lamps_failed(time)

    def power_reliability(self, time: Numbers) -> Numbers:
        return np.exp(-self.lines * self.line_rate * time)

    def reliability(self, time: Numbers) -> Numbers:
        return self.power_reliability(time) * (1 - self.lamps_failed(time))

    def mtbf(self) -> float:
        """∫ reliability dt: Gauss–Legendre on panels that narrow where the reliability falls."""
        times = np.append(0.0, self.lamp_mtbf * np.geomspace(1e-12, 1e12, 121))
        if (levels := self.reliability(times))[-1] > 1e-12:
            return math.inf
        times = times[: np.count_nonzero(levels > 1e-13) + 1]
        for _ in range(12):
            steep = np.flatnonzero(-np.diff(self.reliability(times)) > 0.02)
            times = np.insert(times, steep + 1, (times[steep] + times[steep + 1]) / 2)
        nodes, weights = np.polynomial.legendre.leggauss(12)
        half = np.diff(times) / 2
        return float(
            sum(w * half @ self.reliability(times[:-1] + half * (1 + x)) for x, w in zip(nodes, weights, strict=True))
        )


def regulator_voltage(
    load: float,
    current: float,
    efficiency: float,
    power_factor: float,
    length: float,
    section: float,
    resistance: float,
    frequency: float,
) -> float:
    """Volts across a series circuit: `load` VA of transformers, `length` m of `section` mm² at `resistance` Ω/km."""
    radius = math.sqrt(section / math.pi) / 1000
    inductance = 2e-7 * length * (math.log(2 * length / radius) - 1)
    active = load / (current * efficiency * power_factor) + current * resistance * length / 1000
    return math.hypot(active, current * 2 * math.pi * frequency * inductance)
