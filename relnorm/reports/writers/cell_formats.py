"""Number formats for the cells of a workbook that are read again. A sheet saved as CSV holds only what it shows."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

DIGITS_HELD = 15
"""A spreadsheet shows no more."""
_GENERAL_WIDTH = 9
"""Characters that the format "General" is sure to show."""
DIGITS_AFTER_NINES = 4
_SURELY_NEAREST = Decimal("0.45")
"""A value within this share of a step from a digit is rounded to it by any spreadsheet. Half a step could be a tie."""


def exact_format(value: float, is_money: bool) -> str:
    """A format that shows every digit of a value."""
    text = f"{value:.{DIGITS_HELD}g}"
    mantissa, _, exponent = text.partition("e")
    decimals = len(mantissa.partition(".")[2])
    if exponent:
        return f"0.{'0' * max(decimals, 1)}E+00"
    if is_money:
        return f"#,##0.{'0' * max(decimals, 2)}"
    return "General" if len(text) <= _GENERAL_WIDTH else f"0.{'0' * decimals}".rstrip(".")


def safe_side(reliability: float, up: bool) -> tuple[float, str]:
    """A chosen reliability, and the shortest format under which it is shown no lower (or no higher) than it is.

    A spreadsheet rounds to the nearest, so digits are added until the nearest is on the safe side. The cell keeps the
    value itself, unless even 15 digits are on the wrong side.
    """
    exact = Decimal(repr(reliability))
    nines = -math.ceil(math.log10(1 - reliability)) if 0 < reliability < 1 else 0
    for decimals in range(min(DIGITS_AFTER_NINES + nines, DIGITS_HELD), DIGITS_HELD + 1):
        step = Decimal(1).scaleb(-decimals)
        safe = exact.quantize(step, ROUND_CEILING if up else ROUND_FLOOR)
        if abs(safe - exact) < step * _SURELY_NEAREST:
            return reliability, f"0.{'0' * decimals}"
    return float(safe), f"0.{'0' * DIGITS_HELD}"
