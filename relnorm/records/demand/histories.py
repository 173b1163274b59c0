"""A demand history in place of a rate: a line for each issue from the store, or a column for each period."""

from typing import Annotated, NamedTuple

import numpy as np

from relnorm.reading.account import Account, Derivation, Reason, ask_fields
from relnorm.reading.files.grid import Cell, Grid
from relnorm.reading.header_rows import filled
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.dates import serial_date
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.names import comparable, letters_and_digits
from relnorm.reading.notation.periods import is_period
from relnorm.reading.notation.spellings import Export
from relnorm.reading.numbered_periods import period_number
from relnorm.reading.sources import Source
from relnorm.reading.table import Table
from relnorm.reading.table_reader import Reader
from relnorm.records.demand.history_columns import by_columns, check_numbered_columns
from relnorm.records.demand.history_lines import by_lines, by_numbers
from relnorm.records.demand.history_periods import SIGNED, ReadHistory, doubt_signs
from relnorm.records.demand.movements import find_column_of_kinds, sort_movements
from relnorm.records.joins import match_rows
from relnorm_formulations.arrays import Floats
from relnorm_formulations.errors import refuse
from relnorm_formulations.kit.forecasting.history import History, net_of_returns, observed
from relnorm_formulations.kit.tables import VARIANCE_TO_MEAN_MAX, Part
from relnorm_formulations.messages import HISTORY_SPAN, Message
from relnorm_formulations.schema.fields import described
from relnorm_formulations.schema.rates import DEMAND_FIELDS
from relnorm_formulations.schema.rows import NamedRow

_TITLE_ROWS_MAX = 20
_OBSERVED = ("observed_demand", "observed_period")
_SHARE_NAMED = 1 / 3
"""A history that has lines for this share of the parts with a stated rate is taken to cover them all."""


class Issue(NamedRow):
    """A line of a history."""

    date: object = described("The day of the issue, or its month or week.", None)
    year: Annotated[float | None, SIGNED] = described("The year, where the date gives only the month or week.", None)
    issued: Annotated[float, SIGNED] = described("Items issued; negative for a return.", 1.0)
    movement: object = described("The kind of movement, as a word or as a code that `movement_kinds` explains.", None)


class TakenHistory(NamedTuple):
    """The history of those rows of the table that have one, with returns netted."""

    rows: list[int]
    history: History
    periods: list[str]


def read_history_file(parts: Table, source: Source, reader: Reader, export: Export | None) -> Table:
    headers = Headers(Issue, source.dialect.columns, export=export)
    names = {comparable(text_of(name)) for name in parts.fields.get("name", [])}
    grids = reader.library.choose(source, headers)
    for grid in grids:
        _turn_if_parts_are_columns(grid, names)
        find_column_of_kinds(grid, headers, source)
    return reader.read(source, headers, lambda field, _: field, grids)


def lines_of_demand(parts: Table, issues: Table, source: Source, account: Account) -> list[list[int]]:
    """For each part, its rows of the history."""
    matches = match_rows(parts, issues, Part, account)
    if not any(matches):
        raise refuse(issues.place, "has no line for any of the parts: check that both files use the same names")
    _note_other_parts(parts, issues, matches, account)
    if not issues.periods:
        return sort_movements(issues, matches, source, account) if "date" in issues.fields else matches
    for column in issues.file_columns:
        if column.field == "movement":
            column.leave(Reason.NOT_NEEDED)
    return matches


def history_in_file(issues: Table, matches: list[list[int]], source: Source, account: Account) -> ReadHistory:
    if issues.periods:
        return by_columns(issues, matches, source, account)
    if "date" not in issues.fields:
        check_numbered_columns(issues)
        remedy = Message(
            'give it a column "Date" or a column for each month, or map its dates with columns = {{ … = "date" }}'
        )
        raise refuse(issues.place, "has no dates: {remedy}", remedy=remedy, asks=ask_fields(issues.sections, "date"))
    if "period" in source.times:
        history = by_numbers(issues, matches, source, account)
    else:
        history = by_lines(issues, matches, source.dates(), source.dialect.date_order, account)
    history.has_kinds = "movement" in issues.fields
    return history


def _note_other_parts(parts: Table, issues: Table, matches: list[list[int]], account: Account) -> None:
    """A history may well have other parts too. But a name that is nearly a part's would lose that part some demand."""
    matched = {row for rows in matches for row in rows}
    others = list(dict.fromkeys(text_of(name) for row, name in enumerate(issues.fields["name"]) if row not in matched))
    listed = set(map(letters_and_digits, parts.fields["name"])) if others else set()
    if doubtful := [name for name in others if not name or letters_and_digits(name) in listed]:
        account.warn("history_names_in_doubt", place=issues.place, names=doubtful)
    else:
        account.assume("history_other_parts", place=issues.place, names=others)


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


def put_in_rows(
    parts: Table, history: ReadHistory, has_default_rate: bool, is_store: bool, account: Account
) -> TakenHistory:
    """Give each part what was observed.

    One that has no line is taken as never used. But a history that names few of the parts with a stated rate may not
    be about such parts at all, and then says nothing of them.
    """
    net, periods = History(_net_demand(history, account), history.hours), history.periods
    found = observed(*net)
    first, last = periods[0], periods[-1]
    account.assume(
        "history_span",
        count=len(periods),
        unit=f"periods_{first.unit}",
        first=str(first),
        last=str(last),
        asks=HISTORY_SPAN if first.dated else (),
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
    account.assume("by_rate_alone", names=by_rate_alone)
    account.assume("rated_unused", names=rated_unused)
    if is_store and len(never_used) <= (1 - _SHARE_NAMED) * len(parts):  # every store has dead stock
        account.assume("never_issued", names=never_used)
    else:
        account.warn("not_in_history", names=never_used)
    account.warn("lumps_capped", names=capped)
    return TakenHistory(rows, net.of_parts(np.array(rows, dtype=np.int64)), list(map(str, periods)))


def _net_demand(history: ReadHistory, account: Account) -> Floats:
    demand = history.demand
    if history.has_kinds:
        if (demand < 0).any():
            account.assume("returns_cancel")
        return net_of_returns(demand)
    if np.nansum(demand) < 0:  # as in a ledger, where what leaves the store is negative
        account.warn("issues_negative")
        demand = -demand
    else:
        doubt_signs(demand, account)
    if (demand < 0).any():
        account.assume("returns_netted")
        return net_of_returns(demand)
    return demand
