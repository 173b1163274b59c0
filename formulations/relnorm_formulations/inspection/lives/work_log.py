"""From the work orders of one unit to its lives. Times are whole days, and the lives' ages are in days too.

An inspection or a replacement leaves a unit as new. A repair leaves an inspected unit as old as it was. Before its
first renewal in the log a unit's age is unknown, and is counted from the log's first day.
"""

from bisect import bisect_right
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

FOUND_WITHIN = 7
"""Days. The first failure that is logged so soon after a job was found by that job."""
_SAME_DAY = 0.5
"""The age of a life that begins and fails on one day."""


class Work(StrEnum):
    FAILURE = "failure"
    CHECK = "check"
    INSPECTION = "inspection"
    REPLACEMENT = "replacement"
    INSTALLATION = "installation"
    REMOVAL = "removal"
    PLANNED = "planned"
    """Whichever job its task is."""
    READING = "reading"
    ON_CONDITION = "on_condition"
    """A repair that a reading called for."""
    OTHER = "other"


class Order(NamedTuple):
    day: int
    work: Work
    notification: str = ""
    is_finding: bool = False
    """Whether this failure is the finding on a job's line, and has no line of its own."""
    is_foreseen: bool = False
    """Whether this failure was still to come, when a reading found the fault and the part was renewed."""


class Stretch(NamedTuple):
    """A life, or the part of one between two repairs. `inspection.lives.likelihood` explains the fields."""

    entry_age: float
    age: float
    failed: bool
    age_unknown: bool
    sound_age: float | None = None
    may_hide_a_miss: bool = False
    """Whether the checks in it, which all passed, may have missed a failure."""
    in_service: bool = False
    """Whether it ended with the record, and not by a renewal or a failure."""


def days_of(orders: Sequence[Order], *kinds: Work) -> list[int]:
    return sorted({order.day for order in orders if order.work in kinds})


def without_repeats(orders: Sequence[Order], within: float | None) -> list[Order]:
    """Less the further lines about one failure: those with its notification, or within so many days of its first line.

    With None only a notification joins two lines, as they may be about different units.
    """
    kept, notifications, last = [order for order in orders if order.work != Work.FAILURE], set[str](), None
    failures = (order for order in orders if order.work == Work.FAILURE)
    for order in sorted(
        failures, key=lambda order: (order.day, order.is_finding, order.is_foreseen, order.notification)
    ):
        is_soon = within is not None and last is not None and order.day - last <= within
        if not is_soon and order.notification not in notifications:
            kept.append(order)
            last = order.day
        if order.notification:
            notifications.add(order.notification)
    return kept


def failure_days(orders: Sequence[Order]) -> tuple[set[int], list[int]]:
    """The days of the jobs that found a failure, and those of the failures that showed by themselves."""
    jobs, repaired, shown = days_of(orders, Work.CHECK, Work.INSPECTION, Work.REPLACEMENT), set(), list[int]()
    for day in days_of([order for order in orders if not order.is_finding], Work.FAILURE):
        earlier = bisect_right(jobs, day)
        if earlier and day - jobs[earlier - 1] <= FOUND_WITHIN and jobs[earlier - 1] not in repaired:
            repaired.add(jobs[earlier - 1])
        else:
            shown.append(day)
    return repaired | {order.day for order in orders if order.is_finding}, shown


def part_failure_days(orders: Sequence[Order]) -> list[int]:
    """A part's failure shows at once, unless a check found it. One soon after a replacement is the new part's."""
    findings = {order.day for order in orders if order.is_finding}
    found, shown = failure_days([order for order in orders if order.work == Work.FAILURE or order.day in findings])
    return sorted({*found, *shown})


class _Record:
    """The life that is being watched."""

    def __init__(self, first_day: int) -> None:
        self.born = self.entry = self.last_check = first_day
        self.is_age_unknown, self.is_watched = True, True
        self.stretches: list[Stretch] = []

    def end(self, day: int, failed: bool, is_hidden: bool = False, may_hide_a_miss: bool = False) -> None:
        """The next stretch goes on from the same age."""
        age = day - self.born + (_SAME_DAY if failed and not is_hidden and day == self.entry else 0.0)
        if self.is_watched and age > self.entry - self.born:
            sound_age = self.last_check - self.born if failed and is_hidden else None
            may_hide_a_miss &= self.last_check > self.entry
            self.stretches.append(
                Stretch(self.entry - self.born, age, failed, self.is_age_unknown, sound_age, may_hide_a_miss)
            )
        self.entry = self.last_check = day

    def forestall(self, day: int, pf_interval: float) -> None:
        """It was sound until this day, and would have failed within the P-F interval."""
        if self.is_watched:
            entry, age = self.entry - self.born, day - self.born
            self.stretches.append(Stretch(entry, age + pf_interval, True, self.is_age_unknown, age))

    def close(self, day: int, may_hide_a_miss: bool = False) -> None:
        """The record ends, with the unit still at work."""
        ended = len(self.stretches)
        self.end(day, failed=False, may_hide_a_miss=may_hide_a_miss)
        self.stretches[ended:] = [stretch._replace(in_service=True) for stretch in self.stretches[ended:]]

    def renew(self, day: int) -> None:
        self.born = self.entry = self.last_check = day
        self.is_age_unknown, self.is_watched = False, True


def inspected_lives(orders: Sequence[Order], first_day: int, last_day: int, failures_show: bool) -> list[Stretch]:
    """A failure that a job found happened at some time since the job before.

    Unless failures show by themselves, nothing is known of the time before the first job, or after the last.
    """
    found, shown = failure_days(orders)
    events = dict.fromkeys(shown, Work.FAILURE)
    for kind in (Work.CHECK, Work.INSPECTION, Work.REPLACEMENT, Work.REMOVAL, Work.INSTALLATION):
        events |= dict.fromkeys(days_of(orders, kind), kind)
    days = sorted(events)
    is_watched_from_start = failures_show and not (days and events[days[0]] == Work.INSTALLATION)
    record = _Record(first_day if is_watched_from_start or not days else days[0])
    for day in days:
        kind = events[day]
        if kind == Work.CHECK and day not in found:
            record.last_check = day
        elif day in found:
            record.end(day, failed=True, is_hidden=True, may_hide_a_miss=kind != Work.CHECK)
        elif day in shown or kind in (Work.INSPECTION, Work.REPLACEMENT):
            record.end(day, failed=day in shown)
        else:
            record.close(day if failures_show else record.last_check, may_hide_a_miss=True)
        if kind == Work.REMOVAL:
            record.is_watched = False
        elif kind not in (Work.CHECK, Work.FAILURE):
            record.renew(day)
    record.close(last_day if failures_show else record.last_check, may_hide_a_miss=True)
    return record.stretches


def replaced_lives(orders: Sequence[Order], first_day: int, last_day: int, pf_interval: float = 0.0) -> list[Stretch]:
    """For a part whose failure shows at once, and which is then replaced."""
    failures, foreseen = set(part_failure_days(orders)), {order.day for order in orders if order.is_foreseen}
    fitted, removed = days_of(orders, Work.REPLACEMENT, Work.INSTALLATION), days_of(orders, Work.REMOVAL)
    days = sorted({*failures, *fitted, *removed})
    is_new_in_the_log = bool(days) and days[0] in days_of(orders, Work.INSTALLATION)
    record = _Record(days[0] if is_new_in_the_log else first_day)
    for day in days:
        if day in foreseen and pf_interval:
            record.forestall(day, pf_interval)
        else:
            record.end(day, failed=day in failures)
        record.renew(day)
        record.is_watched = day in fitted or day not in removed
    record.close(last_day)
    return record.stretches


def pooled_lives(orders: Sequence[Order], days: float, units: int, is_replaced: bool) -> list[tuple[Stretch, int]]:
    """For units that the log does not tell apart, over so many days of them all. Each stands for so many lives.

    Only the failures, the time and the mean length of a cycle are known. So the ages are made up to agree with those.
    """
    failures = sum(order.work == Work.FAILURE for order in orders)
    planned = (Work.REPLACEMENT,) if is_replaced else (Work.INSPECTION, Work.REPLACEMENT)
    renewals = sum(order.work in planned for order in orders)
    cycles = max(renewals + failures * is_replaced, units)
    cycle = days / cycles
    to_failure = cycle / 2 * min(1.0, cycles / (failures or 1))
    survivor = Stretch(failures * to_failure / cycles, cycle, False, age_unknown=True, in_service=not renewals)
    failed = [(Stretch(0.0, to_failure, True, age_unknown=True), failures)] if failures else []
    return [*failed, (survivor, cycles)] if days else []
