"""The controls of the page. Each remedy is provoked by a small file, and its control makes the message go."""

import copy
import io
import re
import tomllib
from pathlib import Path

import openpyxl
import pytest
import tomli_w

from relnorm.casefiles.checking import check
from relnorm.casefiles.controls import file_controls, remedy_controls, setting_controls, settings_of
from relnorm.problems import problem_class
from relnorm.text import LANGUAGES
from relnorm.text.page import PageLanguage
from relnorm_formulations.errors import InputError
from relnorm_formulations.messages import Note, Remedy
from relnorm_formulations.schema.problem import Kind
from tests.text.test_errors import english_in
from tests.text.test_page import OF_A_CASE_FILE

PAGE = PageLanguage()
KIT = 'kind = "kit"\ntarget = 0.9\nhorizon = "1 year"\nparts.file = "parts.csv"\n'
BOOK = KIT.replace(".csv", ".xlsx")
JOINED = KIT + 'parts.join = [{ file = "more.csv" }]\n'
HISTORY = KIT + 'history.file = "more.csv"\n'
PLAN = 'kind = "inspection"\ntarget = 0.9\nunits.file = "parts.csv"\n'
LOG = PLAN + 'log.file = "more.csv"\n'
HEAD = "name,unit_cost,mtbf (h)\n"
SOUND = HEAD + "Pump,5,9000\n"
PRICED = "name,unit_cost\nPump,5\n"
UNITS = "name,inspection_cost,check_cost,inspection_time (h)\nPump,5,1,2\n"
ISSUES = "name,date,issued\nPump,2024-01-15,1\nPump,2024-09-20,2\n"
WORK = "equipment,date,work\nPump,2020-01-15,inspection\nPump,2024-03-20,failure\n"
ROWS = [["name", "unit_cost", "mtbf (h)"], ["Pump", 5, 9000]]
TWO_SHEETS = {"North": ROWS, "South": [ROWS[0], ["Fan", 6, 8000]]}


def book(sheets):
    workbook, stream = openpyxl.Workbook(), io.BytesIO()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(stream)
    return stream.getvalue()


def told(case):
    """What the page says of a case, with the controls beside each message."""
    Path("case.toml").write_text(tomli_w.dumps(case), encoding="utf-8")
    found, messages = check(Path("case.toml"), None, {}), {}
    for said in [*(found.error.errors if found.error else []), *found.account.warnings, *found.account.assumptions]:
        message = said.line if isinstance(said, InputError) else said
        for code in LANGUAGES:
            text = PageLanguage(code).tell(message)
            assert not OF_A_CASE_FILE.search(re.sub(r'(“\w+”|«[^»]+») = |["“«]unit_cost["”»]', "", text)), text
            assert code == "en" or not english_in(re.sub("«[^»]*»", "", text)), text
            remedy_controls(found.origin.problem, said, PageLanguage(code))
        messages[PAGE.tell(message)] = remedy_controls(found.origin.problem, said, PAGE, case.get("currency", ""))
    return messages, found.error


def applied(case, control, value):
    within = case = copy.deepcopy(case)
    if control.table or control.file:
        entries = [own for own in case.values() if isinstance(own, dict)]
        entries += [each for own in entries for each in own.get("join", [])]
        own = [each for each in entries if each.get("file") == control.file]
        within = own[0] if own else case.setdefault(control.table, {})
    for key in control.keys[:-1]:
        within = within.setdefault(key, {})
    within[control.keys[-1]] = value
    return case


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


REMEDIES = [
    # The case, its two files, a part of the message, and the table, keys and value of the control
    (KIT.replace("horizon", "title"), SOUND, "", "Horizon: is missing", "", ("horizon",), "1 year"),
    (KIT.replace("0.9", "95"), SOUND, "", "out of range", "", ("target",), "95 %"),
    (KIT.replace("target = 0.9", ""), SOUND, "", "give a target", "", ("budget",), "100"),
    (KIT + 'model = "rough"', SOUND, "", "is not known", "", ("model",), "exact"),
    (KIT + 'limits.mass = "x"', "name,unit_cost,mtbf,mass\nPump,5,9000,1\n", "", "Mass", "", ("limits", "mass"), "9"),
    (KIT + "exchange.USD = 2", SOUND, "", "exchange rates", "", ("currency",), "EUR"),
    (KIT + 'currency = "EUR"', HEAD + "Pump,5 USD,9000\n", "", "exchange rate", "", ("exchange", "USD"), "0.9"),
    (KIT.replace('"1 year"', "2"), SOUND, "", "beside lives of years", "", ("horizon",), "2 years"),
    (KIT, HEAD + 'Pump,"1,234",9000\n', "", "decimal mark", "parts", ("decimal",), ","),
    (KIT, "name,unit_cost,mtbf\nPump,5,3 год\n", "", "language", "parts", ("language",), "ru"),
    (KIT, SOUND.replace("Pump", "Щ").encode("cp1251"), "", "encoding", "", ("encoding",), "cp1251"),
    (KIT, SOUND + "Pump,5,9000\n", "", "added up", "parts", ("repeats",), "sum"),
    (KIT + "parts.header_rows = 99", SOUND, "", "number of rows", "parts", ("header_rows",), 1),
    (KIT, "name,mtbf (h)\nPump,9000\n", "", "has no column", "parts", ("defaults", "unit_cost"), "5"),
    (
        KIT,
        'name,"Pr. ""A""",mtbf (h)\nPump,5,9000\n',
        "",
        "has no column",
        "parts",
        ("columns", 'Pr. "A"'),
        "unit_cost",
    ),
    (KIT, "Ding,Geld\nPump,5\n", "", "no header row", "parts", ("columns", "A"), "name"),
    (KIT, "name,unit_cost,mtbf\nPump,5,9000\n", "", "in hours", "parts", ("columns", "mtbf"), "mtbf (days)"),
    (KIT, HEAD + "Pump,5,3\n", "", "every 3 h", "parts", ("columns", "C"), "mtbf (years)"),
    (KIT, "name,unit_cost,mtbf (kg)\nPump,5,9\n", "", "choose the unit", "parts", ("columns", "C"), "mtbf (years)"),
    (
        KIT + 'parts.columns."mtbf (h)" = "mtbf (days)"',
        SOUND,
        "",
        "overrules",
        "parts",
        ("columns", "C"),
        "mtbf (days)",
    ),
    (
        KIT,
        "name,unit_cost,Usage\nPump,5,2\n",
        "",
        "states no unit",
        "parts",
        ("columns", "Usage"),
        "demand_rate (per year)",
    ),
    (KIT, HEAD[:-1] + ",Zed\nPump,5,9000,3\n", "", "not read", "parts", ("columns", "Zed"), ""),
    (KIT, HEAD[:-1] + ",stok\nPump,5,9000,3\n", "", "meant?", "parts", ("columns", "stok"), "stock"),
    (KIT, HEAD[:-1] + ",Price\nPump,5,9000,7\n", "", "differs from it", "parts", ("columns", "Price"), "unit_cost"),
    (KIT, HEAD[:-1] + ",quantity\nPump,5,9000,3\n", "", "is a design", "parts", ("columns", "quantity"), "installed"),
    (KIT, HEAD[:-1] + ",UoM\nPump,5,9000,100 pcs\n", "", "the price of", "parts", ("columns", "UoM"), "price_unit"),
    (
        KIT,
        HEAD[:-1] + ",installed\nPump,5,9000,3\nFan,5,9000,\n",
        "",
        "count is blank",
        "parts",
        ("defaults", "installed"),
        "1",
    ),
    (KIT + 'parts.where.name = "Pmup"', SOUND, "", "no row has", "parts", ("where", "name"), ["pump"]),
    (KIT + 'parts.columns.Gone = "stock"', SOUND, "", "no table has", "parts", ("columns", "Gone"), ""),
    (KIT + 'columns.Gone = "stock"', SOUND, "", "no table has", "", ("columns", "Gone"), ""),
    (BOOK, TWO_SHEETS, "", "2 sheets", "parts", ("sheet",), ["North"]),
    (BOOK + 'parts.sheet = "East"', TWO_SHEETS, "", "has no sheet", "parts", ("sheet",), ["South"]),
    (
        BOOK,
        {"Parts": ROWS, "South": TWO_SHEETS["South"]},
        "",
        "has the headers",
        "parts",
        ("sheet",),
        ["Parts", "South"],
    ),
    (
        BOOK,
        {"Parts": [row[::2] for row in ROWS], "Prices": [row[:2] for row in ROWS]},
        "",
        "has no column",
        "parts",
        ("join",),
        [{"sheet": "Prices"}],
    ),
    (JOINED, SOUND, "name,stock\nPump,1\nPump,1\n", "several lines", "parts", ("repeats",), "sum"),
    (JOINED, SOUND, "name,Zed\nPump,1\n", "can take", "parts", ("columns", "Zed"), "stock"),
    (JOINED, SOUND, "name,unit_cost,stock\nPump,6,1\n", "between the lists", "parts", ("columns", "unit_cost"), ""),
    (JOINED, SOUND + "Fan,5,9000\n", "name,stock\nPump,1\n", "no line in", "parts", ("defaults", "stock"), "0"),
    (HISTORY, PRICED, ISSUES, "runs from 2024-01-01", "history", ("start",), "2023-01-01"),
    (HISTORY + 'history.end = "soon"', PRICED, ISSUES, "clear date", "history", ("end",), "2024-12-31"),
    (
        HISTORY,
        PRICED,
        "name,date,issued\nPump,01/02/2024,1\nPump,03/04/2024,1\n",
        "month first",
        "history",
        ("date_order",),
        "dmy",
    ),
    (HISTORY, PRICED, ISSUES.replace("date", "Zed"), "has no dates", "history", ("columns", "Zed"), "date"),
    (HISTORY, PRICED, ISSUES.replace("issued", "Zed"), "counts as one item", "history", ("columns", "Zed"), "issued"),
    (
        HISTORY,
        PRICED,
        "name,date,issued,Status\nPump,2024-01-15,1,Done\nPump,2024-02-15,5,Cancelled\n",
        "as demand",
        "history",
        ("where", "Status", "not"),
        ["Cancelled"],
    ),
    (
        HISTORY,
        PRICED,
        "name,date,issued,Movement\nPump,2024-01-15,1,Issue\nPump,2024-02-15,5,101\n",
        "not explained",
        "history",
        ("movement_kinds", "101"),
        "other",
    ),
    (KIT, "name,unit_cost,1,2,3,4\nPump,5,1,0,2,1\n", "", "only numbered", "parts", ("period",), "1 month"),
    (KIT, "name,unit_cost,2024-01,2024-02,2024-03\nPump,5,1,0,-\n", "", "a dash", "parts", ("blanks",), "zero"),
    (LOG, UNITS, WORK + "Pump,2024-05-01,PM 0.1\n", "known kind of work", "log", ("work_kinds", "PM 0.1"), "check"),
    (LOG + 'log.work_kinds.PM = "x"', UNITS, WORK, "not a kind of work", "log", ("work_kinds", "PM"), "other"),
    (LOG, UNITS, WORK, "complete from 2020-01-15", "log", ("start",), "2019-01-01"),
    (LOG, UNITS, WORK + "Pump,2024-03-20,failure\n", "same unit and day", "log", ("same_failure_within",), "0"),
    (LOG, UNITS, WORK.replace("equipment", "Zed"), "names of units", "log", ("columns", "Zed"), "equipment"),
    (
        LOG,
        UNITS,
        "equipment,date,Status\nPump,2020-01-15,Done\nPump,2021-01-15,Cancelled\n",
        "would count",
        "log",
        ("where", "Status", "not"),
        ["Cancelled"],
    ),
    (LOG, UNITS, "equipment,date\nPump,01/02/2020\nPump,03/04/2024\n", "month first", "log", ("date_order",), "mdy"),
]


@pytest.mark.parametrize(
    ("text", "parts", "more", "words", "table", "keys", "value"), REMEDIES, ids=range(len(REMEDIES))
)
def test_a_control_makes_its_message_go(text, parts, more, words, table, keys, value):
    if isinstance(parts, dict):
        Path("parts.xlsx").write_bytes(book(parts))
    else:
        Path("parts.csv").write_bytes(parts if isinstance(parts, bytes) else parts.encode())
    Path("more.csv").write_text(more, encoding="utf-8")
    before, _ = told(case := tomllib.loads(text))
    found = [(said, each) for said, own in before.items() for each in own if words in said and each.keys == keys]
    assert found, {said: [each.keys for each in own] for said, own in before.items()}
    said, control = found[-1]
    assert control.table == table and control.label and control.help
    offered = [each for each, _ in control.choices]
    assert not offered or all(each in offered for each in (value if control.sort == "choices" else [value]))
    after, error = told(applied(case, control, value))
    assert said not in after
    assert error is None or words == "no header row"


@pytest.mark.parametrize("field", ["MTBF", "Failure rate"])
def test_the_reader_knows_every_unit_that_is_offered(field):
    Path("parts.csv").write_text(f"name,unit_cost,{field} (kg)\nPump,5,2\n", encoding="utf-8")
    [[control]] = told(case := tomllib.loads(KIT))[0].values()
    assert [value for value, _ in control.choices if told(applied(case, control, value))[1]] == []


def test_each_unknown_word_of_work_has_a_control():
    Path("parts.csv").write_text(UNITS, encoding="utf-8")
    Path("more.csv").write_text(WORK + "Pump,2024-05-01,PM\nPump,2024-06-01,ZX\n", encoding="utf-8")
    [controls] = [own for said, own in told(tomllib.loads(LOG))[0].items() if "known kind" in said]
    assert [(each.label, each.file) for each in controls] == [("“PM” means", "more.csv"), ("“ZX” means", "more.csv")]


@pytest.mark.parametrize(
    ("kind", "note", "keys"),
    [
        ("inspection", Note("default_checks", checks=52), [("checks_max",)]),
        ("inspection", Note("at_edge", field="period_max", names=["A"]), [("period_max",)]),
        ("kit", Note("over_limit", resource="mass", use=2, limit=1), [("limits", "mass")]),
        ("kit", Note("too_late", factor=0.5, deadline=9), [("deadline",)]),
        ("kit", Note("own_items", names=["A"], remedy=Remedy("cannibalise", (True,))), [("cannibalise",)]),
        ("kit", Note("free_parts", names=["A"]), []),
    ],
)
def test_a_warning_about_a_result_has_the_settings_that_it_speaks_of(kind, note, keys):
    assert [each.keys for each in remedy_controls(problem_class(Kind(kind)), note, PAGE)] == keys


@pytest.mark.parametrize("code", LANGUAGES)
@pytest.mark.parametrize("kind", Kind)
def test_every_setting_has_a_control_with_a_line_of_help(kind, code):
    problem, language = problem_class(kind), PageLanguage(code)
    controls = setting_controls(problem, language, "EUR")
    assert {each.keys[0] for each in controls} >= set(settings_of(problem)) - {"limits"}
    assert all(each.is_needed for each in controls if each.is_goal)
    for each in [
        *controls,
        *(own for name in (problem.main, "history", "log") for own in file_controls(problem, name, False, language)),
    ]:
        text = " ".join([each.label, each.help, each.default, *(label for _, label in each.choices)])
        assert each.help and not OF_A_CASE_FILE.search(text), text
        assert code == "en" or not english_in(text.replace("A, B", "")), text


@pytest.mark.parametrize(
    ("text", "table", "more"),
    [(HISTORY, "history", ISSUES), (LOG, "log", WORK), (JOINED, "parts", "name,stock\nPump,1\n")],
)
def test_the_reader_knows_each_key_of_a_file(text, table, more):
    Path("parts.csv").write_text(UNITS if table == "log" else SOUND, encoding="utf-8")
    Path("more.csv").write_text(more, encoding="utf-8")
    case = tomllib.loads(text)
    entry = case["parts"]["join"][0] if table == "parts" else case[table]
    controls = file_controls(problem_class(Kind(case["kind"])), table, table == "parts", PAGE)
    entry |= {each.keys[0]: "1" for each in controls}
    assert not [said for said in told(case)[0] if "not a known key" in said]
