"""Aerodrome lights: a group of lamps, the cable lines that feed it, and the regulator of a series circuit."""

import functools
import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy import special

from relnorm_formulations.arrays import Floats, Numbers
from relnorm_formulations.reliability.demand import binomial_pmf
from relnorm_formulations.reliability.tolerances import COUNT_ROUNDING

_TIME_GRID = (1e-12, 1e12, 121)
"""The first edges of the panels of the MTBF's integral, in lamp MTBFs: five to a decade, over any scale there is."""
_NEVER_FAILS_ABOVE = 1e-12
"""Lights that are still this reliable at the end of that grid have no finite MTBF."""
_NEGLIGIBLE_RELIABILITY = 1e-13
"""The integral ends where the reliability has fallen to this."""
_PANEL_FALL_MAX = 0.02
"""A panel over which the reliability falls by more is halved, as a large group of lamps fails almost at a step."""
_HALVINGS = 12
_GAUSS_NODES = 12
_MU_0_OVER_2_PI = 2e-7
"""The magnetic constant over 2π, in H/m."""


@functools.lru_cache(maxsize=64)
def _run_shares(lamps: int, most_out: int, most_in_row: int) -> Floats:
    """S_N(i) for i = 0 … most_out: the share of the ways to place i dead lamps among N that have too many in a row.

    Let r = most_in_row + 1. Lamp by lamp, a run of r is among the earlier lamps, or the lamp n completes the first
    one: the last r are dead, the one before them works, and there is no run before that. No term is subtracted.

        S_n(i) = (1 − i/n)·S_(n−1)(i) + (i/n)·S_(n−1)(i − 1) + e·(n − i)/(n − r)·(1 − S_(n−r−1)(i − r))

    Here e = i!·(n − r)! / ((i − r)!·n!) is the share of the ways in which the last r lamps are dead.
    """
    run = most_in_row + 1
    if run > most_out:
        return np.zeros(most_out + 1)
    dead = np.arange(most_out + 1)
    log_factorial = special.gammaln(np.arange(lamps + 1) + 1)
    earlier = deque([np.zeros(most_out + 1)] * run, maxlen=run + 1)  # S_0 … S_(r−1): too few lamps for a run
    earlier.append((dead == run).astype(float))
    for n in range(run + 1, lamps + 1):
        previous = earlier[-1]
        before_run = earlier[0]
        shares = (1 - dead / n) * previous
        shares[1:] += dead[1:] / n * previous[:-1]
        i = dead[run : n + 1]
        last_dead = np.exp(log_factorial[i] - log_factorial[i - run] - log_factorial[n] + log_factorial[n - run])
        shares[i] += last_dead * (n - i) / (n - run) * (1 - before_run[i - run])
        shares[n + 1 :] = 0.0
        earlier.append(shares)
    return np.minimum(earlier[-1], 1.0)


def lamp_group_failure(lamp_failure: Numbers, lamps: int, most_out: int, most_in_row: int | None = None) -> Numbers:
    """The probability that more than `most_out` lamps of a row are out, or more than `most_in_row` side by side.

        1 − P_lamps = Pr(X > most_out) + Σ_(i ≤ most_out) Pr(X = i)·S(i)        X ~ Binomial(lamps, lamp_failure)

    S(i) is the share of the patterns of i dead lamps that have too many side by side.
    """
    q = np.asarray(lamp_failure, dtype=float)
    most_out = min(most_out, lamps)
    failure = special.betainc(most_out + 1, lamps - most_out, q) if most_out < lamps else np.zeros(q.shape)
    if most_in_row is not None:
        dead_pmf = binomial_pmf(np.arange(most_out + 1), lamps, q[..., None])
        failure = failure + dead_pmf @ _run_shares(lamps, most_out, most_in_row)
    return np.minimum(failure, 1.0)[()]


@dataclass(frozen=True)
class Lights:
    """One subsystem. Lamps are replaced only at maintenance; lines are repaired at once, and all are needed.

    t is the time since maintenance, λ is `line_rate`, and μ = 1 / line_repair_time.
    """

    lamps: int
    failed_share_max: float
    adjacent_max: int | None
    lamp_mtbf: float
    lines: int
    line_rate: float
    line_repair_time: float

    @property
    def most_out(self) -> int:
        """floor(failed_share_max·lamps)."""
        return math.floor(self.failed_share_max * self.lamps + COUNT_ROUNDING)

    def lamps_failed(self, time: Numbers) -> Numbers:
        """1 − P_lamps, where each lamp is out with the probability q = 1 − exp(−t / lamp_mtbf)."""
        q = -np.expm1(-time / self.lamp_mtbf)
        return lamp_group_failure(q, self.lamps, self.most_out, self.adjacent_max)

    def forced_outage(self, time: Numbers) -> Numbers:
        """F = 1 − K_power, with K_power = [μ/(λ + μ) + λ/(λ + μ)·e^(−(λ + μ)t)]^lines."""
        load = self.line_rate * self.line_repair_time
        if not load:
            return np.zeros(np.shape(time))[()]
        line_down = load / (1 + load) * -np.expm1(-(self.line_rate + 1 / self.line_repair_time) * time)
        return -np.expm1(self.lines * np.log1p(-line_down))

    def undetected_failure(self, time: Numbers) -> Numbers:
        """U = K_power·(1 − P_lamps): the power is on, but too many lamps are out."""
        return (1 - self.forced_outage(time)) * self.lamps_failed(time)

    def power_reliability(self, time: Numbers) -> Numbers:
        """P_power = exp(−lines·λt)."""
        return np.exp(-self.lines * self.line_rate * time)

    def reliability(self, time: Numbers) -> Numbers:
        """P_power·P_lamps."""
        return self.power_reliability(time) * (1 - self.lamps_failed(time))

    def mtbf(self) -> float:
        """∫ reliability dt from 0 to ∞: Gauss–Legendre on panels that narrow where the reliability falls."""
        edges = np.append(0.0, self.lamp_mtbf * np.geomspace(*_TIME_GRID))
        reliability = self.reliability(edges)
        if reliability[-1] > _NEVER_FAILS_ABOVE:
            return math.inf
        edges = edges[: np.count_nonzero(reliability > _NEGLIGIBLE_RELIABILITY) + 1]
        for _ in range(_HALVINGS):
            steep = np.flatnonzero(-np.diff(self.reliability(edges)) > _PANEL_FALL_MAX)
            edges = np.insert(edges, steep + 1, (edges[steep] + edges[steep + 1]) / 2)
        half_widths = np.diff(edges) / 2
        integral = 0.0
        for node, weight in zip(*np.polynomial.legendre.leggauss(_GAUSS_NODES), strict=True):
            integral += weight * half_widths @ self.reliability(edges[:-1] + half_widths * (1 + node))
        return float(integral)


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
    """The volts across a series circuit.

    U = √((S/(I·η·cos φ) + I·r₀·l)² + (I·2πf·L)²)        L = 2e-7·l·(ln(2l/r) − 1)

    S   load        VA of all transformers         l    length      m of cable
    I   current     A                              r    the radius of a conductor of `section` mm²
    η   efficiency  of the transformers            r₀   resistance  Ω/km
    f   frequency   Hz                             cos φ is the power_factor
    """
    radius = math.sqrt(section / math.pi) / 1000  # mm to m
    inductance = _MU_0_OVER_2_PI * length * (math.log(2 * length / radius) - 1)
    across_transformers = load / (current * efficiency * power_factor)
    across_cable = current * resistance * length / 1000  # m to km
    reactive = current * 2 * math.pi * frequency * inductance
    return math.hypot(across_transformers + across_cable, reactive)
