"""The indexes that a system may be held to beside its goal. Each is a limit on a risk, of one of two forms:

    through the structure:  risk = −ln P(1 − f_1, …, 1 − f_n)        P being the system's own function
    summed:                 risk = Σ f_i                             whether the items are redundant or not

`allocation/analytic.py` has each index's f_i.
"""

from typing import NamedTuple


class NamedRisk(NamedTuple):
    target: str
    """The setting that limits it, and the name of its constraint in a model."""
    total: str
    """Its name among a goal's limits."""
    failure: str
    """The column of a table of options with f_i."""
    result: str
    """The key of the figure reached."""

    @property
    def is_summed(self) -> bool:
        return self.failure == self.total


CRITICAL = NamedRisk("critical_target", "critical_risk", "critical_failure", "critical_probability")
UNREPAIRED = NamedRisk("reliability_target", "mission_risk", "mission_failure", "mission_reliability")
FUNCTION = NamedRisk("target_mtbf", "function_risk", "function_failure", "functional_mtbf")
AVAILABILITY = NamedRisk("target_availability", "downtime_risk", "unavailability", "operational_availability")
BASIC = NamedRisk("basic_mtbf_min", "basic_risk", "basic_risk", "basic_mtbf")
HAZARD = NamedRisk("hazard_max", "hazard_risk", "hazard_risk", "hazard")

NAMED_RISKS = {risk.total: risk for risk in (CRITICAL, UNREPAIRED, FUNCTION, AVAILABILITY, BASIC, HAZARD)}
FAILURES = {"risk": "failure"} | {risk.total: risk.failure for risk in NAMED_RISKS.values() if not risk.is_summed}
"""For each risk that goes through the structure, the column with the items' probabilities of failure."""
RISKS = ("risk", *NAMED_RISKS)
"""The totals that fall along a cost curve."""
