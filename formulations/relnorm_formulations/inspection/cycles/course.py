"""The probability that a unit is failed, followed through one inspection cycle.

This is the cycle of `cycle.py`, for a unit that ages and for jobs at any times. The age counts the stand-by
hours since the restoration, and a repair leaves it as it was.

The cycle is cut into pieces wherever a job starts or ends, or a repair would end. Within a piece that starts at the
age a with the probability d of being failed, after s hours of standing by:

    d(s) = 1 − (1 − d)·exp(H(a) − H(a + s))

Where the repair after the check j ends, d falls by (1 − β)·f_j. Here f_j is the probability of a failure in the
stand-by interval before that check, and β that of missing it.

Arrays are [plan, job] or [plan, piece], and a figure that a plan has only one of is a column. A law may have a further
axis in front, for several laws of each plan, and then so has every probability.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask, Numbers
from relnorm_formulations.inspection.cycles.cycle import Cycle, standby_interval
from relnorm_formulations.inspection.lives.ageing import Law, time_failed


class Jobs(NamedTuple):
    """The hours from the start of a cycle at which each job starts and ends. The last job is the inspection."""

    start: Floats
    end: Floats


def check_starts(
    numbers: Numbers, period: Numbers, checks: Numbers, spacing: Numbers, overhaul_time: Numbers, check_time: Numbers
) -> Numbers:
    """The check j starts j·spacing into its cycle. With a spacing of 0 it starts at j·h + (j − 1)·check_time."""
    even = numbers * standby_interval(period, checks, overhaul_time, check_time) + (numbers - 1) * check_time
    return np.where(spacing > 0, numbers * spacing, even)


def planned_jobs(period: Floats, checks: int, spacing: Floats, overhaul_time: Floats, check_time: Floats) -> Jobs:
    starts = check_starts(np.arange(1, checks + 1), period, checks, spacing, overhaul_time, check_time)
    return Jobs(np.hstack([starts, period - overhaul_time]), np.hstack([starts + check_time, period]))


class Course(NamedTuple):
    """For each piece: its first hour, whether the unit stands by in it, and the age and d at its start."""

    start: Floats
    stands_by: Mask
    age: Floats
    failed: Floats

    @classmethod
    def joined(cls, cycles: Sequence["Course"], first_hours: Sequence[float]) -> "Course":
        """Cycles one after another."""
        moved = [cycle._replace(start=cycle.start + hour) for cycle, hour in zip(cycles, first_hours, strict=True)]
        return cls(*(np.hstack(arrays) for arrays in zip(*moved, strict=True)))

    def pieces_at(self, time: Floats) -> "Course":
        """The piece that each time falls in."""
        plans = np.arange(len(time))[:, None]
        first = self.start[:, :1]
        width = 2 * np.maximum(self.start[:, -1:], time.max(axis=1, keepdims=True)) - 2 * first + 1
        # Each plan's times are scaled into a stretch of their own, so that one search serves them all.
        keys, sought = (self.start - first) / width + plans, np.maximum(time - first, 0.0) / width + plans
        at = np.searchsorted(keys.ravel(), sought, side="right") - 1
        return Course(*(np.take(values.reshape(*values.shape[:-2], -1), at, axis=-1) for values in self))

    def failed_after(self, law: Law, hours: Floats) -> Floats:
        """d, so many hours into each piece. `hours` may have a further axis in front."""
        rise = law.hazard(self.age + np.maximum(hours, 0.0) * self.stands_by) - law.hazard(self.age)
        return self.failed - (1 - self.failed) * np.expm1(-rise)


class Followed(NamedTuple):
    course: Course
    standby_hours: Floats
    """Of each piece."""
    failures: Floats
    """f_j, with a last entry for the interval before the inspection."""
    repair_hours: Floats
    """For each plan, the expected stand-by hours spent in repair."""

    def totals(self, law: Law) -> Cycle:
        """Stand-by hours lost = Σ over the pieces of ∫ d(s) ds."""
        course, hours = self.course, self.standby_hours
        lost = (course.failed * hours + (1 - course.failed) * time_failed(law, course.age, hours)).sum(axis=-1)
        return Cycle(self.failures.sum(axis=-1), np.maximum(lost - self.repair_hours, 0.0), self.repair_hours)


def follow(law: Law, miss: Floats, repair_time: Floats, jobs: Jobs) -> Followed:
    """A repair that is unfinished at the end of the cycle is absorbed by the restoration."""
    plans, count = jobs.start.shape
    rows = np.arange(plans)[:, None]
    repair_ends = np.minimum(jobs.end[:, :-1] + repair_time, jobs.end[:, -1:])
    # Three kinds of event: an interval begins, a job begins, a repair ends. Of equal times, they come in that order.
    times = np.hstack([np.zeros((plans, 1)), jobs.end[:, :-1], jobs.start, repair_ends])
    order = np.argsort(times, axis=1, kind="stable")
    start = times[rows, order]
    intervals_begun = np.cumsum(order < count, axis=1)
    stands_by = intervals_begun > np.cumsum((order >= count) & (order < 2 * count), axis=1)
    hours = np.diff(start, axis=1, append=jobs.end[:, -1:]) * stands_by
    ages = np.hstack([np.zeros((plans, 1)), np.cumsum(hours, axis=1)])
    repaired_after = np.where(order >= 2 * count, order - 2 * count, count)  # `count` stands for no check

    fails = -np.expm1(-np.diff(law.hazard(ages)))
    failed, failures = _walk(fails, 1 - miss[:, 0], intervals_begun - 1, repaired_after, count)

    age_at = np.empty(order.shape)
    age_at[rows, order] = ages[:, :-1]
    in_repair = age_at[:, 2 * count :] - age_at[:, 1:count]
    repair_hours = ((1 - miss) * failures[..., :-1] * in_repair).sum(axis=-1)
    return Followed(Course(start, stands_by, ages[:, :-1], failed), hours, failures, repair_hours)


def _walk(fails: Floats, found: Floats, interval: Ints, repaired_after: Ints, count: int) -> tuple[Floats, Floats]:
    """Piece by piece: d at the start of each, and then each f_j. `fails` is for a unit that starts a piece working."""
    *laws, plans, _ = fails.shape
    failures = np.zeros((plans * (count + 1), *laws))  # one more for each plan, which stays 0 and stands for no check
    first = np.arange(plans)[:, None] * (count + 1)
    steps = (np.ascontiguousarray(values.T) for values in (fails, first + interval, first + repaired_after))
    failed, now, found = np.empty(fails.shape[::-1]), np.zeros((plans, *laws)), found.reshape(-1, *[1] * len(laws))
    for piece, (chance, own, repaired) in enumerate(zip(*steps, strict=True)):
        now -= found * failures[repaired]
        failed[piece] = now
        failing = (1 - now) * chance
        failures[own] += failing
        now += failing
    return np.clip(failed.T, 0.0, 1.0, order="C"), failures.T.reshape(*laws, plans, count + 1)[..., :-1]
