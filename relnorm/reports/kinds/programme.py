"""How a joint programme is reported."""

from relnorm.reports.kinds.kind_report import KindReport
from relnorm.reports.plots import BARS_DRAWN, Bars, Plot, weightiest
from relnorm_formulations.programme.problem import ProgrammeProblem
from relnorm_optimize.outcome import Outcome


def _plots(problem: ProgrammeProblem, outcome: Outcome) -> list[Plot]:
    rows = outcome.rows
    dearest = weightiest(rows["cost"], BARS_DRAWN)
    costs = {key: rows[key][dearest] for key in ("design_cost", "upkeep_cost", "spares_cost")}
    return [Bars("plot_costs", [rows["name"][index] for index in dearest], costs, "money", stacked=True)]


_TOPICS = dict.fromkeys(("programme", "cycle", "cycle_intervals", "missed_failures", "exact_cycle", "separate"), True)
REPORT = KindReport(ProgrammeProblem, lambda problem: _TOPICS, _plots)
