"""How a kit is reported."""

from relnorm.reports.kinds.kind_report import KindReport
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.schema.rates import RATE_FIELDS


def _topics(problem: KitProblem) -> dict[str, object]:
    family, has_column = problem.family, problem.has_column
    is_one_off, is_repairable = family == "one_off", family == "repairable"
    is_forecast = has_column("forecast_rate", "observed_demand") and problem.column("is_forecast").any()
    has_rates = has_column(*RATE_FIELDS, "demand_rate", "observed_demand")
    return {
        family: True,
        "poisson_demand": is_one_off and problem.horizon and has_rates and not is_forecast,
        "lumpy_demand": is_one_off and (problem.column("variance_to_mean", 1.0) > 1).any(),
        "damage": has_column("damage_probability"),
        "donors": has_column("donors"),
        "reviewed_store": problem.review_period,
        "rounded_orders": problem.is_store and has_column("pack", "order_min"),
        "time_short": family == "replenished",
        "cannibalised" if problem.cannibalise else "not_cannibalised": is_repairable and not problem.is_fleet,
        "fleet": problem.is_fleet,
        "sub_assemblies": problem.is_fleet and has_column("parent"),
        problem.echelon_model: problem.sites,
        "forecast": is_forecast,
        "classes": problem.class_targets,
        "repair_time": problem.operations,
        "published_repair_time": problem.operations and problem.model == "published",
    }


REPORT = KindReport(
    KitProblem,
    _topics,
    twins={"price": "unit_cost"},
    full_name=lambda problem: "restored_in_time" if problem.operations else "sufficiency",
    reasons=("risk_carriers", "overstocked", "next_purchases", "first_cuts"),
)
