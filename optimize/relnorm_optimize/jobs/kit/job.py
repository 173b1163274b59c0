"""Sizes a kit, and judges one."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, column, counts, grouped
from relnorm_formulations.errors import CaseError
from relnorm_formulations.kit.analytic import Placed, Stock, TwoEchelon, stock_of
from relnorm_formulations.kit.catalogue import Catalogue
from relnorm_formulations.kit.options import DEEPEST, DEPTHS, floor_risks, goal_of, kit_options, whole_table
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.notes import Note
from relnorm_formulations.reliability.probability import RISK_CAP, shares
from relnorm_optimize.algorithms.choice import choose
from relnorm_optimize.algorithms.decide import Decision, NoDesignAtAll, compare_with_equal_split, decide
from relnorm_optimize.algorithms.frontier import CurvePoint, trace
from relnorm_optimize.certificate import certify, judge
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.job import Job
from relnorm_optimize.jobs.kit import advice
from relnorm_optimize.outcome import Columns, Outcome, Requirement, table_of

if TYPE_CHECKING:
    from relnorm_formulations.models.algebra import ConcreteModel


def solve(problem: KitProblem, control: Control) -> Outcome:
    """Solves the model of `relnorm_formulations.kit.model`, on longer tables until no open end is in the answer."""
    stock, catalogue = stock_of(problem), Catalogue(problem)
    goal = goal_of(stock)
    is_too_late = goal.limits.get("risk", 0.0) < 0
    for depth in (DEEPEST,) if control.model is not None or is_too_late else DEPTHS:
        if control.model is None:
            options, blocked = kit_options(stock, catalogue, goal, depth)
            decision = decide(options, goal, control, blocked)
        else:
            options, blocked = whole_table(stock, catalogue, goal, is_extended=True)
            decision = _decide_on_own_model(problem, options, goal, control, blocked)
        if not decision["open_end"].any():
            break
        loss = math.fsum(stock.loss(stock.everything, decision.whole("quantity")).tolist())
        if keeps(loss, goal.limits.get("risk", 0.0)) and decision.proof.reachable:
            break
    else:
        # Within a budget, a kit that stops short of an open end is still proved to its gap, unless more is free.
        endless = (decision["open_end"] > 0) & (("risk" in goal.limits) | (catalogue.price == 0))
        if decision.proof.reachable and endless.any():
            name = problem.names[int(np.argmax(endless))]
            raise CaseError(f'parts "{name}": needs more spares than a search can list: give it a quantity_max')
    outcome = _assess(stock, catalogue, decision.whole("quantity"), goal, control.brief, as_given=False)
    certify(outcome, goal, decision.proof, control, stock.achieved)
    if not control.brief:
        compare_with_equal_split(outcome, options.take(options["open_end"] == 0), goal)
    return outcome


def _decide_on_own_model(
    problem: KitProblem, options: Options, goal: Goal, control: Control, blocked: bool
) -> Decision:
    """A table has an end, and a user's constraint may ask for more. The verdict stands only if more cannot help."""
    from relnorm_optimize.algorithms.own_constraints import helped_by_more

    ends = options.start + options.sizes - 1
    is_helped = helped_by_more(control.model, ends)
    catalogue, largest = Catalogue(problem), options["quantity"][ends].astype(np.int64)
    cut_short = np.flatnonzero(is_helped & (catalogue.step_at(largest) < catalogue.last))

    def refuse_unless_beaten(value: float) -> None:
        """Even without the added constraints, no kit that reaches the end of such a table may be under this value."""
        for part in cut_short.tolist():
            at_end = options.take((options.item != part) | (np.arange(len(options)) == ends[part]))
            if choose(at_end, goal, Control(gap=control.gap)).value < value * (1 - control.gap):
                raise CaseError(
                    f'parts "{problem.names[part]}": the added constraints may call for more than the {largest[part]} '
                    "spares that the model offers: give it a quantity_max, and build the model again"
                )

    try:
        decision = decide(options, goal, control, blocked)
    except NoDesignAtAll:
        refuse_unless_beaten(math.inf)
        raise
    if not blocked:
        refuse_unless_beaten(decision[goal.minimise].sum() if decision.proof.reachable else math.inf)
    return decision


def evaluate(problem: KitProblem, brief: bool = False) -> Outcome:
    stock, catalogue = stock_of(problem), Catalogue(problem)
    goal, quantity = goal_of(stock), counts(problem.parts, "quantity")
    outcome = _assess(stock, catalogue, quantity, goal, brief, as_given=True)
    floored = any(part.probability_min for part in problem.parts)
    step = catalogue.step_at(quantity)
    if len(odd := np.flatnonzero((catalogue.quantity(stock.everything, step) != quantity) | (step > catalogue.last))):
        outcome.notes.append(Note("not_orderable", names=[problem.parts[index].name for index in odd]))
    return judge(outcome, goal, bool(outcome.unmet) if floored else None)


def build_model(problem: KitProblem, is_extended: bool) -> "ConcreteModel":
    from relnorm_formulations.kit import model

    return model.build_model(problem, is_extended)


def frontier(problem: KitProblem, goals: list[float], control: Control) -> Iterator[CurvePoint] | None:
    """The curve from one table that serves every goal, where there is such a table."""
    stock = stock_of(problem)
    allowed = [stock.allowed(goal) or 0.0 for goal in goals]
    tightest = Goal("cost", {"risk": min(allowed), **problem.limits})
    options, blocked = kit_options(stock, Catalogue(problem), tightest, DEEPEST, max(allowed))
    if blocked or options["open_end"].any():
        return None
    return trace(options, allowed, problem.limits, control, stock.achieved)


def _assess(stock: Stock, catalogue: Catalogue, quantity: Ints, goal: Goal, brief: bool, as_given: bool) -> Outcome:
    """Every figure of a kit, from the analytic functions alone."""
    problem, parts, tables, placing = stock.problem, stock.everything, {}, {}
    advised = stock
    if isinstance(stock, TwoEchelon):
        central, owed, tables["site_stock"] = _place(stock, quantity, as_given)
        stock, placing = Placed(problem, owed), {"central": central}
    loss, risk = stock.loss(parts, quantity), stock.risk(parts, quantity)
    resources = tuple(name for name in problem.resources if catalogue.uses[name].any() or name in goal.limits)
    lines = catalogue.totals(parts, quantity, resources)
    totals = {name: math.fsum(values.tolist()) for name, values in (lines | {"risk": loss}).items()}
    observed = column(problem.parts, "observed_demand")
    rows: Columns = {
        "name": problem.names,
        "quantity": quantity,
        **placing,
        **stock.details(quantity),
        "price": catalogue.unit_cost(parts, quantity),
        **lines,
        **({} if np.isnan(observed).all() else {"observed_demand": observed}),
        "mean_demand": stock.mean,
        "probability": np.where(risk < RISK_CAP, np.exp(-risk), 0.0),
        "risk_share": shares(loss),
    }
    cost = None if math.isnan(totals["cost"]) else totals["cost"]
    outcome = Outcome(rows, cost, stock.achieved(totals["risk"]), totals, _MEASURES.get(stock.measure, stock.measure))
    outcome.failure_probability = stock.failure_probability(totals["risk"])
    outcome.tables = tables
    outcome.summary = {"spares_bought": int(quantity.sum())} | {name: totals[name] for name in resources}
    if len(below := np.flatnonzero(~keeps(risk, floor_risks(problem)))):
        outcome.record_unmet(Requirement.ROW_FLOOR, names=[problem.parts[index].name for index in below])
    if (
        problem.family == "replenished"
        and (few := quantity + stock.held < counts(problem.parts, "fewest_for_reordering")).any()
    ):
        outcome.notes.append(
            Note("too_few_to_reorder", names=[problem.parts[index].name for index in np.flatnonzero(few)])
        )
    if not brief:
        advice.add_other_measures(outcome, stock, risk)
        advice.add_repair_time(outcome, stock)
        advice.add_risk_carriers(outcome)
        if cost is not None:
            advice.add_next_purchases(outcome, advised, catalogue, quantity, goal)
    return outcome


_MEASURES = {"sufficiency": "probability", "availability": "stock_availability"}


def _place(stock: TwoEchelon, quantity: Ints, as_given: bool) -> tuple[list[int], Floats, Columns]:
    """Each part's central stock, its backorders, and the table of site kits. Places not given are the best."""
    problem = stock.problem
    given = grouped(problem.site_stock, "part") if as_given else {}
    centrals, owed, lines = [], [], []
    for index, total in enumerate((quantity + column(problem.parts, "stock")).astype(int).tolist()):
        part, echelon = problem.parts[index], stock.echelon(index)
        if given:
            held = {row.site: row.quantity for row in given.get(part.name, [])}
            at_sites = np.array([held.get(site.name, 0) for site in problem.sites])
            central = total - int(at_sites.sum())
        else:
            central = (
                part.central if as_given and part.central is not None else int(echelon.best(np.array([total]))[1][0])
            )
            at_sites = echelon.spread(central, total - central)
        backorders = echelon.backorders(central, at_sites)
        centrals.append(central)
        owed.append(backorders.sum())
        lines += [
            {"part": part.name, "site": site.name, "quantity": count, "backorders": short}
            for site, count, short in zip(problem.sites, at_sites.tolist(), backorders.tolist(), strict=True)
        ]
    return centrals, np.array(owed), table_of(lines)


JOB = Job(solve, evaluate, build_model, frontier=frontier)
