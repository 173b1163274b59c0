"""Errors in Ukrainian: the catalogue keeps up with the source, and real errors come out whole."""

import ast
import functools
import importlib
import re
import time
from pathlib import Path

import pytest

import relnorm
from relnorm.text.errors import PLACEHOLDER, error_catalogue, translated
from relnorm_formulations.errors import CaseError, InputError
from relnorm_formulations.schema.problem import Kind
from relnorm_formulations.schema.rows import Record
from tests.helpers import refusal, xlsx

ROOT = Path(__file__).parents[2]
NOT_SCANNED = ("relnorm/app/", "relnorm/text/errors.py")
ONLY_IN_PYTHON = ("relnorm/__init__.py", "relnorm/analytic.py", "/own_constraints.py", "relnorm_optimize/searches.py")
WITHOUT_ERRORS = ("relnorm/casefiles/drafts.py", "relnorm/casefiles/plausibility.py", "relnorm/reports/writers/word/")
NOT_ERRORS = {
    *("per cent", "hh mm", "h mm", "hh mm ss", "per {}", "hourly money", "3 months", "dollar dollars"),
    *(
        "no goal",
        "own lamp",
        "as built",
        "as it stands",
        "{} (a relaxation)",
        "rise of ",
        " piece {}",
        "risk q",
        "risk p",
    ),
    *("expected after", "is a duplicate", " meant?", "mtbf, failure_rate", "{}, fault_tree"),
    *("relnorm {}", "allocation, redundancy, inspection, kit, lighting, readiness, programme"),
    *("{} variables and {} constraints", "{} (input)", "yyyy-mm-dd hh:mm", "outside lower center", "offset points"),
    *('<row r="{}">{}</row>', ' t="inlineStr"><is><t xml:space="preserve">'),
}
"""Texts that only look like errors: words to be recognised, labels and keys."""
OTHERWISE_ENTERED = {
    *('24 or "6 months"', '2e-5, "20 FIT" or "0.2 /year"', '0.995 or "99.5 %"'),
    *("its offers", "it goes with ready_vehicles", ", and {} more", "{}, line {}, column {}", '{}, {}, column "{}"'),
    "differs between its lines, as {} ({}): make them agree, or rename one",
}
"""Texts of the source that a wider entry covers, or several narrower ones."""
ASSEMBLED = {
    *("line {n}", "cell {key}", '{key} row {n} "{name}"', "{place}, header", '{place}, column "{title}"'),
    *("{place}, lines {runs}", "{place}, row {n}", "{place}, rows {runs}"),
    *("{place}, column {runs}", "{place}, columns {runs}"),
    *('"{name}" ({rows}), {rows2}', "line {n}, {rows}", "row {n}, {rows}", "cell {key}, {rows}"),
    "{message}. Likewise {rows}, and {n} more",
    '"{name}" is not offered for it: use one of its offers',
    "differs between its lines, as {text} and {text2} ({rows}): make them agree, or rename one",
    "has no column or 0: the regression needs each analogue's rate or MTBF",
}
"""Entries for what the source puts together from pieces too small to translate."""


def outline(template):
    """The words of a template, whatever its placeholders are called and whatever leads up to it."""
    text = re.sub(r"(\{\})+", "{}", PLACEHOLDER.sub("{}", template))
    return re.sub(r"^(Error: |is missing: )?(\{\})?|\{\}$", "", text)


def texts_in(node, is_raised=False):
    """Each string but docstrings, types, patterns and lists of words, and whether it is in a `raise`."""
    match node:
        case ast.Name():
            return
        case ast.Expr(value=ast.Constant()) | ast.Call(func=ast.Attribute(value=ast.Name(id="re"))):
            return
        case ast.Attribute(value=ast.Constant(), attr="split") | ast.keyword(arg="help") | ast.arg():
            return
        case ast.Constant(value=str(text)):
            yield text, is_raised
        case ast.JoinedStr(values=parts):
            yield "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in parts), is_raised
            for part in parts:
                if isinstance(part, ast.FormattedValue):
                    yield from texts_in(part.value, is_raised)
        case _:
            for child in ast.iter_child_nodes(node):
                yield from texts_in(child, is_raised or isinstance(node, ast.Raise))


def looks_like_an_error(text, is_raised):
    """Outside a `raise`, a capital or a full stop marks a title or the description of a field."""
    if " " not in text or not re.search("[a-z]{2}", text):
        return False
    if is_raised or text.startswith("Error: "):
        return True
    is_prose = re.match("[A-Z][a-z]", text) or text.endswith(".") or "\n" in text
    is_code = re.search(r"^(\w+ = |\[?\{ |<[A-Z{]|<span)|\| None|\(\?:", text)
    is_a_list_of_words = re.search("[а-я]", text) and ":" not in text
    return not (is_prose or is_code or is_a_list_of_words)


@functools.cache
def source_texts():
    paths = [path for top in ("formulations", "optimize", "relnorm") for path in (ROOT / top).rglob("*.py")]
    return [
        (name, text, is_raised)
        for path in paths
        if not (name := path.relative_to(ROOT).as_posix()).startswith(NOT_SCANNED)
        for text, is_raised in texts_in(ast.parse(path.read_text(encoding="utf-8")))
    ]


def entries(but=""):
    files = (tables for name, tables in error_catalogue().items() if name != but)
    return [entry for tables in files for table in tables.values() for entry in table.items()]


def test_every_error_in_the_source_has_an_entry():
    known = {outline(english) for english, _ in entries()} | set(map(outline, NOT_ERRORS | OTHERWISE_ENTERED))
    lacking = [
        f"{name}: {text}"
        for name, text, is_raised in source_texts()
        if not any(part in name for part in ONLY_IN_PYTHON + WITHOUT_ERRORS)
        and looks_like_an_error(text, is_raised)
        and outline(text) not in known
    ]
    assert not lacking, "Add these to relnorm/text/errors_*.toml, or to NOT_ERRORS:\n" + "\n".join(lacking)


def test_every_entry_is_in_the_source():
    found = {outline(text) for _, text, _ in source_texts()}
    english = {english for english, _ in entries(but="errors_libraries.toml")}
    stale = [text for text in (english - ASSEMBLED) | OTHERWISE_ENTERED if outline(text) not in found]
    assert not stale, "The source no longer has these:\n" + "\n".join(sorted(stale))
    assert english >= ASSEMBLED


def test_every_field_that_must_be_given_has_its_description():
    def descendants(record):
        return [record, *(each for child in record.__subclasses__() for each in descendants(child))]

    for kind in Kind:
        importlib.import_module(f"relnorm.problems.{kind}")
    records = [record for record in descendants(Record) if record.__module__.startswith("relnorm")]
    needed = {field.description for each in records for field in each.model_fields.values() if field.is_required()}
    assert len(needed) > 40
    assert not needed - dict(entries()).keys()


def test_the_languages_have_the_same_placeholders():
    for english, ukrainian in entries():
        names = PLACEHOLDER.findall(english)
        assert len(set(names)) == len(names), english
        assert sorted(names) == sorted(PLACEHOLDER.findall(ukrainian)), english


def test_no_sentence_is_entered_twice():
    tables = [tables.get("sentences", {}) for tables in error_catalogue().values()]
    sentences = [PLACEHOLDER.sub("{}", english) for table in tables for english in table]
    assert len(set(sentences)) == len(sentences)


def test_each_sentence_is_matched_by_its_own_entry():
    same = dict.fromkeys(("message", "why", "remedy"), ("does not exist", "не існує"))
    samples = same | {"what": ("above 0", "більше за 0"), "rows": ("line 4", "рядок 4"), "n": ("7", "7")}

    def filled(template, index):
        return PLACEHOLDER.sub(lambda found: samples.get(found[1].rstrip("23"), ("X", "X"))[index], template)

    for tables in error_catalogue().values():
        for english, ukrainian in tables.get("sentences", {}).items():
            line = translated(f"a.csv, line 2: cost: {filled(english, 0)}", "uk")
            assert line == f"a.csv, рядок 2: cost: {filled(ukrainian, 1)}"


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


def lines_for(case, parts):
    Path("case.toml").write_text(case, encoding="utf-8")
    Path("parts.csv").write_text(parts, encoding="utf-8")
    return refusal(relnorm.load, "case.toml").splitlines()


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("case", "parts"), CASES, ids=range(len(CASES)))
def test_a_real_error_has_no_english_left(case, parts):
    Path("more.csv").write_text("name,unit_cost\nPump,6\n", encoding="utf-8")
    if "xlsx" in case:
        Path("parts.xlsx").write_bytes(xlsx([["name", "unit_cost", "mtbf"], ["Pump", -1, 9], ["Valve", -2, 9]]))
    for line in lines_for(case, parts):
        assert translated(line, "en") == line
        assert not english_in(translated(line, "uk")), translated(line, "uk")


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
    [line] = lines_for(LISTED, HEADER + f'"{cell}",-1,9000\n"2 {cell}",-2,9000\n')
    assert translated(line, "uk") == (
        f'parts.csv, рядок 2, стовпець B: parts, запис 1 "{name}": unit_cost: '
        f'-1 поза допустимими межами: має бути не менше за 0. Так само: "2 {name}" (рядок 3)'
    )


def test_a_file_name_is_kept_whatever_it_says():
    error = InputError("cost", "is empty: give a name", place="is missing: a, line 1.csv, line 2")
    assert translated(str(error), "uk") == "is missing: a, line 1.csv, рядок 2: cost: порожньо: задайте назву"


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("Error", "Помилка"),
        ("Error: a.csv: is a folder: name a file", "Помилка: a.csv: це тека: укажіть файл"),
        ("Interrupted before there was an answer.", "Перервано до отримання відповіді."),
        (str(CaseError(InputError(f"k{n}", "x") for n in range(53))).splitlines()[-1], "… і ще 3"),
        (
            "has more rows than the limit of 1,000: split the case",
            "кількість рядків перевищує межу 1\u00a0000: розділіть задачу",
        ),
        ("a.csv, line 2: cost: has no template", "a.csv, рядок 2: cost: has no template"),
        ("«A»: задайте ціну. (refused by --strict)", "«A»: задайте ціну. (відхилено через --strict)"),
        ("", ""),
    ],
)
def test_a_line(line, expected):
    assert translated(line, "uk") == expected


@pytest.mark.parametrize(
    "piece",
    ["x", '"', ' "', ": ", '": ', "is missing: ", ": remove it", ". Likewise line 1", '"a" (line 1), ', ", line 1; "],
)
def test_a_long_line_is_quick(piece):
    for lead in ("", "is missing. Likewise "):
        started = time.process_time()
        translated(lead + piece * (10_000 // len(piece)) + ": is missing", "uk")
        assert time.process_time() - started < 0.5
