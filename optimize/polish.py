"""The best places on the curves for a given choice of options: a local search, whose result is only a candidate."""

import contextlib
import warnings
from collections.abc import Iterator

import numpy as np

from formulations.arrays import Floats
from formulations.choice import Goal
from formulations.space import FAILURES, Point, Space
from optimize.control import Control

_STEP = 1e-5


def polished(space: Space, point: Point, goal: Goal, control: Control) -> Iterator[Point]:
    """Candidates, each further inside the limits than the last. Totals are taken in logarithms, which scales them."""
    from scipy.optimize import minimize

    items, curves = zip(*space.on_curves(point), strict=True)
    at, bounds = list(items), [curve.span for curve in curves]
    fixed = space.figures(point)
    varying = [name for name in goal.limits if name in FAILURES or name == "cost"]
    cache: dict[bytes, dict[str, tuple[float, Floats]]] = {}

    def logs(places: Floats) -> dict[str, tuple[float, Floats]]:
        """The logarithm of each total, and its gradient."""
        if (key := places.tobytes()) not in cache:
            figures = {name: values.copy() for name, values in fixed.items()}
            change = {name: np.zeros(len(point.picks)) for name in fixed}
            for item, curve, (low, high), place in zip(items, curves, bounds, places, strict=True):
                near = np.clip([place, place - _STEP, place + _STEP], low, high)
                for name, values in curve.at(near).items():
                    values = np.minimum(values, 1e280)
                    figures[name][item], change[name][item] = (
                        values[0],
                        (values[2] - values[1]) / max(near[2] - near[1], 1e-12),
                    )
            cache.clear()
            cache[key] = {}
            for name, total in space.totals(figures, goal).items():
                column = FAILURES.get(name, name)
                slope = change[column] * (space.structure.slopes(figures[column]) if name in FAILURES else 1.0)
                cache[key][name] = np.log(max(total, 1e-300)), slope[at] / max(total, 1e-300)
        return cache[key]

    def stop(_: Floats) -> None:
        if control.stopped:
            raise StopIteration

    start = point.places[at]
    for margin in (1e-11, 1e-8, 1e-6):
        limits = np.log([max(goal.limits[name], 1e-300) for name in varying]) - margin
        constraint = {
            "type": "ineq",
            "fun": lambda x, limits=limits: limits - [logs(x)[name][0] for name in varying],
            "jac": lambda x: -np.array([logs(x)[name][1] for name in varying]),
        }
        # Before version 1.17, SciPy lets the callback's signal to stop through.
        with warnings.catch_warnings(), contextlib.suppress(StopIteration):
            found = None
            warnings.simplefilter("ignore")
            found = minimize(
                lambda x: logs(x)[goal.minimise],
                start,
                jac=True,
                method="SLSQP",
                bounds=bounds,
                constraints=[constraint] if varying else [],
                callback=stop,
                options={"ftol": 1e-12, "maxiter": 150},
            )
        if found is None or not np.isfinite(found.x).all():
            return
        start, places = found.x, point.places.copy()
        places[at] = start
        yield Point(point.picks, places)
        if varying and constraint["fun"](start).min() < -1e-4:  # type: ignore[operator]
            return
