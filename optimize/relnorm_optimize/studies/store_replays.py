"""A store's levels against the same lines as today's levels and a textbook safety stock, for two studies."""

from statistics import NormalDist

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.kit.store import Levels, Store
from relnorm_formulations.schema.units import YEAR
from relnorm_optimize.simulation.store import Played, drawn_lines, play

_SERVICE = (0.5, 0.9999)
_YEARS_MIN, _SHELVES_AT_ONCE = 30, 50_000


def rivals(store: Store, levels: Levels, service: float, rate: Floats, lumpiness: Floats) -> dict[str, Levels]:
    """The textbook min is the lead time's mean demand and z of its deviations, with the economic order above it."""
    designs = {"proposed_levels": levels}
    if store.has_present.any():
        designs["present_levels"] = Levels(*np.where(store.has_present, store.present, levels))
    mean = rate * (store.demand.lead_time + store.demand.review_period)
    low = np.rint(mean + NormalDist().inv_cdf(np.clip(service, *_SERVICE)) * np.sqrt(mean * lumpiness)).astype(np.int64)
    high = np.where(rate > 0, low + store.economic_span, 0)
    return designs | {"normal_safety_stock": Levels(np.where(rate > 0, low, -1), high)}


def counted(store: Store, parts: Ints, played: Played) -> tuple[Floats, Floats]:
    """What each shelf was asked for, and what it filled, as the fill rate counts them."""
    if store.problem.fill_by == "lines":
        return played.lines, played.lines_filled
    weights = store.price[parts] if store.problem.fill_by == "value" else 1.0
    return weights * played.items, weights * played.items_filled


def costs_of(store: Store, parts: Ints, played: Played) -> dict[str, float]:
    value, orders = float(store.price[parts] @ played.on_hand), float(played.orders.sum())
    cost = (store.problem.holding_rate or 0.0) * value + (store.problem.order_cost or 0.0) * orders
    return {"cost": cost, "stock_value": value, "orders": orders}


def years_for(problem: KitProblem, runs: int) -> list[int]:
    """The years of the whole store that have about so many lines, in tasks."""
    lines = Store(problem).weights_by("lines").sum() * YEAR
    years = int(np.clip(runs / max(lines, 1e-9), _YEARS_MIN, max(runs, _YEARS_MIN)))
    size = max(_SHELVES_AT_ONCE // len(problem.parts), 1)
    return [min(size, years - start) for start in range(0, years, size)]


def simulated_years(problem: KitProblem, service: float, seed: int, number: int, years: int) -> dict[str, Floats]:
    """For each design, [figure, year]: what was asked for and filled, the cost, the stock's value and the orders."""
    store, rng = Store(problem), np.random.default_rng([seed, number])
    designs = rivals(store, store.stated("stock_min", "stock_max")[0], service, store.rate, store.forecast.lumpiness)
    parts, found = np.tile(store.everything, years), {}
    spans = np.max([np.maximum(own.high - own.low, store.least_span) for own in designs.values()], axis=0)
    lines = drawn_lines(store, parts, spans[parts], YEAR, rng)
    for name, levels in designs.items():
        played = play(store, parts, levels.take(parts), lines, YEAR, rng)
        costs = np.array(list(costs_of(store, parts, played).values())) / years
        counts = [own.reshape(years, -1).sum(axis=1) for own in counted(store, parts, played)]
        found[name] = np.vstack([*counts, np.repeat(costs[:, None], years, axis=1)])
    return found
