"""The blocks' probabilities of failure as sums of terms, each with a slope in every item's ln q and ln p.

Every way for a monotone block to fail is a path down its diagram, and ends with the failure of some variable. A term
is the probability of the paths that end with one variable, or with one of a few. Like Q itself, it is a sum of products
of the q and the p. A relaxation that bounds each term by itself is far tighter than one that bounds only their sum.
"""

from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.reliability.tolerances import BELOW_ONE
from relnorm_formulations.structure.diagram import FLOOR, Structure
from relnorm_formulations.structure.evaluation import Level, Probabilities
from relnorm_formulations.structure.gates import FIRST_VARIABLE
from relnorm_formulations.structure.logic import FAILS

_CELLS_MAX = 6_000_000
"""Nodes times terms. In a large diagram, neighbouring variables share a term so as to keep within this."""


def has_room_for_terms(structure: Structure) -> bool:
    """Each block has at least one term of its own."""
    return 0 < len(structure.blocks) * structure.diagram.size <= _CELLS_MAX


class TermSlopes(NamedTuple):
    values: Floats
    """By term."""
    by_log_q: Floats
    """[item, term]: the term's derivative in the item's ln q, which is the part of it in which the item has failed."""
    by_log_p: Floats


class Terms:
    """`block` has the block of each term."""

    def __init__(self, structure: Structure, worst: Floats) -> None:
        """`worst` has each item's greatest probability of failure."""
        self.structure, self.diagram = structure, structure.diagram
        variables, worst = structure.variables, np.minimum(worst, 0.5)  # a sure failure would hide the other paths
        nodes = self.diagram.probabilities(*variables.probabilities(1 - worst, worst))
        weight = (self._reach(nodes) * nodes.fails)[FIRST_VARIABLE : self.diagram.first_gate]
        self._ends = np.flatnonzero(weight > 0)
        """The variables with which some path ends."""
        block = structure.block_of[variables.item[self._ends]]
        rank = np.argsort(np.argsort(-weight[self._ends], kind="stable"))
        most = max(_CELLS_MAX // self.diagram.size, 2)
        own = rank if len(rank) <= most else np.where(rank < most // 2, rank, most // 2 + rank % (most // 2))
        _, first, self._term_of = np.unique(block * len(own) + own, return_index=True, return_inverse=True)
        self.block: Ints = block[first]

    def _onward(self, level: Level) -> Ints:
        """Where a path goes when the node tested fails. If that fails the gate, the path ends within that node."""
        return np.where(level.if_fails == FAILS, level.test, level.if_fails)

    def _reach(self, nodes: Probabilities) -> Floats:
        """For each node, the probability of the paths that come down to it."""
        p, q, reach = np.asarray(nodes.works), np.asarray(nodes.fails), np.zeros(self.diagram.size)
        reach[self.diagram.tops] = 1.0
        for level in reversed(self.diagram.levels):
            here = reach[level.gates].copy()
            np.add.at(reach, level.if_works, here * p[level.test])
            np.add.at(reach, self._onward(level), here * np.where(level.if_fails == FAILS, 1.0, q[level.test]))
        return reach

    def at(self, failure: Floats) -> TermSlopes:
        from scipy.sparse import csr_array

        diagram, failure = self.diagram, np.clip(failure, FLOOR, BELOW_ONE)
        works, fails = self.structure.variables.probabilities(1 - failure, failure)
        nodes = diagram.probabilities(works, fails)
        p, q, reach = np.asarray(nodes.works), np.asarray(nodes.fails), self._reach(nodes)

        by_term = np.zeros((diagram.size, len(self.block)))  # each node's q, split into the terms
        by_term[FIRST_VARIABLE + self._ends, self._term_of] = fails[self._ends]
        for level in diagram.levels:
            factor = np.where(level.if_fails == FAILS, 1.0, q[level.test])
            by_term[level.gates] = p[level.test, None] * by_term[level.if_works]
            by_term[level.gates] += factor[:, None] * by_term[self._onward(level)]

        # Each term, differentiated by the p and the q of the nodes that are tested.
        shape, at_gates = (diagram.size, diagram.size), reach[diagram.first_gate :]
        by_p = csr_array((at_gates, (diagram.test, diagram.if_works)), shape) @ by_term
        by_q = csr_array((at_gates, (diagram.test, diagram.if_fails)), shape) @ by_term
        diagram.pass_down_where_needed(p, q, by_p, by_q)
        by_q[FIRST_VARIABLE + self._ends, self._term_of] += reach[FIRST_VARIABLE + self._ends]

        own = slice(FIRST_VARIABLE, diagram.first_gate)
        slopes = self.structure.variables.log_slopes(
            by_q[own] * fails[:, None], by_p[own] * works[:, None], failure[:, None]
        )
        return TermSlopes(by_term[diagram.tops].sum(axis=0), *slopes)
