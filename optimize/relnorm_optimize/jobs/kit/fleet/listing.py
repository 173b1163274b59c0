"""All the designs of one assembly whose values at the sites' prices are under a ceiling, as far as they are few."""

import math
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Ints, ragged
from relnorm_optimize.jobs.kit.fleet.pricing import Priced

_WORK_OF_A_DESIGN = 20


class Listed(NamedTuple):
    designs: Ints
    others: float
    """A bound on the value of any other design."""
    ample: Ints | None = None
    """A design whose stock is all but never short. Given no shortage, it stands for those with as much or more."""


def of_an_assembly(priced: Priced, best: float, ceiling: float, most: int) -> Listed:
    """`best` is the least value by the lines that is known."""
    shift = priced.constant - priced.rebate
    designs, others = near_the_best(priced, best, max(ceiling - shift - best, 0.0), most)
    return Listed(designs, others + shift)


def of_a_part(priced: Priced, ceiling: float, trifle: float, most: int) -> Listed:
    """For one with nothing inside it, by each stock that an order can make, until its shortages would be worth only
    a `trifle` even at the highest price of any site.

    For a given stock the charge is known, and the line takes the slope of what its last spare is worth.
    """
    assembly, fleet, part = priced.assembly, priced.fleet, priced.assembly.parts
    found, others, total = [np.zeros((0, 1, priced.sites + 1), dtype=np.int64)], ceiling, fleet.held[part]
    everywhere = Priced(assembly, priced.weights, np.full(priced.sites, priced.prices.max()), priced.tilt)
    while total[0] <= fleet.most[part[0]]:
        total = fleet.held[part] + fleet.bought(part, total)
        stock, charge = int(total[0]), float(priced.charge(0, total)[0])
        if charge + priced.constant > ceiling:
            break
        (design, at_most), value = everywhere.alone(stock, 0.0), priced.alone(stock, 0.0)[1]
        design[0, 0] += stock - design.sum()
        if at_most - everywhere.constant <= trifle:
            return Listed(np.concatenate([*found, design[None]]), others, design)
        if charge + value <= ceiling:
            worth = max(value - priced.alone(stock + 1, 0.0)[1], trifle / (stock + 1))
            line = Priced(assembly, priced.weights, priced.prices, priced.tilt * worth / priced.slope)
            shift, best = charge + line.constant - line.slope[0] * stock, value - line.constant + line.slope[0] * stock
            designs, rest = near_the_best(line, best, max(ceiling - shift - best, 0.0), most)
            found, others = [*found, designs[designs.sum(axis=(1, 2)) == stock]], min(others, rest + shift)
        total = total + 1
    return Listed(np.concatenate(found), others)


def near_the_best(priced: Priced, best: float, within: float, most: int) -> tuple[Ints, float]:
    """At `most` so many designs that are `within` so much of the value `best` by the lines;
    and a bound on the value of any other.
    """
    ceiling = best + within
    central, _, others = priced.searched(best, 0.0, priced.work + _WORK_OF_A_DESIGN * most, within)
    others = min(others, ceiling)
    if len(central) > most // 10:
        others = min(others, float(priced.completed(central[most // 10 :][:1])[1][0]))
        central = central[: most // 10]
    if not len(central):
        return np.zeros((0, priced.count, priced.sites + 1), dtype=np.int64), others
    ways, low = priced.at_sites(central, within)
    first = np.searchsorted(ways.case, np.arange(low.size + 1))
    least = ways.value[first[:-1]].reshape(low.shape)
    value = central @ priced.slope + least.sum(axis=1)
    others = min(others, float((value - (least - low).sum(axis=1))[(least > low).any(axis=1)].min(initial=math.inf)))
    of, designs = np.arange(len(central)), central[:, :, None]
    for site in range(priced.sites):
        case = of * priced.sites + site
        earlier, rank = ragged(np.minimum(first[case + 1] - first[case], most))
        way = first[case[earlier]] + rank
        value = value[earlier] + ways.value[way] - least[of[earlier], site]
        kept = np.argsort(value, kind="stable")
        others = min(others, float(value[kept[most:]].min(initial=math.inf)))
        kept = kept[:most][value[kept[:most]] <= others]
        value, of = value[kept], of[earlier[kept]]
        designs = np.concatenate([designs[earlier[kept]], ways.levels[way[kept], :, None]], axis=2)
    return designs, others
