"""One inspection cycle: n + 1 stand-by intervals with a check between each two, then inspection and restoration.

A unit fails only while it stands by, and the failure is hidden. The next check may find it; if that one misses it,
only the inspection does. A repair starts when the check ends, and does not move the schedule.

    λ   rate        failures per hour of standing by
    β   miss        the probability that the checks miss a failure
    n   checks      routine checks in a cycle
    h   interval    hours of one stand-by interval

The arrays have one entry for each plan.
"""

from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Numbers, batches
from relnorm_formulations.errors import bad_value

_SERIES_BELOW = 0.01
"""Below this λt the closed form of the time spent failed cancels, and six terms of its series give every digit."""
_HISTORY_ENTRIES = 4_000_000
"""The most failure probabilities kept at once for repairs that span intervals: 32 MB."""
_PLANS_AT_ONCE = 16_000
"""Where no history is kept, so many plans keep the working arrays within the processor's cache."""


class Cycle(NamedTuple):
    """Expected failures in a cycle, and the stand-by hours lost to hidden failures and to repairs."""

    failures: Floats
    hidden: Floats
    repair: Floats


def standby_interval(period: Numbers, checks: Numbers, overhaul_time: Numbers, check_time: Numbers) -> Numbers:
    """h = (period − overhaul_time − n·check_time) / (n + 1). The overhaul is the inspection and the restoration."""
    return (period - overhaul_time - checks * check_time) / (checks + 1)


def _time_failed(rate: Floats, time: Floats) -> Floats:
    """D(t) = t − (1 − e^(−λt))/λ: of t hours that start in working order, the expected number spent failed."""
    x = rate * time
    by_series = x / 2 * (1 - x / 3 * (1 - x / 4 * (1 - x / 5 * (1 - x / 6 * (1 - x / 7)))))
    closed_form = 1 + np.expm1(-x) / np.maximum(x, _SERIES_BELOW)
    return time * np.where(x < _SERIES_BELOW, by_series, closed_form)


def exact_cycle(
    rate: Floats, miss: Floats, repair_time: Floats, check_time: Floats, interval: Floats, checks: Ints
) -> Cycle:
    """A cycle with any number of failures.

    A repair takes m whole intervals and the start of the next, of which it leaves h′ hours:

        (m, rest) = divmod(repair_time, h + check_time)        h′ = max(h − rest, 0)

    In the interval j = 1 … n + 1, the unit starts in working order with the probability a_j, comes back from repair
    with r_j, and fails with f_j. With Q(t) = 1 − e^(−λt) and a_1 = 1:

        f_j = a_j·Q(h) + r_j·Q(h′)        a_(j+1) = a_j + r_j − f_j        r_(j+1+m) = (1 − β)·f_j

    With D(t) = t − Q(t)/λ, and l_j = n + 1 − j intervals left after the interval j:

        failures = Σ f_j
        hidden   = Σ a_j·D(h) + Σ r_j·D(h′) + β·h·Σ f_j·l_j
        repair   = Σ r_j·(h − h′) + (1 − β)·h·Σ f_j·min(l_j, m)
    """
    spanned, rest = np.divmod(repair_time, interval + check_time)
    spanned = np.minimum(spanned, checks).astype(np.int64)
    shortened = np.maximum(interval - rest, 0.0)
    q_whole = -np.expm1(-rate * interval)
    q_shortened = -np.expm1(-rate * shortened)

    sums = np.empty((4, len(interval)))
    for long_repairs in (False, True):
        plans = np.flatnonzero((spanned > 0) == long_repairs)
        plans = plans[np.argsort(-checks[plans], kind="stable")]
        if long_repairs:
            slices = batches(checks[plans] + 1, _HISTORY_ENTRIES)
        else:
            slices = batches(np.ones(len(plans), dtype=np.int64), _PLANS_AT_ONCE)
        for batch in slices:
            if len(at := plans[batch]):
                sums[:, at] = _sum_over_intervals(q_whole[at], q_shortened[at], 1 - miss[at], spanned[at], checks[at])
    whole_intervals, shortened_intervals, intervals_after_failure, intervals_in_repair = sums

    failures = whole_intervals * q_whole + shortened_intervals * q_shortened
    failed_in_whole, failed_in_shortened = _time_failed(rate, interval), _time_failed(rate, shortened)
    until_next_check = whole_intervals * failed_in_whole + shortened_intervals * failed_in_shortened
    until_inspection = miss * intervals_after_failure * interval
    repair = shortened_intervals * (interval - shortened) + (1 - miss) * intervals_in_repair * interval
    return Cycle(failures, until_next_check + until_inspection, repair)


def _sum_over_intervals(q_whole: Floats, q_shortened: Floats, found: Floats, spanned: Ints, checks: Ints) -> Floats:
    """The four sums of `exact_cycle`, as rows: Σ a_j, Σ r_j, Σ f_j·l_j and Σ f_j·min(l_j, m).

    The plans come with the most checks first, so those that have an interval j are always a leading slice. Either
    every plan has m > 0, or none has.
    """
    count = len(checks)
    intervals = int(checks[0]) + 1
    long_repairs = bool(spanned[0])
    plans = np.arange(count)
    plans_with_interval = np.searchsorted(-checks, -np.arange(intervals), side="right").tolist()

    sums = np.zeros((4, count))
    whole_intervals, shortened_intervals, intervals_after_failure, intervals_in_repair = sums
    working = np.ones(count)
    repaired = np.zeros(count)
    left = checks.astype(float)
    failed_in = np.zeros((intervals + 1, count) if long_repairs else (0, 0))  # row j holds f_j, and f_0 = 0
    for j, active in enumerate(plans_with_interval, 1):
        a = working[:active]
        r = repaired[:active]
        f = a * q_whole[:active] + r * q_shortened[:active]
        whole_intervals[:active] += a
        shortened_intervals[:active] += r
        intervals_after_failure[:active] += f * left[:active]
        a += r - f
        due_back = f
        if long_repairs:
            intervals_in_repair[:active] += f * np.minimum(left[:active], spanned[:active])
            failed_in[j, :active] = f
            due_back = failed_in[np.maximum(j - spanned[:active], 0), plans[:active]]
        np.multiply(found[:active], due_back, out=r)
        left[:active] -= 1
    return sums


def published_cycle(
    rate: Floats, miss: Floats, repair_time: Floats, check_time: Floats, interval: Floats, checks: Ints
) -> Cycle:
    """At most one failure a cycle, at mid-interval. The source works out n = 2; this extends it to any n.

    With p = e^(−λh), a failure k = 1 … n intervals before the last has the published weight w_k = (1 − p)·p^k:

        failures = 1 − p^(n+1)
        hidden   = h·[(1 − p + Σ w_k)/2 + β·Σ k·w_k]
        repair   = (1 − β)·repair_time·Σ w_k,   but no more than the stand-by time that is left
    """
    q = -np.expm1(-rate * interval)
    p = np.exp(-rate * interval)
    weight = q.copy()
    total_weight = np.zeros(len(interval))
    weighted_intervals = np.zeros(len(interval))
    for k in range(1, int(checks.max(initial=0)) + 1):
        weight *= p * (checks >= k)
        total_weight += weight
        weighted_intervals += k * weight
    hidden = interval * ((q + total_weight) / 2 + miss * weighted_intervals)
    repair = np.minimum((1 - miss) * repair_time * total_weight, (checks + 1) * interval - hidden)
    return Cycle(-np.expm1(-rate * interval * (checks + 1)), hidden, repair)


CYCLES = {"exact": exact_cycle, "published": published_cycle}


def inspection_availability(
    failure_rate: float,
    period: float,
    checks: int = 0,
    *,
    miss_probability: float = 0.0,
    repair_time: float = 0.0,
    inspection_time: float = 0.0,
    restoration_time: float = 0.0,
    check_time: float = 0.0,
    model: str = "exact",
) -> float:
    """K = ((n + 1)·h − hidden − repair) / period: the share of time in which the unit stands by in working order."""
    interval = standby_interval(period, checks, inspection_time + restoration_time, check_time)
    if interval <= 0:
        raise bad_value("the inspection, restoration and checks leave no stand-by time: lengthen the period")
    figures = (failure_rate, miss_probability, repair_time, check_time, interval)
    rate, miss, repair, check, standby = (np.array([figure], dtype=float) for figure in figures)
    cycle = CYCLES[model](rate, miss, repair, check, standby, np.array([checks]))
    return float(((checks + 1) * interval - cycle.hidden[0] - cycle.repair[0]) / period)
