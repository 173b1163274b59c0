"""An edit to a result counts, or is refused; and a design is taken whole, with nothing else."""

import csv
import json
import re
import shutil
from decimal import ROUND_HALF_UP, Decimal

import openpyxl
import pytest
from pytest import approx

import relnorm
from tests.conftest import ROOT
from tests.helpers import refusal, warns, with_one_goal

OWN = {"name": "Own", "reliability_min": 0.95, "cost": 100, "feasibility": 0.5}


def edit(path, header, value, row=2, sheet=0):
    book = openpyxl.load_workbook(path)
    page = book.worksheets[sheet] if isinstance(sheet, int) else book[sheet]
    page.cell(row, [cell.value for cell in page[1]].index(header) + 1, value)
    book.save(path)
    return path


def written(result, path, **options):
    result.write(path, **options)
    return path


def test_a_price_stands_once_and_an_edit_to_it_counts(cases, tmp_path):
    result = relnorm.solve(cases / "recovery_kit.toml")
    book = written(result, tmp_path / "kit.xlsx")
    assert "Price" not in [cell.value for cell in openpyxl.load_workbook(book).worksheets[0][1]]
    first = result.rows[0]
    assert relnorm.evaluate(edit(book, "Unit cost", first["price"] + 1)).cost == result.cost + first["quantity"]
    assert warns(relnorm.evaluate(cases / "recovery_kit.toml", design=book), "another unit_cost than the case")


@pytest.mark.parametrize(
    ("case", "header"), [("recovery_kit", "Cost"), ("yearly_kit", "Mean demand"), ("launch_complex", "Result: Cost")]
)
def test_an_edit_to_a_computed_cell_is_refused(cases, tmp_path, case, header):
    book = edit(written(relnorm.solve(cases / f"{case}.toml"), tmp_path / "result.xlsx"), header, 7, row=3)
    assert re.search(rf'cell [A-Z]+3: "{header}" is computed', refusal(relnorm.evaluate, book))


def test_a_price_edited_in_a_workbook_of_the_first_release(tmp_path):
    stored = ROOT / "tests" / "stored" / "format_1" / "kit.xlsx"
    assert 'make it in "Unit cost"' in refusal(relnorm.evaluate, edit(shutil.copy(stored, tmp_path), "Price", 1))
    edited = relnorm.evaluate(edit(shutil.copy(stored, tmp_path), "Unit cost", 1))
    assert edited.cost < relnorm.evaluate(stored).cost and not edited.warnings


@pytest.mark.parametrize(
    "bought", [{"fixed": True, "reliability": 0.995}, {"reliability": 0.995}, {"fixed": True, "mtbf": 2e4}]
)
@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_a_design_keeps_a_suppliers_new_figure(tmp_path, bought, extension):
    problem = relnorm.AllocationProblem(
        target=0.98, operating_time=100, subsystems=[OWN, {"name": "B", "cost": 1} | bought]
    )
    design = written(old := relnorm.solve(problem), tmp_path / f"old.{extension}")
    worse = {"mtbf": 1e3} if "mtbf" in bought else {"reliability": 0.9048374}
    judged = relnorm.evaluate(
        problem.replace(subsystems=[OWN, {"name": "B", "cost": 1} | bought | worse]), design=design
    )
    assert (judged.status, judged.achieved) == ("not_met", approx(old.rows[0]["reliability"] * 0.9048374))


def test_a_suppliers_mtbf_edited_in_a_result_counts(tmp_path):
    rows = [OWN, {"name": "Bought", "fixed": True, "mtbf": 2e4}]
    book = written(
        relnorm.solve(relnorm.AllocationProblem(target=0.98, operating_time=100, subsystems=rows)), tmp_path / "a.xlsx"
    )
    assert relnorm.evaluate(book).status == "met"
    assert relnorm.evaluate(edit(book, "MTBF (h)", 1.5e4, row=3)).status == "not_met"


def test_site_stock_is_part_of_a_design(cases, tmp_path):
    case, result = cases / "group_kit.toml", relnorm.solve(cases / "group_kit.toml")
    stored, book = result.to_dict(), written(result, tmp_path / "kit.xlsx")
    lines = stored["tables"]["site_stock"]
    giver = next(at for at, line in enumerate(lines) if line["quantity"] and lines[at + 1]["part"] == line["part"])
    lines[giver + 1]["quantity"] += lines[giver]["quantity"]
    lines[giver]["quantity"] = 0
    for at in (giver, giver + 1):
        edit(book, "Quantity", lines[at]["quantity"], row=at + 2, sheet="Site kits")
    (tmp_path / "kit.json").write_text(json.dumps(stored))
    assert [relnorm.evaluate(case, design=path).status for path in (book, tmp_path / "kit.json")] == ["not_met"] * 2
    assert warns(relnorm.evaluate(case, design=written(result, tmp_path / "kit.csv")), "each site holds")


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
@pytest.mark.parametrize("lang", ["en", "uk"])
def test_the_interval_and_layout_of_lights_are_part_of_a_design(cases, tmp_path, extension, lang):
    problem = relnorm.load(cases / "approach_lights.toml")
    result = relnorm.solve(problem)
    judged = relnorm.evaluate(
        problem.replace(interval=1), design=written(result, tmp_path / f"a.{extension}", lang=lang)
    )
    assert [judged.summary.get(key) for key in ("interval", "layout")] == [
        result.summary[key] for key in ("interval", "layout")
    ]
    assert not judged.warnings


def shown(cell):
    """As a spreadsheet shows a cell, for the formats that a result uses."""
    if not isinstance(cell.value, int | float) or cell.number_format == "General":
        return f"{cell.value:.9g}" if isinstance(cell.value, float) else cell.value
    decimals = len(re.search(r"(?:\.([0#]*))?(?:E|%|$)", cell.number_format)[1] or "")
    if "E" in cell.number_format or "%" in cell.number_format:
        return format(cell.value, f".{decimals}{'E' if 'E' in cell.number_format else '%'}")
    rounded = Decimal(f"{cell.value:.15g}").quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP)
    return format(rounded, ",f" if "," in cell.number_format else "f")


@pytest.mark.parametrize(
    "goal", [*({"target": 0.95 + n / 250} for n in range(8)), *({"budget": 4000 + 333 * n} for n in range(4))]
)
def test_a_result_saved_as_it_is_shown_still_meets_its_goal(cases, tmp_path, goal):
    problem = with_one_goal(cases / "launch_complex.toml").with_goal(**goal)
    result = relnorm.solve(problem)
    sheet = openpyxl.load_workbook(written(result, tmp_path / "result.xlsx")).worksheets[0]
    with (tmp_path / "shown.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([shown(cell) for cell in row] for row in sheet.rows)
    judged = relnorm.evaluate(problem, design=tmp_path / "shown.csv")
    assert (judged.status, judged.warnings) == ("met" if "target" in goal else "evaluated", [])
    assert judged.cost == approx(result.cost, rel=1e-3)


def test_carried_columns_are_kept_apart_from_the_decisions(load, tmp_path):
    content = "name,price,installed,mtbf,Order qty,Stock,probability,Maker\nA,5,2,9e3,77,9,0.5,Acme"
    result = relnorm.solve(load(content, 'columns = { Stock = "" }'))
    assert "77" not in str(result) and "only carried to the output files: “Order qty”" in str(result)
    result.write(tmp_path / "kit.md", tmp_path / "kit.xlsx", tmp_path / "kit.csv")
    report = (tmp_path / "kit.md").read_text(encoding="utf-8")
    assert report.index("## Inputs") < report.index("Carried along, not read") < report.index("| 77 |")
    headers = [cell.value for cell in openpyxl.load_workbook(tmp_path / "kit.xlsx").worksheets[0][1]]
    assert headers[-5:-1] == ["Not read: Order qty", "Not read: Stock", "Not read: probability (input)", "Maker"]
    again = relnorm.evaluate(tmp_path / "kit.xlsx")
    assert (again.rows, again.warnings) == (result.rows, [])


def test_a_design_tells_of_an_edited_list_and_an_edited_price_break(tmp_path):
    unit = {"name": "Pump", "mtbf": 5e4, "periods": [4380, 8760], "inspection_cost": 9, "check_cost": 1}
    plan = relnorm.InspectionProblem(target=0.5, units=[unit])
    book = edit(written(relnorm.solve(plan), tmp_path / "plan.xlsx"), "Allowed periods (months)", "6; 13")
    assert warns(relnorm.evaluate(plan, design=book), "another periods than the case")
    part, cheaper = {"name": "Seal", "mtbf": 900, "unit_cost": 5}, {"part": "Seal", "quantity": 10, "unit_cost": 4}
    kit = relnorm.KitProblem(target=0.9, horizon=8760, parts=[part], price_breaks=[cheaper])
    book = written(relnorm.solve(kit), tmp_path / "kit.xlsx")
    assert not relnorm.evaluate(kit, design=book).warnings
    edit(book, "Quantity", 20, sheet="Price breaks")
    assert warns(relnorm.evaluate(kit, design=book), "another price_breaks.quantity")


def test_sheets_that_are_not_read_again_are_locked(cases, tmp_path):
    book = openpyxl.load_workbook(written(relnorm.solve(cases / "inspection.toml"), tmp_path / "plan.xlsx"))
    editable = [page.title for page in book if not page.protection.sheet]
    assert len(editable) == 2 < len(book.sheetnames) and "Settings" in editable
