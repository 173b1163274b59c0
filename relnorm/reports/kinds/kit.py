"""How a kit is reported."""

from relnorm.reports.kinds.kind_report import KindReport
from relnorm_formulations.kit.problem import KitProblem


def _topics(problem: KitProblem) -> dict[str, object]:
    return {
        problem.family: True,
        "forecast": any(part.is_forecast for part in problem.parts),
        "classes": problem.class_targets,
        "repair_time": problem.operations,
    }


REPORT = KindReport(
    KitProblem,
    _topics,
    twins={"price": "unit_cost"},
    full_name=lambda problem: "restored_in_time" if problem.operations else "sufficiency",
    reasons=("risk_carriers", "overstocked", "next_purchases", "first_cuts"),
)
