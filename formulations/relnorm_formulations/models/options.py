"""A goal, and the table of options from which each item takes one. models/choice.py states the model on them."""

import bisect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask
from relnorm_formulations.limits import keeps, room
from relnorm_formulations.reliability.named_risks import NAMED_RISKS
from relnorm_formulations.schema.goals import GoalProblem

_COMPARED_MAX = 1_000
_SWEPT_AT_ONCE = 512


def is_risk(total: str) -> bool:
    """Whether a total is −ln of a probability, and not a resource such as cost or mass."""
    return "risk" in total


@dataclass(frozen=True)
class Goal:
    """Minimise the total of one column, with limits on the totals of others."""

    minimise: str
    limits: Mapping[str, float]

    @classmethod
    def of(cls, problem: GoalProblem, allowed_risk: float | None = None) -> Self:
        """Least cost where a risk is allowed (by default the target's), and otherwise least risk."""
        if allowed_risk is None:
            allowed_risk = problem.target_risk
        if allowed_risk is not None:
            return cls("cost", {"risk": allowed_risk, **problem.limits})
        return cls("risk", ({} if problem.budget is None else {problem.budgeted: problem.budget}) | problem.limits)

    @property
    def columns(self) -> list[str]:
        return [self.minimise, *self.limits]

    @property
    def named_limits(self) -> dict[str, float]:
        """Those on named risks."""
        return {name: limit for name, limit in self.limits.items() if name in NAMED_RISKS}

    def broken_by(self, totals: Mapping[str, float]) -> list[str]:
        return [name for name, limit in self.limits.items() if not keeps(totals[name], limit)]


@dataclass(frozen=True)
class Options:
    """A row for each option, item by item. Every item has an option, and the figures are finite and not negative.

    A design is `picks`: for each item, the row of the option that it takes.
    """

    item: Ints
    columns: Mapping[str, Floats]
    is_item_by_item: ClassVar[bool] = True
    """Whether `best` takes each item's option with no regard to the others'."""

    @classmethod
    def of_items(cls, tables: Sequence[Mapping[str, Floats]]) -> Self:
        """From one small table for each item."""
        item = np.repeat(np.arange(len(tables)), [len(table["cost"]) for table in tables])
        return cls(item, {name: np.concatenate([table[name] for table in tables]) for name in tables[0]})

    @classmethod
    def joined(cls, parts: Sequence["Options"]) -> Self:
        """From tables that each cover some of the items."""
        item = np.concatenate([part.item for part in parts])
        order = np.argsort(item, kind="stable")
        return cls(item[order], {key: np.concatenate([part[key] for part in parts])[order] for key in parts[0].columns})

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    def __len__(self) -> int:
        return len(self.item)

    @property
    def is_tied(self) -> bool:
        """Whether it has the columns that `models.ties` describes."""
        return "tie" in self.columns

    @cached_property
    def start(self) -> Ints:
        """The first option of each item."""
        is_first = np.ones(len(self), dtype=bool)
        is_first[1:] = self.item[1:] != self.item[:-1]
        return np.flatnonzero(is_first)

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.start, append=len(self))

    @cached_property
    def spans(self) -> list[slice]:
        """The options of each item."""
        return list(map(slice, self.start.tolist(), (self.start + self.sizes).tolist()))

    def spread(self, per_item: np.ndarray) -> np.ndarray:
        """Each item's value, for every option of that item."""
        return np.repeat(per_item, self.sizes)

    def least(self, values: Floats) -> Floats:
        """For each item, the least of its options' values."""
        return np.minimum.reduceat(values, self.start)

    def least_total(self, name: str) -> float:
        return math.fsum(self.least(self[name]).tolist())

    def room_left(self, goal: Goal) -> dict[str, float]:
        """What each limit leaves once every item has its least use."""
        return {name: room(limit, self.least_total(name)) for name, limit in goal.limits.items()}

    def excess(self, values: Floats) -> Floats:
        """Each value above the least of its item."""
        return values - self.spread(self.least(values))

    def best(self, values: Floats, *ties: Floats) -> Ints:
        """For each item, the option of least value; ties go by the further arrays, then to the first."""
        hit = values == self.spread(self.least(values))
        for tie in ties:
            tie = np.where(hit, tie, np.inf)
            hit &= tie == self.spread(self.least(tie))
        hits = np.flatnonzero(hit)
        return hits if len(hits) == len(self.start) else hits[np.searchsorted(hits, self.start)]

    def take(self, which: Ints | Mask) -> "Options":
        return Options(self.item[which], {name: values[which] for name, values in self.columns.items()})

    def total(self, name: str, picks: Ints) -> float:
        return math.fsum(self[name][picks].tolist())

    def meets(self, goal: Goal, picks: Ints) -> bool:
        return not goal.broken_by({name: self.total(name, picks) for name in goal.limits})

    def out_of_reach(self, goal: Goal) -> list[str]:
        """The limits that no design keeps, even each by itself."""
        return goal.broken_by({name: self.least_total(name) for name in goal.limits})

    def floored(self, allowed: Mask) -> tuple["Options", Ints]:
        """The allowed options, and the items that have none; each of those keeps its option of least risk."""
        blocked = np.flatnonzero(~np.logical_or.reduceat(allowed, self.start))
        if len(blocked):
            allowed = allowed.copy()
            allowed[self.best(self["risk"], self["cost"])[blocked]] = True
        return (self if allowed.all() else self.take(allowed)), self.item[self.start[blocked]]

    def efficient(self, names: Sequence[str]) -> "Options":
        """Without the options that another of the same item equals or beats in all the named columns."""
        keep = [span.start + undominated([self[name][span] for name in names]) for span in self.spans]
        return self.take(np.concatenate(keep))

    def efficient_for(self, goal: Goal) -> "Options":
        """In the risk, and in every total of the goal."""
        return self.efficient(list(dict.fromkeys(["risk", *goal.columns])))


def usable_tables(floored: Sequence[tuple[Options, Ints]]) -> tuple[list[Options], bool]:
    """Of alternative tables after `Options.floored`, those that keep every floor; or else all, and True for blocked."""
    usable = [table for table, stuck in floored if not len(stuck)]
    return usable or [table for table, _ in floored], not usable


def undominated(columns: Sequence[Floats]) -> Ints:
    """The rows that no other row equals or beats in every column; of equal rows, the first.

    With four columns or more the work grows with the square of the rows kept, so past a thousand the rest stay too.
    """
    order = np.lexsort(columns[::-1])
    if len(columns) <= 2:
        last = columns[-1][order]
        return order[last < np.minimum.accumulate(np.concatenate([[np.inf], last[:-1]]))]
    if len(columns) == 3:
        return order[_outside_the_staircase(columns[1][order], columns[2][order])]
    rest = np.array([values[order] for values in columns[1:]])
    keep: list[int] = []
    while len(order) and len(keep) < _COMPARED_MAX:
        keep.append(order[0])
        better = (rest < rest[:, :1]).any(axis=0)
        order, rest = order[better], rest[:, better]
    return np.concatenate([np.array(keep, dtype=np.int64), order])


def _outside_the_staircase(x: Floats, y: Floats) -> list[int]:
    """The points that no earlier point equals or beats in both x and y.

    The earlier points that still matter form a staircase, on which x rises and y falls.
    """
    stair_x, stair_y, kept = [-math.inf], [math.inf], []
    for first in range(0, len(x), _SWEPT_AT_ONCE):
        batch = slice(first, first + _SWEPT_AT_ONCE)
        heights = np.array(stair_y)[np.searchsorted(stair_x, x[batch], side="right") - 1]
        for point in (first + np.flatnonzero(y[batch] < heights)).tolist():
            own_x, own_y = float(x[point]), float(y[point])
            start = end = bisect.bisect_right(stair_x, own_x)
            if own_y < stair_y[start - 1]:
                while end < len(stair_y) and stair_y[end] >= own_y:
                    end += 1
                stair_x[start:end], stair_y[start:end] = [own_x], [own_y]
                kept.append(point)
    return kept
