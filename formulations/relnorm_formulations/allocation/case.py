"""What the user states of an allocation. problem.py adds the checks on it."""

import math
from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal

from pydantic import field_validator

from relnorm_formulations.allocation.hierarchy import with_parents_listed, with_parents_named
from relnorm_formulations.allocation.tables import (
    Analogue,
    CostPoint,
    Evidence,
    FailuresAllowed,
    Offer,
    Phase,
    Stage,
    Subsystem,
)
from relnorm_formulations.allocation.verified import VerifiedCase
from relnorm_formulations.reliability.named_risks import NAMED_RISKS, NamedRisk
from relnorm_formulations.schema.fields import Names, OpenProbability, Paths, PositiveTime, Ratio, Time, Word, described
from relnorm_formulations.schema.rows import Row
from relnorm_formulations.schema.trees import TreeProblem

Method = Literal["least_cost", "equal", "weights", "arinc", "analogue", "regression", "agree", "ratings", "effort"]


class AllocationCase(VerifiedCase, TreeProblem):
    kind: ClassVar = "allocation"
    main: ClassVar = "subsystems"
    decisions: ClassVar = ("reliability", "option")
    resources: ClassVar = ("mass", "volume")
    goals: ClassVar = ("target", "failure_max", "budget", "target_mtbf", "target_availability")

    target_mtbf: PositiveTime | None = described("The system's MTBF, in place of the target.", None)
    target_availability: OpenProbability | None = described("Its steady availability, in place of the target.", None)
    critical_target: OpenProbability | None = described("Probability of no critical failure, beside the goal.", None)
    analogue_probability: OpenProbability | None = described("Floor: what the analogous system achieves.", None)
    method: Annotated[Method, Word] = described("How the target is split.", "least_cost")
    model: Annotated[Literal["exact", "published"], Word] = described("`published` takes the ratios unscaled.", "exact")
    allowed_delay: Time | None = described("A repair within this time still counts as on time.", None)
    operating_time: PositiveTime | None = described("Time of one operation, for rows that give none.", None)
    paths: Paths = described("A network: each path lists subsystems that together are enough.", [])
    features: Names = described("Method `regression`: the columns that predict a rate.", [])
    confidence: OpenProbability | None = described("Confidence of the tests; giving it adds the specification.", None)
    control_ratio: Ratio = described("Unreliability at the control level over that at the norm.", 1.0)
    failures_allowed: FailuresAllowed = described("Failures that the planned tests may have.", 0)
    subsystems: list[Subsystem] = described("One row for each subsystem and for each group of them.", [])
    phases: list[Phase] = described("The phases of the mission, in order.", [])
    options: list[Offer] = described("Real offers, in place of a subsystem's curve.", [])
    cost_points: list[CostPoint] = described("Analogues' costs, to which a subsystem's curve is fitted.", [])
    analogues: list[Analogue] = described("Method `regression`: analogues with their rates and features.", [])
    stages: list[Stage] = described("Stages of testing, in order.", [])
    tests: list[Evidence] = described("For `evaluate`: the results of tests.", [])

    @field_validator("subsystems", mode="before")
    @classmethod
    def _list_the_parents(cls, rows: object) -> object:
        return with_parents_named(with_parents_listed(rows)) if isinstance(rows, list) else rows

    @property
    def groups(self) -> dict[str | None, list[Subsystem]]:
        """The members of each group; those of the system itself are under None. A shared row is in several."""
        groups: dict[str | None, list[Subsystem]] = {}
        for row in self.subsystems:
            for parent in row.parents or (None,):
                groups.setdefault(parent, []).append(row)
        return groups

    @property
    def _group_names(self) -> set[str]:
        return {name for row in self.subsystems if row.parent for name in row.parents}

    @property
    def leaves(self) -> list[Subsystem]:
        groups = self._group_names
        return [row for row in self.subsystems if row.name not in groups]

    @property
    def mission_time(self) -> float | None:
        """The time of one operation of the system."""
        if self.phases:
            return math.fsum(phase.duration for phase in self.phases)
        return self.operating_time or max((row.operating_time or 0.0 for row in self.subsystems), default=0.0) or None

    @property
    def named_risks(self) -> list[NamedRisk]:
        """Those that are limited."""
        return [risk for risk in NAMED_RISKS.values() if getattr(self, risk.target)]

    @property
    def tree_time(self) -> float | None:
        return self.operating_time

    def limited_rows(self) -> Sequence[Row]:
        offered = {offer.subsystem for offer in self.options}
        own = [row for row in self.leaves if row.name not in offered or row.given("mass", "volume")]
        named = {row.name for row in own}
        offers = [offer for offer in self.options if offer.subsystem not in named or offer.given("mass", "volume")]
        return [*own, *offers]
