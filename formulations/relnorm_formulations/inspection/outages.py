"""Shared outages. Each has a base period, of which its units' periods are multiples.

set-up cost a year = 8760·setup_cost / base period

A part that runs to failure has the period 0, which fits any base. An outage that only such parts have is never held,
and its base period is 0 too.
"""

from collections.abc import Iterator

import numpy as np

from relnorm_formulations.arrays import BATCH_ENTRIES, Floats, Ints, Mask, Numbers, batches
from relnorm_formulations.errors import CaseError, InputError
from relnorm_formulations.inspection.plans import RUN_TO_FAILURE, searched_periods
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.messages import Message
from relnorm_formulations.models.options import Options
from relnorm_formulations.models.ties import TIE, VARIANT
from relnorm_formulations.reliability.tolerances import COUNT_ROUNDING
from relnorm_formulations.schema.units import YEAR

NO_OUTAGE = -1
_SECONDS_AN_HOUR = 3600


def outage_of_rows(problem: InspectionProblem) -> Ints:
    """For each row of units, the index of its outage."""
    index = {outage.name: at for at, outage in enumerate(problem.outages)}
    return np.array([index.get(unit.outage or "", NO_OUTAGE) for unit in problem.units])


def is_multiple(period: Numbers, base: Numbers) -> Mask:
    times = np.asarray(period / np.where(base, base, np.inf))
    return (np.abs(times - np.rint(times)) <= COUNT_ROUNDING * times) & (times > 0) | (period == RUN_TO_FAILURE)


def _seconds(periods: Floats) -> Ints:
    return np.maximum(np.rint(periods * _SECONDS_AN_HOUR), periods > 0).astype(np.int64)


def _common_divisors(plans: Options) -> Floats:
    """The units' periods, and the greatest common divisor of every choice of one for each. The longest is first."""
    periods = [np.unique(plans["period"][span]) for span in plans.spans]
    divisors, added_nothing = _seconds(periods[0]), set[bytes]()
    for own in periods[1:]:
        if own.tobytes() not in added_nothing:
            parts = batches(np.full(len(divisors), len(own)), BATCH_ENTRIES)
            more = np.unique(np.hstack([np.unique(np.gcd.outer(divisors[part], _seconds(own))) for part in parts]))
            added_nothing = added_nothing | {own.tobytes()} if np.array_equal(more, divisors) else set()
            divisors = more
    listed = np.unique(plans["period"])
    return np.union1d(listed, np.setdiff1d(divisors, _seconds(listed)) / _SECONDS_AN_HOUR)[::-1]


def base_period(problem: InspectionProblem, index: int, periods: Floats) -> float:
    """The outage's own period, or else the longest that divides those of its units."""
    outage = problem.outages[index]
    if outage.period:
        if not is_multiple(periods, outage.period).all():
            message = Message("does not divide the period of every unit in this outage: make theirs multiples of it")
            raise CaseError([InputError("period", message, "outages", index, outage.name)])
        return outage.period
    if not periods.any():
        return 0.0
    # A period that is no whole number of seconds is a multiple only of another period.
    searched = [searched_periods(unit, problem) for unit in problem.units if unit.outage == outage.name]
    bases = np.unique(np.concatenate([periods, *searched]))
    dividing = bases[is_multiple(periods[:, None], bases).all(axis=0)]
    return float(dividing.max(initial=np.gcd.reduce(_seconds(periods)) / _SECONDS_AN_HOUR))


def yearly_setup_cost(problem: InspectionProblem, index: int, base: Numbers) -> Numbers:
    return YEAR * problem.outages[index].setup_cost / np.where(base, base, np.inf)[()]


def at_each_base(problem: InspectionProblem, index: int, plans: Options) -> Iterator[Options]:
    """From the plans of an outage's units, a table for each base period that leaves every one of them a plan.

    The outage itself is one more item, after the units, whose period is the base and whose cost is the set-up.
    """
    periods, of_plan = np.unique(plans["period"], return_inverse=True)

    def fitting(base: float) -> Mask:
        return is_multiple(periods, base)[of_plan]

    stated = problem.outages[index].period
    searched = [] if not len(plans) else [stated] if stated else _common_divisors(plans).tolist()
    bases = np.array([base for base in searched if np.logical_or.reduceat(fitting(base), plans.start).all()])
    for base in bases.tolist():
        own = plans.take(fitting(base))
        setup = {"period": base, "cost": yearly_setup_cost(problem, index, base)}
        columns = {name: np.append(values, setup.get(name, 0.0)) for name, values in own.columns.items()}
        ties = {TIE: np.full(len(own) + 1, float(index)), VARIANT: np.full(len(own) + 1, base)}
        yield Options(np.append(own.item, len(problem.units) + index), columns | ties)
