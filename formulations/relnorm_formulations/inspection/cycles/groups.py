"""Identical units under inspection, of which k are enough.

    1 − K = the mean over time of  c(t) + (1 − c(t))·Pr(fewer than k units are up at t)

A unit is down with the probability d(t) of its course, and surely during its own checks and inspection. The mean of
this product is not the product of the means, as all the units are at their worst just before their checks.

c(t) is the probability that a common cause has failed them all. It has a course of its own, with the common share of
the hazard and the first unit's jobs, and the units' courses have the rest of the hazard.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Numbers, gauss_rule
from relnorm_formulations.inspection.cycles.course import Course
from relnorm_formulations.inspection.lives.ageing import Law

_NODES = 3
_CUTS = np.concatenate([4.0 ** -np.arange(8, 2, -1), np.arange(1, 12) / 12])
"""Shares of a period at which a course is cut as well, so that no stretch is long, least of all at a young age."""


def stagger_shifts(count: int, checks: int, period: Numbers) -> Floats:
    """By how much later than the first unit's the cycle of each unit j = 0, 1, … begins.

    shift_j = (floor(j·(n + 1)/count) + j/count)·period/(n + 1)

    The first term spreads the inspections over the period, and the second spreads the checks between one another.
    """
    number = np.arange(count)
    return (number * (checks + 1) // count + number / count) * period / (checks + 1)


def at_least_so_many(wanted: int, chances: Sequence[Floats]) -> Floats:
    """The probability that at least so many of some independent events happen. Nothing is subtracted."""
    at_least: list[Numbers] = [1.0] + [0.0] * wanted
    for seen, chance in enumerate(chances, 1):
        for number in range(min(seen, wanted), max(wanted - (len(chances) - seen), 1) - 1, -1):
            at_least[number] = at_least[number] * (1 - chance) + at_least[number - 1] * chance
    return at_least[wanted]


class Track(NamedTuple):
    """A course on the group's clock."""

    course: Course
    law: Law
    shift: Numbers = 0.0
    period: Numbers = None
    """If it is given, the course is one cycle that repeats."""

    def on_own_clock(self, time: Floats) -> Floats:
        return time if self.period is None else (time - self.shift) % self.period

    def cuts(self, length: Numbers) -> Floats:
        """The times at which its probability jumps, and some more within a cycle of this length."""
        start = self.course.start
        if self.period is None:
            renewals = start[:1, (self.course.age[0] == 0) & self.course.stands_by[0]]
            more = renewals[:, :, None] + length[:, :, None] * _CUTS
            return np.hstack([start, more.reshape(len(start), -1)])
        return (np.hstack([start, length * _CUTS]) + self.shift) % self.period

    def down(self, middle: Floats, offsets: Floats, counts_jobs: bool = True) -> Floats:
        """The probability of being down at the offsets from the middle of each stretch."""
        time = self.on_own_clock(middle)
        pieces = self.course.pieces_at(time)
        failed = pieces.failed_after(self.law, time - pieces.start + offsets)
        return np.where(pieces.stands_by, failed, 1.0) if counts_jobs else failed


def group_unavailability(
    units: Sequence[Track], needed: int, common: Track | None, start: Floats, end: Floats, period: Floats
) -> Floats:
    """1 − K between two times, as [law, plan]. Units in step may be given as one and the same track."""
    distinct = list({id(track): track for track in units}.values())
    cuts = np.sort(np.clip(np.hstack([start, end, *(track.cuts(period) for track in distinct)]), start, end), axis=1)
    lengths = np.diff(cuts, axis=1)
    middle = cuts[:, :-1] + lengths / 2
    nodes, weights = gauss_rule(_NODES)
    offsets = (nodes[:, None, None, None] - 0.5) * lengths

    down_of = {id(track): track.down(middle, offsets) for track in distinct}
    down = at_least_so_many(len(units) - needed + 1, [down_of[id(track)] for track in units])
    if common:
        struck = common.down(middle, offsets, counts_jobs=False)
        down = struck + (1 - struck) * down
    return (np.tensordot(weights, down, axes=1) * lengths).sum(axis=-1) / (end - start)[:, 0]
