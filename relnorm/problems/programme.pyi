# Made from the schema by `python -m generate`.
from collections.abc import Mapping
from typing import Literal
from relnorm.problems.keywords import Count, Number, Table, Time, Times
from relnorm.problems.base import ReadableProblem
from relnorm_formulations.programme import problem as formulation

class ProgrammeProblem(ReadableProblem, formulation.ProgrammeProblem):
    def __init__(self, *,
        subsystems: Table,
        mission_rate: Number,
        service_life: Time,
        target: Number | None = None,
        failure_max: Number | None = None,
        budget: Number | None = None,
        limits: Mapping[str, Number] | None = None,
        period_min: Time | None = None,
        period_max: Time | None = None,
        period_step: Time | None = None,
        periods: Times | None = None,
        checks_max: Count | None = None,
        systems: Count = 1,
        allowed_delay: Time | None = None,
        uncertainty: Literal["nominal", "average"] = "nominal",
        options: Table | None = None,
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
