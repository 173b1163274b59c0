"""The goal of a problem: a target to reach at the least cost, or a budget to spend."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, ClassVar, Self

from relnorm_formulations.errors import InputError, missing, suggestion
from relnorm_formulations.messages import Key, Message, Note, Remedy
from relnorm_formulations.reliability.probability import risk_limit
from relnorm_formulations.schema.fields import Money, OpenProbability, Quantity, described
from relnorm_formulations.schema.problem import Problem
from relnorm_formulations.schema.rows import Row, settings


class GoalProblem(Problem):
    """A problem that asks for the least cost at a target, or for the best within a budget."""

    resources: ClassVar[tuple[str, ...]] = ()
    goals: ClassVar[tuple[str, ...]] = ("target", "failure_max", "budget")

    target: OpenProbability | None = described("Probability to reach at the least cost.", None)
    failure_max: OpenProbability | None = described("The target as 1 − probability, such as 1e-9.", None)
    budget: Money | None = described("Money to spend on the greatest probability.", None)
    limits: dict[str, Annotated[float, Quantity("limit")]] = described(
        "Further limits on totals, such as `{ mass = 191 }`.", {}
    )

    @property
    def target_risk(self) -> float | None:
        """−ln target, or −ln(1 − failure_max): the greatest risk that a goal of probability allows."""
        if self.failure_max is not None:
            return -math.log1p(-self.failure_max)
        return None if self.target is None else risk_limit(self.target)

    @property
    def budgeted(self) -> str:
        """The total that a budget limits."""
        return "cost"

    def input_errors(self) -> Iterator[InputError]:
        yield from settings(self.clash(*self.rival_goals()))
        for key in self.limits:
            if key not in self.resources:
                remedy = (
                    suggestion(key, map(Key, self.resources))
                    if self.resources
                    else Message("this kind takes no limits")
                )
                yield InputError("limits", Message('"{value}" cannot be limited: {remedy}', value=key, remedy=remedy))

    def solve_errors(self) -> Iterator[InputError]:
        if not self.has_index:
            asks = [Remedy("budget")]
            yield InputError(
                "target", missing("give a target (for the least cost) or a budget (for the best result)", asks=asks)
            )

    @classmethod
    def rival_goals(cls) -> tuple[str, ...]:
        """Those of which a case may give only one."""
        return cls.goals

    def main_goals(self) -> list[str]:
        """The one that is given, or none."""
        return self.given(*self.goals)

    @property
    def has_index(self) -> bool:
        """Whether there is anything to solve for."""
        return bool(self.main_goals())

    def stated_goals(self) -> dict[str, float]:
        return {goal: getattr(self, goal) for goal in self.main_goals()}

    def with_goal(self, **goal: object) -> Self:
        """A copy with another goal in place of the present one."""
        return self.replace(**self.changes_for_goal(goal))

    def changes_for_goal(self, goal: Mapping[str, object]) -> dict[str, object]:
        return dict.fromkeys(self.main_goals()) | dict(goal)

    def limited_rows(self) -> Sequence[Row]:
        """The rows that carry mass and volume."""
        return self.rows

    def cross_errors(self) -> Iterator[InputError]:
        for key in self.limits.keys() & {"mass", "volume"}:
            if not any(row.given(key) for row in self.limited_rows()):
                yield InputError(
                    "limits",
                    Message("{key} is limited, but no row has a {key}: add that column or drop the limit", key=key),
                )

    def cautions(self) -> Iterator[Note]:
        for key in sorted(self.limits.keys() & {"mass", "volume"}):
            if blank := [row.label for row in self.limited_rows() if not row.given(key)]:
                yield Note("blank_resource", resource=key, names=blank)
