"""The probabilities of the nodes of a table of gates, and their derivatives. gates.py has the equations."""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Numbers
from relnorm_formulations.structure.gates import FIRST_VARIABLE, GateTable

_WORK_OF_A_LEVEL, _WORK_IN_PYTHON = 300, 15
_GATES_PER_LEVEL = _WORK_OF_A_LEVEL / _WORK_IN_PYTHON
"""With so many gates on a level on average, NumPy is faster level by level than Python is gate by gate."""


class Level(NamedTuple):
    """Gates that can be computed at once."""

    gates: slice
    test: Ints
    if_works: Ints
    if_fails: Ints


class Probabilities(NamedTuple):
    """By node. For many designs at once, each entry is an array."""

    works: Numbers
    fails: Numbers


class Diagram:
    """The gates of a table, numbered anew in the order of their levels. `tops` are the nodes that are asked about."""

    def __init__(self, table: GateTable, tops: Sequence[int]) -> None:
        rows, self.first_gate, self.size = table.rows(), table.first_gate, table.size
        order = np.argsort(rows[:, 3], kind="stable")
        node_of = np.arange(self.size)
        node_of[self.first_gate + order] = np.arange(self.first_gate, self.size)
        self.test, self.if_works, self.if_fails = (node_of[rows[order, column]] for column in range(3))
        self.tops: list[int] = node_of[list(tops)].tolist()
        self._ends = np.flatnonzero(np.diff(rows[order, 3], prepend=-1, append=-1)).tolist()
        self.is_wide = len(rows) > _GATES_PER_LEVEL * len(self._ends)

    @property
    def work(self) -> int:
        """How long a pass takes, in the time that NumPy needs for one gate."""
        gates = self.size - self.first_gate
        return gates + _WORK_OF_A_LEVEL * len(self._ends) if self.is_wide else _WORK_IN_PYTHON * gates

    @functools.cached_property
    def levels(self) -> list[Level]:
        first, columns = self.first_gate, (self.test, self.if_works, self.if_fails)
        return [
            Level(slice(first + start, first + end), *(column[start:end] for column in columns))
            for start, end in itertools.pairwise(self._ends)
        ]

    @functools.cached_property
    def gates(self) -> list[tuple[int, int, int, int]]:
        nodes = range(self.first_gate, self.size)
        return list(zip(nodes, self.test.tolist(), self.if_works.tolist(), self.if_fails.tolist(), strict=True))

    def _zeros(self, like: Floats, by_levels: bool) -> Numbers:
        return np.zeros((self.size, *like.shape[1:])) if by_levels else [0.0] * self.size

    def probabilities(self, works: Floats, fails: Floats) -> Probabilities:
        """From those of the variables, as [variable] or as [variable, design]."""
        by_levels = self.is_wide
        p, q = self._zeros(works, by_levels), self._zeros(works, by_levels)
        p[0] = q[1] = 1.0
        is_plain = works.ndim == 1 and not by_levels  # Python's own numbers are the faster, one at a time
        p[FIRST_VARIABLE : self.first_gate] = works.tolist() if is_plain else works
        q[FIRST_VARIABLE : self.first_gate] = fails.tolist() if is_plain else fails
        for node, test, if_works, if_fails in self.levels if by_levels else self.gates:
            test_works, test_fails = p[test], q[test]
            p[node] = test_works * p[if_works] + test_fails * p[if_fails]
            q[node] = test_works * q[if_works] + test_fails * q[if_fails]
        return Probabilities(p, q)

    def of_tops(self, values: Numbers) -> Floats:
        """[top] or [top, design]."""
        if isinstance(values, np.ndarray):
            return values[self.tops]
        if isinstance(values[FIRST_VARIABLE], float):
            return np.array([values[top] for top in self.tops])
        return np.array([np.broadcast_to(values[top], values[FIRST_VARIABLE].shape) for top in self.tops])

    def derivatives(self, nodes: Probabilities, weights: Floats) -> tuple[Floats, Floats]:
        """Σ weights·q of the tops, differentiated by each variable's p and q: the chain rule from the top down."""
        p, q = nodes
        by_levels = self.is_wide and weights.ndim == 1
        by_p, by_q = self._zeros(weights, by_levels), self._zeros(weights, by_levels)
        for top, weight in zip(self.tops, weights.tolist() if weights.ndim == 1 else weights, strict=True):
            by_q[top] = by_q[top] + weight
        if by_levels:
            self._pass_down_levels(p, q, by_p, by_q)
        else:
            self._pass_down_gates(p, q, by_p, by_q)
        variables = slice(FIRST_VARIABLE, self.first_gate)
        if weights.ndim == 1:
            return np.array(by_p[variables]), np.array(by_q[variables])
        zeros = np.zeros(weights.shape[1])
        of_p, of_q = (np.array([zeros + each for each in own[variables]]) for own in (by_p, by_q))
        return of_p, of_q

    def _pass_down_gates(self, p: Numbers, q: Numbers, by_p: Numbers, by_q: Numbers) -> None:
        for node, test, if_works, if_fails in reversed(self.gates):
            by_gate_p, by_gate_q = by_p[node], by_q[node]
            by_p[test] += by_gate_p * p[if_works] + by_gate_q * q[if_works]
            by_q[test] += by_gate_p * p[if_fails] + by_gate_q * q[if_fails]
            by_p[if_works] += by_gate_p * p[test]
            by_q[if_works] += by_gate_q * p[test]
            by_p[if_fails] += by_gate_p * q[test]
            by_q[if_fails] += by_gate_q * q[test]

    def _pass_down_levels(self, p: Floats, q: Floats, by_p: Floats, by_q: Floats) -> None:
        for nodes, test, if_works, if_fails in reversed(self.levels):
            by_gate_p, by_gate_q, test_works, test_fails = by_p[nodes].copy(), by_q[nodes].copy(), p[test], q[test]
            np.add.at(by_p, test, by_gate_p * p[if_works] + by_gate_q * q[if_works])
            np.add.at(by_q, test, by_gate_p * p[if_fails] + by_gate_q * q[if_fails])
            np.add.at(by_p, if_works, by_gate_p * test_works)
            np.add.at(by_q, if_works, by_gate_q * test_works)
            np.add.at(by_p, if_fails, by_gate_p * test_fails)
            np.add.at(by_q, if_fails, by_gate_q * test_fails)

    def pass_down_where_needed(self, p: Floats, q: Floats, by_p: Floats, by_q: Floats) -> None:
        """The same for many derivatives at once, as [node, derivative], where most gates have none to pass on."""
        for level in reversed(self.levels):
            live = np.flatnonzero(by_p[level.gates].any(axis=1) | by_q[level.gates].any(axis=1))
            if len(live):
                by_gate_p, by_gate_q = by_p[level.gates][live], by_q[level.gates][live]
                test, if_works, if_fails = level.test[live], level.if_works[live], level.if_fails[live]
                np.add.at(by_p, test, by_gate_p * p[if_works, None] + by_gate_q * q[if_works, None])
                np.add.at(by_q, test, by_gate_p * p[if_fails, None] + by_gate_q * q[if_fails, None])
                for child, branch in ((if_works, p[test, None]), (if_fails, q[test, None])):
                    np.add.at(by_p, child, by_gate_p * branch)
                    np.add.at(by_q, child, by_gate_q * branch)
