"""Plots as descriptions. Titles are keys of the messages, and axes keys of the glossary."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relnorm.reports.tree import Branch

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


@dataclass(frozen=True)
class Lines:
    title: str
    x: str
    y: str
    lines: list[Line]
    level: tuple[str, float] | None = None
    """A requirement on y: its key and value."""
    dotted: bool = False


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


Chart = Lines | Bars | Timeline | Ranges
Plot = Chart | Tree


def weightiest(weights: Values, count: int) -> list[int]:
    """The indices of the largest weights, the largest first."""
    return np.argsort(-np.nan_to_num(np.array(weights, dtype=float)), kind="stable")[:count].tolist()
