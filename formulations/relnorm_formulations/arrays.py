"""Array types, and helpers for ragged tables: runs of entries, one run per item."""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Numbers = Any  # a number or an array of them; NumPy's own stubs cannot follow broadcasting through SciPy
Selection = int | slice | Ints | Mask
"""What picks entries out of an array."""
Row = TypeVar("Row")
Key = TypeVar("Key")

BATCH_ENTRIES = 1_000_000
"""The usual size for `batches`: a working array of 8 MB."""
_THREADS = 2
_FIRST_STRIDE = 4
_STRIDE_MAX = 1 << 40
"""Keeps the doubling stride of `first_true` far from overflow."""
_BISECTIONS_MAX = 200
"""Enough to narrow a range by 60 orders of magnitude."""


def ragged(counts: Ints) -> tuple[Ints, Ints]:
    """For runs of the given lengths, the run of each entry and its position within that run."""
    run = np.repeat(np.arange(len(counts)), counts)
    run_starts = np.cumsum(counts) - counts
    return run, np.arange(len(run)) - run_starts[run]


def distinct(values: Ints) -> Ints:
    """The values in order, each once. On a long array this is far quicker than `np.unique`."""
    ordered = np.sort(values)
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) != 0]


def batches(sizes: Ints, most: int) -> Iterator[slice]:
    """Consecutive slices whose sizes sum to about `most`, to keep working arrays small."""
    ends = np.flatnonzero(np.diff(np.cumsum(sizes) // most)) + 1
    edges = [0, *ends.tolist(), len(sizes)]
    return (slice(start, stop) for start, stop in itertools.pairwise(edges))


def in_pieces(compute: Callable[[slice], Floats], count: int, size: int) -> Floats:
    """So many values, a piece at a time. Two threads share the pieces, as SciPy's functions let go of Python's lock."""
    first, *others = [slice(start, start + size) for start in range(0, max(count, 1), size)]
    values = compute(first)  # alone, so that whatever it caches is there for the others
    if not others:
        return values
    with ThreadPoolExecutor(_THREADS) as pool:
        return np.concatenate([values, *pool.map(compute, others)])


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


@functools.cache
def gauss_rule(count: int) -> tuple[Floats, Floats]:
    """The Gauss–Legendre nodes and weights for the mean of a function between 0 and 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def column(rows: Sequence[object], field: str, blank: float = math.nan) -> Floats:
    """A field of every row, with `blank` where it is absent."""
    values = np.array(list(map(operator.attrgetter(field), rows)), dtype=float)
    return np.where(np.isnan(values), blank, values)


def counts(rows: Sequence[object], field: str, blank: int = 0) -> Ints:
    """`column` for whole numbers."""
    return column(rows, field, blank).astype(np.int64)


def grouped(rows: Iterable[Row], by: str | Callable[[Row], object]) -> dict[Any, list[Row]]:
    """The rows by a field or by a function of each, in the order of first appearance."""
    key = operator.attrgetter(by) if isinstance(by, str) else by
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def positions(keys: Iterable[Key]) -> dict[Key, list[int]]:
    """Where each key stands, in the order of first appearance."""
    found: dict[Key, list[int]] = {}
    for at, key in enumerate(keys):
        found.setdefault(key, []).append(at)
    return found


def selected(is_wanted: Mask) -> Selection:
    return slice(None) if is_wanted.all() else np.flatnonzero(is_wanted)  # a slice copies nothing
