"""How items make a system: a series of single items and of blocks, with every block on one decision diagram."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.reliability.probability import RISK_CAP, risk_of, shares
from relnorm_formulations.reliability.tolerances import BELOW_ONE, DIVISOR_MIN
from relnorm_formulations.structure.evaluation import Diagram, Probabilities
from relnorm_formulations.structure.gates import GateTable
from relnorm_formulations.structure.logic import FAILS, Logic
from relnorm_formulations.structure.modules import in_series, independent_sets
from relnorm_formulations.structure.variables import Variables

FLOOR = 1e-30
"""Probabilities are held above this where their logarithm is taken."""
_WHOLE_ITEM = 1e-12
"""Shares that add up to 1 within this are the whole item."""


class Tangent(NamedTuple):
    """A plane that touches ln Q, the logarithm of a probability of failure."""

    log_failure: Floats
    by_log_q: Floats
    """∂ ln Q / ∂ ln q for each item."""
    by_log_p: Floats
    """∂ ln Q / ∂ ln p for each item."""


def probabilities_of(logic: Logic, nodes: Sequence[int], failure: Floats) -> Probabilities:
    """That each of some nodes works and that it fails, such as the groups of a system."""
    variables = Variables(logic)
    table = GateTable(logic, variables.nodes)
    diagram = Diagram(table, [table.add(node) for node in nodes])
    found = diagram.probabilities(*variables.probabilities(1 - failure, failure))
    return Probabilities(diagram.of_tops(found.works), diagram.of_tops(found.fails))


class Structure:
    """The system that works while the node `top` does; with no top, all the items in series.

    Attributes:
        series: The items that are in series with all the rest.
        blocks: For each other part of that series, its node in the logic. No two blocks have an item in common.
        block_of: For each item the number of its block, or −1. An item may be neither in series nor in a block.
    """

    def __init__(self, logic: Logic, top: int | None = None) -> None:
        self.logic, self.count = logic, logic.count
        self.series: Ints = np.arange(logic.count)
        self.blocks: list[int] = []
        self.block_of: Ints = np.full(logic.count, -1)
        self.is_monotone = top is None or logic.is_monotone(top)
        self._last_slopes: tuple[Floats, Floats] | None = None
        """A result asks several times for those of its design."""
        if top is not None:
            self._divide(in_series(logic, top))

    def _divide(self, nodes: list[int]) -> None:
        logic, series = self.logic, []
        items_of = {node: logic.items_under(node) for node in nodes}
        for part in independent_sets(nodes, items_of.__getitem__):
            if self._is_one_item(part):
                series.append(logic.item_of(part[0]))
            else:
                self.block_of[[item for node in part for item in items_of[node]]] = len(self.blocks)
                self.blocks.append(logic.series(part))
        self.series = np.array(series, dtype=np.int64)

    def _is_one_item(self, nodes: list[int]) -> bool:
        if any(node in self.logic.gates or node in self.logic.standbys or node == FAILS for node in nodes):
            return False
        whole = sum(self.logic.shares[node].share if node in self.logic.shares else 1.0 for node in nodes)
        return abs(whole - 1) <= _WHOLE_ITEM

    @property
    def is_series(self) -> bool:
        return not self.blocks and len(self.series) == self.count

    @functools.cached_property
    def variables(self) -> Variables:
        return Variables(self.logic)

    @functools.cached_property
    def diagram(self) -> Diagram:
        """Its tops are the blocks."""
        table = GateTable(self.logic, self.variables.nodes)
        return Diagram(table, [table.add(block) for block in self.blocks])

    @functools.cached_property
    def _whole(self) -> Diagram:
        """Its one top is the whole system."""
        table = GateTable(self.logic, self.variables.nodes)
        parts = [table.add(node) for node in (*map(self.logic.item, self.series.tolist()), *self.blocks)]
        return Diagram(table, [table.at_least(len(parts), parts)])

    def _tangent(self, diagram: Diagram, works: Floats, fails: Floats) -> Tangent:
        p, q = self.variables.probabilities(works, fails)
        nodes = diagram.probabilities(p, q)
        failure = diagram.of_tops(nodes.fails) + DIVISOR_MIN
        by_p, by_q = diagram.derivatives(nodes, 1 / failure)
        return Tangent(np.log(failure), *self.variables.log_slopes(by_q * q, by_p * p, fails))

    def whole_failure(self, works: Floats, fails: Floats) -> Floats:
        """Q of the whole system, for many designs: the arguments are [item, design]."""
        return self._whole.of_tops(self._whole.probabilities(*self.variables.probabilities(works, fails)).fails)[0]

    def whole_tangent(self, works: Floats, fails: Floats) -> Tangent:
        """`tangent` with the whole system as one block, for many points. An item's two figures need not sum to 1."""
        tangent = self._tangent(self._whole, works, fails)
        return tangent._replace(log_failure=tangent.log_failure[0])

    def block_risks(self, failure: Floats) -> Floats:
        """−ln(1 − Q) of each block."""
        if not self.blocks:
            return np.zeros(0)
        nodes = self.diagram.probabilities(*self.variables.probabilities(1 - failure, failure))
        return risk_of(self.diagram.of_tops(nodes.fails), self.diagram.of_tops(nodes.works))

    def risk(self, failure: Floats) -> float:
        """−ln P of the system: Σ −ln(1 − q) over the items in series, plus Σ −ln(1 − Q) over the blocks."""
        risks = [*risk_of(failure[self.series]).tolist(), *self.block_risks(failure).tolist()]
        return min(math.fsum(risks), RISK_CAP)

    def tangent(self, failure: Floats) -> Tangent:
        """Each block's ln Q, and its slopes in each item's ln q and ln p.

        Q is a sum of products of the q and p, so ln Q is convex in their logarithms, and lies above this plane.
        """
        q = np.clip(failure, FLOOR, BELOW_ONE)
        return self._tangent(self.diagram, 1 - q, q)

    def tangent_in_turns(self, failure: Floats, turn: Ints) -> Tangent:
        """Another plane that touches each block's ln Q there. It lies the closer for the items of a late turn.

        Look at the items turn by turn, and stop once those seen to have failed are enough to fail the block. Q is then
        a sum of products again. With u the share of Q that is still unexplained when a variable is looked at, and c its
        criticality, its slopes are q·u + p·c and p·(u − c). The block must be monotone.
        """
        held, item, diagram = np.clip(failure, FLOOR, BELOW_ONE), self.variables.item, self.diagram
        p, q = self.variables.probabilities(1 - held, held)
        nodes = diagram.probabilities(p, q)
        whole = diagram.of_tops(nodes.fails) + DIVISOR_MIN
        by_p, by_q = diagram.derivatives(nodes, 1 / whole)
        criticality = np.maximum(by_q - by_p, 0.0) * q
        seen = np.where(turn[item, None] < np.arange(turn.max() + 1), q[:, None], 0.0)  # [variable, turn]
        explained = diagram.of_tops(diagram.probabilities(1 - seen, seen).fails) / whole[:, None]
        block = self.block_of[item]
        unexplained = np.where(by_p + by_q > 0, np.maximum(1 - explained[block, turn[item]], criticality), 0.0)
        slopes = q * unexplained + p * criticality, p * (unexplained - criticality)
        return Tangent(np.log(whole), *self.variables.log_slopes(*slopes, held))

    def slopes(self, failure: Floats) -> Floats:
        """The system's risk differentiated by each item's probability of failure q.

        in series:   1 / (1 − q)
        in a block:  Q/(1 − Q) · d ln Q / dq
        """
        if self._last_slopes is None or not np.array_equal(failure, self._last_slopes[0]):
            self._last_slopes = failure.copy(), self.risk_and_slopes(failure)[1]
        return self._last_slopes[1].copy()

    def risk_and_slopes(self, failure: Floats) -> tuple[float, Floats]:
        """Both from one pass, for a search. This risk is not exact for a failure that is all but sure."""
        q = np.clip(failure, FLOOR, BELOW_ONE)
        slopes = np.zeros(self.count)
        slopes[self.series] = 1 / (1 - q[self.series])
        risk = -np.log1p(-q[self.series]).sum()
        if self.blocks:
            tangent = self.tangent(failure)
            fails = np.minimum(np.exp(tangent.log_failure), BELOW_ONE)
            log_slopes = tangent.by_log_q / q - tangent.by_log_p / (1 - q)
            if self.is_monotone:
                log_slopes = np.maximum(log_slopes, 0.0)  # which only rounding can have made negative
            slopes += log_slopes * (fails / (1 - fails))[self.block_of]
            risk -= np.log1p(-fails).sum()
        return float(risk), slopes

    def risk_shares(self, failure: Floats) -> Floats:
        """Each item's share of the risk. A block's risk is divided by its items' criticality, q·∂risk/∂q."""
        risk = np.zeros(self.count)
        risk[self.series] = risk_of(failure[self.series])
        if self.blocks:
            members = self.block_of >= 0
            block, criticality = self.block_of[members], np.maximum(self.slopes(failure) * failure, 0.0)[members]
            totals = np.bincount(block, criticality, minlength=len(self.blocks))[block]
            risk[members] = self.block_risks(failure)[block] * criticality / np.where(totals > 0, totals, 1.0)
        return shares(risk)
