"""Numbers with units: "6 months", "20 FIT", "2e-5 /h", "99.5 %". Times become hours, rates per hour."""

import contextlib
import itertools
import re
from collections.abc import Sequence

from relnorm_formulations.errors import bad_value
from relnorm_formulations.messages import Message, Remedy, either

DAY, YEAR = 24.0, 8760.0
LEAP_YEAR = YEAR + DAY
MONTH = 730.0
TIMED = ("time", "rate")

_TIME_WORDS = {
    1 / 3600: "s sec secs second seconds с сек",
    1 / 60: "min mins minute minutes хв хвилина хвилини хвилин хвилинах мин минута минуты минут минутах",
    1.0: "h hr hrs hour hours fh година години годин годину годинах ч час часа часов часы часах",
    24.0: "d day days д доба доби діб добу день дні днів дн днях добах сут сутки суток сутках дня дней дни",
    168.0: "wk wks week weeks тиж тиждень тижні тижнів тижнях нед неделя недели недель неделю неделях",
    MONTH: "mo mth mths month months міс місяць місяці місяців місяцях мес месяц месяца месяцев месяцы месяцах",
    YEAR: "y yr yrs year years annum рік роки років року роках года годы годах лет",
}
_HOURS = {word: hours for hours, words in _TIME_WORDS.items() for word in words.split()}
_MULTIPLE_WORDS = {
    1e3: "thousand thousands тис тисяч тисячах тисячу тыс тысяч тысячах тысячу",
    1e6: "million millions mln mio млн мільйон мільйонів мільйонах миллион миллионов миллионах",
    1e9: "billion billions bn млрд",
}
MULTIPLES = {word: multiple for multiple, words in _MULTIPLE_WORDS.items() for word in words.split()}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")
_PERCENT = ("%", "percent", "per cent", "pct", "відсотків", "відсотках", "процентов", "процентах")
_PIECES = dict.fromkeys(["pc", "pcs", "piece", "pieces", "ea", "each", "units", "items", "шт", "од", "ед"], 1.0)
_FIXED = {
    "rate": {"fit": 1e-9, "fits": 1e-9, "фіт": 1e-9, "фит": 1e-9, "fpmh": 1e-6, "pa": 1 / YEAR, "p a": 1 / YEAR},
    "time": dict.fromkeys(["hh:mm", "hh mm", "h:mm", "h mm", "hh:mm:ss", "hh mm ss"], 1.0),
    "mass": {"kg": 1.0, "кг": 1.0},
    "volume": {"m3": 1.0, "м3": 1.0},
    "limit": dict.fromkeys(["kg", "кг", "m3", "м3", "h"], 1.0),
    "length": {"m": 1.0, "м": 1.0, "km": 1e3, "км": 1e3},
    "count": _PIECES,
    "number": _PIECES,
    "fraction": {"‰": 1e-3, "ppm": 1e-6},
}
BASE_UNITS = {
    "time": Message("hours"),
    "rate": Message("per hour"),
    "mass": Message("kg"),
    "volume": Message("m³"),
    "length": Message("m"),
}
STARTS_WITH_NUMBER = r"^\s*[-+−]?\.?\d"
"""What every text that `parse` accepts has in common."""
EXAMPLES = {
    "time": either([24, '"6 months"']),
    "rate": either(["2e-5", '"20 FIT"', '"0.2 /year"']),
    "fraction": either([0.995, '"99.5 %"']),
}

_CLEARLY_LARGER = 24
"""A bare number this many times the one with a unit cannot share that unit: a day is the least unit above an hour."""
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_POWER = re.compile(
    r"[x×*·]?\s*(?:10\^?(-\d\d?)|10\^(\d\d?)|10([369])|1?e([-+]?\d\d?)|(1[ ,]?000(?:[ ,]?000)?))(?!\d)\s*[*·]?\s*(.*)"
)
_PER = re.compile(
    r"(?:(?:1|f|failures?|demands?|pcs|units|шт|од|ед|відмов|отказов)? ?(?:/|per |an? |на |за |в |у ))\s*(.+)"
    r"|(.+?)\^?-1"
)


def factor(unit: str, dimension: str) -> float:
    """What one of `unit` is in the base unit of `dimension`. Raises ValueError for a unit that does not fit."""
    multiple, base = split_unit(unit, dimension)
    return (multiple or 1.0) * (base or 1.0)


def split_unit(unit: str, dimension: str) -> tuple[float | None, float | None]:
    """A unit's multiplier and the size of the unit proper, each None if it is not stated.

    "10^-6 /year" gives (1e-6, 1/8760), "10^-6" gives (1e-6, None), and "FIT" gives (None, 1e-9).
    """
    unit = " ".join(unit.casefold().translate(_SUPERSCRIPTS).replace(".", " ").split())
    fixed = _FIXED.get(dimension, {})
    if not unit or unit in fixed:
        return None, fixed.get(unit)
    multiple, rest = _multiple(unit)
    if dimension in ("fraction", "rate"):
        if percent := next((word for word in _PERCENT if unit.startswith(word)), None):
            multiple, rest = 0.01, unit.removeprefix(percent).strip()
        if multiple and multiple > 1:
            raise bad_value("a positive power of ten may multiply or divide the figure: write it like 10^-6")
    if not rest or rest in fixed:
        return multiple, fixed.get(rest)
    if dimension == "time":
        return multiple, _hours(re.sub(r"^(?:operating|flight|flying|calendar) |^к (?=дн?$)", "", rest))
    if dimension == "rate" and (per := _PER.fullmatch(rest)):
        count, span = _multiple(per[1] or per[2])
        if count is None and (several := re.fullmatch(r"([1-9]\d{0,5}) ?(\D+)", span)):
            count, span = float(several[1]), several[2]
        return multiple, 1 / ((count or 1.0) * _hours(re.sub(r"^(?:operating|flight|flying|calendar) ", "", span)))
    base = BASE_UNITS.get(dimension)
    remedy = Message("convert it to {what}", what=base) if base else Message("write the number alone")
    raise bad_value('"{unit}" is not a unit of this field: {remedy}', unit=unit, remedy=remedy)


def _multiple(unit: str) -> tuple[float | None, str]:
    """Split off a leading "10^-6" or "million"."""
    word, _, rest = unit.partition(" ")
    if word in MULTIPLES:
        return MULTIPLES[word], rest
    if thousands := re.fullmatch(r"(?:['’]?000s? |k ?)(h|hrs?|hours)", unit):
        return 1e3, thousands[1]
    if power := _POWER.fullmatch(unit):
        exponent = power[1] or power[2] or power[3] or power[4]
        return float(f"1e{exponent}" if exponent else re.sub("[ ,]", "", power[5])), power[6]
    return None, unit


def units_in(value: object, dimension: str) -> set[float]:
    """The size of the unit of a figure, or of each in a list. A bare number is in the base unit."""
    if isinstance(value, list | tuple):
        return set().union(*(units_in(each, dimension) for each in value))
    if not isinstance(value, str):
        return {1.0} if value else set()
    sizes = set()
    for item in re.split(r"[;|]|, ", value.strip("[] ")):
        if (match := _QUANTITY.fullmatch(item.strip())) and match[2]:
            with contextlib.suppress(ValueError):
                sizes.add(factor(match[2], dimension))
    return sizes


def is_piece(word: str) -> bool:
    return word in _PIECES


def is_time_word(word: str) -> bool:
    return word in _HOURS or word == "год"


def _hours(word: str) -> float:
    if word == "год":
        remedy = Remedy("language", ("uk", "ru"))
        raise bad_value('"год" is hours in Ukrainian and years in Russian: set {remedy} in the case', remedy=remedy)
    if word not in _HOURS:
        raise bad_value('"{word}" is not a unit of time (use s, min, h, days, weeks, months or years)', word=word)
    return _HOURS[word]


def scaled(number: float, by: float) -> float:
    """number × by, without the binary noise that would make "99.9 %" differ from 0.999."""
    return number if by == 1 else float(f"{number * by:.15g}")


def parse(text: str, dimension: str) -> float:
    """The value of a number with an optional unit."""
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if not match or match[2][:1] == ",":
        examples = EXAMPLES.get(dimension, "12.5")
        raise bad_value('"{value}" is not a number: write it like {keys}', value=text, keys=examples)
    try:
        return scaled(float(match[1]), factor(match[2], dimension))
    except ValueError as error:
        raise bad_value('in "{value}", {error}', value=text, error=error) from None


def with_closing_unit(items: Sequence[object]) -> list[object]:
    """A list such as 3; 6; 12 months, with the unit that closes it given to every item.

    The unit is shared where the numbers rise. In "720; 6 months" the first is so much larger that it is taken to be
    in the base unit, and in "0.05; 10 %" it may be a fraction. What is left is in doubt: that item is a ValueError.
    """
    parts = [_QUANTITY.fullmatch(str(item).strip().replace(",", ".")) for item in items]
    matches = [part for part in parts if part]
    if len(items) < 2 or len(matches) < len(items) or not matches[-1][2] or any(part[2] for part in matches[:-1]):
        return list(items)
    numbers, unit = [float(part[1]) for part in matches], matches[-1][2]
    rising = all(low < high for low, high in itertools.pairwise(numbers))
    is_shared = min(numbers[:-1]) > 1 if unit == "%" else rising
    if is_shared:
        return [*(f"{item} {unit}" for item in items[:-1]), items[-1]]
    if unit != "%" and min(numbers[:-1]) >= _CLEARLY_LARGER * numbers[-1]:
        return list(items)
    doubt = bad_value(
        '"{value}" may or may not be in "{unit}", as the last item is: give each item its unit',
        value=items[0],
        unit=unit,
    )
    return [doubt]
