"""A fleet at unlike sites, whose items are assemblies of other items: VARI-METRIC (Sherbrooke 1986).

At the site j an item is taken out d_j times an hour, and the share r of those are repaired there. The rest go to the
centre, which scraps the share c. A repair of an assembly takes out a given part of it with the chance q, which is the
part's rate over the assembly's. A scrapped assembly needs none.

    stock       its own pipeline                                         it also waits for
    centre      all that it is sent × turn_round                         its share of what it owes of each of its parts
    site        d_j·(r·local_repair_time + (1 − r)·shipping_time_j)      its share of what the centre owes, and all
                                                                         that the site owes of each of its parts

`shortages/pipelines.py` gives the backorders EBO_j of each item of the system itself. With n_j systems at the site:

    availability_j = Π Pr(Binomial(installed, 1 − EBO_j/(n_j·installed)) ≥ needed) / (1 + Σ d_j/n_j·replacement_time)
    the fleet's availability = Π availability_j^(n_j/Σ n)

That geometric mean is never above the plain one, and makes the fleet's risk a weighted sum of the sites'.

A *design* of an assembly is an array by [part, place]. The place 0 is the centre.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, column
from relnorm_formulations.kit.case import chain_of
from relnorm_formulations.kit.catalogue import Catalogue
from relnorm_formulations.kit.options import goal_of
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.kit.shortages.pipelines import Moments, Spread
from relnorm_formulations.kit.stock import Parts
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.reliability.probability import risk_limit, shares
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_formulations.schema.fields import COUNT_MAX

_ALL_BUT_EMPTY = 0.99
"""From this share of empty places on, the risk goes on along a tangent, and so stays finite and convex."""
_TERMS_MAX = 8


def shortage_risk(backorders: Floats, systems: Floats, installed: int, needed: int) -> Floats:
    """−ln Pr(a system has the items that it needs), where the empty places fall on the systems at random."""
    share = backorders / (systems * installed)
    empty = np.minimum(share, _ALL_BUT_EMPTY)
    if needed == installed:
        risk = -installed * np.log1p(-empty)
    elif needed <= _TERMS_MAX:
        down = sum(math.comb(installed, up) * (1 - empty) ** up * empty ** (installed - up) for up in range(needed))
        risk = -np.log1p(-np.minimum(down + 0 * empty, 1 - 1e-15))
    else:
        from scipy import special

        risk = -np.log(special.bdtr(installed - needed, installed, empty) + DIVISOR_MIN)
    return risk + needed * (share - empty) / (1 - _ALL_BUT_EMPTY)


def site_total(number: int) -> str:
    return f"risk_of_site_{number + 1}"


class Fleet(Parts):
    """The sites as arrays, and the parts as assemblies.

    Attributes:
        weights: Each site's share of the systems.
        floors: By the number of a site, the greatest risk that its floor allows.
        caps: The stock of each part that its shelf life and its cover allow, in all its places together.
        most: Its greatest stock. It passes the cap where the least order does, as none could be bought otherwise.
        is_plain: Whether each part's cost is simply its price times its stock.
    """

    def __init__(self, problem: KitProblem) -> None:
        super().__init__(problem)
        self.sites, self.catalogue, self.held = problem.bases, Catalogue(problem), problem.counts("stock")
        self.systems, self.shipping = column(self.sites, "systems"), column(self.sites, "shipping_time", 0.0)
        self.weights, self.running = shares(self.systems), shares(self.systems * column(self.sites, "usage"))
        self.floors = {at: risk_limit(own) for at, site in enumerate(self.sites) if (own := site.availability_min)}
        self.pinned = np.where(problem.column("pinned") > 0, problem.counts("quantity"), -1)
        self.caps = np.array(problem.level_caps())
        least = self.catalogue.quantity(self.everything, np.ones_like(self.held))
        may_order = (self.held < self.caps) & (least <= problem.counts("quantity_max", COUNT_MAX))
        largest = self.catalogue.quantity(self.everything, np.maximum(self.catalogue.last, may_order))
        self.most = self.held + np.where(self.pinned < 0, largest, self.pinned)
        self.is_capped = self.most < COUNT_MAX // 2
        self.is_plain = ~self.is_capped & (self.held == 0) & (least == 1) & (self.catalogue.change_cost == 0)
        self.spreads = list(map(Spread, *(each.tolist() for each in self.forecast.without_surges())))

    @cached_property
    def assemblies(self) -> list["Assembly"]:
        """One for each item of the system itself."""
        named, members = {part.name: part for part in self.parts}, dict[str, list[tuple[int, int]]]()
        for at, part in enumerate(self.parts):
            chain = chain_of(part, named)
            members.setdefault(chain[-1].name, []).append((-len(chain), at))
        found = [Assembly(self, np.array([at for _, at in sorted(own)])) for own in members.values()]
        stopped = sum(each.stopped for each in found)
        for each in found:
            each.replacement_risk = np.log1p(stopped) * each.stopped / np.maximum(stopped, DIVISOR_MIN)
        return found

    @cached_property
    def goal(self) -> Goal:
        goal = goal_of(self)
        return Goal(goal.minimise, {**goal.limits, **{site_total(at): limit for at, limit in self.floors.items()}})

    def options_of(self, designs: Sequence[Ints], goal: Goal) -> Options:
        """From each assembly's designs, which the column "design" numbers."""
        pairs = zip(self.assemblies, designs, strict=True)
        return Options.of_items(
            [each.totals(own, goal) | {"design": np.arange(len(own), dtype=float)} for each, own in pairs]
        )

    def bought(self, parts: Ints, stock: Ints) -> Ints:
        """The least that can be ordered to make up these stocks."""
        lacking = np.maximum(stock - self.held[parts], 0)
        ordered = self.catalogue.quantity(parts, self.catalogue.step_at(lacking, parts))
        return np.where(self.pinned[parts] < 0, ordered, self.pinned[parts])


class Assembly:
    """An item of the system with all the parts inside it. Each part comes before its assembly, so the item is last.

    Attributes:
        parts: Their indexes in the list.
        parent: For each, the place in `parts` of its assembly.
        demand: By [part, site], the items taken out an hour.
        own, share: By [part, site], the mean of its own pipeline, and its share of what the centre is sent.
        own_at_centre, for_parent: By part, that mean, and the share of the demand that its assembly's repairs make.
        stopped: At each site, the time for which changing the item stops a system, for each hour that it is up.
        replacement_risk: The item's share of the risk that all such stops make at each site.
    """

    def __init__(self, fleet: Fleet, parts: Ints) -> None:
        self.fleet, self.parts, self.rows = fleet, parts, [fleet.parts[at] for at in parts.tolist()]
        self.item, self.spreads = self.rows[-1], [fleet.spreads[at] for at in parts.tolist()]
        place_of = {row.name: at for at, row in enumerate(self.rows)}
        self.parent = [place_of.get(row.parent or "", -1) for row in self.rows]
        rate, local = fleet.rate[parts], column(self.rows, "local_repair_share")
        self.demand, for_repairs, sent = np.zeros((len(parts), len(fleet.sites))), 0 * rate, 0 * rate
        self.demand[-1] = rate[-1] * fleet.running
        for at in reversed(range(len(parts))):
            if (above := self.parent[at]) >= 0:
                chance = rate[at] / max(rate[above], DIVISOR_MIN)
                self.demand[at] = self.demand[above] * local[above] * chance
                for_repairs[at] = sent[above] * (1 - self.rows[above].condemned_share) * chance
            sent[at] = for_repairs[at] + self.demand[at].sum() * (1 - local[at])
        from_sites, repairing = self.demand * (1 - local[:, None]), local * column(self.rows, "local_repair_time")
        self.own = from_sites * fleet.shipping + self.demand * repairing[:, None]
        self.own_at_centre = sent * column(self.rows, "turn_round")
        self.share = from_sites / np.maximum(sent[:, None], DIVISOR_MIN)
        self.for_parent = for_repairs / np.maximum(sent, DIVISOR_MIN)
        self.stopped = self.demand[-1] / fleet.systems * self.item.replacement_time
        self.replacement_risk = 0 * self.stopped

    def from_centre(self, central: Ints) -> tuple[list[Moments], list[Moments]]:
        """For central stocks by [design, part]: each part's pipeline at the centre; and by [design, site], that at
        the sites before they wait for parts of their own."""
        at_centre = [
            spread.of_own(np.full(len(central), own))
            for spread, own in zip(self.spreads, self.own_at_centre, strict=True)
        ]
        at_sites = []
        for at, spread in enumerate(self.spreads):
            owed, stock = at_centre[at].owed(central[:, at]), central[:, at, None]
            if (above := self.parent[at]) >= 0:
                at_centre[above] = at_centre[above].plus(owed.share(self.for_parent[at], spread.lumpiness))
            upright = np.s_[:, None]
            at_sites.append(
                spread.at_sites(self.own[at], self.share[at], at_centre[at].take(upright), owed.take(upright), stock)
            )
        return at_centre, at_sites

    def backorders(self, designs: Ints) -> Floats:
        """By [design, part, site]."""
        _, pipelines = self.from_centre(designs[:, :, 0])
        found = []
        for at, above in enumerate(self.parent):
            found.append((owed := pipelines[at].owed(designs[:, at, 1:])).mean)
            if above >= 0:
                pipelines[above] = pipelines[above].plus(owed)
        return np.stack(found, axis=1)

    def risk_at(self, backorders: Floats, systems: Floats) -> Floats:
        """By the item's own backorders."""
        item = self.item
        return shortage_risk(backorders, systems, item.installed, item.installed - item.redundant_items)

    def risks(self, designs: Ints) -> Floats:
        """By [design, site]."""
        return self.risk_at(self.backorders(designs)[:, -1], self.fleet.systems) + self.replacement_risk

    def filled_up(self, designs: Ints) -> Ints:
        """Those that keep the caps. What is held, or comes with an order, and has no place yet, stays at the centre."""
        fleet, designs = self.fleet, designs[(designs.sum(axis=2) <= self.fleet.most[self.parts]).all(axis=1)]
        parts, placed = np.tile(self.parts, len(designs)), designs.sum(axis=2).ravel()
        designs[:, :, 0] += (fleet.held[parts] + fleet.bought(parts, placed) - placed).reshape(-1, len(self.parts))
        return designs

    def totals(self, designs: Ints, goal: Goal, is_never_short: bool = False) -> dict[str, Floats]:
        """Of designs that are filled up."""
        fleet, parts = self.fleet, np.tile(self.parts, len(designs))
        risks = np.tile(self.replacement_risk, (len(designs), 1)) if is_never_short else self.risks(designs)
        bought = designs.sum(axis=2).ravel() - fleet.held[parts]
        uses = fleet.catalogue.totals(parts, bought, fleet.catalogue.limited(goal.limits))
        totals = {name: values.reshape(-1, len(self.parts)).sum(axis=1) for name, values in uses.items()}
        return totals | {"risk": risks @ fleet.weights} | {site_total(at): risks[:, at] for at in fleet.floors}
