"""The Lagrange bound of a system linearised at one design, which is a plain choice among the ends of its pieces."""

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.limits import room
from relnorm_formulations.models.lines import RISE, with_line_error
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.models.space import FAILURES, Point, Space
from relnorm_formulations.reliability.tolerances import BELOW_ONE
from relnorm_formulations.structure.diagram import FLOOR
from relnorm_optimize.algorithms.lagrange import find_prices

_HIGHEST = 1e100
"""Figures are cut here, which only weakens the bound, so that a price times a figure stays finite."""
_MOST_FAILURE = 1 - 1e-9
"""The tangent of a block that is sure to fail is taken here, where its slope is finite."""


def priced_pieces(space: Space, pieces: Options, goal: Goal, at: Point) -> tuple[float, Floats]:
    """A bound on every design, and by how much more it is bounded if it takes each piece. `at` keeps the limits.

    A block's risk −ln(1 − Q) is convex in ln Q, and that in its members' ln q and ln p. So it lies above its tangent
    at the design `at`, whose slopes are Q/(1 − Q) times those of ln Q, and which is a sum over the members.
    """
    figures, structure = space.figures(at), space.structure
    item = np.repeat(pieces.item, 2)

    def ends(name: str) -> Floats:
        return np.column_stack([pieces[name], pieces[name] + pieces[RISE + name]]).ravel()

    table, columns, offsets = Options(item, {}), {}, {}
    for name in goal.columns:
        values, offset = np.minimum(ends(name), _HIGHEST), 0.0
        if name in FAILURES and structure.blocks:
            held = np.clip(figures[FAILURES[name]], FLOOR, BELOW_ONE)
            logs, by_q, by_p = structure.tangent(held)
            fail = np.minimum(np.exp(logs), _MOST_FAILURE)
            odds = (fail / (1 - fail))[structure.block_of]
            by_q, by_p = odds * by_q, odds * by_p
            values = values + by_q[item] * ends(f"{name} q") + by_p[item] * ends(f"{name} p")
            offset = -np.log1p(-fail).sum() - by_q @ np.log(held) - by_p @ np.log1p(-held)
        columns[name], offsets[name] = table.excess(values), offset + table.least(values).sum()
    table = Options(item, columns)
    shifted = Goal(
        goal.minimise,
        {name: max(room(with_line_error(name, limit), offsets[name]), 0.0) for name, limit in goal.limits.items()},
    )
    prices = find_prices(table, shifted)
    if not np.isfinite(prices.bound):
        return 0.0, np.zeros(len(pieces))
    return prices.bound + offsets[goal.minimise], table.excess(prices.priced(table, shifted)).reshape(-1, 2).min(axis=1)
