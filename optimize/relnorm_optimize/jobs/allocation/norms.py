"""The normative values of the items, as they are printed.

What is to be designed is rounded up. What may not be exceeded, such as a datasheet's figure, is rounded down, and gets
as many digits as it takes for the printed values together to keep every limit that the design keeps.
"""

import functools
from dataclasses import dataclass

import numpy as np

from relnorm_formulations.allocation.analytic import EVERY, System
from relnorm_formulations.arrays import Floats
from relnorm_formulations.limits import keeps
from relnorm_formulations.reliability.named_risks import CRITICAL
from relnorm_formulations.reliability.probability import complement, risk_limit
from relnorm_formulations.reliability.verification import rounded, safe_reliability
from relnorm_formulations.roots import last_good
from relnorm_optimize.jobs.allocation.ceilings import Ceilings
from relnorm_optimize.jobs.allocation.levels import DIGITS, Level, digits_for, fewest_digits

_STAGE_SCALE_MAX = 1e9
"""The greatest factor sought between a stage's unreliabilities and the final ones."""


@dataclass(frozen=True)
class Norms:
    """By item."""

    reliability: list[Level]
    critical: list[Level]
    """Empty where there is no critical target."""
    repair: Floats
    unreliability: Floats
    """By the weaker of the two printed figures. An assumed event has its own probability."""
    digits: int
    """Of the figures that were rounded down."""


def risk_with(system: System, unreliability: Floats, repair: Floats) -> float:
    return system.structure.risk(system.failure(EVERY, unreliability, repair))


def final_risk(system: System) -> float | None:
    """The most that the goal allows, or else the analogue."""
    floor = system.problem.analogue_probability
    return system.goal.limits.get("risk", risk_limit(floor) if floor else None)


def norms_of(ceilings: Ceilings, reliability: Floats, allowed_risk: float | None) -> Norms:
    """`reliability` is the design's, or a stage's."""
    system, q = ceilings.system, ceilings.system.digits.restored(complement(reliability))
    repair = system.figures(ceilings.design)["mean_repair_time"]
    allowed_critical = system.goal.limits.get(CRITICAL.total)
    if allowed_risk is not None and not keeps(risk_with(system, q, repair), allowed_risk):
        allowed_risk = None  # no digits can keep what the design misses
    if allowed_critical is not None and not keeps(system.structure.risk(q * system.critical_share), allowed_critical):
        allowed_critical = None

    def further_kept(unreliability: Floats, repair: Floats) -> set[str]:
        totals = system.risks(system.failures(EVERY, unreliability, repair)) if system.named_risks else {}
        return {risk.total for risk in system.named_risks if keeps(totals[risk.total], system.allowed(risk))}

    kept_by_design = further_kept(q, repair) - {CRITICAL.total}

    @functools.cache
    def with_digits(digits: int) -> Norms:
        levels = [
            ceilings.printed(at, own, ceilings.over(at, own), digits) for at, own in enumerate(reliability.tolist())
        ]
        critical = _critical_levels(ceilings, reliability, digits) if system.problem.critical_target else []
        unreliability = np.where(ceilings.is_assumed, q, unreliabilities(system, levels))
        return Norms(levels, critical, _repair_times(ceilings, repair, digits), unreliability, digits)

    def are_enough(digits: int) -> bool:
        norms = with_digits(digits)
        if allowed_risk is not None and not keeps(risk_with(system, norms.unreliability, norms.repair), allowed_risk):
            return False
        if not kept_by_design <= further_kept(norms.unreliability, norms.repair):
            return False
        if allowed_critical is None:
            return True
        return keeps(system.structure.risk(unreliabilities(system, norms.critical)), allowed_critical)

    return with_digits(fewest_digits(are_enough))


def unreliabilities(system: System, levels: list[Level]) -> Floats:
    return np.array([level.unreliability(time) for level, time in zip(levels, system.time.tolist(), strict=True)])


def _critical_levels(ceilings: Ceilings, reliability: Floats, digits: int) -> list[Level]:
    """1 − critical_share·(1 − normative reliability)."""
    system, levels = ceilings.system, []
    for at, own in enumerate(reliability.tolist()):
        share, critical = float(system.critical_share[at]), safe_reliability(own)
        if share < 1:
            critical = 1 - float(complement(critical)) * share
        over = [ceiling.for_share(share, system.time[at]) for ceiling in ceilings.over(at, own)]
        levels.append(ceilings.printed(at, critical, over, digits))
    return levels


def _repair_times(ceilings: Ceilings, repair: Floats, digits: int) -> Floats:
    """A shorter time is the stricter one, so only that of a bought-in item is rounded up."""
    return np.array(
        [
            rounded(time, digits_for(time, digits), up=True) if is_bought else rounded(time, DIGITS, up=False)
            for time, is_bought in zip(repair.tolist(), ceilings.is_bought.tolist(), strict=True)
        ]
    )


def scaled_to(ceilings: Ceilings, allowed_risk: float) -> Floats | None:
    """1 − c·(1 − R_i), with the greatest common factor c that keeps the system within a risk.

    No item is taken past its ceiling, and an assumed event stays as it is. None if the risk is then out of reach.
    """
    system, reliability = ceilings.system, ceilings.design.reliability
    q, repair = complement(reliability), system.figures(ceilings.design)["mean_repair_time"]
    least = np.minimum(ceilings.least_unreliability, q)

    def scaled(scale: float) -> Floats:
        return np.where(ceilings.is_assumed, q, np.clip(q * scale, least, 1.0))

    def meets(scale: float) -> bool:
        return risk_with(system, scaled(scale), repair) <= allowed_risk

    is_kept_by_design = keeps(risk_with(system, q, repair), allowed_risk)
    if not is_kept_by_design and not meets(0.0):
        return None
    found = scaled(last_good(meets, 1.0 if is_kept_by_design else 0.0, _STAGE_SCALE_MAX))
    return np.where(found == q, reliability, 1 - found)
