"""Matplotlib, used so that a program's own settings neither change a report nor are changed by it."""

# ruff: noqa: E402

import contextlib
import io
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
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path

__all__ = [
    "COLOURS",
    "Axes",
    "Axis",
    "Figure",
    "NotebookFigure",
    "PolyCollection",
    "Rectangle",
    "own_style",
    "picture",
    "ticker",
]

_one_at_a_time = threading.Lock()  # Matplotlib has one set of settings for all threads
_NOT_OF_STYLE = ("backend", "backend_fallback", "interactive", "toolbar", "timezone", "date.epoch")
COLOURS = ["#1F5FA8", "#E08A1E", "#2E8B6B", "#B5403C", "#7A5CA8", "#6B6B6B", "#3AA6C9", "#A89A1F"]
FONT_SIZE = 9.5
_STYLE = {
    "text.parse_math": False,
    "font.size": FONT_SIZE,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.prop_cycle": f"cycler(color={[colour[1:] for colour in COLOURS]})",
    "grid.color": "#E3E3E3",
    "legend.frameon": False,
    "svg.hashsalt": "relnorm",
}
PRINT_DPI, _SCREEN_DPI = 150, 100


@contextlib.contextmanager
def own_style() -> Iterator[None]:
    """Matplotlib's defaults with the reports' style on top. The settings that were there come back afterwards."""
    defaults = matplotlib.rcParamsDefault
    settings: Any = {key: defaults[key] for key in defaults if key not in _NOT_OF_STYLE} | _STYLE
    with _one_at_a_time, warnings.catch_warnings():
        warnings.simplefilter("ignore", matplotlib.MatplotlibDeprecationWarning)
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        with matplotlib.rc_context(settings):
            yield


def picture(figure: Figure, file_format: str, dpi: int = PRINT_DPI) -> bytes:
    """A figure as "png" or "svg". It has no date in it, so that the same answer gives the same file."""
    stream = io.BytesIO()
    with own_style():
        figure.savefig(stream, format=file_format, dpi=dpi, metadata={"Date": None} if file_format == "svg" else None)
    return stream.getvalue()


def text_width(text: str, size: float) -> float:
    """In points. It is called within `own_style`, which sets the font."""
    return text_to_path.get_text_width_height_descent(text, FontProperties(size=size), ismath=False)[0]


class NotebookFigure(Figure):
    """Jupyter shows a plain figure only after pyplot has loaded a back-end. This one shows without."""

    def _repr_png_(self) -> bytes:
        return picture(self, "png", _SCREEN_DPI)
