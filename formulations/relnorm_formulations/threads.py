"""Long work on arrays, shared between two threads. NumPy and SciPy let go of Python's lock while they compute."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.clock import current, watching

Piece = TypeVar("Piece")
Found = TypeVar("Found")
_THREADS = 2


def shared_out(work: Callable[[Piece], Found], pieces: Sequence[Piece]) -> list[Found]:
    """The first piece is done alone, so that whatever it caches is there for the others."""
    found, is_up = list(map(work, pieces[:1])), current()

    def watched(piece: Piece) -> Found:
        with watching(is_up):
            return work(piece)

    if len(pieces) < 2:
        return found
    with ThreadPoolExecutor(_THREADS) as pool:
        return [*found, *pool.map(watched, pieces[1:])]


def in_pieces(compute: Callable[[slice], Floats], count: int, size: int) -> Floats:
    """So many values, a piece at a time."""
    return np.concatenate(shared_out(compute, [slice(start, start + size) for start in range(0, max(count, 1), size)]))
