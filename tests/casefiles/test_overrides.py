"""Settings for one run, corrected cells, and pinned decisions."""

import pyomo.environ as pyo
import pytest
from pytest import approx

import relnorm
from tests.helpers import refusal, xlsx

PARTS = "name,price,mtbf\nPump,10,8760\nFan,3,4000"


def test_set_changes_a_setting_for_one_run(cli, cases, tmp_path):
    case = cases / "yearly_kit.toml"
    expected = relnorm.solve(relnorm.load(case).replace(target=0.99, horizon="6 months")).cost
    cli("solve", case, "-o", book := tmp_path / "kit.xlsx")
    for source in (case, book):
        assert (
            cli("solve", source, "--json", "--set", "target=99 %", "--set", "horizon=6 months").data["cost"] == expected
        )
        assert cli("solve", source, "--json", "--set", "budget=9000").data["bound_on"] == "probability"
    assert 'did you mean "target"' in cli("solve", case, "--set", "targt=0.9", code=2).output
    assert "Помилка" in cli("solve", case, "--set", "target", "--lang", "uk", code=2).output
    assert "--set" in cli("solve", "-h").stdout


def test_an_edit_corrects_a_cell_and_says_so(load):
    edit = 'edits = [{ file = "parts.%s", cell = "B3", value = "4,5" }]'
    for problem in (
        load(PARTS, edit % "csv"),
        load(xlsx([line.split(",") for line in PARTS.split()]), edit % "xlsx", "parts.xlsx"),
    ):
        assert problem.parts[1].unit_cost == 4.5
        assert any("from “3” to “4,5”" in text for text in relnorm.solve(problem).assumptions)
    assert "is no cell of a table" in refusal(load, PARTS, edit % "ods")
    assert "is no cell of a table" in refusal(load, PARTS, edit.replace("B3", "B9") % "csv")


@pytest.mark.parametrize("quantity", [2, 3, 12])
def test_a_pinned_quantity_is_the_same_as_a_constraint(load, quantity):
    free = load(PARTS)
    model = relnorm.build_model(free)
    model.pin = pyo.Constraint(expr=model.quantity["Pump"] == quantity)
    expected, pinned = relnorm.solve(free, model=model), relnorm.solve(load(PARTS, f"pins.Pump.quantity = {quantity}"))
    assert (pinned.status, pinned.cost, pinned.rows[0]["quantity"]) == ("optimal", expected.cost, quantity)


@pytest.mark.parametrize(
    ("name", "row"), [("launch_complex", 1), ("launch_site", 2), ("plant_plan", 0), ("inspection", 1)]
)
def test_a_pin_at_the_optimum_costs_nothing_and_one_beside_it_more(cases, name, row):
    case = cases / f"{name}.toml"
    best = relnorm.solve(case)
    own = best.rows[row]
    design = {key: own[key] for key in ("reliability", "period", "checks") if own.get(key) is not None}

    def pinned(**change):
        return relnorm.solve(relnorm.load(case, settings={"pins": {own["name"]: design | change}}))

    assert pinned().cost == approx(best.cost, rel=2e-5)
    change = {"checks": own["checks"] + 9} if "checks" in design else {"reliability": 1 - (1 - own["reliability"]) / 2}
    moved = pinned(**change)
    assert moved.status == "optimal" and moved.cost > best.cost
    assert {key: moved.rows[row][key] for key in change} == approx(change)
    assert relnorm.evaluate(moved.problem).cost == approx(moved.cost)


def test_a_pinned_offer_is_taken():
    offers = [
        {"subsystem": "A", "name": name, "reliability": r, "cost": r * 100} for name, r in (("x", 0.95), ("y", 0.99))
    ]
    rows = [{"name": "A", "option": "y", "pinned": True}]
    assert (
        relnorm.solve(relnorm.AllocationProblem(target=0.9, subsystems=rows, options=offers)).rows[0]["option"] == "y"
    )


def test_what_a_pin_refuses(load, cases):
    assert 'did you mean "Pump"' in refusal(load, PARTS, "pins.pump.quantity = 1")
    assert relnorm.solve(load(PARTS, "pins.Pump.quantity = 0")).status == "infeasible"
    assert "cannot be ordered" in refusal(load, "name,price,mtbf,pack\nPump,1,9e3,5", "pins.Pump.quantity = 3")
    beyond = relnorm.load(cases / "launch_complex.toml", settings={"pins.Launch table.reliability": 0.99999})
    assert "beyond what its curve can reach" in refusal(relnorm.solve, beyond)
