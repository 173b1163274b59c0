"""A hidden failure is looked for by routine checks, and each period ends with an inspection and a restoration.

`cycles/cycle.py` has the formulas for a constant rate and even checks, and `followed.py` those for the rest.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from relnorm_formulations.arrays import Floats, selected
from relnorm_formulations.inspection.followed import followed
from relnorm_formulations.inspection.lives.ageing import Law
from relnorm_formulations.inspection.plans import (
    CHECKS_MAX,
    Grid,
    Plans,
    checks_every,
    setting,
    upkeep_defaults,
    workable_plans,
)
from relnorm_formulations.inspection.policies.policy import PlannedCase, PlannedRow, Policy
from relnorm_formulations.inspection.tables import CHECKED, CONSTANT_RATE, INSPECTED, SHAPE_RANGE, WEIBULL, Unit
from relnorm_formulations.inspection.upkeep import PlanFigures, UpkeepColumns, inspected
from relnorm_formulations.limits import keeps
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.problem import Default
from relnorm_formulations.schema.rates import RATE_FIELDS, UNCERTAINTY_FIELDS
from relnorm_formulations.schema.rows import RowErrors

REDUNDANT_UNITS_MAX = 24
"""The work on a redundant group grows with the square of its units."""


class Inspection(Policy):
    name = "inspection"
    fields = (*CHECKED, *INSPECTED, *WEIBULL, *SHAPE_RANGE, *CONSTANT_RATE)
    has_checks, has_fixed_period, is_safety_function = True, True, False
    has_law, failure_shows, renews_by_age = True, False, False

    def may_age(self, case: PlannedCase) -> bool:
        return case.model == "exact"

    def errors(self, unit: Unit) -> RowErrors:
        yield from unit.weibull_errors(*RATE_FIELDS, *UNCERTAINTY_FIELDS)
        if unit.is_redundant and unit.count > REDUNDANT_UNITS_MAX:
            message = Message(
                "is past the limit of {most} for a redundant group: split the group",
                code="too_large",
                most=REDUNDANT_UNITS_MAX,
            )
            yield "count", message
        if unit.count == 1:
            yield from unit.unused("needs several identical units, given by count and k", "common_cause")

    def defaults(self, case: PlannedCase, units: Sequence[Unit], is_priced: bool) -> Iterator[Default]:
        return upkeep_defaults(case, case, units, is_priced)

    def figures(self, case: PlannedCase, upkeep: UpkeepColumns, laws: Law, plans: Plans) -> Floats:
        found = np.empty((len(PlanFigures._fields), *laws.rate.shape))
        is_followed = (laws.shape != 1).any(axis=0) | (plans.spacing > 0)
        if not is_followed.all():
            own = plans.take(at := selected(~is_followed))
            of_plans = upkeep[own.item]
            for number, rate in enumerate(laws.rate[:, at]):
                found[:, number, at] = inspected(of_plans, rate, own.period, own.checks, case.model)
        if is_followed.any():
            own = plans.take(at := selected(is_followed))
            found[:, :, at] = np.broadcast_arrays(*followed(upkeep[own.item], laws.take(np.s_[:, at]), own))
        return found

    def check_intervals(self, case: PlannedCase, unit: Unit) -> list[float]:
        """If none of those listed keeps the row's limit, the limit itself is tried."""
        listed, limit = unit.check_intervals or case.check_intervals, unit.check_interval_limit or np.inf
        return [each for each in listed if keeps(each, limit)] or ([limit] if listed else [])

    def plans(self, row: PlannedRow, grid: Grid) -> Plans:
        """With round intervals: each period with no checks, and with each interval that leaves time to stand by."""
        case, unit = row.case, row.unit
        if not (allowed := self.check_intervals(case, unit)):
            return super().plans(row, grid)
        periods, _ = workable_plans(case, row.number, Grid(grid.periods, np.arange(1)))
        intervals = np.array([0.0, *sorted(set(allowed), reverse=True)])
        period, spacing = np.repeat(periods, len(intervals)), np.tile(intervals, len(periods))
        checks = checks_every(np.where(spacing > 0, spacing, np.inf), period, unit.check_interval_limit)
        most = setting(unit, case, "checks_max")
        fits = (checks > 0) & (checks <= (CHECKS_MAX if most is None else most)) & (spacing > unit.check_time)
        fits &= checks * spacing + unit.check_time + unit.inspection_time + unit.restoration_time < period
        return Plans.of_row(row.number, period, checks.astype(np.int64), spacing).take(fits | (spacing == 0))
