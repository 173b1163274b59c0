"""The share of time U in which a replenished stock is short, under each of four strategies.

    L   level     the spares in a full stock
    A   demand    the mean demand in the strategy's time T: the period, or the time of a delivery
    N             the demand in that time, which is Poisson with the mean A

A part causes no demand while it is short. These are the strategies that GOST 27.507 names, but the formulas were
derived, not taken from its text.
"""

import numpy as np
from scipy import special

from relnorm_formulations.arrays import BATCH_ENTRIES, Floats, Ints, batches, ragged
from relnorm_formulations.errors import bad_value
from relnorm_formulations.reliability.demand import at_most, demand_cutoff, exceeds, expected_backorders
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN

STRATEGIES = ("periodic", "emergency", "continuous", "reorder")
_NEAR_UNDERFLOW = 1e-250
"""Where Pr(N ≤ n) is below this, Erlang's formula as a quotient is about to become 0/0."""
_NEGLIGIBLE_TERM = 1e-17
"""A term below this no longer changes a sum that is at least 1."""


def periodic(level: Ints, demand: Floats) -> Floats:
    """The stock is filled up every T hours: U = E(N − L − 1)⁺ / A."""
    return expected_backorders(level + 1, demand) / np.maximum(demand, DIVISOR_MIN)


def emergency(level: Ints, demand: Floats, time_ratio: Floats) -> Floats:
    """As `periodic`, and a shortage calls a delivery that takes T_e hours. To first order in time_ratio = T_e/T:

    U = (T_e/T)·Σ_(i ≥ 1) Pr(N ≥ i·(L + 1))
    """
    terms = demand_cutoff(demand) // (level + 1) + 1
    shortages = np.empty(len(level))
    for batch in batches(terms, BATCH_ENTRIES):
        entry, term = ragged(terms[batch])
        demands_to_shortage = (term + 1) * (level[batch][entry] + 1)
        shortages[batch] = np.bincount(entry, exceeds(demands_to_shortage - 1, demand[batch][entry]))
    return np.minimum(time_ratio * shortages, 1.0)


def continuous(level: Ints, demand: Floats) -> Floats:
    """Each demand orders one spare. By Erlang's loss formula with n = L + 1, U = B(n, A) = Pr(N = n) / Pr(N ≤ n)."""
    n = level + 1
    exactly_n = np.exp(special.xlogy(n, demand) - demand - special.gammaln(n + 1))
    up_to_n = at_most(n, demand)
    short = exactly_n / np.maximum(up_to_n, _NEAR_UNDERFLOW)
    overloaded = up_to_n < _NEAR_UNDERFLOW
    if overloaded.any():
        short[overloaded] = _erlang_loss_by_series(n[overloaded], demand[overloaded])
    return short


def _erlang_loss_by_series(n: Ints, demand: Floats) -> Floats:
    """1/B = Σ_(j=0..n) n! / ((n − j)!·A^j), whose terms fall geometrically where A is far above n."""
    term = np.ones(len(n))
    total = np.ones(len(n))
    j = 0
    while term.max() > _NEGLIGIBLE_TERM:
        term = term * np.maximum(n - j, 0) / demand
        total += term
        j += 1
    return 1 / total


def reorder(level: Ints, demand: Floats, reorder_level: Ints) -> Floats:
    """An order is placed when the stock falls to k, and its delivery time is exponential.

        U = A^(k+2) / (A^(k+2) + (L − k)·(1 + A)^(k+1))

    The formula holds for L ≥ 2k + 2. Below that, U is given as 1.
    """
    waiting = demand * (demand / (1 + demand)) ** (reorder_level + 1)
    order_size = np.maximum(level - reorder_level, 1)
    return np.where(level >= 2 * reorder_level + 2, waiting / (waiting + order_size), 1.0)


def best_reorder_level(level: Ints, demand: Floats) -> Ints:
    """The k of least U: a whole neighbour of L − 1/ln(1 + 1/A), within the range that the formula allows."""
    ideal = level - 1 / np.log1p(1 / np.maximum(demand, DIVISOR_MIN))
    highest = np.maximum(level // 2 - 1, 0)
    below = np.clip(np.floor(ideal), 0, highest).astype(np.int64)
    above = np.clip(np.ceil(ideal), 0, highest).astype(np.int64)
    return np.where(reorder(level, demand, below) <= reorder(level, demand, above), below, above)


def stock_availability(
    strategy: str, spares: int, mean_demand: float, *, emergency_ratio: float = 0.0, reorder_level: int = 0
) -> float:
    """1 − U, the share of time without a shortage. `emergency_ratio` is T_e/T."""
    level = np.array([spares])
    demand = np.array([float(mean_demand)])
    match strategy:
        case "periodic":
            short = periodic(level, demand)
        case "emergency":
            short = emergency(level, demand, np.array([emergency_ratio]))
        case "continuous":
            short = continuous(level, demand)
        case "reorder":
            if spares < 2 * reorder_level + 2:
                raise bad_value("the reorder formula needs spares ≥ 2 × reorder_level + 2")
            short = reorder(level, demand, np.array([reorder_level]))
        case _:
            names = ", ".join(STRATEGIES)
            raise bad_value('"{value}" is not a strategy: use one of {names}', value=strategy, names=names)
    return float(1 - short[0])
