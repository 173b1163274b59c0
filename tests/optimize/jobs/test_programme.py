import itertools
import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import relnorm
from relnorm import ProgrammeProblem, analytic
from tests.helpers import assert_confirmed, assert_matches, best_of, in_series, named

PERIODS = [3000, 9000]
TIMES = {"miss_probability": 0.1, "inspection_time": 20, "check_time": 1}


def combinations(row, options):
    k = np.arange(80)
    for option, period, n, x in itertools.product(options, PERIODS, range(3), range(4)):
        rate, r = option["failure_rate"], option["reliability"]
        demand = 3 * (rate + 2e-3 * (1 - r))
        pmf = stats.poisson.pmf(k, demand * row["resupply_time"])
        wait = pmf @ np.maximum(k - x, 0) / demand
        available = analytic.inspection_availability(rate, period, n, repair_time=24 + wait, **TIMES)
        success = available * (r + (1 - r) * pmf[:x].sum() * (1 - math.exp(-2 / 3)))
        upkeep = 87600 * (row["inspection_cost"] + n * 3 + available * rate * period * 8) / period
        yield (option["name"], period, n, x), (3 * (option["price"] + upkeep) + x * row["unit_cost"], success, {})


@pytest.mark.parametrize("seed", range(6))
def test_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    fixed = TIMES | {"repair_time": 24, "mean_repair_time": 3, "check_cost": 3, "repair_cost": 8, "spares_max": 3}
    rows = named(
        fixed
        | {
            "inspection_cost": rng.uniform(5, 40),
            "unit_cost": rng.uniform(20, 200),
            "resupply_time": rng.uniform(500, 4000),
        }
        for _ in range(2)
    )
    options = [
        {
            "subsystem": row["name"],
            "name": grade,
            "failure_rate": rng.uniform(1e-5, 8e-5),
            "reliability": rng.uniform(0.9, 0.99),
            "price": rng.uniform(200, 900),
        }
        for row in rows
        for grade in "abc"
    ]
    tables = [dict(combinations(row, options[3 * at : 3 * at + 3])) for at, row in enumerate(rows)]
    designs = list(in_series([table.values() for table in tables]))
    goal = (
        {"target": np.quantile([d[1] for d in designs], 0.9) + 1e-9}
        if seed % 2
        else {"budget": np.quantile([d[0] for d in designs], 0.2)}
    )
    settings = {
        "systems": 3,
        "mission_rate": 2e-3,
        "service_life": "10 years",
        "allowed_delay": 2,
        "periods": PERIODS,
        "checks_max": 2,
    }
    result = relnorm.solve(ProgrammeProblem(subsystems=rows, options=options, **settings, **goal))
    assert_matches(result, best_of(designs, **goal), seed % 2)
    # The design itself, priced and judged by the oracle, has the figures reported and keeps the goal.
    own = [
        table[row["option"], row["period"], row["checks"], row["quantity"]]
        for table, row in zip(tables, result.rows, strict=True)
    ]
    ((cost, success, _),) = in_series([[each] for each in own])
    assert (result.cost, result.achieved) == approx((cost, success), rel=1e-8)
    if "budget" in goal:
        assert cost <= goal["budget"]
        assert success < max(design[1] for design in designs), "the budget must rule out the best design"
    else:
        assert success >= goal["target"]
    # Departments that decide apart must reach the target, or what the budget bought, with one of the same designs.
    separate, level = result.summary["separate_cost"], goal.get("target", success * (1 - 1e-9))
    assert separate >= cost * (1 - 1e-9)
    assert any(math.isclose(design[0], separate) and design[1] >= level for design in designs)


def test_the_worked_case(cases):
    result = relnorm.solve(cases / "programme.toml")
    assert result.summary["separate_cost"] == min(line["cost"] for line in result.tables["splits"])
    assert result.to_dict()["saving"] == approx(result.summary["separate_cost"] - result.cost)
    assert result.summary["saving"] > 0
    assert relnorm.evaluate(result.problem).cost == approx(result.cost)
    found = relnorm.simulate(result.problem, runs=100_000).summary
    assert found["simulated"] == approx(found["analytic"], abs=0.004)


def test_with_ample_spares_the_model_is_exact(cases):
    chosen = relnorm.solve(cases / "programme.toml").problem
    assert_confirmed(
        chosen.replace(subsystems=[row.model_dump(exclude_unset=True) | {"quantity": 12} for row in chosen.subsystems]),
        100_000,
    )
