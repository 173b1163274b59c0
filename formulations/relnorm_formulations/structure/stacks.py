"""Threads for oxidd, which recurses once for each variable. A stack that overflows ends the process without a word."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from relnorm_formulations import clock

T = TypeVar("T")

_FEW_VARIABLES = 2_000
"""Any thread has room for these."""
_MEGABYTES_MIN, _MEGABYTES_MAX = 8, 255
"""Python allows no more on Windows."""
_VARIABLES_PER_MEGABYTE = 1_000
_SECONDS_BETWEEN_LOOKS = 0.1
"""On Windows, Ctrl-C does not break into a wait."""
_size_of_stacks = threading.Lock()  # it is a setting of the whole process


def with_stack_for(variables: int, work: Callable[[], T]) -> T:
    return work() if variables <= _FEW_VARIABLES else side_by_side(variables, [work])[0]


def side_by_side(variables: int, works: Sequence[Callable[[], T]]) -> list[T]:
    """Each has a thread, which sees the search's clock, and breaks off if the caller is interrupted."""
    is_up, is_left = clock.current(), threading.Event()
    megabytes = min(max(variables // _VARIABLES_PER_MEGABYTE, _MEGABYTES_MIN), _MEGABYTES_MAX)

    def watched(work: Callable[[], T]) -> T:
        with clock.watching(lambda: is_left.is_set() or is_up()):
            return work()

    with ThreadPoolExecutor(len(works)) as pool:
        try:
            with _size_of_stacks:
                usual = threading.stack_size(megabytes * 2**20)
                try:
                    running = [pool.submit(watched, work) for work in works]
                finally:
                    threading.stack_size(usual)
            while wait(running, _SECONDS_BETWEEN_LOOKS).not_done:
                pass
        finally:
            is_left.set()
    return [each.result() for each in running]
