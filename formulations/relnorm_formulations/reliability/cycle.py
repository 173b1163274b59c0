"""One inspection cycle: n + 1 stand-by intervals with a check between each two, then inspection and restoration."""

from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Numbers, batches


class Cycle(NamedTuple):
    """Expected failures in a cycle, and the stand-by hours lost to hidden failures and to repairs."""

    failures: Floats
    hidden: Floats
    repair: Floats


def standby_interval(period: Numbers, checks: Numbers, overhaul_time: Numbers, check_time: Numbers) -> Numbers:
    """h. `overhaul_time` is the inspection and the restoration together."""
    return (period - overhaul_time - checks * check_time) / (checks + 1)


def _down_time(rate: Floats, time: Floats) -> Floats:
    """t − (1 − e^(−λt))/λ, the expected time spent failed, by its series where the difference would cancel."""
    x = rate * time
    series = x / 2 * (1 - x / 3 * (1 - x / 4 * (1 - x / 5 * (1 - x / 6 * (1 - x / 7)))))
    return time * np.where(x < 0.01, series, 1 + np.expm1(-x) / np.maximum(x, 0.01))


def exact_cycle(rate: Floats, miss: Floats, repair_time: Floats, check_time: Floats, h: Floats, checks: Ints) -> Cycle:
    """The recursion of docs/models.md, for many plans at once."""
    spanned, rest = np.divmod(repair_time, h + check_time)
    spanned, short = np.minimum(spanned, checks).astype(np.int64), np.maximum(h - rest, 0.0)
    q, q_short = -np.expm1(-rate * h), -np.expm1(-rate * short)
    sums = np.empty((4, len(h)))
    for long_repairs in (False, True):
        plans = np.flatnonzero((spanned > 0) == long_repairs)
        plans = plans[np.argsort(-checks[plans], kind="stable")]
        for batch in batches(checks[plans] + 1 if long_repairs else np.full(len(plans), 250), 4_000_000):
            if len(at := plans[batch]):
                sums[:, at] = _walk(q[at], q_short[at], 1 - miss[at], spanned[at], checks[at])
    whole, resumed, after_failure, in_repair = sums
    return Cycle(
        whole * q + resumed * q_short,
        whole * _down_time(rate, h) + resumed * _down_time(rate, short) + miss * after_failure * h,
        resumed * (h - short) + (1 - miss) * in_repair * h,
    )


def _walk(q: Floats, q_short: Floats, found: Floats, spanned: Ints, checks: Ints) -> Floats:
    """Σ a_j, Σ r_j, Σ f_j × intervals left, and Σ f_j × whole intervals of repair. `checks` falls along the arrays."""
    count, steps, delayed = len(q), int(checks[0]) + 1, bool(spanned[0])
    sums, working, resumed, left = np.zeros((4, count)), np.ones(count), np.zeros(count), checks.astype(float)
    history, plans = np.zeros((steps + 1, count) if delayed else (0, 0)), np.arange(count)
    for step, n in enumerate(np.searchsorted(-checks, -np.arange(steps), side="right").tolist()):
        a, r = working[:n], resumed[:n]
        failed = a * q[:n] + r * q_short[:n]
        sums[0, :n] += a
        sums[1, :n] += r
        sums[2, :n] += failed * left[:n]
        a += r - failed
        if delayed:
            sums[3, :n] += failed * np.minimum(left[:n], spanned[:n])
            history[step + 1, :n] = failed
            failed = history[np.maximum(step + 1 - spanned[:n], 0), plans[:n]]
        np.multiply(found[:n], failed, out=r)
        left[:n] -= 1
    return sums


def published_cycle(
    rate: Floats, miss: Floats, repair_time: Floats, check_time: Floats, h: Floats, checks: Ints
) -> Cycle:
    """At most one failure a cycle, at mid-interval, with the published weights."""
    q, p = -np.expm1(-rate * h), np.exp(-rate * h)
    weight, weights, moment = q.copy(), np.zeros(len(h)), np.zeros(len(h))
    for k in range(1, int(checks.max(initial=0)) + 1):  # k = n + 1 − i
        weight *= p * (checks >= k)
        weights += weight
        moment += k * weight
    hidden = h * ((q + weights) / 2 + miss * moment)
    repair = np.minimum((1 - miss) * repair_time * weights, (checks + 1) * h - hidden)
    return Cycle(-np.expm1(-rate * h * (checks + 1)), hidden, repair)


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
    """The share of a period in which the unit stands by in working order."""
    h = standby_interval(period, checks, inspection_time + restoration_time, check_time)
    if h <= 0:
        raise ValueError("the inspection, restoration and checks leave no stand-by time: lengthen the period")
    figures = np.array([[failure_rate], [miss_probability], [repair_time], [check_time], [h]], dtype=float)
    rate, miss, repair, check, interval = figures
    cycle = CYCLES[model](rate, miss, repair, check, interval, np.array([checks]))
    return float(((checks + 1) * h - cycle.hidden[0] - cycle.repair[0]) / period)
