"""Shared outages, against brute force."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx

import relnorm
from relnorm import InspectionProblem, analytic
from relnorm_optimize.algorithms import tied_choice
from tests.helpers import assert_matches, best_of, column, in_series, refusal, warns

PERIODS = [2000, 3000, 4000, 6000, 12000]


def random_case(rng):
    units = [
        {"name": f"n{at}", "failure_rate": rng.uniform(2e-6, 4e-5), "inspection_time": rng.uniform(2, 20)}
        | {"inspection_cost": rng.uniform(100, 3000), "check_cost": rng.uniform(50, 500), "outage": outage}
        for at, outage in enumerate(["A", "A", "B", "B", None])
    ]
    return units, [{"name": name, "setup_cost": rng.uniform(0, 6000)} for name in "AB"]


def plans(unit, periods):
    for period, checks in itertools.product(periods, range(2)):
        k = analytic.inspection_availability(
            unit["failure_rate"], period, checks, inspection_time=unit["inspection_time"]
        )
        if k >= unit.get("availability_min", 0):
            cost = 8760 * (unit["inspection_cost"] + checks * unit["check_cost"]) / period
            yield cost, k, {"crew_hours": 8760 * unit["inspection_time"] / period}


def every_design(units, outages, periods=PERIODS):
    for bases in itertools.product([1000, *PERIODS], repeat=2):
        base_of = dict(zip("AB", bases, strict=True))
        tables = [list(plans(u, [p for p in periods if p % base_of.get(u["outage"], 1) == 0])) for u in units]
        setup = sum(8760 * outage["setup_cost"] / base_of[outage["name"]] for outage in outages)
        yield from in_series([*tables, [(setup, 1.0, {"crew_hours": 0.0})]])


@pytest.mark.parametrize(("seed", "is_crew_limited"), [(1, False), (2, False), (3, False), (1, True)])
def test_against_brute_force(seed, is_crew_limited, monkeypatch):
    rng = np.random.default_rng(seed)
    units, outages = random_case(rng)
    units[0]["availability_min"] = [0.5, 0.95, 0.985][seed % 3]
    common, by_cost = seed % 4 == 3, seed % 2 == 0
    alternatives = [[period] for period in PERIODS] if common else [PERIODS]
    designs = [design for periods in alternatives for design in every_design(units, outages, periods)]
    goal = {"target": rng.uniform(0.7, 0.9)} if by_cost else {"budget": rng.uniform(12_000, 40_000)}
    problem = InspectionProblem(
        units=units, outages=outages, periods=PERIODS, checks_max=1, common_period=common, **goal
    )
    best = best_of(designs, **goal)
    if is_crew_limited:
        goal["limits"] = {"crew_hours": 0.99 * relnorm.solve(problem).summary["crew_hours"]}
        problem, unlimited, best = problem.replace(**goal), best, best_of(designs, **goal)
        assert best not in (unlimited, None)
    assert_matches(result := relnorm.solve(problem), best, by_cost)
    assert_matches(relnorm.solve(problem, model=relnorm.build_model(problem)), best, by_cost)
    monkeypatch.setattr(tied_choice, "_OPTIONS_FOR_THE_SOLVER", 0)  # by branching alone
    assert_matches(relnorm.solve(problem), best, by_cost)
    assert relnorm.evaluate(result.problem).cost == approx(result.cost)


def test_a_loop_inside_an_outage():
    trip = {"architecture": "1oo1", "parent": "Loop"}
    rates, costs = [2e-6, 1e-6, 5e-7], [100, 700, 300]
    units = [trip | {"name": f"n{at}", "failure_rate": rates[at], "inspection_cost": costs[at]} for at in range(3)]
    units[0]["outage"] = units[1]["outage"] = "Stop"
    # SIL 2 needs a PFD below 0.01, and one plan has exactly that. So the rates are summed as whole numbers of 1e-7.
    totals = [
        8760 * (900 / base + sum(cost / period for cost, period in zip(costs, periods, strict=True)))
        for base, *periods in itertools.product(PERIODS, repeat=4)
        if not periods[0] % base and not periods[1] % base and np.dot([20, 10, 5], periods) / 2 < 100_000
    ]
    outages, loop = [{"name": "Stop", "setup_cost": 900}], {"name": "Loop", "sil": 2}
    result = relnorm.solve(InspectionProblem(units=[*units, loop], outages=outages, periods=PERIODS))
    assert (result.status, result.cost) == ("optimal", approx(min(totals)))


def test_the_base_period_of_a_given_plan(tmp_path):
    units = [{"name": name, "failure_rate": 1e-5, "outage": "Stop"} for name in "AB"]

    def judged(periods, **outage):
        rows = [unit | {"period": period} for unit, period in zip(units, periods, strict=True)]
        outages = [{"name": "Stop", "setup_cost": 1000} | outage]
        return relnorm.evaluate(InspectionProblem(units=rows, outages=outages, periods=PERIODS))

    for periods, base in (((4000, 6000), 2000), ((12000, 12000), 12000), ((700, 1050), 350)):
        assert (judged(periods).tables["outage_periods"][0]["period"], judged(periods).cost) == (base, 8760e3 / base)
    judged((4000, 6000), period=1000).write(tmp_path / "plan.xlsx")
    assert relnorm.evaluate(tmp_path / "plan.xlsx").cost == 8760
    assert "does not divide the period of every unit" in refusal(judged, (4000, 6000), period=4000)


def test_a_dearer_set_up_never_brings_outages_closer_and_the_curve_is_solved_too():
    units, outages = random_case(np.random.default_rng(1))
    problem = InspectionProblem(units=units, outages=outages, periods=PERIODS, checks_max=0, target=0.7)
    results = [
        relnorm.solve(problem.replace(outages=[outages[0] | {"setup_cost": c}, outages[1]])) for c in (0, 1e3, 1e6)
    ]
    bases = [result.tables["outage_periods"][0]["period"] for result in results]
    assert bases == sorted(bases) and bases[0] < bases[2]
    assert all(math.remainder(period, bases[1]) == 0 for period in column(results[1], "period")[:2])
    for point in relnorm.curve(problem, points=3, start=0.7, stop=0.85).rows:
        assert point["cost"] == approx(relnorm.solve(problem.replace(target=point["goal"])).cost)


def test_mistakes():
    units, outages = random_case(np.random.default_rng(1))
    assert 'outage: "B" is unknown' in refusal(InspectionProblem, units=units, outages=outages[:1])
    assert "is the outage of no unit" in refusal(InspectionProblem, units=units[:2], outages=outages)
    assert warns(relnorm.solve(InspectionProblem(units=units, periods=PERIODS, target=0.5)), "no table of outages")
    units[0]["periods"], units[1]["periods"] = [4000], [6000]
    outages[0]["period"] = 4000
    assert "has no base period" in refusal(relnorm.solve, InspectionProblem(units=units, outages=outages, target=0.5))


@pytest.mark.parametrize("seed", range(6))
def test_no_plan_that_evaluate_meets_is_below_the_bound(seed):
    """The best time between outages may be none of the listed periods."""
    rng = np.random.default_rng(seed)
    periods = [4380 * int(times) for times in rng.choice([2, 3, 4, 5, 6, 9, 10, 15], 3, replace=False)]
    units = [
        {"name": name, "outage": "Stop", "failure_rate": rng.uniform(1e-6, 3e-5), "inspection_cost": rng.uniform(1, 9)}
        | {"downtime_cost": 0.002}
        for name in "ABC"
    ]
    problem = InspectionProblem(
        units=units, outages=[{"name": "Stop", "setup_cost": 0.3}], periods=periods, checks_max=0
    )
    designs = (
        [unit | {"period": own} for unit, own in zip(units, each, strict=True)]
        for each in itertools.product(periods, repeat=3)
    )
    least = min(relnorm.evaluate(problem.replace(units=design)).cost for design in designs)
    assert relnorm.solve(problem).cost == approx(least)


def test_outages_that_are_mostly_idle_are_warned_of():
    units = [
        {"name": name, "outage": "Stop", "failure_rate": 1e-6, "inspection_cost": 9, "periods": [period]}
        for name, period in (("A", "1 year"), ("B", "52 weeks"))
    ]
    result = relnorm.solve(InspectionProblem(units=units, outages=[{"name": "Stop", "setup_cost": 1}], checks_max=0))
    assert result.tables["outage_periods"][0]["period"] == 24 and warns(result, "have no work")
