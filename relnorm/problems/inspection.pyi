# Made from the schema by `python -m generate`.
import datetime
from collections.abc import Mapping, Sequence
from typing import Literal
from relnorm.problems.keywords import Count, FilePath, Names, Number, Table, Time, Times
from relnorm.problems.base import ReadableProblem
from relnorm_formulations.inspection import problem as formulation

class InspectionProblem(ReadableProblem, formulation.InspectionProblem):
    def __init__(self, *,
        units: Table,
        target: Number | None = None,
        failure_max: Number | None = None,
        budget: Number | None = None,
        limits: Mapping[str, Number] | None = None,
        period_min: Time | None = None,
        period_max: Time | None = None,
        period_step: Time | None = None,
        periods: Times | None = None,
        checks_max: Count | None = None,
        check_intervals: Times | None = None,
        working_days: Names | Sequence[int] | None = None,
        working_hours: str | None = None,
        holidays: Sequence[datetime.date | str] | str | None = None,
        crew_hours_per_day: Time | None = None,
        model: Literal["exact", "published"] = "exact",
        pfd_formula: Literal["simplified", "exact"] = "simplified",
        confidence: Number = 0.95,
        readings: Table | None = None,
        common_period: bool = False,
        start_date: datetime.date | str | None = None,
        calendar_span: Time | None = None,
        calendar_id: str | None = None,
        uncertainty: Literal["nominal", "average"] = "nominal",
        outages: Table | None = None,
        trades: Table | None = None,
        issued_jobs: Table | None = None,
        issued_until: datetime.date | str | None = None,
        lives: Table | None = None,
        format: Count = 1,
        title: str | None = None,
        currency: str | None = None,
        log: Table | None = None,
        baseline: FilePath | None = None,
        decimal: Literal[".", ","] | None = None,
        encoding: str | None = None,
        language: Literal["en", "uk", "ru"] | None = None,
        date_order: Literal["dmy", "mdy"] | None = None,
        columns: Mapping[str, str] | None = None,
        exchange: Mapping[str, Number] | None = None,
    ) -> None: ...
