"""Bad input is refused whole, with its place and a remedy."""

import copy
import math
import tomllib

import pandas as pd
import pytest

import relnorm
from relnorm import KitProblem
from relnorm.problems import kind_named, problem_class
from relnorm_formulations.schema.problem import Kind
from tests.conftest import ROOT
from tests.helpers import refusal, warns

PART = {"name": "Pump", "unit_cost": 10, "failure_rate": 1e-4}


def test_all_problems_are_listed_at_once(cli, tmp_path):
    case = tmp_path / "case.toml"
    case.write_text(
        'kind = "allocation"\ntargte = 0.9\nallowed_delay = "2 parsecs"\nsubsystems = [\n'
        '{name = "A", reliability_min = 0.99, reliability_max = 0.9, cost = -1, feasibility = 0.5},\n'
        '{name = "B", reliability_min = 95, cost = nan, feasibility = 0.5},\n'
        '{name = "A", reliability_min = 0.9, feasibility = 0.5},\n]'
    )
    done = cli("solve", case, "--json", "--out", tmp_path / "report.html", code=2)
    for words in (
        'targte: is not a known key: did you mean "target"?',
        "target: is missing",
        '"parsecs" is not a unit of time',
        'row 1 "A": cost: -1 is out of range',
        'row 1 "A": reliability_min: 0.99 is above reliability_max',
        'row 2 "B": reliability_min: 95 is out of range: it must be at least 1e-09 and at most 1',
        '(for a percentage write "95 %")',
        'row 2 "B": cost: nan is not a finite number',
        'row 3 "A": name: is a duplicate of row 1',
        'row 3 "A": cost: is missing',
    ):
        assert words in done.stderr
    assert all(str(case) in line for line in done.stderr.splitlines())
    assert (done.stdout, list(tmp_path.iterdir())) == ("", [case])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "kind: is missing"),
        ('kind = "kti"', 'did you mean "kit"'),
        ('kind = "kit"\ntarget = 0,9', "not valid TOML"),
        ('kind = "kit"\ntarget = 0.9', "parts: has no rows"),
        ('kind = "kit"\ntarget = 0.9\nbudget = 5\nparts = []', "target and budget are alternatives"),
        ('kind = "kit"\ntarget = 1\nparts = 7', "is not a table"),
        ('kind = "kit"\ntarget = 0.9\nparts = "absent.csv"', "absent.csv: does not exist"),
        ('kind = "kit"\nformat = 2', "format: 2 is out of range"),
        ('kind = "kit"\nlimits = { weight = 3 }', '"weight" cannot be limited'),
        ('kind = "kit"\nhorizon = "6 год"', "hours in Ukrainian and years in Russian"),
    ],
)
def test_bad_cases(cli, tmp_path, text, words):
    (tmp_path / "case.toml").write_text(text, encoding="utf-8")
    assert words in cli("solve", tmp_path / "case.toml", code=2).stderr


@pytest.mark.parametrize(
    "option", [("--gap", "-1"), ("--gap", "nan"), ("--time-limit", "-5"), ("--lang", "de"), ("--out", "report.pdf")]
)
def test_bad_options(cli, cases, option):
    assert option[1].lstrip("-")[:2] in cli("solve", cases / "inspection.toml", *option, code=2).stderr


def mutations(data):
    """The case with each value in turn taken out, or replaced by something odd."""
    places = [(key,) for key in data] + [
        (key, 0, field)
        for key, rows in data.items()
        if isinstance(rows, list) and isinstance(rows[0], dict)
        for field in rows[0]
    ]
    for *path, last in places:
        for odd in (None, "odd", -1, 0, math.nan, True, [], [[1]], {"a": 1}):
            changed = owner = copy.deepcopy(data)
            for step in path:
                owner = owner[step]
            owner[last] = odd
            yield changed


@pytest.mark.parametrize("kind", [kind.value for kind in Kind])
def test_no_odd_value_gives_a_traceback(kind):
    data, refused = tomllib.loads((ROOT / "relnorm" / "starters" / f"{kind}.toml").read_text(encoding="utf-8")), 0
    for changed in mutations(data):
        try:
            assert str(relnorm.solve(problem_class(kind_named(kind)).build(changed, "solve")))
        except relnorm.CaseError as error:
            refused += bool(error.problems)
    assert refused > 50


def test_unknown_columns_are_carried_and_misspelt_ones_warned_of():
    result = relnorm.solve(KitProblem(target=0.9, horizon=100, parts=[PART | {"supplier": "Acme", "instaled": 4}]))
    assert (result.rows[0]["supplier"], result.rows[0]["instaled"], len(result.warnings)) == ("Acme", 4, 1)
    assert warns(result, "Is “installed” meant?")


def test_data_frames():
    frame = pd.DataFrame([PART, {"name": "Fan", "unit_cost": 3, "mtbf": 500, "installed": 2}])
    result = relnorm.solve(KitProblem(target=0.9, horizon=1000, parts=frame.set_index("name")))
    assert result.to_frame()["mean_demand"].tolist() == pytest.approx([0.1, 4])
    assert '"Fan": unit_cost: is missing' in refusal(
        relnorm.solve, KitProblem(target=0.9, horizon=1, parts=frame.assign(unit_cost=[1, math.nan]))
    )
