import itertools
import math

import numpy as np
import pytest
from pytest import approx

import relnorm
from relnorm import RedundancyProblem
from relnorm_optimize.algorithms.structured import outer
from tests.helpers import assert_confirmed, assert_matches, best_of, by_states, column, combined, refusal, warns

BRIDGE = [["0", "1"], ["2", "3"], ["0", "4", "3"], ["2", "4", "1"]]


def bridge(p):
    a, b, c, d, e = p
    return e * (a + c - a * c) * (b + d - b * d) + (1 - e) * (a * b + c * d - a * b * c * d)


def test_the_example_of_kettelle_1962():
    units = zip((0.8, 0.7, 0.75, 0.85), (1.2, 2.3, 3.4, 4.5), strict=True)
    rows = [{"subsystem": n, "name": "unit", "reliability": r, "cost": c} for n, (r, c) in enumerate(units)]
    result = relnorm.solve(RedundancyProblem(target=0.99, components=rows))
    assert (result.status, column(result, "quantity"), result.cost) == ("optimal", [5, 5, 4, 3], approx(44.6))


def check_against_brute_force(seed, network):
    rng = np.random.default_rng(seed)
    count, mixing, k = 5 if network else 4, bool(seed % 2), 1 + (seed % 3 == 2)
    most = 2 + (k > 1 or not network)
    rows = [
        {
            "subsystem": i,
            "name": j,
            "reliability": rng.uniform(0.6, 0.98),
            "cost": rng.uniform(1, 5),
            "mass": rng.uniform(1, 5),
        }
        for i in range(count)
        for j in range(2)
    ]
    tables = []
    for types in (rows[2 * i : 2 * i + 2] for i in range(count)):
        mixes = [mix for n in range(k, most + 1) for mix in itertools.combinations_with_replacement(types, n)]
        mixes = [mix for mix in mixes if mixing or mix[0] is mix[-1]]
        works = [by_states([unit["reliability"] for unit in mix], lambda state: sum(state) >= k) for mix in mixes]
        tables.append(
            [
                (sum(u["cost"] for u in mix), p, {"mass": sum(u["mass"] for u in mix)})
                for mix, p in zip(mixes, works, strict=True)
            ]
        )
    designs = list(combined(tables, bridge if network else math.prod))
    cost, probability, mass = (
        np.quantile(values, 0.6) for values in zip(*((c, p, m["mass"]) for c, p, m in designs), strict=True)
    )
    goal = ({"target": probability + 1e-9} if seed % 4 < 2 else {"budget": 0.8 * cost}) | {
        "limits": {"mass": 0.85 * mass}
    }
    problem = RedundancyProblem(
        components=rows, mixing=mixing, k=k, units_max=most, paths=BRIDGE if network else None, **goal
    )
    assert_matches(relnorm.solve(problem), best_of(designs, **goal), "target" in goal)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("network", [False, True])
def test_against_brute_force(seed, network):
    check_against_brute_force(seed, network)


@pytest.mark.parametrize("seed", range(4))
def test_the_solver_alone_proves_a_network_too(seed, monkeypatch):
    monkeypatch.setattr(outer, "_BOXES_WITHOUT", 0)
    check_against_brute_force(seed, True)


@pytest.mark.parametrize(
    "settings", [{"k": 2}, {"standby": "cold"}, {"standby": "cold", "k": 2, "switch_probability": 0.9}]
)
def test_arrangements_against_simulation(settings):
    rows = [{"subsystem": "A", "name": "a", "failure_rate": 5e-3, "quantity": 4}]
    assert_confirmed(RedundancyProblem(components=rows, mission_time=100, **settings))


def test_the_worked_network_against_simulation(cases):
    assert_confirmed(relnorm.load(cases / "redundancy.toml").replace(target=0.99))


def test_reliability_and_count_against_a_scan():
    rows = [
        {"subsystem": n, "name": "u", "reliability_min": r, "cost": c, "exponent": e}
        for n, (r, c, e) in enumerate([(0.6, 3, 1.3), (0.7, 5, 0.8)])
    ]
    r, best = np.linspace(0.6, 0.9999, 100_000), 0
    for n, m in itertools.product(range(1, 5), repeat=2):
        left = (60 - n * 3 * (math.log(0.6) / np.log(r)) ** 1.3) / (m * 5)
        other = 0.7 ** (left[left >= 1] ** (-1 / 0.8))
        best = max(best, ((1 - (1 - r[left >= 1]) ** n) * (1 - (1 - other) ** m)).max())
    result = relnorm.solve(RedundancyProblem(budget=60, units_max=4, components=rows))
    assert result.status == "optimal"
    assert best - 1e-12 <= result.achieved == approx(best, abs=1e-7)
    assert relnorm.evaluate(result.problem).achieved == approx(result.achieved)


def test_a_curve_with_no_room_and_a_budget_just_short():
    rows = [
        {"subsystem": n, "name": "u", "reliability_min": r, "cost": 1e9, "exponent": 1} for n, r in enumerate([1, 0.9])
    ]
    assert relnorm.solve(RedundancyProblem(budget=2e9 - 10, components=rows)).status == "infeasible"
    result = relnorm.solve(RedundancyProblem(budget=3e9, components=rows))
    assert (result.status, result.achieved) == ("optimal", approx(0.99))


def test_a_search_cut_short_claims_no_optimum(cases):
    problem = relnorm.load(cases / "reliability_and_count.toml")
    hurried = relnorm.solve(problem, time_limit=0)
    assert hurried.status == "feasible"
    assert hurried.achieved <= 0.99732 <= hurried.bound
    assert hurried.cost <= 120 * (1 + 1e-12)


def test_a_target_that_is_met_exactly():
    rows = [{"subsystem": "A", "name": "a", "reliability": 0.9, "cost": 1}]
    for nines in range(1, 9):
        assert column(
            relnorm.solve(RedundancyProblem(target=float("0." + "9" * nines), components=rows)), "quantity"
        ) == [nines]
    beyond = relnorm.solve(RedundancyProblem(target=0.99999999999, components=rows))
    assert beyond.status == "infeasible"
    assert warns(beyond, "units_max")


def test_contradictions():
    rows = [{"subsystem": "A", "name": name, "reliability": 0.9, "cost": 1} for name in "ab"]
    assert "above units_max" in refusal(RedundancyProblem, components=rows, k=4, units_max=3)
    assert "cold standby" in refusal(RedundancyProblem, components=rows, standby="cold", mixing=True)
    assert '"B" is not a subsystem' in refusal(RedundancyProblem, components=rows, paths=[["A", "B"]])
