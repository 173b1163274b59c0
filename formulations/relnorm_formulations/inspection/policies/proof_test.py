"""A safety function is proof-tested once in each period."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.inspection.cycles.proof_tests import exact_pfd, pfd_average, voting_of
from relnorm_formulations.inspection.lives.ageing import Law
from relnorm_formulations.inspection.plans import Plans
from relnorm_formulations.inspection.policies.policy import PlannedCase, PlannedRow, Policy, row_by_row
from relnorm_formulations.inspection.tables import CONSTANT_RATE, INSPECTED, Unit
from relnorm_formulations.inspection.upkeep import CycleTotals, PlanFigures, UpkeepColumns
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.problem import Default
from relnorm_formulations.schema.rows import RowErrors


class ProofTest(Policy):
    name = "proof_test"
    fields = (
        *INSPECTED,
        *CONSTANT_RATE,
        "architecture",
        "diagnostic_coverage",
        "common_cause_detected",
        "test_coverage",
        "overhaul_period",
        "pfd_max",
        "sil",
    )
    has_checks, has_fixed_period, is_safety_function = False, True, True
    has_law, failure_shows, renews_by_age = True, False, False

    def may_age(self, case: PlannedCase) -> bool:
        return False

    def errors(self, unit: Unit) -> RowErrors:
        yield from unit.need('give one such as "1oo1" or "2oo3"', "architecture")
        if unit.test_coverage < 1:
            yield from unit.need("what the test misses is found only at an overhaul", "overhaul_period")
        if unit.period and unit.overhaul_period:
            yield from unit.ordered("period", "overhaul_period")
        if unit.is_redundant:
            yield "k", Message('is not used by a safety function: state its voting as an architecture, such as "2oo3"')

    def defaults(self, case: PlannedCase, units: Sequence[Unit], is_priced: bool) -> Iterator[Default]:
        yield from case.defaults_in("units", units, "inspection_time", "repair_time", "restoration_time")
        if is_priced:
            yield from case.defaults_in("units", units, "inspection_cost", makes_free=True)

    def figures(self, case: PlannedCase, upkeep: UpkeepColumns, laws: Law, plans: Plans) -> Floats:
        return row_by_row(
            case, laws, plans, lambda unit, law, period: proof_tested(unit, law.rate, period, case.pfd_formula)
        )

    def periods(self, row: PlannedRow) -> Floats:
        periods = super().periods(row)
        return periods[periods <= (row.unit.overhaul_period or np.inf)]


def proof_tested(unit: Unit, rate: Floats, period: Floats, formula: str) -> PlanFigures:
    """A safety function, whose test takes no time out of service. What is lost with instant repair counts as hidden.

    1 − K = PFD        failures = channels·λ·period        spent = inspection_cost + failures·repair_cost
    """
    architecture = unit.architecture or "1oo1"

    def pfd(repair_time: float) -> Floats:
        figures: dict[str, Any] = {
            "repair_time": repair_time,
            "diagnostic_coverage": unit.diagnostic_coverage,
            "common_cause": unit.common_cause,
            "common_cause_detected": unit.common_cause_detected,
            "test_coverage": unit.test_coverage,
            "overhaul_period": unit.overhaul_period or 0.0,
        }
        if formula == "exact":
            return np.vectorize(lambda *own: exact_pfd(architecture, *own, **figures), otypes=[float])(rate, period)
        return np.minimum(pfd_average(architecture, rate, period, **figures), 1.0)

    hidden = pfd(repair_time=0.0)
    failures = voting_of(architecture).channels * rate * period
    totals = CycleTotals(
        length=period,
        hidden_hours=hidden * period,
        repair_hours=(pfd(unit.repair_time) - hidden) * period,
        failures=failures,
        spent=unit.inspection_cost + failures * unit.repair_cost,
        work_hours=unit.inspection_time + unit.restoration_time + failures * unit.repair_time,
    )
    return totals.yearly(unit.downtime_cost)
