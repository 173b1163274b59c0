"""What a file's formatting says counts in every format.

The files in saved/ are one sheet of invented figures. XlsxWriter wrote the xlsx; LibreOffice saved it as ods and xls,
and SheetJS, which drops fonts, as xlsb and as an XML spreadsheet.
"""

import io
import zipfile
from pathlib import Path

import pytest
import xlwt

import relnorm
from relnorm.reading.files.number_formats import NumberFormat, read_format
from relnorm.reading.files.xlsx import read_marks
from tests.helpers import refusal, warns, xlsx

SAVED = Path(__file__).parent / "saved"
MONEY = 'currency = "UAH"\nexchange = { EUR = 2 }'


@pytest.mark.parametrize("extension", ["xlsx", "ods", "xls", "xlsb", "xml"])
def test_formats_merges_and_what_is_set_aside(load, extension):
    problem = load((SAVED / f"marks.{extension}").read_bytes(), MONEY, name="parts.xls")
    figures = [(part.unit_cost, part.installed, part.mtbf, *part.damage_probability) for part in problem.parts]
    assert figures == [(104, 12, 17520, 0.12), (1740, 12, 5000, 0.12), (14, 12, 720, 0.12)]
    result, has_fonts = relnorm.solve(problem), extension not in ("xlsb", "xml")
    assert problem.names == ["007", "Pump", "Gasket, 5 cm²" if has_fonts else "Gasket, 5 cm2"]
    assert warns(result, "row 4: hidden") and warns(result, "“Mass” is hidden")
    assert warns(result, "row 3: struck through") == has_fonts
    assert "formula's error" in refusal(load, None, 'parts = { file = "parts.xls", sheet = "Wrong" }')


def test_a_superscript_in_a_text_that_spans_records_of_an_xls_file(load):
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet, raised = book.add_sheet("Parts"), xlwt.easyfont("escapement superscript")
    sheet.write(0, 0, "name"), sheet.write(0, 1, "mtbf")
    for row in range(1, 400):
        sheet.write(row, 0, f"{'Деталь' if row % 2 else 'Part'} {row} " + "x" * 40)
        sheet.write_rich_text(row, 1, [f"{row}·10", ("5", raised)])
    book.save(stream)
    assert [part.mtbf for part in load(stream.getvalue()).parts] == [row * 1e5 for row in range(1, 400)]


def test_a_footnote_mark_is_no_digit(load):
    page = "<table><tr><td>name<td>unit_cost<td>mtbf<tr><td>A<td>52<sup>1</sup><td>10<sup>5</sup></table>"
    assert 'in "52¹"' in refusal(load, page)
    assert load(page.replace("<sup>1</sup>", "")).parts[0].mtbf == 1e5


def test_a_web_page_with_spans_and_a_caption(load):
    page = """<html><head><meta charset="windows-1251"><title>x</title><style>td {}</style></head><body>
    <p>Ціни в тис. грн</p><table><tr><th rowspan=2>Назва<th colspan=2>Дані<th rowspan=2>MTBF (days)
    <tr><th>Ціна<th>Installed<tr><td>Вал&nbsp;1<td>1,5<td rowspan=2>4<td>100<tr><td>Кран<td>0,25<td>200</table>"""
    parts = load(page.encode("cp1251")).parts
    assert [(p.name, p.unit_cost, p.installed, p.mtbf) for p in parts] == [
        ("Вал 1", 1500, 4, 2400),
        ("Кран", 250, 4, 4800),
    ]
    assert "no table in it" in refusal(load, "<html><frameset></frameset></html>")


def test_xml_entities_are_refused(load):
    text = (SAVED / "marks.xml").read_text(encoding="utf-8").replace("?>", '?><!DOCTYPE x [<!ENTITY a "b">]>', 1)
    assert "cannot be read as an XML spreadsheet" in refusal(load, text)


@pytest.mark.parametrize(
    ("code", "meaning"),
    [
        ("General", None),
        ("#,##0.00_);[Red]\\(#,##0.00\\)", None),
        ("0.00E+00", None),
        ("0.0%", NumberFormat(percent=True)),
        ("0.0\\%", NumberFormat(text="%")),
        ('General" h"', NumberFormat(text="h")),
        ('_-[$£-809]* #,##0_-;"loss"', NumberFormat(text="£")),
        ('#,##0,"k"', NumberFormat(text="k", shortened=True)),
        ("00000", NumberFormat(digits=5)),
    ],
)
def test_format_codes(code, meaning):
    assert read_format(code) == meaning


@pytest.mark.parametrize(
    ("header", "value", "code", "field", "read"),
    [
        ("Unit cost", 52000, '#,##0,"k"', "unit_cost", 52000),
        ("Unit cost", 52, '0 "тис. грн"', "unit_cost", 52000),
        ("Ціна, тис.", 52, '0 "грн"', "unit_cost", 52000),
        ("Demand rate (%/year)", 0.0876, "0.00%", "demand_rate", 1e-5),
        ("Demand rate (%/year)", 8.76, "General", "demand_rate", 1e-5),
        ("Demand rate", 0.0876, '0.00% "per year"', "demand_rate", 1e-5),
        ("Installed", 4, '0 "pcs"', "installed", 4),
    ],
)
def test_a_format_and_a_header_combine(load, header, value, code, field, read):
    rows = [["name", header, "damage_probability"], ["A", value, 0.1]]
    assert getattr(load(xlsx(rows, {"B2": code})).parts[0], field) == pytest.approx(read)


@pytest.mark.parametrize(
    ("header", "code", "words"),
    [
        ("MTBF (h)", '0 "years"', 'both in "h" and in "years"'),
        ("MTBF", '0 "cycles"', '"cycles" is not a unit of time'),
        ("Price, USD", '"€"0', 'both in "usd" and in "€"'),
    ],
)
def test_a_format_that_contradicts_its_header(load, header, code, words):
    assert words in refusal(load, xlsx([["name", header, "damage_probability"], ["A", 5, 0.1]], {"B2": code}))


@pytest.mark.parametrize(("cell", "formats"), [(5, {}), ("=1/0", {}), (0.05, {"B2": "0%"})])
def test_a_glance_at_a_large_sheet_finds_the_same_marks_as_a_scan(monkeypatch, cell, formats):
    def marks():
        with zipfile.ZipFile(io.BytesIO(xlsx([["name", "stock"], ["A", cell]], formats))) as archive:
            return repr(read_marks(archive, Path("a.xlsx")))

    scanned = marks()
    monkeypatch.setattr("relnorm.reading.files.xlsx._WORTH_A_GLANCE", range(10**6))
    assert marks() == scanned
