"""The orders in the workbook and in the Word document."""

import docx
import openpyxl
import pytest
from pytest import approx

import relnorm

PARTS = """Part no.,Description,Price,Currency,Pack size,Vendor,Class,MTBF (years)
A-1,Seal,12.5,EUR,1,Rhein/Main: pumps and very long names,Vital,0.5
A-2,Shaft,0.125,EUR,10,RHEIN/Main:  pumps and very long names,Vital,0.5
B-1,Fuse,40,UAH,5,Rhein/Main: pumps and very long names too,Other,0.5
C-1,Lamp,7,UAH,1,,Other,0.5"""
SETTINGS = 'currency = "UAH"\nexchange = { EUR = 50 }'


def order_sheets(path):
    sheets = [sheet for sheet in openpyxl.load_workbook(path) if sheet.title.startswith(("Order", "Замовлення"))]
    return [list(sheet.values) for sheet in sheets]


@pytest.mark.parametrize("lang", ["en", "uk"])
def test_each_supplier_has_a_sheet_in_its_own_currency_and_keeps_it(load, tmp_path, lang):
    result = relnorm.solve(load(PARTS, SETTINGS))
    result.write(book := tmp_path / "order.xlsx", lang=lang)
    euros, hryvnias, unnamed = sheets = order_sheets(book)
    seals, shafts = (row["quantity"] for row in result.rows[:2])
    assert euros[3][-1].endswith("EUR") and hryvnias[3][-1].endswith("UAH")
    assert euros[4:6] == [
        ("A-1", "Seal", seals, 1, seals, 12.5, seals * 12.5),
        ("A-2", "Shaft", shafts, 10, shafts / 10, 0.125, shafts / 8),
    ]
    assert 50 * euros[-1][-1] + hryvnias[-1][-1] + unnamed[-1][-1] == approx(result.cost)
    assert sum(row["cost"] for row in result.tables["by_supplier"]) == approx(result.cost)
    assert result.rows[0]["Vendor"] == result.rows[0]["supplier"]

    again = relnorm.evaluate(book)
    assert not again.warnings and again.cost == approx(result.cost)
    again.write(tmp_path / "again.xlsx", lang=lang)
    assert order_sheets(tmp_path / "again.xlsx") == sheets


def test_the_word_document_starts_each_order_and_the_reasons_on_a_new_page(load, tmp_path):
    relnorm.solve(load(PARTS, SETTINGS)).write(tmp_path / "order.docx")
    document = docx.Document(tmp_path / "order.docx")
    starts = [paragraph.text for paragraph in document.paragraphs if paragraph.paragraph_format.page_break_before]
    assert "Why this order" in starts and "Order: no supplier named" in starts
    assert sum(text.startswith("Order: Rhein") for text in starts) == 2
    assert any(cell.text == "0.125" for table in document.tables for row in table.rows for cell in row.cells)


def test_a_price_in_a_row_of_the_case_keeps_its_currency(tmp_path):
    row = '{ name = "A", unit_cost = "3 EUR", mtbf = "1 year" }'
    (case := tmp_path / "kit.toml").write_text(
        f'kind = "kit"\ntarget = 0.9\nhorizon = 8760\n{SETTINGS}\nparts = [{row}]'
    )
    part = relnorm.load(case).parts[0]
    assert (part.unit_cost, part.order_currency, part.exchange_rate) == (150, "EUR", 50)


def test_the_printed_lines_of_an_order_add_up_to_its_total(tmp_path):
    parts = [{"name": name, "unit_cost": 0.335, "mtbf": 9e3, "quantity": 17, "supplier": "Acme"} for name in "AB"]
    relnorm.evaluate(relnorm.KitProblem(parts=parts, horizon=8760)).write(tmp_path / "kit.md")
    order = (tmp_path / "kit.md").read_text(encoding="utf-8").partition("Order: Acme")[2].partition("\n#")[0]
    assert order.count(" 5.70 |") == 2 and "11.40" in order
