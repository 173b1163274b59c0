"""The answer on the page is the report's, and what is downloaded is what is shown."""

import json
import random
import re
import zipfile

import docx
import openpyxl
import pytest

import relnorm
from tests.app.driver import HOSTILE, Page
from tests.app.test_remedies import SOUND, mend
from tests.app.test_tables import KIT

pytestmark = pytest.mark.xdist_group("page")


def tabs(page):
    return page.tab.locator("[data-name=decision]").all_inner_texts()


@pytest.mark.parametrize(
    ("name", "decision"),
    [("approach_lights", "Lamp MTBF"), ("group_kit", "Stock by place")],
)
def test_the_answer_is_the_first_page_of_the_report(page, cases, name, decision):
    page.upload(**{"case.toml": (cases / f"{name}.toml").read_bytes()})
    page.solve()
    report = page.download("as_html").read_text(encoding="utf-8").partition('<h2 class="page"')[0]
    shown = page.named("first_page").inner_html()
    assert re.findall("<td.*?</td>", shown.replace("&nbsp;", "\xa0")) == re.findall("<td.*?</td>", report)
    assert decision in page.tab.locator(".answer-view").inner_text().replace("\xa0", " ")


def test_a_designer_sees_the_tree_pins_an_item_approves_it_and_compares_the_next_issue(page):
    rows = "Name,Parent,MTBF,Cost,Exponent,Supplier\nLine,,,,,A\nPump,Line,50,10,1,\nValve,Line,90,5,1,\nMast,,70,8,1,B"
    case = 'kind = "allocation"\ntarget = 0.98\noperating_time = 1\nsubsystems = "tree.csv"'
    page.upload(**{"mine.toml": case, "tree.csv": rows})
    assert page.solve() == relnorm.solve(page.problem()).to_dict()["headline"]
    assert page.cell("A2", "decisions").text_content().startswith("    ") and "MTBF" in page.text("first_page")
    assert "open" not in page.marks("C1", "decisions") and "open" in page.marks("C2", "decisions")
    page.click("decision", "How the system is built")
    assert page.named("picture").locator("img").is_visible()
    earlier = page.download("as_xlsx")
    page.click("as_baseline")
    page.click("decision", "Subsystems")
    page.edit("C2", "0.999", "decisions")
    assert "Changes" in " ".join(each.text for each in docx.Document(page.download("as_docx")).paragraphs)
    assert zipfile.ZipFile(page.download("as_zip")).namelist() == ["RS-01_rev-2_A.docx", "RS-02_rev-2_B.docx"]
    page.upload(**{"issued.xlsx": earlier.read_bytes()})
    assert page.tab.locator("[data-name=table]").all_inner_texts() == ["tree.csv", "tree r1.json", "issued.xlsx"]
    page.choose("role", "Baseline", within="findings")
    page.click("view_studies")
    page.choose("earlier", "issued.xlsx")
    page.click("run_compare")
    assert "changed; cost went from" in page.text("study") and "running" not in page.text("study")


def test_a_buyer_pins_a_quantity_moves_along_the_curve_and_downloads_the_order(page):
    lines = ["Part;Price;MTBF (years);Stock;Supplier", "Seal;12,5;0,5;1;Acme", f"{HOSTILE};300;80;1;Acme"]
    parts = "\r\n".join([*lines, "Pump;11;1,5;0;Acme"])
    page.upload(KIT, **{"склад.csv": parts})
    page.solve()
    best = relnorm.solve(page.problem())
    assert "Order: Acme" in tabs(page) and page.cell("A2", "decisions").inner_text() == HOSTILE
    back = page.download("as_write_back")
    assert back.name == "склад r1 changes.csv" and f"Seal;12,5;0,5;{best.rows[0]['stock_level']};" in back.read_text()
    page.edit("B3", "5", "decisions")
    pinned = relnorm.solve(page.problem())
    assert pinned.rows[2]["quantity"] == 5 and f"cost {pinned.cost - best.cost:,.2f} more" in page.text("against")
    page.tab.reload()
    page.settle()
    assert page.headline == pinned.to_dict()["headline"] and "edited" in page.marks("B3", "decisions")
    assert "Order – Acme" in openpyxl.load_workbook(page.download("as_xlsx")).sheetnames
    page.click("release")
    page.choose("level", "0.99")
    moved = relnorm.solve(page.problem())
    assert moved.cost > best.cost and page.headline == moved.to_dict()["headline"]


def test_a_planner_has_a_refused_pin_taken_back_and_releases_one_that_an_edit_broke(page):
    head = "Name,MTBF (years),Inspection time (h),Check time (h),Inspection cost,Check cost"
    page.upload("Inspection plan", **{"units.csv": f"{head}\nPump,6,8,1,900,40\n{HOSTILE},9,6,1,500,20\n"})
    page.named("start_date").fill("2027-03-01")
    headline = page.solve()
    page.edit("B1", "soon", "decisions")
    assert (
        "soon" in page.text("notes")
        and page.headline == headline
        and page.cell("B1", "decisions").inner_text() != "soon"
    )
    page.edit("B1", "1 year", "decisions")
    page.edit("C2", "3", "decisions")
    assert re.search(r"period \d+ (month|year)s?, checks 3", page.text("pins"))
    assert relnorm.solve(page.problem()).rows[0]["period"] == 8760 and "Calendar" in tabs(page)
    assert HOSTILE in page.download("as_ics").read_text().replace("\n ", "")
    page.click("view_case")
    page.cell("A2").click()
    page.click("delete_rows")
    assert "Pump" in page.text("findings")
    page.click("release")
    assert "Pump" not in page.text("pins") and page.solve()


def test_each_tab_downloads_the_answer_that_it_shows(page, browser, program):
    page.upload(KIT, **{"parts.csv": SOUND})
    first = page.solve()
    with Page(browser, program.address, page.folder) as other:
        other.click("view_case")
        other.edit("B2", "99")
        page.come_back()
        assert page.named("stale").is_visible() and page.headline == first
        page.click("view_case")
        page.cell("B3").click()
        page.keys("18")
        other.come_back()
        second = other.solve()
        page.come_back()
        page.keys("0", ["Enter"])
        page.settle()
        assert page.column("B")[1:3] == ["99", "180"]
        page.click("view_answer")
        assert page.headline == second != first
        page.choose("shown_answer", "r1")
        for tab, headline, name in ((page, first, "parts r1.json"), (other, second, "parts r2.json")):
            tab.come_back()
            path = tab.download("as_json")
            assert (json.loads(path.read_bytes())["headline"], tab.headline, path.name) == (headline, headline, name)


def test_a_stopped_search_keeps_the_answer(page):
    draw = random.Random(1)
    rows = [f"g{group},,,,,parallel" for group in range(1000)]
    rows += [
        f"s{n},g{n // 3},{draw.uniform(0.6, 0.9):.3f},{draw.randint(1, 99)},{draw.uniform(0.1, 0.9):.2f},"
        for n in range(3000)
    ]
    page.upload(
        "Reliability allocation",
        **{"system.csv": "\n".join(["name,parent,reliability_min,cost,feasibility,structure", *rows])},
    )
    page.named("solve").click()
    page.tab.get_by_text("Searching… 2 s").wait_for()
    page.click("stop")
    headline = page.headline
    page.named("solve").click()
    page.click("stop")
    assert headline.startswith("Feasible") and page.headline.startswith("Feasible")


def test_a_worked_case_opens_and_its_report_can_be_had_at_once(page):
    page.click("waterworks")
    page.solve()
    assert "Class: Vital" in page.text("first_page") and page.named("as_png").is_enabled()
    assert "Class: Vital" in page.download("as_html").read_text(encoding="utf-8")


def test_an_infeasible_answer_offers_its_goal_and_a_given_design_is_evaluated(page, cases):
    case = 'kind = "kit"\ntarget = 0.99\nhorizon = 8760\nparts = "parts.csv"\npins.Seal.quantity = 4'
    page.upload(**{"mine.toml": case, "parts.csv": SOUND})
    assert page.solve().startswith("Infeasible")
    page.type("target", "0.5")
    assert page.solve().startswith("Optimal")
    page.click("another_case")
    page.upload(**{"tests.toml": (cases / "test_results.toml").read_bytes()})
    assert "nothing to decide" in page.text("findings") and "can be evaluated" in page.text("findings")
    page.click("view_studies")
    page.click("run_sweep")
    assert page.text("notes").startswith("type the values")
    page.click("run_evaluate")
    assert relnorm.evaluate(cases / "test_results.toml").to_dict()["headline"] in page.text("study")


def test_the_studies_run_from_the_page(page, cases):
    files = {
        path.name: path.read_bytes() for path in [cases / "pump_station.toml", *(cases / "pump_station").iterdir()]
    }
    page.upload(**files)
    page.click("view_studies")
    problem = page.problem()
    page.type("values", "0.9; 0,99")
    page.type("samples", "5")
    sweep, chance = relnorm.sweep(problem, {"target": [0.9, 0.99]}), relnorm.uncertainty(problem, samples=5)
    expected = {"sweep": f"{sweep.rows[1]['cost']:,.2f}", "uncertainty": chance.to_dict()["headline"]}
    for study, text in (expected | {"backtest": relnorm.backtest(problem).to_dict()["headline"]}).items():
        page.click(f"run_{study}")
        page.named("study").get_by_text(text).first.wait_for()
    page.settle()
    assert json.loads(page.download("as_json").read_bytes())["command"] == "backtest"


def test_a_buyer_reviews_a_store_from_its_exports_and_pins_a_max(page):
    items = "Material,Reorder Point,Maximum Stock Level,Planned Deliv. Time,Moving Price,Unrestricted\n"
    items += "Seal,1,3,30,12,0\nPump,4,9,60,900,15\nFuse,0,2,10,1,1\n"
    movements = "Material,Movement Type,Posting Date,Quantity\n" + "".join(
        f"{name},{kind},{2023 + month // 12}-{month % 12 + 1:02d}-15,{count}\n"
        for month in range(36)
        for name, kind, count in [("Seal", 261, -2), ("Fuse", 261, -1 - month % 4), ("Pump", 101, 1)]
    )
    page.upload(KIT, **{"items.csv": items, "movements.csv": movements + "Pump,261,2025-12-31,-1\n"})
    mend(page, "movement_kinds.261", "ssue")
    mend(page, "movement_kinds.101", "ther")
    problem = page.problem()
    assert (problem.horizon, problem.order_when, problem.parts[0].observed_demand) == (None, "below_min", 72)
    result = relnorm.solve(problem)
    assert page.solve() == result.to_dict()["headline"] and result.status == "optimal"
    assert [line["name"] for line in result.tables["to_dispose_of"]] == ["Pump"]
    headers = page.named("decisions").locator(".ag-header-cell[col-id]")
    column = int(headers.filter(has_text="New max").first.get_attribute("col-id"))
    page.edit(f"{chr(ord('A') + column)}1", "99", "decisions")
    assert relnorm.solve(page.problem()).rows[0]["stock_max"] == 99
