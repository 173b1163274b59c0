"""Limits that are exactly used up, and designs at the ends of their tables and curves."""

import itertools
import math
import random
from decimal import Decimal

import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy import stats

import relnorm


def offers(seed):
    dice = random.Random(seed)
    return [
        [
            {
                "subsystem": f"s{item}",
                "name": f"o{number}",
                "reliability": 1 - dice.randint(1, 200) / 1000,
                "cost": dice.randint(1, 99) / 10,
                "mass": dice.randint(1, 9) / 10,
            }
            for number in range(3)
        ]
        for item in range(4)
    ]


def total(design, field):
    return sum(Decimal(repr(offer[field])) for offer in design)


@pytest.mark.parametrize("seed", range(40))
def test_a_design_that_uses_up_its_limits_exactly_is_allowed(seed):
    tables = offers(seed)
    known = [random.Random(seed + item).choice(table) for item, table in enumerate(tables)]
    budget, mass = total(known, "cost"), total(known, "mass")
    allowed = [d for d in itertools.product(*tables) if total(d, "cost") <= budget and total(d, "mass") <= mass]
    result = relnorm.solve(
        relnorm.AllocationProblem(
            budget=float(budget),
            limits={"mass": float(mass)},
            subsystems=[{"name": table[0]["subsystem"]} for table in tables],
            options=[offer for table in tables for offer in table],
        )
    )
    assert result.status == "optimal"
    assert result.achieved == approx(max(math.prod(offer["reliability"] for offer in d) for d in allowed), rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_the_cost_of_a_design_on_curves_as_a_budget_buys_that_design(seed):
    dice = random.Random(seed)
    rows = [
        {"name": name, "parent": parent, "reliability_min": dice.choice([0.7, 0.9]), "cost": dice.randint(1, 50)}
        | dice.choice([{"feasibility": 0.5}, {"exponent": 1.5}])
        for name, parent in (("a", "pair"), ("b", "pair"), ("c", None))
    ]
    problem = relnorm.AllocationProblem(target=0.95, subsystems=[{"name": "pair", "structure": "parallel"}, *rows])
    cheapest = relnorm.solve(problem)
    bought = relnorm.solve(problem.replace(target=None, budget=cheapest.cost))
    assert cheapest.status == bought.status == "optimal"
    assert 1 - bought.achieved == approx(0.05, rel=1e-3)


def test_a_branch_that_may_be_left_out_is_still_needed_on_its_only_path():
    curves = [
        {"subsystem": "A", "name": "a", "reliability_min": 0.999992, "cost": 26, "exponent": 5, "volume": 1},
        {"subsystem": "B", "name": "b", "reliability_min": 0.999972, "cost": 29, "feasibility": 0.5, "volume": 2},
    ]
    curves[1]["reliability_max"] = 0.9999972
    groups = [{"name": "A", "k": 2, "units_max": 4}, {"name": "B", "units_min": 0, "units_max": 1}]
    result = relnorm.solve(
        relnorm.RedundancyProblem(
            target=0.99998, limits={"volume": 4}, paths=[["A", "B"]], subsystems=groups, components=curves
        )
    )

    def cost(q_a):  # the volume leaves two units of A and one of B
        q_b = 1 - 0.99998 / (1 - q_a) ** 2
        return 52 * (math.log(0.999992) / math.log1p(-q_a)) ** 5 + 29 * math.exp(0.5 * (28e-6 - q_b) / (q_b - 2.8e-6))

    assert result.status == "optimal"
    assert result.cost == approx(min(cost(step * 1e-9) for step in range(4000, 8001)), rel=2e-5)


def kit_with_at_least(count, **fields):
    parts = [
        {"name": name, "unit_cost": cost, "demand_rate": "3 /year"} | fields for name, cost in (("a", 2), ("b", 700))
    ]
    problem = relnorm.KitProblem(target=0.9, horizon="1 year", parts=parts)
    model = relnorm.build_model(problem)
    model.contract = pyo.Constraint(expr=model.quantity["a"] >= count)
    return relnorm.solve(problem, model=model)


@pytest.mark.parametrize(("count", "fields"), [(45, {}), (450, {"quantity_max": 500})])
def test_a_constraint_may_ask_for_more_spares_than_are_of_any_use(count, fields):
    result = kit_with_at_least(count, **fields)
    assert result.status == "optimal"
    assert [row["quantity"] for row in result.rows] == [count, stats.poisson.ppf(0.9, 3)]


def test_a_constraint_beyond_the_end_of_a_table_is_not_called_infeasible():
    with pytest.raises(relnorm.CaseError, match="quantity_max"):
        kit_with_at_least(450)
