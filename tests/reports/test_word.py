"""The specification, and the ordinary report, as Word documents."""

import math
import re
import shutil

import docx
import pytest
from docx.table import Table

import relnorm
from relnorm import AllocationProblem

DRIVE = {"name": "Drive", "mtbf": 400, "cost": 100, "exponent": 0.7}
MAST = {"name": "Mast", "mtbf": 20000, "fixed": True, "cost": 5}
BY_TRIALS = ("normative", "control", "confidence", "trials")
BY_HOURS = ("normative_mtbf", "control_mtbf", "confidence", "hours")


class Read:
    """A document by its headings: the paragraphs, and the rows of the tables, under each."""

    def __init__(self, path):
        self.package, self.levels, self.texts, self.rows = docx.Document(path), {}, {"": []}, {"": []}
        heading = ""
        for part in self.package.iter_inner_content():
            if isinstance(part, Table):
                self.rows[heading] += [
                    [cell.text.replace("\u00a0", " ") for cell in row.cells] for row in part.rows[1:]
                ]
            elif (style := part._p.style or "").startswith("Heading"):
                heading = re.sub(r"^[\d.]+ ", "", part.text)
                self.levels[heading], self.texts[heading], self.rows[heading] = int(style[-1]), [], []
            else:
                self.texts[heading].append(part.text)
        self.all = "\n".join(node.text for node in self.package.element.body.xpath("//w:t"))

    def says(self, heading):
        return " ".join(self.texts[heading])


@pytest.fixture
def written(tmp_path):
    def write(result, lang="en"):
        result.write(tmp_path / "out.docx", lang=lang)
        return Read(tmp_path / "out.docx")

    return write


def solved(rows=(DRIVE, MAST), **settings):
    return relnorm.solve(AllocationProblem(subsystems=list(rows), **{"target": 0.997, "operating_time": 3} | settings))


def number(text):
    return float(re.search(r"\d[\d,.]*", text)[0].replace(",", ""))


def by_rule(case):
    """Far quicker than a search, and as good for a document."""
    return relnorm.solve(relnorm.load(case).replace(method="weights"))


def test_every_level_has_a_section_with_the_figures_of_the_result(cases, written):
    document = written(site := by_rule(cases / "launch_site.toml"))
    headings = {row["name"]: f"{row['name']} ({row['code']})" for row in site.rows}
    for line in site.tables["specification"]:
        probability, *mtbf = document.rows[headings[line["name"]]]
        assert probability[0] == f"Probability of failure-free operation over {probability[1]} h"
        for row, keys in zip((probability, *mtbf), (BY_TRIALS, BY_HOURS), strict=False):
            shown = keys if line["verify_by"] == "test" else keys[:1]
            assert list(map(number, row[2 : 2 + len(shown)])) == [line[key] for key in shown]
            assert line["verify_by"] in ("test", None, row[-1].lower())
        assert len(mtbf) == bool(line["hours"])
    assert [document.levels[headings[name]] for name in ("Fuelling system", "Oxidiser line", "Oxidiser pump")] == [
        2,
        3,
        4,
    ]
    assert document.rows["The system as a whole"][0][1:5] == ["12", "≥ 0.97", "≥ 0.94", "0.8"]
    assert document.rows[headings["Bogie set"]][1][:3] == ["Mean time between failures", "3", "≥ 20,000 h"]
    assert "2 of 3 must work. The figures are for one unit." in document.says(headings["Oxidiser pump"])
    assert "must not be combined" in document.says(headings["Fuelling system"])
    assert "all that the level above needs" in document.says(headings["Launch table"])
    assert [row[1] for row in document.rows["Structure"]].count("Power supply (shared)") == 3
    assert all(row[1:] == ["", "", ""] for row in document.rows["Signatures"])

    package = document.package
    assert all(table._tbl.xpath("w:tr[1]/w:trPr/w:tblHeader") for table in package.tables)
    assert all(sum(column.width for column in table.columns) <= 170 * 36_000 for table in package.tables)
    assert "NUMPAGES" in package.sections[0].footer._element.xml and len(package.inline_shapes) == 2
    assert (package.core_properties.author, package.core_properties.language) == ("", "en-GB")


def test_the_second_issue_in_ukrainian(cases, tmp_path, written):
    first = by_rule(cases / "launch_site.xlsx")
    first.write(tmp_path / "issue1.json")
    second = relnorm.solve(shutil.copy(cases / "launch_site_revised.xlsx", tmp_path), gap=0.2)
    document = written(second, "uk")
    assert document.package.styles.element.xpath("w:docDefaults//w:lang/@w:val") == ["uk-UA"]
    before_the_proof = document.all.rpartition("Підстави розрахунку")[0]
    before_the_proof = re.sub(r"\w+_\w+", "", before_the_proof)  # keys of the case
    assert not re.findall(r"[A-Za-z]{3,}|\b0\.\d+", before_the_proof)

    (reopened,) = (row["name"] for row in second.rows if row["changed"])
    then, now = (
        next(line for line in each.tables["specification"] if line["name"] == reopened) for each in (first, second)
    )
    changes = {(row[1], row[2][:7]): row[3:] for row in document.rows["Зміни порівняно із затвердженою редакцією"]}
    assert changes[reopened, "Імовірн"] == [str(line["normative"]).replace(".", ",") for line in (then, now)]
    assert changes["Вентилятор", "Середнє"] == ["15 000 год", "10 000 год"] and len(changes) == 6
    assert document.all.count("Раніше затверджено") == 3
    assert "Перераховано" in document.says("Термостатування (ТС-000)")
    assert "Перераховано" not in document.says("Пусковий стіл (ПС-000)")


def test_without_a_confidence_there_are_only_normative_values(written):
    document = written(solved())
    assert "No tests are planned" in document.all and "Control level" not in document.all
    assert document.rows["Mast"][1] == ["Mean time between failures", "3", "≥ 20,000 h"]
    assert math.prod(number(document.rows[name][0][2]) for name in ("Drive", "Mast")) >= 0.997


@pytest.mark.parametrize(
    ("goal", "cells"),
    [
        ({"failure_max": 0.003}, ["Probability of failure over 3 h", "3", "≤ 0.003", "≤ 0.006"]),
        (
            {"target_mtbf": 1000},
            ["Mission mean time between failures, equivalent over 3 h", "3", "≥ 1,000 h", "≥ 499.3 h"],
        ),
        ({"target_availability": 0.999}, ["Steady-state availability", "—", "≥ 0.999", "≥ 0.998"]),
        (
            {"target": 0.999, "allowed_delay": 1},
            ["Probability of completing the operation on time", "3", "≥ 0.999", "≥ 0.998"],
        ),
    ],
)
def test_the_system_has_its_goal_as_it_was_stated(written, goal, cells):
    rows = [row | {"mean_repair_time": 2} for row in (DRIVE, MAST)]
    document = written(solved(rows, confidence=0.9, control_ratio=2, **{"target": None} | goal))
    assert document.rows["The system as a whole"][0][:4] == cells
    has_repairs = bool(goal.keys() & {"target_availability", "allowed_delay"})
    assert (
        ["Mean time to repair", "—", "≤ 2 h", "≤ 4 h"] in [row[:4] for row in document.rows["Drive"]]
    ) == has_repairs


def test_the_system_has_every_index_and_its_tests_have_a_chapter(written):
    rows = [row | {"mean_repair_time": 2, "critical_share": 0.1, "test_cost": 1} for row in (DRIVE, MAST)]
    indexes = {"basic_mtbf_min": 500, "hazard_max": 0.001, "target_availability": 0.99, "mttr_max": 1.5}
    document = written(solved(rows, method="weights", confidence=0.8, producer_risk=0.2, control_ratio=2, **indexes))
    assert [row[2] for row in document.rows["The system as a whole"]] == [
        "≥ 0.997",
        "≥ 0.99",
        "≥ 500 h",
        "≤ 0.001",
        "≤ 1.5 h",
    ]
    assert [row[2] for row in document.rows["Drive"][2:]] == ["≤ 0.1", "≤ 1.4 h"]
    assert "Cost of the tests" in document.says("Verification") and len(document.package.inline_shapes) == 1


def test_a_budget_promises_no_more_than_the_printed_figures_give(written):
    document = written(solved(target=None, budget=200))
    given = math.prod(number(document.rows[name][0][2]) for name in ("Drive", "Mast"))
    assert given - 1e-5 < number(document.rows["The system as a whole"][0][2]) <= given


def test_the_status_is_told_truthfully(written):
    short = relnorm.evaluate(AllocationProblem(target=0.999, operating_time=3, subsystems=[DRIVE, MAST]))
    assert re.search("Not met: .* Do not approve .* do not give the system its target", written(short).says(""))
    assert "is not proved to be the best" in written(solved(method="equal")).says("")
    nearest = written(solved([DRIVE | {"mtbf_max": 500}, MAST]))
    assert "there are no requirements to issue" in nearest.says("") and "Requirements" not in nearest.levels
    assert "Even at their best" in nearest.says("What it hangs on")


def test_a_group_says_when_its_figure_is_not_enough(written):
    rows = [
        {"name": "Power", "structure": "parallel"},
        *({"name": name, "parent": "Power", "mtbf": 500} for name in "AB"),
    ]
    phases = [{"name": "Move", "duration": 5, "needs": ["A"]}, {"name": "Wait", "duration": 30, "needs": ["Power"]}]
    document = written(relnorm.evaluate(AllocationProblem(subsystems=rows, phases=phases)))
    assert "covers only the phases that need the group" in document.says("Power")
    assert [document.rows[name][0][1] for name in ("Power", "A", "B")] == ["30", "35", "30"]


def test_events_with_no_row_are_assumptions(cases, written):
    document = written(relnorm.solve(relnorm.load(cases / "pumping.toml").replace(confidence=0.9)))
    assert "Supply" in document.levels and "Valve" not in document.levels
    assert document.rows["Assumptions"] == [["Valve", "The outlet valve does not open", "2.000e-04"]]
    alone = written(
        relnorm.evaluate(AllocationProblem(fault_tree=cases / "pumping.xml", operating_time=24, confidence=0.9))
    )
    assert "nothing is required of any item" in alone.all and len(alone.rows["Assumptions"]) == 5


def test_any_name_and_any_depth_can_be_written(written):
    names = ["<w:p>&amp;", "a\x00\x1b\uffffb", "{name} $x^$", "w" * 20_000, *(f"level {at}" for at in range(10))]
    rows = [{"name": name, "parent": parent} for name, parent in zip(names, [None, *names], strict=False)]
    rows[-1]["reliability"] = 0.99
    document = written(relnorm.evaluate(AllocationProblem(title="\x07" + "t" * 500, subsystems=rows)))
    assert {names[0], "a   b", names[2], names[3]} <= document.levels.keys() and document.levels["level 9"] == 9
    numbers = [row[0] for row in document.rows["Structure"]]
    assert len(set(numbers)) == len(names)


def test_any_other_result_is_the_ordinary_report(cli, cases, tmp_path):
    case = cases / "recovery_kit.toml"
    found = cli("curve", case, "--points", 3, "--json", "--out", tmp_path / "curve.docx").data
    document = Read(tmp_path / "curve.docx")
    assert len(document.rows["Decisions"]) == len(found["rows"]) and found["inputs_sha256"] in document.all
    assert len(document.package.inline_shapes) == 1


def test_a_long_table_has_all_its_rows_in_their_order(written):
    names = [f"Item {number}" for number in range(45)]
    rows = [{"name": "Rack"}, *(DRIVE | {"name": name, "parent": "Rack"} for name in names)]
    structure = next(rows for rows in written(solved(rows)).rows.values() if len(rows) > len(names))
    assert [cell for row in structure for cell in row if cell in names] == names


def test_a_specification_claims_no_more_than_its_figures_bear(written):
    rows = [
        {"name": "Pair", "structure": "parallel"},
        DRIVE | {"parent": "Pair", "critical_share": 0.5},
        MAST | {"parent": "Pair", "critical_share": 0},
    ]
    goals = {"target_mtbf": 80_000, "critical_target": 0.99999}
    result = relnorm.solve(AllocationProblem(subsystems=rows, operating_time=10, confidence=0.9, **goals))
    assert [row["name"] for row in result.tables["critical_specification"]] == ["Drive"]
    read = written(result)
    assert "all that the level above needs" not in read.all and "limit on critical failures" in read.says("Pair")
    assert not any("≥ 1" in row for row in read.rows["Mast"]) and "no critical failure" in read.says("Mast")
    assert read.all.count("is a mission figure") == 2
