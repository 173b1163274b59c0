"""Every figure of a kit, from the analytic functions alone."""

import math

import numpy as np

from relnorm_formulations.arrays import Ints, column, grouped
from relnorm_formulations.kit.analytic import Averaged
from relnorm_formulations.kit.catalogue import Catalogue
from relnorm_formulations.kit.options import floor_risks
from relnorm_formulations.kit.repairable import Placed, Repairable, TwoEchelon
from relnorm_formulations.kit.replenished import Replenished
from relnorm_formulations.kit.shortages.echelon import site_backorders, spread
from relnorm_formulations.kit.stock import Stock
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Goal
from relnorm_formulations.reliability.probability import RISK_CAP, risk_of, shares
from relnorm_formulations.roots import first_true
from relnorm_optimize.jobs.kit import advice, totals
from relnorm_optimize.jobs.kit.chance import add_chance
from relnorm_optimize.jobs.kit.fleet.assessment import add_sites
from relnorm_optimize.jobs.kit.repair_time import add_repair_time
from relnorm_optimize.outcome import Columns, Outcome, Requirement, names_where

_MEASURES = {"sufficiency": "probability", "availability": "stock_availability"}
_LARGE_LOT = 10
_TRIFLE, _UNSEEN = 1e-3, 1e-6
"""The share of the risk that such spares may give up: of what a target allows, or else of what there is."""


def assess(
    stock: Stock, catalogue: Catalogue, quantity: Ints, goal: Goal, brief: bool, as_given: bool, advises: bool = True
) -> Outcome:
    """`as_given` says whether the places that the rows state at the sites are to be kept."""
    problem, parts, movable = stock.problem, stock.everything, stock
    if isinstance(stock, TwoEchelon):
        stock = _placed(stock, quantity, as_given, goal)
    classes, loss = stock.classes, stock.loss(parts, quantity)
    risk = loss if stock.multiplies else stock.risk(parts, quantity)
    resources = catalogue.reported(goal.limits)
    lines = catalogue.totals(parts, quantity, resources)
    terms = lines | {"risk": loss} | classes.columns(parts, quantity, loss)
    sums = {name: math.fsum(values.tolist()) for name, values in terms.items()}
    observed = problem.column("observed_demand")
    rows: Columns = {
        "name": problem.names,
        "quantity": quantity,
        **({"central": stock.central} if isinstance(stock, Placed) else {}),
        **stock.details(quantity),
        "price": catalogue.unit_cost(parts, quantity),
        **lines,
        **({} if np.isnan(observed).all() else {"observed_demand": observed}),
        "mean_demand": stock.mean,
        "probability": np.where(risk < RISK_CAP, np.exp(-risk), 0.0),
        "risk_share": shares(loss),
        **({"stock_level": quantity + problem.counts("stock")} if problem.has_column("stock") else {}),
        **totals.labels(problem.parts),
    }
    cost = None if math.isnan(sums["cost"]) else sums["cost"]
    outcome = Outcome(rows, cost, stock.achieved(sums["risk"]), sums, _MEASURES.get(stock.measure, stock.measure))
    outcome.failure_probability = stock.failure_probability(sums["risk"])
    outcome.summary = {"spares_bought": int(quantity.sum())} | {name: sums[name] for name in resources}
    if catalogue.change_cost.any():
        outcome.summary["cost_of_changes"] = float(catalogue.change_cost @ (quantity > 0))
    if isinstance(stock, Placed):
        systems, installed = column(problem.bases, "systems"), problem.column("installed")[:, None]
        at_sites = installed * risk_of(stock.site_backorders / (systems * installed))
        add_sites(outcome, problem, np.array(stock.at_sites), stock.site_backorders, at_sites)
    outcome.record_unmet(Requirement.ROW_FLOOR, names=names_where(problem.parts, ~keeps(risk, floor_risks(problem))))
    if problem.family == "replenished":
        too_few = quantity + stock.held < problem.counts("fewest_for_reordering")
        outcome.record_unmet(Requirement.REORDER_LEVEL, names=names_where(problem.parts, too_few))
    if problem.has_minimums and not problem.stated_goals() and problem.family == "one_off" and len(parts) > 1:
        outcome.headline_figure = "parts_covered"
    if brief:
        return outcome

    advice.add_other_measures(outcome, stock, risk)
    nominal = stock.nominal if isinstance(stock, Averaged) else stock
    if isinstance(nominal, Replenished):
        advice.warn_of_reordering(outcome, nominal, quantity)
    if type(nominal) is Repairable:
        advice.add_fills(outcome, nominal, *(nominal.unfilled(parts, quantity, by) for by in ("lines", "items")))
    if advises:
        add_chance(outcome, nominal, classes, quantity, goal)
    add_repair_time(outcome, stock)
    totals.add_classes(outcome, stock, classes, quantity, loss)
    totals.add_suppliers(outcome, stock)
    advice.add_risk_carriers(outcome)
    if advises and cost is not None:
        advice.add_surplus(outcome, movable, catalogue, quantity, classes)
        advice.add_next_purchases(outcome, movable, catalogue, quantity, goal)
        advice.add_first_cuts(outcome, movable, catalogue, quantity, classes)
    return outcome


def _placed(stock: TwoEchelon, quantity: Ints, as_given: bool, goal: Goal) -> Placed:
    """Places that are not given are the best."""
    problem = stock.problem
    given = grouped(problem.site_stock, "part") if as_given else {}
    needs_best = not given and not (as_given and all(part.central is not None for part in problem.parts))
    best = _best_central(stock, quantity, goal).tolist() if needs_best else []
    centrals, site_kits, backorders = [], [], []
    for index, total in enumerate((quantity + problem.counts("stock")).tolist()):
        part = problem.parts[index]
        if given:
            held = {row.site: row.quantity for row in given.get(part.name, [])}
            at_sites = np.array([held.get(site.name, 0) for site in problem.bases])
            central = total - int(at_sites.sum())
            gains = stock.echelons[index].gains_at(central)
        else:
            central = part.central if as_given and part.central is not None else best[index]
            gains = stock.echelons[index].gains_at(central)
            at_sites = spread(gains, total - central)
        centrals.append(central)
        site_kits.append(at_sites)
        backorders.append(site_backorders(gains, at_sites))
    return Placed(problem, centrals, site_kits, np.array(backorders))


def _best_central(stock: TwoEchelon, quantity: Ints, goal: Goal) -> Ints:
    """What a large lot leaves over stays at the centre, as far as the limits have room for that."""
    problem, parts = stock.problem, stock.everything
    is_lot = (quantity > 0) & (np.maximum(problem.counts("order_min"), problem.counts("pack")) >= _LARGE_LOT)
    if not is_lot.any() or problem.has_minimums:
        return stock.best_central(quantity)
    loss = stock.loss(parts, quantity)
    limit = goal.limits.get("risk")
    room = _UNSEEN * loss.sum() if limit is None else min(max(limit - loss.sum(), 0.0), _TRIFLE * limit)
    spare = room / len(parts) / 2
    enough = first_true(lambda at, own: stock.loss(at, own) <= loss[at] + spare, quantity * ~is_lot, quantity)
    return stock.best_central(enough) + quantity - enough
