"""Monitored parts, replacement in an outage, running hours and legal limits."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx

import relnorm
from relnorm_formulations.inspection.cycles.renewal import renewals_within
from relnorm_formulations.inspection.lives.ageing import Law
from tests.helpers import column, refusal, warns

YEAR = 8760
PART = {"name": "Bearing", "weibull_shape": 2.2, "weibull_scale": 9000, "replacement_cost": 900, "repair_cost": 7000}
PART |= {"restoration_time": 5, "repair_time": 30, "downtime_cost": 100}
WATCHED = PART | {"pf_interval": 1500, "reaction_time": 100, "detection_probability": 0.7, "inspection_cost": 60}
DIESEL = {"name": "Diesel", "mtbf": "9 years", "inspection_time": 6, "inspection_cost": 900, "check_time": 1}
DIESEL |= {"check_cost": 70}


def plan(*units, **settings):
    return relnorm.InspectionProblem(units=list(units), **settings)


def lives_of(unit, count, seed):
    return (unit["weibull_scale"] * np.random.default_rng(seed).weibull(unit["weibull_shape"], count)).tolist()


@pytest.mark.parametrize(
    "own", [{"period": 500}, {"period": 2500}, {"period": 300, "weibull_shape": 0.8, "detection_probability": 1}]
)
def test_readings_cost_what_a_round_of_them_does_when_it_is_played_out(own):
    unit, rng, clock, spent, failures = WATCHED | own, np.random.default_rng(1), 0.0, 0.0, 0
    for life in lives_of(unit, 40_000, 2):
        fails = clock + life
        reading = math.ceil(max(clock, fails - unit["pf_interval"]) / unit["period"]) * unit["period"]
        while reading < fails - unit["reaction_time"] and rng.random() > unit["detection_probability"]:
            reading += unit["period"]
        if reading < fails - unit["reaction_time"]:
            clock, spent = reading + 5, spent + 900 + 5 * 100
        else:
            clock, spent, failures = fails + 30, spent + 7000 + 30 * 100, failures + 1
    result = relnorm.evaluate(plan(unit))
    assert result.cost == approx(YEAR * (spent / clock + 60 / unit["period"]), rel=0.015)
    assert result.rows[0]["yearly_failures"] == approx(YEAR * failures / clock, rel=0.06)


@pytest.mark.parametrize(("shape", "time"), [(3.5, 0.7), (3.5, 2.5), (0.6, 1.5), (8, 1.9), (1.5, 12)])
def test_the_renewal_function_counts_the_failures_of_simulated_parts(shape, time):
    failures = (np.random.default_rng(0).weibull(shape, (50_000, 30)).cumsum(axis=1) < time).sum(axis=1)
    assert renewals_within(np.array([time]), Law(np.ones(1), np.array([shape]))) == approx(failures.mean(), rel=0.015)


def test_at_a_constant_rate_the_renewal_function_is_a_line():
    assert renewals_within(np.array([0.1, 3, 40]), Law(np.full(3, 2.0), np.ones(3))) == approx([0.2, 6, 80])


@pytest.mark.parametrize(
    "unit",
    [
        WATCHED | {"period": 700},
        WATCHED | {"period": 4000, "by_age": True},
        WATCHED,
        PART | {"policy": "block_replacement", "period": 12000},
    ],
)
def test_the_simulator_confirms_each_policy_for_a_part(unit):
    study = relnorm.simulate(plan(unit | {"restoration_time": 300, "repair_time": 900}), runs=30_000, seed=1)
    assert study.summary["low"] - 0.003 < study.summary["analytic"] < study.summary["high"] + 0.003


def test_a_part_in_an_outage_is_replaced_at_its_times_or_left_to_fail():
    outages = [{"name": "Stop", "setup_cost": 100}]
    belt = PART | {"outage": "Stop", "weibull_scale": 3 * YEAR}
    result = relnorm.solve(plan(belt, outages=outages, periods="1; 2; 3 years"))
    failures = (np.reshape(lives_of(belt, 400_000, 3), (-1, 4)).cumsum(axis=1) < YEAR).sum(axis=1).mean()
    assert (result.rows[0]["plan"], result.rows[0]["period"]) == ("block_replacement", YEAR)
    assert result.cost == approx(100 + 900 + failures * (7000 + 30 * 100), rel=0.01)
    dear = plan(belt, outages=[outages[0] | {"setup_cost": 1e5}], periods="1; 2; 3 years", start_date="2027-01-04")
    for result in (relnorm.solve(dear), relnorm.solve(dear, whole_model=True)):
        assert column(result, "plan") == ["run_to_failure"] and result.tables["outage_periods"][0]["cost"] == 0


@pytest.mark.parametrize(
    ("own", "chosen", "reason"),
    [
        ({}, "condition_monitoring", "as_cheapest"),
        ({"inspection_cost": 900}, "age_replacement", "as_cheapest"),
        ({"inspection_cost": 9000, "weibull_shape": 1}, "run_to_failure", "as_cheapest"),
        (
            {"inspection_cost": 9000, "weibull_shape": 1, "period_limit": 2000},
            "condition_monitoring",
            "as_law_requires",
        ),
        ({"inspection_cost": 900, "availability_min": 0.9992}, "condition_monitoring", "as_goal_needs"),
        (
            {"present_period": 4000, "present_by_age": True, "change_cost": 1e4},
            "age_replacement",
            "as_change_does_not_pay",
        ),
    ],
)
def test_a_mode_takes_the_best_of_its_policies_and_says_why(own, chosen, reason, tmp_path):
    result = relnorm.solve(plan(WATCHED | own))
    shape = {"weibull_shape": (PART | own)["weibull_shape"]}
    (line,) = result.tables["policy_choices"]
    assert (result.rows[0]["plan"], line["reason"]) == (chosen, reason)
    assert line["cost_run_to_failure"] == approx(relnorm.evaluate(plan(PART | shape)).cost)
    result.write(tmp_path / "plan.xlsx")
    assert relnorm.evaluate(tmp_path / "plan.xlsx").cost == approx(result.cost)


@pytest.mark.parametrize("target", [0.99, 0.9975, 0.998])
def test_the_search_over_policies_equals_brute_force(target):
    periods, units = [300, 900, 3000, 6000], [WATCHED | {"inspection_cost": 400}, WATCHED | {"name": "Gear"}]
    designs = [{}, *({"period": period, "by_age": by_age} for period in periods for by_age in (False, True))]
    each = [[relnorm.evaluate(plan(unit | design)) for design in designs] for unit in units]
    costs = [a.cost + b.cost for a, b in itertools.product(*each) if a.achieved * b.achieved >= target]
    for whole_model in (False, True):
        assert relnorm.solve(plan(*units, periods=periods, target=target), whole_model=whole_model).cost == approx(
            min(costs)
        )


@pytest.mark.parametrize("unit", [PART, WATCHED, DIESEL | {"mtbf": 9000, "downtime_cost": 5}])
def test_a_unit_that_runs_a_quarter_of_the_time_lasts_four_times_as_long(unit):
    life = "mtbf" if "mtbf" in unit else "weibull_scale"
    periods = {"periods": "1; 3; 6; 12; 24 months"}
    running, idle = (relnorm.solve(plan(unit | own, **periods)) for own in ({"hours_per_year": 2190}, {life: 36000}))
    assert (running.cost, column(running, "period")) == (approx(idle.cost), column(idle, "period"))
    assert running.rows[0]["running_period"] == idle.rows[0]["period"] / 4


def test_a_record_in_running_hours_bears_more_of_the_calendar_for_a_unit_that_runs_less():
    lives = [{"type": "Valve / leak", "age": 3000, "failed": False, "count": 40}]
    valve = {"type": "Valve", "mode": "leak", "replacement_cost": 900, "repair_cost": 2000}
    units = [valve | {"name": f"K{hours}", "hours_per_year": hours} for hours in (2000, 8000)]
    result = relnorm.solve(plan(*units, lives=lives))
    assert column(result, "running_period") == approx([4500, 4500])
    assert column(result, "period") == approx([4500 * YEAR / 2000, 4500 * YEAR / 8000])


@pytest.mark.parametrize(
    ("limits", "settings", "expected"),
    [
        ({"period_limit": "182 days"}, {"checks_max": 0}, (182 * 24, 0)),
        ({"period_limit": "182 days"}, {"checks_max": 0, "periods": "3; 6; 12 months"}, (2190, 0)),
        ({"period_limit": "7 days"}, {"checks_max": 0, "periods": "3; 6 months"}, (168, 0)),
        ({"check_interval_limit": "31 days"}, {"periods": "1 year"}, (YEAR, 11)),
        ({"check_interval_limit": "7 days"}, {"periods": "1 year", "check_intervals": "1; 4 weeks"}, (YEAR, 52)),
        ({"check_interval_limit": "10 days"}, {"periods": "1 year", "check_intervals": "1 month"}, (YEAR, 36)),
    ],
)
def test_a_limit_of_the_law_binds_the_plan_whatever_it_costs(limits, settings, expected):
    today = {"present_period": "2 years", "change_cost": 1e6}
    result = relnorm.solve(plan(DIESEL | limits | today, **settings))
    assert (result.rows[0]["period"], result.rows[0]["checks"]) == expected
    assert [(goal["today"], goal["reached"]) for goal in result.tables["goals"]] == [(0, 1)]
    assert relnorm.evaluate(result.problem).status == "met"


def test_a_plan_that_breaks_a_limit_is_not_met_and_cannot_be_pinned():
    late = DIESEL | {"period": "1 year", "checks": 3, "check_interval_limit": "31 days"}
    result = relnorm.evaluate(plan(late))
    assert result.status == "not_met" and warns(result, "further apart than the law")
    assert relnorm.evaluate(plan(PART | {"period_limit": "1 year"})).status == "not_met"
    assert "further apart than the row allows" in refusal(relnorm.solve, plan(late | {"pinned": True}))
    assert "allow more checks" in refusal(relnorm.solve, plan(late, checks_max=2, periods="1 year"))


def test_the_result_has_each_task_and_each_asset():
    pump = {"asset": "P1", "present_period": 2000}
    rows = [WATCHED | pump | {"task": "Route"}, DIESEL | {"asset": "G1", "task": "Load test", "check_task": "Start"}]
    rows[1] |= {"check_interval_limit": "1 month", "trade": "ELEC"}
    rows.append(PART | pump | {"name": "Seal", "task": "Renew"})
    result = relnorm.solve(plan(*rows, periods="1; 6; 12 months"))
    tasks = [(own["name"], own["task"], own["task_interval"], own["trade"]) for own in result.tables["task_list"]]
    assert tasks == [
        ("P1", "Route", 730, None),
        ("P1", "Renew", 4380, None),
        ("G1", "Load test", YEAR, "ELEC"),
        ("G1", "Start", 730, "ELEC"),
    ]
    of_pump, costs = result.tables["assets"][0], column(result, "cost")
    assert of_pump["cost"] == approx(costs[0] + costs[2])
    assert of_pump["saving_on_present"] == approx(result.summary["saving_on_present"])


@pytest.mark.parametrize(
    ("own", "words"),
    [
        ({"reaction_time": 1500}, "no reading is in time"),
        ({"detection_probability": 0}, "no reading finds anything"),
        ({"check_cost": 5}, 'not used by the policy "condition_monitoring"'),
        ({"hours_per_year": 9000}, "at most 8,784"),
    ],
)
def test_a_monitored_row_that_makes_no_sense_is_refused(own, words):
    assert words in refusal(plan, WATCHED | own)


def test_a_test_on_line_is_work_and_no_downtime():
    design = DIESEL | {"period": YEAR, "checks": 11, "repair_time": 10}
    on_line, instant = (
        relnorm.evaluate(plan(design | own)).rows[0]
        for own in ({"available_in_test": True}, {"inspection_time": 0, "check_time": 0})
    )
    assert on_line["availability"] == instant["availability"]
    assert on_line["crew_hours"] == approx(instant["crew_hours"] + 6 + 11)


def test_a_floor_that_is_out_of_reach_leaves_the_other_rows_their_cheapest_plans():
    outages, periods = [{"name": "Stop", "setup_cost": 10}], "1; 6; 12; 24 months"
    others = [WATCHED, DIESEL | {"name": "Valve", "outage": "Stop", "downtime_cost": 1}]
    hopeless = relnorm.solve(plan(*others, DIESEL | {"availability_min": 0.99999}, outages=outages, periods=periods))
    alone = relnorm.solve(plan(*others, outages=outages, periods=periods))
    assert hopeless.status == "infeasible" and column(hopeless, "period")[0] == column(alone, "period")[0]
