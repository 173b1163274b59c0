"""What every form of a history becomes: the demand of each part in each period, and the doubts about it."""

from dataclasses import dataclass

import numpy as np

from relnorm.reading.account import Account, Line
from relnorm.reading.notation.periods import HOURS, NUMBERED, Period
from relnorm.reading.numbered_periods import RUN_MIN
from relnorm.reading.sources import Source
from relnorm_formulations.arrays import Floats
from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import HISTORY_SPAN, Message, Place, Remedy
from relnorm_formulations.schema.fields import FIGURE_MAX, Quantity

SIGNED = Quantity("number", low=-FIGURE_MAX)
_RETURNS_AT_MOST = 0.4
"""With more negative figures than this for each positive one, the positive ones may be receipts."""
_PERIODS_COMPARED, _TOTAL_MIN = 12, 8
"""A period with fewer items than this, of all the parts together, may well be followed by one with half as many."""
NO_YEAR = Message("gives its periods no year: add the years, or remove start and end", asks=HISTORY_SPAN)
ONLY_NUMBERED = Message(
    'has periods that are only numbered: give their length beside the file, as in period = "1 month"',
    remedy=Remedy("period"),
)


@dataclass
class ReadHistory:
    periods: list[Period]
    hours: Floats
    """The time observed in each period."""
    demand: Floats
    """By part and period; NaN where that part was not observed."""
    lines: list[list[Line]]
    has_kinds: bool = False
    """Whether the issues are known by their kind, so that their signs leave no doubt."""


def length_of(period: Period, source: Source) -> float:
    stated = source.hours("period")
    if period.unit == NUMBERED and stated:
        return stated
    if stated is None or stated == HOURS.get(period.unit):
        return HOURS[period.unit]
    raise refuse(f"{source.table}.period", "is not the length of the periods in the file: correct it")


def doubt_last_period(demand: Floats, periods: list[Period], place: Place, account: Account) -> None:
    """A history that ends with far less than ever before may end with periods that have only begun, or are to come."""
    if not len(observed_in := np.flatnonzero(~np.isnan(demand).all(axis=0))):
        return
    is_in_last = ~np.isnan(demand[:, observed_in[-1]])
    totals = np.abs(np.nansum(demand[is_in_last], axis=0))[observed_in]
    earlier = np.trim_zeros(totals[:-1], "b")[-_PERIODS_COMPARED:]
    if len(earlier) >= RUN_MIN and min(earlier) >= _TOTAL_MIN and totals[-1] < min(earlier) / 2:
        account.warn("last_period_begun", place=place, last=str(periods[observed_in[-1]]), asks=HISTORY_SPAN[1:])


def doubt_signs(quantities: Floats, account: Account) -> None:
    negative = (quantities < 0).sum()
    if negative > 1 and negative > _RETURNS_AT_MOST * (quantities > 0).sum():
        account.warn("returns_many")
