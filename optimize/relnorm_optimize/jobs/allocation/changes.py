"""An allocation beside today's design."""

import numpy as np

from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.allocation.approval import LAST_DIGIT
from relnorm_formulations.arrays import Mask
from relnorm_formulations.messages import AS_IT_STANDS
from relnorm_formulations.reliability.probability import complement
from relnorm_optimize.jobs.allocation.assessment import assess, for_all_rows
from relnorm_optimize.outcome import Outcome
from relnorm_optimize.present import set_beside_present

_SAME = 1e-4
"""A search stops within its gap, so it may leave a requirement this share away from where its curve starts."""


def add_changes(outcome: Outcome, system: System, design: Allocation) -> None:
    """Today's design is the approved one, or else what the rows state: an MTBF, an offer, the start of a curve."""
    approvals, offers = system.approvals, {}
    today = np.where(system.constant, system.stated, complement(system.curves.start))
    today = np.where(np.isnan(approvals.reliability), today, approvals.reliability)
    for index, own in system.offers.items():
        name = system.rows[index].option or AS_IT_STANDS
        is_today = [
            approvals.is_kept_by(index, offer) if approvals.is_open[index] else offer.name == name for offer in own
        ]
        if not any(is_today):
            return
        offers[index] = own[is_today.index(True)]
        today[index] = offers[index].reliability
    if np.isnan(today).any():
        return
    present = assess(system, Allocation(today, offers))
    if "changed" not in outcome.rows:
        before, after = complement(today), complement(design.reliability)
        is_changed: Mask = np.abs(after - before) > _SAME * before + LAST_DIGIT
        is_changed[list(offers)] = [offer is not design.offers.get(index) for index, offer in offers.items()]
        outcome.rows["changed"] = for_all_rows(system, is_changed.astype(object))
    shown = "mtbf" if not np.isnan(system.time).any() else "reliability"
    set_beside_present(system.problem, outcome, present, ["option", "failure_probability", shown], {})
