"""Plans from thin records, against the posterior in closed form and against what following them truly costs."""

import datetime
import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

import relnorm
from benchmarks import thin_records
from relnorm import InspectionProblem
from relnorm_formulations.inspection.cycles.renewal import weibull_renewal
from relnorm_formulations.inspection.lives.ageing import Law, time_failed
from tests.helpers import assert_confirmed, refusal, warns

MONTH, YEAR = 730, 8760
VALVE = {"name": "Valve", "replacement_cost": 2500, "repair_cost": 26000}
PUMP = {"name": "Valve", "inspection_cost": 100, "check_cost": 5, "downtime_cost": 0.1}
PERIODS = [MONTH * months for months in (3, 6, 9, 12, 24)]


def record(failures, survivors, age=6.0, **more):
    """Ages are in months."""
    lives = [{"type": "Valve", "age": own * MONTH, "failed": True} for own in failures]
    return [*lives, {"type": "Valve", "age": age * MONTH, "failed": False, "count": survivors} | more]


def solved(lives, unit=VALVE, **settings):
    return relnorm.solve(InspectionProblem(units=[unit], lives=lives, **({"periods": PERIODS} | settings)))


def posterior(failures, survivors, centre, spread, low=0.05, high=100):
    """Weights, shapes and θ, for ages in units of the survivors' age: θ is gamma for each shape."""
    edges = np.geomspace(low, high, 301)
    shape, ages, r = np.sqrt(edges[1:] * edges[:-1])[:, None], np.array(failures) / 6, len(failures)
    total = survivors + (ages**shape).sum(axis=1, keepdims=True)
    weight = (
        stats.norm.pdf(np.log(shape / centre) / spread) * shape**r * ages.prod() ** (shape - 1) / total ** (r + 0.5)
    )
    theta = special.gammaincinv(r + 0.5, (np.arange(1000) + 0.5) / 1000) / total
    return weight / weight.sum() / 1000, shape, theta


@pytest.mark.parametrize("months", [3, 9])
@pytest.mark.parametrize("failures", [[], [4.0], [5.22, 5.52, 5.7, 5.88], list(np.linspace(0.5, 5.9, 30))])
@pytest.mark.parametrize("limits", [{}, {"weibull_shape_min": 1.5, "weibull_shape_max": 4}])
def test_the_cost_of_a_part_is_the_mean_over_the_posterior(failures, months, limits):
    weight, shape, theta = posterior(failures, 20, 2, 0.8, *(limits.values() or (0.05, 100)))
    ages = np.linspace(0, months / 6, 61)[:, None, None]
    hazard = theta * np.where((shape < 1) & (ages > 1), 1 + shape * (ages - 1), ages**shape)
    survives = np.exp(-hazard)
    cost = 2 * (26000 - 23500 * survives[-1]) / integrate.simpson(survives, x=ages[:, 0, 0], axis=0)
    unit = VALVE | limits | {"period": months * MONTH}
    found = relnorm.evaluate(InspectionProblem(units=[unit], lives=record(failures, 20)))
    assert found.cost == approx((weight * cost).sum(), rel=0.015)


@pytest.mark.parametrize("months", [3, 9])
@pytest.mark.parametrize("failures", [[], [4.0], [1, 3, 4, 5.5], list(np.linspace(0.5, 5.9, 30))])
def test_the_downtime_of_an_inspected_unit_is_the_mean_over_the_posterior(failures, months):
    weight, shape, theta = posterior(failures, 20, 1.3, 0.5)
    ages = np.linspace(0, months / 6, 61)[:, None, None]
    hazard = theta * np.where((shape < 1) & (ages > 1), 1 + shape * (ages - 1), ages**shape)
    down = integrate.simpson(-np.expm1(-hazard), dx=1 / 60, axis=0)
    unit = PUMP | {"period": months * MONTH, "checks": 0}
    found = relnorm.evaluate(InspectionProblem(units=[unit], lives=record(failures, 20)))
    assert 1 - found.achieved == approx((weight * down).sum(), rel=0.02)


@pytest.mark.parametrize("unit", [PUMP | {"checks": 1}, PUMP | {"count": 2, "k": 1}, VALVE | {"repair_time": 500}])
def test_the_simulator_draws_from_all_the_laws(unit):
    lives = record([0.1, 0.5, 2, 5], 8)
    assert_confirmed(InspectionProblem(units=[unit | {"period": 9 * MONTH}], lives=lives), runs=60_000)


@pytest.mark.parametrize(("age", "length"), [(0, 5), (1, 0.5), (1.5, 4), (3, 2), (3, 0.01)])
def test_a_rate_that_levels_off(age, length):
    law = Law(np.array([0.7]), np.array([0.4]), np.array([2.0]))

    def hazard(time):
        return integrate.quad(lambda t: 0.4 * 0.7**0.4 * min(t, 2) ** -0.6, 0, time)[0] if time else 0.0

    failed = integrate.quad(lambda t: -math.expm1(hazard(age) - hazard(t)), age, age + length)[0]
    assert time_failed(law, np.array([age], float), np.array([length], float)) == approx(failed, rel=1e-5)
    assert law.age_at(hazard(age + length)) == approx(age + length)
    for end in (age + length, np.inf):
        worked = integrate.quad(lambda t: math.exp(-hazard(t)), 0, min(end, 300))[0]
        assert weibull_renewal(end, law).up_time == approx(worked, rel=1e-5)


def test_a_valve_that_is_replaced_in_time_is_not_run_to_failure():
    result = solved(record([5.22, 5.52, 5.7, 5.88], 60))
    assert result.rows[0]["period"] == 6 * MONTH and 6500 < result.cost < 11_000
    assert warns(result, "fewer than 5 failures") and len(result.warnings) == 1
    assert result.tables["fitted_lives"][0]["allowed_shape_low"] > 2


def test_no_count_of_failures_switches_the_plan():
    costs = [solved(record(np.linspace(4, 5.9, count), 60), periods=None).cost for count in range(2, 9)]
    assert all(0 < step < 1200 for step in np.diff(costs))


@pytest.mark.parametrize("unit", [VALVE, PUMP, {"name": "Valve", "architecture": "1oo1", "inspection_cost": 9}])
def test_a_plan_goes_beyond_the_record_by_a_step(unit):
    result = solved(record([], 400), unit)
    assert result.rows[0]["period"] == result.rows[0]["review_after"] == 9 * MONTH
    assert warns(result, "no longer period was tried") and warns(result, "Look again at")
    far = solved(record([], 400), unit, periods=[YEAR, 2 * YEAR])
    assert far.rows[0]["period"] == YEAR and warns(far, "more than 1.5 times the oldest age")
    judged = relnorm.evaluate(InspectionProblem(units=[unit | {"period": 2 * YEAR}], lives=record([], 400)))
    assert warns(judged, "more than 1.5 times") and not warns(judged, "was tried")


def test_a_step_leaves_a_period_that_an_outage_or_the_other_units_can_take():
    outages = [{"name": "Stop", "setup_cost": 1, "period": YEAR}]
    assert solved(record([], 400), PUMP | {"outage": "Stop"}, outages=outages).rows[0]["period"] == YEAR
    units = [PUMP, {"name": "Other", "failure_rate": 1e-6, "inspection_cost": 9, "period_min": YEAR}]
    both = relnorm.solve(InspectionProblem(units=units, lives=record([], 400), periods=PERIODS, common_period=True))
    assert [row["period"] for row in both.rows] == [YEAR, YEAR]


def test_running_to_failure_needs_a_record_that_reaches_so_far_or_a_stated_shape():
    def plan(*arguments):
        return solved(*arguments, periods=None).rows[0]["plan"]

    early = record([0.01, 0.1, 0.5, 1, 2], 300)
    assert plan(early) == "age_replacement" and warns(solved(early), "shows no wear")
    assert plan(early, VALVE | {"weibull_shape": 1}) == "run_to_failure"
    assert plan(record([0.01, 0.1, 0.5, 1, 2], 300, in_service=True)) == "run_to_failure"
    assert plan(record(stats.expon.ppf(np.linspace(0.002, 0.99, 200)), 2, age=5)) == "run_to_failure"


def test_early_failures_promise_no_endless_life():
    unit = VALVE | {"period": None}
    result = relnorm.evaluate(InspectionProblem(units=[unit], lives=record([0.001, 0.01, 0.05, 0.2, 1, 2], 300)))
    seen_a_year = 26000 * 6 / 150
    assert seen_a_year / 10 < result.cost < 2 * seen_a_year


@pytest.mark.parametrize("unit", [VALVE, PUMP])
def test_with_ample_failures_the_plan_is_that_of_the_true_law(unit):
    ages = 12 * stats.weibull_min.ppf(np.linspace(0.001, 0.999, 1000), 3)
    fitted = solved(record(ages, 1), unit, periods=None)
    known = relnorm.solve(InspectionProblem(units=[unit | {"weibull_shape": 3, "weibull_scale": YEAR}]))
    assert (fitted.cost, fitted.rows[0]["period"]) == approx((known.cost, known.rows[0]["period"]), rel=0.01)


def test_a_stated_shape_gives_the_gamma_posterior():
    unit = PUMP | {"weibull_shape": 3, "period": 12 * MONTH, "checks": 0}
    found = relnorm.evaluate(InspectionProblem(units=[unit], lives=record([3], 200)))
    down = integrate.quad(lambda age: 1 - (1 + age**3 / 200.125) ** -1.5, 0, 2)[0] / 2
    assert 1 - found.achieved == approx(down, rel=1e-4) and not warns(found, "oldest age")


@pytest.mark.parametrize("figure", [{"handbook_rate": 1e-5}, {"handbook_mtbf": 1e5}, {"handbook_life": 1e5}])
@pytest.mark.parametrize("failures", [[], [1, 2, 5]])
def test_a_handbook_figure_is_weighed_with_the_record(figure, failures):
    unit = PUMP | figure | {"error_factor": 4, "weibull_shape": 1, "period": 100, "checks": 0}
    found = relnorm.evaluate(InspectionProblem(units=[unit], lives=record(failures, 10)))
    rate, hours = np.geomspace(1e-9, 1e-2, 3000), MONTH * (60 + sum(failures))
    weight = stats.norm.pdf(np.log(rate / 1e-5) * 1.645 / math.log(4)) * rate ** len(failures) * np.exp(-rate * hours)
    assert 1 - found.achieved == approx(50 * np.average(rate, weights=weight), rel=0.005)


def test_a_handbook_life_holds_for_every_shape():
    unit = VALVE | {"handbook_life": 5 * YEAR, "error_factor": 1.05}
    result = relnorm.evaluate(InspectionProblem(units=[unit], lives=record([], 2, age=0.1)))
    assert result.cost == approx(26000 / 5, rel=0.01)
    fit = result.tables["fitted_lives"][0]
    assert [fit["allowed_shape_low"], fit["allowed_shape_high"]] == approx([0.45, 9.6], rel=0.15)


def test_one_row_may_state_the_shape_for_its_type():
    units = [VALVE | {"name": name, "type": "Valve"} for name in "AB"]
    problem = InspectionProblem(units=[units[0], units[1] | {"weibull_shape": 1}], lives=record([3], 20))
    assert [row["plan"] for row in relnorm.solve(problem).rows] == ["run_to_failure"] * 2
    units = [units[0] | {"weibull_shape": 2}, units[1] | {"weibull_shape": 3}]
    assert 'differs from "A" of the same type' in refusal(InspectionProblem, units=units, lives=record([3], 20))


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"handbook_rate": 1e-5, "handbook_life": 9}, "are alternatives"),
        ({"weibull_shape": 2, "weibull_shape_min": 1}, "are alternatives"),
        ({"weibull_shape_min": 3, "weibull_shape_max": 2}, "is above weibull_shape_max"),
        ({"handbook_rate": 0}, "no record could outweigh"),
        ({"failure_rate": 1e-5, "handbook_rate": 1e-5}, "only for a law that comes from recorded lives"),
        ({"name": "Other", "handbook_rate": 1e-5}, "has no recorded lives to be weighed with"),
        ({"name": "Other", "weibull_shape": 2}, "both a shape and a scale"),
    ],
)
def test_refusals(more, words):
    assert words in refusal(InspectionProblem, units=[PUMP | more], lives=record([3], 20))


def test_parts_that_the_log_does_not_tell_apart_are_not_run_to_failure():
    days = [datetime.date(2020, 1, 1) + datetime.timedelta(182 * half) for half in range(9)]
    log = [{"unit": "Valve", "date": day, "work": "replacement"} for day in days for _ in range(6)]
    log += [{"unit": "Valve", "date": day - datetime.timedelta(9), "work": "failure"} for day in days[1:4]]
    result = relnorm.solve(InspectionProblem(units=[VALVE | {"count": 6}], log=log, periods=PERIODS))
    assert result.rows[0]["period"] == 6 * MONTH
    fit = result.tables["fitted_lives"][0]
    assert (fit["failures"], fit["observed_hours"]) == (3, approx(6 * 8 * 182 * 24))


def test_failures_at_unknown_ages_give_the_cost_of_running_to_failure():
    days = [datetime.date(2020, 1, 1) + datetime.timedelta(30 * month) for month in range(41)]
    log = [{"unit": "Valve", "date": day} for day in days]
    result = relnorm.evaluate(InspectionProblem(units=[VALVE | {"count": 50}], log=log))
    assert result.rows[0]["yearly_failures"] == approx(41.5 * 365 / 1200, rel=0.005)


def observed(lives):
    result = relnorm.evaluate(InspectionProblem(units=[PUMP | {"period": 1000}], lives=lives))
    return result.plot("lives: Valve").axes[0].lines[0].get_xydata()


def test_failures_found_at_one_age_are_one_point():
    def tested(age, failures, of):
        found = {"type": "Valve", "age": age, "sound_age": 0, "failed": True, "count": failures}
        return [found, {"type": "Valve", "age": age, "failed": False, "count": of - failures}]

    assert observed(tested(900, 5, 20)) == approx(np.array([[900, 0.25]]))
    assert observed(tested(900, 2, 20) + tested(2000, 6, 10)) == approx(np.array([[900, 0.1], [2000, 0.6]]), rel=1e-3)


def test_timed_failures_are_plotted_as_kaplan_and_meier_do():
    lives = record([1, 2, 4, 5], 3, age=3) + record([], 2)
    ages, failed = (np.repeat([life[key] for life in lives], [1, 1, 1, 1, 3, 2]) for key in ("age", "failed"))
    points = observed(lives)
    assert points[:, 1] == approx(
        stats.ecdf(stats.CensoredData.right_censored(ages, ~failed)).cdf.evaluate(points[:, 0])
    )


@pytest.mark.parametrize("trial", thin_records.TRIALS.values(), ids=thin_records.TRIALS)
def test_following_the_advice_costs_less_than_changing_nothing(trial):
    shares = [trial(seed, "Weibull") for seed in range(1000, 1025)]
    assert np.mean(shares) < 0.92 and max(shares) < 1.6
