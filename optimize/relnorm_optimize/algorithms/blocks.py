"""Splits a choice whose limits are about separate sets of items, as the targets of a kit's classes are.

A solver that gets such blocks in one model has to try every near miss of one with every near miss of another. Apart,
each is quick. A limit that several blocks share is paid for at its Lagrange price, which keeps the sum of their bounds
a bound on the whole.
"""

from collections.abc import Callable

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask
from relnorm_formulations.limits import room
from relnorm_formulations.models.options import Goal, Options
from relnorm_optimize.algorithms.incumbent import Incumbent
from relnorm_optimize.algorithms.lagrange import Prices

Choose = Callable[[Options, Goal], Incumbent]
_SUM_ERROR = 1e-14


def improve_by_blocks(incumbent: Incumbent, prices: Prices, choose: Choose) -> list[Incumbent]:
    """Raises the bound and offers a design, if there are such blocks. Returns the searches that it made."""
    options, goal = incumbent.options, incumbent.goal
    blocks = _blocks(options, [name for name, price in prices.prices.items() if price > 0])
    if not blocks:
        return []
    shared = {name: price for name, price in prices.prices.items() if name not in blocks and price > 0}
    priced: Floats = sum((price * options[name] for name, price in shared.items()), options[goal.minimise])
    is_left = ~np.any(list(blocks.values()), axis=0)
    picks, bound, searches = options.best(priced), float(options.least(priced)[is_left].sum()), []
    for name, members in blocks.items():
        index = np.flatnonzero(options.spread(members))
        columns = {"cost": priced[index], "risk": options[name][index]}
        found = choose(Options(options.item[index], columns), Goal("cost", {"risk": goal.limits[name]}))
        searches.append(found)
        if found.picks is None:
            return searches
        picks[members], bound = index[found.picks], bound + found.bound
    incumbent.prove(bound * (1 - _SUM_ERROR) - sum(price * room(goal.limits[name]) for name, price in shared.items()))
    if (not incumbent.offer(picks) or shared) and is_left.any():
        searches.append(_with_the_rest_chosen(incumbent, picks, is_left, choose))
    return searches


def _blocks(options: Options, binding: list[str]) -> dict[str, Mask]:
    """The items of each binding limit that leaves some items out and overlaps no smaller one."""
    members = {name: np.maximum.reduceat(options[name], options.start) > 0 for name in binding}
    blocks: dict[str, Mask] = {}
    for name in sorted(members, key=lambda name: members[name].sum()):
        if not members[name].all() and not any((members[name] & other).any() for other in blocks.values()):
            blocks[name] = members[name]
    return blocks if len(binding) > 1 else {}


def _with_the_rest_chosen(incumbent: Incumbent, picks: Ints, is_left: Mask, choose: Choose) -> Incumbent:
    """The items outside the blocks take up what those leave of the shared limits."""
    options = incumbent.options
    index = np.flatnonzero(options.spread(is_left) | (np.arange(len(options)) == options.spread(picks)))
    is_open = {name: options.excess(options[name])[options.spread(is_left)].any() for name in incumbent.goal.limits}
    limits = {name: limit for name, limit in incumbent.goal.limits.items() if is_open[name]}
    found = choose(options.take(index), Goal(incumbent.goal.minimise, limits))
    if found.picks is not None:
        incumbent.offer(index[found.picks])
    return found
