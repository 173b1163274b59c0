"""The printed requirements: never above a datasheet, met by a group's members, and enough for the target."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx

import relnorm
from relnorm import AllocationProblem
from tests.helpers import by_states, warns

DRIVE = {"name": "Drive", "mtbf": 400, "cost": 100, "exponent": 0.7}
CHEAP = {"name": "Item", "mtbf": 5000, "cost": 0.001, "exponent": 0.5}


def specified(item, **settings):
    settings = {"target": 0.997, "operating_time": 3, "confidence": 0.9} | settings
    return relnorm.solve(AllocationProblem(subsystems=[DRIVE, {"name": "Item"} | item], **settings))


def lines_of(result, table="specification", stage=None):
    return {line["name"]: line for line in result.tables[table] if line["stage"] == stage}


def assert_meets(lines, target):
    """By the weaker of each item's two figures."""
    weakest = [min(line["normative"], math.exp(-3 / line["normative_mtbf"])) for line in lines.values()]
    assert math.prod(weakest) >= target


@pytest.mark.parametrize(
    ("item", "settings", "mtbf"),
    [
        ({"fixed": True, "mtbf": 20000}, {}, 20000),
        ({"fixed": True, "mtbf": 123456}, {}, 123456),
        ({"fixed": True, "failure_rate": 5e-5}, {}, 20000),
        ({"fixed": True, "failure_rate": 1.5e-5}, {}, 1 / 1.5e-5),
        ({"fixed": True, "reliability": 0.99912345}, {}, -3 / math.log(0.99912345)),
        ({}, {"options": [{"subsystem": "Item", "name": "A", "mtbf": 20000, "cost": 5}]}, 20000),
        (CHEAP | {"mtbf_max": 20000}, {}, 20000),
        (CHEAP | {"reliability_max": 0.99981234}, {}, -3 / math.log(0.99981234)),
        (CHEAP | {"cost": 1e6}, {}, 5000),
        (CHEAP | {"approved_mtbf": 20000, "change_cost": 1e6}, {}, 20000),
        (CHEAP | {"approved_reliability": 0.99981234, "change_cost": 1e6}, {}, -3 / math.log(0.99981234)),
    ],
)
def test_no_item_is_asked_for_more_than_its_ceiling(item, settings, mtbf):
    lines = lines_of(specified(item, **settings))
    line = lines["Item"]
    assert line["control_mtbf"] == line["normative_mtbf"] <= mtbf
    assert line["normative_mtbf"] == (mtbf if isinstance(mtbf, int) else approx(mtbf, rel=1e-3))
    assert line["control"] == line["normative"] <= math.exp(-3 / mtbf) + 1e-15
    assert_meets(lines, 0.997)


def test_digits_are_added_where_the_margin_is_small():
    rows = [{"name": name, "fixed": True, "mtbf": mtbf} for name, mtbf in (("a", 700), ("b", 1300))]
    exact = math.exp(-3 / 700 - 3 / 1300)
    for target, decimals in ((0.99, 6), (round(exact - 1e-10, 11), 12)):
        problem = AllocationProblem(target=target, operating_time=3, confidence=0.9, subsystems=rows)
        lines = lines_of(relnorm.evaluate(problem))
        assert_meets(lines, target)
        assert lines["a"]["normative"] == round(lines["a"]["normative"], decimals) < math.exp(-3 / 700)


def test_a_stated_control_level_is_held_to_the_datasheet():
    result = specified({"fixed": True, "mtbf": 20000, "control_mtbf": 30000})
    assert lines_of(result)["Item"]["control_mtbf"] == 20000
    assert warns(result, "“Item”: the stated control level is above")
    result = specified({"fixed": True, "mtbf": 20000, "control_mtbf": 12345})
    assert lines_of(result)["Item"]["control_mtbf"] == 12345 and not warns(result, "control level is above")


def test_a_stricter_stage_asks_nothing_more_of_a_bought_in_item():
    stages = [{"name": "strict", "target": 0.999}, {"name": "absurd", "target": 0.99999}]
    result = specified({"fixed": True, "mtbf": 20000}, stages=stages)
    assert [lines_of(result, stage=stage["name"])["Item"]["normative_mtbf"] for stage in stages] == [20000, 20000]
    assert_meets(lines_of(result, stage="strict"), 0.999)
    assert warns(result, "the stage “absurd” is out of reach") and not warns(result, "“strict”")


def test_critical_failures_and_repair_times_keep_to_the_datasheet():
    bought = {"name": "Item", "fixed": True, "mtbf": 20000, "critical_share": 0.3, "mean_repair_time": "40 min"}
    rows = [DRIVE | {"critical_share": 0.5}, bought]
    settings = {"target": 0.99, "critical_target": 0.999, "allowed_delay": 1, "operating_time": 3, "confidence": 0.9}
    result = relnorm.solve(AllocationProblem(subsystems=rows, **settings))
    critical = lines_of(result, "critical_specification")
    assert 1 - critical["Item"]["normative"] >= 0.3 * -math.expm1(-3 / 20000)
    assert_meets(critical, 0.999)
    assert lines_of(result, "repair_specification")["Item"]["normative_repair_time"] == 0.6667


def test_a_requirement_that_is_kept_is_printed_as_it_was(tmp_path):
    others = [
        DRIVE,
        CHEAP | {"name": "As it is", "cost": 1e6},
        CHEAP | {"name": "At its most", "mtbf_max": 30000},
        CHEAP | {"name": "At its floor", "cost": 1e6, "analogue_mtbf": 9000},
        DRIVE | {"name": "Control", "mtbf": 700},
    ]
    fan = {"name": "Fan", "fixed": True, "mtbf": 15000}
    problem = AllocationProblem(target=0.995, operating_time=3, confidence=0.9, subsystems=[*others, fan])
    first = relnorm.solve(problem)
    first.write(tmp_path / "first.xlsx")
    second = relnorm.solve(
        problem.replace(baseline=tmp_path / "first.xlsx", subsystems=[*others, fan | {"mtbf": 9000}])
    )
    then, now = lines_of(first), lines_of(second)
    moved = {name for name in then if then[name] != now[name]}
    assert moved == {"Fan", *(row["name"] for row in second.rows if row["changed"])} and len(moved) == 2
    assert_meets(now, 0.995)


def random_tree(rng):
    rows = []

    def add(parent, depth):
        row = {"name": f"n{len(rows)}", "parent": parent}
        rows.append(row)
        if depth == 2 or (depth and rng.random() < 0.4):
            row |= {"reliability": rng.uniform(0.9, 0.999), "fixed": bool(rng.random() < 0.3)}
            return
        members = int(rng.integers(2, 4))
        row["k"] = int(rng.integers(1, members + 1))
        for _ in range(members):
            add(row["name"], depth + 1)

    add(None, 0)
    add(None, 0)
    return rows


@pytest.mark.parametrize("seed", range(8))
def test_a_group_is_met_by_its_members_and_enough_for_the_level_above(seed):
    rows = random_tree(np.random.default_rng(seed))
    problem = AllocationProblem(confidence=0.9, subsystems=rows)
    target = round(relnorm.evaluate(problem).achieved - 1e-11, 12)
    lines = lines_of(relnorm.evaluate(problem.replace(target=target)))
    assert [line["is_group"] for line in lines.values()] == sorted("k" in row for row in rows)
    for group in [*(row for row in rows if "k" in row), {"name": None, "k": 2}]:
        members = [lines[row["name"]]["normative"] for row in rows if row["parent"] == group["name"]]
        given = by_states(members, lambda state, k=group["k"]: sum(state) >= k)
        asked = lines[group["name"]]["normative"] if group["name"] else target
        assert asked <= given + 1e-15
        assert not group["name"] or 1 - asked == approx(1 - given, rel=0.01)


def test_a_group_counts_a_shared_item_once_and_only_in_its_own_phases():
    rows = [
        {"name": "Pumping", "structure": "parallel"},
        *({"name": line, "parent": "Pumping"} for line in "AB"),
        *({"name": f"Pump {line}", "parent": line, "mtbf": 400, "cost": 60, "exponent": 0.8} for line in "AB"),
        {"name": "Supply", "parent": ["A", "B"], "mtbf": 3000, "cost": 30, "exponent": 0.7},
    ]
    phases = [
        {"name": "Fill", "duration": 6, "needs": ["Pumping"]},
        {"name": "Wait", "duration": 18, "needs": ["Supply"]},
    ]
    lines = lines_of(relnorm.solve(AllocationProblem(target=0.995, confidence=0.9, subsystems=rows, phases=phases)))
    a, b, supply = (lines[name]["normative"] for name in ("Pump A", "Pump B", "Supply"))
    for name, given in (("A", a * supply**0.25), ("Pumping", (a + b - a * b) * supply**0.25)):
        assert lines[name]["normative"] <= given
        assert 1 - lines[name]["normative"] == approx(1 - given, rel=2e-3)
        assert lines[name]["normative_mtbf"] is None


def test_the_groups_of_the_worked_case_are_met_by_their_members(cases):
    problem = relnorm.load(cases / "launch_site.toml")
    lines = lines_of(relnorm.solve(problem, gap=0.01))
    rows = problem.data()["subsystems"]
    for row in itertools.filterfalse(lambda row: lines[row["name"]]["is_group"], rows):
        row["reliability"] = lines[row["name"]]["normative"]
    printed = relnorm.evaluate(problem.replace(subsystems=rows))
    assert printed.status == "met"
    assert all(lines[row["name"]]["normative"] <= row["reliability"] for row in printed.rows)
    parts = [lines[name]["normative"] for name in ("Running gear", "Erecting gear")]
    assert lines["Transporter-erector"]["normative"] <= math.prod(parts)


def test_an_event_with_no_row_is_assumed_and_not_required(cases):
    problem = relnorm.load(cases / "pumping.toml").replace(confidence=0.8, control_ratio=2)
    result = relnorm.solve(problem)
    assert list(lines_of(result)) == problem.names and result.summary["printed_probability"] >= 0.999
    tests = [{"subsystem": name, "trials": 10**9, "failures": 0} for name in problem.names]
    tested = relnorm.evaluate(result.problem.replace(tests=tests))
    assert (tested.status, tested.summary["system_bound"]) == ("met", approx(1 - 2e-4, abs=1e-7))
