"""The figures that rounding may not take a requirement past.

An item is never asked for more than its datasheet, its offer, its `reliability_max`, or the approved value that it
keeps. Nor is one that stays as it is today asked, by rounding alone, to improve.
"""

import math
from dataclasses import dataclass

import numpy as np

from relnorm_formulations.allocation.analytic import Allocation, System
from relnorm_formulations.allocation.approval import LAST_DIGIT
from relnorm_formulations.arrays import Floats
from relnorm_formulations.reliability.probability import complement, reliability_over
from relnorm_formulations.reliability.verification import rounded
from relnorm_optimize.jobs.allocation.levels import (
    STATED_DIGITS,
    Level,
    digits_for,
    is_stated,
    mtbf_of,
    rounded_down,
    rounded_up,
)

NOISE = 2 * LAST_DIGIT
"""Two reliabilities this close are one figure."""
_DECIMALS = 12
"""A reliability with more was computed, even if so many nines leave its unreliability few digits."""
_DIGITS_SURE = 3
"""An MTBF is known for a stated one only if its reliability holds so many digits beyond those that were stated."""


@dataclass(frozen=True)
class Ceiling:
    unreliability: float
    mtbf: float | None

    def allows(self, reliability: float) -> bool:
        return 1 - reliability >= self.unreliability - NOISE

    def is_at(self, reliability: float) -> bool:
        return abs(1 - reliability - self.unreliability) <= NOISE

    def printed(self, digits: int) -> Level:
        level = rounded_down(self.unreliability, None, digits_for(self.unreliability, digits))
        return Level(level.probability, self.mtbf and rounded(self.mtbf, digits_for(self.mtbf, digits), up=False))

    def for_share(self, share: float, time: float) -> "Ceiling":
        """Against only a share of the failures."""
        return self if share == 1 else Ceiling(self.unreliability * share, mtbf_of(self.unreliability * share, time))


class Ceilings:
    """By item.

    Attributes:
        is_assumed: Whether it is an event of a fault tree with no row, of which nothing is required.
        is_bought: Whether its figures are a supplier's: it is fixed, or takes an offer.
        firm: What may never be exceeded. A ceiling that the design itself is above is left out.
        present: What it gives today, which a design or a stage may well exceed.
    """

    def __init__(self, system: System, design: Allocation) -> None:
        self.system, self.design = system, design
        problem, rows = system.problem, system.rows
        no_offers = {"option": [None] * len(problem.names)}
        is_open = dict(zip(problem.names, problem.open_rows("reliability", no_offers), strict=True))
        self.is_assumed = np.array([row.name not in is_open for row in rows])
        self.is_bought = np.array([at in design.offers or not is_open.get(row.name) for at, row in enumerate(rows)])
        self.is_changed = system.approvals.changed(design.reliability, design.offers, design.reopened)
        self.firm = [self._firm(at) for at in range(len(rows))]
        self.present = [self._present(at) for at in range(len(rows))]

    def _firm(self, at: int) -> list[Ceiling]:
        reliability, most = float(self.design.reliability[at]), self.system.rows[at].reliability_max
        if self.is_bought[at]:
            return [self._ceiling(at, reliability)]
        ceilings = [self._ceiling(at, most)] if most and most < 1 else []
        if not self.is_changed[at]:
            ceilings += self.approved(at)
        return [ceiling for ceiling in ceilings if ceiling.allows(reliability)]

    def _present(self, at: int) -> list[Ceiling]:
        system, row = self.system, self.system.rows[at]
        if row.reliability_min is not None:
            return [self._ceiling(at, row.reliability_min)]
        if row.rate is not None and not math.isnan(system.time[at]):
            return [self._ceiling(at, reliability_over(system.time[at], row.rate))]
        return [] if math.isnan(system.in_tree[at]) else [self._ceiling(at, float(complement(system.in_tree[at])))]

    def approved(self, at: int) -> list[Ceiling]:
        """The approved value, if it is one that was printed as it stands.

        A baseline holds what the earlier search found, with all its digits. That was issued rounded up, and so it is
        again.
        """
        row = self.system.rows[at]
        if row.approved_reliability is None:
            return []
        ceiling = self._ceiling(at, row.approved_reliability)
        if row.approved_mtbf:
            return [ceiling]
        if abs(row.approved_reliability - self.system.floor[at]) <= NOISE:
            return []  # the analogue's figure, which was rounded up
        if is_stated(ceiling.unreliability) and round(row.approved_reliability, _DECIMALS) == row.approved_reliability:
            return [ceiling]
        mtbf = _stated_mtbf(ceiling)
        return [Ceiling(ceiling.unreliability, mtbf)] if mtbf else []

    def _ceiling(self, at: int, reliability: float) -> Ceiling:
        """With the MTBF as the case states it, since the way back from a reliability loses its last digits."""
        row, time = self.system.rows[at], float(self.system.time[at])
        q = float(self.system.digits.restored(complement(reliability), at))
        source = self.design.offers.get(at, row)
        stated = [source.mtbf, source.failure_rate and 1 / source.failure_rate, row.mtbf_max, row.approved_mtbf]
        same = [mtbf for mtbf in stated if mtbf and abs(math.exp(-time / mtbf) - reliability) <= NOISE]
        return Ceiling(q, min(same) if same else mtbf_of(q, time))

    @property
    def least_unreliability(self) -> Floats:
        return np.array([max((ceiling.unreliability for ceiling in own), default=0.0) for own in self.firm])

    def over(self, at: int, reliability: float) -> list[Ceiling]:
        """Those that a requirement of this reliability is to stay under."""
        return self.firm[at] + [ceiling for ceiling in self.present[at] if ceiling.allows(reliability)]

    def printed(self, at: int, reliability: float, ceilings: list[Ceiling], digits: int) -> Level:
        """Rounded up, as far as the ceilings let it."""
        return held_under(rounded_up(reliability, self.system.time[at]), ceilings, digits)


def held_under(level: Level, ceilings: list[Ceiling], digits: int) -> Level:
    for ceiling in ceilings:
        level = level.at_most(ceiling.printed(digits))
    return level


def _stated_mtbf(ceiling: Ceiling) -> float | None:
    """The round MTBF, or that of the round failure rate, from which a reliability was computed; if there is one."""
    if ceiling.mtbf is None:
        return None
    noise = NOISE / ceiling.unreliability
    digits = min(STATED_DIGITS, int(-math.log10(noise)) - _DIGITS_SURE)
    if digits < 1:
        return None
    candidates = float(f"{ceiling.mtbf:.{digits}g}"), 1 / float(f"{1 / ceiling.mtbf:.{digits}g}")
    return next((mtbf for mtbf in candidates if math.isclose(mtbf, ceiling.mtbf, rel_tol=noise)), None)
