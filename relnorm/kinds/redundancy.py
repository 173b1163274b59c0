"""How a redundant design is reported."""

from formulations.redundancy import RedundancyProblem
from relnorm.kinds import Kind


def _topics(problem: RedundancyProblem) -> list[str]:
    return [
        "redundancy",
        *["structure"] * bool(problem.paths),
        *["curves"] * any(row.curved for row in problem.components),
    ]


KIND = Kind(RedundancyProblem, _topics)
