"""Whole jobs beside a baseline, and at ten times the size: python -m benchmarks.jobs [WORD...]

Each is run as a whole command, from its files to JSON. The figures are illustrative.
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import relnorm
from benchmarks import boiler_house, fleets, growth, shapes
from benchmarks.measure import run_command
from benchmarks.problems import rows_of, spread
from benchmarks.scale import write_case


def tasks(folder: Path, count: int) -> Path:
    return boiler_house.write_large_case(folder, count // 32)


def indexes(folder: Path, count: int) -> Path:
    return write_case(folder, {"kind": "allocation", **shapes.indexes(np.random.default_rng(0), count).data()})


def store(folder: Path, count: int) -> Path:
    rng = np.random.default_rng(1)
    parts = [part | {"delivery_time": rng.choice([336, 730, 2190])} for part in growth.parts_with_a_history(count)]
    settings = {"target": 0.95, "fill_by": "lines", "holding_rate": 0.25, "order_cost": 20}
    return write_case(folder, {"kind": "kit", "parts": parts, **settings})


def fleet(folder: Path, count: int) -> Path:
    problem = fleets.fleet_of(count * 27 // 200, 3, count * 46 // 100, 20)
    return write_case(folder, {"kind": "kit", **problem.data()})


def tree(folder: Path, count: int) -> Path:
    """Each hazard needs its cause and the failure of two barriers, which share a supply. The top is to be halved."""
    rng, hazards = np.random.default_rng(0), range(count // 4)
    gates = [{"name": "top", "type": "OR", "inputs": ", ".join(f"h{at}" for at in hazards)}]
    for at in hazards:
        gates.append({"name": f"h{at}", "type": "AND", "inputs": f"e{4 * at}, a{at}, b{at}"})
        for side, own in (("a", 1), ("b", 2)):
            gates.append({"name": f"{side}{at}", "type": "OR", "inputs": f"e{4 * at + own}, e{4 * at + 3}"})
    names, rates = [f"e{at}" for at in range(count)], spread(rng, 1e-7, 1e-5, count)
    events = rows_of(count, name=names, failure_rate=rates, test_interval=8760)
    upgrades = rows_of(count, basic_event=names, failure_rate=rates / 4, cost=spread(rng, 1, 50, count).round(1))
    today = relnorm.evaluate(relnorm.AllocationProblem(gates=gates, basic_events=events)).failure_probability or 0.0
    tables = {"gates": gates, "basic_events": events, "upgrades": upgrades}
    return write_case(folder, {"kind": "allocation", "failure_max": today / 2, **tables})


def by_importance(case: Path, _: Any) -> float:
    """Buys the upgrade that removes the most for its price, by Birnbaum's importance, until the target is met."""
    problem: Any = relnorm.load(case)
    events, offers = {row.name: row for row in problem.basic_events}, {row.basic_event: row for row in problem.upgrades}
    cost = 0.0
    while (result := relnorm.evaluate(problem.replace(basic_events=list(events.values())))).status != "met":
        worth = {own["name"]: own["criticality"] for own in result.tables["events"] if own["name"] in offers}
        best = offers.pop(max(worth, key=lambda name: worth[name] / offers[name].cost))
        events[best.basic_event] = events[best.basic_event].model_copy(update=best.changes)
        cost += best.cost
    return cost


Baseline = Callable[[Path, Any], float]
JOBS: dict[str, tuple[Callable[[Path, int], Path], int, str, Baseline | None]] = {
    "tasks of a plant": (tasks, 500, "the present plan", lambda _, result: result["present_cost"]),
    "items with three indexes": (
        indexes,
        200,
        "the rule `risk_share`",
        lambda case, _: relnorm.solve(relnorm.load(case).replace(method="risk_share")).cost or np.nan,
    ),
    "parts of a store": (store, 2_000, "", None),
    "parts of a fleet at 20 sites": (
        fleet,
        200,
        "marginal analysis",
        lambda case, _: fleets.marginal_analysis(relnorm.load(case)),
    ),
    "events with upgrades": (tree, 200, "buying by importance", by_importance),
}


def main(words: list[str]) -> None:
    print("| job | size | gap | seconds | MB | baseline | its cost | ten times: gap | seconds | MB |")
    print("|---|--:|--:|--:|--:|---|--:|--:|--:|--:|")
    for name, (write, size, called, baseline) in JOBS.items():
        if all(word in name for word in words):
            cells = []
            for count in (size, 10 * size):
                with tempfile.TemporaryDirectory() as scratch:
                    result, seconds, megabytes = run_command(case := write(Path(scratch), count))
                    cells.append(f"{result['gap']:.3%} | {seconds:.1f} | {megabytes:.0f}")
                    if count == size:
                        cells += [called, f"{baseline(case, result) / result['cost'] - 1:+.1%}" if baseline else ""]
            print(f"| {name} | {size:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
