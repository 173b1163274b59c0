"""Times that are given as the timedeltas of Python, pandas or NumPy."""

import datetime
from typing import TypeGuard

import numpy as np

from relnorm_formulations.errors import bad_value
from relnorm_formulations.schema.units import MONTH, YEAR

Timedelta = datetime.timedelta | np.timedelta64
"""pandas's Timedelta is a `datetime.timedelta`."""

_CALENDAR_HOURS = {"M": MONTH, "Y": YEAR}
"""NumPy will not turn months or years into hours. They count as they do in "6 months"."""


def is_timedelta(value: object) -> TypeGuard[Timedelta]:
    """Ask this before asking whether a value is a number: NumPy counts its timedeltas among the integers."""
    return isinstance(value, Timedelta)


def hours_in(span: Timedelta) -> float:
    if isinstance(span, datetime.timedelta):
        return span / datetime.timedelta(hours=1)
    if np.isnat(span):
        raise bad_value("NaT is not a time: give one, or leave the field out")
    unit, step = np.datetime_data(span.dtype)
    if unit == "generic":
        raise bad_value('{value} has no unit: give one, as in timedelta64(24, "h")', value=repr(span))
    if unit in _CALENDAR_HOURS:
        return int(span.astype(np.int64)) * step * _CALENDAR_HOURS[unit]
    return float(span / np.timedelta64(1, "h"))
