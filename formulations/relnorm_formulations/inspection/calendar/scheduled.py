"""The availability of a calendar as it is scheduled.

Each unit is followed through whole cycles: from its last inspection before the calendar, to the first one that ends
after the calendar does. The jobs before and after the calendar are taken to be on time. So a calendar that moves no job
has the plan's own availability. Checks that were missed before the calendar count as done, as no plan can undo that.
A unit whose inspection is overdue counts from the start of the calendar, in the state that it is then in.

A unit is out of service from the start of a job to its end, nights included, unless it is `available_in_test`.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, batches, positions
from relnorm_formulations.inspection.analytic import Planner
from relnorm_formulations.inspection.calendar.members import Member
from relnorm_formulations.inspection.cycles.course import Course, Followed, Jobs, follow
from relnorm_formulations.inspection.cycles.groups import Track, group_unavailability
from relnorm_formulations.inspection.lives.ageing import Law
from relnorm_formulations.inspection.plans import Plans
from relnorm_formulations.inspection.upkeep import PlanFigures
from relnorm_formulations.reliability.probability import risk_of

JUDGED_TO = 1e-6
"""A calendar that moves nothing repeats the plan's figures to this share, the error of its quadrature."""
_SHORTEST_CYCLE = 1e-3
"""Hours. A crowded calendar may start an inspection before the last one has ended."""
_JOBS_AT_ONCE = 20_000


class Timeline(NamedTuple):
    """The jobs of one unit, each as [start, end]. The inspections reach past the end of the calendar."""

    member: Member
    inspections: Floats
    checks: Floats

    def cycles(self, until: float) -> list[tuple[float, Jobs]]:
        """Each with its first hour, up to the first that ends at or after a time."""
        cycles, first = [], self.member.began
        for start, end in self.inspections[np.argsort(self.inspections[:, 0])].tolist():
            start = max(start, first + _SHORTEST_CYCLE)
            checks = self.checks[(self.checks[:, 0] >= first) & (self.checks[:, 1] <= start)]
            times = np.vstack([checks[np.argsort(checks[:, 0])], [start, end]])
            times = np.maximum.accumulate(times.ravel()).reshape(-1, 2) - first  # so that no two jobs overlap
            cycles.append((first, Jobs(times[None, :, 0], times[None, :, 1])))
            if (first := first + times[-1, 1]) >= until:
                break
        return cycles


class _Cycle(NamedTuple):
    """One cycle of one unit. Its law has a row for each scenario."""

    member: Member
    law: Law
    jobs: Jobs


def scheduled_down(planner: Planner, timelines: Mapping[int, Sequence[Timeline]], span: float) -> dict[int, float]:
    """1 − K of each row, from the timelines of its units."""
    scenarios = {row: planner.scenarios.of_row(row) for row in timelines}
    laws = {row: own.laws.take((slice(None), None)) for row, own in scenarios.items()}
    alone = [row for row in timelines if planner.has_checks[row] and not planner.units[row].is_redundant]
    of_inspected = _of_inspected([each for row in alone for each in timelines[row]], laws, span)
    redundant = [row for row in timelines if planner.units[row].is_redundant]
    of_groups, found = _of_groups({row: _Group(timelines[row], laws[row], span) for row in redundant}), {}
    for row, own in timelines.items():
        if row in of_groups:
            down = of_groups[row]
        else:
            of_each = [
                of_inspected[each.member] if planner.has_checks[row] else _of_renewed(planner, each, span)
                for each in own
            ]
            down = -np.expm1(-risk_of(np.array(of_each)).sum(axis=0))
        found[row] = float(scenarios[row].weights @ down)
    return found


def _in_batches(cycles: Sequence[_Cycle]) -> Iterator[tuple[dict[int, slice], Law, Jobs, Followed]]:
    """Cycles with as many jobs are followed together. The first of a batch says which rows each of its cycles has."""
    for count, alike in positions(cycle.jobs.start.size for cycle in cycles).items():
        for batch in batches(np.array([count * len(cycles[at].law.rate) for at in alike]), _JOBS_AT_ONCE):
            members, laws, times = zip(*(cycles[at] for at in alike[batch]), strict=True)
            scenarios = [len(law.rate) for law in laws]
            law = Law(*map(np.vstack, zip(*laws, strict=True)))
            jobs = Jobs(*(np.repeat(np.vstack(own), scenarios, axis=0) for own in zip(*times, strict=True)))
            miss = np.repeat([member.unit.miss_probability for member in members], scenarios)
            repair_time = np.repeat([member.unit.repair_time for member in members], scenarios)
            rows = itertools.starmap(slice, itertools.pairwise([0, *itertools.accumulate(scenarios)]))
            rows_of = dict(zip(alike[batch], rows, strict=True))
            yield rows_of, law, jobs, follow(law, miss[:, None], repair_time[:, None], jobs)


def _counted(timeline: Timeline, span: float) -> list[tuple[float, Jobs]]:
    """The cycles whose hours are added, with the sign 1, and an overdue unit's past, which is taken off again."""
    counted = [(1.0, jobs) for _, jobs in timeline.cycles(span)]
    if timeline.member.is_overdue and timeline.member.began < 0:
        _, past = timeline._replace(inspections=np.zeros((1, 2))).cycles(0.0)[0]
        counted.append((-1.0, past))
    return counted


def _of_inspected(timelines: Sequence[Timeline], laws: Mapping[int, Law], span: float) -> dict[Member, Floats]:
    """The hours that a unit loses to hidden failures, to repairs and to its jobs, over the hours of its cycles."""
    counted = [(each.member, sign, jobs) for each in timelines for sign, jobs in _counted(each, span)]
    lost = {each.member: np.zeros(len(laws[each.member.row].rate)) for each in timelines}
    length = dict.fromkeys(lost, 0.0)
    cycles = [_Cycle(member, laws[member.row], jobs) for member, _, jobs in counted]
    for rows_of, law, jobs, followed in _in_batches(cycles):
        totals = followed.totals(law)
        hours = totals.hidden + totals.repair + (jobs.end - jobs.start).sum(axis=1)
        for position, rows in rows_of.items():
            member, sign, own = counted[position]
            lost[member] += sign * hours[rows]
            length[member] += sign * own.end[0, -1]
    return {member: lost[member] / length[member] for member in lost}


def _of_renewed(planner: Planner, timeline: Timeline, span: float) -> Floats:
    """A safety function or a wearing part: the mean, by their lengths, of the figures of each of its cycles."""
    member, cycles = timeline.member, _counted(timeline, span)
    signs, starts, lengths = np.array([[sign, jobs.start[0, -1], jobs.end[0, -1]] for sign, jobs in cycles]).T
    periods = starts if member.policy.renews_by_age else lengths
    plans = Plans.of_row(member.row, periods, by_age=member.policy is not planner.policies[member.row])
    down = PlanFigures(*planner.of_one_unit(plans, planner.scenarios.of_rows_alike(plans.item).laws)).down
    waiting = np.maximum(lengths - starts - member.job_time, 0.0).sum() if member.policy.renews_by_age else 0.0
    return np.maximum(down @ (signs * lengths) + waiting, 0.0) / (signs @ lengths)


class _Group:
    """A redundant group, over the cycles of the unit that was inspected last, or else of the first that is overdue."""

    def __init__(self, timelines: Sequence[Timeline], law: Law, span: float) -> None:
        overdue = [timeline for timeline in timelines if timeline.member.is_overdue]
        leader = overdue[0] if overdue else max(timelines, key=lambda timeline: timeline.member.began)
        self.unit, (last_start, last_jobs) = leader.member.unit, leader.cycles(span)[-1]
        start, end = 0.0 if overdue else leader.member.began, last_start + last_jobs.end[0, -1]
        self.window = [np.full(law.rate.shape, time) for time in (start, end, leader.member.period)]
        shares = [(timeline, 1 - self.unit.common_cause) for timeline in timelines]
        if self.unit.common_cause:
            shares.append((leader, self.unit.common_cause))
        self.tracks = [(timeline.member, law.times(share), timeline.cycles(end)) for timeline, share in shares]
        """Of each unit, and then of the common cause."""

    @property
    def cycles(self) -> list[_Cycle]:
        return [_Cycle(member, law, jobs) for member, law, cycles in self.tracks for _, jobs in cycles]

    def down(self, courses: Iterator[Course]) -> Floats:
        """It takes the course of each of its cycles, in their order."""
        tracks = [
            Track(Course.joined([next(courses) for _ in cycles], [first for first, _ in cycles]), law)
            for _, law, cycles in self.tracks
        ]
        common = tracks.pop() if self.unit.common_cause else None
        return group_unavailability(tracks, self.unit.k or self.unit.count, common, *self.window)[0]


def _of_groups(groups: Mapping[int, _Group]) -> dict[int, Floats]:
    course_of: dict[int, Course] = {}
    for rows_of, _, _, followed in _in_batches([cycle for group in groups.values() for cycle in group.cycles]):
        course_of |= {at: Course._make(values[rows] for values in followed.course) for at, rows in rows_of.items()}
    courses = (course_of[position] for position in sorted(course_of))
    return {row: group.down(courses) for row, group in groups.items()}
