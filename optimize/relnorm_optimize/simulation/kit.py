"""Damage, wear, deliveries and repairs against a stock of spares."""

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import Floats, Ints, Mask, Numbers
from relnorm_formulations.kit.operations import precedence
from relnorm_formulations.kit.problem import KitProblem, Part
from relnorm_optimize.outcome import Outcome
from relnorm_optimize.simulation.draws import check_events, lifetimes, true_rate, up_in_cycles


def expected(outcome: Outcome) -> tuple[str, float]:
    if outcome.measure == "delay":
        return "stock_availability", outcome.summary["stock_availability"]
    return outcome.measure, outcome.achieved or 0.0


def sample(problem: KitProblem, rng: Generator, runs: int) -> np.ndarray:
    measure, parts = problem.measured, problem.parts
    success = _in_time(problem, rng, runs) if problem.operations else np.ones(runs, dtype=bool)
    owed, demand = np.zeros(runs, dtype=np.int64), np.array([problem.demand(part) for part in parts])
    asked = (
        rng.choice(len(parts), runs, p=demand / demand.sum())
        if measure == "fill_rate" and demand.any()
        else np.full(runs, -1)
    )
    for index, part in enumerate(parts):
        rate, level = true_rate(part, demand[index], problem.uncertainty, rng, runs), (part.quantity or 0) + part.stock
        if problem.family == "one_off":
            success &= _sufficient(problem, part, rate, rng)
        elif problem.family == "replenished":
            success &= _in_stock(part, level, rate, rng) if demand[index] else True
        elif measure == "fill_rate":
            success &= (asked != index) | (
                _demands(part, rate * (part.resupply_time or 0.0), rng, at_a_demand=True) < level
            )
        else:
            short = (
                _site_backorders(problem, part, rate, rng)
                if problem.sites
                else np.maximum(_demands(part, rate * (part.resupply_time or 0.0), rng) - level, 0)
            )
            places = problem.fleet * part.installed
            holes = np.minimum(short, places)
            owed, success = owed + short, success & (rng.hypergeometric(holes, places - holes, part.installed) == 0)
    return owed if measure == "backorders" else success


def _demands(part: Part, mean: Floats, rng: Generator, at_a_demand: bool = False) -> Ints:
    """Lumpy demand is Poisson at a rate that varies; a demand is likelier to fall in a busy spell."""
    if (spread := part.variance_to_mean - 1) > 0:
        mean = rng.gamma(mean / spread + at_a_demand, spread)
    return rng.poisson(mean)


def _in_time(problem: KitProblem, rng: Generator, runs: int) -> Mask:
    operations = {operation.name: operation for operation in problem.operations}
    ends: dict[str, Floats] = {}
    for name, earlier in precedence(problem.operations).items():
        mean, variance = operations[name].moments(published=False)
        ends[name] = rng.normal(mean, variance**0.5, runs) + (
            np.max([ends[other] for other in earlier], axis=0) if earlier else 0.0
        )
    return np.max(list(ends.values()), axis=0) <= (problem.deadline or 0.0) * (1 + 1e-12)


def _sufficient(problem: KitProblem, part: Part, rate: Floats, rng: Generator) -> Mask:
    runs, each = len(rate), problem.systems * part.installed // max(len(part.damage_probability), 1)
    needed = _demands(part, rate * (problem.horizon or 0.0), rng) + sum(
        rng.binomial(each, p, runs) for p in part.damage_probability
    )
    sources = (
        (part.quantity or 0, part.kit_damage_probability),
        (part.stock, part.stock_damage_probability),
        (part.donors, part.donor_damage_probability),
    )
    return needed <= sum(rng.binomial(count, 1 - damage, runs) for count, damage in sources)


def _in_stock(part: Part, level: int, rate: Floats, rng: Generator) -> Mask:
    """A part causes no demand while it is short."""
    runs, strategy = len(rate), part.strategies[0]
    if strategy in ("continuous", "reorder") and not part.delivery_time:
        return np.ones(runs, dtype=bool)
    if strategy == "reorder":
        return _reordered(part, level, rate, rng)
    if strategy == "continuous":
        check_events(40 * rate.mean() * (part.delivery_time or 0.0), part.name)
        return _one_for_one(part.delivery_time or 0.0, level, rate, rng)
    moment, clock = rng.uniform(0, part.replenish_period or 0.0, runs), np.zeros(runs)
    up, active = np.ones(runs, dtype=bool), np.arange(runs)
    while len(active):
        clock[active] += rng.gamma(level + 1, 1 / rate[active])
        active = active[clock[active] <= moment[active]]
        clock[active] += (part.emergency_time or 0.0) if strategy == "emergency" else np.inf
        up[active] = clock[active] <= moment[active]
        active = active[up[active]]
    return up


def _one_for_one(delivery: float, level: int, rate: Floats, rng: Generator) -> Mask:
    on_order, clock, active = np.zeros(len(rate)), np.zeros(len(rate)), np.arange(len(rate))
    while len(active):
        demand = lifetimes(rate[active] * (on_order[active] <= level), rng, len(active))
        arrival = lifetimes(on_order[active] / delivery, rng, len(active))
        clock[active] += np.minimum(demand, arrival)
        going = clock[active] <= 20 * delivery
        active = active[going]
        on_order[active] += np.where(demand < arrival, 1, -1)[going]
    return on_order <= level


def _reordered(part: Part, level: int, rate: Floats, rng: Generator) -> Mask:
    """Cycles from one order to the next. Runs with different rates each get a history of their own."""
    k, varied = part.reorder_level or 0, bool(np.ptp(rate))
    each: Numbers = np.repeat(rate[:, None], 200, axis=1) if varied else np.full(20 * len(rate), rate[0])
    lead = rng.exponential(part.delivery_time or 0.0, each.shape)
    would_come = rng.poisson(each * lead)
    lasts = lead * np.where(would_come > k, rng.beta(k + 1, np.maximum(would_come - k, 1)), 1.0)
    up, down = lasts + rng.gamma(level - k - np.minimum(would_come, k + 1), 1 / each), lead - lasts
    if varied:
        return rng.random(len(rate)) * (up + down).sum(axis=1) < up.sum(axis=1)
    return up_in_cycles(up, down, rng, len(rate))


def _site_backorders(problem: KitProblem, part: Part, rate: Floats, rng: Generator) -> Ints:
    """The centre fills orders in turn, so those that it still owes come from the sites at random."""
    held = {row.site: row.quantity for row in problem.site_stock if row.part == part.name}
    share, sent = np.array([site.systems for site in problem.sites]) / problem.fleet, 1 - part.local_repair_share
    central = (part.quantity or 0) + part.stock - sum(held.values())
    owed = rng.multinomial(np.maximum(rng.poisson(rate * sent * (part.resupply_time or 0.0)) - central, 0), share)
    short = np.zeros(len(rate), dtype=np.int64)
    for at, site in enumerate(problem.sites):
        away = rng.poisson(rate * share[at] * (1 - sent) * part.local_repair_time) + rng.poisson(
            rate * share[at] * sent * site.shipping_time
        )
        short += np.maximum(away + owed[:, at] - held.get(site.name, 0), 0)
    return short
