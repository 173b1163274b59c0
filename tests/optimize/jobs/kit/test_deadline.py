"""The work is late if any path is."""

import random

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import relnorm

PERFECT = [{"name": "A", "unit_cost": 1, "damage_probability": 0, "quantity": 0}]


def judged(operations, deadline, **settings):
    rows = [
        {"name": name, "time_mean": m, "time_sd": sd, "predecessors": list(before)}
        for name, m, sd, before in operations
    ]
    return relnorm.evaluate(relnorm.KitProblem(parts=PERFECT, operations=rows, deadline=deadline, **settings))


@pytest.mark.parametrize("deadline", [8, 13, 17, 22, 30])
def test_a_fork_against_its_integral(deadline):
    branches = [("b", 11, 2, "a"), ("c", 10.5, 2, "a"), ("d", 7, 3, "a")]

    def late_after(first):
        return -np.expm1(sum(stats.norm.logcdf(deadline - first, mean, sd) for _, mean, sd, _ in branches))

    late = integrate.quad(lambda first: stats.norm.pdf(first, 2, 1) * late_after(first), -8, 14, epsabs=0)[0]
    result = judged([("a", 2, 1, ""), *branches], deadline)
    assert result.failure_probability == approx(late, rel=1e-3) and result.achieved == approx(1 - late, rel=5e-3)


@pytest.mark.parametrize("seed", range(5))
def test_any_network_against_simulation_in_any_order(seed):
    draw, names = random.Random(seed), "abcdefghijkl"
    operations = [
        (name, draw.uniform(4, 8), draw.choice([0, 0.5, 1.5]), draw.sample(names[:at], min(at, draw.randint(0, 3))))
        for at, name in enumerate(names)
    ]
    deadline = judged(operations, 1).summary["repair_mean"] + 2
    result = judged(operations, deadline)
    assert relnorm.simulate(result.problem, runs=200_000).summary["simulated"] == approx(result.achieved, abs=0.004)
    assert judged(operations[::-1], deadline).achieved == approx(result.achieved, rel=1e-12)


def test_a_path_of_certain_time_decides_or_does_not_count():
    operations = [("a", 10, 0, ""), ("b", 8, 2, ""), ("c", 0, 0, "ab")]
    assert judged(operations, 9.9).achieved == 0
    assert judged(operations, 10).achieved == approx(stats.norm.cdf(1), rel=1e-6)


def test_the_deadline_that_is_needed_counts_every_path():
    operations = [("a", 10, 2, ""), ("b", 10, 2, ""), ("c", 0, 0, "ab")]
    needed = judged(operations, 11, target=0.95).summary["deadline_needed"]
    assert needed == approx(stats.norm.ppf(0.95**0.5, 10, 2), abs=0.012)
