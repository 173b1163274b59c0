"""Solves a choice with ties (`relnorm_formulations.models.ties`), by branch and bound on the variants.

A branch is the options that are still allowed. Prices give it a bound, and rule out the options and the variants that
cannot beat the best design. What is left is settled in one of three ways:

- with one variant for each tie, it is an ordinary choice;
- with few options, the solver gets its Pyomo model, ties and all;
- otherwise it is split in two: one tie takes its most promising variant, or any other.
"""

import heapq
import itertools
import math

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.models.ties import VARIANT, TiedOptions, possible_rows
from relnorm_optimize.algorithms.choice import choose, gap_for
from relnorm_optimize.algorithms.incumbent import Incumbent
from relnorm_optimize.algorithms.lagrange import find_prices
from relnorm_optimize.control import Control
from relnorm_optimize.outcome import ProofMethod

_OPTIONS_FOR_THE_SOLVER = 1_500
_WINDOW_SHARE = 0.9
"""The share of the gap that what is ruled out may use up."""


def choose_tied(options: Options, goal: Goal, control: Control) -> Incumbent:
    return _TiedSearch(options, goal, control).run()


class _TiedSearch:
    def __init__(self, options: Options, goal: Goal, control: Control) -> None:
        self.options, self.goal, self.control = options, goal, control
        self.incumbent = Incumbent(options, goal)
        self.gap = gap_for(len(options.start), control)
        self.settled = math.inf
        """The least bound of all that has been ruled out or solved."""
        self.variants_tried: set[bytes] = set()

    @property
    def cutoff(self) -> float:
        return self.incumbent.value * (1 - _WINDOW_SHARE * self.gap)

    def run(self) -> Incumbent:
        numbers = itertools.count()
        branches = [(0.0, next(numbers), np.arange(len(self.options)))]
        while branches and branches[0][0] < self.cutoff:
            if self.control.stopped and self.incumbent.picks is not None:
                break
            self.incumbent.prove(min(branches[0][0], self.settled))
            for bound, rows in self._open(heapq.heappop(branches)[2]):
                heapq.heappush(branches, (bound, next(numbers), rows))
        self.incumbent.prove(min([self.settled, self.incumbent.value, *(branch[0] for branch in branches)]))
        return self.incumbent

    def _open(self, allowed: Ints) -> list[tuple[float, Ints]]:
        """Settle a branch, or return its two parts with their bound."""
        if (rows := possible_rows(self.options, allowed)) is None:
            return []
        tied = TiedOptions.of(self.options.take(rows))
        if len(tied.settings) == len(tied.settings.start):
            self.settled = min(self.settled, self._choose_among(rows))
            return []
        prices = find_prices(tied, self.goal)
        if prices.bound == math.inf:
            return []
        self._try_variants(tied, rows, prices.mix)
        priced = prices.priced(tied, self.goal)
        bounds = prices.bound + tied.reduced(priced)
        is_kept = bounds < self.cutoff
        self.settled = min(self.settled, bounds[~is_kept].min(initial=math.inf))
        if (kept := possible_rows(self.options, rows[is_kept])) is None:
            return []
        if len(kept) <= _OPTIONS_FOR_THE_SOLVER:
            self.settled = min(self.settled, max(self._solve_whole(kept), prices.bound))
            return []
        parts = _split(TiedOptions.of(self.options.take(kept)), priced[np.searchsorted(rows, kept)])
        return [(prices.bound, kept[part]) for part in parts]

    def _try_variants(self, tied: TiedOptions, rows: Ints, mix: list[Ints]) -> None:
        """For a good design: the best with the variants of each design that the prices blend, if they agree."""
        settings = {tied.setting[picks].tobytes(): picks for picks in mix}
        for picks in mix:
            self.incumbent.offer(rows[picks])
        if len(settings) > 1 and self.variants_tried:
            return
        for picks in settings.values():
            if (key := self.options[VARIANT][rows[picks]].tobytes()) not in self.variants_tried:
                self.variants_tried.add(key)
                self._choose_among(rows[np.isin(tied.setting, tied.setting[picks])])

    def _choose_among(self, rows: Ints) -> float:
        """The rows have one variant for each tie. Returns their bound."""
        found = choose(self.options.take(rows), self.goal, self.control)
        if found.picks is not None:
            self.incumbent.offer(rows[found.picks])
        if found.method == ProofMethod.CHOICE:
            self.incumbent.method = found.method
        return found.bound

    def _solve_whole(self, rows: Ints) -> float:
        """Returns the solver's bound. Its model has the best design too, by which a false bound is told."""
        from relnorm_formulations.models.scaled_choice import ScaledChoice
        from relnorm_optimize.algorithms.checked_runs import CheckedRuns

        if self.incumbent.picks is not None:
            rows = np.union1d(rows, self.incumbent.picks)
        core = self.options.take(rows)
        room = core.room_left(self.goal)
        if min(room.values(), default=0.0) < 0:
            return math.inf
        scaled = ScaledChoice.of(core, copies=np.ones_like(core.start))
        scaled.model.ties = TiedOptions.of(core).keep_together(scaled.picks)

        def offer(taken: Ints) -> bool:
            return self.incumbent.offer(rows[np.flatnonzero(taken)])

        self.incumbent.method = ProofMethod.CHOICE
        floor = core.least_total(self.goal.minimise)
        runs = CheckedRuns(
            scaled, self.incumbent, room, floor, offer, lambda taken: (taken, math.inf), self.gap, self.control
        )
        return runs.bound()


def _split(tied: TiedOptions, priced: Floats) -> list[Ints]:
    """By the tie that is nearest to a draw between two variants, for its size. With no such tie, there is one part."""
    settings, totals = tied.settings, tied.setting_totals(priced)
    favourites = settings.best(totals)
    lead = settings.excess(totals) / np.bincount(tied.setting)
    lead[favourites] = np.inf
    if lead.min() == np.inf:
        return [np.arange(len(tied))]
    tie = settings.item[np.argmin(lead)]
    is_favourite = tied.setting == favourites[tie]
    return [np.flatnonzero(is_favourite | (settings.item[tied.setting] != tie)), np.flatnonzero(~is_favourite)]
