"""Every figure of an allocation, computed again from its reliabilities."""

import math

import numpy as np

from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.allocation.case import REPAIR_LIMITS
from relnorm_formulations.allocation.hierarchy import Hierarchy
from relnorm_formulations.allocation.maintainability import Repairs
from relnorm_formulations.arrays import Floats, column
from relnorm_formulations.limits import ROUNDING, keeps
from relnorm_formulations.reliability.named_risks import CRITICAL
from relnorm_formulations.reliability.probability import complement, failure_of, risk_limit, risk_of
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_optimize.jobs.events import add_events, add_leading_risk
from relnorm_optimize.outcome import Columns, Outcome, Requirement, names_where


def for_all_rows(system: System, values: np.ndarray) -> np.ndarray:
    """From the items to the rows of the case. A group's cell is empty, and an event that has no row is left out."""
    if not system.group_nodes:
        return values[: len(system.problem.subsystems)]
    spread = np.full(len(system.problem.subsystems), None if values.dtype == object else np.nan, dtype=values.dtype)
    spread[[name not in system.group_nodes for name in system.problem.names]] = values
    return spread


def _fill_in_groups(system: System, probabilities: Floats, failure: Floats) -> None:
    """Each group's probability, from the probabilities of failure of the subsystems proper."""
    place = {name: index for index, name in enumerate(system.problem.names)}
    for name, fails in system.group_failures(failure).items():
        probabilities[place[name]] = 1 - fails


def _group_costs(system: System, cost: Floats) -> list[float | None]:
    """For each row that is a group, the cost of the items in it. One that its branches share is counted once."""
    hierarchy = Hierarchy(system.problem.subsystems)
    cost_of = {row.name: own for row, own in zip(system.rows, cost.tolist(), strict=True)}
    return [
        math.fsum(cost_of.get(name, 0.0) for name in hierarchy.under([group])) if group in system.group_nodes else None
        for group in system.problem.names
    ]


def _identities(system: System) -> Columns:
    """Each row's name, with its code and its count where the case has any."""
    rows = system.problem.subsystems
    given = {field: [getattr(row, field) for row in rows] for field in ("code", "count")}
    return {"name": system.problem.names} | {field: values for field, values in given.items() if any(values)}


def _inserted(table: Columns, after: str, columns: Columns) -> Columns:
    pairs, place = list(table.items()), list(table).index(after) + 1
    return dict(pairs[:place]) | columns | dict(pairs[place:])


def _changed(system: System, changes: Floats) -> np.ndarray:
    """Empty for an item that had no approved requirement. A fixed one is never changed, whatever its figure."""
    has_verdict = system.approvals.is_open | system.constant
    return np.array([bool(own) if has else None for own, has in zip(changes, has_verdict, strict=True)], dtype=object)


def _required_scales(system: System, q: Floats) -> Floats:
    """Of a wearing item. Its hazard is in proportion to scale^(−shape)."""
    shape, today = column(system.rows, "weibull_shape"), column(system.rows, "rate") * system.time
    return column(system.rows, "weibull_scale") * (today / np.maximum(risk_of(q), DIVISOR_MIN)) ** (1 / shape)


def _add_indexes(outcome: Outcome, system: System) -> None:
    broken, missed = system.goal.broken_by(outcome.totals), []
    for risk in system.named_risks:
        outcome.summary[risk.result] = reached = system.reached(risk, outcome.totals[risk.total])
        if risk is CRITICAL and risk.total in broken:
            outcome.warn("critical_missed", achieved=reached, target=system.problem.critical_target)
        elif risk.total in broken:
            missed.append(risk.result)
    if missed:
        outcome.warn("indexes_missed", indexes=missed)


def _add_repairs(outcome: Outcome, system: System, design: Allocation, repair: Floats) -> None:
    problem, repairs = system.problem, Repairs(system, design.reliability)
    outcome.rows["required_repair_time"] = for_all_rows(system, repair)
    if problem.repair_time_max:
        outcome.rows["required_repair_percentile"] = for_all_rows(system, repairs.percentile_of(repair))
    outcome.summary |= {REPAIR_LIMITS[limit]: figure for limit, figure in repairs.figures(repair).items()}
    if not repairs.are_kept(repair * (1 - ROUNDING)):
        outcome.record_unmet(Requirement.REPAIR_TIME)


def assess(system: System, design: Allocation, brief: bool = True) -> Outcome:
    """Every figure of an allocation, from the analytic functions alone."""
    problem, structure, figures = system.problem, system.structure, system.figures(design)
    q = system.digits.restored(complement(design.reliability))
    totals = {name: math.fsum(figures[name].tolist()) for name in ("cost", "mass", "volume", "changes")}
    totals |= system.risks(figures)
    on_time = "availability" if system.measure == "availability" else "on_time_probability"
    own = {"reliability": design.reliability.copy(), on_time: 1 - figures["failure"]}
    if problem.has_tree:
        own = {"failure_probability": figures["failure"], **own}
    if system.offers:
        taken = [design.offers[index].name if index in design.offers else None for index in range(len(q))]
        own = {"option": np.array(taken, dtype=object), **own, "mean_repair_time": figures["mean_repair_time"]}
    own |= {"cost": figures["cost"], "risk_share": structure.risk_shares(figures["failure"])}
    if system.approvals.is_open.any():
        own["changed"] = _changed(system, figures["changes"])
    if problem.phases:
        own["operating_time"] = system.time
    if not np.isnan(system.time).all():
        rate = np.where(q < 1, risk_of(q), np.nan) / system.time
        own |= {"failure_rate": rate, "mtbf": 1 / np.where(rate > 0, rate, np.nan)}
    if system.wears:
        own["required_scale"] = _required_scales(system, q)
    rows = _identities(system) | {name: for_all_rows(system, values) for name, values in own.items()}
    if system.group_nodes:
        _fill_in_groups(system, rows["reliability"], q)
        _fill_in_groups(system, rows[on_time], figures["failure"])
        rows = _inserted(rows, "cost", {"group_cost": _group_costs(system, figures["cost"])})
    cost = totals["cost"] if math.isfinite(totals["cost"]) else None
    outcome = Outcome(rows, cost, system.achieved(totals["risk"]), totals, system.measure)
    outcome.failure_probability = failure_of(totals["risk"])
    outcome.summary = {name: totals[name] for name in ("mass", "volume") if totals[name]}
    if system.approvals.is_open.any():
        outcome.summary["changes"] = int(totals["changes"])
        if not system.approvals.counts_changes:
            outcome.summary["cost_of_changes"] = float(figures["changes"] @ system.approvals.charge)
    names = [row.name for row in system.rows]
    if not brief:
        add_leading_risk(outcome, structure, names, figures["failure"])
    if problem.tree:
        add_events(outcome, problem, structure, names, figures["failure"], brief)
    _add_indexes(outcome, system)
    if problem.given(*REPAIR_LIMITS):
        _add_repairs(outcome, system, design, figures["mean_repair_time"])
    outcome.add_table("fitted_curves", [{"name": names[at]} | fit for at, fit in system.fits.items()])
    outcome.record_unmet(Requirement.ROW_FLOOR, names=names_where(system.rows, design.reliability < system.floor))
    floor = problem.analogue_probability
    if floor and "risk" not in system.goal.limits and not keeps(totals["risk"], risk_limit(floor)):
        outcome.record_unmet(Requirement.ANALOGUE, floor=floor)
    return outcome
