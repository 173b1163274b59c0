"""Searches for the next issue of an allocation, where some requirements are approved.

Where changes have prices, they are part of the cost, and one search is enough. Where none has, there are two:

    1.  minimise the number of changes, subject to the case's limits                 which gives m
    2.  the case's own goal, subject also to: the number of changes ≤ m

The answer is optimal only if both are proved.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.allocation.approval import LAST_DIGIT
from relnorm_formulations.allocation.options import AllocationSpace
from relnorm_formulations.arrays import Mask
from relnorm_formulations.models.options import Goal, Options, is_risk
from relnorm_formulations.models.space import Point, Space
from relnorm_formulations.reliability.named_risks import FAILURES
from relnorm_formulations.reliability.probability import risk_limit, risk_of
from relnorm_optimize.algorithms.space import search_space
from relnorm_optimize.certificate import Proof
from relnorm_optimize.control import Control, SolverError
from relnorm_optimize.jobs.allocation.assessment import assess

_WHOLE = 1e-6
"""A bound on a whole number may be above it by this much, from a solver's tolerances."""
_FIRST_SECONDS = 30.0
"""For the first search, where the user sets no limit: half of what a search of a structure then takes at most."""


class Fewest(NamedTuple):
    changes: int
    bound: int
    """No design makes fewer changes."""
    point: Point
    """A design that makes them. On its curves it may be anywhere."""


def allow_for_last_digits(system: System) -> None:
    """An optimum is right on its limit, and may be just past it once it has been through a spreadsheet.

    That reopens nothing: the approved values are moved by their last digit, if they then meet the goal.
    """
    approvals = system.approvals
    as_read, offers = approvals.reliability, {}
    for index, own in system.offers.items():
        offers[index] = next((offer for offer in own if approvals.is_kept_by(index, offer)), own[0])
    for step in (0.0, LAST_DIGIT, -LAST_DIGIT):
        approved = np.clip(as_read + step, system.floor, 1.0)
        reliability = np.where(system.constant, system.stated, approved)
        reliability[list(offers)] = [offer.reliability for offer in offers.values()]
        if np.isnan(reliability).any() or (as_read < system.floor).any():
            return
        if not system.goal.broken_by(assess(system, Allocation(reliability, offers)).totals):
            approvals.reliability = approved
            return


def limit_changes(designs: AllocationSpace, control: Control) -> Fewest | None:
    """The first search. It adds its result to the system's goal as a limit. None if no design meets the goal."""
    system, space = designs.system, designs.space
    limits = dict(system.goal.limits)
    if system.problem.analogue_probability and "risk" not in limits:
        limits["risk"] = risk_limit(system.problem.analogue_probability)
    if "cost" not in limits:
        space = _with_curves_at_their_best(space)
    elif not any(map(is_risk, limits)):
        space = replace(space, curves={})  # only the budget binds, and a curve's own entry is its cheapest point

    own = control.part(1 / 2)
    if own.time_limit is None:
        own.time_limit = _FIRST_SECONDS
    own.gap = 0.5 / len(system.rows)  # less than one change
    point, proof = search_space(space, Goal("changes", limits), own, designs.blocked)
    if not proof.reachable:
        return None
    changes = round(space.options.total("changes", point.picks))
    goal = system.goal
    system.goal = replace(goal, limits={**goal.limits, "changes": float(changes)})
    return Fewest(changes, min(math.ceil(proof.bound - _WHOLE), changes), point)


def _with_curves_at_their_best(space: Space) -> Space:
    """Where money is no limit, a requirement that is reopened may as well be made as strict as it can be."""
    columns = {name: values.copy() for name, values in space.options.columns.items()}
    for option, curve in space.curves.items():
        best = curve.at(np.array(curve.span[:1]))
        for name in best.keys() - {"cost"}:
            columns[name][option] = best[name][0]
    columns |= {total: risk_of(columns[failure]) for total, failure in FAILURES.items() if failure in columns}
    return Space(space.structure, Options(space.options.item, columns))


def search_within(designs: AllocationSpace, fewest: Fewest, control: Control) -> tuple[Point, Proof]:
    """The second search. If it ends with no design, the changes of the first are kept, and nothing is proved."""
    space, goal = designs.space, designs.system.goal
    try:
        return search_space(space, goal, control)
    except SolverError:
        if control.model is not None:
            raise
    changes = space.options["changes"]
    allowed: Mask = changes == space.options.spread(changes[fewest.point.picks])
    kept = np.flatnonzero(allowed)
    curves = {place: space.curves[option] for place, option in enumerate(kept.tolist()) if option in space.curves}
    point, proof = search_space(Space(space.structure, space.options.take(allowed), curves), goal, control)
    if not proof.reachable:
        raise control.no_design()
    return Point(kept[point.picks], point.places), replace(proof, bound=0.0)
