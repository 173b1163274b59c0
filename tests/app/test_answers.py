"""The answer on the page is the report's, and what is downloaded is what is shown."""

import json
import random
import re

import docx
import openpyxl
import pytest

import relnorm
from tests.app.driver import HOSTILE, Page
from tests.app.test_remedies import SOUND
from tests.app.test_tables import KIT

pytestmark = pytest.mark.xdist_group("page")


def tabs(page):
    return page.tab.locator("[data-name=decision]").all_inner_texts()


@pytest.mark.parametrize(
    ("name", "decision"),
    [("programme", "21 months"), ("approach_lights", "Lamp MTBF"), ("group_kit", "Site kits")],
)
def test_the_answer_is_the_first_page_of_the_report(page, cases, name, decision):
    page.upload(**{"case.toml": (cases / f"{name}.toml").read_bytes()})
    page.solve()
    report = page.download("as_html").read_text(encoding="utf-8").partition('<h2 class="page"')[0]
    shown = page.named("first_page").inner_html()
    assert re.findall("<td.*?</td>", shown.replace("&nbsp;", "\xa0")) == re.findall("<td.*?</td>", report)
    assert decision in page.tab.locator(".answer-view").inner_text().replace("\xa0", " ")


def test_a_designer_sees_the_tree_approves_it_and_compares_the_next_issue(page, cases):
    page.click("launch_site")
    assert page.solve() == relnorm.solve(cases / "launch_site.toml").to_dict()["headline"]
    assert page.cell("A3", "decisions").text_content().startswith("    ") and "MTBF" in page.text("first_page")
    page.click("decision", "How the system is built")
    assert page.named("picture").locator("img").is_visible()
    page.click("as_baseline")
    page.click("view_case")
    page.type("target", "0.9702")
    page.solve()
    assert "Changes" in " ".join(each.text for each in docx.Document(page.download("as_docx")).paragraphs)
    page.click("view_studies")
    page.click("run_compare")
    assert "1 decision changed; cost went from 2,652.37" in page.text("study")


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
    assert relnorm.solve(page.problem()).rows[0]["period"] == 8760 and "Calendar" in tabs(page)
    assert HOSTILE in page.download("as_ics").read_text().replace("\n ", "")
    page.click("view_case")
    page.cell("A2").click()
    page.click("delete_rows")
    assert "Pump" in page.text("findings")
    page.click("release")
    assert page.solve().startswith("Optimal")


def test_each_tab_downloads_the_answer_that_it_shows(page, browser, program):
    page.upload(KIT, **{"parts.csv": SOUND})
    first = page.solve()
    with Page(browser, program.address, page.folder) as other:
        other.click("view_case")
        other.edit("B2", "99")
        page.settle()
        assert page.named("stale").is_visible() and page.headline == first
        second = other.solve()
        page.settle()
        assert page.headline == second != first
        page.choose("shown_answer", "r1")
        for tab, headline, name in ((page, first, "parts r1.json"), (other, second, "parts r2.json")):
            path = tab.download("as_json")
            assert (json.loads(path.read_bytes())["headline"], tab.headline, path.name) == (headline, headline, name)


def test_a_stopped_search_keeps_the_answer_and_no_download_waits_for_a_curve(page):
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
    page.click("another_case")
    page.click("waterworks")
    page.solve()
    assert "Class: Vital" in page.text("first_page") and page.download("as_xlsx").stat().st_size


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
