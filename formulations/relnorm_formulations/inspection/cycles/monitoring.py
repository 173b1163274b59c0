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


def warned(
    law: Law, period: Floats, pf_interval: float, detection: float, reaction_time: float, restoration_time: float
) -> Warned:
    """A fault shows for the P-F interval before it fails, or for the whole life if that is shorter.

    A life that begins with a planned repair begins just after a reading, so its first one comes about T/2 later than
    at a uniform phase. That shortens the window of a short life, and such a start has the probability `found` itself.
    """
    steps = np.linspace(0, 1, _SHORT_LIVES + 1).reshape(-1, *[1] * np.ndim(law.rate))
    edges = reaction_time + (pf_interval - reaction_time) * steps**2
    survives, short_lives = np.exp(-law.hazard(edges)), (edges[:-1] + edges[1:]) / 2

    def of_lives(delay: Numbers) -> Floats:
        windows = np.maximum(short_lives - delay, reaction_time)
        of_short = np.array(_in_window(windows, period, detection, reaction_time)) * -np.diff(survives, axis=0)
        of_long = [own * survives[-1] for own in _in_window(pf_interval, period, detection, reaction_time)]
        return of_short.sum(axis=1) + of_long

    after_failure, after_finding = of_lives(0.0), of_lives(period / 2 - restoration_time % period)
    found = after_failure[0] / (1 + after_failure[0] - after_finding[0])
    return Warned(found, found * after_finding[1] + (1 - found) * after_failure[1])


def _in_window(window: Numbers, period: Numbers, detection: float, reaction_time: float) -> Warned:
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
