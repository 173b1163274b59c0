"""The analytic functions on their own. docs/models.md explains the models behind them.

Times are in hours, rates per hour, and probabilities are fractions. An argument of the type `Numbers` may be an array.
Each function raises ValueError, with the argument's name, for a value outside its range.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np

from relnorm.arguments import checked
from relnorm_formulations.arrays import Numbers
from relnorm_formulations.inspection.cycles import cycle, proof_tests, renewal
from relnorm_formulations.kit.shortages import damage, replenishment
from relnorm_formulations.lighting import lamps as lamp_groups
from relnorm_formulations.reliability import cost_curves as curves
from relnorm_formulations.reliability import demand, repair_time, verification
from relnorm_formulations.schema.fields import Quantity
from relnorm_formulations.structure import paths as structure

__all__ = [
    "damage_sufficiency",
    "expected_backorders",
    "hours_needed",
    "inspection_availability",
    "lamp_group_failure",
    "mettas_cost",
    "mtbf_lower_bound",
    "on_time_probability",
    "pfd_average",
    "power_cost",
    "reliability_lower_bound",
    "repair_in_time",
    "replacement_cost_rate",
    "stock_availability",
    "sufficient_spares",
    "system_reliability",
    "trials_needed",
    "wear_sufficiency",
]

_FRACTION = Quantity("fraction", high=1)
_AMOUNT = Quantity("number", high=1e300)
_POSITIVE = Quantity("number", high=1e300, above=True)
_COUNT = Quantity("count")

Probability = Annotated[float, _FRACTION]
Probabilities = Annotated[Numbers, _FRACTION]
OpenProbability = Annotated[float, Quantity("fraction", high=1, above=True, below=True)]
Amount = Annotated[float, _AMOUNT]
Amounts = Annotated[Numbers, _AMOUNT]
Positive = Annotated[float, _POSITIVE]
Count = Annotated[int, _COUNT]
Counts = Annotated[Numbers, _COUNT]
Model = Literal["exact", "published"]


# Allocation


@checked
def on_time_probability(reliability: Probabilities, allowed_delay: Amount, mean_repair_time: Amounts) -> Numbers:
    """The probability that a subsystem finishes on time: it does not fail, or it is repaired within the delay.

        P = R + (1 − R)·(1 − exp(−allowed_delay / mean_repair_time))

    Args:
        reliability: R, the probability of no failure in the operation.
        allowed_delay: The delay that still counts as on time, in hours.
        mean_repair_time: The mean of the exponential time to repair, in hours.

    >>> print(round(on_time_probability(0.9, allowed_delay=2, mean_repair_time=4), 4))
    0.9393
    """
    return repair_time.on_time_probability(reliability, allowed_delay, mean_repair_time)


@checked
def mettas_cost(
    reliability: Probabilities,
    cost: Amount,
    reliability_min: Probability,
    reliability_max: Probability,
    feasibility: Probability,
) -> Numbers:
    """The cost of a reliability on the curve of Mettas (2000). It is infinite from `reliability_max` on.

        C = cost·exp((1 − feasibility)·(R − R_min) / (R_max − R))

    Args:
        reliability: R. Below R_min the cost stays as it is there.
        cost: The cost at R_min.
        reliability_min: R_min, the reliability as it is now.
        reliability_max: R_max, the most that can be had.
        feasibility: From 0, where improving is hard, to 1, where it is free.

    >>> print(round(mettas_cost(0.95, cost=100, reliability_min=0.9, reliability_max=0.99, feasibility=0.5), 1))
    186.8
    """
    if reliability_min > reliability_max:
        raise ValueError("reliability_min: is above reliability_max")
    return curves.mettas_cost(reliability, cost, reliability_min, reliability_max, feasibility)


@checked
def power_cost(reliability: Probabilities, cost: Amount, reliability_min: OpenProbability, exponent: Amount) -> Numbers:
    """The cost of a reliability where cost grows as a power of the MTBF.

        C = cost·(ln R_min / ln R)^exponent

    Args:
        reliability: R. Below R_min the cost stays as it is there.
        cost: The cost at R_min.
        reliability_min: R_min, the reliability as it is now.
        exponent: At 1, twice the MTBF costs twice as much.

    >>> print(round(power_cost(0.9, cost=100, reliability_min=0.81, exponent=1), 1))
    200.0
    """
    return curves.power_cost(reliability, cost, reliability_min, exponent)


@checked
def system_reliability(
    reliabilities: Probabilities, *, k: Count | None = None, paths: Sequence[Sequence[int]] = ()
) -> float:
    """The probability that a system of independent items works. They are in series, unless `k` or `paths` is given.

    Args:
        reliabilities: The probability that each item works.
        k: The system works if at least this many items do.
        paths: The system works if every item of some path does. A path lists indexes, counted from 0.

    >>> round(system_reliability([0.9, 0.9, 0.9], k=2), 3)
    0.972
    >>> round(system_reliability([0.9, 0.8, 0.7], paths=[[0], [1, 2]]), 3)
    0.956
    """
    if np.ndim(reliabilities) != 1 or not len(reliabilities):
        raise ValueError("reliabilities: is not a list: give one probability for each item")
    if len(paths) and k is not None:
        raise ValueError("k: does not go with paths: give one of them")
    indexes = range(len(reliabilities))
    if not all(np.ndim(path) == 1 and len(path) and all(index in indexes for index in path) for path in paths):
        raise ValueError(f"paths: each path must list indexes of items, from 0 to {indexes[-1]}")
    return structure.system_reliability(reliabilities, k=k, paths=[[int(index) for index in path] for path in paths])


# Tests that confirm a requirement


@checked
def reliability_lower_bound(trials: Count, failures: Count, confidence: OpenProbability) -> float:
    """The one-sided lower bound of Clopper and Pearson on the probability of success.

    It is the R at which Pr(Binomial(trials, 1 − R) ≤ failures) = 1 − confidence.

    Args:
        trials: The trials made.
        failures: How many of them failed.
        confidence: Such as 0.9.

    >>> round(reliability_lower_bound(59, 0, confidence=0.95), 4)
    0.9505
    """
    if failures > trials:
        raise ValueError("failures: is above the number of trials")
    return verification.reliability_lower_bound(trials, failures, confidence)


@checked
def trials_needed(reliability: OpenProbability, confidence: OpenProbability, failures: Count = 0) -> int:
    """The fewest trials whose `reliability_lower_bound` reaches a reliability.

    It is the least n with Pr(Binomial(n, 1 − reliability) ≤ failures) ≤ 1 − confidence.

    Args:
        reliability: The level to confirm.
        confidence: Such as 0.9.
        failures: The failures that the test may have.

    >>> trials_needed(0.95, confidence=0.95, failures=1)
    93
    """
    return verification.trials_needed(reliability, confidence, failures)


@checked
def mtbf_lower_bound(hours: Amount, failures: Count, confidence: OpenProbability) -> float:
    """The one-sided lower bound on the MTBF, in hours, from a test that ends at a set time.

        MTBF ≥ 2·hours / χ²(confidence; 2·failures + 2)

    Args:
        hours: The time on test, summed over the items.
        failures: The failures seen.
        confidence: Such as 0.9.

    >>> round(mtbf_lower_bound(19520, 7, confidence=0.9), 2)
    1658.32
    """
    return verification.mtbf_lower_bound(hours, failures, confidence)


@checked
def hours_needed(mtbf: Positive, confidence: OpenProbability, failures: Count = 0) -> float:
    """The hours on test whose `mtbf_lower_bound` reaches an MTBF.

        hours = mtbf·χ²(confidence; 2·failures + 2) / 2

    Args:
        mtbf: The level to confirm, in hours.
        confidence: Such as 0.9.
        failures: The failures that the test may have.

    >>> round(hours_needed(1000, confidence=0.9))
    2303
    """
    return verification.hours_needed(mtbf, confidence, failures)


# Maintenance


@checked
def inspection_availability(
    failure_rate: Amount,
    period: Positive,
    checks: Annotated[int, Quantity("count", high=1e6)] = 0,
    *,
    miss_probability: Probability = 0.0,
    repair_time: Amount = 0.0,
    inspection_time: Amount = 0.0,
    restoration_time: Amount = 0.0,
    check_time: Amount = 0.0,
    model: Model = "exact",
) -> float:
    """The share of an inspection cycle in which a unit with hidden failures stands by in working order.

        K = expected failures in a cycle / (failure_rate·period)

    Args:
        failure_rate: Failures per hour of standing by.
        period: The length of the cycle, in hours.
        checks: The routine checks in it, evenly spaced.
        miss_probability: The chance that the checks miss a failure, which then waits for the inspection.
        repair_time: Hours to repair a failure that a check finds.
        inspection_time: Hours of the inspection that ends the cycle.
        restoration_time: Hours of the restoration that follows it.
        check_time: Hours of one check.
        model: "published" allows one failure in a cycle at most, and is optimistic.

    >>> round(inspection_availability(1e-4, period=8760, checks=2), 3)
    0.867
    """
    return cycle.inspection_availability(
        failure_rate,
        period,
        checks,
        miss_probability=miss_probability,
        repair_time=repair_time,
        inspection_time=inspection_time,
        restoration_time=restoration_time,
        check_time=check_time,
        model=model,
    )


@checked
def pfd_average(
    architecture: str,
    failure_rate: Amounts,
    period: Annotated[Numbers, _POSITIVE],
    *,
    repair_time: Amount = 0.0,
    diagnostic_coverage: Probability = 0.0,
    common_cause: Probability = 0.0,
    common_cause_detected: Probability | None = None,
    test_coverage: Probability = 1.0,
    overhaul_period: Amount = 0.0,
) -> Numbers:
    """A safety function's mean probability of failure on demand, to first order in failure_rate·period.

    These are the simplified formulas associated with IEC 61508-6, with λ the failure rate and DC the diagnostic
    coverage. For one channel with no diagnostics they give λ·(period / 2 + repair_time).

        T   = test_coverage·period + (1 − test_coverage)·overhaul_period
        t_j = (1 − DC)·T/(j + 1) + repair_time
        λ′  = λ·[(1 − β_D)·DC + (1 − β)·(1 − DC)]
        C   = λ·[β_D·DC·repair_time + β·(1 − DC)·(T/2 + repair_time)]

        NooN: N·λ·t₁        MooN, which fails with f = N − M + 1 channels: N!/(M − 1)!·λ′^f·t₁ … t_f + C

    Args:
        architecture: The voting: "2oo3" works while two of its three channels do.
        failure_rate: Dangerous failures of one channel per hour.
        period: Hours between proof tests.
        repair_time: Hours to repair a failure that is found.
        diagnostic_coverage: The share of dangerous failures that diagnostics find at once.
        common_cause: β, the share of undetected failures that strike every channel.
        common_cause_detected: β_D, the same for detected failures; β / 2 if absent.
        test_coverage: The share of undetected failures that a proof test finds.
        overhaul_period: Hours between the overhauls that find the rest. It is needed if test_coverage is below 1.

    >>> print(round(pfd_average("1oo1", 1e-6, period=8760), 5))
    0.00438
    """
    try:
        proof_tests.voting_of(str(architecture))
    except ValueError as error:
        raise ValueError(f"architecture: {error}") from None
    if test_coverage < 1 and not overhaul_period:
        raise ValueError("overhaul_period: is missing: what the proof test misses is found only at an overhaul")
    return proof_tests.pfd_average(
        architecture,
        failure_rate,
        period,
        repair_time=repair_time,
        diagnostic_coverage=diagnostic_coverage,
        common_cause=common_cause,
        common_cause_detected=common_cause_detected,
        test_coverage=test_coverage,
        overhaul_period=overhaul_period,
    )


@checked
def replacement_cost_rate(
    age: Annotated[Numbers, Quantity("number", high=math.inf, above=True)],
    shape: Annotated[float, Quantity("number", low=0.01, high=1e4)],
    scale: Positive,
    planned_cost: Amount,
    failure_cost: Amount,
) -> Numbers:
    """The cost per hour of replacing a part at an age, or when it fails before that.

        C = (planned_cost·R(age) + failure_cost·(1 − R(age))) / ∫ R(t) dt from 0 to age,   R(t) = exp(−(t/scale)^shape)

    Args:
        age: The age of a planned replacement, in hours; infinite to run to failure.
        shape: The shape of the part's Weibull life.
        scale: Its characteristic life, in hours.
        planned_cost: The cost of a planned replacement.
        failure_cost: The cost of one after a failure.

    >>> print(round(replacement_cost_rate(493, shape=2.5, scale=1000, planned_cost=1, failure_cost=5), 6))
    0.003462
    """
    return renewal.replacement_cost_rate(age, shape, scale, planned_cost, failure_cost)


# Spares


@checked
def wear_sufficiency(spares: Counts, mean_demand: Amounts, variance_to_mean: Amounts = 1.0) -> Numbers:
    """The probability that some spares cover the failures of a period: Pr(D ≤ spares).

    Args:
        spares: The spares held.
        mean_demand: The mean of D, which is the failure rate times the items and the hours.
        variance_to_mean: Above 1, D is negative binomial; otherwise it is Poisson.

    >>> print(round(wear_sufficiency(4, mean_demand=2), 4))
    0.9473
    """
    return demand.at_most(spares, mean_demand, variance_to_mean)[()]


@checked
def damage_sufficiency(
    spares: Count,
    damage_probabilities: Probabilities,
    kit_damage_probability: Probability = 0.0,
    reserve_damage_probabilities: Probabilities = (),
) -> float:
    """The probability that spares make good one event that damages each item independently, the spares too.

        Pr(items damaged ≤ spares + items in reserve)

    Args:
        spares: The spares in the kit.
        damage_probabilities: The chance of damage for each installed item.
        kit_damage_probability: The same for a spare in the kit.
        reserve_damage_probabilities: The same for each item in stock or in written-off equipment.

    >>> round(damage_sufficiency(1, [0.1, 0.2]), 2)
    0.98
    """
    if np.ndim(damage_probabilities) != 1 or np.ndim(reserve_damage_probabilities) != 1:
        raise ValueError("damage_probabilities: is not a list: give one probability for each item")
    return damage.damage_sufficiency(spares, damage_probabilities, kit_damage_probability, reserve_damage_probabilities)


@checked
def repair_in_time(deadline: Amount, mean: Amount, deviation: Amount) -> float:
    """The probability that a repair of normal duration ends in time: Φ((deadline − mean) / deviation).

    Args:
        deadline: The hours allowed.
        mean: The mean duration, in hours.
        deviation: Its standard deviation, in hours.

    >>> round(repair_in_time(deadline=48, mean=40, deviation=4), 4)
    0.9772
    """
    return repair_time.repair_in_time(deadline, mean, deviation)


@checked
def stock_availability(
    strategy: Literal["periodic", "emergency", "continuous", "reorder"],
    spares: Count,
    mean_demand: Amount,
    *,
    emergency_ratio: Probability = 0.0,
    reorder_level: Count = 0,
) -> float:
    """The share of time in which a replenished stock has no shortage: 1 − U.

    With L spares, the mean demand A, N ~ Poisson(A) and the reorder level k:

        periodic:    U = E max(N − L − 1, 0) / A
        emergency:   U = emergency_ratio·Σ Pr(N ≥ i·(L + 1)) over i ≥ 1, to first order in that ratio
        continuous:  U = ErlangB(L + 1, A)
        reorder:     U = A^(k+2) / (A^(k+2) + (L − k)·(1 + A)^(k+1)), for L ≥ 2k + 2

    Args:
        strategy: How the stock is replenished.
        spares: L, the stock when it is full.
        mean_demand: A, the mean demand in the period, or in the delivery time for "continuous" and "reorder".
        emergency_ratio: For "emergency": the time of such a delivery, over the period.
        reorder_level: For "reorder": the stock at which an order is placed.

    >>> round(stock_availability("periodic", spares=4, mean_demand=1.5), 6)
    0.996277
    """
    return replenishment.stock_availability(
        strategy, spares, mean_demand, emergency_ratio=emergency_ratio, reorder_level=reorder_level
    )


@checked
def expected_backorders(stock: Counts, pipeline: Amounts, variance_to_mean: Amounts = 1.0) -> Numbers:
    """The mean number of demands that wait for a repairable spare: E max(D − stock, 0).

    Args:
        stock: The spares owned.
        pipeline: The mean of D, the items in repair or on their way: the demand rate times the turn-round.
        variance_to_mean: Above 1, D is negative binomial; otherwise it is Poisson.

    >>> print(round(expected_backorders(2, pipeline=1), 4))
    0.1036
    """
    return demand.expected_backorders(stock, pipeline, variance_to_mean)


@checked
def sufficient_spares(
    mean_demand: Annotated[float, Quantity("number")], confidence: OpenProbability, model: Model = "exact"
) -> int:
    """The fewest spares that cover a Poisson demand with a given probability.

    Args:
        mean_demand: Its mean, m.
        confidence: That probability, with the normal quantile z.
        model: "published" is the approximation ceil(m − 1 + z·√m), which buys too few.

    >>> sufficient_spares(0.5, confidence=0.95), sufficient_spares(0.5, confidence=0.95, model="published")
    (2, 1)
    """
    return demand.sufficient_spares(mean_demand, confidence, model)


# Aerodrome lighting


@checked
def lamp_group_failure(
    lamp_failure: Probabilities,
    lamps: Annotated[int, Quantity("count", low=1)],
    most_out: Count,
    most_in_row: Count | None = None,
) -> Numbers:
    """The probability that a row of lamps has too many out, in all or side by side.

        Pr(X > most_out) + Σ Pr(X = i)·S(i) over i ≤ most_out,   X ~ Binomial(lamps, lamp_failure)

    S(i) is the share of the patterns of i dead lamps that have more than `most_in_row` side by side.

    Args:
        lamp_failure: The probability that one lamp is out.
        lamps: The lamps in the row.
        most_out: How many may be out.
        most_in_row: How many neighbours may be out together; any number if absent.

    >>> print(round(lamp_group_failure(0.003, lamps=30, most_out=4, most_in_row=1), 5))
    0.00026
    """
    return lamp_groups.lamp_group_failure(lamp_failure, lamps, most_out, most_in_row)
