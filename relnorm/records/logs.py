"""From a log to a table of lives, and to the day of each unit's last inspection."""

import datetime
import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from relnorm.reading.account import Account, Derivation, Line, Reason
from relnorm.records.repeats import comparable, letters_and_digits
from relnorm.records.work_orders import Log
from relnorm_formulations.errors import CaseError, InputError, refuse
from relnorm_formulations.inspection.lives import work_log
from relnorm_formulations.inspection.lives.work_log import Order, Stretch, Work
from relnorm_formulations.inspection.policies.registry import policy_of
from relnorm_formulations.inspection.tables import Unit
from relnorm_formulations.messages import Message, Remedy
from relnorm_formulations.schema.units import DAY, YEAR

_WINDOW = Remedy("same_failure_within", table="log")
_UNITS_MAX = 10_000
"""A row of more identical units than this is looked for only under its own name."""
_CLOSE_DAYS, _CLOSE_BY_CHANCE = 7, 0.001
"""Failures so few days apart are doubted if chance would give so many of them with less than this probability."""


@dataclass
class _RowLog:
    """The orders of one row, by the number of the unit. Those that do not say which unit are under None."""

    unit: Unit
    orders: dict[int | None, list[Order]] = field(default_factory=dict)
    lines: list[Line] = field(default_factory=list)

    @property
    def is_pooled(self) -> bool:
        return None in self.orders or self.unit.count > _UNITS_MAX

    @property
    def of_each_unit(self) -> list[list[Order]]:
        return [self.orders.get(number, []) for number in range(self.unit.count)]

    @property
    def of_all(self) -> list[Order]:
        return [order for own in self.orders.values() for order in own]


def take_log(log: Log, units: Sequence[Unit], rows: list[dict[str, Any]], account: Account) -> list[dict[str, Any]]:
    """Returns the lives. `rows` are those that the units were made of, and get their `last_inspected`."""
    logs = _by_row(log, units, account)
    _merge_repeats(logs, log, account)
    of_type: dict[str, list[Order]] = {}
    for own in logs:
        of_type.setdefault(own.unit.life_type, []).extend(own.of_all)
    showing = {own.unit.life_type for own in logs for each in own.orders.values() if work_log.failure_days(each)[1]}
    parents, lives = {unit.parent for unit in units}, Counter[tuple[str, float, Stretch]]()
    uncounted = []
    for own, row in zip(logs, rows, strict=True):
        unit = own.unit
        if unit.name in parents and unit.has_no_equipment:
            continue
        if unit.type or not unit.has_own_law:
            kinds = {order.work for order in of_type[unit.life_type]}
            is_unwatched = not kinds & {Work.CHECK, Work.INSPECTION}
            failures_show = is_unwatched or (Work.CHECK not in kinds and unit.life_type in showing)
            stretches = _stretches(own, log, failures_show)
            if not own.is_pooled and sum(stretch.failed for stretch, _ in stretches) < _failures_logged(own):
                uncounted.append(unit.name)
            for stretch, copies in stretches:
                lives[unit.life_type, unit.miss_probability * stretch.may_hide_a_miss, stretch] += copies
        if not unit.last_inspected and unit.age is None and (days := _last_renewals(own, log, account)):
            row["last_inspected"] = list(map(datetime.date.fromordinal, days))
        if own.lines:
            account.derivations.append(Derivation("units", unit.name, ("lives",), "log", own.lines))
    if names := [own.unit.name for own in logs if own.is_pooled and own.lines]:
        account.warn("log_units_unnumbered", names=names, example=f"{names[0]} #1")
    if names := [own.unit.name for own in logs if not own.lines and own.unit.name not in parents]:
        account.warn("not_in_log", names=names)
    if uncounted:
        account.assume("failures_uncounted", names=uncounted)
    if any(stretch.sound_age is not None for _, _, stretch in lives):
        account.assume("hidden_failures_dated", days=work_log.FOUND_WITHIN)
    account.time_units.setdefault("age", set()).add(YEAR)
    return [_life(*key, copies) for key, copies in lives.items()]


def _by_row(log: Log, units: Sequence[Unit], account: Account) -> list[_RowLog]:
    """A log may well have other equipment too. But a name that is nearly a unit's would lose that unit its failures."""
    logs, known = [_RowLog(unit) for unit in units], dict[object, tuple[int, int | None]]()
    for at, unit in enumerate(units):
        known[comparable(unit.name)] = at, 0 if unit.count == 1 else None
    for at, unit in enumerate(units):
        numbered = unit.unit_names if 1 < unit.count <= _UNITS_MAX else []
        for number, name in [*enumerate(numbered), *enumerate(unit.tags[: unit.count])]:
            if known.setdefault(comparable(name), (at, number)) != (at, number):
                message = Message('"{value}" also names another unit: give each a name of its own', value=name)
                raise CaseError([InputError("tags", message, "units", at, unit.name)])
    others: dict[str, None] = {}
    for equipment, orders, line in log.lines:
        if found := known.get(comparable(equipment)):
            logs[found[0]].orders.setdefault(found[1], []).extend(orders)
            logs[found[0]].lines.append(line)
        else:
            others[equipment] = None
            line.section.skip(line.row, Reason.NOT_LISTED)
    if not any(own.lines for own in logs):
        raise refuse(log.place, "has no line for any of the units: use the same names in both, or give the units tags")
    near = set(map(letters_and_digits, known))
    if doubtful := [name for name in others if letters_and_digits(name) in near]:
        account.warn("log_names_in_doubt", place=log.place, names=doubtful)
    elif others:
        account.assume("log_other_units", place=log.place, names=list(others))
    return logs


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
    if count:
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
    if policy_of(own.unit).renews_by_age:
        return sum(len(work_log.part_failure_days(orders)) for orders in own.of_each_unit)
    return sum(len(found) + len(shown) for found, shown in map(work_log.failure_days, own.of_each_unit))


def _stretches(own: _RowLog, log: Log, failures_show: bool) -> list[tuple[Stretch, int]]:
    """Each with the number of lives that it stands for."""
    first, last, is_replaced = log.first_day, log.last_day, policy_of(own.unit).renews_by_age
    if own.is_pooled:
        return work_log.pooled_lives(own.of_all, float(last - first) * own.unit.count, own.unit.count, is_replaced)
    if is_replaced:
        each = (work_log.replaced_lives(orders, first, last) for orders in own.of_each_unit)
    else:
        each = (work_log.inspected_lives(orders, first, last, failures_show) for orders in own.of_each_unit)
    return [(stretch, 1) for stretches in each for stretch in stretches]


def _last_renewals(own: _RowLog, log: Log, account: Account) -> list[int]:
    """One day for each unit; or none, if the log has no renewal of any."""
    is_replaced, count = policy_of(own.unit).renews_by_age, own.unit.count
    if own.is_pooled:
        days = work_log.renewal_days(own.of_all, is_replaced)
        return days[-count:] if len(days) >= count else days[:1]
    each = [work_log.renewal_days(orders, is_replaced) for orders in own.of_each_unit]
    if any(each) and not all(each):
        names = [name for name, days in zip(own.unit.unit_names, each, strict=True) if not days]
        account.warn("log_lacks_inspection", names=names, start=str(datetime.date.fromordinal(log.first_day)))
    return [days[-1] if days else log.first_day for days in each] if any(each) else []


def _life(name: str, miss: float, stretch: Stretch, copies: int) -> dict[str, Any]:
    return {
        "type": name,
        "entry_age": DAY * stretch.entry_age,
        "sound_age": None if stretch.sound_age is None else DAY * stretch.sound_age,
        "age": DAY * stretch.age,
        "failed": stretch.failed,
        "count": copies,
        "miss_probability": miss or None,
        "age_unknown": stretch.age_unknown,
        "in_service": stretch.in_service or None,
    }
