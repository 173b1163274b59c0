"""Shapes that are hard to solve: python -m benchmarks.shapes [WORD...] [--seconds S] [--seed N]

Each is solved in a process of its own, and timed from the problem to the result. The figures are illustrative.
"""

import argparse
import itertools
import json
import math
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import relnorm
from benchmarks.measure import run_measured
from benchmarks.problems import Rows, rows_of, spread

_WAYS_OVER_A_BRIDGE = ((0, 1), (2, 3), (0, 4, 3), (2, 4, 1))


def _grouped(rng: np.random.Generator, members: Rows, stem: str) -> Rows:
    """Puts the members into groups of two to four: half in series, and the rest in parallel or with one to spare."""
    groups: Rows = []
    while len(members) > 1:
        size = min(int(rng.integers(2, 5)), len(members))
        groups.append({"name": f"{stem}{len(groups)}", "k": int(rng.choice([size, size, 1, size - 1]))})
        for member in members[:size]:
            member["parent"] = groups[-1]["name"]
        members = members[size:]
    return groups


def nested(rng: np.random.Generator, count: int) -> Any:
    """Mettas and power curves in groups, two levels deep."""
    now, cost = rng.choice([0.9, 0.93, 0.95, 0.97, 0.98], count), spread(rng, 10, 500, count)
    items = rows_of(count, reliability_min=now, reliability_max=0.9999, cost=cost)
    for item in items:
        item[str(rng.choice(["feasibility", "exponent"]))] = rng.uniform(0.3, 0.9)
    lower = _grouped(rng, items, "assembly")
    upper = _grouped(rng, lower, "system")
    return relnorm.AllocationProblem(subsystems=items + lower + upper, target=0.95 ** (count / 300))


def indexes(rng: np.random.Generator, count: int) -> Any:
    """Items with no cost curves, a quarter of them redundant. Each of three indexes must be twice as good as today."""
    items = rows_of(
        count,
        mtbf=spread(rng, 1e5, 1e7, count),
        cost=spread(rng, 1, 500, count),
        critical_share=rng.choice([0, 0.05, 0.5], count),
        duty=rng.choice([0.3, 1], count),
    )
    for item in items[::4]:
        item |= [{"count": 2, "k": 1}, {"count": 3, "k": 2}, {"count": 2, "k": 1, "standby": "cold"}][rng.integers(3)]
    goals = {"target": 0.5, "basic_mtbf_min": 1, "hazard_max": 0.5}
    problem = relnorm.AllocationProblem(subsystems=items, operating_time=12, **goals)
    today = {line["requirement"]: line["reached"] for line in relnorm.solve(problem).tables["goals"]}
    return problem.replace(
        target=math.sqrt(today["target"]),
        basic_mtbf_min=2 * today["basic_mtbf_min"],
        hazard_max=today["hazard_max"] / 2,
    )


def bridges(rng: np.random.Generator, lines: int) -> Any:
    """Lines in parallel, each of three bridges in series, given only by their paths. Each place has two types."""
    paths = [
        [f"place {15 * line + 5 * bridge + place}" for bridge, way in enumerate(ways) for place in way]
        for line in range(lines)
        for ways in itertools.product(_WAYS_OVER_A_BRIDGE, repeat=3)
    ]
    count = 30 * lines
    components = rows_of(
        count,
        subsystem=[f"place {index // 2}" for index in range(count)],
        reliability=rng.uniform(0.8, 0.97, count).round(2),
        cost=rng.integers(5, 41, count),
    )
    return relnorm.RedundancyProblem(components=components, paths=paths, units_max=4, failure_max=100 * 0.003**lines)


def sites(rng: np.random.Generator, count: int, places: int) -> Any:
    parts = rows_of(
        count,
        unit_cost=spread(rng, 50, 5e4, count).round(),
        installed=rng.integers(1, 5, count),
        mtbf=spread(rng, 5e3, 5e5, count),
        resupply_time=spread(rng, 300, 2000, count),
        local_repair_share=rng.choice([0, 0.3], count),
        local_repair_time=72,
    )
    where = rows_of(places, systems=rng.integers(2, 13, places), shipping_time=spread(rng, 24, 240, places))
    return relnorm.KitProblem(parts=parts, sites=where, target=0.95)


def crew(rng: np.random.Generator, count: int) -> Any:
    """One period for all the units, and a tight limit on the crew's hours."""
    ranges = {
        "failure_rate": (1e-7, 3e-6),
        "repair_time": (2, 24),
        "inspection_time": (1, 6),
        "check_time": (0.05, 0.3),
    }
    ranges |= {"inspection_cost": (200, 3000), "check_cost": (10, 100), "repair_cost": (100, 2000)}
    units = rows_of(
        count,
        crew=rng.integers(1, 4, count),
        miss_probability=rng.choice([0.05, 0.1, 0.2], count),
        **{field: spread(rng, *ends, count) for field, ends in ranges.items()},
    )
    plans = {"common_period": True, "period_min": 730, "period_max": 43800, "period_step": 730, "checks_max": 52}
    limits = {"crew_hours": 4.5 * count}
    return relnorm.InspectionProblem(units=units, target=math.exp(-0.0016 * count), limits=limits, **plans)


SHAPES: dict[str, Callable[[np.random.Generator], Any]] = {
    "nested groups, 300 curves": lambda rng: nested(rng, 300),
    "nested groups, 5,000 curves": lambda rng: nested(rng, 5_000),
    "1,000 items, three indexes": lambda rng: indexes(rng, 1_000),
    "12 bridges, 60 places": lambda rng: bridges(rng, 4),
    "2,000 parts at 50 sites": lambda rng: sites(rng, 2_000, 50),
    "1,000 units, one period, a crew limit": lambda rng: crew(rng, 1_000),
}


def solve_one(name: str, seed: int, seconds: float) -> dict[str, Any]:
    problem = SHAPES[name](np.random.default_rng(seed))
    start = time.perf_counter()
    result = relnorm.solve(problem, time_limit=seconds)
    return {"status": result.status, "gap": result.gap, "cost": result.cost, "seconds": time.perf_counter() - start}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", metavar="word")
    parser.add_argument("--seconds", type=float, default=60.0, help="the time limit of each search")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--one", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.one:
        print(json.dumps(solve_one(arguments.one, arguments.seed, arguments.seconds)))
        return
    print("| shape | status | cost | gap | seconds | MB |\n|---|---|--:|--:|--:|--:|")
    for name in (name for name in SHAPES if all(word in name for word in arguments.words)):
        found, _, megabytes = run_measured([sys.executable, "-m", "benchmarks.shapes", *sys.argv[1:], "--one", name])
        figures = f"{found['cost']:.6g} | {found['gap']:.0e} | {found['seconds']:.1f} | {megabytes:.0f}"
        print(f"| {name} | {found['status']} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
