"""Sheets as their owners keep them come to the answer that the same figures give when they are stated in full."""

import math

import pytest
from pytest import approx

import relnorm
from relnorm import AllocationProblem, InspectionProblem, KitProblem
from tests.helpers import assert_confirmed, column, refusal, warns


@pytest.fixture
def drafted(tmp_path, cli):
    def draft(kind, text):
        (tmp_path / "list.csv").write_text(text, encoding="utf-8")
        cli("new", kind, tmp_path / "case.toml", "--from", tmp_path / "list.csv")
        return tmp_path / "case.toml"

    return draft


def test_a_column_of_headings_gives_the_groups(drafted):
    lines = [
        "Subsystem,Item Description,MTBF (h),Cost",
        "Oil,Pump,900,5",
        ",Valve,4000,2",
        "Power,Drive,800,9",
        ",Fan,700,1",
    ]
    case = drafted("allocation", "\n".join(lines))
    case.write_text(case.read_text("utf-8").replace("# operating_time", "operating_time"), "utf-8")
    result = relnorm.solve(case)
    assert [row.parent for row in result.problem.subsystems] == ["Oil", "Oil", "Power", "Power", None, None]
    flat = [{"name": row.name, "mtbf": row.mtbf, "cost": row.cost} for row in result.problem.subsystems[:4]]
    assert result.cost == approx(
        relnorm.solve(AllocationProblem(target=0.98, operating_time=8, subsystems=flat)).cost, rel=1e-4
    )
    assert any("added as groups" in text for text in result.assumptions)


def test_one_kind_of_test_is_the_inspection(drafted):
    problem = relnorm.load(drafted("inspection", "Name,Failure rate (1/h),Test cost,Test time (h)\nValve,2e-5,400,2"))
    assert (problem.checks_max, problem.units[0].inspection_cost, problem.units[0].inspection_time) == (0, 400, 2)
    assert relnorm.solve(problem).cost > 0


def test_no_free_checks_are_added_to_a_plan_that_has_none_today():
    valve = {"name": "Valve", "failure_rate": 5e-6, "inspection_cost": 3500, "present_period": "12 months"}
    result = relnorm.solve(problem := InspectionProblem(units=[valve], target=0.99))
    assert (result.rows[0]["period"], result.rows[0]["checks"]) == (5 * 730, 0)  # λ·T/2 ≤ 0.01 up to 4,000 h
    assert any("only the period" in own for own in result.assumptions) and not warns(result, "check")
    for checked in ({"units": [valve | {"check_cost": 50}]}, {"checks_max": 9}, {"check_intervals": [730]}):
        other = relnorm.solve(problem.replace(**checked))
        assert other.rows[0]["checks"] > 0 and not any("only the period" in own for own in other.assumptions)


def test_a_mean_life_and_a_shape_give_the_scale(drafted):
    header = 'Назва,"Напрацювання на відмову, год",Параметр форми β,Вартість планової заміни,Вартість аварійної заміни'
    problem = relnorm.load(drafted("inspection", f"{header}\nРемінь,7000,3,2400,18000"))
    costs = {"name": "Ремінь", "replacement_cost": 2400, "repair_cost": 18000}
    by_scale = problem.replace(units=[costs | {"weibull_shape": 3, "weibull_scale": 7000 / math.gamma(4 / 3)}])
    result = relnorm.solve(problem)
    assert result.cost == approx(relnorm.solve(by_scale).cost) and any("mean life" in own for own in result.assumptions)
    assert "weibull_shape: is missing" in refusal(InspectionProblem, units=[costs | {"mtbf": 7000}])


@pytest.mark.parametrize(
    "rate", [{"mtbf": 4000}, {"failure_rate": 2.5e-4}, {"observed_failures": 2, "observed_hours": 1e4}]
)
def test_a_kit_counts_only_the_running_hours(rate):
    parts = [{"name": "Motor", "unit_cost": 5, "resupply_time": 900, **rate}]
    problem = KitProblem(parts=parts, measure="fill_rate", target=0.95, systems=30, hours_per_year=4380)
    result, fewer = relnorm.solve(problem), relnorm.solve(problem.replace(systems=15, hours_per_year=None))
    assert (column(result, "quantity"), result.achieved) == (column(fewer, "quantity"), approx(fewer.achieved))
    assert "give hours_per_year" in refusal(problem.replace, hours_per_year=None, hours_per_day=12)
    if "mtbf" in rate:
        assert_confirmed(result.problem, runs=20_000)
        assert any("round the clock" in text for text in fewer.assumptions)


def test_a_fleet_comes_back_with_the_stock_of_each_changed_part(cases, tmp_path):
    result = relnorm.solve(cases / "radars.toml")
    result.write_back(tmp_path / "parts.csv")
    levels = {row["name"]: str(row["stock_level"]) for row in result.rows}
    lines = [line.split(",") for line in (tmp_path / "parts.csv").read_text("utf-8-sig").splitlines()[1:]]
    assert lines and all(line[-1] == levels[line[0]] for line in lines)


def test_a_fleet_that_is_too_large_is_refused_at_once():
    parts = [{"name": at, "mtbf": 1e5, "unit_cost": 1, "resupply_time": 100} for at in range(1000)]
    sites = [{"name": at, "systems": 1, "shipping_time": 9, "hours_per_year": 900} for at in range(401)]
    assert "past the limit of 400,000" in refusal(KitProblem, parts=parts, sites=sites, target=0.9)
