"""Targets by class, floors alone, the least structure, and the advice on a kit."""

import itertools
import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy import stats

import relnorm
from relnorm import KitProblem
from relnorm_optimize.jobs.kit import sparse_table
from tests.helpers import refusal, warns

YEAR, MOST = 8760, 9


def drawn_parts(draw, count=5):
    return [
        {
            "name": f"p{number}",
            "class": "AB"[number % 2],
            "unit_cost": draw.randint(1, 90),
            "demand_rate": draw.uniform(0.1, 2) / YEAR,
            "quantity_max": MOST,
        }
        for number in range(count)
    ]


@pytest.mark.parametrize("seed", range(12))
def test_class_targets_against_brute_force(seed):
    draw = random.Random(seed)
    parts, targets = drawn_parts(draw), {"A": draw.choice([0.9, 0.99]), "B": draw.choice([0.6, 0.95])}
    goal = [{}, {"target": 0.93}, {"budget": draw.randint(500, 1400)}][seed % 3]
    kits = np.array(list(itertools.product(range(MOST + 1), repeat=len(parts))))
    means, is_fill_rate = np.array([part["demand_rate"] * YEAR for part in parts]), seed % 2
    own = stats.poisson.cdf(kits - is_fill_rate, means)

    def achieved(members):
        return own[:, members] @ means[members] / means[members].sum() if is_fill_rate else own[:, members].prod(axis=1)

    cost, whole = kits @ [part["unit_cost"] for part in parts], achieved(slice(None))
    fits = (achieved(slice(0, None, 2)) >= targets["A"]) & (achieved(slice(1, None, 2)) >= targets["B"])
    fits &= (whole >= goal.get("target", 0)) & (cost <= goal.get("budget", math.inf))
    goal |= {"measure": "fill_rate"} if is_fill_rate else {"horizon": YEAR}
    parts = [part | {"resupply_time": YEAR} if is_fill_rate else part for part in parts]
    problem = KitProblem(parts=parts, classes=[{"name": n, "target": t} for n, t in targets.items()], **goal)
    result = relnorm.solve(problem)
    if not fits.any():
        assert result.status == "infeasible" and warns(result, "cost")
        return
    assert result.status == "optimal" and relnorm.evaluate(result.problem).status == "met"
    assert result.achieved == approx(whole[fits].max()) if "budget" in goal else result.cost == cost[fits].min()
    assert all(row[result.to_dict()["measure"]] >= row["target"] for row in result.tables["by_class"])
    assert sum(row["cost"] for row in result.tables["by_class"]) == result.cost


def test_the_whole_model_has_a_row_for_each_class():
    classes = [{"name": "A"}, {"name": "B", "target": 0.99}]
    problem = KitProblem(parts=drawn_parts(random.Random(1)), classes=classes, horizon=YEAR, target=0.5)
    model = relnorm.build_model(problem)
    pyo.SolverFactory("appsi_highs").solve(model)
    assert pyo.value(model.cost) == approx(relnorm.solve(problem).cost)
    assert pyo.value(model.risk_of_class_1) <= -math.log(0.99)


def test_a_missed_class_is_named_and_a_mistyped_one_refused():
    parts = [part | {"quantity": 3} for part in drawn_parts(random.Random(2))]
    classes = [{"name": "A", "target": 0.999}, {"name": "B"}]
    result = relnorm.evaluate(KitProblem(parts=parts, classes=classes, horizon=YEAR))
    assert result.status == "not_met" and warns(result, "The class “A” reaches") and warns(result, "no target and no")
    assert '"B" is unknown' in refusal(KitProblem, parts=parts, classes=classes[:1], horizon=YEAR)
    assert "class of no part" in refusal(KitProblem, parts=parts, classes=[*classes, {"name": "C"}], horizon=YEAR)


def test_floors_alone_are_each_parts_quantile_or_a_cheaper_price_break():
    parts = [part | {"probability_min": 0.95} for part in drawn_parts(random.Random(3))]
    quantiles = [stats.poisson.ppf(0.95, part["demand_rate"] * YEAR) for part in parts]
    result = relnorm.solve(KitProblem(parts=parts, horizon=YEAR))
    assert [row["quantity"] for row in result.rows] == quantiles and "share of parts covered" in str(result)
    breaks = [{"part": "p0", "quantity": 8, "unit_cost": 0.01}]
    assert relnorm.solve(KitProblem(parts=parts, horizon=YEAR, price_breaks=breaks)).rows[0]["quantity"] == 8


def test_a_hopeless_budget_names_a_better_measure():
    parts = [{"name": f"p{number}", "unit_cost": 1, "demand_rate": 2 / YEAR} for number in range(40)]
    assert warns(relnorm.solve(KitProblem(parts=parts, horizon=YEAR, budget=60)), 'measure = "fill_rate"')
    assert not relnorm.solve(KitProblem(parts=parts, horizon=YEAR, budget=260)).warnings


def test_the_least_structure_counts_the_items_that_are_not_needed():
    part = {"name": "A", "unit_cost": 1, "installed": 8, "needed": 5, "damage_probability": 0.4, "quantity": 2}
    problem = KitProblem(parts=[part], systems=3)
    assert relnorm.evaluate(problem).achieved == approx(stats.binom.cdf(2 + 3 * 3, 24, 0.4))
    assert relnorm.simulate(problem, runs=20_000).summary["verdict"] == "inside"
    assert "is above installed" in refusal(KitProblem, parts=[part | {"needed": 9}])


def test_the_cuts_and_the_surplus_are_what_they_claim():
    parts = [{key: part[key] for key in ("name", "unit_cost", "demand_rate")} for part in drawn_parts(random.Random(4))]
    parts[0]["stock"] = 40
    result = relnorm.solve(KitProblem(parts=parts, horizon=YEAR, target=0.95))
    rows = {part["name"]: part | {"quantity": row["quantity"]} for part, row in zip(parts, result.rows, strict=True)}
    (surplus,) = result.tables["overstocked"]
    lean = [rows["p0"] | {"stock": 40 - surplus["surplus"]}, *list(rows.values())[1:]]
    assert (
        0
        < math.log(relnorm.evaluate(KitProblem(parts=lean, horizon=YEAR)).achieved) / math.log(result.achieved) - 1
        < 0.01
    )
    for line in result.tables["first_cuts"]:
        rows[line["name"]]["quantity"] -= line["removed"]
        after = relnorm.evaluate(KitProblem(parts=list(rows.values()), horizon=YEAR))
        assert (after.cost, after.achieved) == approx((line["total_cost"], line["probability"]))


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 7, 9, 14])
def test_a_sparse_table_gives_the_optimum_of_a_whole_one(seed, monkeypatch):
    draw = random.Random(seed)
    parts = [
        {
            "name": f"p{number}",
            "class": "AB"[number % 2],
            "unit_cost": draw.choice([0.5, 3, 40]) * draw.randint(0 if seed % 5 == 0 else 1, 9),
            "demand_rate": draw.uniform(0.5, 30) / YEAR,
            "variance_to_mean": draw.choice([1, 4, 25]),
            "pack": draw.choice([1, 1, 5]),
            "stock": draw.choice([0, 0, 20]),
            "mass": draw.randint(1, 3),
        }
        | ({"resupply_time": YEAR} if seed % 2 else {})
        for number in range(draw.choice([3, 30]))
    ]
    problem = KitProblem(
        parts=parts,
        price_breaks=[{"part": "p1", "quantity": 70, "unit_cost": parts[1]["unit_cost"] / 2}],
        classes=[{"name": "A", "target": 0.97 if seed % 4 == 0 else None}, {"name": "B"}],
        limits={"mass": 190 * len(parts)} if seed % 7 == 0 else None,
        **({"measure": "fill_rate"} if seed % 2 else {"horizon": YEAR}),
        **({"budget": 3000 * len(parts)} if seed % 3 == 0 else {"target": 0.9}),
    )
    whole = relnorm.solve(problem)
    monkeypatch.setattr(sparse_table, "_LONG_TABLE", 0)
    monkeypatch.setattr(sparse_table, "_LONG_FOR_A_PART", 0)
    sparse = relnorm.solve(problem)
    figure = "failure_probability" if problem.budget else "cost"
    assert sparse.status == whole.status
    assert getattr(sparse, figure) == approx(getattr(whole, figure), rel=2e-5)
    assert sparse.summary.get("equal_split_cost") == approx(whole.summary.get("equal_split_cost"))
