"""What a little less risk would cost, along the cost curves of a design."""

import numpy as np

from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.arrays import Floats
from relnorm_formulations.reliability.named_risks import FAILURES
from relnorm_formulations.reliability.probability import complement

_SMALL_STEP = 1e-6
"""The share of an unreliability by which it is lowered to find the slope of the cost."""
SLACK = 1e-3
"""A limit binds if less than this share of it is left, as a search stops within its gap."""


def price_of_risk(system: System, design: Allocation, proved: float | None) -> float | None:
    """The price of the target's limit, which is 0 if something else binds. `proved` is a price that a search gave.

    With c, r and k the cost, the risk and a named risk that a small step along a curve adds or removes, the prices of
    the limits that bind give c = price·r + Σ its price·k on every curve that the design has moved along.
    """
    limits = system.goal.limits
    if not system.problem.main_goals():
        return None
    if "risk" in limits and limits["risk"] < (system.target_risk or 0.0):  # the analogue asks for more
        return 0.0
    if proved is not None:
        return proved
    q, figures = complement(design.reliability), system.figures_without_charges(design)
    better = system.figures_without_charges(Allocation(1 - q * (1 - _SMALL_STEP), design.offers))
    totals = system.risks(figures)
    binding = [risk.total for risk in system.named_risks if totals[risk.total] >= limits[risk.total] * (1 - SLACK)]

    def removed_of(name: str) -> Floats:
        own = FAILURES.get(name, name)
        return (figures[own] - better[own]) * (system.structure.slopes(figures[own]) if name in FAILURES else 1.0)

    removed, *named = map(removed_of, ["risk", *binding])
    usable = ~system.constant & np.isfinite(better["cost"]) & (removed > 0)
    usable[list(system.offers)] = False
    if design.reopened is not None:
        usable &= design.reopened | ~system.approvals.is_open
    if not usable.any():
        return None
    if "risk" in limits and totals["risk"] < limits["risk"] * (1 - SLACK):
        return 0.0
    cost = better["cost"][usable] - figures["cost"][usable]
    moved = (q < system.worst * (1 - SLACK))[usable] & (cost > 0)
    steps = np.column_stack([removed, *named])[usable][moved] / cost[moved, None]
    if named and len(steps) > 1 and np.linalg.matrix_rank(steps, rtol=SLACK) == 1 + len(named):
        from scipy.optimize import nnls

        return float(nnls(steps, np.ones(len(steps)))[0][0])
    return float((cost / removed[usable]).min())
