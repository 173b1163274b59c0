"""From the probabilities of a system's items to those of its variables, and from their slopes back."""

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.reliability.tolerances import BELOW_ONE, DIVISOR_MIN
from relnorm_formulations.structure.logic import Logic


class Variables:
    """The items, then the shares of items, and then the standbys. Arrays are by item or by variable, perhaps for many
    designs.

    Attributes:
        item: The item of each variable; of a standby, its first.
        nonlinear: The items in whose probability the system's is not linear.
    """

    def __init__(self, logic: Logic) -> None:
        self.count, self.standbys = logic.count, list(logic.standbys.values())
        self.nodes = [*map(logic.item, range(logic.count)), *logic.shares, *logic.standbys]
        self.shared = np.array([each.item for each in logic.shares.values()], dtype=np.int64)
        self.shares = np.array([each.share for each in logic.shares.values()])
        self.item = np.array([logic.items_of(node)[0] for node in self.nodes], dtype=np.int64)
        self.nonlinear = {*self.shared.tolist(), *(item for each in self.standbys for item in each.items)}

    def _powers(self, like: Floats) -> Floats:
        return self.shares if like.ndim == 1 else self.shares[:, None]

    def probabilities(self, works: Floats, fails: Floats) -> tuple[Floats, Floats]:
        """A share w has p^w and 1 − (1 − q)^w. Each is taken from its own figure, as p + q need not be 1."""
        if not self.nonlinear:
            return works, fails
        powers = self._powers(works)
        with np.errstate(divide="ignore"):
            share_fails = -np.expm1(powers * np.log1p(-fails[self.shared]))
        of_standbys = np.reshape(
            [each.probabilities(works, fails) for each in self.standbys], (-1, 2, *works.shape[1:])
        )
        return (
            np.concatenate([works, works[self.shared] ** powers, of_standbys[:, 0]]),
            np.concatenate([fails, share_fails, of_standbys[:, 1]]),
        )

    def log_slopes(self, by_log_q: Floats, by_log_p: Floats, fails: Floats) -> tuple[Floats, Floats]:
        """From slopes in each variable's ln q and ln p to those in each item's.

        1 − (1 − q)^w is a series in q with no negative term, so its logarithm is convex in ln q, and a plane that lies
        below a function of the variables still does when it is carried over to the items.
        """
        if not self.nonlinear:
            return by_log_q, by_log_p
        powers, q = self._powers(fails), np.clip(fails[self.shared], DIVISOR_MIN, BELOW_ONE)
        log_works = np.log1p(-q)
        elasticity = powers * q * np.exp((powers - 1) * log_works) / -np.expm1(powers * log_works)
        of_q, of_p = by_log_q[: self.count].copy(), by_log_p[: self.count].copy()
        of_shares = slice(self.count, self.count + len(self.shared))
        np.add.at(of_q, self.shared, by_log_q[of_shares] * elasticity)
        np.add.at(of_p, self.shared, by_log_p[of_shares] * powers)
        for variable, standby in enumerate(self.standbys, of_shares.stop):
            own_q, own_p = standby.log_slopes(by_log_q[variable], by_log_p[variable], fails)
            of_q[list(standby.items)] += own_q
            of_p[list(standby.items)] += own_p
        return of_q, of_p
