"""Corners of the file formats in which a value could be lost, and files that hold no table."""

import io
import zipfile

import openpyxl
import pytest

import relnorm
from tests.helpers import refusal, xlsx

ODS_NAMES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{own}:1.0"'
    for name, own in [(each, each) for each in ("office", "style", "table", "text")] + [("number", "datastyle")]
)
DAYS = '<number:number-style style:name="P0"><number:number/><number:text> days</number:text></number:number-style>'


def zipped(parts):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return stream.getvalue()


def ods(attributes, styles=""):
    """One part, whose MTBF is a cell with these attributes."""
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    cells = (text("Name") + text("MTBF"), f"{text('A')}<table:table-cell {attributes}><text:p/></table:table-cell>")
    rows = "".join(f"<table:table-row>{own}</table:table-row>" for own in cells)
    body = f'<office:spreadsheet><table:table table:name="Parts">{rows}</table:table></office:spreadsheet>'
    inner = f"<office:automatic-styles>{styles}</office:automatic-styles><office:body>{body}</office:body>"
    content = f"<office:document-content {ODS_NAMES}>{inner}</office:document-content>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


@pytest.mark.parametrize("tag", ["number-style", "text-style"])
@pytest.mark.parametrize("condition", ["&gt;0", "&gt;=0"])
def test_an_ods_format_with_several_sections_keeps_its_unit(load, tag, condition):
    sections = (
        f'<number:text>-</number:text><style:map style:condition="value(){condition}" style:apply-style-name="P0"/>'
    )
    styles = f'{DAYS}<number:{tag} style:name="N">{sections}</number:{tag}>'
    styles += '<style:style style:name="a" style:data-style-name="N"/>'
    styles += "".join(f'<style:style style:name="{own}" style:parent-style-name="{up}"/>' for own, up in ("ba", "cb"))
    content = ods('table:style-name="c" office:value-type="float" office:value="900"', styles)
    assert load(content).parts[0].mtbf == 900 * 24


@pytest.mark.parametrize(("text", "hours"), [("PT21600H30M00S", 21600.5), ("P2DT1H", 49), ("PT05H30M00S", 5.5)])
def test_an_ods_duration(load, text, hours):
    assert load(ods(f'office:value-type="time" office:time-value="{text}"')).parts[0].mtbf == hours


def spreadsheet_xml(kind, value, code):
    styles = (
        f'<Style ss:ID="a"><NumberFormat ss:Format="{code}"/></Style><Style ss:ID="b" ss:Parent="a"><Font/></Style>'
    )
    text = '<Cell><Data ss:Type="String">{}</Data></Cell>'.format
    cell = f'<Cell ss:StyleID="b"><Data ss:Type="{kind}">{value}</Data></Cell>'
    table = f"<Table><Row>{text('Name')}{text('MTBF')}</Row><Row>{text('A')}{cell}</Row></Table>"
    names = " ".join(f'{key}="urn:schemas-microsoft-com:office:spreadsheet"' for key in ("xmlns", "xmlns:ss"))
    return f'<Workbook {names}><Styles>{styles}</Styles><Worksheet ss:Name="Parts">{table}</Worksheet></Workbook>'


def test_an_xml_spreadsheet_takes_the_format_of_a_parent_style(load):
    assert load(spreadsheet_xml("Number", 900, "0 &quot;days&quot;")).parts[0].mtbf == 900 * 24


@pytest.mark.parametrize(
    ("day", "serial"), [("1900-02-28", 59), ("1900-02-29", 60), ("1900-03-01", 61), ("1902-09-26", 1000)]
)
def test_a_duration_in_an_xml_spreadsheet_counts_as_excel_does(load, day, serial):
    assert load(spreadsheet_xml("DateTime", f"{day}T06:00:00.000", "[h]:mm")).parts[0].mtbf == 24 * serial + 6


@pytest.mark.parametrize(("stored", "is_blank"), [("", False), ("<v></v>", True)])
def test_a_formula_of_text_with_no_stored_value_is_not_blank(load, stored, is_blank):
    with zipfile.ZipFile(io.BytesIO(xlsx([["Name", "MTBF (h)", "Stock"], ["A", 9000, 77]]))) as archive:
        parts = {name: archive.read(name).decode().replace('fullCalcOnLoad="1"', "") for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace('t="n"><v>77</v>', f't="str"><f>Z1</f>{stored}')
    if is_blank:
        assert load(zipped(parts)).parts[0].stock == 0
    else:
        assert "cell C2" in refusal(load, zipped(parts))


@pytest.mark.parametrize("content", [b"", b",,\n,,\n", xlsx([])], ids=["no bytes", "commas", "workbook"])
def test_an_empty_table(load, tmp_path, content):
    assert "is empty" in refusal(load, content, 'parts = { file = "parts.csv", header_rows = 2 }')
    assert "is empty" in refusal(relnorm.draft, "inspection", tmp_path / "parts.csv")


def test_a_pdf_is_no_table(load, tmp_path):
    assert "is a PDF file" in refusal(load, b"%PDF-1.4\nName,MTBF\nA,9000\n")
    assert "is a PDF file" in refusal(relnorm.draft, "kit", tmp_path / "parts.csv")


NAMES = ["Pump, main", "Valve; inlet", 'Hose | 3"', "Plain"]


def with_lists(kind):
    rows = [{"name": name, "reliability": 0.9 + at / 100, "mtbf": None} for at, name in enumerate(NAMES)]
    if kind == "paths":
        return relnorm.AllocationProblem(subsystems=rows, paths=[NAMES[:1], NAMES[1:3], NAMES[2:]])
    if kind == "parent":
        shared = [
            {"name": "X", "reliability": 0.9, "parent": NAMES[:2]},
            {"name": "Y", "reliability": 0.8, "parent": NAMES[1:2]},
        ]
        return relnorm.AllocationProblem(subsystems=[{"name": name} for name in NAMES[:2]] + shared)
    if kind == "needs":
        phases = [{"name": f"p{at}", "duration": 2, "needs": own} for at, own in enumerate([NAMES[1:2], NAMES])]
        return relnorm.AllocationProblem(subsystems=rows, phases=phases)
    operations = [
        {"name": name, "time_min": 1, "time_max": 3, "predecessors": NAMES[max(at - 2, 0) : at][at // 2 - 1 :]}
        for at, name in enumerate(NAMES)
    ]
    parts = [{"name": "A", "damage_probability": 0.1, "quantity": 1}]
    return relnorm.KitProblem(parts=parts, operations=operations, deadline=9)


@pytest.mark.parametrize("kind", ["paths", "parent", "needs", "predecessors"])
@pytest.mark.parametrize("lang", ["en", "uk"])
def test_names_with_separators_come_back_from_a_workbook(tmp_path, kind, lang):
    result = relnorm.evaluate(with_lists(kind))
    result.write(tmp_path / "result.xlsx", lang=lang)
    assert relnorm.evaluate(tmp_path / "result.xlsx").achieved == pytest.approx(result.achieved, rel=1e-12)


def test_the_nearest_design_that_cannot_reorder_comes_back_as_not_met(tmp_path):
    part = {
        "name": "A",
        "unit_cost": 16,
        "demand_rate": 1e-4,
        "quantity_max": 3,
        "delivery_time": 100,
        "reorder_level": 1,
    }
    relnorm.solve(relnorm.KitProblem(parts=[part], budget=100)).write(tmp_path / "result.xlsx")
    assert relnorm.evaluate(tmp_path / "result.xlsx").status == "not_met"


def test_a_workbook_does_not_say_where_its_inputs_were(load, tmp_path):
    problem = load("Name,Price,2024-01,2024-02,Duty\nA,1,2,,0.5\nSeals\nB,3,0,1,1\n")
    relnorm.solve(problem).write(tmp_path / "result.xlsx")
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    text = " ".join(str(cell) for sheet in book for row in sheet.values for cell in row)
    assert "parts.csv" in text and tmp_path.name not in text
