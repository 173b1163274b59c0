"""What an interval and a lamp give a subsystem of lights, and what they cost."""

import math
from collections.abc import Callable

import numpy as np

from relnorm_formulations.arrays import Floats, Numbers, last_good
from relnorm_formulations.lighting.problem import LampType, LightingProblem
from relnorm_formulations.reliability.lamps import Lights
from relnorm_formulations.reliability.verification import rounded
from relnorm_formulations.schema.units import YEAR

SHORTEST, LONGEST = 1e-3, 100 * YEAR
"""The range in which an interval is sought, and, times a million, a lamp's MTBF."""
DIGITS = 7
RESERVE = 1.1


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


def _mean_restoration(lights: Lights, lamp_repair_time: float | None) -> float | None:
    """Σ λ_i T_i / Σ λ_i over the lines, and over the lamps where their time is given."""
    lamps = 0.0 if lamp_repair_time is None else lights.lamps / lights.lamp_mtbf
    lines = lights.lines * lights.line_rate
    return (
        (lamps * (lamp_repair_time or 0.0) + lines * lights.line_repair_time) / (lamps + lines)
        if lamps + lines
        else None
    )
