"""The second step of an allocation, which cuts its repair times; and which of its indexes bind, at what cost."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.allocation.case import REPAIR_LIMITS
from relnorm_formulations.allocation.maintainability import Repairs
from relnorm_formulations.allocation.options import AllocationSpace
from relnorm_formulations.models.options import Goal
from relnorm_formulations.reliability.probability import complement, risk_of
from relnorm_optimize.algorithms.space import search_space
from relnorm_optimize.algorithms.structured.candidates import Candidates
from relnorm_optimize.control import Control, SolverError
from relnorm_optimize.jobs.allocation.marginal import SLACK
from relnorm_optimize.outcome import Outcome, names_where

MANY_TIMES = 5.0
"""A requirement that is more than so many times as strict as today's figure is warned of."""
_SECONDS_FOR_ONE, _GAP = 3.0, 1e-3


def with_repair_times(system: System, design: Allocation) -> Allocation:
    """What is bought in, or taken as it is offered, keeps its repair time."""
    if not system.problem.given(*REPAIR_LIMITS):
        return design
    is_open = ~system.fixed
    is_open[list(system.offers)] = False
    today = system.figures(design)["mean_repair_time"]
    repairs = Repairs(system, design.reliability)
    cut = repairs.allocated(today, is_open)
    clauses = (own for own in system.problem.issued_clauses if own.index == "mean_repair_time" and own.is_in_force)
    issued = {clause.name: clause.figure for clause in clauses}
    times = np.array([issued.get(row.name, math.inf) for row in system.rows])
    times = np.where(is_open & (times <= today), times, cut)
    for at in np.argsort(repairs.weights * (cut - times)):  # issued times give way one by one, the weightiest first
        if times[at] <= cut[at] or repairs.are_kept(times):
            break
        times[at] = cut[at]
    return replace(design, repair=times)


def warn_of_leaps(outcome: Outcome, system: System, design: Allocation) -> None:
    """Neither a cost curve nor a rule knows what an item can really be made to do."""
    today = np.where(np.isnan(system.curves.start), complement(system.present), system.curves.start)
    is_leap = risk_of(today) > MANY_TIMES * risk_of(complement(design.reliability))
    is_leap[[*system.offers, *system.fits]] = False
    is_leap &= ~system.approvals.is_open | system.approvals.changed(design.reliability, design.offers, design.reopened)
    is_leap &= np.array([not (row.reliability_max or row.pinned) for row in system.rows])
    outcome.warn("many_times_today", names=names_where(system.rows, is_leap), times=MANY_TIMES)
    if design.repair is not None:
        is_leap = system.repair > MANY_TIMES * design.repair
        outcome.warn("repairs_many_times_faster", names=names_where(system.rows, is_leap), times=MANY_TIMES)


def _settings(system: System) -> dict[str, str]:
    """The setting that states each limit of the goal, but for the budget."""
    settings = {"risk": system.problem.main_goals()[0]} if "risk" in system.goal.limits else {}
    settings |= {risk.total: risk.target for risk in system.named_risks}
    return settings | {name: name for name in system.problem.limits}


def warn_of_conflict(outcome: Outcome, system: System, control: Control) -> None:
    """Drops each limit in turn without which there is still no design. Those that are left cannot all be kept.

    Only offers or a budget can set one against another: along a curve, every index gets better at once.
    """
    goal, limits = system.goal, dict(system.goal.limits)
    if not system.named_risks or not (system.offers or "cost" in limits) or system.problem.method != "least_cost":
        return
    space = AllocationSpace(system).space
    with suppress(SolverError):
        for name in goal.limits:
            others = {other: limit for other, limit in limits.items() if other != name}
            if others and not search_space(space, Goal(goal.minimise, others), _short(control))[1].reachable:
                limits = others
        if len(limits) > 1 and not control.stopped:
            settings = _settings(system) | {"cost": "budget"}
            outcome.warn("indexes_conflict", settings=[settings.get(name, name) for name in limits])


def _short(control: Control) -> Control:
    own = control.part(1 / 4)
    own.time_limit, own.gap = min(own.time_limit or math.inf, _SECONDS_FOR_ONE), _GAP
    return own


def add_indexes(outcome: Outcome, system: System, design: Allocation, control: Control) -> None:
    """For a case with several. A limit on a risk is judged as it was when the rates were chosen."""
    problem, goal, settings = system.problem, system.goal, _settings(system)
    if len(settings) + len(problem.given(*REPAIR_LIMITS)) < 2 or not (system.named_risks or design.repair is not None):
        return
    totals = outcome.totals | system.risks(system.figures(replace(design, repair=None)))
    is_priced = goal.minimise == "cost" and problem.method == "least_cost" and control.model is None
    for name, setting in settings.items():
        binds, saving = totals[name] >= goal.limits[name] * (1 - SLACK), 0.0 if is_priced else None
        if is_priced and (binds or system.offers):
            saving = _saving_without(name, system, design, outcome.totals["cost"], control)
        outcome.of_goals[setting] = {"binds": bool(binds or saving), "cost_of_index": saving}
    is_cut = design.repair is not None and bool((design.repair < system.repair).any())
    for setting in problem.given(*REPAIR_LIMITS):
        is_reached = outcome.summary[REPAIR_LIMITS[setting]] >= getattr(problem, setting) * (1 - SLACK)
        outcome.of_goals[setting] = {"binds": is_cut and is_reached}


def _saving_without(name: str, system: System, design: Allocation, cost: float, control: Control) -> float | None:
    """By a local search from this design, where only curves are chosen, and otherwise by a short search."""
    goal = Goal("cost", {other: limit for other, limit in system.goal.limits.items() if other != name})
    if control.stopped:
        return None
    designs = AllocationSpace(system)
    if system.offers:
        with suppress(SolverError):
            point, _ = search_space(designs.space, goal, _short(control))
            return max(cost - math.fsum(designs.space.figures(point)["cost"].tolist()), 0.0)
    elif designs.space.curves:
        found = Candidates(designs.space, goal, control.part(1 / 4)).local_optimum(designs.point(design))
        return found and max(cost - found[1], 0.0)
    return None
