"""Kits for systems that need only some of their items, against the integral over the time of the last spare."""

import math

import pytest
from pytest import approx
from scipy import integrate, stats

import relnorm
from relnorm import KitProblem
from tests.helpers import assert_confirmed, refusal

PART = {"name": "Transmitter", "unit_cost": 3, "installed": 2, "needed": 1, "mtbf": 2000}


def sufficiency(systems, installed, needed, spares, rate, horizon=600):
    def all_have_enough(hours):
        return stats.binom.sf(needed - 1, installed, math.exp(-rate * hours)) ** systems

    if not spares:
        return all_have_enough(horizon)
    last = stats.gamma(spares, scale=1 / (systems * installed * rate))
    later = integrate.quad(lambda time: last.pdf(time) * all_have_enough(horizon - time), 0, horizon, epsabs=1e-13)
    return last.sf(horizon) + later[0]


@pytest.mark.parametrize(
    ("systems", "installed", "needed", "spares"),
    [(4, 2, 1, 0), (4, 2, 1, 2), (1, 3, 2, 1), (7, 8, 5, 9), (3, 4, 0, 0), (60, 30, 18, 50), (500, 2, 1, 290)],
)
def test_each_system_needs_its_own_items(systems, installed, needed, spares):
    part = PART | {"installed": installed, "needed": needed, "quantity": spares}
    found = relnorm.evaluate(KitProblem(parts=[part], systems=systems, horizon=600))
    assert 1 - found.achieved == approx(1 - sufficiency(systems, installed, needed, spares, 1 / 2000), 1e-7, 1e-15)


def test_the_least_kit_and_the_pool_that_moving_items_gives():
    problem = KitProblem(parts=[PART], systems=4, horizon=600, target=0.9)
    own, pooled = relnorm.solve(problem), relnorm.solve(problem.replace(cannibalise=True))
    assert (own.rows[0]["quantity"], own.achieved) == (2, approx(0.942795))
    assert (pooled.rows[0]["quantity"], pooled.achieved) == (0, approx(stats.poisson.cdf(4, 2.4)))


@pytest.mark.parametrize("more", [{}, {"variance_to_mean": 3, "stock": 1}, {"error_factor": 4, "donors": 1}])
@pytest.mark.parametrize("cannibalise", [None, True])
def test_against_simulation(more, cannibalise):
    parts = [PART | more | {"quantity": 1}, {"name": "Fan", "mtbf": 9000, "quantity": 1}]
    problem = KitProblem(parts=parts, systems=4, horizon=600, cannibalise=cannibalise, uncertainty="average")
    assert_confirmed(problem, runs=50_000)


def test_damage_is_not_pooled_against_the_word_of_the_case():
    parts = [PART | {"damage_probability": 0.2}]
    assert "only if items can be moved" in refusal(KitProblem, parts=parts, systems=2, horizon=9, cannibalise=False)
