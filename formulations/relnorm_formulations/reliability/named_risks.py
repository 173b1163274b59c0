"""The risks that a system may be held to beside its goal. Each is that of one sort of its items' failures:

risk = −ln P(q_1·share_1, …, q_n·share_n) ≤ −ln target,        P being the system's own function
"""

from typing import NamedTuple


class NamedRisk(NamedTuple):
    target: str
    """The setting that limits it, and the name of its constraint in a model."""
    share: str
    """The column with the share of an item's failures that are of this sort."""
    failure: str
    """The column of a table of options with q·share."""
    total: str
    """Its name among a goal's limits."""
    result: str
    """The key of the probability reached."""
    missed: str
    """The code of the warning that its target is not reached."""


CRITICAL = NamedRisk(
    "critical_target", "critical_share", "critical_failure", "critical_risk", "critical_probability", "critical_missed"
)
NAMED_RISKS = {risk.total: risk for risk in [CRITICAL]}
FAILURES = {"risk": "failure"} | {risk.total: risk.failure for risk in NAMED_RISKS.values()}
"""For each total that is a risk, the column with the items' probabilities of failure."""
