"""Holds back Pyomo's log."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quiet() -> Iterator[None]:
    """Pyomo logs to standard output, which belongs to the result. Only this thread's records are held back."""
    thread, handlers = threading.get_ident(), list(logging.getLogger("pyomo").handlers)

    def is_from_elsewhere(record: logging.LogRecord) -> bool:
        return record.thread != thread

    for handler in handlers:
        handler.addFilter(is_from_elsewhere)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(is_from_elsewhere)
