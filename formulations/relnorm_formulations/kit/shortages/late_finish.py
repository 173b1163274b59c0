"""The chance that a network of operations with normal times ends late, by whichever path.

Write the times as mean + σ·z, with z standard normal, and split z into t·u and a rest r across the direction u. Every
path grows with t, so for each r the work is late from some t(r) on, and

    Pr(late) = the mean over r of  1 − Φ(t(r))

t(r) needs only the longest path, so the paths are never listed. The mean is taken over a fixed set of Sobol points,
which are shifted toward the ways in which the likeliest paths run late, and weighted to undo that shift.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.stats import qmc

from relnorm_formulations.arrays import Floats
from relnorm_formulations.limits import greatest_total

_POINTS_MAX, _POINTS_MIN, _ENTRIES = 2**16, 2**10, 2**22
"""A large network gets fewer points, so that points × operations stays within the last figure."""
_UNSHIFTED = 0.1
"""The share of the points that is left as it is, for the paths that are not among the likeliest."""
_EVERY_OPERATION = 0.02
"""The direction has so much of every operation in it."""
_SCORE_MAX = 39.0
"""1 − Φ underflows beyond this."""
_STEPS_MAX, _CLOSE = 60, 1e-11


class Graph(NamedTuple):
    """Operations by their numbers. Each comes after its predecessors."""

    means: tuple[float, ...]
    deviations: tuple[float, ...]
    predecessors: tuple[tuple[int, ...], ...]
    likely_paths: tuple[tuple[int, ...], ...]
    """Some paths whose time is not certain, the likeliest to be late among them."""


@functools.lru_cache(maxsize=64)
def late_and_on_time(graph: Graph, deadline: float) -> tuple[float, float]:
    """Both probabilities, as either may be the small one."""
    means, deviations = np.array(graph.means), np.array(graph.deviations)
    certain = np.where(deviations > 0, -np.inf, means)[:, None]
    if _longest(graph, certain, np.zeros(len(means)))[0][0] > greatest_total(deadline):
        return 1.0, 0.0
    on_path = np.array([np.isin(np.arange(len(means)), path) for path in graph.likely_paths])
    spreads = np.linalg.norm(on_path * deviations, axis=1)
    directions, scores = on_path * deviations / spreads[:, None], (deadline - on_path @ means) / spreads
    chances = special.softmax(special.log_ndtr(-scores))
    direction = chances @ directions + _EVERY_OPERATION * deviations / np.linalg.norm(deviations)
    direction /= np.linalg.norm(direction)

    shifts = np.vstack([np.zeros(len(means)), np.clip(scores, 0, _SCORE_MAX)[:, None] * directions])
    rests, weights = _rests(shifts, np.append(_UNSHIFTED, (1 - _UNSHIFTED) * chances), direction, deviations)
    threshold = _threshold(graph, (means + deviations * rests).T, deviations * direction, deadline)
    late, on_time = (float(weights @ special.ndtr(sign * threshold)) for sign in (-1, 1))
    return (late, 1 - late) if late < on_time else (1 - on_time, on_time)


def _rests(shifts: Floats, shares: Floats, direction: Floats, deviations: Floats) -> tuple[Floats, Floats]:
    """[point, operation], and each point's weight: φ(r) / Σ share·φ(r − shift)."""
    count = int(np.clip(2 ** int(np.log2(_ENTRIES / len(direction))), _POINTS_MIN, _POINTS_MAX))
    points = qmc.Sobol(len(direction) + 1, scramble=False).random(count) + 0.5 / count
    rank = np.argsort(np.argsort(-deviations * direction, kind="stable"))  # the first dimensions are the evenest
    shifts = shifts - np.outer(shifts @ direction, direction)
    taken = np.minimum(np.searchsorted(shares.cumsum(), points[:, 0]), len(shares) - 1)
    rests = special.ndtri(points[:, 1 + rank]) + shifts[taken]
    rests -= np.outer(rests @ direction, direction)
    used = np.bincount(taken, minlength=len(shares)) / count
    weights = np.exp(-special.logsumexp(rests @ shifts.T - (shifts**2).sum(axis=1) / 2, b=used, axis=1))
    return rests, weights / weights.sum()


def _threshold(graph: Graph, times: Floats, slopes: Floats, deadline: float) -> Floats:
    """t(r), by Newton's method. The longest path is convex in t, so the steps come down to it and end."""
    threshold, active = np.full(times.shape[1], _SCORE_MAX), np.arange(times.shape[1])
    for _ in range(_STEPS_MAX):
        length, slope = _longest(graph, times[:, active] + np.outer(slopes, threshold[active]), slopes)
        is_late = (length > deadline * (1 + _CLOSE)) & (slope > 0) & (threshold[active] > -_SCORE_MAX)
        if not len(active := active[is_late]):
            break
        threshold[active] -= (length[is_late] - deadline) / slope[is_late]
    return threshold


def _longest(graph: Graph, times: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """For each column of times, the longest path from a first operation to a last, and the sum of its slopes."""
    ends, end_slopes = times.copy(), np.repeat(slopes[:, None], times.shape[1], axis=1)
    columns = np.arange(times.shape[1])

    def latest(operations: list[int]) -> tuple[Floats, Floats]:
        rows = np.array(operations)[ends[operations].argmax(axis=0)]
        return ends[rows, columns], end_slopes[rows, columns]

    for operation, earlier in enumerate(graph.predecessors):
        if earlier:
            start, start_slope = latest(list(earlier))
            ends[operation] += start
            end_slopes[operation] += start_slope
    return latest(sorted(set(range(len(times))).difference(*graph.predecessors)))
