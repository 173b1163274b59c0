"""The places that each task may take in a calendar, and what each place uses up.

A *resource* is a crew's hours on a working day or in a week, or the right of one owner (a unit or a redundant group) to
a day. They are numbered in that order, and crew by crew.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, ragged
from relnorm_formulations.inspection.calendar.crew import Crew, Profile
from relnorm_formulations.inspection.calendar.rota import Rota
from relnorm_formulations.models.options import Options


class Starts(NamedTuple):
    """For each start of some work: the placement that has it, its working day, and the index of its profile."""

    placement: Ints
    day: Ints
    profile: Ints


@dataclass(frozen=True)
class Placements:
    options: Options
    """A task is an item, and its placements are its options. Their `cost` is for moving it from when it is due."""
    first_use: Ints
    """For each placement, and one more, where its entries begin in `resource` and `amount`."""
    resource: Ints
    amount: Floats
    crew: Ints
    """The first resources are the crews' days, and this has the crew of each."""
    hours: int
    """The first so many resources are in crew hours."""
    capacity: Floats
    fixed: Floats
    """What the work that has its days already takes of each resource."""
    overdue: Floats
    """The part of that, on each crew's days, which is overdue and does not count for the peak."""
    least_peaks: Floats
    """For each crew, a peak below this is not worth moving anything for."""

    @cached_property
    def days(self) -> int:
        return len(self.crew)

    def entries(self, placements: Ints) -> tuple[Ints, Ints]:
        """The entries of some placements, and for each entry the position of its placement among them."""
        position, within = ragged(np.diff(self.first_use)[placements])
        return self.first_use[placements][position] + within, position

    def used_with(self, placements: Ints) -> Floats:
        """By these and the fixed work."""
        entries, _ = self.entries(placements)
        return self.fixed + np.bincount(self.resource[entries], self.amount[entries], len(self.fixed))

    def peaks(self, used: Floats, days: Ints) -> Floats:
        """Of each crew, over some of the days."""
        peaks = self.least_peaks.copy()
        np.maximum.at(peaks, self.crew[days], used[days] - self.overdue[days])
        return peaks


def placements_of(
    options: Options,
    starts: Starts,
    profiles: Sequence[Profile],
    rota: Rota,
    limits_of: Callable[[Crew], Crew],
    keeps_apart: bool,
    fills_up: bool,
) -> Placements:
    """With `keeps_apart`, the days of each owner are resources too. With `fills_up`, any peak within the limits is."""
    from scipy import sparse

    pieces, workdays = [piece for profile in profiles for piece in profile], rota.workdays
    sizes = np.array([len(profile) for profile in profiles], dtype=np.int64)
    owners, crews = dict[object, int](), dict[Crew, int]()
    owner = np.array([owners.setdefault(piece.job.owner, len(owners)) for piece in pieces], dtype=np.int64)
    crew = np.array([crews.setdefault(piece.crew, len(crews)) for piece in pieces], dtype=np.int64)
    offset, work = np.array([p.day for p in pieces], dtype=np.int64), np.array([p.work for p in pieces], dtype=float)

    start, within = ragged(sizes[starts.profile])
    piece = (np.cumsum(sizes) - sizes)[starts.profile[start]] + within
    placement, number = starts.placement[start], starts.day[start] + offset[piece]
    workdays.reach_to(count := int(number.max(initial=0)) + 1)
    days = workdays.days[:count]
    weeks, limits = np.array(list(map(workdays.week, days))), list(map(limits_of, crews))

    uses = [(placement, crew[piece] * count + number, work[piece])]
    capacity = [own.day_limit for own in limits for _ in days]
    fixed = [rota.daily.get((own, day), 0.0) for own in crews for day in days]
    if (is_weekly := np.isfinite([own.week_limit for own in limits])[crew[piece]]).any():
        each_week = range(weeks[-1] + 1)
        week = len(fixed) + crew[piece] * len(each_week) + weeks[number]
        uses.append((placement[is_weekly], week[is_weekly], work[piece][is_weekly]))
        capacity += [own.week_limit for own in limits for _ in each_week]
        fixed += [rota.weekly.get((own, week), 0.0) for own in crews for week in each_week]
    hours = len(fixed)
    if keeps_apart:
        keys, key = np.unique(owner[piece] * count + number, return_inverse=True)
        uses.append((placement, hours + key, np.ones(len(key))))
        number_of = {day: at for at, day in enumerate(days)}
        taken = [
            owners[own] * count + number_of[day]
            for (own, day), jobs in rota.taken.items()
            if jobs and own in owners and day in number_of
        ]
        capacity, fixed = capacity + [1.0] * len(keys), fixed + np.isin(keys, taken).tolist()
    placement, resource, amount = map(np.concatenate, zip(*uses, strict=True))
    use = sparse.csr_array((amount, (placement, resource)), shape=(len(options), len(fixed)))
    least = [own.day_limit if fills_up and np.isfinite(own.day_limit) else 0.0 for own in limits]
    return Placements(
        options,
        use.indptr.astype(np.int64),
        use.indices.astype(np.int64),
        use.data,
        np.repeat(np.arange(len(crews)), count),
        hours,
        np.array(capacity),
        np.array(fixed, dtype=float),
        np.array([rota.overdue.get((own, day), 0.0) for own in crews for day in days]),
        np.array(least),
    )
