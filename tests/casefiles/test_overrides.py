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


@pytest.mark.parametrize(("name", "row"), [("fuelling_system", 2), ("plant_plan", 0), ("inspection", 1)])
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


def edits(file, **cells):
    listed = (
        f'{{ file = "{file}", cell = "{cell.strip("_").replace("_", ":")}", value = "{cells[cell]}" }}'
        for cell in cells
    )
    return f"edits = [{', '.join(listed)}]"


@pytest.mark.parametrize("file", ["parts.csv", "parts.xlsx"])
def test_edits_add_and_delete_rows_and_add_a_column(load, tmp_path, file):
    content = PARTS if file.endswith("csv") else xlsx([line.split(",") for line in PARTS.split()])
    changes = edits(file, _2_2="", A4="Belt", B4=2, C4=900, D1="stock", D3=1, D4=0)
    result = relnorm.solve(load(content, changes, file))
    assert [(part.name, part.stock) for part in result.problem.parts] == [("Fan", 1), ("Belt", 0)]
    assert any("deletes these rows" in text and "Pump" in text for text in result.assumptions)
    assert sum("The case changes" in text for text in result.assumptions) == 1
    result.write_back(back := tmp_path / "back.csv")
    assert [line.split(",")[0] for line in back.read_text("utf-8-sig").split()] == ["name", "Fan", "Belt"]


@pytest.mark.parametrize("row", [2, 3, 4])
def test_a_merged_cell_outlives_a_deleted_row(load, row):
    rows = [["name", "price", "mtbf"], ["A", 7, 900], ["B", None, 800], ["C", None, 700]]
    problem = load(xlsx(rows, merged=["B2:B4"]), edits("parts.xlsx", **{f"_{row}_{row}": ""}), "parts.xlsx")
    assert [(part.name, part.unit_cost) for part in problem.parts] == [
        (name, 7) for name in "ABC" if name != "ABC"[row - 2]
    ]


def test_a_case_may_be_based_on_a_workbook(cases, tmp_path):
    problem = relnorm.load(cases / "recovery_kit.toml")
    relnorm.solve(problem).write(tmp_path / "kit.xlsx")
    (case := tmp_path / "case.toml").write_text('based_on = "kit.xlsx"\nbudget = 20000\ntitle = ""')
    based = relnorm.load(case)
    assert (based.target, based.budget, based.title, len(based.parts)) == (None, 20000, None, len(problem.parts))
    assert relnorm.load(case, settings={"target": 0.5}).budget is None
    assert "is an input" in refusal(relnorm.solve(based).write, tmp_path / "kit.xlsx")


def test_a_history_may_be_in_several_files(load):
    def observed(**files):
        names = ", ".join(f'"{name}.csv"' for name in files)
        problem = load("name,price\nPump,10\nFan,3", f"history = {{ file = [{names}] }}", **files)
        figures = [(part.observed_demand, part.observed_period) for part in problem.parts]
        return figures, [text for text in relnorm.solve(problem).warnings if "file" in text or "blank" in text]

    head, early = "Part,Date,Quantity\n", "Pump,2025-01-05,1\nFan,2025-03-01,2\n"
    shared, late = "Fan,2025-12-20,4\n" * 2, "Pump,2026-06-01,3\nFan,2026-12-30,1\n"
    figures, warnings = observed(a=head + early + shared, b=head + shared + late)
    assert figures == observed(a=head + early + shared + late)[0] and figures[1][0] == 11
    assert len(warnings) == 1 and "counted only once: 2" in warnings[0]
    first, second = "Part,2025-01,2025-02,2025-03\nPump,1,0,2\nFan,0,0,4", "Part,2025-04,2025-05,2025-06\nPump,1,0,2"
    assert observed(a=first, b=second) == ([(6, 6 * 730), (4, 6 * 730)], [])
    assert "more than one file" in observed(a=first, b=second.replace("04", "03").replace("06", "04"))[1][0]
