import datetime
import itertools
import math

import numpy as np
import pytest
from icalendar import Calendar
from pytest import approx

import relnorm
from relnorm import InspectionProblem, analytic
from tests.helpers import assert_confirmed, assert_matches, best_of, column, in_series, named, refusal, warns

TIMES = ("miss_probability", "repair_time", "inspection_time", "check_time")
PERIODS = [2000, 4000, 8000]
PUMP = {
    "name": "Pump",
    "failure_rate": 5e-5,
    "miss_probability": 0.1,
    "repair_time": 24,
    "inspection_time": 30,
    "check_time": 1,
}


def random_units(rng):
    ranges = {
        "failure_rate": (1e-5, 1e-4),
        "miss_probability": (0, 0.4),
        "repair_time": (1, 900),
        "inspection_time": (4, 40),
    }
    ranges |= {
        "check_time": (0, 3),
        "inspection_cost": (1e3, 9e3),
        "check_cost": (50, 900),
        "repair_cost": (0, 4e3),
        "downtime_cost": (0, 2),
    }
    return named({key: rng.uniform(*span) for key, span in ranges.items()} for _ in range(3))


def plans(unit, periods):
    for period, n in itertools.product(periods, range(5)):
        k = analytic.inspection_availability(unit["failure_rate"], period, n, **{key: unit[key] for key in TIMES})
        failures = k * unit["failure_rate"] * period
        cost = (unit["inspection_cost"] + n * unit["check_cost"] + failures * unit["repair_cost"]) / period + unit[
            "downtime_cost"
        ] * (1 - k)
        work = unit["inspection_time"] + n * unit["check_time"] + failures * unit["repair_time"]
        yield 8760 * cost, k, {"crew_hours": 8760 * work / period}


@pytest.mark.parametrize("seed", range(12))
def test_against_brute_force(seed):
    units, common, floor = random_units(np.random.default_rng(seed)), seed % 3 == 0, 0.9 if seed % 4 == 1 else None
    designs = []
    for periods in [[period] for period in PERIODS] if common else [PERIODS]:
        tables = [list(plans(unit, periods)) for unit in units]
        designs += in_series([[plan for plan in tables[0] if plan[1] >= (floor or 0)], *tables[1:]])
    cost, probability, work = (
        np.median(values) for values in zip(*((c, p, w["crew_hours"]) for c, p, w in designs), strict=True)
    )
    goal = ({"target": probability + 1e-9} if seed % 2 else {"budget": 0.9 * cost}) | {
        "limits": {"crew_hours": work} if seed > 5 else {}
    }
    units[0]["availability_min"] = floor
    problem = InspectionProblem(units=units, periods=PERIODS, checks_max=4, common_period=common, **goal)
    result = relnorm.solve(problem)
    assert_matches(result, best_of(designs, **goal), seed % 2)
    assert relnorm.solve(problem, model=relnorm.build_model(problem)).cost == approx(result.cost, rel=1e-4)


def test_properties_and_where_the_time_goes(cases):
    problem = relnorm.load(cases / "inspection.toml")
    costs = [relnorm.solve(problem.replace(target=target)).cost for target in (0.85, 0.9, 0.93, 0.94)]
    assert costs == sorted(costs)
    result = relnorm.solve(problem.replace(units=problem.units[::-1], period_step=730, period_max="48 months"))
    assert result.cost == approx(costs[2])
    for row in result.rows:
        assert sum(value for key, value in row.items() if key.startswith("lost_")) == approx(1 - row["availability"])
    assert result.rows[0]["lost_checks"] == approx(result.rows[0]["checks"] * 0.25 / result.rows[0]["period"])
    assert_confirmed(result.problem)


def test_a_repair_that_spans_several_checks():
    unit = PUMP | {"failure_rate": 0.002, "repair_time": 60, "inspection_time": 10, "period": 720, "checks": 29}
    assert_confirmed(InspectionProblem(units=[unit]))
    row = relnorm.evaluate(InspectionProblem(units=[unit | {"repair_time": 0}])).rows[0]
    assert row["lost_repair"] == 0 < row["lost_hidden"]


def test_the_published_model_is_set_beside_the_exact_one():
    unit = PUMP | {
        "failure_rate": 5e-4,
        "miss_probability": 0.5,
        "inspection_time": 120,
        "check_time": 0,
        "period": 8760,
        "checks": 11,
    }
    problem = InspectionProblem(units=[unit], model="published")
    result = relnorm.evaluate(problem)
    assert (result.achieved, result.summary["exact_availability"]) == approx((0.857797, 0.392107), abs=1e-6)
    assert warns(result, "exact one gives")
    assert relnorm.simulate(problem, runs=20_000).summary["verdict"] == "outside"


def test_edges_a_perfect_unit_and_an_unreachable_target():
    problem = InspectionProblem(
        target=0.9,
        units=[PUMP | {"failure_rate": 0, "inspection_cost": 1, "check_cost": 1}],
        period_min=1000,
        period_max=3000,
        period_step=1000,
        checks_max=3,
    )
    result = relnorm.solve(problem)
    assert (column(result, "period"), column(result, "checks"), result.achieved) == ([3000], [0], approx(0.99))
    assert warns(result, "period_max")
    beyond = relnorm.solve(problem.replace(target=0.995))
    assert (beyond.status, beyond.achieved) == ("infeasible", approx(0.99))


def test_with_no_costs():
    figures = {key: PUMP[key] for key in TIMES}
    periods = list(range(1000, 20001, 1000))
    every = {(p, n): analytic.inspection_availability(5e-5, p, n, **figures) for p in periods for n in range(41)}
    problem = InspectionProblem(units=[PUMP], periods=periods, checks_max=40)
    assert relnorm.solve(problem).achieved == approx(max(every.values()))
    row = relnorm.solve(problem.replace(target=0.95)).rows[0]
    assert (-row["period"], row["checks"]) == min((-p, n) for (p, n), k in every.items() if k >= 0.95)


def test_the_recomputed_age_replacement_example():
    unit = {"name": "A", "weibull_shape": 2.5, "weibull_scale": 1000, "replacement_cost": 1, "repair_cost": 5}
    result = relnorm.solve(InspectionProblem(target=0.5, units=[unit]))
    assert (result.rows[0]["period"], result.cost / 8760) == (approx(493.047, abs=5e-4), approx(0.003462, abs=5e-7))
    for change in ({"weibull_shape": 1}, {"weibull_shape": 0.7}, {"replacement_cost": 6}):
        row = relnorm.solve(InspectionProblem(target=0.5, units=[unit | change])).rows[0]
        assert (row["plan"], row["period"], row["best_age"]) == ("run_to_failure", None, None)
    assert_confirmed(InspectionProblem(units=[unit | {"period": 600, "repair_time": 90, "restoration_time": 10}]))


@pytest.mark.parametrize("architecture", ["1oo1", "1oo2", "2oo2", "2oo3", "1oo3"])
def test_proof_tests_against_simulation(architecture):
    unit = {
        "name": "A",
        "architecture": architecture,
        "failure_rate": 3e-6,
        "diagnostic_coverage": 0.6,
        "common_cause": 0.2,
    }
    unit |= {"test_coverage": 0.9, "overhaul_period": 87600, "repair_time": 72, "period": 8760}
    assert_confirmed(InspectionProblem(units=[unit]))


def test_a_sil_target_and_the_range_of_the_formulas():
    unit = {"name": "A", "architecture": "1oo1", "failure_rate": 2e-6, "inspection_cost": 100, "sil": 2}
    result = relnorm.solve(InspectionProblem(units=[unit], periods=[5000, 9000, 10000]))
    assert [result.rows[0][key] for key in ("period", "pfd", "sil_reached")] == [9000, approx(0.009), 2]
    assert relnorm.solve(InspectionProblem(units=[unit | {"sil": 4}], periods=[5000])).status == "infeasible"
    assert warns(relnorm.evaluate(InspectionProblem(units=[unit | {"period": 87600}])), "no longer hold")


def test_the_calendar(tmp_path):
    unit = PUMP | {"name": "Pump, main; №1", "inspection_time": 22, "period": 240, "checks": 2}
    result = relnorm.evaluate(InspectionProblem(units=[unit], start_date="2027-01-01", calendar_span="20 days"))
    hours = [
        (job["start"] - datetime.datetime(2027, 1, 1)) / datetime.timedelta(hours=1)
        for job in result.tables["calendar"]
    ]
    assert hours == [72, 145, 218, 312, 385, 458]
    result.write(tmp_path / "plan.ics")
    events = Calendar.from_ical((tmp_path / "plan.ics").read_bytes()).walk("VEVENT")
    assert (len({str(event["uid"]) for event in events}), str(events[2]["summary"])) == (
        6,
        "Inspection: Pump, main; №1",
    )
    assert events[2].decoded("duration") == datetime.timedelta(hours=22)


def test_the_mixed_plan(cases):
    result = relnorm.solve(cases / "plant_plan.toml")
    assert len(set(column(result, "period")[:3])) == 1
    assert result.achieved == approx(math.prod(column(result, "availability")))
    assert warns(result, "errs low")
    assert_confirmed(result.problem.replace(common_period=False))
    twins = InspectionProblem(
        common_period=True, units=named([{"failure_rate": 0, "inspection_time": 10, "period": 100}] * 2)
    )
    found = relnorm.simulate(twins, runs=20_000).summary
    assert (found["analytic"], found["simulated"]) == approx((0.81, 0.9), abs=0.005)


@pytest.mark.parametrize(
    ("unit", "settings", "words"),
    [
        ({"weibull_shape": 2, "policy": "inspection"}, {}, "contradicts the Weibull life"),
        ({"replacement_cost": 2}, {}, "weibull_shape: is missing"),
        ({"replacement_cost": 2, "policy": "inspection"}, {}, "not used by the policy"),
        ({"architecture": "1oo2"}, {}, "miss_probability"),
        ({}, {"periods": [100], "period_min": 50}, "contradicts the list"),
        ({}, {"periods": [10]}, "widen the range"),
        ({}, {"period_min": 100, "period_max": 1e6, "period_step": 0.001}, "past the limit"),
        ({}, {"period_min": 100, "period_max": 9000, "period_step": 100, "checks_max": 10000}, "limit"),
    ],
)
def test_refusals(unit, settings, words):
    assert words in refusal(lambda: relnorm.solve(InspectionProblem(target=0.5, units=[PUMP | unit], **settings)))


def test_a_list_of_periods_that_holds_every_unit_back_is_named():
    units = [{"name": "a", "failure_rate": 1e-6, "inspection_cost": 100}]
    held, free = (
        relnorm.solve(InspectionProblem(units=units, target=target, periods=[1000, 2000, 4000], checks_max=0))
        for target in (0.9, 0.9989)
    )
    assert warns(held, "longest of the listed") and not warns(free, "longest of the listed")
