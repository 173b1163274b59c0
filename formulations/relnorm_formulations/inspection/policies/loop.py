"""The row of a safety loop states only a requirement. It has no jobs, and one plan with no figures."""

from collections.abc import Iterator, Sequence

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.inspection.lives.ageing import Law
from relnorm_formulations.inspection.plans import RUN_TO_FAILURE, Plans
from relnorm_formulations.inspection.policies.policy import PlannedCase, PlannedRow, Policy
from relnorm_formulations.inspection.tables import Unit
from relnorm_formulations.inspection.upkeep import PlanFigures, UpkeepColumns
from relnorm_formulations.schema.problem import Default
from relnorm_formulations.schema.rows import RowErrors


class LoopRow(Policy):
    name = "loop"
    fields = ()
    has_checks, has_fixed_period, is_safety_function = False, False, False
    has_law, failure_shows, renews_by_age = False, False, False

    def may_age(self, case: PlannedCase) -> bool:
        return False

    def errors(self, unit: Unit) -> RowErrors:
        return iter(())

    def defaults(self, case: PlannedCase, units: Sequence[Unit], is_priced: bool) -> Iterator[Default]:
        return iter(())

    def figures(self, case: PlannedCase, upkeep: UpkeepColumns, laws: Law, plans: Plans) -> Floats:
        return np.zeros((len(PlanFigures._fields), *laws.rate.shape))

    def periods(self, row: PlannedRow) -> Floats:
        return np.array([RUN_TO_FAILURE])
