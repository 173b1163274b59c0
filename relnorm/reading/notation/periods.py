"""Dates, and the headers of a history's columns: months, weeks, quarters, years or days."""

import datetime
import functools
import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from relnorm.reading.files.grid import Cell
from relnorm_formulations.errors import bad_value
from relnorm_formulations.schema.units import MONTH, YEAR

HOURS = {"day": 24.0, "week": 168.0, "month": MONTH, "quarter": 3 * MONTH, "year": YEAR}
DATE_ORDERS = ("dmy", "mdy")
NUMBERED = "numbered"
"""The unit of periods that have only numbers. The case gives their length."""

_IN_A_YEAR = {"week": 52, "month": 12, "quarter": 4}
_MONTH_NAMES = (
    "jan(?:uary)? січ(?:ень|ня)? янв(?:ар[ья])?",
    "feb(?:ruary)? лют(?:ий|ого)? февр?(?:ал[ья])?",
    "mar(?:ch)? бер(?:езень|езня)? мар(?:та?)?",
    "apr(?:il)? квіт?(?:ень|ня)? апр(?:ел[ья])?",
    "may трав?(?:ень|ня)? ма[йя]",
    "june? черв?(?:ень|ня)? июн[ья]?",
    "july? лип(?:ень|ня)? июл[ья]?",
    "aug(?:ust)? серп?(?:ень|ня)? авг(?:уста?)?",
    "sept?(?:ember)? вер(?:есень|есня)? сент?(?:ябр[ья])?",
    "oct(?:ober)? жовт?(?:ень|ня)? окт(?:ябр[ья])?",
    "nov(?:ember)? лист?(?:опада?)? нояб?(?:р[ья])?",
    "dec(?:ember)? груд?(?:ень|ня)? дек(?:абр[ья])?",
)
_MONTH_NAME = re.compile("|".join(f"({names.replace(' ', '|')})" for names in _MONTH_NAMES))
_PERIOD_WORDS = {
    "week": "w wk week cw kw тиж тиждень нед неделя",
    "month": "m month міс місяць мес месяц",
    "quarter": "q qtr quarter кв квартал",
}
_UNIT_OF_WORD = {word: unit for unit, words in _PERIOD_WORDS.items() for word in words.split()}
_FILLER_WORDS = "demand usage used issues issued qty quantity consumption fy р г витрата видано расход выдано"
_FILLERS = frozenset(_FILLER_WORDS.split())
_CLOCK = re.compile(r"[ t]\d{1,2}:\d\d.*$")
_ROMAN_QUARTER = re.compile(r"\b(?:[iі]v|[iі]{1,3})(?= ?(?:кв|q))", re.IGNORECASE)
_LABEL_LENGTH_MAX = 40
_FIRST_YEAR, _LAST_YEAR = 1950, 2100
_CENTURY_TURNS_AT = 70
"""A year of two digits is in the 1900s from this one on."""
_STEP_TOLERANCE = 1 / 12
"""Dates are a period apart to within this share of it, as months have from 28 to 31 days."""


class Period(NamedTuple):
    unit: str
    number: int
    """Consecutive periods have consecutive numbers."""
    dated: bool = True
    """False where the header gives no year."""

    @classmethod
    def around(cls, day: datetime.date, unit: str) -> "Period":
        if unit in ("day", "week"):
            return cls(unit, (day.toordinal() - 1) // (7 if unit == "week" else 1))
        return cls(unit, (12 * day.year + day.month - 1) // round(HOURS[unit] / MONTH))

    @property
    def first_day(self) -> datetime.date:
        if self.unit in ("day", "week"):
            return datetime.date.fromordinal(self.number * (7 if self.unit == "week" else 1) + 1)
        year, month = divmod(self.number * round(HOURS[self.unit] / MONTH), 12)
        return datetime.date(year, month + 1, 1)

    @property
    def last_day(self) -> datetime.date:
        return self._replace(number=self.number + 1).first_day - datetime.timedelta(days=1)

    def __str__(self) -> str:
        if not self.dated:
            return str(self.number)
        return self.first_day.isoformat()[: {"year": 4, "month": 7, "quarter": 7}.get(self.unit, 10)]


class Label(NamedTuple):
    """What a header or a cell says of a period: the year and the place in it, either of which may be absent."""

    unit: str
    year: int | None
    place: int | None

    def period(self, year: int) -> Period:
        if self.unit == "week":
            monday = datetime.date.fromisocalendar(year, 1, 1) + datetime.timedelta(weeks=(self.place or 1) - 1)
            return Period.around(monday, "week")
        months = ((self.place or 1) - 1) * round(HOURS[self.unit] / MONTH)
        return Period.around(datetime.date(year, months + 1, 1), self.unit)


def _tokens(text: str) -> list[str]:
    return [token for token in re.findall(r"[0-9]{1,8}|[^\W\d_]+", text.casefold()) if token not in _FILLERS]


def _roman(numeral: str) -> int:
    return 4 if numeral[-1] in "vV" else len(numeral)


def _month(word: str) -> int | None:
    return named.lastindex if (named := _MONTH_NAME.fullmatch(word)) else None


def _year(token: str, short: bool = False) -> int | None:
    if short and len(token) == 2:
        return int(token) + (1900 if int(token) >= _CENTURY_TURNS_AT else 2000)
    return int(token) if len(token) == 4 and _FIRST_YEAR <= int(token) <= _LAST_YEAR else None


def read_label(text: str) -> Label | None:
    """A period such as 2024-01, JAN96, "week 5", 2024-W05, "Q1 2024" or 2024."""
    tokens = _tokens(_ROMAN_QUARTER.sub(lambda numeral: str(_roman(numeral[0])), text))
    words, numbers = [t for t in tokens if not t.isdigit()], [t for t in tokens if t.isascii() and t.isdigit()]
    if words == [NUMBERED] and len(numbers) == 1:
        return Label(NUMBERED, None, int(numbers[0]))
    if len(numbers) == 1 and len(numbers[0]) == 6 and not words:
        numbers = [numbers[0][:4], numbers[0][4:]]
    if len(words) > 1 or len(numbers) > 2 or len(words) + len(numbers) < len(tokens):
        return None
    if words and (month := _month(words[0])):
        year = _year(numbers[0], short=True) if len(numbers) == 1 else None
        return Label("month", year, month) if year or not numbers else None
    year = next(filter(None, map(_year, numbers)), None)
    others = [int(number) for number in numbers if not _year(number)]
    if year and not words and len(numbers) == 1:
        return Label("year", year, None)
    if not words and not year:
        return None
    unit = _UNIT_OF_WORD.get(words[0]) if words else "month"
    if unit is None or len(others) != 1 or others[0] < 1:
        return None
    if year and others[0] > _IN_A_YEAR[unit] + (unit == "week"):  # some years have a 53rd week
        return None
    return Label(unit, year, others[0])


def possible_dates(cell: Cell) -> dict[str, datetime.date]:
    """The day that a cell names, under each order of day and month that makes it a date."""
    if isinstance(cell, datetime.date):
        return dict.fromkeys(DATE_ORDERS, cell.date() if isinstance(cell, datetime.datetime) else cell)
    text = _CLOCK.sub("", f"{cell:.0f}" if isinstance(cell, float) else str(cell).strip().casefold())
    tokens = _tokens(text)
    if len(tokens) == 1 and len(tokens[0]) == 8:
        tokens = [tokens[0][:4], tokens[0][4:6], tokens[0][6:]]
    named = [month for token in tokens if (month := _month(token))]
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    if len(tokens) != 3 or len(named) > 1 or len(named) + len(numbers) != 3:
        return {}
    if year := _year(numbers[0]):
        month_and_day = dict.fromkeys(DATE_ORDERS, (*named, *map(int, numbers[1:])))
    else:
        year, first, second = _year(numbers[-1], short=True), int(numbers[0]), named[0] if named else int(numbers[1])
        # With full stops between its numbers, a date has the day first wherever it is written.
        month_and_day = {"dmy": (second, first), "mdy": (second, first) if named or "." in text else (first, second)}
    found = {}
    for order, (month, day) in month_and_day.items():
        try:
            found[order] = datetime.date(year or 0, month, day)
        except ValueError:
            continue
    return found


def date_orders(cells: Iterable[dict[str, datetime.date]]) -> list[str]:
    """The orders of day and month under which every one of some dates exists."""
    readings = [each for each in cells if each]
    return [order for order in DATE_ORDERS if all(order in each for each in readings)]


def is_period(cell: Cell) -> bool:
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    return len(text) < _LABEL_LENGTH_MAX and _is_period(text)


@functools.lru_cache(maxsize=20_000)
def _is_period(text: str) -> bool:
    return bool(read_label(text) or (len(text) > 5 and possible_dates(text)))


def read_periods(headers: Sequence[Sequence[str]], order: str | None) -> list[Period | None]:
    """The period of each column, from the texts of its header. Fewer than two periods are no history.

    Raises ValueError for dates that are not a day, a week, a month, a quarter or a year apart.
    """
    dates = {at: found for at, texts in enumerate(headers) for text in texts if (found := possible_dates(text))}
    labels = {at: label for at, texts in enumerate(headers) if (label := _label_of_stack(texts))}
    if len(dates) > len(labels):
        periods = _dated_periods(dates, order) if len(dates) > 1 else {}
    else:
        kinds = [label.unit for label in labels.values()]
        finest = next((unit for unit in (NUMBERED, *HOURS) if kinds.count(unit) > 1), None)  # a year may be a total
        periods = _labelled_periods({at: label for at, label in labels.items() if label.unit == finest})
    return [periods.get(at) for at in range(len(headers))]


def _label_of_stack(texts: Sequence[str]) -> Label | None:
    """The lowest row that names a period, with the year from another row if it has none."""
    labels = [label for text in reversed(texts) if (label := read_label(text))]
    year = next((label.year for label in labels if label.unit == "year"), None)
    if own := next((label for label in labels if label.unit != "year"), None):
        return own._replace(year=own.year or year)
    return labels[0] if labels and all(_tokens(text) in ([], [str(year)]) for text in texts) else None


def unit_of_step(days: int) -> str | None:
    """The period that is so many days long."""
    return next((unit for unit, hours in HOURS.items() if abs(days * 24 - hours) <= hours * _STEP_TOLERANCE), None)


def _dated_periods(dates: dict[int, dict[str, datetime.date]], order: str | None) -> dict[int, Period]:
    readings = []
    orders = [order] if order else date_orders(dates.values())
    for each in orders:
        days = {at: found[each] for at, found in dates.items() if each in found}
        steps = [(later - earlier).days for earlier, later in itertools.pairwise(sorted(set(days.values())))]
        if unit := unit_of_step(min(steps, default=0)):
            readings.append((unit, days))
    if not readings:
        raise bad_value("has dates in its header that are not a day, a week, a month, a quarter or a year apart")
    unit, days = max(readings, key=lambda reading: HOURS[reading[0]])  # 01/02 after 01/01 is a month on, not a day
    return {at: Period.around(day, unit) for at, day in days.items()}


def _labelled_periods(labels: dict[int, Label]) -> dict[int, Period]:
    """A label with no year takes one from its neighbours, and the count of years goes on where the places wrap."""
    if not labels:
        return {}
    ordered = list(labels.values())
    if ordered[0].unit == NUMBERED:
        return {at: Period(NUMBERED, label.place or 0, dated=False) for at, label in labels.items()}
    steps = [(after.place or 0) - (before.place or 0) for before, after in itertools.pairwise(ordered)]
    direction = 1 if sum(step > 0 for step in steps) >= sum(step < 0 for step in steps) else -1
    turns = [0, *itertools.accumulate(direction if step * direction < 0 else 0 for step in steps)]
    stated = [label.year - turn for label, turn in zip(ordered, turns, strict=True) if label.year]
    if not stated:
        length = max(_IN_A_YEAR[ordered[0].unit], *(label.place or 0 for label in ordered))
        unit, first = ordered[0].unit, min(turns)
        numbers = [(turn - first) * length + (label.place or 0) for label, turn in zip(ordered, turns, strict=True)]
        return {at: Period(unit, number, dated=False) for at, number in zip(labels, numbers, strict=True)}
    periods, first_year = {}, stated[0]
    for (at, label), turn in zip(labels.items(), turns, strict=True):
        first_year = label.year - turn if label.year else first_year
        periods[at] = label.period(first_year + turn)
    return periods
