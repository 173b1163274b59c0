"""Lines that lie below a curve's figures, piece by piece.

That needs no convexity. A figure is computed at many places along a piece, and the piece's chord is lowered until it
is under them all, and under the most that the figure can sag between two of them.
"""

from collections.abc import Mapping

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.models.space import HIGHEST_FIGURE, Space
from relnorm_formulations.reliability.named_risks import FAILURES, RISKS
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


def lines_under(space: Space, options: Ints, low: Floats, high: Floats, goal: Goal, stairs: int) -> dict[str, Floats]:
    """For pieces of these curves, the line under each coordinate: its value at `low`, and its rise to `high`."""
    along = np.linspace(0, 1, stairs + 1)
    places = low[:, None] + (high - low)[:, None] * along
    figures = {name: np.broadcast_to(own[options, None], places.shape) for name, own in space.options.columns.items()}
    figures |= space.curves_at(options, places)
    reliability = space.reliabilities(options, places)
    # A very short piece holds only so many floats, and all are among the steps. A line need only lie below those.
    is_every_float = np.asarray((-np.diff(reliability) <= np.spacing(reliability[:, 1:])).all(axis=1))
    fallen = reliability[:, :1] - reliability
    along = np.divide(
        fallen, fallen[:, -1:], np.tile(along, (len(low), 1)), where=is_every_float[:, None] & (fallen[:, -1:] > 0)
    )
    lines = {"option": options.astype(float), "low": low, "high": high}
    in_series = np.isin(space.options.item[options, None], space.structure.series)
    for name, values in coordinates(figures, goal, in_series).items():
        is_total = name in goal.columns
        first, last = values[:, 0], values[:, -1]
        rise = last - first
        if is_total:
            # The chord of a steep piece would sink far; the slope at its low end does not.
            at_low_end = stairs * np.where(rise > 0, values[:, 1] - first, last - values[:, -2])
            rise = np.where(np.abs(rise) > _STEEP * np.minimum(first, last), at_low_end, rise)
        line = rise[:, None] * along
        start = np.where(is_every_float, (values - line).min(axis=1), _start_under(values, line))
        if is_total:
            # No cost or risk is below 0, so a level line says more than one that sinks so far.
            sinks = start + np.minimum(rise, 0.0) < 0
            start, rise = np.where(sinks, values.min(axis=1), start), np.where(sinks, 0.0, rise)
        lines[name], lines[RISE + name] = start, rise
    return lines


def _start_under(values: Floats, line: Floats) -> Floats:
    """The most by which a line can be raised and stay under a figure, given both as [piece, evenly spaced place].

    Two bounds hold between neighbouring places, and the better is taken. The figure is monotone, so it is above the
    lower of its two values there. It is also smooth, so it sags below their chord by an eighth of its second
    difference. The whole of the greatest second difference on the piece is allowed, which covers a corner too.
    """
    by_staircase = (np.minimum(values[:, :-1], values[:, 1:]) - np.maximum(line[:, :-1], line[:, 1:])).min(axis=1)
    by_curvature = (values - line).min(axis=1) - np.abs(np.diff(values, 2)).max(axis=1)
    return np.maximum(by_staircase, by_curvature)


def with_line_error(name: str, limit: float) -> float:
    return limit * (1 + _LINE_ERROR) if name in RISKS else limit


def lowest(pieces: Options, name: str) -> Floats:
    """The lower end of each piece's line."""
    return pieces[name] + np.minimum(pieces[RISE + name], 0.0)
