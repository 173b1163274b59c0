"""How a joint programme is reported."""

from relnorm.reports.kinds import Kind
from relnorm.reports.plots import Bars, Plot, weightiest
from relnorm_formulations.programme.problem import ProgrammeProblem
from relnorm_optimize.outcome import Outcome


def _plots(problem: ProgrammeProblem, outcome: Outcome) -> list[Plot]:
    rows = outcome.rows
    dearest = weightiest(rows["cost"], 15)
    costs = {key: rows[key][dearest] for key in ("design_cost", "upkeep_cost", "spares_cost")}
    return [Bars("plot_costs", [rows["name"][index] for index in dearest], costs, "money", stacked=True)]


KIND = Kind(ProgrammeProblem, lambda problem: ["programme", "cycle", "exact_cycle", "separate"], _plots)
