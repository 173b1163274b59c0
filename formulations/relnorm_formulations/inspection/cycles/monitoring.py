"""Readings that look for a fault which shows before it fails."""

from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Numbers
from relnorm_formulations.inspection.lives.ageing import Law

_SHORT_LIVES = 24
"""The lives that are shorter than the P-F interval are taken in so many classes."""


class Warned(NamedTuple):
    found: Floats
    """The probability that the fault is found in time."""
    lost: Floats
    """The expected hours of life that are given up by repairing it then."""


def warned(law: Law, period: Floats, pf_interval: float, detection: float, reaction_time: float) -> Warned:
    """A fault shows for the P-F interval before it fails, or for the whole life if that is shorter."""
    edges = np.linspace(reaction_time, pf_interval, _SHORT_LIVES + 1)
    survives = np.exp(-law.hazard(edges.reshape(-1, *[1] * np.ndim(law.rate))))
    weights = np.concatenate([-np.diff(survives, axis=0), survives[-1:]])
    windows = np.append((edges[:-1] + edges[1:]) / 2, pf_interval).reshape(-1, *[1] * np.ndim(law.rate))
    return Warned._make((weights * own).sum(axis=0) for own in _in_window(windows, period, detection, reaction_time))


def _in_window(window: Floats, period: Numbers, detection: float, reaction_time: float) -> Warned:
    """Readings come every T at a uniform phase, and each finds the fault with the probability p = 1 − q.

    With window − reaction_time = (m + f)·T, where m is whole:

        found = 1 − q^m + p·q^m·f
        lost  = reaction_time·found + T·[m − (1 − p/2)(1 − q^m)/p + f·(1 − q^m) + p·q^m·f²/2]
    """
    whole, part = np.divmod((window - reaction_time) / period, 1)
    missed = (1 - detection) ** whole
    found = 1 - missed + detection * missed * part
    in_whole_periods = whole - (1 - detection / 2) * (1 - missed) / detection
    in_the_rest = part * (1 - missed) + detection * missed * part**2 / 2
    return Warned(found, reaction_time * found + period * (in_whole_periods + in_the_rest))
