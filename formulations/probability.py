"""Conversions between probability, its complement and risk (−ln probability) that keep many nines."""

import math

import numpy as np

from formulations.arrays import Numbers

ROUNDING = 1e-12
"""The share of a limit by which a design may exceed it."""

RISK_CAP = 690.0
"""Stands for the infinite risk of a probability of zero (below 1e-299), so that sums stay finite."""


def complement(probability: Numbers) -> Numbers:
    """1 − p, reading a short decimal as it was typed: 0.999999 gives 1e-6, not 1.00000000003e-6."""
    p = np.asarray(probability, dtype=float)
    return np.where(np.rint(p * 1e12) / 1e12 == p, np.rint((1 - p) * 1e12) / 1e12, 1 - p)


def risk_of(failure: Numbers, success: Numbers = None) -> Numbers:
    """−ln(1 − failure). Where `success` is known apart it keeps the digits of a near-certain failure."""
    failure = np.clip(failure, 0.0, 1.0)
    success = 1 - failure if success is None else success
    with np.errstate(divide="ignore"):
        risk = np.where(failure < 0.5, -np.log1p(-failure), -np.log(np.maximum(success, 0.0)))
    return np.minimum(risk, RISK_CAP) + 0.0


def risk_limit(target: float) -> float:
    """The greatest risk that a probability target allows."""
    return float(risk_of(complement(target), target))


def probability_of(risk: float) -> float:
    """exp(−risk), rounded correctly next to 1."""
    if risk >= RISK_CAP:
        return 0.0
    return 1 + math.expm1(-risk) if risk < 0.5 else math.exp(-risk)


def within(use: float, limit: float) -> bool:
    """Whether `use` keeps to `limit`, allowing for rounding alone."""
    return bool(use <= limit + ROUNDING * abs(limit))


def shares(values: Numbers) -> Numbers:
    """Each value over their sum; zeros where the sum is zero."""
    total = np.sum(values)
    return values / total if total > 0 else np.zeros(len(values))
