"""Rules, structures, offers and other targets."""

import math

import numpy as np
import pytest
from pytest import approx

import relnorm
from relnorm import AllocationProblem
from tests.helpers import assert_confirmed, assert_matches, best_of, by_states, column, combined, named, refusal, warns
from tests.optimize.jobs.allocation.test_allocation import METTAS, cost_of


def by_rule(method, target, rows, **more):
    return relnorm.solve(AllocationProblem(method=method, target=target, subsystems=named(rows), **more))


def test_the_recomputed_handbook_examples():
    effort = by_rule("effort", 0.65, ({"reliability_min": r} for r in (0.7, 0.8, 0.9)))
    assert column(effort, "reliability") == approx([0.8498, 0.8498, 0.9], abs=5e-5)
    arinc = by_rule("arinc", 0.9, ({"failure_rate": rate} for rate in (0.003, 0.001, 0.004)), operating_time=20)
    assert column(arinc, "failure_rate") == approx([0.0019755, 0.0006585, 0.0026340], abs=5e-8)
    rows = zip((15, 25, 100, 70), (1, 0.95, 1, 0.9), (10, 9, 10, 8), strict=True)
    agree = by_rule("agree", 0.95, ({"modules": n, "importance": e, "operating_time": t} for n, e, t in rows))
    assert column(agree, "failure_rate") == approx([0.000366, 0.000714, 0.002443, 0.002375], abs=5e-7)
    assert {result.status for result in (effort, arinc, agree)} == {"feasible"}
    assert_confirmed(agree.problem)


def test_equal_ratings_and_analogue():
    repaired = by_rule("equal", 0.81, [{"mean_repair_time": 2}, {}], allowed_delay=1)
    assert column(repaired, "reliability") == approx([1 - 0.1 * math.exp(0.5), 0.9])
    rated = by_rule("ratings", 0.9, [{"intricacy": 2, "environment": 3}, {"intricacy": 9, "environment": 2}])
    assert column(rated, "reliability") == approx([0.9**0.25, 0.9**0.75])
    ratios = [{"ratio": ratio} for ratio in (1, 2.5, 1.5)]
    assert column(by_rule("analogue", 0.95, ratios), "reliability") == approx([0.99, 0.975, 0.985])
    published = by_rule("analogue", 0.95, ratios, model="published")
    assert (published.status, column(published, "reliability")) == ("infeasible", approx([0.95, 0.875, 0.925]))


def test_regression_recovers_a_power_law():
    analogues = named({"failure_rate": 2e-6 * size**0.8, "size": size} for size in (10, 40, 90, 300))
    result = by_rule("regression", 0.9, [{"size": 20}, {"size": 500}], analogues=analogues, features=["size"])
    assert column(result, "predicted_rate") == approx([2e-6 * 20**0.8, 2e-6 * 500**0.8])
    assert result.summary["r_squared"] == approx(1)
    assert result.rows[0]["risk_share"] == approx(1 / (1 + 25**0.8))
    assert warns(result, "“n1” lie outside")


def test_rules_respect_fixed_rows_maxima_and_structure():
    fixed = by_rule("equal", 0.9, [{"fixed": True, "reliability": 0.95}, {}, {}])
    assert column(fixed, "reliability") == approx([0.95, *[math.sqrt(0.9 / 0.95)] * 2])
    capped = by_rule("equal", 0.9, [{"reliability_max": 0.92}, {}])
    assert capped.status == "infeasible"
    assert warns(capped, "reliability_max")
    parallel = by_rule("equal", 0.99, [{"structure": "parallel"}, {"parent": "n0"}, {"parent": "n0"}])
    assert column(parallel, "reliability") == approx([0.99, 0.9, 0.9])


def test_compare_sets_every_method_beside_least_cost(cases):
    result = relnorm.compare(cases / "methods.toml")
    assert column(result, "name") == [
        "least_cost",
        "equal",
        "weights",
        "analogue",
        "regression",
        "agree",
        "ratings",
        "effort",
        "risk_share",
    ]
    assert all(row["extra_cost"] > 0 for row in result.rows[1:] if row["name"] != "agree")
    few = relnorm.compare(AllocationProblem(target=0.9, subsystems=METTAS))
    assert column(few, "name") == ["least_cost", "equal", "effort", "risk_share"]
    assert warns(few, "weights (failure_rate)")


@pytest.mark.parametrize("curve", [{"feasibility": 0.35}, {"exponent": 0.7}])
def test_a_curve_is_recovered_from_its_points(curve):
    true = {"name": "A", "reliability_min": 0.9, "reliability_max": 0.999, "cost": 12} | curve
    points = [{"subsystem": "A", "reliability": r, "cost": cost_of(true, r)} for r in (0.9, 0.95, 0.98)]
    row = {"name": "A", "reliability_max": 0.999, "cost_curve": "power" if "exponent" in curve else "mettas"}
    result = relnorm.solve(AllocationProblem(target=0.99, subsystems=[row], cost_points=points))
    assert result.cost == approx(cost_of(true, 0.99))
    assert result.tables["fitted_curves"][0]["r_squared"] == approx(1)


SHAPES = {
    "series": ([], {}, {}, all),
    "nested": (
        [{"name": "vote", "k": 2}, {"name": "pair", "parent": "vote", "structure": "parallel"}],
        {0: "pair", 1: "pair", 2: "vote", 3: "vote"},
        {},
        lambda s: (s[0] or s[1]) + s[2] + s[3] >= 2 and s[4],
    ),
    "bridge": (
        [],
        {},
        {"paths": [["n0", "n1"], ["n2", "n3"], ["n0", "n4", "n3"], ["n2", "n4", "n1"]]},
        lambda s: (s[0] and (s[1] or (s[4] and s[3]))) or (s[2] and (s[3] or (s[4] and s[1]))),
    ),
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", SHAPES)
def test_offers_against_brute_force(shape, seed):
    groups, parents, settings, works = SHAPES[shape]
    rng = np.random.default_rng(seed)
    offers = [
        {
            "subsystem": f"n{i}",
            "name": f"o{j}",
            "reliability": rng.uniform(0.7, 0.99),
            "mean_repair_time": rng.uniform(0.5, 9),
        }
        | {"cost": rng.uniform(1, 9), "mass": rng.uniform(1, 9)}
        for i in range(5)
        for j in range(3)
    ]
    figures = [
        (o["cost"], 1 - (1 - o["reliability"]) * math.exp(-1 / o["mean_repair_time"]), {"mass": o["mass"]})
        for o in offers
    ]
    designs = list(combined([figures[3 * i : 3 * i + 3] for i in range(5)], lambda p: by_states(p, works)))
    goal = {"target": float(np.quantile([d[1] for d in designs], 0.8))} if seed % 2 else {"budget": 22}
    rows = named({"parent": parents.get(i)} for i in range(5)) + groups
    problem = AllocationProblem(
        subsystems=rows, options=offers, allowed_delay=1, limits={"mass": 24}, **goal, **settings
    )
    assert_matches(relnorm.solve(problem), best_of(designs, limits={"mass": 24}, **goal), seed % 2)


@pytest.mark.parametrize("target", [0.9, 0.97, 0.99])
def test_curves_in_parallel_against_a_scan(target):
    rows = [
        METTAS[0] | {"parent": "pair"},
        METTAS[1] | {"parent": "pair"},
        METTAS[2],
        {"name": "pair", "structure": "parallel"},
    ]
    a, b = np.meshgrid(np.linspace(0.7, 0.998, 1500), np.linspace(0.8, 0.998, 1500))
    c = np.maximum(target / (1 - (1 - a) * (1 - b)), 0.9)
    scanned = (cost_of(METTAS[0], a) + cost_of(METTAS[1], b) + cost_of(METTAS[2], np.minimum(c, 0.99899)))[
        c < 0.99899
    ].min()
    result = relnorm.solve(AllocationProblem(target=target, subsystems=rows))
    assert result.status == "optimal"
    assert result.bound <= result.cost <= scanned * (1 + 1e-9)
    assert result.cost == approx(scanned, rel=1e-3)


def test_the_nested_case_and_its_critical_target(cases):
    problem = relnorm.load(cases / "fuelling_system.toml")
    result, stricter = relnorm.solve(problem), relnorm.solve(problem.replace(critical_target=0.9995))
    assert (result.status, result.rows[4]["option"], stricter.rows[4]["option"]) == ("optimal", "Modular", "Welded")
    assert stricter.summary["critical_probability"] >= 0.9995
    assert relnorm.evaluate(result.problem.replace(critical_target=0.9995)).status == "not_met"
    assert_confirmed(result.problem)


def test_a_deep_series_is_the_flat_one():
    chain = [{"name": f"g{n}", "parent": f"g{n - 1}" if n else None} for n in range(1100)]
    deep = relnorm.solve(
        AllocationProblem(target=0.9, subsystems=chain + [row | {"parent": "g1099"} for row in METTAS])
    )
    assert deep.cost == approx(relnorm.solve(AllocationProblem(target=0.9, subsystems=METTAS)).cost)
    assert deep.rows[0]["reliability"] == approx(0.9)


def test_targets_of_mtbf_and_availability():
    by_mtbf = relnorm.solve(AllocationProblem(target_mtbf=1000, operating_time=100, subsystems=METTAS))
    assert 1 / sum(column(by_mtbf, "failure_rate")) == approx(1000) == by_mtbf.achieved
    rows = [row | {"mean_repair_time": time} for row, time in zip(METTAS[:2], (30, 8), strict=True)]
    result = relnorm.solve(AllocationProblem(target_availability=0.98, operating_time=100, subsystems=rows))
    r = np.linspace(0.936, 0.998, 200_000)
    other = np.exp(-(1 / 0.98 / (1 - np.log(r) * 0.3) - 1) / 0.08)
    assert result.cost == approx(
        (cost_of(rows[0], r) + cost_of(rows[1], np.maximum(other, 0.8)))[other < 0.999].min(), rel=1e-5
    )
    assert_confirmed(result.problem)


@pytest.mark.parametrize(
    ("rows", "settings", "words"),
    [
        ([{"parent": "n1"}, {"parent": "n0"}], {}, "cycle"),
        ([{"parent": "n11"}, {}], {}, '"n11" is unknown: did you mean "n1"'),
        ([{"k": 3}, {"parent": "n0"}, {"parent": "n0"}], {}, "has 2 members"),
        ([{"structure": "parallel"}], {}, "no row has this one as its parent"),
        ([{}, {}], {"paths": [["n0", "x"]]}, '"n1" is on no path'),
        ([{}], {"critical_target": 0.99}, "critical_share"),
    ],
)
def test_bad_structures(rows, settings, words):
    assert words in refusal(by_rule, "equal", 0.9, rows, **settings)
