"""Matplotlib, used so that a program's own settings neither change a report nor are changed by it."""

# ruff: noqa: E402

import contextlib
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any

# A program started from Jupyter inherits its MPLBACKEND, and Matplotlib fails on import where that is not installed.
# The reports need no back-end, so it is set afterwards, and only if it can be.
_backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
try:
    import matplotlib
finally:
    if _backend is not None:
        os.environ["MPLBACKEND"] = _backend
if _backend:
    with contextlib.suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend

from matplotlib import ticker
from matplotlib.figure import Figure

__all__ = ["Figure", "own_style", "ticker"]

_one_at_a_time = threading.Lock()  # Matplotlib has one set of settings for all threads
_NOT_OF_STYLE = ("backend", "backend_fallback", "interactive", "toolbar", "timezone", "date.epoch")


@contextlib.contextmanager
def own_style(style: dict[str, Any]) -> Iterator[None]:
    """Matplotlib's defaults with this style on top. The settings that were there before come back afterwards."""
    defaults = matplotlib.rcParamsDefault
    settings: Any = {key: defaults[key] for key in defaults if key not in _NOT_OF_STYLE} | style
    with _one_at_a_time, warnings.catch_warnings():
        warnings.simplefilter("ignore", matplotlib.MatplotlibDeprecationWarning)
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        with matplotlib.rc_context(settings):
            yield
