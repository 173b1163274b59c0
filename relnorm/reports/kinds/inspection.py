"""How an inspection plan is reported."""

import numpy as np

from relnorm.reports.kinds.kind_report import KindReport
from relnorm.reports.plots import BARS_DRAWN, Bars, Line, Lines, Plot, Timeline, weightiest
from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.inspection.analytic import LOSSES, Planner
from relnorm_formulations.inspection.problem import InspectionProblem, Unit
from relnorm_formulations.reliability.cycle import standby_interval
from relnorm_optimize.outcome import Outcome

UNITS_DRAWN = 6
POINTS_DRAWN = 80
_PERIOD_RANGE = (0.25, 2.0)
"""The periods drawn, as multiples of the chosen one."""
_FURTHER_CHECKS = 6
"""Drawn beyond twice the chosen number, so that a plan with no checks has a line too."""


def _topics(problem: InspectionProblem) -> list[str]:
    regimes = {unit.regime for unit in problem.units}
    topics = []
    if "inspection" in regimes:
        topics += ["cycle", f"{problem.model}_cycle"]
    topics += sorted(regimes - {"inspection"})
    if problem.priced:
        topics.append("yearly_cost")
    return topics


def _plots(problem: InspectionProblem, outcome: Outcome) -> list[Plot]:
    rows, planner = outcome.rows, Planner(problem)
    by_checks, by_period, cycles = [], [], []

    def line(index: int, varied: str, periods: Floats, checks: Ints) -> Line:
        """A unit's availability, over those of the plans whose work fits into their period."""
        unit = problem.units[index]
        fits = standby_interval(periods, checks, unit.inspection_time + unit.restoration_time, unit.check_time) > 0
        down = planner.figures(np.full(fits.sum(), index), periods[fits], checks[fits])["down"]
        x = periods[fits] if varied == "period" else checks[fits]
        return Line(unit.name, x, 1 - down, mark=(rows[varied][index], rows["availability"][index]))

    for index in weightiest(rows["risk_share"], UNITS_DRAWN):
        unit = problem.units[index]
        if not unit.period:
            continue
        chosen_checks = unit.checks or 0
        periods = unit.period * np.linspace(*_PERIOD_RANGE, POINTS_DRAWN)
        by_period.append(line(index, "period", periods, np.full(POINTS_DRAWN, chosen_checks)))
        if unit.regime == "inspection":
            checks = np.unique(np.linspace(0, 2 * chosen_checks + _FURTHER_CHECKS, POINTS_DRAWN).astype(np.int64))
            by_checks.append(line(index, "checks", np.full(len(checks), unit.period), checks))
            cycles.append((unit.name, _cycle(unit, rows["standby_interval"][index])))

    plots: list[Plot] = []
    if by_checks:
        plots.append(Lines("plot_checks", "checks", "availability", by_checks))
    if by_period:
        plots.append(Lines("plot_period", "period", "availability", by_period))
    plots.append(_losses(outcome))
    if cycles:
        plots.append(Timeline("plot_cycle", cycles))
    return plots


def _losses(outcome: Outcome) -> Bars:
    rows = outcome.rows
    worst = weightiest(rows["risk_share"], BARS_DRAWN)
    losses = {key: rows[key][worst] for key in LOSSES}
    return Bars("plot_losses", [rows["name"][index] for index in worst], losses, "share", stacked=True)


def _cycle(unit: Unit, standby: float) -> dict[str, list[tuple[float, float]]]:
    """The start and the length of each job in one period. `standby` is the time between two jobs."""
    closing, period = unit.inspection_time + unit.restoration_time, unit.period or 0.0
    numbers = range(1, (unit.checks or 0) + 1)
    checks = [(number * standby + (number - 1) * unit.check_time, unit.check_time) for number in numbers]
    return {"standing_by": [(0.0, period)], "check": checks, "inspection": [(period - closing, closing)]}


REPORT = KindReport(InspectionProblem, _topics, _plots, cost_key="yearly_cost")
