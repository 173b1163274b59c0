"""The user can see how a case was read, what was assumed, and what is in doubt."""

import shutil

import openpyxl
import pytest

import relnorm
from relnorm_formulations.schema.problem import Kind
from tests.conftest import ROOT
from tests.helpers import refusal, warns, xlsx

LIST = "Our spares\nPart no,Price (EUR),Aboard,MTBF,Remarks\nMast\nA-1,52,12,25000,new\nA-2,1740,2,50000,\n"


def test_check_shows_the_account_without_solving(cli, load, tmp_path):
    load(LIST)
    found = cli("check", tmp_path / "case.toml", "--json").data
    (table,) = found["reading"]["tables"]
    assert [(each["column"], each["use"], each["field"], each["unit"]) for each in table["columns"]] == [
        ("A", "used", "name", None),
        ("B", "used", "unit_cost", "eur"),
        ("C", "carried", None, None),
        ("D", "used", "mtbf", "h"),
        ("E", "carried", None, None),
    ]
    assert [each["lines"] for each in table["skipped"]] == ["line 1", "line 3"]
    assert table["cells"] == {"used": 11, "carried": 3, "skipped": 2}
    assert "installed = 1, stock = 0 in every row of parts, as none gives it." in found["assumptions"]
    solved = cli("solve", tmp_path / "case.toml", "--json", "--out", tmp_path / "report.html").data
    assert all(solved[key] == found[key] for key in ("reading", "assumptions", "warnings"))
    for text in (cli("check", tmp_path / "case.toml").stdout, (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert all(words in text for words in ("Of 16 filled cells", "Aboard", "above the header", "installed = 1"))


def test_check_shows_the_account_of_a_case_with_errors(cli, load, tmp_path):
    refusal(load, LIST.replace("MTBF", "Life"))
    done = cli("check", tmp_path / "case.toml", code=2)
    assert "Life" in done.stdout and "failure_rate: has no column" in done.stderr


@pytest.mark.parametrize("command", ["check", "solve", "curve"])
def test_strict_makes_a_reading_warning_an_error(cli, load, tmp_path, command):
    load(LIST.replace("Mast\n", ""))
    assert "“Aboard” are not read" in cli(command, tmp_path / "case.toml", "--strict", code=2).stderr
    load(None, 'columns = { Aboard = "installed" }')
    assert not cli(command, tmp_path / "case.toml", "--strict").stderr


@pytest.mark.parametrize("case", sorted((ROOT / "cases").glob("*.toml")), ids=lambda case: case.stem)
def test_the_worked_cases_are_clean(cli, case):
    assert cli("check", case, "--strict", "--json").data["errors"] == []


@pytest.mark.parametrize(
    ("content", "settings", "words"),
    [
        ("name,price,installed,mtbf\nA,1,12,9e4\nB,1,,9e4", "", "“B”: the count is blank"),
        ("name,price,mtbf\nA,1,2.9", "", "If it is in years"),
        ("name,price,failure_rate\nA,1,0.09", "", "If it is in /year"),
        ("name,price,failure_rate\nA,1,12", "", "If it is in /million hours"),
        ("name,price,Failure rate (FIT)\nA,1,2e-5", "", "over a billion years"),
        ("name,price,demand\nA,1,6", "", "demand_rate means a failure or a demand every"),
        ("name,price,mtbf,Systems\nA,1,9e4,4", "", "systems is one setting"),
        ("name,price,mtbf", 'columns = { Aboard = "installed" }\n', "no table has the header “Aboard”"),
        ("name,price,Usage,damage_probability\nA,1,5,0.1", "", "“Usage” is not read, as it states no unit"),
        ("name,price,mtbf\nA,$1,9e4\nB,1,9e4", "", "some sums name no currency"),
    ],
)
def test_one_doubt_gives_one_warning(load, content, settings, words):
    (warning,) = relnorm.solve(load(content if "\n" in content else content + "\nA,1,9e4", settings)).warnings
    assert words in warning


def test_spans_of_hours_beside_lives_of_years():
    units = [{"name": "Hoist", "mtbf": "6 years", "inspection_cost": 1}]
    result = relnorm.solve(relnorm.InspectionProblem(target=0.9, periods=[6, 12], checks_max=0, units=units))
    assert "periods is 12 h, beside lives of years. If it is in months, state that unit." in result.warnings


def test_a_default_that_makes_a_job_free():
    unit = {"name": "Hoist", "mtbf": 5e4, "inspection_cost": 100}
    problem = relnorm.InspectionProblem(target=0.9, periods=[8760], checks_max=3, units=[unit])
    assert warns(relnorm.solve(problem), "no check_cost is given")
    assert not warns(relnorm.solve(problem.replace(units=[unit | {"check_cost": 0}])), "is given")


def test_a_setting_typed_after_the_rows(load):
    rows = '[[units]]\nname = "A"\nmtbf = 9e4\n[[units]]\nname = "B"\nmtbf = 9e4\n\n'
    assert "move it above the first [[units]]" in refusal(load, None, rows + "target = 0.9", head='kind = "inspection"')
    assert warns(relnorm.solve(load(None, rows + "checks_max = 2", head='kind = "inspection"')), "for “B” alone")


def test_a_workbook_case_with_units_records_and_a_sheet_passed_over(tmp_path):
    book = openpyxl.Workbook()
    sheets = {
        "Settings": [
            *(["kind", "kit"], ["target", 95, "%"], ["horizon", 2], ["systems", 3, "as of 2025"], ["currency", "UAH"]),
            *(["exchange.EUR", 50], ["parts.repeats", "sum"], ["parts.join", "Prices"], ["parts.where.Site", "N"]),
        ],
        "Parts": [["Name", "Installed", "Site"], ["A", 1, "N"], ["A", 2, "N"], ["A", 9, "S"]],
        "Copy": [["Name", "Installed", "Site"], ["B", 1, "N"]],
        "Prices": [["Name", "Price (EUR)"], ["A", 2]],
        "History": [["Name", "2024", "2025"], ["A", 4, 6]],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book["Settings"]["B3"].number_format = '0 "years"'
    book.save(tmp_path / "case.xlsx")
    problem = relnorm.load(tmp_path / "case.xlsx")
    assert (problem.target, problem.horizon, problem.systems) == (0.95, 17520, 3)
    assert (problem.parts[0].installed, problem.parts[0].unit_cost, problem.parts[0].observed_demand) == (3, 100, 10)
    result = relnorm.solve(problem)
    assert [warning[:17] for warning in result.warnings] == ["The sheet “Copy” "]
    cells = [sum(each["cells"].values()) for each in result.reading["tables"]]
    cells += [each["cells"] for each in result.reading["skipped_sheets"]]
    assert sum(cells) == sum(len(row) for rows in sheets.values() for row in rows)


@pytest.mark.parametrize("kind", [kind.value for kind in Kind])
def test_a_draft_reads_its_table_as_the_reader_would(cli, tmp_path, kind):
    shutil.copy(ROOT / "relnorm" / "starters" / f"{kind}.toml", tmp_path / "starter.toml")
    result = relnorm.solve(tmp_path / "starter.toml")
    result.write(tmp_path / "table.csv", lang="uk" if [kind.value for kind in Kind].index(kind) % 2 else "en")
    cli("new", kind, tmp_path / "draft.toml", "--from", tmp_path / "table.csv")
    text = (tmp_path / "starter.toml").read_text(encoding="utf-8")
    main, draft = result.problem.main, (tmp_path / "draft.toml").read_text(encoding="utf-8")
    blocks = text.split("\n[[")
    others = "".join(f"\n[[{block}" for block in blocks[1:] if not block.startswith(main))
    (tmp_path / "draft.toml").write_text(f"{blocks[0]}\n{draft[draft.index(f'[{main}]') :]}{others}", encoding="utf-8")
    problem = relnorm.load(tmp_path / "draft.toml")
    problem = problem.replace(**{key: result.summary[key] for key in problem.open_settings()})
    assert relnorm.evaluate(problem).achieved == pytest.approx(result.achieved)


def test_a_draft_writes_out_its_guesses(cli, tmp_path):
    rows = [["Store list"], ["Thing", "Qty", "Unit cots", "MTBF", "Bin"], ["A", 2, 5, 9e4, 17], ["A", 1, 5, 9e4, 18]]
    (tmp_path / "list.xlsx").write_bytes(xlsx(rows))
    cli("new", "kit", tmp_path / "kit.toml", "--from", tmp_path / "list.xlsx")
    text = (tmp_path / "kit.toml").read_text(encoding="utf-8")
    assert all(line in text for line in ('"Thing" = "name"   # a guess', '"MTBF" = "mtbf (h)"', '# "Bin" = ""'))
    (part,) = relnorm.load(tmp_path / "kit.toml").parts
    assert (part.installed, part.unit_cost) == (3, 5)
    assert "use .toml" in cli("new", "kit", tmp_path / "kit.xlsx", "--from", tmp_path / "list.xlsx", code=2).stderr


@pytest.mark.parametrize("content", ["Ref,Outlay\nA,5\nB,6", "A,5\nB,6", "name,MTBF (cycles)\nA,5\nB,6"])
def test_a_draft_for_a_table_that_is_not_understood(cli, tmp_path, content):
    (tmp_path / "list.csv").write_text(content)
    cli("new", "kit", tmp_path / "kit.toml", "--from", tmp_path / "list.csv")
    assert '= "name"' in (tmp_path / "kit.toml").read_text(encoding="utf-8")
    assert "list.csv" in cli("check", tmp_path / "kit.toml", code=2).stderr
