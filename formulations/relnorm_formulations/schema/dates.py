"""Dates in a case."""

import datetime
import re
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from relnorm_formulations.errors import bad_value
from relnorm_formulations.schema.durations import is_timedelta

FIRST_YEAR, LAST_YEAR = 1900, 2500
"""A date outside these years is mistyped."""


def as_date(value: object) -> datetime.date:
    """From a date, a moment, or text such as 2027-03-01 or 01.03.2027. Raises ValueError, with a remedy."""
    if isinstance(value, ValueError):  # a cell that could not be read says why
        raise value
    if isinstance(value, datetime.date):
        return value.date() if isinstance(value, datetime.datetime) else value
    text = "" if isinstance(value, int | float) or is_timedelta(value) else str(value).strip()
    try:
        if dotted := re.fullmatch(r"(\d{1,2})\.(\d{1,2})\.(\d{4})", text):
            return datetime.date(*map(int, reversed(dotted.groups())))
        if re.match(r"\d{4}-\d\d-\d\d(?:$|[T ])", text):
            return datetime.date.fromisoformat(text[: len("2027-03-01")])
    except ValueError:
        raise bad_value('"{value}" is not a day of the calendar: check its month and its day', value=value) from None
    raise bad_value('"{value}" is not a clear date: write it like 2027-03-01', value=value)


def in_range(day: datetime.date) -> datetime.date:
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise bad_value(
            "is out of range: give a year from {number} to {other}",
            code="out_of_range",
            number=FIRST_YEAR,
            other=LAST_YEAR,
        )
    return day


Date = Annotated[datetime.date, BeforeValidator(as_date), AfterValidator(in_range)]
