"""From a log to a table of lives, and to the days of each unit's last jobs."""

import datetime
import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from relnorm.reading.account import Account, Derivation, Line
from relnorm.records.plant.order_routes import UNITS_MAX, Router, is_read
from relnorm.records.plant.work_orders import Log
from relnorm_formulations.errors import refuse
from relnorm_formulations.inspection.lives import work_log
from relnorm_formulations.inspection.lives.work_log import Order, Stretch, Work
from relnorm_formulations.inspection.policies.registry import policy_of
from relnorm_formulations.inspection.tables import Unit
from relnorm_formulations.messages import Remedy
from relnorm_formulations.schema.units import DAY, YEAR

_WINDOW = Remedy("same_failure_within", table="log")
_BEFORE_THE_FIRST_LINE = 31
"""Days. A log with no stated start is taken to reach back to a start-up so soon before it."""
_CLOSE_DAYS, _CLOSE_BY_CHANCE = 7, 0.001
"""Failures so few days apart are doubted if chance would give so many of them with less than this probability."""


class Plant(NamedTuple):
    """What the rest of the case says that bears on its log."""

    units: Sequence[Unit]
    rows: list[dict[str, Any]]
    """Those that the units were made of. They get the days of their last jobs."""
    start_ups: Sequence[Any]
    start_date: datetime.date


@dataclass
class _RowLog:
    """The orders of one row, by the number of the unit. Those that do not say which unit are under None."""

    unit: Unit
    orders: dict[int | None, list[Order]] = field(default_factory=dict)
    lines: list[Line] = field(default_factory=list)

    @property
    def is_pooled(self) -> bool:
        return None in self.orders or self.unit.count > UNITS_MAX

    @property
    def of_each_unit(self) -> list[list[Order]]:
        return [self.orders.get(number, []) for number in range(self.unit.count)]

    @property
    def of_all(self) -> list[Order]:
        return [order for own in self.orders.values() for order in own]


def take_log(log: Log, plant: Plant, account: Account) -> list[dict[str, Any]]:
    """Returns the lives."""
    units = plant.units
    logs, router = [_RowLog(unit) for unit in units], Router(units, log)
    for target, orders, line in router.routed():
        logs[target.row].orders.setdefault(target.number, []).extend(orders)
        logs[target.row].lines.append(line)
    router.report(account)
    _add_start_ups(logs, plant.start_ups, log, account)
    _merge_repeats(logs, log, account)
    of_type: dict[str, set[Work]] = {}
    for own in logs:
        of_type.setdefault(own.unit.life_type, set()).update(order.work for order in own.of_all)
    showing = {own.unit.life_type for own in logs for each in own.orders.values() if work_log.failure_days(each)[1]}
    parents, lives = {unit.parent for unit in units}, Counter[tuple[str, float, float, Stretch]]()
    uncounted = []
    for own in logs:
        unit = own.unit
        if unit.name in parents and unit.has_no_equipment:
            continue
        if policy_of(unit).has_law and (unit.type or not unit.has_own_law):
            kinds = of_type[unit.life_type]
            is_unwatched = not kinds & {Work.CHECK, Work.INSPECTION}
            failures_show = is_unwatched or (Work.CHECK not in kinds and unit.life_type in showing)
            stretches = _stretches(own, log, failures_show)
            if not own.is_pooled and sum(stretch.failed for stretch, _ in stretches) < _failures_logged(own):
                uncounted.append(unit.name)
            for stretch, copies in stretches:
                lives[unit.life_type, unit.miss_probability * stretch.may_hide_a_miss, unit.usage, stretch] += copies
        if own.lines:
            account.derivations.append(Derivation("units", unit.name, ("lives",), "log", own.lines))
    _date_last_jobs(logs, plant, log, account)
    _report(logs, parents, account)
    account.assume("failures_uncounted", names=uncounted)
    hidden = {unit.life_type for unit in units if not policy_of(unit).failure_shows}
    if any(stretch.sound_age is not None and name in hidden for name, *_, stretch in lives):
        account.assume("hidden_failures_dated", days=work_log.FOUND_WITHIN)
    account.time_units.setdefault("age", set()).add(YEAR)
    return [_life(*key, copies) for key, copies in lives.items()]


def _report(logs: list[_RowLog], parents: set[str | None], account: Account) -> None:
    fitted = [own for own in logs if policy_of(own.unit).has_law]
    if names := [own.unit.name for own in logs if own.is_pooled and own.lines]:
        account.warn("log_units_unnumbered", names=names, example=f"{names[0]} #1")
    if names := [own.unit.name for own in fitted if not own.lines and own.unit.name not in parents]:
        account.warn("not_in_log", names=names)
    if names := [own.unit.name for own in logs if not policy_of(own.unit).has_law and _failure_lines(own.of_all)]:
        account.warn("repaired_since_readings", names=names)
    if names := [own.unit.name for own in logs if own.unit.pf_interval and any(o.is_foreseen for o in own.of_all)]:
        account.assume("failures_foreseen", names=names)


def _add_start_ups(logs: list[_RowLog], start_ups: Sequence[Any], log: Log, account: Account) -> None:
    """One before the log began dates nothing, as the unit may have been renewed in between."""
    first, new, old = log.first_day - (0 if log.is_start_stated else _BEFORE_THE_FIRST_LINE), [], []
    for own, days in zip(logs, start_ups, strict=False):
        if days and (day := days[0].toordinal()) < first:
            old.append(own.unit.name)
        elif days and day <= log.last_day:
            for number in [None] if own.is_pooled else range(own.unit.count):
                own.orders.setdefault(number, []).append(Order(day, Work.INSTALLATION))
            new.append(own.unit.name)
    account.assume("new_at_start_up", names=new)
    account.assume("start_up_before_log", names=old)


def _merge_repeats(logs: list[_RowLog], log: Log, account: Account) -> None:
    """Several lines about one failure become one. A shared day is only a guess at that, unless the case says so."""

    def merge(within: float | None) -> tuple[int, list[str]]:
        """How many lines are merged, and of which rows."""
        merged = Counter[str]()
        for own in logs:
            for number, orders in own.orders.items():
                own.orders[number] = work_log.without_repeats(orders, None if number is None else within)
                merged[own.unit.name] += _failure_lines(orders) - _failure_lines(own.orders[number])
        return merged.total(), list(+merged)

    stated = log.same_failure_within
    count, names = merge(None)
    account.assume("merged_by_notification", place=log.place, count=count, names=names)
    count, names = merge(stated or 0.0)
    if count and stated is None:
        account.warn("merged_by_day", place=log.place, count=count, names=names, remedy=_WINDOW)
    elif count:
        account.assume("merged_by_window", place=log.place, count=count, names=names, days=stated, asks=[_WINDOW])
    if stated is None and (names := [own.unit.name for own in logs if _has_many_close_failures(own, log)]):
        account.warn("failures_close", place=log.place, names=names, days=_CLOSE_DAYS, remedy=_WINDOW)


def _failure_lines(orders: list[Order]) -> int:
    return sum(order.work == Work.FAILURE and not order.is_finding for order in orders)


def _has_many_close_failures(own: _RowLog, log: Log) -> bool:
    """Whether more failures follow closely on another than a constant rate would explain: a binomial test."""
    days = [] if own.is_pooled else list(map(work_log.part_failure_days, own.of_each_unit))
    gaps = [later - earlier for each in days for earlier, later in itertools.pairwise(each)]
    if not (close := sum(gap <= _CLOSE_DAYS for gap in gaps)):
        return False
    from scipy import special

    rate = sum(map(len, days)) / (own.unit.count * (log.last_day - log.first_day))
    return bool(special.bdtrc(close - 1, len(gaps), -math.expm1(-rate * _CLOSE_DAYS)) < _CLOSE_BY_CHANCE)


def _failures_logged(own: _RowLog) -> int:
    if policy_of(own.unit).failure_shows:
        return sum(len(work_log.part_failure_days(orders)) for orders in own.of_each_unit)
    return sum(len(found) + len(shown) for found, shown in map(work_log.failure_days, own.of_each_unit))


def _stretches(own: _RowLog, log: Log, failures_show: bool) -> list[tuple[Stretch, int]]:
    """Each with the number of lives that it stands for."""
    first, last, is_replaced = log.first_day, log.last_day, policy_of(own.unit).failure_shows
    if own.is_pooled:
        return work_log.pooled_lives(own.of_all, float(last - first) * own.unit.count, own.unit.count, is_replaced)
    if is_replaced:
        warning = (own.unit.pf_interval or 0.0) / DAY
        each = (work_log.replaced_lives(orders, first, last, warning) for orders in own.of_each_unit)
    else:
        each = (work_log.inspected_lives(orders, first, last, failures_show) for orders in own.of_each_unit)
    return [(stretch, 1) for stretches in each for stretch in stretches]


def _date_last_jobs(logs: list[_RowLog], plant: Plant, log: Log, account: Account) -> None:
    """Where a row states a day too, the later prevails."""
    late = []
    loops = {unit.parent for unit in plant.units}.intersection(
        unit.name for unit in plant.units if unit.has_no_equipment
    )
    for own, row in zip(logs, plant.rows, strict=True):
        for name, kinds in _last_jobs(own.unit).items() if own.unit.name not in loops else ():
            stated, days = [day.toordinal() for day in getattr(own.unit, name)], _last_days(own, kinds)
            if not any(days) or len(stated) not in (0, 1, len(days)):
                continue
            if (last := datetime.date.fromordinal(max(days))) > plant.start_date:
                # A plain row may be planned from an earlier day, by the dates that it states itself.
                late += [last] if own.unit.task or (not stated and name != "last_checked") else []
                continue
            if not stated and not all(days) and name == "last_inspected":
                names = [each for each, day in zip(own.unit.unit_names, days, strict=True) if not day]
                account.warn("log_lacks_inspection", names=names, start=str(datetime.date.fromordinal(log.first_day)))
            days = list(map(max, days, itertools.cycle(stated or [0])))
            row[name] = [datetime.date.fromordinal(day or log.first_day) for day in days]
    if late:
        day = max(late).toordinal()
        raise refuse(
            next((line.where("date") for _, orders, line in log.lines if orders[0].day == day), log.place),
            "has a job on {value}, which is after the start_date, {start_date}: begin the plan after it, or give the "
            "log an earlier end",
            value=max(late),
            start_date=plant.start_date,
            asks=[Remedy("start_date"), Remedy("end", table="log")],
        )


def _last_jobs(unit: Unit) -> dict[str, list[Work]]:
    """For each field that dates a row's last job, the kinds of work that are such a job."""
    policy, fitting = policy_of(unit), [Work.REPLACEMENT, Work.INSTALLATION]
    if is_read(unit):
        works = {"last_inspected": [Work.READING], "last_replaced": [*fitting, Work.FAILURE]}
    elif policy.failure_shows:
        works = {"last_inspected": [*fitting, Work.FAILURE] if policy.renews_by_age else fitting}
    else:
        works = {"last_inspected": [*fitting, Work.INSPECTION], "last_checked": [Work.CHECK]}
    fields = () if unit.age is not None else ("last_inspected", *policy.fields)
    return {name: kinds for name, kinds in works.items() if name in fields}


def _last_days(own: _RowLog, kinds: list[Work]) -> list[int]:
    """One for each unit, with 0 for a unit that had no such job."""
    if own.is_pooled:
        days = work_log.days_of(own.of_all, *kinds)
        return days[-own.unit.count :] if len(days) >= own.unit.count else days[:1]
    return [max(work_log.days_of(orders, *kinds), default=0) for orders in own.of_each_unit]


def _life(name: str, miss: float, usage: float, stretch: Stretch, copies: int) -> dict[str, Any]:
    """In running hours."""
    return {
        "type": name,
        "entry_age": DAY * usage * stretch.entry_age,
        "sound_age": None if stretch.sound_age is None else DAY * usage * stretch.sound_age,
        "age": DAY * usage * stretch.age,
        "failed": stretch.failed,
        "count": copies,
        "miss_probability": miss or None,
        "age_unknown": stretch.age_unknown,
        "in_service": stretch.in_service or None,
    }
