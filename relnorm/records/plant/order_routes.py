"""Which row each work order is about, and what it is to that row: by its plan number, its text, or its damage code."""

from collections import Counter
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from relnorm.reading.account import Account, Line, Reason, ask_fields
from relnorm.reading.notation.names import comparable, key_of, letters_and_digits
from relnorm.records.plant.task_kinds import TaskKind, kind_in_words
from relnorm.records.plant.work_orders import Log, Subject
from relnorm_formulations.errors import CaseError, InputError, refuse
from relnorm_formulations.inspection.lives.work_log import Order, Work
from relnorm_formulations.inspection.policies.registry import policy_of
from relnorm_formulations.inspection.tables import Unit
from relnorm_formulations.messages import Message

UNITS_MAX = 10_000
"""A row of more identical units than this is looked for only under its own name."""
_MAY_BE = {
    Work.CHECK: [{Work.CHECK}, {Work.INSPECTION, Work.READING}],
    Work.INSPECTION: [{Work.INSPECTION, Work.READING}],
    Work.READING: [{Work.READING}],
    Work.REPLACEMENT: [{Work.REPLACEMENT}],
    TaskKind.TEST: [{Work.CHECK, Work.INSPECTION, Work.READING}],
    None: [set(Work)],
}
"""By what a log calls a job, the tasks that it may be one of. An earlier set prevails."""


class Target(NamedTuple):
    row: int
    number: int | None
    """Of the unit in its row. None if the log does not say which of several it is."""
    work: Work | None = None


class _Task(NamedTuple):
    target: Target
    plan_number: str
    text: str


class _Lost(Enum):
    """Why a line has no row."""

    OTHER_UNIT = auto()
    NO_CODE = auto()
    OTHER_CODE = auto()
    OTHER_TASK = auto()


def is_read(unit: Unit) -> bool:
    """Whether its policy goes by readings."""
    return not {"pf_interval", "reading_limit"}.isdisjoint(policy_of(unit).fields)


def _tasks_of(unit: Unit, target: Target) -> Iterator[_Task]:
    work = Work.REPLACEMENT if policy_of(unit).failure_shows else Work.INSPECTION
    work = Work.READING if is_read(unit) and not unit.present_by_age else work
    yield _Task(target._replace(work=work), key_of(unit.plan_number), key_of(unit.task))
    if unit.given("check_task", "check_plan_number", "check_cost", "check_time", "present_check_interval"):
        yield _Task(target._replace(work=Work.CHECK), key_of(unit.check_plan_number), key_of(unit.check_task))


def known_names(units: Sequence[Unit]) -> dict[object, list[Target]]:
    """The rows of one asset share its name and its tags."""
    known = {comparable(unit.name): [Target(at, 0 if unit.count == 1 else None)] for at, unit in enumerate(units)}
    for at, unit in enumerate(units):
        numbered = unit.unit_names if 1 < unit.count <= UNITS_MAX else []
        of_asset = [(0 if unit.count == 1 else None, unit.asset)] if unit.asset else []
        for number, name in [*enumerate(numbered), *enumerate(unit.tags[: unit.count]), *of_asset]:
            own = known.setdefault(comparable(name), [])
            if Target(at, number) in own:
                continue
            if name != unit.asset and any(not unit.asset or units[each.row].asset != unit.asset for each in own):
                message = Message('"{value}" also names another unit: give each a name of its own', value=name)
                raise CaseError([InputError("tags", message, "units", at, unit.name)])
            own.append(Target(at, number))
    return known


class Router:
    def __init__(self, units: Sequence[Unit], log: Log) -> None:
        self.units, self.log, self.known = units, log, known_names(units)
        self.without_zeros = {key_of(name): own for name, own in self.known.items() if units[own[0].row].asset}
        self.by_plan: dict[str, list[_Task]] = {}
        for at, unit in enumerate(units):
            for task in _tasks_of(unit, Target(at, 0 if unit.count == 1 else None)):
                self.by_plan.setdefault(task.plan_number, []).append(task)
        self.by_plan.pop("", None)
        self.found: dict[Subject, list[Target] | _Lost] = {}
        self.counts = Counter[Subject]()

    def routed(self) -> Iterator[tuple[Target, list[Order], Line]]:
        """A line that is about no row is skipped."""
        for subject, orders, line in self.log.lines:
            if (targets := self.found.get(subject)) is None:
                targets = self.found[subject] = self._targets(subject, line)
            self.counts[subject] += 1
            if isinstance(targets, _Lost):
                line.skip(Reason.NOT_LISTED if targets == _Lost.OTHER_UNIT else Reason.NO_SUCH_TASK)
                continue
            for target in targets:
                if target.work in (None, orders[0].work):
                    yield target, orders, line
                else:
                    findings = orders[1:] if target.work in (Work.CHECK, Work.INSPECTION) else []
                    yield target, [orders[0]._replace(work=target.work), *findings], line

    def _rows(self, equipment: str) -> list[Target]:
        return self.known.get(comparable(equipment)) or self.without_zeros.get(key_of(equipment), [])

    def _targets(self, subject: Subject, line: Line) -> list[Target] | _Lost:
        if not (rows := self._rows(subject.equipment)):
            # A route names no asset, and an asset that was swapped has another number under the same plan.
            tasks = self.by_plan.get(subject.plan_number, [])
            is_clear = len(tasks) == 1 or (
                not subject.equipment and len({own.target.row for own in tasks}) == len(tasks)
            )
            if not tasks or not is_clear:
                return _Lost.OTHER_UNIT
            is_planned = subject.work not in (Work.FAILURE, Work.INSTALLATION, Work.REMOVAL)
            return [task.target if is_planned else task.target._replace(work=None) for task in tasks]
        of_mode = [each for each in rows if subject.mode and key_of(self.units[each.row].mode) == subject.mode]
        if subject.work in (Work.INSTALLATION, Work.REMOVAL):
            return of_mode or rows
        if subject.work == Work.FAILURE:
            return of_mode or self._failed(subject, rows, line)
        return self._planned(subject, of_mode or rows)

    def _is_coded(self, target: Target) -> bool:
        unit = self.units[target.row]
        return unit.mode not in (None, unit.task)

    def _failed(self, subject: Subject, rows: list[Target], line: Line) -> list[Target] | _Lost:
        """For a failure whose damage code is that of no row."""
        tasks = self.by_plan.get(subject.plan_number, [])
        planned = {task.target.row for task in tasks} & {each.row for each in rows}
        if len(planned) == 1 and not subject.mode:
            return [each for each in rows if each.row in planned]
        has_codes = line.section.column_of("mode") is not None
        if len(rows) == 1 and not (has_codes and self._is_coded(rows[0])):
            return rows
        fitted = [each for each in rows if not self.units[each.row].has_own_law]
        if fitted and not has_codes:
            raise refuse(
                line.where("equipment"),
                '"{value}" has several failure modes, and the log does not say which of them failed: give it a '
                'column of damage codes, read as "mode"',
                value=subject.equipment,
                asks=ask_fields([line.section], "mode"),
            )
        if uncoded := [each for each in fitted if not self._is_coded(each)]:
            unit = self.units[uncoded[0].row]
            message = Message(
                "is missing, so the asset's failures cannot be shared among its tasks: give each task the damage code "
                "that the log has for its failure, in a column or in a joined list"
            )
            raise CaseError([InputError("mode", message, "units", uncoded[0].row, unit.name)])
        return _Lost.OTHER_CODE if subject.mode else _Lost.NO_CODE

    def _planned(self, subject: Subject, rows: list[Target]) -> list[Target] | _Lost:
        tasks = [task for each in rows for task in _tasks_of(self.units[each.row], each)]
        numbered = [task for task in tasks if subject.plan_number and task.plan_number == subject.plan_number]
        named = [task for task in numbered or tasks if subject.task and task.text == subject.task] or numbered
        if len(named) == 1:
            return [named[0].target]
        unit = self.units[rows[0].row]
        if len(rows) == 1 and subject.work != Work.PLANNED and not unit.task:
            is_reading = is_read(unit) and subject.work in (Work.CHECK, Work.INSPECTION)
            return [rows[0]._replace(work=Work.READING)] if is_reading else rows
        if subject.plan_number and not named and all(task.plan_number for task in tasks):
            return _Lost.OTHER_TASK
        called = kind_in_words(subject.task) if subject.work == Work.PLANNED else subject.work
        for works in _MAY_BE.get(called, []):
            if fitting := [task.target for task in named or tasks if task.target.work in works]:
                return fitting if len(fitting) == 1 else _Lost.OTHER_TASK
        return rows if len(rows) == 1 and subject.work == Work.REPLACEMENT else _Lost.OTHER_TASK

    def report(self, account: Account) -> None:
        """A log may well have other equipment. But a name that is nearly a unit's would lose that unit its failures."""
        place, lost = self.log.place, {why: Counter[Subject]() for why in _Lost}
        reached, failures = set[int](), 0
        for subject, targets in self.found.items():
            if isinstance(targets, _Lost):
                lost[targets][subject] = self.counts[subject]
            elif subject.work == Work.FAILURE:
                failures += self.counts[subject]
            else:
                reached.update(target.row for target in targets)
        if not reached and not failures and lost[_Lost.OTHER_UNIT].total() == len(self.log.lines):
            raise refuse(place, "has no line for any of the units: use the same names in both, or give the units tags")
        assets = {why: list(dict.fromkeys(each.equipment for each in own)) for why, own in lost.items()}
        near = set(map(letters_and_digits, self.known))
        if doubtful := [name for name in assets[_Lost.OTHER_UNIT] if letters_and_digits(name) in near]:
            account.warn("log_names_in_doubt", place=place, names=doubtful)
        else:
            account.assume("log_other_units", place=place, names=assets[_Lost.OTHER_UNIT])
        if count := lost[_Lost.NO_CODE].total():
            say = account.warn if count > failures else account.assume
            say("failures_uncoded", place=place, count=count, counted=failures, names=assets[_Lost.NO_CODE])
        if count := lost[_Lost.OTHER_CODE].total():
            codes = list(dict.fromkeys(each.mode.upper() for each in lost[_Lost.OTHER_CODE]))
            account.warn(
                "failures_of_other_modes", place=place, count=count, codes=codes, names=assets[_Lost.OTHER_CODE]
            )
        if count := lost[_Lost.OTHER_TASK].total():
            rows = (each.row for name in assets[_Lost.OTHER_TASK] for each in self._rows(name))
            say = account.assume if reached.issuperset(rows) else account.warn
            say("orders_of_other_tasks", place=place, count=count, names=assets[_Lost.OTHER_TASK])
