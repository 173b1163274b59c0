"""The designs with which a structured search begins, so that it has a good one long before it has a proof."""

from collections.abc import Iterator

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.models.space import HIGHEST_FIGURE, Point, Space
from relnorm_optimize.algorithms.structured.balance import balanced, can_balance
from relnorm_optimize.algorithms.structured.greedy import Greedy
from relnorm_optimize.control import Control

_SAMPLES = np.array([0, 0.15, 0.3, 0.5, 0.75, 1, 1.3, 1.6, 2, 2.5, 3, 4, 5, 7, 10])
"""Where a curve stands in as options, in places before its least reliable end."""
_FEW_ITEMS = 12
"""For so few items the exact search is quicker than any trials."""
_PASSES_PER_ITEM, _WORK, _WORK_OF_A_PASS = 20, 1e8, 4e3
"""Trials may take so many passes over the diagram, and so much work. A pass has that much beside the diagram's."""


def good_designs(space: Space, goal: Goal, control: Control) -> Iterator[Point]:
    """Each may be better than the last. None is sure to keep the limits."""
    count = space.structure.count
    point = Point(space.options.start, np.zeros(count))
    if len(space.options) == count:
        yield _with_best_places(space, point, goal, control)
        return
    if "risk" not in goal.columns:
        return
    options, picks, places = _sampled(space)
    greedy = Greedy(space.structure, options, goal, control)
    design = greedy.first()
    yield _with_best_places(space, Point(picks[design.picks], places[design.picks]), goal, control)
    if count > _FEW_ITEMS and not control.stopped:
        work = _WORK_OF_A_PASS + len(options) + (space.structure.diagram.work if space.structure.blocks else 0)
        design = greedy.improved(design, int(min(_PASSES_PER_ITEM * count, _WORK / work)))
        yield _with_best_places(space, Point(picks[design.picks], places[design.picks]), goal, control)


def _with_best_places(space: Space, point: Point, goal: Goal, control: Control) -> Point:
    return balanced(space, point, goal, control) if can_balance(goal) and space.on_curves(point) else point


def _sampled(space: Space) -> tuple[Options, Ints, Floats]:
    """The options, with each curve as some of its places; and for each of them its option and its place."""
    options = space.options
    plain = np.setdiff1d(np.arange(len(options)), list(space.curves))
    own = {"option": np.arange(len(options), dtype=float), "place": np.zeros(len(options))}
    options = Options(options.item, {**options.columns, **own})
    parts = [options.take(plain)]
    for option, curve in space.curves.items():
        places = np.unique(np.clip(curve.span[1] - _SAMPLES, *curve.span))
        part = options.take(np.full(len(places), option))
        figures = {name: np.minimum(values, HIGHEST_FIGURE**0.5) for name, values in curve.at(places).items()}
        parts.append(Options(part.item, {**part.columns, **figures, "place": places}))
    sampled = Options.joined(parts)
    return sampled, sampled["option"].astype(np.int64), sampled["place"]
