"""The share of time that a replenished stock is short, under each of four strategies.

`demand` is A, the mean demand in the strategy's time T; `level` is the L spares; N ~ Poisson(A).
"""

import numpy as np
from scipy import special

from relnorm_formulations.arrays import Floats, Ints, Numbers, batches, ragged
from relnorm_formulations.reliability.demand import at_most, demand_cutoff, exceeds, expected_backorders

STRATEGIES = ("periodic", "emergency", "continuous", "reorder")


def periodic(level: Ints, demand: Floats) -> Floats:
    """1 − (1/A) Σ_(j=0..L) Pr(N > j), which is E(N − L − 1)⁺ / A."""
    return expected_backorders(level + 1, demand) / np.maximum(demand, 1e-300)


def emergency(level: Ints, demand: Floats, time_ratio: Floats) -> Floats:
    """(T_e/T) Σ_(i≥1) Pr(N ≥ i(L + 1)), to first order in T_e/T."""
    terms = demand_cutoff(demand) // (level + 1) + 1
    total = np.empty(len(level))
    for batch in batches(terms, 1_000_000):
        row, i = ragged(terms[batch])
        total[batch] = np.bincount(row, exceeds((i + 1) * (level[batch][row] + 1) - 1, demand[batch][row]))
    return np.minimum(time_ratio * total, 1.0)


def continuous(level: Ints, demand: Floats) -> Floats:
    """Erlang's loss formula B(L + 1, A)."""
    n, below = level + 1, at_most(level + 1, demand)
    loss = np.exp(special.xlogy(n, demand) - demand - special.gammaln(n + 1)) / np.maximum(below, 1e-250)
    if (deep := below < 1e-250).any():  # 1/B = Σ_j n!/((n − j)! A^j) falls geometrically here
        n, demand = n[deep], demand[deep]
        term, total, j = np.ones(len(n)), np.ones(len(n)), 0
        while term.max() > 1e-17:
            term, j = term * np.maximum(n - j, 0) / demand, j + 1
            total += term
        loss[deep] = 1 / total
    return loss


def reorder(level: Ints, demand: Floats, reorder_level: Ints) -> Floats:
    """A^(k+2) / (A^(k+2) + (L − k)(1 + A)^(k+1)); 1 where L < 2k + 2, for which the formula does not hold."""
    waiting = demand * (demand / (1 + demand)) ** (reorder_level + 1)
    return np.where(level >= 2 * reorder_level + 2, waiting / (waiting + np.maximum(level - reorder_level, 1)), 1.0)


def best_reorder_level(level: Ints, demand: Floats) -> Ints:
    """The highest k that the formula allows, unless larger batches are worth more than an earlier order."""
    ideal = level - 1 / np.log1p(1 / np.maximum(demand, 1e-300))
    low, high = (
        np.clip(k, 0, np.maximum(level // 2 - 1, 0)).astype(np.int64) for k in (np.floor(ideal), np.ceil(ideal))
    )
    return np.where(reorder(level, demand, low) <= reorder(level, demand, high), low, high)


def stock_availability(
    strategy: str, spares: int, mean_demand: float, *, emergency_ratio: float = 0.0, reorder_level: int = 0
) -> float:
    """The share of time without a shortage. `emergency_ratio` is the emergency delivery time over the period."""
    arguments: dict[str, tuple[Numbers, ...]] = {
        "periodic": (periodic,),
        "emergency": (emergency, np.array([emergency_ratio])),
        "continuous": (continuous,),
        "reorder": (reorder, np.array([reorder_level])),
    }
    if strategy not in arguments:
        raise ValueError(f'"{strategy}" is not a strategy: use one of {", ".join(STRATEGIES)}')
    if strategy == "reorder" and spares < 2 * reorder_level + 2:
        raise ValueError("the reorder formula needs spares ≥ 2 × reorder_level + 2")
    formula, *extra = arguments[strategy]
    return float(1 - formula(np.array([spares]), np.array([float(mean_demand)]), *extra)[0])
