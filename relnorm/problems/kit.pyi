# Made from the schema by `python -m generate`.
from collections.abc import Mapping
from typing import Literal
from relnorm.problems.keywords import Count, File, Number, Table, Time
from relnorm.problems.base import ReadableProblem
from relnorm_formulations.kit import problem as formulation

class KitProblem(ReadableProblem, formulation.KitProblem):
    def __init__(self, *,
        parts: Table,
        target: Number | None = None,
        failure_max: Number | None = None,
        budget: Number | None = None,
        limits: Mapping[str, Number] | None = None,
        measure: Literal["sufficiency", "availability", "delay", "fleet_availability", "backorders", "fill_rate"] | None = None,
        delay_max: Time | None = None,
        backorders_max: Number | None = None,
        systems: Count = 1,
        cannibalise: bool | None = None,
        horizon: Time | None = None,
        hours_per_day: Time | None = None,
        hours_per_year: Time | None = None,
        deadline: Time | None = None,
        model: Literal["exact", "published"] = "exact",
        echelon_model: Literal["vari_metric", "metric"] = "vari_metric",
        fill_by: Literal["items", "lines", "value"] = "items",
        holding_rate: Number | None = None,
        order_cost: Number | None = None,
        review_period: Time | None = None,
        order_when: Literal["at_min", "below_min"] = "at_min",
        uncertainty: Literal["nominal", "average"] = "nominal",
        classes: Table | None = None,
        operations: Table | None = None,
        price_breaks: Table | None = None,
        sites: Table | None = None,
        site_stock: Table | None = None,
        present_stock: Table | None = None,
        format: Count = 1,
        title: str | None = None,
        currency: str | None = None,
        history: File | None = None,
        decimal: Literal[".", ","] | None = None,
        encoding: str | None = None,
        language: Literal["en", "uk", "ru"] | None = None,
        date_order: Literal["dmy", "mdy"] | None = None,
        columns: Mapping[str, str] | None = None,
        exchange: Mapping[str, Number] | None = None,
    ) -> None: ...
