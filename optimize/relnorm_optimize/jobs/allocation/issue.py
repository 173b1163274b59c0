"""All that the document of a specification states: the requirements at every level, and what changed in them.

It is worked out only when such a document is written, and for a case with no tests as well.
"""

import math
from collections.abc import Iterator

import numpy as np

from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.allocation.approval import is_same_in_print
from relnorm_formulations.allocation.problem import AllocationProblem
from relnorm_formulations.allocation.tables import Offer
from relnorm_formulations.limits import keeps
from relnorm_formulations.reliability.demonstration import plan_trials
from relnorm_formulations.reliability.named_risks import AVAILABILITY, BASIC, CRITICAL, FUNCTION, HAZARD, UNREPAIRED
from relnorm_formulations.reliability.probability import complement, failure_of, risk_limit
from relnorm_formulations.reliability.verification import rounded
from relnorm_optimize.jobs.allocation.ceilings import NOISE, Ceilings
from relnorm_optimize.jobs.allocation.groups import Groups
from relnorm_optimize.jobs.allocation.levels import DIGITS, Level, control_level, mtbf_of, rounded_down
from relnorm_optimize.jobs.allocation.norms import final_risk, risk_with, unreliabilities
from relnorm_optimize.jobs.allocation.requirements import (
    StageTerms,
    final_stage,
    group_requirements,
    lines_of,
    plan_cells,
    stages_of,
)
from relnorm_optimize.jobs.allocation.verifying import hours_on_test
from relnorm_optimize.outcome import Outcome, names_where, plain, table_of

Cells = dict[str, object]
_OF_THE_SYSTEM = {
    UNREPAIRED.target: "reliability",
    FUNCTION.target: "mission_mtbf",
    AVAILABILITY.target: "availability",
    BASIC.target: "basic_mtbf",
    HAZARD.target: "not_hazard",
}
"""The index that each further setting limits."""


def issue_of(problem: AllocationProblem, found: Outcome) -> Outcome:
    """Its rows are the requirements, in which the system has no name. Its `achieved` is by the printed figures.

    The tables are `groups`, `bought` (the bought-in items), `approved` (those that were changed) and `assumed`.
    """
    system = System(problem)
    ceilings = Ceilings(system, _design_in(found, system))
    groups = Groups(system) if system.group_nodes else None
    stages = list(stages_of(ceilings))
    lines: list[Cells] = []
    for stage in stages:
        of_groups = [each.cells() for each in (group_requirements(groups, stage) if groups else ())]
        lines += [_if_bearable(line, problem) for line in (*_system_lines(system, stage), *of_groups)]
        lines += lines_of(ceilings, [stage])

    last = stages[-1]
    risk = risk_with(system, last.norms.unreliability, last.norms.repair)
    allowed = final_risk(system) if last.target is None else last.allowed_risk
    issue = Outcome(table_of(lines), found.cost, system.achieved(risk), measure=system.measure)
    issue.failure_probability = failure_of(risk)
    issue.summary["falls_short"] = allowed is not None and not keeps(risk, allowed + NOISE * len(system.rows))
    assumed = [
        {"name": system.rows[at].name, "failure_probability": float(last.norms.unreliability[at])}
        for at in np.flatnonzero(ceilings.is_assumed)
    ]
    issue.tables = {
        "groups": table_of([_standing(groups, name) for name in groups.names] if groups else []),
        "bought": {"name": names_where(system.rows, ceilings.is_bought & ~ceilings.is_assumed)},
        "approved": table_of(list(_changes(ceilings))),
        "assumed": table_of(assumed),
    }
    return issue


def _if_bearable(line: Cells, problem: AllocationProblem) -> Cells:
    """The system or a group is not put to a test that would be too long for an item."""
    is_too_long = (hours_on_test(line) or 0.0) > problem.test_hours_max
    return line | dict.fromkeys(("trials", "hours", "producer_risk")) if is_too_long else line


def _standing(groups: Groups, name: str) -> Cells:
    return {"name": name, "standing": groups.standing(name).value, "shared": groups.shared_in(name)}


def _design_in(found: Outcome, system: System) -> Allocation:
    """An event with no row keeps what the fault tree gives it."""
    taken: dict[int, Offer] = {}
    reliability, reopened = system.stated.copy(), np.zeros(len(system.rows), dtype=bool)
    place = {name: position for position, name in enumerate(system.problem.names)}
    decisions, repair = ("reliability", "option", "changed", "required_repair_time"), np.full(len(system.rows), np.nan)
    rows = {key: plain(found.rows[key]) for key in decisions if key in found.rows}
    for at, row in enumerate(system.rows):
        if row.name in place:
            cells = {key: values[place[row.name]] for key, values in rows.items()}
            reliability[at], reopened[at] = cells["reliability"], bool(cells.get("changed"))
            repair[at] = cells.get("required_repair_time")
            if at in system.offers and cells["option"]:
                taken[at] = next(offer for offer in system.offers[at] if offer.name == cells["option"])
    return Allocation(reliability, taken, reopened, repair)


def _system_lines(system: System, stage: StageTerms) -> Iterator[Cells]:
    """The goal as the case states it. Where it states none, what the printed requirements give."""
    problem, time = system.problem, system.problem.mission_time
    index = "on_time_probability" if problem.allowed_delay else "reliability"
    if system.measure == "availability":
        index, time = "availability", None
    common: Cells = {"stage": stage.name, "name": None, "index": index, "operating_time": time}

    if stage.target is None and system.measure == "mtbf" and problem.target_mtbf and time:
        yield common | _mtbf_cells(problem.target_mtbf, time, stage)
    elif stage.target is None and problem.failure_max is not None:
        yield common | _failure_cells(problem.failure_max, stage) | {"index": f"not_{index}"}
    else:
        target = stage.target or (problem.target_availability if index == "availability" else problem.target)
        if target is None:
            risk = risk_with(system, stage.norms.unreliability, stage.norms.repair)
            target = rounded_down(failure_of(risk), None, DIGITS).probability
        if problem.main_goals() or not problem.reliability_target or problem.allowed_delay:
            cells = common | _probability_cells(target, stage)
            yield cells | {"trials": None, "producer_risk": None} if index == "availability" else cells

    floor = problem.analogue_probability
    if floor and stage.target is None and final_risk(system) == risk_limit(floor):
        yield common | {"index": "analogue", "normative": floor}
    if problem.critical_target and (stage.target is None or _keeps_critical_target(system, stage)):
        cells = common | _probability_cells(problem.critical_target, stage)
        yield cells | {"index": "critical_reliability", "operating_time": problem.mission_time}
    if stage.target is None or stage.is_last:
        yield from (common | cells for cells in _further_indexes(problem, stage))


def _further_indexes(problem: AllocationProblem, stage: StageTerms) -> Iterator[Cells]:
    """As they are stated. Only a mission can be tested on the whole; the others are calculated from the items."""
    time = problem.mission_time
    for risk in problem.named_risks:
        if index := _OF_THE_SYSTEM.get(risk.target):
            limit = getattr(problem, risk.target)
            cells = _probability_cells(limit, stage) if risk is UNREPAIRED else {"normative": limit}
            yield cells | {"index": index, "operating_time": None if risk in (AVAILABILITY, BASIC) else time}
    if problem.mttr_max:
        yield {"index": "mean_repair_time", "operating_time": None, "normative_repair_time": problem.mttr_max}
    if problem.repair_time_max:
        cells = {"repair_within": problem.repair_time_max, "normative": problem.repair_percentile}
        yield cells | {"index": "percentile_repair_time", "operating_time": None}


def _keeps_critical_target(system: System, stage: StageTerms) -> bool:
    """A stage with a lower target of its own may not."""
    risk = system.structure.risk(unreliabilities(system, stage.norms.critical))
    return keeps(risk, system.goal.limits[CRITICAL.total])


def _probability_cells(target: float, stage: StageTerms) -> Cells:
    if not stage.confidence:
        return {"normative": target}
    control = control_level(Level(target), stage.control_ratio, math.nan).probability
    return {"normative": target, "control": control} | _test_cells(target, control, stage)


def _failure_cells(failure_max: float, stage: StageTerms) -> Cells:
    if not stage.confidence:
        return {"normative": failure_max}
    control = min(max(rounded(failure_max * stage.control_ratio, DIGITS, up=False), failure_max), 1.0)
    test = _test_cells(float(complement(failure_max)), float(complement(control)), stage)
    return {"normative": failure_max, "control": control} | test


def _mtbf_cells(mtbf: float, time: float, stage: StageTerms) -> Cells:
    """It is tested by whole operations, which is sound for a redundant system too."""
    cells: Cells = {"index": "mission_mtbf", "normative": mtbf}
    if not stage.confidence:
        return cells
    control = mtbf_of(failure_of(time / mtbf) * stage.control_ratio, time)
    if control is None:
        return cells | {"confidence": stage.confidence}
    control = mtbf if stage.control_ratio == 1 else min(rounded(control, DIGITS, up=True), mtbf)
    return cells | {"control": control} | _test_cells(math.exp(-time / mtbf), math.exp(-time / control), stage)


def _test_cells(normative: float, control: float, stage: StageTerms) -> Cells:
    test = plan_cells(plan_trials(normative, control, stage.terms)) if 0 < control < 1 else {}
    return {"confidence": stage.confidence} | test


def _changes(ceilings: Ceilings) -> Iterator[Cells]:
    """Each requirement that was reopened, and each datasheet that is not the approved one: as then, and as now."""
    system, reliability = ceilings.system, ceilings.design.reliability.tolist()

    def differs(at: int) -> bool:
        approved = system.rows[at].approved_reliability
        return approved is not None and not is_same_in_print(approved, reliability[at], system.time[at])

    if not (moved := [at for at in range(len(system.rows)) if ceilings.is_changed[at] or differs(at)]):
        return
    norms = final_stage(ceilings).norms
    for at in moved:
        row, now, offer = system.rows[at], norms.reliability[at], ceilings.design.offers.get(at)
        cells: Cells = {"name": row.name, "approved_option": row.approved_option, "option": offer and offer.name}
        cells |= {"normative": now.probability, "normative_mtbf": now.mtbf}
        if (approved := row.approved_reliability) is not None:
            over = [each for each in ceilings.over(at, approved) if each.is_at(approved)] + ceilings.approved(at)
            then = ceilings.printed(at, approved, over, norms.digits)
            cells |= {"approved_reliability": then.probability, "approved_mtbf": then.mtbf}
        yield cells
