"""Ageing units, round intervals and groups, against quadrature, the constant-rate formulas and simulation."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import integrate

import relnorm
from relnorm import InspectionProblem
from relnorm_formulations.inspection.lives.ageing import Law, time_failed
from tests.helpers import assert_confirmed, assert_matches, best_of, column, in_series, numbers_in, refusal, warns

TIMES = {"miss_probability": 0.2, "repair_time": 48, "inspection_time": 12, "check_time": 1}
COSTS = {"inspection_cost": 3000, "check_cost": 80, "repair_cost": 1500}
PLAN = {"name": "Unit", "period": 8760, "checks": 3} | TIMES | COSTS
DIESEL = PLAN | {"failure_rate": 6e-5}
BATTERY = PLAN | {"weibull_shape": 2.2, "weibull_scale": 12000}


def judged(unit, **settings):
    return relnorm.evaluate(InspectionProblem(units=[unit], **settings))


@pytest.mark.parametrize("shape", [0.05, 0.5, 1, 1.01, 2.2, 8, 100])
def test_the_time_spent_failed(shape):
    for age, length in itertools.product([0, 1e-3, 0.3, 0.99, 1.05], [1e-4, 0.02, 0.5, 30]):
        with mpmath.workdps(40):
            a, k = mpmath.mpf(age), mpmath.mpf(shape)
            power = 1 / k
            working = mpmath.exp(a**k) * power * mpmath.gammainc(power, a**k, (a + length) ** k)
        found = time_failed(Law(np.ones(1), np.full(1, shape)), np.full(1, age), np.full(1, length))[0]
        assert found == approx(float(length - working), rel=2e-6, abs=1e-30), (age, length)


@pytest.mark.parametrize("repair_time", [0, 48, 2190, 5000, 1e5])
def test_a_shape_next_to_one_is_the_constant_rate(repair_time):
    ageing = judged(BATTERY | {"weibull_shape": 1 + 1e-9, "repair_time": repair_time, "checks": 11}).rows[0]
    constant = judged(DIESEL | {"failure_rate": 1 / 12000, "repair_time": repair_time, "checks": 11}).rows[0]
    assert numbers_in(ageing) == approx(numbers_in(constant), rel=1e-6)


@pytest.mark.parametrize(
    "unit",
    [
        BATTERY,
        BATTERY | {"weibull_shape": 0.6, "repair_time": 3000, "checks": 9},
        BATTERY | {"weibull_scale": 3000, "checks": None, "check_interval": "2 weeks", "check_time": 20},
        BATTERY | {"count": 3},
        DIESEL | {"count": 2, "k": 1},
        DIESEL | {"count": 2, "k": 1, "stagger": False, "common_cause": 0.3},
        BATTERY | {"count": 5, "k": 3, "weibull_scale": 7000, "common_cause": 0.1, "repair_time": 900},
        DIESEL | {"count": 3, "k": 2, "checks": None, "check_interval": "1 month", "failure_rate": 3e-4},
        DIESEL | {"count": 2, "k": 1, "error_factor": 3},
    ],
)
def test_simulation_confirms(unit):
    assert_confirmed(InspectionProblem(units=[unit], uncertainty="average"), runs=150_000)


def test_a_pair_with_no_checks_by_direct_integration():
    rate, period, unit = 2e-4, 8760, {"name": "Pair", "weibull_shape": 1.5, "weibull_scale": 5000, "count": 2, "k": 1}

    def down(time):
        return -math.expm1(-((rate * (time % period)) ** 1.5))

    for stagger, shift in ((False, 0), (True, period / 2)):
        exact = integrate.quad(lambda t, s=shift: down(t) * down(t - s), 0, period, points=[period / 2])[0] / period
        result = judged(unit | {"period": period, "policy": "inspection", "stagger": stagger})
        assert result.failure_probability == approx(exact, rel=1e-6)


def test_identical_units_that_are_all_needed_are_so_many_rows():
    unit = BATTERY | {"downtime_cost": 2, "crew": 2}
    rows = relnorm.evaluate(InspectionProblem(units=[unit | {"name": f"Unit {number}"} for number in range(7)]))
    counted = judged(unit | {"count": 7})
    assert (counted.cost, counted.achieved, counted.summary) == (approx(rows.cost), approx(rows.achieved), rows.summary)


def test_properties_of_a_group():
    risks = [judged(DIESEL | {"count": 4, "k": k}).failure_probability for k in (1, 2, 3, 4)]
    by_cause = [judged(DIESEL | {"count": 2, "k": 1, "common_cause": b}).failure_probability for b in (0, 0.1, 1)]
    assert risks == sorted(risks) and by_cause == sorted(by_cause)
    pair, one = judged(DIESEL | {"count": 2, "k": 1, "downtime_cost": 5}), judged(DIESEL)
    assert pair.cost == approx(2 * one.cost + 5 * 8760 * pair.failure_probability)
    assert sum(value for key, value in pair.rows[0].items() if key.startswith("lost_")) == approx(1 - pair.achieved)


@pytest.mark.parametrize("goal", [{"target": 0.9}, {"target": 0.95}, {"budget": 14_000}, {}])
def test_the_search_against_brute_force(goal):
    units = [BATTERY | {"name": "A", "downtime_cost": 1}, DIESEL | {"name": "B", "count": 2, "k": 1}]
    grid = list(itertools.product([4380, 8760, 17520], range(5)))
    tables = [[judged(unit | {"period": period, "checks": checks}) for period, checks in grid] for unit in units]
    designs = in_series([[(each.cost, each.achieved, {}) for each in table] for table in tables])
    result = relnorm.solve(InspectionProblem(units=units, periods=[4380, 8760, 17520], checks_max=4, **goal))
    assert_matches(result, best_of(list(designs), **(goal or {"target": 0})), "budget" not in goal)
    assert warns(result, "this is the cheapest plan") == (not goal)


def test_checks_keep_to_the_round_intervals(tmp_path):
    problem = InspectionProblem(
        target=0.97,
        units=[DIESEL | {"miss_probability": 0, "period": None, "checks": None}],
        periods=["1 year", "18 months"],
        check_intervals=["1 week", "2 weeks", "1 month"],
        start_date="2027-03-01",
    )
    result = relnorm.solve(problem)
    allowed = [
        judged(problem.data()["units"][0] | {"period": period, "check_interval": interval})
        for period, interval in itertools.product([8760, 13140], [168, 336, 730])
    ]
    assert result.cost == approx(min(each.cost for each in allowed if each.achieved >= 0.97))
    starts = [job["start"] for job in result.tables["calendar"] if job["event"] == "check"]
    gaps = {(later - earlier).total_seconds() / 3600 for earlier, later in itertools.pairwise(starts)}
    assert gaps == {result.rows[0]["check_interval"]} == {730}
    assert "18\u00a0months" in str(result) and "1\u00a0month " in str(result)
    assert relnorm.solve(problem, model=relnorm.build_model(problem)).cost == approx(result.cost)
    for name in ("plan.csv", "plan.json", "plan.xlsx"):
        result.write(tmp_path / name)
        assert relnorm.evaluate(problem, design=tmp_path / name).achieved == approx(result.achieved)


def test_times_are_shown_as_they_were_typed(load):
    head = 'kind = "inspection"\nunits = "parts.csv"'
    text = "Name,MTBF (years),Period (weeks),Check every\nPump,5,26,10 days\n"
    shown = str(relnorm.evaluate(load(text, head=head)))
    assert "26\u00a0weeks" in shown and "10\u00a0days" in shown
    assert "1\u00a0year" in str(judged(DIESEL))


def test_a_part_of_known_age_gets_its_next_date():
    part = {"name": "Blade", "weibull_shape": 2.5, "weibull_scale": 1000, "replacement_cost": 1, "repair_cost": 5}
    parts = [part | {"age": "10 days"}, part | {"name": "Old", "age": 900}]
    result = relnorm.solve(InspectionProblem(units=parts, start_date="2027-03-01"))
    assert column(result, "time_left") == approx([493.047 - 240, 0], abs=1e-3)
    assert list(map(str, column(result, "next_date"))) == ["2027-03-11", "2027-03-01"]
    assert warns(result, "Overdue on the start date, and so done first: “Old”")


@pytest.mark.parametrize(
    ("unit", "settings", "words"),
    [
        ({"count": 2, "k": 3}, {}, "k: 3 is above count"),
        ({"count": 30, "k": 3}, {}, "past the limit of 24"),
        ({"common_cause": 0.1}, {}, "needs several identical units"),
        ({"count": 2, "k": 1}, {"model": "published"}, "beyond the published model"),
        ({"check_interval": 168}, {}, "checks: is 3, but the period and check_interval give 51"),
        ({"check_interval": 0.9, "checks": None}, {}, "no time to stand by"),
        ({"count": 3, "last_inspected": "2026-01-01; 2026-02-01"}, {}, "has 2 dates"),
        ({"last_inspected": "2028-01-01"}, {"start_date": "2027-01-01"}, "is after the start_date"),
    ],
)
def test_refusals(unit, settings, words):
    assert words in refusal(judged, DIESEL | unit, **settings)
