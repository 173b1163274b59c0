"""What the page does to a case, with no browser."""

import contextlib
import io
import threading
import zipfile

import openpyxl
import pytest

import relnorm
from relnorm.app.work import answers, editing, storage, tasks
from relnorm.app.work.choosing import follow_header
from relnorm.app.work.comparing import compared
from relnorm.app.work.renaming import rename_references
from relnorm.app.work.roles import role_of
from relnorm.app.work.session import Session
from relnorm.reading.notation.headers import Headers
from relnorm.records.demand.histories import Issue
from relnorm.records.plant.work_orders import WorkOrder
from relnorm.text import Language
from relnorm_formulations.schema.problem import Kind
from tests.app.test_remedies import SOUND
from tests.records.test_tasks import FILES

KIT = 'kind = "kit"\ntarget = 0.9\nhorizon = 100\n'
ISSUES = "Part,Date,Quantity\nSeal,{0}-01-05,4\nPump,{0}-06-01,1\nFuse,{0}-12-30,2\n".format


class Desk(Session):
    def drop(self, kind="kit", **files):
        files = {name: own.encode() if isinstance(own, str) else own for name, own in files.items()}
        if self.case.kind:
            self.take_in(lambda intake: intake.take(files, ""))
        else:
            self.begin(files, kind)
        self.wait_until_read()

    def table(self, key):
        return next(each for each in self.state.tables if key in each.key)

    def give_role(self, key, role):
        self.take_in(lambda intake: intake.give_role(self.table(key), role))
        self.wait_until_read()

    def type(self, key, *cell):
        def action(case):
            editing.put_cells(case, table, [cell])
            rename_references(case, self.state.tables, self.reading, table, cell)

        table = self.table(key)
        self.change(action)
        self.wait_until_read()

    @property
    def problem(self):
        self.wait_until_read()
        return relnorm.load(self.state.folder.case_file)

    @property
    def told(self):
        return " ".join([*map(self.language.tell, self.notes), *(each.text for each in self.reading.findings)])

    @property
    def asked(self):
        return [table.key for table, _ in self.undecided()]


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.setenv("RELNORM_KEPT", str(tmp_path / "kept"))
    with contextlib.closing(Desk("en")) as own:
        yield own


def workbook(formats=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([float(own) if own[0].isdigit() and "-" not in own else own for own in line.split(",")])
        for cell, form in (formats or {}).items():
            sheet[cell].number_format = form
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def zipped(**files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as packed:
        for name, text in files.items():
            packed.writestr(name, text)
    return stream.getvalue()


@pytest.mark.parametrize("kind", [kind.value for kind in Kind])
def test_every_header_that_the_page_writes_is_read_as_its_field(desk, kind):
    desk.begin_empty(kind)
    records = {**desk.case.problem.tables(), "history": Issue, "log": WorkOrder}
    for language in map(Language, ("en", "uk")):
        for name in desk.case.table_names:
            editing.start_table(desk.case.copy(), name, language)
            fields, headers = list(records[name].model_fields), Headers(records[name], {})
            assert [headers.match(language.label(field)).field for field in fields] == fields


def test_the_main_table_is_the_one_with_its_headers_and_an_archive_of_tables_adds_to_the_case(desk):
    desk.drop(**{"a.csv": "Name,Remark\nx,y\n", "b.csv": SOUND})
    desk.drop(**{"more.zip": zipped(**{"history.csv": ISSUES(2025)})})
    assert desk.asked == ["a.csv|"] and desk.problem.parts[0].observed_demand == 4


def test_a_file_that_comes_with_a_saved_case_is_asked_about(desk):
    desk.drop(**{"parts.csv": SOUND})
    archive, unpacked = storage.archive(desk.case, 1), storage.contents_of(desk.case, 1)
    for saved in ({"case.zip": archive}, unpacked):
        desk.begin({})
        desk.drop(**saved, **{"export.csv": ISSUES(2025)})
        assert desk.asked == ["export.csv|"] and desk.is_barred()


def test_a_second_sheet_goes_on_from_its_like_and_any_other_is_asked_about_again(desk):
    head = "Part,Price,MTBF (h)\n"
    desk.drop(**{"bill.xlsx": workbook(North=head + "A,1,9", South=head + "B,1,9", Old="Name,MTBF (h),Cost\nC,9,1")})
    for sheet in ("North", "South"):
        desk.give_role(sheet, "parts")
    assert [part.name for part in desk.problem.parts] == ["A", "B"]
    desk.give_role("Old", "parts")
    assert [part.name for part in desk.problem.parts] == ["C"] and desk.asked == ["bill.xlsx|North", "bill.xlsx|South"]


def test_a_history_on_two_sheets_goes_on_in_another_file(desk):
    desk.drop(**{"parts.csv": SOUND, "book.xlsx": workbook(First=ISSUES(2024), Second=ISSUES(2025))})
    for sheet in ("First", "Second"):
        desk.give_role(sheet, "history")
    desk.drop(**{"history.csv": ISSUES(2026)})
    assert desk.problem.parts[0].observed_demand == 12 and not desk.asked


def test_a_cell_shows_what_its_format_says_of_it(desk):
    formats = {"A2": "000", "C2": '0 "years"', "D2": "0%"}
    desk.drop(**{"bill.xlsx": workbook(formats, Parts="Part,Price,MTBF,Damage probability\n7,1,5,0.07")})
    assert desk.table("bill").rows[2] == ["007", "1", "5 years", "7 %"]


def test_a_guess_goes_with_the_header_that_is_typed_over(desk):
    desk.drop(**{"parts.csv": SOUND})
    desk.change(lambda case: follow_header(case, desk.table("parts"), desk.reading, (1, 2, "Stock")))
    desk.type("parts", 1, 2, "Stock")
    assert desk.problem.parts[0].stock == 2 and "no table has" not in desk.told


def test_a_part_is_renamed_in_a_joined_list_in_a_history_of_columns_and_in_its_pin(desk):
    months = "Month,Seal,Pump,Fuse\n" + "".join(f"2025-{month:02},1,0,2\n" for month in range(1, 13))
    desk.drop(**{"parts.csv": SOUND, "history.csv": months, "stock.csv": "Part,Stock\nSeal,3\nPump,1\nFuse,0\n"})
    desk.change(lambda case: case.put(("pins", "Seal"), {"quantity": 4}))
    desk.type("parts", 2, 0, "Ring")
    ring = desk.problem.parts[0]
    assert (ring.name, ring.stock, ring.observed_demand, ring.quantity) == ("Ring", 3, 12, 4)


def test_a_corrected_workbook_brings_its_own_settings(desk):
    def case(title, rate):
        settings = f"kind,kit\ntarget,0.9\nhorizon,100\ntitle,{title}\ncurrency,UAH\nexchange.EUR,{rate}"
        return {"case.xlsx": workbook(Parts="Part,Price (EUR),MTBF (h)\nA,1,900", Settings=settings)}

    desk.drop(**case("Old", 40))
    assert [table.sheet for table in desk.state.tables] == ["Parts"]
    desk.drop(**case("New", 50))
    assert (desk.case.name, desk.problem.parts[0].unit_cost) == ("New", 50)


@pytest.mark.parametrize(
    "line", ["edits = 1", "edits = [{ cell = 'A1', sheet = [1] }]", "pins = 3", "pins.Seal = 3", "history = 3"]
)
def test_a_key_of_the_wrong_form_is_left_out_with_a_note(desk, line):
    desk.drop(**{"mine.toml": f'{KIT}parts = "parts.csv"\n{line}', "parts.csv": SOUND})
    assert "wrong form" in desk.told and not desk.is_barred()


@pytest.mark.parametrize("files", [{"mine.toml": "kind ="}, {"none.zip": zipped()}, {"bad.zip": "no"}])
def test_a_refused_file_is_named_without_a_folder_and_changes_nothing(desk, files):
    desk.drop(**{"parts.csv": SOUND})
    before = desk.state
    with pytest.raises(relnorm.CaseError) as refusal:
        desk.drop(**files)
    assert str(refusal.value).startswith(*files) and desk.state is before


def test_a_file_that_is_missing_can_be_removed_from_the_case(desk, cases):
    desk.open(cases / "launch_site_revised.xlsx")
    desk.wait_until_read()
    assert desk.is_barred() and role_of(desk.case, desk.table("issue1"), desk.reading) == "baseline"
    desk.take_in(lambda intake: intake.remove(desk.table("issue1")))
    assert desk.problem.subsystems and not desk.is_barred()


class HeldWorker:
    """Works in this process, and traces no curve until it is closed."""

    def __init__(self, _):
        self.is_tracing, self._is_closed = threading.Event(), threading.Event()

    def run(self, task, *arguments):
        if task is not tasks.curve:
            return task(None, *arguments)
        self.is_tracing.set()
        self._is_closed.wait()
        return None

    def close(self):
        self._is_closed.set()


def test_no_download_waits_for_the_curve_and_a_comparison_names_no_folder(desk, monkeypatch):
    monkeypatch.setattr(answers, "Worker", HeldWorker)
    monkeypatch.setattr(relnorm.cost_curve, "curve_around", lambda *_: pytest.fail("a download traced a curve"))
    desk.drop(**{"parts.csv": SOUND})
    with contextlib.closing(answers.Searches(desk)) as searches:
        searches.solve()
        assert searches.worker.is_tracing.wait(60)
        answer = searches.numbered(None)
        assert all(searches.download(answer, what)[1] for what in ("html", "docx", "svg")) and not answer.is_traced
        assert "kept" not in str(compared(searches, answer.number, answer.number).comparison.old.path)


def test_a_new_column_takes_the_place_of_none_that_is_too_far_to_be_shown(desk):
    desk.drop(**{"parts.csv": SOUND.replace("\n", ",x" * 1200 + "\n")})
    with pytest.raises(relnorm.CaseError, match="first 1000 columns"):
        desk.change(lambda case: editing.add_column(case, desk.table("parts"), desk.reading, "stock", desk.language))


def test_the_page_tells_the_exports_apart_and_starts_the_list_that_they_lack(desk):
    names = {"a.csv": "assets.csv", "b.csv": "readings.csv", "c.csv": "orders.csv", "d.csv": "tasks.csv"}
    desk.drop("inspection", **{"a.csv": FILES["assets.csv"]})
    desk.drop(**{name: FILES[own] for name, own in names.items()})
    roles = [role_of(desk.case, desk.table(name), desk.reading) for name in names]
    assert roles == ["join", "readings", "log", "units"]
    asked = {control.keys for finding in desk.reading.errors for control in finding.controls}
    assert {("where", "System status"), ("work_kinds", "PM02"), ("task_kinds", "Vibration check")} <= asked
    tasks = editing.tasks_and_modes(desk.state.tables, desk.reading)
    desk.change(lambda case: editing.start_list_by_task(case, tasks, desk.language))
    desk.type("failures.csv", 2, 4, "50")
    assert "P-F" not in desk.told
