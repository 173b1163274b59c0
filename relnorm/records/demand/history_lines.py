"""A history with a line for each issue from the store."""

import datetime
from typing import cast

import numpy as np

from relnorm.reading.account import Account, Line, Reason, ask_fields
from relnorm.reading.files.grid import CELLS_MAX, Cell
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.dates import days_of
from relnorm.reading.notation.periods import HOURS, NUMBERED, Period, is_period, possible_dates, read_label
from relnorm.reading.numbered_periods import RUN_MIN, period_number
from relnorm.reading.sources import Source
from relnorm.reading.table import Table
from relnorm.records.demand.history_periods import (
    NO_YEAR,
    ONLY_NUMBERED,
    SIGNED,
    ReadHistory,
    doubt_last_period,
    doubt_signs,
    length_of,
)
from relnorm.records.demand.movements import FACTOR
from relnorm_formulations.errors import CaseError, InputError, bad_value, refuse
from relnorm_formulations.messages import HISTORY_SPAN, Message, message_of

_DAYS_FOR_MONTHS = 150
"""A shorter history of single issues is counted by the week, as so few months say little of its variance."""
_GAPS_BY_CHANCE = 3
"""Chance makes only one gap between issues in twenty longer than so many mean ones."""
Dates = tuple[datetime.date | None, datetime.date | None]


def by_numbers(table: Table, matches: list[list[int]], source: Source, account: Account) -> ReadHistory:
    """From a line for each issue, with the number of its period."""
    if any(source.dates()):
        raise refuse(table.place, NO_YEAR)
    numbers, rows = list(map(period_number, table.fields["date"])), [row for own in matches for row in own]
    message = Message(
        "is not the number of a period: correct it, or remove period from the case", asks=[table.ask("period")]
    )
    input_errors = [table.error_at(row, "date", message) for row in rows if numbers[row] is None]
    quantities = _quantities(table, rows, input_errors, account)
    if input_errors:
        raise CaseError(input_errors)
    known = [number for number in numbers if number is not None]
    periods = [Period(NUMBERED, number, dated=False) for number in range(min(known), max(known) + 1)]
    demand, parts = np.zeros((len(matches), len(periods))), [part for part, own in enumerate(matches) for _ in own]
    np.add.at(demand, (parts, [(numbers[row] or 0) - periods[0].number for row in rows]), quantities)
    hours = np.full(len(periods), length_of(periods[0], source))
    return ReadHistory(periods, hours, demand, [table.source_lines(own) for own in matches])


def by_lines(table: Table, matches: list[list[int]], dates: Dates, order: str | None, account: Account) -> ReadHistory:
    rows = [row for own in matches for row in own]
    if "year" in table.fields:
        table.fields["date"] = list(map(_with_year, table.fields["date"], table.fields["year"], _date_titles(table)))
    if all(period_number(cell) is not None and not is_period(cell) for cell in set(table.fields["date"])):
        raise refuse(table.place, ONLY_NUMBERED)
    input_errors: list[InputError] = []
    spans, quantities = _spans(table, rows, order, input_errors), _quantities(table, rows, input_errors, account)
    if input_errors:
        raise CaseError(input_errors)
    if sum(quantities) >= 0 and "movement" not in table.fields:
        doubt_signs(np.array(quantities), account)
    periods, start, end = _periods_covered(set(spans.values()), dates)
    if len(periods) * len(matches) > CELLS_MAX:
        raise refuse(
            table.place,
            "spans {start} to {end}, too long for so many parts: give a start and an end",
            start=start,
            end=end,
            asks=HISTORY_SPAN,
        )
    if not all(dates):
        account.assume("history_ends", start=str(start), end=str(end), asks=HISTORY_SPAN)
    columns = {
        cell: Period.around(span.first_day, periods[0].unit).number - periods[0].number
        for cell, span in spans.items()
        if start <= span.first_day <= end
    }
    demand, lines = np.zeros((len(matches), len(periods))), [list[Line]() for _ in matches]
    parts = [part for part, own in enumerate(matches) for _ in own]
    for part, row, quantity in zip(parts, rows, quantities, strict=True):
        line = table.lines[row]
        if (column := columns.get(table.fields["date"][row])) is None:
            line.skip(Reason.OUTSIDE_DATES)
        else:
            demand[part, column] += quantity
            lines[part].append(line)
    if not any(lines):
        raise refuse(table.place, "has no line between start and end: correct them", asks=HISTORY_SPAN)
    if not dates[1] and any(span.unit != "day" for span in spans.values()):
        doubt_last_period(demand, periods, table.place, account)
    return ReadHistory(periods, np.array([_hours_within(each, start, end) for each in periods]), demand, lines)


def _date_titles(table: Table) -> list[str]:
    return [column.title if (column := line.section.column_of("date")) else "" for line in table.lines]


def _with_year(cell: Cell, year: Cell, title: str) -> Cell:
    """A month or a week such as "March", or 3 under "Month", with the year from a column of its own."""
    for text in (text_of(cell), f"{title} {text_of(cell)}"):
        if (label := read_label(text)) and not label.year:
            return f"{text} {text_of(year)}"
    return cell


def _periods_covered(spans: set[Period], dates: Dates) -> tuple[list[Period], datetime.date, datetime.date]:
    """The periods in which single issues are counted, and the first and last day of the history."""
    first = dates[0] or min(span.first_day for span in spans)
    last = dates[1] or max(span.last_day for span in spans)
    unit = max((span.unit for span in spans), key=HOURS.__getitem__)
    if unit == "day":
        unit = "month" if (last - first).days >= _DAYS_FOR_MONTHS else "week"
    earliest, latest = Period.around(first, unit), Period.around(last, unit)
    periods = [Period(unit, number) for number in range(earliest.number, latest.number + 1)]
    start = first if _is_long_silence((first - earliest.first_day).days, spans) else earliest.first_day
    end = last if _is_long_silence((latest.last_day - last).days, spans) else latest.last_day
    return periods, dates[0] or start, dates[1] or end


def _is_long_silence(days: int, spans: set[Period]) -> bool:
    """Whether so many days with no line are more than chance or a weekend would explain, and so were not recorded."""
    if any(span.unit != "day" for span in spans) or len(spans) < RUN_MIN:
        return False
    mean_gap = (max(spans).number - min(spans).number) / (len(spans) - 1)
    return days > _GAPS_BY_CHANCE * mean_gap


def _hours_within(period: Period, start: datetime.date, end: datetime.date) -> float:
    """A whole month counts as 730 h, as it does everywhere, and a part of one by its share of the days."""
    days = (min(period.last_day, end) - max(period.first_day, start)).days + 1
    return HOURS[period.unit] * days / ((period.last_day - period.first_day).days + 1)


def _spans(table: Table, rows: list[int], order: str | None, input_errors: list[InputError]) -> dict[Cell, Period]:
    """The day, week or month that each date in the file names."""
    cells = table.fields["date"]
    days, spans = days_of(cells, order), dict[Cell, Period]()
    for cell, day in days.items():
        if not isinstance(day, ValueError):
            spans[cell] = Period.around(day, "day")
        elif not possible_dates(cell) and (label := read_label(text_of(cell))) and label.year:
            spans[cell] = label.period(label.year)
    for row in rows:
        if (cell := cells[row]) not in spans:
            input_errors.append(table.error_at(row, "date", message_of(cast(ValueError, days[cell]))))
    return spans


def _quantities(table: Table, rows: list[int], input_errors: list[InputError], account: Account) -> list[float]:
    if "issued" not in table.fields:
        account.assume("one_item_a_line", place=table.place)
        if unread := [column.title for column in table.file_columns if column.has_numbers]:
            account.warn(
                "quantity_unread",
                place=table.place,
                columns=unread,
                asks=ask_fields(table.sections, "issued", titles=unread),
            )
        return [table.aids[FACTOR][row] for row in rows]
    blank, values = bad_value("is blank: give the number of items, or remove the line"), table.fields["issued"]
    quantities = []
    for row in rows:
        try:
            quantities.append(SIGNED.read(blank if values[row] is None else values[row]) * table.aids[FACTOR][row])
        except ValueError as error:
            input_errors.append(table.error_at(row, "issued", message_of(error)))
    return quantities
