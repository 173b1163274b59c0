"""Where a monotone function crosses a limit. Each answer lies on the side that keeps the limit."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from relnorm_formulations.arrays import Ints, Mask, Numbers

_FIRST_STRIDE = 4
_STRIDE_MAX = 1 << 40
"""Keeps the doubling stride of `first_true` far from overflow."""
_BISECTIONS_MAX = 200
"""Enough to narrow a range by 60 orders of magnitude."""
_SECANTS_MAX = 16
"""A function that so many secants have not closed on is not smooth, and is bisected."""


def first_true(holds: Callable[[Ints, Ints], Mask], low: Ints, high: Ints) -> Ints:
    """Per item, the least x in [low, high] for which the monotone `holds(items, x)` is true, or else `high`.

    The answer is most often near `low`, so the search steps up from there by a doubling stride before it bisects.
    """
    low = low.copy()
    high = high.copy()
    stride = _FIRST_STRIDE
    while len(undecided := np.flatnonzero(low < high)):
        middle = (low[undecided] + high[undecided]) // 2
        probe = np.minimum(low[undecided] + stride, middle)
        held = holds(undecided, probe)
        high[undecided[held]] = probe[held]
        low[undecided[~held]] = probe[~held] + 1
        stride = min(stride * 2, _STRIDE_MAX)
    return high


def least_true(holds: Callable[[int], Numbers], low: int, high: int) -> int:
    """`first_true` for a single item."""
    found = first_true(lambda _, probe: np.array([holds(probe[0])]), np.array([low]), np.array([high]))
    return int(found[0])


def last_good(good: Callable[[float], bool], yes: float, no: float, tolerance: float = 0.0) -> float:
    """The point between `yes` and `no` that is nearest to `no` and still `good`, by bisection."""
    for _ in range(_BISECTIONS_MAX):
        middle = (yes + no) / 2
        if middle in (yes, no) or abs(yes - no) <= tolerance:
            break
        if good(middle):
            yes = middle
        else:
            no = middle
    return yes


def last_within(
    excess: Callable[[float], float], within: float, beyond: float, close: float, first: Sequence[float] = ()
) -> float:
    """`last_good` for a smooth function: a point whose excess is between −close and 0, by secants.

    The points `first` are tried before any other, so a good guess saves most of the work.
    """
    tried: list[tuple[float, float]] = []
    for count in range(_BISECTIONS_MAX):
        low, high = sorted((within, beyond))
        if count < len(first) and low <= first[count] <= high:
            point = first[count]
        else:
            point = _secant(tried[-2:], -close / 2) if 1 < count < _SECANTS_MAX else math.nan
            point = point if low < point < high else (low + high) / 2
            if not low < point < high:
                break
        tried.append((point, found := excess(point)))
        if -close <= found <= 0:
            return point
        within, beyond = (point, beyond) if found < 0 else (within, point)
    return within


def _secant(ends: Sequence[tuple[float, float]], level: float) -> float:
    """Where the line through two points reaches a level."""
    (x0, y0), (x1, y1) = ends
    return x1 + (x1 - x0) * (level - y1) / (y1 - y0) if y1 != y0 else math.nan
