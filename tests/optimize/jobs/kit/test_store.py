"""A store's mins and maxes: the formulas against direct sums and a simulation, and the search against every pair."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import relnorm
from relnorm import KitProblem
from tests.helpers import column, refusal, warns

YEAR, SIZE = 8760, 400
SETTINGS = {"holding_rate": 0.25, "order_cost": 20, "fill_by": "lines"}


def store(parts, **settings):
    return KitProblem(parts=[{"name": f"n{at}"} | part for at, part in enumerate(parts)], **SETTINGS | settings)


def part_of(yearly, months, price, lumpiness=1, **more):
    timing = {"demand_rate": yearly / YEAR, "delivery_time": 730 * months}
    return timing | {"unit_cost": price, "variance_to_mean": lumpiness, "strategy": "min_max", **more}


class Oracle:
    """One part with no pack, by the renewal equation term by term."""

    def __init__(self, part):
        self.price, self.items, lumpiness = part["unit_cost"], part["demand_rate"] * YEAR, part["variance_to_mean"]
        mean, counts = part["demand_rate"] * part["delivery_time"], np.arange(SIZE)
        sizes, demand = (counts == 1).astype(float), stats.poisson.pmf(counts, mean)
        if lumpiness > 1:
            sizes = stats.logser.pmf(counts, 1 - 1 / lumpiness)
            demand = stats.nbinom.pmf(counts, mean / (lumpiness - 1), 1 / lumpiness)
        self.lines, self.visits = self.items / (counts @ sizes), np.ones(SIZE)
        for j in range(1, SIZE):
            self.visits[j] = sizes[1 : j + 1] @ self.visits[:j][::-1]
        self.on_hand = np.maximum(counts[:, None] - counts, 0) @ demand
        weighted = {"lines": sizes, "items": counts * sizes / (counts @ sizes)}
        self.unfilled = {by: 1 - np.convolve(demand, own)[:SIZE].cumsum() for by, own in weighted.items()}

    def weight(self, by):
        return {"lines": self.lines, "items": self.items, "value": self.items * self.price}[by]

    def figures(self, low, high, by):
        """The cost a year, the share that is unfilled, the stock's value, and the orders."""
        visits, positions = self.visits[: high - low], np.arange(high, low, -1)
        value, orders = self.price * visits @ self.on_hand[positions] / visits.sum(), self.lines / visits.sum()
        unfilled = visits @ self.unfilled["lines" if by == "lines" else "items"][positions] / visits.sum()
        return 0.25 * value + 20 * orders, unfilled, value, orders


def random_parts(random, count):
    return [
        part_of(random.uniform(0.3, 6), random.uniform(0, 6), 10 ** random.uniform(1.7, 3), random.choice([1, 1.8]))
        for _ in range(count)
    ]


@pytest.mark.parametrize(("lumpiness", "low", "high"), [(1, 3, 4), (1, -1, 0), (6, 20, 45), (2.5, -1, 7), (9, 0, 90)])
def test_any_pair_is_judged_as_the_direct_sums_judge_it(lumpiness, low, high):
    part = part_of(40, 3, 100, lumpiness)
    result, oracle = relnorm.evaluate(store([part | {"stock_min": low, "stock_max": high}])), Oracle(part)
    cost, unfilled, value, orders = oracle.figures(low, high, "lines")
    assert (result.cost, result.achieved) == approx((cost, 1 - unfilled), abs=1e-9)
    assert (result.summary["stock_value"], result.summary["orders"]) == approx((value, orders), abs=1e-9)
    assert result.summary["fill_by_items"] == approx(1 - oracle.figures(low, high, "items")[1], abs=1e-9)


@pytest.mark.parametrize("seed", range(24))
def test_the_search_finds_the_best_of_all_pairs(seed):
    random, by = np.random.default_rng(seed), ("lines", "items", "value")[seed % 3]
    parts, tables = random_parts(random, 2), []
    for part in parts:
        oracle, floor, cap = Oracle(part), random.choice([0, 0, 0.8]), random.choice([40, 40, 9])
        present, charge = (int(random.integers(4)), int(random.integers(4, 9))), random.choice([0, 15.0])
        part |= {"present_min": present[0], "present_max": present[1], "change_cost": charge}
        part |= {"probability_min": floor or None, "cover_max": (cap + 0.5) / part["demand_rate"]}
        pairs = list(itertools.combinations(range(-1, cap + 1), 2))
        table = np.array([oracle.figures(*pair, by) for pair in pairs])
        table[:, 0] += [charge * (pair != present) for pair in pairs]
        tables.append((table[table[:, 1] <= 1 - floor], oracle.weight(by)))
    (first, one), (second, other) = tables
    cost, value, orders = (first[:, at, None] + second[:, at] for at in (0, 2, 3))
    fill = 1 - (one * first[:, 1, None] + other * second[:, 1]) / (one + other)
    limits = {"orders": 2.0} if seed % 5 == 0 else {}
    fits = orders <= limits.get("orders", math.inf)
    if seed % 2:
        target = random.choice([0.7, 0.95, 0.995])
        result, best = (
            relnorm.solve(store(parts, fill_by=by, target=target, limits=limits)),
            cost[fits & (fill >= target)],
        )
        assert result.status == ("optimal" if len(best) else "infeasible") and (
            not len(best) or result.cost == approx(best.min())
        )
    else:
        budget = random.uniform(300, 3000)
        result, best = (
            relnorm.solve(store(parts, fill_by=by, budget=budget, limits=limits)),
            fill[fits & (value <= budget)],
        )
        assert result.status == ("optimal" if len(best) else "infeasible")
        assert not len(best) or (result.achieved == approx(best.max()) and result.summary["stock_value"] <= budget)


@pytest.mark.parametrize("more", [{}, {"review_period": "2 weeks"}, {"classes": [{"name": "A", "target": 0.99}]}])
def test_the_solver_agrees_on_the_whole_model(more):
    parts = [
        part | {"cover_max": "12 years", "class": "A" if at and "classes" in more else None}
        for at, part in enumerate(random_parts(np.random.default_rng(3), 4))
    ]
    parts[0] |= {"pack": 3, "order_min": 4, "demand_rate": 30 / YEAR, "unit_cost": 30, "cover_max": "2 years"}
    problem = store(parts, target=0.93, **more)
    searched, whole = relnorm.solve(problem), relnorm.solve(problem, whole_model=True)
    assert (searched.status, whole.status, searched.cost) == ("optimal", "optimal", approx(whole.cost, rel=1e-5))
    assert (searched.rows[0]["stock_max"] - searched.rows[0]["stock_min"]) % 3 == 0
    assert "no added constraints" in refusal(relnorm.solve, problem, model=relnorm.build_model(problem))


@pytest.mark.parametrize(
    ("part", "settings", "error"),
    [
        (part_of(12, 2, 50, stock_min=2, stock_max=9), {}, 0),
        (part_of(40, 3, 50, 6, stock_min=15, stock_max=40), {"fill_by": "items"}, 0),
        (part_of(40, 1, 50, 3, stock_min=8, stock_max=20), {"review_period": "2 months"}, 0),
        (part_of(12, 2, 50, stock_min=1, stock_max=4, pack=4, order_min=7), {}, 0),
        (part_of(40, 2, 50, 4, stock_min=8, stock_max=20, pack=12), {}, 0.005),
        (part_of(40, 2, 50, 4, stock_min=8, stock_max=11, order_min=25), {}, 0.01),
    ],
    ids=["steady", "lumpy", "reviewed", "packs", "lumpy packs", "least order"],
)
def test_a_simulation_of_the_orders_confirms_it(part, settings, error):
    """`error` allows for the approximate rounding of a lumpy part's orders."""
    result = relnorm.simulate(store([part], **settings), runs=150_000)
    assert result.summary["low"] - error <= result.achieved <= result.summary["high"] + error
    assert result.tables["replays"][0]["cost"] == approx(result.cost, rel=0.02)


def test_a_higher_target_never_costs_less_and_the_order_of_rows_changes_nothing():
    parts = random_parts(np.random.default_rng(1), 40)
    costs = [relnorm.solve(store(parts, target=target)).cost for target in (0.5, 0.9, 0.95, 0.999)]
    assert costs == sorted(costs) and relnorm.solve(store(parts[::-1], target=0.95)).cost == approx(costs[2], rel=2e-5)


def test_a_dear_slow_part_is_not_stocked_and_the_fills_are_told_apart():
    result = relnorm.solve(store([part_of(200, 1, 2), part_of(1, 6, 50_000)], target=0.95))
    assert (result.rows[1]["stock_min"], result.rows[1]["stock_max"]) == (-1, 0)
    assert result.summary["fill_by_value"] < 0.01 and warns(result, "by value")
    assert relnorm.solve(result.problem.replace(fill_by="value")).rows[1]["stock_max"] > 0


def test_the_review_says_what_to_order_cancel_and_dispose_of():
    levels = {"stock_min": 3, "stock_max": 9, "pinned": True, "present_min": 5, "present_max": 20}
    held = [
        {"stock": 1, "on_order": 2, "pack": 4},
        {"stock": 1, "on_order": 5},
        {"stock": 7, "on_order": 6},
        {"stock": 30, "on_order": 2},
    ]
    result = relnorm.solve(store([part_of(10, 1, 10, **levels, **own) for own in held], target=0.5))
    lists = {
        key: [(line["name"], line["quantity"]) for line in result.tables[f"to_{key}"]]
        for key in ("order", "cancel", "dispose_of")
    }
    assert lists == {"order": [("n0", 8)], "cancel": [("n2", 4), ("n3", 2)], "dispose_of": [("n3", 21)]}
    assert column(result, "quantity") == [8, 0, 0, 0] and result.summary["value_to_dispose_of"] == 210
    today = relnorm.evaluate(store([part_of(10, 1, 10, stock_min=5, stock_max=20, **own) for own in held]))
    assert result.tables["review"][0]["cost"] == approx(today.cost) == result.summary["present_cost"]


def test_a_system_that_orders_below_its_min_has_mins_one_higher():
    parts = random_parts(np.random.default_rng(2), 5)
    at, below = (relnorm.solve(store(parts, target=0.9, order_when=when)) for when in ("at_min", "below_min"))
    assert [each + 1 for each in column(at, "stock_min")] == column(below, "stock_min") and at.cost == below.cost
    assert relnorm.evaluate(below.problem).cost == approx(at.cost) and any(
        "below the min" in own for own in below.assumptions
    )


@pytest.mark.parametrize(("stated", "meant"), [((0, 0), (-1, 0)), ((4, 4), (3, 4)), ((4, 0), (4, 5))])
def test_levels_that_leave_no_room_for_an_order(stated, meant):
    found = [
        relnorm.evaluate(store([part_of(5, 2, 9, stock_min=low, stock_max=high)])) for low, high in (stated, meant)
    ]
    assert found[0].cost == found[1].cost and any("not above" in own for own in found[0].assumptions) == (
        stated != (0, 0)
    )


@pytest.mark.parametrize(
    ("changes", "settings", "text"),
    [
        ({}, {"holding_rate": None}, "holding_rate: is missing"),
        ({"delivery_time": None}, {}, "give the lead time"),
        ({"strategy": "reorder"}, {}, "cannot be mixed"),
        ({"present_min": 2}, {}, "go together"),
        ({"unit_cost": 0}, {}, "cover_max"),
        ({"quantity": 3}, {}, "is not used"),
        ({}, {"horizon": 100}, "is not used"),
    ],
)
def test_what_a_store_cannot_take_is_refused(changes, settings, text):
    assert text in refusal(lambda: relnorm.solve(store([part_of(5, 2, 9) | changes], target=0.9, **settings)))


@pytest.mark.parametrize("by", ["lines", "items", "value"])
def test_a_repairable_stock_by_each_count(by):
    parts = [part_of(30, 2, 5, 4), part_of(4, 3, 400)]
    oracles, levels = list(map(Oracle, parts)), np.arange(60)
    unfilled = [own.weight(by) * own.unfilled["lines" if by == "lines" else "items"][levels] for own in oracles]
    fill = 1 - (unfilled[0][:, None] + unfilled[1]) / sum(own.weight(by) for own in oracles)
    rows = [
        {"name": f"n{at}", "resupply_time": part["delivery_time"]}
        | {key: part[key] for key in ("demand_rate", "unit_cost", "variance_to_mean")}
        for at, part in enumerate(parts)
    ]
    problem = KitProblem(parts=rows, measure="fill_rate", fill_by=by, target=0.9)
    result = relnorm.solve(problem)
    assert result.cost == (5 * levels[:, None] + 400 * levels)[fill >= 0.9].min()
    assert result.summary[f"fill_by_{by}"] == approx(result.achieved) == fill[tuple(column(result, "quantity"))]
    assert relnorm.simulate(result.problem, runs=100_000).summary["verdict"] == "inside"
    capped = problem.replace(parts=[rows[0] | {"shelf_life": "3 months"}, rows[1]], target=0.5)
    assert relnorm.solve(capped).rows[0]["quantity"] <= 7


def test_the_worked_store_keeps_its_promise_and_is_written_back(cases, tmp_path):
    problem = relnorm.load(cases / "store_review.toml")
    tested = relnorm.backtest(problem)
    assert column(tested, "design") == ["proposed_levels", "present_levels", "normal_safety_stock"]
    assert tested.summary["promise_kept"] and tested.rows[0]["delivered"] > tested.rows[1]["delivered"]
    result = relnorm.solve(problem)
    result.write(book := tmp_path / "store.xlsx")
    assert relnorm.evaluate(book).cost == approx(result.cost)
    result.write_back(back := tmp_path / "levels.csv")
    header, *lines = (line.split(",") for line in back.read_text("utf-8-sig").splitlines())
    written = {line[0]: (int(line[header.index("Min")]), int(line[header.index("Max")])) for line in lines}
    changed = (row for row in result.rows if row["changed"])
    assert written == {row["name"]: (row["stock_min"] * bool(row["stock_max"]), row["stock_max"]) for row in changed}
