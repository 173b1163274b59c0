"""Judges aerodrome lights against their norm, and finds the interval, lamp or layout that keeps it."""

import math

import numpy as np

from relnorm_formulations.lighting.analytic import (
    DIGITS,
    LONGEST,
    RESERVE,
    allotted_risks,
    governing_risk,
    landing_risk,
    lights_in,
    longest_interval,
    mean_restoration,
    yearly_cost,
)
from relnorm_formulations.lighting.lamps import Lights, regulator_voltage
from relnorm_formulations.lighting.options import goal_of, lamp_tables, searched_layouts
from relnorm_formulations.lighting.problem import PUBLISHED_LAYOUTS, LightingProblem
from relnorm_formulations.limits import keeps
from relnorm_formulations.messages import Note
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.reliability.probability import risk_of, shares
from relnorm_formulations.schema.units import YEAR
from relnorm_optimize.algorithms.decide import decide
from relnorm_optimize.algorithms.whole_model import on_whole_model
from relnorm_optimize.certificate import certify, judge
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.job import Job
from relnorm_optimize.outcome import Outcome, Requirement, table_of
from relnorm_optimize.present import beside_stated_design


def evaluate(problem: LightingProblem, brief: bool = False) -> Outcome:
    outcome = _assess(problem)
    outcome.headline = Note("norm_missed" if outcome.unmet else "norm_met", interval=problem.interval)
    return judge(outcome, Goal("risk", {}), failed=bool(outcome.unmet))


def solve(problem: LightingProblem, control: Control) -> Outcome:
    """Solves the model of `relnorm_formulations.lighting.model`, one layout and interval at a time."""
    goal, layouts = goal_of(problem), searched_layouts(problem)
    tables, blocked = lamp_tables(problem, layouts)
    if control.model is not None:
        tables = [Options.joined(tables)]  # the model itself holds the layout and the interval in common
    decision = on_whole_model(decide(tables, goal, control, blocked), goal, control, problem)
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
        outcome.warn("any_interval")
    if not control.brief:
        beside_stated_design(problem, outcome, evaluate)
    return outcome


def compare(problem: LightingProblem, control: Control) -> Outcome:
    """Each layout solved on its own; the three published ones where the case has none."""
    if not problem.layouts:
        problem = problem.replace(layouts=[{"name": name} for name in PUBLISHED_LAYOUTS])
    problem.require("solve")
    lines = []
    for number, name in enumerate(problem.layout_names):
        alone = problem.replace(layout=name, layouts=[row for row in problem.layouts if row.name == name])
        found = solve(alone, control.part(1 / (len(problem.layout_names) - number)))
        line: dict[str, object] = {"name": name, "status": found.status}
        line |= {key: found.summary[key] for key in ("lamps", "transformers", "regulators", "interval")}
        line |= {"lamp_mtbf": max(found.rows["lamp_mtbf"]), "cost": found.cost}
        lines.append(line | {"landing_risk": found.summary["landing_risk"]})
    return Outcome(table_of(lines), None, None, headline=Note("compared_layouts", count=len(lines)))


def _assess(problem: LightingProblem) -> Outcome:
    """Every index of the design in the case."""
    time, allotted = problem.interval or 0.0, allotted_risks(problem)
    all_lights = lights_in(problem, problem.layout)
    priced = bool(problem.service_life) and all(row.lamp_type for row in problem.subsystems)
    lines = [_indexes(problem, index, lights, allotted[index], priced) for index, lights in enumerate(all_lights)]
    risks = [float(governing_risk(problem, lights, time)) for lights in all_lights]
    rows = table_of(lines)
    rows["risk_share"] = shares(np.array(rows["landing_risk"]))
    totals = {"risk": float(risk_of(np.array(risks)).sum()), "visits": YEAR / time * len(lines)}
    totals |= {"lamp_mtbf": sum(rows["lamp_mtbf"]), "cost": math.fsum(rows.get("cost", [0.0]))}
    outcome = Outcome(rows, totals["cost"] if priced else None, math.prod(rows["availability"]), totals, "availability")
    outcome.summary = {"interval": time} | ({"layout": problem.layout} if problem.layout else {})
    outcome.summary |= {"landing_risk": -math.expm1(-risk_of(np.array(rows["landing_risk"])).sum())}
    outcome.summary |= dict.fromkeys(("lamps", "transformers"), sum(rows["lamps"]))
    outcome.summary["regulators"] = sum(lights.lines for lights in all_lights)
    outcome.record_unmet(Requirement.LIGHTING_NORM, names=[line["name"] for line in lines if not line["meets_norm"]])
    _add_circuits(outcome, problem)
    return outcome


def _indexes(problem: LightingProblem, index: int, lights: Lights, allotted: float, priced: bool) -> dict[str, object]:
    """One subsystem's row of the result, for the end of the interval."""
    row, time = problem.subsystems[index], problem.interval or 0.0
    forced, undetected = float(lights.forced_outage(time)), float(lights.undetected_failure(time))
    line: dict[str, object] = {"name": row.name}
    if problem.lamp_types:
        line["lamp_type"] = row.lamp_type
    line |= {
        "lamp_mtbf": lights.lamp_mtbf,
        "availability": 1 - forced - undetected,
        "required_availability": max(1 - allotted / problem.low_visibility_share, 0.0),
        "landing_risk": landing_risk(problem, forced, undetected),
        "allotted_risk": allotted,
        "meets_norm": bool(keeps(governing_risk(problem, lights, time), allotted)),
        "reliability": float(lights.reliability(time)),
    }
    if priced:
        lamp_type = [lamp.name for lamp in problem.lamp_types].index(row.lamp_type or "")
        line["cost"] = float(yearly_cost(problem, problem.layout, index, lamp_type, lights, time))
    return line | {
        "lamps": lights.lamps,
        "lamps_out_max": lights.most_out,
        "lamps_probability": 1 - float(lights.lamps_failed(time)),
        "power_reliability": float(lights.power_reliability(time)),
        "power_availability": 1 - forced,
        "forced_outage": forced,
        "undetected_failure": undetected,
        "mtbf": lights.mtbf(),
        "mean_restoration": mean_restoration(lights, row.lamp_repair_time),
        "longest_interval": longest_interval(problem, lights, allotted),
    }


def _add_circuits(outcome: Outcome, problem: LightingProblem) -> None:
    lines = []
    for row in problem.circuits:
        load = sum(count * power for count, power in zip(row.transformers, row.transformer_power, strict=True))
        cable = (row.cable_length, row.cross_section, row.resistance, row.frequency)
        voltage = regulator_voltage(load, row.current, row.efficiency, row.power_factor, *cable)
        needed, rating = RESERVE * voltage * row.current, row.regulator_rating
        enough = None if rating is None else rating >= needed
        line = {"name": row.name, "voltage": voltage, "rating_needed": needed}
        lines.append(line | {"regulator_rating": rating, "enough": enough})
        if enough is False:
            outcome.record_unmet(Requirement.REGULATOR_RATING, name=row.name, chosen=rating, needed=math.ceil(needed))
    outcome.add_table("regulator_ratings", lines)


JOB = Job(solve, evaluate, compare=compare)
