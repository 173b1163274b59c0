"""The requirement on each group: the probability that it works without a failure whenever it is needed.

It is what the printed requirements of its members give, rounded down, so they always meet it. The groups are taken from
the lowest up. Once a group's figure is printed, its items are weakened until the group is no better than that figure:

    R_i ← R_i^α,    α = ln(printed figure) / ln(exact figure) ≥ 1

That is enough, since h(R^α) ≤ h(R)^α in any coherent structure h (Barlow and Proschan). The levels above are computed
from the weakened items, and so count on no more than was printed. Digits are added until the system keeps its limit.
"""

import math
from collections import defaultdict
from enum import StrEnum

import numpy as np

from relnorm_formulations.allocation.analytic import System
from relnorm_formulations.allocation.hierarchy import Hierarchy
from relnorm_formulations.arrays import Floats
from relnorm_formulations.limits import keeps
from relnorm_formulations.reliability.probability import risk_of
from relnorm_optimize.jobs.allocation.ceilings import NOISE
from relnorm_optimize.jobs.allocation.levels import Level, fewest_digits, mtbf_of, rounded_down
from relnorm_optimize.jobs.allocation.norms import Norms, risk_with


class Standing(StrEnum):
    """Whether a group's figure is all that the levels above need of it; and if not, why."""

    ENOUGH = "enough"
    SHARED = "shared"
    """Something in it also serves a group outside it."""
    PHASED = "phased"
    """Something in it, or a group above it, is needed in other phases than it is."""
    WEIGHED = "weighed"
    """The goal weighs each item's failures, by its repair time or by its importance; or it counts them all."""
    CRITICAL = "critical"
    """Critical failures have a limit of their own, which the group's figure does not bound."""


class Groups:
    """The groups of a system that has some.

    Attributes:
        names: They are in the order of the rows.
        time: Each one's operating time; NaN where there is none.
    """

    def __init__(self, system: System) -> None:
        problem = system.problem
        self.system, self._hierarchy = system, Hierarchy(problem.subsystems)
        self.names = [name for name in problem.names if name in system.group_nodes]
        self._row_named = {row.name: row for row in problem.subsystems}
        self._under = {name: self._hierarchy.under([name]) for name in self.names}
        index_of = {row.name: at for at, row in enumerate(system.rows)}
        self._items = {name: [index_of[each] for each in self._under[name] if each in index_of] for name in self.names}
        self._phases: dict[str, set[int]] = defaultdict(set)
        for number, phase in enumerate(problem.phases):
            for name in self._hierarchy.under(phase.needs):
                self._phases[name].add(number)
        self.time = {name: self._operating_time(name) for name in self.names}
        self._mtbf_time = {name: self.time[name] if self._has_one_rate(name) else math.nan for name in self.names}

    def _operating_time(self, name: str) -> float:
        """A group that no phase names works for as long as any of its members does."""
        phases = self.system.problem.phases
        if phases:
            numbers = self._phases[name] or set().union(*(self._phases[each] for each in self._under[name]))
            return math.fsum(phases[number].duration for number in numbers)
        return self._row_named[name].operating_time or float(self.system.time[self._items[name]].max())

    def _has_one_rate(self, name: str) -> bool:
        """Only then has it an MTBF: nothing in it is redundant, and everything works for all of its time."""
        for each in self._under[name]:
            row = self._row_named[each]
            if row.is_redundant(len(self._hierarchy.members.get(each, ()))) or row.weibull_scale:
                return False
        return bool((self.system.time[self._items[name]] == self.time[name]).all())

    def levels(self, norms: Norms, allowed_risk: float | None) -> dict[str, Level]:
        def keeps_the_limit(unreliability: Floats) -> bool:
            return allowed_risk is None or keeps(risk_with(self.system, unreliability, norms.repair), allowed_risk)

        has_margin = keeps_the_limit(norms.unreliability)
        digits = fewest_digits(lambda digits: not has_margin or keeps_the_limit(self._printed(norms, digits)[1]))
        return self._printed(norms, digits)[0]

    def _printed(self, norms: Norms, digits: int) -> tuple[dict[str, Level], Floats]:
        """The levels, and the unreliabilities of the items once every group is no better than its level."""
        levels, q = {}, norms.unreliability
        for tier in self._tiers():
            fails, powers = self.system.group_failures(q), np.ones(len(q))
            for name in tier:
                exact, time, items = min(fails[name], 1.0), self._mtbf_time[name], self._items[name]
                levels[name] = rounded_down(exact, mtbf_of(exact, time), digits)
                if (printed := levels[name].unreliability(time)) > exact + NOISE:
                    powers[items] = np.maximum(powers[items], risk_of(printed) / risk_of(exact))
            q = np.where(powers > 1, -np.expm1(-powers * risk_of(q)), q)
        return levels, q

    def _tiers(self) -> list[list[str]]:
        """The groups of items alone, then those that hold such groups, and so on."""
        height: dict[str, int] = {}
        tiers = defaultdict(list)
        for name in self._hierarchy.groups_from_below():
            height[name] = 1 + max(height.get(member, 0) for member in self._hierarchy.members[name])
            tiers[height[name]].append(name)
        return [tiers[number] for number in sorted(tiers)]

    def shared_in(self, name: str) -> list[str]:
        """The rows in a group that also belong to a group outside it."""
        inside = self._under[name]
        return sorted(each for each in inside - {name} if not inside.issuperset(self._row_named[each].parents))

    def standing(self, name: str) -> Standing:
        problem, items = self.system.problem, self._items[name]
        if self.shared_in(name):
            return Standing.SHARED
        if problem.phases and not self._keeps_its_phases(name):
            return Standing.PHASED
        is_weighed = problem.given("allowed_delay", "target_availability", "basic_mtbf_min", "hazard_max")
        if is_weighed or (self.system.importance[items] < 1).any():
            return Standing.WEIGHED
        if problem.critical_target and self.system.critical_share[items].any():
            return Standing.CRITICAL
        return Standing.ENOUGH

    def _keeps_its_phases(self, name: str) -> bool:
        """Whether all that matters of it is that it works through the phases which need it."""
        own = self._phases[name]
        above = [group for group in self.names if name in self._under[group] and self._phases[group]]
        if own:
            return all(self._phases[each] == own for each in (*self._under[name], *above))
        # It only gathers rows that the phases name one by one.
        for each in self._under[name] - {name}:
            parents = [self._phases[parent] for parent in self._row_named[each].parents]
            is_named_alone = parents == [set()]
            if not is_named_alone and not all(phases and phases == self._phases[each] for phases in parents):
                return False
        return True
