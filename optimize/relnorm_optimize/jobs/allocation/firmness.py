"""How far an allocation hangs on the steepness of its cost curves, which is seldom better than a guess."""

import copy
import math
from dataclasses import replace

import numpy as np

from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.allocation.options import AllocationSpace
from relnorm_formulations.allocation.series import Series
from relnorm_formulations.models.options import Goal
from relnorm_formulations.reliability.named_risks import RISKS
from relnorm_formulations.reliability.probability import complement, risk_of
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_optimize.algorithms.structured.candidates import Candidates
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.allocation.dual import Dual
from relnorm_optimize.outcome import Outcome

STEEPNESS_FACTOR = 2.0
"""In a trial, each curve that is not fitted to cost points is up to so many times steeper, or flatter."""
MOVED_FAR = 2.0
"""A requirement is not firm if its greatest unreliability in the trials is so many times its least."""
_TRIALS, _SEED = 8, 0
_CLOSE_ENOUGH = 1e-6
"""The share of the allowed risk that a trial may leave unused."""
_CURVES_MAX, _CURVES_MAX_IN_SERIES = 60, 2_000


def add_firmness(outcome: Outcome, system: System, design: Allocation, control: Control) -> None:
    """In each trial the best design is sought again, from this one, with the same offers and the same changes."""
    is_guessed = ~system.constant & ~system.curves.flat & ~np.isnan(system.curves.steep)
    is_guessed[[*system.offers, *system.fits]] = False
    if design.reopened is not None:
        is_guessed &= design.reopened | ~system.approvals.is_open
    if not 1 < is_guessed.sum() <= (_CURVES_MAX_IN_SERIES if system.is_convex else _CURVES_MAX):
        return
    # Each curve has each of the factors once, in an order of its own. The names decide it, and not the rows' order.
    factors = np.geomspace(1 / STEEPNESS_FACTOR, STEEPNESS_FACTOR, _TRIALS)
    drawn = np.random.default_rng(_SEED).permuted(np.tile(factors, (len(is_guessed), 1)), axis=1)
    drawn = drawn[np.argsort(np.argsort([row.name for row in system.rows]))]
    found, excesses, goal = [design.reliability], [], _what_is_achieved(system, design)
    for factor in np.where(is_guessed, drawn.T, 1.0):
        if control.stopped:
            return
        trial = copy.copy(system)
        trial.curves = replace(system.curves, steep=system.curves.steep * factor)
        if (best := _best_near(trial, design, goal, control)) is None:
            continue
        found.append(best.reliability)
        own, least = (math.fsum(trial.figures(each)["cost"].tolist()) for each in (design, best))
        excesses.append(max(own / least - 1, 0.0))
    if not excesses:
        return
    lowest, highest = np.min(found, axis=0), np.max(found, axis=0)
    moves = complement(lowest) / np.maximum(complement(highest), DIVISOR_MIN)
    order = [at for at in np.argsort(-moves, kind="stable").tolist() if is_guessed[at]]
    columns = {"reliability": design.reliability, "reliability_low": lowest, "reliability_high": highest}
    if not np.isnan(system.time).any():
        risks = {key.replace("reliability", "mtbf"): risk_of(complement(own)) for key, own in columns.items()}
        columns = {key: system.time / np.where(own > 0, own, np.nan) for key, own in risks.items()}
    table = {key: values[order] for key, values in (columns | {"moves_by": moves}).items()}
    outcome.tables["firmness"] = {"name": [system.rows[at].name for at in order], **table}
    outcome.summary["requirements_moved"] = int((moves[order] >= MOVED_FAR).sum())
    outcome.summary |= {"cost_over_best": float(np.median(excesses)), "cost_over_best_max": max(excesses)}


def _what_is_achieved(system: System, design: Allocation) -> Goal:
    """The least cost of the risks that the design has, or that the case allows."""
    achieved = system.risks(system.figures(replace(design, repair=None)))
    risks = [name for name in system.goal.columns if name in RISKS]
    return Goal("cost", {name: max(system.goal.limits.get(name, 0.0), achieved[name]) for name in risks})


def _best_near(system: System, design: Allocation, goal: Goal, control: Control) -> Allocation | None:
    """In series on convex curves it is the best of all, and otherwise a local optimum."""
    if system.is_convex:
        best = Dual(Series.of(system), complement(design.reliability)).search(goal, _CLOSE_ENOUGH).reliability
        return Allocation(np.where(system.constant, system.stated, best), {})
    designs = AllocationSpace(system)
    found = Candidates(designs.space, goal, control).local_optimum(designs.point(design))
    return designs.design(found[0]) if found else None
