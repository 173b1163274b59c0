"""The requirements that were approved in an earlier issue, and what it costs to change them.

    cost_i = C_i(R_i) + change_cost_i·[R_i is not the approved reliability]

A fixed item has no requirement to reopen: if its supplier's figure changes, that is an input.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from relnorm_formulations.allocation.tables import Offer, Subsystem
from relnorm_formulations.arrays import Floats, Mask, column
from relnorm_formulations.reliability.cost_curves import Curves
from relnorm_formulations.reliability.probability import complement, risk_of
from relnorm_formulations.reliability.verification import rounded, safe_reliability

LAST_DIGIT = 1e-15
"""A spreadsheet keeps fifteen digits, so a reliability that has been through one may be off by this much."""
_PRINTED_DIGITS = (3, 4)
"""The significant digits of an unreliability in the specification, and in a table of results."""
_PRINTED_MTBF_DIGITS = (4, 5)
_PRINTED_AT_MOST = 0.02
"""Unreliabilities that differ by a greater share than this are not one figure in print."""


def is_same_in_print(one: float, other: float, time: float) -> bool:
    """Whether two reliabilities are one requirement: equal, or the one is how the other is printed."""
    if abs(one - other) <= 2 * LAST_DIGIT:
        return True
    low, high = sorted((one, other))
    if not high - low <= _PRINTED_AT_MOST * (1 - low) or not low > 0:
        return False
    printed = [safe_reliability(low, digits) for digits in _PRINTED_DIGITS]
    if not math.isnan(time):
        mtbfs = [time / float(risk_of(complement(each))) for each in (low, *printed)]
        printed += [
            math.exp(-time / rounded(mtbf, digits, up=True)) for mtbf in mtbfs for digits in _PRINTED_MTBF_DIGITS
        ]
    return any(abs(each - high) <= 2 * LAST_DIGIT for each in printed)


class Approvals:
    """By item.

    Attributes:
        is_open: Whether it has an approved requirement, and could be given another.
        reliability: The approved one, or NaN. One that was rounded past an end of its range is put at that end.
        charge: What it costs to reopen.
        counts_changes: Whether no change has a price, so that the fewest are to be made.
    """

    def __init__(self, rows: Sequence[Subsystem], constant: Mask, time: Floats, curves: Curves, floor: Floats) -> None:
        self.rows, self.time = rows, time
        self.is_open: Mask = np.array([row.is_approved for row in rows]) & ~constant
        self.reliability = np.where(self.is_open, column(rows, "approved_reliability"), np.nan)
        self.charge = np.where(self.is_open, column(rows, "change_cost", 0.0), 0.0)
        self.counts_changes = bool(self.is_open.any()) and not any(row.given("change_cost") for row in rows)
        within = np.clip(self.reliability, floor, complement(curves.end))
        for index in np.flatnonzero(np.abs(within - self.reliability) > 0).tolist():
            if self.is_kept_by(index, float(within[index])):
                self.reliability[index] = within[index]

    def is_kept_by(self, index: int, choice: float | Offer) -> bool:
        """Whether a reliability or an offer is the approved one. An offer is known by its name, if that is given."""
        if isinstance(choice, Offer):
            if approved := self.rows[index].approved_option:
                return choice.name == approved
            choice = choice.reliability or 0.0
        approved_reliability = float(self.reliability[index])
        return not math.isnan(approved_reliability) and is_same_in_print(choice, approved_reliability, self.time[index])

    def changed(self, reliability: Floats, offers: Mapping[int, Offer], reopened: Mask | None) -> Mask:
        """`reopened` has the items for which a search took the charge. They are changed, by however little."""
        changed = np.zeros(len(self.rows), dtype=bool)
        for index in np.flatnonzero(self.is_open).tolist():
            changed[index] = not self.is_kept_by(index, offers.get(index) or float(reliability[index]))
        if reopened is not None:
            is_weighed = (self.charge > 0) | self.counts_changes
            changed |= reopened & is_weighed & (reliability != self.reliability)
        return changed
