"""Each inspection reads how far a unit has worn, and the next one comes well before it can reach its limit."""

from collections.abc import Iterator, Sequence

import numpy as np

from relnorm_formulations.arrays import Floats, gauss_rule, grouped
from relnorm_formulations.errors import InputError, missing
from relnorm_formulations.inspection.lives.ageing import Law
from relnorm_formulations.inspection.plans import Plans, searched_periods
from relnorm_formulations.inspection.policies.age_replacement import redundancy_errors
from relnorm_formulations.inspection.policies.policy import PlannedCase, Policy, row_by_row
from relnorm_formulations.inspection.tables import HANDBOOK, INSPECTED, Unit
from relnorm_formulations.inspection.upkeep import CycleTotals, PlanFigures, UpkeepColumns
from relnorm_formulations.inspection.wear import Wear, wear_of_units
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.problem import Default
from relnorm_formulations.schema.rows import RowErrors
from relnorm_formulations.schema.units import DAY

_MOMENTS = 24
"""The nodes of the mean over a period."""


class ResidualLife(Policy):
    name = "residual_life"
    fields = (*INSPECTED, "reading_limit")
    has_checks, has_fixed_period, is_safety_function = False, True, False
    has_law, failure_shows, renews_by_age = False, False, False

    def may_age(self, case: PlannedCase) -> bool:
        return False

    def errors(self, unit: Unit) -> RowErrors:
        yield from redundancy_errors(unit)
        yield from unit.unused("is not needed where readings give the life", *HANDBOOK, "error_factor")

    def defaults(self, case: PlannedCase, units: Sequence[Unit], is_priced: bool) -> Iterator[Default]:
        if is_priced:
            yield from case.defaults_in("units", units, "inspection_cost", makes_free=True)

    def figures(self, case: PlannedCase, upkeep: UpkeepColumns, laws: Law, plans: Plans) -> Floats:
        return row_by_row(case, laws, plans, lambda unit, _, period: watched(unit, wear_of(case)[unit.name], period))

    def period_limit(self, case: PlannedCase, unit: Unit) -> float:
        """A unit that may be at its limit already gets the shortest period that is searched, and a warning."""
        by_wear = wear_of(case)[unit.name].next_within(case.confidence)
        if by_wear < DAY + self.job_time(unit):
            by_wear = searched_periods(unit, case).min(initial=np.inf)
        return min(super().period_limit(case, unit), float(by_wear))


def wear_of(case: PlannedCase) -> dict[str, Wear]:
    """By the name of each row that has readings."""
    return case.derived(_wear_by_name)


def _wear_by_name(case: PlannedCase) -> dict[str, Wear]:
    return wear_of_units(case.rows, case.readings)


def watched(unit: Unit, wear: Wear, period: Floats) -> PlanFigures:
    """The period T after the last reading. Its points are taken to be independent.

        beyond(t) = 1 − Π (1 − chance that the point is past its limit at t)        1 − K = mean of beyond over T
        spent = inspection_cost

    Neither an inspection nor a passed limit stops the unit, so no downtime is paid for. Nor is its renewal.
    """
    nodes, weights = gauss_rule(_MOMENTS)
    times = np.append(nodes, [0.0, 1.0])[:, None] * period
    beyond = 1 - np.prod([1 - point.trend.chance_beyond(times) for point in wear.points], axis=0)
    totals = CycleTotals(
        length=period,
        hidden_hours=period * (weights @ beyond[:-2]),
        repair_hours=0.0,
        failures=np.maximum(beyond[-1] - beyond[-2], 0.0),
        spent=unit.inspection_cost,
        work_hours=unit.inspection_time + unit.restoration_time,
    )
    return totals.yearly(0.0)


def reading_errors(case: PlannedCase, policies: Sequence[Policy]) -> Iterator[InputError]:
    """Each row of this policy needs a trend and a limit, and no other row can use readings."""
    yield from case.references("readings", "unit", case.names)
    of_unit, policy_of = grouped(case.readings, "unit"), dict(zip(case.names, policies, strict=True))

    def unit_errors(unit: Unit) -> RowErrors:
        points = grouped(of_unit.get(unit.name, []), "point").values()
        if not isinstance(policy_of[unit.name], ResidualLife):
            if points:
                yield "reading_limit", missing("the row has readings, so give the one at which it is worn out")
        elif not any(len({each.date for each in own}) > 1 for own in points):
            yield "name", Message("has no measuring point that was read on two days: add them to the readings")
        elif not all(any(each.reading_limit is not None for each in own) for own in points):
            yield from unit.need("the row has readings, so give the one at which it is worn out", "reading_limit")

    yield from case.each("units", unit_errors)
