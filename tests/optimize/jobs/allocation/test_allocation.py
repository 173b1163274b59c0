"""Least-cost allocation in series."""

import math

import numpy as np
import pytest
from pytest import approx

import relnorm
from relnorm import AllocationProblem
from tests.helpers import assert_confirmed, column, named, refusal, warns

METTAS = named(
    {"reliability_min": r, "reliability_max": 0.999, "cost": 1, "feasibility": f}
    for r, f in ((0.7, 0.9), (0.8, 0.5), (0.9, 0.1))
)


def cost_of(row, r):
    if "exponent" in row:
        return row["cost"] * (np.log(row["reliability_min"]) / np.log(r)) ** row["exponent"]
    return row["cost"] * np.exp(
        np.minimum((1 - row["feasibility"]) * (r - row["reliability_min"]) / (row["reliability_max"] - r), 500)
    )


def random_rows(rng, count, lowest=0.6):
    rows = []
    for _ in range(count):
        row = {
            "reliability_min": rng.uniform(lowest, lowest + 0.3),
            "reliability_max": rng.uniform(0.97, 0.9999),
            "cost": rng.uniform(1, 100),
        }
        shape = {"exponent": rng.uniform(0.1, 1.5)} if rng.random() < 0.5 else {"feasibility": rng.uniform(0, 0.95)}
        rows.append(row | shape | {"mean_repair_time": rng.uniform(1, 20)})
    return named(rows)


def scan_two(rows, target, delay):
    """Walk the first subsystem's range; the second then follows from the target."""
    first, second = rows
    repaired = [1 - math.exp(-delay / row["mean_repair_time"]) for row in rows]
    r = np.linspace(first["reliability_min"], first["reliability_max"], 400_001)[:-1]
    other = np.maximum(
        (target / (r + (1 - r) * repaired[0]) - repaired[1]) / (1 - repaired[1]), second["reliability_min"]
    )
    fits = other < second["reliability_max"]
    return (cost_of(first, r[fits]) + cost_of(second, other[fits])).min()


def test_the_example_of_mettas_2000():
    result = relnorm.solve(AllocationProblem(target=0.9, subsystems=METTAS))
    assert result.status == "optimal"
    assert column(result, "reliability") == approx([0.9790, 0.9553, 0.9623], abs=5e-5)
    assert result.summary["equal_split_cost"] == approx(sum(cost_of(row, 0.9 ** (1 / 3)) for row in METTAS))
    assert result.summary["saving"] == approx(result.summary["equal_split_cost"] - result.cost)


@pytest.mark.parametrize("seed", range(10))
def test_against_a_scan(seed):
    rows = random_rows(np.random.default_rng(seed), 2)
    result = relnorm.solve(AllocationProblem(target=0.9, allowed_delay=2, subsystems=rows))
    assert result.status == "optimal"
    assert result.bound <= scan_two(rows, 0.9, 2) * (1 + 1e-12)
    assert result.cost == approx(scan_two(rows, 0.9, 2), rel=1e-5)


@pytest.mark.parametrize("target", [0.45, 0.5, 0.55, 0.6, 0.7])
def test_a_power_curve_that_is_not_convex(target):
    """At a low reliability with repair the dual has a gap, and its stationary point can be the dearest design."""
    rows = named(
        {"reliability_min": 0.005, "reliability_max": 0.99, "cost": c, "exponent": 0.1, "mean_repair_time": 2}
        for c in (10, 11)
    )
    result = relnorm.solve(AllocationProblem(target=target, allowed_delay=2, subsystems=rows))
    assert result.status == "optimal"
    assert result.cost == approx(scan_two(rows, target, 2), rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_properties(seed):
    rng = np.random.default_rng(seed)
    problem = AllocationProblem(target=0.8, allowed_delay=2, subsystems=random_rows(rng, 6))
    result, higher = relnorm.solve(problem), relnorm.solve(problem.replace(target=0.800001))
    assert (higher.cost - result.cost) / 1e-6 == approx(result.summary["marginal_cost"], rel=1e-3)
    assert relnorm.solve(problem.replace(target=None, budget=result.cost)).achieved == approx(0.8, rel=1e-9)
    backwards = relnorm.solve(
        problem.replace(subsystems=problem.subsystems[::-1], allowed_delay="120 min", target="80 %")
    )
    assert column(backwards, "reliability")[::-1] == approx(column(result, "reliability"), rel=1e-9)
    assert sum(column(result, "risk_share")) == approx(1)
    assert relnorm.evaluate(result.problem).status == "met"


def test_rates_and_simulation(cases):
    result = relnorm.solve(cases / "launch_complex.toml")
    row = result.rows[0]
    assert math.exp(-row["failure_rate"] * 3) == approx(row["reliability"])
    assert row["mtbf"] == approx(1 / row["failure_rate"])
    assert_confirmed(result.problem)


def test_one_row_and_a_target_already_met():
    assert column(relnorm.solve(AllocationProblem(target=0.95, subsystems=METTAS[:1])), "reliability") == approx(
        [0.95], rel=1e-14
    )
    met = relnorm.solve(AllocationProblem(target=0.3, subsystems=METTAS))
    assert (met.status, met.cost, column(met, "reliability")) == ("optimal", 3, [0.7, 0.8, 0.9])


@pytest.mark.parametrize("curve", [{"exponent": 0.4}, {"feasibility": 0.999999}])
def test_eight_nines(curve):
    rows = named({"reliability_min": 0.999, "cost": cost} | curve for cost in (1, 20, 300))
    result = relnorm.solve(AllocationProblem(target=0.99999999, subsystems=rows))
    assert result.status == "optimal"
    assert 0.9999e-8 < sum(1 - r for r in column(result, "reliability")) < 1.0000001e-8
    assert result.achieved >= 0.99999999


def test_perfect_free_and_settled_subsystems():
    extra = [
        {"name": "perfect", "reliability_min": 1, "cost": 5},
        {"name": "free", "reliability_min": 0.5, "reliability_max": 0.9999, "cost": 0, "feasibility": 0.5},
        {"name": "settled", "reliability_min": 0.99, "reliability_max": 0.99, "cost": 7, "feasibility": 0.5},
        {"name": "always repaired", "reliability_min": 0.6, "cost": 2, "exponent": 1, "mean_repair_time": 0},
    ]
    result = relnorm.solve(AllocationProblem(target=0.9 * 0.9999 * 0.99, allowed_delay=1, subsystems=METTAS + extra))
    assert result.status == "optimal"
    assert column(result, "reliability")[3:] == [1, 0.9999, 0.99, 0.6]
    assert result.cost == approx(relnorm.solve(AllocationProblem(target=0.9, subsystems=METTAS)).cost + 14)
    assert warns(result, "“free”")


@pytest.mark.parametrize("target", [0.999, 0.997002999])
def test_an_unreachable_target(target):
    result = relnorm.solve(AllocationProblem(target=target, subsystems=METTAS))
    assert (result.status, result.cost) == ("infeasible", None)
    assert result.achieved == approx(0.999**3)
    assert warns(result, "“n0”")


def test_the_named_curve_prevails_over_the_others_figure():
    both = METTAS[0] | {"exponent": 2, "cost_curve": "power"}
    result = relnorm.solve(AllocationProblem(target=0.9, subsystems=[both]))
    assert result.cost == approx(cost_of(both, 0.9))
    assert warns(result, "ignored")
    assert "alternatives" in refusal(AllocationProblem, subsystems=[both | {"cost_curve": None}])


def test_budgets_too_small_and_ample():
    short = relnorm.solve(AllocationProblem(budget=2, subsystems=METTAS))
    assert (short.status, short.cost) == ("infeasible", 3)
    assert warns(short, "needs 3")
    capped = named({"reliability_min": 0.9, "reliability_max": 0.99, "cost": 1, "exponent": 1} for _ in range(2))
    ample = relnorm.solve(AllocationProblem(budget=1e6, subsystems=capped))
    assert (ample.status, column(ample, "reliability")) == ("optimal", [0.99, 0.99])


def test_floors_and_a_constant_mass():
    rows = [METTAS[0], METTAS[1] | {"analogue_reliability": 0.97, "mass": 5}, METTAS[2]]
    assert relnorm.solve(AllocationProblem(target=0.9, subsystems=rows)).rows[1]["reliability"] == 0.97
    assert relnorm.solve(AllocationProblem(target=0.9, subsystems=rows, limits={"mass": 4})).status == "infeasible"
    poor = relnorm.solve(AllocationProblem(budget=4, analogue_probability=0.9, subsystems=METTAS))
    assert poor.status == "infeasible"
    assert warns(poor, "analogue")


def test_a_constraint_of_the_users_own():
    problem = AllocationProblem(target=0.9, subsystems=METTAS)
    model = relnorm.build_model(problem)
    import pyomo.environ as pyo

    model.own = pyo.Constraint(expr=model.reliability["n1"] >= 0.97)
    result = relnorm.solve(problem, model=model)
    floored = relnorm.solve(
        problem.replace(subsystems=[METTAS[0], METTAS[1] | {"analogue_reliability": 0.97}, METTAS[2]])
    )
    assert result.status == "optimal"
    assert result.cost == approx(floored.cost, rel=1e-5)
    model.cap = pyo.Constraint(expr=model.reliability["n0"] <= 0.8)
    assert relnorm.solve(problem, model=model).status == "infeasible"
    assert "not built for" in refusal(relnorm.solve, problem.replace(target=0.8), model=model)
