"""The three jobs in a real browser, from an upload to a download, and what the server refuses."""

import http.client
import io
import json
import random
import urllib.parse
import zipfile

import docx
import openpyxl
import pytest
from pytest import approx

import relnorm

HOSTILE = "<img src=x onerror=document.title=7>"
pytestmark = pytest.mark.xdist_group("page")


class Page:
    """What a user does. Each step waits until the page has nothing more to do."""

    def __init__(self, tab, folder):
        self.tab, self.folder = tab, folder

    def settle(self):
        self.tab.wait_for_timeout(80)
        self.tab.wait_for_selector("body:not([data-busy])", timeout=90_000)

    def upload(self, kind=None, **files):
        if kind:
            self.tab.select_option("#kind", kind)
        given = [
            {"name": name, "mimeType": "text/csv", "buffer": text.encode() if isinstance(text, str) else text}
            for name, text in files.items()
        ]
        self.tab.set_input_files("#files", given)
        self.settle()

    def type(self, selector, text):
        """Key by key, as a person does."""
        self.tab.click(selector)
        self.tab.keyboard.press("ControlOrMeta+a")
        self.tab.keyboard.press("Delete")
        self.tab.keyboard.type(text)
        self.tab.press(selector, "Enter")
        self.settle()

    def choose(self, label, value):
        self.tab.get_by_label(label, exact=True).select_option(value)
        self.settle()

    def click(self, selector):
        self.tab.click(selector)
        self.settle()

    def text(self, selector):
        return self.tab.inner_text(selector)

    def download(self, what):
        with self.tab.expect_download(timeout=60_000) as event:
            self.tab.click(f"#download-{what}")
        event.value.save_as(path := self.folder / event.value.suggested_filename)
        return path

    def solved_elsewhere(self):
        zipfile.ZipFile(self.download("case")).extractall(self.folder / "case")
        return relnorm.solve(self.folder / "case" / "case.toml")


def request(address, method, path, headers={}, body=None, token=None):  # noqa: B006
    url = urllib.parse.urlsplit(address)
    connection = http.client.HTTPConnection(url.hostname, url.port)
    query = url.query if token is None else f"token={token}"
    connection.request(method, f"{path}{'&' if '?' in path else '?'}{query}", body, headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


@pytest.fixture
def page(browser, address, tmp_path):
    for action, values in (("clear", {}), ("speak", {"lang": "en"})):
        request(address, "POST", f"/do/{action}", body=json.dumps(values))
    tab, faults = browser.new_page(viewport={"width": 1280, "height": 900}), []
    tab.on("pageerror", faults.append)
    tab.on(
        "request", lambda sent: sent.url.startswith((address.split("?")[0], "data:", "blob:")) or faults.append(sent)
    )
    tab.goto(address)
    own = Page(tab, tmp_path)
    own.settle()
    yield own
    assert not faults and tab.title() == "relnorm" and not tab.query_selector("img")
    tab.close()


def test_a_buyer_mends_a_cell_pins_a_quantity_and_downloads_the_order(page):
    parts = f"Part,Qty each,MTBF\nSeal,2,0.5\n{HOSTILE},1,1.5\nFuse,4,often\n"
    prices = f"Part,Price,Supplier\nSeal,12,Acme\n{HOSTILE},300,Acme\nFuse,2,{HOSTILE}\n"
    page.upload("kit", **{f"{HOSTILE}.csv": parts, "prices.csv": prices})
    assert "is not a number" in page.tab.get_attribute("#cell-C4.error", "title") and page.text("#cell-A3") == HOSTILE
    page.type("#cell-C4", "2")
    page.choose("Field of column B", "installed")
    page.choose("Unit of column C", "years")
    assert not page.tab.query_selector("#tables .messages.error")
    page.type("#setting-target", "0.9")
    page.click("#solve")
    best = page.solved_elsewhere()
    assert [part.mtbf / 8760 for part in best.problem.parts] == [0.5, 1.5, 2] and best.problem.parts[2].installed == 4
    assert page.text("#headline") == best.to_dict()["headline"]

    page.type("#pin-1-quantity", "5")
    pinned = page.solved_elsewhere()
    assert pinned.rows[1]["quantity"] == 5 and f"cost {pinned.cost - best.cost:,.2f} more" in page.text("#against")
    page.tab.reload()
    page.settle()
    assert page.text("#headline") == pinned.to_dict()["headline"] and page.text("#cell-C4") == "2"
    assert "Order – Acme" in openpyxl.load_workbook(page.download("xlsx")).sheetnames


def test_a_buyer_gets_the_changed_lines_of_the_stock_list_back(page):
    header = "Найменування;Ціна;MTBF (years);Залишок\r\n"
    page.upload("kit", **{"склад.csv": f"{header}Підшипник;12,50;0,5;1\r\nНасос;900;80;3\r\n".encode("cp1251")})
    assert not page.tab.query_selector("#download-write_back")
    page.type("#setting-target", "0.9")
    page.click("#solve")
    level, path = page.solved_elsewhere().rows[0]["stock_level"], page.download("write_back")
    assert (path.name, path.read_bytes().decode("cp1251")) == (
        "changes.csv",
        f"{header}Підшипник;12,50;0,5;{level}\r\n",
    )


def test_a_buyer_says_what_the_periods_and_the_blanks_of_a_history_are(page):
    page.upload("kit", **{"parts.csv": "Part,Price,1,2,3,4\nHub,40,2,0,,\nCam,75,1,0,3,0\n"})
    assert "only numbered" in page.text("#tables .messages.error")
    page.click("#choices summary")
    for at, (key, text) in enumerate([("period", "1 month"), ("blanks", "zero")]):
        page.choose(f"In this record, {at + 1}", key)
        page.type(f"#record-{at}", text)
    page.click("#solve")
    assert [part.observed_period for part in page.solved_elsewhere().problem.parts] == [4 * 730] * 2


def test_a_designer_moves_along_the_curve_and_downloads_the_specification(page):
    rows = f"Name,Reliability min,Cost,Feasibility\nDrive,0.9,400,0.5\n{HOSTILE},1.9,100,0.5\n"
    page.upload("allocation", **{"system.csv": rows})
    page.choose("Language", "uk")
    assert "поза" in page.tab.get_attribute("#cell-B3.error", "title")
    page.type("#cell-B3", "0.92")
    page.click("#solve")
    first = page.solved_elsewhere()
    page.tab.fill("#level", "3")
    page.settle()
    moved = page.solved_elsewhere()
    assert moved.cost < first.cost and page.text("#headline") == moved.to_dict(lang="uk")["headline"]
    page.type("#pin-0-reliability", "0,96")
    assert page.solved_elsewhere().rows[0]["reliability"] == approx(0.96) and "дорожчі" in page.text("#against")
    assert any(HOSTILE in paragraph.text for paragraph in docx.Document(page.download("docx")).paragraphs)


def test_a_planner_takes_a_refused_pin_back_and_downloads_the_calendar(page):
    head = "Name,MTBF (years),Inspection time (h),Check time (h),Inspection cost,Check cost,Remark"
    page.upload("inspection", **{"units.csv": f"{head}\nPump,-6,8,1,900,40,x\n{HOSTILE},9,6,1,500,20,y\n"})
    assert page.tab.query_selector("#cell-B2.error") and page.tab.query_selector("#cell-G2.unread")
    page.type("#cell-B2", "6")
    page.tab.get_by_text("More settings").click()
    page.type("#setting-start_date", "2027-03-01")
    page.click("#solve")
    headline = page.text("#headline")
    page.type("#pin-0-period", "soon")
    assert "soon" in page.text("#errors") and page.text("#headline") == headline
    page.type("#pin-0-period", "1 year")
    assert page.solved_elsewhere().rows[0]["period"] == 8760
    assert "1\u00a0year" in page.text("#decisions .pinned")
    assert HOSTILE in page.download("ics").read_text().replace("\n ", "")
    assert "&lt;img src" in page.download("html").read_text()


def test_sheets_rows_blanks_and_rates_of_exchange_are_chosen_on_the_page(page):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    header = ["name", "price", "currency", "mtbf", "Status"]
    first, second = book.active, book.create_sheet("Line 2")
    for row in (header, ["Pump", 10, "EUR", 9000, "live"], ["Old", 7, "EUR", 10, "gone"]):
        first.append(row)
    for row in (header, ["Fan", 20, "USD", None, "live"]):
        second.append(row)
    book.save(stream)
    page.upload("kit", **{"bill.xlsx": stream.getvalue()})
    assert "2 sheets that could be parts" in page.text("#tables")
    page.tab.click("#choices summary")
    page.choose("Read the sheet", "*")
    page.tab.get_by_text("More settings").click()
    page.type("#setting-currency", "EUR")
    page.type("#setting-exchange", "USD = 0,5")
    page.choose("Leave out the rows whose 1", "Status")
    page.type("#where-0", "gone")
    page.choose("Where a row lacks 1", "mtbf")
    page.type("#defaults-0", "2 years")
    page.type("#setting-title", "A title")
    page.type("#setting-title", "")
    assert page.tab.input_value("#setting-title") == ""
    parts = page.solved_elsewhere().problem.parts
    assert [(part.name, part.unit_cost, part.mtbf) for part in parts] == [("Pump", 10, 9000), ("Fan", 10, 17520)]


def test_a_long_search_is_stopped_with_its_best_so_far(page):
    draw = random.Random(1)
    rows = [f"g{group},,,,,parallel" for group in range(1000)]
    rows += [
        f"s{n},g{n // 3},{draw.uniform(0.6, 0.9):.3f},{draw.randint(1, 99)},{draw.uniform(0.1, 0.9):.2f},"
        for n in range(3000)
    ]
    page.upload(
        "allocation", **{"system.csv": "\n".join(["name,parent,reliability_min,cost,feasibility,structure", *rows])}
    )
    assert page.tab.locator("#sheet tbody tr").count() == 50
    page.type("#setting-target", "0.5")
    page.tab.click("#solve")
    page.tab.get_by_text("Searching… 1 s").wait_for()
    page.click("#stop")
    assert page.text("#headline").startswith("Feasible")


def test_a_worked_case_gives_the_answer_of_the_command_line(page, cases):
    page.click("#launch_site")
    assert page.text("#cell-B2") == "Transporter-erector"
    assert page.solved_elsewhere().cost == relnorm.solve(cases / "launch_site.toml").cost


def test_a_case_reads_no_file_that_was_not_uploaded(page, tmp_path):
    (own := tmp_path / "private.csv").write_text("name,unit_cost,mtbf\nSecret,1,8760")
    page.upload(**{"mine.toml": f'kind = "kit"\ntarget = 0.9\nhorizon = 8760\nparts = {json.dumps(str(own))}'})
    assert "outside the folder" in page.text("#tables") and "Secret" not in page.text("body")


def test_only_its_own_page_is_served(address):
    assert address.startswith("http://127.0.0.1:") and request(address, "GET", "/state")[0] == 200
    for path in ("/", "/page.js", "/state", "/download/case"):
        assert request(address, "GET", path, token="")[0] == request(address, "GET", path, token="%D1%8F")[0] == 403
    for header in ({"Host": "example.test"}, {"Origin": "http://example.test"}, {"Origin": "null"}):
        assert request(address, "POST", "/do/clear", header, "{}")[0] == 403
    assert request(address, "POST", "/do/open", body='{"case": "x"}')[0] == 404
    status, text = request(address, "POST", "/upload?name=big.csv", {"Content-Length": "200000001"})
    assert status == 400 and "200 MB" in text
    assert json.loads(request(address, "POST", "/upload?name=../../a.csv", body="x")[1]) == {"name": "a.csv"}
