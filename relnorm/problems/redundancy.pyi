# Made from the schema by `python -m generate`.
from collections.abc import Mapping, Sequence
from typing import Literal
from relnorm.problems.keywords import Count, FilePath, Names, Number, Table, Time
from relnorm.problems.base import ReadableProblem
from relnorm_formulations.redundancy import problem as formulation

class RedundancyProblem(ReadableProblem, formulation.RedundancyProblem):
    def __init__(self, *,
        components: Table | None = None,
        target: Number | None = None,
        failure_max: Number | None = None,
        budget: Number | None = None,
        limits: Mapping[str, Number] | None = None,
        fault_tree: FilePath | Sequence[FilePath] | None = None,
        top_event: str | None = None,
        gates: Table | None = None,
        basic_events: Table | None = None,
        k: Count = 1,
        standby: Literal["active", "cold"] = "active",
        switch_probability: Number = 1.0,
        mixing: bool = False,
        units_min: Count | None = None,
        units_max: Count | None = None,
        mission_time: Time | None = None,
        paths: Sequence[Names] | str | None = None,
        scaling: Literal["linear", "interconnected"] = "linear",
        uncertainty: Literal["nominal", "average"] = "nominal",
        subsystems: Table | None = None,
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
