"""Which plots a result has, the main one first."""

from typing import Any

import numpy as np

from relnorm.reports.plots import Bars, Line, Lines, Plot, Ranges, weightiest
from relnorm.result import Result
from relnorm_formulations.errors import CaseError
from relnorm_formulations.reliability.probability import shares
from relnorm_formulations.schema.problem import GoalProblem
from relnorm_optimize.control import Control, SolverError
from relnorm_optimize.outcome import Outcome
from relnorm_optimize.studies.curve import trace

BARS = 15
LINES = 8


def plots_of(result: Result) -> list[Plot]:
    study = _STUDIES.get(result._command)
    plots = study(result) if study else []
    if result._command in ("solve", "evaluate"):
        plots += _own_curve(result) + result._kind.plots(result.problem, result._outcome)
    return plots + (_shares(result._outcome) if result._is_design else [])


def _floats(values: Any) -> np.ndarray:
    return np.array(values, dtype=float)


def _goal(result: Result) -> tuple[str, float] | None:
    problem = result._problem
    goals = [goal for goal in problem.given(*getattr(problem, "goals", ())) if goal != "budget"]
    return (goals[0], getattr(problem, goals[0])) if goals else None


def _curve(result: Result, traced: Outcome | None = None) -> list[Plot]:
    rows, measure = (traced or result._outcome).rows, result._outcome.measure
    cost, achieved = _floats(rows["cost"]), _floats(rows[measure])
    reached = np.isfinite(cost + achieved)
    mark = (result.cost, result.achieved) if result.cost is not None and result.status != "infeasible" else None
    points = sorted(
        [*zip(cost[reached], achieved[reached], strict=True), *([mark] if mark and result.status == "optimal" else [])]
    )
    line = Line(None, [x for x, _ in points], [y for _, y in points], mark)
    return [Lines("plot_curve", result._kind.cost_key, measure, [line], _goal(result), dotted=True)] * bool(
        reached.any()
    )


def _own_curve(result: Result) -> list[Plot]:
    """A rough curve around a design: each point is a checked design, proved to a thousandth or for two seconds."""
    problem = result._problem
    if not isinstance(problem, GoalProblem) or result._outcome.method == "own_model":
        return []
    try:
        return _curve(
            result, trace(problem, result._outcome, 16, (None, None), Control(gap=1e-3, time_limit=2.0), None)
        )
    except (CaseError, SolverError):  # a design can be judged with less data than a search needs
        return []


def _shares(outcome: Outcome) -> list[Plot]:
    rows = outcome.risk_rows
    series = {"risk_share": np.nan_to_num(_floats(rows["risk_share"]))}
    if (cost := np.nan_to_num(_floats(rows.get("cost", [0.0])), posinf=0.0)).any():
        series["cost_share"] = shares(cost)
    members = np.flatnonzero(~np.isnan(_floats(rows["risk_share"])))
    top = members[weightiest(np.max(list(series.values()), axis=0)[members], BARS)]
    labels, others = [rows["name"][index] for index in top], len(members) - len(top)
    series = {
        key: np.append(values[top], [max(values.sum() - values[top].sum(), 0.0)] * bool(others))
        for key, values in series.items()
    }
    return [Bars("plot_shares", labels + [""] * bool(others), series, "share", others=others)]


def _compared(result: Result) -> list[Plot]:
    rows = result._columns
    key = next(
        key
        for key in ("cost", "interval", result._outcome.measure)
        if any(rows.get(key, [])) or key not in ("cost", "interval")
    )
    series = {result._kind.cost_key if key == "cost" else key: np.nan_to_num(_floats(rows[key]))}
    return [Bars("plot_compared", rows["name"], series, "number", worded=True)]


def _sweep(result: Result) -> list[Plot]:
    rows, problem = result._columns, result._problem
    first, *others = result.summary["varied"]
    within_budget = "budget" in rows or (bool(problem.given("budget")) and "target" not in rows)
    key = (
        "cost"
        if any(rows["cost"]) and not within_budget
        else next((key for key in problem.chosen_settings if key in rows), "achieved")
    )
    groups: dict[str, list[int]] = {}
    for index, status in enumerate(rows["status"]):
        if status not in ("failed", "infeasible") and rows[key][index] is not None and rows[first][index] is not None:
            groups.setdefault(", ".join(f"{name} = {rows[name][index]}" for name in others), []).append(index)
    lines = [
        Line(label or None, [rows[first][i] for i in at], [rows[key][i] for i in at])
        for label, at in list(groups.items())[:LINES]
    ]
    return [
        Lines(
            "plot_sweep",
            first,
            {"cost": result._kind.cost_key, "achieved": result._outcome.measure}.get(key, key),
            lines,
            dotted=True,
        )
    ] * bool(lines)


def _ranked(result: Result) -> list[Plot]:
    rows, base = result._columns, result.summary["base_value"] or 0.0
    series = {key: np.nan_to_num(_floats(rows.get(key, [])[:BARS]) - base) for key in ("when_lower", "when_higher")}
    return [Bars("plot_ranked", rows["name"][:BARS], series, "number", base=base)] * bool(rows["name"])


def _simulated(result: Result) -> list[Plot]:
    found = result.summary
    rows = [("simulated", found["low"], found["simulated"], found["high"])]
    return [Ranges("plot_simulated", found["simulated_measure"], rows, ("analytic", found["analytic"]))]


def _designs(result: Result) -> list[Plot]:
    rows = [
        (row["design"], row["percentile_5"], row["on_average"], row["percentile_95"])
        for row in result.tables["designs"]
    ]
    return [Ranges("plot_designs", result._outcome.measure, rows, _goal(result))]


_STUDIES = {
    "curve": _curve,
    "compare": _compared,
    "sweep": _sweep,
    "rank": _ranked,
    "simulate": _simulated,
    "uncertainty": _designs,
}
