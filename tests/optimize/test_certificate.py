"""A status rests on figures computed again from the design, and a search that has no answer says so."""

import dataclasses
import math
from dataclasses import replace

import pytest
from pytest import approx

import relnorm
from relnorm_optimize import backends
from relnorm_optimize.algorithms import decide
from relnorm_optimize.algorithms.structured import outer
from relnorm_optimize.jobs import redundancy
from tests.helpers import column, named, with_one_goal

NO_PROOF = "no design that keeps the limits, and no proof that there is none"
OUT_OF_TIME = "before it found any design that keeps the limits: allow more time"


def misreport(monkeypatch, change):
    """Let a faulty search hand the certificate something other than what it found."""
    honest = decide.choose
    monkeypatch.setattr(decide, "choose", lambda *arguments: change(honest(*arguments)))


def cheapest_of_all(choice):
    return replace(choice, picks=choice.options.best(choice.options["cost"]))


def safest_of_all(choice):
    return replace(choice, picks=choice.options.best(choice.options["risk"]))


@pytest.mark.parametrize(
    ("goal", "change", "limit"), [({"target": 0.99}, cheapest_of_all, "risk"), ({"budget": 60}, safest_of_all, "cost")]
)
def test_a_design_that_breaks_a_limit_is_not_passed_on(monkeypatch, goal, change, limit):
    components = named({"subsystem": name, "reliability": 0.9, "cost": 10} for name in "AB")
    misreport(monkeypatch, change)
    with pytest.raises(relnorm.SolverError, match=f"breaks the limit on {limit} when computed again"):
        relnorm.solve(relnorm.RedundancyProblem(components=components, units_max=5, **goal))


def test_a_bound_that_the_design_beats_proves_nothing(cases, monkeypatch):
    honest = relnorm.solve(cases / "recovery_kit.toml")
    misreport(monkeypatch, lambda choice: replace(choice, bound=1.001 * choice.bound))
    result = relnorm.solve(cases / "recovery_kit.toml")
    assert (honest.status, honest.bound) == ("optimal", approx(honest.cost))
    assert (result.status, result.cost, result.bound, result.gap) == ("feasible", honest.cost, 0, approx(1))


@pytest.mark.parametrize(("gap", "status"), [(0.011, "optimal"), (0.009, "feasible")])
def test_optimal_means_within_the_gap_asked_for(cases, monkeypatch, gap, status):
    misreport(monkeypatch, lambda choice: replace(choice, bound=0.99 * choice.value))
    result = relnorm.solve(cases / "recovery_kit.toml", gap=gap)
    assert (result.status, result.gap) == (status, approx(0.01))


@pytest.mark.parametrize("case", ["recovery_kit", "launch_complex"])
@pytest.mark.parametrize(("time_limit", "message"), [(None, NO_PROOF), (0, OUT_OF_TIME)])
def test_a_solver_that_finds_nothing_for_a_users_model(cases, monkeypatch, case, time_limit, message):
    problem = (with_one_goal if case == "launch_complex" else relnorm.load)(cases / f"{case}.toml")
    monkeypatch.setattr(backends, "run", lambda *_: backends.Run(False, -math.inf))
    with pytest.raises(relnorm.SolverError, match=message):
        relnorm.solve(problem, model=relnorm.build_model(problem), time_limit=time_limit)


def test_an_unreachable_goal_with_no_nearest_design(cases, monkeypatch):
    problem, bounds = relnorm.load(cases / "recovery_kit.toml"), iter([math.inf])
    monkeypatch.setattr(backends, "run", lambda *_: backends.Run(False, next(bounds, -math.inf)))
    with pytest.raises(relnorm.SolverError, match=NO_PROOF):
        relnorm.solve(problem, model=relnorm.build_model(problem))


@pytest.mark.parametrize("bound", [0.0, math.inf], ids=["for the goal", "for the nearest goal"])
def test_a_network_search_that_finds_nothing_exits_with_3(cli, cases, monkeypatch, bound):
    def fruitless(search, **_):
        search.bound = bound
        return search

    monkeypatch.setattr(outer.OuterSearch, "run", fruitless)
    done = cli("solve", cases / "redundancy.toml", "--json", code=3)
    assert done.stdout == ""
    assert done.stderr.startswith("Error: ") and NO_PROOF in done.stderr


def test_a_curve_goes_on_past_a_point_with_no_answer(cases, monkeypatch):
    honest = redundancy.solve

    def failing_at_one_target(problem, control):
        if problem.target == approx(0.9):
            raise relnorm.SolverError("no answer")
        return honest(problem, control)

    monkeypatch.setattr(redundancy, "JOB", dataclasses.replace(redundancy.JOB, solve=failing_at_one_target))
    result = relnorm.curve(cases / "redundancy.toml", points=2, start=0.9, stop=0.95)
    assert column(result, "status") == ["failed", "optimal"]
