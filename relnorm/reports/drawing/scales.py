"""The scale of an axis, and the numbers and names along it."""

from collections.abc import Sequence

import numpy as np

from relnorm.reports.drawing.plotting import FONT_SIZE, Axes, Axis, ticker
from relnorm.text import Language, printable
from relnorm.text.numbers import PLAIN_MIN
from relnorm_formulations.arrays import Floats

_NAME_START, _NAME_END = 22, 11
"""The characters that are kept of a long name."""
_TICKS = 6
_ROUND_STEPS = [1, 2, 5, 10]
_PLAIN_TICK_MAX = 1e9
_WIDE_RATIO = 12
"""Values that differ by more than this factor crowd at one end of a linear axis."""
_ROOM_OF_A_DIGIT, _ROOM_OF_A_LINE = 0.64 * FONT_SIZE, 1.4 * FONT_SIZE
"""In points."""
_NINES_MAX = 15
_LEAST_FAILURE = 1e-16
"""Stands for the failure probability of a certainty, which would have infinitely many nines."""
_MARGIN = 1.25
"""The factor on the failure probability by which an axis of nines goes past the data."""


class _Roomy(ticker.Locator):
    """The ticks of the first of some locators whose numbers stand apart, at the size that the axis has when drawn."""

    def __init__(self, axis: Axis, locators: Sequence[ticker.Locator]) -> None:
        self.own_axis, self.locators = axis, locators

    def __call__(self) -> Sequence[float]:
        axis, is_level = self.own_axis, self.own_axis is self.own_axis.axes.xaxis
        low, high = sorted(axis.get_view_interval())
        box, scale = axis.axes.bbox, axis.get_transform()
        length = (box.width if is_level else box.height) * 72 / axis.axes.figure.dpi
        for locator in self.locators:
            ticks = [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
            start, *places, end = scale.transform(np.array([low, *ticks, high]))
            digits = max((len(axis.get_major_formatter()(tick)) for tick in ticks), default=0)
            room = (digits + 1) * _ROOM_OF_A_DIGIT if is_level else _ROOM_OF_A_LINE
            if all(np.diff(places) * length >= room * (end - start)):
                break
        return ticks


def fit_scale(axes: Axes, axis: Axis, values: Floats, form: str) -> None:
    """Probabilities that span many nines get an axis of nines; other values that span decades a logarithmic one."""
    values = values[np.isfinite(values) & (values > 0)]
    failures = 1 - values[values < 1]
    if form in ("probability", "requirement") and len(failures) and failures.max() > _WIDE_RATIO * failures.min():
        _scale_of_nines(axes, axis, failures)
    elif form not in ("probability", "count") and _spans_decades(values, form):
        set_scale = axes.set_xscale if axis is axes.xaxis else axes.set_yscale
        set_scale("log")
    else:
        place_ticks(axis, whole=form == "count")


def _spans_decades(values: Floats, form: str) -> bool:
    if not len(values):
        return False
    typical = values.min() if form == "small" else np.median(values)
    return bool(values.max() > _WIDE_RATIO * typical)


def _scale_of_nines(axes: Axes, axis: Axis, failures: Floats) -> None:
    """0.9, 0.99 and 0.999 are evenly spaced."""
    set_scale = axes.set_xscale if axis is axes.xaxis else axes.set_yscale
    set_limits = axes.set_xlim if axis is axes.xaxis else axes.set_ylim
    set_scale("function", functions=(_nines_of, _probability_of))
    ticks = [1 - step * 10.0**-nines for nines in range(_NINES_MAX) for step in (1, 0.5, 0.2)]
    axis.set_major_locator(_Roomy(axis, [ticker.FixedLocator(ticks[::every]) for every in (1, 3, 6, 9)]))
    axis.set_minor_locator(ticker.NullLocator())
    set_limits(max(1 - failures.max() * _MARGIN, 0), 1 - failures.min() / _MARGIN)


def _nines_of(probability: Floats) -> Floats:
    return -np.log10(np.maximum(1 - probability, _LEAST_FAILURE))


def _probability_of(nines: Floats) -> Floats:
    return 1 - 10.0**-nines


def place_ticks(axis: Axis, most: int = _TICKS, whole: bool = False) -> None:
    locators = [ticker.MaxNLocator(count, steps=_ROUND_STEPS, integer=whole) for count in range(most, 0, -1)]
    axis.set_major_locator(_Roomy(axis, locators))


def label_ticks(axis: Axis, language: Language, in_percent: bool = False) -> None:
    def label(value: float, position: int) -> str:
        if in_percent:
            value *= 100
        value = float(f"{value:.13g}")  # without the rounding error of its position
        text = f"{value:,.13g}" if PLAIN_MIN <= abs(value) < _PLAIN_TICK_MAX else f"{value:.6g}"
        text = language.localised(text)
        return f"{text} %" if in_percent else text

    axis.set_major_formatter(ticker.FuncFormatter(label))
    axis.set_minor_formatter(ticker.NullFormatter())


def short_name(name: str) -> str:
    name = printable(name)
    if len(name) <= _NAME_START + len("…") + _NAME_END:
        return name
    return f"{name[:_NAME_START]}…{name[-_NAME_END:]}"
