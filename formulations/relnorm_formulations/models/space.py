"""The designs of a system with any structure: each item takes one option, and an option may be a whole curve."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask, Numbers
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.reliability.cost_curves import Curves
from relnorm_formulations.reliability.named_risks import FAILURES
from relnorm_formulations.reliability.probability import complement, risk_of
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_formulations.structure.diagram import Structure

HIGHEST_FIGURE = 1e280
"""An infinite cost is held to this, so that sums and differences stay finite."""
_LEAST_UNRELIABILITY = 2e-16
"""A reliability any nearer to 1 is 1."""


def _reliability_within(place: Floats, low: Numbers, high: Numbers, best: Numbers, worst: Numbers) -> Floats:
    """A place on a curve is ln(−ln R), in which costs and risks bend gently.

    A curve has its `best` and `worst` reliability exactly, at its ends `low` and `high`.
    """
    between = np.minimum(np.maximum(np.exp(-np.exp(place)), worst), best)
    return np.where(place <= low, best, np.where(place >= high, worst, between))


CurveFigures = Callable[[Numbers, Floats], Mapping[str, Floats]]
"""From a row and its unreliabilities to columns, each of them monotone. Several rows are given as [row, 1]."""


@dataclass(frozen=True)
class CurveOption:
    """An option whose unit reliability is free, between the unreliabilities `best` and `worst`."""

    best: float
    worst: float
    figures: CurveFigures
    row: int

    @classmethod
    def along(cls, curves: Curves, row: int, worst: float, figures: CurveFigures) -> "CurveOption":
        curve = curves[row]
        best = curve.end if curve.flat else curve.pole + curve.nearest
        return cls(min(max(float(best), _LEAST_UNRELIABILITY), worst), worst, figures, row)

    @cached_property
    def span(self) -> tuple[float, float]:
        """The places of its best and its worst reliability."""
        low, high = (math.log(max(float(risk_of(q)), DIVISOR_MIN)) for q in (self.best, self.worst))
        return low, high

    @cached_property
    def ends(self) -> tuple[float, ...]:
        """Its span, and the reliabilities there."""
        return *self.span, *complement([self.best, self.worst]).tolist()

    def reliability(self, place: Floats) -> Floats:
        return _reliability_within(place, *self.ends)

    def every_place(self, low: float, high: float) -> Floats | None:
        """A place for each reliability that a float can hold between two places. None if one has no place."""
        highest, lowest = self.reliability(np.array([low, high]))
        steps = (highest - lowest) / np.spacing(lowest)
        reliability = np.minimum(lowest + np.spacing(lowest) * np.arange(int(steps) + 1), highest)
        places = np.clip(np.log(np.maximum(-np.log(reliability), DIVISOR_MIN)), *self.span)
        return places if np.array_equal(self.reliability(places), reliability) else None

    def at(self, place: Floats) -> Mapping[str, Floats]:
        return self.figures(self.row, complement(self.reliability(place)))


@dataclass(frozen=True)
class Point:
    """An option for each item, and the place on it where that option is a curve."""

    picks: Ints
    places: Floats

    def is_same_as(self, other: "Point") -> bool:
        return np.array_equal(self.picks, other.picks) and np.array_equal(self.places, other.places)


@dataclass(frozen=True)
class Space:
    structure: Structure
    options: Options
    curves: Mapping[int, CurveOption] = field(default_factory=dict)
    """By the index of the option."""

    @property
    def is_choice(self) -> bool:
        """Whether risks add and nothing is continuous."""
        return self.structure.is_series and not self.curves

    def on_curves(self, point: Point) -> list[tuple[int, CurveOption]]:
        return [(item, self.curves[pick]) for item, pick in enumerate(point.picks.tolist()) if pick in self.curves]

    @cached_property
    def is_curve(self) -> Mask:
        """By option."""
        return np.isin(np.arange(len(self.options)), list(self.curves))

    @cached_property
    def _ends(self) -> Floats:
        ends = np.zeros((len(self.options), 4))
        ends[list(self.curves)] = np.reshape([curve.ends for curve in self.curves.values()], (-1, 4))
        return ends

    def spans(self, options: Ints) -> tuple[Floats, Floats]:
        """`CurveOption.span` of several options. Both ends are 0 where one is no curve."""
        return self._ends[options, 0], self._ends[options, 1]

    def reliabilities(self, options: Ints, places: Floats) -> Floats:
        """`CurveOption.reliability` of several curves. The places and the result are [option, place]."""
        return _reliability_within(places, *self._ends[options].T[:, :, None])

    def curves_at(self, options: Ints, places: Floats) -> dict[str, Floats]:
        """`CurveOption.at` of several curves. Those with the same formulas are computed at once."""
        q, found = complement(self.reliabilities(options, places)), dict[str, Floats]()
        alike = defaultdict(list)
        for position, option in enumerate(options.tolist()):
            curve = self.curves[option]
            alike[curve.figures].append((position, curve.row))
        for figures, members in alike.items():
            positions, rows = np.array(members).T
            for name, values in figures(rows[:, None], q[positions]).items():
                found.setdefault(name, np.empty(q.shape))[positions] = values
        return found

    def figures(self, point: Point) -> dict[str, Floats]:
        figures = {name: values[point.picks].astype(float) for name, values in self.options.columns.items()}
        items = np.flatnonzero(self.is_curve[point.picks])
        if len(items):
            for name, values in self.curves_at(point.picks[items], point.places[items, None]).items():
                figures[name][items] = values[:, 0]
        return figures

    def totals(self, figures: Mapping[str, Floats], goal: Goal) -> dict[str, float]:
        totals = {}
        for name in goal.columns:
            if name in FAILURES:
                totals[name] = self.structure.risk(figures[FAILURES[name]])
            else:
                totals[name] = math.fsum(figures[name].tolist())
        return totals
