"""Tests of a fixed length, and their two risks.

A test confirms the control level at the confidence γ, so it passes an item of that level with the chance 1 − γ at
most: the consumer's risk. It fails an item of the normative value with the producer's risk:

    T hours, c failures allowed:    Pr(Poisson(T / MTBF) > c)
    n trials, c failures allowed:   Pr(Binomial(n, 1 − R) > c)
    n repairs, whose mean passes up to L = control·χ²_(1−γ)(2n) / 2n:   Pr(χ²(2n) > 2n·L / normative)

Where that risk is limited, a plan has the least c, or the fewest repairs, that keeps the limit.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

from relnorm_formulations.reliability.probability import complement
from relnorm_formulations.reliability.verification import (
    half_chi_square,
    hours_needed,
    repairs_needed,
    rounded,
    trials_needed,
)
from relnorm_formulations.roots import least_true

FAILURES_MAX = 10_000
_TRIED_IN_TURN = 30
"""With few trials the risk does not fall steadily as more failures are allowed, so these are not bisected."""
_DIGITS = 4
_PLANS_KEPT = 8192


class Terms(NamedTuple):
    confidence: float
    producer_risk: float | None = None
    failures_allowed: int = 0
    """Where the producer's risk has no limit, or where no test can keep it."""


class Plan(NamedTuple):
    length: float
    """In hours, trials or repairs."""
    allowed: float
    """The most failures that pass, or the longest mean of the repairs."""
    producer_risk: float


def fails_in_hours(mtbf: float, hours: float, failures_allowed: float) -> float:
    from scipy import special

    return float(special.gammainc(failures_allowed + 1, hours / mtbf))


def fails_in_trials(unreliability: float, trials: float, failures_allowed: float) -> float:
    from scipy import special

    return float(special.betainc(failures_allowed + 1, trials - failures_allowed, unreliability))


def _least(plan: Callable[[int], Plan], terms: Terms, first: int, otherwise: int) -> Plan:
    """The plan of the least count that keeps the producer's risk."""

    def keeps(count: int) -> bool:
        return plan(int(count)).producer_risk <= (terms.producer_risk or 0.0)

    if terms.producer_risk:
        if (found := next(filter(keeps, range(first, first + _TRIED_IN_TURN)), None)) is not None:
            return plan(found)
        if keeps(first + FAILURES_MAX):
            return plan(least_true(keeps, first + _TRIED_IN_TURN, first + FAILURES_MAX))
    return plan(otherwise)


@functools.lru_cache(_PLANS_KEPT)
def plan_hours(normative_mtbf: float, control_mtbf: float, terms: Terms) -> Plan:
    def plan(failures: int) -> Plan:
        hours = rounded(hours_needed(control_mtbf, terms.confidence, failures), _DIGITS, up=True)
        return Plan(hours, failures, fails_in_hours(normative_mtbf, hours, failures))

    return _least(plan, terms, 0, terms.failures_allowed)


@functools.lru_cache(_PLANS_KEPT)
def plan_trials(normative: float, control: float, terms: Terms, failures_from: int = 0) -> Plan:
    def plan(failures: int) -> Plan:
        trials = trials_needed(control, terms.confidence, failures)
        return Plan(trials, failures, fails_in_trials(float(complement(normative)), trials, failures))

    return _least(plan, terms, failures_from, terms.failures_allowed)


@functools.lru_cache(_PLANS_KEPT)
def plan_repairs(normative: float, control: float, terms: Terms) -> Plan | None:
    """With no limit on the risk, it has the fewest repairs that pass if their mean is the normative value."""
    from scipy import special

    def plan(repairs: int) -> Plan:
        longest = rounded(control * half_chi_square(repairs, 1 - terms.confidence) / repairs, _DIGITS, up=False)
        return Plan(repairs, longest, float(special.gammaincc(repairs, repairs * longest / normative)))

    fewest = repairs_needed(control / normative, terms.confidence)
    return _least(plan, terms, 1, fewest) if fewest else None
