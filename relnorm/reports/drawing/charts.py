"""Which plots an answer has, the main one first."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relnorm.reports.answer import Answer, Command, records_of, stated_goals, subject_of
from relnorm.reports.kinds.registry import report_of
from relnorm.reports.plots import (
    BARS_DRAWN,
    Bars,
    DailyLoad,
    FaultTreeSheet,
    Line,
    Lines,
    Plot,
    Ranges,
    Tree,
    Values,
    weightiest,
    with_subject,
)
from relnorm.reports.tree_pages import sheets_of
from relnorm_formulations.arrays import Floats
from relnorm_formulations.errors import refuse
from relnorm_formulations.reliability.probability import shares
from relnorm_optimize.outcome import Outcome, Status

LINES_DRAWN = 8
_NOISE = 1e-13
_COST_DRAWN, _POINTS_MIN = 2.5, 5
"""The curve around a design goes to this multiple of its cost, if that leaves so many points."""


def plots_of(answer: Answer, curve: Outcome | None) -> list[Plot]:
    """`curve` is the cost curve around a solved or evaluated design, if one has been traced."""
    match answer.command:
        case Command.SOLVE | Command.EVALUATE:
            around = _curve(answer, curve) if curve else []
            plots = report_of(answer.problem.kind).plots
            own = plots(answer.designed_problem, answer.outcome) if plots else []
            return list(filter(_shows_something, [*around, *own, _shares(answer.outcome), *tree_plots(answer)]))
        case Command.CURVE:
            return _curve(answer, answer.outcome)
        case Command.COMPARE:
            return [_compared(answer)]
        case Command.SWEEP:
            return _swept(answer)
        case Command.RANK:
            return _ranked(answer)
        case Command.SIMULATE:
            return [_simulated(answer), _shares(answer.outcome)]
        case Command.UNCERTAINTY:
            return [_designs(answer), _shares(answer.outcome)]
        case Command.BACKTEST:
            series = {key: _floats(answer.columns[key]) for key in ("promised", "delivered")}
            return [Bars("plot_backtest", answer.columns["design"], series, "share", worded=True)]


def _shows_something(plot: Plot) -> bool:
    """Bars of no length and lines that are all flat do not."""
    if isinstance(plot, Bars):
        return any(np.nan_to_num(values).any() for values in plot.series.values())
    if isinstance(plot, Lines):
        return any(_varies(line.x) and _varies(line.y) for line in plot.lines)
    return bool(np.any(plot.load)) if isinstance(plot, DailyLoad) else True


def _varies(values: Values | Sequence[str]) -> bool:
    numbers = np.array(values, dtype=float)
    return len(numbers) > 1 and not np.allclose(numbers, numbers[0], rtol=_NOISE, atol=0.0)


def main_plot(answer: Answer, curve: Outcome | None) -> Plot:
    if not (plots := plots_of(answer, curve)):
        raise refuse("", "this result has nothing to plot: write a table instead")
    return plots[0]


def plots_by_name(answer: Answer, curve: Outcome | None) -> dict[str, Plot]:
    """By the names that `Result.plot` takes, which are the keys of their titles without the prefix."""
    return {with_subject(plot.title.removeprefix("plot_"), plot): plot for plot in plots_of(answer, curve)}


def tree_plots(answer: Answer) -> list[Plot]:
    """The fault tree, or the system with the cost of each group. There is none for a mere list of items."""
    if answer.gates:
        heads = sheets_of(answer.gates)
        return [FaultTreeSheet("plot_fault_tree", head, at, len(heads)) for at, head in enumerate(heads, 1)]
    if not answer.branches:
        return []
    costs = dict(zip(answer.columns["name"], answer.columns.get("group_cost", ()), strict=False))
    branches = [each if each.is_repeat else replace(each, cost=costs.get(each.name)) for each in answer.branches]
    return [Tree("plot_tree", branches)]


def _floats(values: Values) -> Floats:
    """With NaN for an empty cell."""
    return np.array(values, dtype=float)


def _target(answer: Answer) -> tuple[str, float] | None:
    """The goal in the measure that is achieved, unless it is a budget."""
    goals = stated_goals(answer.problem)
    if "failure_max" in goals:
        return "target", 1 - goals["failure_max"]
    return next(((key, value) for key, value in goals.items() if key != "budget"), None)


def _curve(answer: Answer, curve: Outcome) -> list[Plot]:
    """Around a design the axes are plain, since on an axis of nines diminishing returns look like a straight line."""
    measure, of_class = curve.measure, curve.summary.get("class", "")
    cost, achieved = _floats(curve.rows["cost"]), _floats(curve.rows[measure])
    reached = np.isfinite(cost + achieved)
    if not reached.any():
        return []
    points = list(zip(cost[reached], achieved[reached], strict=True))
    mark = None
    if answer.cost is not None and curve.achieved is not None and answer.status != Status.INFEASIBLE:
        mark = (answer.cost, curve.achieved)
        if answer.status == Status.OPTIMAL:  # any other design may lie off the curve
            points.append(mark)
    is_around = not answer.command.is_study
    if is_around and mark:
        near = [point for point in points if point[0] <= _COST_DRAWN * mark[0]]
        points = near if len(set(near)) >= _POINTS_MIN else points
    points.sort()
    line = Line(None, [x for x, _ in points], [y for _, y in points], mark)
    level = ("target", mark[1]) if of_class and mark else _target(answer)
    cost_key = answer.glossary_key("cost")
    if subject_of(answer.problem) == "tree" and measure == "probability" and is_around:
        line = Line(None, line.x, 1 - _floats(line.y), mark and (mark[0], 1 - mark[1]))
        measure, level = "failure_probability", level and (level[0], 1 - level[1])
    return [Lines("plot_curve", cost_key, measure, [line], level, dotted=True, is_plain=is_around, y_of=of_class)]


def _shares(outcome: Outcome) -> Bars:
    """The rows with the largest shares of risk or of cost, and one bar for all the others."""
    rows = outcome.risk_rows
    risk = _floats(rows["risk_share"])
    cost = np.nan_to_num(_floats(rows.get("cost", [0.0])), posinf=0.0)
    series = {"risk_share": np.nan_to_num(risk)}
    if cost.any():
        series["cost_share"] = shares(cost)
    members = np.flatnonzero(~np.isnan(risk))  # a group has no share of its own
    largest_share = np.max(list(series.values()), axis=0)
    top = members[weightiest(largest_share[members], BARS_DRAWN)]
    labels = [rows["name"][index] for index in top]
    drawn = {key: values[top] for key, values in series.items()}
    if others := len(members) - len(top):
        labels.append("")
        for key, values in series.items():
            drawn[key] = np.append(drawn[key], max(values.sum() - drawn[key].sum(), 0.0))
    return Bars("plot_shares", labels, drawn, "share", others=others)


def _compared(answer: Answer) -> Bars:
    rows = answer.columns
    key = next((key for key in ("cost", "interval") if any(rows.get(key, []))), answer.outcome.measure)
    series = {answer.glossary_key(key): np.nan_to_num(_floats(rows[key]))}
    return Bars("plot_compared", rows["name"], series, "number", worded=True)


def _swept_figure(answer: Answer) -> str:
    """The column that answers the question of a sweep: the cost for a target, or else what was chosen or achieved."""
    rows, problem = answer.columns, answer.problem
    within_budget = "budget" in rows or (bool(problem.given("budget")) and not rows.keys() & {"target", "failure_max"})
    if any(rows["cost"]) and not within_budget:
        return "cost"
    return next((key for key in problem.chosen_settings if key in rows), "achieved")


def _swept(answer: Answer) -> list[Plot]:
    """Against the first input that was varied, with a line for each combination of the others."""
    rows, figure = answer.columns, _swept_figure(answer)
    first, *others = answer.summary["varied"]
    groups: dict[str, list[int]] = {}
    for index, status in enumerate(rows["status"]):
        if status in (Status.FAILED, Status.INFEASIBLE) or rows[figure][index] is None or rows[first][index] is None:
            continue
        label = ", ".join(f"{name} = {rows[name][index]}" for name in others)
        groups.setdefault(label, []).append(index)
    if not groups:
        return []
    lines = [
        Line(label or None, [rows[first][index] for index in own], [rows[figure][index] for index in own])
        for label, own in list(groups.items())[:LINES_DRAWN]
    ]
    return [Lines("plot_sweep", first, answer.glossary_key(figure), lines, dotted=True)]


def _ranked(answer: Answer) -> list[Plot]:
    rows, base = answer.columns, answer.summary["base_value"] or 0.0
    if not rows["name"]:
        return []
    series = {key: np.nan_to_num(_floats(rows[key][:BARS_DRAWN]) - base) for key in ("when_lower", "when_higher")}
    return [Bars("plot_ranked", rows["name"][:BARS_DRAWN], series, "number", base=base)]


def _simulated(answer: Answer) -> Ranges:
    found = answer.summary
    rows = [("simulated", found["low"], found["simulated"], found["high"])]
    return Ranges("plot_simulated", found["simulated_measure"], rows, ("analytic", found["analytic"]))


def _designs(answer: Answer) -> Ranges:
    rows = [
        (row["design"], row["percentile_5"], row["on_average"], row["percentile_95"])
        for row in records_of(answer.tables["designs"])
    ]
    return Ranges("plot_designs", answer.outcome.measure, rows, _target(answer))
