"""The analytic functions on their own. Times are in hours and rates per hour; docs/models.md has the formulas."""

from formulations.curves import mettas_cost, power_cost
from formulations.cycle import inspection_availability
from formulations.demand import damage_sufficiency, expected_backorders, wear_sufficiency
from formulations.lamps import lamp_group_failure
from formulations.policies import pfd_average, replacement_cost_rate
from formulations.readiness_factors import sufficient_spares
from formulations.repair_time import repair_in_time
from formulations.replenishment import stock_availability
from formulations.structure import system_reliability
from formulations.system import on_time_probability
from formulations.verification import hours_needed, mtbf_lower_bound, reliability_lower_bound, trials_needed

__all__ = [
    "damage_sufficiency",
    "expected_backorders",
    "hours_needed",
    "inspection_availability",
    "lamp_group_failure",
    "mettas_cost",
    "mtbf_lower_bound",
    "on_time_probability",
    "pfd_average",
    "power_cost",
    "reliability_lower_bound",
    "repair_in_time",
    "replacement_cost_rate",
    "stock_availability",
    "sufficient_spares",
    "system_reliability",
    "trials_needed",
    "wear_sufficiency",
]
