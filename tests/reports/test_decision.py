"""The first page says what to change, and whether the goals are met."""

import itertools
import re

import pytest
from pytest import approx

import relnorm
from benchmarks import problems
from relnorm import AllocationProblem, InspectionProblem, KitProblem
from tests.optimize.test_present import PERIODS, series, units_of


@pytest.fixture
def first_page(tmp_path):
    def read(problem, lang="en"):
        relnorm.solve(problem).write(tmp_path / "report.md", lang=lang)
        return (tmp_path / "report.md").read_text(encoding="utf-8").partition("\n## ")[0].replace("\xa0", " ")

    return read


def test_a_plan_leads_with_its_changes_and_names_a_dropped_task(first_page):
    today = {"present_period": "6 months", "present_checks": 5}
    pump, lamp = units_of(0, count=2)
    units = [pump | today | {"name": f"Pump {number}", "downtime_cost": 9} for number in range(1, 7)]
    units.append(lamp | today | {"name": "Lamp", "downtime_cost": 0})
    page = first_page(InspectionProblem(units=units, periods=["1 year", "2 years"], checks_max=11))
    assert "Change 7 of 7 rows" in page and re.search(r"\| Pump 1–6 \| 6 months → \d year", page)
    assert all(label in page for label in ("Cash saved", "downtime saved", "Crew hours saved"))
    assert "The routine checks are dropped for: Lamp." in page
    assert not re.search("availability 0|equal split|HiGHS|Gap", page)


def test_with_no_present_design_it_leads_with_what_to_buy(first_page):
    parts = [part | {"description": f"Seal {number}"} for number, part in enumerate(problems.parts(30))]
    problem = KitProblem(target=0.9, horizon=8760, parts=parts)
    dearest = max(relnorm.solve(problem).rows, key=lambda row: row["cost"])
    assert re.search(rf"\| {dearest['name']} \| Seal \d+ \| {dearest['quantity']} \|", first_page(problem))


def test_the_risk_of_a_landing_is_one_goal(cases):
    result = relnorm.solve(cases / "approach_lights.toml")
    assert [line["reached"] for line in result.tables["goals"]] == [result.summary["landing_risk"]]


def test_a_long_time_is_not_shown_in_minutes(cases, first_page):
    assert "| 17 | 483.5 h |" in first_page(relnorm.load(cases / "inspection.toml"))


def test_every_goal_has_a_line_classes_too(cases):
    result = relnorm.solve(relnorm.load(cases / "waterworks.toml"))
    goals = {line["name"]: line for line in result.tables["goals"]}
    for line in result.tables["by_class"]:
        own = goals[line["class"]]
        assert own["today"] < own["required"] == line["target"] <= own["reached"] and own["is_met"]


@pytest.mark.parametrize(
    "problem",
    [
        KitProblem(target=0.999, horizon=8760, parts=[part | {"quantity_max": 1} for part in problems.parts(2)]),
        AllocationProblem(target=0.99, subsystems=[row | {"reliability_max": 0.99} for row in series()]),
        InspectionProblem(target=0.9999, units=units_of(0), periods=PERIODS, checks_max=3),
    ],
    ids=["kit", "allocation", "plan"],
)
def test_the_relaxation_that_an_infeasible_result_names_is_enough(first_page, problem):
    page, nearest = first_page(problem), relnorm.solve(problem)
    relaxed = float(re.search(r"Relax .* from [\d.]+ to ([\d.e-]+),", page)[1])
    assert relaxed == approx(nearest.achieved, rel=1e-3) and f"{nearest.cost:,.2f}" in page
    assert relnorm.solve(problem.replace(target=relaxed)).status == "optimal"


def test_each_step_of_what_to_buy_next_makes_a_difference():
    result = relnorm.solve(KitProblem(target=0.9, horizon=8760, parts=problems.parts(300)))
    risks = [1 - result.achieved, *(1 - step["probability"] for step in result.tables["next_steps"])]
    assert len(risks) > 5 and all(later < 0.91 * risk for risk, later in itertools.pairwise(risks))
    added = dict.fromkeys((row["name"] for row in result.rows), 0)
    for line in result.tables["next_purchases"]:
        added[line["name"]] += line["added"] * (line["step"] == 1)
    parts = [
        part | {"quantity": row["quantity"] + added[row["name"]]}
        for part, row in zip(problems.parts(300), result.rows, strict=True)
    ]
    assert 1 - relnorm.evaluate(KitProblem(horizon=8760, parts=parts)).achieved == approx(risks[1])


def test_the_report_of_a_long_list_is_short(tmp_path):
    parts = [part | {"stock": 1} for part in problems.parts(1500)]
    relnorm.solve(KitProblem(target=0.9, horizon=8760, parts=parts)).write(tmp_path / "kit.html")
    assert (tmp_path / "kit.html").read_text(encoding="utf-8").count("<tr") < 180


@pytest.mark.parametrize("hours", [1, 8, 24])
def test_an_mtbf_of_today_is_shown_as_it_was_given(tmp_path, hours):
    items = [("Cable", 40_000, 1e6), ("Cabinet", 123_456, 0.001), ("Monitor", 12_000, 1)]
    rows = [{"name": name, "mtbf": mtbf, "cost": cost} for name, mtbf, cost in items]
    problem = AllocationProblem(target_mtbf=12_000, operating_time=hours, subsystems=rows)
    relnorm.solve(problem).write(tmp_path / "report.md")
    report = (tmp_path / "report.md").read_text(encoding="utf-8").replace("\xa0", " ")
    assert "12,000 → " in report and "123,456 → " in report and "40,001" not in report
