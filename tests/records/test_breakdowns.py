"""A product breakdown as a designer saves it."""

import datetime
import io
import math
import tomllib
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

import relnorm
from relnorm.casefiles.drafts import draft
from relnorm.reading.notation.arrangements import arrangement_in
from relnorm.records.system.outlines import by_codes, by_levels, unique_names, with_lost_zeros
from tests.helpers import refusal, xlsx

SETTINGS = 'kind = "allocation"\ntarget = 0.999\noperating_time = 10\n'
SKID = """WBS,Item,Qty,Redundancy,Predicted MTBF (h),Weibull beta,Weibull eta (h),Predicted MTTR (h),Make/Buy,Unit price
1,Train,2,"1 of 2 cold standby, switch 0.98",,,,,,
1.1,Pump,1,,,2,900,8,Make,50
1.2,Sensor,1,,9000,,,1,Buy,2
2,Control,,,,,,,,
2.1,Sensor,3,2 of 3,8000,,,1,Buy,2
2.2,Voter,1,,4000,,,2,Make,9
"""
OVERHAUL = 'subsystems = { file = "list.csv", defaults = { overhaul_period = "300 h" } }\n'


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(table, more=OVERHAUL):
    Path("list.csv").write_text(table, encoding="utf-8")
    Path("case.toml").write_text(SETTINGS + more, encoding="utf-8")
    return relnorm.load("case.toml")


def stated(problem, *fields):
    return [tuple(getattr(row, field) for field in fields) for row in problem.subsystems]


def warnings():
    return " ".join(relnorm.check("case.toml")["warnings"])


@pytest.mark.parametrize(
    ("text", "count", "needed", "word"),
    [
        ("2-out-of-3", 3, 2, None),
        ("1oo2", 2, 1, None),
        ("2/3", 3, 2, None),
        ("N+1", 4, 3, None),
        ("3 x 33%", 3, 3, None),
        ("3×50 %", 3, 2, None),
        ("all needed", 6, 6, "none"),
        ("дубльований", 2, 1, "parallel"),
        ("1 з 2, ненавантажений резерв, перемикач 0,97", 2, 1, "cold"),
    ],
)
def test_words_for_redundancy(text, count, needed, word):
    said = arrangement_in(text)
    assert said.needed_of(count) == needed and said.total in (None, count)
    assert word in said.words if word else not said.words


@pytest.mark.parametrize("text", ["feeds 1 of 2 lines", "1 of 2, switch failure 0.02", "hot cold", "redundant", "2"])
def test_a_cell_is_read_whole_or_not_at_all(text):
    assert arrangement_in(text) is None


def test_codes_and_levels_give_one_tree():
    for codes in (
        "1 1.1 1.1.1 1.2 2",
        "1.0 1.1 1.1.1 1.2 2.0",
        "100 110 111 120 200",
        "S-1 S-1-01 S-1-01-1 S-1-02 S-2",
    ):
        assert by_codes(codes.split()) == ([None, 0, 1, 0, None], [], [])
    for levels in ("0 1 2 1 0", ".1 ..2 ...3 ..2 0.1", "L1 L2 L3 L2 L1"):
        assert by_levels(levels.split()) == ([None, 0, 1, 0, None], [], [])
    assert by_codes(["1", "1.1.1"]).gaps == by_levels(["1", "3"]).gaps == [1]
    assert with_lost_zeros(["1.1", "1.9", "1.1", "2.1", "2.10.1"]) == ["1.1", "1.9", "1.10", "2.10", "2.10.1"]
    names = unique_names(["A", "B", "Unit", "Unit", "Fan", "Fan"], [None, None, 0, 1, 2, 3], [""] * 6)
    assert names[2:] == ["Unit (A)", "Unit (B)", "Fan (A / Unit)", "Fan (B / Unit)"]


def test_a_clean_breakdown_is_solved_read_back_and_given_back():
    problem = load(SKID, "mttr_max = 2\n" + OVERHAUL)
    assert stated(problem, "name", "code", "parent", "count", "k", "fixed", "overhaul_period") == [
        ("Train", "1", None, 2, 1, False, None),
        ("Pump", "1.1", "Train", 1, None, False, 300),
        ("Sensor (Train)", "1.2", "Train", 1, None, True, None),
        ("Control", "2", None, None, None, False, None),
        ("Sensor (Control)", "2.1", "Control", 3, 2, True, None),
        ("Voter", "2.2", "Control", 1, None, False, None),
    ]
    assert stated(problem, "standby", "switch_probability")[0] == ("cold", 0.98) and not warnings()
    result = relnorm.solve(problem)
    result.write("result.xlsx")
    assert relnorm.evaluate("result.xlsx").cost == approx(result.cost)
    result.write_back("new.csv")
    pump, row = Path("new.csv").read_text().splitlines()[1].split(","), result.rows[1]
    assert pump[:6] == ["1.1", "Pump", "1", "", "", "2"] and row["required_repair_time"] < 8
    assert [float(cell) for cell in pump[6:8]] == approx([row["required_scale"], row["required_repair_time"]], 1e-4)


def test_levels_in_ukrainian_with_a_bought_assembly():
    table = """Рівень;Найменування вузла;К-сть;Схема;Напрацювання на відмову, год;Маса, кг;Тип виробу
.1;Живлення;1;1 з 2;;7;Покупний
..2;Мережа;1;;500;3;
..2;Батарея;1;;800;4;
"""
    problem = load(table, 'subsystems = "list.csv"')
    assert stated(problem, "parent", "fixed") == [(None, False), ("Живлення", True), ("Живлення", True)]
    assert relnorm.evaluate(problem).achieved == approx(1 - math.expm1(-10 / 500) * math.expm1(-10 / 800))
    assert "“Живлення”: the rate" in warnings()


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (
            "3,2 of 3",
            "4,2 of 3",
            'line 6, column D: "Sensor (Control)": redundancy: is "2 of 3", but the quantity is 4',
        ),
        ("3,2 of 3", ",1/2", "but the quantity is 1"),
        ("3,2 of 3", "3,cold standby", "does not say how many of 3"),
        ("2 of 3", "see note", 'edits = [{ file = "list.csv", cell = "D6", value = "" }]'),
        ("2,Make", "2,Soon", "neither Make nor Buy"),
        ("2.2,", "2.1,", "line 7, column A"),
        ("2.2,", ",", "which group the row belongs to"),
    ],
)
def test_one_mistake_gives_one_message(old, new, said):
    message = refusal(load, SKID.replace(old, new))
    assert said in message and "\n" not in message


def test_references_by_code():
    Path("rigs.csv").write_text("WBS,Test cost (EUR/h)\n1.1,40\n1.2,1\n2.1,2\n2.2,5\n")
    more = OVERHAUL.replace("defaults", 'join = [{ file = "rigs.csv" }], defaults')
    more += 'confidence = 0.9\ntests = [{ subsystem = "2.1", hours = 900, failures = 0 }]\npaths = [["1", "2"]]'
    problem = load(SKID, more)
    assert [row.test_cost for row in problem.leaves] == [40, 1, 2, 5]
    assert problem.tests[0].subsystem == "Sensor (Control)" and problem.paths == [["Train", "Control"]]


def test_codes_that_a_spreadsheet_has_changed():
    def read(last):
        rows = [["WBS", "Item", "MTBF"], [1, "Rack"], [1.1, "A", 900], [1.9, "B", 900], [last, "C", 900]]
        Path("list.xlsx").write_bytes(xlsx(rows))
        return load("", 'subsystems = "list.xlsx"')

    assert read(1.1).subsystems[-1].code == "1.10" and "read as “1.10”" in warnings()
    assert "made a date" in refusal(read, datetime.date(2026, 1, 10))


def test_a_table_that_is_no_breakdown_is_read_as_it_stands():
    table = "Code,Name,Parent,MTBF,Redundancy\n100,Line,,,\n110,Pump,,900,1 of 2\n111,Fan,Line,900,\n"
    assert stated(load(table, 'subsystems = "list.csv"'), "parent", "k") == [(None, None), (None, None), ("Line", None)]
    assert "Is “redundancy” meant?" in warnings()


def test_the_indexes_on_another_sheet_are_named():
    indexes = [["Index", "Value", "Note"], ["Availability", ">= 0.98", "logistic delay 8 h"], ["MTTR", "<= 2 h"]]
    rows = [["Level", "Item", "MTBF", "MTTR"], [1, "Rack"], [2, "Fan", 900, 1], [1, "Fan", 800, 1]]
    book = openpyxl.load_workbook(io.BytesIO(xlsx(rows)))
    list(map(book.create_sheet("Customer").append, indexes))
    book.save("list.xlsx")
    text = draft(relnorm.AllocationProblem, Path("list.xlsx"), Path())
    assert "# target_availability = 0.98 " in text and '# logistic_delay = "8 h"' in text and "repeats" not in text
    assert tomllib.loads(text)["subsystems"]["columns"]["Level"] == "tree_level"
    load("", 'mttr_max = 2\nsubsystems = "list.xlsx"')
    assert "the case lacks: target_availability, logistic_delay." in warnings()
