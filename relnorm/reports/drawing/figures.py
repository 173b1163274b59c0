"""Draws plot descriptions with Matplotlib."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relnorm.reports.document import Document
from relnorm.reports.drawing.calendars import draw_load, year_planner_figure
from relnorm.reports.drawing.fault_trees import fault_tree_figure
from relnorm.reports.drawing.plotting import (
    COLOURS,
    FONT_SIZE,
    PRINT_DPI,
    Axes,
    Axis,
    Figure,
    NotebookFigure,
    own_style,
    picture,
    text_width,
)
from relnorm.reports.drawing.scales import fit_scale, label_ticks, place_ticks, short_name
from relnorm.reports.drawing.trees import tree_figure
from relnorm.reports.plots import (
    Bars,
    Chart,
    DailyLoad,
    FaultTreeSheet,
    Lines,
    Plot,
    Ranges,
    Timeline,
    Tree,
    YearPlanner,
    with_subject,
)
from relnorm.text import UNITS, Language, format_of, printable

Legend = dict[str, Any]
"""What was drawn, by its label. A legend takes groups of bars too, which Matplotlib's types do not allow for."""

_WIDTH, _FRAME_HEIGHT, _ROW_HEIGHT = 7.4, 1.7, 0.3
"""In inches. The frame is the title, the axis and the legend."""
_SMALL_HEIGHT = 2.7
_UPRIGHT_LABEL_WIDTH = 24
_ROWS_MIN = 2
_ROWS_FOR_LINES = 8
"""A plot of lines is as high as one of so many bars."""
_ROWS_FOR_LOAD = 4
_LEGEND_COLUMNS = 3
_LEGEND_KEY_WIDTH, _POINTS_IN_AN_INCH = 46, 72
"""In points: what an entry of a legend takes beside its text."""
_TITLE_WIDTH, _WORDS_ALONG_AN_AXIS = 56, 70
"""In characters."""
_BLUE, _RED, _PALE_BLUE, _GREY = COLOURS[0], COLOURS[3], "#CFE0F2", "#444444"
_BAR_HEIGHT, _JOB_HEIGHT = 0.75, 0.66
"""As shares of a row."""
_JOB_LOOKS = ((_PALE_BLUE, 0.0), (_BLUE, 0.002), (_RED, 0.008))
"""For standing by, checks and inspections: the colour, and the least share of the axis that keeps a job visible."""
_OTHERS_RATIO_MAX = 2
"""A bar for the other rows that is longer than this many times the longest would flatten the rest."""
_DEPTH_BELOW_LEVEL = 1e-6
"""A logarithmic axis ends no lower than this share of the requirement."""
_RANGE_TICKS = 5
"""Fewer than usual, as a narrow range has long numbers."""


def render(plot: Plot, document: Document, file_format: str, dpi: int = PRINT_DPI, is_small: bool = False) -> bytes:
    """A small picture is no higher than a first page has room for, unless its rows need more."""
    figure = _drawn(plot, document)
    if is_small and isinstance(plot, Lines):
        figure.set_figheight(_SMALL_HEIGHT)
    return picture(figure, file_format, dpi)


def figure_of(plot: Plot, document: Document) -> Figure:
    """A figure for the user to show, change or save."""
    figure = _drawn(plot, document)
    with own_style():
        figure.draw_without_rendering()  # ticks are made at the first drawing, in the style that holds then
    return figure


def _drawn(plot: Plot, document: Document) -> Figure:
    if isinstance(plot, Tree):
        return tree_figure(plot, document)
    if isinstance(plot, FaultTreeSheet):
        return fault_tree_figure(plot, document)
    if isinstance(plot, YearPlanner):
        return year_planner_figure(plot, document)
    draw, rows = _drawing(plot)
    with own_style():
        height = _FRAME_HEIGHT + _ROW_HEIGHT * max(rows, _ROWS_MIN)
        figure = NotebookFigure(figsize=(_WIDTH, height), layout="constrained")
        axes = figure.subplots()
        legend = draw(plot, axes, document)
        axes.set_title(textwrap.fill(printable(with_subject(document.language.say(plot.title), plot)), _TITLE_WIDTH))
        if legend:
            columns = _legend_columns(list(legend))
            figure.legend(list(legend.values()), list(legend), loc="outside lower center", ncols=columns)
    return figure


def _legend_columns(labels: list[str]) -> int:
    """As many as fit side by side, and such that no entry stands alone in its row."""
    widths = sorted((text_width(label, FONT_SIZE) + _LEGEND_KEY_WIDTH for label in labels), reverse=True)
    most = _LEGEND_COLUMNS - 1 if len(labels) == _LEGEND_COLUMNS + 1 else min(len(labels), _LEGEND_COLUMNS)
    return next((count for count in range(most, 1, -1) if sum(widths[:count]) <= _WIDTH * _POINTS_IN_AN_INCH), 1)


def _drawing(plot: Chart) -> tuple[Callable[..., Legend], int]:
    """What draws a chart, and how many rows high it is."""
    match plot:
        case Lines():
            return _draw_lines, _ROWS_FOR_LINES
        case Bars():
            return _draw_bars, len(plot.labels)
        case Timeline():
            return _draw_timeline, len(plot.rows)
        case Ranges():
            return _draw_ranges, len(plot.rows)
        case DailyLoad():
            return draw_load, _ROWS_FOR_LOAD


def _draw_lines(plot: Lines, axes: Axes, document: Document) -> Legend:
    longest = max((x for line in plot.lines for x in line.x if isinstance(x, int | float)), default=0.0)
    x_label, size = document.units.axis(plot.x, document.label(plot.x), longest)
    plot, legend = _in_unit(plot, size), dict[str, Any]()
    for line in plot.lines:
        x = [short_name(value) if isinstance(value, str) else value for value in line.x]
        marker = "o" if plot.dotted or line.is_observed else None
        (drawn,) = axes.plot(x, line.y, marker=marker, markersize=3.5, linestyle="" if line.is_observed else "-")
        if line.label:
            legend[document.language.word(line.label) if plot.subject else short_name(line.label)] = drawn
    all_x = [value for line in plot.lines for value in line.x]
    all_y = [value for line in plot.lines for value in line.y]
    if marks := [line.mark for line in plot.lines if line.mark]:
        mark_x, mark_y = zip(*marks, strict=True)
        legend[document.language.say("chosen_point")] = axes.scatter(
            mark_x, mark_y, s=55, color="white", edgecolor="black", linewidth=1.6, zorder=3
        )
        all_x += mark_x
        all_y += mark_y
    if plot.level:
        key, level = plot.level
        legend[document.label(key)] = axes.axhline(level, color=_GREY, linestyle="--", linewidth=1)
        all_y.append(level)
    _fit_axis(axes, axes.xaxis, plot.x, all_x, plot.is_plain, document.language)
    _fit_axis(axes, axes.yaxis, plot.y, all_y, plot.is_plain, document.language)
    y_label, _ = document.units.axis(plot.y, document.label(plot.y))
    y_label = f"{y_label}: {short_name(plot.y_of)}" if plot.y_of else y_label
    axes.set(xlabel=x_label, ylabel=textwrap.fill(y_label, _UPRIGHT_LABEL_WIDTH))
    if plot.level and axes.get_yscale() == "log":
        axes.set_ylim(bottom=max(axes.get_ylim()[0], level * _DEPTH_BELOW_LEVEL))
    axes.grid()
    return legend


def _in_unit(plot: Lines, size: float) -> Lines:
    if size == 1:
        return plot
    lines = [
        replace(line, x=np.array(line.x) / size, mark=line.mark and (line.mark[0] / size, line.mark[1]))
        for line in plot.lines
    ]
    return replace(plot, lines=lines)


def _fit_axis(axes: Axes, axis: Axis, key: str, values: Sequence[object], is_plain: bool, language: Language) -> None:
    if any(isinstance(value, str) for value in values):
        if sum(len(str(value)) for value in set(values)) > _WORDS_ALONG_AN_AXIS:
            axis.set_tick_params(labelrotation=90)
        return
    if is_plain:
        place_ticks(axis)
    else:
        fit_scale(axes, axis, np.array(values, dtype=float), format_of(key))
    label_ticks(axis, language, in_percent=key == "failed_share")


def _draw_bars(plot: Bars, axes: Axes, document: Document) -> Legend:
    labels, series = _bar_labels(plot, document), plot.series
    places = np.arange(len(labels))
    if plot.others and _others_dominate(plot):
        in_words = "; ".join(
            f"{document.label(key)}: {document.show(float(values[-1]), plot.form)}" for key, values in series.items()
        )
        axes.annotate(
            in_words, (0, places[-1]), va="center", fontsize="small", xytext=(4, 0), textcoords="offset points"
        )
        series = {key: np.append(values[:-1], 0.0) for key, values in series.items()}
    legend: Legend = {}
    left = np.full(len(labels), plot.base)
    for number, (key, values) in enumerate(series.items()):
        label, _ = document.units.axis(key, document.label(key))
        if plot.stacked:
            legend[label] = axes.barh(places, values, _BAR_HEIGHT, left=left)
            left = left + values
        else:
            height = _BAR_HEIGHT / len(series)
            shift = (number - (len(series) - 1) / 2) * height
            legend[label] = axes.barh(places + shift, values, height, left=left)
    _name_rows(axes, labels)
    label_ticks(axes.xaxis, document.language, in_percent=plot.form == "share")
    place_ticks(axes.xaxis)
    axes.use_sticky_edges = not plot.base
    if len(legend) == 1:
        axes.set_xlabel(next(iter(legend)))
        return {}
    if plot.title == "plot_ranked":
        figure = document.answer.glossary_key(document.answer.summary["ranked_by"])
        axes.set_xlabel(document.units.axis(figure, document.label(figure))[0])
    return legend


def _bar_labels(plot: Bars, document: Document) -> list[str]:
    labels = [document.language.word(label) if plot.worded else label for label in plot.labels]
    if plot.owners:
        labels = [f"{owner}: {label}" for owner, label in zip(plot.owners, labels, strict=True)]
    if plot.others:
        labels[-1] = document.language.say("others", count=plot.others)
    return labels


def _others_dominate(plot: Bars) -> bool:
    others = max(values[-1] for values in plot.series.values())
    longest = max(values[:-1].max() for values in plot.series.values())
    return others > _OTHERS_RATIO_MAX * longest


def _draw_timeline(plot: Timeline, axes: Axes, document: Document) -> Legend:
    end = max(start + length for _, jobs in plot.rows for spans in jobs.values() for start, length in spans)
    legend: Legend = {}
    _, size = document.units.axis("period", document.language.label("period"), end)
    for place, (_, jobs) in enumerate(plot.rows):
        band = (place - _JOB_HEIGHT / 2, _JOB_HEIGHT)
        for (key, spans), (colour, least_share) in zip(jobs.items(), _JOB_LOOKS, strict=True):
            if spans:
                visible = [(start / size, max(length, least_share * end) / size) for start, length in spans]
                legend[document.language.word(key)] = axes.broken_barh(visible, band, facecolor=colour, snap=False)
    _name_rows(axes, [name for name, _ in plot.rows])
    label_ticks(axes.xaxis, document.language)
    place_ticks(axes.xaxis)
    axes.set_xlabel(document.language.say("cycle_time", unit=UNITS["time"][size][document.language.index]))
    return legend


def _draw_ranges(plot: Ranges, axes: Axes, document: Document) -> Legend:
    for place, (_, low, middle, high) in enumerate(plot.rows):
        axes.plot([low, high], [place, place], color=_BLUE, linewidth=3)
        axes.plot(middle, place, "o", color="black")
    _name_rows(axes, [document.language.word(key) for key, *_ in plot.rows])
    label_ticks(axes.xaxis, document.language)
    axes.set_xlabel(document.label(plot.axis))
    place_ticks(axes.xaxis, _RANGE_TICKS)
    if not plot.level:
        return {}
    key, level = plot.level
    return {document.label(key): axes.axvline(level, color=_RED, linestyle="--")}


def _name_rows(axes: Axes, labels: list[str]) -> None:
    """The first row is at the top."""
    axes.set_yticks(range(len(labels)), list(map(short_name, labels)))
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(axis="x")
