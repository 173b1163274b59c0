"""How aerodrome lights are reported."""

import numpy as np

from relnorm.reports.kinds.kind_report import KindReport
from relnorm.reports.plots import Line, Lines, Plot, weightiest
from relnorm_formulations.lighting.analytic import landing_risk, lights_in
from relnorm_formulations.lighting.problem import LightingProblem
from relnorm_optimize.outcome import Outcome

SUBSYSTEMS_DRAWN = 6
TIMES_DRAWN = 120
_SPAN = 20
"""The axis of time stays between the interval divided by this and the interval multiplied by it."""
_MARGIN = 1.2
"""How far the axis goes past the time at which the first subsystem reaches its allotted risk."""


def _plots(problem: LightingProblem, outcome: Outcome) -> list[Plot]:
    interval, lights, rows = problem.interval or 1.0, lights_in(problem, problem.layout), outcome.rows
    last = max(2 * interval, min(_MARGIN * min(rows["longest_interval"]), _SPAN * interval))
    times = np.linspace(interval / _SPAN, last, TIMES_DRAWN)
    lines = []
    for index in weightiest(rows["risk_share"], SUBSYSTEMS_DRAWN):
        risks = landing_risk(problem, lights[index].forced_outage(times), lights[index].undetected_failure(times))
        lines.append(Line(rows["name"][index], times, risks, mark=(interval, rows["landing_risk"][index])))
    level = ("allotted_risk", min(rows["allotted_risk"]))
    return [Lines("plot_landing_risk", "since_maintenance", "landing_risk", lines, level)]


REPORT = KindReport(
    LightingProblem,
    lambda problem: {"lighting": True, "regulator": problem.circuits},
    _plots,
    cost_key="yearly_cost",
    formats={
        "reliability": "probability",
        "lamp_mtbf": "time_up",
        "longest_interval": "time_down",
        "interval": "time_down",
    },
)
