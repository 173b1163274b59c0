"""A target that is stated as a probability of failure."""

import pytest
from pytest import approx

import relnorm
from tests.conftest import ROOT
from tests.helpers import column, refusal


@pytest.mark.parametrize("kind", ["allocation", "redundancy", "inspection", "kit", "readiness", "programme"])
def test_it_is_the_same_goal_as_the_target(kind):
    problem = relnorm.load(ROOT / "relnorm" / "starters" / f"{kind}.toml")
    by_target = relnorm.solve(problem)
    by_failure = relnorm.solve(problem.with_goal(failure_max=1 - problem.target))
    assert (by_failure.status, by_failure.cost) == (by_target.status, approx(by_target.cost, rel=2e-5))
    assert by_failure.to_dict()["failure_probability"] == approx(1 - by_failure.achieved)
    assert "probability of failure" in str(by_failure)
    assert "are alternatives" in refusal(problem.replace, failure_max=0.1)


def test_it_keeps_digits_that_a_target_cannot_hold():
    valve = {"subsystem": "Valve", "name": "Valve", "reliability": 0.99999, "cost": 1}
    problem = relnorm.RedundancyProblem(failure_max=1.001e-15, components=[valve])
    result = relnorm.solve(problem)
    assert (column(result, "quantity"), result.failure_probability) == ([3], approx(1e-15, rel=1e-12, abs=0))
    assert column(relnorm.solve(problem.with_goal(failure_max=0.999e-15)), "quantity") == [4]
