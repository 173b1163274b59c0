"""Tables as an office writes them go through `write_back`, into the original, and through a search again."""

import csv
import io
import pickle
import shutil

import openpyxl
import pandas as pd
import pytest

import relnorm
from tests.helpers import column, refusal, xlsx

KIT = 'kind = "kit"\ntarget = 0.9\nhorizon = "1 year"\n'
PLAN = 'kind = "inspection"\ntarget = 0.9\nperiods = ["6 months", "1 year", "18 months", "2 years"]\nunits = "t.csv"\n'
SYSTEM = 'kind = "allocation"\ntarget = 0.97\noperating_time = 100\nsubsystems = "t.csv"\n'
STORE = "Part no.,Bin,Unit price,MTBF (years),On hand\n0017,007,10,1,0\n0018,008,900,50,4\n0019,009,25,0.5,1\n"
BILL = "Part no.,Qty,MTBF (years)\nSeal,1,1\nSeal,1,1\nFuse,1,2\nPump,1,50\n"
UPKEEP = "Failure rate (FIT),Inspection time (h),Check time (h),Inspection cost,Check cost,Miss probability"
FIGURES = "20000,4,0.5,900,20,0.1"


@pytest.fixture
def solve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(case, **files):
        for name, content in files.items():
            name = name.replace("_", ".") if "_" in name else f"{name}.csv"
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "case.toml").write_text(case, encoding="utf-8")
        return relnorm.solve("case.toml")

    return run


@pytest.fixture
def back(tmp_path):
    def run(result, name="back.csv", encoding="utf-8"):
        result.write_back(path := tmp_path / name)
        return openpyxl.load_workbook(path) if name.endswith(".xlsx") else path.read_bytes().decode(encoding)

    return run


@pytest.fixture
def round_trip(tmp_path, back):
    """Puts the lines into the original by their first cells. Then a search must find nothing to change."""

    def run(result, file="t.csv", case="case.toml", encoding="utf-8", delimiter=","):
        text, path = back(result, encoding=encoding), tmp_path / file
        lines = [*path.read_bytes().decode(encoding).splitlines(True), *text.splitlines(True)]
        path.write_bytes("".join({line.split(delimiter)[0]: line for line in lines}.values()).encode(encoding))
        assert any(column(result, "changed"))
        assert not any(column(relnorm.solve(tmp_path / case), "changed"))
        return text

    return run


def records(text):
    return list(csv.DictReader(io.StringIO(text.lstrip("\ufeff"))))


def test_only_the_changed_lines_come_back_and_then_only_the_header(solve, round_trip, back):
    result = solve(KIT + 'parts = "t.csv"', t=STORE)
    first, _, last = column(result, "stock_level")
    header = STORE.splitlines(True)[0]
    assert round_trip(result) == f"{header}0017,007,10,1,{first}\n0019,009,25,0.5,{last}\n"
    assert back(relnorm.solve("case.toml")) == header


@pytest.mark.parametrize(("encoding", "mark"), [("cp1251", ""), ("utf-8", "\ufeff"), ("utf-16-be", "\ufeff")])
def test_a_title_two_header_rows_quotes_and_the_code_page_are_kept(solve, round_trip, encoding, mark):
    top = (
        f"{mark}Відомість запасних частин;;;\r\nНайменування;Ціна;Напрацювання на відмову;Залишок\r\n;грн;років;шт\r\n"
    )
    table = f'{top}"Підшипник; малий";"1 200,50";1,5;"0"\r\nНасос;9000,00;80,0;3\r\n'
    result = solve(KIT + 'parts = "t.csv"', t=table.encode(encoding))
    text = round_trip(result, encoding=encoding, delimiter=";")
    assert text == f'{top}"Підшипник; малий";"1 200,50";1,5;"{result.rows[0]["stock_level"]}"\r\n'


def test_the_joined_list_is_given_back_with_a_line_for_a_part_that_it_lacks(solve, round_trip):
    case = KIT + 'parts = { file = "bill.csv", repeats = "sum", join = ["t.csv"], defaults = { unit_cost = 10 } }'
    result = solve(case, bill=BILL + "Belt,1,1\n", t="Part no.,On hand,Bin\nPump,3,A\nFuse,,B\nSeal,1,C\nOther,9,D\n")
    seal, fuse, _, belt = column(result, "stock_level")
    assert round_trip(result) == f"Part no.,On hand,Bin\nFuse,{fuse},B\nSeal,{seal},C\nBelt,{belt},\n"


def test_a_worked_case_with_a_history_and_a_price_list(cases, tmp_path, round_trip):
    shutil.copytree(cases / "waterworks", tmp_path / "waterworks")
    result = relnorm.solve(shutil.copy(cases / "waterworks.toml", tmp_path))
    text = round_trip(result, "waterworks/prices.csv", "waterworks.toml")
    assert len(records(text)) == sum(column(result, "changed"))


@pytest.mark.parametrize(
    ("header", "cell", "hours", "unit"),
    [
        ("Present period", "1 month", 730, " months"),
        ("Present period (weeks)", "4", 168, ""),
        ("Present period (weeks)", "30 days", 24, " days"),
    ],
)
def test_a_period_stays_in_its_unit(solve, round_trip, header, cell, hours, unit):
    result = solve(PLAN, t=f"Name,{UPKEEP},{header},Present checks\nPump,{FIGURES},{cell},1\n")
    (line,), (row,) = records(round_trip(result)), result.rows
    assert line[header] == f"{row['period'] / hours:.12g}{unit}" and line["Present checks"] == str(row["checks"])


def test_a_bare_cell_among_cells_with_units_is_in_hours_and_a_blank_follows_them(solve, round_trip):
    rows = "".join(f"{name},{FIGURES},{cell},1\n" for name, cell in (("A", "1 month"), ("B", "500"), ("C", "")))
    result = solve(PLAN, t=f"Name,{UPKEEP},Present period,Present checks\n{rows}".replace(",,1", ",,"))
    a, b, c = column(result, "period")
    found = [line["Present period"] for line in records(round_trip(result))]
    assert found == [f"{a / 730:g} months", f"{b:g}", f"{c / 730:g} months"]


@pytest.mark.parametrize("intervals", ["", 'check_intervals = ["5 weeks", "11 weeks"]'])
@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        (",present_checks", ",3"),
        (",present_check_interval", ",1 week"),
        (",present_checks,present_check_interval", ",3,1 week"),
        ("", ""),
    ],
)
def test_no_stale_count_or_interval_is_left(solve, round_trip, intervals, headers, cells):
    result = solve(PLAN + intervals, t=f"Name,{UPKEEP},present_period{headers}\nPump,{FIGURES},4 weeks{cells}\n")
    (line,), (row,) = records(round_trip(result)), result.rows
    assert row["checks"] > 0 and line.get("present_checks", str(row["checks"])) == str(row["checks"])
    assert bool(line.get("present_check_interval")) == bool(intervals or headers == ",present_check_interval")


def test_running_to_failure_is_a_period_of_0(solve, round_trip):
    table = "Name,Policy,Weibull shape,Weibull scale,Replacement cost,Failure cost,Present period\n"
    result = solve(
        'kind = "inspection"\nunits = "t.csv"', t=table + "Belt,age_replacement,1.05,9000,100,101,6 months\n"
    )
    assert records(round_trip(result))[0]["Present period"] == "0 months"


@pytest.mark.parametrize(
    ("header", "cells", "field", "size"),
    [
        ("Failure rate (FIT)", ("300000", "200000"), "failure_rate", 1e-9),
        ("MTBF (years)", ("0,4", "0,5"), "mtbf", 8760),
        ("reliability_min", ("97 %", "98 %"), "reliability", 0.01),
    ],
)
def test_a_requirement_keeps_its_unit_and_is_rounded_to_the_safe_side(solve, round_trip, header, cells, field, size):
    result = solve(SYSTEM, t=f"Name;Cost;Exponent;{header}\nA;100;1,5;{cells[0]}\nB;300;0,7;{cells[1]}\n")
    for line, row in zip(round_trip(result, delimiter=";").splitlines()[1:], result.rows, strict=True):
        cell = line.split(";")[-1]
        assert "." not in cell and cell.endswith(" %") == (field == "reliability")
        margin = float(cell.strip(" %").replace(",", ".")) * size / row[field] - 1
        assert 0 <= (-margin if field == "failure_rate" else margin) < 1e-5


@pytest.mark.parametrize("end", ["reliability_max\nA,1,0.2,3000,0.98", "mtbf_max\nA,1,0.2,3000,4321.9876"])
def test_a_requirement_is_not_rounded_past_the_end_of_its_range(solve, round_trip, end):
    result = solve(SYSTEM, t=f"Name,Cost,Exponent,MTBF,{end}\nB,900,2,4000,\n")
    assert float(records(round_trip(result))[0]["MTBF"]) == pytest.approx(result.rows[0]["mtbf"], rel=1e-10)


def test_approved_requirements_and_offers_are_replaced(solve, round_trip):
    table = "Name,Cost,Exponent,MTBF,Approved MTBF,Approved option\nA,100,1.5,3000,3100,\nB,,,,,Basic\n"
    offers = "Subsystem,Name,MTBF,Cost\nB,Basic,3000,10\nB,Better,30000,20\n"
    first, second = records(round_trip(solve(SYSTEM + 'options = "offers.csv"', t=table, offers=offers)))
    assert first["MTBF"] == "3000" and float(first["Approved MTBF"]) > 3100 and second["Approved option"] == "Better"


def test_a_workbook_keeps_its_sheet_its_zeros_and_its_percent(solve, back):
    rows = [["Requirements"], [], ["Name", "Cost", "Exponent", "reliability_min", "Note"], [7, 100, 1.5, 0.9, "=x"]]
    book = openpyxl.load_workbook(io.BytesIO(xlsx(rows, {"A4": "0000", "D4": "0.0%"}, more_sheets=["Issue 2"])))
    book["Issue 2"]["E4"].data_type = "s"
    book.save(stream := io.BytesIO())
    case = SYSTEM.replace('"t.csv"', '{ file = "t.xlsx", sheet = "Issue 2" }')
    result = solve(case, t_xlsx=stream.getvalue())
    (sheet,) = back(result, "back.xlsx")
    assert sheet.title == "Issue 2" and sheet["A1"].value == "Requirements" and sheet["A4"].number_format == "0000"
    assert sheet["D4"].value == pytest.approx(0.97) and sheet["D4"].number_format.endswith("%")
    assert sheet["E4"].data_type == "s" and back(result).splitlines()[-1].startswith("0007,100,1.5,97")
    shutil.copy("back.xlsx", "t.xlsx")
    assert column(relnorm.solve("case.toml"), "changed") == [False]


def test_several_sheets_need_a_workbook(solve, back):
    header = ["Part", "Price", "MTBF (years)", "On hand"]
    book = openpyxl.load_workbook(io.BytesIO(xlsx([header, ["Seal", 5, 1, 0]], more_sheets=["South"])))
    book["South"]["A2"] = "Fuse"
    book.save(stream := io.BytesIO())
    result = solve(KIT + 'parts = { file = "t.xlsx", sheet = "*" }', t_xlsx=stream.getvalue())
    assert [sheet["D2"].value for sheet in back(result, "back.xlsx")] == column(result, "stock_level")
    assert "name an .xlsx file" in refusal(back, result)


def test_text_becomes_a_workbook_with_numbers_and_with_keys_as_text(solve, back):
    result = solve(KIT + 'parts = "t.csv"', t=STORE)
    assert list(back(result, "back.xlsx").active.values)[1] == ("0017", "007", 10, 1, result.rows[0]["stock_level"])
    assert back(result, "back.tsv").splitlines()[1].startswith("0017\t007\t")


def test_with_no_present_design_every_line_gets_its_decisions(solve, back):
    result = solve(PLAN, t=f"All times in days\nName,{UPKEEP}\nA,{FIGURES}\nB,{FIGURES}\n")
    assert back(result).splitlines()[1] == f"Name,{UPKEEP},period,checks"
    shutil.copy("back.csv", "t.csv")
    assert relnorm.evaluate("case.toml").cost == pytest.approx(result.cost)


@pytest.mark.parametrize(
    "name", ["redundancy", "reliability_and_count", "programme", "fleet_readiness", "replenished_kit", "inspection"]
)
def test_rows_typed_into_a_case_come_back_as_a_table_with_the_same_design(cases, tmp_path, name):
    result = relnorm.solve(cases / f"{name}.toml")
    result.write_back(path := tmp_path / "back.csv")
    again = relnorm.evaluate(result.problem.replace(**{result.problem.main: path}))
    assert again.status != "not_met" and (again.cost, again.achieved) == pytest.approx((result.cost, result.achieved))


def test_a_frame_keeps_its_headers_and_rows_that_replace_a_file_do_not(solve, back):
    frame = pd.read_csv(io.StringIO(STORE), dtype={"Part no.": str, "Bin": str})
    result = relnorm.solve(relnorm.KitProblem(target=0.9, horizon=8760, parts=frame))
    assert (
        back(pickle.loads(pickle.dumps(result)), encoding="utf-8-sig").split()
        == back(solve(KIT + 'parts = "t.csv"', t=STORE)).split()
    )
    other = relnorm.load("case.toml").replace(parts=[{"name": "Belt", "unit_cost": 1, "mtbf": 8760, "stock": 0}])
    (line,) = records(back(relnorm.solve(other)))
    assert (line["name"], line["stock"]) == ("Belt", "2")


def test_the_cases_edits_and_pins_are_in_the_lines(solve, back):
    edit = 'edits = [{ file = "t.csv", cell = "G2", value = 0.2 }]\npins = { Pump = { period = 8760, checks = 5 } }'
    result = solve(PLAN + edit, t=f"Name,{UPKEEP},Period (months),Checks\nPump,{FIGURES},6,1\n")
    assert back(result).splitlines()[1] == "Pump,20000,4,0.5,900,20,0.2,12,5"


def test_a_sum_of_several_lines_is_refused_and_nothing_is_written(solve, back, tmp_path):
    table = "Part,Price,Qty,MTBF (years),On hand\nSeal,5,4,1,1\nSeal,5,4,1,2\n"
    message = refusal(back, solve(KIT + 'parts = { file = "t.csv", repeats = "sum" }', t=table))
    assert "t.csv, lines 2–3" in message and "keep it on one line" in message
    assert {path.name for path in tmp_path.iterdir()} == {"t.csv", "case.toml"}


def test_a_changed_file_an_input_and_another_command_are_refused(solve, back, tmp_path, monkeypatch):
    result = solve(KIT + 'parts = "t.csv"', t=STORE)
    assert "write back the result of solve" in refusal(back, relnorm.evaluate(result.problem))
    monkeypatch.chdir(tmp_path.parent)
    assert "0017" in back(result) and "is an input" in refusal(back, result, "t.csv")
    (tmp_path / "t.csv").write_text(STORE.replace("0017", "0020"))
    assert "has changed since it was read" in refusal(back, result)


def test_the_command(solve, cli, tmp_path, monkeypatch):
    solve(KIT + 'parts = "t.csv"', t=STORE)
    cli("solve", "case.toml", "--write-back", "back.csv")
    assert len(records((tmp_path / "back.csv").read_text())) == 2
    solve(KIT + 'parts = { file = "t.csv", defaults = { quantity_max = 0 } }')
    assert "no design keeps" in cli("solve", "case.toml", "--write-back", "none.csv", code=1).stderr
    assert not (tmp_path / "none.csv").exists()

    monkeypatch.setattr(relnorm, "solve", lambda *_, **__: pytest.fail("the search has begun"))
    for file, why in {"t.csv": "an input", "b.html": "extension", "no/b.csv": "folder", "r.csv": "report"}.items():
        assert why in cli("solve", "case.toml", "--write-back", file, "-o", "r.csv", code=2).stderr
    assert "це вхідний файл" in cli("solve", "case.toml", "--write-back", "t.csv", "--lang", "uk", code=2).stderr


def test_a_tree_of_subsystems_comes_back_without_its_groups(cases, tmp_path, round_trip):
    shutil.copytree(cases / "launch_site", tmp_path / "launch_site")
    result = relnorm.solve(shutil.copy(cases / "launch_site.toml", tmp_path))
    table = relnorm.load(tmp_path / "launch_site.toml").origin.tables["subsystems"].place.file
    lines = records(round_trip(result, table, "launch_site.toml"))
    assert [line["Name"] for line in lines] == [row["name"] for row in result.rows if row["changed"]]


def test_a_bare_period_has_the_unit_of_its_kin(solve, round_trip):
    case = 'kind = "inspection"\ntarget = 0.9\nunits = "t.csv"'
    result = solve(case, t=f"Name,{UPKEEP},period_max (months),period,checks\nPump,{FIGURES},24,1,1\n")
    assert float(records(round_trip(result))[0]["period"]) == pytest.approx(result.rows[0]["period"] / 730)


def test_a_ukrainian_unit_agrees_with_its_number(solve, round_trip):
    case = PLAN.replace('"6 months", "1 year", "18 months", "2 years"', '"21 months"')
    result = solve(case, t=f"Name,{UPKEEP},present_period,present_checks\nНасос,{FIGURES},2 місяці,1\n")
    assert records(round_trip(result))[0]["present_period"] == "21 місяць"


def test_a_line_takes_the_value_that_is_merged_down_to_it(solve, back):
    rows = [
        ["Store", "Part", "Price", "MTBF (years)", "On hand"],
        ["North", "Pump", 900, 50, 4],
        [None, "Seal", 5, 1, 0],
    ]
    result = solve(KIT + 'parts = "t.xlsx"', t_xlsx=xlsx(rows, merged=["A2:A3"]))
    assert list(back(result, "back.xlsx").active.values)[1:] == [("North", "Seal", 5, 1, result.rows[1]["stock_level"])]


def test_no_line_is_made_up_for_a_list_that_is_filtered(solve, back):
    join = '[{ file = "t.csv", where = { Store = "N" } }]'
    case = KIT + f'parts = {{ file = "bill.csv", repeats = "sum", join = {join}, defaults = {{ unit_cost = 10 }} }}'
    result = solve(case, bill=BILL, t="Part no.,Store,On hand\nSeal,N,1\nFuse,S,2\n")
    assert 't.csv: has no line with a figure for "Fuse"' in refusal(back, result)


def test_a_name_that_the_code_page_lacks_is_refused(solve, back):
    table = "Name,option,Примітка\nНасос,Basic,основний агрегат\n".encode("cp1251")
    offers = "Subsystem,Name,MTBF,Cost\nНасос,Basic,300,10\nНасос,Größer,30000,20\n"
    result = solve(SYSTEM + 'options = "offers.csv"', t=table, offers=offers)
    assert "cp1251" in refusal(back, result) and back(result, "back.xlsx").active["B2"].value == "Größer"
