"""How aerodrome lights are reported."""

import numpy as np

from relnorm.reports.kinds import Kind
from relnorm.reports.plots import Line, Lines, Plot, weightiest
from relnorm_formulations.lighting.analytic import landing_risk, lights_in
from relnorm_formulations.lighting.problem import LightingProblem
from relnorm_optimize.outcome import Outcome


def _plots(problem: LightingProblem, outcome: Outcome) -> list[Plot]:
    interval, lights, rows = problem.interval or 1.0, lights_in(problem, problem.layout), outcome.rows
    times = np.linspace(interval / 20, max(2 * interval, min(1.2 * min(rows["longest_interval"]), 20 * interval)), 120)
    lines = [
        Line(
            rows["name"][index],
            times,
            landing_risk(problem, lights[index].forced_outage(times), lights[index].undetected_failure(times)),
            (interval, rows["landing_risk"][index]),
        )
        for index in weightiest(rows["risk_share"], 6)
    ]
    return [
        Lines(
            "plot_landing_risk",
            "since_maintenance",
            "landing_risk",
            lines,
            ("allotted_risk", min(rows["allotted_risk"])),
        )
    ]


KIND = Kind(
    LightingProblem,
    lambda problem: ["lighting", *["regulator"] * bool(problem.circuits)],
    _plots,
    cost_key="yearly_cost",
    formats={
        "reliability": "probability",
        "lamp_mtbf": "time_up",
        "longest_interval": "time_down",
        "interval": "time_down",
    },
)
