# Made from the schema by `python -m generate`.
from collections.abc import Mapping
from typing import Literal
from relnorm.problems.keywords import Count, Number, Table, Time
from relnorm.problems.base import ReadableProblem
from relnorm_formulations.readiness import problem as formulation

class ReadinessProblem(ReadableProblem, formulation.ReadinessProblem):
    def __init__(self, *,
        fleets: Table,
        target: Number | None = None,
        failure_max: Number | None = None,
        budget: Number | None = None,
        limits: Mapping[str, Number] | None = None,
        model: Literal["exact", "published"] = "exact",
        horizon: Time | None = None,
        confidence: Number | None = None,
        spares: Table | None = None,
        upgrades: Table | None = None,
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
