"""Numbers with units: "6 months", "20 FIT", "2e-5 /h", "99.5 %". Times become hours, rates per hour."""

import re

YEAR = 8760.0
MONTH = 730.0

_TIME_WORDS = {
    1 / 3600: "s sec secs second seconds с сек",
    1 / 60: "min mins minute minutes хв хвилина хвилини хвилин мин минута минуты минут",
    1.0: "h hr hrs hour hours година години годин годину ч час часа часов часы",
    24.0: "d day days доба доби діб добу день дні днів дн сут сутки суток дня дней дни",
    168.0: "wk week weeks тиж тиждень тижні тижнів нед неделя недели недель неделю",
    MONTH: "mo month months міс місяць місяці місяців мес месяц месяца месяцев",
    YEAR: "y yr yrs year years annum рік роки років року года годы лет",
}
_HOURS = {word: hours for hours, words in _TIME_WORDS.items() for word in words.split()}
MULTIPLES = {"thousand": 1e3, "тис": 1e3, "тыс": 1e3, "million": 1e6, "млн": 1e6, "billion": 1e9}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")
_FIXED = {
    "fraction": {"%": 0.01},
    "rate": {"fit": 1e-9, "fits": 1e-9, "фіт": 1e-9, "фит": 1e-9, "fpmh": 1e-6},
    "mass": {"kg": 1.0, "кг": 1.0},
    "volume": {"m3": 1.0, "м3": 1.0},
    "limit": dict.fromkeys(["kg", "кг", "m3", "м3", "h"], 1.0),
    "length": {"m": 1.0, "м": 1.0, "km": 1e3, "км": 1e3},
    "count": dict.fromkeys(["pc", "pcs", "ea", "шт", "од", "ед"], 1.0),
}
EXAMPLES = {"time": '24 or "6 months"', "rate": '2e-5, "20 FIT" or "0.2 /year"', "fraction": '0.995 or "99.5 %"'}

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_POWER = re.compile(r"[x×*·]?\s*(?:10\^?(-\d+)|10\^(\d+)|10([369])(?!\d)|(1e-?\d+)|(1000(?:000)?))\s*[*·]?\s*(.*)")
_PER = re.compile(r"(?:(?:1|failures|demands)?\s*/|(?:failures |demands )?per |на |за |в )\s*(.+)|(.+?)\^?-1")


def factor(unit: str, dimension: str) -> float:
    """What one of `unit` is in the base unit of `dimension`. Raises ValueError for a unit that does not fit."""
    unit = " ".join(unit.casefold().translate(_SUPERSCRIPTS).replace(".", " ").split())
    if not unit:
        return 1.0
    if unit in _FIXED.get(dimension, {}):
        return _FIXED[dimension][unit]
    if dimension in ("time", "rate"):
        multiple, unit = _multiple(unit)
        if dimension == "time":
            return multiple * _hours(unit)
        if multiple > 1:
            raise ValueError("a positive power of ten may multiply or divide the rate: write it like 10^-6 /h")
        if per := _PER.fullmatch(unit or "/h"):
            count, span = _multiple(per[1] or per[2])
            return multiple / (count * _hours(span))
    raise ValueError(f'"{unit}" is not a unit of this field: write the number alone')


def _multiple(unit: str) -> tuple[float, str]:
    """Split off a leading "10^-6" or "million"."""
    word, _, rest = unit.partition(" ")
    if word in MULTIPLES:
        return MULTIPLES[word], rest
    if power := _POWER.fullmatch(unit):
        return float(power[4] or power[5] or f"1e{power[1] or power[2] or power[3]}"), power[6]
    return 1.0, unit


def _hours(word: str) -> float:
    if word == "год":
        raise ValueError('"год" is hours in Ukrainian and years in Russian: set language = "uk" or "ru" in the case')
    if word not in _HOURS:
        raise ValueError(f'"{word}" is not a unit of time (use s, min, h, days, weeks, months or years)')
    return _HOURS[word]


def scaled(number: float, by: float) -> float:
    """number × by, without the binary noise that would make "99.9 %" differ from 0.999."""
    return number if by == 1 else float(f"{number * by:.15g}")


def parse(text: str, dimension: str) -> float:
    """The value of a number with an optional unit."""
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if not match or match[2][:1] == ",":
        raise ValueError(f'"{text}" is not a number: write it like {EXAMPLES.get(dimension, "12.5")}')
    try:
        return scaled(float(match[1]), factor(match[2], dimension))
    except ValueError as error:
        raise ValueError(f'in "{text}", {error}') from None
