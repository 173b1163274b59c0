"""Draws plot descriptions with Matplotlib."""

import functools
import io
from typing import Any

import numpy as np

from relnorm.reports.document import Document
from relnorm.reports.drawing.plotting import Figure, own_style, ticker
from relnorm.reports.plots import Bars, Lines, Plot, Ranges, Timeline
from relnorm.reports.sheets import printable
from relnorm.text import format_of

COLOURS = ["#1F5FA8", "#E08A1E", "#2E8B6B", "#B5403C", "#7A5CA8", "#6B6B6B", "#3AA6C9", "#A89A1F"]
_STEPS = [1, 2, 5, 10]
_STYLE: Any = {
    "text.parse_math": False,
    "font.size": 9.5,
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


def render(plot: Plot, document: Document, file_format: str) -> bytes:
    with own_style(_STYLE):
        count = len(plot.labels) if isinstance(plot, Bars) else 8 if isinstance(plot, Lines) else len(plot.rows)
        figure = Figure(figsize=(7.4, 1.7 + 0.3 * max(count, 2)), layout="constrained")
        axes = figure.subplots()
        entries = _draw(plot, axes, document)
        axes.set_title(document.language.say(plot.title))
        if entries:
            figure.legend(
                list(entries.values()),
                list(entries),
                loc="outside lower center",
                ncols=min(len(entries), 3 if len(entries) != 4 else 2),
            )
        stream = io.BytesIO()
        figure.savefig(stream, format=file_format, dpi=150, metadata={"Date": None} if file_format == "svg" else None)
    return stream.getvalue()


def _short(text: str) -> str:
    text = printable(text)
    return text if len(text) <= 34 else f"{text[:22]}…{text[-11:]}"


def _ticks(axis: Any, document: Document, form: str) -> None:
    def text(value: float, _: Any) -> str:
        value = float(f"{value * (100 if form == 'share' else 1):.13g}")
        short = f"{value:.6g}" if abs(value) >= 1e9 or abs(value) < 1e-4 else f"{value:,.13g}"
        return document.language.localised(short) + " %" * (form == "share")

    axis.set_major_formatter(ticker.FuncFormatter(text))
    axis.set_minor_formatter(ticker.NullFormatter())


def _scale(axes: Any, name: str, values: np.ndarray, form: str) -> None:
    """Probabilities that span many nines get an axis of nines; other values that span decades a logarithmic one."""
    set_scale, axis = getattr(axes, f"set_{name}scale"), getattr(axes, f"{name}axis")
    values = values[np.isfinite(values) & (values > 0)]
    if (
        form in ("probability", "requirement")
        and len(below := values[values < 1])
        and (1 - below.min()) > 12 * (1 - below.max())
    ):
        set_scale("function", functions=(lambda p: -np.log10(np.maximum(1 - p, 1e-16)), lambda n: 1 - 10.0**-n))
        steps = (1, 0.5, 0.2) if (1 - below.min()) < 3e3 * (1 - below.max()) else (1,)
        axis.set_major_locator(ticker.FixedLocator([1 - step * 10.0**-n for n in range(15) for step in steps]))
        axis.set_minor_locator(ticker.NullLocator())
        getattr(axes, f"set_{name}lim")(max(1 - (1 - below.min()) * 1.25, 0), 1 - (1 - below.max()) / 1.25)
    elif (
        form not in ("probability", "count")
        and len(values)
        and values.max() > 12 * (values.min() if form == "small" else np.median(values))
    ):
        set_scale("log")
    else:
        axis.set_major_locator(ticker.MaxNLocator(6, steps=_STEPS, integer=form == "count"))


@functools.singledispatch
def _draw(plot: Plot, axes: Any, document: Document) -> dict[str, Any]:
    """Returns the legend's entries."""
    raise TypeError(plot)


@_draw.register
def _(plot: Lines, axes: Any, document: Document) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    marks = [line.mark for line in plot.lines if line.mark]
    for line in plot.lines:
        (drawn,) = axes.plot(
            [_short(x) if isinstance(x, str) else x for x in line.x],
            line.y,
            marker="o" if plot.dotted else None,
            markersize=3.5,
        )
        entries |= {_short(line.label): drawn} if line.label else {}
    if marks:
        entries[document.language.say("chosen_point")] = axes.scatter(
            *zip(*marks, strict=True), s=55, color="white", edgecolor="black", linewidth=1.6, zorder=3
        )
    if plot.level:
        entries[document.label(plot.level[0])] = axes.axhline(
            plot.level[1], color="#444444", linestyle="--", linewidth=1
        )
    for at, (name, key) in enumerate((("x", plot.x), ("y", plot.y))):
        values = [
            *(v for line in plot.lines for v in getattr(line, name)),
            *(mark[at] for mark in marks),
            *[plot.level and plot.level[1]] * at,
        ]
        getattr(axes, f"set_{name}label")(document.label(key))
        if not any(isinstance(value, str) for value in values):
            _scale(axes, name, np.array(values, dtype=float), format_of(key))
            _ticks(getattr(axes, f"{name}axis"), document, "number")
    if plot.level and axes.get_yscale() == "log":
        axes.set_ylim(bottom=max(axes.get_ylim()[0], plot.level[1] * 1e-6))
    axes.grid()
    return entries


@_draw.register
def _(plot: Bars, axes: Any, document: Document) -> dict[str, Any]:
    labels = [document.language.word(label) if plot.worded else label for label in plot.labels]
    labels = [f"{owner}: {label}" for owner, label in zip(plot.owners, labels, strict=True)] if plot.owners else labels
    labels[-1] = document.language.say("others", count=plot.others) if plot.others else labels[-1]
    places, left, entries = np.arange(len(labels)), np.full(len(labels), plot.base), {}
    height = 0.75 if plot.stacked else 0.75 / len(plot.series)
    series = plot.series
    if plot.others and max(v[-1] for v in series.values()) > 2 * max(v[:-1].max() for v in series.values()):
        # So long a bar would flatten the rest: give its figures in words.
        rest = "; ".join(
            f"{document.label(key)}: {document.show(float(v[-1]), plot.form)}" for key, v in series.items()
        )
        axes.annotate(rest, (0, places[-1]), xytext=(4, 0), textcoords="offset points", va="center")
        series = {key: np.append(values[:-1], 0.0) for key, values in series.items()}
    for number, (key, values) in enumerate(series.items()):
        shift = 0 if plot.stacked else (number - (len(plot.series) - 1) / 2) * height
        entries[document.label(key)] = axes.barh(places + shift, values, height, left=left)
        left = left + values if plot.stacked else left
    _name_rows(axes, labels)
    _ticks(axes.xaxis, document, plot.form)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=_STEPS))
    axes.use_sticky_edges = not plot.base
    if len(entries) == 1:
        axes.set_xlabel(entries.popitem()[0])
    return entries


@_draw.register
def _(plot: Timeline, axes: Any, document: Document) -> dict[str, Any]:
    longest = max(start + length for _, jobs in plot.rows for spans in jobs.values() for start, length in spans)
    entries = {}
    for place, (_, jobs) in enumerate(plot.rows):
        for (key, spans), colour, least in zip(
            jobs.items(), ("#CFE0F2", COLOURS[0], COLOURS[3]), (0, 0.002, 0.008), strict=True
        ):
            if spans:
                drawn = [(start, max(length, least * longest)) for start, length in spans]
                entries[document.language.word(key)] = axes.broken_barh(drawn, (place - 0.33, 0.66), facecolor=colour)
    _name_rows(axes, [name for name, _ in plot.rows])
    _ticks(axes.xaxis, document, "number")
    axes.set_xlabel(document.language.say("cycle_time"))
    return entries


@_draw.register
def _(plot: Ranges, axes: Any, document: Document) -> dict[str, Any]:
    for place, (_, low, middle, high) in enumerate(plot.rows):
        axes.plot([low, high], [place, place], color=COLOURS[0], linewidth=3)
        axes.plot(middle, place, "o", color="black")
    _name_rows(axes, [document.language.word(key) for key, *_ in plot.rows])
    _ticks(axes.xaxis, document, "number")
    axes.set_xlabel(document.label(plot.axis))
    axes.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=_STEPS))
    return (
        {document.label(plot.level[0]): axes.axvline(plot.level[1], color=COLOURS[3], linestyle="--")}
        if plot.level
        else {}
    )


def _name_rows(axes: Any, labels: list[str]) -> None:
    axes.set_yticks(range(len(labels)), list(map(_short, labels)))
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(axis="x")
