"""One-off kits: damage, failures, purchasing terms and the repair time."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import relnorm
from benchmarks import problems, scoring
from relnorm import KitProblem
from tests.helpers import assert_confirmed, assert_matches, best_of, column, in_series, named, refusal, warns

FAILING = named(
    {"unit_cost": cost, "demand_rate": mean / 8760} for cost, mean in ((120, 1.7), (48, 4.2), (1350, 0.5), (16, 10.5))
)


def failure_kit(**fields):
    return relnorm.solve(KitProblem(**{"horizon": 8760, "parts": FAILING} | fields))


def sufficiency(part, x):
    k = np.arange(60)
    mean, ratio = part["demand_rate"] * 100, part["variance_to_mean"]
    pmf = stats.nbinom.pmf(k, mean / (ratio - 1), 1 / ratio) if ratio > 1 else stats.poisson.pmf(k, mean)
    for count, p in (
        (2 * part["installed"], part["damage_probability"]),
        (x, 0.05),
        (part["stock"], 0.1),
        (part["donors"], 0.3),
    ):
        pmf = np.convolve(pmf, stats.binom.pmf(k[: count + 1], count, p))
    return pmf[: x + part["stock"] + part["donors"] + 1].sum()


@pytest.mark.parametrize("seed", range(16))
def test_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    parts = named(
        {
            key: int(rng.integers(*span))
            for key, span in {
                "installed": (1, 4),
                "stock": (0, 2),
                "donors": (0, 2),
                "pack": (1, 3),
                "order_min": (0, 4),
            }.items()
        }
        | {
            "unit_cost": rng.uniform(1, 9),
            "mass": rng.uniform(1, 9),
            "demand_rate": rng.uniform(0, 0.02),
            "variance_to_mean": rng.choice([1, 1.6]),
        }
        | {
            "damage_probability": rng.uniform(0, 0.3),
            "kit_damage_probability": 0.05,
            "stock_damage_probability": 0.1,
            "donor_damage_probability": 0.3,
        }
        for _ in range(3)
    )
    parts[1]["probability_min"] = 0.97 if seed % 3 == 0 else None
    tables = [
        [
            (
                x * part["unit_cost"] * (0.6 if part is parts[0] and x >= 7 else 1),
                sufficiency(part, x),
                {"mass": x * part["mass"]},
            )
            for x in range(0, 24, part["pack"])
            if (x == 0 or x >= part["order_min"]) and sufficiency(part, x) >= (part.get("probability_min") or 0)
        ]
        for part in parts
    ]
    goal = ({"target": 0.9} if seed % 2 else {"budget": 45}) | {"limits": {"mass": 62} if seed > 7 else {}}
    breaks = [{"part": "n0", "quantity": 7, "unit_cost": 0.6 * parts[0]["unit_cost"]}]
    problem = KitProblem(systems=2, horizon=100, parts=parts, price_breaks=breaks, **goal)
    assert_matches(relnorm.solve(problem), best_of(in_series(tables), **goal), seed % 2)


@pytest.mark.parametrize("target", [0.95, 0.999999, 0.99999999])
def test_a_long_list_keeps_its_risk_inside_the_limit(target):
    parts = problems.parts(1500, prices=(0.1, 1e6))
    result = failure_kit(parts=parts, target=target)
    cost, risk = scoring.kit(parts, column(result, "quantity"))
    assert (result.status, result.cost) == ("optimal", approx(cost))
    assert 0.99 < risk / -math.log(target) <= 1 + 1e-7


def test_properties():
    costs = [failure_kit(target=target).cost for target in (0.1, 0.5, 0.9, 0.95, 0.999)]
    assert costs == sorted(costs)
    yearly = [part | {"demand_rate": f"{part['demand_rate'] * 8760} /year"} for part in FAILING[::-1]]
    assert failure_kit(target="95 %", parts=yearly, horizon="12 months").cost == costs[3]
    assert failure_kit(budget=costs[3]).achieved >= 0.95 > failure_kit(budget=costs[3] - 0.01).achieved
    equal = sum(part["unit_cost"] * stats.poisson.ppf(0.95**0.25, part["demand_rate"] * 8760) for part in FAILING)
    assert failure_kit(target=0.95).summary["saving"] == approx(equal - costs[3])


def test_edge_cases():
    assert column(failure_kit(target=0.95, parts=FAILING[:1]), "quantity") == [stats.poisson.ppf(0.95, 1.7)]
    assert failure_kit(target=1e-9).cost == 0
    assert failure_kit(budget=0).achieved == approx(math.exp(-16.9))
    odd = [
        {"name": "perfect", "unit_cost": 5, "failure_rate": 0},
        {"name": "free", "unit_cost": 0, "demand_rate": 1e-3},
    ]
    for goal in ({"target": 0.95}, {"budget": 4000}):
        result = failure_kit(parts=FAILING + odd, **goal)
        assert (result.status, result.cost, result.rows[4]["quantity"]) == ("optimal", failure_kit(**goal).cost, 0)
        assert result.rows[5]["risk_share"] < 1e-9
        assert warns(result, "“free”")
    ample = failure_kit(budget=1e9)
    assert (ample.status, ample.achieved) == ("optimal", 1)
    assert ample.cost < 1e5


def test_thousands_of_rows_at_one_price():
    parts = named({"unit_cost": 10, "demand_rate": 2e-4 * (1 + 1e-6 * (index % 1000))} for index in range(3000))
    result = failure_kit(budget=250_005, parts=parts)
    assert (result.status, result.cost, set(column(result, "quantity"))) == ("optimal", 250_000, {8, 9})


def test_a_very_large_demand():
    bulk = [{"name": "bulk", "unit_cost": 1, "demand_rate": 1e5 / 8760}]
    assert column(failure_kit(target=0.99, parts=bulk), "quantity") == [stats.poisson.ppf(0.99, 1e5)]
    assert failure_kit(budget=99_000, parts=bulk).achieved == approx(stats.poisson.cdf(99_000, 1e5))
    assert failure_kit(budget=10, parts=bulk).achieved == 0


def test_what_holds_a_kit_down():
    heavy = failure_kit(target=0.99, parts=[part | {"mass": 1} for part in FAILING], limits={"mass": 20})
    assert (heavy.status, heavy.summary["mass"]) == ("infeasible", 20)
    assert warns(heavy, "limits on mass")
    capped = failure_kit(target=0.99, parts=[FAILING[0] | {"quantity_max": 2}, *FAILING[1:]])
    assert (capped.status, capped.achieved) == ("infeasible", approx(stats.poisson.cdf(2, 1.7)))
    assert warns(capped, "“n0” carry")
    doomed = failure_kit(target=0.9, parts=[FAILING[0] | {"kit_damage_probability": 1}])
    assert (doomed.status, doomed.achieved) == ("infeasible", approx(math.exp(-1.7)))


def test_the_repair_time():
    operations = named([{"time_min": 2, "time_max": 7}, {"time_mean": 10, "time_sd": 2}])
    result = failure_kit(target=0.8, deadline=17, operations=operations)
    assert result.summary["time_factor"] == approx(stats.norm.cdf(17, 14, math.sqrt(5)))
    assert result.achieved == approx(result.summary["time_factor"] * math.prod(column(result, "probability")))
    wide = named([{"time_min": 0, "time_max": 20}])
    assert failure_kit(target=0.5, deadline=10, operations=wide, model="published").summary["repair_sd"] == 2
    late = failure_kit(target=0.95, deadline=17, operations=operations)
    assert (late.status, late.achieved) == ("infeasible", approx(result.summary["time_factor"]))
    assert failure_kit(target=0.95, deadline=late.summary["deadline_needed"], operations=operations).status == "optimal"


def test_a_network_of_operations(cases):
    result = relnorm.solve(cases / "recovery_kit.toml")
    assert result.summary["governing_path"] == ["Survey", "Replace drives", "Align and test"]
    assert [row["slack"] for row in result.tables["schedule"]] == approx([0, 0, 7.4, 7, 0])
    assert result.tables["workplaces"][0]["duration"] == approx(28.6)
    assert not result.warnings
    assert_confirmed(result.problem)
    twins = named([{"time_mean": 1}, *({"time_mean": mean, "time_sd": 2, "predecessors": "n0"} for mean in (10, 9.5))])
    close = failure_kit(target=0.7, deadline=13, operations=twins)
    assert not close.warnings
    assert_confirmed(close.problem)
    published = failure_kit(target=0.7, deadline=13, operations=twins, model="published")
    assert warns(published, "optimistic")
    assert relnorm.simulate(published.problem, runs=20_000).summary["high"] < published.achieved


def test_the_next_purchases_are_what_they_claim():
    result = failure_kit(target=0.9)
    quantity, lines = (
        dict(zip(column(result, "name"), column(result, "quantity"), strict=True)),
        result.tables["next_purchases"],
    )
    gains = {
        p["name"]: np.diff(stats.poisson.logcdf(quantity[p["name"]] + np.arange(2), p["demand_rate"] * 8760))[0]
        / p["unit_cost"]
        for p in FAILING
    }
    assert lines[0]["name"] == max(gains, key=gains.get)
    for line in lines:
        quantity[line["name"]] += line["added"]
        cost, risk = scoring.kit(FAILING, list(quantity.values()))
        assert (line["total_cost"], line["probability"]) == approx((cost, math.exp(-risk)))
    many = failure_kit(target=0.9, parts=problems.parts(40))
    assert many.tables["risk_carriers"][0]["risk_share"] == max(column(many, "risk_share"))


def test_lumpy_wear_and_damage_against_simulation(cases):
    assert_confirmed(cases / "yearly_kit.toml")


def test_a_constraint_of_the_users_own():
    import pyomo.environ as pyo

    problem = KitProblem(target=0.9, horizon=8760, parts=FAILING)
    model = relnorm.build_model(problem)
    model.own = pyo.Constraint(expr=model.quantity["n2"] <= 1)
    capped = failure_kit(target=0.9, parts=[*FAILING[:2], FAILING[2] | {"quantity_max": 1}, FAILING[3]])
    assert relnorm.solve(problem, model=model).cost == capped.cost
    model.own.set_value(model.quantity["n2"] <= 0)
    result = relnorm.solve(problem, model=model)
    assert (result.status, result.achieved) == ("infeasible", approx(math.exp(-0.5), rel=1e-5))
    model.own.set_value(model.quantity["n2"] * model.quantity["n1"] <= 9)
    assert "not linear" in refusal(relnorm.solve, problem, model=model)


@pytest.mark.parametrize(
    ("part", "settings", "words"),
    [
        ({"mtbf": 5}, {}, "alternatives"),
        ({"strategy": "periodic"}, {}, 'not used by the measure "sufficiency"'),
        ({"installed": 3, "damage_probability": [0.1, 0.2]}, {}, "has 2 values"),
        ({"demand_rate": 1e6}, {}, "past the limit"),
        (
            {},
            {
                "operations": named([{"time_mean": 1, "predecessors": "n1"}, {"time_mean": 1, "predecessors": "n0"}]),
                "deadline": 5,
            },
            "cycle",
        ),
        ({}, {"limits": {"mass": 5}}, "no row has a mass"),
    ],
)
def test_contradictions(part, settings, words):
    assert words in refusal(failure_kit, target=0.9, parts=[FAILING[0] | part], **settings)


def test_reordering_says_what_it_assumes_and_what_would_do_instead():
    part = {"name": "Filter", "unit_cost": 9, "demand_rate": "60 /month", "delivery_time": "1 month"}
    result = relnorm.solve(relnorm.KitProblem(parts=[part | {"strategy": "reorder"}], target=0.99))
    steady = relnorm.solve(relnorm.KitProblem(parts=[part | {"strategy": "continuous"}], target=result.achieved))
    level, enough = result.rows[0]["quantity"], steady.rows[0]["quantity"]
    assert level > 4 * enough and f"holds {level} of “Filter”, where {enough} would do" in " ".join(result.warnings)
    assert "exponential" in " ".join(result.assumptions) and not steady.warnings
