"""The shared choice solver against brute force, dynamic programming and the full Pyomo model."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx

import relnorm
from benchmarks import problems
from relnorm_formulations.models.options import Goal, Options, undominated
from relnorm_optimize.algorithms.choice import choose
from relnorm_optimize.control import Control


def random_options(rng, items, most, spread):
    sizes = rng.integers(1, most + 1, items)
    item = np.repeat(np.arange(items), sizes)
    columns = {
        name: 10 ** rng.uniform(-spread, 0, len(item)) * (rng.random(len(item)) > 0.1)
        for name in ("cost", "risk", "mass", "volume")
    }
    return Options(item, columns)


def check_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    options = random_options(rng, 6, 5, rng.choice([1, 4, 12]))
    designs = np.array(
        list(itertools.product(*(range(a, a + n) for a, n in zip(options.start, options.sizes, strict=True))))
    )
    totals = {name: values[designs].sum(axis=1) for name, values in options.columns.items()}
    minimise, *limited = [*rng.permutation(["cost", "risk"]), "mass", "volume"][: 2 + seed % 3]
    goal = Goal(
        minimise, {name: float(np.quantile(totals[name], rng.uniform(0, 0.5), method="lower")) for name in limited}
    )
    fits = np.all([totals[name] <= limit * (1 + 1e-12) for name, limit in goal.limits.items()], axis=0)
    choice = choose(options, goal, Control())
    if fits.any():
        best = totals[minimise][fits].min()
        assert choice.value == approx(best, rel=1e-5, abs=1e-20)
        assert choice.bound <= best * (1 + 1e-8) + 1e-20
        assert choice.is_closed(1e-5)
    else:
        assert choice.bound == math.inf


@pytest.mark.parametrize("seed", range(90))
def test_against_brute_force(seed):
    check_against_brute_force(seed)


@pytest.mark.parametrize("seed", range(6))
def test_many_items_against_dynamic_programming(seed):
    rng = np.random.default_rng(seed)
    kinds = [(rng.integers(1, 40), rng.uniform(0.2, 0.6)) for _ in range(150 if seed % 2 else 5)]
    tables = [{"cost": price * np.arange(8.0), "risk": q ** np.arange(1.0, 9)} for price, q in (kinds * 30)[:150]]
    least_risk = np.zeros(1)
    for table in tables:
        padded = [
            np.pad(least_risk + risk, (int(cost), int(table["cost"][-1] - cost)), constant_values=np.inf)
            for cost, risk in zip(*table.values(), strict=True)
        ]
        least_risk = np.min(padded, axis=0)
    options = Options.of_items(tables)
    assert choose(options, Goal("cost", {"risk": 3.0}), Control()).value == np.argmax(least_risk <= 3.0)
    assert choose(options, Goal("risk", {"cost": 9000}), Control()).value == approx(least_risk[:9001].min(), rel=1e-5)


@pytest.mark.parametrize("excess", [1e-11, 1e-9, 1e-7])
def test_a_design_just_over_the_limit_is_not_taken(excess):
    tables = [{"cost": np.array([1.0, 5 + n]), "risk": np.array([0.25 * (1 + excess), 0.0])} for n in range(6)]
    choice = choose(Options.of_items(tables), Goal("cost", {"risk": 1.0}), Control())
    assert choice.value == 3 + 5 + 6 + 7
    assert choice.is_closed(1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_presolve_agrees_with_the_full_model(seed):
    goal = [{"target": 0.9}, {"target": 0.99999999}, {"budget": 90_000}, {"target": 0.8, "limits": {"mass": 2600}}][
        seed % 4
    ]
    problem = relnorm.KitProblem(horizon=8760, parts=problems.bulky_parts(30, seed), **goal)
    quick, whole = relnorm.solve(problem), relnorm.solve(problem, model=relnorm.build_model(problem))
    assert quick.status == whole.status != "feasible"
    assert (
        quick.achieved == approx(whole.achieved, rel=1e-4)
        if "budget" in goal or quick.status == "infeasible"
        else quick.cost == approx(whole.cost, rel=1e-5)
    )


@pytest.mark.parametrize("columns", [2, 3, 4])
def test_the_undominated_rows_are_those_that_a_comparison_of_all_pairs_leaves(columns):
    rows = np.random.default_rng(columns).integers(0, 30, (1500, columns)).astype(float)
    rows[:, 0] += 30 * columns - rows[:, 1:].sum(axis=1)
    distinct = np.unique(rows, axis=0)
    expected = [row.tolist() for row in distinct if (distinct <= row).all(axis=1).sum() == 1]
    assert sorted(rows[undominated(list(rows.T))].tolist()) == expected
