"""Small random fleets, and their best designs by enumeration, with formulas that share no code with relnorm."""

import itertools
import math
import random

import numpy as np
from scipy import stats

_COUNTS = np.arange(60)


def owed(mean, variance, stock):
    """The mean and the variance of the backorders, for arrays of pipelines."""
    mean, variance, stock = (
        np.asarray(each, dtype=float)[..., None] for each in np.broadcast_arrays(mean, variance, stock)
    )
    mean = mean + 1e-14
    p = np.minimum(mean / np.maximum(variance, mean), 1 - 1e-9)
    chances, short = stats.nbinom.pmf(_COUNTS, mean * p / (1 - p), p), np.maximum(_COUNTS - stock, 0)
    first = (chances * short).sum(axis=-1)
    return first, (chances * short**2).sum(axis=-1) - first**2


def availabilities(parts, sites, item, central, local):
    """Of each site by one item, from stocks by the parts' names. A site's stocks may be arrays."""

    def inside(part):
        return [each for each in parts if each.get("parent") == part["name"]]

    def pipelines(part, at_sites, for_repairs):
        """What the centre owes to repairs, and what each site owes."""
        r, scrapped = part.get("local_repair_share", 0), part.get("condemned_share", 0)
        sent = for_repairs + (1 - r) * sum(at_sites)
        mean = variance = sent * ((1 - scrapped) * part["resupply_time"] + scrapped * part.get("purchase_time", 0))
        below = []
        for each in inside(part):
            q = each.get("installed", 1) * part["mtbf"] / each["mtbf"]
            to_repairs, to_sites = pipelines(each, [rate * r * q for rate in at_sites], sent * (1 - scrapped) * q)
            mean, variance, below = mean + to_repairs[0], variance + to_repairs[1], [*below, to_sites]
        ebo, vbo = owed(mean, variance, central[part["name"]])

        def share(f):
            return f * ebo, f * (1 - f) * ebo + f**2 * vbo

        found = []
        for at, (site, rate) in enumerate(zip(sites, at_sites, strict=True)):
            own = rate * (r * part.get("local_repair_time", 0) + (1 - r) * site["shipping_time"])
            waits = [(own, own), share(rate * (1 - r) / (sent or 1)), *(each[at] for each in below)]
            found.append(owed(sum(each[0] for each in waits), sum(each[1] for each in waits), local[part["name"]]))
        return share(for_repairs / (sent or 1)), found

    count = item.get("installed", 1)
    rates = [site["systems"] * count * site["hours_per_year"] / 8760 / item["mtbf"] for site in sites]
    empty = [
        ebo / (site["systems"] * count) for site, (ebo, _) in zip(sites, pipelines(item, rates, 0)[1], strict=True)
    ]
    return [stats.binom.sf(item.get("needed", count) - 1, count, 1 - np.minimum(own, 1)) for own in empty]


def bought(part, stock):
    """Infinite where it cannot be."""
    lacking = np.maximum(stock - part.get("stock", 0), 0)
    order = np.where(lacking > 0, np.maximum(lacking, part.get("order_min", 0)), 0)
    return np.where(order <= part.get("quantity_max", math.inf), order, np.inf)


def every_design(parts, sites, item, most):
    """By design: the cost, the mass, and the risk at each of two sites. No place has more than `most` of a part."""
    own = [item]
    for part in parts:
        own += [part] if part.get("parent") in [each["name"] for each in own] else []
    names, found = [part["name"] for part in own], []
    local = np.array(list(itertools.product(range(most + 1), repeat=len(own))))
    for central in itertools.product(range(2 * most + 1), repeat=len(own)):
        stocks = dict(zip(names, central, strict=True)), dict(zip(names, local.T, strict=True))
        one, other = -np.log(np.maximum(availabilities(parts, sites, item, *stocks), 1e-300))
        orders = [bought(part, central[at] + local[:, None, at] + local[:, at]) for at, part in enumerate(own)]
        cost, mass = (
            sum(order * part[key] for order, part in zip(orders, own, strict=True)) for key in ("unit_cost", "mass")
        )
        found.append(np.stack(np.broadcast_arrays(cost, mass, one[:, None], other), axis=-1).reshape(-1, 4))
    found = np.concatenate(found)
    return found[np.isfinite(found[:, 0])]


def random_fleet(seed, depth=2):
    """An assembly and a loose part, at two sites."""
    rng = random.Random(seed)
    sites = [
        {"name": name, "systems": rng.randint(2, 6), "hours_per_year": rng.choice([2000, 6000]), "shipping_time": time}
        for name, time in (("Main", 48), ("Island", rng.choice([100, 400])))
    ]
    parts = [
        {"name": f"Level {level}", "parent": f"Level {level - 1}" if level else None, "mtbf": 6000 * 1.6**level}
        | {"unit_cost": rng.randint(20, 40) // (1 + 2 * level), "local_repair_share": rng.choice([0, 0.4])}
        | {"local_repair_time": 100, "condemned_share": rng.choice([0, 0.1]), "purchase_time": 2000}
        for level in range(depth)
    ]
    parts[0] |= rng.choice([{}, {"installed": 2}, {"installed": 2, "needed": 1}])
    parts.append({"name": "Fan", "mtbf": 9000, "unit_cost": rng.randint(2, 9)})
    for part in parts:
        part |= {"resupply_time": rng.choice([300, 700]), "mass": rng.randint(1, 5)}
        part |= rng.choice([{}, {}, {"stock": 2}, {"order_min": 3}, {"quantity_max": 3}])
    return parts, sites
