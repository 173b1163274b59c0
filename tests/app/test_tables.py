"""Tables in a real browser, at the speed of typing."""

import pytest

from tests.app.driver import HOSTILE
from tests.helpers import xlsx

pytestmark = pytest.mark.xdist_group("page")
KIT = "Spare-parts kit"
PARTS = "Part,Price,Installed,MTBF (years)\nSeal,often,2,0.5\nPump,11,1,1.5\nFuse,2,4,3\n"


def prices(page):
    return {part.name: part.unit_cost for part in page.problem().parts}


def test_what_is_typed_at_once_after_an_edit_is_stored_as_typed(page):
    many = "".join(f"Part {number},5,1,9\n" for number in range(1500))
    page.upload(KIT, **{"parts.csv": PARTS + many})
    assert "error" in page.marks("B2") and "is not a number" in page.text("findings")
    page.cell("B2").click()
    page.keys("12", ["Enter"], "180", ["Enter"], "2.25", ["Enter"], "7654321", ["Enter"])
    page.cell("C2").click()
    page.keys("3")
    page.cell("C3").click()
    page.keys("5")
    page.named("target").click()
    page.keys(["ControlOrMeta+a"], "0.5", ["Enter"])
    page.named("horizon").click()
    page.keys(["ControlOrMeta+a"], "6 months", ["ControlOrMeta+Enter"])
    page.named("first_page").wait_for()
    problem = page.problem()
    assert [part.unit_cost for part in problem.parts[:5]] == [12, 180, 2.25, 7654321, 5]
    assert [part.installed for part in problem.parts[:3]] == [3, 5, 4]
    assert (problem.target, problem.horizon) == (0.5, 4380)
    page.click("view_case")
    assert page.column("B")[1:5] == ["12", "180", "2.25", "7654321"]
    assert "edited" in page.marks("B2") and "error" not in page.marks("B2") and "edited" not in page.marks("B6")


@pytest.mark.parametrize("file", ["parts.csv", "parts.xlsx"])
def test_rows_and_columns_are_added_pasted_deleted_and_undone(page, file):
    text = PARTS.replace("often", "12")
    page.upload(
        KIT, **{file: text if file.endswith("csv") else xlsx([line.split(",") for line in text.split("\n")[:-1]])}
    )
    page.click("add_row")
    page.keys(HOSTILE[:10], ["Tab"], "40", ["Tab"], "1", ["Tab"], "2", ["Tab"], "B", ["Escape"])
    page.settle()
    assert "ag-cell-focus" in page.marks("A6")
    page.paste("A6", "Belt\t7\t1\t4\r\nLamp\t1\t8\t2\r\n")
    page.cell("A3").click()
    page.click("delete_rows")
    page.choose("add_column", "Stock")
    page.keys("9", ["Enter"])
    page.settle()
    assert page.column("A") == ["Part", "Seal", "Fuse", HOSTILE[:10], "Belt", "Lamp"]
    assert [(part.unit_cost, part.stock) for part in page.problem().parts] == [(12, 9), (2, 0), (40, 0), (7, 0), (1, 0)]
    page.cell("A2").click()
    page.keys(*[["ControlOrMeta+z"]] * 4)
    page.settle()
    assert page.column("A") == ["Part", "Seal", "Pump", "Fuse", HOSTILE[:10]]
    page.click("redo")
    assert list(prices(page)) == ["Seal", "Pump", "Fuse", HOSTILE[:10], "Belt", "Lamp"]


def test_an_edit_lands_on_its_row_in_a_sorted_and_searched_table(page):
    page.upload(KIT, **{f"{HOSTILE}.csv": f"{PARTS}{HOSTILE},100,1,3\n"})
    page.named("cells").locator(".ag-header-cell[col-id='1']").click()
    page.settle()
    assert page.column("B") == ["Price", "2", "11", "100", "often"]
    page.click("only_marked")
    assert page.column("A") == ["Part", "Seal"]
    page.click("only_marked")
    page.click("show_cell")
    page.keys("12", ["Enter"])
    page.type("find", "3")
    assert page.column("A") == ["Part", "Fuse", HOSTILE]
    page.paste("B4", "21\n22")
    assert prices(page) == {"Seal": 12, "Pump": 11, "Fuse": 21, HOSTILE: 22}
    page.type("find", "")
    page.named("cells").locator(".ag-header-cell[col-id='2']").click()
    page.cell("C3").dblclick()
    page.tab.evaluate("navigator.clipboard.writeText('7\\n\\n8\\n')")
    page.keys(["ControlOrMeta+v"])
    page.settle()
    assert [page.cell(f"C{line}").inner_text() for line in (3, 5, 2)] == ["7", "", "8"]


def test_a_renamed_row_is_renamed_where_it_is_referred_to(page):
    case = """kind = "allocation"
target = 0.9
subsystems = "tree.csv"
phases = [{ name = "Fill", duration = 2, needs = ["Line", "Mast"] }, { name = "Hold", duration = 1, needs = ["Mast"] }]
"""
    rows = "Name,Parent,MTBF,Cost,Exponent\nLine,,,,\nPump,Line,50,10,1\nValve,Line,90,5,1\nMast,,70,8,1\n"
    page.upload(**{"mine.toml": case, "tree.csv": rows})
    page.edit("A2", "Fuel line")
    assert page.column("B") == ["Parent", "Fuel line", "Fuel line"] and "3" in page.text("notes")
    page.click("table", "Phases")
    assert page.cell("C1").inner_text() == "Fuel line; Mast"
    page.edit("B2", "soon")
    assert {"error", "edited"} <= set(page.marks("B2"))
    page.edit("B2", "30 min")
    page.paste("A3", "Launch\t1\tFuel line")
    page.cell("A1").click()
    page.click("delete_rows")
    phases = [(phase.name, phase.duration, list(phase.needs)) for phase in page.problem().phases]
    assert phases == [("Hold", 0.5, ["Mast"]), ("Launch", 1, ["Fuel line"])]


def test_a_job_is_done_from_an_empty_table_by_keyboard_alone(page):
    def go_to(name):
        for _ in range(40):
            if page.named(name).evaluate("own => own.contains(document.activeElement)"):
                return
            page.tab.keyboard.press("Tab")
        raise AssertionError(f"Tab does not reach {name}")

    def press(name):
        go_to(name)
        page.keys(["Enter"])
        page.settle()

    press("start_empty")
    press("add_row")
    page.keys("Seal", ["Tab"], "12", ["Tab"], "2", ["Tab"], "1e5", ["Enter"])
    for key in ("ArrowUp", "ArrowUp", "ArrowUp", "Enter", "ArrowDown", "ArrowDown", "Enter"):
        page.settle()  # the browser's own list of choices takes no keys until it has opened
        page.keys([key])
    page.settle()
    assert page.cell("D unit").inner_text() == "FIT"
    page.keys(["Escape"])
    go_to("target")
    page.keys(["ControlOrMeta+a"], "0.99", ["ControlOrMeta+Enter"])
    page.named("first_page").wait_for()
    assert page.headline.startswith("Optimal: cost 60.00")
    go_to("as_csv")
    with page.tab.expect_download() as event:
        page.keys(["Enter"])
    assert event.value.suggested_filename == "parts r1.csv"
    assert page.tab.evaluate(
        "[...document.querySelectorAll('html, .view, .bar')].every(own => own.scrollWidth <= 1280)"
    )


def test_a_further_table_is_begun_on_the_page(page):
    page.upload(KIT, **{"parts.csv": "Part,Price,MTBF (years),Class\nSeal,12,0.5,Vital\nFuse,2,3,Other\n"})
    page.choose("add_table", "Classes")
    page.paste("A2", "Vital\t0.999\nOther\t0.5")
    page.edit("A2", "Critical")
    problem = page.problem()
    assert problem.class_targets == {"Critical": 0.999, "Other": 0.5}
    page.solve()
    assert "Class: Critical" in page.text("first_page")
