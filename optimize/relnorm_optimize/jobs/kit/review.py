"""Every figure of a store's levels, today's beside them, and what to order, cancel and dispose of now."""

import math

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.kit.shortages.min_max import ordered
from relnorm_formulations.kit.store import Levels, Store
from relnorm_formulations.limits import keeps
from relnorm_formulations.messages import Remedy
from relnorm_formulations.models.options import Goal
from relnorm_formulations.reliability.probability import shares
from relnorm_formulations.schema.units import YEAR
from relnorm_optimize.jobs.kit import advice, totals
from relnorm_optimize.outcome import Columns, Outcome, Requirement, names_where
from relnorm_optimize.present import set_beside_present

_YEARS_OF_COVER_MAX = 10
_COMPARED = ("stock_value", "orders", "parts_stocked", "fill_by_lines", "fill_by_items", "fill_by_value")


def assess(store: Store, levels: Levels, goal: Goal, brief: bool) -> Outcome:
    problem, parts = store.problem, store.everything
    figures, is_changed = store.figures(parts, levels), store.is_changed(parts, levels)
    terms = store.totals(parts, figures, is_changed)
    sums = {name: math.fsum(values.tolist()) for name, values in terms.items()}
    position, observed = problem.counts("stock") + problem.counts("on_order"), problem.column("observed_demand")
    rows: Columns = {
        "name": problem.names,
        "stock_min": levels.low + store.min_above_low,
        "stock_max": levels.high,
        "quantity": np.where(position <= levels.low, ordered(levels.high - position, store.pack, store.order_min), 0),
        "price": store.price,
        "fill_rate": 1 - figures.unfilled,
        **{name: terms[name] for name in ("cost", "stock_value", "orders")},
        "mean_on_hand": figures.on_hand,
        "yearly_demand": store.rate * YEAR,
        **({} if np.isnan(observed).all() else {"observed_demand": observed}),
        "risk_share": shares(terms["risk"]),
        **totals.labels(problem.parts),
    }
    outcome = Outcome(rows, sums["cost"], store.achieved(sums["risk"]), sums, "fill_rate")
    outcome.failure_probability = store.failure_probability(sums["risk"])
    outcome.summary = {name: sums[name] for name in problem.resources if sums[name] or name in goal.limits}
    outcome.summary |= {name: sums[name] for name in _COMPARED[:2]} | {"parts_stocked": np.count_nonzero(levels.high)}
    if store.change_cost.any():
        outcome.summary["cost_of_changes"] = float(store.change_cost @ is_changed)
    is_short = ~keeps(figures.unfilled, store.unfilled_max)
    outcome.record_unmet(Requirement.ROW_FLOOR, names=names_where(problem.parts, is_short))
    if not brief:
        other = "items" if problem.fill_by == "lines" else "lines"
        unfilled = dict.fromkeys(("lines", "items"), figures.unfilled) | {
            other: store.figures(parts, levels, other).unfilled
        }
        advice.add_fills(outcome, store, unfilled["lines"], unfilled["items"])
        totals.add_classes(outcome, store, store.classes, levels.high, terms["risk"])
    return outcome


def add_review(outcome: Outcome, store: Store, levels: Levels, goal: Goal) -> None:
    """A part with no present levels is left out of the comparison: it counts as it is in the answer."""
    parts = store.parts
    if store.has_present.any():
        today = Levels(*np.where(store.has_present, store.present, levels))
        present, is_changed = assess(store, today, goal, brief=False), store.is_changed(store.everything, levels)
        outcome.rows["changed"] = np.where(store.has_present, is_changed.astype(object), np.array(None))
        freed = present.rows["stock_value"] - outcome.rows["stock_value"]
        set_beside_present(store.problem, outcome, present, ["stock_min", "stock_max"], {"stock_value_freed": freed})
        sides = {"present_levels": present, "proposed_levels": outcome}
        lines = [
            {"design": key, "cost": own.cost} | {name: own.summary[name] for name in _COMPARED}
            for key, own in sides.items()
        ]
        outcome.add_table("review", lines)
        outcome.warn("no_present_levels", names=names_where(parts, ~store.has_present))
    _add_what_to_do_now(outcome, store, levels)
    totals.add_suppliers(outcome, store)
    advice.add_risk_carriers(outcome)
    outcome.warn("over_the_cap", names=names_where(parts, levels.high > store.cap))
    is_long = (levels.high > store.least_span) & (
        outcome.rows["mean_on_hand"] > _YEARS_OF_COVER_MAX * YEAR * store.rate
    )
    remedy = Remedy("defaults.cover_max", table="parts")
    outcome.warn("long_cover", names=names_where(parts, is_long), years=_YEARS_OF_COVER_MAX, asks=[remedy])
    if store.problem.budget is not None and store.problem.order_cost and "orders" not in goal.limits:
        outcome.warn("budget_weighs_no_orders", orders=round(outcome.totals["orders"]))


def _add_what_to_do_now(outcome: Outcome, store: Store, levels: Levels) -> None:
    """An open order is cancelled as far as it takes the position above the max. Any further excess is on the shelf.

    What the rounding of an order can bring is no excess.
    """
    high = levels.high + store.reach(store.everything, levels.high - levels.low)
    stock, on_order = store.problem.counts("stock"), store.problem.counts("on_order")
    surplus = np.maximum(stock - high, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        years = stock / (store.rate * YEAR)
    held = {"stock": stock, "on_order": on_order, "stock_max": levels.high}
    lists: dict[str, tuple[Ints, dict[str, Floats]]] = {
        "to_order": (outcome.rows["quantity"], {}),
        "to_cancel": (np.clip(stock + on_order - high, 0, on_order), {}),
        "to_dispose_of": (surplus, {"years_to_use_up": years}),
    }
    for key, (quantity, more) in lists.items():
        value = quantity * store.price
        outcome.summary[f"value_{key}"] = math.fsum(value.tolist())
        if len(order := np.argsort(-value - (quantity > 0), kind="stable")[: np.count_nonzero(quantity)]):
            columns = {"name": np.array(store.problem.names, dtype=object), "quantity": quantity, "line_total": value}
            outcome.tables[key] = {name: own[order] for name, own in (columns | more | held).items()}
