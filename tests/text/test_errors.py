"""Errors as data: their codes, cells and remedies, and their wording in Ukrainian."""

import pickle
import re
from pathlib import Path

import pytest

import relnorm
from relnorm.text import Language
from relnorm_formulations.errors import CaseError, InputError
from relnorm_formulations.messages import Message, Place, Remedy, Verbatim
from tests.helpers import xlsx


def english_in(line):
    """The little words by which English shows, outside quotes and snippets."""
    bare = re.sub(r'"[^"]*"|`[^`]*`|\{[^}]*\}|\w+ = ', "", line)
    words = "is|are|has|the|an?|it|its|or|and|not|no|of|to|in|give|use|add|line|lines|row|column|cell|sheet|more"
    return re.findall(rf"(?<![\w./-])(?:{words}|Likewise)(?![\w./-])", bare)


KIT = 'kind = "kit"\ntarget = 0.9\nhorizon = "1 year"\n'
LISTED = KIT + 'parts = "parts.csv"\n'
PART = '[[parts]]\nname = "Pump"\nunit_cost = 5\nmtbf = 9000\n'
HEADER = "name,unit_cost,mtbf\n"
SOUND = HEADER + "Pump,5,9000\n"
CASES = [
    ("kind = kit", ""),
    ('kind = "kit', ""),
    (KIT + "target = 0.8", ""),
    ("target = 0.9", ""),
    ('kind = "kti"', ""),
    (KIT, ""),
    (KIT + "parts = 3", ""),
    (KIT + "targte = 1\n" + PART, ""),
    (KIT + "title = [1]\nmeasure = 'luck'\n" + PART, ""),
    (KIT + "limits = { colour = 3 }\n" + PART, ""),
    (KIT + "exchange = { EUR = 50 }\n" + PART, ""),
    (KIT.replace("0.9", "95") + PART, ""),
    (KIT.replace("1 year", "3 parsecs") + PART, ""),
    (KIT.replace("1 year", "3 год") + PART, ""),
    (KIT + PART + "installed = 1.5\nstock = true", ""),
    (KIT + PART + "failure_rate = 1e-4", ""),
    (KIT + PART + PART, ""),
    (KIT + 'parts = "absent.csv"', ""),
    (KIT + 'parts = { file = "parts.csv", shet = 1 }', SOUND),
    (KIT + 'parts = { file = "parts.csv", where = { name = "Valve" } }', SOUND),
    (KIT + 'parts = { file = "parts.csv", join = [{ file = "more.csv" }] }', SOUND),
    (KIT + 'parts = { file = "parts.csv", repeats = "sum" }', SOUND + "Pump,6,9000\n"),
    (KIT + 'parts = "parts.xlsx"', ""),
    (KIT + 'parts = { file = "parts.xlsx", sheet = "Other" }', ""),
    (LISTED, "foo,bar\n1,2\n"),
    (LISTED, "name,unit_cost\nPump,5\nValve,6\n"),
    (LISTED, "name,unit_cost,mtbf (kg)\nPump,5,9000\n"),
    (LISTED, SOUND + "Pump,5,9000\n"),
    (LISTED, SOUND + "Valve,5,9000,7,8\n"),
    (LISTED, SOUND + '"Valve,5,9000\n'),
    (LISTED, HEADER + "Pump,cheap,9000\nValve,dear,9000\n"),
    (LISTED, HEADER + 'Pump,"1,234",9000\n'),
    (LISTED, HEADER + "Pump,5 EUR,9000\nValve,5 USD,9000\n"),
    (LISTED, HEADER + "Pump,#REF!,1e400\n"),
    (LISTED, HEADER + "".join(f"P{n},-{n},9000\n" for n in range(1, 30))),
    ('kind = "allocation"\ntarget = 0.9\n[[subsystems]]\nname = "A"\nparent = "B"\nreliability_min = 2', ""),
    ('kind = "allocation"\ntarget = 0.9\nfault_tree = "<opsa-mef><a></opsa-mef>"', ""),
    ('kind = "redundancy"\ntarget = 0.9\npaths = [["B"]]\n[[components]]\nname = "x"\nsubsystem = "A"', ""),
    ('kind = "inspection"\nstart_date = "soon"\nholidays = "XX"\n[[units]]\nname = "A"\narchitecture = "5"', ""),
    ('kind = "lighting"\n[[subsystems]]\nname = "A"', ""),
    ('kind = "readiness"\n[[fleets]]\nname = "A"\ncrew_cost = 1\nmttr = "x"', ""),
    ('kind = "programme"\n[[subsystems]]\nname = "A"', ""),
]


def refused(case, parts=""):
    Path("case.toml").write_text(case, encoding="utf-8")
    Path("parts.csv").write_text(parts, encoding="utf-8")
    with pytest.raises(CaseError) as caught:
        relnorm.load("case.toml")
    return caught.value


def in_ukrainian(error):
    return Language("uk").tell(error.message)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("case", "parts"), CASES, ids=range(len(CASES)))
def test_a_real_error_has_no_english_left(case, parts):
    Path("more.csv").write_text("name,unit_cost\nPump,6\n", encoding="utf-8")
    if "xlsx" in case:
        Path("parts.xlsx").write_bytes(xlsx([["name", "unit_cost", "mtbf"], ["Pump", -1, 9], ["Valve", -2, 9]]))
    error = refused(case, parts)
    assert not english_in(in_ukrainian(error)), in_ukrainian(error)
    copy = pickle.loads(pickle.dumps(error))
    assert (copy.problems, in_ukrainian(copy)) == (error.problems, in_ukrainian(error))


@pytest.mark.parametrize(
    "name",
    [
        "is missing: x",
        "a: use one of b",
        'x": use one of y',
        'Pipe 2"',
        "a.csv, line 2",
        "x. Likewise line 4",
        "{message} {n} \\1",
        "does not exist",
    ],
)
def test_a_name_is_kept_whatever_it_says(name):
    cell = name.replace('"', '""')
    error = refused(LISTED, HEADER + f'"{cell}",-1,9000\n"2 {cell}",-2,9000\n')
    assert in_ukrainian(error) == (
        f'parts.csv, рядок 2, стовпець B: parts, запис 1 "{name}": unit_cost: '
        f'-1 поза допустимими межами: має бути не менше за 0. Так само: "2 {name}" (рядок 3)'
    )


def test_a_file_name_is_kept_whatever_it_says():
    error = InputError("cost", Message("is empty: give a name"), place=Place("is missing: a, line 1.csv", line=2))
    assert Language("uk").tell(error.line) == "is missing: a, line 1.csv, рядок 2: cost: порожньо: задайте назву"


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (Message("at most {high:,.10g}", high=12345.5), "не більше за 12\u00a0345.5"),
        (Verbatim("Invalid value (at line 3, column 8)"), "некоректне значення (рядок 3, позиція 8)"),
        (Verbatim("an {unknown} text of a library"), "an {unknown} text of a library"),
        (Remedy("language", ("uk", "ru")).message, 'language = "uk" або "ru"'),
    ],
)
def test_a_message(message, expected):
    assert Language("uk").tell(message) == expected


def test_a_long_list_of_errors_is_cut_short():
    error = CaseError(InputError(f"k{n}", Verbatim("x")) for n in range(53))
    assert (len(error.problems), in_ukrainian(error).splitlines()[-1]) == (53, "… і ще 3")


def test_faults_have_plain_text():
    [fault] = refused(LISTED, HEADER + "Pump,-1,9000\nFan,-2,9000\n").faults
    assert (fault.table, fault.row, fault.field, fault.place) == (
        "parts",
        0,
        "unit_cost",
        "parts.csv, line 2, column B",
    )
    assert fault.message == '-1 is out of range: it must be at least 0. Likewise "Fan" (line 3)'


@pytest.mark.parametrize("file", ["parts.csv", "parts.xlsx"])
@pytest.mark.parametrize("lang", ["en", "uk"])
def test_thirty_bad_cells_give_one_error_and_thirty_marks_each_with_its_own_value(file, lang):
    rows = [["name", "mtbf", "unit_cost"], *([f"P{n}", 9000, -n] for n in range(1, 31))]
    Path("parts.xlsx").write_bytes(xlsx(rows))
    error = refused(KIT + f'parts = "{file}"', "".join(f"{a},{b},{c}\n" for a, b, c in rows))
    assert [each.code for each in error.errors] == ["out_of_range"]
    [sheet] = relnorm.check("case.toml", cells=True, lang=lang)["sheets"]
    marks = [(row, column, text.split()[1]) for row, column, kind, text in sheet["marks"] if kind == "error"]
    assert marks == [(n, 2, f"-{n}") for n in range(1, 31)]


@pytest.mark.parametrize(
    ("case", "parts", "setting", "choices"),
    [
        (LISTED, HEADER + 'Pump,"1,234",9000\n', "decimal", [",", "."]),
        (LISTED, HEADER + "Pump,5,3 год\n", "language", ["uk", "ru"]),
        (LISTED, SOUND + "Pump,5,9000\n", "repeats", ["sum"]),
        (LISTED, HEADER + "Pump,5 EUR,9000\nValve,5 USD,9000\n", "exchange.USD", []),
        (KIT + 'model = "rough"\n' + PART, "", "model", ["exact", "published"]),
    ],
)
def test_a_remedy_that_is_a_setting_names_it_and_its_choices(case, parts, setting, choices):
    [problem] = refused(case, parts).problems
    remedies = relnorm.check("case.toml", cells=True)["remedies"]
    assert remedies == [{"setting": setting, "choices": choices, "message": problem}]


def test_a_warning_names_its_remedy_too():
    refused("", "name,unit_cost,2024-01,2024-02,2024-03\nPump,5,1,0,-\nFan,5,0,2,1\n")
    Path("case.toml").write_text(LISTED, encoding="utf-8")
    remedies = relnorm.check("case.toml", cells=True)["remedies"]
    assert {"setting": "blanks", "choices": ["zero", "unobserved"]}.items() <= remedies[0].items()


BAD_PART = PART.replace("= 5", "= -5")
TREE = 'kind = "allocation"\ntarget = 9\ntop_event = "Top"\nfault_tree = "absent.xml"\n'
ITEM = '[[subsystems]]\nname = "A"\nreliability = 0.9\nfixed = true\n'


@pytest.mark.parametrize(
    ("case", "fields"),
    [
        (KIT + 'decimal = ";"\nexchange = 3\nedits = 1\n' + BAD_PART, ["decimal", "exchange", "edits", "unit_cost"]),
        (LISTED + 'decimal = ";"\nsystems = 0', ["decimal", "systems"]),
        (KIT + 'currency = "UAH"\nexchange = 3\n' + PART.replace("= 5", '= "5 EUR"'), ["exchange"]),
        (KIT + "pins = { Fan.quantity = 1 }\n" + BAD_PART, ["pins", "unit_cost"]),
        (LISTED + "systems = 0\nedits = [{ file = 'b.csv', cell = 'A1', value = 1 }]", ["edits", "systems"]),
        (LISTED + "systems = 0\nhistory = { fil = 'b.csv' }", ["history.fil", "systems"]),
        (KIT + "price_breaks = [{ part = 'Fan', quantity = 2, unit_cost = 1 }]\n" + BAD_PART, ["unit_cost", "part"]),
        (TREE, ["", "target"]),
        ('kind = "allocation"\ntarget = 9\nbaseline = "absent.json"\n' + ITEM, ["target", ""]),
    ],
)
def test_one_run_reports_each_independent_mistake_once(case, fields):
    assert [each.field for each in refused(case, SOUND).errors] == fields


def test_a_command_reports_its_case_its_output_and_its_options_together(cli):
    refused(KIT + BAD_PART)
    lines = cli("solve", "case.toml", "--out", "report.doc", "--solver", "none", code=2).output.splitlines()
    assert [line.split(": ")[1] for line in lines] == ["case.toml", "report.doc", "solver"]
    with pytest.raises(CaseError) as caught:
        relnorm.solve("case.toml", gap=2)
    assert [each.field for each in caught.value.errors] == ["unit_cost", "gap"]
