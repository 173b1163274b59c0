"""How fleet readiness is reported."""

from relnorm.reports.kinds.kind_report import KindReport
from relnorm.reports.plots import Bars, Plot
from relnorm_formulations.readiness.problem import ReadinessProblem
from relnorm_optimize.outcome import Outcome

LOSING_FACTORS_DRAWN = 14
FACTORS_DRAWN_IF_NONE_LOSES = 7


def _plots(problem: ReadinessProblem, outcome: Outcome) -> list[Plot]:
    losing = sum(loss > 0 for loss in outcome.tables["factors"]["index_lost"])
    count = min(losing, LOSING_FACTORS_DRAWN) if losing else FACTORS_DRAWN_IF_NONE_LOSES
    factors = {key: values[:count] for key, values in outcome.tables["factors"].items()}
    owners = factors["fleet"] if len(problem.fleets) > 1 else None
    series = {"index_lost": factors["index_lost"]}
    return [Bars("plot_factors", factors["factor"], series, "number", worded=True, owners=owners)]


REPORT = KindReport(ReadinessProblem, lambda problem: {"readiness": True, "sufficient_spares": True}, _plots)
