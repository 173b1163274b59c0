"""What a case and its rows state of who supplies an item, and of how its requirements are verified."""

import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from relnorm_formulations.errors import InputError, missing
from relnorm_formulations.messages import Message, Note
from relnorm_formulations.schema.fields import (
    Amount,
    Money,
    Name,
    PositiveCount,
    PositiveTime,
    Quantity,
    Word,
    described,
)
from relnorm_formulations.schema.rows import Record, Row, RowErrors, settings
from relnorm_formulations.schema.trees import TreeProblem

VerifyBy = Annotated[Literal["test", "analysis", "datasheet"], Word]
LEADING_SHARE = 0.1
"""An item with this share of the system's risk is worth a test that costs more than the item."""
CHAPTER = 3
"""That of the requirements, in the specification for a supplier."""


class VerifiedItem(Record):
    supplier: Name | None = described("Who supplies it. A group's holds for its members, as do the next two.", None)
    verify_by: VerifyBy | None = described("How its requirements are verified; if absent, as is proposed.", None)
    test_cost: Money | None = described("What an hour of testing one unit costs.", None)


class IssuedClause(Row):
    identity: ClassVar = ("document", "clause", "stage")
    supplier: Name | None = described("To whom it was issued.", None)
    document: PositiveCount = described("The serial number of that supplier's document.")
    clause: Name = described("Its number, such as 3.2.1.")
    name: Name = described("The item that it is about.")
    stage: Name | None = described("The stage that it is for.", None)
    index: Literal[
        "mtbf",
        "reliability",
        "critical_mtbf",
        "critical_reliability",
        "life",
        "hazardous_share",
        "mean_repair_time",
        "percentile_repair_time",
    ] = described("What it limits.")
    figure: Amount = described("The limit; a time is in hours.")
    condition: Amount | None = described("The operating time, the overhaul period, or the share of repairs.", None)
    weibull_shape: Amount | None = described("Of a life.", None)
    verify_by: VerifyBy = described("How it is verified.")
    test_length: Amount | None = described("Hours, trials or repairs.", None)
    test_allows: Amount | None = described("The most failures or long repairs, or the longest mean.", None)
    standing: Literal["added", "unchanged", "amended", "withdrawn", "void"] = described(
        "Against the issue before; void if it was withdrawn earlier."
    )
    revision: Name = described("The revision that was issued.")

    @property
    def is_in_force(self) -> bool:
        return self.standing not in ("withdrawn", "void")

    @property
    def place(self) -> tuple[int, str]:
        return self.document, self.clause

    def input_errors(self) -> RowErrors:
        if isinstance(self.clause, str) and not re.fullmatch(rf"{CHAPTER}(\.[1-9][0-9]{{0,5}}){{2}}", self.clause):
            yield "clause", Message("is not the number of a clause: write it as it was issued, such as 3.2.1")


class VerifiedCase(TreeProblem):
    producer_risk: Annotated[float, Quantity("fraction", high=0.5, above=True)] | None = described(
        "Greatest chance that an item of the normative value fails its test; it sets the failures allowed.", None
    )
    test_hours_max: PositiveTime = described("Analysis is proposed in place of a longer test.", 100_000.0)
    document_number: Name = described("Of the suppliers' specifications; each adds its own serial number.", "RS")
    revision: Name | None = described("Their revision; if absent, 1, or the one after the baseline's.", None)
    issued_clauses: list[IssuedClause] = described("Their clauses as last issued. A baseline fills it in.", [])

    if TYPE_CHECKING:  # case.py states them
        confidence: float | None
        control_ratio: float
        stages: Sequence[Row]
        subsystems: Sequence[VerifiedItem]

    @property
    def has_tests(self) -> bool:
        return bool(self.confidence or self.stages)

    @property
    def has_suppliers(self) -> bool:
        return bool(self.issued_clauses) or any(row.supplier for row in self.subsystems)

    def input_errors(self) -> Iterator[InputError]:
        yield from super().input_errors()
        if self.producer_risk is None:
            return
        yield from settings(self.clash("producer_risk", "failures_allowed"))
        if not self.has_tests:
            yield InputError("confidence", missing("give the confidence of the tests, such as 0.9"))
        own = ("control_level", "control_mtbf", "control_ratio")
        if self.control_ratio == 1 and not any(row.given(*own) for row in [*self.subsystems, *self.stages]):
            message = Message("is 1, so no test can keep both the confidence and the producer_risk: raise it, as to 2")
            yield InputError("control_ratio", message)

    def assumed(self) -> Iterator[Note]:
        yield from super().assumed()
        if (self.has_tests or self.has_suppliers) and not all(row.verify_by for row in self.subsystems):
            yield Note("methods_proposed", hours=self.test_hours_max, share=LEADING_SHARE)

    def cautions(self) -> Iterator[Note]:
        yield from super().cautions()
        if not self.has_tests and any(row.test_cost or row.verify_by == "test" for row in self.subsystems):
            yield Note("no_tests_planned")
