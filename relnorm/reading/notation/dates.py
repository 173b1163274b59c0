"""The days that the cells of a column name."""

import datetime
import re
from collections.abc import Iterable

from relnorm.reading.files.grid import Cell
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.periods import DATE_ORDERS, date_orders, possible_dates
from relnorm_formulations.errors import bad_value
from relnorm_formulations.messages import Message, Remedy

_SERIAL = re.compile(r"(\d{5})(?:[.,]\d*)?")
_DAY_ZERO = datetime.date(1899, 12, 30)
_SERIALS = range(25_569, 73_051)
"""Those of the years 1970 to 2099."""


def serial_date(cell: Cell) -> datetime.date | None:
    """A spreadsheet saves a date that has lost its format as the days since 1900."""
    found = _SERIAL.fullmatch(text_of(cell))
    return _DAY_ZERO + datetime.timedelta(int(found[1])) if found and int(found[1]) in _SERIALS else None


def _readings(cell: Cell) -> dict[str, datetime.date]:
    return dict.fromkeys(DATE_ORDERS, day) if (day := serial_date(cell)) else possible_dates(cell)


def days_of(cells: Iterable[Cell], order: str | None) -> dict[Cell, datetime.date | ValueError]:
    """For each different cell. With no `order`, the cells together must show whether the day or the month is first."""
    readings = {cell: _readings(cell) for cell in dict.fromkeys(cells)}
    orders = [order] if order else date_orders(readings.values())
    days: dict[Cell, datetime.date | ValueError] = {}
    for cell, own in readings.items():
        if len(meant := {day for each, day in own.items() if each in orders}) == 1:
            days[cell] = meant.pop()
        elif len(meant) > 1:
            remedy = Message("set {setting} in the case", setting=Remedy("date_order", ("dmy", "mdy")))
            days[cell] = bad_value('"{value}" may have the day or the month first: {remedy}', value=cell, remedy=remedy)
        elif own:
            message = Message(
                '"{value}" has its day and month in another order than the other dates, or than date_order',
                value=cell,
                asks=[Remedy("date_order")],
            )
            days[cell] = bad_value("{message}: write it like 2025-03-17", message=message)
        else:
            days[cell] = bad_value('"{value}" is not a date: write it like 2025-03-17', value=text_of(cell))
    return days
