"""How a redundant design is reported."""

from relnorm.reports.kinds import Kind
from relnorm_formulations.redundancy.problem import RedundancyProblem


def _topics(problem: RedundancyProblem) -> list[str]:
    return [
        "redundancy",
        *["structure"] * bool(problem.paths),
        *["curves"] * any(row.curved for row in problem.components),
    ]


KIND = Kind(RedundancyProblem, _topics)
