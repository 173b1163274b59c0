"""Lines of demand against a store's levels, played out order by order. They are a history's, or are drawn."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import Floats, Ints, ragged
from relnorm_formulations.kit.forecasting.predictive import SURGE_CHANCE
from relnorm_formulations.kit.store import Levels, Store
from relnorm_formulations.schema.units import YEAR

_ROUNDING = 1e-6
"""Of a running sum of items, which in a history may be fractions."""
_CYCLES_TO_SETTLE, _LINES_TO_SETTLE = 2, 4


class Lines(NamedTuple):
    """In the order of their shelves, and then of time. The time that is judged begins at 0."""

    shelf: Ints
    time: Floats
    items: Floats


class Played(NamedTuple):
    """For each shelf, in the time that is judged."""

    lines: Floats
    lines_filled: Floats
    items: Floats
    items_filled: Floats
    on_hand: Floats
    """On average."""
    orders: Floats
    """In a year."""


def drawn_lines(store: Store, parts: Ints, spans: Ints, hours: float, rng: Generator) -> Lines:
    """Each shelf has its part's true rate drawn first, and a past that is long enough to forget that it began full."""
    rate, lumpiness, error, surge = store.forecast.take(parts)
    scale = np.where(rng.random(len(parts)) < SURGE_CHANCE, surge, 1.0) / (1 + SURGE_CHANCE * (surge - 1))
    rate = rate * scale * np.where(error > 0, rng.gamma(np.maximum(error, 1e-9) ** -2) * error**2, 1.0)
    excess = np.maximum(lumpiness * scale - 1, 1e-12)
    mean_size = excess / np.log1p(excess)
    lines_an_hour = np.where(store.rate[parts] > 0, np.maximum(rate / mean_size, 1e-12), 0.0)
    settling = spans / mean_size * _CYCLES_TO_SETTLE * (1 + rng.random(len(parts))) + _LINES_TO_SETTLE
    past = settling / np.maximum(lines_an_hour, 1e-12) + store.demand.lead_time[parts] + store.demand.review_period
    shelf, _ = ragged(rng.poisson(lines_an_hour * (past + hours)))
    time = hours - rng.random(len(shelf)) * (past + hours)[shelf]
    items = rng.logseries((excess / (1 + excess))[shelf]).astype(float)
    return Lines(shelf, time[np.lexsort((time, shelf))], items)


def play(store: Store, parts: Ints, levels: Levels, lines: Lines, hours: float, rng: Generator) -> Played:
    """A shelf for each of these parts, with these levels. It begins at its max, and what is short waits its turn."""
    shelves, orders = np.arange(len(parts)), _orders(store, parts, levels, lines, rng)
    arrivals = orders.time + store.demand.lead_time[parts][orders.shelf]
    shelf = np.concatenate([shelves, lines.shelf, orders.shelf])
    time = np.concatenate([np.full(len(parts), -np.inf), lines.time, arrivals])
    change = np.concatenate([levels.high, -lines.items, orders.items])
    order = np.lexsort((time, shelf))  # at one moment, a line comes before the order that it sets off
    shelf, time, change = shelf[order], time[order], change[order]
    total = np.cumsum(change)
    net = total - (total - change)[np.isneginf(time)][shelf]

    until = np.where(np.diff(shelf, append=-1) == 0, np.roll(time, -1), hours).clip(0, hours)
    is_line = (change < 0) & (time >= 0)
    is_filled = is_line & (net > -_ROUNDING)
    weights = (
        is_line,
        is_filled,
        -change * is_line,
        -change * is_filled,
        net.clip(0) * (until - time.clip(0, hours)) / hours,
    )
    placed = np.bincount(orders.shelf, (orders.time >= 0) & (orders.time < hours), len(parts))
    return Played._make([*(np.bincount(shelf, own, len(parts)) for own in weights), placed * YEAR / hours])


def _orders(store: Store, parts: Ints, levels: Levels, lines: Lines, rng: Generator) -> Lines:
    """The position is looked at after each line, or at each review."""
    shelf, time, items = lines
    if period := store.demand.review_period:
        phase = rng.random(len(parts))[shelf] * period
        time = np.ceil((time - phase) / period) * period + phase
    is_first = (np.diff(shelf, prepend=-1) != 0) | (np.diff(time, prepend=-np.inf) != 0)
    shelf, time, taken = shelf[is_first], time[is_first], np.bincount(np.cumsum(is_first) - 1, items)
    looks = np.bincount(shelf, minlength=len(parts))
    first, position, ordered = np.cumsum(looks) - looks, levels.high.astype(float), np.zeros(len(shelf))
    pack, order_min, own = store.pack[parts], store.order_min[parts], np.arange(len(parts))
    for look in range(looks.max(initial=0)):
        own = own[looks[own] > look]
        position[own] -= taken[at := first[own] + look]
        packs = np.ceil(np.maximum(levels.high[own] - position[own], order_min[own]) / pack[own] - _ROUNDING)
        ordered[at] = np.where(position[own] < levels.low[own] + _ROUNDING, packs * pack[own], 0.0)
        position[own] += ordered[at]
    return Lines(shelf[ordered > 0], time[ordered > 0], ordered[ordered > 0])
