"""Lets a search break off long work, such as listing a million plans. What to do then is the search's business."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IS_UP: ContextVar[Callable[[], bool]] = ContextVar("is_up", default=lambda: False)


class OutOfTime(Exception):
    """The work was broken off."""


@contextmanager
def watching(is_up: Callable[[], bool]) -> Iterator[None]:
    token = _IS_UP.set(is_up)
    try:
        yield
    finally:
        _IS_UP.reset(token)


def current() -> Callable[[], bool]:
    """For another thread to watch."""
    return _IS_UP.get()


def checkpoint() -> None:
    """The work may be broken off here. It never is outside a search."""
    if _IS_UP.get()():
        raise OutOfTime
