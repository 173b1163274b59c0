"""What a buyer asks about a kit: what carries the risk, what is overstocked, and what to buy next or cut first."""

import math

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask, Numbers, distinct
from relnorm_formulations.kit.catalogue import Catalogue
from relnorm_formulations.kit.classes import Classes
from relnorm_formulations.kit.options import floor_risks
from relnorm_formulations.kit.replenished import Replenished, waiting_per_hour
from relnorm_formulations.kit.shortages.replenishment import continuous
from relnorm_formulations.kit.stock import Parts, Stock
from relnorm_formulations.limits import keeps
from relnorm_formulations.messages import Remedy
from relnorm_formulations.models.options import Goal
from relnorm_formulations.reliability.probability import probability_of, shares
from relnorm_formulations.roots import first_true
from relnorm_optimize.certificate import NEGLIGIBLE
from relnorm_optimize.outcome import Outcome

_OVERSTOCKED_TIMES, _OVERSTOCKED_BY = 1.5, 5
"""A stock is far above another if it is so many times that, and so many spares more."""
_FAR_APART = 0.1
SHOWN = 10
"""The lines of a table of advice."""
_STEPS, _RISK_OF_A_STEP = 10, 0.1
_LINES_MAX = 5_000
"""No step is begun after so many orders."""
_SINGLY = 5
"""A further order of a part is for at least 1 in so many of those added, so that a bulk part takes few lines."""
_ROUNDS_IN_A_LIST = 100
"""On a long list, the best orders of a hundredth of the parts are taken at once."""
_COST_MIN = 1e-9
"""Stands for the cost of an order that is free, so that it ranks first."""
_SURPLUS_RISK = 0.01
"""Stock is surplus if doing without all such stock would add no more than this share to the risk."""
_HOPELESS = 0.05
"""A probability below this says nothing of use about a kit."""
_MEASURE_FOR_LONG_LISTS = {"one_off": "fill_rate", "replenished": "delay", "repairable": "backorders"}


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
    """The next orders, each the one that then removes the most risk for its money and still fits the limits.

    One order does next to nothing for a long list. So they are counted in steps, which each remove a share of the risk.
    """
    proposed, quantity = quantity, quantity.copy()
    limits = {name: limit for name, limit in goal.limits.items() if name in catalogue.uses}
    totals = dict(outcome.totals)
    totals["risk"] = math.fsum(stock.loss(stock.everything, quantity).tolist())

    def totals_at(parts: Ints, bought: Ints) -> dict[str, Floats]:
        return catalogue.totals(parts, bought, tuple(limits)) | {"risk": stock.loss(parts, bought)}

    def next_orders(parts: Ints) -> dict[str, Floats]:
        """What the next quantity on sale would add to each total, and to the quantity."""
        step = catalogue.step_at(quantity[parts] + np.maximum((quantity - proposed)[parts] // _SINGLY, 1), parts)
        larger = catalogue.quantity(parts, np.minimum(step, catalogue.last[parts]))
        before = totals_at(parts, quantity[parts])
        after = totals_at(parts, larger)
        change = {name: after[name] - before[name] for name in before}
        change["quantity"] = (larger - quantity[parts]).astype(float)
        return change

    change, at_once = next_orders(stock.everything), len(quantity) // _ROUNDS_IN_A_LIST + 1
    rounds: list[dict[str, Numbers]] = []
    step, risk_to_reach, count, count_in_steps = 1, totals["risk"] * (1 - _RISK_OF_A_STEP), 0, 0
    while step <= _STEPS and count_in_steps < _LINES_MAX:
        risk_removed = -change["risk"]
        per_cost = np.where(risk_removed > NEGLIGIBLE, risk_removed / np.maximum(change["cost"], _COST_MIN), 0.0)
        for name, limit in limits.items():
            per_cost[~keeps(totals[name] + change[name], limit)] = 0.0
        if not len(best := _greatest(per_cost, at_once)):
            break
        # The totals before each order, and after the last. The round ends with the step, or where a limit is met.
        running = {name: np.cumsum([totals[name], *change[name][best].tolist()]) for name in ("cost", "risk", *limits)}
        is_taken = running["risk"][:-1] > risk_to_reach
        for name, limit in limits.items():
            is_taken &= keeps(running[name][1:], limit)
        best = best[: (taken := max(int(np.logical_and.accumulate(is_taken).sum()), 1))]
        added = change["quantity"][best].astype(np.int64)
        orders = {"part": best, "added": added, "cost": change["cost"][best], "step": np.full(taken, step)}
        rounds.append(orders | {f"total_{name}": running[name][1 : taken + 1] for name in ("cost", "risk")})
        quantity[best] += added
        totals, count = {name: own[taken] for name, own in running.items()}, count + taken
        for name, values in next_orders(best).items():
            change[name][best] = values
        if totals["risk"] <= risk_to_reach:
            step, risk_to_reach, count_in_steps = step + 1, totals["risk"] * (1 - _RISK_OF_A_STEP), count
    if rounds:
        _list_purchases(
            outcome, stock, {key: np.concatenate([own[key] for own in rounds]) for key in rounds[0]}, step - 1
        )


def _greatest(values: Floats, count: int) -> Ints:
    """The places of so many of the greatest values above 0, in order. Of equal ones the first comes first."""
    least = np.partition(values, -count)[-count]
    places = np.flatnonzero((values >= least) & (values > 0))
    return places[np.argsort(-values[places], kind="stable")[:count]]


def _list_purchases(outcome: Outcome, stock: Stock, orders: dict[str, Numbers], whole_steps: int) -> None:
    achieved = [stock.achieved(max(risk, 0.0)) for risk in orders["total_risk"].tolist()]
    steps = []
    for step in range(1, whole_steps + 1 if len(achieved) > _STEPS else 0):
        own = np.flatnonzero(orders["step"] == step)
        sums = {"part_count": len(distinct(orders["part"][own])), "cost": math.fsum(orders["cost"][own].tolist())}
        reached = {"total_cost": orders["total_cost"][own[-1]], outcome.measure: achieved[own[-1]]}
        steps.append({"step": step} | sums | reached)
    outcome.add_table("next_steps", steps)
    outcome.tables["next_purchases"] = {
        "name": [stock.parts[part].name for part in orders["part"].tolist()],
        **{key: orders[key] for key in ("added", "cost", "total_cost")},
        outcome.measure: achieved,
        "step": orders["step"],
    }


def add_first_cuts(outcome: Outcome, stock: Stock, catalogue: Catalogue, quantity: Ints, classes: Classes) -> None:
    """If money is short: each line drops the pack that then adds the least risk for what it saves.

    A cut that would take a part below its floor, or a class below its target, comes after all the others.
    """
    quantity, floors, has_minimums = quantity.copy(), floor_risks(stock.problem), stock.problem.has_minimums
    loss = stock.loss(stock.everything, quantity)
    cost, total_loss = outcome.totals["cost"], math.fsum(loss.tolist())
    room_of_class = np.full(len(classes.names) + 1, np.inf)
    room_of_class[: len(classes.limits)] = [limit - outcome.totals[name] for name, limit in classes.limits.items()]

    def next_cuts(parts: Ints) -> dict[str, Floats]:
        now = quantity[parts]
        fewer = catalogue.quantity(parts, np.maximum(catalogue.step_at(now, parts) - 1, 0))
        before, after = stock.loss(parts, now), stock.loss(parts, fewer)
        return {
            "removed": now - fewer,
            "saved": catalogue.totals(parts, now, ())["cost"] - catalogue.totals(parts, fewer, ())["cost"],
            "loss": after - before,
            "class_loss": classes.terms(parts, fewer, after) - classes.terms(parts, now, before),
            "keeps_floor": keeps(after if stock.multiplies else stock.risk(parts, fewer), floors[parts]),
        }

    cuts, lines = next_cuts(stock.everything), list[dict[str, object]]()
    while len(lines) < SHOWN and (saves := cuts["saved"] > 0).any():
        is_allowed = (cuts["keeps_floor"] > 0) & (cuts["class_loss"] <= room_of_class[classes.of_part])
        candidates = np.flatnonzero(saves & is_allowed if (saves & is_allowed).any() else saves)
        best = int(candidates[np.argmin(cuts["loss"][candidates] / cuts["saved"][candidates])])
        quantity[best] -= cuts["removed"][best]
        cost, total_loss = cost - cuts["saved"][best], total_loss + cuts["loss"][best]
        room_of_class[classes.of_part[best]] -= cuts["class_loss"][best]
        lines.append(
            {
                "name": stock.parts[best].name,
                "removed": int(cuts["removed"][best]),
                "saved": cuts["saved"][best],
                "total_cost": max(cost, 0.0),
                outcome.measure: stock.achieved(total_loss),
                "breaks_minimum": not is_allowed[best] if has_minimums else None,
            }
        )
        for name, values in next_cuts(np.array([best])).items():
            cuts[name][best] = values[0]
    outcome.add_table("first_cuts", lines)


def add_surplus(outcome: Outcome, stock: Stock, catalogue: Catalogue, quantity: Ints, classes: Classes) -> None:
    """The stock that is held and does next to nothing, the dearest first. A part that can be damaged is left out."""
    held = stock.problem.counts("stock")
    is_exposed = np.array([part.can_be_damaged for part in stock.parts])
    if not len(parts := np.flatnonzero((held > 0) & (quantity == 0) & ~is_exposed)):
        return
    loss, floors = stock.loss(stock.everything, quantity), floor_risks(stock.problem)
    group = classes.of_part - classes.of_part.min()
    mean_loss = np.bincount(group, loss)[group] / np.bincount(group)[group]
    most = loss + _SURPLUS_RISK * mean_loss

    def is_enough(at: Ints, kept: Ints) -> Mask:
        own, change = parts[at], kept - held[parts[at]]
        return (stock.loss(own, change) <= most[own]) & keeps(stock.risk(own, change), floors[own])

    surplus = held[parts] - first_true(is_enough, np.zeros(len(parts), dtype=np.int64), held[parts])
    value = surplus * catalogue.price[parts]
    if len(order := [at for at in np.argsort(-value, kind="stable").tolist() if surplus[at]]):
        outcome.summary["surplus_value"] = math.fsum(value.tolist())
        outcome.tables["overstocked"] = {
            "name": [stock.parts[index].name for index in parts[order]],
            "stock": held[parts[order]],
            "surplus": surplus[order],
            "surplus_value": value[order],
        }


def warn_of_reordering(outcome: Outcome, stock: Replenished, quantity: Ints) -> None:
    """Where ordering one for one would leave no more shortage with far fewer spares."""
    fewest = stock.problem.counts("fewest_for_reordering")
    parts = np.flatnonzero((fewest > 0) & (quantity + stock.held >= fewest))
    level, demand = (quantity + stock.held)[parts], (stock.rate * stock.delivery)[parts]
    short = -np.expm1(-stock.risk(parts, quantity[parts]))
    enough = first_true(lambda at, own: continuous(own, demand[at]) <= short[at], np.zeros_like(level), level)
    if len(over := np.flatnonzero((level >= _OVERSTOCKED_TIMES * enough) & (level - enough >= _OVERSTOCKED_BY))):
        over = over[np.argsort((enough - level)[over], kind="stable")]
        names, worst = [stock.parts[index].name for index in parts[over]], over[0]
        outcome.warn("reorder_overstocks", names=names, name=names[0], level=level[worst], enough=enough[worst])


def warn_of_hopeless_budget(outcome: Outcome, stock: Stock) -> None:
    """A product of many probabilities may be next to nothing, however well the money is spent."""
    problem, achieved = stock.problem, probability_of(outcome.totals["risk"])
    if problem.budget is not None and stock.multiplies and achieved < _HOPELESS:
        key = "budget_hopeless_once" if problem.family == "one_off" else "budget_hopeless"
        measure = _MEASURE_FOR_LONG_LISTS[problem.family]
        outcome.warn(key, achieved=achieved, measure=measure, remedy=Remedy("measure", (measure,)))


def add_other_measures(outcome: Outcome, stock: Stock, risk: Floats) -> None:
    """The measures of the same family that the goal is not about."""
    rows = outcome.rows
    family = stock.problem.family
    measures: dict[str, float] = {}
    if family == "one_off" and len(risk) > 1:
        measures["parts_covered"] = rows["probability"].mean()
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


def add_fills(outcome: Outcome, stock: Parts, lines_unfilled: Floats, items_unfilled: Floats) -> None:
    """The fill rate by each count. Dear parts go unstocked first, so that by value may be far below the others."""
    unfilled, fills = {"lines": lines_unfilled, "items": items_unfilled, "value": items_unfilled}, {}
    for what, own in unfilled.items():
        if not np.isnan(weights := stock.weights_by(what)).any():
            fills[what] = outcome.summary[f"fill_by_{what}"] = max(1 - float(shares(weights) @ own), 0.0)
    lowest = min(fills, key=fills.__getitem__)
    if stock.measure == "fill_rate" and fills[stock.problem.fill_by] - fills[lowest] > _FAR_APART:
        figures = {"goal": stock.problem.fill_by, "achieved": fills[stock.problem.fill_by], "least": fills[lowest]}
        outcome.warn("fills_apart", **figures, other=lowest, remedy=Remedy("fill_by", (lowest,)))
