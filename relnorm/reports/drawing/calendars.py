"""Draws a levelled calendar: its year planner, and the crew's load."""

import datetime
from typing import Any

import numpy as np

from relnorm.reports.document import Document
from relnorm.reports.drawing.plotting import COLOURS, Axes, Figure, NotebookFigure, own_style
from relnorm.reports.drawing.scales import label_ticks, short_name
from relnorm.reports.plots import DailyLoad, YearPlanner
from relnorm.reports.year_planner import crew_label, weekly_loads
from relnorm.text import Language

UNITS_DRAWN, WEEKS_DRAWN = 60, 54
_WIDTH, _FRAME_HEIGHT, _ROW_HEIGHT = 7.4, 1.4, 0.135
"""In inches."""
_SMALL_FONT = 7
_MONTHS_LABELLED = 13
_LOOKS = {
    "check": ("o", 9, COLOURS[0]),
    "inspection": ("s", 38, COLOURS[3]),
    "proof_test": ("D", 22, COLOURS[2]),
    "age_replacement": ("^", 38, COLOURS[1]),
    "block_replacement": ("v", 38, COLOURS[1]),
    "condition_monitoring": ("P", 14, COLOURS[2]),
    "residual_life": ("X", 30, COLOURS[3]),
}
"""For each kind of job its marker, size and colour. The shapes tell them apart in black and white too."""


def year_planner_figure(plot: YearPlanner, document: Document) -> Figure:
    language, names, weeks = document.language, plot.names[:UNITS_DRAWN], min(len(plot.mondays), WEEKS_DRAWN)
    with own_style():
        figure = NotebookFigure(figsize=(_WIDTH, _FRAME_HEIGHT + _ROW_HEIGHT * len(names)), layout="constrained")
        axes = figure.subplots()
        for kind, (marker, size, colour) in _LOOKS.items():
            cells = [cell for cell, kinds in plot.jobs.items() if kinds[0] == kind]
            if drawn := [(week + 0.5, row) for row, week in cells if row < len(names) and week < weeks]:
                x, y = np.transpose(drawn)
                axes.scatter(x, y, size, colour, marker=marker, linewidth=0, label=language.word(kind))
        axes.set_yticks(range(len(names)), list(map(short_name, names)), fontsize=_SMALL_FONT)
        axes.set(xlim=(0, weeks), ylim=(max(len(names), 1) - 0.4, -0.6), title=language.say(plot.title))
        _label_months(axes, plot.mondays[0], 7 * weeks, 7, language)
        axes.grid()
        if len(names) < len(plot.names):
            axes.set_xlabel(language.say("units_first", shown=len(names), count=len(plot.names)))
        if axes.collections:
            figure.legend(loc="outside lower center", ncols=2)
    return figure


def draw_load(plot: DailyLoad, axes: Axes, document: Document) -> dict[str, Any]:
    """Returns the legend."""
    if "trade_load" in document.answer.tables:
        return _draw_trades(plot, axes, document)
    days = np.array([(date - plot.dates[0]).days for date in plot.dates])
    load = np.zeros(days[-1] + 1)
    load[days] = plot.load
    axes.stairs(load, np.arange(len(load) + 1), fill=True, color=COLOURS[0])
    axes.set(xlim=(0, len(load)), ylabel=document.label("daily_load"))
    _label_months(axes, plot.dates[0], len(load), 1, document.language)
    label_ticks(axes.yaxis, document.language)
    axes.grid(axis="y")
    if plot.limit is None:
        return {}
    limit = axes.axhline(plot.limit, color=COLOURS[3], linestyle="--", linewidth=1)
    return {document.language.name("crew_hours_per_day"): limit}


def _draw_trades(plot: DailyLoad, axes: Axes, document: Document) -> dict[str, Any]:
    """By weeks, for the busiest. A trade's usual hours are a dashed line, and its work in an outage is shaded."""
    crews, monday = document.answer.tables["trade_load"], plot.dates[0] - datetime.timedelta(plot.dates[0].weekday())
    weeks = (plot.dates[-1] - monday).days // 7 + 1
    loads = weekly_loads(document.answer.tables["calendar"], crews, monday, weeks)
    trades = list(dict.fromkeys(trade for trade, _ in sorted(loads, key=lambda crew: -sum(loads[crew]))))
    colours, legend = dict(zip(trades, COLOURS, strict=False)), {}
    for ((trade, outage), load), limit in zip(loads.items(), crews["hours_per_week"], strict=True):
        if colour := colours.get(trade):
            look: dict[str, Any] = {"fill": True, "alpha": 0.3} if outage else {"linewidth": 1.2}
            legend[crew_label((trade, outage), document.language)] = axes.stairs(load, color=colour, **look)
            if limit and not outage:
                axes.axhline(limit, color=colour, linestyle="--", linewidth=0.8)
    axes.set(xlim=(0, weeks), ylabel=document.label("weekly_load"))
    _label_months(axes, monday, 7 * weeks, 7, document.language)
    label_ticks(axes.yaxis, document.language)
    axes.grid(axis="y")
    return legend


def _label_months(axes: Axes, first: datetime.date, days: int, days_to_a_step: int, language: Language) -> None:
    """A tick at the first day of each month, or at each Monday in a calendar of a few weeks."""
    dates, months = [first + datetime.timedelta(days=day) for day in range(days)], language.say("months").split()
    ticks = [date for date in dates if date.day == 1]
    if is_short := len(ticks) < 3:
        ticks = [date for date in dates if not date.weekday()]
    ticks, labels, year = ticks[:: len(ticks) // (_MONTHS_LABELLED + 1) + 1], [], None
    for date in ticks:
        label = f"{date.day} {months[date.month - 1]}" if is_short else months[date.month - 1]
        labels.append(label if date.year == year else f"{label}\n{date.year}")
        year = date.year
    axes.set_xticks([(date - first).days / days_to_a_step for date in ticks], labels, fontsize=_SMALL_FONT + 1)
