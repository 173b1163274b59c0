"""Reads a maintenance system's export: a line for each work order, with the unit, the date and the kind of work."""

import datetime
import functools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from relnorm.reading.account import Line, Reason, ask_fields
from relnorm.reading.files.grid import Grid, Value
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.dates import days_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.names import key_of
from relnorm.reading.notation.spellings import Export
from relnorm.reading.notation.words import is_usual_for, normal
from relnorm.reading.sheets import fields_on
from relnorm.reading.sources import Source
from relnorm.reading.table import Table
from relnorm.reading.table_reader import Reader
from relnorm.records.plant.assets import read_known_names
from relnorm.records.plant.statuses import status_errors, would_count
from relnorm_formulations.errors import CaseError, InputError, bad_value, refuse, suggestion
from relnorm_formulations.inspection.lives.work_log import Order, Work
from relnorm_formulations.inspection.tables import Unit, has_failed
from relnorm_formulations.messages import Key, Message, Place, message_of
from relnorm_formulations.schema.dates import as_date, in_range
from relnorm_formulations.schema.fields import described
from relnorm_formulations.schema.rows import Row
from relnorm_formulations.schema.units import DAY

_WORDS_NAMED = 10
_WORDS_OF_A_CODE_COLUMN = 30
"""A column with more different texts than this is free text, such as a description."""


class WorkOrder(Row):
    """A line of a log."""

    equipment: object = described("The unit's name, or one of its tags.", None)
    date: object = described("The day on which the work was done.", None)
    work: object = described("The kind of work. With no such column, every line is a failure.", None)
    finding: object = described("Whether a check or an inspection found the unit failed.", None)
    notification: object = described("The number of the notification. Lines that share one are one failure.", None)
    mode: object = described("The damage code of a failure.", None)
    plan_number: object = described("The number of the task that a planned order comes from.", None)
    task: object = described("The order's text, by which a planned one with no such number finds its task.", None)


class Subject(NamedTuple):
    """What a line is about. All but the equipment are as `key_of` gives them."""

    equipment: str
    work: Work
    mode: str
    plan_number: str
    task: str


class LogLine(NamedTuple):
    subject: Subject
    orders: list[Order]
    """A job that found a failure is two orders on one day."""
    line: Line


class Log(NamedTuple):
    place: Place
    lines: list[LogLine]
    first_day: int
    last_day: int
    """Days are ordinals, as `datetime.date.toordinal` gives them."""
    same_failure_within: float | None
    """In days, if the case states it."""
    is_start_stated: bool


def is_log(grid: Grid, mapped: Mapping[str, str], export: Export | None = None) -> bool:
    return {"equipment", "date"} <= fields_on(grid, Headers(WorkOrder, mapped, export=export))


def read_log(source: Source, reader: Reader, units: Sequence[Unit]) -> Log:
    """With no `units`, as their table has mistakes, only the log's own mistakes are looked for."""
    has_tasks = not units or any(unit.given("asset", "mode", "task", "plan_number") for unit in units)
    headers = Headers(WorkOrder, source.dialect.columns, export=Export.WORK if has_tasks else None)
    table = reader.read(source, headers, lambda field, _: field)
    names = (name for unit in units for name in (unit.name, unit.asset, *unit.tags))
    read_known_names(table, "equipment", set(map(key_of, names)) - {""} if has_tasks else ())
    table.require("equipment", Message("names of units"))
    table.require("date", Message("dates"))
    input_errors = list(status_errors(table, are_orders=True))
    try:
        _check_unread_columns(table, has_statuses=bool(input_errors))
        kinds = _kinds_of_work(table, source, reader)
    except CaseError as error:
        input_errors += error.errors
    if input_errors:
        raise CaseError(input_errors)
    days, (start, end) = days_of(table.fields["date"], source.dialect.date_order), source.dates()
    columns = (table.column(field) for field in ("date", "finding", "notification"))
    lines = []
    for line, (subject, work), date, finding, notification in zip(
        table.lines, _subjects(table, kinds), *columns, strict=True
    ):
        name, field = subject.equipment, "equipment"
        try:
            if work == Work.OTHER:
                line.skip(Reason.OTHER_WORK)
                continue
            if not name and not subject.plan_number:
                raise bad_value("is blank: name the unit, or remove the line")
            field = "date"
            day = in_range(as_date(days[date]))
            field = "finding"
            is_foreseen = work == Work.ON_CONDITION
            orders = [Order(day.toordinal(), subject.work, _number_of(notification), is_foreseen=is_foreseen)]
            if (
                work in (Work.CHECK, Work.INSPECTION, Work.PLANNED)
                and text_of(finding)
                and has_failed(text_of(finding))
            ):
                orders.append(orders[0]._replace(work=Work.FAILURE, is_finding=True))
        except ValueError as error:
            input_errors.append(InputError(field, message_of(error), name=name or "?", place=line.where(field)))
            continue
        if (start or datetime.date.min) <= day <= (end or datetime.date.max):
            lines.append(LogLine(subject, orders, line))
        else:
            line.skip(Reason.OUTSIDE_DATES)
    if input_errors:
        raise CaseError(input_errors)
    span = [table.ask("start"), table.ask("end")]
    if not lines:
        raise refuse(
            table.place, "has no line of work between start and end: check the file, and correct them", asks=span
        )
    first = start or datetime.date.fromordinal(min(each.orders[0].day for each in lines))
    last = end or datetime.date.fromordinal(max(each.orders[0].day for each in lines))
    reader.account.assume("log_span", place=table.place, start=str(first), end=str(last), asks=span)
    within = source.hours("same_failure_within")
    return Log(table.place, lines, first.toordinal(), last.toordinal(), within and within / DAY, start is not None)


def _subjects(table: Table, kinds: dict[str, Work]) -> Iterator[tuple[Subject, Work]]:
    """Each with the kind of work as the log has it. To its row, a repair that a reading called for is a failure."""

    @functools.cache
    def of(equipment: Value, word: Value, *keys: Value) -> tuple[Subject, Work]:
        mode, plan_number, task = map(key_of, keys)
        work = kinds.get(text_of(word)) or (Work.PLANNED if plan_number else Work.FAILURE)
        is_failure = work in (Work.FAILURE, Work.ON_CONDITION)
        return Subject(text_of(equipment), Work.FAILURE if is_failure else work, mode, plan_number, task), work

    return map(of, *(table.column(field) for field in ("equipment", "work", "mode", "plan_number", "task")))


def _number_of(notification: Value) -> str:
    """A cell such as "n/a" or 0 is no number that two lines could share."""
    return text if notification and re.search("[1-9]", text := text_of(notification)) else ""


def kind_of(text: str) -> Work | None:
    """A usual word for a kind of work, with or without words such as "annual" that do not change its meaning."""
    words = [word for word in re.findall(r"\w+", normal(text)) if not is_usual_for("work_filler", word)]
    return next((kind for kind in Work if is_usual_for(f"work_{kind}", " ".join(words))), None)


def _kinds_of_work(table: Table, source: Source, reader: Reader) -> dict[str, Work]:
    """By each text of the column."""
    if "work" not in table.fields:
        key = "log_by_plan_numbers" if "plan_number" in table.fields else "log_of_failures"
        reader.account.assume(key, place=table.place, asks=ask_fields(table.sections, "work"))
        return {}
    stated = {}
    for text, kind in source.work_kinds.items():
        if (word := normal(kind).replace(" ", "_")) not in tuple(Work):
            key, remedy = f"log.work_kinds.{text}", suggestion(str(kind), map(Key, Work))
            raise refuse(key, '"{value}" is not a kind of work: {remedy}', value=kind, remedy=remedy)
        stated[normal(text)] = Work(word)
    by_cell = dict(zip(reversed(table.fields["work"]), reversed(table.lines), strict=True))
    first_lines = {text_of(cell): line for cell, line in by_cell.items()}
    if "" in first_lines:
        raise refuse(first_lines[""].where("work"), "has no kind of work: give one, or remove the line")
    kinds = {text: stated.get(normal(text)) or kind_of(text) for text in sorted(first_lines)}
    if unknown := [text for text, kind in kinds.items() if kind is None]:
        entries = ", ".join(f'"{text}" = "…"' for text in unknown[:_WORDS_NAMED])
        remedy = Message(
            "beside the log's file, write work_kinds = {{ {entries} }}, with one of {names} for each",
            entries=entries,
            names=", ".join(Work),
            asks=[table.ask(f'work_kinds."{text}"') for text in unknown[:_WORDS_OF_A_CODE_COLUMN]],
        )
        text, place = unknown[0], first_lines[unknown[0]].where("work")
        raise refuse(
            place, '"{value}" is not a known kind of work: {remedy}', code="unknown", value=text, remedy=remedy
        )
    known = {text: kind for text, kind in kinds.items() if kind}
    for kind in Work:
        if texts := [text for text, own in known.items() if own == kind and normal(text) != kind]:
            asks = [table.ask(f'work_kinds."{text}"') for text in texts[:_WORDS_NAMED]]
            reader.account.assume("work_read_as", names=texts, kind=kind.value, asks=asks)
    return known


def _check_unread_columns(table: Table, has_statuses: bool) -> None:
    """An export also has work that was never done, and it may say what was done or found under any header."""
    for section in table.sections:
        for column in section.columns:
            may_be_work = column.field == "task" and table.fields.keys().isdisjoint(["work", "plan_number"])
            if column.reason != Reason.UNKNOWN and not may_be_work:
                continue
            if len({section.grid.cell(row, column.index) for row in section.rows}) > _WORDS_OF_A_CODE_COLUMN:
                continue
            texts = section.first_rows(column)
            for text, row in texts.items():
                if is_usual_for("work_not_done", text) and not has_statuses:
                    meaning = Message("work that was done")
                    remedy = f'where = {{ "{column.title}" = {{ not = "{text}" }} }}'
                    asks = [section.ask(f'where."{column.title}".not', filter(None, texts)), section.ask_field(column)]
                elif "work" not in table.fields and kind_of(text) not in (None, Work.FAILURE):
                    meaning, remedy = Message("a failure"), f'columns = {{ "{column.title}" = "work" }}'
                    asks = [section.ask_field(column, "work")]
                elif "work" in table.fields and "finding" not in table.fields and is_usual_for("job_failed", text):
                    meaning = Message("a job that found no failure")
                    remedy = f'columns = {{ "{column.title}" = "finding" }}'
                    asks = [section.ask_field(column, "finding")]
                else:
                    continue
                raise refuse(section.grid.where(row, column.index), would_count(text, meaning, remedy, asks, column))
