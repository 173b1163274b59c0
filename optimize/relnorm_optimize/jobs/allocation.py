"""Allocates reliability, by least cost or by a rule, and judges an allocation."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, get_args

import numpy as np

from relnorm_formulations.allocation import rules
from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.allocation.options import AllocationSpace
from relnorm_formulations.allocation.problem import AllocationProblem, Method
from relnorm_formulations.allocation.series import Series
from relnorm_formulations.errors import CaseError
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Goal
from relnorm_formulations.notes import Note
from relnorm_formulations.reliability.probability import complement, probability_of, risk_limit, risk_of
from relnorm_optimize import backends
from relnorm_optimize.algorithms import convex
from relnorm_optimize.algorithms import frontier as curve
from relnorm_optimize.algorithms.decide import report_saving
from relnorm_optimize.algorithms.dual import Dual, total
from relnorm_optimize.algorithms.space import search_space
from relnorm_optimize.certificate import Proof, certify, judge
from relnorm_optimize.control import Control
from relnorm_optimize.jobs import specification
from relnorm_optimize.jobs.job import Job
from relnorm_optimize.outcome import Columns, Outcome, ProofMethod, Requirement, Status, table_of

if TYPE_CHECKING:
    from relnorm_formulations.models.algebra import ConcreteModel


def solve(problem: AllocationProblem, control: Control) -> Outcome:
    system = System(problem)
    design, outcome = (_least_cost if problem.method == "least_cost" else _by_rule)(system, control)
    if not control.brief and outcome.status != Status.INFEASIBLE:
        specification.add_specification(outcome, system, design)
    return outcome


def evaluate(problem: AllocationProblem, brief: bool = False) -> Outcome:
    system = System(problem)
    reliability, taken = system.stated.copy(), {}
    for index, offers in system.offers.items():
        if offer := next((offer for offer in offers if offer.name == system.rows[index].option), None):
            reliability[index], taken[index] = offer.reliability, offer
    design = Allocation(reliability, taken)
    outcome = _assess(system, design)
    verdicts = [bool(outcome.unmet)] if _has_floors(system) else []
    if len(beyond := np.flatnonzero(np.isinf(system.figures(design)["cost"]))):
        outcome.notes.append(Note("beyond_max", names=[system.rows[index].name for index in beyond]))
    if problem.budget is not None and math.isnan(outcome.totals["cost"]):
        raise CaseError("budget: cannot be judged, as some subsystems have no cost: give their cost curves")
    if not brief:
        specification.add_specification(outcome, system, design)
        verdicts += [not specification.add_confirmation(outcome, system, design)] if problem.tests else []
    return judge(outcome, system.goal, any(verdicts) if verdicts else None)


def _has_floors(system: System) -> bool:
    return bool(system.floor.any() or system.problem.analogue_probability or system.problem.critical_target)


def build_model(problem: AllocationProblem, is_extended: bool) -> "ConcreteModel":
    from relnorm_formulations.allocation import model
    from relnorm_optimize.algorithms.structured.outer import tight_relaxation

    if problem.method != "least_cost":
        raise CaseError(f'method: "{problem.method}" is a rule, and has no model to solve: use "least_cost"')
    system = System(problem)
    if _is_convex(system):
        return model.curves_model(system, convex.reference_q(Series.of(system), system.goal))
    designs = AllocationSpace(system)
    if designs.space.is_choice:
        return model.offers_model(designs)
    return model.structure_model(designs, tight_relaxation(designs.space, system.goal))


def frontier(problem: AllocationProblem, targets: list[float], control: Control) -> Iterator[curve.CurvePoint] | None:
    system = System(problem)
    plain = problem.method == "least_cost" and system.measure == "probability" and not problem.limits
    if not plain or _has_floors(system) or not _is_convex(system):
        return None
    series = Series.of(system)
    dual = Dual(series)

    def point(target: float) -> curve.CurvePoint:
        found = dual.solve(Goal("cost", {"risk": risk_limit(target)}))
        cost, risk = (total(series, name, found.reliability) for name in ("cost", "risk"))
        if not found.proof.reachable:
            return curve.CurvePoint(None, None, Status.INFEASIBLE)
        return curve.CurvePoint(
            cost,
            probability_of(risk),
            Status.OPTIMAL if cost * (1 - control.gap) <= found.proof.bound else Status.FEASIBLE,
        )

    return map(point, targets)


def compare(problem: AllocationProblem, control: Control) -> Outcome:
    """Every method that the data allows, for the same target."""
    if problem.budget is not None:
        problem = problem.with_goal(target=solve(problem.replace(method="least_cost"), control).achieved)
    if not problem.given(*problem.goals):
        problem.require("solve")
    lines, reliabilities, notes = [], {"name": problem.names}, []
    for method in (name for name in get_args(Method) if name != "arinc"):
        try:
            variant = problem.replace(method=method)
            variant.require("solve")
            found = solve(variant, control.fresh())
        except CaseError as error:
            if error.input_errors[0].field == "solver":
                raise
            notes.append((method, error.input_errors[0].field))
            continue
        lines.append({"name": method, "status": found.status, "cost": found.cost, found.measure: found.achieved})
        reliabilities[method] = found.rows["reliability"]
    costs = [line["cost"] for line in lines if line["cost"] is not None and line["status"] != Status.INFEASIBLE]
    for line in lines:
        line["extra_cost"] = line["cost"] - min(costs) if costs and line["cost"] is not None else None
    outcome = Outcome(table_of(lines), min(costs, default=None), None, tables={"by_method": reliabilities})
    outcome.headline = Note("compared", count=len(lines))
    if costs:
        cheapest = next(
            line["name"] for line in lines if line["extra_cost"] == 0 and line["status"] != Status.INFEASIBLE
        )
        outcome.headline = Note("compared_costs", count=len(lines), name=cheapest, cost=min(costs))
    if notes:
        outcome.notes = [Note("methods_left_out", methods=[f"{method} ({field})" for method, field in notes])]
    return outcome


def _is_convex(system: System) -> bool:
    plain = system.structure.is_series and not system.offers and system.measure != "availability"
    return (
        plain
        and not system.problem.critical_target
        and bool((system.curves.convex_to(system.worst) | system.constant).all())
    )


def _least_cost(system: System, control: Control) -> tuple[Allocation, Outcome]:
    goal, solution = system.goal, None
    if _is_convex(system):
        solution = convex.solve_series(Series.of(system), goal, [row.name for row in system.rows], control)
        design, proof = Allocation(np.where(system.constant, system.stated, solution.reliability), {}), solution.proof
    else:
        designs = AllocationSpace(system)
        point, proof = search_space(designs.space, goal, control, designs.blocked)
        design = designs.design(point)
    outcome = _assess(system, design)
    if outcome.unmet or set(goal.broken_by(outcome.totals)) & {"mass", "volume"}:
        proof.reachable = False  # a floor, or a mass that no decision changes
    certify(outcome, goal, proof, control, system.achieved)
    if proof.reachable and not control.brief:
        price = solution.price if solution else _local_price(system, design)
        if price is not None:
            outcome.summary["marginal_cost"] = price / max(probability_of(outcome.totals["risk"]), 1e-300)
            outcome.summary["last_step_cost"] = price * outcome.totals["risk"] / 100
        if solution and solution.solver_objective is not None:
            outcome.summary["solver_objective"] = solution.solver_objective
        if "risk" in goal.limits:
            report_saving(outcome, _equal_split_cost(system))
    return design, outcome


def _local_price(system: System, design: Allocation) -> float | None:
    """The least cost of a unit of risk removed along any one curve."""
    q = complement(design.reliability)
    figures, better = system.figures(design), system.figures(Allocation(1 - q * (1 - 1e-6), design.offers))
    removed = system.structure.slopes(figures["failure"]) * (figures["failure"] - better["failure"])
    usable = ~system.constant & np.isfinite(better["cost"]) & (removed > 0)
    usable[list(system.offers)] = False
    return float(((better["cost"][usable] - figures["cost"][usable]) / removed[usable]).min()) if usable.any() else None


def _equal_split_cost(system: System) -> float | None:
    outcome = _assess(system, _ruled(system, "equal"))
    return None if outcome.unmet or system.goal.broken_by(outcome.totals) else outcome.cost


def _ruled(system: System, method: str) -> Allocation:
    """A rule's design. A subsystem with offers takes the cheapest that is good enough, or else its best."""
    fixed = system.constant if system.problem.method == "least_cost" else np.array([row.fixed for row in system.rows])
    reliability = rules.split(system, method, fixed)
    reliability, taken = np.where(fixed, reliability, np.maximum(reliability, system.floor)), {}
    for index, offers in system.offers.items():
        repair = np.array([system.offered(index, offer, "mean_repair_time") for offer in offers])
        failure = system.failure(index, complement([offer.reliability for offer in offers]), repair)
        asked = system.failure(index, complement(reliability[index]), system.repair[index])
        enough = [
            o
            for o, own in zip(offers, failure, strict=True)
            if keeps(own, asked) and o.reliability >= system.floor[index]
        ]
        taken[index] = min(enough, key=lambda offer: offer.cost, default=offers[int(np.argmin(failure))])
        reliability[index] = taken[index].reliability
    return Allocation(reliability, taken)


def _by_rule(system: System, control: Control) -> tuple[Allocation, Outcome]:
    """A rule proves nothing about cost, so its best status is `feasible`."""
    problem, goal = system.problem, system.goal
    backends.solver_name(control, whole_numbers=False)
    design = _ruled(system, problem.method)
    beyond = np.flatnonzero(~keeps(system.curves.end, complement(design.reliability)))
    design.reliability[beyond] = complement(system.curves.end[beyond])
    outcome = _assess(system, design)
    holds = not outcome.unmet and not goal.broken_by(outcome.totals)
    if not holds:
        certify(outcome, goal, Proof(math.inf, "none", ProofMethod.RULE, reachable=False), control)
    outcome.status, outcome.solver, outcome.method = (
        Status.FEASIBLE if holds else Status.INFEASIBLE,
        "none",
        ProofMethod.RULE,
    )
    outcome.headline = Note("rule_met" if holds else "rule_not_met", method=problem.method)
    if len(beyond):
        outcome.notes.append(Note("rule_beyond_max", names=[system.rows[index].name for index in beyond]))
    if len(idle := np.flatnonzero(design.reliability == 0)):
        outcome.notes.append(Note("repair_is_enough", names=[system.rows[index].name for index in idle]))
    if problem.method == "regression":
        _add_regression(outcome, system)
    return design, outcome


def _add_regression(outcome: Outcome, system: System) -> None:
    fit, problem = rules.regression(system.problem), system.problem
    outcome.rows["predicted_rate"] = _for_rows(system, fit.predicted)
    outcome.summary |= {"r_squared": fit.r_squared, "residual_factor": fit.residual_factor}
    outcome.tables["regression"] = {"name": ["1", *problem.features], "coefficient": fit.coefficients}
    if fit.r_squared < 0.7:
        outcome.notes.append(Note("poor_fit", r_squared=fit.r_squared))
    if fit.extrapolated:
        outcome.notes.append(Note("extrapolated", names=fit.extrapolated))


def _for_rows(system: System, values: np.ndarray) -> np.ndarray:
    """From the subsystems proper to all the rows, with the groups' cells empty."""
    if not system.group_nodes:
        return values
    spread = np.full(len(system.problem.subsystems), None if values.dtype == object else np.nan, dtype=values.dtype)
    spread[[name not in system.group_nodes for name in system.problem.names]] = values
    return spread


def _assess(system: System, design: Allocation) -> Outcome:
    """Every figure of an allocation, from the analytic functions alone."""
    problem, structure, figures = system.problem, system.structure, system.figures(design)
    q = complement(design.reliability)
    totals = {name: math.fsum(figures[name].tolist()) for name in ("cost", "mass", "volume")}
    totals |= {"risk": structure.risk(figures["failure"]), "critical_risk": structure.risk(figures["critical_failure"])}
    on_time = "availability" if system.measure == "availability" else "on_time_probability"
    own = {"reliability": design.reliability.copy(), on_time: 1 - figures["failure"]}
    if system.offers:
        taken = [design.offers[index].name if index in design.offers else None for index in range(len(q))]
        own = {"option": np.array(taken, dtype=object), **own, "mean_repair_time": figures["mean_repair_time"]}
    own |= {"cost": figures["cost"], "risk_share": structure.risk_shares(figures["failure"])}
    if not np.isnan(system.time).all():
        rate = np.where(q < 1, risk_of(q), np.nan) / system.time
        own |= {"failure_rate": rate, "mtbf": 1 / np.where(rate > 0, rate, np.nan)}
    rows: Columns = {"name": problem.names} | {name: _for_rows(system, values) for name, values in own.items()}
    for name, failure in (("reliability", q), (on_time, figures["failure"])) if system.group_nodes else ():
        failing = structure.nodes(failure)[1]
        for index, row in enumerate(problem.subsystems):
            if row.name in system.group_nodes:
                rows[name][index] = 1 - failing[system.group_nodes[row.name]]
    cost = totals["cost"] if math.isfinite(totals["cost"]) else None
    outcome = Outcome(rows, cost, system.achieved(totals["risk"]), totals, system.measure)
    outcome.summary = {name: totals[name] for name in ("mass", "volume") if totals[name]}
    if problem.critical_target:
        outcome.summary["critical_probability"] = probability_of(totals["critical_risk"])
    if system.fits:
        outcome.tables["fitted_curves"] = table_of(
            [{"name": system.rows[at].name} | fit for at, fit in system.fits.items()]
        )
    if len(below := np.flatnonzero(design.reliability < system.floor)):
        outcome.record_unmet(Requirement.ROW_FLOOR, names=[system.rows[index].name for index in below])
    floor = problem.analogue_probability
    if floor and "risk" not in system.goal.limits and not keeps(totals["risk"], risk_limit(floor)):
        outcome.record_unmet(Requirement.ANALOGUE, floor=floor)
    return outcome


JOB = Job(solve, evaluate, build_model, frontier=frontier, compare=compare)
