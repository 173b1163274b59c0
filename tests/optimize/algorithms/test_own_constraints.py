"""What a user adds to the model is honoured, or refused by its name."""

import itertools
import math

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pytest import approx
from scipy import stats

import relnorm
from relnorm_optimize import backends
from tests.helpers import column, refusal, warns

PARTS = {"Bearing": (120, 1.75), "Relay": (48, 4.2)}
"""The price of each, and the mean demand for it."""
MOST = 14


@pytest.fixture
def kit():
    parts = [
        {"name": name, "unit_cost": price, "failure_rate": demand / 1000, "quantity_max": MOST}
        for name, (price, demand) in PARTS.items()
    ]
    return relnorm.KitProblem(target=0.95, horizon=1000, parts=parts)


@pytest.fixture
def model(kit):
    return relnorm.build_model(kit)


def cheapest(allowed):
    """By brute force, the cheapest numbers of bearings and relays that meet the target and are allowed."""
    bearings, relays = (stats.poisson.cdf(range(MOST + 1), demand) for _, demand in PARTS.values())
    pairs = itertools.product(range(MOST + 1), repeat=2)
    enough = [(b, r) for b, r in pairs if bearings[b] * relays[r] >= 0.95 and allowed(b, r)]
    return list(min(enough, key=lambda pair: 120 * pair[0] + 48 * pair[1]))


def assert_honoured(kit, model, allowed):
    assert cheapest(allowed) != cheapest(lambda *_: True), "the constraint must change the answer"
    result = relnorm.solve(kit, model=model)
    assert (result.status, result.method, column(result, "quantity")) == ("optimal", "own_model", cheapest(allowed))


@pytest.mark.parametrize("scale", [1, 1e-7, 1e-12, 1e12])
def test_a_constraint_holds_at_any_scale(kit, model, scale):
    model.shelf = pyo.Constraint(expr=scale * model.quantity["Bearing"] >= scale * model.quantity["Relay"])
    assert_honoured(kit, model, lambda bearings, relays: bearings >= relays)


@pytest.mark.parametrize("big_m", [100, 1e7, 1e9, 1e15])
def test_a_big_m_switch_is_wholly_on_or_off(kit, model, big_m):
    model.large_order = pyo.Var(domain=pyo.Binary)
    model.few_relays = pyo.Constraint(expr=model.quantity["Relay"] <= 7 + big_m * model.large_order)
    model.many_bearings = pyo.Constraint(expr=model.quantity["Bearing"] >= 8 - big_m * (1 - model.large_order))
    assert_honoured(kit, model, lambda bearings, relays: relays <= 7 or bearings >= 8)


def test_a_disjunction_is_refused_until_it_is_transformed(kit, model):
    model.either = Disjunction(expr=[[model.quantity["Relay"] <= 7], [model.quantity["Bearing"] >= 8]])
    message = refusal(relnorm.solve, kit, model=model)
    assert '"either' in message and "gdp.bigm" in message
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    assert_honoured(kit, model, lambda bearings, relays: relays <= 7 or bearings >= 8)


def test_a_logical_constraint_is_refused_until_it_is_transformed(kit, model):
    model.ordered = pyo.BooleanVar()
    model.switch = pyo.Var(domain=pyo.Binary)
    model.ordered.associate_binary_var(model.switch)
    model.bearings = pyo.Constraint(expr=model.quantity["Bearing"] >= 8 * model.switch)
    model.must_order = pyo.LogicalConstraint(expr=model.ordered.equivalent_to(True))
    message = refusal(relnorm.solve, kit, model=model)
    assert '"must_order" is a LogicalConstraint' in message and "TransformationFactory" in message
    pyo.TransformationFactory("contrib.logical_to_disjunctive").apply_to(model)
    assert_honoured(kit, model, lambda bearings, _: bearings >= 8)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda model: pyo.Constraint(expr=model.quantity["Bearing"] * model.quantity["Relay"] <= 30), "not linear"),
        (lambda model: pyo.Objective(expr=model.cost), "objective of its own"),
        (lambda model: pyo.SOSConstraint(var=model.buy, sos=1), "state it by linear constraints"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(kit, model, make, reason):
    model.mine = make(model)
    message = refusal(relnorm.solve, kit, model=model)
    assert '"mine"' in message and reason in message


def test_a_constraint_in_the_goal_block_is_refused(kit, model):
    model.goal.mine = pyo.Constraint(expr=model.quantity["Bearing"] >= 8)
    assert '"goal.mine" is in the block "goal"' in refusal(relnorm.solve, kit, model=model)


def test_coefficients_too_far_apart_are_refused(kit, model):
    model.free = pyo.Var()
    model.mine = pyo.Constraint(expr=model.quantity["Relay"] + 1e-14 * model.free <= 7)
    assert '"mine" has coefficients too far apart' in refusal(relnorm.solve, kit, model=model)


def ignore_own_constraints(monkeypatch):
    honest = backends.run

    def careless(model, *arguments):
        model.own_constraints.deactivate()
        return honest(model, *arguments)

    monkeypatch.setattr(backends, "run", careless)


def test_a_design_that_breaks_a_constraint_is_cut_off(kit, model, monkeypatch):
    ignore_own_constraints(monkeypatch)
    model.mine = pyo.Constraint(expr=model.quantity["Bearing"] >= 6)
    assert_honoured(kit, model, lambda bearings, _: bearings >= 6)


def test_a_solver_that_keeps_breaking_a_constraint_gives_no_design(kit, model, monkeypatch):
    ignore_own_constraints(monkeypatch)
    model.mine = pyo.Constraint(expr=model.quantity["Bearing"] >= MOST)
    with pytest.raises(relnorm.SolverError, match="found no design"):
        relnorm.solve(kit, model=model)


def test_an_infeasible_result_names_the_constraints_that_cause_it(kit, model):
    model.small_shelf = pyo.Constraint(expr=model.quantity["Relay"] <= 3)
    result = relnorm.solve(kit, model=model)
    assert (result.status, column(result, "quantity")[1]) == ("infeasible", 3)
    assert warns(result, "constraints added to the model are the cause") and warns(result, "small_shelf")


def test_constraints_are_not_blamed_for_a_goal_that_is_out_of_reach_anyway(kit):
    kit = kit.replace(target=1 - 1e-9)
    model = relnorm.build_model(kit)
    model.small_shelf = pyo.Constraint(expr=model.quantity["Relay"] <= 3)
    result = relnorm.solve(kit, model=model)
    assert result.status == "infeasible"
    assert not warns(result, "small_shelf")


def test_constraints_that_contradict_each_other(kit, model):
    model.few = pyo.Constraint(expr=model.quantity["Relay"] <= 3)
    model.many = pyo.Constraint(expr=model.quantity["Relay"] >= 4)
    assert "no design satisfies the constraints added" in refusal(relnorm.solve, kit, model=model)


def test_the_users_model_is_left_as_it_was(kit, model):
    model.shelf = pyo.Constraint(expr=model.quantity["Bearing"] >= model.quantity["Relay"])
    before = [(each.name, each.active) for each in model.component_data_objects(pyo.Constraint)]
    relnorm.solve(kit, model=model)
    assert [(each.name, each.active) for each in model.component_data_objects(pyo.Constraint)] == before


@pytest.mark.parametrize("scale", [1, 1e-10])
def test_a_floor_on_a_cost_curve_holds_at_any_scale(scale):
    curve = {"reliability_min": 0.9, "reliability_max": 0.999, "cost": 100, "feasibility": 0.5}
    problem = relnorm.AllocationProblem(target=0.9, subsystems=[{"name": name} | curve for name in "AB"])
    model = relnorm.build_model(problem)
    model.floor = pyo.Constraint(expr=scale * model.reliability["A"] >= scale * 0.97)
    result = relnorm.solve(problem, model=model)
    assert (result.status, column(result, "reliability")) == ("optimal", approx([0.97, 0.9 / 0.97], abs=1e-5))
    assert result.cost == approx(sum(100 * math.exp(0.5 * (r - 0.9) / (0.999 - r)) for r in (0.97, 0.9 / 0.97)), 1e-5)
