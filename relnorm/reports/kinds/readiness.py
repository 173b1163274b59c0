"""How fleet readiness is reported."""

from relnorm.reports.kinds import Kind
from relnorm.reports.plots import Bars, Plot
from relnorm_formulations.readiness.problem import ReadinessProblem
from relnorm_optimize.outcome import Outcome


def _plots(problem: ReadinessProblem, outcome: Outcome) -> list[Plot]:
    losing = sum(loss > 0 for loss in outcome.tables["factors"]["index_lost"])
    factors = {key: values[: min(losing, 14) or 7] for key, values in outcome.tables["factors"].items()}
    owners = factors["fleet"] if len(problem.fleets) > 1 else None
    return [
        Bars(
            "plot_factors",
            factors["factor"],
            {"index_lost": factors["index_lost"]},
            "number",
            worded=True,
            owners=owners,
        )
    ]


KIND = Kind(ReadinessProblem, lambda problem: ["readiness"], _plots)
