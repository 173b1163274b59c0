"""How items make a system: series, parallel, k-out-of-n and networks, as one decision diagram.

A node is a constant, an item, or a gate. A gate tests one node, and is then as good as one of two others. With p the
probability that a node works and q that it fails:

    p = p_test·p_if_works + q_test·p_if_fails
    q = p_test·q_if_works + q_test·q_if_fails

Both are sums of non-negative products, so neither loses digits.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Numbers
from relnorm_formulations.errors import CaseError, InputError, suggestion
from relnorm_formulations.reliability.probability import RISK_CAP, risk_of, shares
from relnorm_formulations.reliability.tolerances import BELOW_ONE, DIVISOR_MIN

WORKS, FAILS = 0, 1
"""The two constant nodes."""
_FIRST_ITEM = 2
NODES_MAX = 500_000
"""Every evaluation passes over all gates in Python, which takes a good part of a second for so many."""
NETWORK_MAX = 200
"""A network is built by recursion, one level for each name, and that must stay within Python's limit."""
FLOOR = 1e-30
"""Probabilities are held above this where their logarithm is taken."""
_SUCCESS_MIN = 1e-16
"""1 − Q is held above this where it divides. It is about the step from 1 to the float below."""


Gate = tuple[int, int, int]
"""The nodes test, if_works and if_fails. A plain tuple, as the inner loops unpack one faster than a named one."""


class Tangent(NamedTuple):
    """A plane that touches ln Q, the logarithm of a probability of failure."""

    log_failure: Floats
    by_log_q: Floats
    """∂ ln Q / ∂ ln q for each item."""
    by_log_p: Floats
    """∂ ln Q / ∂ ln p for each item."""


class Structure:
    """A system of `count` independent items: a series of the `series` items and of the `blocks`, which are gates.

    The nodes are numbered: the two constants, the items, and then the gates, each after the nodes that it uses.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self.gates: list[Gate] = []
        self.series = np.arange(count)
        self.blocks: list[int] = []
        self._first_gate = _FIRST_ITEM + count

    def item(self, index: int) -> int:
        """The node of an item."""
        return _FIRST_ITEM + index

    def branch(self, test: int, if_works: int, if_fails: int) -> int:
        """The node that is `if_works` while `test` works, and otherwise `if_fails`."""
        if if_works == if_fails:
            return if_works
        if if_works == WORKS and if_fails == FAILS:
            return test
        if len(self.gates) >= NODES_MAX:
            raise CaseError(
                f"the structure needs more than {NODES_MAX:,} nodes, which is the limit: split it into groups"
            )
        self.gates.append((test, if_works, if_fails))
        return self._first_gate + len(self.gates) - 1

    def at_least(self, k: int, nodes: Sequence[int]) -> int:
        """The node that works when k of `nodes` do.

        It is built from the last node back. If a node works, j − 1 of those after it are needed, and otherwise j.
        """
        needing = {0: WORKS}  # for each j, the node that works when j of those seen so far do
        for seen, node in enumerate(reversed(nodes), 1):
            unseen = len(nodes) - seen
            after = needing
            needing = {0: WORKS}
            for j in range(max(k - unseen, 1), min(k, seen) + 1):
                needing[j] = self.branch(node, after[j - 1], after.get(j, FAILS))
        return needing[k]

    def network(self, paths: Sequence[Sequence[int]]) -> int:
        """The node that works when every node of some path does.

        It takes one node at a time. If that works it drops out of its paths, and if it fails its paths drop out.
        """
        order = list(dict.fromkeys(node for path in paths for node in path))

        @functools.cache
        def build(open_paths: frozenset[frozenset[int]]) -> int:
            if not open_paths:
                return FAILS
            if frozenset() in open_paths:
                return WORKS
            pivot = next(node for node in order if any(node in path for path in open_paths))
            shortened = {path - {pivot} for path in open_paths if pivot in path}
            others = frozenset(path for path in open_paths if pivot not in path)
            minimal = shortened | {path for path in others if not any(short <= path for short in shortened)}
            return self.branch(pivot, build(frozenset(minimal)), build(others))

        return build(frozenset(map(frozenset, paths)))

    def put_network(self, paths: Sequence[Sequence[int]]) -> None:
        """Make a network the whole system. What is on every path is in series with the rest."""
        common = [node for node in dict.fromkeys(paths[0]) if all(node in path for path in paths)]
        rest = [[node for node in path if node not in common] for path in paths]
        if all(rest):
            self.put_in_series([*common, self.network(rest)])
        elif any(rest):
            self.put_in_series([self.network(paths)])
        else:
            self.put_in_series(common)

    def put_in_series(self, nodes: Sequence[int]) -> None:
        """Make a series of nodes the whole system."""
        self.series = np.array([node - _FIRST_ITEM for node in nodes if node < self._first_gate], dtype=np.int64)
        self.blocks = [node for node in nodes if node >= self._first_gate]

    @property
    def is_series(self) -> bool:
        return not self.blocks and len(self.series) == self.count

    def _gates_from_top(self) -> Iterator[tuple[int, Gate]]:
        """Each gate with its node, before any gate that it uses."""
        return reversed(list(enumerate(self.gates, self._first_gate)))

    @functools.cached_property
    def block_of(self) -> Ints:
        """For each item the number of its block, or −1."""
        block = [-1] * (self._first_gate + len(self.gates))
        for number, node in enumerate(self.blocks):
            block[node] = number
        for node, gate in self._gates_from_top():
            if block[node] >= 0:
                for used in gate:
                    block[used] = block[node]
        return np.array(block[_FIRST_ITEM : self._first_gate])

    def nodes(self, failure: Floats) -> tuple[list[float], list[float]]:
        """The probabilities that each node works and that it fails."""
        return self._probabilities((1 - failure).tolist(), failure.tolist())

    def _probabilities(self, works: Numbers, fails: Numbers) -> tuple[list[Numbers], list[Numbers]]:
        """p and q of every node, from those of the items."""
        p = [1.0, 0.0, *works]
        q = [0.0, 1.0, *fails]
        for test, if_works, if_fails in self.gates:
            p.append(p[test] * p[if_works] + q[test] * p[if_fails])
            q.append(p[test] * q[if_works] + q[test] * q[if_fails])
        return p, q

    def _differentiate(self, p: list[Numbers], q: list[Numbers], tops: list[int]) -> Tangent:
        """The tangent of ln q of the `tops`, which share no item, by the chain rule from the top down."""
        by_p = [0.0] * len(p)  # ∂ ln Q / ∂p of each node
        by_q = [0.0] * len(p)
        for node in tops:
            by_q[node] = 1 / (q[node] + DIVISOR_MIN)
        for node, (test, if_works, if_fails) in self._gates_from_top():
            by_gate_p = by_p[node]
            by_gate_q = by_q[node]
            by_p[test] += by_gate_p * p[if_works] + by_gate_q * q[if_works]
            by_q[test] += by_gate_p * p[if_fails] + by_gate_q * q[if_fails]
            by_p[if_works] += by_gate_p * p[test]
            by_q[if_works] += by_gate_q * p[test]
            by_p[if_fails] += by_gate_p * q[test]
            by_q[if_fails] += by_gate_q * q[test]
        items = range(_FIRST_ITEM, self._first_gate)
        return Tangent(
            log_failure=np.log(np.array([q[node] for node in tops]) + DIVISOR_MIN),
            by_log_q=np.array([by_q[node] * q[node] for node in items]),
            by_log_p=np.array([by_p[node] * p[node] for node in items]),
        )

    @functools.cached_property
    def _whole(self) -> int:
        """The node of the whole system. Its gates are added at the first call, so ask before evaluating any."""
        nodes = [*map(self.item, self.series.tolist()), *self.blocks]
        return self.at_least(len(nodes), nodes)

    def whole_failure(self, works: Floats, fails: Floats) -> Floats:
        """Q of the whole system, for many designs: the arguments are [item, design]."""
        whole = self._whole
        _, q = self._probabilities(works, fails)
        return q[whole]

    def whole_tangent(self, works: Floats, fails: Floats) -> Tangent:
        """`tangent` with the whole system as one block, for many points. An item's two figures need not sum to 1."""
        whole = self._whole
        p, q = self._probabilities(works, fails)
        tangent = self._differentiate(p, q, [whole])
        return Tangent(tangent.log_failure[0], tangent.by_log_q, tangent.by_log_p)

    def block_risks(self, failure: Floats) -> Floats:
        """−ln(1 − Q) of each block."""
        if not self.blocks:
            return np.zeros(0)
        p, q = self.nodes(failure)
        return risk_of(np.array([q[node] for node in self.blocks]), np.array([p[node] for node in self.blocks]))

    def risk(self, failure: Floats) -> float:
        """−ln P of the system: Σ −ln(1 − q) over the items in series, plus Σ −ln(1 − Q) over the blocks."""
        risks = [*risk_of(failure[self.series]).tolist(), *self.block_risks(failure).tolist()]
        return min(math.fsum(risks), RISK_CAP)

    def tangent(self, failure: Floats) -> Tangent:
        """Each block's ln Q, and its slopes in each item's ln q and ln p.

        Q is a sum of products of the q and p, so ln Q is convex in their logarithms, and lies above this plane.
        """
        p, q = self.nodes(np.clip(failure, FLOOR, BELOW_ONE))
        return self._differentiate(p, q, self.blocks)

    def slopes(self, failure: Floats) -> Floats:
        """The system's risk differentiated by each item's probability of failure q.

        in series:   1 / (1 − q)
        in a block:  Q/(1 − Q) · d ln Q / dq
        """
        q = np.clip(failure, FLOOR, BELOW_ONE)
        slopes = np.zeros(self.count)
        slopes[self.series] = 1 / (1 - q[self.series])
        if self.blocks:
            tangent = self.tangent(failure)
            odds = np.exp(tangent.log_failure) / np.maximum(-np.expm1(tangent.log_failure), _SUCCESS_MIN)
            log_slopes = np.maximum(tangent.by_log_q / q - tangent.by_log_p / (1 - q), 0.0)
            slopes += log_slopes * odds[self.block_of]
        return slopes

    def risk_shares(self, failure: Floats) -> Floats:
        """Each item's share of the risk. A block's risk is divided by its items' criticality, q·∂risk/∂q."""
        risk = np.zeros(self.count)
        risk[self.series] = risk_of(failure[self.series])
        criticality = self.slopes(failure) * failure
        for number, block_risk in enumerate(self.block_risks(failure)):
            members = self.block_of == number
            risk[members] = block_risk * shares(criticality[members])
        return shares(risk)


def path_errors(paths: Sequence[Sequence[str]], names: Sequence[str], what: str) -> Iterator[InputError]:
    """`names` are those that the paths may use, and must all use."""
    used = dict.fromkeys(name for path in paths for name in path)
    if not paths:
        return
    if not all(paths):
        yield InputError("paths", "has an empty path: list the names along each path")
    if len(used) > NETWORK_MAX:
        yield InputError("paths", f"use {len(used)} names, past the limit of {NETWORK_MAX}: gather some into groups")
    for name in used:
        if name not in names:
            yield InputError("paths", f'"{name}" is not {what}: {suggestion(name, names)}')
    for name in names:
        if name not in used:
            yield InputError(
                "paths", f'"{name}" is on no path: add it to one (to all, if it is in series), or remove it'
            )


def system_reliability(
    reliabilities: Sequence[float], *, k: int | None = None, paths: Sequence[Sequence[int]] = ()
) -> float:
    """Of independent items in series, or k-out-of-n, or on a network whose paths list their indexes."""
    structure = Structure(len(reliabilities))
    if paths:
        top = structure.network([[structure.item(index) for index in path] for path in paths])
    else:
        needed = structure.count if k is None else k
        if not 1 <= needed <= structure.count:
            raise ValueError("k must be from 1 to the number of items")
        top = structure.at_least(needed, [structure.item(index) for index in range(structure.count)])
    works, _ = structure.nodes(1 - np.asarray(reliabilities, dtype=float))
    return works[top]
