"""What a draft guesses, and what it leaves alone."""

import openpyxl
import pytest

import relnorm
from tests.helpers import refusal

LOG = [["Order", "Equipment", "Date", "Work type"], [1, "P-1", "2024-01-05", "Overhaul"]]
LOG += [[2, "P-1", "2024-06-05", "Breakdown"], [3, "P-2", "2024-07-05", "Overhaul"], [4, "P-2", "2025-01-05", "Check"]]


@pytest.fixture
def drafted(tmp_path):
    def read(kind, text, name="table.csv"):
        if text is not None:
            (tmp_path / name).write_text(text, encoding="utf-8")
        (tmp_path / "case.toml").write_text(relnorm.draft(kind, tmp_path / name), encoding="utf-8")
        return relnorm.load(tmp_path / "case.toml")

    return read


def as_csv(rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


@pytest.mark.parametrize(
    "header", ["Material,Material description", "Material,Text", "Code,Name", "Stock ID,Part", "Матеріал,Найменування"]
)
def test_a_code_is_the_key(drafted, header):
    lines = "10000001,SEAL,12,5\n10000002,SEAL,12,5\n10000003,PUMP,1,900\n"
    assert drafted("kit", f"{header},Annual demand,Price\n{lines}").names == ["10000001", "10000002", "10000003"]


@pytest.mark.parametrize("header", ["Tag", "Serial no.", "Thing"])
def test_the_items_of_an_equipment_list_are_still_summed(drafted, header):
    problem = drafted(
        "kit", f"{header},Description,MTBF (h),Price\nP-1,Pump,9000,5\nP-2,Pump,9000,5\nV-1,Valve,7000,3\n"
    )
    assert [(part.name, part.installed) for part in problem.parts] == [("Pump", 2), ("Valve", 1)]


def test_a_material_that_is_a_steel_is_no_key(drafted):
    text = "Description,Material,MTBF (h),Price\nShaft,316L,9000,5\nPin,316L,9000,5\nNut,EN8,7000,3\n"
    assert drafted("kit", text).names == ["Shaft", "Pin", "Nut"]


def test_a_doubtful_column_is_left_unread(drafted, tmp_path):
    text = "Unit,MTBF (h),Number of failures,Downtime,Check count,Qty,Repair cots\nPump,9000,3,40,12,2.5,700\n"
    (unit,) = drafted("inspection", text).units
    assert unit.given("count", "downtime_cost", "check_cost", "repair_cost") == ["repair_cost"]
    assert "it may be downtime_cost" in (tmp_path / "case.toml").read_text(encoding="utf-8")


def test_a_log(drafted, tmp_path):
    problem = drafted("inspection", as_csv(LOG))
    assert problem.names == ["P-1", "P-2"] and sum(life.failed for life in problem.lives) == 1
    assert "work_kinds" in refusal(drafted, "inspection", as_csv(LOG).replace("Check", "PM02"))
    case = tmp_path / "case.toml"
    case.write_text(case.read_text().replace('# work_kinds."PM02" = ""', 'work_kinds."PM02" = "check"'))
    assert relnorm.load(case).lives == problem.lives


@pytest.mark.parametrize(("header", "cell", "name"), [("Type,", "Seal,", "Seal"), ("", "", "Unit")])
def test_a_table_of_lives(drafted, header, cell, name):
    problem = drafted("inspection", f"{header}Age (years),Censored\n{cell}3,0\n{cell}4,1\n")
    assert problem.names == [name] and [(life.age, life.failed) for life in problem.lives] == [(26280, 1), (35040, 0)]


def test_a_workbook_with_the_units_and_their_log(drafted, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Export"
    assets = [["Name", "Type", "Inspection cost"], ["P-1", "Pump", 90], ["P-2", "Pump", 80]]
    for sheet, rows in ((book.active, LOG), (book.create_sheet("Assets"), assets)):
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "plant.xlsx")
    problem = drafted("inspection", None, "plant.xlsx")
    assert [unit.inspection_cost for unit in problem.units] == [90, 80]
    assert {life.type for life in problem.lives} == {"Pump"}


@pytest.mark.parametrize(("header", "codes"), [("Equipment", ["10000001", "10000002"]), ("Tag", ["P-1", "P-2"])])
def test_units_with_one_description_go_by_their_codes(drafted, header, codes):
    text = f"{header},Description,MTBF (h)\n" + "".join(f"{code},Pump,9000\n" for code in codes)
    assert drafted("inspection", text).names == codes
