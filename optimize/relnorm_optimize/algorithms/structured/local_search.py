"""The best places on the curves for a given choice of options: a local search, whose result is only a candidate."""

import contextlib
import functools
import math
import warnings
from collections.abc import Iterator, Mapping

import numpy as np

from relnorm_formulations.arrays import Floats, last_good
from relnorm_formulations.limits import room
from relnorm_formulations.models.options import Goal
from relnorm_formulations.models.space import FAILURES, Point, Space
from relnorm_optimize.algorithms.structured.spans import least_figures, narrowed_spans
from relnorm_optimize.control import Control

_STEP = 1e-5
_RESOLUTION = 1e-13
"""A slope is taken over at least this change in reliability, which is a thousand of its last binary digits."""
_MARGINS = (1e-11, 1e-8, 1e-6)


def local_search(space: Space, point: Point, goal: Goal, control: Control) -> Iterator[Point]:
    """Candidates, each further inside the limits than the last."""
    from scipy.optimize import minimize

    def stop(_: Floats) -> None:
        if control.stopped:
            raise StopIteration

    problem = _LocalProblem(space, point, goal)
    start = np.clip((point.places[problem.items] - problem.low) / problem.width, 0, problem.length)
    for margin in _MARGINS:
        slack = functools.partial(problem.slack, margin=margin)
        found = None
        # Before version 1.17, SciPy lets the callback's signal to stop through.
        with warnings.catch_warnings(), contextlib.suppress(StopIteration):
            warnings.simplefilter("ignore")
            found = minimize(
                lambda steps: problem.logs(steps)[goal.minimise],
                start,
                jac=True,
                method="SLSQP",
                bounds=[(0, length) for length in problem.length],
                constraints=[{"type": "ineq", "fun": slack, "jac": problem.slack_slopes}] if problem.limited else [],
                callback=stop,
                options={"ftol": 1e-12, "maxiter": 150},
            )
        if found is None or not np.isfinite(start := found.x).all():
            return
        yield problem.point_at(start)
        if problem.limited and slack(start).min() < -1e-4:
            return


class _LocalProblem:
    """Each total is taken as the logarithm of what it is above its least, which scales it however tight the limit.

    A variable counts steps along its curve from the most reliable place that the limits leave.
    """

    def __init__(self, space: Space, point: Point, goal: Goal) -> None:
        self.space, self.point, self.goal = space, point, goal
        self.items = [item for item, _ in space.on_curves(point)]
        self.curves = [curve for _, curve in space.on_curves(point)]
        spans = narrowed_spans(space, goal, point.picks)
        self.low, high = np.array([spans[option] for option in point.picks[self.items].tolist()]).T
        self.width = np.clip(high - self.low, 1e-300, 1.0)
        self.length = (high - self.low) / self.width
        self.fixed = space.figures(point)
        self.limited = [name for name in goal.limits if name in FAILURES or name == "cost"]
        least = space.totals(least_figures(space, point.picks), goal)
        # As much again is kept below the least as the limit leaves above it, so that no logarithm is of 0.
        self.base = dict.fromkeys(goal.columns, 0.0) | {
            name: max(2 * least[name] - room(goal.limits[name]), 0.0) * (least[name] < room(goal.limits[name]))
            for name in self.limited
        }
        self._last: tuple[bytes, dict[str, tuple[float, Floats]]] = (b"", {})

    def point_at(self, steps: Floats) -> Point:
        places = self.point.places.copy()
        places[self.items] = self.low + steps * self.width
        return Point(self.point.picks, places)

    def slack(self, steps: Floats, margin: float) -> Floats:
        limits = np.log([max(self.goal.limits[name] - self.base[name], 1e-300) for name in self.limited])
        return limits - margin - [self.logs(steps)[name][0] for name in self.limited]

    def slack_slopes(self, steps: Floats) -> Floats:
        return -np.array([self.logs(steps)[name][1] for name in self.limited])

    def logs(self, steps: Floats) -> dict[str, tuple[float, Floats]]:
        """The logarithm of each total above its base, and its gradient."""
        if steps.tobytes() != self._last[0]:
            figures, change = self._figures(self.low + steps * self.width)
            found = {}
            for name, total in self.space.totals(figures, self.goal).items():
                column, above = FAILURES.get(name, name), max(total - self.base[name], 1e-300)
                slope = change[column] * (self.space.structure.slopes(figures[column]) if name in FAILURES else 1.0)
                found[name] = np.log(above), slope[self.items] * self.width / above
            self._last = steps.tobytes(), found
        return self._last[1]

    def _figures(self, places: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """Each item's figures, and their slopes along its curve."""
        figures = {name: values.copy() for name, values in self.fixed.items()}
        change = {name: np.zeros(len(self.point.picks)) for name in self.fixed}
        for item, curve, place in zip(self.items, self.curves, places, strict=True):
            step = max(_STEP, min(_RESOLUTION / math.exp(place), 0.1))
            near = np.clip([place, place - step, place + step], *curve.span)
            for name, values in curve.at(near).items():
                here, below, above = np.minimum(values, 1e280)
                figures[name][item], change[name][item] = here, (above - below) / max(near[2] - near[1], 1e-12)
        return figures, change


def on_the_limit(space: Space, point: Point, limits: Mapping[str, float]) -> Iterator[Point]:
    """For each curve, the design in which it alone has moved until a limit is just used up, or just kept."""
    goal = Goal(next(iter(limits)), limits)
    for item, curve in space.on_curves(point):

        def moved(place: float, item: int = item) -> Point:
            return Point(point.picks, np.where(np.arange(len(point.picks)) == item, place, point.places))

        def is_within(place: float) -> bool:
            totals = space.totals(space.figures(moved(place)), goal)
            return all(totals[name] <= limit for name, limit in limits.items())

        here = float(point.places[item])
        start = next((place for place in (here, *curve.span) if is_within(place)), None)
        for end in curve.span if start is not None else ():
            if start is not None and end != start:
                yield moved(end if is_within(end) else last_good(is_within, start, end))
