"""How a redundant design is reported."""

from relnorm.reports.kinds.kind_report import KindReport
from relnorm_formulations.redundancy.problem import RedundancyProblem


def _topics(problem: RedundancyProblem) -> dict[str, object]:
    has_curves = any(row.curved for row in problem.components)
    return {"redundancy": True, "structure": problem.paths, "fault_tree": problem.fault_tree, "curves": has_curves}


REPORT = KindReport(RedundancyProblem, _topics, full_name=lambda problem: "system_reliability")
