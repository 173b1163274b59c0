"""Each of N systems needs k of its own n items, and no item is moved from one system to another.

Let the demands D strike the N·n places at random. The first s take the spares. Each later one empties its place, unless
that is empty already. So with w_m the probability that the m-th of those is the first to leave a system too few:

    Pr(short) = Σ_m w_m·Pr(D ≥ s + m)

For Poisson demand this is the very process in which each item has an exponential life.
"""

import functools

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.reliability.demand import binomial_pmf

_NEGLIGIBLE = 1e-17
_TINY = 1e-250
"""A probability below this is about to lose its digits."""


@functools.lru_cache(maxsize=256)
def fatal_demand(systems: int, installed: int, needed: int) -> Floats:
    """w_1, w_2, …. It is empty if no item is needed.

    With d places empty the next demand empties another with the probability 1 − d/(N·n), and that is fatal with the
    probability 1 − a_(d+1)/a_d.
    """
    if not needed:
        return np.zeros(0)
    bearable = _bearable(systems, installed, needed)
    empties = 1 - np.arange(len(bearable)) / (systems * installed)
    spared = np.append(bearable[1:] / bearable[:-1], 0.0)
    going, weights = np.zeros(len(bearable)), []  # by d: the probability that all the systems still work
    going[0] = 1.0
    while going.sum() > _NEGLIGIBLE:
        moving = going * empties
        weights.append(moving @ (1 - spared))
        going -= moving
        going[1:] += (moving * spared)[:-1]
    return np.array(weights)


def _bearable(systems: int, installed: int, needed: int) -> Floats:
    """a_d: the probability that d empty places, taken at random, leave every system enough. It ends before it is 0.

    Let each place be empty with any probability p. Then a_d = Pr(d are empty, and no system has too few) / Pr(d are
    empty), whatever p is. It is set near the d at which a_d falls, so that neither part underflows there.
    """
    from scipy import special

    spare = installed - needed
    p = float(special.betaincinv(spare + 1, needed, 1 / (systems + 1)))
    of_one, joint = binomial_pmf(np.arange(spare + 1), installed, p), np.ones(1)
    for digit in f"{systems:b}":  # convolved N times, by squaring
        joint = np.convolve(joint, joint)
        if digit == "1":
            joint = np.convolve(joint, of_one)
    empty = np.arange(len(joint))
    in_all = binomial_pmf(empty, systems * installed, p)
    bearable = np.where(in_all > _TINY, joint / np.maximum(in_all, _TINY), empty < systems * installed * p)
    bearable[: spare + 1] = 1.0
    bearable = np.minimum.accumulate(bearable)
    return bearable[bearable > _NEGLIGIBLE]
