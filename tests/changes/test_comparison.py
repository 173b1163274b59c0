"""`relnorm diff` finds what changed, and nothing else."""

import json
import random
from dataclasses import dataclass
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

import relnorm
from relnorm.changes.comparison import Comparison
from relnorm.changes.json_result import revision_of
from relnorm.changes.matching import pairs_of
from relnorm.changes.values import same, same_unread
from relnorm.reports.stated import storable
from relnorm_formulations.schema.problem import Kind
from relnorm_optimize import searches
from tests.changes.conftest import STORED, stored_design

EDITS_TRIED = 6


def compared(old, new):
    return Comparison(*(revision_of(relnorm.evaluate(each).to_dict(), Path("result.json")) for each in (old, new)))


def shuffled(problem, chance):
    data = problem.data()
    return problem.replace(
        **{name: chance.sample(data[name], len(data[name])) for name in problem.tables() if name in data}
    )


def places(changes):
    return [(each["change"], each["table"], *(each["row"] or {}).values(), each["field"]) for each in changes]


def kit(*parts, **settings):
    rows = [{"unit_cost": 100, "mtbf": 8760, "quantity": 3} | part for part in parts]
    return relnorm.KitProblem(**{"target": 0.9, "horizon": 8760, "parts": rows} | settings)


@pytest.mark.parametrize("kind", Kind)
def test_one_result_is_the_same_in_every_format(kind, cli, saved, monkeypatch):
    problem = stored_design(kind)
    as_json, twin = saved(problem, "a.json"), saved(shuffled(problem, random.Random(1)), "a.xlsx", "uk")
    monkeypatch.delattr(searches, "solve")
    for old, new in [(as_json, as_json), (as_json, twin), (STORED / f"{kind}.xlsx", as_json)]:
        found = cli("diff", old, new, "--json").data
        assert (found["changed"], found["inputs"], found["decisions"], found["rows"]) == (False, [], [], [])
        assert found["headline"].startswith("Nothing changed") and not found["warnings"]


@pytest.mark.parametrize("kind", Kind)
def test_json_without_inputs_says_so(kind, cli):
    done = cli("diff", STORED / f"{kind}.json", STORED / f"{kind}.xlsx", "--json")
    assert (done.data["changed"], done.data["inputs"]) == (False, None)
    assert done.data["headline"].startswith("The inputs cannot be compared, and no decision changed")
    assert f"{kind}.json: this JSON result does not hold its inputs" in done.stderr


@pytest.mark.parametrize("kind", Kind)
def test_one_edited_input_is_the_one_found(kind):
    problem, chance, found = stored_design(kind), random.Random(2), 0
    data = problem.data()
    cells = [(None, None, key) for key, value in data.items() if type(value) is float and key != "interval"]
    for table in problem.tables().keys() & data.keys():
        kept = (*problem.tables()[table].identity, *(problem.decisions if table == problem.main else ()))
        for at, row in enumerate(data[table]):
            cells += [
                (table, at, key) for key, value in row.items() if type(value) is float and value and key not in kept
            ]
    for table, at, field in chance.sample(sorted(cells, key=str), min(len(cells), EDITS_TRIED)):
        edited = problem.data()
        holder = edited[table][at] if table else edited
        old = holder[field]
        holder[field] *= 1 - 10 ** chance.uniform(-10, -4)
        try:
            comparison = compared(problem, shuffled(type(problem)(**edited), chance))
        except relnorm.CaseError:
            continue  # the edit contradicts another input
        (change,) = comparison.inputs
        assert (change.table, change.field, change.old, change.new) == (table, field, old, holder[field])
        assert not table or tuple(change.row.values()) == getattr(problem, table)[at].key
        assert not comparison.decisions
        found += 1
    assert found >= EDITS_TRIED / 2


@pytest.mark.parametrize("kind", Kind)
def test_an_edited_decision_is_no_input(kind):
    problem = stored_design(kind)
    data = problem.data()
    field = {"allocation": "reliability", "inspection": "checks", "readiness": "load_added"}.get(kind, "quantity")
    holder, field = (data, "interval") if kind == "lighting" else (data[problem.main][0], field)
    holder[field] -= 0.001 if field == "reliability" else 1
    comparison = compared(problem, type(problem)(**data))
    assert comparison.inputs == []
    assert [(change.field, change.new) for change in comparison.decisions] == [(field, holder[field])]
    assert comparison.achieved_change


def test_rows_added_and_removed_account_for_the_cost(diff):
    old = kit({"name": "Pump"}, {"name": "Seal", "unit_cost": 5}, {"name": "Belt"})
    new = kit({"name": "Belt"}, {"name": "Fan", "unit_cost": 900}, {"name": "Pump", "quantity": 1}, target=0.8)
    found = diff(old, new, ("xlsx", "json"))
    assert places(found["inputs"]) == [
        ("changed", None, "target"),
        ("added", "parts", "Fan", None),
        ("removed", "parts", "Seal", None),
    ]
    assert [(row["row"]["name"], row["cost_change"]) for row in found["rows"]] == [
        ("Fan", 2700),
        ("Pump", -200),
        ("Seal", -15),
    ]
    assert found["cost_change"] == 2485 and found["status_changed"]
    assert found["headline"].startswith(
        "3 inputs and 3 decisions changed; cost went from 615.00 to 3,100.00 (+2,485.00)"
    )
    assert found["headline"].endswith("the status went from met to not met.")


def test_a_bought_in_reliability_is_an_input_and_that_of_a_group_is_neither(diff):
    def solved(bought):
        rows = [
            {"name": "Train"},
            {"name": "Drive", "parent": "Train", "reliability_min": 0.9, "cost": 400, "feasibility": 0.5},
            {"name": "Gear", "parent": "Train", "reliability_min": 0.9, "cost": 100, "feasibility": 0.5},
            {"name": "Radio", "reliability": bought, "fixed": True},
        ]
        return relnorm.solve(relnorm.AllocationProblem(target=0.9, subsystems=rows))

    old, new = solved(0.99), solved(0.98)
    for formats in [("json", "json"), ("xlsx", "xlsx")]:
        found = diff(old, new, formats)
        assert places(found["inputs"]) == [("changed", "subsystems", "Radio", "reliability")]
        assert [each["row"]["name"] for each in found["decisions"]] == ["Drive", "Gear"]
        assert found["cost_change"] == approx(new.cost - old.cost)


def test_stock_at_sites_is_a_decision(diff):
    def placed(north):
        part = {"name": "Pump", "resupply_time": 500, "central": 3 - north}
        sites, stock = [{"name": "North", "systems": 2, "shipping_time": 48}], {"part": "Pump", "site": "North"}
        return kit(part, horizon=None, sites=sites, site_stock=[stock | {"quantity": north}])

    found = diff(placed(1), placed(2), ("json", "xlsx"))
    assert found["inputs"] == []
    assert ("changed", "site_stock", "Pump", "North", "quantity") in places(found["decisions"])


def test_probabilities_near_one_are_compared_by_their_complements(diff):
    def allocated(reliability):
        row = {"name": "Valve", "reliability_min": 0.9, "cost": 100, "cost_curve": "power", "exponent": 1}
        return relnorm.AllocationProblem(target=0.99, subsystems=[row | {"reliability": reliability}])

    close = 1 - 1.23456789e-11
    assert not diff(allocated(close), allocated(close), ("json", "xlsx"))["changed"]
    found = diff(allocated(1 - 1e-12), allocated(1 - 2e-12), ("json", "xlsx"))
    assert len(found["decisions"]) == 1 and found["achieved_change"] == approx(-1e-12, rel=1e-3, abs=0)


def test_defaults_limits_own_columns_and_currencies(diff):
    old = kit({"name": "Pump", "mass": 1, "shelf": "A1", "bin": 12}, limits={"mass": 9}, currency="UAH")
    new = kit(
        {"name": "Pump", "mass": 1, "shelf": "B2", "bin": "12", "installed": 1}, limits={"mass": 8}, currency="EUR"
    )
    found = diff(old, new, ("json", "xlsx"))
    assert [each["field"] for each in found["inputs"]] == ["currency", "limits.mass", "shelf"]
    assert found["cost_change"] is None and "The old costs are in UAH" in found["warnings"][0]


def test_an_edited_workbook_is_shown_as_it_stands(cli, saved):
    result = relnorm.solve(kit({"name": "Pump", "quantity": None}))
    old, new = saved(result, "old.json"), saved(result, "new.xlsx")

    def edit(header, value):
        book = openpyxl.load_workbook(new)
        next(cells for cells in book.active.columns if cells[0].value == header)[1].value = value
        book.save(new)

    edit("Quantity", 1)
    found = cli("diff", old, new, "--json").data
    assert (found["new"]["cost"], found["new"]["status"], found["status_changed"]) == (100, "not_met", True)
    assert found["new"]["achieved"] == approx(0.7357589) and "computed again" in found["warnings"][0]
    edit("Cost", 5)
    assert "is computed, so this edit would not count" in cli("diff", old, new, code=2).stderr


def test_a_large_structure_is_only_said_to_have_changed(cli, tmp_path):
    @dataclass
    class Gate:
        name: str
        below: frozenset

    for name, last in (("old", "a"), ("new", "b")):
        content = relnorm.evaluate(kit({"name": "Pump"})).to_dict()
        content["inputs"]["settings"]["tree"] = storable([Gate(f"gate{n}", frozenset({"c", last})) for n in range(99)])
        (tmp_path / name).write_text(json.dumps(content))
    text = cli("diff", tmp_path / "old", tmp_path / "new").stdout
    assert "Settings tree — changed" in " ".join(text.split()) and "gate" not in text
    (change,) = cli("diff", tmp_path / "old", tmp_path / "new", "--json").data["inputs"]
    assert change == {"change": "changed", "table": None, "row": None, "field": "tree"}


def test_values_that_are_the_same():
    assert same("Train", ["Train"]) and same(["a", "b"], ["b", "a"]) and same(None, []) and same(0.1 + 0.2, 0.3)
    assert not same([0.1, 0.2], [0.2, 0.1]) and not same(1e-20, 2e-20) and not same(0, None)
    assert same_unread("2026-03-01", "2026-03-01T00:00:00") and not same_unread("007", 7)


def test_rows_of_one_identity_are_paired_by_their_cells():
    old, new = [{"x": 1}, {"x": 2}, {"x": 3}], [{"x": 3}, {"x": 5}, {"x": 1}]
    assert set(pairs_of(old, new, ["name"])) == {(0, 2), (2, 0), (1, 1)}
