"""The best designs of one assembly, where risk has a price at each site.

    value of a design = Σ_parts charge(stock of the part) + Σ_sites price_j·risk_j

A part with nothing inside it is solved outright: for each central stock, the spares go to the sites where they gain
most. For any other, the charge is bounded below by a line, slope·stock − rebate. The sites then come apart once the
central stocks are fixed, and those are found by branch and bound. Risk does not rise with a stock, so no design in
a box of central stocks is below the charge at its lowest corner plus the sites' least value at its highest.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, ragged
from relnorm_formulations.kit.fleet import Assembly
from relnorm_formulations.kit.shortages.pipelines import DEEP, Moments
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN

_DEEPER = 3.0
"""Tables go so much deeper into a tail than where a spare stops paying. Their last level is given no risk."""
_TOLL = 1e-3
_WAYS_FOLLOWED, _WAYS_LISTED = 12, 5_000
"""For each site and central stock on average; and in all, where they are listed."""
_CASES_AT_ONCE, _CELLS_AT_ONCE = 8_000, 2_000_000


class Stocked(NamedTuple):
    """Ways to stock the parts inside an item at a site."""

    case: Ints
    """Which central stocks and which site, as central × sites + site."""
    levels: Ints
    """By [way, part]."""
    value: Floats

    def take(self, at: Ints) -> "Stocked":
        return Stocked(self.case[at], self.levels[at], self.value[at])


class Priced:
    """An assembly under the prices of its sites' risks, and with `weights` on its cost, its mass and its volume."""

    def __init__(self, assembly: Assembly, weights: Mapping[str, float], prices: Floats, tilt: Floats) -> None:
        """The slope of each part is `tilt` times what one more of it is charged."""
        self.assembly, self.fleet, self.weights, self.prices = assembly, assembly.fleet, weights, prices
        self.count, self.sites, self.tilt = len(assembly.parts), len(prices), tilt
        catalogue, parts = self.fleet.catalogue, assembly.parts
        uses = {name: use[parts] for name, use in (catalogue.uses | {"cost": catalogue.price}).items()}
        worth = prices / self.fleet.systems
        per_spare = sum((weight * uses[name] for name, weight in weights.items()), np.zeros(self.count))
        self.slope = tilt * np.maximum(per_spare, math.exp(-DEEP) * worth.max()) + DIVISOR_MIN
        self.depth = float(np.clip(math.log(worth.max() / self.slope[-1] + 1) + _DEEPER, 0, DEEP))
        self.work = 0
        """The ways to stock a site that have been valued."""
        self.constant = float(prices @ assembly.replacement_risk)

    def charge(self, part: int, stock: Ints) -> Floats:
        """Infinite beyond its cap."""
        fleet, parts = self.fleet, np.full(len(stock), self.assembly.parts[part])
        uses = fleet.catalogue.totals(parts, fleet.bought(parts, stock), tuple(self.weights.keys() - {"cost"}))
        charged = sum((weight * uses[name] for name, weight in self.weights.items()), np.zeros(len(stock)))
        return np.where(stock <= fleet.most[parts], charged, np.inf)

    @property
    def rebate(self) -> float:
        """The least that keeps each line under its charge. The gap is widest at what is held, or at the cap."""
        fleet, parts = self.fleet, self.assembly.parts
        ends = np.c_[fleet.held[parts], np.where(fleet.is_capped[parts], fleet.most[parts], 0)]
        return sum(
            float((self.slope[at] * own - self.charge(at, own)).max()) for at, own in enumerate(ends) if own.any()
        )

    def _risks(self, pipelines: Moments, site: Ints, depth: float) -> Floats:
        """The priced risk of the item by [its stock at the site, …]."""
        risk = self.assembly.risk_at(pipelines.backorders(pipelines.reach(depth)), self.fleet.systems[site])
        risk[-1] = 0.0
        return risk * self.prices[site]

    def alone(self, total: int | None = None, toll: float = _TOLL) -> tuple[Ints, float]:
        """The best design of a part with nothing inside it, and a bound on its value. The `total` stock may be fixed,
        and each spare that leaves the centre must earn the share `toll` of its price."""
        toll *= self.slope[0]
        assembly, depth = self.assembly, min(self.depth + _DEEPER, DEEP)
        most = int(self.fleet.most[assembly.parts[0]]) if total is None else total
        reach = assembly.spreads[0].of_own(assembly.own_at_centre).reach(depth + _DEEPER)
        found = []
        longest = assembly.from_centre(np.zeros((1, 1), dtype=np.int64))[1][0].reach(depth)
        central = np.arange(min(reach, most) + 1)
        for tried in np.array_split(central, math.ceil(len(central) * self.sites * longest / _CELLS_AT_ONCE)):
            risk = self._risks(assembly.from_centre(tried[:, None])[1][0], np.arange(self.sites), depth)
            gains = (risk[:-1] - risk[1:]).transpose(1, 0, 2).reshape(len(tried), -1)
            order = np.argsort(-gains, axis=1, kind="stable")
            ranked = np.c_[np.take_along_axis(gains, order, axis=1), np.zeros(len(tried))]
            left = np.cumsum(ranked[:, ::-1], axis=1)[:, ::-1]  # the risk, by the number of spares sent to the sites
            sent = np.arange(left.shape[1])
            stocks = np.arange(tried[-1] + len(sent))
            charge = self.charge(0, stocks) if total is None else np.where(stocks <= total, 0.0, np.inf)
            value = charge[tried[:, None] + sent] + left
            at, count = np.unravel_index(np.argmin(value + toll * sent), value.shape)
            design = np.r_[tried[at], np.bincount(order[at, :count] % self.sites, minlength=self.sites)]
            found.append((value[at, count] + toll * count, value.min(), design))
        return min(found, key=lambda own: own[0])[2][None], min(own[1] for own in found) + self.constant

    def _with_item(self, pipelines: Moments, site: Ints) -> Floats:
        risk = self._risks(pipelines, site, self.depth)
        return risk + self.slope[-1] * np.arange(len(risk))[:, None]

    def at_sites(
        self, central: Ints, within: float | None = None, ways_max: int = _WAYS_FOLLOWED
    ) -> tuple[Stocked, Floats]:
        """For central stocks by [design, part]: the best stocks of each site, or all that are `within` so much of
        the best; and by [design, site], a bound on that site's value.

        The parts inside the item are stocked one after another. A way is followed only if it could still be good
        enough were the parts after it never short.
        """
        parent, size, slack = self.assembly.parent, len(central) * self.sites, within or 0.0
        base = [Moments(each.mean.ravel(), each.excess.ravel()) for each in self.assembly.from_centre(central)[1]]
        inner = [at for at in range(self.count - 1) if self.assembly.demand[at].any()]
        case, levels = np.arange(size), np.zeros((size, self.count), dtype=np.int64)
        waits = np.zeros((self.count, 2, size))

        def pipeline(part: int) -> Moments:
            return base[part].take(case).plus(Moments(*waits[part]))

        def with_none_of(rest: list[int]) -> Moments:
            """An empty stock hands its whole pipeline on."""
            found = pipeline(-1)
            for part in rest:
                found = found.plus(pipeline(part))
            return found

        best, unseen, ways = np.full(size, np.inf), np.full(size, np.inf), []

        def note(is_new: Ints, rest: list[int]) -> None:
            value = self._with_item(with_none_of(rest).take(is_new), case[is_new] % self.sites)
            value += levels[is_new] @ self.slope
            self.work += len(is_new)
            np.minimum.at(best, case[is_new], value.min(axis=0))
            if within is None:
                stock, way = value.argmin(axis=0), np.arange(len(is_new))
            else:
                stock, way = np.nonzero(value <= best[case[is_new]] + within)
            ways.append(Stocked(case[is_new[way]], np.c_[levels[is_new[way], :-1], stock], value[stock, way]))

        note(case, inner)
        for number, part in enumerate(inner):
            low = levels @ self.slope + self._with_item(pipeline(-1), case % self.sites).min(axis=0)
            room = best[case] + slack - low
            kept = np.flatnonzero(room >= self.slope[inner[number:]].min())
            if len(kept) > (most := max(ways_max * size, _WAYS_LISTED if within else 0)):
                kept, dropped = np.split(kept[np.argsort(-room[kept], kind="stable")], [most])
                np.minimum.at(unseen, case[dropped], low[dropped])
            if not len(kept):
                break
            depth = min(self.depth + math.log(self.slope[-1] / self.slope[part] + 1), DEEP)
            longest = pipeline(part).take(kept).reach(depth)
            way, level = ragged(np.minimum(room[kept] / self.slope[part], longest).astype(np.int64) + 1)
            case, levels, waits = case[kept[way]], levels[kept[way]], waits[:, :, kept[way]]
            levels[:, part] = level
            waits[parent[part]] += pipeline(part).owed(level)
            if level.any():
                note(np.flatnonzero(level), inner[number + 1 :])
        found = Stocked(*map(np.concatenate, zip(*ways, strict=True)))
        found = found.take(np.lexsort((found.value, found.case)))
        is_wanted = np.r_[True, np.diff(found.case) > 0] if within is None else found.value <= best[found.case] + within
        return found.take(np.flatnonzero(is_wanted)), np.minimum(best, unseen).reshape(len(central), self.sites)

    def completed(self, central: Ints, ways_max: int = _WAYS_FOLLOWED) -> tuple[Ints, Floats, Floats]:
        """The best design with each of these central stocks, its value by the lines, and a bound on the sites'."""
        at_once = max(_CASES_AT_ONCE // (self.sites * self.count), 1)
        found = [self.at_sites(central[at : at + at_once], None, ways_max) for at in range(0, len(central), at_once)]
        levels, values = (np.concatenate([own[key] for own, _ in found]) for key in (1, 2))
        at_sites = levels.reshape(len(central), self.sites, self.count).transpose(0, 2, 1)
        value = central @ self.slope + values.reshape(len(central), -1).sum(axis=1)
        return (
            np.concatenate([central[:, :, None], at_sites], axis=2),
            value,
            np.concatenate([low.sum(axis=1) for _, low in found]),
        )

    def descended(self, central: Ints) -> tuple[Ints, float]:
        """From these central stocks, by steps in one part or trades between two, to those that no step improves.
        Returns the designs around them, the best first, and its value."""
        one = np.eye(self.count, dtype=np.int64)
        steps = np.concatenate([0 * one[:1], one, -one, one[:-1] - one[-1], one[-1] - one[:-1]])
        before = math.inf
        while True:
            tried = (central + steps)[(central + steps).min(axis=1) >= 0]
            designs, value, _ = self.completed(tried, 2)
            own = np.argsort(value, kind="stable")
            if value.min() >= min(value[0], before) * (1 - 1e-12):
                return designs[own], float(value.min())
            before = value.min()
            gainful = tried[own[value[own] < value[0]]] - central
            leaps = np.maximum(central + np.array([gainful[0], 3 * gainful[0], np.sign(gainful.sum(axis=0))]), 0)
            central = leaps[np.argmin(self.completed(leaps, 2)[1])] if len(gainful) > 1 else leaps[0]

    def searched(self, best: float, tolerance: float, work_max: int, within: float = 0.0) -> tuple[Ints, float, float]:
        """The central stocks that beat the value `best` or come `within` so much of the best; that best value; and a
        bound on it. Boxes within the `tolerance` are left, and so are all once there has been too much work."""
        at_centre, _ = self.assembly.from_centre(np.zeros((1, self.count), dtype=np.int64))
        reach = np.array([each.reach() if each.mean.any() else 0 for each in at_centre])
        high = np.minimum(reach, (best + within) / self.slope).astype(np.int64)[None]
        low, (_, value, of_sites) = 0 * high, self.completed(high)
        points, values, bound = [high], [value], math.inf
        while len(low):
            best = min(best, float(values[-1].min(initial=math.inf)))
            least = low @ self.slope + of_sites
            is_open = (least < best + within - tolerance) & (low < high).any(axis=1)
            is_open &= self.work < work_max
            is_closed = ~is_open & ((low < high).any(axis=1) | (within == 0))
            bound = min(bound, float(least[is_closed].min(initial=math.inf)))
            low, high, of_sites = low[is_open], high[is_open], of_sites[is_open]
            if len(low):
                rows, widest = np.arange(len(low)), np.argmax((high - low) * self.slope, axis=1)
                middle, upper_low, lower_high = (low + high)[rows, widest] // 2, low.copy(), high.copy()
                upper_low[rows, widest], lower_high[rows, widest] = middle + 1, middle
                _, value, of_lower = self.completed(lower_high)
                points.append(lower_high)
                values.append(value)
                low, high, of_sites = np.r_[low, upper_low], np.r_[lower_high, high], np.r_[of_lower, of_sites]
        value = np.concatenate(values)
        near = np.flatnonzero(value <= best + within)
        return np.concatenate(points)[near[np.argsort(value[near], kind="stable")]], best, bound
