# Made from the schema by `python -m generate`.
from collections.abc import Mapping, Sequence
from typing import Literal
from relnorm.problems.keywords import Count, FilePath, Names, Number, Table, Time
from relnorm.problems.base import ReadableProblem
from relnorm_formulations.allocation import problem as formulation

class AllocationProblem(ReadableProblem, formulation.AllocationProblem):
    def __init__(self, *,
        subsystems: Table | None = None,
        target: Number | None = None,
        failure_max: Number | None = None,
        budget: Number | None = None,
        limits: Mapping[str, Number] | None = None,
        fault_tree: FilePath | None = None,
        top_event: str | None = None,
        target_mtbf: Time | None = None,
        target_availability: Number | None = None,
        critical_target: Number | None = None,
        analogue_probability: Number | None = None,
        method: Literal["least_cost", "equal", "weights", "arinc", "analogue", "regression", "agree", "ratings", "effort"] = "least_cost",
        model: Literal["exact", "published"] = "exact",
        allowed_delay: Time | None = None,
        operating_time: Time | None = None,
        paths: Sequence[Names] | str | None = None,
        features: Names | None = None,
        confidence: Number | None = None,
        control_ratio: Number = 1.0,
        failures_allowed: Count = 0,
        phases: Table | None = None,
        options: Table | None = None,
        cost_points: Table | None = None,
        analogues: Table | None = None,
        stages: Table | None = None,
        tests: Table | None = None,
        format: Count = 1,
        title: str | None = None,
        currency: str | None = None,
        baseline: FilePath | None = None,
        decimal: Literal[".", ","] | None = None,
        encoding: str | None = None,
        language: Literal["en", "uk", "ru"] | None = None,
        date_order: Literal["dmy", "mdy"] | None = None,
        columns: Mapping[str, str] | None = None,
        exchange: Mapping[str, Number] | None = None,
    ) -> None: ...
