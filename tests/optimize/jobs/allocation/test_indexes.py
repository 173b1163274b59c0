"""Several indexes at once, and systems as they are, against enumeration, a general optimiser and simulation."""

import itertools
import math
import random

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import relnorm
from relnorm import AllocationProblem
from tests.helpers import assert_confirmed, refusal, warns

TIME, DELAY, WAIT, PREVENTIVE = 10.0, 2.0, 5.0, 30.0
ITEMS = {  # count, duty, critical share, repair time
    "Tank": (1, 1.0, 0.5, 9.0),
    "Pump": (2, 0.5, 0.1, 4.0),
    "Gauge": (3, 1.0, 0.0, 1.0),
    "Valve": (1, 0.3, 0.3, 3.0),
}
SPARES = {"Pump": {"k": 1, "standby": "cold", "switch_probability": 0.9}, "Gauge": {"k": 2}}
TODAY = {"Tank": 4000.0, "Pump": 300.0, "Gauge": 900.0, "Valve": 700.0}
FLOORS = ("target", "reliability_target", "target_mtbf", "basic_mtbf_min")


def indexes(mtbfs):
    """Each index of the system, from its definition."""
    rates = {name: ITEMS[name][1] / mtbf for name, mtbf in mtbfs.items()}

    def survives(rates):
        pump, gauge = rates["Pump"] * TIME, math.exp(-rates["Gauge"] * TIME)
        alone = math.exp(-(rates["Tank"] + rates["Valve"]) * TIME)
        return alone * math.exp(-pump) * (1 + 0.9 * pump) * stats.binom.sf(1, 3, gauge)

    running = {name: rate * (3 if name == "Gauge" else 1) for name, rate in rates.items()}
    return {
        "reliability_target": survives(rates),
        "target_mtbf": -TIME / math.log(survives(rates)),
        "basic_mtbf_min": 1 / sum(running.values()),
        "hazard_max": -math.expm1(-TIME * sum(rate * ITEMS[name][2] for name, rate in running.items())),
    }


def margins(mtbfs, goals):
    reached = indexes(mtbfs)
    of_probability = {key: math.log(goals[key]) / math.log(reached[key]) for key in goals if "target" in key}
    ratios = {key: reached[key] / goals[key] if key in FLOORS else goals[key] / reached[key] for key in goals}
    return [(of_probability if key == "reliability_target" else ratios)[key] - 1 for key in goals]


def system(figures=None, **settings):
    rows = [
        {"name": name, "count": count, "duty": duty, "critical_share": share, "mean_repair_time": repair}
        | SPARES.get(name, {})
        | (figures or {}).get(name, {})
        for name, (count, duty, share, repair) in ITEMS.items()
    ]
    return AllocationProblem(subsystems=rows, operating_time=TIME, **settings)


def on_curves(**settings):
    return system({name: {"mtbf": mtbf, "cost": 10 + mtbf / 100} for name, mtbf in TODAY.items()}, **settings)


def goals_near(rng):
    """Those that one design just keeps, each eased by a little or by much."""
    reached = indexes({name: mtbf * rng.uniform(1.2, 2.8) for name, mtbf in TODAY.items()})
    eased = {key: rng.choice([1.0, 1.03, 1.5]) for key in reached}
    return {
        "reliability_target": reached["reliability_target"] ** eased["reliability_target"],
        "basic_mtbf_min": reached["basic_mtbf_min"] / eased["basic_mtbf_min"],
        "hazard_max": reached["hazard_max"] * eased["hazard_max"],
    }


def goal_line(result, key):
    return next(line for line in result.tables["goals"] if line["requirement"] == key)


@pytest.mark.parametrize("seed", range(6))
def test_offers_under_several_indexes_match_enumeration(seed):
    rng = random.Random(seed)
    offers = [
        {"subsystem": name, "name": str(times), "mtbf": mtbf * times, "cost": rng.uniform(8, 12) * times}
        | {"mass": rng.uniform(1, 2) * times}
        for name, mtbf in TODAY.items()
        for times in (1, 2, 3)
    ]
    goals, mass_max = goals_near(rng), rng.uniform(22, 32)

    def total(design, key):
        return sum(offer[key] * ITEMS[offer["subsystem"]][0] for offer in design)

    def least(goals):
        designs = itertools.product(*(offers[at : at + 3] for at in range(0, 12, 3)))
        kept = (each for each in designs if min(margins({o["subsystem"]: o["mtbf"] for o in each}, goals)) >= 0)
        return min((total(each, "cost") for each in kept if total(each, "mass") <= mass_max), default=None)

    problem = system(options=offers, limits={"mass": mass_max}, **goals)
    result = relnorm.solve(problem, whole_model=seed % 2 == 1)
    if least(goals) is None:
        assert result.status == "infeasible"
        return
    assert (result.status, result.cost) == ("optimal", approx(least(goals)))
    for key in goals:
        saving = result.cost - least({other: goal for other, goal in goals.items() if other != key})
        assert goal_line(result, key)["cost_of_index"] == approx(saving, abs=0.3)


@pytest.mark.parametrize("seed", range(3))
def test_curves_under_several_indexes_match_a_general_optimiser(seed):
    goals = goals_near(random.Random(seed))
    result = relnorm.solve(on_curves(**goals))

    def cost(logs):
        """With no curve stated, twice the MTBF costs 2^0.7 times as much."""
        return np.exp(0.7 * logs) @ [ITEMS[name][0] * (10 + mtbf / 100) for name, mtbf in TODAY.items()]

    def kept(logs):
        return margins(
            {name: mtbf * math.exp(log) for (name, mtbf), log in zip(TODAY.items(), logs, strict=True)}, goals
        )

    limits = {"bounds": [(0, 4)] * 4, "constraints": {"type": "ineq", "fun": kept}, "tol": 1e-9}
    best = optimize.minimize(lambda logs: math.log(cost(logs)), np.ones(4), **limits)
    assert (result.status, result.cost) == ("optimal", approx(cost(best.x), rel=1e-4))
    reached = indexes({row["name"]: row["mtbf"] for row in result.rows})
    for key, margin in zip(goals, kept(best.x), strict=True):
        assert goal_line(result, key)["reached"] == approx(reached[key], rel=1e-3)
        assert goal_line(result, key)["binds"] == (margin < 1e-3)


def test_an_infeasible_case_names_the_indexes_that_conflict():
    offers = [
        {"subsystem": "Tank", "name": name, "mtbf": mtbf, "cost": 1, "mass": mass}
        for name, mtbf, mass in (("Light", 1000, 1), ("Heavy", 50_000, 9))
    ]
    others = {name: {"mtbf": 1e5, "fixed": True} for name in ITEMS if name != "Tank"}
    result = relnorm.solve(system(others, options=offers, target=0.9, hazard_max=1e-3, limits={"mass": 5}))
    assert result.status == "infeasible"
    assert warns(result, "no design keeps them all at once: “mass”, “hazard_max”.")


@pytest.mark.parametrize("method", ["equal", "weights", "effort", "risk_share"])
def test_every_rule_keeps_all_the_indexes(method):
    goals = goals_near(random.Random(1))
    result = relnorm.solve(on_curves(method=method, **goals))
    assert result.status == "feasible"
    assert min(margins({row["name"]: row["mtbf"] for row in result.rows}, goals)) == approx(0, abs=2e-3)


def test_the_rule_by_share_of_risk_spares_what_is_redundant():
    result = relnorm.solve(on_curves(method="risk_share", target=0.996))
    gain = {row["name"]: row["mtbf"] / TODAY[row["name"]] for row in result.rows}
    assert 1 < gain["Gauge"] < 1.2 < 1.5 < gain["Valve"]


def test_a_requirement_far_from_today_is_flagged():
    assert not warns(relnorm.solve(on_curves(target=0.993)), "less often than today")
    assert warns(relnorm.solve(on_curves(target=0.999)), "less often than today")


def test_the_allocated_repair_times_keep_their_limits_when_repairs_are_drawn(tmp_path):
    result = relnorm.solve(on_curves(target=0.993, mttr_max=2.0, repair_time_max=3.5))
    rng, rows = np.random.default_rng(0), result.rows
    often = np.array([ITEMS[row["name"]][1] * (3 if row["name"] == "Gauge" else 1) / row["mtbf"] for row in rows])
    means = rng.choice([row["required_repair_time"] for row in rows], 400_000, p=often / often.sum())
    repairs = rng.lognormal(np.log(means) - 0.6**2 / 2, 0.6)
    assert repairs.mean() == approx(result.summary["mttr"], rel=0.01) and result.summary["mttr"] < 2
    assert np.quantile(repairs, 0.9) == approx(3.5, rel=0.01)
    result.write(tmp_path / "result.xlsx")
    again = relnorm.evaluate(tmp_path / "result.xlsx")
    assert (again.status, again.cost, again.summary["mttr"]) == ("met", approx(result.cost), result.summary["mttr"])


def test_repair_times_that_cannot_be_cut_make_a_case_infeasible():
    figures = {name: {"mtbf": mtbf, "cost": 1, "fixed": name != "Gauge"} for name, mtbf in TODAY.items()}
    result = relnorm.solve(system(figures, target=0.9, mttr_max=0.5))
    assert result.status == "infeasible" and warns(result, "repair times miss their limit")


def item(name, mtbf=60, **fields):
    return {"name": name, "mtbf": mtbf, "fixed": True, "mean_repair_time": 3} | fields


WEARING = {"name": "Pump", "weibull_shape": 2.5, "weibull_scale": 150, "overhaul_period": 100, "fixed": True}
AS_THEY_ARE = {
    "duty": [item("Fan", duty=0.3), item("Valve", count=2, k=1, duty=0.8)],
    "cold standby": [item("Pump", 20, count=4, k=2, standby="cold", switch_probability=0.8)],
    "repeated": [
        {"name": "Channel", "count": 3, "k": 2},
        item("CPU", parent="Channel"),
        item("Supply", 20, parent="Channel", count=2, k=1),
    ],
    "a cold train": [
        {"name": "Train", "count": 2, "k": 1, "standby": "cold", "switch_probability": 0.9},
        item("Pump", 40, parent="Train", duty=0.5),
        item("Motor", parent="Train"),
    ],
    "wear": [WEARING | {"mean_repair_time": 3}, item("Valve")],
    "common cause": [item("Pump", 20, count=3, k=2, common_cause=0.2)],
}


@pytest.mark.parametrize("name", AS_THEY_ARE)
@pytest.mark.parametrize("goal", [{"target": 0.5}, {"target_availability": 0.5, "preventive_hours": 200}])
def test_the_simulator_confirms_a_system_as_it_is(name, goal):
    assert_confirmed(AllocationProblem(subsystems=AS_THEY_ARE[name], operating_time=TIME, **goal), runs=40_000)


def test_a_wearing_item_counts_at_its_worst_and_is_asked_for_its_scale():
    row = WEARING | {"fixed": False, "cost": 10}
    (found,) = relnorm.solve(AllocationProblem(subsystems=[row], operating_time=TIME, target=0.97)).rows
    life = stats.weibull_min(2.5, scale=found["required_scale"])
    assert life.sf(100) / life.sf(100 - TIME) == approx(0.97, rel=1e-4)


def test_phases_are_refused_with_cold_standby():
    phases = [{"name": "Run", "duration": 5, "needs": ["Pump"]}]
    assert "phases" in refusal(AllocationProblem, subsystems=AS_THEY_ARE["cold standby"], phases=phases, target=0.9)


@pytest.mark.parametrize("goal", [{"target_mtbf": 400}, {"target_availability": 0.992}])
def test_a_series_by_mtbfs_is_asked_for_any_time_and_gets_the_same_requirements_with_each(goal):
    rows = [
        {"name": name, "mtbf": mtbf, "cost": 100 * ITEMS[name][0], "mean_repair_time": ITEMS[name][3]}
        for name, mtbf in TODAY.items()
    ]
    assert "do not depend on it" in refusal(AllocationProblem, subsystems=rows, **goal)
    brief, long = (relnorm.solve(AllocationProblem(subsystems=rows, operating_time=time, **goal)) for time in (1, 100))
    assert brief.cost == approx(long.cost, rel=2e-5) and brief.cost > 700
    assert [row["mtbf"] for row in brief.rows] == approx([row["mtbf"] for row in long.rows], rel=1e-2)
