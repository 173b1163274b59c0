"""What a buyer asks about a kit: which parts carry the risk, what to buy next, and where the repair time goes."""

import math
from collections.abc import Sequence

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.kit.analytic import Stock, waiting_per_hour
from relnorm_formulations.kit.catalogue import Catalogue
from relnorm_formulations.kit.operations import Operation
from relnorm_formulations.kit.repair_network import Network
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Goal
from relnorm_formulations.notes import Note
from relnorm_formulations.reliability.probability import probability_of, shares
from relnorm_formulations.reliability.tolerances import BELOW_ONE
from relnorm_optimize.certificate import NEGLIGIBLE
from relnorm_optimize.outcome import Columns, Outcome, table_of

SHOWN = 10
"""The lines of a table of advice."""
_COST_MIN = 1e-9
"""Stands for the cost of an order that is free, so that it ranks first."""


def add_risk_carriers(outcome: Outcome) -> None:
    """The parts with the greatest shares of the risk, where the list is too long to see them at a glance."""
    share = outcome.rows["risk_share"]
    if len(share) > SHOWN and share.any():
        top = np.argsort(-share, kind="stable")[:SHOWN]
        outcome.tables["risk_carriers"] = {
            "name": [outcome.rows["name"][index] for index in top],
            "risk_share": share[top],
            "cumulative_share": share[top].cumsum(),
        }


def add_next_purchases(outcome: Outcome, stock: Stock, catalogue: Catalogue, quantity: Ints, goal: Goal) -> None:
    """The next orders, each the one that then removes the most risk for its money and still fits the limits."""
    quantity = quantity.copy()
    limits = {name: limit for name, limit in goal.limits.items() if name in catalogue.uses}
    totals = dict(outcome.totals)
    totals["risk"] = math.fsum(stock.loss(stock.everything, quantity).tolist())

    def totals_at(parts: Ints, bought: Ints) -> dict[str, Floats]:
        return catalogue.totals(parts, bought, tuple(limits)) | {"risk": stock.loss(parts, bought)}

    def next_orders(parts: Ints) -> dict[str, Floats]:
        """What the next quantity on sale would add to each total, and to the quantity."""
        step = catalogue.step_at(quantity + 1)[parts]
        larger = catalogue.quantity(parts, np.minimum(step, catalogue.last[parts]))
        before = totals_at(parts, quantity[parts])
        after = totals_at(parts, larger)
        change = {name: after[name] - before[name] for name in before}
        change["quantity"] = (larger - quantity[parts]).astype(float)
        return change

    change = next_orders(stock.everything)
    lines = []
    for _ in range(SHOWN):
        risk_removed = -change["risk"]
        per_cost = np.where(risk_removed > NEGLIGIBLE, risk_removed / np.maximum(change["cost"], _COST_MIN), 0.0)
        for name, limit in limits.items():
            per_cost[~keeps(totals[name] + change[name], limit)] = 0.0
        best = int(np.argmax(per_cost))
        if per_cost[best] <= 0:
            break
        added = int(change["quantity"][best])
        quantity[best] += added
        for name in totals.keys() & change.keys():
            totals[name] += change[name][best]
        lines.append(
            {
                "name": stock.parts[best].name,
                "added": added,
                "cost": change["cost"][best],
                "total_cost": totals["cost"],
                outcome.measure: stock.achieved(max(totals["risk"], 0.0)),
            }
        )
        for name, values in next_orders(np.array([best])).items():
            change[name][best] = values[0]
    if lines:
        outcome.tables["next_purchases"] = table_of(lines)


def add_other_measures(outcome: Outcome, stock: Stock, risk: Floats) -> None:
    """The measures of the same family that the goal is not about."""
    rows = outcome.rows
    family = stock.problem.family
    measures: dict[str, float] = {}
    if family == "replenished":
        measures["stock_availability"] = probability_of(risk.sum())
        measures["delay"] = waiting_per_hour(risk).sum() / (stock.rate.sum() or 1.0)
    if family == "repairable":
        measures["backorders"] = rows["backorders"].sum()
        if stock.measure != "fill_rate":
            measures["fleet_availability"] = probability_of(risk.sum())
        if "fill_rate" in rows:
            measures["fill_rate"] = 1 - shares(stock.rate) @ (1 - rows["fill_rate"])
    outcome.summary |= {name: value for name, value in measures.items() if name != outcome.measure}


def add_repair_time(outcome: Outcome, stock: Stock) -> None:
    """The governing path and the schedule, with a warning if the time alone misses the target or may be optimistic."""
    problem = stock.problem
    network = stock.network
    if network is None or problem.deadline is None:
        return
    path = network.governing
    outcome.summary |= {
        "sufficiency": probability_of(outcome.totals["risk"]),
        "time_factor": probability_of(stock.time_risk),
        "repair_mean": path.mean,
        "repair_sd": math.sqrt(path.variance),
        "governing_path": list(path.names),
    }
    outcome.tables["schedule"] = _schedule(problem.operations, network)
    if any(operation.area or operation.workplace for operation in problem.operations):
        outcome.tables["workplaces"] = _workplaces(problem.operations, network)
    risk_left_for_spares = stock.allowed() or 0.0
    if problem.target_risk is not None and not keeps(0.0, risk_left_for_spares):
        target = problem.target or min(probability_of(problem.target_risk), BELOW_ONE)
        needed = math.ceil(path.deadline_for(target) * 100) / 100  # up to a hundredth of an hour
        outcome.summary["deadline_needed"] = needed
        outcome.notes.append(Note("too_late", factor=outcome.summary["time_factor"], deadline=needed))
    if rival := network.rival(problem.deadline):
        outcome.notes.append(Note("parallel_path", names=list(rival.names), mean=rival.mean, governing=path.mean))


def _schedule(operations: Sequence[Operation], network: Network) -> Columns:
    governing = set(network.governing.names)
    durations = [network.durations[operation.name] for operation in operations]
    return {
        "name": [operation.name for operation in operations],
        "area": [operation.area for operation in operations],
        "workplace": [operation.workplace for operation in operations],
        "duration": [duration.mean for duration in durations],
        "deviation": [math.sqrt(duration.variance) for duration in durations],
        "slack": [network.slack(operation.name) for operation in operations],
        "governing": [operation.name in governing for operation in operations],
    }


def _workplaces(operations: Sequence[Operation], network: Network) -> Columns:
    """The mean hours of work at each workplace, and how many of them are on the governing path."""
    governing = set(network.governing.names)
    hours: dict[tuple[str | None, str | None], float] = {}
    governing_hours: dict[tuple[str | None, str | None], float] = {}
    for operation in operations:
        place = (operation.area, operation.workplace)
        mean = network.durations[operation.name].mean
        hours[place] = hours.get(place, 0.0) + mean
        if operation.name in governing:
            governing_hours[place] = governing_hours.get(place, 0.0) + mean
    by_area = sorted(hours, key=lambda place: place[0] or "")
    return {
        "area": [area for area, _ in by_area],
        "workplace": [workplace for _, workplace in by_area],
        "duration": [hours[place] for place in by_area],
        "governing_time": [governing_hours.get(place, 0.0) for place in by_area],
    }
