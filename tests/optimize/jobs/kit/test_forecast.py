"""Forecasts from a history, the chance of meeting the goal, and backtests."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import relnorm
from relnorm import KitProblem
from relnorm_formulations.kit.forecasting.history import History
from relnorm_formulations.kit.forecasting.replay import filled_at_once
from tests.helpers import refusal, warns

YEAR = 8760
FORECAST = {"forecast_rate": 6 / YEAR, "forecast_lumpiness": 3, "forecast_error": 0.5, "forecast_surge": 4}


def table(demand, **columns):
    months = [f"{2020 + month // 12}-{month % 12 + 1:02}" for month in range(demand.shape[1])]
    first = pd.DataFrame({"Part": [f"p{number}" for number in range(len(demand))], "Price": 1.0, **columns})
    return pd.concat([first, pd.DataFrame(demand, columns=months)], axis=1)


def simulated(seed, parts, months=48, lump=1.0, drift=0.0):
    draw = np.random.default_rng(seed)
    rates = draw.lognormal(-1, 1.2, (parts, 1)) * np.exp(draw.normal(0, drift, (parts, months)).cumsum(axis=1))
    if lump > 1:
        rates = draw.gamma(rates, lump * draw.lognormal(0, 0.7, (parts, 1)))
    return draw.poisson(rates)


def test_the_distribution_is_the_stated_mixture():
    def cdf(scale):
        mean = 6 * scale
        ratio = 3 * scale + mean * 0.25
        return stats.nbinom.cdf(11, mean / (ratio - 1), 1 / ratio)

    result = relnorm.evaluate(KitProblem(parts=[{"name": "A", "quantity": 11, **FORECAST}], horizon=YEAR))
    assert result.achieved == approx(0.8 * cdf(1 / 1.6) + 0.2 * cdf(4 / 1.6))


@pytest.mark.parametrize(
    ("part", "settings"),
    [
        ({}, {"horizon": YEAR}),
        ({"damage_probability": 0.3, "installed": 5}, {"horizon": YEAR}),
        ({"resupply_time": YEAR / 2}, {"measure": "fill_rate"}),
        ({"resupply_time": YEAR}, {"measure": "backorders"}),
        ({"delivery_time": YEAR, "strategy": "continuous"}, {"uncertainty": "average"}),
    ],
)
def test_simulation_confirms_a_forecast_under_each_measure(part, settings):
    problem = KitProblem(parts=[{"name": "A", "quantity": 9, **FORECAST, **part}], **settings)
    assert relnorm.simulate(problem, runs=30_000).summary["verdict"] == "inside"


def test_a_total_alone_has_the_error_of_its_mean():
    part = {"name": "A", "observed_demand": 3, "observed_period": 2 * YEAR, "quantity": 4}
    assert relnorm.evaluate(KitProblem(parts=[part], horizon=YEAR)).achieved == approx(stats.nbinom.cdf(4, 3.5, 2 / 3))


@pytest.mark.parametrize("demand", [{}, {"lump": 6}, {"drift": 0.05}], ids=["steady", "lumpy", "drifting"])
def test_the_promise_holds_where_poisson_at_the_mean_breaks_it(demand):
    result = relnorm.backtest(KitProblem(parts=table(simulated(1, 2000, **demand), probability_min=0.95), horizon=YEAR))
    own, poisson = result.rows
    assert -0.012 < own["delivered"] - own["promised"] < 0.02
    assert poisson["delivered"] - poisson["promised"] < -0.02


def test_a_backtest_sees_nothing_of_what_it_holds_out():
    demand = simulated(2, 60, lump=3)
    later = demand.copy()
    later[:, -12:] *= 3
    quiet, busy = (
        relnorm.backtest(KitProblem(parts=table(each, Stock=5), horizon=YEAR, target=0.5)) for each in (demand, later)
    )
    assert [(row["design"], row["cost"], row["promised"]) for row in quiet.rows] == [
        (row["design"], row["cost"], row["promised"]) for row in busy.rows
    ]
    assert [row["design"] for row in quiet.rows] == ["optimised_stock", "present_stock", "equal_split", "poisson_stock"]
    assert busy.rows[1]["delivered"] == (later[:, -12:].sum(axis=1) <= 5).mean()
    assert quiet.summary["promise_kept"] and warns(busy, "delivered less than it promised")
    earlier = relnorm.solve(KitProblem(parts=table(demand[:, :-12]), horizon=YEAR, target=0.5))
    assert quiet.cost == earlier.cost


@pytest.mark.parametrize(("lumpiness", "lead_time"), [(1, 100), (1, 2000), (6, 0), (6, 300), (6, 2500)])
def test_a_replay_gives_the_fill_rate_of_the_formula(lumpiness, lead_time):
    draw, count = np.random.default_rng(3), 400
    demand = draw.poisson(
        draw.gamma(4 / (lumpiness - 1), lumpiness - 1, (count, 60)) if lumpiness > 1 else 4, (count, 60)
    )
    stock = round(4 * lead_time / 730 + lumpiness + 1)
    same = [np.full(count, float(value)) for value in (lead_time, lumpiness, stock)]
    filled = filled_at_once(History(demand.astype(float), np.full(60, 730.0)), 12, same[0], same[1], same[2][None])
    part = {"name": "A", "demand_rate": 4 / 730, "variance_to_mean": lumpiness, "resupply_time": lead_time}
    result = relnorm.evaluate(KitProblem(parts=[part | {"quantity": stock}], measure="fill_rate"))
    assert filled.sum() / demand[:, 12:].sum() == approx(result.achieved, abs=0.012)
    assert warns(result, "comes in batches") == (lead_time == 0)


@pytest.mark.parametrize("goal", [{"target": 0.95}, {"budget": 4000}])
def test_a_backtest_of_a_fill_rate(goal):
    parts = table(simulated(4, 300, lump=3), resupply_time=1500)
    own, equal, _ = relnorm.backtest(KitProblem(parts=parts, measure="fill_rate", **goal)).rows
    assert own["delivered"] == approx(own["promised"], abs=0.04)
    assert own["cost"] < equal["cost"] if "target" in goal else own["promised"] > equal["promised"]


def test_the_order_of_the_rows_changes_no_forecast():
    parts = table(simulated(5, 80, lump=3))
    forward, backward = (KitProblem(parts=each, horizon=YEAR).parts for each in (parts, parts[::-1]))
    assert forward == backward[::-1]


def test_a_handbook_rate_counts_until_the_history_overrules_it():
    demand = np.zeros((3, 24), dtype=int)
    demand[2] = 10
    rare, common, busy = KitProblem(parts=table(demand, mtbf=[200 * YEAR, YEAR, 50 * YEAR]), horizon=YEAR).parts
    assert rare.forecast_rate < common.forecast_rate < 1 / YEAR
    assert busy.forecast_rate * YEAR == approx(120, rel=0.25)


def test_a_handbook_rate_counts_in_the_running_hours_of_the_sites_and_for_every_card_of_an_assembly():
    history = table(np.array([[0, 0, 1, 0, 0, 0]] * 2)).drop(columns="Price")
    unit = {"name": "p0", "unit_cost": 10, "mtbf": 2000, "resupply_time": 700, "installed": 3}
    card = unit | {"name": "p1", "mtbf": 9000, "installed": 1}
    site = {"name": "A", "systems": 4, "shipping_time": 24, "hours_per_year": 876}
    fleet = KitProblem(parts=[unit, card | {"parent": "p0"}], history=history, sites=[site])
    plain = KitProblem(parts=[unit, card | {"installed": 3}], history=history, systems=4, hours_per_year=876)
    by_the_calendar = [unit | {"mtbf": 20_000}, card | {"mtbf": 90_000, "installed": 3}]
    expected = KitProblem(parts=by_the_calendar, history=history, systems=4).demands
    assert fleet.demands == approx(expected) and plain.demands == approx(expected)


@pytest.mark.parametrize("months", [2, 5, 6, 7, 30])
@pytest.mark.parametrize("figure", [0, 0.01, 1, 5000])
def test_any_short_or_even_history_gives_an_order(months, figure):
    result = relnorm.solve(KitProblem(parts=table(np.full((2, months), figure)), horizon=YEAR, target=0.9))
    assert result.status == "optimal" and result.rows[0]["quantity"] >= int(12 * figure)
    assert len(result.tables.get("next_purchases", [])) < 200


@pytest.mark.parametrize(
    ("more", "settings"),
    [
        ({"error_factor": 3}, {"horizon": YEAR}),
        ({"error_factor": 2, "resupply_time": YEAR}, {"measure": "fill_rate"}),
        ({"error_factor": 2, "delivery_time": 2000}, {}),
        (FORECAST, {"horizon": YEAR, "classes": [{"name": "A", "target": 0.97}, {"name": "B"}]}),
    ],
)
def test_the_chance_of_meeting_the_goal_is_that_of_whole_draws(more, settings):
    parts = [
        {"name": f"p{n}", "class": "AB"[n % 2], "unit_cost": 1 + n, "mtbf": YEAR / (1 + n), **more} for n in range(4)
    ]
    result = relnorm.solve(KitProblem(parts=parts, target=0.9, **settings))
    drawn = relnorm.uncertainty(result.problem, samples=200).summary
    assert drawn["low"] - 0.01 <= result.summary["chance_met"] <= drawn["high"] + 0.01
    assert warns(result, "the chance that this order meets its goal") == (more is not FORECAST)


def test_what_a_backtest_refuses():
    problem = KitProblem(parts=table(simulated(6, 3, 12)), horizon=YEAR, target=0.9)
    assert "too few" in refusal(relnorm.backtest, problem)
    assert "with its unit" in refusal(relnorm.backtest, problem, holdout=6)
    assert relnorm.backtest(problem, holdout="3 months").summary["held_out_from"] == "2020-10"
    plain = KitProblem(parts=[{"name": "A", "unit_cost": 1, "mtbf": YEAR}], horizon=YEAR, target=0.9)
    assert "needs a kit with a history" in refusal(relnorm.backtest, plain)
