"""Replays a history against a stock in which each item that is issued is replaced after a lead time.

A history does not say when in a period its items were asked for. So a period's total is split at random into batches,
as lumpy demand of that total would have come, and each batch gets a random moment in the period.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from relnorm_formulations.arrays import BATCH_ENTRIES, Floats, Ints, Mask, batches, ragged
from relnorm_formulations.kit.forecasting.history import History

_PACKETS_MAX = 200
"""A period's items are followed one by one up to this number, and beyond it in so many equal packets."""
_EXCESS_MIN = 1e-9
_ROUNDING = 1e-5
"""Of a running sum of packets, in items."""


def lines_of(
    history: History, lumpiness: Floats, matters: Mask | bool = True
) -> Iterator[tuple[slice, Ints, Floats, Floats]]:
    """For some parts at a time: those parts, and the part among them, the time and the items of each line."""
    rng, edges = np.random.default_rng(0), np.append(0.0, history.hours.cumsum())
    demand = np.nan_to_num(history.demand) * matters
    packets = np.minimum(np.ceil(demand), _PACKETS_MAX).astype(np.int64)
    mean = np.nansum(history.demand, axis=1) / np.maximum((~np.isnan(history.demand)).sum(axis=1), 1)
    shape = mean / np.maximum(lumpiness - 1, _EXCESS_MIN)
    for parts in batches(packets.sum(axis=1), BATCH_ENTRIES):
        yield parts, *_issues(demand[parts], packets[parts], shape[parts], edges, rng)


def filled_at_once(
    history: History, first: int, lead_time: Floats, lumpiness: Floats, stocks: Floats, by_lines: bool = False
) -> Floats:
    """[stock, part]: the items, or the lines, from the period `first` on whose whole batch was on the shelf.

    Items that were issued before that period may still be on order.
    """
    edges, filled = np.append(0.0, history.hours.cumsum()), np.zeros(stocks.shape)
    matters = (edges[1:] > edges[first] - lead_time[:, None]) | (np.arange(len(history.hours)) >= first)
    for parts, part, time, items in lines_of(history, lumpiness, matters):
        clock = part * 2 * edges[-1] + time  # each part has a stretch of its own, so that one search serves all
        issued = np.append(0.0, items.cumsum())
        replaced = np.searchsorted(clock, clock - np.minimum(lead_time[parts][part], edges[-1]))
        wanted = issued[1:] - issued[replaced]  # this batch, and what is still on order
        for own, levels in zip(filled, stocks, strict=True):
            is_filled = (wanted <= levels[parts][part] + _ROUNDING) & (time >= edges[first])
            own[parts] = np.bincount(part, is_filled if by_lines else items * is_filled, minlength=len(own[parts]))
    return filled


def _issues(demand: Floats, packets: Ints, shape: Floats, edges: Floats, rng: Generator) -> tuple[Ints, Floats, Floats]:
    """The part, the time and the items of each batch, in order.

    Given the total of a negative binomial demand of the shape r, its item number k + 1 starts a new batch with the
    chance r/(r + k), whatever the others do (the Feller coupling).
    """
    cell, number = ragged(packets.ravel())
    own_shape = shape[cell // demand.shape[1]]
    starts = np.flatnonzero(rng.random(len(cell)) * (own_shape + number) <= own_shape)
    items = np.diff(starts, append=len(cell)) * demand.ravel()[cell[starts]] / packets.ravel()[cell[starts]]
    part, period = np.divmod(cell[starts], demand.shape[1])
    time = edges[period] + rng.random(len(starts)) * np.diff(edges)[period]
    order = np.lexsort((time, part))
    return part[order], time[order], items[order]
