"""What a case and its rows state of who supplies an item, and of how its requirements are verified."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

from relnorm_formulations.errors import InputError, missing
from relnorm_formulations.messages import Message, Note
from relnorm_formulations.schema.fields import Money, Name, PositiveTime, Quantity, Word, described
from relnorm_formulations.schema.rows import Record, settings
from relnorm_formulations.schema.trees import TreeProblem

if TYPE_CHECKING:
    from relnorm_formulations.allocation.tables import Stage, Subsystem

VerifyBy = Annotated[Literal["test", "analysis", "datasheet"], Word]
LEADING_SHARE = 0.1
"""An item with this share of the system's risk is worth a test that costs more than the item."""


class VerifiedItem(Record):
    supplier: Name | None = described("Who supplies it. A group's holds for its members, as do the next two.", None)
    verify_by: VerifyBy | None = described("How its requirements are verified; if absent, as is proposed.", None)
    test_cost: Money | None = described("What an hour of testing one unit costs.", None)


class VerifiedCase(TreeProblem):
    producer_risk: Annotated[float, Quantity("fraction", high=0.5, above=True)] | None = described(
        "Greatest chance that an item of the normative value fails its test; it sets the failures allowed.", None
    )
    test_hours_max: PositiveTime = described("Analysis is proposed in place of a longer test.", 100_000.0)

    if TYPE_CHECKING:
        confidence: float | None
        control_ratio: float
        stages: list[Stage]
        subsystems: list[Subsystem]

    @property
    def has_tests(self) -> bool:
        return bool(self.confidence or self.stages)

    def input_errors(self) -> Iterator[InputError]:
        yield from super().input_errors()
        if self.producer_risk is None:
            return
        yield from settings(self.clash("producer_risk", "failures_allowed"))
        if not self.has_tests:
            yield InputError("confidence", missing("give the confidence of the tests, such as 0.9"))
        has_own_levels = any(row.given("control_level", "control_mtbf") for row in self.subsystems)
        if self.control_ratio == 1 and not has_own_levels and not any(stage.control_ratio for stage in self.stages):
            message = Message("is 1, so no test can keep both the confidence and the producer_risk: raise it, as to 2")
            yield InputError("control_ratio", message)

    def assumed(self) -> Iterator[Note]:
        yield from super().assumed()
        if self.has_tests and not all(row.verify_by for row in self.subsystems):
            yield Note("methods_proposed", hours=self.test_hours_max, share=LEADING_SHARE)

    def cautions(self) -> Iterator[Note]:
        yield from super().cautions()
        if not self.has_tests and any(row.test_cost or row.verify_by == "test" for row in self.subsystems):
            yield Note("no_tests_planned")
