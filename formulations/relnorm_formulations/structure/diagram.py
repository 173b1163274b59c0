"""How items make a system: series, parallel, k-out-of-n and networks, as one decision diagram.

Each node carries both its probability of working and of failing, as sums of non-negative products, so neither
loses digits.
"""

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from relnorm_formulations.arrays import Floats, Numbers
from relnorm_formulations.errors import CaseError, InputError, suggestion
from relnorm_formulations.reliability.probability import RISK_CAP, risk_of, shares

WORKS, FAILS = 0, 1
NODES_MAX = 500_000
NETWORK_MAX = 200
FLOOR = 1e-30
"""Probabilities are held above this where their logarithm is taken."""


class Structure:
    """Nodes 2 … count + 1 are the items. The system is a series of the `series` items and the `blocks` nodes."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.gates: list[tuple[int, int, int]] = []
        self.series = np.arange(count)
        self.blocks: list[int] = []

    def item(self, index: int) -> int:
        return index + 2

    def branch(self, test: int, if_works: int, if_fails: int) -> int:
        if if_works == if_fails or (if_works, if_fails) == (WORKS, FAILS):
            return if_works if if_works == if_fails else test
        if len(self.gates) >= NODES_MAX:
            raise CaseError(
                f"the structure needs more than {NODES_MAX:,} nodes, which is the limit: split it into groups"
            )
        self.gates.append((test, if_works, if_fails))
        return self.count + 1 + len(self.gates)

    def at_least(self, k: int, nodes: Sequence[int]) -> int:
        """The node that works when k of `nodes` do."""
        needing = {0: WORKS}
        for seen, node in enumerate(reversed(nodes), 1):
            span = range(max(k - len(nodes) + seen, 1), min(k, seen) + 1)
            needing = {0: WORKS} | {j: self.branch(node, needing[j - 1], needing.get(j, FAILS)) for j in span}
        return needing[k]

    def network(self, paths: Sequence[Sequence[int]]) -> int:
        """The node that works when every node of some path does."""
        order = list(dict.fromkeys(node for path in paths for node in path))

        @functools.cache
        def build(left: frozenset[frozenset[int]]) -> int:
            if not left or frozenset() in left:
                return WORKS if left else FAILS
            node = next(node for node in order if any(node in path for path in left))
            shorter = {path - {node} for path in left if node in path}
            without = frozenset(path for path in left if node not in path)
            minimal = shorter | {path for path in without if not any(other <= path for other in shorter)}
            return self.branch(node, build(frozenset(minimal)), build(without))

        return build(frozenset(map(frozenset, paths)))

    def put_network(self, paths: Sequence[Sequence[int]]) -> None:
        """Make a network the whole system. What is on every path is in series with the rest."""
        common = [node for node in dict.fromkeys(paths[0]) if all(node in path for path in paths)]
        rest = [[node for node in path if node not in common] for path in paths]
        self.put_in_series(
            [*common, self.network(rest)] if all(rest) else [self.network(paths)] if any(rest) else common
        )

    def put_in_series(self, nodes: Sequence[int]) -> None:
        self.series = np.array([node - 2 for node in nodes if node < self.count + 2], dtype=np.int64)
        self.blocks = [node for node in nodes if node >= self.count + 2]

    @property
    def is_series(self) -> bool:
        return not self.blocks and len(self.series) == self.count

    @functools.cached_property
    def block_of(self) -> np.ndarray:
        """For each item the number of its block, or −1."""
        owner = [-1] * (self.count + 2 + len(self.gates))
        for number, node in enumerate(self.blocks):
            owner[node] = number
        for node, gate in reversed(list(enumerate(self.gates, self.count + 2))):
            for below in gate if owner[node] >= 0 else ():
                owner[below] = owner[node]
        return np.array(owner[2 : self.count + 2])

    def nodes(self, failure: Floats) -> tuple[list[float], list[float]]:
        """The probabilities that each node works and that it fails."""
        return self._forward((1 - failure).tolist(), failure.tolist())

    def _forward(self, works: Numbers, fails: Numbers) -> tuple[list[Numbers], list[Numbers]]:
        p, q = [1.0, 0.0, *works], [0.0, 1.0, *fails]
        for test, high, low in self.gates:
            p.append(p[test] * p[high] + q[test] * p[low])
            q.append(p[test] * q[high] + q[test] * q[low])
        return p, q

    def _backward(self, p: list[Numbers], q: list[Numbers], roots: list[int]) -> tuple[Floats, Floats, Floats]:
        by_p, by_q = [0.0] * len(p), [0.0] * len(p)
        for node in roots:
            by_q[node] = 1 / (q[node] + 1e-300)
        for node, (test, high, low) in reversed(list(enumerate(self.gates, self.count + 2))):
            on_p, on_q = by_p[node], by_q[node]
            by_p[test] += on_p * p[high] + on_q * q[high]
            by_q[test] += on_p * p[low] + on_q * q[low]
            for below, weight in ((high, p[test]), (low, q[test])):
                by_p[below] += on_p * weight
                by_q[below] += on_q * weight
        items = range(2, self.count + 2)
        logs = np.log(np.array([q[node] for node in roots]) + 1e-300)
        return logs, np.array([by_q[at] * q[at] for at in items]), np.array([by_p[at] * p[at] for at in items])

    @functools.cached_property
    def _whole(self) -> int:
        nodes = [*map(self.item, self.series.tolist()), *self.blocks]
        return self.at_least(len(nodes), nodes)

    def whole_failure(self, works: Floats, fails: Floats) -> Floats:
        """Q of the whole system, for many designs: the arguments are [item, design]."""
        whole = self._whole
        return self._forward(works, fails)[1][whole]

    def whole_tangent(self, works: Floats, fails: Floats) -> tuple[Floats, Floats, Floats]:
        """`tangent` with the whole system as one block, for many points. An item's two figures need not sum to 1."""
        whole = self._whole
        logs, by_q, by_p = self._backward(*self._forward(works, fails), [whole])
        return logs[0], by_q, by_p

    def block_risks(self, failure: Floats) -> Floats:
        if not self.blocks:
            return np.zeros(0)
        p, q = self.nodes(failure)
        return risk_of(np.array([q[node] for node in self.blocks]), np.array([p[node] for node in self.blocks]))

    def risk(self, failure: Floats) -> float:
        return min(math.fsum([*risk_of(failure[self.series]).tolist(), *self.block_risks(failure).tolist()]), RISK_CAP)

    def tangent(self, failure: Floats) -> tuple[Floats, Floats, Floats]:
        """Each block's ln Q, and its slopes in each item's ln q and ln p.

        Q is a sum of products of the q and p, so ln Q is convex in their logarithms, and lies above this plane.
        """
        return self._backward(*self.nodes(np.clip(failure, FLOOR, 1 - 1e-16)), self.blocks)

    def slopes(self, failure: Floats) -> Floats:
        """The system's risk differentiated by each item's probability of failure."""
        held = np.clip(failure, FLOOR, 1 - 1e-16)
        slopes = np.zeros(self.count)
        slopes[self.series] = 1 / (1 - held[self.series])
        if self.blocks:
            logs, by_q, by_p = self.tangent(failure)
            odds = np.exp(logs) / np.maximum(-np.expm1(logs), 1e-16)
            slopes += np.maximum(by_q / held - by_p / (1 - held), 0.0) * odds[self.block_of]
        return slopes

    def risk_shares(self, failure: Floats) -> Floats:
        """Each item's share of the risk; a block's risk is divided by its items' criticality."""
        risk = np.zeros(self.count)
        risk[self.series] = risk_of(failure[self.series])
        critical = self.slopes(failure) * failure
        for number, block_risk in enumerate(self.block_risks(failure)):
            risk[self.block_of == number] = block_risk * shares(critical[self.block_of == number])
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
    elif not 1 <= (k := len(reliabilities) if k is None else k) <= len(reliabilities):
        raise ValueError("k must be from 1 to the number of items")
    else:
        top = structure.at_least(k, [structure.item(index) for index in range(len(reliabilities))])
    return structure.nodes(1 - np.asarray(reliabilities, dtype=float))[0][top]
