"""Runs a solver on a choice until its rounded solution passes the exact check.

A solution that only the solver's tolerance let through is cut off, which keeps the bound valid.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from relnorm_formulations.arrays import Ints
from relnorm_formulations.models.scaled_choice import LEAST_SCALE, ScaledChoice
from relnorm_optimize import backends
from relnorm_optimize.algorithms.incumbent import Incumbent
from relnorm_optimize.backends.request import BOUND_TOLERANCE, Request
from relnorm_optimize.certificate import relative_gap
from relnorm_optimize.control import Control

_EXCLUSIONS_MAX = 25
_SOLVERS_SHARE = 0.8
"""Of the gap, what a solver may use up. The rest covers its tolerances."""
_TIGHTER = 1e-6
"""The share by which the limits are tightened, in one run, to get a design that surely keeps them."""
_BOUND_NOISE = 1e-7
"""A bound above a checked design's value by more than this share is wrong, and not just rounded."""
_OPTIONS = {"highs": {"presolve": "off"}}


@dataclass(frozen=True)
class CheckedRuns:
    """A solution is, for each option, the number of items that take it."""

    scaled: ScaledChoice
    incumbent: Incumbent
    room: dict[str, float]
    """What each limit leaves above the items' least use."""
    floor: float
    """The objective with every item at its least."""
    offer: Callable[[Ints], bool]
    """Keeps a solution's design if it is the best yet, and says whether it passes the exact check."""
    settle: Callable[[Ints], tuple[Ints, float]]
    """For one that fails: the part of it to cut off, and a bound on all the designs that have that part.

    A solver's tolerance is a share of the limit, so where a few options all but fill a limit, it lets countless mixes
    of small ones through. With those few fixed, the rest is a choice of its own, on the scale of what they leave.
    """
    gap: float
    control: Control

    def bound(self) -> float:
        """Solve the model, and return the bound on its objective."""
        incumbent = self.incumbent
        excluded: list[Ints] = []
        best, excluded_bound, cutoff = self.floor, math.inf, math.inf
        while True:
            bound, failed = self._run(self.room, excluded, cutoff)
            bound = min(bound, excluded_bound)
            if bound > incumbent.value * (1 + _BOUND_NOISE):
                return best  # the model has the best design in it, so that is no bound
            best = max(best, bound)
            if failed is not None and not excluded:
                self._run({name: left * (1 - _TIGHTER) for name, left in self.room.items()}, [], math.inf)
            is_closed = relative_gap(incumbent.value, best) <= self.gap
            if is_closed or len(excluded) == _EXCLUSIONS_MAX or self.control.stopped:
                return best
            if failed is not None:
                part, bound = self.settle(failed)
                excluded.append(part)
                excluded_bound = min(excluded_bound, bound)
            elif excluded and cutoff == math.inf and incumbent.picks is not None:
                # Among solutions that are just over a limit a solver may stop short, so ask outright for a better one.
                cutoff = incumbent.value - max(incumbent.grain, incumbent.value * self.gap) / 2
            else:
                return best

    def _run(self, room: dict[str, float], excluded: list[Ints], cutoff: float) -> tuple[float, Ints | None]:
        """One run of the solver: its bound, and its solution if that fails the exact check."""
        scaled, incumbent = self.scaled, self.incumbent
        unit = scaled.set_goal(incumbent.goal, room, ceiling=max(2 * (incumbent.value - self.floor), LEAST_SCALE))
        for taken in excluded:
            scaled.exclude(taken)
        if cutoff < math.inf:
            scaled.add_cutoff((cutoff - self.floor) / unit)
        gap = _SOLVERS_SHARE * self.gap
        seconds = self.control.seconds_for_a_run(has_design=incumbent.picks is not None)
        request = Request(gap * max(self.floor, incumbent.bound) / unit, gap, seconds, _OPTIONS)
        run = backends.run(scaled.model, request, self.control)
        bound = min(self.floor + (run.bound - BOUND_TOLERANCE) * unit, cutoff)
        solution = scaled.rounded_solution() if run.found else None
        if solution is None or self.offer(solution):
            return bound, None
        return bound, solution
