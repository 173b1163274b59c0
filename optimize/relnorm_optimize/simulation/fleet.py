"""A fleet's life, event by event: items fail, travel, wait for their own parts, and are repaired or scrapped.

Unlike in the formulas, an empty place and a system that is down have no failures, and a failure of an assembly has one
cause. Every time is fixed, and every stock serves those who wait in turn.
"""

import heapq
import itertools
import math
from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import Floats, grouped
from relnorm_formulations.kit.forecasting.predictive import SURGE_CHANCE
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.kit.tables import Part
from relnorm_optimize.simulation.draws import check_events

_SETTLING, _JUDGED = 2, 8
"""The lengths of a history's two stretches, in the longest time for which an item is away."""
_HISTORIES_MIN, _HISTORIES_AT_ONCE = 20, 5
_CENTRE = -1
Then = Callable[[], None]


def _longest_time(problem: KitProblem) -> float:
    times = (max(part.resupply_time or 0, part.purchase_time or 0, part.local_repair_time) for part in problem.parts)
    return max(times) + max(site.shipping_time or 0.0 for site in problem.bases) or 1.0


def histories_for(problem: KitProblem, failures: int) -> list[int]:
    """How many each task plays, so that about so many failures are judged in all."""
    in_one = math.fsum(problem.demands) * _JUDGED * _longest_time(problem)
    check_events(in_one, problem.names[int(np.argmax(problem.demands))])
    count = min(max(failures / max(in_one, 1.0), _HISTORIES_MIN), failures)
    return [_HISTORIES_AT_ONCE] * math.ceil(count / _HISTORIES_AT_ONCE)


def played(problem: KitProblem, seed: int, task: int, count: int) -> Floats:
    """By [history, site]: the availability, and after the sites the mean backorders of them all."""
    rng = np.random.default_rng([seed, task])
    return np.array([_History(problem, rng).played() for _ in range(count)])


class _History:
    def __init__(self, problem: KitProblem, rng: Generator) -> None:
        self.rng, self.sites, self.longest = rng, problem.bases, _longest_time(problem)
        self.rate = dict(zip(problem.names, problem.demands.tolist(), strict=True))
        self.inside = grouped(problem.parts, "parent")
        self.items = [part for part in problem.parts if part.parent not in self.rate]
        self.now = -_SETTLING * self.longest
        self.events = list[tuple[float, int, Then]]()
        self.order = itertools.count()
        number_of = {site.name: at for at, site in enumerate(self.sites)}
        self.shelf = {(part.name, at): 0 for part in problem.parts for at in (_CENTRE, *number_of.values())}
        self.shelf |= {(part.name, _CENTRE): part.stock + (part.quantity or 0) for part in problem.parts}
        for row in problem.site_stock:
            self.shelf[row.part, number_of[row.site]] += row.quantity
            self.shelf[row.part, _CENTRE] -= row.quantity
        self.waiting: dict[tuple[str, int], deque[Then]] = {key: deque() for key in self.shelf}
        self.empty: dict[tuple[str, int, int], int] = {}
        self.reasons = [[0] * site.systems for site in self.sites]
        """For each system, how many things keep it down."""
        self.hours = np.zeros(len(self.sites) + 1)
        """Those of systems that are down at each site, and then those of empty places."""

    def played(self) -> Floats:
        rng, end = self.rng, _JUDGED * self.longest
        running = np.array([site.systems * site.usage for site in self.sites])
        for item in self.items:
            surge, error = item.forecast_surge, item.rate_error
            scale = (surge if rng.random() < SURGE_CHANCE else 1.0) / (1 + SURGE_CHANCE * (surge - 1))
            rate = self.rate[item.name] * scale * (rng.gamma(error**-2) * error**2 if error else 1.0)
            excess = max(item.lumpiness * scale - 1, 1e-12)
            count = rng.poisson(rate * (end - self.now) * math.log1p(excess) / excess)
            lumps = rng.uniform(self.now, end, count), rng.choice(len(running), count, p=running / running.sum())
            for time, site, size in zip(*lumps, rng.logseries(excess / (1 + excess), count), strict=True):
                self.events += [(time, next(self.order), partial(self._fail, item, site)) for _ in range(size)]
        heapq.heapify(self.events)
        while self.events and self.events[0][0] < end:
            self.now, _, happen = heapq.heappop(self.events)
            happen()
        share = self.hours / end
        return np.r_[1 - share[:-1] / [site.systems for site in self.sites], share[-1]]

    def _after(self, time: float, then: Then) -> None:
        heapq.heappush(self.events, (self.now + time, next(self.order), then))

    def _count(self, which: int, change: int) -> None:
        """From now until the end. A later change takes its own part back."""
        self.hours[which] += change * (_JUDGED * self.longest - max(self.now, 0.0))

    def _stop(self, site: int, system: int, change: int) -> None:
        before = self.reasons[site][system]
        self.reasons[site][system] += change
        self._count(site, bool(before + change) - bool(before))

    def _fail(self, item: Part, site: int) -> None:
        system, place = divmod(int(self.rng.random() * self.sites[site].systems * item.installed), item.installed)
        key = item.name, site, system
        if self.reasons[site][system] or place < self.empty.get(key, 0):
            return

        def vacate(change: int) -> None:
            was_short = self.empty.get(key, 0) > item.redundant_items
            self.empty[key] = self.empty.get(key, 0) + change
            self._count(-1, change)
            self._stop(site, system, (self.empty[key] > item.redundant_items) - was_short)

        def install() -> None:
            vacate(-1)
            if item.replacement_time:
                self._stop(site, system, 1)
                self._after(item.replacement_time, partial(self._stop, site, system, -1))

        vacate(1)
        self._change(item, site, install)

    def _ask(self, part: Part, place: int, then: Then) -> None:
        if self.shelf[part.name, place]:
            self.shelf[part.name, place] -= 1
            then()
        else:
            self.waiting[part.name, place].append(then)

    def _receive(self, part: Part, place: int) -> None:
        if waiting := self.waiting[part.name, place]:
            waiting.popleft()()
        else:
            self.shelf[part.name, place] += 1

    def _change(self, part: Part, place: int, then: Then) -> None:
        """A failed one is handed in, and `then` follows once a good one has been taken."""
        self._ask(part, place, then)
        if place != _CENTRE and self.rng.random() < part.local_repair_share:
            self._repair(part, place, part.local_repair_time)
            return
        if place != _CENTRE:
            arrive = partial(self._receive, part, place)
            self._ask(part, _CENTRE, partial(self._after, self.sites[place].shipping_time or 0.0, arrive))
        if self.rng.random() < part.condemned_share:
            self._after(part.purchase_time or 0.0, partial(self._receive, part, _CENTRE))
        else:
            self._repair(part, _CENTRE, part.resupply_time or 0.0)

    def _repair(self, part: Part, place: int, time: float) -> None:
        """It starts once the parts that failed inside have been replaced. There are several only if their rates add
        up to more than the assembly's."""
        failed, mark = list[Part](), self.rng.random()
        for inner in self.inside.get(part.name, ()):
            if (mark := mark - self.rate[inner.name] / self.rate[part.name]) < 0:
                failed, mark = [*failed, inner], mark + 1
        lacking = itertools.count(len(failed), -1)

        def one_has_come() -> None:
            if not next(lacking):
                self._after(time, partial(self._receive, part, place))

        for inner in failed:
            self._change(inner, place, one_has_come)
        one_has_come()
