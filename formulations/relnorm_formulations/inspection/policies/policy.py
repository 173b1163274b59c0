"""What every maintenance policy must say of itself."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, ClassVar, Literal, NamedTuple, Protocol

import numpy as np

from relnorm_formulations.arrays import Floats, Numbers
from relnorm_formulations.inspection.lives.ageing import Law
from relnorm_formulations.inspection.lives.allowed_laws import WeightedLaws
from relnorm_formulations.inspection.plans import (
    Grid,
    PlanRange,
    Plans,
    RoundIntervals,
    searched_periods,
    workable_plans,
)
from relnorm_formulations.inspection.tables import LEGAL_LIMITS, Measurement, Unit
from relnorm_formulations.inspection.upkeep import PlanFigures, UpkeepColumns
from relnorm_formulations.schema.fields import OpenProbability, Word, described
from relnorm_formulations.schema.goals import GoalProblem
from relnorm_formulations.schema.problem import Default
from relnorm_formulations.schema.rows import RowErrors


class PlannedCase(RoundIntervals, PlanRange, GoalProblem):
    """The settings of a case that the policies go by."""

    model: Annotated[Literal["exact", "published"], Word] = described("Model of the inspection cycle.", "exact")
    pfd_formula: Annotated[Literal["simplified", "exact"], Word] = described(
        "The PFD by which safety functions are judged. The other is shown beside it.", "simplified"
    )
    confidence: OpenProbability = described("Confidence of the lower bound on a remaining life.", 0.95)
    readings: list[Measurement] = described("Readings of wear, from which each unit's remaining life follows.", [])

    @property
    def rows_with_limits(self) -> int:
        """On the time between their jobs: by the law, or by their readings."""
        read = {each.unit for each in self.readings}
        return sum(bool(unit.given(*LEGAL_LIMITS)) or unit.name in read for unit in self.rows)


class PlannedRow(NamedTuple):
    """A row, with its failure laws and with what its record bears."""

    case: PlannedCase
    number: int
    unit: Unit
    laws: WeightedLaws
    age_max: float
    may_run_to_failure: bool


class Policy(Protocol):
    """No trait has a default, so a policy that leaves out one, or its figures, cannot be made."""

    name: ClassVar[str]
    fields: ClassVar[tuple[str, ...]]
    """Its own columns. Those that only other policies have are refused in its rows."""
    has_checks: ClassVar[bool]
    """Whether routine checks come between its jobs."""
    has_fixed_period: ClassVar[bool]
    """Whether it always has jobs, which recur by the calendar. Only then can it take a common period."""
    has_law: ClassVar[bool]
    """Whether it needs a failure law."""
    failure_shows: ClassVar[bool]
    """Whether it is for a part that is renewed at once when it fails, and so may be run to failure."""
    renews_by_age: ClassVar[bool]
    """Whether its period is an age, which starts anew at a failure."""
    is_safety_function: ClassVar[bool]
    """Whether its unavailability is a PFD."""

    @abstractmethod
    def may_age(self, case: PlannedCase) -> bool:
        """Whether its formulas allow for a failure rate that changes with age."""

    @abstractmethod
    def errors(self, unit: Unit) -> RowErrors:
        """What a row lacks for this policy, or has in conflict with it."""

    @abstractmethod
    def defaults(self, case: PlannedCase, units: Sequence[Unit], is_priced: bool) -> Iterator[Default]:
        """The blank times and costs that can change the answer."""

    @abstractmethod
    def figures(self, case: PlannedCase, upkeep: UpkeepColumns, laws: Law, plans: Plans) -> Floats:
        """Of one unit of each plan's row, as [field of `PlanFigures`, law, plan].

        The plans are sorted by their row. `upkeep` has an entry for each row of the case, and `laws` is [law, plan].
        """

    def job_time(self, unit: Unit) -> float:
        """Of the job that ends each period."""
        return unit.inspection_time + unit.restoration_time

    def age_reached(self, period: float) -> float:
        """The age to which a plan lets a unit run, which its record must bear."""
        return period

    def period_limit(self, case: PlannedCase, unit: Unit) -> float:
        """No plan may have a longer period, and no calendar a longer time between two such jobs."""
        return unit.period_limit or np.inf

    def periods(self, row: PlannedRow) -> Floats:
        """Those to try."""
        return searched_periods(row.unit, row.case)

    def check_intervals(self, case: PlannedCase, unit: Unit) -> list[float]:
        """The round times between checks to try. With none, the checks are evenly spaced."""
        return []

    def plans(self, row: PlannedRow, grid: Grid) -> Plans:
        """Those of the grid that can be carried out."""
        if self.has_fixed_period:
            return Plans.of_row(row.number, *workable_plans(row.case, row.number, grid))
        return Plans.of_row(row.number, grid.periods)


def row_by_row(case: PlannedCase, laws: Law, plans: Plans, formula: Callable[[Unit, Law, Floats], Numbers]) -> Floats:
    """`Policy.figures`, from a formula for the figures of one row's unit at several periods."""
    found = np.empty((len(PlanFigures._fields), *laws.rate.shape))
    for row, at in plans.by_row():
        for field, values in zip(
            found, formula(case.rows[row], laws.take(np.s_[:, at]), plans.period[at]), strict=True
        ):
            field[:, at] = values
    return found
