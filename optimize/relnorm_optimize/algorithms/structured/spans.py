"""Narrows each curve to the stretch that the limits leave it, with every other item at its most sparing.

Where a limit is all but used up, that stretch may be a millionth of the curve. A search that cuts and scales the
stretch, and not the whole curve, then works with ordinary numbers.
"""

import math

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.limits import room
from relnorm_formulations.models.options import Goal
from relnorm_formulations.models.space import CurveOption, Space
from relnorm_formulations.reliability.named_risks import FAILURES, RISKS
from relnorm_formulations.reliability.probability import risk_of

Spans = dict[int, tuple[float, float]]
"""For each option that is a curve, its lowest and highest place: the most and the least reliable."""

_BLOCK_ITEMS_MAX = 30
"""In a larger system, narrowing a member of a block by the system's risk would cost more than it saves."""
_PROBES = 65
_ROUNDING = 1e-9
"""The share by which a member's greatest probability of failure is raised, so that rounding loses no design."""
_NARROWEST = 1e-13
"""Two places any nearer are the same reliability."""


def least_figures(space: Space, options: Ints | None = None) -> dict[str, Floats]:
    """For each item, the least of each figure over its options, or for the one option given."""
    columns = {name: values.astype(float) for name, values in space.options.columns.items()}
    curves = np.flatnonzero(space.is_curve)
    for name, values in space.curves_at(curves, np.column_stack(space.spans(curves))).items():
        columns[name][curves] = values.min(axis=1)
    return {name: space.options.least(own) if options is None else own[options] for name, own in columns.items()}


def narrowed_spans(space: Space, goal: Goal, picks: Ints | None = None) -> Spans:
    """For all the curves, or for those of one design. A curve with no such stretch keeps a single place."""
    least, structure = least_figures(space, picks), space.structure
    in_series = np.isin(np.arange(structure.count), structure.series)
    totals = space.totals(least, goal)
    spans = {}
    for option in space.curves if picks is None else space.curves.keys() & set(picks.tolist()):
        curve, item = space.curves[option], int(space.options.item[option])
        low, high = curve.span
        for name, limit in goal.limits.items():
            if name == "cost":
                most = room(limit, totals[name] - least[name][item])
                low = max(low, _end_of_stretch(curve, name, most, *curve.span[::-1]))
            elif name in RISKS and name not in FAILURES:
                most = room(limit, totals[name] - least[name][item])
                high = min(high, _end_of_stretch(curve, name, most, *curve.span))
            elif name in FAILURES and in_series[item]:
                most = room(limit, totals[name] - float(risk_of(least[FAILURES[name]][item])))
                high = min(high, _end_of_stretch(curve, FAILURES[name], -math.expm1(-max(most, 0.0)), *curve.span))
            elif name in FAILURES and structure.count <= _BLOCK_ITEMS_MAX and item not in structure.variables.nonlinear:
                most = _most_failure(space, least[FAILURES[name]], item, room(limit))
                high = min(high, _end_of_stretch(curve, FAILURES[name], most, *curve.span))
        spans[option] = (min(low, high), high)
    return spans


def _most_failure(space: Space, failures: Floats, item: int, allowed_risk: float) -> float:
    """The system's probability of success is linear in that of an item with no shares, so its ends give the line."""
    risks = [space.structure.risk(np.where(np.arange(len(failures)) == item, own, failures)) for own in (0.0, 1.0)]
    if risks[1] <= allowed_risk or risks[0] > allowed_risk:
        return float(risks[1] <= allowed_risk)
    return math.expm1(risks[0] - allowed_risk) / math.expm1(risks[0] - risks[1]) * (1 + _ROUNDING)


def _end_of_stretch(curve: CurveOption, name: str, most: float, start: float, end: float) -> float:
    """Going from `start`, where a figure is least, a place at or just past the last where it is at most so much."""
    while True:
        places = np.linspace(start, end, _PROBES)
        beyond = np.flatnonzero(~(curve.at(places)[name] <= most))
        if not len(beyond) or not beyond[0]:
            return start if len(beyond) else end
        # A stretch that is a good part of this range is known well enough. A sliver is looked at more closely.
        if beyond[0] > 1 or abs(end - start) < _NARROWEST:
            return float(places[beyond[0]])
        end = places[1]
