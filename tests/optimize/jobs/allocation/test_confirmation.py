"""The confirmation of a control level, against the closed form for a test without failures."""

import math

import pytest
from pytest import approx

import relnorm


@pytest.mark.parametrize("reliability", [0.99, 1])
def test_hours_confirm_a_stated_control_level_whatever_the_normative_value(reliability):
    problem = relnorm.AllocationProblem(
        target=0.8,
        confidence=0.9,
        operating_time=2,
        subsystems=[{"name": "Boom", "reliability": reliability, "control_level": 0.9}],
        tests=[{"subsystem": "Boom", "hours": 10, "failures": 0}],
    )
    line = relnorm.evaluate(problem).tables["confirmation"][0]
    assert not line["confirmed"]
    assert line["more_hours"] == approx(2 * math.log(0.1) / math.log(0.9) - 10, rel=1e-3)
