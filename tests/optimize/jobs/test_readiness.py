import itertools
import math

import pytest
from pytest import approx
from scipy import stats

import relnorm
from relnorm import ReadinessProblem
from tests.helpers import assert_confirmed, assert_matches, best_of, column, refusal, warns

FACTORS = ("capability", "availability", "promptness", "crews", "load", "support", "spares")


def fleet(**figures):
    return relnorm.evaluate(ReadinessProblem(model=figures.pop("model", None), fleets=[{"name": "A"} | figures]))


def test_seven_factors_of_095():
    result = fleet(**dict.fromkeys(FACTORS, 0.95))
    assert (result.status, result.achieved, result.warnings) == ("evaluated", approx(0.698, abs=5e-4), [])


def test_factors_from_their_figures():
    result = fleet(
        threat_rate=0.5,
        hit_probability=0.2,
        exposure_time=3,
        trials=20,
        failed=1,
        mtbf=90,
        mttr=10,
        vehicles=8,
        trained_crews=9,
        load_held=3,
        load_authorised=4,
    )
    assert [result.rows[0][factor] for factor in FACTORS] == approx(
        [-math.expm1(-0.3) / 0.3 * 0.95, 0.9, 1, 1, 0.75, 1, 1]
    )
    assert [line["factor"] for line in result.tables["factors"][:3]] == ["load", "capability", "availability"]
    assert warns(result, "promptness, support, spares")
    assert_confirmed(result.problem)
    assert [fleet(preparation_time=time, preparation_norm=4).achieved for time in (3, 4, 5)] == [1, 1, 0]
    assert fleet(preparation_time=3, preparation_norm=4, model="published").achieved == approx(0.75)


def test_spares_by_the_quantile_and_as_published(cases):
    problem = relnorm.load(cases / "fleet_readiness.toml")
    exact, published = (relnorm.evaluate(problem.replace(model=model)) for model in ("exact", "published"))
    needed = [line["sufficient"] for line in exact.tables["spares_needed"]]
    assert needed == stats.poisson.ppf(0.95, [25, 10 / 3]).tolist()
    assert exact.rows[0]["spares"] == approx(27 / sum(needed))
    assert warns(published, "too few")


@pytest.mark.parametrize("goal", [{"target": 0.5}, {"target": 0.7}, {"target": 0.95}, {"budget": 25}, {"budget": 70}])
def test_measures_against_brute_force(goal):
    row = {
        "name": "A",
        "mtbf": 80,
        "mttr": 20,
        "vehicles": 6,
        "trained_crews": 4,
        "crew_cost": 17,
        "load_held": 6,
        "load_authorised": 10,
        "load_cost": 5,
    }
    upgrades = [
        {"fleet": "A", "name": name, "cost": cost} | change
        for name, cost, change in (("a", 12, {"mttr": 10}), ("b", 30, {"mttr": 6}), ("c", 9, {"mtbf": 100}))
    ]
    designs = [
        (
            17 * crews + 5 * load + repair[0] + life[0],
            life[1] / (life[1] + repair[1]) * (4 + crews) / 6 * (6 + load) / 10,
            {},
        )
        for crews, load, repair, life in itertools.product(
            range(3), range(5), [(0, 20), (12, 10), (30, 6)], [(0, 80), (9, 100)]
        )
    ]
    assert_matches(
        relnorm.solve(ReadinessProblem(fleets=[row], upgrades=upgrades, **goal)),
        best_of(designs, **goal),
        "target" in goal,
    )


def test_several_fleets_and_a_floor(cases):
    problem = relnorm.load(cases / "fleet_readiness.toml")
    result = relnorm.solve(problem.replace(target=0.2))
    assert result.rows[1]["readiness"] >= 0.75
    assert result.achieved == approx(math.prod(column(result, "readiness")))
    assert_confirmed(problem)
    assert_confirmed(relnorm.solve(problem).problem)


def test_impossible_input():
    assert "both as a number and by mtbf" in refusal(fleet, availability=0.9, mtbf=10, mttr=1)
    assert "crews: 1.2 is out of range" in refusal(fleet, crews=1.2)
    assert "above trials" in refusal(fleet, trials=3, failed=4)
