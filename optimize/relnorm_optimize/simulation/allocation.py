"""One operation: subsystems fail, spares are switched in, repairs race the allowed delay, and the structure decides.

For an availability the system is looked at once, after a long time of failures and repairs.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from relnorm_formulations.allocation.hierarchy import Hierarchy
from relnorm_formulations.allocation.items import Items, last_share
from relnorm_formulations.allocation.problem import AllocationProblem
from relnorm_formulations.allocation.tables import Subsystem
from relnorm_formulations.arrays import Floats, Mask
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_formulations.schema.units import YEAR
from relnorm_optimize.outcome import Outcome
from relnorm_optimize.simulation.draws import lifetimes, system_works
from relnorm_optimize.simulation.fault_tree import is_present, top_event_occurs

_SETTLING_TIMES = 20
"""After so many times 1/(λ + μ), the state of a unit depends on its start by e^−20."""


def expected(outcome: Outcome) -> tuple[str, float]:
    """An MTBF is checked by the probability that it was derived from."""
    if outcome.measure == "availability":
        return outcome.measure, outcome.achieved or 0.0
    return "probability", math.exp(-outcome.totals["risk"])


def sample(problem: AllocationProblem, rng: Generator, runs: int) -> Mask:
    """Each item is drawn once, so one that several groups share fails in all of them together."""
    play = _Play(problem, rng, runs)
    items, hierarchy, repeated = play.items, play.hierarchy, play.hierarchy.copies()
    wholes = [row for row in play.rows.values() if row.name not in hierarchy.members or row.units > 1]
    lives = {row.name: play.life(row) for row in wholes if row.name not in repeated}
    if problem.tree:
        failed = {name: life <= 1 for name, life in lives.items()}
        laws = problem.event_laws({row.name: row.option for row in problem.subsystems})
        for row in items.rows:
            has_own_figure = row.reliability is not None or any(
                own.key == (row.name, row.option) for own in problem.options
            )
            if row.name in laws and laws[row.name].law in ("repairable", "tested") and not has_own_figure:
                failed[row.name] = is_present(laws[row.name], rng, runs)
        return ~top_event_occurs(problem.tree, problem.top_gate, failed, runs)

    def with_groups(works: dict[str, Mask]) -> dict[str, Mask]:
        for name in hierarchy.groups_from_below():
            if name not in works and name not in repeated:
                members = hierarchy.members[name]
                works[name] = np.sum([works[each] for each in members], axis=0) >= play.rows[name].needed_of(
                    len(members)
                )
        return works

    if not problem.phases:
        works = with_groups({name: life > 1 for name, life in lives.items()})
        is_served = system_works({name: works[name] for name in hierarchy.at_the_top}, problem.paths)
        if problem.measure == "availability" and problem.preventive_hours:
            is_served &= YEAR * rng.random(runs) >= problem.preventive_hours
        return is_served

    hours_worked = dict.fromkeys(lives, 0.0)
    succeeds = np.ones(runs, dtype=bool)
    for phase in problem.phases:
        for name in hierarchy.under(phase.needs) & lives.keys():
            hours_worked[name] += phase.duration * play.rows[name].duty
        works = with_groups({name: life * items.times[name] > hours_worked[name] for name, life in lives.items()})
        succeeds &= np.all([works[name] for name in phase.needs], axis=0)
    return succeeds


@dataclass
class _Play:
    """A life is in its row's own operating times: it lasts the operation if that is above 1."""

    problem: AllocationProblem
    rng: Generator
    runs: int

    def __post_init__(self) -> None:
        self.items, self.hierarchy = self.problem.derived(Items), Hierarchy(self.problem.subsystems)
        self.rows = {row.name: row for row in (*self.problem.subsystems, *self.items.rows)}

    def life(self, row: Subsystem) -> Floats:
        """Until too few of its units, copies or members are left. Each call draws them anew."""
        members, needed = self.hierarchy.members.get(row.name, []), row.needed_of(row.units)
        if members and row.units == 1:
            return _kth_longest([self.life(self.rows[name]) for name in members], row.needed_of(len(members)))
        beta = row.common_cause or 0.0
        if self.problem.measure == "availability" and (row.standby == "cold" or not members):
            is_up = self._is_up(row, self._in_series(row), 1 - beta, row.units, needed)
            return np.where(is_up & self._is_up(row, [row], beta, 1, 1) if beta else is_up, np.inf, 0.0)

        def of_one() -> Floats:
            lives = [self.life(self.rows[name]) for name in members] or [self._of_a_unit(row, 1 - beta)]
            return np.min(lives, axis=0)

        units = [of_one() for _ in range(row.units)]
        life = self._switched(row, units) if row.standby == "cold" else _kth_longest(units, needed)
        return np.minimum(life, self._of_a_unit(row, beta)) if beta else life

    def _switched(self, row: Subsystem, lives: list[Floats]) -> Floats:
        """Each spare starts when a running unit fails, if the switch works."""
        ends, every = np.array(lives[: row.running]), np.arange(self.runs)
        stuck_at = np.full(self.runs, np.inf)
        for life in lives[row.running :]:
            first = ends.argmin(axis=0)
            is_stuck = self.rng.random(self.runs) >= row.switch_probability
            stuck_at = np.where(is_stuck, np.minimum(stuck_at, ends[first, every]), stuck_at)
            ends[first, every] += life
        return np.minimum(stuck_at, ends.min(axis=0))

    def _design_of(self, row: Subsystem) -> tuple[float, float | None]:
        """The mean failures of one unit in an operation, at its worst; and its mean repair time."""
        items = self.items
        offer = next((offer for offer in items.offers.get(row.name, []) if offer.name == row.option), None)
        reliability = (offer or row).reliability
        if reliability is None and row.name in items.in_tree:
            reliability = 1 - items.in_tree[row.name]
        if reliability is None:
            failures = (row.rate or 0.0) * items.times[row.name]
        else:
            failures = -math.log(max(reliability, DIVISOR_MIN))
        repairs = (row.required_repair_time, offer.mean_repair_time if offer else None, row.mean_repair_time)
        return failures, next((each for each in repairs if each is not None), None)

    def _of_a_unit(self, row: Subsystem, share: float) -> Floats:
        """By this share of its failures. One that does no harm, or is repaired in time, does not end its work."""
        (failures, repair_time), problem, rng = self._design_of(row), self.problem, self.rng
        times = lifetimes(failures * share, rng, self.runs)
        if row.weibull_scale:  # it starts just before its overhaul, or for an MTBF at any age
            time, period, shape = self.items.times[row.name], row.overhaul_period or 0.0, row.weibull_shape or 1.0
            age = (period - time) * (rng.random(self.runs) if problem.measure == "mtbf" else 1.0)
            hazard = times * last_share(time, period, shape)  # as a share of that between two overhauls
            times = (period * ((age / period) ** shape + hazard) ** (1 / shape) - age) / time
        if problem.method == "agree":
            times[rng.random(self.runs) > row.importance] = np.inf
        if problem.allowed_delay and repair_time is not None:
            times[rng.exponential(repair_time, self.runs) <= problem.allowed_delay] = np.inf
        return times

    def _in_series(self, row: Subsystem) -> list[Subsystem]:
        """The single items of one unit, or of one copy of a train."""
        members = [self.rows[name] for name in self.hierarchy.members.get(row.name, [])]
        return [item for each in members for item in self._in_series(each) * each.units] or [row]

    def _hourly_rate(self, item: Subsystem) -> Floats:
        """It does not fail while it rests. A wearing item is at some age between its overhauls."""
        time = self.items.times[item.name]
        rate = np.full(self.runs, self._design_of(item)[0] / max(time, self.problem.mission_time or 0.0))
        if not item.weibull_scale:
            return rate
        period, shape = item.overhaul_period or 0.0, item.weibull_shape or 1.0
        return (
            rate * time / period / last_share(time, period, shape) * shape * self.rng.random(self.runs) ** (shape - 1)
        )

    def _is_up(self, row: Subsystem, items: list[Subsystem], share: float, units: int, needed: int) -> Mask:
        """Each failed unit has a repair of its own. After a failed switch-over the whole waits for that repair."""
        rng, is_cold = self.rng, row.standby == "cold" and units > 1
        rates = np.cumsum([share * self._hourly_rate(item) for item in items], axis=0)
        repairs = np.array([self._design_of(item)[1] or 0.0 for item in items])
        if not (longest := repairs.max() + self.problem.logistic_delay):
            return np.ones(self.runs, dtype=bool)
        now, most_running = _SETTLING_TIMES / (rates[-1] + 1 / longest), needed if is_cold else units
        clock, stuck_until, back_at = np.zeros(self.runs), np.zeros(self.runs), np.zeros((units, self.runs))
        active = np.arange(self.runs)
        while len(active):
            clock[active] += lifetimes(most_running * rates[-1, active], rng, len(active))
            active = active[clock[active] < now[active]]
            sound = (back_at[:, active] <= clock[active]).sum(axis=0)
            failing = active[most_running * rng.random(len(active)) < sound]
            item = (rates[:, failing] < rates[-1, failing] * rng.random(len(failing))).sum(axis=0)
            done = clock[failing] + self.problem.logistic_delay + rng.exponential(repairs[item])
            back_at[back_at[:, failing].argmin(axis=0), failing] = done
            is_stuck = is_cold & (rng.random(len(failing)) >= row.switch_probability)
            stuck_until[failing] = np.maximum(stuck_until[failing], done * is_stuck)
        return ((back_at <= now).sum(axis=0) >= needed) & (stuck_until <= now)


def _kth_longest(lives: list[Floats], k: int) -> Floats:
    return np.sort(lives, axis=0)[len(lives) - k]
