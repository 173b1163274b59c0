"""A wearing part is replaced in an outage, at fixed times whatever its age, and also whenever it fails."""

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.inspection.cycles.renewal import renewals_within
from relnorm_formulations.inspection.lives.ageing import Law
from relnorm_formulations.inspection.plans import RUN_TO_FAILURE, Plans, searched_periods
from relnorm_formulations.inspection.policies.age_replacement import AgeReplacement, replaced
from relnorm_formulations.inspection.policies.policy import PlannedCase, PlannedRow, row_by_row
from relnorm_formulations.inspection.tables import Unit
from relnorm_formulations.inspection.upkeep import CycleTotals, PlanFigures, UpkeepColumns
from relnorm_formulations.schema.units import YEAR


class BlockReplacement(AgeReplacement):
    name = "block_replacement"
    renews_by_age = False

    def figures(self, case: PlannedCase, upkeep: UpkeepColumns, laws: Law, plans: Plans) -> Floats:
        return row_by_row(case, laws, plans, in_blocks)

    def periods(self, row: PlannedRow) -> Floats:
        periods = searched_periods(row.unit, row.case)
        return np.append(RUN_TO_FAILURE, periods[periods > row.unit.restoration_time][::-1])


def in_blocks(unit: Unit, law: Law, period: Floats) -> Floats:
    """Replacement every T, with the renewal function M. No part ages while it is being replaced or repaired.

        T′ = T − restoration_time        failures = M(T′)·T′/(T′ + M(T′)·repair_time)
        spent = replacement_cost + failures·repair_cost

    In an outage the plant stands anyway, so the planned hours pay no downtime_cost.
    """
    length = np.where(period == RUN_TO_FAILURE, YEAR + unit.restoration_time, period)
    in_use = length - unit.restoration_time
    renewals = renewals_within(in_use, law)
    failures = renewals * in_use / (in_use + renewals * unit.repair_time)
    totals = CycleTotals(
        length=length,
        inspection_hours=unit.restoration_time,
        repair_hours=failures * unit.repair_time,
        failures=failures,
        spent=unit.replacement_cost + failures * unit.repair_cost,
        work_hours=unit.restoration_time + failures * unit.repair_time,
    )
    planned = totals.yearly(unit.downtime_cost)
    if unit.outage:
        planned = planned._replace(cost=planned.cash + YEAR * unit.downtime_cost * planned.lost_repair)
    return PlanFigures.where(period == RUN_TO_FAILURE, replaced(unit, law, np.zeros(1)), planned)
