"""The lamps that each subsystem can take, for each layout and interval."""

from dataclasses import replace

import numpy as np

from relnorm_formulations.lighting.analytic import (
    LONGEST,
    SHORTEST,
    allotted_risks,
    governing_risk,
    last_within_norm,
    lights_in,
    longest_interval,
    yearly_cost,
)
from relnorm_formulations.lighting.lamps import Lights
from relnorm_formulations.lighting.problem import LightingProblem
from relnorm_formulations.limits import keeps
from relnorm_formulations.models.options import Goal, Options, usable_tables
from relnorm_formulations.reliability.probability import risk_of
from relnorm_formulations.schema.units import YEAR

OWN_LAMP = -1
"""In place of the index of a type of lamp, for a subsystem that has none."""
_MINIMISED = {"interval": "visits", "lamp_mtbf": "lamp_mtbf", "cost": "cost"}


def goal_of(problem: LightingProblem) -> Goal:
    return Goal(_MINIMISED[problem.sought], {"risk": float(risk_of(allotted_risks(problem)).sum())})


def searched_layouts(problem: LightingProblem) -> list[str | None]:
    return [*problem.layout_names] if problem.sought == "cost" and problem.layouts else [problem.layout]


def _lamp_choices(problem: LightingProblem, index: int, lights: Lights, allotted: float) -> list[tuple[int, Lights]]:
    """The lamps that a subsystem may have, each with the index of its type."""
    names = [row.name for row in problem.lamp_types]
    if problem.sought == "interval":
        kind = problem.subsystems[index].lamp_type
        return [(names.index(kind) if kind else OWN_LAMP, lights)]
    if names:
        return [(kind, replace(lights, lamp_mtbf=row.lamp_mtbf)) for kind, row in enumerate(problem.lamp_types)]

    def good(life: float) -> bool:
        return governing_risk(problem, replace(lights, lamp_mtbf=life), problem.interval) <= allotted

    return [(OWN_LAMP, replace(lights, lamp_mtbf=last_within_norm(good, 1e6 * LONGEST, SHORTEST)))]


def lamp_tables(problem: LightingProblem, layouts: list[str | None]) -> tuple[list[Options], bool]:
    """A table of lamps for each layout and interval that can keep the norm; if none can, for all of them.

    Cost falls as the interval grows, so with no list of intervals the best is one that some lamp only just allows.
    """
    allotted, tables = allotted_risks(problem), []
    for number, layout in enumerate(layouts):
        choices = [
            (index, kind, fitted)
            for index, lights in enumerate(lights_in(problem, layout))
            for kind, fitted in _lamp_choices(problem, index, lights, allotted[index])
        ]
        intervals = [problem.interval] if problem.sought == "lamp_mtbf" else problem.intervals
        intervals = intervals or [longest_interval(problem, lights, allotted[index]) for index, _, lights in choices]
        times, item = np.unique(np.array(intervals, dtype=float))[::-1], np.array([index for index, _, _ in choices])
        risks = np.array([governing_risk(problem, lights, times) for _, _, lights in choices])
        cost = np.array([yearly_cost(problem, layout, *choice, times) for choice in choices])
        same = {"lamp_type": np.array([kind for _, kind, _ in choices]), "layout": np.full(len(item), number)}
        same["lamp_mtbf"] = np.array([lights.lamp_mtbf for _, _, lights in choices])
        for at, time in enumerate(times):
            own = {"cost": cost[:, at], "risk": risk_of(risks[:, at]), "visits": np.full(len(item), YEAR / time)}
            table = Options(item, same | own | {"interval": np.full(len(item), time)})
            tables.append(table.floored(keeps(risks[:, at], allotted[item])))
    return usable_tables(tables)
