"""Safety functions of any voting, and the loops that they form."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx

import relnorm
from relnorm import InspectionProblem, analytic
from tests.helpers import assert_confirmed, column, refusal, warns

PERIODS = [2190, 4380, 8760, 17520]
TRIP = {"name": "Trip", "failure_rate": 2e-6, "architecture": "1oo1", "inspection_cost": 100}


def judged(unit, **settings):
    return relnorm.evaluate(InspectionProblem(units=[unit], **settings))


@pytest.mark.parametrize("architecture", ["1oo1", "2oo2", "1oo2", "2oo3", "2oo4", "3oo5"])
def test_the_exact_pfd_against_simulation(architecture):
    unit = TRIP | {"architecture": architecture, "failure_rate": 4e-5, "diagnostic_coverage": 0.3, "common_cause": 0.1}
    unit |= {"test_coverage": 0.8, "overhaul_period": 40000, "repair_time": 300, "period": 8760}
    assert_confirmed(InspectionProblem(units=[unit], pfd_formula="exact"), runs=100_000)
    simplified, exact = judged(unit).rows[0], judged(unit, pfd_formula="exact").rows[0]
    assert (simplified["exact_pfd"], exact["simplified_pfd"]) == (exact["pfd"], simplified["pfd"])


@pytest.mark.parametrize(("needed", "channels"), [(1, 1), (3, 3), (1, 2), (2, 4), (1, 4), (5, 8)])
def test_any_voting_in_closed_form(needed, channels):
    """With tests that find everything and instant repair, both formulas tend to C(N, f)·(λT)^f/(f + 1)."""
    fatal = channels - needed + 1
    row = judged(TRIP | {"architecture": f"{needed} out of {channels}", "failure_rate": 1e-8, "period": 100}).rows[0]
    wanted = math.comb(channels, fatal) * 1e-6**fatal / (fatal + 1)
    assert row["pfd"] == approx(wanted, rel=1e-12, abs=0) == analytic.pfd_average(f"{needed}oo{channels}", 1e-8, 100)
    assert row["exact_pfd"] == approx(wanted, rel=1e-5, abs=0)


def test_one_channel_far_past_the_range_of_the_simplified_formula():
    row = judged(TRIP | {"failure_rate": 1e-3, "period": 8760}).rows[0]
    assert (row["pfd"], row["exact_pfd"]) == (1, approx(1 + math.expm1(-8.76) / 8.76, rel=1e-9))


def test_a_limit_that_only_the_simplified_formula_keeps_is_warned_of():
    unit = TRIP | {"architecture": "1oo1", "test_coverage": 0.5, "overhaul_period": 87600, "period": 8760}
    row = judged(unit | {"architecture": "1oo2", "repair_time": 2000}).rows[0]
    assert row["exact_pfd"] != approx(row["pfd"], rel=0.02)
    for architecture, repair_time in itertools.product(["1oo2", "1oo3"], [0, 2000]):
        own = unit | {"architecture": architecture, "repair_time": repair_time, "failure_rate": 1e-7}
        row = judged(own).rows[0]
        result = judged(own | {"pfd_max": (row["pfd"] + row["exact_pfd"]) / 2})
        assert warns(result, "but the exact one does not") == (row["exact_pfd"] > row["pfd"])


def three_rows(**more):
    return [TRIP | {"name": name, "parent": "Loop", "period": 8760} | more for name in ("Sensor", "Logic", "Valve")]


def test_three_sil_2_rows_make_a_sil_1_loop(tmp_path):
    for units in (three_rows(sil=2), [{"name": "Loop", "sil": 2}, *three_rows()]):
        problem = InspectionProblem(units=units, periods=PERIODS)
        result = relnorm.evaluate(problem)
        assert column(result, "sil_reached")[-3:] == [2, 2, 2] and result.status == "not_met"
        assert [(loop["pfd"], loop["sil_reached"]) for loop in result.tables["loops"]] == [(approx(0.02628), 1)]
        solved = relnorm.solve(problem)
        assert sorted(column(solved, "period")[-3:]) == [2190, 2190, 4380] and solved.status == "optimal"
        solved.write(tmp_path / "loop.xlsx", tmp_path / "loop.html")
        assert relnorm.evaluate(tmp_path / "loop.xlsx").status == "met"


@pytest.mark.parametrize("seed", range(10))
def test_loops_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    rates, costs = rng.uniform(2e-7, 3e-6, 5), rng.uniform(50, 900, 5)
    units = [
        TRIP | {"name": f"n{at}", "failure_rate": rates[at], "inspection_cost": costs[at], "parent": "AB"[at // 3]}
        for at in range(5)
    ]
    periods = np.array(list(itertools.product(PERIODS, repeat=5)), dtype=float)
    pfd, cost = rates * periods / 2, (8760 * costs / periods).sum(axis=1)
    is_allowed = (pfd[:, :3].sum(axis=1) < 0.01) & (pfd[:, 3:].sum(axis=1) <= 0.005)
    settings = [{}, {"target": 0.989}, {"common_period": True}][seed % 3]
    is_allowed &= (1 - pfd).prod(axis=1) >= settings.get("target", 0)
    is_allowed &= (np.ptp(periods, axis=1) == 0) | ("common_period" not in settings)
    loops = [{"name": "A", "sil": 2}, {"name": "B", "pfd_max": 0.005}]
    problem = InspectionProblem(units=units + loops, periods=PERIODS, **settings)
    result = relnorm.solve(problem)
    assert result.status == ("optimal" if is_allowed.any() else "infeasible")
    if is_allowed.any():
        own_model = relnorm.solve(problem, model=relnorm.build_model(problem))
        assert result.cost == approx(cost[is_allowed].min()) == own_model.cost


def test_a_loop_exactly_at_its_sil_does_not_reach_it():
    units = [{"name": "Loop", "sil": 2}, *three_rows(failure_rate=1e-6)[:2]]
    problem = InspectionProblem(units=units, periods=[5000, 10000])
    for model in (None, relnorm.build_model(problem)):
        assert sorted(column(relnorm.solve(problem, model=model), "period")[1:]) == [5000, 10000]


@pytest.mark.parametrize(
    ("units", "words"),
    [
        ([TRIP | {"architecture": "3oo2"}], 'is not a voting: write it like "1oo1"'),
        ([TRIP | {"count": 3, "k": 2}], "state its voting as an architecture"),
        ([{"name": "Loop", "k": 1}, *three_rows()], "redundant units are one row, with count and k"),
        ([{"name": "Lop", "sil": 2}, *three_rows()], "failure_rate: is missing"),
    ],
)
def test_refusals(units, words):
    assert words in refusal(InspectionProblem, units=units)


def test_a_loop_that_cannot_keep_its_limit_is_infeasible_on_the_whole_model_too():
    problem = InspectionProblem(units=[{"name": "Loop", "sil": 3}, *three_rows()], periods=PERIODS)
    assert relnorm.solve(problem).status == "infeasible"
    assert relnorm.solve(problem, model=relnorm.build_model(problem)).status == "infeasible"
