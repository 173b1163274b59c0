"""Plans again, with margins on the target and on the floors, until the calendar as it is scheduled meets them.

A margin is what the last calendar lost against its plan, and a little more each time. A requirement that no margin
mends gets none, so that nothing is paid for in vain.
"""

import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.inspection.calendar.scheduled import JUDGED_TO
from relnorm_formulations.inspection.loops import limited_loops
from relnorm_formulations.inspection.options import floor_risks
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.limits import keeps
from relnorm_formulations.messages import Note
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.models.ties import possible_rows
from relnorm_formulations.reliability.probability import risk_of
from relnorm_optimize.algorithms.decide import Decision
from relnorm_optimize.control import Control, SolverError
from relnorm_optimize.outcome import Outcome, plain

_FURTHER_MARGINS = (0.001, 0.01, 0.03, 0.08)
"""As shares of the risk, for each time that a requirement is missed."""
_GAP_WITH_MARGINS = 1e-4
"""A tenth of the least margin. The bound stays that of the first plan, so a finer proof would only take time."""
_ROUNDS_MAX, _ROUNDS_MIN, _JOBS_IN_ALL = 8, 2, 100_000
"""A long calendar is planned again fewer times."""
_TARGET = -1


class Attempt(NamedTuple):
    decision: Decision
    outcome: Outcome


class _Miss(NamedTuple):
    rows: list[int]
    scheduled: float
    allowed: float


def misses_of(problem: InspectionProblem, outcome: Outcome) -> dict[int | str, _Miss]:
    """By the number of a row, the name of a loop, or `_TARGET`."""
    if "scheduled_availability" not in outcome.rows:
        return {}
    down = np.nan_to_num(1 - outcome.rows["scheduled_availability"]) * (1 - JUDGED_TO)
    risk, floors, found = risk_of(down), floor_risks(problem)[: len(down)], dict[int | str, _Miss]()
    for row in np.flatnonzero(~keeps(risk, floors)).tolist():
        found[row] = _Miss([row], risk[row], floors[row])
    for loop in limited_loops(problem):
        if loop.limit and not keeps(total := down[loop.members].sum(), loop.limit):
            found[loop.name] = _Miss(loop.members, total, loop.limit)
    if problem.target_risk is not None and not keeps(total := math.fsum(risk.tolist()), problem.target_risk):
        found[_TARGET] = _Miss([], total, problem.target_risk)
    return found


def planned_again(
    problem: InspectionProblem,
    first: Attempt,
    tables: list[Options],
    goal: Goal,
    search: Callable[[list[Options], Goal], Decision],
    judge: Callable[[Decision], Outcome],
    control: Control,
) -> Attempt:
    """The attempt whose calendar misses the fewest requirements, and of those the best by the goal."""
    last, attempts, tries = first, [first], Counter[int | str]()
    margins: dict[int | str, dict[int, float]] = {}
    """For each requirement, the risk that it now allows its rows, or under `_TARGET` the whole."""
    least = np.min([table.least(table["risk"]) for table in tables], axis=0)
    jobs = len(first.outcome.tables["calendar"]["start"])
    for _ in range(min(max(_JOBS_IN_ALL // max(jobs, 1), _ROUNDS_MIN), _ROUNDS_MAX)):
        before, risk = dict(margins), last.decision["risk"]
        for key, miss in misses_of(problem, last.outcome).items():
            margins.pop(key, None)
            if tries[key] < len(_FURTHER_MARGINS):
                allowed = _allowed(miss, _FURTHER_MARGINS[tries[key]], risk, least)
                margins |= {key: allowed} if allowed else {}
                tries[key] += 1 if allowed else len(_FURTHER_MARGINS)
        if margins == before or not margins or control.stopped:
            break
        try:
            with control.at_gap(max(control.gap, _GAP_WITH_MARGINS)):
                decision = _with_margins(margins, tables, goal, search)
        except SolverError:
            if not control.stopped:
                raise
            break
        if decision is None:
            break
        attempts.append(last := Attempt(decision, judge(decision)))
    return min(attempts, key=lambda own: (len(misses_of(problem, own.outcome)), own.outcome.totals[goal.minimise]))


def _allowed(miss: _Miss, further: float, risk: Floats, least: Floats) -> dict[int, float]:
    """The risks that the next plan may have, where some plan does. The whole gives up all that its calendar lost."""
    if not miss.rows:
        whole = risk.sum() - miss.scheduled + miss.allowed * (1 - further)
        return {_TARGET: whole} if whole >= least.sum() else {}
    share = miss.allowed / miss.scheduled * (1 - further)
    return {row: share * risk[row] for row in miss.rows if share * risk[row] >= least[row]}


def _with_margins(
    margins: dict[int | str, dict[int, float]],
    tables: list[Options],
    goal: Goal,
    search: Callable[[list[Options], Goal], Decision],
) -> Decision | None:
    allowed: Floats = np.full(len(tables[0].start) + 1, np.inf)  # the last is for the whole
    for own in margins.values():
        np.minimum.at(allowed, list(own), list(own.values()))
    kept = [(table, possible_rows(table, np.flatnonzero(table["risk"] <= allowed[table.item]))) for table in tables]
    if not (usable := [table.take(rows) for table, rows in kept if rows is not None]):
        return None
    limits = {name: min(own, allowed[_TARGET]) if name == "risk" else own for name, own in goal.limits.items()}
    decision = search(usable, Goal(goal.minimise, limits))
    return decision if decision.proof.reachable else None


def tell_of_margins(problem: InspectionProblem, outcome: Outcome, first: Outcome, control: Control) -> None:
    """The bound is still that of the stated goal, so the gap is what the margins have cost at most."""
    if misses_of(problem, outcome):
        outcome.warn("replanning_stopped" if control.stopped else "replanning_in_vain")
    if outcome is first:
        return
    keys = [key for key in ("period", "checks") if key in outcome.rows]
    old, new = ([*zip(*(plain(own.rows[key]) for key in keys), strict=True)] for own in (first, outcome))
    names = [name for name, before, after in zip(problem.names, old, new, strict=True) if before != after]
    outcome.notes = [note for note in outcome.notes if note.code != "gap_open"]
    if outcome.cost is None or first.cost is None or outcome.bound_on != "cost":
        outcome.notes.insert(0, Note("planned_again", names=names, gap=outcome.gap))
    else:
        outcome.summary["cost_of_margin"] = more = max(outcome.cost - first.cost, 0.0)
        outcome.notes.insert(0, Note("planned_again_at_a_cost", names=names, more=more, gap=outcome.gap))
