"""Sub-assemblies, unlike sites and a kit to carry, against enumeration and simulation."""

import math
import random

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import relnorm
from relnorm import KitProblem
from tests.helpers import column, refusal, warns
from tests.optimize.jobs.kit.fleets import every_design, random_fleet

SITES = [
    {"name": "Main", "systems": 12, "shipping_time": 72},
    {"name": "Island", "systems": 6, "shipping_time": 400},
]
UNLIKE = [site | {"hours_per_year": hours} for site, hours in zip(SITES, (4000, 8000), strict=True)]
RADIO = {"name": "Radio", "unit_cost": 200, "mtbf": 6000, "resupply_time": 900}
CARD = {"name": "Card", "parent": "Radio", "unit_cost": 20, "mtbf": 9000, "resupply_time": 600}


def at_sites(result, key="availability"):
    return [line[key] for line in result.tables["site_results"]]


@pytest.mark.parametrize(("seed", "depth"), [*((seed, 2) for seed in (0, 1, 2, 3, 4, 5, 7)), (100, 3)])
def test_small_fleets_match_enumeration(seed, depth):
    (parts, sites), rng = random_fleet(seed, depth), random.Random(seed)
    goal = rng.choice([{"target": rng.choice([0.85, 0.93, 0.97])}, {"budget": rng.choice([30, 90, 140])}, {}])
    floors = [rng.choice([None, 0.85, 0.93]) for _ in sites] if goal else [None, 0.92]
    mass_max = rng.choice([10, 20, 30]) if rng.random() < 0.3 else 1000
    weights = np.array([site["systems"] for site in sites]) / sum(site["systems"] for site in sites)
    limits = [goal.get("budget", math.inf), mass_max, *(-math.log(floor or 1e-300) for floor in floors)]

    best, (assembly, loose) = math.inf, (every_design(parts, sites, parts[at], 5 - depth) for at in (0, -1))
    for totals in (assembly + each for each in loose):
        risk = totals[:, 2:] @ weights
        is_kept = (totals <= limits).all(axis=1) & (risk <= -math.log(goal.get("target", 1e-300)))
        best = min(best, (risk if "budget" in goal else totals[:, 0])[is_kept].min(initial=math.inf))

    sites = [site | {"availability_min": floor} for site, floor in zip(sites, floors, strict=True)]
    result = relnorm.solve(KitProblem(parts=parts, sites=sites, limits={"mass": mass_max}, **goal))
    found = -math.log(result.achieved) if "budget" in goal else result.cost
    assert (result.status, found) == ("optimal", approx(best, rel=1e-5)) or (result.status, best) == (
        "infeasible",
        math.inf,
    )


def test_the_whole_model_has_the_same_optimum():
    problem = KitProblem(parts=[RADIO | {"mtbf": 40_000}], sites=UNLIKE, target=0.99)
    whole = relnorm.solve(problem, whole_model=True)
    assert (whole.status, whole.cost) == ("optimal", relnorm.solve(problem).cost)


def test_the_order_of_the_rows_changes_nothing_and_a_higher_target_costs_no_less():
    parts, sites = random_fleet(11)
    costs = [relnorm.solve(KitProblem(parts=parts, sites=sites, target=target)).cost for target in (0.9, 0.96)]
    assert costs[0] < costs[1] == relnorm.solve(KitProblem(parts=parts[::-1], sites=sites[::-1], target=0.96)).cost


def placed(part, central, each, sites=UNLIKE, others=()):
    stock = [{"part": part["name"], "site": site["name"], "quantity": each} for site in sites]
    parts = [part | {"quantity": central + each * len(sites), "central": central}, *others]
    return KitProblem(parts=parts, sites=sites, site_stock=stock)


WIDE = {"variance_to_mean": 2.5}, {"mtbf": None, "forecast_rate": 0.002, "forecast_error": 0.5}


@pytest.mark.parametrize(
    ("fields", "others"),
    [
        ({"local_repair_share": 0.5, "local_repair_time": 100}, [CARD | {"quantity": 1, "central": 1}]),
        ({"installed": 2, "condemned_share": 0.2, "purchase_time": 2000, "replacement_time": 30}, []),
        *((fields, []) for fields in WIDE),
    ],
)
def test_a_simulation_finds_the_shortfall_a_little_less(fields, others):
    """A system that is down has no failures, which the formulas do not allow for."""
    summary = relnorm.simulate(placed(RADIO | fields, 2, 1, others=others), runs=25_000, seed=1).summary
    assert 0.7 < (1 - summary["simulated"]) / (1 - summary["analytic"]) < 1.08


@pytest.mark.parametrize("fields", WIDE)
def test_lumps_and_errors_count_alike_with_like_and_unlike_sites(fields):
    plain = relnorm.evaluate(placed(RADIO | fields, 3, 2, SITES))
    fleet = relnorm.evaluate(placed(RADIO | fields | {"replacement_time": 0}, 3, 2, SITES))
    steady = {"mtbf": None, "demand_rate": fields.get("forecast_rate", 18 / 6000)}
    assert at_sites(plain) == approx(at_sites(fleet), rel=1e-9)
    assert 1 - plain.achieved > 1.5 * (1 - relnorm.evaluate(placed(RADIO | steady, 3, 2, SITES)).achieved)


@pytest.mark.parametrize("sites", [SITES, UNLIKE])
def test_what_a_least_order_leaves_over_stays_at_the_centre(sites):
    seal = {"name": "Seal", "unit_cost": 1, "mtbf": 30_000, "resupply_time": 500, "order_min": 100}
    row = relnorm.solve(KitProblem(parts=[seal, RADIO], sites=sites, target=0.98)).rows[0]
    assert row["quantity"] == 100 and 90 <= row["central"] < 100
    placed_best = relnorm.solve(KitProblem(parts=[seal, RADIO], sites=sites, budget=2100))
    just_met = relnorm.solve(KitProblem(parts=[seal, RADIO], sites=sites, target=placed_best.achieved))
    assert just_met.cost == placed_best.cost


def test_shelf_life_caps_a_stock_unless_the_least_order_is_more():
    battery = {"name": "Battery", "unit_cost": 1, "mtbf": 8760, "condemned_share": 1, "purchase_time": 2000}
    capped = relnorm.solve(KitProblem(parts=[battery | {"shelf_life": "6 months"}], sites=UNLIKE, budget=100))
    assert column(capped, "quantity") == [int((12 * 4000 + 6 * 8000) / 8760 / 2)]
    lot = battery | {"shelf_life": "6 months", "order_min": 20}
    result = relnorm.solve(KitProblem(parts=[lot], sites=UNLIKE, target=0.99))
    assert column(result, "quantity") == [20] and warns(result, "some of it would expire")


def test_the_transfers_and_the_orders_turn_todays_stock_into_the_answer(cases, tmp_path):
    result = relnorm.solve(cases / "radars.toml")
    stock = {(row.part, row.site): row.stock for row in result.problem.present_stock}
    for line in result.tables["transfers"]:
        stock[line["part"], line["from_site"]] -= line["quantity"]
        stock[line["part"], line["to_site"]] = stock.get((line["part"], line["to_site"]), 0) + line["quantity"]
    wanted = {(line["part"], line["site"]): line["quantity"] for line in result.tables["site_stock"]}
    wanted |= {(row["name"], "Depot"): row["central"] for row in result.rows}
    for row in result.rows:
        lacking = [count - stock.get(key, 0) for key, count in wanted.items() if key[0] == row["name"]]
        assert min(lacking) >= 0 and sum(lacking) == row["quantity"]
    assert at_sites(result, "present_availability")[1] < 0.6 < 0.92 <= at_sites(result)[1]
    result.write(tmp_path / "result.xlsx", lang="uk")
    again = relnorm.evaluate(tmp_path / "result.xlsx")
    assert (again.status, at_sites(again)) == ("met", approx(at_sites(result)))


def test_a_stock_that_does_well_enough_where_it_stands_is_not_moved():
    today = [{"part": part, "site": "Main", "stock": 5} for part in ("Radio", "Card")]
    result = relnorm.solve(KitProblem(parts=[RADIO, CARD], sites=UNLIKE, present_stock=today, target=0.8))
    assert (result.status, result.cost, column(result, "changed")) == ("optimal", 0, [False, False])


def test_a_floor_that_is_missed_is_named():
    problem = placed(RADIO, 2, 0, [UNLIKE[0], UNLIKE[1] | {"availability_min": 0.99}])
    assert (result := relnorm.evaluate(problem)).status == "not_met" and warns(result, "below their floor: “Island”")


def test_a_kit_to_carry_has_whole_items_within_its_mass():
    parts = [RADIO | {"mass": 10, "stock": 5}, CARD | {"mass": 1}, RADIO | {"name": "Seal", "mass": 1, "order_min": 50}]
    mission = {"systems": 4, "horizon": "30 days", "hours_per_day": 20}
    result = relnorm.solve(KitProblem(parts=parts, limits={"mass": 23}, **mission))
    assert (result.status, column(result, "quantity")) == ("optimal", [2, 0, 3])
    assert result.achieved == approx(stats.poisson.cdf([2, 3], 4 * 600 / 6000).prod())


def test_a_fleet_is_read_from_its_offices_files(load, tmp_path):
    (tmp_path / "plants.csv").write_text(
        "Plant,Supplying Plant,Systems,Operating Hours per Year,Transport Time (days)\nHQ,,0,0,0\nA,HQ,5,4380,2\n"
    )
    text = (
        "Material,Material Description,NHA,Qty per NHA,MTBF (h),Price,Depot Repair TAT (days),Condemnation Rate,"
        "Lead time (days),MTTR (h)\nU1,Unit,TRUCK,2,9000,50,30,0.1,100,2\nC1,Card,U1,1,20000,5,,1,60,\n"
    )
    problem = load(text, 'sites = "plants.csv"', head='kind = "kit"\ntarget = 0.9')
    unit, card = problem.parts
    assert (unit.name, unit.installed, unit.turn_round, unit.replacement_time) == ("U1", 2, approx(37 * 24), 2)
    assert (card.parent, card.turn_round, problem.centre_name) == ("U1", 60 * 24, "HQ")
    assert problem.demands == approx([5 / 9000, 5 / 20000])


def test_a_bill_with_a_column_of_parents_is_read_as_ever(load):
    text = "Part,Parent,Group,Installed,MTBF (h),Price\nSeal,Pump,Rubber,2,9000,5\nSeal,Valve,Rubber,1,9000,5\n"
    problem = load(text, 'parts = { file = "parts.csv", repeats = "sum" }')
    assert [(part.installed, part.parent) for part in problem.parts] == [(3, None)]


DEPOT = {"name": "Depot", "systems": 0}


@pytest.mark.parametrize(
    ("parts", "sites", "message"),
    [
        ([RADIO, CARD | {"parent": "Radoi"}], SITES, 'did you mean "Radio"'),
        ([RADIO | {"parent": "Card"}, CARD], SITES, "an assembly of itself"),
        ([RADIO, CARD | {"mtbf": 100}], SITES, "fail more often than its assembly"),
        ([RADIO | {"condemned_share": 0.1}], SITES, "purchase_time: is missing"),
        ([RADIO], [DEPOT, SITES[0] | {"supplied_by": "Depot"}, SITES[1] | {"supplied_by": "Main"}], "only two levels"),
        ([RADIO], [SITES[0] | {"supplied_by": "East"}, SITES[1] | {"supplied_by": "West"}], "is a second centre"),
        ([RADIO], [DEPOT, SITES[0] | {"supplied_by": "Depto"}], 'did you mean "Depot"'),
        ([RADIO], [DEPOT, DEPOT | {"name": "Shed"}, SITES[0]], "which only the centre may have"),
        ([RADIO | {"probability_min": 0.9}], UNLIKE, "is not modelled"),
    ],
)
def test_what_cannot_be_modelled_is_refused_once(parts, sites, message):
    found = refusal(KitProblem, parts=parts, sites=sites, target=0.9)
    assert message in found and found.count("\n") <= ("itself" in message)
