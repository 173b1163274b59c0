"""Readings look for a fault before it fails. Unless the row states this policy, replacement by age is tried too."""

from collections.abc import Iterator, Sequence

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.inspection.cycles.monitoring import warned
from relnorm_formulations.inspection.cycles.renewal import weibull_renewal
from relnorm_formulations.inspection.lives.ageing import Law
from relnorm_formulations.inspection.plans import RANGE, RUN_TO_FAILURE, Grid, Plans, listed_periods, setting
from relnorm_formulations.inspection.policies.age_replacement import AgeReplacement, redundancy_errors, replaced
from relnorm_formulations.inspection.policies.policy import PlannedCase, PlannedRow, Policy, row_by_row
from relnorm_formulations.inspection.tables import INSPECTED, MONITORED, SHAPE_RANGE, WEIBULL, Unit
from relnorm_formulations.inspection.upkeep import CycleTotals, PlanFigures, UpkeepColumns
from relnorm_formulations.limits import keeps
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.problem import Default
from relnorm_formulations.schema.rates import RATE_FIELDS, UNCERTAINTY_FIELDS
from relnorm_formulations.schema.rows import RowErrors
from relnorm_formulations.schema.units import DAY, MONTH, YEAR

_ROUND_PERIODS = np.hstack(
    [[1, 2, 4, 8], DAY * np.array([1, 2, 3, 7, 14]), MONTH * np.array([1, 2, 3, 4, 6]), YEAR * np.arange(1, 6)]
)
"""Those that are tried where the case names none."""


class ConditionMonitoring(Policy):
    name = "condition_monitoring"
    fields = (*MONITORED, *INSPECTED, *WEIBULL, *SHAPE_RANGE, *RATE_FIELDS, "observed_failures", "replacement_cost")
    has_checks, has_fixed_period, is_safety_function = False, False, False
    has_law, failure_shows, renews_by_age = True, True, False

    def may_age(self, case: PlannedCase) -> bool:
        return True

    def errors(self, unit: Unit) -> RowErrors:
        yield from unit.need("give the time for which a fault shows before it fails", "pf_interval")
        yield from unit.weibull_errors(*RATE_FIELDS, *UNCERTAINTY_FIELDS)
        yield from redundancy_errors(unit)
        if unit.pf_interval and unit.reaction_time >= unit.pf_interval:
            yield (
                "reaction_time",
                Message("uses up the whole pf_interval, so no reading is in time: correct one of them"),
            )
        if unit.rate == 0:
            yield "failure_rate", Message("is 0, so there is no fault to look for: correct it, or remove the row")
        if unit.detection_probability == 0:
            yield "detection_probability", Message("is 0, so no reading finds anything: correct it")
        if unit.outage and (unit.by_age or unit.present_by_age):
            yield from unit.unused("cannot hold for a part whose age starts anew at a failure", "outage")

    def defaults(self, case: PlannedCase, units: Sequence[Unit], is_priced: bool) -> Iterator[Default]:
        yield from AgeReplacement().defaults(case, units, is_priced)
        yield from case.defaults_in("units", units, "detection_probability", "reaction_time")
        if is_priced:
            yield from case.defaults_in("units", units, "inspection_cost", makes_free=True)

    def figures(self, case: PlannedCase, upkeep: UpkeepColumns, laws: Law, plans: Plans) -> Floats:
        found = np.empty((len(PlanFigures._fields), *laws.rate.shape))
        is_read = ~plans.by_age & (plans.period != RUN_TO_FAILURE)
        for formula, at in ((monitored, np.flatnonzero(is_read)), (replaced, np.flatnonzero(~is_read))):
            found[:, :, at] = row_by_row(case, laws.take(np.s_[:, at]), plans.take(at), formula)
        return found

    def job_time(self, unit: Unit) -> float:
        return unit.inspection_time

    def age_reached(self, period: float) -> float:
        return RUN_TO_FAILURE

    def periods(self, row: PlannedRow) -> Floats:
        """No readings at all, and then their intervals from the longest down."""
        unit, case = row.unit, row.case
        if listed_periods(unit, case) is not None or any(setting(unit, case, field) for field in RANGE):
            periods = super().periods(row)
        else:
            periods = _ROUND_PERIODS[: 1 + np.searchsorted(_ROUND_PERIODS, unit.pf_interval or 0.0)]
        return np.append(RUN_TO_FAILURE, periods[::-1])

    def plans(self, row: PlannedRow, grid: Grid) -> Plans:
        """A limit of the law is on the kind of job that is done today, and so leaves no choice of the other."""
        unit, readings = row.unit, super().plans(row, grid)
        if unit.period_limit and unit.present_by_age:
            return readings._replace(by_age=~readings.by_age)
        if unit.period_limit or unit.policy or unit.outage or np.max(row.laws.laws.shape) <= 1:
            return readings
        ages = AgeReplacement().periods(row)[1:]
        return Plans.joined([readings, Plans.of_row(row.number, ages[keeps(ages, row.age_max)], by_age=True)])


def monitored(unit: Unit, law: Law, period: Floats) -> PlanFigures:
    """One life, with a reading every T. A reading takes a crew's time, and does not stop the unit.

    down  = found·restoration_time + (1 − found)·repair_time        cycle = mean life − lost + down
    spent = inspection_cost·cycle/T + found·replacement_cost + (1 − found)·repair_cost
    """
    times = unit.reaction_time, unit.restoration_time
    found, lost = warned(law, period, unit.pf_interval or 0.0, unit.detection_probability, *times)
    planned_hours, forced_hours = found * unit.restoration_time, (1 - found) * unit.repair_time
    cycle = weibull_renewal(np.inf, law).up_time - lost + planned_hours + forced_hours
    totals = CycleTotals(
        length=cycle,
        inspection_hours=planned_hours,
        repair_hours=forced_hours,
        failures=1 - found,
        spent=unit.inspection_cost * cycle / period + found * unit.replacement_cost + (1 - found) * unit.repair_cost,
        work_hours=unit.inspection_time * cycle / period + planned_hours + forced_hours,
    )
    return totals.yearly(unit.downtime_cost)
