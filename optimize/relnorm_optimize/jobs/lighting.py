"""Judges aerodrome lights against their norm, and finds the interval, lamp or layout that keeps it."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from relnorm_formulations.arrays import Floats, Numbers, last_good
from relnorm_formulations.errors import CaseError, Note
from relnorm_formulations.lighting.problem import PUBLISHED_LAYOUTS, LampType, LightingProblem
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Goal, Options, usable_tables
from relnorm_formulations.reliability.lamps import Lights, regulator_voltage
from relnorm_formulations.reliability.probability import risk_of, shares
from relnorm_formulations.reliability.verification import rounded
from relnorm_formulations.schema.units import YEAR
from relnorm_optimize.algorithms.decide import decide
from relnorm_optimize.certificate import certify, judge
from relnorm_optimize.control import Control
from relnorm_optimize.outcome import Outcome, table_of

SHORTEST, LONGEST = 1e-3, 100 * YEAR
"""The range in which an interval is sought, and, times a million, a lamp's MTBF."""
DIGITS = 7
RESERVE = 1.1
_MINIMISED = {"interval": "visits", "lamp_mtbf": "lamp_mtbf", "cost": "cost"}


def evaluate(problem: LightingProblem, brief: bool = False) -> Outcome:
    outcome = _assess(problem)
    outcome.headline = Note("norm_missed" if outcome.notes else "norm_met", interval=problem.interval)
    return judge(outcome, Goal("risk", {}), failed=bool(outcome.notes))


def solve(problem: LightingProblem, control: Control) -> Outcome:
    goal, layouts = _goal(problem), _layouts(problem)
    tables, blocked = _tables(problem, layouts)
    decision = decide(tables, goal, control, blocked)
    rows = [
        row.model_copy(update={"lamp_mtbf": life, "lamp_type": problem.lamp_types[kind].name if kind >= 0 else None})
        for row, life, kind in zip(
            problem.subsystems, decision["lamp_mtbf"].tolist(), decision.whole("lamp_type"), strict=True
        )
    ]
    interval = float(decision["interval"][0])
    design = {"subsystems": rows, "interval": interval, "layout": layouts[decision.whole("layout")[0]]}
    outcome = _assess(problem.model_copy(update=design))
    proof = decision.proof
    proof.reachable &= all(outcome.rows["meets_norm"])
    if not (problem.lamp_types if problem.sought == "lamp_mtbf" else problem.intervals):
        proof.bound *= 1 - 10.0 ** (1 - DIGITS)  # the candidates were rounded to the safe side
    certify(outcome, goal, proof, control)
    if problem.sought == "interval" and outcome.bound:
        outcome.bound, outcome.bound_on = YEAR * len(rows) / outcome.bound, "interval"
    key = f"best_{problem.sought}" if proof.reachable else "norm_out_of_reach"
    outcome.headline = Note(key, interval=interval, mtbf=float(decision["lamp_mtbf"].max()))
    if interval == LONGEST:
        outcome.notes.append(Note("any_interval"))
    return outcome


def model(problem: LightingProblem) -> Any:
    from relnorm_formulations.models.scaled_choice import full_model

    tables, _ = _tables(problem, _layouts(problem))
    if len(tables) > 1:
        raise CaseError("there is one model for each layout and interval: allow only one of each to extend it")
    return full_model(tables[0], _goal(problem), problem.names, ["lamp_type"])


def compare(problem: LightingProblem, control: Control) -> Outcome:
    """Each layout solved on its own; the three published ones where the case has none."""
    if not problem.layouts:
        problem = problem.replace(layouts=[{"name": name} for name in PUBLISHED_LAYOUTS])
    problem.require("solve")
    lines = []
    for name in problem.layout_names:
        alone = problem.replace(layout=name, layouts=[row for row in problem.layouts if row.name == name])
        found = solve(alone, control.fresh())
        line = {"name": name, "status": found.status} | {
            key: found.summary[key] for key in ("lamps", "transformers", "regulators", "interval")
        }
        lines.append(
            line
            | {
                "lamp_mtbf": max(found.rows["lamp_mtbf"]),
                "cost": found.cost,
                "landing_risk": found.summary["landing_risk"],
            }
        )
    return Outcome(table_of(lines), None, None, headline=Note("compared_layouts", count=len(lines)))


def _goal(problem: LightingProblem) -> Goal:
    return Goal(_MINIMISED[problem.sought], {"risk": float(risk_of(problem.allotted_risks()).sum())})


def _layouts(problem: LightingProblem) -> list[str | None]:
    return [*problem.layout_names] if problem.sought == "cost" and problem.layouts else [problem.layout]


def _strain(problem: LightingProblem, lights: Lights, time: Numbers) -> Numbers:
    """What is held against the allotted risk: the risk per landing, or w × unavailability if that is more."""
    forced, undetected = lights.forced_outage(time), lights.undetected_failure(time)
    return np.maximum(problem.landing_risk(forced, undetected), problem.low_visibility_share * (forced + undetected))


def _edge(good: Callable[[float], bool], safe: float, unsafe: float) -> float:
    """The value nearest to `unsafe` that is good, rounded toward `safe`; `safe` itself if none is."""
    if good(unsafe) or not good(safe):
        return unsafe if good(unsafe) else safe
    found = math.exp(last_good(lambda x: good(math.exp(x)), math.log(safe), math.log(unsafe), tolerance=1e-14))
    return rounded(found, DIGITS, up=safe > unsafe)


def _lamp_choices(problem: LightingProblem, index: int, lights: Lights, allotted: float) -> list[tuple[int, Lights]]:
    """The lamps that a subsystem may have, each with the index of its type, or −1."""
    names = [row.name for row in problem.lamp_types]
    if problem.sought == "interval":
        kind = problem.subsystems[index].lamp_type
        return [(names.index(kind) if kind else -1, lights)]
    if names:
        return [(kind, replace(lights, lamp_mtbf=row.lamp_mtbf)) for kind, row in enumerate(problem.lamp_types)]

    def good(life: float) -> bool:
        return _strain(problem, replace(lights, lamp_mtbf=life), problem.interval) <= allotted

    return [(-1, replace(lights, lamp_mtbf=_edge(good, 1e6 * LONGEST, SHORTEST)))]


def _tables(problem: LightingProblem, layouts: list[str | None]) -> tuple[list[Options], bool]:
    """A table of lamps for each layout and interval that can keep the norm; if none can, for all of them.

    Cost falls as the interval grows, so with no list of intervals the best is one that some lamp only just allows.
    """
    allotted, tables = problem.allotted_risks(), []
    for number, layout in enumerate(layouts):
        choices = [
            (index, kind, fitted)
            for index, lights in enumerate(problem.lights(layout))
            for kind, fitted in _lamp_choices(problem, index, lights, allotted[index])
        ]
        intervals = [problem.interval] if problem.sought == "lamp_mtbf" else problem.intervals
        intervals = intervals or [_longest_interval(problem, lights, allotted[index]) for index, _, lights in choices]
        times, item = np.unique(np.array(intervals, dtype=float))[::-1], np.array([index for index, _, _ in choices])
        strain = np.array([_strain(problem, lights, times) for _, _, lights in choices])
        cost = np.array([_yearly_cost(problem, layout, *choice, times) for choice in choices])
        same = {"lamp_type": np.array([kind for _, kind, _ in choices]), "layout": np.full(len(item), number)}
        same["lamp_mtbf"] = np.array([lights.lamp_mtbf for _, _, lights in choices])
        for at, time in enumerate(times):
            own = {"cost": cost[:, at], "risk": risk_of(strain[:, at]), "visits": np.full(len(item), YEAR / time)}
            table = Options(item, same | own | {"interval": np.full(len(item), time)})
            tables.append(table.floored(keeps(strain[:, at], allotted[item])))
    return usable_tables(tables)


def _longest_interval(problem: LightingProblem, lights: Lights, allotted: float) -> float:
    return _edge(lambda time: _strain(problem, lights, time) <= allotted, SHORTEST, LONGEST)


def _yearly_cost(
    problem: LightingProblem, layout: str | None, index: int, kind: int, lights: Lights, time: Numbers
) -> Floats:
    """The first cost spread over the service life, the maintenances with their new lamps, and the power."""
    lamp = problem.lamp_types[kind] if kind >= 0 else LampType(name="unpriced", lamp_mtbf=1.0)
    row = problem.subsystems[index]
    built = sum(
        line.price / (1 if line.subsystem else len(problem.subsystems))
        for line in problem.layouts
        if line.name == layout and line.subsystem in (None, row.name)
    )
    first = built + lights.lamps * (lamp.price + problem.transformer_cost) + lights.lines * problem.regulator_cost
    visit = row.visit_cost + lights.lamps * lamp.price * -np.expm1(-time / lights.lamp_mtbf)
    return YEAR * (first / (problem.service_life or math.inf) + visit / time + lights.lamps * lamp.running_cost)


def _assess(problem: LightingProblem) -> Outcome:
    """Every index of the design in the case. Its only notes are requirements not kept."""
    time, allotted, all_lights = problem.interval or 0.0, problem.allotted_risks(), problem.lights(problem.layout)
    types = [row.name for row in problem.lamp_types]
    priced = bool(problem.service_life) and all(row.lamp_type for row in problem.subsystems)
    lines, risks = [], []
    for index, (row, lights) in enumerate(zip(problem.subsystems, all_lights, strict=True)):
        forced, undetected = float(lights.forced_outage(time)), float(lights.undetected_failure(time))
        risks.append(float(_strain(problem, lights, time)))
        line = {"name": row.name} | ({"lamp_type": row.lamp_type} if types else {}) | {"lamp_mtbf": lights.lamp_mtbf}
        line |= {"availability": 1 - forced - undetected}
        line |= {"required_availability": max(1 - allotted[index] / problem.low_visibility_share, 0.0)}
        line |= {"landing_risk": problem.landing_risk(forced, undetected), "allotted_risk": allotted[index]}
        line |= {
            "meets_norm": bool(keeps(risks[-1], allotted[index])),
            "reliability": float(lights.reliability(time)),
        }
        if priced:
            line["cost"] = float(
                _yearly_cost(problem, problem.layout, index, types.index(row.lamp_type or ""), lights, time)
            )
        line |= {
            "lamps": lights.lamps,
            "lamps_out_max": lights.most_out,
            "lamps_probability": 1 - float(lights.lamps_failed(time)),
        }
        line |= {"power_reliability": float(lights.power_reliability(time)), "power_availability": 1 - forced}
        line |= {"forced_outage": forced, "undetected_failure": undetected, "mtbf": lights.mtbf()}
        line |= {"mean_restoration": _mean_restoration(lights, row.lamp_repair_time)}
        lines.append(line | {"longest_interval": _longest_interval(problem, lights, allotted[index])})
    rows = table_of(lines)
    rows["risk_share"] = shares(np.array(rows["landing_risk"]))
    totals = {"risk": float(risk_of(np.array(risks)).sum()), "visits": YEAR / time * len(lines)}
    totals |= {"lamp_mtbf": sum(rows["lamp_mtbf"]), "cost": math.fsum(rows.get("cost", [0.0]))}
    outcome = Outcome(rows, totals["cost"] if priced else None, math.prod(rows["availability"]), totals, "availability")
    outcome.summary = {"interval": time} | ({"layout": problem.layout} if problem.layout else {})
    outcome.summary |= {"landing_risk": -math.expm1(-risk_of(np.array(rows["landing_risk"])).sum())}
    outcome.summary |= dict.fromkeys(("lamps", "transformers"), sum(rows["lamps"]))
    outcome.summary["regulators"] = sum(lights.lines for lights in all_lights)
    if missed := [line["name"] for line in lines if not line["meets_norm"]]:
        outcome.notes.append(Note("below_norm", names=missed))
    _add_circuits(outcome, problem)
    return outcome


def _mean_restoration(lights: Lights, lamp_repair_time: float | None) -> float | None:
    """Σ λ_i T_i / Σ λ_i over the lines, and over the lamps where their time is given."""
    lamps = 0.0 if lamp_repair_time is None else lights.lamps / lights.lamp_mtbf
    lines = lights.lines * lights.line_rate
    return (
        (lamps * (lamp_repair_time or 0.0) + lines * lights.line_repair_time) / (lamps + lines)
        if lamps + lines
        else None
    )


def _add_circuits(outcome: Outcome, problem: LightingProblem) -> None:
    lines = []
    for row in problem.circuits:
        load = sum(count * power for count, power in zip(row.transformers, row.transformer_power, strict=True))
        cable = (row.cable_length, row.cross_section, row.resistance, row.frequency)
        voltage = regulator_voltage(load, row.current, row.efficiency, row.power_factor, *cable)
        needed = RESERVE * voltage * row.current
        enough = None if row.regulator_rating is None else row.regulator_rating >= needed
        lines.append(
            {
                "name": row.name,
                "voltage": voltage,
                "rating_needed": needed,
                "regulator_rating": row.regulator_rating,
                "enough": enough,
            }
        )
        if enough is False:
            outcome.notes.append(
                Note("regulator_small", name=row.name, chosen=row.regulator_rating, needed=math.ceil(needed))
            )
    if lines:
        outcome.tables["regulator_ratings"] = table_of(lines)
