"""Puts each job of a plan into a diary. Those that have the least freedom are first.

1. The outages that have dates.
2. The issued jobs that still hold.
3. Overdue work.
4. The other inspections. Under a limit each follows from the day that the one before really has.
5. The checks between them, likewise.
"""

import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.inspection.calendar.due import Chain, Pattern
from relnorm_formulations.inspection.calendar.kept import (
    JUST_DONE,
    Changed,
    cycles_until,
    inspections_that_hold,
    is_check_overdue,
)
from relnorm_formulations.inspection.calendar.members import LAST_GAP, Cycle, Job, Member, breaks
from relnorm_formulations.inspection.calendar.rota import Booking
from relnorm_formulations.schema.units import DAY
from relnorm_optimize.jobs.inspection.calendar.diary import Diary

_CYCLES_BEYOND = 3
"""A redundant group is judged over whole cycles of one of its units, so the others are followed further."""
_NEAR_THE_END = 14 * DAY


class Schedule:
    """The jobs of some chains, as a diary has them.

    Attributes:
        inspections: Each unit's, in their order. They reach past the end of the calendar.
        checks: Each unit's within the calendar.
        other_checks: The starts of those before and after it.
        alone: The units of an outage whose limits could not wait for it.
    """

    def __init__(self, chains: list[Chain], diary: Diary, changes: Mapping[Member, Changed]) -> None:
        self.chains = sorted(chains, key=lambda chain: (chain.outage is None, chain.tightest_limit))
        self.diary, self.span, self.changes, self.frozen_until = diary, diary.span, changes, diary.frozen_until
        members = list(changes)
        self.inspections: dict[Member, list[Booking]] = {member: [] for member in members}
        self.checks: dict[Member, list[Booking]] = {member: [] for member in members}
        self.other_checks: dict[Member, Floats] = {}
        self.alone: list[Member] = []
        self._overdue: set[Member] = set()

        undated = [chain for chain in self.chains if chain.first_visit is None]
        for chain in self.chains:
            if chain.first_visit is not None:
                self._follow(chain, self._pattern(chain), 0.0)
            self._keep_issued(chain)
        self._do_overdue()
        for member in (member for chain in undated if not chain.outage for member in chain.members):
            self._fill_between_kept(member)
        patterns = {chain: self._pattern(chain) for chain in undated}
        movable = [c for c in undated if not c.outage and not any(self.inspections[each] for each in c.members)]
        shifts = dict(zip(movable, diary.shifts([patterns[chain] for chain in movable]), strict=True))
        for chain in undated:
            self._follow(chain, patterns[chain], shifts.get(chain, 0.0))
        for member in sorted(members, key=lambda member: member.check_limit):
            self._add_checks(member)
        diary.close()
        for member in (member for chain in undated if chain.may_be_levelled for member in chain.members):
            for booking in (*self.inspections[member], *self.checks[member]):
                if booking.issued:
                    diary.relieve(booking)

    def bookings(self) -> Iterator[Booking]:
        """Those within the calendar."""
        every = itertools.chain(*self.inspections.values(), *self.checks.values())
        return (booking for booking in every if booking.days)

    def _cycle(self, member: Member) -> Cycle:
        """The one after its jobs so far. An issued calendar gets no further job for a few days' difference."""
        if not (own := self.inspections[member]):
            return member.cycle
        cycle = member.cycle_after(own[-1].start)
        was_left_out = 0 < self.frozen_until - cycle.due <= min(_NEAR_THE_END, member.cycle_length / 2)
        return cycle._replace(due=self.frozen_until) if own[-1].issued and was_left_out else cycle

    def _pattern(self, chain: Chain) -> Pattern:
        pattern = chain.pattern({member: self._cycle(member) for member in chain.members}, self.frozen_until)
        self.alone += pattern.alone
        return pattern

    def _keep_issued(self, chain: Chain) -> None:
        diary = self.diary
        for member in chain.members:
            change, inspection, check = self.changes[member], Job(member), Job(member, is_check=True)
            if chain.first_visit is None:
                issued = list(filter(diary.can_keep, inspection.issued))
                held, is_overdue = inspections_that_hold(member, issued, change.inspections)
                self.inspections[member] = [diary.keep(inspection, each) for each in held]
                self._overdue |= {member} if is_overdue else set()
            if not change.checks:
                self.checks[member] = [diary.keep(check, each) for each in check.issued if diary.can_keep(each)]

    def _do_overdue(self) -> None:
        """What is past a limit is first, then the checks, and then the longest overdue."""
        visits: list[tuple[float, list[Job]]] = []
        for chain in self.chains:
            overdue, served = [member for member in chain.members if member in self._overdue], set[Member]()
            for own in chain.overdue_visits(overdue, {member: self._cycle(member) for member in chain.members}):
                visits.append((min(member.cycle.due for member in own), list(map(Job, own))))
                served.update(own)
            for member in chain.members:
                kept = [each.issued for each in (*self.checks[member], *self.inspections[member]) if each.issued]
                if member not in served and is_check_overdue(member, min(kept, key=lambda j: j.hour, default=None)):
                    visits.append((member.check_due, [Job(member, is_check=True)]))

        def is_urgent(jobs: list[Job]) -> bool:
            return any(_deadline(job) < 0 or job.member.last_job + job.member.check_limit < 0 for job in jobs)

        visits.sort(key=lambda visit: (not is_urgent(visit[1]), not visit[1][0].is_check, visit[0]))
        for due, jobs in visits:
            deadlines = {job: _deadline(job) if _deadline(job) >= 0 else math.inf for job in jobs}
            for job in jobs:
                if not job.is_check and (held := self.inspections[job.member]):
                    deadlines[job] = min(deadlines[job], held[0].start / 2)
            for booking in self.diary.do_first(deadlines, due, is_urgent(jobs)):
                (self.checks if booking.job.is_check else self.inspections)[booking.job.member].insert(0, booking)

    def _fill_between_kept(self, member: Member) -> None:
        """Where an issued inspection is too long after the one before, others are spread between them."""
        found, job = list[Booking](), Job(member)
        for kept in self.inspections[member]:
            while kept.issued:
                cycle = member.cycle_after(found[-1].start) if found else member.cycle
                if (count := cycles_until(member, cycle, kept.issued)) == 1:
                    break
                hour, after = cycle.last + (kept.start - cycle.last) / count, _end_of_last(member, found)
                deadline = {job: cycle.last + member.inspection_limit}
                if not (added := self.diary.do_near(deadline, hour, after, kept.start)):
                    break
                added[0].cause = "limit" if breaks(member.inspection_limit, cycle.last, kept.start) else None
                found += added
            found.append(kept)
        self.inspections[member] = found

    def _follow(self, chain: Chain, pattern: Pattern, shift: float) -> None:
        """Until every member has been inspected after the end of the calendar."""
        left = {member: _CYCLES_BEYOND if member.unit.is_redundant else 1 for member in chain.members}
        may_be_levelled, length = chain.may_be_levelled, DAY * chain.outage.days if chain.outage else 0.0
        for hour, members in pattern.visits():
            if may_be_levelled:
                bookings = self.diary.do_about(list(map(Job, members)), hour + shift)
            else:
                deadlines = {Job(member): self._cycle(member).last + member.inspection_limit for member in members}
                if chain.first_visit is not None:
                    bookings = self.diary.do_within(deadlines, hour, hour + length)
                else:
                    after = max(_end_of_last(member, self.inspections[member]) for member in members)
                    bookings = self.diary.do_near(deadlines, hour + shift, after)
            for booking in bookings:
                self.inspections[member := booking.job.member].append(booking)
                if booking.start > self.span and member in left:
                    left[member] -= 1
                    if not left[member]:
                        del left[member]
            if not left:
                return

    def _add_checks(self, member: Member) -> None:
        """In each stretch between two jobs that have their times."""
        if not member.checks and member.check_limit == math.inf:
            self.other_checks[member] = np.zeros(0)
            return
        job, inspections, free = Job(member, is_check=True), self.inspections[member], []
        has_last_check = member.checked is not None and member.checked == member.last_job
        last = done = Booking(Job(member, has_last_check), member.last_job, member.last_job)
        other = [_past_checks(member)]
        for following in sorted([*self._still_needed(member), *inspections], key=lambda each: each.start):
            frozen_until = self.frozen_until if self._is_as_issued(member, last, following) else -math.inf
            if member.check_limit < math.inf:
                last = self._check_within_limit(job, last, following, frozen_until)
            end = following.due if following.job.is_check and following.issued else following.start
            if last.job.is_check:
                hours = member.checks_after(last.due if last.issued else last.start, end)
            else:
                hours = member.checks_between(member.began if last is done else last.start + member.job_time, end)
            is_within = (hours >= max(frozen_until, 0.0)) & (hours <= self.span)
            free.append(hours[is_within & (member.check_limit == math.inf)])
            other.append(hours[hours > self.span])
            last = following
        self.checks[member] += self.diary.check_about(job, np.concatenate(free), inspections)
        self.other_checks[member] = np.concatenate(other)

    def _still_needed(self, member: Member) -> list[Booking]:
        """Of its checks so far. An issued one is cancelled if a job that was not issued is as good as it."""
        news = [each for each in (*self.checks[member], *self.inspections[member]) if not _is_on_its_date(each)]
        margin = JUST_DONE * member.job_gap
        for check in filter(_is_on_its_date, self.checks[member]):
            is_done = check.issued and member.checked is not None and check.due - member.last_job < margin
            if is_done or any(each.start - margin < check.start < each.end + margin for each in news):
                self.diary.cancel(check)
        self.checks[member] = [check for check in self.checks[member] if check.days]
        return self.checks[member]

    def _is_as_issued(self, member: Member, last: Booking, following: Booking) -> bool:
        """Whether the baseline had no job between the two either."""
        if not member.issued or self.changes[member].checks:
            return False
        return not any(last.start // DAY < each.hour // DAY < following.start // DAY for each in member.issued)

    def _check_within_limit(self, job: Job, last: Booking, following: Booking, frozen_until: float) -> Booking:
        """Returns the last job before the one that follows."""
        member = job.member
        gap = min(member.job_gap, member.check_limit)
        while last.start <= self.span:
            left = following.start - last.start
            hour = last.start + min(gap, left / 2)
            is_planned = member.checks and left > LAST_GAP * gap and hour >= frozen_until
            if not is_planned and not breaks(member.check_limit, last.start, following.start):
                break
            after = last.end if last.days or member.renewed is not None or member.checked is not None else -math.inf
            added = self.diary.do_near({job: last.start + member.check_limit}, hour, after, following.start)
            if not added or not added[0].days:
                break
            last = added[0]
            last.cause = None if is_planned else "limit"
            self.checks[member].append(last)
        return last


def _past_checks(member: Member) -> Floats:
    """They are taken to have been on time, up to the last one that has a date."""
    hours = member.checks_between(member.began, max(member.cycle.due, member.job_gap))
    if member.checked is None or member.checked <= member.began or member.check_due < 0:
        return hours[hours < 0]
    return np.append(hours[hours < member.checked - member.job_gap / 2], member.checked)


def _deadline(job: Job) -> float:
    """For its first job in the calendar."""
    member = job.member
    return member.last_job + member.check_limit if job.is_check else member.cycle.last + member.inspection_limit


def _end_of_last(member: Member, inspections: list[Booking]) -> float:
    if inspections:
        return inspections[-1].end
    return -math.inf if member.renewed is None else member.renewed


def _is_on_its_date(booking: Booking) -> bool:
    return booking.issued is not None or any(each.hour // DAY == booking.start // DAY for each in booking.job.issued)
