"""Residual life from readings of wear."""

import datetime
import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import relnorm
from tests.helpers import column, refusal, warns

YEAR, FIRST = 8760, datetime.date(2015, 1, 1)
LINE = {"name": "Line", "reading_limit": 5, "inspection_cost": 300}
YEARS = [YEAR * count for count in range(1, 21)]


def readings(values, unit="Line", point=None, every=2):
    days = (FIRST + datetime.timedelta(days=365 * every * number) for number in itertools.count())
    return [{"unit": unit, "point": point, "date": day, "reading": own} for own, day in zip(values, days, strict=False)]


def solved(*points, units=(LINE,), **settings):
    table = [each for point in points for each in point]
    return relnorm.solve(relnorm.InspectionProblem(units=list(units), readings=table, periods=YEARS, **settings))


@pytest.mark.parametrize("side", [1, -1])
def test_the_life_and_its_bound_are_those_of_a_regression_whether_wear_falls_or_rises(side):
    walls, times = np.array([9.6, 8.9, 8.7, 7.9, 7.6]), np.arange(-8, 1, 2)
    fit = stats.linregress(times, walls)

    def lower_wall(time):
        error = fit.stderr * np.sqrt(np.mean((times - time) ** 2))
        return fit.intercept + fit.slope * time - stats.t.ppf(0.9, 3) * error

    worst, other = readings(side * walls, point="A"), readings(side * (walls / 2 + 5), point="B")
    result = solved(other, worst, units=[LINE | {"reading_limit": side * 5}], confidence=0.9)
    (line,) = result.tables["remaining_lives"]
    assert line["remaining_life"] / YEAR == approx((5 - fit.intercept) / fit.slope)
    assert line["remaining_life_low"] / YEAR == approx(optimize.brentq(lambda time: lower_wall(time) - 5, 0, 20))
    assert (line["governing_point"], column(result, "period"), result.warnings) == ("A", [5 * YEAR], [])
    assert line["next_reading"] == line["last_read"] + datetime.timedelta(days=5 * 365)


@pytest.mark.parametrize(("count", "points"), [(5, 1), (2, 3)])
def test_the_lower_bound_keeps_its_confidence(count, points):
    """The units of the second kind borrow the scatter of their type, from one that was read more often.

    Of 400 units, the share that holds has a standard error of 0.015.
    """
    rng, units, table, true_lives = np.random.default_rng(count), [], [], []
    for number in range(400):
        wear, name, kind = rng.uniform(0.1, 0.4, points), f"L{number}", {"type": f"T{number}"}
        for point, own in enumerate(wear):
            table += readings(10 - own * 2 * np.arange(count) + rng.normal(0, 0.15, count), name, str(point))
        table += readings(10 - 0.2 * np.arange(4) + rng.normal(0, 0.15, 4), f"Other {number}")
        units += [LINE | kind | {"name": own, "period": YEAR} for own in (name, f"Other {number}")]
        true_lives.append(5 / wear.max() - 2 * (count - 1))
    result = relnorm.evaluate(relnorm.InspectionProblem(units=units, readings=table, confidence=0.9))
    held = np.mean(np.array(column(result, "remaining_life_low")[::2]) / YEAR <= true_lives)
    assert 0.855 < held < (0.945 if points == 1 else 1)


def test_the_simulator_confirms_the_chance_of_being_past_the_limit():
    table = readings([9.6, 8.6, 8.7, 7.5], point="A") + readings([9.0, 8.8, 7.9, 7.7], point="B")
    study = relnorm.simulate(relnorm.InspectionProblem(units=[LINE | {"period": 12 * YEAR}], readings=table), seed=1)
    assert study.summary["low"] < study.summary["analytic"] < study.summary["high"] < 0.9


@pytest.mark.parametrize(
    ("points", "years", "words"),
    [
        ([[7, 6.2, 5.6, 4.9]], 1, "the limit is reached already"),
        ([[9, 8.9, 8.8, 8.7], [4.8, 4.7, 4.6, 4.5], [9, 8.8, 8.7, 8.5]], 1, "the limit is reached already"),
        ([[8, 7.3, 6.4, 5.7]], None, "Plan the renewal"),
        ([[10, 9.95, 9.75, 9.3, 8.7, 7.9]], 3, "bend away from their line"),
        ([[10, 9.9]], 3, "no lower bound"),
        ([[8, 7, 6.1, 10, 9.1]], None, "If the part was renewed"),
        ([[10, 9.5, 9.02, 8.5], [6.1]], 2, "read on one day only"),
    ],
)
def test_readings_that_call_for_caution_get_it(points, years, words):
    result = solved(*(readings(own, point=str(number)) for number, own in enumerate(points)))
    assert warns(result, words) and (years is None or column(result, "period") == [years * YEAR])


def test_a_present_interval_that_the_wear_has_outrun_is_not_kept():
    line = LINE | {"present_period": "10 years", "period": "10 years", "change_cost": 1e6}
    result = solved(readings([9.5, 9.02, 8.49, 8.0]), units=[line])
    assert column(result, "period")[0] <= 6 * YEAR and "The first to wear out may be “Line”" in " ".join(
        str(result).split()
    )
    judged = relnorm.evaluate(relnorm.InspectionProblem(units=[line], readings=readings([9.5, 9.02, 8.49, 8.0])))
    assert judged.status == "not_met"


@pytest.mark.parametrize(
    ("unit", "table", "words"),
    [
        (LINE, readings([9]), "read on two days"),
        (LINE, readings([9, 8]) + readings([9], "Lime"), "use one of Line"),
        ({"name": "Line", "inspection_cost": 5}, readings([9, 8]), "the one at which it is worn out"),
    ],
)
def test_readings_that_give_no_life_are_refused(unit, table, words):
    assert words in refusal(relnorm.InspectionProblem, units=[unit], readings=table)
