"""A part's demand as a history shows it: the total, the time observed, and how lumpy it was."""

from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Selection


class History(NamedTuple):
    demand: Floats
    """By part and period, oldest first; NaN where that part was not observed."""
    hours: Floats
    """The time observed in each period."""

    def before(self, period: int) -> "History":
        return History(self.demand[:, :period], self.hours[:period])

    def of_parts(self, parts: Selection) -> "History":
        return History(self.demand[parts], self.hours)


class Observed(NamedTuple):
    total: Floats
    hours: Floats
    variance_to_mean: Floats


def net_of_returns(demand: Floats) -> Floats:
    """Demand by part and period, oldest first, with each return cancelling the latest issues before it.

    A return is a negative figure. One that finds no issue to cancel belongs to the time before the history.
    """
    net = demand.copy()
    returned = np.zeros(len(demand))
    for period in reversed(range(demand.shape[1])):
        balance = np.nan_to_num(demand[:, period]) - returned
        returned = np.maximum(-balance, 0.0)
        net[:, period] = np.where(np.isnan(demand[:, period]), np.nan, np.maximum(balance, 0.0))
    return net


def observed(demand: Floats, hours: Floats) -> Observed:
    """From the demand x_j of each part in n periods of t_j hours; NaN marks a period that was not observed.

        rate = Σ x_j / Σ t_j        variance_to_mean = Σ (x_j − rate·t_j)² / (rate·t_j) / (n − 1)

    With equal periods that is the sample variance over the mean. If periods are independent, it holds for a time
    of any length. It is 1 where a single period, or no demand at all, leaves it open.
    """
    seen = ~np.isnan(demand)
    total = np.nansum(demand, axis=1)
    hours_seen = seen @ hours
    periods_seen = seen.sum(axis=1)
    known = (total > 0) & (periods_seen > 1)
    rate = total[known] / hours_seen[known]
    expected = rate[:, None] * hours
    chi_square = np.nansum((demand[known] - expected) ** 2 / expected, axis=1)
    ratio = np.ones(len(demand))
    ratio[known] = chi_square / (periods_seen[known] - 1)
    return Observed(total, hours_seen, ratio)
