"""Today's design beside the answer: what changes, what that brings, and how firm it is."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import relnorm
from relnorm import AllocationProblem, InspectionProblem, KitProblem
from tests.helpers import column, refusal, warns

PERIODS, CHECKS = [4380, 8760, 17520], range(4)


def units_of(seed, count=3):
    random = np.random.default_rng(seed)
    return [
        {
            "name": f"n{number}",
            "failure_rate": 10 ** random.uniform(-5.5, -4.3),
            "inspection_time": random.uniform(2, 9),
            "check_time": random.uniform(0.2, 1),
            "repair_time": 12,
            "miss_probability": 0.1,
            "inspection_cost": random.uniform(300, 2500),
            "check_cost": random.uniform(20, 90),
            "downtime_cost": random.uniform(0, 6),
        }
        for number in range(count)
    ]


def judged(unit, period, checks):
    result = relnorm.evaluate(InspectionProblem(units=[unit | {"period": period, "checks": checks}]))
    return result.cost, result.achieved


@pytest.mark.parametrize("seed", range(6))
def test_a_plan_with_costs_of_change_is_the_best_of_all(seed):
    """Today's plans lie off the grid, and each is one more choice, which alone pays no cost of change."""
    units, random = units_of(seed), np.random.default_rng(seed)
    today = [(float(random.choice([3000, 10_000, 8760])), int(random.integers(7))) for _ in units]
    charges = random.uniform(0, 900, len(units)).tolist()
    choices = []
    for unit, present, charge in zip(units, today, charges, strict=True):
        plans = dict.fromkeys([present, *itertools.product(PERIODS, CHECKS)])
        choices.append([(judged(unit, *plan), charge * (plan != present)) for plan in plans])
    designs = [
        (sum(cost + charge for (cost, _), charge in picks), math.prod(up for (_, up), _ in picks))
        for picks in itertools.product(*choices)
    ]
    target = float(np.quantile([up for _, up in designs], 0.7))
    rows = [
        unit | {"present_period": period, "present_checks": checks, "change_cost": charge}
        for unit, (period, checks), charge in zip(units, today, charges, strict=True)
    ]
    result = relnorm.solve(InspectionProblem(units=rows, periods=PERIODS, checks_max=3, target=target))
    assert result.cost == approx(min(cost for cost, up in designs if up >= target))
    assert (result.summary["present_cost"], result.summary["present_achieved"]) == approx(designs[0])
    assert result.summary["saving_on_present"] == approx(designs[0][0] - result.cost)
    assert column(result, "changed") == [
        (row["period"], row["checks"]) != plan for row, plan in zip(result.rows, today, strict=True)
    ]


def test_a_saving_is_the_sum_of_its_parts():
    rows = [unit | {"present_period": 4380, "present_checks": 11, "change_cost": 40} for unit in units_of(1)]
    result = relnorm.solve(InspectionProblem(units=rows, periods=PERIODS, checks_max=3))
    price = {row["name"]: row["downtime_cost"] for row in rows}
    for line in result.tables["changes_to_make"]:
        downtime = price[line["name"]] * line["downtime_saved"]
        assert line["saving_on_present"] == approx(line["cash_saved"] + downtime - 40)
    assert result.summary["cost_of_changes"] == 40 * len(result.tables["changes_to_make"]) > 0


def test_a_present_plan_that_breaks_a_floor_is_not_kept():
    (unit,) = units_of(2, count=1)
    row = unit | {"present_period": 40_000, "present_checks": 0, "change_cost": 1e6}
    problem = InspectionProblem(units=[row], periods=PERIODS, checks_max=3)
    kept = relnorm.solve(problem)
    assert column(kept, "changed") == [False] and "Change nothing" in str(kept)
    floored = relnorm.solve(problem.replace(units=[row | {"availability_min": kept.achieved + 0.01}]))
    assert floored.status == "optimal" and column(floored, "changed") == [True]


def test_a_row_with_no_present_plan_is_named():
    first, second = units_of(3, count=2)
    units = [first | {"present_period": 4380, "present_checks": 1}, second]
    result = relnorm.solve(InspectionProblem(units=units, periods=PERIODS, checks_max=3))
    assert warns(result, "“n1”: no present_period") and result.rows[1]["changed"] is None
    assert "present_period" in refusal(InspectionProblem, units=[first | {"present_checks": 1}], periods=PERIODS)


def test_the_chance_and_the_interval_are_those_of_the_true_rates():
    """Both plans are judged anew at each of many quantiles of the rate's lognormal law."""
    unit = units_of(4, count=1)[0] | {"failure_rate": 2e-5, "downtime_cost": 3}
    row = unit | {"error_factor": 5, "present_period": 8760, "present_checks": 1}
    result = relnorm.solve(InspectionProblem(units=[row], periods=PERIODS, checks_max=11))
    plan, spread = result.rows[0], math.log(5) / stats.norm.ppf(0.95)
    rates = 2e-5 * np.exp(spread * stats.norm.ppf(np.linspace(0.005, 0.995, 100)))
    at_rates = [unit | {"failure_rate": rate} for rate in rates]
    savings = np.array([judged(own, 8760, 1)[0] - judged(own, plan["period"], plan["checks"])[0] for own in at_rates])
    assert result.tables["changes_to_make"][0]["chance_better"] == approx(np.mean(savings > 0), abs=0.06)
    assert np.mean(savings < result.summary["saving_low"]) == approx(0.05, abs=0.035)
    assert np.mean(savings > result.summary["saving_high"]) == approx(0.05, abs=0.035)


@pytest.mark.parametrize("seed", range(4))
def test_a_kit_with_costs_of_change_is_the_best_of_all(seed):
    random = np.random.default_rng(seed)
    means, prices = random.uniform(0.2, 2, 3), random.uniform(5, 60, 3)
    stocks, charges = random.integers(0, 5, 3), random.uniform(0, 150, 3)
    parts = [
        {"name": f"n{at}", "failure_rate": means[at] / 100, "unit_cost": prices[at], "stock": int(stocks[at])}
        | {"change_cost": charges[at]}
        for at in range(3)
    ]
    orders = np.array(list(itertools.product(range(10), repeat=3)))
    costs = orders @ prices + (orders > 0) @ charges
    chances = stats.poisson.cdf(stocks + orders, means).prod(axis=1)
    result = relnorm.solve(KitProblem(target=0.9, horizon=100, parts=parts))
    assert result.cost == approx(costs[chances >= 0.9].min())
    assert result.summary["present_achieved"] == approx(chances[0])
    assert column(result, "changed") == [quantity > 0 for quantity in column(result, "quantity")]


def series(count=4):
    return [
        {"name": f"n{at}", "reliability_min": 0.9 + 0.02 * at, "cost": 10.0 * (1 + at), "exponent": 0.4 + at / 5}
        for at in range(count)
    ]


def test_firmness_lies_within_what_the_extreme_exponents_give():
    """An optimiser of SciPy's solves the case with each exponent halved or doubled. The trials lie between those."""
    rows, target = series(3), 0.95
    result = relnorm.solve(AllocationProblem(target=target, subsystems=rows))
    start, cost, exponent = (np.array([row[key] for row in rows]) for key in list(rows[0])[1:])
    found, excesses = [], []
    for factors in itertools.product([0.5, 2], repeat=3):

        def price(failure, factors=factors):
            return np.sum(cost * (np.log(start) / np.log1p(-failure)) ** (exponent * factors))

        limit = {"type": "ineq", "fun": lambda logs: 1e3 * (np.prod(1 - np.exp(logs)) - target)}
        bounds = [(-12, math.log(1 - each)) for each in start]
        best = optimize.minimize(lambda logs: math.log(price(np.exp(logs))), [-5] * 3, bounds=bounds, constraints=limit)
        found.append(1 - np.exp(best.x))
        excesses.append(price(1 - np.array(column(result, "reliability"))) / math.exp(best.fun) - 1)
    for line in result.tables["firmness"]:
        own = np.array(found)[:, int(line["name"][1:])]
        assert own.min() - 1e-4 <= line["reliability_low"] < line["reliability_high"] <= own.max() + 1e-4
        assert line["moves_by"] > ((1 - own.min()) / (1 - own.max())) ** 0.3
    assert 0 < result.summary["cost_over_best"] <= result.summary["cost_over_best_max"] <= max(excesses) + 1e-6
    turned = relnorm.solve(AllocationProblem(target=target, subsystems=rows[::-1]))
    assert turned.summary["cost_over_best"] == approx(result.summary["cost_over_best"], rel=1e-4)


def test_a_reissue_shows_what_free_changes_would_cost():
    first = relnorm.solve(AllocationProblem(target=0.95, subsystems=series()))
    approved = [
        row | {"approved_reliability": own} for row, own in zip(series(), column(first, "reliability"), strict=True)
    ]
    result = relnorm.solve(AllocationProblem(target=0.967, subsystems=approved))
    free = relnorm.solve(AllocationProblem(target=0.967, subsystems=series()))
    assert result.summary["cost_with_free_changes"] == approx(free.cost, rel=1e-4) and result.cost > 1.3 * free.cost
    assert warns(result, "if all could change")
