import itertools
import math

import pytest
from pytest import approx
from scipy import integrate, stats

import relnorm
from relnorm import LightingProblem
from tests.helpers import assert_confirmed, column, refusal, warns

LINES = {"lamp_mtbf": 4000, "failed_share_max": 0.15, "lines": 2, "line_mtbf": 42000, "line_repair_time": 0.5}
ROWS = [{"name": "Centre line", "lamps": 30, "adjacent_max": 1} | LINES, {"name": "Crossbars", "lamps": 60} | LINES]


def rivne(**changes):
    """The approach lights of Rivne aerodrome, as published."""
    settings = {
        "interval": 12,
        "system_risk": 5e-4,
        "subsystem_count": 5,
        "low_visibility_share": 0.01,
        "critical_share": 0.05,
    }
    return LightingProblem(**settings | {"subsystems": ROWS} | changes)


def test_the_rivne_table():
    result = relnorm.evaluate(rivne())
    keys = ("lamps_probability", "power_availability", "availability", "reliability")
    cut = [[math.floor(row[key] * 1e5) / 1e5 for key in keys] for row in result.rows]
    assert cut == [[0.99974, 0.99997, 0.99971, 0.99916], [0.99999, 0.99997, 0.99997, 0.99942]]
    assert [round(value, 5) for value in column(result, "reliability")] == [0.99917, 0.99943]
    assert (result.status, result.rows[0]["landing_risk"]) == ("met", approx(2.606e-6, abs=5e-10))
    assert (result.rows[0]["allotted_risk"], result.rows[0]["required_availability"]) == approx((1e-4, 0.99), rel=3e-4)


def test_the_other_indexes():
    row = relnorm.evaluate(rivne(subsystems=[ROWS[1] | {"lamp_repair_time": 0.1}], interval=600)).rows[0]
    life = integrate.quad(lambda t: math.exp(-t / 21000) * stats.binom.cdf(9, 60, -math.expm1(-t / 4000)), 0, 6000)[0]
    assert row["mtbf"] == approx(life, rel=1e-8)
    assert row["mean_restoration"] == approx((0.015 * 0.1 + 0.5 / 21000) / (0.015 + 1 / 21000))
    assert row["availability"] + row["forced_outage"] + row["undetected_failure"] == approx(1)
    assert not row["meets_norm"]
    assert_confirmed(rivne(interval=150, subsystems=[row | {"line_mtbf": 900, "line_repair_time": 20} for row in ROWS]))


def test_weighted_shares():
    result = relnorm.evaluate(
        rivne(subsystem_count=None, subsystems=[ROWS[0] | {"weight": 3}, ROWS[1] | {"weight": 1}])
    )
    assert column(result, "allotted_risk") == approx([1 - 0.9995**0.75, 1 - 0.9995**0.25])


def test_the_longest_interval_is_on_the_edge_of_the_norm():
    result = relnorm.solve(rivne())
    interval = result.summary["interval"]
    assert result.status == "optimal"
    assert interval <= result.bound <= interval * (1 + 1e-5)
    assert [relnorm.evaluate(rivne(interval=interval * f)).status for f in (1, 1.00001)] == ["met", "not_met"]
    assert relnorm.solve(rivne(intervals=[24, 72, 168])).summary["interval"] == 72
    assert relnorm.solve(rivne(intervals=[168])).status == "infeasible"


def test_the_lowest_mtbf_is_on_the_edge_of_the_norm():
    result = relnorm.solve(rivne(solve_for="lamp_mtbf"))
    for factor, meets in ((1, True), (0.99999, False)):
        rows = [row | {"lamp_mtbf": life * factor} for row, life in zip(ROWS, column(result, "lamp_mtbf"), strict=True)]
        assert column(relnorm.evaluate(rivne(subsystems=rows)), "meets_norm") == [meets, meets]


def lamps_work(lamps, q, no_neighbours):
    """At most 15 % are out. Of the ways to place i dead lamps, C(lamps − i + 1, i) have none side by side."""
    ways = (math.comb(lamps - i + 1 if no_neighbours else lamps, i) for i in range(lamps * 15 // 100 + 1))
    return sum(count * q**i * (1 - q) ** (lamps - i) for i, count in enumerate(ways))


def designs_within_the_norm(system_risk):
    """The yearly cost, layout, interval and lamps of each, for the figures of approach_lights.toml."""
    layouts = {"Calvert": (40, 80, 60000), "ALPA-ATA": (53, 107, 72000), "Simplified Calvert": (30, 60, 48000)}
    types = {"Halogen": (4000, 22, 0.006), "Long-life halogen": (9000, 48, 0.006), "LED": (50000, 690, 0.002)}
    required = 1 - (1 - (1 - system_risk) ** (1 / 5)) / 0.01
    rate, repair_rate = 1 / 42000, 1 / 0.5
    for layout, interval, *chosen in itertools.product(layouts, [12, 24, 48, 72, 168, 336, 730], types, types):
        *counts, built = layouts[layout]
        line_works = (repair_rate + rate * math.exp(-(rate + repair_rate) * interval)) / (rate + repair_rate)
        cost, availabilities = built / 15, []
        for lamps, name, visit, no_neighbours in zip(counts, chosen, (120, 180), (True, False), strict=True):
            life, price, running = types[name]
            q = 1 - math.exp(-interval / life)
            availabilities.append(line_works**2 * lamps_work(lamps, q, no_neighbours))
            cost += (lamps * (price + 140) + 2 * 9000) / 15
            cost += 8760 * ((visit + lamps * price * q) / interval + lamps * running)
        if min(availabilities) >= required:
            yield cost, layout, interval, chosen


@pytest.mark.parametrize("system_risk", [3e-6, 3e-5, 5e-4, 1e-2])
def test_the_cheapest_design_against_brute_force(cases, system_risk):
    result = relnorm.solve(relnorm.load(cases / "approach_lights.toml").replace(system_risk=system_risk))
    cost, *design = min(designs_within_the_norm(system_risk))
    assert (result.status, result.cost) == ("optimal", approx(cost))
    assert [result.summary["layout"], result.summary["interval"], column(result, "lamp_type")] == design


def test_a_rows_cost_and_a_free_interval(cases):
    problem = relnorm.load(cases / "approach_lights.toml")
    result = relnorm.solve(problem)
    first = 24000 + 30 * (690 + 140) + 2 * 9000
    assert result.rows[0]["cost"] == approx(
        first / 15 + 8760 / 336 * (120 + 30 * 690 * -math.expm1(-336 / 50000)) + 8760 * 30 * 0.002
    )
    assert relnorm.solve(problem.replace(intervals=None)).cost < result.cost


def test_the_published_layouts():
    rows = relnorm.compare(rivne()).rows
    assert [(row["name"], row["lamps"], row["transformers"], row["regulators"]) for row in rows] == [
        ("Calvert", 120, 120, 4),
        ("ALPA-ATA", 160, 160, 4),
        ("Simplified Calvert", 90, 90, 4),
    ]


def test_the_regulator(cases):
    circuit = relnorm.load(cases / "approach_lights.toml").circuits[0].model_dump() | {"regulator_rating": 10_000}
    result = relnorm.evaluate(rivne(circuits=[circuit]))
    line = result.tables["regulator_ratings"][0]
    assert (line["voltage"], line["rating_needed"]) == (approx(1502.0, abs=0.05), approx(10_904, abs=0.5))
    assert result.status == "not_met"
    assert warns(result, "too small")


@pytest.mark.parametrize(
    ("change", "field"),
    [({"lamps": 0}, "lamps"), ({"failed_share_max": 1.5}, "failed_share_max"), ({"category": "II"}, "category")],
)
def test_impossible_input(change, field):
    assert f'"Centre line": {field}' in refusal(rivne, subsystems=[ROWS[0] | change])
