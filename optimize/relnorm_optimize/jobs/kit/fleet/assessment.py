"""Every figure of a fleet's spares, today's beside them, and what to move where."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, column
from relnorm_formulations.kit.fleet import Fleet, site_total
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.limits import keeps
from relnorm_formulations.messages import CENTRE
from relnorm_formulations.reliability.probability import risk_limit, shares
from relnorm_optimize.jobs.kit import advice, totals
from relnorm_optimize.outcome import Columns, Outcome, Requirement, names_where
from relnorm_optimize.present import set_beside_present


def places_of(fleet: Fleet, rows: Sequence[Any], field: str, in_all: Ints) -> Ints:
    """By [part, place], from a table of parts at sites. What is at no site is at the centre, which is the place 0."""
    part_at = {name: at for at, name in enumerate(fleet.problem.names)}
    site_at = {site.name: at for at, site in enumerate(fleet.sites, 1)}
    stocks = np.zeros((len(part_at), len(site_at) + 1), dtype=np.int64)
    for row in rows:
        if row.site in site_at:
            stocks[part_at[row.part], site_at[row.site]] += getattr(row, field)
    stocks[:, 0] = in_all - stocks.sum(axis=1)
    return stocks


def assess(fleet: Fleet, stocks: Ints, brief: bool) -> Outcome:
    """`stocks` are by [part, place]."""
    problem, parts, catalogue = fleet.problem, fleet.everything, fleet.catalogue
    backorders, risk, pipeline = np.zeros(stocks[:, 1:].shape), np.zeros(stocks[:, 1:].shape), np.zeros(len(parts))
    for each in fleet.assemblies:
        backorders[each.parts] = each.backorders(stocks[each.parts][None])[0]
        risk[each.parts[-1]] = each.risk_at(backorders[each.parts[-1]], fleet.systems) + each.replacement_risk
        pipeline[each.parts] = each.own_at_centre + each.own.sum(axis=1)
    quantity, loss = stocks.sum(axis=1) - fleet.held, risk @ fleet.weights
    resources = catalogue.reported(fleet.goal.limits)
    lines = catalogue.totals(parts, quantity, resources)
    terms = lines | {"risk": loss} | {site_total(at): risk[:, at] for at in fleet.floors}
    sums = {name: math.fsum(values.tolist()) for name, values in terms.items()}
    rows: Columns = {
        "name": problem.names,
        "quantity": quantity,
        "central": stocks[:, 0],
        "backorders": backorders.sum(axis=1),
        "price": catalogue.unit_cost(parts, quantity),
        **lines,
        "mean_demand": pipeline,
        "risk_share": shares(loss),
        **({"stock_level": stocks.sum(axis=1)} if problem.has_column("stock") else {}),
        **totals.labels(problem.parts),
    }
    cost = None if math.isnan(sums["cost"]) else sums["cost"]
    outcome = Outcome(rows, cost, fleet.achieved(sums["risk"]), sums, "fleet_availability")
    outcome.failure_probability = fleet.failure_probability(sums["risk"])
    outcome.summary = {"spares_bought": int(quantity.sum())} | {name: sums[name] for name in resources}
    add_sites(outcome, problem, stocks[:, 1:], backorders, risk)
    if not brief:
        totals.add_suppliers(outcome, fleet)
        advice.add_risk_carriers(outcome)
        outcome.warn(
            "order_outlasts_shelf_life",
            names=names_where(problem.parts, (quantity > 0) & (stocks.sum(axis=1) > fleet.caps)),
        )
    return outcome


def add_sites(outcome: Outcome, problem: KitProblem, stocks: Ints, backorders: Floats, risk: Floats) -> None:
    """The tables of any kit with sites. The arrays are by [part, site]."""
    sites, of_sites = problem.bases, risk.sum(axis=0)
    names, floors = [site.name for site in sites], column(sites, "availability_min")
    outcome.tables["site_results"] = {
        "site": names,
        "systems": [site.systems for site in sites],
        "availability": np.exp(-of_sites),
        **({} if np.isnan(floors).all() else {"availability_min": floors}),
        "spares_value": problem.column("unit_cost") @ stocks,
        "held_back_by": [
            problem.parts[at].name if own else None for at, own in zip(risk.argmax(axis=0), of_sites, strict=True)
        ],
        "its_share": [shares(own).max() for own in risk.T],
    }
    outcome.tables["site_stock"] = {
        "part": [name for name in problem.names for _ in sites],
        "site": names * len(stocks),
        "quantity": stocks.ravel(),
        "backorders": backorders.ravel(),
    }
    is_short = [
        not keeps(own, risk_limit(site.availability_min)) if site.availability_min else False
        for site, own in zip(sites, of_sites, strict=True)
    ]
    outcome.record_unmet(Requirement.SITE_FLOOR, names=names_where(sites, np.array(is_short)))


def add_present(outcome: Outcome, fleet: Fleet, stocks: Ints) -> None:
    problem = fleet.problem
    if not problem.present_stock:
        outcome.warn("no_present_places", names=names_where(problem.parts, fleet.held > 0))
        return
    today = places_of(fleet, problem.present_stock, "stock", fleet.held)
    present = assess(fleet, today, brief=True)
    moved = np.maximum(today - stocks, 0).sum(axis=1)
    outcome.rows["changed"] = (today != stocks).any(axis=1)
    set_beside_present(
        problem, outcome, present, ["stock_level"], {"quantity": outcome.rows["quantity"], "moved": moved}
    )
    sites, before = outcome.tables["site_results"], present.tables["site_results"]["availability"]
    outcome.tables["site_results"] = {"site": [], "systems": [], "present_availability": before} | sites
    places, lines = [problem.centre_name or CENTRE, *(site.name for site in fleet.sites)], []
    for part in np.flatnonzero(moved).tolist():
        # What is moved goes to the sites before the centre, and what is bought fills the rest.
        wanted = np.repeat(np.roll(places, -1), np.roll(np.maximum(stocks[part] - today[part], 0), -1)).tolist()
        spare = np.repeat(places, np.maximum(today[part] - stocks[part], 0)).tolist()
        for (source, goal), count in Counter(zip(spare, wanted, strict=False)).items():
            lines.append({"part": problem.names[part], "from_site": source, "to_site": goal, "quantity": count})
    outcome.add_table("transfers", lines)
    outcome.summary["spares_moved"] = int(moved.sum())
