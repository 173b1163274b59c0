"""Reports, and their way back into `evaluate`."""

import csv
import json
import re
import shutil
import zipfile
from xml.etree import ElementTree

import openpyxl
import pytest
from pytest import approx

import relnorm
from benchmarks import problems
from relnorm import KitProblem
from relnorm.cost_curve import curve_around
from relnorm.reports.drawing.charts import plots_of
from relnorm.reports.writers import long_sheets, text_formats
from relnorm.result import answer_of
from relnorm.text import catalogue
from relnorm.text.numbers import format_number
from relnorm_formulations.schema.problem import Kind
from tests.conftest import ROOT
from tests.helpers import column, refusal

NAMES = [kind.value for kind in Kind]
CASES = sorted(path.stem for path in (ROOT / "cases").glob("*.toml") if path.stem != "standby_plant")
"""That plant is slow, and the boiler house has all that it has."""
HOSTILE = ["=1+1", "<script>alert(1)</script>", "$\\frac{$ [red]x[/red]", "\x1b[2J|*", "+380", "007", "_hidden"]


@pytest.mark.parametrize("name", CASES)
def test_every_case_goes_out_and_comes_back(cases, tmp_path, name):
    problem = relnorm.load(cases / f"{name}.toml")
    result = relnorm.evaluate(problem) if name == "test_results" else relnorm.solve(problem)
    assert result.status == ("not_met" if name == "test_results" else "optimal")
    answer = answer_of(result)
    keys = {
        *answer.columns,
        *result.summary,
        *result.tables,
        *(key for table in answer.tables.values() for key in table),
    }
    assert keys <= catalogue("glossary").keys()
    for lang in ("en", "uk") if len(result.rows) < 25 else ("uk",):
        book, table, stored = (tmp_path / f"{lang}.{extension}" for extension in ("xlsx", "csv", "json"))
        result.write(book, table, stored, tmp_path / "report.md", lang=lang)
        assert json.loads(stored.read_bytes())["rows"] == json.loads(json.dumps(result.rows, default=str))
        reopened = relnorm.evaluate(book)
        assert not [warning for warning in reopened.warnings if "meant?" in warning]
        assert set(reopened.rows[0]) - {"changed"} == set(result.rows[0]) - {"Supplier", "Class", "changed"}
        assert not [warning for warning in reopened.warnings if warning not in result.warnings]
        designs = (stored, table, book) if len(result.rows) < 25 else (table,)
        designs = (stored, book) if name == "radars" else designs  # a fleet's places are in a table of their own
        for again in (reopened, *(relnorm.evaluate(problem, design=path) for path in designs)):
            assert (again.cost or 0, again.achieved) == approx((result.cost or 0, result.achieved), rel=1e-9)
            assert (again.status == "not_met") == (result.status == "not_met")


@pytest.mark.parametrize("kind", NAMES)
def test_starters_and_their_reports(cli, tmp_path, kind):
    cli("new", kind, tmp_path / "case.toml")
    lang = "uk" if NAMES.index(kind) % 2 else "en"
    result = cli("solve", tmp_path / "case.toml", "--json", "--out", tmp_path / "report.html", "--lang", lang).data
    assert (result["status"], result["warnings"]) == ("optimal", [])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index('class="answer') < page.index("<table") < page.index("<img") < page.index(result["inputs_sha256"])
    assert not re.search(r'(src|href)="(?!data:)', page)
    for language in ("en", "uk"):
        cli("new", kind, tmp_path / f"{language}.xlsx", "--lang", language)
        assert cli("solve", tmp_path / f"{language}.xlsx", "--json").data["inputs_sha256"] == result["inputs_sha256"]
    assert "exists already" in cli("new", kind, tmp_path / "case.toml", code=2).stderr


@pytest.mark.parametrize("lang", ["en", "uk"])
def test_an_edited_table_can_be_the_cases_own(cases, tmp_path, lang):
    result = relnorm.solve(cases / "recovery_kit.toml")
    result.write(tmp_path / "recovery_parts.csv", tmp_path / "kit.xlsx", lang=lang)
    assert relnorm.evaluate(shutil.copy(cases / "recovery_kit.toml", tmp_path)).achieved == approx(result.achieved)
    book = openpyxl.load_workbook(tmp_path / "kit.xlsx")
    sheet = book.worksheets[0]
    assert [cell.value for cell in sheet[7][:4]] == ["Total" if lang == "en" else "Разом", 24, None, result.cost]
    assert sheet["D2"].number_format == "#,##0.00"
    sheet["B2"] = 1
    book.save(tmp_path / "kit.xlsx")
    edited = relnorm.evaluate(tmp_path / "kit.xlsx")
    assert (edited.status, edited.cost) == ("not_met", result.cost - 7900)


def test_users_text_stays_text(tmp_path):
    parts = [{"name": name, "unit_cost": 1, "failure_rate": 1e-3, "=note": "@x"} for name in HOSTILE]
    problem = KitProblem(title="<b>", target=0.9, horizon=1000, parts=parts)
    result = relnorm.solve(problem)
    result.write(*(tmp_path / f"out.{extension}" for extension in ("html", "xlsx", "csv", "md", "svg")))
    for extension in ("html", "md"):
        assert not re.search("<script|<b>", (tmp_path / f"out.{extension}").read_text(encoding="utf-8"))
    assert not [
        cell
        for sheet in openpyxl.load_workbook(tmp_path / "out.xlsx")
        for row in sheet.rows
        for cell in row
        if cell.data_type == "f"
    ]
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell[:1] in "=+@"]
    assert relnorm.evaluate(problem, design=tmp_path / "out.csv").status == "met"
    assert column(relnorm.evaluate(tmp_path / "out.xlsx"), "name") == HOSTILE
    assert "\x1b" not in str(result)
    assert "[red]x[/red]" in str(result)
    assert ElementTree.parse(tmp_path / "out.svg").getroot().tag.endswith("svg")


def test_no_input_is_replaced_and_no_output_is_half_written(cases, tmp_path):
    for name in ("recovery_kit.toml", "recovery_parts.csv"):
        shutil.copy(cases / name, tmp_path)
    (tmp_path / "link.csv").hardlink_to(tmp_path / "recovery_parts.csv")
    result, before = relnorm.solve(tmp_path / "recovery_kit.toml"), set(tmp_path.iterdir())
    for second, words in (
        ("link.csv", "is an input"),
        ("absent/a.csv", "does not exist"),
        ("a.ics", "needs a calendar"),
        ("a" * 300 + ".csv", "cannot be written"),
    ):
        assert words in refusal(result.write, tmp_path / second, tmp_path / "first.json")
    assert set(tmp_path.iterdir()) == before


def test_a_design_file_is_an_input_too(cli, cases, tmp_path):
    case, design = cases / "recovery_kit.toml", tmp_path / "design.csv"
    cli("solve", case, "--out", design)
    before = design.read_bytes()
    assert "is an input" in cli("evaluate", case, "--design", design, "--out", design, code=2).stderr
    assert design.read_bytes() == before


def test_thousands_of_rows_stay_legible():
    result = relnorm.solve(KitProblem(target=0.9, horizon=8760, parts=problems.parts(2000)))
    answer = answer_of(result)
    curve, shares = plots_of(answer, curve_around(answer))
    assert (len(shares.labels), shares.others, sum(shares.series["risk_share"])) == (16, 1985, approx(1))
    assert curve.lines[0].mark == (result.cost, result.achieved)
    assert len(str(result).splitlines()) < 220


def test_ukrainian(cli, cases, tmp_path):
    out = cli("solve", cases / "inspection.toml", "--lang", "uk", "--out", tmp_path / "plan.md").stdout
    assert out.startswith("Оптимум: витрати за рік 24\u00a0524,37, коефіцієнт готовності 0,93")
    assert all(term in (tmp_path / "plan.md").read_text(encoding="utf-8") for term in ("ТЕС", "КГС", "ФК"))


@pytest.mark.parametrize(
    ("value", "form", "text"),
    [
        (0.999999991234, "probability", "0.999999991234"),
        (0.98499999, "achieved", "0.98499"),
        (0.985, "achieved", "0.985"),
        (0.99999999, "achieved", "0.99999999"),
        (0.95120001, "requirement", "0.95121"),
        (1.23456e-5, "rate_down", "1.234e-05"),
        (1234567.891, "money", "1,234,567.89"),
    ],
)
def test_number_formats(value, form, text):
    assert format_number(value, form) == text


@pytest.mark.parametrize("odd_name", ["<a> & ' b ", "_x0041_"])
def test_a_long_table_is_written_as_a_short_one_is(tmp_path, monkeypatch, odd_name):
    parts = [{"name": f"p{n}", "unit_cost": 1.5 + n, "mtbf": 1e4 / 3 * (n + 1), "Shelf": "A"} for n in range(30)]
    parts[3] |= {"name": odd_name, "stock": 2}
    result = relnorm.solve(relnorm.KitProblem(parts=parts, target=0.9, horizon=8760))
    result.write(tmp_path / "short.xlsx")
    monkeypatch.setattr(long_sheets, "ROWS_MIN", 25)
    monkeypatch.setattr(long_sheets, "_ROWS_AT_ONCE", 7)
    result.write(tmp_path / "long.xlsx")

    def held(value):
        """XlsxWriter leaves out the 17th digit."""
        return float(f"{value:.16g}") if type(value) is float else value

    def cells(name):
        sheet = openpyxl.load_workbook(tmp_path / name).active
        return [[(held(cell.value), cell.value and cell.number_format) for cell in row] for row in sheet.iter_rows()]

    is_quick = b"inlineStr" in zipfile.ZipFile(tmp_path / "long.xlsx").read("xl/worksheets/sheet1.xml")
    assert cells("long.xlsx") == cells("short.xlsx") and is_quick == (odd_name != "_x0041_")
    assert relnorm.evaluate(tmp_path / "long.xlsx").achieved == result.achieved
    assert relnorm.evaluate(tmp_path / "short.xlsx").achieved == result.achieved


@pytest.mark.parametrize("name", ["Насос", "a\udc80"])
def test_long_json_holds_what_short_json_does(monkeypatch, name):
    content = relnorm.solve(ROOT / "cases/recovery_kit.toml").to_dict() | {"file": name}
    short = text_formats.json_text(content, ascii_only=False)
    monkeypatch.setattr(text_formats, "_CELLS_INDENTED", 1)
    long = text_formats.json_text(content, ascii_only=False)
    assert json.loads(long) == json.loads(short) and long.count(b"\n") == 1 < short.count(b"\n")
