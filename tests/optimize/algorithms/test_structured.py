"""The search for structures, on the paths that only larger systems take, and on cases that once misled it."""

import itertools
import math
import random

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

import relnorm
from relnorm import AllocationProblem, RedundancyProblem
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.models.space import Space
from relnorm_formulations.structure.diagram import Structure
from relnorm_formulations.structure.logic import Logic
from relnorm_formulations.structure.parts import parts_of, wholes_of
from relnorm_optimize import backends, searches
from relnorm_optimize.algorithms.structured import by_parts, candidates, outer, pieces, starts
from relnorm_optimize.backends.request import NO_SOLUTION
from relnorm_optimize.control import Control
from tests.helpers import refusal


def random_network(draw, count):
    paths = [draw.sample(range(count), draw.randint(2, 4)) for _ in range(6)]
    paths += [[item, draw.randrange(count)] for item in range(count) if all(item not in path for path in paths)]
    states = np.array(list(itertools.product([True, False], repeat=count)))
    failed = states[~np.any([states[:, path].all(axis=1) for path in paths], axis=0)]

    def failure(q):
        """[design, item] to [design], by a sum over the states in which no path works."""
        return np.where(failed[None], 1 - q[:, None], q[:, None]).prod(axis=2).sum(axis=1)

    return [[f"n{item}" for item in dict.fromkeys(path)] for path in paths], failure


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("has_start", [True, False])
def test_cuts_prove_the_choice_that_enumeration_finds(seed, has_start, monkeypatch):
    monkeypatch.setattr(outer, "ITEMS_MAX", 0)
    monkeypatch.setattr(starts, "_FEW_ITEMS", 0)
    if not has_start:
        monkeypatch.setattr(outer, "good_designs", lambda *_: ())
    draw = random.Random(seed)
    paths, failure = random_network(draw, 7)
    q, prices = np.array([draw.uniform(0.01, 0.3) for _ in range(7)]), [draw.randint(10, 99) / 10 for _ in range(7)]
    rows = [{"subsystem": f"n{i}", "name": "u", "reliability": 1 - q[i], "cost": prices[i]} for i in range(7)]
    counts = np.array(list(itertools.product([1, 2, 3], repeat=7)))
    failures, costs = failure(q**counts), counts @ prices
    allowed, budget = math.sqrt(failures.max() * failures.min()), 1.6 * sum(prices)
    problem = RedundancyProblem(components=rows, paths=paths, units_max=3, failure_max=allowed)
    cheapest, safest = relnorm.solve(problem), relnorm.solve(problem.replace(failure_max=None, budget=budget))
    assert (cheapest.status, safest.status) == ("optimal", "optimal")
    assert cheapest.cost == approx(costs[failures <= allowed].min())
    assert safest.failure_probability == approx(failures[costs <= budget + 1e-9].min(), rel=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_balanced_curves_are_as_cheap_as_a_general_optimiser_finds(seed, monkeypatch):
    monkeypatch.setattr(candidates, "_MANY_CURVES", 0)
    draw = random.Random(seed)
    paths, failure = random_network(draw, 7)
    prices, exponents = (np.array([draw.uniform(*span) for _ in range(7)]) for span in ((1, 20), (0.3, 1.5)))
    rows = [{"name": f"n{i}", "reliability_min": 0.95, "cost": prices[i], "exponent": exponents[i]} for i in range(7)]
    allowed = failure(np.full((1, 7), 0.05))[0] / 10
    room = {"type": "ineq", "fun": lambda x: math.log(allowed / failure(1 - 0.95 ** np.exp(-x)[None])[0])}
    other = minimize(lambda x: prices @ np.exp(exponents * x), np.ones(7), bounds=[(0, 9)] * 7, constraints=room)
    problem = AllocationProblem(subsystems=rows, paths=paths, failure_max=allowed)
    result = relnorm.solve(problem)
    assert result.status == "optimal" and result.bound <= other.fun * (1 + 1e-6)
    assert result.cost == approx(other.fun, rel=1e-4)
    within_budget = relnorm.solve(problem.replace(failure_max=None, budget=result.cost))
    assert within_budget.failure_probability == approx(allowed, rel=1e-4)


def cold_standby(**goal):
    subsystems = [
        {"name": "A", "k": 2, "units_min": 2, "units_max": 4, "standby": "cold", "switch_probability": 0.99},
        {"name": "B", "k": 2, "units_min": 2, "units_max": 4},
        {"name": "C", "k": 3, "units_min": 3, "units_max": 4, "standby": "cold", "switch_probability": 0.7},
    ]
    components = [
        {"subsystem": "A", "name": "a", "reliability": 0.99943, "cost": 7.804e8},
        {"subsystem": "A", "name": "b", "reliability_min": 0.999, "cost": 7.989e8, "exponent": 1},
        {"subsystem": "B", "name": "a", "reliability_min": 0.9984, "cost": 8.61e7, "exponent": 0.5},
        {"subsystem": "C", "name": "a", "reliability_min": 0.9995, "cost": 6.57e7, "feasibility": 0.9},
    ]
    return RedundancyProblem(subsystems=subsystems, components=components, scaling="interconnected", **goal)


def test_a_budget_buys_what_it_was_the_cost_of():
    cheapest = relnorm.solve(cold_standby(target=0.997244704630463))
    safest = relnorm.solve(cold_standby(budget=cheapest.cost))
    assert safest.status == "optimal" and safest.failure_probability <= cheapest.failure_probability * (1 + 1e-5)


def test_one_false_claim_of_the_solver_ends_no_search(monkeypatch):
    wanted, run, calls = relnorm.solve(cold_standby(budget=3.7e9)), backends.run, itertools.count()
    monkeypatch.setattr(outer, "good_designs", lambda *_: ())
    monkeypatch.setattr(backends, "run", lambda *arguments: run(*arguments) if next(calls) else NO_SOLUTION)
    found = relnorm.solve(cold_standby(budget=3.7e9))
    assert next(calls) > 1 and found.failure_probability == approx(wanted.failure_probability, rel=1e-5)


def test_a_budget_whose_last_digits_buy_all_that_can_be_bought():
    rows = [
        {"subsystem": "A", "name": "a", "reliability_min": 0.3, "cost": 0.000414, "exponent": 0.05},
        {"subsystem": "B", "name": "a", "reliability_min": 0.999, "cost": 7.48e7, "feasibility": 0.1},
    ]
    problem = RedundancyProblem(components=rows, units_max=1, budget=74800000.0005)
    result = relnorm.solve(problem)
    surely = 0.999 * 0.3 ** ((0.000414 / 0.00049) ** 20)
    assert result.status == "optimal" and result.achieved >= surely


def test_a_curve_at_the_last_floats_below_one():
    rows = [{"subsystem": "A", "name": "a", "reliability_min": 0.9992, "cost": 0, "feasibility": 0.99}]
    result = relnorm.solve(RedundancyProblem(components=rows, k=3, units_min=3, units_max=3, budget=0))
    assert result.status == "optimal" and result.failure_probability < 1e-15


@pytest.mark.parametrize("paths", [[["A"], ["B"]], []])
def test_a_floor_that_no_money_buys_is_refused(paths):
    rows = [{"name": name, "reliability_min": 0.9, "cost": 1, "exponent": 1} for name in "AB"]
    rows[0]["analogue_reliability"] = 1
    assert "no money buys it" in refusal(relnorm.solve, AllocationProblem(subsystems=rows, paths=paths, target=0.9))


def test_a_budget_between_two_neighbouring_floats_is_proved():
    """The budget buys 1 − R = 1.9913e-13, and floats so near to 1 are 1.1e-16 apart."""
    rows = [{"subsystem": "A", "name": "a", "reliability_min": 0.999999997, "cost": 1, "exponent": 1}]
    rows += [{"subsystem": "B", "name": "b", "reliability": 0.999999996, "cost": 57}]
    result = relnorm.solve(RedundancyProblem(components=rows, units_max=1, budget=15123.39))
    assert result.status == "optimal" and 0 <= 1 - result.rows[0]["reliability"] - 3e-9 / 15066.39 < 2e-16


@pytest.mark.parametrize("seed", range(2))
def test_a_budget_that_just_buys_the_critical_target_is_proved(seed):
    draw = random.Random(seed)
    rows = [
        {"name": f"n{i}", "reliability_min": 0.9, "cost": draw.uniform(1, 9), "exponent": 1, "critical_share": share}
        for i, share in enumerate([1, 0.5, 0.1])
    ]
    problem = AllocationProblem(subsystems=rows, target=0.5, critical_target=0.95)
    cheapest = relnorm.solve(problem)
    safest = relnorm.solve(problem.replace(target=None, budget=cheapest.cost))
    assert safest.status == "optimal" and safest.achieved == approx(cheapest.achieved, rel=1e-5)


@pytest.mark.parametrize("curve", [{"exponent": 2}, {"exponent": 0.05}, {"feasibility": 0.1, "reliability_max": 0.99}])
def test_lines_lie_under_a_curve_between_the_places_that_were_computed(curve, monkeypatch):
    seen, lines_under = [], pieces.lines_under
    monkeypatch.setattr(pieces, "lines_under", lambda *given: seen.append(given) or lines_under(*given))
    rows = [{"name": name, "reliability_min": 0.6, "cost": 1} | curve for name in "AB"]
    relnorm.solve(AllocationProblem(subsystems=rows, paths=[["A"], ["B"]], target=0.99))
    along = np.random.default_rng(0).random(20_000)
    assert sum(len(options) for _, options, *_ in seen) > 10
    for space, options, low, high, *rest in seen:
        lines = lines_under(space, options, low, high, *rest)
        for piece, option in list(enumerate(options))[::3]:
            cost = space.curves[option].at(low[piece] + (high - low)[piece] * along)["cost"]
            assert (lines["cost"][piece] + lines["rise of cost"][piece] * along <= cost * (1 + 1e-14)).all()


def test_options_that_miss_the_budget_by_its_last_digits_do_not_hide_the_best_design():
    curve = {"name": "c", "reliability_min": 0.99998, "reliability_max": 0.9999998, "feasibility": 0.0, "cost": 9}
    rows = [curve | {"critical_share": 1}, {"name": "a", "critical_share": 1}, {"name": "b", "critical_share": 0.01}]
    offers = [("a", 0.9999995, 39), ("b", 0.99999966, 44), ("b", 0.99998, 25)]
    options = [{"subsystem": s, "name": str(cost), "reliability": r, "cost": cost} for s, r, cost in offers]
    goal = {"critical_target": 0.999985377795228, "budget": 96.73242450391}
    result = relnorm.solve(AllocationProblem(subsystems=rows, options=options, operating_time=10, **goal))
    # With the cheaper offer for b, the curve gets what is left: 9·exp((R − R_min)/(R_max − R)) = budget − 64.
    ratio = math.log((goal["budget"] - 64) / 9)
    reliability = (0.99998 + ratio * 0.9999998) / (1 + ratio)
    assert result.status == "optimal"
    assert result.failure_probability == approx(1 - reliability * 0.9999995 * 0.99998, rel=1e-5)


@pytest.mark.parametrize("seed", [0, 1, 2, 7])
def test_a_network_that_comes_apart_is_solved_as_enumeration_solves_it(seed):
    """Two bridges and a pump in series, beside a third bridge or a pair. The paths are given in no order."""
    draw = random.Random(seed)
    ways = [[0, 1], [2, 3], [0, 4, 3], [2, 4, 1]]
    paths = [[*first, *(5 + at for at in second), 10] for first in ways for second in ways]
    paths += [[11 + at for at in way] for way in ways] if seed % 2 else [[11, 12], [11, 13], [14, 15]]
    if seed == 7:
        paths.pop(0)  # no longer all the combinations, so the two bridges are one part
    draw.shuffle(paths)
    works = np.array([[round(draw.uniform(0.6, 0.95), 2) for _ in range(2)] for _ in range(16)])
    costs = np.array([[draw.randint(1, 40) / 4 for _ in range(2)] for _ in range(16)])
    designs = np.array(list(itertools.product(range(2), repeat=16)))
    cost, chances = costs[np.arange(16), designs].sum(axis=1), works[np.arange(16), designs]

    def fails(items):
        states = np.array(list(itertools.product([False, True], repeat=len(items))))
        own = [[items.index(at) for at in path] for path in paths if path[0] in items]
        down = ~np.any([states[:, path].all(axis=1) for path in own], axis=0)
        distinct, which = np.unique(chances[:, items], axis=0, return_inverse=True)
        logs = np.log(distinct) @ states[down].T + np.log(1 - distinct) @ ~states[down].T
        return np.exp(logs).sum(axis=1)[which.ravel()]

    failure = fails(list(range(11))) * fails(list(range(11, 16)))
    goal = {"budget": np.quantile(cost, 0.3)} if seed % 4 > 1 else {"failure_max": np.quantile(failure, 0.02) * 1.0001}
    components = [
        {"subsystem": f"c{at}", "name": f"t{own}", "reliability": works[at, own], "cost": costs[at, own]}
        for at in range(16)
        for own in range(2)
    ]
    named = [[f"c{at}" for at in path] for path in paths]
    result = relnorm.solve(RedundancyProblem(components=components, paths=named, units_max=1, **goal))
    assert (result.status, result.method) == ("optimal", "parts")
    logic = Logic(16)
    sizes = [
        len(whole.items) for whole in wholes_of(parts_of(logic, logic.network([[2 + at for at in p] for p in paths])))
    ]
    assert max(sizes) == (10 if seed == 7 else 5)
    if "budget" in goal:
        assert result.failure_probability == approx(failure[cost <= goal["budget"]].min())
    else:
        assert result.cost == cost[failure <= goal["failure_max"]].min()


def _nested(count):
    """Pairs in parallel and triples of which two are needed, all in series."""
    r, rows = np.random.default_rng(count), []
    for group in range(count * 2 // 5):
        rows.append({"name": f"g{group}", "k": 1 + group % 2})
        for member in range(2 + group % 2):
            curve = {
                "reliability_min": r.choice([0.9, 0.95]),
                "cost": r.uniform(10, 100),
                "exponent": r.uniform(0.3, 1),
            }
            rows.append({"name": f"g{group}m{member}", "parent": f"g{group}", **curve})
    return rows


def test_copies_of_a_system_cost_as_many_times_more_for_the_same_target_each(monkeypatch):
    """The copies are many curves, which are tabulated more coarsely than the 35 of one."""
    monkeypatch.setattr("relnorm_optimize.algorithms.structured.balance._FEW_CURVES", 100)
    rows, copies = _nested(35), 4
    many = [
        row | {key: f"{copy} {row[key]}" for key in ("name", "parent") if key in row}
        for copy in range(copies)
        for row in rows
    ]
    one = relnorm.solve(AllocationProblem(subsystems=rows, target=0.995))
    whole = relnorm.solve(AllocationProblem(subsystems=many, target=0.995**copies), gap=1e-3)
    assert one.status == whole.status == "optimal"
    assert whole.bound <= copies * one.cost and whole.cost == approx(copies * one.cost, rel=2e-5)


def test_a_search_with_no_time_still_balances_its_curves():
    problem = AllocationProblem(subsystems=_nested(60), target=0.99)
    stopped = relnorm.solve(problem, time_limit=0)
    assert stopped.status == "feasible" and stopped.cost <= 1.01 * relnorm.solve(problem, gap=1e-3).cost


def test_a_search_that_is_stopped_while_it_cuts_pieces_keeps_its_design_and_a_true_bound(monkeypatch):
    problem, control, lines_under = (
        AllocationProblem(subsystems=_nested(60), target=0.99),
        Control(),
        pieces.lines_under,
    )
    best, calls = relnorm.solve(problem, gap=1e-3), []

    def interrupted(*arguments):
        control.interrupt.has_come = True
        calls.append(arguments)
        return lines_under(*arguments)

    monkeypatch.setattr(pieces, "lines_under", interrupted)
    stopped = searches.solve(problem, control)
    assert len(calls) == 1 and stopped.status == "feasible"
    assert stopped.bound <= best.cost and stopped.cost == approx(best.cost, rel=0.01)


def test_a_target_a_hair_above_the_cheapest_design():
    """No price of risk balances the first choice of options, and the search for one must still end."""
    subsystems = [
        {"name": name, "k": k, "units_min": k, "units_max": k + 1} for name, k in (("a", 3), ("b", 1), ("c", 3))
    ]
    curves = [
        ("a", 48.1427669529, 0.99999996, {"reliability_max": 0.99999998, "exponent": 2}),
        ("b", 69.5022628079, 0.999999996, {"feasibility": 0}),
        ("c", 1.12964087643, 0.5, {"reliability_max": 0.95, "exponent": 0.5}),
        ("c", 81.725763946, 0.999999996, {"reliability_max": 0.999999998, "exponent": 1}),
    ]
    components = [
        {"name": f"t{at}", "subsystem": name, "cost": cost, "reliability_min": now, **shape}
        for at, (name, cost, now, shape) in enumerate(curves)
    ]
    result = relnorm.solve(RedundancyProblem(subsystems=subsystems, components=components, target=0.124999999999999))
    assert result.status == "optimal" and result.cost == approx(3 * 48.1427669529 + 69.5022628079 + 3 * 1.12964087643)


@pytest.mark.parametrize("seed", range(12))
def test_a_system_with_its_modules_merged_is_solved_as_enumeration_solves_it(seed, monkeypatch):
    """Four modules, in series or sharing gates, with an item in series and one that changes nothing."""
    monkeypatch.setattr(outer, "ITEMS_MAX", 0 if seed % 3 else 11)
    monkeypatch.setattr(by_parts, "_ENTRIES_MAX", 12 * 2**3)  # so that only the modules can be listed
    monkeypatch.setattr(by_parts, "_DESIGNS_OF_A_MODULE_MAX", 2 if seed > 9 else 8)
    draw, logic = np.random.default_rng(seed), Logic(12)
    items = [logic.item(at) for at in draw.permutation(12).tolist()]
    a, b = logic.series(items[:2]), logic.at_least(2, items[2:5])
    c, d = logic.parallel([items[5], logic.series(items[6:8])]), logic.parallel(items[8:10])
    core = logic.network([[a, b], [b, c], [c, d]]) if seed % 4 else logic.series([a, b, c, d])
    structure = Structure(logic, logic.series([core, items[10]]))
    fails, costs = draw.uniform(0.01, 0.4, (12, 2)), draw.integers(1, 40, (12, 2)) / 4
    columns = {"cost": costs.ravel(), "failure": fails.ravel(), "risk": -np.log1p(-fails.ravel())}
    space = Space(structure, Options(np.repeat(np.arange(12), 2), columns))
    designs = np.array(list(itertools.product(range(2), repeat=12)))
    q = fails[np.arange(12), designs].T
    totals = {"cost": costs[np.arange(12), designs].sum(axis=1), "risk": -np.log1p(-structure.whole_failure(1 - q, q))}
    minimised, limited = ("cost", "risk") if seed // 2 % 2 else ("risk", "cost")
    limit = np.sort(totals[limited])[200]  # which some design meets exactly

    found = outer.OuterSearch(space, Goal(minimised, {limited: limit}), Control()).run(may_merge=True)
    least = totals[minimised][totals[limited] <= limit * (1 + 1e-12)].min()
    assert not found.visited, "the system itself was searched"
    assert (found.designs.value, found.bound) == approx((least, least), rel=1e-5)
    assert found.bound <= least * (1 + 1e-12)
    out_of_reach = Goal(minimised, {limited: totals[limited].min() * 0.999})
    assert outer.OuterSearch(space, out_of_reach, Control()).run(may_merge=True).bound == math.inf
