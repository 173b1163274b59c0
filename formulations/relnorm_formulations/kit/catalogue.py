"""The quantities of each part that can be ordered, and what they cost."""

from collections.abc import Collection, Iterable

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Selection
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.schema.fields import COUNT_MAX

_PART_STRIDE = 2**32
"""Above any quantity, so that part × this + quantity sorts price breaks by part and then by quantity."""


def _packs_for(quantity: Ints, pack: Ints) -> Ints:
    return (quantity + pack - 1) // pack


class Catalogue:
    """A part's quantities are numbered as steps: 0 buys none, 1 the least order, and each next a pack more."""

    def __init__(self, problem: KitProblem) -> None:
        parts = problem.parts
        self.price = problem.column("unit_cost")
        self.change_cost = problem.column("change_cost")
        self.pack = problem.counts("pack")
        self.uses = {name: problem.column(name) for name in ("mass", "volume")}
        self.skipped = np.maximum(_packs_for(problem.counts("order_min"), self.pack) - 1, 0)
        """The numbers of packs that are below the least order."""
        caps = np.array(problem.level_caps())
        most = np.minimum(
            problem.counts("quantity_max", COUNT_MAX), caps - problem.counts("stock") * (caps < COUNT_MAX)
        )
        self.last = np.maximum(most // self.pack - self.skipped, 0)
        """The step of the largest order."""
        index = {name: at for at, name in enumerate(problem.names)} if problem.price_breaks else {}
        breaks = sorted((index[row.part], row.quantity, row.unit_cost) for row in problem.price_breaks)
        self._break_keys = np.array([-1, *(part * _PART_STRIDE + quantity for part, quantity, _ in breaks)])
        self.breaks = [(part, quantity) for part, quantity, _ in breaks]
        self._break_prices = np.array([0.0, *(price for _, _, price in breaks)])
        self.last_break = np.zeros(len(parts), dtype=np.int64)
        """The quantity from which the price changes no more."""
        for part, quantity, _ in breaks:
            self.last_break[part] = quantity

    def quantity(self, parts: Ints, steps: Ints) -> Ints:
        return np.where(steps > 0, (steps + self.skipped[parts]) * self.pack[parts], 0)

    def step_at(self, quantity: Ints, parts: Selection = slice(None)) -> Ints:
        """The first step that buys at least `quantity`: for every part, or for those given."""
        packs = _packs_for(quantity, self.pack[parts])
        return np.where(quantity > 0, np.maximum(packs - self.skipped[parts], 1), 0)

    def unit_cost(self, parts: Ints, quantity: Ints) -> Floats:
        """The price of the last break that the quantity reaches, or else the part's own."""
        if len(self._break_keys) == 1:
            return self.price[parts]
        reached = np.searchsorted(self._break_keys, parts * _PART_STRIDE + quantity, side="right") - 1
        is_own = self._break_keys[reached] // _PART_STRIDE == parts
        return np.where(is_own, self._break_prices[reached], self.price[parts])

    def limited(self, limits: Iterable[str]) -> tuple[str, ...]:
        """The resources among these limits."""
        return tuple(name for name in limits if name in self.uses)

    def reported(self, limits: Collection[str]) -> tuple[str, ...]:
        """The resources that are limited, or that some part uses."""
        return tuple(name for name, use in self.uses.items() if use.any() or name in limits)

    def totals(self, parts: Ints, quantity: Ints, resources: tuple[str, ...]) -> dict[str, Floats]:
        uses = {name: self.uses[name][parts] * quantity for name in resources}
        return {"cost": self.unit_cost(parts, quantity) * quantity + self.change_cost[parts] * (quantity > 0), **uses}
