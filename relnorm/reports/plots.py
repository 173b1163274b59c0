"""Plots as descriptions. Titles are keys of the messages, and axes keys of the glossary."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relnorm.reports.tree import Branch
from relnorm.reports.tree_pages import Box

BARS_DRAWN = 15
"""The most rows that get a bar of their own."""

Values = Sequence[float] | np.ndarray


@dataclass(frozen=True)
class Line:
    label: str | None
    x: Values | Sequence[str]
    """Numbers, or the words that a sweep tried."""
    y: Values
    mark: tuple[float, float] | None = None
    """The chosen design."""
    is_observed: bool = False
    """Observations are drawn as points, with no line."""


@dataclass(frozen=True)
class Lines:
    title: str
    x: str
    y: str
    lines: list[Line]
    level: tuple[str, float] | None = None
    """A requirement on y: its key and value."""
    dotted: bool = False
    subject: str = ""
    """The user's name for what it shows, where there are several such plots. The lines' labels are then keys."""
    is_plain: bool = False
    """Both axes are linear, whatever the values span."""
    y_of: str = ""
    """The user's name for the part of the whole that y is about."""


@dataclass(frozen=True)
class Bars:
    title: str
    labels: list[str]
    series: dict[str, np.ndarray]
    form: str
    stacked: bool = False
    worded: bool = False
    """The labels are keys, not users' names."""
    owners: list[str] | None = None
    others: int = 0
    """The last bar stands for this many rows."""
    base: float = 0.0


@dataclass(frozen=True)
class Timeline:
    title: str
    rows: list[tuple[str, dict[str, list[tuple[float, float]]]]]
    """For each name, the starts and lengths of each kind of job."""


@dataclass(frozen=True)
class Ranges:
    title: str
    axis: str
    rows: list[tuple[str, float, float, float]]
    """A key, and its low, middle and high values."""
    level: tuple[str, float] | None = None


@dataclass(frozen=True)
class Tree:
    title: str
    branches: list[Branch]


@dataclass(frozen=True)
class FaultTreeSheet:
    title: str
    head: Box
    number: int
    count: int


@dataclass(frozen=True)
class DailyLoad:
    title: str
    dates: list[datetime.date]
    load: Values
    limit: float | None


CrewName = tuple[str | None, str | None]
"""A trade, and the outage in which it works."""


@dataclass(frozen=True)
class YearPlanner:
    """Units by weeks."""

    title: str
    names: list[str]
    mondays: list[datetime.date]
    jobs: dict[tuple[int, int], list[str]]
    """For the index of a unit and of a week, the kinds of its jobs in that week, the greatest first."""
    load: list[float]
    """The crew hours of each week."""
    trades: dict[CrewName, list[float]]
    """The same for each trade, if the jobs name any."""


Chart = Lines | Bars | Timeline | Ranges | DailyLoad
Plot = Chart | Tree | FaultTreeSheet | YearPlanner


def with_subject(title: str, plot: Plot) -> str:
    if isinstance(plot, FaultTreeSheet) and plot.number > 1:
        return f"{title}: {plot.number}"
    return f"{title}: {plot.subject}" if isinstance(plot, Lines) and plot.subject else title


def weightiest(weights: Values, count: int) -> list[int]:
    """The indices of the largest weights, the largest first."""
    return np.argsort(-np.nan_to_num(np.array(weights, dtype=float)), kind="stable")[:count].tolist()
