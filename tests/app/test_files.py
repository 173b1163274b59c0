"""No work is lost, and no file is passed over."""

import io
import json
import os
import signal
import zipfile

import openpyxl
import pytest

import relnorm
from tests.app.driver import Page, Program
from tests.app.test_remedies import SOUND
from tests.app.test_tables import KIT, PARTS, prices

pytestmark = pytest.mark.xdist_group("page")


def test_a_saved_case_opens_from_its_archive_or_before_its_tables(page):
    page.upload(KIT, **{"Parts.CSV": PARTS})
    page.edit("B2", "12")
    page.type("title", "Pump house")
    archive = page.download("save")
    page.edit("B3", "13")
    assert (archive.name, page.download("save").name) == ("Pump house r1.zip", "Pump house r2.zip")
    page.upload(**{archive.name: archive.read_bytes()})
    assert page.column("B") == ["Price", "12", "11", "2"] and page.text("case_name") == "Pump house, r1"
    page.click("another_case")
    page.upload(**{"case.toml": zipfile.ZipFile(archive).read("case.toml")})
    assert "does not exist" in page.text("findings")
    page.upload(**{"parts.csv": PARTS})
    assert "edited" in page.marks("B2") and prices(page) == {"Seal": 12, "Pump": 11, "Fuse": 2}


def test_edits_follow_their_rows_into_a_corrected_file(page):
    page.upload(KIT, **{"parts.csv": PARTS})
    for address, text in (("B2", "12"), ("B3", "30"), ("B4", "3")):
        page.edit(address, text)
    page.upload(**{"parts.csv": PARTS})
    assert page.column("B") == ["Price", "12", "30", "3"]
    page.upload(**{"parts.csv": "Part,MTBF (months),Price\nPump,18,11\nSeal,6,14\n"})
    assert "B2 = 12" in page.text("notes") and "B4 = 3" in page.text("notes") and "B3" not in page.text("notes")
    assert [(part.unit_cost, part.mtbf) for part in page.problem().parts] == [(30, 18 * 730), (14, 6 * 730)]
    assert page.solve().startswith("Optimal")
    page.click("undo")
    assert prices(page) == {"Seal": 12, "Pump": 30, "Fuse": 3}


def test_a_file_is_asked_about_and_a_second_year_goes_on_from_the_first(page):
    lines = "Part,Date,Quantity\nSeal,{0}-01-05,4\nPump,{0}-06-01,1\nFuse,{0}-12-30,2\n".format
    page.upload(KIT, **{"parts.csv": SOUND, "export.csv": lines(2025)})
    page.click("solve")
    assert "“export.csv” is not read" in page.text("findings") and "Nothing was solved" in page.text("notes")
    page.choose("role", "History", within="findings")
    page.upload(**{"export (1).csv": lines(2026)})
    seal = page.problem().parts[0]
    assert (seal.observed_demand, round(seal.observed_period / 8760)) == (8, 2)


def test_a_case_file_is_taken_as_the_command_line_takes_it(page, tmp_path):
    case = 'kind = "kit"\ntitle = "Насосна станція"\ntarget = 0.9\nhorizon = 8760\nparts = "data\\new PARTS.csv"\n'
    page.upload(**{"mine.toml": case.encode("cp1251"), "New parts.csv": SOUND})
    assert page.problem().title == "Насосна станція" and len(prices(page)) == 3
    (own := tmp_path / "private.csv").write_text("name,unit_cost,mtbf\nSecret,1,8760")
    page.upload(**{"mine.toml": f'kind = "kit"\ntarget = 0.9\nhorizon = 8760\nparts = {json.dumps(str(own))}'})
    assert "outside the folder" in page.text("findings") and "Secret" not in page.tab.inner_text("body")
    page.upload(**{"mine.toml": f'{case}targt = 3\nhistory = "gone.csv"'})
    page.click("table", "gone.csv")
    page.click("remove_table")
    page.click("remove_key")
    assert "no error" in page.text("findings")


def test_a_workbooks_pins_are_seen_and_its_changes_are_saved(page, program, load, tmp_path):
    relnorm.solve(load(SOUND, "pins.Pump.quantity = 9")).write(book := tmp_path / "kit.xlsx")
    page.upload(**{book.name: book.read_bytes()})
    assert "Pump" in page.text("pins") and page.named("target").input_value() == "0.9"
    page.click("release")
    page.type("budget", "150")
    assert not page.named("pins").count() and relnorm.solve(page.problem()).rows[1]["quantity"] < 9
    page.solve()
    assert "Settings" in openpyxl.load_workbook(io.BytesIO(program.request("GET", "/download/case")[1])).sheetnames


@pytest.mark.skipif(os.name == "nt", reason="Windows has no signal for a closed terminal")
def test_work_outlasts_the_program_and_no_file_is_left_behind(browser, cases, tmp_path):
    with Program(tmp_path, cases / "recovery_kit.toml") as first, Page(browser, first.address, tmp_path) as page:
        page.type("title", "Kept")
        page.solve()
        first.end(signal.SIGHUP)
        page.tab.get_by_text("Your work is kept").wait_for()
    assert not [*(tmp_path / "temporary").iterdir(), *(tmp_path / "kept" / "running").iterdir()]
    with Program(tmp_path) as second, Page(browser, second.address, tmp_path) as page:
        page.click("kept")
        assert (problem := page.problem()).title == "Kept"
        assert problem.parts == relnorm.load(cases / "recovery_kit.toml").parts
        page.click("another_case")
        page.choose("discard", "for good")
    assert not list((tmp_path / "kept").glob("*/*")) and not first.complaints + second.complaints


def test_only_its_own_page_is_served(program):
    port, token = program.address.split("/")[2].split(":")[1], program.address.partition("token=")[2]
    assert program.address.startswith("http://127.0.0.1:") and program.request("GET", "/")[0] == 200
    for path in ("/", "/download/case", "/_nicegui_ws/socket.io/?EIO=4&transport=polling"):
        assert {program.request("GET", path, token=wrong)[0] for wrong in ("", "%D1%8F")} == {403}
    cookie = {"Cookie": f"relnorm-{port}={token}"}
    assert program.request("GET", "/", cookie, token="")[0] == 200
    for header in ({"Host": "example.test"}, {"Origin": "http://example.test"}, {"Origin": "null"}):
        assert program.request("POST", "/upload?name=a.csv", header, "a")[0] == 403
    assert program.request("GET", "/", cookie | {"Sec-Fetch-Site": "same-site"}, token="")[0] == 403
    upgrade = {
        "Upgrade": "websocket",
        "Connection": "Upgrade",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": "a" * 22 + "==",
    }
    assert program.request("GET", "/_nicegui_ws/socket.io/?EIO=4&transport=websocket", upgrade, token="")[0] == 403
    status, text = program.request("POST", "/upload?name=big.csv", {"Content-Length": "200000001"})
    assert status == 400 and b"200 MB" in text


def test_a_fault_tree_is_solved_from_its_tables_in_any_order(page, cases):
    files = {
        f"list{at}.csv": (cases / "tank" / name).read_bytes() for at, name in enumerate(("events.csv", "gates.csv"))
    }
    page.upload("Allocation", **files)
    page.upload(**{"upgrades.csv": (cases / "tank" / "upgrades.csv").read_bytes()})
    page.type("failure_max", "2e-6")
    assert f"{relnorm.solve(cases / 'tank.toml').cost:,.2f}" in page.solve()


def test_a_goal_of_ones_own_takes_the_place_of_the_example(page):
    page.upload("Allocation", **{"items.csv": "Name,MTBF (h),Cost\nPump,900,5\nValve,4000,2"})
    page.type("operating_time", "8760")
    page.click("more_settings")
    page.type("target_mtbf", "1000")
    assert page.problem().stated_goals() == {"target_mtbf": 1000}


def test_the_sheet_that_is_chosen_keeps_its_guesses(page):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, price in (("North", 5), ("South", 7)):
        list(map(book.create_sheet(title).append, [["Part no", "Qty", "MTBF (h)", "Price"], ["Seal", 3, 9000, price]]))
    book.save(stream)
    page.upload(KIT, **{"parts.xlsx": stream.getvalue()})
    page.click("table", "South")
    page.choose("role", "Parts")
    assert [(part.installed, part.unit_cost) for part in page.problem().parts] == [(3, 7)]
