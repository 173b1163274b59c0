"""The model that each job states has the optimum that its search finds, whichever limit binds."""

from dataclasses import replace

import pytest
from pytest import approx

import relnorm
from relnorm_formulations.models import choice
from tests.conftest import ROOT
from tests.helpers import refusal


def case(name):
    return relnorm.load(ROOT / "cases" / f"{name}.toml")


def sized(*figures):
    """Offers that are dearer where they are lighter, or smaller."""
    return [dict(zip(("reliability", "cost", "mass", "volume"), each, strict=True)) for each in figures]


OFFERS = sized((0.95, 10, 9, 4), (0.95, 14, 4, 9), (0.99, 25, 12, 12), (0.99, 40, 3, 3))
CURVE = {"reliability_min": 0.9, "reliability_max": 0.9999, "cost": 10, "feasibility": 0.7}
POWER = {"reliability_min": 0.92, "cost": 6, "exponent": 0.8}
UPKEEP = {"inspection_time": 8, "check_time": 1, "inspection_cost": 300, "check_cost": 20, "downtime_cost": 40}
TESTED = {"architecture": "1oo1", "failure_rate": 2e-6, "inspection_cost": 500, "parent": "Trip"}


def offered(**settings):
    options = [{"subsystem": name, "name": f"o{at}", **each} for name in "ABC" for at, each in enumerate(OFFERS)]
    return relnorm.AllocationProblem(subsystems=[{"name": name} for name in "ABC"], options=options, **settings)


def on_curves(*more, **settings):
    rows = [{"name": "A", **CURVE}, {"name": "B", **POWER}, {"name": "C", **CURVE, "cost": 30}]
    rows = [row | own for row, own in zip(rows, [*more, {}, {}, {}], strict=False)]
    return relnorm.AllocationProblem(subsystems=rows, **settings)


def redundant(**settings):
    types = [{"subsystem": name, "name": f"t{at}", **each} for name in "ABC" for at, each in enumerate(OFFERS)]
    return relnorm.RedundancyProblem(components=types, units_max=2, **settings)


def counted_on_curves(**arrangement):
    types = [{"subsystem": "A", "name": "a", **CURVE}, {"subsystem": "B", "name": "b", "reliability": 0.97, "cost": 9}]
    subsystems = [{"name": "A", **arrangement}]
    return relnorm.RedundancyProblem(components=types, subsystems=subsystems, units_max=3, target=0.99)


def kit(**settings):
    parts = [("Pump", 10, 4000, 30, 1), ("Card", 90, 5000, 1, 2), ("Hose", 15, 6000, 2, 40), ("Fan", 70, 9000, 3, 3)]
    rows = [dict(zip(("name", "unit_cost", "mtbf", "mass", "volume"), part, strict=True)) for part in parts]
    rows[1]["class"] = "Vital"
    return relnorm.KitProblem(parts=rows, horizon=8760, **settings)


def plan(more=(), **settings):
    units = [{"name": f"u{n}", "failure_rate": n * 2e-5, "crew": n, **UPKEEP} for n in (1, 2, 3)]
    units = [unit | own for unit, own in zip(units, [*more, {}, {}, {}], strict=False)]
    return relnorm.InspectionProblem(units=units, period_max="2 years", checks_max=12, **settings)


def trip(**limit):
    units = [{"name": "Trip", **limit}, {"name": "Sensor", **TESTED}, {"name": "Valve", **TESTED, "failure_rate": 5e-6}]
    return relnorm.InspectionProblem(units=units)


SHARES = [{"critical_share": share} for share in (1.0, 0.05, 0.2)]
REPAIRED = [{"mean_repair_time": hours} for hours in (2, 9, 30)]
APPROVED = [{"approved_reliability": 0.97}] * 3
BRIDGE = [["A", "B"], ["A", "C"], ["B", "C"]]
OUTAGE = {"outages": [{"name": "Stop", "setup_cost": 900}]}
FREE_AND_BOUND = {
    "offers: target": lambda: (offered(target=0.8), offered(target=0.92)),
    "offers: budget": lambda: (offered(budget=200), offered(budget=50)),
    "offers: mass": lambda: (offered(target=0.92), offered(target=0.92, limits={"mass": 20})),
    "offers: volume": lambda: (offered(target=0.92), offered(target=0.92, limits={"volume": 20})),
    "offers on a network: mass": lambda: (
        offered(target=0.997, paths=BRIDGE),
        offered(target=0.997, paths=BRIDGE, limits={"mass": 20}),
    ),
    "curves: target": lambda: (on_curves(target=0.8), on_curves(target=0.93)),
    "curves: budget": lambda: (on_curves(budget=200), on_curves(budget=70)),
    "curves: critical target": lambda: (
        on_curves(*SHARES, target=0.85),
        on_curves(*SHARES, target=0.85, critical_target=0.975),
    ),
    "curves: floor": lambda: (on_curves(target=0.85), on_curves({"analogue_reliability": 0.98}, target=0.85)),
    "curves: on time": lambda: (
        on_curves(*REPAIRED, target=0.9, allowed_delay=8),
        on_curves(*REPAIRED, target=0.96, allowed_delay=8),
    ),
    "curves: availability": lambda: (
        on_curves(*REPAIRED, target_availability=0.97, operating_time=100),
        on_curves(*REPAIRED, target_availability=0.99, operating_time=100),
    ),
    "curves: changes": lambda: (on_curves(target=0.92), on_curves(*APPROVED, target=0.92)),
    "curves with a common cause": lambda: (
        on_curves({"count": 2, "k": 1, "common_cause": 0.1}, target=0.85),
        on_curves({"count": 2, "k": 1, "common_cause": 0.1}, target=0.95),
    ),
    "redundancy: target": lambda: (redundant(target=0.9), redundant(target=0.99)),
    "redundancy: budget": lambda: (redundant(budget=200), redundant(budget=70)),
    "redundancy: mass": lambda: (redundant(target=0.99), redundant(target=0.99, limits={"mass": 40})),
    "redundancy: volume": lambda: (redundant(target=0.99), redundant(target=0.99, limits={"volume": 21})),
    "redundancy on a curve": lambda: (counted_on_curves(k=1), counted_on_curves(k=2)),
    "cold standby": lambda: (
        counted_on_curves(standby="cold"),
        counted_on_curves(standby="cold", switch_probability=0.8),
    ),
    "kit: target": lambda: (kit(target=0.8), kit(target=0.95)),
    "kit: budget": lambda: (kit(budget=900), kit(budget=600)),
    "kit: mass": lambda: (kit(target=0.9), kit(target=0.9, limits={"mass": 160})),
    "kit: volume": lambda: (kit(target=0.9), kit(target=0.9, limits={"volume": 160})),
    "kit: class": lambda: (kit(target=0.8), kit(target=0.8, classes=[{"name": "Vital", "target": 0.999}])),
    "plan: target": lambda: (plan(), plan(target=0.968)),
    "plan: budget": lambda: (plan(budget=1e6), plan(budget=plan_cost() * 1.001)),
    "plan: crew hours": lambda: (plan(), plan(limits={"crew_hours": 100})),
    "plan: floor": lambda: (plan(), plan([{"availability_min": 0.99219}])),
    "plan: one period": lambda: (plan(), plan(common_period=True)),
    "plan: outage": lambda: (plan(), plan([{"outage": "Stop"}] * 2, **OUTAGE)),
    "plan: loop": lambda: (trip(pfd_max=0.05), trip(pfd_max=0.01)),
    "lighting": lambda: (case("approach_lights").replace(system_risk=2e-3), case("approach_lights")),
    "readiness: target": lambda: tuple(case("fleet_readiness").with_goal(target=each) for each in (0.5, 0.6)),
    "readiness: budget": lambda: tuple(case("fleet_readiness").with_goal(budget=each) for each in (150, 90)),
    "programme: target": lambda: tuple(short_programme().with_goal(target=each) for each in (0.8, 0.88)),
    "programme: budget": lambda: tuple(short_programme().with_goal(budget=each) for each in (14000, 10000)),
}


def plan_cost():
    return relnorm.solve(plan()).cost


def short_programme():
    return case("programme").replace(checks_max=6)


def loss(result):
    return 1 - result.achieved if getattr(result.problem, "budget", None) else result.cost


@pytest.mark.parametrize("name", FREE_AND_BOUND)
def test_the_stated_model_has_the_optimum_of_the_search(name):
    free, bound = FREE_AND_BOUND[name]()
    searched, whole = relnorm.solve(bound), relnorm.solve(bound, whole_model=True, gap=1e-4)
    assert loss(searched) > loss(relnorm.solve(free)) * (1 + 3e-4), "the limit does not bind"
    assert (searched.status, whole.status, whole.method) == ("optimal", "optimal", "whole_model")
    assert loss(whole) == approx(loss(searched), rel=2e-4)


@pytest.mark.parametrize("problem", [kit(target=0.9, limits={"mass": 1}), offered(target=0.99), on_curves(budget=5)])
def test_what_is_out_of_reach_has_the_nearest_design_of_the_search(problem):
    searched, whole = relnorm.solve(problem), relnorm.solve(problem, whole_model=True)
    assert (whole.status, whole.method, whole.cost) == ("infeasible", "whole_model", approx(searched.cost))


@pytest.mark.parametrize("factor", [1000, 0.5])
def test_a_model_that_misstates_a_limit_gives_no_optimum(monkeypatch, factor):
    def misstated(model, goal, limited):
        return add_goal(model, replace(goal, limits=goal.limits | {"mass": factor * goal.limits["mass"]}), limited)

    add_goal, problem = choice.add_goal, offered(target=0.92, limits={"mass": 20})
    monkeypatch.setattr(choice, "add_goal", misstated)
    assert relnorm.solve(problem, whole_model=True).status == "feasible"


def test_what_has_no_whole_model_is_refused():
    assert 'only "scip"' in refusal(relnorm.solve, on_curves(target=0.9), whole_model=True, solver="highs")
    assert "is a rule" in refusal(relnorm.solve, on_curves(target=0.9, method="equal"), whole_model=True)
    problem = kit(target=0.9)
    assert "remove it" in refusal(relnorm.solve, problem, whole_model=True, model=relnorm.build_model(problem))


def test_the_command_names_the_proof_in_either_language(cli):
    assert cli("solve", ROOT / "cases" / "methods.toml", "--whole-model", "--json").data["solver"] == "scip"
    shown = cli("solve", ROOT / "cases" / "recovery_kit.toml", "--whole-model", "--full", "--lang", "uk").output
    assert "повної моделі" in shown
