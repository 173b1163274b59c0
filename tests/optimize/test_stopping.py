"""What a time limit and Ctrl-C leave of a search."""

import itertools
import math
import random
import signal

import pytest

import relnorm
from relnorm.casefiles import loading
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.inspection import job as inspection
from tests.helpers import column, warns

MONTHLY = {"period_min": 730, "period_max": 43800, "period_step": 730, "checks_max": 52}
UPKEEP = {"inspection_time": 4, "check_time": 0.2, "inspection_cost": 900, "check_cost": 40}


@pytest.fixture(autouse=True)
def nothing_is_quick(monkeypatch):
    monkeypatch.setattr("relnorm_optimize.control.QUICK_SECONDS", 0.0)


@pytest.mark.parametrize(("limit", "left"), [(10, 7), (4, 2), (None, math.inf)])
def test_a_time_limit_keeps_back_what_the_result_needs_but_no_more_than_half(monkeypatch, limit, left):
    control = Control(time_limit=limit, started=100.0)
    with monkeypatch.context() as frozen:
        frozen.setattr("time.monotonic", lambda: 100.0)
        with control.keeping_back(3.0):
            assert control.remaining == left
        assert control.remaining == (limit or math.inf)


def test_a_long_list_with_no_time_left_gets_no_advice_and_says_so(monkeypatch):
    parts = [{"name": f"p{n}", "unit_cost": 1 + n, "mtbf": 9e3 + 500 * n, "error_factor": 2} for n in range(12)]
    kit = relnorm.KitProblem(parts=parts, horizon=8760, target=0.9)
    short = relnorm.solve(kit, time_limit=0)
    monkeypatch.setattr("relnorm_optimize.control.ROWS_ADVISED_ANYWAY", 10)
    late, in_time = relnorm.solve(kit, time_limit=0), relnorm.solve(kit)
    for result, is_advised in ((short, True), (late, False), (in_time, True)):
        assert ("next_purchases" in result.tables) == ("chance_met" in result.summary) == is_advised
        assert any("time ran out" in warning for warning in result.warnings) != is_advised
    assert late.cost == short.cost
    assert late.to_dict()["equal_split_cost"] is late.to_dict()["saving"] is None
    assert short.summary["equal_split_cost"] >= short.cost


def units(count, seed=1, **fields):
    dice = random.Random(seed)
    return [{"name": f"u{n}", "failure_rate": dice.uniform(1e-7, 3e-6), **UPKEEP, **fields} for n in range(count)]


def plan(**changes):
    return relnorm.InspectionProblem(units=units(40), target=0.92, **MONTHLY).replace(**changes)


def one_loop():
    rows = [{"name": "Loop", "availability_min": 0.995}, *units(3, parent="Loop")]
    return plan(units=rows, target=0.99)


def test_one_large_group_is_not_listed_whole_once_the_time_is_up():
    result = relnorm.solve(plan(units=[units(1)[0] | {"count": 24, "k": 12}]), time_limit=0)
    assert result.status == "feasible" and result.achieved >= 0.92


def programme():
    rows = [{"name": f"s{n}", "unit_cost": 5e3, "resupply_time": 4380, "spares_max": 5, **UPKEEP} for n in range(5)]
    options = [
        {"subsystem": row["name"], "name": "a", "price": 4e4, "failure_rate": 2e-6 * number, "reliability": 0.999}
        for number, row in enumerate(rows, 1)
    ]
    mission = {"mission_rate": 1e-3, "service_life": "20 years"}
    return relnorm.ProgrammeProblem(subsystems=rows, options=options, target=0.9, **mission, **MONTHLY)


def mixed_units():
    dice = random.Random(1)
    types = [
        {"subsystem": name, "name": f"t{n}", "reliability": dice.uniform(0.7, 0.95), "cost": dice.randint(5, 99)}
        for name in "ABCDEF"
        for n in range(6)
    ]
    return relnorm.RedundancyProblem(components=types, target=0.99, units_max=8, mixing=True)


WEARING = [
    {"name": f"w{n}", "weibull_shape": 3, "weibull_scale": 9e3 + 300 * n, "replacement_cost": 100, "repair_cost": 900}
    for n in range(25)
]
LONG_LISTINGS = {
    "units": plan,
    "one period": lambda: plan(common_period=True),
    "an outage": lambda: plan(units=units(20, outage="Stop"), outages=[{"name": "Stop", "setup_cost": 500}]),
    "wearing parts": lambda: relnorm.InspectionProblem(units=WEARING),
    "a loop": one_loop,
    "mixed units": mixed_units,
    "a programme": programme,
}


@pytest.mark.parametrize("name", LONG_LISTINGS)
def test_a_search_with_no_time_lists_few_options_and_claims_no_proof(name):
    problem = LONG_LISTINGS[name]()
    best, hurried = relnorm.solve(problem), relnorm.solve(problem, time_limit=0)
    assert (best.status, hurried.status, hurried.bound) == ("optimal", "feasible", 0)
    assert best.bound <= hurried.cost < 1.2 * best.cost
    assert relnorm.evaluate(hurried.problem).status in ("met", "evaluated")


def test_a_quick_listing_is_whole_even_with_no_time(monkeypatch):
    monkeypatch.setattr("relnorm_optimize.control.QUICK_SECONDS", math.inf)
    assert relnorm.solve(plan(), time_limit=0).bound > 0


def test_a_target_that_the_few_options_miss_is_not_called_out_of_reach():
    best = relnorm.solve(plan(target=0.9999))
    assert best.status == "infeasible"
    with pytest.raises(relnorm.SolverError, match="allow more time"):
        relnorm.solve(plan(target=best.achieved * (1 - 1e-9)), time_limit=0)


def test_the_reading_of_a_file_does_not_count_towards_the_limit(monkeypatch):
    clock = [0.0]

    def slow_load(*_):
        clock[0] += 100
        return plan()

    monkeypatch.setattr("time.monotonic", lambda: clock[0])
    monkeypatch.setattr(loading, "load", slow_load)
    monkeypatch.setattr("relnorm.api.Control", lambda *settings: Control(*settings, started=clock[0]))
    assert relnorm.solve("case.toml", time_limit=60).status == "optimal"


@pytest.fixture
def ctrl_c_in(monkeypatch):
    """Presses Ctrl-C when a function is called: the first time, or a later one."""

    def arrange(module, name, call=1):
        function, calls = getattr(module, name), itertools.count(1)

        def interrupted(*arguments, **keywords):
            if next(calls) == call:
                signal.raise_signal(signal.SIGINT)
            return function(*arguments, **keywords)

        monkeypatch.setattr(module, name, interrupted)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield arrange
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


def test_ctrl_c_before_the_search_has_begun_ends_it_at_once(ctrl_c_in):
    ctrl_c_in(inspection, "Planner")
    with pytest.raises(KeyboardInterrupt):
        relnorm.solve(plan())


def test_ctrl_c_during_the_search_gives_a_checked_design(ctrl_c_in):
    ctrl_c_in(inspection, "plan_tables")
    result = relnorm.solve(plan())
    assert (result.status, relnorm.evaluate(result.problem).status) == ("feasible", "met")


@pytest.mark.parametrize(("study", "search"), [("simulate", 1), ("uncertainty", 1), ("uncertainty", 2)])
def test_a_study_does_not_go_on_after_ctrl_c_has_ended_its_search(ctrl_c_in, study, search):
    ctrl_c_in(inspection, "plan_tables", search)
    with pytest.raises(KeyboardInterrupt):
        getattr(relnorm, study)(plan(units=units(2, error_factor=2)))


def test_a_long_list_with_no_time_left_compares_fewer_methods_and_says_so(monkeypatch):
    rows = [{"name": f"s{n}", "reliability_min": 0.9, "cost": 1 + n, "exponent": 1} for n in range(12)]
    problem = relnorm.AllocationProblem(target=0.9, subsystems=rows)
    monkeypatch.setattr("relnorm_optimize.control.ROWS_ADVISED_ANYWAY", 10)
    late, in_time = relnorm.compare(problem, time_limit=0), relnorm.compare(problem)
    assert column(late, "name") == ["least_cost"]
    assert column(in_time, "name") == ["least_cost", "equal", "effort", "risk_share"]
    assert warns(late, "time ran out") and not warns(in_time, "time ran out")


def test_a_long_list_with_no_time_left_is_backtested_alone_and_says_so(monkeypatch, cases):
    case = cases / "pump_station.toml"
    in_time = relnorm.backtest(case)
    monkeypatch.setattr("relnorm_optimize.control.ROWS_ADVISED_ANYWAY", 1)
    late = relnorm.backtest(case, time_limit=0)
    assert "poisson_stock" in set(column(in_time, "design")) - set(column(late, "design"))
    assert column(late, "design")[0] == "optimised_stock" and warns(late, "time ran out")


def test_what_is_prepared_before_a_search_is_what_a_program_gets_after_it(cli, cases):
    case = cases / "recovery_kit.toml"
    result = relnorm.solve(case)
    result.to_dict(lang="uk")["inputs"]["tables"].clear()
    assert cli("solve", case, "--json", "--lang", "uk").data == result.to_dict(lang="uk")
