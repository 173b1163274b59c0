"""A demand history in place of a rate: a line for each issue from the store, or a column for each period."""

import datetime
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from relnorm.reading.account import Account, Derivation, Line, Reason, Use
from relnorm.reading.files.grid import CELLS_MAX, Cell, Grid
from relnorm.reading.files.text import refuse
from relnorm.reading.header_rows import filled
from relnorm.reading.notation.cells import BLANKS, text_of
from relnorm.reading.notation.dates import days_of, serial_date
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.periods import HOURS, NUMBERED, Period, is_period, possible_dates, read_label
from relnorm.reading.numbered_periods import RUN_MIN, are_in_sequence, period_number
from relnorm.reading.sources import Source
from relnorm.reading.table import Table
from relnorm.reading.table_reader import Reader
from relnorm.records.joins import match_rows
from relnorm.records.repeats import comparable, letters_and_digits
from relnorm_formulations.arrays import Floats
from relnorm_formulations.errors import CaseError, InputError
from relnorm_formulations.kit.tables import VARIANCE_TO_MEAN_MAX, Part
from relnorm_formulations.reliability.history import History, net_of_returns, observed
from relnorm_formulations.schema.fields import FIGURE_MAX, Quantity, described
from relnorm_formulations.schema.rates import DEMAND_FIELDS
from relnorm_formulations.schema.rows import NamedRow

_SIGNED = Quantity("number", low=-FIGURE_MAX)
_TITLE_ROWS_MAX = 20
_OBSERVED = ("observed_demand", "observed_period")
_SHARE_NAMED = 1 / 3
"""A history that has lines for this share of the parts with a stated rate is taken to cover them all."""
_RETURNS_AT_MOST = 0.4
"""With more negative figures than this for each positive one, the positive ones may be receipts."""
_DAYS_FOR_MONTHS = 150
"""A shorter history of single issues is counted by the week, as so few months say little of its variance."""

_GAPS_BY_CHANCE = 3
"""Chance makes only one gap between issues in twenty longer than so many mean ones."""
_BLANK_SHARE = 0.2
"""A part with this share of blank periods has a rate that hangs on what a blank means."""
_PERIODS_COMPARED, _TOTAL_MIN = 12, 8
"""A period with fewer items than this, of all the parts together, may well be followed by one with half as many."""
_ONLY_NUMBERED = 'has periods that are only numbered: give their length beside the file, as in period = "1 month"'

Dates = tuple[datetime.date | None, datetime.date | None]


class Issue(NamedRow):
    """A line of a history."""

    date: object = described("The day of the issue, or its month or week.", None)
    year: Annotated[float | None, _SIGNED] = described("The year, where the date gives only the month or week.", None)
    issued: Annotated[float, _SIGNED] = described("Items issued; negative for a return.", 1.0)


@dataclass
class ReadHistory:
    periods: list[Period]
    hours: Floats
    """The time observed in each period."""
    demand: Floats
    """By part and period; NaN where that part was not observed."""
    lines: list[list[Line]]


class TakenHistory(NamedTuple):
    """The history of those rows of the table that have one, with returns netted."""

    rows: list[int]
    history: History
    periods: list[str]


def read_history_file(parts: Table, source: Source, reader: Reader) -> Table:
    headers = Headers(Issue, source.dialect.columns)
    names = {comparable(text_of(name)) for name in parts.fields.get("name", [])}
    grids = reader.library.choose(source, headers)
    for grid in grids:
        _turn_if_parts_are_columns(grid, names)
    return reader.read(source, headers, lambda field, _: field, grids)


def history_in_file(parts: Table, issues: Table, source: Source, account: Account) -> ReadHistory:
    matches = match_rows(parts, issues, Part, account)
    if not any(matches):
        raise refuse(issues.place, "has no line for any of the parts: check that both files use the same names")
    _note_other_parts(parts, issues, matches, account)
    if issues.periods:
        return _by_columns(issues, matches, source, account)
    if "date" not in issues.fields:
        check_numbered_columns(issues)
        remedy = 'give it a column "Date" or a column for each month, or map its dates with columns = { … = "date" }'
        raise refuse(issues.place, f"has no dates: {remedy}")
    if "period" in source.times:
        return _by_numbers(issues, matches, source, account)
    return _by_lines(issues, matches, source.dates(), source.dialect.date_order, account)


def check_numbered_columns(table: Table) -> None:
    """For a table that has no other demand."""
    if are_in_sequence(list(table.carried)):
        raise refuse(table.place, _ONLY_NUMBERED)


def _note_other_parts(parts: Table, issues: Table, matches: list[list[int]], account: Account) -> None:
    """A history may well have other parts too. But a name that is nearly a part's would lose that part some demand."""

    matched = {row for rows in matches for row in rows}
    others = list(dict.fromkeys(text_of(name) for row, name in enumerate(issues.fields["name"]) if row not in matched))
    listed = set(map(letters_and_digits, parts.fields["name"])) if others else set()
    if doubtful := [name for name in others if not name or letters_and_digits(name) in listed]:
        account.warn("history_names_in_doubt", place=issues.place, names=doubtful)
    elif others:
        account.assume("history_other_parts", place=issues.place, names=others)


def history_in_columns(parts: Table, source: Source, account: Account) -> ReadHistory:
    """From the columns of the parts' own table."""
    return _by_columns(parts, [[row] for row in range(len(parts))], source, account)


def _turn_if_parts_are_columns(grid: Grid, names: set[object]) -> None:
    """A history with a row for each period and a column for each part is turned on its side."""

    def names_a_period(cell: Cell) -> bool:
        return is_period(cell) or bool(serial_date(cell)) or period_number(cell) is not None

    for top, row in enumerate(grid.rows[:_TITLE_ROWS_MAX]):
        cells = filled(row)
        if any(at and comparable(text_of(cell)) in names for at, cell in cells.items()):
            if not names_a_period(grid.cell(top, 0)) and all(names_a_period(grid.cell(top + n, 0)) for n in (1, 2)):
                grid.turn()
                grid.rows[0][top] = "name"
            return


def _figure(
    value: object, table: Table, row: int, column: int | None, field: str, input_errors: list[InputError]
) -> float:
    try:
        return np.nan if value is None else _SIGNED.read(value)
    except ValueError as error:
        section, line = table.lines[row]
        may_be_blank = field == "observed_demand"
        message = f"{error}, or leave the cell blank" if may_be_blank else str(error)
        input_errors.append(InputError(field, message, name=table.label(row), place=section.grid.where(line, column)))
        return np.nan


def _by_columns(table: Table, matches: list[list[int]], source: Source, account: Account) -> ReadHistory:
    periods, (start, end) = sorted(table.periods), source.dates()
    if len({period.unit for period in periods}) > 1:
        raise refuse(table.place, "has periods of different lengths: keep one kind, such as months")
    if (start or end) and not periods[0].dated:
        raise refuse(table.place, "gives its periods no year: add the years, or remove start and end")
    if start or end:
        first, last = start or datetime.date.min, end or datetime.date.max
        periods = [each for each in periods if first <= each.first_day and each.last_day <= last]
        for column in (column for section in table.sections for column in section.columns):
            if column.period and column.period not in periods:
                column.leave(Reason.OUTSIDE_DATES, Use.SKIPPED)
    if not periods:
        raise refuse(table.place, "has no whole period between start and end: correct them")
    cells = _cells_of(table, periods, sorted({row for rows in matches for row in rows}))
    _read_blanks(cells, table, source.blanks, account)
    if missing := periods[-1].number - periods[0].number + 1 - len(periods):
        account.warn("periods_missing", place=table.place, count=missing)
    demand = np.zeros((len(matches), len(periods)))
    for part, rows in enumerate(matches):
        if len(rows) == 1:
            demand[part] = cells[rows[0]]
        elif rows:
            demand[part] = np.where(np.isnan(cells[rows]).all(axis=0), np.nan, np.nansum(cells[rows], axis=0))
    if not end:
        _doubt_last_period(demand, periods, table.place, account)
    hours = np.full(len(periods), _length_of(periods[0], source))
    return ReadHistory(periods, hours, demand, [table.source_lines(rows) for rows in matches])


def _length_of(period: Period, source: Source) -> float:
    stated = source.hours("period")
    if period.unit == NUMBERED and stated:
        return stated
    if stated is None or stated == HOURS.get(period.unit):
        return HOURS[period.unit]
    raise CaseError([InputError(f"{source.table}.period", "is not the length of the periods in the file: correct it")])


def _read_blanks(cells: Floats, table: Table, stated: str | None, account: Account) -> None:
    """Unless the case says, a table that writes its zeros means something else by a blank. A pivot table means 0."""
    blank, has_zeros = np.isnan(cells), (cells == 0).any()
    if not blank.any():
        return
    meaning = stated or ("unobserved" if has_zeros else "zero")
    in_use = ~blank.all(axis=0)
    if stated:
        account.assume(f"blanks_stated_{stated}", place=table.place)
    elif has_zeros and _has_dashes(table):
        account.warn("dashes_unobserved", place=table.place)
    elif has_zeros and len(rows := np.flatnonzero(blank[:, in_use].mean(axis=1) >= _BLANK_SHARE)):
        account.warn("blanks_in_doubt", place=table.place, names=list(map(table.label, rows.tolist())))
    else:
        account.assume(f"blanks_{meaning}", place=table.place)
    if meaning == "zero":
        cells[blank] = 0.0


def _doubt_last_period(demand: Floats, periods: list[Period], place: str, account: Account) -> None:
    """A history that ends with far less than ever before may end with periods that have only begun, or are to come."""
    observed_in = np.flatnonzero(~np.isnan(demand).all(axis=0))
    totals = np.abs(np.nansum(demand[~np.isnan(demand[:, observed_in[-1]])], axis=0)) if len(observed_in) else []
    totals = [totals[at] for at in observed_in]
    earlier = np.trim_zeros(totals[:-1], "b")[-_PERIODS_COMPARED:]
    if len(earlier) >= RUN_MIN and min(earlier) >= _TOTAL_MIN and totals[-1] < min(earlier) / 2:
        account.warn("last_period_begun", place=place, last=str(periods[observed_in[-1]]))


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
        if any(value is not None and not (type(value) is float and abs(value) < _SIGNED.high) for value in set(values)):
            columns = {each: c.index for each in table.sections for c in each.columns if c.period == period}
            values = [
                _figure(value, table, row, columns.get(table.lines[row].section), "observed_demand", input_errors)
                for row, value in zip(wanted, values, strict=True)
            ]
        cells[wanted, at] = np.array(values, dtype=float)
    if input_errors:
        raise CaseError(input_errors)
    return cells


def _by_numbers(table: Table, matches: list[list[int]], source: Source, account: Account) -> ReadHistory:
    """From a line for each issue, with the number of its period."""
    if any(source.dates()):
        raise refuse(table.place, "gives its periods no year: add the years, or remove start and end")
    numbers, rows = list(map(period_number, table.fields["date"])), [row for own in matches for row in own]
    message = "is not the number of a period: correct it, or remove period from the case"
    input_errors = [
        InputError("date", message, name=table.label(row), place=table.lines[row].where("date"))
        for row in rows
        if numbers[row] is None
    ]
    quantities = _quantities(table, rows, input_errors, account)
    if input_errors:
        raise CaseError(input_errors)
    known = [number for number in numbers if number is not None]
    periods = [Period(NUMBERED, number, dated=False) for number in range(min(known), max(known) + 1)]
    demand, parts = np.zeros((len(matches), len(periods))), [part for part, own in enumerate(matches) for _ in own]
    np.add.at(demand, (parts, [(numbers[row] or 0) - periods[0].number for row in rows]), quantities)
    hours = np.full(len(periods), _length_of(periods[0], source))
    return ReadHistory(periods, hours, demand, [table.source_lines(own) for own in matches])


def _by_lines(table: Table, matches: list[list[int]], dates: Dates, order: str | None, account: Account) -> ReadHistory:
    rows = [row for own in matches for row in own]
    if "year" in table.fields:
        table.fields["date"] = list(map(_with_year, table.fields["date"], table.fields["year"], _date_titles(table)))
    if all(period_number(cell) is not None and not is_period(cell) for cell in set(table.fields["date"])):
        raise refuse(table.place, _ONLY_NUMBERED)
    input_errors: list[InputError] = []
    spans, quantities = _spans(table, rows, order, input_errors), _quantities(table, rows, input_errors, account)
    if input_errors:
        raise CaseError(input_errors)
    if sum(quantities) >= 0:
        _doubt_signs(np.array(quantities), account)
    periods, start, end = _periods_covered(set(spans.values()), dates)
    if len(periods) * len(matches) > CELLS_MAX:
        raise refuse(table.place, f"spans {start} to {end}, too long for so many parts: give a start and an end")
    if not all(dates):
        account.assume("history_ends", start=str(start), end=str(end))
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
            line.section.skip(line.row, Reason.OUTSIDE_DATES)
        else:
            demand[part, column] += quantity
            lines[part].append(line)
    if not any(lines):
        raise refuse(table.place, "has no line between start and end: correct them")
    if not dates[1] and any(span.unit != "day" for span in spans.values()):
        _doubt_last_period(demand, periods, table.place, account)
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
            place = table.lines[row].where("date")
            input_errors.append(InputError("date", str(days[cell]), name=table.label(row), place=place))
    return spans


def _quantities(table: Table, rows: list[int], input_errors: list[InputError], account: Account) -> list[float]:
    if "issued" not in table.fields:
        unread = [column.title for each in table.sections for column in each.columns if column.has_numbers]
        account.assume("one_item_a_line", place=table.place)
        if unread:
            account.warn("quantity_unread", place=table.place, columns=unread)
        return [1.0] * len(rows)
    columns = {each: column.index for each in table.sections if (column := each.column_of("issued"))}
    blank, values = ValueError("is blank: give the number of items, or remove the line"), table.fields["issued"]
    return [
        _figure(
            blank if values[row] is None else values[row],
            table,
            row,
            columns.get(table.lines[row].section),
            "issued",
            input_errors,
        )
        for row in rows
    ]


def put_in_rows(parts: Table, history: ReadHistory, has_default_rate: bool, account: Account) -> TakenHistory:
    """Give each part what was observed.

    One that has no line is taken as never used. But a history that names few of the parts with a stated rate may not
    be about such parts at all, and then says nothing of them.
    """
    net, periods = History(_net_demand(history.demand, account), history.hours), history.periods
    found = observed(*net)
    account.assume(
        "history_span",
        count=len(periods),
        unit=f"periods_{periods[0].unit}",
        first=str(periods[0]),
        last=str(periods[-1]),
    )
    rates = [values for name, values in parts.fields.items() if name in DEMAND_FIELDS]
    damage = parts.fields.get("damage_probability", [None] * len(parts))
    totals, times = map(parts.column, _OBSERVED)
    is_rated = [any(values[row] is not None for values in rates) for row in range(len(parts))]
    named = [bool(lines) for lines, own in zip(history.lines, is_rated, strict=True) if own]
    covers_rated = sum(named) >= _SHARE_NAMED * len(named)
    rows: list[int] = []
    never_used, rated_unused, by_rate_alone, capped = (list[str]() for _ in range(4))
    for row, (total, hours, ratio) in enumerate(zip(*(values.tolist() for values in found), strict=True)):
        lines, name = history.lines[row], parts.label(row)
        has_other_demand = not covers_rated if is_rated[row] else has_default_rate or damage[row] is not None
        if not hours or (not lines and has_other_demand):
            by_rate_alone.append(name)
            continue
        rows.append(row)
        totals[row], times[row] = total, hours
        if lines:
            account.derivations.append(Derivation(parts.name, name, _OBSERVED, "history", lines))
        else:
            (rated_unused if is_rated[row] else never_used).append(name)
        if ratio > VARIANCE_TO_MEAN_MAX:
            capped.append(name)
    if by_rate_alone:
        account.assume("by_rate_alone", names=by_rate_alone)
    if rated_unused:
        account.assume("rated_unused", names=rated_unused)
    if never_used:
        account.warn("not_in_history", names=never_used)
    if capped:
        account.warn("lumps_capped", names=capped)
    return TakenHistory(rows, net.of_parts(np.array(rows, dtype=np.int64)), list(map(str, periods)))


def _doubt_signs(quantities: Floats, account: Account) -> None:
    negative = (quantities < 0).sum()
    if negative > 1 and negative > _RETURNS_AT_MOST * (quantities > 0).sum():
        account.warn("returns_many")


def _net_demand(demand: Floats, account: Account) -> Floats:
    if np.nansum(demand) < 0:  # as in a ledger, where what leaves the store is negative
        account.warn("issues_negative")
        demand = -demand
    else:
        _doubt_signs(demand, account)
    if (demand < 0).any():
        account.assume("returns_netted")
        return net_of_returns(demand)
    return demand
