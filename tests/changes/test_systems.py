"""Comparisons of results with groups, a fault tree or a baseline."""

import pytest

import relnorm


@pytest.mark.parametrize("name", ["pumping.toml", "launch_site.xlsx"])
def test_the_json_and_the_workbook_of_one_result_agree(cli, cases, tmp_path, name):
    files = tmp_path / "result.json", tmp_path / "result.xlsx"
    relnorm.solve(cases / name).write(*files, lang="uk")
    found = cli("diff", *files, "--json").data
    assert (found["changed"], found["warnings"]) == (False, [])


def test_an_edit_to_a_fault_tree_is_a_change(cli, cases, tmp_path):
    text = (cases / "pumping.xml").read_text(encoding="utf-8")
    for name, tree in (("old", text), ("new", text.replace("2e-4", "1e-4"))):
        relnorm.solve(relnorm.load(cases / "pumping.toml").replace(fault_tree=tree)).write(tmp_path / f"{name}.json")
    found = cli("diff", tmp_path / "old.json", tmp_path / "new.json", "--json").data
    assert [change["field"] for change in found["inputs"]] == ["fault_tree"]


def test_a_baseline_is_no_change_but_another_approved_value_is(cli, cases, tmp_path):
    problem, old, new = relnorm.load(cases / "launch_complex.toml"), tmp_path / "old.json", tmp_path / "new.json"
    relnorm.solve(problem).write(old)
    rows = problem.replace(baseline=old).data()["subsystems"]
    rows[0]["approved_reliability"] = 0.999
    relnorm.solve(problem.replace(subsystems=rows)).write(new)
    assert [(change["field"], change["new"]) for change in cli("diff", old, new, "--json").data["inputs"]] == [
        ("approved_reliability", 0.999)
    ]
