"""What a buyer asks about a kit: which parts carry the risk, what to buy next, and where the repair time goes."""

import math
from typing import Any

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.kit.analytic import Stock
from relnorm_formulations.kit.options import Catalogue
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Goal
from relnorm_formulations.notes import Note
from relnorm_formulations.reliability.probability import probability_of, shares
from relnorm_optimize.certificate import NEGLIGIBLE
from relnorm_optimize.outcome import Outcome, table_of

SHOWN = 10


def add_risk_carriers(outcome: Outcome) -> None:
    share = outcome.rows["risk_share"]
    if len(share) > SHOWN and share.any():
        top = np.argsort(-share, kind="stable")[:SHOWN]
        names = [outcome.rows["name"][index] for index in top]
        outcome.tables["risk_carriers"] = {
            "name": names,
            "risk_share": share[top],
            "cumulative_share": share[top].cumsum(),
        }


def add_next_purchases(outcome: Outcome, stock: Stock, catalogue: Catalogue, quantity: Ints, goal: Goal) -> None:
    """The next orders, each the one that then removes the most risk for its money and still fits the limits."""
    quantity, totals = quantity.copy(), dict(outcome.totals)
    limits = {name: limit for name, limit in goal.limits.items() if name in catalogue.uses}
    totals["risk"] = math.fsum(stock.loss(stock.everything, quantity).tolist())

    def next_orders(parts: Ints) -> dict[str, Floats]:
        step = catalogue.step_at(quantity + 1)[parts]
        larger = catalogue.quantity(parts, np.minimum(step, catalogue.last[parts]))
        now, then = (
            catalogue.totals(parts, q, tuple(limits)) | {"risk": stock.loss(parts, q)}
            for q in (quantity[parts], larger)
        )
        return {name: then[name] - now[name] for name in now} | {"quantity": (larger - quantity[parts]).astype(float)}

    change, lines = next_orders(stock.everything), []
    for _ in range(SHOWN):
        worth = np.where(-change["risk"] > NEGLIGIBLE, -change["risk"] / np.maximum(change["cost"], 1e-9), 0.0)
        for name, limit in limits.items():
            worth[~keeps(totals[name] + change[name], limit)] = 0.0
        if worth[best := int(np.argmax(worth))] <= 0:
            break
        totals = {name: total + (change[name][best] if name in change else 0.0) for name, total in totals.items()}
        quantity[best] += (added := int(change["quantity"][best]))
        line = {"name": stock.parts[best].name, "added": added, "cost": change["cost"][best]}
        lines.append(line | {"total_cost": totals["cost"], outcome.measure: stock.achieved(max(totals["risk"], 0.0))})
        for name, values in next_orders(np.array([best])).items():
            change[name][best] = values[0]
    if lines:
        outcome.tables["next_purchases"] = table_of(lines)


def add_other_measures(outcome: Outcome, stock: Stock, risk: Floats) -> None:
    """The measures of the same family that the goal is not about."""
    rows, family = outcome.rows, stock.problem.family
    found: dict[str, float] = {}
    if family == "replenished":
        found["stock_availability"] = probability_of(risk.sum())
        found["delay"] = np.expm1(np.minimum(risk, 100.0)).sum() / (stock.rate.sum() or 1.0)
    if family == "repairable":
        found["backorders"] = rows["backorders"].sum()
        if stock.measure != "fill_rate":
            found["fleet_availability"] = probability_of(risk.sum())
        if "fill_rate" in rows:
            found["fill_rate"] = 1 - shares(stock.rate) @ (1 - rows["fill_rate"])
    outcome.summary |= {name: value for name, value in found.items() if name != outcome.measure}


def add_repair_time(outcome: Outcome, stock: Stock) -> None:
    problem, network = stock.problem, stock.network
    if network is None or problem.deadline is None:
        return
    path, governing = network.governing, set(network.governing.names)
    outcome.summary |= {
        "sufficiency": probability_of(outcome.totals["risk"]),
        "time_factor": probability_of(stock.time_risk),
        "repair_mean": path.mean,
        "repair_sd": math.sqrt(path.variance),
        "governing_path": list(path.names),
    }
    lines = []
    places: dict[tuple[str | None, str | None], dict[str, Any]] = {}
    for op in problem.operations:
        mean, variance = network.durations[op.name]
        line = {"name": op.name, "area": op.area, "workplace": op.workplace, "duration": mean}
        lines.append(
            line
            | {"deviation": math.sqrt(variance), "slack": network.slack(op.name), "governing": op.name in governing}
        )
        place = places.setdefault((op.area, op.workplace), {"area": op.area, "workplace": op.workplace})
        place["duration"] = place.get("duration", 0.0) + mean
        place["governing_time"] = place.get("governing_time", 0.0) + mean * (op.name in governing)
    outcome.tables["schedule"] = table_of(lines)
    if any(area or workplace for area, workplace in places):
        outcome.tables["workplaces"] = table_of(sorted(places.values(), key=lambda place: place["area"] or ""))
    if problem.target is not None and not keeps(0.0, stock.allowed() or 0.0):
        outcome.summary["deadline_needed"] = needed = math.ceil(path.deadline_for(problem.target) * 100) / 100
        outcome.notes.append(Note("too_late", factor=outcome.summary["time_factor"], deadline=needed))
    if rival := network.rival(problem.deadline):
        outcome.notes.append(Note("parallel_path", names=list(rival.names), mean=rival.mean, governing=path.mean))
