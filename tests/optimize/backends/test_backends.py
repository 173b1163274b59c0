"""A result says who proved it, and a solver that is asked for by name is really run, with the gap."""

import math
import os
import shlex
import shutil
import signal

import pyomo.environ as pyo
import pytest
from pyomo.opt import SolverResults
from pytest import approx

import relnorm
from benchmarks import problems
from relnorm_optimize.backends import plugins
from relnorm_optimize.backends.request import Request
from tests.helpers import refusal, warns

PROGRAMS = {"cbc": "cbc", "glpk": "glpsol"}
GAP_FLAGS = {"cbc": "-ratioGap", "glpk": "--mipgap"}


@pytest.fixture
def watch(tmp_path, monkeypatch):
    """Puts a script before a solver's program on the PATH. Returns a function that gives the words of each run."""
    from pyomo.common import Executable

    if os.name == "nt":
        pytest.skip("needs a POSIX shell")
    log, watched = tmp_path / "runs", []

    def start(solver, before_a_run=":"):
        if not (real := shutil.which(program := PROGRAMS[solver])):
            pytest.skip(f"{program} is not installed")
        script = tmp_path / program
        script.write_text(
            f'#!/bin/sh\ncase "$*" in *.lp*) echo "$*" >>{shlex.quote(str(log))}; {before_a_run};; esac\n'
            f'exec {shlex.quote(real)} "$@"\n'
        )
        script.chmod(0o755)
        log.touch()
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
        watched.append(Executable(program))
        Executable(program).rehash()  # Pyomo remembers where it found a program
        return lambda: [line.split() for line in log.read_text().splitlines()]

    yield start
    monkeypatch.undo()
    for executable in watched:
        executable.rehash()


@pytest.mark.parametrize(
    ("case", "method"),
    [("longest_period", "lagrange"), ("redundancy", "planes"), ("recovery_kit", "choice"), ("methods", "tangents")],
)
def test_the_json_tells_the_method_and_counts_the_solvers_runs(cli, cases, monkeypatch, case, method):
    from relnorm_optimize.backends import highs

    runs, honest = [], highs.run
    monkeypatch.setattr(highs, "run", lambda *arguments: runs.append(1) or honest(*arguments))
    data = cli("solve", cases / f"{case}.toml", "--json").data
    assert (data["status"], data["method"], data["solver_calls"]) == ("optimal", method, len(runs))
    assert bool(runs) == (method in ("choice", "tangents"))


def test_a_report_credits_a_solver_only_if_it_ran(cli, cases, tmp_path):
    def report(*options):
        cli("solve", cases / "longest_period.toml", "--out", tmp_path / "report.md", *options)
        return (tmp_path / "report.md").read_text(encoding="utf-8")

    unaided, asked = report(), report("--solver", "highs")
    assert "no run on the Pyomo model was needed" in unaided and "runs on the Pyomo model" not in unaided
    assert "highs, runs on the Pyomo model" in asked and "no run on the Pyomo model was needed" not in asked


def test_an_evaluation_has_no_method(cases):
    result = relnorm.evaluate(relnorm.solve(cases / "recovery_kit.toml").problem).to_dict()
    assert (result["solver"], result["method"], result["solver_calls"]) == (None, None, 0)


@pytest.mark.parametrize("solver", PROGRAMS)
@pytest.mark.parametrize("case", ["approach_lights", "redundancy", "launch_complex"])
def test_a_named_solver_is_run_even_where_none_is_needed(cli, cases, watch, solver, case):
    runs, path = watch(solver), cases / f"{case}.toml"
    data = cli("solve", path, "--solver", solver, "--json").data
    assert (data["status"], data["solver"], data["cost"]) == ("optimal", solver, approx(relnorm.solve(path).cost, 1e-5))
    assert data["solver_calls"] == len(runs()) > 0


@pytest.mark.parametrize("solver", PROGRAMS)
def test_a_named_solver_gets_the_gap(cli, cases, watch, solver):
    runs, best = watch(solver), relnorm.solve(cases / "recovery_kit.toml").cost
    data = cli("solve", cases / "recovery_kit.toml", "--solver", solver, "--gap", 0.05, "--json").data
    gaps = [float(words[words.index(GAP_FLAGS[solver]) + 1]) for words in runs()]
    assert gaps and all(0.01 < gap <= 0.05 for gap in gaps)
    assert data["status"] == "optimal"
    assert data["bound"] <= best <= data["cost"] <= best / 0.95


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("gurobi_direct", {"MIPGap": 0.01, "MIPGapAbs": 2.0, "TimeLimit": 30}),
        ("cplex", {"mip_tolerances_mipgap": 0.01, "mip_tolerances_absmipgap": 2.0, "timelimit": 30}),
    ],
)
def test_the_options_for_commercial_solvers(solver, options):
    assert plugins.arguments(solver, Request(2.0, 0.01, 29.5)) == {"options": options}


@pytest.mark.parametrize("solver", PROGRAMS)
@pytest.mark.parametrize("reaches_solver", [False, True], ids=["python alone", "both processes"])
def test_ctrl_c_during_a_run_keeps_the_design(watch, solver, reaches_solver):
    """A terminal sends Ctrl-C to the solver's process too. A notebook sends it to Python alone."""
    runs = watch(solver, before_a_run=f"kill -INT {os.getpid()}" + "; exit 130" * reaches_solver)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = relnorm.solve(relnorm.KitProblem(target=0.9, horizon=8760, parts=problems.parts(120)), solver=solver)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert (result.status, relnorm.evaluate(result.problem).status, len(runs())) == ("feasible", "met", 1)
    assert warns(result, "Interrupted")


@pytest.mark.parametrize("solver", PROGRAMS)
def test_a_solver_that_fails_is_named(cases, watch, solver):
    watch(solver, before_a_run="exit 1")
    message = refusal(relnorm.solve, cases / "recovery_kit.toml", solver=solver)
    assert f'"{solver}" cannot solve this model' in message and 'use "highs"' in message


@pytest.mark.parametrize(("solver", "bound"), [("cbc", 99.0), ("another", -math.inf)])
def test_a_solver_that_was_given_no_gap_is_not_taken_to_have_met_it(solver, bound):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=pyo.Integers, initialize=100)
    model.objective = pyo.Objective(expr=model.x)
    results = SolverResults()
    results.solver.termination_condition = pyo.TerminationCondition.optimal
    assert plugins._bound(solver, model, results, Request(0.0, 0.01)) == bound
