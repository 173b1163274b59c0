"""Systems that stand by, fail, are checked and queue for shared spares; then one of them is called to a mission."""

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import Floats, Ints, Mask
from relnorm_formulations.programme.problem import DesignOption, Member, ProgrammeProblem
from relnorm_optimize.simulation.draws import Schedule, check_events, lifetimes, true_rate


def sample(problem: ProgrammeProblem, rng: Generator, runs: int) -> Mask:
    options = {option.key: option for option in problem.options}
    success = np.ones(runs, dtype=bool)
    for row in problem.subsystems:
        option = options[row.name, row.option]
        up, spare = _history(problem, row, option, rng, runs)
        saved = np.zeros(runs, dtype=bool)
        if problem.allowed_delay and row.mean_repair_time is not None:
            saved = spare & (rng.exponential(row.mean_repair_time, runs) <= problem.allowed_delay)
        success &= up & ((rng.random(runs) < option.reliability) | saved)
    return success


def _history(
    problem: ProgrammeProblem, row: Member, option: DesignOption, rng: Generator, runs: int
) -> tuple[Mask, Mask]:
    """Whether the first system is fit, and a spare is on the shelf, once the start has been forgotten.

    A failure takes a spare when it is found, first come first served, and orders another. The last column of
    `next_demand` is the failures on missions.
    """
    schedule, systems, stock = Schedule(row), problem.systems, row.quantity or 0
    rate = true_rate(option, option.rate or 0.0, problem.uncertainty, rng, runs)
    on_missions, end = (
        systems * problem.mission_rate * (1 - option.reliability),
        2 * schedule.period + 3 * row.resupply_time,
    )
    check_events(systems + stock + end * (systems * rate.mean() + on_missions), row.name)
    phase = rng.uniform(0, schedule.period, (runs, systems))
    up_from, fails, renewed = (np.zeros((runs, systems)) for _ in range(3))
    next_demand, shelf, served = (
        np.zeros((runs, systems + 1)),
        np.zeros((runs, max(stock, 1))),
        np.zeros(runs, dtype=np.int64),
    )

    def restart(run: Ints, system: Ints, time: Floats) -> None:
        life, missed = lifetimes(rate[run], rng, len(run)), rng.random(len(run)) < row.miss_probability
        times = np.array(schedule.failure(time + phase[run, system], life, missed)) - phase[run, system]
        up_from[run, system], (fails[run, system], next_demand[run, system], renewed[run, system]) = time, times

    restart(*np.divmod(np.arange(runs * systems), systems), np.zeros(runs * systems))
    next_demand[:, -1], run = lifetimes(on_missions, rng, runs), np.arange(runs)
    while len(run := run[next_demand[run].min(axis=1) <= end]):
        source = next_demand[run].argmin(axis=1)
        time, slot = next_demand[run, source], served[run] % max(stock, 1)
        at_hand = np.maximum(time, shelf[run, slot]) if stock else time + row.resupply_time
        shelf[run, slot], served[run] = time + row.resupply_time, served[run] + 1
        flown = source == systems
        next_demand[run[flown], -1] += lifetimes(on_missions, rng, flown.sum())
        own, system = run[~flown], source[~flown]
        restart(own, system, np.minimum(at_hand[~flown] + row.repair_time, renewed[own, system]))
    up = (up_from[:, 0] <= end) & (fails[:, 0] > end) & schedule.stands_by(end + phase[:, 0])
    return up, (shelf[np.arange(runs), served % max(stock, 1)] <= end) & (stock > 0)
