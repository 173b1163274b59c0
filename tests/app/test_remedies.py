"""Whatever a message asks for is a control beside it."""

import io
import re

import openpyxl
import pytest

from tests.app.test_tables import KIT, PARTS, prices

pytestmark = pytest.mark.xdist_group("page")
SOUND = PARTS.replace("often", "12")


def mend(page, name, value, is_typed=False):
    assert not re.search(
        r"[a-z] = |\{|\[|[a-z]_[a-z]|TOML|relnorm|kept[/\\]",
        " ".join(page.tab.locator(".finding > .text").all_inner_texts()),
    )
    (page.type if is_typed else page.choose)(name, value, within="findings")


def test_a_planner_says_what_the_words_and_the_dates_of_a_log_mean(page):
    head = "Name,MTBF,Inspection time (h),Check time (h),Inspection cost,Check cost"
    log = "Unit,Date,Work\nPump,01/02/2021,ZX\nPump,03/04/2022,failure\nPump,05/06/2023,ZX\nPump,07/08/2024,failure\n"
    page.upload("Inspection plan", **{"units.csv": f"{head}\nPump,,8,1,900,40\n", "log.csv": log})
    mend(page, "work_kinds.ZX", "nspection")
    mend(page, "date_order", "ay")
    page.click("assumptions")
    page.named("end", "findings").fill("2025-12-31")
    page.keys(["Enter"])
    page.settle()
    assert "2021-02-01" in page.text("findings") and "2025-12-31" in page.text("findings")
    assert page.solve().startswith(("Optimal", "Infeasible"))


def test_a_buyer_gives_the_decimal_mark_the_repeats_and_a_unit(page):
    page.upload(KIT, **{"bill.csv": "Part;Price;Installed;MTBF (h)\nSeal;1,234;2;2\nPump;11;1;3\n"})
    mend(page, "decimal", "omma")
    page.read_as("D unit", "years")
    page.read_as("C field", "Not read")
    page.read_as("C field", "Installed")
    page.paste("A4", "Seal\t1,234\t3\t2")
    mend(page, "repeats", "")
    parts = [(part.unit_cost, part.installed, part.mtbf) for part in page.problem().parts]
    assert parts == [(1.234, 5, 2 * 8760), (11, 1, 3 * 8760)]


def test_a_rate_of_exchange_may_come_before_the_currency(page):
    page.upload(KIT, **{"parts.csv": SOUND})
    page.type("other_currency", "USD")
    page.type("exchange.USD", "0,5")
    assert page.column("A") == ["Part", "Seal", "Pump", "Fuse"] and page.named("target").input_value() == "0.95"
    mend(page, "currency", "EUR", is_typed=True)
    page.edit("B3", "30 USD")
    assert prices(page)["Pump"] == 15


def test_sheets_are_joined_rows_left_out_and_blanks_filled(page):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in (
        ["Part", "MTBF (h)", "Installed", "Status"],
        ["Pump", 9000, 1, "live"],
        ["Old", 10, 1, "gone"],
        ["Fan", None, 1, "live"],
    ):
        book.active.append(row)
    quotes = book.create_sheet("Quotes")
    for row in (["Part", "Price"], ["Pump", 10], ["Fan", 20]):
        quotes.append(row)
    book.save(stream)
    page.upload(KIT, **{"bill.xlsx": stream.getvalue()})
    mend(page, "role", "A list to join")
    page.click("how_it_is_read")
    page.choose("where", "Status")
    page.choose("where.Status.not", "gone")
    page.choose("defaults", "MTBF")
    page.type("defaults.mtbf", "2 years")
    page.click("close")
    parts = [(part.name, part.unit_cost, part.mtbf) for part in page.problem().parts]
    assert parts == [("Pump", 10, 9000), ("Fan", 20, 17520)]


def test_a_row_that_may_be_a_header_and_periods_that_are_only_numbered(page):
    page.upload(KIT, **{"parts.csv": "Part,Price,1,2,3,4\nHub,40,2,0,,\nCam,75,1,0,3,0\n"})
    mend(page, "period", "1 month", is_typed=True)
    mend(page, "blanks", "None was used")
    page.click("how_it_is_read")
    page.type("header_rows", "1")
    page.click("close")
    assert [part.observed_period for part in page.problem().parts] == [4 * 730] * 2


def test_the_ukrainian_page_reads_its_own_word_for_an_hour(page):
    page.upload(KIT, **{"parts.csv": "Part,Price,MTBF\nSeal,12,4000 год\nPump,11,often\n"})
    page.click("other_language")
    assert "не є числом" in page.text("findings") and "Ціна" in page.cell("B field").inner_text()
    page.edit("C3", "9000 год")
    page.type("horizon", "100 год")
    problem = page.problem()
    assert (problem.horizon, [part.mtbf for part in problem.parts]) == (100, [4000, 9000])
    assert page.solve().startswith("Оптимум")


def test_settings_have_their_control_and_the_job_can_be_changed(page):
    page.upload("Reliability allocation", **{"parts.csv": SOUND, "other.csv": "a,b\n1,2\n"})
    page.choose("job", KIT)
    page.click("table", "other.csv")
    page.click("remove_table")
    settings = page.tab.locator(".settings").inner_text()
    assert "Horizon (h)" in settings and "Probability to reach" in settings and "Deadline" not in settings
    page.click("more_settings")
    page.choose("uncertainty", "verage")
    page.type("limits.mass", "")
    page.type("budget", "100")
    assert page.named("target").input_value() == "" and page.tab.locator("[data-name=table]").count() == 1
    problem = page.problem()
    assert (problem.kind, problem.budget, problem.target, problem.uncertainty) == ("kit", 100, None, "average")
