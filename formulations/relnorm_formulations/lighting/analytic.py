"""What an interval and a lamp give a subsystem of lights, and what they cost."""

import math
from collections.abc import Callable

import numpy as np

from relnorm_formulations.arrays import Floats, Numbers, column, grouped, last_good
from relnorm_formulations.lighting.problem import FAILED_SHARE, LampType, LightingProblem, published_lamps
from relnorm_formulations.reliability.lamps import Lights
from relnorm_formulations.reliability.probability import shares
from relnorm_formulations.reliability.verification import rounded
from relnorm_formulations.schema.units import YEAR

SHORTEST, LONGEST = 1e-3, 100 * YEAR
"""The range in which an interval is sought, and, times a million, a lamp's MTBF."""
DIGITS = 7
RESERVE = 1.1


def governing_risk(problem: LightingProblem, lights: Lights, time: Numbers) -> Numbers:
    """What is held against the allotted risk: the risk per landing, or w × unavailability if that is more."""
    forced, undetected = lights.forced_outage(time), lights.undetected_failure(time)
    return np.maximum(landing_risk(problem, forced, undetected), problem.low_visibility_share * (forced + undetected))


def last_within_norm(good: Callable[[float], bool], safe: float, unsafe: float) -> float:
    """The value nearest to `unsafe` that is good, rounded toward `safe`; `safe` itself if none is."""
    if good(unsafe) or not good(safe):
        return unsafe if good(unsafe) else safe
    found = math.exp(last_good(lambda x: good(math.exp(x)), math.log(safe), math.log(unsafe), tolerance=1e-14))
    return rounded(found, DIGITS, up=safe > unsafe)


def longest_interval(problem: LightingProblem, lights: Lights, allotted: float) -> float:
    return last_within_norm(lambda time: governing_risk(problem, lights, time) <= allotted, SHORTEST, LONGEST)


def yearly_cost(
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


def mean_restoration(lights: Lights, lamp_repair_time: float | None) -> float | None:
    """Σ λ_i T_i / Σ λ_i over the lines, and over the lamps where their time is given."""
    lamps = 0.0 if lamp_repair_time is None else lights.lamps / lights.lamp_mtbf
    lines = lights.lines * lights.line_rate
    return (
        (lamps * (lamp_repair_time or 0.0) + lines * lights.line_repair_time) / (lamps + lines)
        if lamps + lines
        else None
    )


def allotted_risks(problem: LightingProblem) -> Floats:
    """1 − (1 − Q)^share. Subsystems that are counted but not listed keep equal shares."""
    listed = len(problem.subsystems) / (problem.subsystem_count or len(problem.subsystems))
    return -np.expm1(math.log1p(-problem.system_risk) * listed * shares(column(problem.subsystems, "weight", 1.0)))


def landing_risk(problem: LightingProblem, forced: Numbers, undetected: Numbers) -> Numbers:
    """w·[(1 − c)(U·monitor_failure + availability·Q_visual) + c(F + U)]."""
    misleads = undetected * problem.monitor_failure + (1 - forced - undetected) * problem.visual_failure
    return problem.low_visibility_share * (
        (1 - problem.critical_share) * misleads + problem.critical_share * (forced + undetected)
    )


def lights_in(problem: LightingProblem, layout: str | None) -> list[Lights]:
    """The subsystems in a layout, with the lamps that their rows name."""
    rows, lives = problem.subsystems, {row.name: row.lamp_mtbf for row in problem.lamp_types}
    lamps, lines = {row.name: row.lamps for row in rows}, {row.name: row.lines for row in rows}
    for line in sorted(grouped(problem.layouts, "name").get(layout, []), key=lambda line: line.subsystem is not None):
        names = [line.subsystem] if line.subsystem else problem.names
        ends = np.cumsum([0, *(lamps[name] for name in names)])
        counts = np.maximum(np.diff(np.round(ends / ends[-1] * (line.lamps or published_lamps(line.name)))), 1)
        lamps |= dict(zip(names, counts.astype(int).tolist(), strict=True))
        lines |= {} if line.lines is None else dict.fromkeys(names, line.lines)
    return [
        Lights(
            lamps[row.name],
            FAILED_SHARE[row.category] if row.category else row.failed_share_max or 0.0,
            row.adjacent_max,
            lives[row.lamp_type] if row.lamp_type else row.lamp_mtbf or math.nan,
            lines[row.name],
            1 / row.line_mtbf if row.line_mtbf else 0.0,
            row.line_repair_time or 0.0,
        )
        for row in rows
    ]
