"""Where the curves of a search are cut, and the table of options that results."""

import itertools
import math

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.clock import checkpoint
from relnorm_formulations.limits import room
from relnorm_formulations.models.lines import RISE, coordinates, lines_under, lowest, with_line_error
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.models.space import Point, Space
from relnorm_optimize.algorithms.structured.spans import narrowed_spans

_FIRST_STEPS = np.array([20, 14, 10, 8, 6, 5, 4, 3, 2.5, 2, 1.5, 1, 0.5, 0])
"""Where a curve is first cut, in places before its least reliable end. A step of 1 divides the risk by e."""
_STAIRS, _FEW_CURVES, _FEWER_STAIRS = 4096, 50, 128
"""The steps of the staircase under a piece. A system of more curves gets fewer, and its pieces are cut shorter."""
_PLACES_AT_ONCE = 50_000
_SHORTEST_PIECE = 1e-7
_FEW_FLOATS = 4
_WIDENING = 2.5
"""Around a design, each piece ends this many times as far from it as the one before."""


Piece = tuple[int, float, float]
"""An option, and two places on its curve."""


class Pieces:
    def __init__(self, space: Space, goal: Goal) -> None:
        self.space, self.goal = space, goal
        self.in_series = np.isin(np.arange(space.structure.count), space.structure.series)
        self.breaks = {option: _first_breaks(*span) for option, span in narrowed_spans(space, goal).items()}
        self.stairs = _STAIRS if len(self.breaks) <= _FEW_CURVES else _FEWER_STAIRS
        self._open_from, self._open_to = (np.full(len(space.options), end) for end in (-np.inf, np.inf))
        """For each option, the places between which a better design may still lie."""
        self._lines: dict[str, Floats] = {}
        """Of every piece that has been cut so far."""
        self._rows_of: dict[Piece, range] = {}

    def quarter(self, point: Point) -> None:
        """Cut in four the piece at each place, or both pieces where it is on a break."""
        for item, _ in self.space.on_curves(point):
            option, place = int(point.picks[item]), point.places[item]
            breaks = self.breaks[option]
            at = int(np.clip(np.searchsorted(breaks, place), 1, len(breaks) - 1))
            around = breaks[at - 1 : at + 2 if place == breaks[at] else at + 1]
            self._cut(
                option, np.linspace(around[:-1], around[1:], 5)[1:-1].ravel(), _SHORTEST_PIECE * self._width(option)
            )

    def quarter_each(self, pieces: Options) -> None:
        for option, low, high in zip(pieces["option"].astype(int).tolist(), pieces["low"], pieces["high"], strict=True):
            if option in self.breaks:
                self._cut(option, np.linspace(low, high, 5)[1:-1], _SHORTEST_PIECE * self._width(option))

    def surround(self, point: Point, gap: float) -> None:
        """Lay pieces around each place that widen with the distance, as the loss of being there grows."""
        offsets = math.sqrt(gap) / 4 * _WIDENING ** np.arange(12)
        offsets = offsets[offsets < 1]
        steps, spacing = np.concatenate([-offsets, [0], offsets]), np.concatenate([offsets, offsets[:1], offsets]) / 3
        for item, _ in self.space.on_curves(point):
            width = self._width(option := int(point.picks[item]))
            self._cut(option, point.places[item] + steps * width, spacing * width)

    def _width(self, option: int) -> float:
        """The scale on which to cut a curve: 1, or less for one that the limits leave only a sliver of."""
        return min(float(np.ptp(self.breaks[option])), 1.0)

    def _cut(self, option: int, places: Floats, spacing: Floats | float) -> None:
        """Add the places that are inside the curve, and not within `spacing` of a break."""
        breaks = self.breaks[option]
        new = (np.abs(places[:, None] - breaks).min(axis=1) > spacing) & (places > breaks[0]) & (places < breaks[-1])
        self.breaks[option] = np.sort(np.append(breaks, places[new]))

    def table(self, best_value: float) -> Options | None:
        """The options, with curves in pieces, less those that cannot beat the best design. None if an item has none."""
        pieces = self.whole_table()
        is_kept = np.ones(len(pieces), dtype=bool)
        for name, limit in {self.goal.minimise: best_value, **self.goal.limits}.items():
            least = lowest(pieces, name)
            is_kept &= pieces.excess(least) <= room(with_line_error(name, limit), pieces.least(least).sum())
        pieces = pieces.take(is_kept)
        return pieces if len(pieces.start) == len(self.space.options.start) else None

    def open_table(self, best_value: float) -> Options | None:
        """The same, less the pieces that were ruled out before. Prices are the more precise, the less is left."""
        if (pieces := self.table(best_value)) is None:
            return None
        option = pieces["option"].astype(np.int64)
        pieces = pieces.take((pieces["low"] >= self._open_from[option]) & (pieces["high"] <= self._open_to[option]))
        return pieces if len(pieces.start) == len(self.space.options.start) else None

    def keep_open(self, pieces: Options) -> None:
        """Rule out for good all that lies outside these pieces."""
        option = pieces["option"].astype(np.int64)
        self._open_from[:], self._open_to[:] = np.inf, -np.inf
        np.minimum.at(self._open_from, option, pieces["low"])
        np.maximum.at(self._open_to, option, pieces["high"])

    def whole_table(self) -> Options:
        """The column `option` has each piece's option in the space, and `low` and `high` its places on a curve."""
        options = self.space.options
        plain = np.setdiff1d(np.arange(len(options)), list(self.breaks))
        plain = plain[np.argsort(-options["failure"][plain], kind="stable")]
        columns = coordinates(options.take(plain).columns, self.goal, self.in_series[options.item[plain]])
        columns |= dict.fromkeys([*(RISE + name for name in columns), "low", "high"], np.zeros(len(plain)))
        whole = Options(options.item[plain], columns | {"option": plain.astype(float)})
        return Options.joined([whole, self._of_curves()] if self.breaks else [whole])

    def _of_curves(self) -> Options:
        pieces = [(option, *ends) for option, own in self.breaks.items() for ends in itertools.pairwise(own.tolist())]
        if new := [piece for piece in pieces if piece not in self._rows_of]:
            self._add_lines(new)
        rows = np.array([row for piece in pieces for row in self._rows_of[piece]])
        ends = np.column_stack([self._lines[name][rows] for name in ("option", "low", "high")])
        rows = rows[np.diff(ends, axis=0, prepend=-1).any(axis=1)]  # two pieces may both hold the float between them
        lines = {name: values[rows] for name, values in self._lines.items()}
        return Options(self.space.options.item[lines["option"].astype(np.int64)], lines)

    def _add_lines(self, pieces: list[Piece]) -> None:
        """Very near 1, a piece may hold only a few reliabilities. Each is then a piece, so that none are blended."""
        options, low, high = _columns_of(pieces)
        highest, lowest = self.space.reliabilities(options, np.column_stack([low, high])).T
        are_few = (highest - lowest) / np.spacing(lowest) < _FEW_FLOATS
        first, found, rows_of = len(self._lines.get("option", ())), list[Piece](), dict[Piece, range]()
        for (option, start, end), is_few in zip(pieces, are_few.tolist(), strict=True):
            places = self.space.curves[option].every_place(start, end) if is_few else None
            own = [(option, start, end)] if places is None else [(option, at, at) for at in places[::-1].tolist()]
            rows_of[option, start, end] = range(first + len(found), first + len(found) + len(own))
            found += own
        parts, step = [self._lines] if self._lines else [], _PLACES_AT_ONCE // self.stairs
        for at in range(0, len(found), step):
            if at:
                checkpoint()
            options, low, high = _columns_of(found[at : at + step])
            parts.append(lines_under(self.space, options, low, high, self.goal, self.stairs))
        self._lines = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        self._rows_of |= rows_of


def _columns_of(pieces: list[Piece]) -> tuple[Ints, Floats, Floats]:
    options, low, high = np.array(pieces).T
    return options.astype(np.int64), low, high


def _first_breaks(low: float, high: float) -> Floats:
    steps = high - _FIRST_STEPS
    return np.append(low, steps[steps > low]) if high > low else np.array([low, high])
