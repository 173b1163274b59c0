"""The next issue of an allocation, against trying every set of requirements to reopen."""

import itertools
import math

import pytest
from pytest import approx

import relnorm
from relnorm import AllocationProblem
from relnorm_optimize.jobs.allocation import reissue
from tests.helpers import column, refusal, warns

CURVES = [
    {"name": "Erector", "reliability_min": 0.98, "cost": 400, "exponent": 0.6},
    {"name": "Filling", "reliability_min": 0.97, "cost": 350, "exponent": 0.5},
    {"name": "Control", "reliability_min": 0.985, "cost": 120, "exponent": 0.8},
]
APPROVED = [0.994, 0.993, 0.996]
OFFERS = [
    {"subsystem": "Drive", "name": name, "reliability": reliability, "cost": cost}
    for name, reliability, cost in (("A", 0.99, 20), ("B", 0.998, 60), ("C", 0.9995, 400))
]


def approved_rows(charges=(None, None, None)):
    return [
        row | {"approved_reliability": value, "change_cost": charge}
        for row, value, charge in zip(CURVES, APPROVED, charges, strict=True)
    ]


def every_reopening(**goal):
    """For each set of rows to reopen, the answer of the plain problem in which the others are fixed."""
    for opened in itertools.product([False, True], repeat=len(CURVES)):
        rows = [
            row if is_open else row | {"fixed": True, "reliability": value}
            for row, value, is_open in zip(CURVES, APPROVED, opened, strict=True)
        ]
        if (result := relnorm.solve(AllocationProblem(subsystems=rows, **goal))).status == "optimal":
            yield list(opened), result


def first_issue(bought=0.999):
    rows = [*CURVES[:2], {"name": "Drive"}, {"name": "Mast", "fixed": True, "reliability": bought}]
    return AllocationProblem(target=0.985, operating_time=3, confidence=0.9, subsystems=rows, options=OFFERS)


@pytest.mark.parametrize(("target", "charges"), [(0.986, (60, 200, 10)), (0.982, (500, 500, 500)), (0.975, (5, 90, 0))])
def test_a_requirement_is_reopened_where_that_pays(target, charges):
    cost, opened = min(
        (found.cost + sum(itertools.compress(charges, opened)), opened)
        for opened, found in every_reopening(target=target)
    )
    result = relnorm.solve(AllocationProblem(target=target, subsystems=approved_rows(charges)))
    assert (result.status, result.cost, column(result, "changed")) == ("optimal", approx(cost, rel=2e-5), opened)
    assert relnorm.evaluate(result.problem).cost == approx(result.cost)
    assert result.summary["cost_of_changes"] == sum(itertools.compress(charges, opened))


@pytest.mark.parametrize(
    "goal",
    [
        {"target": 0.98},
        {"target": 0.985},
        {"target": 0.991},
        {"budget": 1800},
        {"budget": 2600, "analogue_probability": 0.985},
    ],
    ids=str,
)
def test_with_no_prices_the_fewest_are_changed(goal):
    opened, best = min(
        every_reopening(**goal),
        key=lambda each: (sum(each[0]), each[1].cost if "target" in goal else -each[1].achieved),
    )
    result = relnorm.solve(AllocationProblem(subsystems=approved_rows(), **goal))
    assert (result.status, column(result, "changed")) == ("optimal", opened)
    assert (result.cost, result.achieved) == approx((best.cost, best.achieved), rel=1e-4)
    assert result.summary["changes"] == result.summary["changes_bound"] == sum(opened)


def test_the_answer_is_not_optimal_unless_the_number_of_changes_is_proved(monkeypatch):
    search = reissue.search_space

    def cut_short(space, goal, *others):
        point, proof = search(space, goal, *others)
        proof.bound *= goal.minimise != "changes"
        return point, proof

    monkeypatch.setattr(reissue, "search_space", cut_short)
    result = relnorm.solve(AllocationProblem(target=0.985, subsystems=approved_rows()))
    assert result.status == "feasible" and warns(result, "only 0 are proved")


def test_the_first_search_stands_if_the_second_finds_nothing(monkeypatch):
    search = reissue.search_space

    def second_fails(space, goal, control, *others):
        if "changes" in goal.limits and len(space.curves) == len(CURVES):
            raise control.no_design()
        return search(space, goal, control, *others)

    monkeypatch.setattr(reissue, "search_space", second_fails)
    result = relnorm.solve(AllocationProblem(target=0.985, subsystems=approved_rows()))
    assert (result.status, result.summary["changes"], result.achieved) == ("feasible", 1, approx(0.985))


def test_a_target_out_of_reach_is_infeasible():
    rows = [row | {"reliability_max": 0.997} for row in approved_rows()]
    assert relnorm.solve(AllocationProblem(target=0.999, subsystems=rows)).status == "infeasible"


@pytest.fixture(scope="module")
def issued():
    return relnorm.solve(first_issue())


@pytest.mark.parametrize(("suffix", "lang"), [("json", "en"), ("xlsx", "uk"), ("csv", "en")])
def test_a_baseline_is_kept_as_far_as_it_can_be(tmp_path, issued, suffix, lang):
    issued.write(path := tmp_path / f"issue.{suffix}", lang=lang)
    same = relnorm.solve(first_issue().replace(baseline=path))
    assert (column(same, "changed"), same.cost, set(same.warnings) - set(issued.warnings)) == (
        [False] * 4,
        approx(issued.cost),
        set(),
    )
    assert column(relnorm.solve(first_issue(0.9999).replace(baseline=path)), "changed") == [False] * 4
    worse = relnorm.solve(first_issue(0.998).replace(baseline=path))
    assert (worse.status, sum(column(worse, "changed")), worse.rows[3]["changed"]) == ("optimal", 1, False)
    worse.write(second := tmp_path / "second.xlsx", lang=lang)
    assert column(relnorm.evaluate(second), "changed") == column(worse, "changed")


def test_new_rows_vanished_rows_and_withdrawn_offers_are_named(tmp_path, issued):
    issued.write(path := tmp_path / "issue.json")
    others = [offer for offer in OFFERS if offer["name"] != issued.rows[2]["option"]]
    result = relnorm.solve(
        first_issue().replace(baseline=path, subsystems=[*CURVES[1:], {"name": "Drive"}], options=others)
    )
    assert column(result, "changed") == [False, None, True]
    assert warns(result, "“Control”: new since") and warns(result, "“Erector”, “Mast”: in ")
    assert warns(result, "the approved offer is not among the options")
    stranger = {"subsystems": [CURVES[2]], "options": None, "baseline": path}
    assert "has none of this case's rows" in refusal(first_issue().replace, **stranger)


@pytest.mark.parametrize(
    ("field", "printed"), [("approved_reliability", "normative"), ("approved_mtbf", "normative_mtbf")]
)
def test_a_printed_figure_is_no_change(issued, field, printed):
    rows = issued.problem.data()["subsystems"]
    for row, line in zip(rows[:2], issued.tables["specification"], strict=False):
        row[field] = line[printed]
    problem = issued.problem.replace(subsystems=rows)
    assert (
        column(relnorm.evaluate(problem), "changed")
        == column(relnorm.solve(problem), "changed")
        == [False, False, None, False]
    )


def test_rounding_past_a_limit_reopens_nothing():
    at_its_end = CURVES[0] | {"reliability_max": 0.9912345, "approved_reliability": 0.99124}
    assert column(relnorm.solve(AllocationProblem(target=0.99, subsystems=[at_its_end])), "changed") == [False]
    a_digit_short = CURVES[0] | {"approved_reliability": math.nextafter(0.9999999, 0)}
    assert column(relnorm.solve(AllocationProblem(target=0.9999999, subsystems=[a_digit_short])), "changed") == [False]


def test_the_model_limits_the_changes():
    offers = [offer | {"subsystem": name} for name in "xyz" for offer in OFFERS]
    rows = [{"name": name, "approved_option": "A"} for name in "xyz"]
    problem = AllocationProblem(target=0.979, subsystems=rows, options=offers)
    model = relnorm.build_model(problem)
    assert model.goal.changes_limit.upper == 1
    assert relnorm.solve(problem, model=model).cost == relnorm.solve(problem).cost == 440
