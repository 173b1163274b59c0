"""Solves the model of `relnorm_formulations.inspection.calendar.model` well, but with no proof.

1. Each task in turn, the largest first, goes to the place where it evens out the load the most.
2. Each goes back as near to its due date as it can without raising the peak.
3. The solver gets the model of the tasks around the worst day, which in a small calendar is all of them. That is
   repeated while it helps.

The solver's work is limited by a count of nodes, so the same case gives the same calendar on a slower machine.
"""

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.inspection.calendar.model import Weights, build_model, objective
from relnorm_formulations.inspection.calendar.placements import Placements
from relnorm_formulations.limits import greatest_total, keeps
from relnorm_optimize import backends
from relnorm_optimize.backends.request import Request
from relnorm_optimize.control import Control

_PASSES_MAX = 3
_ENTRIES_FOR_THE_SOLVER, _ROUNDS_MAX = 1_000, 4
_SOLVERS_GAP, _SECONDS_MAX = 0.02, 5.0
_OPTIONS = {"highs": {"mip_max_nodes": 10, "mip_heuristic_run_rins": False, "mip_heuristic_run_rens": False}}
_EVENNESS, _MOVES = 1e-2, 1e-6
"""In the first step, the weights of the squared load, beside that of the peak, and of the moves."""


def level(placements: Placements, control: Control) -> Ints:
    """A placement for each task."""
    calendar = _Calendar(placements)
    if not len(calendar.picks):
        return calendar.picks
    calendar.even_out(control)
    calendar.pull_back(control)
    days_tried = np.zeros(placements.days, dtype=bool)
    has_improved = False
    for _ in range(_ROUNDS_MAX):
        if control.stopped or days_tried[day := calendar.worst_day()]:
            break
        days, is_better = calendar.solve_around(day, control)
        days_tried[days] = True
        has_improved |= is_better
        if not is_better:
            break
    if has_improved:
        calendar.pull_back(control)
    return calendar.picks


def _part_above(limit: Floats, load: Floats, amount: Floats) -> Floats:
    """How much of an amount, which is the last part of a load, lies above a limit."""
    return np.minimum(np.maximum(load - limit, 0.0), amount)


class _Calendar:
    def __init__(self, placements: Placements) -> None:
        self.placements, self.weights = placements, Weights.of(placements)
        self.cost = placements.options["cost"]
        self.picks = np.full(len(placements.options.start), -1)
        self.used = placements.fixed.copy()
        self.is_day = np.arange(len(self.used)) < placements.days
        self.placement_of = np.repeat(np.arange(len(self.cost)), np.diff(placements.first_use))
        work = np.bincount(self.placement_of, placements.amount * self.is_day[placements.resource], len(self.cost))
        self.largest_first = np.argsort(-work[placements.options.start], kind="stable").tolist()
        mean_load = work[placements.options.start].sum() / placements.days
        evenness = _EVENNESS * self.weights.peak / (mean_load or 1.0)
        self._first_use = placements.first_use.tolist()
        # For each entry of the placements:
        self._capacity = placements.capacity[placements.resource]
        self._weight_of_excess = self.weights.excess[placements.resource]
        self._weight_of_load = self.is_day[placements.resource] * placements.amount * evenness

    def _add(self, placement: int, sign: float) -> None:
        entries = slice(self._first_use[placement], self._first_use[placement + 1])
        self.used[self.placements.resource[entries]] += sign * self.placements.amount[entries]

    def _place(self, task: int, ceiling: Floats | None) -> bool:
        """Under a ceiling, at the cheapest place; with none, where the load is the most even. Says whether it moved."""
        placements, span, before = self.placements, self.placements.options.spans[task], int(self.picks[task])
        if before >= 0:
            self._add(before, -1.0)
        entries = slice(self._first_use[span.start], self._first_use[span.stop])
        resource, amount = placements.resource[entries], placements.amount[entries]
        used = self.used[resource]
        with_it = used + amount
        excess = _part_above(self._capacity[entries], with_it, amount)
        if ceiling is None:
            score = self._weight_of_excess[entries] * excess + self._weight_of_load[entries] * (used + with_it)
        else:
            score = self._weight_of_excess[entries] * (excess + _part_above(ceiling[resource], with_it, amount))
        of_load = np.bincount(self.placement_of[entries] - span.start, score, span.stop - span.start)
        scores = of_load + self.cost[span] * (_MOVES if ceiling is None else 1.0)
        self.picks[task] = best = span.start + int(scores.argmin())
        self._add(best, 1.0)
        return best != before

    def even_out(self, control: Control) -> None:
        for _ in range(_PASSES_MAX):
            if not sum(self._place(task, None) for task in self.largest_first) or control.stopped:
                break

    def pull_back(self, control: Control) -> None:
        placements = self.placements
        peaks, ceiling = placements.peaks(self.used, np.arange(placements.days)), np.full(len(self.used), np.inf)
        ceiling[self.is_day] = greatest_total(placements.overdue + peaks[placements.crew])
        cheapest = placements.options.least(self.cost)
        for _ in range(_PASSES_MAX - 1):
            moved = np.flatnonzero(self.cost[self.picks] > cheapest)
            furthest_first = moved[np.argsort(-self.cost[self.picks[moved]], kind="stable")]
            if not sum(self._place(task, ceiling) for task in furthest_first.tolist()) or control.stopped:
                break

    def worst_day(self) -> int:
        """Of those that a task is on: the day of a clash, or else that of the most overtime, or else of the peak."""
        placements = self.placements
        entries, position = placements.entries(self.picks)
        resource = placements.resource[entries]
        over = np.where(keeps(self.used, placements.capacity), 0.0, self.used - placements.capacity)
        if (excess := (self.weights.excess * over)[resource]).any():
            worst = int(np.argmax(excess))
            first = placements.first_use[self.picks[position[worst]]]
            return int(resource[worst] if self.is_day[resource[worst]] else placements.resource[first])
        days = np.unique(resource[self.is_day[resource]])
        return int(days[np.argmax(self.used[days] - placements.overdue[days])])

    def solve_around(self, day: int, control: Control) -> tuple[Ints, bool]:
        """Returns the days that the solver could change, and whether its calendar is better."""
        placements, options = self.placements, self.placements.options
        entries, task = placements.entries(self.picks)
        distance = np.full(len(self.picks), np.inf)  # the days of another crew are numbered far off
        at_work = self.is_day[placements.resource[entries]]
        np.minimum.at(distance, task[at_work], np.abs(placements.resource[entries][at_work] - day))
        # Among equally near tasks, a fixed shuffle takes large and small ones alike.
        nearest = np.lexsort((np.random.default_rng(0).random(len(distance)), distance))
        sizes = np.diff(placements.first_use[np.append(options.start, len(options))])
        tasks = np.sort(nearest[: 1 + np.searchsorted(np.cumsum(sizes[nearest]), _ENTRIES_FOR_THE_SOLVER)])
        free = np.flatnonzero(np.isin(options.item, tasks))
        days = np.unique(placements.resource[placements.entries(free)[0]])
        days = days[days < placements.days]

        model = build_model(placements, free, placements.used_with(np.delete(self.picks, tasks)))
        request = Request(0.0, _SOLVERS_GAP, min(control.remaining, _SECONDS_MAX), _OPTIONS)
        if not backends.run(model, request, control).found:
            return days, False
        picks = self.picks.copy()
        picks[tasks] = free[options.take(free).best(-np.array([each.value or 0.0 for each in model.place.values()]))]
        if keeps(objective(placements, self.picks, days), objective(placements, picks, days)):
            return days, False
        self.picks, self.used = picks, placements.used_with(picks)
        return days, True
