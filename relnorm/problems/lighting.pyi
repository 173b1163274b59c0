# Made from the schema by `python -m generate`.
from collections.abc import Mapping
from typing import Literal
from relnorm.problems.keywords import Count, Number, Table, Time, Times
from relnorm.problems.base import ReadableProblem
from relnorm_formulations.lighting import problem as formulation

class LightingProblem(ReadableProblem, formulation.LightingProblem):
    def __init__(self, *,
        subsystems: Table,
        system_risk: Number,
        low_visibility_share: Number,
        critical_share: Number,
        subsystem_count: Count | None = None,
        monitor_failure: Number = 1.0,
        visual_failure: Number = 0.0,
        interval: Time | None = None,
        layout: str | None = None,
        solve_for: Literal["interval", "lamp_mtbf", "cost"] | None = None,
        intervals: Times | None = None,
        service_life: Time | None = None,
        transformer_cost: Number = 0.0,
        regulator_cost: Number = 0.0,
        lamp_types: Table | None = None,
        layouts: Table | None = None,
        circuits: Table | None = None,
        format: Count = 1,
        title: str | None = None,
        currency: str | None = None,
        decimal: Literal[".", ","] | None = None,
        encoding: str | None = None,
        language: Literal["en", "uk", "ru"] | None = None,
        date_order: Literal["dmy", "mdy"] | None = None,
        columns: Mapping[str, str] | None = None,
        exchange: Mapping[str, Number] | None = None,
    ) -> None: ...
