"""Fault trees in tables, and their upgrades."""

import itertools
import math

import numpy as np
import openpyxl
import pytest
from pytest import approx

import relnorm
from relnorm import AllocationProblem, RedundancyProblem
from tests.helpers import assert_confirmed, by_states, column, refusal, warns

GATES = [
    {"name": "Top", "type": "AND", "inputs": "Regulator, Trip"},
    {"name": "Trip", "type": "or", "inputs": ["Vote", "Valve"]},
    {"name": "Vote", "type": "2oo3", "inputs": "A; B; C"},
]
EVENTS = [
    {"name": "Regulator", "failure_rate": 2e-3, "mean_repair_time": 24},
    {"name": "Valve", "mtbf": 50_000, "mean_repair_time": 8, "test_interval": "1 year"},
    *({"name": name, "probability": 0.1} for name in "ABC"),
]
UPGRADES = [
    {"basic_event": "Valve", "name": "Better", "failure_rate": 5e-6, "cost": 7},
    {"basic_event": "Valve", "name": "Best", "failure_rate": 2e-6, "cost": 12},
    {"basic_event": "Valve", "name": "Often", "test_interval": 2190, "cost": 3},
    {"basic_event": "Regulator", "name": "Spare", "mean_repair_time": 12, "cost": 9},
    {"basic_event": "A", "name": "New", "probability": 0.01, "cost": 2},
]


def evaluated(gates=GATES, basic_events=EVENTS, **settings):
    return relnorm.evaluate(AllocationProblem(gates=gates, basic_events=basic_events, **settings))


def top(repair_time=24, rate=2e-5, interval=8760, a=0.1):
    hours = np.arange(interval) + 0.5
    valve = np.mean(1 - np.exp(-rate * hours)) + 8 * rate
    chances = [repair_time / (500 + repair_time), valve, a, 0.1, 0.1]
    return by_states(chances, lambda down: down[0] and (down[1] or sum(down[2:]) >= 2))


def test_the_laws_agree_with_a_mean_over_time_and_with_a_simulation():
    result = evaluated()
    assert (result.failure_probability, result.warnings) == (approx(top()), [])
    assert result.summary["cut_set_count"] == 4
    assert_confirmed(result.problem)
    pair = [{"name": "Top", "type": "OR", "inputs": "A, Regulator"}]
    timed = evaluated(pair, [{"name": "A", "mtbf": 100}, EVENTS[0]], operating_time=10)
    assert timed.failure_probability == approx(1 - math.exp(-0.1) * 500 / 524)


@pytest.mark.parametrize("share", [0.9, 0.4, 0.2, 0.1])
def test_the_upgrades_are_the_cheapest_of_all_sets(share):
    choices = [[(24, 0), (12, 9)], [(2e-5, 0), (5e-6, 7), (2e-6, 12)], [(8760, 0), (2190, 3)], [(0.1, 0), (0.01, 2)]]
    designs = [list(zip(*own, strict=True)) for own in itertools.product(*choices)]
    best = min(sum(costs) for figures, costs in designs if top(*figures) <= share * top())
    problem = AllocationProblem(gates=GATES, basic_events=EVENTS, upgrades=UPGRADES, failure_max=share * top())
    result = relnorm.solve(problem)
    assert (result.status, result.cost) == ("optimal", best)
    backwards = relnorm.solve(problem.replace(gates=GATES[::-1], basic_events=EVENTS[::-1], upgrades=UPGRADES[::-1]))
    assert backwards.cost == best and relnorm.evaluate(result.problem).achieved == approx(result.achieved)
    if share == 0.1:
        assert "Better + Often" in column(result, "option")
        assert_confirmed(result.problem)


def test_redundancy_takes_a_tree_from_tables():
    units = [{"subsystem": "Regulator", "name": "unit", "cost": 1}]
    result = relnorm.solve(RedundancyProblem(gates=GATES, basic_events=EVENTS, components=units, failure_max=top() / 9))
    assert result.failure_probability == approx(top() * 24 / 524)


def test_events_that_are_tested_together_are_warned_of_with_the_simulated_figure():
    events = [{"name": "A", "mtbf": 5000, "test_interval": 1000}, {"name": "B", "mtbf": 4000, "test_interval": 500}]
    result = evaluated([{"name": "Top", "type": "AND", "inputs": "A, B"}], events, failure_max=0.006)
    rng, runs = np.random.default_rng(0), 2_000_000
    now = 1000 * rng.random(runs)
    together = np.mean((rng.exponential(5000, runs) < now) & (rng.exponential(4000, runs) < now % 500))
    stated = float(result.warnings[0].partition("about ")[2].partition(",")[0])
    assert stated == approx(together, rel=0.03) and result.status == "met" and warns(result, "misses the target")


@pytest.mark.parametrize("lang", ["en", "uk"])
def test_a_result_is_read_back(cases, tmp_path, lang):
    result = relnorm.solve(cases / "tank.toml")
    result.write(tmp_path / "result.xlsx", tmp_path / "result.json", lang=lang)
    for again in (
        relnorm.evaluate(tmp_path / "result.xlsx"),
        relnorm.evaluate(cases / "tank.toml", design=tmp_path / "result.json"),
    ):
        assert (again.cost, again.failure_probability) == (result.cost, approx(result.failure_probability))
        assert again.warnings == result.warnings


def test_a_workbook_in_other_words_is_drafted_and_solved(tmp_path, cli):
    logic = [
        ["Дерево відмов"],
        ["Код", "Опис", "Тип", "Вхід 1", "Вхід 2", "Вхід 3"],
        ["Top", "Розрив", "І", "Regulator", "Trip"],
        ["Trip", "Захист", "АБО", "Vote", "Valve", "—"],
        ["Vote", "Давачі", "2 з 3", "A", "B", "C"],
    ]
    events = [
        [
            "Код",
            "Опис",
            "Тип",
            "Інтенсивність відмов, 1/год",
            "Імовірність",
            "Час відновлення, год",
            "Інтервал перевірок, міс",
        ],
        ["Regulator", "Регулятор", "відновлювана", 2e-3, None, 24],
        ["Valve", "Клапан", "прихована", 2e-5, None, 8, 12],
        *([name, "Давач", "базова", None, 0.1] for name in "ABC"),
    ]
    upgrades = [["Подія", "Захід", "Нова імовірність", "Вартість"], ["A", "Новий давач", 0.01, 2]]
    book = openpyxl.Workbook()
    for title, rows in {"Дерево": logic, "Дані": events, "Заходи": upgrades}.items():
        list(map(book.create_sheet(title).append, rows))
    book.save(tmp_path / "tree.xlsx")
    cli("new", "allocation", tmp_path / "case.toml", "--from", tmp_path / "tree.xlsx")
    result = relnorm.solve(relnorm.load(tmp_path / "case.toml").replace(failure_max=0.9 * top()))
    assert (result.cost, result.failure_probability, result.warnings) == (2, approx(top(a=0.01)), [])


def test_inputs_may_run_on_under_one_header(tmp_path):
    (tmp_path / "gates.csv").write_text(
        "Gate,Type,Inputs,,\nTop,AND,Regulator,Trip,\nTrip,OR,Vote,Valve,\nVote,2/3,A,B,C\n"
    )
    result = evaluated(tmp_path / "gates.csv")
    assert (result.failure_probability, result.warnings) == (approx(top()), [])


@pytest.mark.parametrize(
    ("table", "row", "change", "message"),
    [
        ("gates", 2, {"type": "2 of 4"}, "inputs: are 3, and this type of gate has 4"),
        ("gates", 2, {"type": "2026-02-03 00:00:00"}, "is a date"),
        ("gates", 2, {"type": "PAND"}, "order of failures"),
        ("gates", 2, {"type": "perhaps"}, "is no type of gate"),
        ("gates", 2, {"type": "VOTE"}, "votes: is missing"),
        ("gates", 2, {"inputs": "A, B, Top"}, "form a cycle"),
        ("gates", 2, {"inputs": "A, B, B"}, "one name twice"),
        ("gates", 1, {"inputs": "Vote, Valv"}, 'did you mean "Valve"'),
        ("basic_events", 0, {"failure_rate": None}, "failure_rate: is missing"),
        ("basic_events", 0, {"failure_rate": "much"}, "failure_rate"),
        ("basic_events", 3, {"probability": None, "mtbf": 5}, "operating_time: is missing"),
        ("basic_events", 0, {"model": "Tested"}, "test_interval: is missing"),
        ("basic_events", 1, {"model": "Repairable"}, "test_interval: has no part"),
        ("basic_events", 2, {"probability": None}, "probability: is missing"),
        ("upgrades", 0, {"basic_event": "Trip"}, "is a gate"),
        ("upgrades", 0, {"failure_rate": None}, "give the new rate"),
        ("upgrades", 0, {"cost": "dear"}, "cost"),
        ("upgrades", 0, {"name": None}, "name: is missing"),
        ("upgrades", 2, {"basic_event": "Regulator"}, "test_interval: has no part"),
        ("upgrades", 2, {"basic_event": "A"}, "give a new probability"),
    ],
)
def test_one_mistake_gives_one_error(table, row, change, message):
    tables = {"gates": list(GATES), "basic_events": list(EVENTS), "upgrades": list(UPGRADES)}
    tables[table][row] = {key: value for key, value in (tables[table][row] | change).items() if value is not None}
    with pytest.raises(relnorm.CaseError) as caught:
        AllocationProblem(**tables)
    assert message in str(caught.value) and len(caught.value.errors) == 1


def test_nothing_that_is_stated_is_passed_over():
    assert warns(evaluated(target=1e-5), "give it as failure_max")
    assert "past the limit" in refusal(evaluated, upgrades=[UPGRADES[0] | {"name": at} for at in range(31)])
    assert "basic_events: is missing" in refusal(evaluated, basic_events=None)
    assert "has its own law" in refusal(evaluated, subsystems=[{"name": "Valve", "mtbf": 1e6}], operating_time=8)
    assert warns(evaluated(basic_events=[*EVENTS, {"name": "D", "probability": 0.1}]), "No gate has “D”")
    assert warns(evaluated(basic_events=[EVENTS[0] | {"probability": 0.2}, *EVENTS[1:]]), "Regulator")
    assert warns(evaluated(upgrades=[UPGRADES[0] | {"failure_rate": 1e-3}]), "no rarer")


def test_of_upgrades_at_one_price_the_safest_is_taken():
    for better in "AB":
        upgrades = [
            {"basic_event": name, "name": "New", "probability": 0.01 if name == better else 0.02, "cost": 5}
            for name in "AB"
        ]
        problem = AllocationProblem(gates=GATES, basic_events=EVENTS, upgrades=upgrades, failure_max=0.99 * top())
        assert relnorm.solve(problem).failure_probability == approx(top(a=0.01))
