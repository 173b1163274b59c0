"""How an allocation is reported."""

from relnorm.reports.kinds.kind_report import KindReport
from relnorm_formulations.allocation.problem import AllocationProblem


def _topics(problem: AllocationProblem) -> list[str]:
    applies = {
        "allocation": True,
        "rule": problem.method != "least_cost",
        "curves": problem.method == "least_cost" or any(row.cost for row in problem.subsystems),
        "structure": problem.paths or len(problem.groups) > 1,
        "identical_units": any(row.units > 1 for row in problem.subsystems),
        "phases": problem.phases,
        "fault_tree": problem.fault_tree,
        "reissue": any(row.is_approved for row in problem.subsystems),
        "availability_target": problem.target_availability,
        "mtbf_target": problem.target_mtbf,
        "verification": problem.confidence or problem.stages,
    }
    return [topic for topic, wanted in applies.items() if wanted]


REPORT = KindReport(
    AllocationProblem,
    _topics,
    formats={"mtbf": "time_up", "failure_rate": "rate_down"},
    own_columns=lambda problem: problem.features,
)
