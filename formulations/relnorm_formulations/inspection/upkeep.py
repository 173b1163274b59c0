"""From the hours and the money of one cycle to the figures of a year, for one unit.

1 − K       = (hours lost to the inspection, the checks, hidden failures and repairs) / cycle
cost a year = 8760·[money spent in a cycle / cycle + downtime_cost·(1 − K)]
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask, Numbers, Selection, column
from relnorm_formulations.inspection.cycles.cycle import CYCLES, Cycle, standby_interval
from relnorm_formulations.inspection.plans import Upkeep
from relnorm_formulations.schema.units import YEAR

Figures = dict[str, Floats]
"""Columns of a result, with an entry for each plan."""
LOSSES = ("lost_inspection", "lost_checks", "lost_hidden", "lost_repair")


@dataclass(frozen=True)
class UpkeepColumns:
    """The times and costs of `Upkeep`, for several units or plans."""

    miss_probability: Floats
    repair_time: Floats
    inspection_time: Floats
    restoration_time: Floats
    check_time: Floats
    inspection_cost: Floats
    check_cost: Floats
    repair_cost: Floats
    downtime_cost: Floats

    @classmethod
    def of(cls, units: Sequence[Upkeep]) -> Self:
        return cls(*(column(units, field.name) for field in fields(cls)))

    @property
    def overhaul_time(self) -> Floats:
        return self.inspection_time + self.restoration_time

    def __getitem__(self, which: Selection) -> "UpkeepColumns":
        return UpkeepColumns(*(values[which] for values in vars(self).values()))


class PlanFigures(NamedTuple):
    """The first four are shares of time, and `down` is their sum, 1 − K. The others are yearly."""

    lost_inspection: Floats
    lost_checks: Floats
    lost_hidden: Floats
    lost_repair: Floats
    down: Floats
    yearly_failures: Floats
    cost: Floats
    cash: Floats
    """The cost without that of the downtime."""
    work: Floats
    """The hours for which a crew is busy."""

    @staticmethod
    def where(is_first: Mask, first: "PlanFigures", second: "PlanFigures") -> Floats:
        """For each plan the figures of the one or of the other, as [field, law, plan]."""
        pairs = zip(first, second, strict=True)
        return np.array(np.broadcast_arrays(*(np.where(is_first, *pair) for pair in pairs)))


@dataclass(frozen=True, kw_only=True)
class CycleTotals:
    """The expected hours, failures and money of one cycle."""

    length: Numbers
    inspection_hours: Numbers = 0.0
    check_hours: Numbers = 0.0
    hidden_hours: Numbers = 0.0
    repair_hours: Numbers
    failures: Numbers
    spent: Numbers
    work_hours: Numbers

    def yearly(self, downtime_cost: Numbers) -> PlanFigures:
        hours = (self.inspection_hours, self.check_hours, self.hidden_hours, self.repair_hours)
        inspection, checks, hidden, repair = (own / self.length for own in hours)
        down = np.minimum(inspection + checks + hidden + repair, 1.0)
        return PlanFigures(
            lost_inspection=inspection,
            lost_checks=checks,
            lost_hidden=hidden,
            lost_repair=repair,
            down=down,
            yearly_failures=YEAR * self.failures / self.length,
            cost=YEAR * (self.spent / self.length + downtime_cost * down),
            cash=YEAR * self.spent / self.length,
            work=YEAR * self.work_hours / self.length,
        )


def inspected(upkeep: UpkeepColumns, rate: Floats, period: Floats, checks: Ints, model: str) -> PlanFigures:
    """Inspection of a unit with a constant rate, and n evenly spaced checks."""
    interval = standby_interval(period, checks, upkeep.overhaul_time, upkeep.check_time)
    cycle = CYCLES[model](rate, upkeep.miss_probability, upkeep.repair_time, upkeep.check_time, interval, checks)
    return of_inspection_cycle(upkeep, cycle, period, checks)


def of_inspection_cycle(upkeep: UpkeepColumns, cycle: Cycle, period: Floats, checks: Numbers) -> PlanFigures:
    """`cycle` has the failures, and the hours that they take.

    spent = inspection_cost + n·check_cost + failures·repair_cost
    work  = inspection_time + restoration_time + n·check_time + failures·repair_time
    """
    overhaul_hours, check_hours = upkeep.overhaul_time, checks * upkeep.check_time
    totals = CycleTotals(
        length=period,
        inspection_hours=overhaul_hours,
        check_hours=check_hours,
        hidden_hours=cycle.hidden,
        repair_hours=cycle.repair,
        failures=cycle.failures,
        spent=upkeep.inspection_cost + checks * upkeep.check_cost + cycle.failures * upkeep.repair_cost,
        work_hours=overhaul_hours + check_hours + cycle.failures * upkeep.repair_time,
    )
    return totals.yearly(upkeep.downtime_cost)
