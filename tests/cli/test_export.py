"""An exported model, solved by another program, has the optimum that relnorm reports."""

import math
import re
import shutil
import subprocess

import highspy
import pyomo.environ as pyo
import pytest
from pytest import approx

import relnorm
from tests.helpers import refusal

EXACT = "approach_lights fleet_readiness group_kit plant_plan pump_station recovery_kit replenished_kit programme"
RELAXED = "launch_complex fuelling_system redundancy"
PARTS = """
kind = "kit"
horizon = "1 year"
parts = [
  { name = "Підшипник", unit_cost = 2, demand_rate = "3 /year" },
  { name = "a b", unit_cost = 3, demand_rate = "1 /year" },
  { name = "a-b", unit_cost = 7, demand_rate = "2 /year", MORE },
]
"""
OFFERS = """
kind = "allocation"
subsystems = [{ name = "Pump" }, { name = "Frame", reliability = 0.99, cost = 5, fixed = true }]
options = [
  { subsystem = "Pump", name = "Plain", reliability = 0.9, cost = 10 },
  { subsystem = "Pump", name = "Sealed", reliability = 0.98, cost = 30 },
]
"""
COMMON = """
kind = "inspection"
target = 0.9
common_period = true
periods = [730, 2190, 8760]
checks_max = 2
units = [
  { name = "A", mtbf = 9000, inspection_cost = 100, check_cost = 30, miss_probability = 0.3 },
  { name = "B", mtbf = 400000, inspection_cost = 900, check_cost = 5 },
  { name = "C", weibull_shape = 3, weibull_scale = 9000, replacement_cost = 10, repair_cost = 90 },
]
"""


@pytest.fixture
def export(cli, tmp_path):
    def write(case, extension=".lp"):
        if isinstance(case, str):
            (tmp_path / "case.toml").write_text(case, encoding="utf-8")
            case = tmp_path / "case.toml"
        cli("export", case, tmp_path / f"model{extension}")
        return tmp_path / f"model{extension}", relnorm.solve(case)

    return write


def optimum(path):
    solver = highspy.Highs()
    for name, value in (("output_flag", False), ("mip_rel_gap", 1e-7), ("mip_abs_gap", 0.0)):
        solver.setOptionValue(name, value)
    assert solver.readModel(str(path)) == highspy.HighsStatus.kOk
    solver.run()
    return None if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible else solver.getObjectiveValue()


def kit(goal, more="stock = 0"):
    return goal + PARTS.replace("MORE", more)


@pytest.mark.parametrize(("number", "name"), list(enumerate(f"{EXACT} {RELAXED}".split())))
def test_the_objective_is_the_true_cost(export, cases, number, name):
    path, result = export(cases / f"{name}.toml", (".lp", ".mps")[number % 2])
    assert optimum(path) == approx(result.cost, rel=2e-5)
    assert ("IS A RELAXATION" in path.read_text()) == (name in RELAXED.split())
    assert "minimise" in path.read_text()


@pytest.mark.parametrize("case", [kit("target = 0.999999999"), "target = 0.95" + OFFERS, COMMON])
def test_many_nines_offers_and_a_common_period(export, case):
    path, result = export(case)
    assert optimum(path) == approx(result.cost, rel=1e-9)


def test_within_a_budget_the_objective_is_the_risk(export):
    path, result = export(kit("budget = 50"))
    assert optimum(path) == approx(-math.log(result.achieved), rel=1e-7)


@pytest.mark.parametrize(
    "case",
    [
        kit("target = 0.9", "quantity_max = 1"),
        kit("target = 0.1", "quantity_max = 1, probability_min = 0.9"),
        "budget = 20\nanalogue_probability = 0.95" + OFFERS,
    ],
    ids=["target", "a part's floor", "the analogue"],
)
def test_an_infeasible_case_has_an_infeasible_model(export, case):
    path, result = export(case)
    assert (result.status, optimum(path)) == ("infeasible", None)


def test_names_are_the_users_and_stay_apart(export):
    text = export(kit("target = 0.9"))[0].read_text(encoding="ascii")
    assert re.search(r"buy\(Pidshipnik,6\)", text)
    assert "one_quantity(a_b)_" in text and "one_quantity(a_b)_2_" in text and "goal.target" in text


@pytest.mark.parametrize("extension", [".lp", ".mps"])
@pytest.mark.parametrize("solver", ["cbc", "glpsol"])
def test_other_solvers_read_the_file(export, tmp_path, solver, extension):
    if not shutil.which(solver):
        pytest.skip(f"{solver} is not installed")
    (path, result), out = export(kit("target = 0.9"), extension), tmp_path / "solution.txt"
    form = "--lp" if extension == ".lp" else "--freemps"
    arguments = [path, "solve", "solution", out] if solver == "cbc" else [form, path, "-o", out]
    subprocess.run([solver, *arguments], check=True, capture_output=True)
    assert float(re.search(r"(?:objective value|objective =) +(\S+)", out.read_text())[1]) == approx(result.cost)


def test_what_cannot_be_exported_leaves_no_file(cli, cases, tmp_path):
    assert "use one of .lp, .mps" in cli("export", cases / "yearly_kit.toml", tmp_path / "kit.txt", code=2).stderr
    (tmp_path / "rule.toml").write_text('method = "equal"\ntarget = 0.9' + OFFERS)
    assert "is a rule" in cli("export", tmp_path / "rule.toml", tmp_path / "rule.lp", code=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["rule.toml"]


def test_a_built_model_says_whether_it_is_a_relaxation(cases):
    exact, curves = (relnorm.build_model(cases / f"{name}.toml") for name in ("yearly_kit", "launch_complex"))
    assert (exact.is_relaxation, curves.is_relaxation) == (False, True)
    assert "RELAXATION" in curves.doc and "relaxation" in curves.name and "subject to" in exact.doc
    network = relnorm.build_model(cases / "redundancy.toml")
    assert "takes no added constraints" in refusal(relnorm.solve, cases / "redundancy.toml", model=network)


def test_one_model_has_every_layout_and_interval(cases):
    problem = relnorm.load(cases / "approach_lights.toml")
    whole = relnorm.solve(problem, model=relnorm.build_model(problem))
    assert (whole.status, whole.cost) == ("optimal", approx(relnorm.solve(problem).cost))


def test_a_constraint_that_replaces_one_of_the_models_own_is_refused(cases):
    problem = relnorm.load(cases / "yearly_kit.toml")
    model = relnorm.build_model(problem)
    model.del_component("one_quantity")
    model.one_quantity = pyo.Constraint(expr=model.cost >= 1)
    assert '"one_quantity" is part of the model' in refusal(relnorm.solve, problem, model=model)


def test_a_control_character_in_the_title_stays_out_of_the_file(cli, tmp_path):
    (tmp_path / "case.toml").write_text(
        'title = "A\\u0000B\\u001aC"\ntarget = 0.9' + PARTS.replace(", MORE", ""), "utf-8"
    )
    cli("export", tmp_path / "case.toml", tmp_path / "model.lp")
    assert (tmp_path / "model.lp").read_text().replace("\n", "").isprintable()


def test_a_full_disk_is_an_error_that_names_the_file(cli, cases, tmp_path, monkeypatch):
    def write(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pyomo.repn.plugins.lp_writer.LPWriter.write", write)
    done = cli("export", cases / "recovery_kit.toml", tmp_path / "model.lp", code=2)
    assert "model.lp: cannot be written (No space" in " ".join(done.stderr.split()) and not list(tmp_path.iterdir())
