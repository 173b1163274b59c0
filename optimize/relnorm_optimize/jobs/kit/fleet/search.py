"""Chooses a fleet's spares without listing every design of every assembly.

A table starts with a few designs. Each limit gets a price, and each assembly's best design at those prices is added,
with its neighbours, until the prices settle. The best values at any prices give a bound on all designs
(`algorithms.lagrange`). The designs that are nearly the best are then listed, and the choice is made among them. If all
that could be in a better answer were listed, that proves it.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.kit.fleet import Fleet, site_total
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Goal, Options, is_risk
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_optimize.algorithms.choice import SMALL, gap_for
from relnorm_optimize.algorithms.decide import Decision, decide, fallbacks
from relnorm_optimize.algorithms.lagrange import Prices, find_prices
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.kit.fleet import listing
from relnorm_optimize.jobs.kit.fleet.pricing import Priced

_LARGE = 3_000
"""With more stocks than this, each a part at a place, the search lists nothing, and aims at a wider gap.
So does a search within a study."""
_AIM, _ROUGH_AIM, _AIM_OF_A_POINT = 4e-4, 4e-3, 1e-2
_FIRST_ROUNDS, _WARM_ROUNDS, _LATER_ROUNDS, _TILTS = 12, 2, 12, 8
_NEIGHBOURS, _LISTED_IN_ALL = 12, 60_000
_WORK_IN_ALL, _WORK_MAX = 40_000_000, 600_000
_SECONDS_TO_CHOOSE = 5.0
_NEARLY, _TRIFLE = 0.999, 3e-5
_TOLLS = (1e-6, 1e-3, 3e-2)
_LEAST_TILT, _GENEROUS = 1e-3, 1e7


class FleetSearch:
    """Attributes:
    designs, totals: For each assembly, those in the table.
    central: For each, the central stocks that were last found best.
    tilts: By part, its slope in `Priced`, as a share of its price. It is less than 1 where more is held than is needed.
    """

    def __init__(self, fleet: Fleet, control: Control) -> None:
        self.fleet, self.control, self.assemblies = fleet, control, fleet.assemblies
        self.is_large = len(fleet.parts) * (len(fleet.sites) + 1) > _LARGE
        shapes = [(len(each.parts), len(fleet.sites) + 1) for each in self.assemblies]
        self.designs: list[Ints] = [np.zeros((0, *shape), dtype=np.int64) for shape in shapes]
        self.totals: list[dict[str, Floats]] = [{} for _ in shapes]
        self.central = [np.ceil(each.own_at_centre).astype(np.int64) for each in self.assemblies]
        self.tilts = np.ones(len(fleet.parts))
        self.prices: dict[str, float] = {}
        for at, shape in enumerate(shapes):
            self._add(at, np.zeros((1, *shape), dtype=np.int64))

    @property
    def options(self) -> Options:
        return Options.of_items([own | {"design": np.arange(len(own["cost"]), dtype=float)} for own in self.totals])

    def designs_of(self, decision: Decision) -> list[Ints]:
        return [own[number] for own, number in zip(self.designs, decision.whole("design").tolist(), strict=True)]

    def _add(self, at: int, designs: Ints, weights: dict[str, float] | None = None, most: int | None = None) -> None:
        """Those that are new; or the `most` of them that are best by these weights."""
        assembly = self.assemblies[at]
        known = set(map(np.ndarray.tobytes, self.designs[at]))
        new = {key: own for own in assembly.filled_up(designs) if (key := own.tobytes()) not in known}
        if not new:
            return
        designs = np.array(list(new.values()))
        totals = assembly.totals(designs, self.fleet.goal)
        kept = np.argsort(_valued(totals, weights), kind="stable")[:most] if weights else np.arange(len(designs))
        self.designs[at] = np.concatenate([self.designs[at], designs[kept]])
        self.totals[at] = {name: np.r_[self.totals[at].get(name, []), own[kept]] for name, own in totals.items()}

    def _priced(self, at: int, weights: dict[str, float]) -> Priced:
        fleet, assembly = self.fleet, self.assemblies[at]
        of_sites = np.array([weights.get(site_total(site), 0.0) for site in range(len(fleet.sites))])
        resources = {name: weight for name, weight in weights.items() if not is_risk(name)}
        return Priced(
            assembly, resources, of_sites + weights.get("risk", 0.0) * fleet.weights, self.tilts[assembly.parts]
        )

    def _best_known(self, at: int, weights: dict[str, float]) -> int:
        return int(np.argmin(_valued(self.totals[at], weights)))

    def _by_lines(self, at: int, weights: dict[str, float]) -> tuple[Priced, float]:
        """Adds the best designs near the last central stocks. Returns the assembly as priced, and their value.

        Where a design takes less of a part than is held, or more than its cap, the part's slope is moved until it
        takes about that much. The best bound is kept.
        """
        fleet, parts = self.fleet, self.assemblies[at].parts
        steps, last, found = np.full(len(parts), 1.0), np.zeros(len(parts)), []
        for _ in range(_TILTS):
            priced, tilt = self._priced(at, weights), self.tilts[parts]
            designs, value = priced.descended(self.central[at])
            self.central[at], taken = designs[0, :, 0].copy(), designs[0].sum(axis=1)
            found.append((value - priced.rebate, priced, value, tilt, designs[:3]))
            held, most = fleet.held[parts] + np.maximum(fleet.pinned[parts], 0), fleet.most[parts]
            is_over = taken > np.where(tilt < 1, held, most)
            is_under = (taken < np.where(tilt > 1, most, held)) & (tilt > _LEAST_TILT)
            if not (way := is_over * 1.0 - is_under).any():
                break
            steps, last = np.where(way * last < 0, steps / 2, steps), way
            moved = np.maximum(tilt * np.exp(way * steps), _LEAST_TILT)
            self.tilts[parts] = np.where((moved - 1) * (tilt - 1) < 0, 1.0, moved)
        _, priced, value, self.tilts[parts], _ = max(found, key=lambda own: own[0])
        self._add(at, np.concatenate([own[-1] for own in found]))
        return priced, value

    def _improve(self, weights: dict[str, float], neighbours: int = 0, in_any_case: bool = False) -> None:
        """Adds each assembly's best design by these weights, as far as a local search finds it."""
        for at, assembly in enumerate(self.assemblies):
            if self.control.stopped and not in_any_case:
                break
            if len(assembly.parts) == 1:
                self._add(at, self._priced(at, weights).alone()[0][None])
            else:
                self._by_lines(at, weights)
            is_linear = len(assembly.parts) == 1 or self.fleet.is_plain[assembly.parts].all()
            for _ in range(bool(neighbours) if is_linear else _TILTS):
                best = self._best_known(at, weights)
                self._add(at, _neighbours(self.designs[at][best]), weights, neighbours or 1)
                if self._best_known(at, weights) == best:
                    break

    def _least_values(self, weights: dict[str, float], tolerance: float) -> Floats:
        """For each assembly, a bound on the value of any design, within about this share of it."""
        least = np.zeros(len(self.assemblies))
        work = min(_WORK_IN_ALL // max(sum(len(each.parts) > 1 for each in self.assemblies), 1), _WORK_MAX)
        for at, assembly in enumerate(self.assemblies):
            if self.control.stopped:
                break
            if len(assembly.parts) == 1:
                least[at] = self._priced(at, weights).alone()[1]
                continue
            priced, value = self._by_lines(at, weights)
            central, _, bound = priced.searched(value, tolerance * value, work)
            least[at] = bound - priced.rebate + priced.constant
            if len(central):
                self.central[at] = central[0]
                self._add(at, priced.completed(central[:3])[0])
        return least

    def _list(self, weights: dict[str, float], least: Floats, within: float) -> tuple[float, Options]:
        """Adds the designs that are so near to their assembly's best. Returns how near the nearest other one may be,
        and the table with an option for each ample stock, on which a bound then holds."""
        most, nearest, ample = _LISTED_IN_ALL // len(self.assemblies), within, []
        for at, assembly in enumerate(self.assemblies):
            if self.control.stopped:
                return 0.0, self.options
            if len(assembly.parts) == 1:
                self.tilts[assembly.parts] = 1.0
                found = listing.of_a_part(self._priced(at, weights), least[at] + within, _TRIFLE * within, most)
            else:
                found = listing.of_an_assembly(*self._by_lines(at, weights), least[at] + within, most)
            self._add(at, found.designs)
            nearest = min(nearest, found.others - least[at])
            if found.ample is not None:
                totals = assembly.totals(found.ample[None], self.fleet.goal, is_never_short=True)
                ample.append(Options(np.array([at]), totals | {"design": np.zeros(1)}))
        return max(nearest, 0.0), Options.joined([self.options, *ample])

    def _first_prices(self, goal: Goal) -> dict[str, float]:
        """A risk falls about as its price rises, so each price is moved by the ratio of its total to its limit."""
        fleet = self.fleet
        spread = np.zeros(len(fleet.parts))
        for each in self.assemblies:
            spread[each.parts] = np.sqrt(each.own_at_centre + each.own.sum(axis=1))
        uses = {"cost": fleet.catalogue.price} | fleet.catalogue.uses

        def size(name: str) -> float:
            return max(goal.limits.get(name, 0.05) if is_risk(name) else float(uses[name] @ spread), 1e-9)

        count = {name: len(fleet.floors) if name.startswith("risk_") else 1 for name in goal.limits}
        prices = {name: size(goal.minimise) / size(name) / count[name] / 2 for name in goal.limits}
        prices |= {name: max(own, prices[name] / 100) for name, own in self.prices.items() if name in prices}
        steps, last = dict.fromkeys(prices, 1.0), dict.fromkeys(prices, 0.0)
        for _ in range((_WARM_ROUNDS if self.prices else _FIRST_ROUNDS) if prices else 0):
            self._improve(weights := {goal.minimise: 1.0} | prices)
            if self.control.stopped:
                break
            picks = [self._best_known(at, weights) for at in range(len(self.totals))]
            misses = {}
            for name, limit in goal.limits.items():
                total = sum(own[name][pick] for own, pick in zip(self.totals, picks, strict=True))
                misses[name] = math.log((total + DIVISOR_MIN) / (limit + DIVISOR_MIN)) * (1 if is_risk(name) else 4)
                steps[name] *= 0.6 if misses[name] * last[name] < 0 else 1.2
                prices[name] *= math.exp(np.clip(steps[name] * misses[name], -2, 2))
            last, worth = misses, {name: prices[name] * goal.limits[name] for name in prices}
            if all(miss < 0.02 and -miss * worth[name] < 0.02 * max(worth.values()) for name, miss in misses.items()):
                break
        return prices

    def _is_out_of_reach(self, goal: Goal) -> bool:
        """Whether some prices prove it. Otherwise designs are added until a blend of them keeps the limits."""
        for _ in range(_LATER_ROUNDS):
            options = self.options
            broken = options.out_of_reach(goal)
            prices = Prices({broken[0]: 1.0}, math.inf, []) if broken else find_prices(options, goal)
            if prices.bound < math.inf or self.control.stopped:
                break
            self._improve(self._generous(prices.prices), _NEIGHBOURS)
            least = self.options.least(_valued(self.options.columns, prices.prices))
            if prices.bound_from(least, goal) > 0:
                has_choice = any(map(is_risk, filter(prices.prices.get, prices.prices)))
                if not has_choice or prices.bound_from(self._least_values(prices.prices, _AIM), goal) > 0:
                    return True
        return False

    def _generous(self, weights: dict[str, float]) -> dict[str, float]:
        """With a trifling weight on the cost, so that no spare is bought for nothing."""
        of_risks = sum(weight for name, weight in weights.items() if is_risk(name))
        trifle = of_risks / _GENEROUS / max(self.fleet.catalogue.price.max(), DIVISOR_MIN)
        return weights | {"cost": weights.get("cost", 0.0) + trifle}

    def _settled_prices(self, goal: Goal, aim: float) -> Prices:
        for _ in range(1 if aim >= _ROUGH_AIM else _LATER_ROUNDS):
            prices = find_prices(self.options, goal)
            self._improve(weights := {goal.minimise: 1.0} | prices.prices, _NEIGHBOURS)
            options = self.options
            bound = prices.bound_from(options.least(_valued(options.columns, weights)), goal)
            if prices.bound - bound <= aim / 10 * prices.bound or self.control.stopped:
                break
        return prices

    def _chosen(self, goal: Goal, gap: float, options: Options | None = None) -> Decision:
        own = self.control.part()
        own.gap, own.time_limit = gap, min(self.control.remaining, _SECONDS_TO_CHOOSE)
        return decide(options or self.options, goal, own)

    def decide(self, goal: Goal, is_a_point: bool = False) -> Decision:
        """A point of a curve gets no bound."""
        control, count = self.control, len(self.assemblies)
        is_rough = self.is_large or (control.brief and count > SMALL)
        aim = max(_AIM_OF_A_POINT if is_a_point else _ROUGH_AIM if is_rough else _AIM, control.gap)
        self.prices = self._first_prices(goal)
        self._improve(
            self._generous({goal.minimise: 1.0} | self.prices), 0 if is_a_point else _NEIGHBOURS, in_any_case=True
        )
        if self._is_out_of_reach(goal):
            return self._nearest(goal, aim)
        self.prices = (prices := self._settled_prices(goal, aim)).prices
        weights = {goal.minimise: 1.0} | prices.prices
        if not (decision := self._chosen(goal, aim / 2)).proof.reachable and self._takes_too_much(goal):
            return self._nearest(goal, aim)
        least = np.zeros(count) if is_a_point else self._least_values(weights, aim / 4 if count > SMALL else 0.0)
        bound = lagrange = prices.bound_from(least, goal)
        value = decision[goal.minimise].sum() if decision.proof.reachable else 2 * prices.bound
        within = value * (1 - gap_for(count, control) / 2) - lagrange
        is_worth_it = within > (aim * value if count > SMALL else 0) and not (is_rough or is_a_point)
        if not decision.proof.reachable or (is_worth_it and not control.stopped):
            listed, relaxed = self._list(weights, least, within)
            decision = self._chosen(goal, gap := control.gap if listed >= _NEARLY * within else aim / 2)
            if listed > 0:
                proof = (
                    decision.proof if len(relaxed) == len(decision.options) else self._chosen(goal, gap, relaxed).proof
                )
                bound = max(bound, min(lagrange + listed, proof.bound))
        if not decision.proof.reachable:
            raise control.no_design()
        return replace(decision, proof=replace(decision.proof, bound=max(bound, 0.0)))

    def _takes_too_much(self, goal: Goal) -> bool:
        """Whether it is proved that the other limits take more of a resource than its own limit allows."""
        if not (resource := next((name for name in goal.limits if not is_risk(name)), None)):
            return False
        prices, others = self.prices, {name: limit for name, limit in goal.limits.items() if name != resource}
        self.prices = {}
        least, self.prices = self.decide(Goal(resource, others)), prices
        return not keeps(least.proof.bound, goal.limits[resource])

    def _nearest(self, goal: Goal, aim: float) -> Decision:
        nearest, self.prices = fallbacks(goal)[0], {}
        self._improve(self._generous({"risk": 1.0} | self._first_prices(nearest)), _NEIGHBOURS)
        return self._chosen(goal, aim)

    def tidied(self, designs: list[Ints], goal: Goal, today: Ints | None) -> list[Ints]:
        """A spare that is there anyway costs nothing wherever it stands. As far as the limits allow, it stays where
        it is `today`, or else leaves the centre only if it earns a fair share of its price at a site."""
        weights, designs = {goal.minimise: 1.0} | self.prices, list(designs)
        totals = [each.totals(own[None], goal) for each, own in zip(self.assemblies, designs, strict=True)]
        sums = {name: math.fsum(own[name][0] for own in totals) for name in totals[0]}
        near_enough = {"risk": sums["risk"] * (1 + self.control.gap / 10)} if goal.minimise == "risk" else {}
        limits = Goal("cost", {**goal.limits, **near_enough})

        def is_taken(at: int, design: Ints) -> bool:
            new = self.assemblies[at].totals(design[None], goal)
            then = {name: own + new[name][0] - totals[at][name][0] for name, own in sums.items()}
            if is_kept := not limits.broken_by(then):
                designs[at], totals[at] = design, new
                sums.update(then)
            return is_kept

        unmoved = set()
        for at, each in enumerate(self.assemblies):
            if today is not None and (own := today[each.parts]).sum() == designs[at].sum() and is_taken(at, own):
                unmoved.add(at)
        for toll, (at, each) in itertools.product(_TOLLS, enumerate(self.assemblies)):
            is_open = len(each.parts) == 1 and not self.fleet.is_plain[each.parts[0]] and at not in unmoved
            if is_open and not self.control.stopped:
                self.tilts[each.parts], total = 1.0, int(designs[at].sum())
                design = self._priced(at, weights).alone(total, toll)[0]
                design[0, 0] += total - design.sum()
                if design[0, 0] > designs[at][0, 0]:
                    is_taken(at, design)
        return designs


def _valued(totals: Mapping[str, Floats], weights: dict[str, float]) -> Floats:
    return sum((weight * totals[name] for name, weight in weights.items()), 0 * totals["cost"])


def _neighbours(design: Ints) -> Ints:
    """With one spare more or fewer at one place, or one moved between the centre and a site."""
    one = np.eye(design.size, dtype=np.int64).reshape(-1, *design.shape)
    moved = one.copy()
    moved[:, :, 0] -= one.sum(axis=2)
    found = design + np.concatenate([one, -one, moved, -moved])
    return found[found.min(axis=(1, 2)) >= 0]
