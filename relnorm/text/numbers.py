"""Number formats, with a point for decimals and commas for thousands."""

import math
from decimal import Decimal

from relnorm_formulations.reliability.probability import complement
from relnorm_formulations.reliability.verification import rounded, safe_reliability

SAFE_SIDE = {"time_up": True, "time_down": False, "rate_down": False}
"""Formats that round one way, so that a requirement as printed is no weaker."""


def format_number(value: float, form: str) -> str:
    if not math.isfinite(value):
        return "" if math.isnan(value) else "∞"
    if form in SAFE_SIDE:
        value = rounded(value, 4 if form == "rate_down" else 5, up=SAFE_SIDE[form])
    if form in ("probability", "requirement", "achieved") and 1e-4 <= value < 1:
        return _probability(value, form)
    if form == "gap":
        return f"{value:.1e}" if value else "0"
    if form == "share":
        return f"{_significant(100 * value, 3) if value < 0.0995 else f'{100 * value:.1f}'} %"
    if form == "money" and (not value or 0.1 <= abs(value) < 1e13):
        return f"{value:,.2f}"
    if form in ("rate", "rate_down", "small"):
        return f"{value:.3e}" if value else "0"
    if form == "count" and value == int(value):
        return f"{int(value):,}"
    if form in ("exact", "text", "inner"):
        return f"{value:,.15g}" if form == "exact" else f"{value:.15g}"
    return _significant(value, 8 if form == "given" else 5)


def _significant(value: float, digits: int) -> str:
    if value and not 1e-4 <= abs(value) < 1e13:
        return f"{value:.{digits}g}" if digits > 5 else f"{value:.{min(digits, 4) - 1}e}"
    text = f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value) or 1)), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _probability(value: float, form: str) -> str:
    """Four significant digits after the nines. A requirement is rounded up, and what is achieved down."""
    if form == "requirement":
        return repr(safe_reliability(value, 4))
    q = float(complement(value))
    q = rounded(q * (1 - 1e-11) - 6e-17, 4, up=True) if form == "achieved" else float(f"{q:.4g}")
    return _significant(value, 4) if value < 0.1 else f"{round(1 - Decimal(repr(q)), 16).normalize():f}"
