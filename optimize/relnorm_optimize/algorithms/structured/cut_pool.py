"""Finds and keeps the cuts of `relnorm_formulations.models.term_cuts` that a relaxation's solution breaks."""

from collections.abc import Mapping

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.models.space import Space
from relnorm_formulations.models.term_cuts import TermCut, losses_at
from relnorm_formulations.structure.terms import Terms

_THRESHOLDS = (0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95)
"""A fractional solution is rounded at each of these, and cuts are tried at each design that results."""
_WORTH_A_CUT = 2e-5
"""A cut must be broken by this share of the scale of the risk."""
_LARGEST = 1e5
"""A term of more than this multiple of that scale would make a cut too steep for a solver."""
_IDLE_ROUNDS_MAX = 3
"""A cut is dropped once it has been slack in more rounds than this in a row."""


class CutPool:
    def __init__(self, space: Space, scale: float) -> None:
        """`scale` is about the size of the risk of a good design."""
        self.options, self.scale = space.options, scale
        self.terms = Terms(space.structure, -self.options.least(-self.options["failure"]))
        self._idle_rounds: dict[TermCut, float] = {}
        self._best_first = np.lexsort((self.options["failure"], self.options.item))

    @property
    def cuts(self) -> list[TermCut]:
        return list(self._idle_rounds)

    def roundings(self, taken: Floats) -> list[Ints]:
        """For each threshold, the best option of each item such that it and the better ones are taken that much."""
        options, order = self.options, self._best_first
        so_far = np.empty(len(options))
        so_far[order] = np.cumsum(taken[order]) - options.item  # each item before it is taken once in all
        designs = (options.best(np.where(so_far >= least, options["failure"], 2 - so_far)) for least in _THRESHOLDS)
        return list({picks.tobytes(): picks for picks in designs}.values())

    def add_exact(self, picks: Ints, values: Mapping[int, float]) -> None:
        """The cuts at one design that are above these values of the terms. They are never dropped."""
        taken = np.bincount(picks, minlength=len(self.options)).astype(float)
        self._idle_rounds |= dict.fromkeys(self._broken([picks], taken, values), -np.inf)

    def add_broken(self, taken: Floats, values: Mapping[int, float]) -> int:
        """For each term, the cut that a fractional solution breaks the most. Returns how many there are."""
        for cut, rounds in list(self._idle_rounds.items()):
            is_slack = cut.value - cut.loss @ taken < values.get(cut.term, 0.0) - _WORTH_A_CUT * self.scale
            self._idle_rounds[cut] = rounds + 1 if is_slack else min(rounds, 0)
            if self._idle_rounds[cut] > _IDLE_ROUNDS_MAX:
                del self._idle_rounds[cut]
        cuts = self._broken(self.roundings(taken), taken, values)
        self._idle_rounds |= dict.fromkeys(cuts, 0)
        return len(cuts)

    def _broken(self, designs: list[Ints], taken: Floats, values: Mapping[int, float]) -> list[TermCut]:
        to_beat = np.array([values.get(term, 0.0) for term in range(len(self.terms.block))]) + _WORTH_A_CUT * self.scale
        found = {}
        for picks in designs:
            there, loss = losses_at(self.terms.at(self.options["failure"][picks]), self.options, picks)
            here = there - taken @ loss
            for term in np.flatnonzero((here > to_beat) & (there < _LARGEST * self.scale)).tolist():
                found[term] = TermCut(term, int(self.terms.block[term]), float(there[term]), loss[:, term].copy())
                to_beat[term] = here[term]
        return list(found.values())
