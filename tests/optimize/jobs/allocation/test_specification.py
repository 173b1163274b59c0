"""The specification, and its confirmation by tests."""

import math
import re

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import relnorm
from relnorm import AllocationProblem
from tests.helpers import named
from tests.optimize.jobs.allocation.test_allocation import random_rows


@pytest.mark.parametrize("seed", range(8))
def test_the_printed_values_still_meet_the_target(seed):
    rows = random_rows(np.random.default_rng(seed), 4)
    result = relnorm.solve(AllocationProblem(target=0.85, confidence=0.9, operating_time=10, subsystems=rows))
    lines = result.tables["specification"]
    assert 0.85 <= math.prod(line["normative"] for line in lines) == approx(result.summary["printed_probability"])
    assert math.exp(-10 * sum(1 / line["normative_mtbf"] for line in lines)) >= 0.85
    assert all(line["control"] ** line["trials"] <= 0.1 < line["control"] ** (line["trials"] - 1) for line in lines)
    assert math.prod(float(cell) for cell in re.findall(r"^n\d +(0\.\d+)", str(result), re.MULTILINE)[:4]) >= 0.85


def test_stages_have_their_own_levels():
    stages = [
        {"name": "early", "target": 0.81, "confidence": 0.8},
        {"name": "final", "failures_allowed": 1, "control_ratio": 2},
    ]
    problem = AllocationProblem(
        method="equal", target=0.9801, confidence=0.95, stages=stages, subsystems=named([{}, {}])
    )
    early, _, final, _ = relnorm.solve(problem).tables["specification"]
    assert (early["normative"], early["trials"], final["normative"], final["control"]) == (0.9, 16, 0.99, 0.98)
    assert stats.binom.cdf(1, final["trials"], 0.02) <= 0.05 < stats.binom.cdf(1, final["trials"] - 1, 0.02)


def test_more_testing_is_just_enough(cases):
    problem = relnorm.load(cases / "test_results.toml")
    result = relnorm.evaluate(problem)
    boom, hydraulics, controls, system = result.tables["confirmation"]
    assert (result.status, boom["confirmed"], hydraulics["confirmed"]) == ("not_met", True, False)
    assert controls["time_bound"] == approx(1200 / stats.chi2.ppf(0.9, 6))
    failures = 90 * (1 - 89 / 90 * 298 / 300)
    assert system["confidence_bound"] == approx(stats.beta.ppf(0.1, 90 - failures, failures + 1))
    for extra, status in ((hydraulics["more_trials"] - 1, "not_met"), (hydraulics["more_trials"], "met")):
        longer = {"subsystem": "Hydraulics", "trials": 90 + extra, "failures": 1}
        assert relnorm.evaluate(problem.replace(tests=[problem.tests[0], longer, problem.tests[2]])).status == status


def test_a_repair_time_has_an_upper_bound():
    test = {"subsystem": "n0", "trials": 500, "failures": 0, "repairs": 12, "repair_hours": 21}
    rows = named([{"reliability": 0.99, "mean_repair_time": 2}])
    problem = AllocationProblem(allowed_delay=1, confidence=0.9, control_ratio=1.2, subsystems=rows, tests=[test])
    line = relnorm.evaluate(problem).tables["confirmation"][1]
    assert line["time_bound"] == approx(42 / stats.chi2.ppf(0.1, 24))
    needed = 12 + line["more_trials"]
    assert not line["confirmed"]
    assert (
        3.5 * needed / stats.chi2.ppf(0.1, 2 * needed) <= 2.4 < 3.5 * (needed - 1) / stats.chi2.ppf(0.1, 2 * needed - 2)
    )


def test_a_redundant_system_is_bounded_through_its_members():
    rows = named([{"structure": "parallel"}, *[{"parent": "n0", "reliability": 0.9}] * 2])
    tests = [{"subsystem": name, "trials": 40, "failures": 0} for name in ("n1", "n2")]
    result = relnorm.evaluate(AllocationProblem(target=0.99, confidence=0.81, subsystems=rows, tests=tests))
    assert result.summary["system_bound"] == approx(1 - (1 - 0.1 ** (1 / 40)) ** 2)
    assert result.status == "met"
