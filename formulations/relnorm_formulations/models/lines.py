"""Lines that lie below a curve's figures, piece by piece.

That needs no convexity. A figure is monotone along its curve, so a fine staircase bounds it from below, and the chord
of the piece is lowered until it is under the staircase.
"""

from collections.abc import Mapping

import numpy as np

from relnorm_formulations.arrays import Floats, Mask
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.models.space import FAILURES, HIGHEST_FIGURE, CurveOption
from relnorm_formulations.reliability.probability import risk_of
from relnorm_formulations.structure.diagram import FLOOR

RISE = "rise of "
"""Before a column's name: by how much its line rises over the piece."""
_STEEP = 1.5
"""A piece is steep where its figure changes by more than this multiple of its lower end."""
_LINE_ERROR = 3e-13
"""The share of a risk by which lines and planes, which go through logarithms, may be too high by rounding."""


def coordinates(figures: Mapping[str, Floats], goal: Goal, in_series: Mask | bool) -> dict[str, Floats]:
    """What the model is linear in: resources, the risk of an item in series, and ln q and ln p of one in a block."""
    found = {}
    for name in goal.columns:
        if name in FAILURES:
            q = figures[FAILURES[name]]
            found[name] = np.where(in_series, risk_of(q), 0.0)
            found[f"{name} q"] = np.log(np.maximum(q, FLOOR))
            found[f"{name} p"] = np.log(np.maximum(1 - q, FLOOR))
        else:
            found[name] = np.minimum(figures[name], HIGHEST_FIGURE)
    return found


def lines_under(
    curve: CurveOption, low: float, high: float, fixed: Mapping[str, float], goal: Goal, in_series: bool, stairs: int
) -> dict[str, float]:
    """The line under each coordinate between two places: its value at `low`, and its rise to `high`."""
    along = np.linspace(0, 1, stairs + 1)
    places = low + (high - low) * along
    figures = {name: np.full(stairs + 1, value) for name, value in fixed.items()}
    figures.update(curve.at(places))
    reliability = curve.reliability(places)
    # A very short piece holds only so many floats, and all are among the steps. A line need only lie below those.
    is_every_float = bool((-np.diff(reliability) <= np.spacing(reliability[1:])).all())
    if is_every_float and reliability[0] > reliability[-1]:
        along = (reliability[0] - reliability) / (reliability[0] - reliability[-1])
    line = {"low": low, "high": high}
    for name, values in coordinates(figures, goal, in_series).items():
        is_total = name in goal.columns
        rise = values[-1] - values[0]
        if is_total and abs(rise) > _STEEP * min(values[0], values[-1]):
            # The chord of so steep a piece would sink far; the slope at its low end does not.
            rise = stairs * (values[1] - values[0] if rise > 0 else values[-1] - values[-2])
        if is_every_float:
            start = (values - rise * along).min()
        else:
            start = (np.minimum(values[:-1], values[1:]) - np.maximum(rise * along[:-1], rise * along[1:])).min()
        if is_total and start + min(rise, 0.0) < 0:
            # No cost or risk is below 0, so a level line says more than one that sinks so far.
            start, rise = values.min(), 0.0
        line[name], line[RISE + name] = start, rise
    return line


def with_line_error(name: str, limit: float) -> float:
    return limit * (1 + _LINE_ERROR) if name in FAILURES else limit


def lowest(pieces: Options, name: str) -> Floats:
    """The lower end of each piece's line."""
    return pieces[name] + np.minimum(pieces[RISE + name], 0.0)
