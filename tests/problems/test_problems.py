"""The problem classes as a user meets them in an editor or a notebook."""

import copy
import doctest
import inspect
import pickle
import pydoc
import re
import subprocess
import sys
import typing
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import relnorm
from relnorm import KitProblem
from relnorm.problems import keywords, problem_class
from relnorm.reading.sources import CASE_KEYS, HISTORY_FIELDS
from relnorm.records.demand.histories import Issue
from relnorm_formulations.schema.problem import Kind
from tests.conftest import ROOT
from tests.helpers import column, refusal, warns, xlsx

every_kind = pytest.mark.parametrize("kind", Kind)
PARTS = [{"name": "Bearing", "unit_cost": 120, "mtbf": 4380}, {"name": "Relay", "unit_cost": 48, "mtbf": 2190}]
CSV = 'Part,"Price, UAH",MTBF (years)\nBearing,120,0.5\nRelay,48,0.25\n'


def kit(parts=PARTS, **settings):
    return KitProblem(**{"target": 0.95, "horizon": "1 year", "parts": parts} | settings)


def headed(**more):
    """The same parts under the headers of a file."""
    columns = {"Part": ["Bearing", "Relay"], "Price, UAH": [120, 48], "MTBF (years)": [0.5, 0.25]}
    return pd.DataFrame(columns | more)


def starter(kind):
    return relnorm.load(ROOT / "relnorm" / "starters" / f"{kind}.toml")


@pytest.fixture
def file(tmp_path):
    (tmp_path / "parts.csv").write_text(CSV, encoding="utf-8")
    return tmp_path / "parts.csv"


def members(annotation):
    return set(typing.get_args(annotation))


@every_kind
def test_the_keywords_are_the_fields(kind):
    problem = problem_class(kind)
    shown, types = inspect.signature(problem).parameters, typing.get_type_hints(problem.__init__)
    assert shown.keys() - {"history", "log", "baseline"} == {*problem.model_fields, *CASE_KEYS}
    assert ("history" in shown) == problem.takes_history()
    assert ("log" in shown) == problem.takes_log()
    assert ("baseline" in shown) == problem.takes_baseline()
    for key, field in problem.model_fields.items():
        default = None if field.default in ([], {}) else field.default
        assert shown[key].default == (inspect.Parameter.empty if field.is_required() else default), key
        words = r"Literal\[.*?\]"
        assert re.findall(words, str(types[key])) == re.findall(words, str(field.annotation)), key
        is_time = (quantity := problem.scale_of(key)) is not None and quantity.dimension == "time"
        assert (timedelta in members(types[key])) == is_time, key
        assert (keywords.DataFrame in members(types[key])) == (key in problem.tables()), key


def test_help_describes_each_field_with_its_unit_its_range_and_its_default():
    shown = " ".join(pydoc.render_doc(KitProblem, renderer=pydoc.plaintext).replace("|  ", "").split())
    assert "horizon: 'Time | None' = None" in shown
    assert (
        "systems Systems that the kit serves. A whole number, at least 1 and at most 1,000,000,000. Default: 1."
        in shown
    )
    assert "sites Sites with kits of their own, behind one central kit. Columns: name, systems, shipping_time," in shown


@every_kind
def test_the_example_runs(kind):
    problem = problem_class(kind)
    example = doctest.DocTestParser().get_doctest(problem.__doc__, {}, problem.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def test_help_shows_the_keywords_before_any_problem_is_built_and_one_job_is_imported():
    script = "import inspect, relnorm, sys; print(inspect.signature(relnorm.LightingProblem), *sys.modules)"
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT, check=True).stdout
    assert "system_risk: 'Number'" in shown
    assert not {"pandas", "relnorm.problems.kit", "relnorm_formulations.kit.problem"} & set(shown.split())


def test_a_wrong_keyword_is_a_case_error():
    assert refusal(kit, horizn=3) == 'horizn: is not a known key: did you mean "horizon"?'
    assert 'did you mean "horizon"?' in refusal(kit, headed(), horizn=3)
    assert "parts: has no rows" in refusal(KitProblem, target=0.9)
    assert "history: is not a known key" in refusal(starter("lighting").replace, history="issues.csv")
    assert "decimal: says how to read a file" in refusal(kit, decimal=",")


@every_kind
def test_a_loaded_problem_is_of_the_exported_class(kind):
    loaded, exported = starter(kind), getattr(relnorm, f"{kind.capitalize()}Problem")
    assert type(loaded) is type(loaded.replace(title="Other")) is exported
    assert loaded == exported(**loaded.data()) == pickle.loads(pickle.dumps(loaded)) != loaded.replace(title="Other")
    frames = {name: pd.DataFrame(loaded.data()[name]) for name in loaded.tables() if getattr(loaded, name)}
    assert loaded == loaded.replace(**frames) == loaded.replace(**frames, decimal=".")


@every_kind
@pytest.mark.parametrize("mode", ["validation", "serialization"])
def test_the_json_schema_describes_every_field(kind, mode):
    problem = problem_class(kind)
    schema = problem.model_json_schema(mode=mode)
    assert schema["properties"].keys() == problem.model_fields.keys()
    assert problem.main in schema.get("anyOf", [schema])[0]["required"]
    assert "\n" not in schema["description"]
    assert all(
        own["description"] for each in (schema, *schema["$defs"].values()) for own in each["properties"].values()
    )


def test_the_json_schema_has_ranges_and_allows_units():
    fields = KitProblem.model_json_schema()["properties"]
    assert fields["target"]["anyOf"][0] == {"type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": 1}
    assert fields["systems"]["anyOf"][0] == {"type": "integer", "minimum": 1, "maximum": 10**9}
    number, text, _ = fields["horizon"]["anyOf"]
    assert "hours" in number["description"]
    assert re.search(text["pattern"], "6 months") and not re.search(text["pattern"], "soon")
    assert "string" in fields["parts"]["type"]


def test_a_table_may_be_a_path(file, tmp_path):
    (tmp_path / "parts.xlsx").write_bytes(xlsx([list(headed()), *headed().to_numpy().tolist()]))
    for table in (file, str(file), {"file": file}, tmp_path / "parts.xlsx"):
        assert kit(table) == kit() == kit(PARTS[:1]).replace(parts=table)
    assert relnorm.solve(kit(file)).reading["tables"][0]["file"] == "parts.csv"
    assert "absent.csv: does not exist" in refusal(kit, tmp_path / "absent.csv")
    file.write_text(CSV.replace("48", "dear"), encoding="utf-8")
    assert refusal(kit, file).startswith(f'{file}, line 3, column B: parts row 2 "Relay": unit_cost:')


def test_a_report_never_replaces_an_input(file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problems = [kit("parts.csv"), kit().replace(parts="parts.csv"), kit("parts.csv").replace(parts=headed())]
    monkeypatch.chdir(tmp_path.parent)
    for problem in problems:
        assert "is an input of this case" in refusal(relnorm.solve(problem.replace(target=0.9)).write, file)
    assert file.read_text(encoding="utf-8") == CSV


@pytest.mark.parametrize(
    "frame",
    [
        headed(),
        headed().set_index("Part"),
        headed().convert_dtypes(),
        headed().rename(columns={"Part": "name"}),
        pd.DataFrame(PARTS).rename(columns={"unit_cost": "Price"}),
        headed().set_axis(["Найменування", "Ціна, грн", "Напрацювання на відмову, років"], axis=1),
        headed().set_axis(["Наименование", "Цена", "Наработка на отказ, лет"], axis=1),
        headed().set_axis(pd.MultiIndex.from_tuples([("Part", ""), ("Price", "UAH"), ("MTBF", "years")]), axis=1),
        headed(**{"Price, UAH": ["120,00", "48,00"], "MTBF (years)": pd.to_timedelta([4380, 2190], unit="h")}),
    ],
)
def test_a_frame_may_have_the_headers_of_a_file(frame):
    before = frame.copy()
    assert kit(frame) == kit() == kit(PARTS[:1]).replace(parts=frame)
    assert frame.equals(before)


def test_a_frame_that_is_read_has_an_account_warnings_and_places(tmp_path):
    problem = pickle.loads(pickle.dumps(kit(headed(Shelf=["A1", None], Lots=[3, 4]))))
    result = relnorm.solve(problem)
    (table,) = result.reading["tables"]
    assert [each["field"] for each in table["columns"]] == ["name", "unit_cost", "mtbf", None, None]
    assert (table["file"], table["columns"][2]["unit"]) == ("<DataFrame parts>", "years")
    assert column(result, "Lots") == [3, 4]
    assert warns(result, "Lots")
    result.write(tmp_path / "report.md", tmp_path / "report.xlsx")
    assert relnorm.evaluate(problem, design=tmp_path / "report.xlsx").cost == result.cost
    place = '<DataFrame parts>, row 2, column "Price, UAH": parts row 2 "Relay": unit_cost:'
    assert refusal(kit, headed(**{"Price, UAH": [120, -1]})).startswith(place)
    assert refusal(relnorm.solve, kit(headed(**{"Price, UAH": [120, None]}))).startswith(place)
    assert "has no header row that is known" in refusal(kit, pd.DataFrame({"x": ["a"], "y": [1]}))


def test_a_frame_that_is_complete_under_field_names_keeps_its_meaning():
    frame = pd.DataFrame(PARTS).assign(name=["Bearing", "Total"], Stock=[5, 5], Price=[1, 2])
    result = relnorm.solve(kit(frame))
    assert column(result, "quantity") == column(relnorm.solve(kit()), "quantity")
    assert (column(result, "Stock"), column(result, "Price")) == ([5, 5], [1, 2])
    assert warns(result, "Stock")
    judged = kit(pd.DataFrame(PARTS).rename(columns={"unit_cost": "Price"}).assign(quantity=9))
    assert judged.parts[0].unit_cost is None
    for read in (kit({"file": frame.head(1)}), kit(frame.head(1), columns={})):
        assert read.parts[0].stock == 5


def test_frames_take_the_keys_of_files():
    bill = pd.DataFrame({"Thing": ["Bearing", "Relay", "Relay"], "MTBF (years)": [0.5, 0.25, 0.25]})
    prices = pd.DataFrame({"Part": ["Relay", "Bearing"], "Price, EUR": [1, 2]})
    table = {"file": bill, "columns": {"Thing": "name"}, "repeats": "sum", "join": [{"file": prices}]}
    problem = kit(table, currency="UAH", exchange={"EUR": 50})
    assert [(part.installed, part.unit_cost) for part in problem.parts] == [(1, 100), (2, 50)]
    assert problem.replace(target=0.9).replace(parts=table) == problem.replace(target=0.9)
    lists = headed(**{"Damage probability": [[0.125, 0.25], None], "Installed": [2, 1]})
    assert kit(lists).parts[0].damage_probability == [0.125, 0.25]


def test_a_history_may_be_a_frame():
    assert set(HISTORY_FIELDS) == Issue.model_fields.keys() - {"name"}
    days = pd.to_datetime(["2025-01-05", "2025-12-20"])
    issues = pd.DataFrame({"Part": ["Relay", "Relay"], "Date": days, "Issued": [1, 2]})
    (part,) = kit([{"name": "Relay", "unit_cost": 48}], history=issues).parts
    assert (part.observed_demand, part.observed_period) == (3, 8760)
    for months in (pd.date_range("2025-01", periods=3, freq="MS"), pd.period_range("2025-01", periods=3, freq="M")):
        (part,) = kit(pd.DataFrame([["Relay", 48, 1, 0, 2]], columns=["name", "unit_cost", *months])).parts
        assert (part.observed_demand, part.observed_period) == (3, 3 * 730)


def test_a_replaced_table_takes_its_account_with_it(load, file):
    old = load(
        "Part,Price,MTBF\nFan,3,9000\nTotal,3,\n", 'price_breaks = "breaks.csv"', breaks="part,quantity,unit_cost\n"
    )
    assert relnorm.solve(old).warnings
    for table, files in ((file, ["parts.csv"]), (headed(), ["<DataFrame parts>"]), (pd.DataFrame(PARTS), [])):
        file.write_text(CSV, encoding="utf-8")
        result = relnorm.solve(old.replace(parts=table))
        assert not result.warnings
        assert [each["file"] for each in result.reading["tables"]] == ["breaks.csv", *files]


@pytest.mark.parametrize(
    "year",
    [
        timedelta(days=365),
        pd.Timedelta(days=365),
        np.timedelta64(365, "D"),
        np.timedelta64(365, "D").astype("m8[ns]"),
        np.timedelta64(12, "M"),
    ],
)
def test_a_time_may_be_a_timedelta(year):
    rows = [PARTS[0] | {"mtbf": year}]
    assert kit(rows, horizon=year) == kit([PARTS[0] | {"mtbf": 8760}])
    for periods in (year, [year], np.array([year])):
        assert starter("lighting").replace(intervals=periods).intervals == [8760]
    assert starter("lighting").replace(intervals=[720, year]).intervals == [720, 8760]
    assert "is a time, and this field is not" in refusal(kit, budget=year, target=None)
    assert "is a time, and this field is not" in refusal(kit, [PARTS[0] | {"installed": year}])
    assert "is not a name" in refusal(kit, title=year)
    assert "is a time" in refusal(starter("inspection").replace, common_period=year)
    assert "is not a clear date" in refusal(starter("inspection").replace, start_date=year)


def test_a_column_may_hold_timedeltas():
    lives = pd.to_timedelta([4380, 2190], unit="h")
    assert kit(pd.DataFrame(PARTS).assign(mtbf=lives)) == kit()
    read = kit(headed(MTBF=lives).drop(columns="MTBF (years)"))
    assert not any("MTBF" in assumption for assumption in relnorm.solve(read).assumptions)
    for frame in (pd.DataFrame(PARTS).assign(unit_cost=lives), headed(**{"Price, UAH": lives})):
        assert "is a time, and this field is not" in refusal(kit, frame)
    assert "has no unit" in refusal(kit, horizon=np.array(5, dtype="m8")[()])
    assert "NaT" in refusal(kit, horizon=np.timedelta64("NaT", "h"))
    assert "out of range" in refusal(kit, horizon=timedelta(days=-1))


def test_a_problem_prints_in_a_line():
    assert repr(kit()) == str(kit()) == "<KitProblem: target 0.95; parts: 2 rows>"
    assert str(kit(PARTS[:1], target=None)) == "<KitProblem: no goal; parts: 1 row>"
    assert str(starter("lighting")) == "<LightingProblem: system_risk 0.0005; subsystems: 2 rows>"
    assert str(starter("programme")) == "<ProgrammeProblem: target 0.95; subsystems: 1 row, options: 2 rows>"


def test_a_copy_of_a_problem_is_worked_out_anew():
    def rows(*costs):
        return [{"name": f"s{cost}", "reliability_min": 0.9, "cost": cost, "exponent": 1} for cost in costs]

    problem = relnorm.AllocationProblem(target=0.95, subsystems=rows(1, 4, 9))
    first, other = relnorm.solve(problem).cost, problem.replace(subsystems=rows(1, 4, 25))
    assert relnorm.solve(pickle.loads(pickle.dumps(problem))).cost == first
    assert "target" in refusal(relnorm.solve, problem.model_copy().with_own_values({"target": None}))
    changed = problem.model_copy(update={"subsystems": other.subsystems})
    assert relnorm.solve(changed).cost == relnorm.solve(other).cost > 1.5 * first


@pytest.mark.parametrize(
    "change",
    [
        lambda kit: kit.parts.append(kit.parts[0]),
        lambda kit: kit.parts.__setitem__(0, kit.parts[1]),
        lambda kit: kit.parts.sort(key=str),
        lambda kit: kit.sites.append({"name": "North"}),
        lambda kit: kit.limits.update(mass=1),
        lambda kit: kit.parts[0].damage_probability.append(2.0),
        lambda kit: kit.parts[1].damage_probability.append(2.0),
    ],
)
@pytest.mark.parametrize("made", [copy.copy, copy.deepcopy, lambda kit: pickle.loads(pickle.dumps(kit))])
def test_a_problem_cannot_be_changed_in_place(change, made):
    with pytest.raises(TypeError, match="replace"):
        change(made(kit([PARTS[0] | {"damage_probability": 0.1}, PARTS[1]])))


def test_what_is_taken_out_of_a_problem_can_be_changed():
    problem, fan = kit(limits={"mass": 90}, parts=[part | {"mass": 1} for part in PARTS]), PARTS[0] | {"name": "Fan"}
    assert problem.replace(parts=problem.parts + [fan]).names == ["Bearing", "Relay", "Fan"]  # noqa: RUF005
    problem.data()["limits"]["mass"] = 1
    assert problem.limits == {"mass": 90}
