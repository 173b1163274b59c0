"""Replenished and repairable stocks."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import relnorm
from relnorm import KitProblem, analytic
from relnorm_formulations.kit.shortages import echelon
from tests.helpers import assert_confirmed, assert_matches, best_of, column, in_series, named

STRATEGIES = [
    {"strategy": "periodic", "replenish_period": 1000},
    {"strategy": "emergency", "replenish_period": 1000, "emergency_time": 10},
    {"strategy": "continuous", "delivery_time": 1000},
    {"strategy": "reorder", "delivery_time": 1000, "reorder_level": 1},
]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_each_strategy_against_simulation(strategy):
    quantity = 1 if "emergency_time" in strategy else 4
    assert_confirmed(KitProblem(parts=named([strategy | {"demand_rate": 1.5e-3, "quantity": quantity}])))


def test_replenished_kits_against_brute_force():
    parts = named(
        s | {"demand_rate": 1.5e-3, "unit_cost": cost} for s, cost in zip(STRATEGIES[:3], (3, 7, 11), strict=True)
    )
    parts.append(
        {"name": "reordered", "strategy": "reorder", "delivery_time": 300, "demand_rate": 1.5e-3, "unit_cost": 2}
    )
    levels = [
        [analytic.stock_availability(p["strategy"], x, 1.5, emergency_ratio=0.01) for x in range(10)] for p in parts[:3]
    ]
    levels.append(
        [
            max((analytic.stock_availability("reorder", x, 0.45, reorder_level=k) for k in range(x // 2)), default=1e-9)
            for x in range(20)
        ]
    )
    tables = [
        [(x * part["unit_cost"], a, {"delay": (1 / a - 1) / 6e-3}) for x, a in enumerate(own)]
        for part, own in zip(parts, levels, strict=True)
    ]
    designs = list(in_series(tables))
    assert_matches(relnorm.solve(KitProblem(target=0.98, parts=parts)), best_of(designs, target=0.98), True)
    delayed = relnorm.solve(KitProblem(delay_max=2, parts=parts))
    assert_matches(delayed, best_of(designs, target=0, limits={"delay": 2}), True)
    assert delayed.achieved <= 2


def test_the_strategy_is_chosen_where_it_is_open(cases):
    problem = relnorm.load(cases / "replenished_kit.toml")
    result = relnorm.solve(problem)
    fixed = [
        problem.replace(parts=[*problem.parts[:4], problem.parts[4].model_dump(exclude_unset=True) | {"strategy": s}])
        for s in ("periodic", "continuous", "reorder")
    ]
    assert result.cost == min(relnorm.solve(each).cost for each in fixed)
    assert relnorm.evaluate(result.problem).achieved == approx(result.achieved)


def test_a_tail_that_falls_slowly_is_followed_far_enough():
    part = STRATEGIES[3] | {"demand_rate": 1.5e-3, "unit_cost": 1}
    assert column(relnorm.solve(KitProblem(target=0.9999, parts=named([part]))), "quantity") == [
        math.ceil(1 + 0.54 * 9999)
    ]


def pipelines(rows):
    return named({"demand_rate": mean, "resupply_time": 1, "unit_cost": cost} for mean, cost in rows)


def test_the_recomputed_examples_of_sherbrooke():
    two = relnorm.solve(KitProblem(budget=17_000, measure="backorders", parts=pipelines([(1, 5000), (4, 1000)])))
    assert (column(two, "quantity"), two.achieved) == ([2, 7], approx(0.1884, abs=5e-5))
    rows = [(1, 1000), *[(1, 100)] * 10, (10, 1000), *[(10, 100)] * 10]
    many = relnorm.solve(KitProblem(budget=22_000, systems=100, parts=pipelines(rows)))
    assert (column(many, "quantity"), many.achieved) == ([0, *[2] * 10, 6, *[14] * 10], approx(0.9221, abs=5e-5))


@pytest.mark.parametrize(
    ("model", "expected"),
    [("metric", [3.5088, 1.5072, 0.5743, 0.2060]), ("vari_metric", [3.5088, 1.5072, 0.6058, 0.2266])],
)
def test_the_recomputed_five_bases_of_sherbrooke(model, expected):
    part = {"name": "A", "unit_cost": 1, "failure_rate": "23.2 /year", "resupply_time": "0.02531 years"}
    part |= {"local_repair_share": 0.2, "local_repair_time": "0.01 years"}
    sites = named([{"systems": 1, "shipping_time": "0.01 years"}] * 5)
    found = [
        relnorm.solve(
            KitProblem(budget=n, measure="backorders", echelon_model=model, parts=[part], sites=sites)
        ).achieved
        for n in (0, 3, 6, 8)
    ]
    assert found == approx(expected, abs=5e-5)


def test_the_split_between_centre_and_sites_is_the_best(cases):
    problem = relnorm.load(cases / "group_kit.toml")
    part = problem.parts[2].model_dump(exclude_unset=True) | {"quantity": 5}

    def backorders(stock):
        placed = [
            {"part": "Display", "site": site.name, "quantity": n} for site, n in zip(problem.sites, stock, strict=False)
        ]
        return relnorm.evaluate(problem.replace(parts=[part], site_stock=placed)).rows[0]["backorders"]

    assert backorders([]) == approx(min(backorders(s) for s in itertools.product(range(6), repeat=3) if sum(s) <= 5))
    found = relnorm.simulate(problem.replace(target=None, backorders_max=0.8)).summary
    assert found["simulated"] == approx(found["analytic"], rel=0.03)


@pytest.mark.parametrize("ratio", [1, 2.5])
@pytest.mark.parametrize("goal", [{"target": 0.95}, {"backorders_max": 0.3}, {"target": 0.9, "measure": "fill_rate"}])
def test_repairable_measures_against_simulation(goal, ratio):
    parts = [part | {"variance_to_mean": ratio, "installed": 2} for part in pipelines([(1, 50), (4, 10), (0, 1)])]
    problem = KitProblem(systems=30, parts=parts, **goal)
    if problem.measured == "fleet_availability":  # it puts the mean backorders in a convex formula, and so errs low
        found = relnorm.simulate(problem).summary
        assert found["high"] - 0.004 < found["analytic"] < found["high"]
    else:
        assert_confirmed(problem)


def test_the_fill_rate_is_weighted_by_demand():
    parts = [part | {"quantity": x} for part, x in zip(pipelines([(1, 5), (4, 1)]), (2, 6), strict=True)]
    result = relnorm.evaluate(KitProblem(measure="fill_rate", parts=parts))
    assert result.achieved == approx(0.2 * stats.poisson.cdf(1, 1) + 0.8 * stats.poisson.cdf(5, 4))


@pytest.mark.parametrize("seed", range(12))
def test_leaving_out_large_central_stocks_loses_nothing(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    share = rng.dirichlet(np.ones(rng.integers(1, 9)))
    part = echelon.Echelon(share * 10 ** rng.uniform(-3, 1), share, 10 ** rng.uniform(-1, 2), bool(seed % 2))
    quick = part.curve(1e-15).backorders
    monkeypatch.setattr(echelon, "_LIKELY_MARGIN", 10_000)
    assert quick[:-1] == approx(part.curve(1e-15).backorders[:-1], rel=1e-9, abs=1e-16)
