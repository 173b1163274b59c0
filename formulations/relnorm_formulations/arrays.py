"""Array types, and helpers for ragged tables: runs of entries, one run per item."""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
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
