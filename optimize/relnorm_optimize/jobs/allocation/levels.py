"""A reliability as a specification prints it: a probability, and an MTBF beside it where there is an operating time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Decimal

from relnorm_formulations.reliability.probability import complement, risk_of
from relnorm_formulations.reliability.verification import rounded, safe_reliability

DIGITS = 4
"""The significant digits of a printed time, and of the unreliability at a control level."""
DIGITS_MAX = 14
"""Those of a float that are free of binary noise."""
STATED_DIGITS = 7
"""A figure with no more significant digits than this was written by a person, and is printed as it was written."""
_LAST_PLACE = Decimal("1e-15")
"""A printed probability has no more decimals than a spreadsheet keeps."""


@dataclass(frozen=True)
class Level:
    probability: float
    mtbf: float | None = None

    def unreliability(self, time: float) -> float:
        """By the weaker of its two figures, since a supplier may work to either."""
        by_mtbf = -math.expm1(-time / self.mtbf) if self.mtbf else 0.0
        return max(float(complement(self.probability)), by_mtbf)

    def at_most(self, ceiling: "Level") -> "Level":
        mtbfs = [mtbf for mtbf in (self.mtbf, ceiling.mtbf) if mtbf]
        probability = min(self.probability, ceiling.probability)
        return Level(probability, min(mtbfs) if mtbfs and probability > 0 else None)


def mtbf_of(unreliability: float, time: float) -> float | None:
    """operating_time / −ln R. None where there is no time, or where the item never fails or never works."""
    if math.isnan(time) or not 0 < unreliability < 1:
        return None
    return time / float(risk_of(unreliability))


def with_mtbf(probability: float, time: float) -> Level:
    """A probability as it is, and the MTBF that is no weaker."""
    mtbf = mtbf_of(float(complement(probability)), time)
    return Level(probability, mtbf and rounded(mtbf, DIGITS, up=True))


def rounded_up(reliability: float, time: float) -> Level:
    """For a requirement that is to be designed to. Each figure is rounded by itself."""
    return Level(safe_reliability(reliability), with_mtbf(reliability, time).mtbf)


def rounded_down(unreliability: float, mtbf: float | None, digits: int) -> Level:
    """For a figure that may not be exceeded."""
    probability = 1 - Decimal(repr(rounded(unreliability, digits, up=True)))
    return Level(float(probability.quantize(_LAST_PLACE, ROUND_FLOOR)), mtbf and rounded(mtbf, digits, up=False))


def is_stated(figure: float) -> bool:
    return rounded(figure, STATED_DIGITS, up=True) == rounded(figure, STATED_DIGITS, up=False)


def digits_for(figure: float | None, digits: int) -> int:
    """So many digits, but all those of a figure that a person wrote."""
    return max(digits, STATED_DIGITS) if figure and is_stated(figure) else digits


def control_level(normative: Level, control_ratio: float, time: float) -> Level:
    """1 − control_ratio·(1 − normative), but at least 0. Rounding never takes it above the normative value."""
    if control_ratio == 1:
        return normative
    unreliability = float(complement(normative.probability)) * control_ratio
    probability = safe_reliability(max(float(complement(unreliability)), 0.0), DIGITS)
    mtbf = mtbf_of(-math.expm1(-time / normative.mtbf) * control_ratio, time) if normative.mtbf else None
    return Level(probability, mtbf and rounded(mtbf, DIGITS, up=True)).at_most(normative)


def fewest_digits(are_enough: Callable[[int], bool]) -> int:
    """For figures that are rounded down. Each digit more gives away less of the margin to the target."""
    return next((digits for digits in range(DIGITS, DIGITS_MAX) if are_enough(digits)), DIGITS_MAX)
