"""Number formats, with a point for decimals and commas for thousands."""

import math
from collections.abc import Collection
from decimal import Decimal

from relnorm_formulations.reliability.probability import complement
from relnorm_formulations.reliability.verification import rounded, safe_reliability
from relnorm_formulations.schema.units import MONTH, YEAR

SAFE_SIDE = {"time_up": True, "time_down": False, "rate_down": False}
"""Formats that round one way, so that a requirement as printed is no weaker."""
PROBABILITY_FORMS = ("probability", "requirement", "achieved")
PLAIN_MIN, PLAIN_MAX = 1e-4, 1e13
"""Numbers outside this range are written with an exponent."""
TIME_UNITS = {1 / 60: "minutes", 1.0: "hours", 24.0: "days", 168.0: "weeks", MONTH: "months", YEAR: "years"}
CALENDAR = (YEAR, MONTH)
_HOURS_IN_MINUTES_MAX = 10
_LEAST_PART_OF_A_UNIT = 0.1
_DIGITS = 5
"""Significant digits of a computed figure."""
DIGITS_GIVEN = 8
"""Of a time or a rate that the user gave, perhaps in another unit."""
_DIGITS_STATED = 7
"""Of a figure that comes from a datasheet, once it has been through a formula."""
_DIGITS_SHORT = 4
"""Of a number with an exponent, of a time with its unit, and of a probability after its nines."""
_PLACES_OF_A_PROMISE = 4
_DIGITS_OF_SMALL_SHARE = 3
_LEAST_SHARE = 1e-6
FAILURE_SPELT_OUT = 1e-9
"""A probability that is nearer to 1 than this is written as a difference, since nobody can count its nines."""
_SMALL_SHARE = 0.0995
"""Anything larger rounds to 10.0 % or more, so one decimal gives it three digits."""
_SMALL = 0.1
"""Below this, two decimals say too little of money, and a probability has no nines to count from."""
_RELATIVE_NOISE, _ABSOLUTE_NOISE = 1e-11, 6e-17
"""Rounding errors in 1 − p. They are taken off before rounding it up, so that 0.985 is not shown as 0.98499."""
_DECIMALS_HELD = 16
_NEAR = 1e-6


def format_number(value: float, form: str) -> str:
    if not math.isfinite(value):
        return "" if math.isnan(value) else "∞"
    if form.startswith("stated_"):
        return _stated(value, form)
    if form in SAFE_SIDE:
        value = rounded(_without_noise(value), _DIGITS_SHORT if form == "rate_down" else _DIGITS, up=SAFE_SIDE[form])
    if form in PROBABILITY_FORMS and PLAIN_MIN <= value < 1:
        return _probability(value, form)
    if form == "gap":
        return f"{value:.1e}" if value else "0"
    if form == "chance":
        return _chance(value)
    if form == "promise":
        return f"{value:.{_PLACES_OF_A_PROMISE}f}"
    if form == "share" and 0 < value < _LEAST_SHARE:
        return f"< {100 * _LEAST_SHARE:g} %"
    if form == "share":
        percent = _significant(100 * value, _DIGITS_OF_SMALL_SHARE) if value < _SMALL_SHARE else f"{100 * value:.1f}"
        return f"{percent} %"
    if form == "price":  # as it was quoted, which may be to a fraction of a cent
        return f"{value:,.2f}" if value == round(value, 2) else _significant(value, DIGITS_GIVEN)
    if form == "money" and (not value or _SMALL <= abs(value) < PLAIN_MAX):
        return f"{value:,.2f}"
    if form in ("rate", "rate_down", "small"):
        return f"{value:.3e}" if value else "0"
    if form == "count" and value == int(value):
        return f"{int(value):,}"
    if form in ("exact", "text", "inner"):
        return f"{value:,.15g}" if form == "exact" else f"{value:.15g}"
    if form == "span":
        return _significant(value, _DIGITS_SHORT)
    return _significant(value, DIGITS_GIVEN if form == "given" else _DIGITS)


def is_whole(hours: float, size: float) -> bool:
    return math.isfinite(hours) and hours >= size and math.isclose(hours / size, round(hours / size))


def in_best_unit(hours: float, sizes: Collection[float], whole_in: Collection[float] = CALENDAR) -> tuple[float, float]:
    """The number and the size of its unit. A time that is whole in none is in the largest unit that it fills.

    The units `whole_in` are taken only for a whole number of them.
    """
    known = sorted(TIME_UNITS.keys() & set(sizes), reverse=True)
    readable = [size for size in (*known, *whole_in) if size >= 1 or hours <= _HOURS_IN_MINUTES_MAX]
    whole = (size for size in sorted(readable, reverse=True) if is_whole(hours, size))
    filled = (size for least in (1, _LEAST_PART_OF_A_UNIT) for size in known if hours >= least * size)
    size = next(whole, None) or next(filled, 1.0)
    return hours / size, size


def _chance(value: float) -> str:
    """It comes from a sample, which can show neither that something is certain nor that it is impossible."""
    percent = round(100 * value)
    if 0 < percent < 100:
        return f"{percent} %"
    return "> 99 %" if percent else "< 1 %"


def _without_noise(value: float) -> float:
    """An MTBF or a rate without the noise of its way through a reliability, which rounding up would show."""
    return float(f"{value:.{DIGITS_GIVEN + 1}g}")


def _stated(value: float, form: str) -> str:
    """A figure that may not be exceeded, such as a datasheet's: with all its digits, or else rounded to ask less."""
    if form == "stated_probability":
        failure = rounded(float(complement(value)), _DIGITS_STATED, up=True)
        return f"{round(1 - Decimal(repr(failure)), _DECIMALS_HELD).normalize():f}"
    value = rounded(_without_noise(value), _DIGITS_STATED, up=form != "stated_time")
    if form != "stated_rate":
        return _significant(value, _DIGITS_STATED)
    short = format_number(value, "rate")
    return short if float(short) == value else f"{value:.{_DIGITS_STATED - 1}e}"


def _significant(value: float, digits: int) -> str:
    if value and not PLAIN_MIN <= abs(value) < PLAIN_MAX:
        return f"{value:.{digits}g}" if digits > _DIGITS else f"{value:.{min(digits, _DIGITS_SHORT) - 1}e}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value) or 1)), 0)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _probability(value: float, form: str) -> str:
    """Four significant digits after the nines. A requirement is rounded up, and any other probability down."""
    failure = float(complement(value))
    if failure < FAILURE_SPELT_OUT * (1 - _NEAR):
        return f"1 − {rounded(failure, _DIGITS_SHORT - 1, up=form != 'requirement'):.{_DIGITS_SHORT - 2}e}"
    if form == "requirement":
        return repr(safe_reliability(value, _DIGITS_SHORT))
    if value < _SMALL:
        return _significant(value, _DIGITS_SHORT)
    failure = rounded(without_noise(failure), _DIGITS_SHORT, up=True)
    return f"{round(1 - Decimal(repr(failure)), _DECIMALS_HELD).normalize():f}"


def without_noise(failure: float) -> float:
    return failure * (1 - _RELATIVE_NOISE) - _ABSOLUTE_NOISE
