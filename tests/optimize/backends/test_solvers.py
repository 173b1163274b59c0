"""The back-ends agree, and a search can be cut short."""

import importlib.util
import shutil
import signal

import pytest
import scipy.optimize
from pytest import approx

import relnorm
from benchmarks import problems
from relnorm.result import answer_of
from relnorm_optimize import backends
from relnorm_optimize.control import Control
from tests.helpers import refusal, warns, with_one_goal

OTHERS = ["scip", *(name for name, program in (("glpk", "glpsol"), ("cbc", "cbc")) if shutil.which(program))]


@pytest.mark.parametrize("solver", OTHERS)
@pytest.mark.parametrize("name", ["recovery_kit", "inspection", "fleet_readiness"])
def test_choices_agree(cases, name, solver):
    ours, theirs = (relnorm.solve(cases / f"{name}.toml", solver=each) for each in (None, solver))
    assert (ours.solver, theirs.solver, theirs.status, theirs.cost) == ("highs", solver, "optimal", approx(ours.cost))


@pytest.mark.parametrize("solver", ["highs", *OTHERS])
@pytest.mark.parametrize("goal", [{}, {"target": None, "budget": 4000}])
def test_each_solvers_own_optimum_is_the_duals(cases, solver, goal):
    problem = with_one_goal(cases / "launch_complex.toml").replace(**goal)
    dual, result = relnorm.solve(problem, solver="dual"), relnorm.solve(problem, solver=solver)
    assert (dual.status, result.status) == ("optimal", "optimal")
    assert result.summary["solver_objective"] == approx(
        answer_of(dual).outcome.totals["risk" if goal else "cost"], rel=1e-5
    )


def test_the_dual_is_the_default_only_for_large_cases():
    solvers = [
        relnorm.solve(relnorm.AllocationProblem(target=0.9, subsystems=problems.subsystems(n))).solver
        for n in (100, 600)
    ]
    assert solvers == ["highs", "dual"]


def test_a_missing_or_unsuitable_solver_says_what_to_do(cases, monkeypatch):
    case = cases / "recovery_kit.toml"
    assert 'use "highs"' in refusal(relnorm.solve, case, solver="dual")
    assert "put it on the PATH" in refusal(relnorm.solve, case, solver="no_such_solver")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert ".[scip]" in refusal(relnorm.solve, case, solver="scip")


def hard_kit():
    return relnorm.KitProblem(target=0.9, horizon=8760, parts=problems.parts(120))


def test_a_time_limit_gives_a_checked_design():
    hurried, best = relnorm.solve(hard_kit(), time_limit=0), relnorm.solve(hard_kit())
    assert (hurried.status, relnorm.evaluate(hurried.problem).status) == ("feasible", "met")
    assert hurried.bound <= best.cost <= hurried.cost
    assert warns(hurried, "time limit")


def test_ctrl_c_gives_a_checked_design(monkeypatch):
    def interrupted(*_):
        signal.raise_signal(signal.SIGINT)
        return backends.Run(False, float("-inf"))

    monkeypatch.setattr(backends, "run", interrupted)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    result = relnorm.solve(hard_kit())
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
    assert (result.status, relnorm.evaluate(result.problem).status) == ("feasible", "met")
    assert warns(result, "Interrupted")


def test_a_solver_that_wrongly_finds_no_design_proves_nothing(monkeypatch):
    monkeypatch.setattr(backends, "run", lambda *_: backends.Run(False, float("inf")))
    assert relnorm.solve(hard_kit()).status == "feasible"


def test_a_solver_that_lies_is_not_believed(monkeypatch):
    def cheapest(model, *_):
        for row in model.one_option.values():
            for number, pick in enumerate(row.body.linear_vars):
                pick.set_value(row.ub * (number == 0))
        return backends.Run(True, 0.0)

    monkeypatch.setattr(backends, "run", cheapest)
    result = relnorm.solve(hard_kit())
    assert (result.status, relnorm.evaluate(result.problem).status) == ("feasible", "met")


def test_a_stop_during_a_local_search_gives_a_checked_design(cases, monkeypatch):
    """SciPy before 1.17 lets the signal to stop through as an exception."""
    honest, searches = scipy.optimize.minimize, []

    def out_of_time(*arguments, **options):
        monkeypatch.setattr(Control, "remaining", 0.0)
        searches.append(options["callback"])
        return honest(*arguments, **options)

    monkeypatch.setattr(scipy.optimize, "minimize", out_of_time)
    result = relnorm.solve(cases / "fuelling_system.toml")
    assert searches
    assert (result.status, relnorm.evaluate(result.problem).status) == ("feasible", "met")
    assert warns(result, "time limit")
