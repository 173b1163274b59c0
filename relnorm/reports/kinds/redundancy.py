"""How a redundant design is reported."""

from relnorm.reports.kinds.kind_report import KindReport, curve_topics
from relnorm_formulations.redundancy.problem import RedundancyProblem


def _topics(problem: RedundancyProblem) -> dict[str, object]:
    return {
        "redundancy": True,
        "cold_standby": any(each.standby == "cold" for each in (problem, *problem.subsystems)),
        "structure": problem.paths,
        "fault_tree": problem.tree,
        "event_laws": problem.basic_events,
        **curve_topics(problem.components),
    }


REPORT = KindReport(RedundancyProblem, _topics, full_name=lambda problem: "system_reliability")
