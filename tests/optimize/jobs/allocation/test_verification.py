"""Tests that are planned from both risks, their cost, and the other means of verification."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import relnorm
from relnorm import AllocationProblem, CaseError
from relnorm_formulations.reliability.demonstration import Terms, plan_hours, plan_repairs, plan_trials

BOTH_RISKS = {"confidence": 0.8, "producer_risk": 0.2, "control_ratio": 2}
DRIVE = {"name": "Drive", "reliability": math.exp(-1 / 2000)}
PUMP = {"name": "Pump", "weibull_shape": 2, "weibull_scale": 3000, "overhaul_period": 600}


def judged(rows=(DRIVE,), **settings):
    return relnorm.evaluate(AllocationProblem(subsystems=list(rows), **{"operating_time": 1} | BOTH_RISKS | settings))


@pytest.mark.parametrize(("ratio", "confidence", "risk"), [(2, 0.8, 0.2), (3, 0.9, 0.1), (1.4, 0.95, 0.05)])
def test_a_plan_is_the_least_that_keeps_both_risks(ratio, confidence, risk):
    terms = Terms(confidence, risk)
    hours, failures, producers = plan_hours(1000 * ratio, 1000, terms)
    lengths = (stats.chi2.ppf(confidence, 2 * allowed + 2) / 2 for allowed in itertools.count())
    least, length = next(each for each in enumerate(lengths) if stats.poisson.sf(each[0], each[1] / ratio) <= risk)
    assert (failures, hours) == (least, approx(1000 * length, rel=1e-3))
    assert producers == approx(stats.poisson.sf(failures, hours / 1000 / ratio))

    trials, failures, producers = plan_trials(0.95, 1 - 0.05 * ratio, terms)
    passes = stats.binom.cdf(failures, [trials, trials - 1], 0.05 * ratio)
    assert passes[0] <= 1 - confidence < passes[1]
    assert risk >= producers == approx(stats.binom.sf(failures, trials, 0.05))

    repairs, longest, producers = plan_repairs(2, 2 * ratio, terms)
    means = np.random.default_rng(0).exponential(size=(20_000, repairs)).mean(axis=1)
    assert risk >= producers == approx((2 * means > longest).mean(), abs=0.01)
    assert (2 * ratio * means <= longest).mean() == approx(1 - confidence, abs=0.01)
    assert stats.chi2.sf(ratio * stats.chi2.ppf(1 - confidence, 2 * repairs - 2), 2 * repairs - 2) > risk


def test_a_test_has_its_cost_and_its_characteristic():
    result = judged([DRIVE | {"test_cost": 12, "cost": 50}])
    (line,) = result.tables["specification"]
    assert (line["failures_allowed"], line["hours"], line["verify_by"]) == (6, approx(9075, rel=0.002), "test")
    assert result.summary["cost_of_tests"] == 12 * line["hours"] and "The tests cost" in result.warnings[0]
    for point in result.tables["operating_characteristic"]:
        expected = line["hours"] / line["normative_mtbf"] / point["mtbf_multiple"]
        assert point["chance_to_pass"] == approx(stats.poisson.cdf(6, expected))


def test_a_harsh_test_is_warned_of():
    result = judged(producer_risk=None)
    assert result.tables["specification"][0]["producer_risk"] == approx(1 - 0.2**0.5, abs=1e-3)
    assert "chance of up to 55 %" in result.warnings[0]
    assert judged().warnings == []
    assert "above the producer_risk" in judged(stages=[{"name": "Final", "failures_allowed": 0}]).warnings[0]


def test_a_means_is_proposed_where_none_is_stated():
    small = {"mtbf": 10_000, "cost": 5, "test_cost": 1}
    rows = [
        {"name": "Leading", "mtbf": 200, "cost": 5, "test_cost": 1},
        {"name": "Dear", **small},
        {"name": "Cheap", **small, "cost": 1e6},
        {"name": "Long", "mtbf": 1e6},
        {"name": "Bought", **small, "fixed": True},
        {"name": "Stated", **small, "parent": "Rack"},
        {"name": "Rack", "verify_by": "Test"},
    ]
    result = judged(rows)
    *lines, _ = result.tables["specification"]
    assert [line["verify_by"] for line in lines] == ["test", "analysis", "test", "analysis", "datasheet", "test"]
    assert result.summary["cost_of_tests"] == sum(line["hours"] for line in lines if line["verify_by"] == "test")
    assert result.warnings[0].startswith("“Dear”, “Long”: analysis is proposed")


def test_results_are_judged_by_the_plan():
    rows = [DRIVE | {"mean_repair_time": 2}, {"name": "Mast", "mtbf": 20_000, "fixed": True}]
    settings = {"target": 0.9996, "allowed_delay": 1}
    tables = judged(rows, **settings).tables
    run, repairs = tables["specification"][0], tables["repair_specification"][0]
    test = {"subsystem": "Drive", "hours": run["hours"], "failures": 6, "repairs": repairs["repairs"]}
    test["repair_hours"] = repairs["repairs"] * repairs["mean_allowed"]
    passed = judged(rows, tests=[test], **settings)
    assert passed.status == "met" and "“Mast”: these are verified by analysis or datasheet" in passed.warnings[0]
    for change in (
        {"failures": 7},
        {"failures": 0, "hours": run["hours"] / 2},
        {"repair_hours": test["repair_hours"] * 1.01},
        {"repairs": 2, "repair_hours": 0.1},
        {"repairs": None, "repair_hours": None},
    ):
        lines = judged(rows, tests=[test | change], **settings).tables["confirmation"]
        assert sum(not line["confirmed"] for line in lines if line["name"]) == 1


def test_repairs_are_judged_without_a_run():
    rows = [DRIVE | {"mean_repair_time": 2}]
    settings = {"repair_time_max": 5, "test_hours_max": 1000}
    (plan,) = judged(rows, **settings).tables["percentile_specification"]
    for more, status in ((0, "met"), (1, "not_met")):
        test = {"subsystem": "Drive", "repairs": plan["repairs"], "repair_hours": 2 * plan["repairs"]}
        test["long_repairs"] = plan["long_repairs_allowed"] + more
        assert judged(rows, tests=[test], **settings).status == status


def test_a_wearing_item_is_run_to_its_overhaul():
    (line,) = judged([PUMP]).tables["life_specification"]
    assert (line["normative_scale"], line["normative"]) == (3000, approx(math.exp(-0.04), abs=1e-5))
    assert stats.binom.sf(line["failures_allowed"], line["trials"], 1 - math.exp(-0.04)) <= 0.2
    for more, status in ((0, "met"), (1, "not_met")):
        test = {"subsystem": "Pump", "trials": line["trials"], "failures": line["failures_allowed"] + more}
        assert judged([PUMP], target=0.99986, tests=[test]).status == status


@pytest.mark.parametrize(
    ("settings", "field"),
    [
        ({"control_ratio": None}, "control_ratio"),
        ({"confidence": None}, "confidence"),
        ({"failures_allowed": 2}, "failures_allowed"),
        ({"producer_risk": 0.8}, "producer_risk"),
    ],
)
def test_risks_that_give_no_plan_are_refused(settings, field):
    with pytest.raises(CaseError) as raised:
        judged(**settings)
    assert [error.field for error in raised.value.errors] == [field]
