"""What a maintenance interval t and a lamp achieve for a subsystem of lights, and what they cost.

    F = 1 − K_power                  forced outage: the power is off
    U = K_power·(1 − P_lamps)        undetected failure: the power is on, but too many lamps are out
    availability     = 1 − F − U
    risk per landing = w·[(1 − c)·(U·monitor_failure + availability·visual_failure) + c·(F + U)]
    cost a year      = 8760·(first cost / service_life + cost of a visit / t + lamps·running cost)

w is the share of landings in low visibility, and c the share that cannot go around. `lighting.lamps` gives K_power
and P_lamps at the end of the interval. The norm holds if neither the risk per landing nor w·(F + U) is above

    allotted risk = 1 − (1 − system_risk)^share
"""

import math
from collections.abc import Callable

import numpy as np

from relnorm_formulations.arrays import Floats, Numbers, column
from relnorm_formulations.lighting.lamps import Lights
from relnorm_formulations.lighting.problem import FAILED_SHARE, LampType, LightingProblem, published_lamps
from relnorm_formulations.reliability.probability import shares
from relnorm_formulations.reliability.verification import rounded
from relnorm_formulations.roots import last_good
from relnorm_formulations.schema.units import YEAR

SHORTEST, LONGEST = 1e-3, 100 * YEAR
"""The range in which an interval is sought, and, times a million, a lamp's MTBF."""
DIGITS = 7
"""The significant digits of an interval or an MTBF that is found."""
RESERVE = 1.1
"""A regulator is rated at this many times its load U·I."""
_LOG_TOLERANCE = 1e-14
"""The relative width at which a bisection ends: far below `DIGITS`, and a few steps of a float."""


def landing_risk(problem: LightingProblem, forced: Numbers, undetected: Numbers) -> Numbers:
    """w·[(1 − c)·(U·monitor_failure + availability·visual_failure) + c·(F + U)]."""
    availability = 1 - forced - undetected
    misleading = undetected * problem.monitor_failure + availability * problem.visual_failure
    critical = problem.critical_share
    return problem.low_visibility_share * ((1 - critical) * misleading + critical * (forced + undetected))


def governing_risk(problem: LightingProblem, lights: Lights, time: Numbers) -> Numbers:
    """What is held against the allotted risk: the risk per landing, or w·(F + U) if that is more."""
    forced = lights.forced_outage(time)
    undetected = lights.undetected_failure(time)
    return np.maximum(landing_risk(problem, forced, undetected), problem.low_visibility_share * (forced + undetected))


def allotted_risks(problem: LightingProblem) -> Floats:
    """1 − (1 − system_risk)^share. Subsystems that are counted but not listed keep equal shares."""
    listed = len(problem.subsystems)
    share_of_listed = listed / (problem.subsystem_count or listed)
    share_among_listed = shares(column(problem.subsystems, "weight", 1.0))
    return -np.expm1(math.log1p(-problem.system_risk) * share_of_listed * share_among_listed)


def last_within_norm(good: Callable[[float], bool], safe: float, unsafe: float) -> float:
    """The value nearest to `unsafe` that is good, rounded toward `safe`; `safe` itself if none is."""
    if good(unsafe):
        return unsafe
    if not good(safe):
        return safe
    logarithm = last_good(lambda x: good(math.exp(x)), math.log(safe), math.log(unsafe), _LOG_TOLERANCE)
    return rounded(math.exp(logarithm), DIGITS, up=safe > unsafe)


def longest_interval(problem: LightingProblem, lights: Lights, allotted: float) -> float:
    """The greatest t whose `governing_risk` is within the allotted risk."""
    return last_within_norm(lambda time: governing_risk(problem, lights, time) <= allotted, SHORTEST, LONGEST)


def yearly_cost(
    problem: LightingProblem, layout: str | None, index: int, kind: int, lights: Lights, time: Numbers
) -> Floats:
    """Of the subsystem `index` with the lamp type `kind`, which is negative for a lamp without a price.

    first cost  = the layout's price + lamps·(lamp price + transformer_cost) + lines·regulator_cost
    visit       = visit_cost + lamps·lamp price·(1 − exp(−t / lamp_mtbf))
    cost a year = 8760·(first cost / service_life + visit / t + lamps·running cost)
    """
    lamp = problem.lamp_types[kind] if kind >= 0 else LampType(name="unpriced", lamp_mtbf=1.0)
    subsystem = problem.subsystems[index]
    first_cost = (
        _layout_price(problem, layout, subsystem.name)
        + lights.lamps * (lamp.price + problem.transformer_cost)
        + lights.lines * problem.regulator_cost
    )
    share_burnt_out = -np.expm1(-time / lights.lamp_mtbf)
    visit = subsystem.visit_cost + lights.lamps * lamp.price * share_burnt_out
    return YEAR * (first_cost / (problem.service_life or math.inf) + visit / time + lights.lamps * lamp.running_cost)


def _layout_price(problem: LightingProblem, layout: str | None, subsystem: str) -> float:
    """A subsystem's part of it. A price that names no subsystem is shared equally."""
    prices = []
    for row in problem.layouts:
        if row.name == layout and row.subsystem == subsystem:
            prices.append(row.price)
        elif row.name == layout and row.subsystem is None:
            prices.append(row.price / len(problem.subsystems))
    return sum(prices)


def mean_restoration(lights: Lights, lamp_repair_time: float | None) -> float | None:
    """Σ λ_i T_i / Σ λ_i over the lines, and over the lamps where their time is given."""
    lamps_rate = 0.0 if lamp_repair_time is None else lights.lamps / lights.lamp_mtbf
    lines_rate = lights.lines * lights.line_rate
    if not lamps_rate + lines_rate:
        return None
    return (lamps_rate * (lamp_repair_time or 0.0) + lines_rate * lights.line_repair_time) / (lamps_rate + lines_rate)


def lights_in(problem: LightingProblem, layout: str | None) -> list[Lights]:
    """The subsystems in a layout, with the lamps that their rows name."""
    lamps = {row.name: row.lamps for row in problem.subsystems}
    lines = {row.name: row.lines for row in problem.subsystems}
    layout_rows = [row for row in problem.layouts if row.name == layout]
    layout_rows.sort(key=lambda row: row.subsystem is not None)  # a row for one subsystem overrides one for all
    for layout_row in layout_rows:
        names = [layout_row.subsystem] if layout_row.subsystem else problem.names
        total = layout_row.lamps or published_lamps(layout_row.name)
        running_total = np.cumsum([0, *(lamps[name] for name in names)])
        # Rounding the running total keeps both the sum and the proportions.
        counts = np.maximum(np.diff(np.round(running_total / running_total[-1] * total)), 1)
        lamps.update(zip(names, counts.astype(int).tolist(), strict=True))
        if layout_row.lines is not None:
            lines.update(dict.fromkeys(names, layout_row.lines))

    mtbf_of_type = {lamp.name: lamp.lamp_mtbf for lamp in problem.lamp_types}
    return [
        Lights(
            lamps=lamps[row.name],
            failed_share_max=FAILED_SHARE[row.category] if row.category else row.failed_share_max or 0.0,
            adjacent_max=row.adjacent_max,
            lamp_mtbf=mtbf_of_type[row.lamp_type] if row.lamp_type else row.lamp_mtbf or math.nan,
            lines=lines[row.name],
            line_rate=1 / row.line_mtbf if row.line_mtbf else 0.0,
            line_repair_time=row.line_repair_time or 0.0,
        )
        for row in problem.subsystems
    ]
