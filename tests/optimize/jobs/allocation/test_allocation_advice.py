"""An allocation's figures where the model is easily mistaken for another: duty, upgrades, slack targets and pins."""

import itertools

import pytest
from pytest import approx

import relnorm
from relnorm import AllocationProblem
from tests.helpers import assert_confirmed, column, refusal
from tests.optimize.jobs.allocation.test_fault_trees import formula, tree

UPGRADE = {"subsystem": "A", "name": "Upgrade", "reliability": 0.999, "cost": 100}


@pytest.fixture
def with_tree(tmp_path):
    def problem(top, events, **fields):
        (tmp_path / "tree.xml").write_text(tree({"Top": top}, events))
        return AllocationProblem(fault_tree=tmp_path / "tree.xml", **fields)

    return problem


def test_an_item_fails_only_while_it_runs():
    rows = [{"name": "Compressor", "mtbf": 100, "operating_time": 1, "mean_repair_time": 10, "cost": 1, "exponent": 1}]
    problem = AllocationProblem(subsystems=rows, operating_time=10, target_availability=0.995)
    assert relnorm.evaluate(problem).achieved == approx(1 / 1.01)
    assert relnorm.solve(problem).rows[0]["mtbf"] == approx(199, rel=1e-4)
    assert relnorm.solve(problem.replace(method="equal")).achieved == approx(0.995)
    assert_confirmed(problem)


@pytest.mark.parametrize(("failure_max", "cost", "option"), [(0.05, 0, "as it stands"), (0.015, 100, "Upgrade")])
def test_an_event_need_not_buy_an_upgrade(with_tree, tmp_path, failure_max, cost, option):
    fields = {"subsystems": [{"name": "A"}], "options": [UPGRADE], "failure_max": failure_max}
    problem = with_tree(formula("or", "A", "B"), {"A": 0.01, "B": 0.01}, **fields)
    result = relnorm.solve(problem)
    assert (result.status, result.cost, column(result, "option")) == ("optimal", cost, [option])
    assert relnorm.evaluate(problem).cost == 0
    for name in ("result.xlsx", "result.md", "result.docx"):
        result.write(tmp_path / name, lang="uk")
    assert relnorm.evaluate(tmp_path / "result.xlsx").cost == cost
    assert "as it stands" not in (tmp_path / "result.md").read_text(encoding="utf-8")


def test_offers_on_a_tree_of_many_linked_events(with_tree):
    names = ["A", *(f"E{number}" for number in range(40))]
    top = formula("or", *(formula("and", *pair) for pair in itertools.pairwise(names)))
    problem = with_tree(top, dict.fromkeys(names, 0.01), subsystems=[{"name": "A"}], options=[UPGRADE])
    assert relnorm.solve(problem.replace(failure_max=1 - relnorm.evaluate(problem).achieved - 1e-5)).cost == 100


def test_an_event_s_share_is_what_removing_it_removes(with_tree):
    both = str(relnorm.evaluate(with_tree(formula("and", "A", "B"), {"A": 0.1, "B": 0.1})))
    assert "“A”: without those failures the risk would fall by 100" in " ".join(both.split())
    assert "comes from" not in both


def valves(target):
    rows = [
        {"name": "A", "mtbf": 5000, "cost": 10, "exponent": 0.7, "critical_share": 0.8},
        {"name": "B", "mtbf": 3000, "cost": 20, "exponent": 0.5, "critical_share": 0.01},
    ]
    return AllocationProblem(subsystems=rows, operating_time=12, target=target, critical_target=0.9995)


@pytest.mark.parametrize("target", [0.99, 0.997, 0.9995])
def test_the_marginal_cost_is_the_slope_whichever_limits_bind(target):
    step = (1 - target) / 200
    low, here, high = (relnorm.solve(valves(target + each), gap=1e-8) for each in (-step, 0, step))
    assert here.summary["marginal_cost"] == approx((high.cost - low.cost) / (2 * step), rel=0.02, abs=1)


def test_a_target_below_the_analogue_costs_nothing_more():
    problem = valves(0.99).replace(critical_target=None, analogue_probability=0.999)
    assert relnorm.solve(problem).summary["marginal_cost"] == 0


@pytest.mark.parametrize("bought", ["mtbf = 20000, fixed = true", "reliability = 0.9995, fixed = true", "mtbf = 20000"])
def test_a_pin_does_not_improve_a_bought_item(load, bought):
    def pinned(reliability):
        rows = f'{{ name = "Drive", mtbf = 900, cost = 60, exponent = 0.7 }}, {{ name = "Bogie", cost = 5, {bought} }}'
        head = 'kind = "allocation"\ntarget = 0.99\noperating_time = 10'
        return relnorm.solve(load(None, f"pins.Bogie.reliability = {reliability}\nsubsystems = [{rows}]", head=head))

    assert '"Bogie": reliability: is pinned above the figure' in refusal(pinned, 0.9999)
    assert pinned(0.9995).status == "optimal"
