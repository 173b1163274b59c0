"""What has been released keeps working."""

import inspect
import json
import subprocess
import sys

import pytest
import typer
from pytest import approx

import relnorm
from relnorm.cli.commands import app
from tests.conftest import ROOT

EXPORTS = """
    load solve evaluate build_model compare curve sweep simulate uncertainty backtest check draft
    analytic Result CaseError SolverError
    AllocationProblem RedundancyProblem InspectionProblem KitProblem LightingProblem ReadinessProblem ProgrammeProblem
"""
FORMULAS = """
    damage_sufficiency expected_backorders hours_needed inspection_availability lamp_group_failure mettas_cost
    mtbf_lower_bound on_time_probability pfd_average power_cost reliability_lower_bound repair_in_time
    replacement_cost_rate stock_availability sufficient_spares system_reliability trials_needed wear_sufficiency
"""
SEARCH = "solver gap time_limit"
FUNCTIONS = {
    "load": "path settings within",
    "check": "path settings within lang cells",
    "draft": "kind table",
    "solve": f"problem {SEARCH} model whole_model",
    "evaluate": "problem design",
    "build_model": "problem",
    "compare": f"problem {SEARCH}",
    "curve": f"problem points start stop {SEARCH} progress",
    "sweep": f"problem vary {SEARCH} executor progress",
    "simulate": "problem design runs seed executor progress",
    "backtest": f"problem holdout {SEARCH}",
    "uncertainty": "problem design samples seed executor progress",
}
COMMANDS = {
    "solve": f"json out lang set full whole_model write_back {SEARCH}",
    "app": "port no_browser lang",
    "evaluate": "json out lang design",
    "new": "lang from",
    "check": "json lang strict",
    "export": "lang strict",
    "diff": "json out lang",
    "compare": f"json out lang {SEARCH}",
    "curve": f"json out lang points start stop {SEARCH}",
    "sweep": f"json out lang vary workers scheduler {SEARCH}",
    "simulate": "json out lang design runs seed workers scheduler",
    "backtest": f"json out lang holdout {SEARCH}",
    "uncertainty": "json out lang design samples seed workers scheduler",
}
STORED = sorted((ROOT / "tests" / "stored").glob("*/*.toml"))


@pytest.mark.parametrize(
    ("module", "released"), [(relnorm, EXPORTS), (relnorm.analytic, FORMULAS)], ids=["api", "analytic"]
)
def test_no_export_is_removed(module, released):
    assert set(released.split()) <= set(module.__all__)
    assert all(getattr(module, name) for name in module.__all__)


def test_arguments_and_flags():
    assert "path" in inspect.signature(relnorm.Result.write_back).parameters
    for name, arguments in FUNCTIONS.items():
        assert set(arguments.split()) <= inspect.signature(getattr(relnorm, name)).parameters.keys()
    for name, flags in COMMANDS.items():
        offered = {flag for parameter in typer.main.get_command(app).commands[name].params for flag in parameter.opts}
        assert {f"--{flag.replace('_', '-')}" for flag in flags.split()} <= offered


@pytest.mark.parametrize("case", STORED, ids=lambda case: f"{case.parent.name}/{case.stem}")
def test_stored_cases_and_results_open(cli, case):
    then, now = json.loads(case.with_suffix(".json").read_bytes()), cli("solve", case, "--json").data
    assert then.keys() <= now.keys()
    assert then["rows"][0].keys() <= now["rows"][0].keys()
    assert then["tables"].keys() <= now["tables"].keys()
    reopened = [relnorm.evaluate(case, design=case.with_suffix(".json")), relnorm.evaluate(case.with_suffix(".xlsx"))]
    assert [now["achieved"], *(result.achieved for result in reopened)] == approx([then["achieved"]] * 3, rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"pyomo", "pandas", "numpy"}),
        (["solve", "cases/recovery_kit.toml"], {"pandas", "matplotlib", "scipy.stats"}),
    ],
)
def test_heavy_libraries_are_loaded_only_where_needed(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "relnorm", *arguments]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", cwd=ROOT, check=True)
    assert not unwanted & {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
