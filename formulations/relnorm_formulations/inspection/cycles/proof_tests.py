"""The mean probability of failure on demand (PFD) of a safety function that works while M of its N channels do."""

import math
import re
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Numbers, gauss_rule
from relnorm_formulations.errors import bad_value
from relnorm_formulations.inspection.cycles.groups import at_least_so_many
from relnorm_formulations.messages import Message

CHANNELS_MAX = 16
PFD_VALID_TO = 0.1
"""The simplified formulas are first-order in λ·T, and overstate the PFD by more than a few percent beyond this."""
_PANELS, _NODES = np.array([0, 1 / 64, 1 / 8, 1]), 10
"""A stretch of time is integrated in these parts, which are short where a high rate makes the curve steep."""
_INTERVALS_MAX = 500
"""Where more test intervals lie between two overhauls, so many that are evenly spread stand for them all."""


class Voting(NamedTuple):
    needed: int
    channels: int

    @property
    def failures_to_fail(self) -> int:
        """The channels that must fail for the function to fail."""
        return self.channels - self.needed + 1

    @property
    def orders(self) -> int:
        """The orders in which so many of the channels can fail."""
        return math.perm(self.channels, self.failures_to_fail)


def voting_of(architecture: str) -> Voting:
    """From a name such as "2oo3". Raises ValueError, with a remedy, for any other text."""
    match = re.fullmatch(r"([1-9]\d?)oo([1-9]\d?)", architecture)
    if not match or not int(match[1]) <= int(match[2]) <= CHANNELS_MAX:
        remedy = Message(
            'write it like "1oo1" or "2oo3", for M needed out of N channels, with N up to {most}', most=CHANNELS_MAX
        )
        raise bad_value('"{value}" is not a voting: {remedy}', value=architecture, remedy=remedy)
    return Voting(int(match[1]), int(match[2]))


def pfd_average(
    architecture: str,
    failure_rate: Numbers,
    period: Numbers,
    *,
    repair_time: float = 0.0,
    diagnostic_coverage: float = 0.0,
    common_cause: float = 0.0,
    common_cause_detected: float | None = None,
    test_coverage: float = 1.0,
    overhaul_period: float = 0.0,
) -> Numbers:
    """The mean probability of failure on demand, by the simplified formulas associated with IEC 61508-6.

        T   = test_coverage·period + (1 − test_coverage)·overhaul_period
        t_j = (1 − DC)·T/(j + 1) + repair_time
        λ′  = λ·[(1 − β_D)·DC + (1 − β)·(1 − DC)]
        C   = λ·[β_D·DC·repair_time + β·(1 − DC)·(T/2 + repair_time)]

        NooN: N·λ·t₁        MooN, which fails with f = N − M + 1 channels: N!/(M − 1)!·λ′^f·t₁ … t_f + C

    λ is the dangerous `failure_rate` of one channel, and DC the `diagnostic_coverage`. β is the `common_cause` share
    of undetected failures, and β_D that of detected ones, or else β/2.
    """
    voting = voting_of(architecture)
    test_interval = test_coverage * period + (1 - test_coverage) * np.maximum(overhaul_period, period)
    down_times = math.prod(
        (1 - diagnostic_coverage) * test_interval / (j + 1) + repair_time for j in range(1, voting.failures_to_fail + 1)
    )
    if voting.failures_to_fail == 1:
        return voting.orders * failure_rate * down_times

    if common_cause_detected is None:
        common_cause_detected = common_cause / 2
    detected_rate = failure_rate * diagnostic_coverage
    undetected_rate = failure_rate * (1 - diagnostic_coverage)
    independent_rate = (1 - common_cause_detected) * detected_rate + (1 - common_cause) * undetected_rate
    common_detected = common_cause_detected * detected_rate * repair_time
    common_undetected = common_cause * undetected_rate * (test_interval / 2 + repair_time)
    independent = voting.orders * independent_rate**voting.failures_to_fail * down_times
    return independent + (common_detected + common_undetected)


def exact_pfd(
    architecture: str,
    failure_rate: float,
    period: float,
    *,
    repair_time: float = 0.0,
    diagnostic_coverage: float = 0.0,
    common_cause: float = 0.0,
    common_cause_detected: float | None = None,
    test_coverage: float = 1.0,
    overhaul_period: float = 0.0,
) -> float:
    """The mean, from one overhaul to the next, of the probability that fewer than M channels work.

    All channels are tested together, every `period` after an overhaul. A failure lasts until it has been found and
    repaired. Let u(t) be the length of the past in which an undetected failure would still be there at t: the time
    since the last test, and also the interval before it while repairs are under way. For overhauls it is v(t).

        U(t) = λ·(1 − DC)·[test_coverage·u(t) + (1 − test_coverage)·v(t)]        D = λ·DC·repair_time
        q(t) = 1 − exp(−(1 − β)·U − (1 − β_D)·D)        c(t) = 1 − exp(−β·U − β_D·D)
        PFD  = mean of  c + (1 − c)·Pr(Binomial(N, q) ≥ N − M + 1)

    Where every channel is needed, β and β_D are taken as 0, as in the simplified formulas.
    """
    voting = voting_of(architecture)
    if voting.failures_to_fail == 1:
        common_cause = common_cause_detected = 0.0
    elif common_cause_detected is None:
        common_cause_detected = common_cause / 2
    cycle = max(overhaul_period, period) if test_coverage < 1 else period
    time, weights = _moments(period, cycle, repair_time)
    by_tests = _past_unrepaired(time, period, cycle, repair_time)
    by_overhauls = _past_unrepaired(time, cycle, cycle, repair_time)
    undetected = (
        failure_rate * (1 - diagnostic_coverage) * (test_coverage * by_tests + (1 - test_coverage) * by_overhauls)
    )
    detected = failure_rate * diagnostic_coverage * repair_time
    channel = -np.expm1(-(1 - common_cause) * undetected - (1 - common_cause_detected) * detected)
    common = -np.expm1(-common_cause * undetected - common_cause_detected * detected)
    down = common + (1 - common) * at_least_so_many(voting.failures_to_fail, [channel] * voting.channels)
    return float((down * weights).sum() / weights.sum())


def _past_unrepaired(time: Floats, period: float, cycle: float, repair_time: float) -> Floats:
    """The time since the last test whose repairs have ended. The tests begin anew with each cycle."""
    return repair_time + (time - repair_time) % cycle % period


def _moments(period: float, cycle: float, repair_time: float) -> tuple[Floats, Floats]:
    """Nodes and weights over a cycle. It is taken from the end of one overhaul's repairs, so no stretch has a jump."""
    whole = math.floor(cycle / period)
    taken = min(whole, _INTERVALS_MAX)
    numbers = np.append(np.floor((np.arange(taken) + 0.5) * whole / taken), whole)
    lengths = np.append(np.full(taken, period), max(cycle - whole * period, 0.0))
    stands_for = np.append(np.full(taken, whole / taken), 1.0)
    nodes, weights = gauss_rule(_NODES)
    along = (_PANELS[:-1, None] + np.diff(_PANELS)[:, None] * nodes).ravel()
    shares = (np.diff(_PANELS)[:, None] * weights).ravel()
    return repair_time + numbers[:, None] * period + lengths[:, None] * along, (lengths * stands_for)[:, None] * shares
