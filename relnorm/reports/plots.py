"""Plots as descriptions. Titles are keys of the messages, and axes keys of the glossary."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Line:
    label: str | None
    x: Any
    y: Any
    mark: tuple[Any, Any] | None = None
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
    series: dict[str, Any]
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


Plot = Lines | Bars | Timeline | Ranges


def weightiest(weights: Any, count: int) -> list[int]:
    return np.argsort(-np.nan_to_num(np.array(weights, dtype=float)), kind="stable")[:count].tolist()
