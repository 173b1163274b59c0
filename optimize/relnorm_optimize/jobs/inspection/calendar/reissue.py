"""Sets a calendar beside the one that was issued: which job is which, and what has been moved, added or dropped."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from relnorm_formulations.inspection.calendar.dates import date_at
from relnorm_formulations.inspection.calendar.issued import Issued, JobIds, issued_by_name
from relnorm_formulations.inspection.calendar.members import Job, Member
from relnorm_formulations.inspection.calendar.rota import Booking
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.schema.units import DAY
from relnorm_optimize.jobs.inspection.calendar.booking import Schedule
from relnorm_optimize.jobs.inspection.calendar.job_list import labels_of
from relnorm_optimize.outcome import Outcome, table_of

_CAUSES = {"overdue": "was_overdue", "limit": "for_its_limit", "crew": "crew_lacks_hours"}


class _Change(NamedTuple):
    hour: float
    what: str
    job: tuple[str, str, str]
    """Its unit, its kind and its ID."""
    old: Issued | None
    new: Booking | None


def job_ids(problem: InspectionProblem, schedule: Schedule) -> dict[Booking, str]:
    """A job that stands for an issued one has that one's."""
    assert problem.start_date is not None
    taken: set[tuple[str, str, str]] = {(job.name, job.event, job.job_id) for job in problem.issued_jobs}
    ids, found = JobIds(problem.start_date, taken), dict[Booking, str]()
    for member in schedule.inspections:
        for job, own in ((Job(member), schedule.inspections), (Job(member, is_check=True), schedule.checks)):
            bookings = sorted((each for each in own[member] if each.days), key=lambda each: each.start)
            same = dict(_same_jobs(job, bookings))
            found |= {each: same[each].job_id if each in same else ids.new(member.name, job.kind) for each in bookings}
    return found


def _same_jobs(job: Job, bookings: list[Booking]) -> Iterator[tuple[Booking, Issued]]:
    """Those that were kept, and then the nearest pairs. A job that was missed is the one that is overdue now."""
    yield from ((each, each.issued) for each in bookings if each.issued)
    kept, new = {each.issued.job_id for each in bookings if each.issued}, [each for each in bookings if not each.issued]
    if not new or not (issued := [each for each in job.issued if each.job_id not in kept]):
        return
    done = job.member.last_job if job.is_check else job.member.cycle.last
    missed = [each for each in issued if done + job.interval / 2 < each.hour < 0][-1:]
    pairs = [(abs(each.start - old.hour), each, old) for each in new for old in issued if old.hour >= 0]
    pairs = [pair for pair in pairs if pair[0] < job.interval]
    pairs += [(DAY, new[0], old) for old in missed if new[0].start < job.interval]
    used: set[object] = set()
    for _, booking, old in sorted(pairs, key=lambda pair: pair[0]):
        if booking not in used and old.job_id not in used:
            used |= {booking, old.job_id}
            yield booking, old


def add_calendar_changes(
    outcome: Outcome, problem: InspectionProblem, schedule: Schedule, ids: Mapping[Booking, str]
) -> None:
    """Over the days that both calendars cover."""
    members = {member.name: member for member in schedule.inspections}
    issued = {job[:3]: job for own in problem.derived(issued_by_name).values() for job in own}
    changes, kept = list[_Change](), 0
    for booking, job_id in ids.items():
        old = issued.pop(key := (booking.job.member.name, booking.job.kind, job_id), None)
        if old and old.hour // DAY == booking.start // DAY:
            kept += 1
        elif old or booking.start < schedule.frozen_until - DAY / 2:
            changes.append(_Change(booking.start, "job_moved" if old else "job_added", key, old, booking))
    for key, old in issued.items():
        if 0 <= old.hour <= schedule.span:
            changes.append(_Change(old.hour, "job_dropped", key, old, None))
    changes.sort(key=lambda change: change.hour)

    lines, jobs, names = [], list[Job | None](), {name for unit in problem.units for name in unit.unit_names}
    for _, change, (name, kind, job_id), old, new in changes:
        member = members.get(name)
        jobs.append(Job(member, kind != member.policy.name) if member else None)
        reason = _reason(schedule, member, kind, old, new) if member else "new_plan" if name in names else "unit_gone"
        dates = {"issued_date": old and date_at(problem, old.hour), "new_date": new and date_at(problem, new.start)}
        lines.append({"name": name, "event": kind, "job_change": change, **dates, "reason": reason, "job_id": job_id})
    if lines:
        numbers = labels_of(jobs).get("plan_number")
        outcome.tables["calendar_changes"] = table_of(lines) | ({"plan_number": numbers} if numbers else {})
    of_change = Counter(change.what for change in changes)
    counts = {"kept": kept} | {key: of_change[f"job_{key}"] for key in ("moved", "added", "dropped")}
    outcome.summary |= {f"jobs_{key}": count for key, count in counts.items()}
    if changes:
        outcome.warn("issued_jobs_changed", **counts)


def _reason(schedule: Schedule, member: Member, kind: str, old: Issued | None, new: Booking | None) -> str:
    is_check, changed = kind == Job(member, is_check=True).kind, schedule.changes[member]
    if (changed.checks if is_check else changed.inspections) or not (is_check or kind == member.policy.name):
        return "new_plan"
    if new and new.cause:
        return _CAUSES[new.cause]
    if old and old.hour >= 0 and not schedule.diary.can_keep(old):
        return "not_a_working_day"
    if not is_check and member.unit.outage:
        return "with_its_outage"
    return "since_last_job" if member.issued else "none_was_issued"
