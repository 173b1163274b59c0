"""When a crew works: the days of the week, the hours of the day, and the holidays."""

import datetime
import re
from collections.abc import Iterator
from typing import Annotated, NamedTuple

from pydantic import BeforeValidator

from relnorm_formulations.errors import bad_value, suggestion
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.dates import as_date
from relnorm_formulations.schema.fields import Quantity, Several, described
from relnorm_formulations.schema.rows import Record

WORKING_TIME = ("working_days", "working_hours", "holidays", "crew_hours_per_day")
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
USUAL_DAYS, USUAL_HOURS = list(WEEKDAYS[:5]), "08:00-16:00"
_SPELLINGS = (
    "monday mo пн понеділок понедельник",
    "tuesday tu вт вівторок вторник",
    "wednesday we ср середа среда",
    "thursday th чт четвер четверг",
    "friday fr пт пятниця пятница",
    "saturday sa сб субота суббота",
    "sunday su нд вс неділя воскресенье",
)
_RANGE = re.compile(r"\s*(?:[-–—]|\bto\b|\.\.)\s*")
_CLOCK = re.compile(r"(\d{1,2})(?:[:.]([0-5]\d)(?::00)?)?")
_COUNTRY = re.compile(r"([A-Za-z]{2,3})(?:-(\w.*))?")
_USUAL_START = 8 * 60
_MINUTES_A_DAY = 24 * 60


def _weekday(text: str) -> int:
    """0 for Monday. As a number, Monday is 1."""
    word = re.sub("['’ʼ.]", "", text.casefold())
    for number, spellings in enumerate(_SPELLINGS):
        if word == str(number + 1) or any(len(word) > 1 and own.startswith(word) for own in spellings.split()):
            return number
    raise bad_value('"{value}" is not a day of the week: write them like "Mon-Fri" or ["Mon", "Thu"]', value=text)


def _weekdays(value: object) -> list[str]:
    """From a list or a text of days and ranges. A number alone counts the days from Monday."""
    if isinstance(value, int | float) and value in range(1, len(WEEKDAYS) + 1):
        return list(WEEKDAYS[: int(value)])
    text = ";".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    numbers: set[int] = set()
    for part in re.split(r"[;,|\s]+", _RANGE.sub("-", text).strip()):
        first, _, last = part.partition("-")
        start = _weekday(first)
        numbers |= {(start + step) % 7 for step in range((_weekday(last or first) - start) % 7 + 1)}
    return [WEEKDAYS[number] for number in sorted(numbers)]


def _minutes(clock: object) -> int:
    if isinstance(clock, int | float):
        return round(60 * clock) if 0 <= clock <= 24 else -1
    match = _CLOCK.fullmatch(str(clock).strip())
    return 60 * int(match[1]) + int(match[2] or 0) if match else -1


def _shift(value: object) -> str:
    """From its two ends, in a text or a list. A number alone is the length of a shift that starts at 08:00."""
    given = _RANGE.split(value) if isinstance(value, str) else value
    ends = list(given) if isinstance(given, list | tuple) else [given]
    minutes = [_minutes(end) for end in ends]
    if len(minutes) == 1 and not re.search(":", str(ends[0])):
        start = max(min(_USUAL_START, _MINUTES_A_DAY - minutes[0]), 0)
        minutes = [start, start + minutes[0]]
    if len(minutes) != 2 or not 0 <= minutes[0] < minutes[1] <= _MINUTES_A_DAY:
        raise bad_value(
            '"{value}" is not one shift within a day: write it like "{example}"', value=value, example=USUAL_HOURS
        )
    return "-".join(f"{minute // 60:02}:{minute % 60:02}" for minute in minutes)


def _holiday(value: object) -> datetime.date | str:
    if isinstance(value, str) and _names_a_weekday(value.strip()):
        raise bad_value('"{value}" is a day of the week: leave it out of working_days instead', value=value)
    if isinstance(value, str) and (code := _COUNTRY.fullmatch(value.strip())):
        return _known_code(code[1], code[2])
    try:
        return as_date(value)
    except ValueError as error:
        raise bad_value('{error}, or give the code of a country, such as "UA"', error=error) from None


def _names_a_weekday(text: str) -> bool:
    """Of two letters, "Sa" is Saturday, and "SA" or "sa" is Saudi Arabia."""
    is_word = len(text) > 2 or text.istitle()
    return is_word and any(own.startswith(text.casefold()) for day in _SPELLINGS for own in day.split())


def _known_code(country: str, region: str | None) -> str:
    """As the list of holidays spells it. A region may go by its code or by its name."""
    import holidays

    if country.casefold() == "uk" and country != "UK" and not region:
        raise bad_value(
            '"{value}" may be Ukraine or the United Kingdom: write "UA", or a code such as "GB-ENG"', value=country
        )
    if (code := country.upper()) not in holidays.list_supported_countries():
        remedy = Message('give its ISO 3166 code, such as "UA", "DE" or "GB-SCT", or list the dates')
        raise bad_value(
            '"{value}" is not a country or region whose holidays are known: {remedy}', value=country, remedy=remedy
        )
    if region is None:
        return code
    known = holidays.country_holidays(code)
    regions = {own.casefold(): own for own in (*known.subdivisions, *known.subdivisions_aliases)}
    if region.casefold() not in regions:
        remedy = suggestion(region, regions.values()) if regions else Message('did you mean "{name}"?', name=code)
        raise bad_value(
            '"{value}-{region}" is not a country or region whose holidays are known: {remedy}',
            value=country,
            region=region,
            remedy=remedy,
        )
    return f"{code}-{regions[region.casefold()]}"


def public_holidays(code: str, years: range) -> set[datetime.date]:
    import holidays

    country, _, region = code.partition("-")
    return set(holidays.country_holidays(country, subdiv=region or None, years=years))


class Shift(NamedTuple):
    """In hours. The start is counted from midnight."""

    start: float
    length: float


class WorkingTime(Record):
    """Any of these settings asks for a levelled calendar."""

    working_days: Annotated[list[str], BeforeValidator(_weekdays)] | None = described(
        'Days of the week on which the crew works; "Mon-Fri" if absent.', None
    )
    working_hours: Annotated[str, BeforeValidator(_shift)] | None = described(
        'Its shift; "08:00-16:00" if absent.', None
    )
    holidays: Annotated[list[Annotated[datetime.date | str, BeforeValidator(_holiday)]], Several] = described(
        'Days off: dates, and codes of countries such as "UA" or "GB-SCT".', []
    )
    crew_hours_per_day: Annotated[float, Quantity("time", above=True)] | None = described(
        "Hours that all the crew's people can work in a day, together.", None
    )

    @property
    def is_levelled(self) -> bool:
        return bool(self.given(*WORKING_TIME))

    @property
    def shift(self) -> Shift:
        start, end = map(_minutes, (self.working_hours or USUAL_HOURS).split("-"))
        return Shift(start / 60, (end - start) / 60)

    def days_at_work(self, first: datetime.date) -> Iterator[datetime.date]:
        """Without end, from the first day on."""
        weekdays = {WEEKDAYS.index(name) for name in self.working_days or USUAL_DAYS}
        day, days_off = first, self.days_off(first.year)
        while True:
            if day.weekday() in weekdays and day not in days_off:
                yield day
            day += datetime.timedelta(days=1)
            if (day.month, day.day) == (1, 1):
                days_off = self.days_off(day.year)

    def days_off(self, year: int) -> set[datetime.date]:
        days = {each for each in self.holidays if isinstance(each, datetime.date) and each.year == year}
        codes = [each for each in self.holidays if isinstance(each, str)]
        return days.union(*(public_holidays(code, range(year, year + 1)) for code in codes))
