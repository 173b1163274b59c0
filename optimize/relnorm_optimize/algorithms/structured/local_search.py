"""The best places on the curves for a given choice of options: a local search, whose result is only a candidate."""

import contextlib
import functools
import math
import warnings
from collections.abc import Iterator, Mapping

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.limits import room
from relnorm_formulations.models.options import Goal
from relnorm_formulations.models.space import HIGHEST_FIGURE, Point, Space
from relnorm_formulations.reliability.named_risks import FAILURES, RISKS
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_formulations.roots import last_good
from relnorm_optimize.algorithms.structured.spans import least_figures, narrowed_spans
from relnorm_optimize.control import Control

_STEP, _STEP_MAX = 1e-5, 0.1
"""The change of place over which a slope is taken."""
_RESOLUTION = 1e-13
"""That change is at least this much in reliability, which is a thousand of its last binary digits."""
_MARGINS = (1e-11, 1e-8, 1e-6)
"""Shares of each limit by which to stay inside it. A wider one is tried where the design fails the exact check."""
_FAR_OUTSIDE = 1e-4
"""A search that ends over a limit by this share has found no way to keep it."""
_TOLERANCE, _ITERATIONS_MAX = 1e-12, 150
_LAST_DIGIT = 1e-17
_STALL_ITERATIONS, _STALL = 5, 1e-10
"""A search has stalled where so many iterations move no logarithm of a total by this much."""
_TRIALS_PER_ITERATION, _SPARE_TRIALS = 2, 50
"""A search that tries more designs than that is backtracking at every step, and will not get further."""


def local_search(space: Space, point: Point, goal: Goal, control: Control) -> Iterator[Point]:
    """Candidates, each further inside the limits than the last."""
    problem = _LocalProblem(space, point, goal)
    steps = problem.steps_of(point)
    for margin in _MARGINS:
        steps = _minimised(problem, steps, margin, control)
        if not np.isfinite(steps).all():
            return
        yield problem.point_at(steps)
        if control.stopped or (problem.limited and problem.slack(steps, margin).min() < -_FAR_OUTSIDE):
            return


def to_the_last_digit(space: Space, point: Point, goal: Goal, control: Control) -> Point:
    """From a design that is all but the best, the best to the precision of a float. It may just miss a limit."""
    problem = _LocalProblem(space, point, goal)
    steps = _minimised(problem, problem.steps_of(point), 0.0, control, _LAST_DIGIT / _TOLERANCE)
    return problem.point_at(steps) if np.isfinite(steps).all() else point


def _minimised(problem: "_LocalProblem", start: Floats, margin: float, control: Control, finer: float = 1.0) -> Floats:
    """By sequential quadratic programming. `finer` scales the tolerances."""
    from scipy.optimize import minimize

    reached, history, trials_before = start, [], problem.trials

    def watch(steps: Floats) -> None:
        nonlocal reached
        reached = steps.copy()
        history.append([value for value, _ in problem.logs(steps).values()])
        moved = np.ptp(history[-_STALL_ITERATIONS:], axis=0).max()
        has_stalled = len(history) >= _STALL_ITERATIONS and moved < finer * _STALL
        is_lost = problem.trials - trials_before > _TRIALS_PER_ITERATION * len(history) + _SPARE_TRIALS
        if has_stalled or is_lost or control.stopped:
            raise StopIteration

    within_limits = {
        "type": "ineq",
        "fun": functools.partial(problem.slack, margin=margin),
        "jac": problem.slack_slopes,
    }
    # Before version 1.17, SciPy lets the callback's signal to stop through.
    with warnings.catch_warnings(), contextlib.suppress(StopIteration):
        warnings.simplefilter("ignore")
        reached = minimize(
            lambda steps: problem.logs(steps)[problem.goal.minimise],
            start,
            jac=True,
            method="SLSQP",
            bounds=[(0, length) for length in problem.length],
            constraints=[within_limits] if problem.limited else [],
            callback=watch,
            options={"ftol": finer * _TOLERANCE, "maxiter": _ITERATIONS_MAX},
        ).x
    return reached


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
        self.width = np.clip(high - self.low, DIVISOR_MIN, 1.0)
        self.length = (high - self.low) / self.width
        self.fixed = space.figures(point)
        self.limited = [name for name in goal.limits if name in (*RISKS, "cost")]
        least = space.totals(least_figures(space, point.picks), goal)
        # As much again is kept below the least as the limit leaves above it, so that no logarithm is of 0.
        self.base = dict.fromkeys(goal.columns, 0.0)
        for name in self.limited:
            if least[name] < room(goal.limits[name]):
                self.base[name] = max(2 * least[name] - room(goal.limits[name]), 0.0)
        self.trials = 0
        self._last: tuple[bytes, dict[str, tuple[float, Floats]]] = (b"", {})

    def steps_of(self, point: Point) -> Floats:
        return np.clip((point.places[self.items] - self.low) / self.width, 0, self.length)

    def point_at(self, steps: Floats) -> Point:
        places = self.point.places.copy()
        places[self.items] = self.low + steps * self.width
        return Point(self.point.picks, places)

    def slack(self, steps: Floats, margin: float) -> Floats:
        limits = np.log([max(self.goal.limits[name] - self.base[name], DIVISOR_MIN) for name in self.limited])
        return limits - margin - [self.logs(steps)[name][0] for name in self.limited]

    def slack_slopes(self, steps: Floats) -> Floats:
        return -np.array([self.logs(steps)[name][1] for name in self.limited])

    def logs(self, steps: Floats) -> dict[str, tuple[float, Floats]]:
        """The logarithm of each total above its base, and its gradient."""
        if steps.tobytes() != self._last[0]:
            self.trials += 1
            figures, change = self._figures(self.low + steps * self.width)
            found = {}
            for name, total in self.space.totals(figures, self.goal).items():
                column, above = FAILURES.get(name, name), max(total - self.base[name], DIVISOR_MIN)
                slope = change[column] * (self.space.structure.slopes(figures[column]) if name in FAILURES else 1.0)
                found[name] = np.log(above), slope[self.items] * self.width / above
            self._last = steps.tobytes(), found
        return self._last[1]

    def _figures(self, places: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """Each item's figures, and their slopes along its curve."""
        figures = {name: values.copy() for name, values in self.fixed.items()}
        change = {name: np.zeros(len(self.point.picks)) for name in self.fixed}
        for item, curve, place in zip(self.items, self.curves, places, strict=True):
            step = max(_STEP, min(_RESOLUTION / math.exp(place), _STEP_MAX))
            near = np.clip([place, place - step, place + step], *curve.span)
            for name, values in curve.at(near).items():
                here, below, above = np.minimum(values, HIGHEST_FIGURE)
                figures[name][item], change[name][item] = here, (above - below) / max(near[2] - near[1], _TOLERANCE)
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
