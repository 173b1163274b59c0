"""Systems that stand by, fail, are checked and queue for shared spares; then one of them is called to a mission."""

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import Floats, Ints, Mask
from relnorm_formulations.programme.problem import DesignOption, Member, ProgrammeProblem
from relnorm_optimize.simulation.draws import Schedule, check_events, lifetimes, true_rate

_SETTLING_PERIODS = 2
_SETTLING_RESUPPLIES = 3
"""A run lasts so many periods and so many resupply times, by when its start as new and fully stocked is forgotten."""


def sample(problem: ProgrammeProblem, rng: Generator, runs: int) -> Mask:
    options = {option.key: option for option in problem.options}
    success = np.ones(runs, dtype=bool)
    for row in problem.subsystems:
        option = options[row.name, row.option]
        history = _History(problem, row, option, rng, runs)
        history.run()
        repaired_in_time = np.zeros(runs, dtype=bool)
        if problem.allowed_delay and row.mean_repair_time is not None:
            quick_enough = rng.exponential(row.mean_repair_time, runs) <= problem.allowed_delay
            repaired_in_time = history.spare_at_hand() & quick_enough
        no_failure = rng.random(runs) < option.reliability
        success &= history.first_system_is_up() & (no_failure | repaired_in_time)
    return success


class _History:
    """One subsystem across the fleet, up to the time `end`. Its arrays are [run, system] unless they say otherwise.

    A failure takes a spare when it is found, first come first served, and orders another.
    """

    def __init__(self, problem: ProgrammeProblem, row: Member, option: DesignOption, rng: Generator, runs: int) -> None:
        self.row = row
        self.rng = rng
        self.runs = runs
        self.systems = problem.systems
        self.stock = row.quantity or 0
        self.schedule = Schedule(row)
        self.rate = true_rate(option, option.rate or 0.0, problem.uncertainty, rng, runs)
        self.mission_failure_rate = self.systems * problem.mission_rate * (1 - option.reliability)
        self.end = _SETTLING_PERIODS * self.schedule.period + _SETTLING_RESUPPLIES * row.resupply_time
        demands = self.end * (self.systems * self.rate.mean() + self.mission_failure_rate)
        check_events(self.systems + self.stock + demands, row.name)

        self.phase = rng.uniform(0, self.schedule.period, (runs, self.systems))
        self.up_from = np.zeros((runs, self.systems))
        self.fails = np.zeros((runs, self.systems))
        self.cycle_ends = np.zeros((runs, self.systems))
        self.next_demand = np.zeros((runs, self.systems + 1))  # the last column is for failures on missions
        self.shelf_places = max(self.stock, 1)
        self.refilled = np.zeros((runs, self.shelf_places))  # [run, place]: the places are used in turn
        self.demands_served = np.zeros(runs, dtype=np.int64)

    def run(self) -> None:
        """Serve the demands of every run in order of time."""
        run, system = np.divmod(np.arange(self.runs * self.systems), self.systems)
        self._start_life(run, system, np.zeros(len(run)))
        self.next_demand[:, -1] = lifetimes(self.mission_failure_rate, self.rng, self.runs)
        active = np.arange(self.runs)
        while len(active := active[self.next_demand[active].min(axis=1) <= self.end]):
            source = self.next_demand[active].argmin(axis=1)
            spare_arrives = self._take_spare(active, self.next_demand[active, source])

            on_mission = source == self.systems
            self.next_demand[active[on_mission], -1] += lifetimes(self.mission_failure_rate, self.rng, on_mission.sum())

            run = active[~on_mission]
            system = source[~on_mission]
            repaired = spare_arrives[~on_mission] + self.row.repair_time
            self._start_life(run, system, np.minimum(repaired, self.cycle_ends[run, system]))

    def _start_life(self, run: Ints, system: Ints, time: Floats) -> None:
        """Draw the next failure of systems that are up from a time on."""
        life = lifetimes(self.rate[run], self.rng, len(run))
        missed = self.rng.random(len(run)) < self.row.miss_probability
        phase = self.phase[run, system]
        failure = self.schedule.failure(time + phase, life, missed)
        self.up_from[run, system] = time
        self.fails[run, system] = failure.fails - phase
        self.next_demand[run, system] = failure.found - phase
        self.cycle_ends[run, system] = failure.cycle_ends - phase

    def _take_spare(self, run: Ints, time: Floats) -> Floats:
        """When a demand at a time gets its spare. With no stock it waits for the one that it orders."""
        place = self.demands_served[run] % self.shelf_places
        order_arrives = time + self.row.resupply_time
        spare_arrives = np.maximum(time, self.refilled[run, place]) if self.stock else order_arrives
        self.refilled[run, place] = order_arrives
        self.demands_served[run] += 1
        return spare_arrives

    def first_system_is_up(self) -> Mask:
        in_working_order = (self.up_from[:, 0] <= self.end) & (self.fails[:, 0] > self.end)
        return in_working_order & self.schedule.stands_by(self.end + self.phase[:, 0])

    def spare_at_hand(self) -> Mask:
        if not self.stock:
            return np.zeros(self.runs, dtype=bool)
        next_place = self.demands_served % self.shelf_places
        return self.refilled[np.arange(self.runs), next_place] <= self.end
