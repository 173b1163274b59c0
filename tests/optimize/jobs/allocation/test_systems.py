"""MTBFs, shared items, identical units and phases, against enumeration and simulation."""

import itertools
import math
import random

import numpy as np
import pytest
from pytest import approx

import relnorm
from relnorm import AllocationProblem, RedundancyProblem
from tests.helpers import assert_confirmed, by_states, column, refusal, warns

CURVE = {"reliability_min": 0.93, "cost": 60, "exponent": 0.8}


def by_name(result, key):
    return {row["name"]: row[key] for row in result.rows}


def pumping(parent=("Line A", "Line B"), **settings):
    rows = [
        {"name": "Pumping", "structure": "parallel"},
        {"name": "Line A", "parent": "Pumping"},
        {"name": "Line B", "parent": "Pumping"},
        {"name": "Pump A", "reliability": 0.92, "cost": 60, "parent": "Line A", "code": "P-01"},
        {"name": "Pump B", "reliability": 0.9, "cost": 40, "parent": "Line B"},
        {"name": "Supply", "reliability": 0.97, "cost": 30, "parent": parent},
    ]
    return AllocationProblem(subsystems=rows, **settings)


def random_mission(seed):
    """Three items, one of them counted and one shared, under two groups, in three phases."""
    rng = random.Random(seed)
    rows = [
        {"name": "G", "structure": rng.choice(["series", "parallel"])},
        {"name": "H", "structure": "parallel"},
        {"name": "a", "parent": "G", "count": 2, "k": rng.choice([1, 2]), "common_cause": rng.choice([0, 0.2, 1])},
        {"name": "b", "parent": ["G", "H"]},
        {"name": "c", "parent": "H"},
    ]
    for row in rows[2:]:
        row |= {"failure_rate": rng.uniform(0.005, 0.04), "fixed": True}
    needs = [["G"], ["H"], rng.sample("abcGH", 2)]
    rng.shuffle(needs)
    return rows, [{"name": f"p{at}", "duration": rng.uniform(1, 9), "needs": own} for at, own in enumerate(needs)]


def mission_by_enumeration(rows, phases):
    """Over the phase in which each unit, and the common cause, strikes."""
    g, _, a, b, c = rows
    beta = a["common_cause"]
    parts = [("a", (1 - beta) * a["failure_rate"])] * 2 + [("a", beta * a["failure_rate"])]
    parts += [("b", b["failure_rate"]), ("c", c["failure_rate"])]
    holders = {"a": {"a", "G"}, "b": {"b", "G", "H"}, "c": {"c", "H"}}
    chances = []
    for name, rate in parts:
        ages = np.cumsum([0] + [phase["duration"] * bool(holders[name] & set(phase["needs"])) for phase in phases])
        chances.append(-np.diff(np.exp(-rate * ages), append=0))

    def works(strikes, at):
        one, two, no_cause, b_works, c_works = (strike > at for strike in strikes)
        up = {"a": no_cause and one + two >= a["k"], "b": b_works, "c": c_works, "H": b_works or c_works}
        up["G"] = (any if g["structure"] == "parallel" else all)([up["a"], b_works])
        return all(up[name] for name in phases[at]["needs"])

    return sum(
        math.prod(own[strike] for own, strike in zip(chances, strikes, strict=True))
        for strikes in itertools.product(range(len(phases) + 1), repeat=len(parts))
        if all(works(strikes, at) for at in range(len(phases)))
    )


def test_every_mtbf_is_the_reliability_that_it_stands_for():
    def case(figure):
        curve = figure("reliability_min", "mtbf", 400) | figure("reliability_max", "mtbf_max", 20_000)
        curve |= figure("control_level", "control_mtbf", 500)
        rows = [
            {"name": "Curve", "cost": 500, "feasibility": 0.5} | curve,
            {"name": "Fitted", "cost_curve": "power"} | figure("analogue_reliability", "analogue_mtbf", 9000),
            {"name": "Bought"},
        ]
        priced = [figure("reliability", "mtbf", mtbf) | {"cost": cost} for mtbf, cost in ((300, 50), (1500, 90))]
        return AllocationProblem(
            target=0.992,
            operating_time=3,
            confidence=0.9,
            subsystems=rows,
            cost_points=[{"subsystem": "Fitted"} | own for own in priced],
            options=[{"subsystem": "Bought", "name": f"at {own['cost']}"} | own for own in priced],
        )

    in_hours = relnorm.solve(case(lambda _, field, mtbf: {field: mtbf}))
    by_hand = relnorm.solve(case(lambda field, _, mtbf: {field: math.exp(-3 / mtbf)}))
    assert (in_hours.status, in_hours.cost) == ("optimal", approx(by_hand.cost))
    assert by_name(in_hours, "mtbf")["Fitted"] == approx(9000)
    assert in_hours.tables["specification"][0]["control_mtbf"] == 500
    assert relnorm.evaluate(in_hours.problem).cost == approx(in_hours.cost)


def test_a_reliability_prevails_over_an_mtbf_beside_it():
    plain = AllocationProblem(target=0.99, operating_time=3, subsystems=[{"name": "a"} | CURVE])
    assert (
        relnorm.solve(plain.replace(subsystems=[{"name": "a", "mtbf": 50} | CURVE])).cost == relnorm.solve(plain).cost
    )
    offer = {"subsystem": "a", "name": "x", "reliability": 0.995, "mtbf": 50, "cost": 1}
    result = relnorm.solve(plain.replace(subsystems=[{"name": "a"}], options=[offer]))
    assert result.achieved == approx(0.995) and warns(result, "only reliability counts")


def test_a_redundant_unit_has_a_curve_in_mtbfs():
    unit = {"subsystem": "Pump", "name": "A", "cost": 10, "feasibility": 0.5}
    ends = {"reliability_min": math.exp(-0.25), "reliability_max": math.exp(-0.01)}
    problem = RedundancyProblem(target=0.99, mission_time=100, components=[unit | {"mtbf": 400, "mtbf_max": 1e4}])
    result = relnorm.solve(problem)
    assert result.cost == approx(relnorm.solve(problem.replace(components=[unit | ends])).cost)
    assert_confirmed(result.problem, runs=20_000)


@pytest.mark.parametrize("parent", [["Line A", "Line B"], "Line A; Line B"])
def test_a_shared_item_is_one_variable_and_is_paid_for_once(parent):
    problem = pumping(parent)
    result = relnorm.evaluate(problem)
    assert result.achieved == approx(by_states([0.92, 0.9, 0.97], lambda up: up[2] and (up[0] or up[1])))
    assert column(result, "group_cost")[:4] == [130, 90, 70, None]
    assert sum(filter(None, column(result, "cost"))) == result.cost == 130
    assert (problem.subsystems[3].parent, problem.subsystems[5].parents) == ("Line A", ["Line A", "Line B"])


def test_a_name_with_a_semicolon_stays_one_name():
    rows = [{"name": "A; B"}, {"name": "C"}, {"name": "x", "parent": "A; B"}, {"name": "y", "parent": "C; A; B"}]
    assert [row.parents for row in AllocationProblem(subsystems=rows).subsystems[2:]] == [["A; B"], ["C", "A; B"]]


@pytest.mark.parametrize(("k", "beta"), [(2, 0.1), (1, 0.0), (3, 0.3), (2, 1.0)])
def test_identical_units_get_the_cheapest_common_requirement(k, beta):
    pump = {"name": "Pump", "count": 3, "k": k, "common_cause": beta, "mass": 2} | CURVE
    valve = {"name": "Valve", "reliability_min": 0.98, "cost": 25, "exponent": 0.5}
    result = relnorm.solve(AllocationProblem(target=0.99, subsystems=[pump, valve]))
    r = 1 - np.geomspace(1e-5, 0.07, 20_000)
    own = r ** (1 - beta)
    works = r**beta * sum(math.comb(3, up) * own**up * (1 - own) ** (3 - up) for up in range(k, 4))
    r, rest = r[works > 0.99], 0.99 / works[works > 0.99]
    costs = 180 * (np.log(0.93) / np.log(r)) ** 0.8 + 25 * np.maximum(np.log(0.98) / np.log(rest), 1) ** 0.5
    assert (result.status, result.cost, result.summary["mass"]) == ("optimal", approx(costs.min(), rel=2e-5), 6)
    assert_confirmed(result.problem, runs=30_000)


def test_identical_units_take_offers_and_have_an_availability():
    pump = {"name": "Pump", "count": 3, "k": 2, "mean_repair_time": 20}
    offers = [{"subsystem": "Pump", "name": str(mtbf), "mtbf": mtbf, "cost": mtbf} for mtbf in (100, 200, 400)]
    problem = AllocationProblem(target_availability=0.97, operating_time=5, subsystems=[pump], options=offers)
    result = relnorm.solve(problem)
    assert (result.cost, result.achieved) == (600, approx(by_states([10 / 11] * 3, lambda up: sum(up) >= 2)))
    assert_confirmed(result.problem, runs=10_000)


@pytest.mark.parametrize("seed", range(8))
def test_phases_agree_with_enumeration_and_simulation_in_any_order_of_rows(seed):
    rows, phases = random_mission(seed)
    problem = AllocationProblem(subsystems=rows, phases=phases)
    result = relnorm.evaluate(problem)
    assert result.achieved == approx(mission_by_enumeration(rows, phases), rel=1e-12)
    shuffled = relnorm.evaluate(problem.replace(subsystems=random.Random(seed).sample(rows, len(rows))))
    assert by_name(shuffled, "reliability") == by_name(result, "reliability")
    assert shuffled.achieved == approx(result.achieved, rel=1e-15)
    assert_confirmed(problem, runs=20_000)


def test_sharing_the_on_time_probability_is_close_to_repairs_that_race_the_delay():
    rows, phases = random_mission(2)
    rows[2:] = [row | {"failure_rate": row["failure_rate"] / 4, "mean_repair_time": 2} for row in rows[2:]]
    problem = AllocationProblem(subsystems=rows, phases=phases, allowed_delay=1)
    summary = relnorm.simulate(problem, runs=200_000).summary
    assert 1 - summary["simulated"] == approx(1 - summary["analytic"], rel=0.1)
    assert 1 - summary["analytic"] < 0.7 * relnorm.evaluate(problem.replace(allowed_delay=None)).failure_probability


def test_a_mission_is_optimised_with_each_item_over_its_own_time():
    rows = [{"name": "Power", "structure": "parallel"}]
    rows += [{"name": name, "parent": "Power", "mtbf": 200, "cost": 10, "exponent": 1} for name in ("Battery", "Mains")]
    phases = [{"name": "Move", "duration": 2, "needs": "Battery"}, {"name": "Wait", "duration": 30, "needs": "Power"}]
    result = relnorm.solve(AllocationProblem(target=0.995, subsystems=rows, phases=phases))
    battery = np.geomspace(401, 20_000, 20_000)
    mains_may_fail = (1 - 0.995 / np.exp(-2 / battery)) / -np.expm1(-30 / battery)
    mains = np.maximum(-30 / np.log1p(-np.minimum(mains_may_fail, 0.9)), 200)
    assert (result.status, result.cost) == ("optimal", approx((battery + mains).min() / 20, rel=2e-5))
    assert column(result, "operating_time") == [None, 32, 30]


@pytest.mark.parametrize(("suffix", "lang"), [("xlsx", "en"), ("xlsx", "uk"), ("csv", "en"), ("json", "en")])
def test_a_result_is_read_again(tmp_path, suffix, lang):
    rows, phases = random_mission(3)
    rows[2] |= {"code": "007", "cost": 5}
    rows[4] = {"name": "c", "parent": "H", "reliability_min": 0.8, "reliability": 0.9, "cost": 0, "exponent": 1}
    problem = AllocationProblem(subsystems=rows, phases=phases, target=0.1)
    result, path = relnorm.evaluate(problem), tmp_path / f"result.{suffix}"
    result.write(path, lang=lang)
    again = relnorm.evaluate(path) if suffix == "xlsx" else relnorm.evaluate(problem, design=path)
    assert (again.achieved, again.cost, again.warnings) == (approx(result.achieved), 10, result.warnings)
    assert column(again, "code") == column(result, "code") == [None, None, "007", None, None]


ONE_PHASE = [{"name": "p", "duration": 5, "needs": ["a"]}]


@pytest.mark.parametrize(
    ("row", "settings", "message"),
    [
        ({"count": 2, "k": 3}, {}, "k: is 3, but the count is 2"),
        ({"k": 1}, {}, "it has no count, and no row"),
        ({"common_cause": 0.1}, {}, "this row is one unit"),
        ({"parent": "a; b"}, {}, '"b" is unknown'),
        ({"parent": ["a", True]}, {}, "is not a name"),
        ({"mtbf_max": 100}, {}, "operating_time: is missing"),
        ({"mtbf_max": 10, "operating_time": 5}, {}, "mtbf_max: is below the start of the curve"),
        ({"mtbf_max": 900, "reliability_max": 0.99}, {}, "are alternatives"),
        ({"reliability_min": None, "mtbf": 0.01, "operating_time": 5}, {}, "mtbf: starts the curve at"),
        ({"operating_time": 4}, {"phases": ONE_PHASE}, "is 4 h, but the phases make it 5 h"),
        ({}, {"phases": ONE_PHASE, "operating_time": 6}, "is 6 h, but the phases make it 5 h"),
        ({}, {"phases": ONE_PHASE, "target_availability": 0.9}, "no meaning for a mission in phases"),
        ({}, {"phases": ONE_PHASE, "paths": [["a"]]}, "contradicts the phases"),
        ({"name": "aa"}, {"phases": ONE_PHASE}, 'needs: "a" is unknown: did you mean "aa"'),
        ({}, {"phases": [{"name": "p", "duration": 5, "needs": []}]}, "is needed in no phase"),
    ],
)
def test_what_has_no_meaning_is_refused(row, settings, message):
    assert message in refusal(AllocationProblem, subsystems=[{"name": "a"} | CURVE | row], **settings)


def test_a_count_alone_is_a_series_with_a_warning():
    result = relnorm.evaluate(AllocationProblem(subsystems=[{"name": "Pump", "reliability": 0.9, "count": 3}]))
    assert result.achieved == approx(0.9**3) and warns(result, "must all work")


def test_a_count_may_be_the_feature_of_a_regression():
    def solved(column):
        analogues = [{"name": f"a{n}", column: n, "failure_rate": 1e-5 * n**1.2} for n in (2, 5, 9)]
        rows = [{"name": "A", column: 3}, {"name": "B", column: 7}]
        settings = {"method": "regression", "target": 0.9, "features": [column]}
        return relnorm.solve(AllocationProblem(subsystems=rows, analogues=analogues, **settings))

    assert [row["reliability"] for row in solved("count").rows] == [row["reliability"] for row in solved("parts").rows]
