"""Array types, and helpers for ragged tables: runs of entries, one run per item."""

import itertools
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Numbers = Any  # a number or an array of them; NumPy's own stubs cannot follow broadcasting through SciPy


def ragged(counts: Ints) -> tuple[Ints, Ints]:
    """For runs of the given lengths, the run of each entry and its position within that run."""
    item = np.repeat(np.arange(len(counts)), counts)
    return item, np.arange(len(item)) - (np.cumsum(counts) - counts)[item]


def batches(sizes: Ints, most: int) -> Iterator[slice]:
    """Consecutive slices whose sizes sum to about `most`, to keep working arrays small."""
    ends = np.flatnonzero(np.diff(np.cumsum(sizes) // most)) + 1
    edges = [0, *ends.tolist(), len(sizes)]
    return (slice(a, b) for a, b in itertools.pairwise(edges))


def first_true(holds: Callable[[Ints, Ints], Mask], low: Ints, high: Ints) -> Ints:
    """Per item, the least x in [low, high] for which the monotone `holds(items, x)` is true, or else `high`."""
    low, high, stride = low.copy(), high.copy(), 4
    while len(open_ := np.flatnonzero(low < high)):
        probe = np.minimum(low[open_] + stride, (low[open_] + high[open_]) // 2)
        true = holds(open_, probe)
        high[open_[true]] = probe[true]
        low[open_[~true]] = probe[~true] + 1
        stride = min(stride * 2, 1 << 40)
    return high


def last_good(good: Callable[[float], bool], yes: float, no: float, tolerance: float = 0.0) -> float:
    """The point between `yes` and `no` that is nearest to `no` and still `good`, by bisection."""
    for _ in range(200):
        middle = (yes + no) / 2
        if middle in (yes, no) or abs(yes - no) <= tolerance:
            break
        yes, no = (middle, no) if good(middle) else (yes, middle)
    return yes


def column(rows: Sequence[Any], field: str, blank: float = math.nan) -> Floats:
    """A field of every row, with `blank` where it is absent."""
    values = np.array(list(map(operator.attrgetter(field), rows)), dtype=float)
    return np.where(np.isnan(values), blank, values)


def counts(rows: Sequence[Any], field: str, blank: int = 0) -> Ints:
    return column(rows, field, blank).astype(np.int64)


def grouped(rows: Iterable[Any], field: str) -> dict[Any, list[Any]]:
    groups: dict[Any, list[Any]] = {}
    for row in rows:
        groups.setdefault(getattr(row, field), []).append(row)
    return groups
