"""Damage, failures, deliveries and repairs against a stock of spares."""

import math

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import Floats, Ints, Mask
from relnorm_formulations.kit.carried import as_carried
from relnorm_formulations.kit.forecasting.predictive import SURGE_CHANCE
from relnorm_formulations.kit.operations import precedence
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.kit.tables import Part
from relnorm_formulations.limits import keeps
from relnorm_optimize.outcome import Outcome
from relnorm_optimize.simulation.draws import CYCLES_PER_RUN, check_events, lifetimes, true_rate, up_in_cycles

_SETTLING_DELIVERIES = 20
"""After so many mean delivery times, a stock that was full has forgotten its start."""
_CYCLES_PER_RATE = 200
"""The order cycles of a run that has a rate of its own."""
_NO_PART = -1


def expected(outcome: Outcome) -> tuple[str, float]:
    """A mean delay is checked by the stock availability of the same kit."""
    if outcome.measure == "delay":
        return "stock_availability", outcome.summary["stock_availability"]
    return outcome.measure, outcome.achieved or 0.0


def sample(problem: KitProblem, rng: Generator, runs: int) -> Mask | Ints:
    """The backorders in each run where they are the measure, and otherwise whether it succeeded."""
    problem = as_carried(problem)
    measure = problem.measured
    success = _in_time(problem, rng, runs) if problem.operations else np.ones(runs, dtype=bool)
    all_backorders = np.zeros(runs, dtype=np.int64)
    demand = problem.demands
    part_asked_for = np.full(runs, _NO_PART)
    asked = demand * [_counted_in_an_item(part, problem.fill_by) for part in problem.parts]
    if measure == "fill_rate" and asked.any():
        part_asked_for = rng.choice(len(demand), runs, p=asked / asked.sum())

    for index, part in enumerate(problem.parts):
        rate = _rate(problem, part, demand[index], rng, runs)
        level = (part.quantity or 0) + part.stock
        if problem.keeps_to_own_items(part):
            success &= _each_system_has_enough(problem, part, rate, rng)
        elif problem.family == "one_off":
            success &= _sufficient(problem, part, rate, rng)
        elif problem.family == "replenished":
            if demand[index]:
                success &= _in_stock(part, level, rate, rng)
        elif measure == "fill_rate":
            pipeline = _demands(part, rate * part.turn_round, rng, at_a_demand=problem.fill_by != "lines")
            if problem.fill_by == "lines" and part.lumpiness > 1:
                pipeline += rng.logseries(1 - 1 / part.lumpiness, runs) - 1
            success &= (part_asked_for != index) | (pipeline < level)
        else:
            if problem.sites:
                backorders = _site_backorders(problem, part, rate, rng)
            else:
                pipeline = _demands(part, rate * part.turn_round, rng)
                backorders = np.maximum(pipeline - level, 0)
            all_backorders += backorders
            success &= _system_is_whole(problem, part, backorders, rng)
    return all_backorders if measure == "backorders" else success


def _counted_in_an_item(part: Part, fill_by: str) -> float:
    if fill_by == "lines" and part.lumpiness > 1:
        return math.log(part.lumpiness) / (part.lumpiness - 1)
    return (part.unit_cost or 0.0) if fill_by == "value" else 1.0


def _rate(problem: KitProblem, part: Part, estimate: float, rng: Generator, runs: int) -> Floats:
    """The error of a forecast is part of the demand, except for the formulas that know only a mean."""
    if not part.is_forecast:
        return true_rate(part, estimate, problem.uncertainty, rng, runs)
    if problem.is_poisson and problem.uncertainty == "average" and part.rate_error:
        return estimate * rng.gamma(part.rate_error**-2, part.rate_error**2, runs)
    return np.full(runs, estimate)


def _system_is_whole(problem: KitProblem, part: Part, backorders: Ints, rng: Generator) -> Mask:
    """Whether one system has all of its items, where the backorders leave places empty across the fleet at random."""
    places = problem.fleet * part.installed
    empty = np.minimum(backorders, places)
    return np.asarray(rng.hypergeometric(empty, places - empty, part.installed) == 0)


def _demands(part: Part, mean: Floats, rng: Generator, at_a_demand: bool = False) -> Ints:
    return rng.poisson(_true_mean(part, mean, rng, at_a_demand))


def _true_mean(part: Part, mean: Floats, rng: Generator, at_a_demand: bool = False) -> Floats:
    """Lumpy demand is Poisson with a gamma mean. A demand is likelier in a busy spell, which adds 1 to the shape."""
    scale = np.ones(len(mean))
    if part.forecast_surge > 1:
        usual = 1 / (1 - SURGE_CHANCE + SURGE_CHANCE * part.forecast_surge)
        chance = SURGE_CHANCE * (usual * part.forecast_surge if at_a_demand else 1.0)
        scale = np.where(rng.random(len(mean)) < chance, usual * part.forecast_surge, usual)
    mean = mean * scale
    excess = np.maximum(part.lumpiness * scale - 1, 0.0) + mean * part.rate_error**2
    if (lumpy := excess > 0).any():
        mean[lumpy] = rng.gamma(mean[lumpy] / excess[lumpy] + at_a_demand, excess[lumpy])
    return mean


def _in_time(problem: KitProblem, rng: Generator, runs: int) -> Mask:
    """Whether every path of the repair ends by the deadline."""
    operations = {operation.name: operation for operation in problem.operations}
    ends: dict[str, Floats] = {}
    for name, predecessors in precedence(problem.operations).items():
        mean, variance = operations[name].moments(published=False)
        start = np.max([ends[other] for other in predecessors], axis=0) if predecessors else 0.0
        ends[name] = start + rng.normal(mean, variance**0.5, runs)
    last = ends.keys() - {name for earlier in precedence(problem.operations).values() for name in earlier}
    return keeps(np.max([ends[name] for name in last], axis=0), problem.deadline or 0.0)


def _sufficient(problem: KitProblem, part: Part, rate: Floats, rng: Generator) -> Mask:
    """Whether the undamaged spares, stock and donors cover the failures and the damage."""
    runs = len(rate)
    per_probability = problem.systems * part.installed // max(len(part.damage_probability), 1)
    failed = _demands(part, rate * (problem.horizon or 0.0), rng)
    damaged = sum(rng.binomial(per_probability, probability, runs) for probability in part.damage_probability)
    in_kit = rng.binomial(part.quantity or 0, 1 - part.kit_damage_probability, runs)
    in_stock = rng.binomial(part.stock, 1 - part.stock_damage_probability, runs)
    in_donors = rng.binomial(part.donors, 1 - part.donor_damage_probability, runs)
    not_needed = 0 if part.needed is None else problem.systems * (part.installed - part.needed)
    return failed + damaged <= in_kit + in_stock + in_donors + not_needed


def _each_system_has_enough(problem: KitProblem, part: Part, rate: Floats, rng: Generator) -> Mask:
    """Failed items are replaced while the spares last. After that each item runs until it fails, in its own system."""
    check_events(problem.systems, part.name)
    mean, runs = _true_mean(part, rate * (problem.horizon or 0.0), rng), len(rate)
    until_last_spare = rng.gamma((part.quantity or 0) + part.stock + part.donors, size=runs)  # in mean failures
    survives = np.exp(-np.maximum(mean - until_last_spare, 0.0) / (problem.systems * part.installed))
    has_enough = np.ones(runs, dtype=bool)
    for _ in range(problem.systems):
        has_enough &= rng.binomial(part.installed, survives) >= (part.needed or 0)
    return has_enough


def _in_stock(part: Part, level: int, rate: Floats, rng: Generator) -> Mask:
    """Whether there is no shortage at a random moment. A part causes no demand while it is short."""
    strategy = part.strategies[0]
    if strategy == "periodic":
        return _refilled_periodically(part, level, rate, rng, shortage_time=np.inf)
    if strategy == "emergency":
        return _refilled_periodically(part, level, rate, rng, shortage_time=part.emergency_time or 0.0)
    if not part.delivery_time:
        return np.ones(len(rate), dtype=bool)
    if strategy == "reorder":
        can_work = level >= part.fewest_for_reordering
        return _reordered(part, level, rate, rng) if can_work else np.zeros(len(rate), dtype=bool)
    check_events(2 * _SETTLING_DELIVERIES * rate.mean() * part.delivery_time, part.name)  # a demand and an arrival
    return _one_for_one(part.delivery_time, level, rate, rng)


def _refilled_periodically(part: Part, level: int, rate: Floats, rng: Generator, shortage_time: float) -> Mask:
    """A full stock is short at its demand number level + 1, and is full again `shortage_time` later."""
    runs = len(rate)
    moment = rng.uniform(0, part.replenish_period or 0.0, runs)
    clock = np.zeros(runs)
    up = np.ones(runs, dtype=bool)
    active = np.arange(runs)
    while len(active):
        clock[active] += rng.gamma(level + 1, 1 / rate[active])
        active = active[clock[active] <= moment[active]]
        clock[active] += shortage_time
        up[active] = clock[active] <= moment[active]
        active = active[up[active]]
    return up


def _one_for_one(delivery_time: float, level: int, rate: Floats, rng: Generator) -> Mask:
    """Each demand orders one spare, which arrives after an exponential time."""
    on_order = np.zeros(len(rate))
    clock = np.zeros(len(rate))
    active = np.arange(len(rate))
    while len(active):
        to_demand = lifetimes(rate[active] * (on_order[active] <= level), rng, len(active))
        to_arrival = lifetimes(on_order[active] / delivery_time, rng, len(active))
        clock[active] += np.minimum(to_demand, to_arrival)
        goes_on = clock[active] <= _SETTLING_DELIVERIES * delivery_time
        active = active[goes_on]
        on_order[active] += np.where(to_demand < to_arrival, 1, -1)[goes_on]
    return on_order <= level


def _reordered(part: Part, level: int, rate: Floats, rng: Generator) -> Mask:
    """Cycles from one order to the next. Runs with different rates each get a history of their own.

    An order is placed with k in stock, so the demand number k + 1 during its delivery starts a shortage.
    """
    runs = len(rate)
    k = part.reorder_level or 0
    rates_differ = bool(np.ptp(rate))
    cycle_rate: Floats
    if rates_differ:
        cycle_rate = np.repeat(rate[:, None], _CYCLES_PER_RATE, axis=1)
    else:
        cycle_rate = np.full(CYCLES_PER_RUN * runs, rate[0])

    delivery = rng.exponential(part.delivery_time or 0.0, cycle_rate.shape)
    demands = rng.poisson(cycle_rate * delivery)  # as if there were no shortage
    # Of n demands at random moments, the number k + 1 comes at a share of the time that is Beta(k + 1, n − k).
    share_until_short = rng.beta(k + 1, np.maximum(demands - k, 1))
    up_during_delivery = delivery * np.where(demands > k, share_until_short, 1.0)
    demands_to_next_order = level - k - np.minimum(demands, k + 1)
    up = up_during_delivery + rng.gamma(demands_to_next_order, 1 / cycle_rate)
    down = delivery - up_during_delivery
    if rates_differ:
        return rng.random(runs) * (up + down).sum(axis=1) < up.sum(axis=1)
    return up_in_cycles(up, down, rng, runs)


def _site_backorders(problem: KitProblem, part: Part, rate: Floats, rng: Generator) -> Ints:
    """The centre fills orders in turn, so those that it still owes come from the sites at random."""
    site_stock = {row.site: row.quantity for row in problem.site_stock if row.part == part.name}
    central_stock = (part.quantity or 0) + part.stock - sum(site_stock.values())
    site_share = np.array([site.systems for site in problem.bases]) / problem.fleet
    sent_share = 1 - part.local_repair_share
    in_central_repair = rng.poisson(rate * sent_share * part.turn_round)
    owed = rng.multinomial(np.maximum(in_central_repair - central_stock, 0), site_share)

    backorders = np.zeros(len(rate), dtype=np.int64)
    for at, site in enumerate(problem.bases):
        site_rate = rate * site_share[at]
        in_local_repair = rng.poisson(site_rate * (1 - sent_share) * part.local_repair_time)
        in_transit = rng.poisson(site_rate * sent_share * (site.shipping_time or 0.0))
        backorders += np.maximum(in_local_repair + in_transit + owed[:, at] - site_stock.get(site.name, 0), 0)
    return backorders
