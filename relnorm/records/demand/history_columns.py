"""A history with a column for each period."""

import datetime
from dataclasses import replace
from pathlib import Path

import numpy as np

from relnorm.reading.account import Account, Reason, Use
from relnorm.reading.notation.cells import BLANKS, text_of
from relnorm.reading.notation.periods import Period
from relnorm.reading.numbered_periods import are_in_sequence
from relnorm.reading.sources import MEANING_OF_BLANKS, Source
from relnorm.reading.table import Table
from relnorm.records.demand.history_periods import (
    NO_YEAR,
    ONLY_NUMBERED,
    SIGNED,
    ReadHistory,
    doubt_last_period,
    length_of,
)
from relnorm_formulations.arrays import Floats, Mask
from relnorm_formulations.errors import CaseError, InputError, refuse
from relnorm_formulations.messages import HISTORY_SPAN, Message

_BLANK_SHARE = 0.2
"""A part with this share of blank periods has a rate that hangs on what a blank means."""


def check_numbered_columns(table: Table) -> None:
    """For a table that has no other demand."""
    if are_in_sequence(list(table.carried)):
        raise refuse(table.place, ONLY_NUMBERED)


def by_columns(table: Table, matches: list[list[int]], source: Source, account: Account) -> ReadHistory:
    periods, (start, end) = sorted(table.periods), source.dates()
    if len({period.unit for period in periods}) > 1:
        raise refuse(table.place, "has periods of different lengths: keep one kind, such as months")
    if (start or end) and not periods[0].dated:
        raise refuse(table.place, NO_YEAR)
    if start or end:
        first, last = start or datetime.date.min, end or datetime.date.max
        periods = [each for each in periods if first <= each.first_day and each.last_day <= last]
        for column in table.file_columns:
            if column.period and column.period not in periods:
                column.leave(Reason.OUTSIDE_DATES, Use.SKIPPED)
    if not periods:
        raise refuse(table.place, "has no whole period between start and end: correct them", asks=HISTORY_SPAN)
    cells = _cells_of(table, periods, sorted({row for rows in matches for row in rows}))
    has_column = _has_column(table, periods, account)
    _read_blanks(cells, has_column, table, source.blanks, account)
    if missing := periods[-1].number - periods[0].number + 1 - len(periods):
        account.warn("periods_missing", place=table.place, count=missing)
    demand = np.zeros((len(matches), len(periods)))
    for part, rows in enumerate(matches):
        if len(rows) == 1:
            demand[part] = np.where(has_column[rows[0]], cells[rows[0]], 0.0)
        elif rows:
            is_unobserved = np.isnan(cells[rows]).all(axis=0) & has_column[rows].any(axis=0)
            demand[part] = np.where(is_unobserved, np.nan, np.nansum(cells[rows], axis=0))
    if not end:
        doubt_last_period(demand, periods, table.place, account)
    hours = np.full(len(periods), length_of(periods[0], source))
    return ReadHistory(periods, hours, demand, [table.source_lines(rows) for rows in matches])


def _has_column(table: Table, periods: list[Period], account: Account) -> Mask:
    """By row and period. Of several files, each may have its own year, and then has no blanks for the others."""
    files: dict[Path, set[Period | None]] = {}
    for section in table.sections:
        files.setdefault(section.grid.path, set()).update(column.period for column in section.columns)
    if len(files) <= 1:
        return np.ones((len(table), len(periods)), dtype=bool)
    if shared := [str(period) for period in periods if sum(period in own for own in files.values()) > 1]:
        account.warn("periods_in_two_files", names=shared)
    by_file = {path: [period in own for period in periods] for path, own in files.items()}
    return np.array([by_file[line.section.grid.path] for line in table.lines], dtype=bool)


def _read_blanks(cells: Floats, has_column: Mask, table: Table, stated: str | None, account: Account) -> None:
    """Unless the case says, a table that writes its zeros means something else by a blank. A pivot table means 0."""
    blank, has_zeros = np.isnan(cells) & has_column, (cells == 0).any()
    if not blank.any():
        return
    meaning = stated or ("unobserved" if has_zeros else "zero")
    in_use = ~blank.all(axis=0)
    remedy = replace(MEANING_OF_BLANKS, table=table.name, place=table.place)
    if stated:
        account.assume(f"blanks_stated_{stated}", place=table.place, asks=[remedy])
    elif has_zeros and _has_dashes(table):
        account.warn("dashes_unobserved", place=table.place, remedy=remedy)
    elif has_zeros and len(rows := np.flatnonzero(blank[:, in_use].mean(axis=1) >= _BLANK_SHARE)):
        account.warn("blanks_in_doubt", place=table.place, names=list(map(table.label, rows.tolist())), remedy=remedy)
    else:
        account.assume(f"blanks_{meaning}", place=table.place, asks=[remedy])
    if meaning == "zero":
        cells[blank] = 0.0


def _has_dashes(table: Table) -> bool:
    return any(
        text_of(section.grid.cell(row, column.index)) in BLANKS[1:]
        for section in table.sections
        for column in section.columns
        if column.period
        for row in section.rows
    )


def _cells_of(table: Table, periods: list[Period], wanted: list[int]) -> Floats:
    cells, input_errors = np.ones((len(table), len(periods))), list[InputError]()
    for at, period in enumerate(periods):
        values = [table.periods[period][row] for row in wanted]
        if any(value is not None and not (type(value) is float and abs(value) < SIGNED.high) for value in set(values)):
            values = [_figure(table, row, period, input_errors) for row in wanted]
        cells[wanted, at] = np.array(values, dtype=float)
    if input_errors:
        raise CaseError(input_errors)
    return cells


def _figure(table: Table, row: int, period: Period, input_errors: list[InputError]) -> float:
    value = table.periods[period][row]
    try:
        return np.nan if value is None else SIGNED.read(value)
    except ValueError as error:
        section, line = table.lines[row]
        place = section.grid.where(line, next((each.index for each in section.columns if each.period == period), None))
        message = Message("{error}, or leave the cell blank", error=error)
        input_errors.append(InputError("observed_demand", message, name=table.label(row), place=place))
        return np.nan
