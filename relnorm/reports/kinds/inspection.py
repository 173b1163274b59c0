"""How an inspection plan is reported."""

import numpy as np

from relnorm.reports.kinds import Kind
from relnorm.reports.plots import Bars, Line, Lines, Plot, Timeline, weightiest
from relnorm_formulations.arrays import Floats
from relnorm_formulations.inspection.analytic import LOSSES, Planner
from relnorm_formulations.inspection.problem import InspectionProblem, Unit
from relnorm_formulations.reliability.cycle import standby_interval
from relnorm_optimize.outcome import Outcome

UNITS_DRAWN = 6


def _topics(problem: InspectionProblem) -> list[str]:
    regimes = {unit.regime for unit in problem.units}
    cycle = ["cycle", f"{problem.model}_cycle"] * ("inspection" in regimes)
    return [*cycle, *sorted(regimes - {"inspection"}), *["yearly_cost"] * problem.priced]


def _plots(problem: InspectionProblem, outcome: Outcome) -> list[Plot]:
    rows, planner = outcome.rows, Planner(problem)
    by_checks, by_period, cycles = [], [], []

    def line(index: int, key: str, period: Floats, checks: np.ndarray) -> Line:
        unit = problem.units[index]
        fits = standby_interval(period, checks, unit.inspection_time + unit.restoration_time, unit.check_time) > 0
        down = planner.figures(np.full(fits.sum(), index), period[fits], checks[fits])["down"]
        return Line(
            unit.name,
            (period if key == "period" else checks)[fits],
            1 - down,
            (rows[key][index], rows["availability"][index]),
        )

    for index in weightiest(rows["risk_share"], UNITS_DRAWN):
        unit = problem.units[index]
        if unit.period:
            by_period.append(
                line(index, "period", unit.period * np.linspace(0.25, 2, 80), np.full(80, unit.checks or 0))
            )
        if unit.period and unit.regime == "inspection":
            checks = np.unique(np.linspace(0, 2 * (unit.checks or 0) + 6, 80).astype(np.int64))
            by_checks.append(line(index, "checks", np.full(len(checks), unit.period), checks))
            cycles.append((unit.name, _cycle(unit, rows["standby_interval"][index])))
    lost = weightiest(rows["risk_share"], 15)
    plots: list[Plot] = [Lines("plot_checks", "checks", "availability", by_checks)] * bool(by_checks)
    plots += [Lines("plot_period", "period", "availability", by_period)] * bool(by_period)
    plots.append(
        Bars(
            "plot_losses",
            [rows["name"][i] for i in lost],
            {key: rows[key][lost] for key in LOSSES},
            "share",
            stacked=True,
        )
    )
    return plots + [Timeline("plot_cycle", cycles)] * bool(cycles)


def _cycle(unit: Unit, h: float) -> dict[str, list[tuple[float, float]]]:
    closing, period = unit.inspection_time + unit.restoration_time, unit.period or 0.0
    checks = [(j * h + (j - 1) * unit.check_time, unit.check_time) for j in range(1, (unit.checks or 0) + 1)]
    return {"standing_by": [(0.0, period)], "check": checks, "inspection": [(period - closing, closing)]}


KIND = Kind(InspectionProblem, _topics, _plots, cost_key="yearly_cost")
