"""Gives an outcome its status. Only figures computed again from the design count, never a solver's."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from relnorm_formulations.messages import Message, Note
from relnorm_formulations.models.options import Goal, is_risk
from relnorm_formulations.reliability.probability import RISK_CAP, probability_of
from relnorm_optimize.control import Control, SolverError
from relnorm_optimize.outcome import Outcome, ProofMethod, Status

NEGLIGIBLE = 1e-15
"""A risk below this is lost in the rounding of a probability, so gaps are measured against no less."""
_UNSEEN = 1e-17
"""A difference in risk below this changes no digit of a probability."""
_BOUND_NOISE = 1e-6
"""A bound above a checked design by more than this share is wrong, and not just within a solver's tolerance."""
_AT_THE_LIMIT = 1e-9
_NAMED_MAX, _SHARE_NAMED = 3, 0.01
"""A warning names at most so many rows as holding a design down, each with more than this share of the risk."""


@dataclass
class Proof:
    """What a search claims. With `reachable` false it has proved that no design keeps the goal's limits."""

    bound: float
    solver: str
    method: ProofMethod
    reachable: bool = True
    notes: list[Note] = field(default_factory=list)

    def among_some_options(self, control: Control) -> "Proof":
        """What is left of it if the time was up before every option was listed: nothing but the design."""
        if not self.reachable:
            raise control.no_design()
        return replace(self, bound=0.0)


def relative_gap(value: float, bound: float) -> float:
    return max(value - bound - _UNSEEN, 0.0) / max(abs(value), NEGLIGIBLE) if math.isfinite(value) else math.inf


def certify(
    outcome: Outcome, goal: Goal, proof: Proof, control: Control, measure: Callable[[float], float] = probability_of
) -> Outcome:
    """Set the status, bound and gap of a solved outcome. `measure` turns a total risk into what `achieved` is."""
    outcome.solver, outcome.method, outcome.solver_calls = proof.solver, proof.method, control.solver_calls
    outcome.goal, outcome.notes[:0] = goal, proof.notes
    if not proof.reachable:
        outcome.status = Status.INFEASIBLE
        outcome.notes[:0] = _obstacles(outcome, goal)
        return outcome
    value = outcome.totals[goal.minimise]
    if broken := goal.broken_by(outcome.totals):
        message = Message(
            "the design found breaks the limit on {name} when computed again; try another solver", name=broken[0]
        )
        raise SolverError(message)
    bound = min(proof.bound, value)
    is_hopeless = goal.minimise == "risk" and value >= RISK_CAP  # all such risks are the same probability of 0
    if proof.bound > value * (1 + _BOUND_NOISE) + NEGLIGIBLE and not is_hopeless:
        bound = 0.0  # a bound that a checked design beats is no bound
    outcome.gap = relative_gap(value, bound)
    outcome.bound_on = outcome.measure if goal.minimise == "risk" else goal.minimise
    outcome.bound = measure(bound) if goal.minimise == "risk" else bound
    outcome.status = Status.OPTIMAL if outcome.gap <= control.gap else Status.FEASIBLE
    if outcome.status == Status.FEASIBLE:
        outcome.notes.insert(0, Note(_why_unproved(control), gap=outcome.gap))
    return outcome


def _why_unproved(control: Control) -> str:
    if control.interrupted:
        return "interrupted"
    return "out_of_time" if control.stopped else "gap_open"


def judge(outcome: Outcome, goal: Goal, failed: bool | None = None) -> Outcome:
    """Set the status of an evaluated design. `failed` is the verdict on requirements beside the goal, if any."""
    outcome.goal, broken = goal, goal.broken_by(outcome.totals)
    outcome.notes[:0] = _over_limit(outcome, goal)
    if broken or failed:
        outcome.status = Status.NOT_MET
    elif "risk" in goal.limits or failed is not None:
        outcome.status = Status.MET
    else:
        outcome.status = Status.EVALUATED
    return outcome


def _over_limit(outcome: Outcome, goal: Goal) -> list[Note]:
    """A note for each broken limit on a resource. The headline tells of the target, and a job of its other risks."""
    over = [name for name in goal.broken_by(outcome.totals) if not is_risk(name)]
    return [Note("over_limit", resource=name, use=outcome.totals[name], limit=goal.limits[name]) for name in over]


def _obstacles(outcome: Outcome, goal: Goal) -> list[Note]:
    """What holds the best reachable design down."""
    if over := _over_limit(outcome, goal):
        return over
    if "risk" not in goal.limits or outcome.totals["risk"] < goal.limits["risk"] * (1 - _AT_THE_LIMIT):
        return []
    share = np.nan_to_num(np.array(outcome.risk_rows.get("risk_share", [0.0]), dtype=float))
    worst = [index for index in np.argsort(-share, kind="stable")[:_NAMED_MAX] if share[index] > _SHARE_NAMED]
    if not worst or goal.limits["risk"] <= 0:
        return []
    notes = [Note("held_down", names=[outcome.risk_rows["name"][index] for index in worst], share=share[worst].sum())]
    if limits := [name for name in goal.limits if not is_risk(name)]:
        notes.append(Note("held_by_limits", resources=limits))
    return notes
