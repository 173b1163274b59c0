"""Fault trees in Open-PSA XML: how they are read, evaluated and optimised."""

import itertools
import json
import math
import pickle
import random
from collections import Counter

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.linalg import expm

import relnorm
from relnorm import AllocationProblem, RedundancyProblem
from relnorm_formulations.structure import shared
from tests.helpers import assert_confirmed, by_states, column, refusal, warns


def formula(operator, *arguments, **attributes):
    inner = "".join(each if each.startswith("<") else f'<event name="{each}"/>' for each in arguments)
    return f"<{operator} {' '.join(f'{key}={value!r}' for key, value in attributes.items())}>{inner}</{operator}>"


def tree(gates, events, more=""):
    """Each definition is on a line of its own, from line 2."""
    lines = [f'<define-gate name="{name}">{own}</define-gate>' for name, own in gates.items()]
    for name, own in events.items():
        value = own if isinstance(own, str) else f'<float value="{own!r}"/>'
        lines.append(f'<define-basic-event name="{name}">{value}</define-basic-event>')
    return "\n".join(['<opsa-mef><define-fault-tree name="T">', *lines, more, "</define-fault-tree></opsa-mef>"])


EVENTS = {"PumpA": 0.08, "PumpB": 0.1, "Supply": 0.03, "Valve": 0.02}
LINES = formula("and", formula("or", "PumpA", "Supply"), formula("or", "PumpB", "Supply"))
PUMPING = tree({"NoFlow": formula("or", "Lines", "Valve"), "Lines": LINES}, EVENTS)
CURVES = [{"name": name, "cost": 20 + 400 * q, "exponent": 0.7} for name, q in EVENTS.items()]
TIMED = '<exponential><float value="1e-3"/><system-mission-time/></exponential>'
GROUP = """<define-CCF-group name="Pumps" model="beta-factor"><members><basic-event name="A"/><basic-event name="B"/>
</members><distribution><float value="0.1"/></distribution><factor><float value="0.2"/></factor></define-CCF-group>"""


def evaluated(text, **settings):
    return relnorm.evaluate(AllocationProblem(fault_tree=text, **settings))


def random_tree(seed, operators):
    """Its text, the probabilities of its events, and whether the top occurs for a tuple of events that do."""
    rng, events = random.Random(seed), [f"e{at}" for at in range(6)]
    gates = {}
    for at in range(4):
        operator = rng.choice(operators)
        gates[f"g{at}"] = operator, rng.sample([*events, *gates], {"not": 1, "xor": 2}.get(operator, 3))
    gates["pairs"] = "atleast", events
    gates["top"] = "atleast", list(gates)

    def occurs(state):
        true = dict(zip(events, state, strict=True))
        for name, (operator, arguments) in gates.items():
            count = sum(true[each] for each in arguments)
            verdicts = {"and": count == 3, "or": count > 0, "atleast": count >= 2, "not": not count, "xor": count == 1}
            true[name] = verdicts[operator]
        return true["top"]

    chances = [rng.uniform(0.05, 0.4) for _ in events]
    formulas = {name: formula(operator, *own, min="2") for name, (operator, own) in gates.items()}
    return tree(formulas, dict(zip(events, chances, strict=True))), chances, occurs


@pytest.mark.parametrize("seed", range(10))
def test_the_top_event_and_the_importances_agree_with_enumeration(seed):
    text, chances, occurs = random_tree(seed, ["and", "or", "atleast", "not", "xor"])
    result, top = evaluated(text), by_states(chances, occurs)
    assert result.failure_probability == approx(top)
    for line in result.tables["events"]:
        at = int(line["name"][1])
        never, surely = (by_states([*chances[:at], own, *chances[at + 1 :]], occurs) for own in (0, 1))
        found = [line[key] for key in ("birnbaum", "criticality", "risk_achievement", "risk_reduction")]
        wanted = [surely - never, (surely - never) * chances[at] / top, surely / top, top / never if never else None]
        assert found == approx(wanted, abs=1e-12)
    assert_confirmed(result.problem, runs=10_000)


@pytest.mark.parametrize("seed", range(3))
def test_redundancy_on_a_tree_is_the_best_of_all_designs(seed):
    text, chances, occurs = random_tree(seed, ["and", "or", "atleast"])

    def top(units):
        return by_states([q**n for q, n in zip(chances, [*units, 1, 1], strict=True)], occurs)

    most = 1.01 * top([2, 2, 2, 1])
    best = min(
        sum(n * (2 + at) for at, n in enumerate(own))
        for own in itertools.product([1, 2, 3], repeat=4)
        if top(own) <= most
    )
    components = [{"subsystem": f"e{at}", "name": "unit", "cost": 2 + at} for at in (3, 1, 0, 2)]
    result = relnorm.solve(RedundancyProblem(fault_tree=text, failure_max=most, units_max=3, components=components))
    assert (result.status, result.cost, len(result.tables["events"])) == ("optimal", best, 6)
    assert_confirmed(result.problem)


def test_a_tree_and_the_same_system_as_groups_agree():
    by_tree = relnorm.solve(AllocationProblem(target=0.99, fault_tree=PUMPING, subsystems=CURVES))
    rows = [
        {"name": "Lines", "structure": "parallel"},
        {"name": "A", "parent": "Lines"},
        {"name": "B", "parent": "Lines"},
    ]
    for row, parent in zip(CURVES, ["A", "B", "A; B", None], strict=True):
        rows.append(row | {"parent": parent, "reliability_min": 1 - EVENTS[row["name"]]})
    by_groups = relnorm.solve(AllocationProblem(target=0.99, subsystems=rows))
    assert (by_tree.status, by_tree.cost) == ("optimal", approx(by_groups.cost, rel=2e-5))


@pytest.mark.parametrize("method", ["least_cost", "equal", "weights", "effort"])
def test_an_event_with_no_row_is_fixed(method):
    result = relnorm.solve(AllocationProblem(target=0.96, fault_tree=PUMPING, subsystems=CURVES[1:3], method=method))
    events = {line["name"]: line["failure_probability"] for line in result.tables["events"]}
    assert (events["PumpA"], events["Valve"], result.achieved) == (0.08, 0.02, approx(0.96))
    assert column(result, "name") == ["PumpB", "Supply"]


def test_a_row_prevails_over_the_tree_with_a_warning():
    result = evaluated(PUMPING, subsystems=[{"name": "Valve", "reliability": 1}])
    assert result.failure_probability == approx(0.03 + 0.97 * 0.008) and warns(result, "the row's counts")


def test_rare_events_keep_their_digits():
    q = math.pi * 1e-15
    text = tree({"top": formula("or", "a", "b")}, {"a": q, "b": q / 1e6})
    rows = [{"name": "a", "cost": 7, "exponent": 1}]
    unit = {"subsystem": "a", "name": "unit", "quantity": 1, "cost": 7}
    results = [
        evaluated(text, subsystems=rows),
        relnorm.solve(AllocationProblem(fault_tree=text, subsystems=rows, failure_max=1.00001 * q)),
        relnorm.evaluate(RedundancyProblem(fault_tree=text, components=[unit])),
    ]
    for result in results:
        assert (result.failure_probability, result.cost) == (approx(1.000001 * q, rel=1e-12, abs=0), approx(7))


def test_a_row_of_a_common_cause_group_improves_only_its_own_failures():
    text = tree({"top": formula("and", "A", "B")}, {}, GROUP)
    assert evaluated(text).failure_probability == approx(0.02 + 0.98 * 0.08**2)
    member, cause = ({"name": name, "cost": 1, "exponent": 1} for name in ("A", "Pumps"))
    problem = AllocationProblem(fault_tree=text, failure_max=0.015, subsystems=[member])
    assert relnorm.solve(problem).status == "infeasible"
    result = relnorm.solve(problem.replace(subsystems=[member, cause]))
    assert result.status == "optimal"
    assert_confirmed(result.problem, runs=20_000)


def test_parameters_house_events_and_private_names():
    more = """<define-house-event name="On"><constant value="true"/></define-house-event>
        <define-parameter name="rate"><div><parameter name="mean"/><int value="2"/></div></define-parameter>
        <define-parameter name="mean" unit="hours-1"><lognormal-deviate>
        <float value="4e-3"/><float value="3"/><float value="0.95"/></lognormal-deviate></define-parameter>
        <define-component name="c" role="private"><define-gate name="g"><event name="a"/></define-gate>
        <define-basic-event name="a"><label>The inner  one</label><float value="0.5"/></define-basic-event>
        </define-component>"""
    gates = {"top": formula("and", "On", "a", "c.g", formula("not", '<constant value="false"/>'))}
    text = tree(gates, {"a": '<exponential><parameter name="rate"/><system-mission-time/></exponential>'}, more)
    result = evaluated(text, operating_time=100)
    assert result.failure_probability == approx(-math.expm1(-0.2) / 2)
    assert {line["name"]: line["event_label"] for line in result.tables["events"]} == {
        "a": None,
        "T.c.a": "The inner one",
    }
    assert "at its mean" in result.assumptions[0]
    later = result.problem.replace(operating_time=200)
    assert relnorm.evaluate(later).failure_probability == approx(-math.expm1(-0.4) / 2)


@pytest.mark.parametrize("seed", range(12))
def test_the_cut_sets_are_those_of_enumeration(seed):
    text, chances, occurs = random_tree(seed, ["and", "or", "atleast"])
    cuts = [{at for at in range(6) if state[at]} for state in itertools.product([0, 1], repeat=6) if occurs(state)]
    minimal = [cut for cut in cuts if not any(other < cut for other in cuts)]
    minimal.sort(key=lambda cut: -math.prod(chances[at] for at in cut))
    result = evaluated(text)
    listed, orders = result.tables["cut_sets"], result.tables["cut_set_orders"]
    assert [line["basic_events"] for line in listed] == [" · ".join(f"e{at}" for at in sorted(cut)) for cut in minimal]
    assert {line["order"]: line["cut_set_count"] for line in orders} == Counter(map(len, minimal))
    assert listed[0]["share_of_top"] == approx(math.prod(chances[at] for at in minimal[0]) / by_states(chances, occurs))


def test_cut_sets_are_counted_without_being_listed():
    names = [[f"e{line}_{at}" for at in range(3)] for line in range(60)]
    events = {name: 0.01 * (at + 1) for own in names for at, name in enumerate(own)}

    def of_lines(count):
        return evaluated(tree({"top": formula("and", *(formula("or", *own) for own in names[:count]))}, events))

    result = of_lines(20)
    assert result.summary["cut_set_count"] == 3**20 and len(result.tables["cut_sets"]) == 1000
    assert [line["probability"] for line in result.tables["cut_sets"][:2]] == approx([0.03**20, 0.02 * 0.03**19], abs=0)
    assert "Only the 1,000 likeliest" in " ".join(str(result).split())
    assert of_lines(60).tables["cut_set_orders"] == [{"order": 51, "cut_set_count": float(3**60)}]


def test_a_tree_that_is_sure_or_impossible_and_one_with_not():
    for gate, constant, orders in (("or", "true", [0]), ("and", "false", [])):
        result = evaluated(tree({"top": formula(gate, "a", f'<constant value="{constant}"/>')}, {"a": 0.1}))
        assert [line["order"] for line in result.tables.get("cut_sets", [])] == orders
    assert "no basic event" in refusal(evaluated, tree({"top": '<constant value="true"/>'}, {}))
    negated = evaluated(tree({"top": formula("nor", "a", formula("nand", "a", "b"))}, {"a": 0.1, "b": 0.2}))
    assert negated.failure_probability == 0 and "cut_sets" not in negated.tables
    assert warns(negated, "no minimal cut sets")


def law(name, *figures):
    return f"<{name}>" + "".join(f'<float value="{each}"/>' for each in figures) + f"</{name}>"


@pytest.mark.parametrize(
    ("expression", "probability"),
    [
        (law("lognormal-deviate", -7, 0.67), stats.lognorm(0.67, scale=math.exp(-7)).mean()),
        (law("beta-deviate", 2, 30), stats.beta(2, 30).mean()),
        (law("gamma-deviate", 2, 0.01), stats.gamma(2, scale=0.01).mean()),
        (law("uniform-deviate", 0.1, 0.2), 0.15),
        (law("Weibull", 900, 2, 100, 400), stats.weibull_min(2, 100, 900).cdf(400)),
        (law("GLM", 0.3, 0.01, 0.05, 20), ([0.7, 0.3] @ expm(20 * np.array([[-0.01, 0.01], [0.05, -0.05]])))[1]),
        (law("periodic-test", 1e-3, 720, 100, 1000), -math.expm1(-0.18)),
    ],
)
def test_the_laws_of_open_psa(expression, probability):
    assert evaluated(tree(ONE, {"a": expression})).failure_probability == approx(probability)


@pytest.mark.parametrize("time", [275, 330])
def test_a_periodic_test_agrees_with_items_that_are_played_hour_by_hour(time):
    rate, in_test, repair, interval, first, on_demand, length, found, botched = (
        4e-3,
        0.01,
        0.05,
        100,
        70,
        0.05,
        10,
        0.8,
        0.1,
    )
    rng, runs = np.random.default_rng(1), 40_000
    state = np.zeros(runs, dtype=int)  # sound, failed, in repair
    for hour in range(time):
        since = (hour - first) % interval if hour >= first else interval
        if since == 0:
            is_tested = state != 2
            state[(state == 0) & (rng.random(runs) < on_demand)] = 1
        rates = np.where(is_tested, in_test, rate) if since < length else rate
        fails, ends = (
            (state == 0) & (rng.random(runs) < rates),
            (state == 2) & (rng.random(runs) < -math.expm1(-repair)),
        )
        state[fails], state[ends] = 1, rng.random(ends.sum()) < botched
        if since == length - 1:
            state[is_tested & (state == 1) & (rng.random(runs) < found)] = 2
    figures = rate, in_test, repair, interval, first, on_demand, length, 1, found, botched, time
    result = evaluated(tree(ONE, {"a": law("periodic-test", *figures)}))
    assert (
        result.failure_probability == approx(np.mean(state > 0), abs=0.01) and "not its mean" in result.assumptions[0]
    )


def test_what_the_top_does_not_need_is_passed_over():
    gates = {"top": formula("or", "a"), "other": formula("iff", "inner", "undefined"), "inner": formula("or", "b")}
    more = '<define-event-tree name="E"/><define-parameter name="p"><histogram/></define-parameter>'
    text = tree(gates, {"a": 0.1, "b": '<parameter name="p"/>'}, more)
    result = evaluated(text, top_event="top")
    assert (result.failure_probability, result.warnings) == (approx(0.1), [])
    assert "<define-event-tree>" in result.assumptions[0]
    assert "<histogram> is not read" in refusal(result.problem.replace, top_event="inner")
    assert warns(evaluated(tree(ONE, {"a": 0.1}, '<define-substitution name="s"/>')), "is not applied")


def test_a_model_in_several_files_and_a_group_named_like_a_gate(tmp_path):
    files = [tmp_path / "logic.xml", tmp_path / "data.xml"]
    files[0].write_text(tree({"Pumps": formula("and", "A", "B")}, {}))
    files[1].write_text(f'<?xml version="1.0"?>\n<!-- <opsa-mef> --><opsa-mef>\n{GROUP}</opsa-mef>')
    result = evaluated(files)
    assert result.failure_probability == approx(0.02 + 0.98 * 0.08**2)
    assert result.tables["cut_sets"][0]["basic_events"] == "Pumps (CCF)"
    result.write(tmp_path / "result.xlsx")
    assert relnorm.evaluate(tmp_path / "result.xlsx").failure_probability == approx(result.failure_probability)
    files[1].write_text(tree({}, {"A": 0.1, "B": 2.0}))
    assert 'data.xml, line 3: "B": does not come to' in refusal(evaluated, files)


def test_a_long_chain_of_gates_needs_no_recursion():
    gates = {f"g{at}": formula("or", f"g{at + 1}", "a") for at in range(1500)} | {"g1500": formula("or", "b")}
    assert evaluated(tree(gates, {"a": 0.1, "b": 0.2})).failure_probability == approx(0.28)


def test_one_of_several_tops_is_chosen():
    text = tree({"one": formula("or", "a"), "two": formula("or", "b")}, {"a": 0.1, "b": 0.2})
    assert 'has 2 top gates ("one", "two")' in refusal(evaluated, text)
    assert evaluated(text, top_event="two").failure_probability == approx(0.2)
    assert 'did you mean "two"' in refusal(evaluated, text, top_event="twoo")
    assert "has no bearing on" in refusal(evaluated, text, top_event="two", subsystems=[{"name": "a"}])


@pytest.mark.parametrize(
    ("kind", "rows"), [("allocation", True), ("allocation", False), ("redundancy", True), ("redundancy", False)]
)
def test_a_tree_goes_through_every_form(tmp_path, cli, kind, rows):
    (tmp_path / "tree.xml").write_text(PUMPING.replace('"Valve">', '"Valve"><label>Клапан</label>'), encoding="utf-16")
    table = {
        "allocation": 'subsystems = [{ name = "Valve", cost = 5, exponent = 1 }]',
        "redundancy": 'components = [{ subsystem = "Valve", name = "V", cost = 5 }]',
    }[kind]
    case = tmp_path / "case.toml"
    case.write_text(f'kind = "{kind}"\nfault_tree = "tree.xml"\nfailure_max = 0.058\n{table * rows}', encoding="utf-8")
    outputs = [tmp_path / f"result.{suffix}" for suffix in ("xlsx", "json", "csv", "md")]
    result = relnorm.solve(case) if rows else relnorm.evaluate(case)
    result.write(*outputs, lang="uk" if rows else "en")
    assert cli("check", case, "--json").data["warnings"] == []
    assert "Клапан" in str(result) and json.loads(outputs[1].read_bytes())["tables"]["events"]
    problem = result.problem
    assert problem == pickle.loads(pickle.dumps(problem)) == type(problem)(**json.loads(json.dumps(problem.data())))
    assert problem == problem.replace(fault_tree=tmp_path / "tree.xml")
    if rows:
        assert relnorm.evaluate(case, design=outputs[1]).cost == approx(result.cost)
        assert relnorm.build_model(case).is_relaxation
    (tmp_path / "tree.xml").unlink()
    again = relnorm.evaluate(outputs[0])
    assert (again.failure_probability, again.warnings) == (approx(result.failure_probability), [])


ONE = {"top": formula("or", "a")}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tree({"top": formula("iff", "a", "a")}, {"a": 0.1}), "line 2: <iff> is not read"),
        (tree(ONE, {"a": "<histogram/>"}), "line 3: <histogram> is not read"),
        (tree(ONE, {"a": 0.1}, '<include file="x.xml"/>'), "line 4: <include> is not read"),
        (tree(ONE, {"aa": 0.1}), 'line 2: the event "a" is not defined: define it, or did you mean "aa"'),
        (tree(ONE, {"a": 0.1, "top": 0.1}), 'line 4: "top" is defined on line 2 too'),
        (tree(ONE | {"a": formula("or", "b"), "b": formula("or", "a")}, {}), "form a cycle (a → b → a)"),
        (tree(ONE, {"a": 1.5}), 'line 3: "a": does not come to a probability'),
        (tree(ONE, {"a": '<div><int value="1"/><int value="0"/></div>'}), "does not come to a probability"),
        (tree(ONE, {"a": '<float value="0,1"/>'}), '"0,1" is not a number'),
        (tree(ONE, {"a": ""}), "has no probability"),
        (tree(ONE, {"a": TIMED}), "operating_time: is missing"),
        (tree(ONE, {"a": TIMED.replace("-time", '-time unit="years"')}), 'the unit "years" is not read'),
        (tree({"top": formula("atleast", "a", min="2")}, {"a": 0.1}), "min is 2"),
        (tree({"top": formula("xor", "a")}, {"a": 0.1}), "<xor> has 1 arguments: give it 2"),
        (tree({"top": formula("or", "A")}, {}, GROUP.replace("beta-factor", "MGL")), '"MGL" is not read'),
        (tree({"top": "<or>" * 200 + "</or>" * 200}, {}), "more than 100 deep"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + tree(ONE, {"a": 0.1}), "declares an XML entity"),
        ("<opsa-mef><define-gate></opsa-mef>", "is not valid XML"),
        ("<html/>", "not <opsa-mef>"),
        ("<opsa-mef/>", "has no gate"),
        ("absent.xml", "does not exist"),
        (3, "fault_tree: is not a file"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_a_tree_that_cannot_be_read_is_refused(text, message):
    assert message in refusal(evaluated, text)


def test_what_contradicts_a_tree_is_refused():
    assert '"Lines" is a gate' in refusal(evaluated, PUMPING, subsystems=[{"name": "Lines"}])
    assert 'did you mean "Valve"' in refusal(evaluated, PUMPING, subsystems=[{"name": "Valves"}])
    assert "k: contradicts the fault tree" in refusal(evaluated, PUMPING, subsystems=[{"name": "Valve", "k": 1}])
    assert "paths: contradicts the fault tree" in refusal(evaluated, PUMPING, paths=[["Valve"]])
    assert "mission_time: is missing" in refusal(RedundancyProblem, fault_tree=tree(ONE, {"a": TIMED}))
    negated = AllocationProblem(fault_tree=PUMPING.replace("and", "xor"), target=0.9, subsystems=CURVES)
    assert 'has NOT or XOR (in "Lines")' in refusal(relnorm.solve, negated)


def test_a_diagram_that_is_too_large_names_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(shared, "_TRIAL_ROOM", (8,))
    monkeypatch.setattr(shared, "NODES_MAX", 8)
    (tmp_path / "large.xml").write_text(random_tree(0, ["atleast"])[0], encoding="utf-8")
    assert "large.xml: fault_tree: the structure's decision diagram" in refusal(evaluated, tmp_path / "large.xml")
