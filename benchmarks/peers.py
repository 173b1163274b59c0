"""relnorm and its peers on the same problems: python -m benchmarks.peers [--published FOLDER] [--cap SECONDS]

Each tool starts from the same plain rows, in a process of its own with its imports done, and is timed until it has
its decisions. One evaluator, benchmarks/scoring.py, then scores them all.
"""

import argparse
import importlib
import itertools
import math
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import relnorm
from benchmarks import problems, scoring
from benchmarks.measure import capped, run_command, run_measured, timed, warm_up
from benchmarks.problems import CALENDAR, Rows
from benchmarks.published import real_parts
from benchmarks.scale import KIT, write_case

UNITS_MAX = 10
Tool = Callable[[Rows, float], list[Any]]


def _decisions(problem: Any, key: str) -> list[Any]:
    result = relnorm.solve(problem)
    if result.status != "optimal":
        raise RuntimeError(f"relnorm did not prove its answer: {result!r}")
    return [row[key] for row in result.rows]


def our_allocation(rows: Rows, target: float) -> list[Any]:
    return _decisions(relnorm.AllocationProblem(target=target, subsystems=rows), "reliability")


def our_redundancy(rows: Rows, target: float) -> list[Any]:
    return _decisions(relnorm.RedundancyProblem(target=target, units_max=UNITS_MAX, components=rows), "quantity")


def our_inspection(rows: Rows, target: float) -> list[Any]:
    return _decisions(relnorm.InspectionProblem(target=target, periods=CALENDAR, checks_max=0, units=rows), "period")


def our_kit(rows: Rows, target: float) -> list[Any]:
    return _decisions(relnorm.KitProblem(target=target, horizon=8760, parts=rows), "quantity")


def _import_peers() -> None:
    for module in ("repyability", "surpyval", "benchmarks.plain_kit"):
        importlib.import_module(module)


def _series(rows: Rows) -> list[tuple[str, str]]:
    return list(itertools.pairwise(["source", *(row["name"] for row in rows), "sink"]))


def _by_name(rows: Rows, key: str) -> dict[str, Any]:
    return {row["name"]: row[key] for row in rows}


def their_allocation(rows: Rows, target: float) -> list[Any]:
    from repyability import RBD

    figures = (_by_name(rows, key) for key in ("reliability_min", "reliability_max", "feasibility"))
    found = RBD(_series(rows)).cost_based_allocation(target, *figures)
    return [found[row["name"]] for row in rows]


def their_redundancy(rows: Rows, target: float) -> list[Any]:
    from repyability import NonRepairableRBD
    from surpyval import FixedEventProbability

    diagram = NonRepairableRBD(
        _series(rows), {row["name"]: FixedEventProbability.from_params(1 - row["reliability"]) for row in rows}
    )
    found = diagram.allocate_redundancy(_by_name(rows, "cost"), target=target, max_units=UNITS_MAX, method="exact")
    return [found.units[row["name"]] for row in rows]


def _repairable(rows: Rows, rate: str, inspected: bool) -> Any:
    from repyability import RepairableRBD
    from surpyval import Exponential

    nodes = {
        row["name"]: {"reliability": Exponential.from_params([row[rate]]), "repairability": "instant"} for row in rows
    }
    for row in rows if inspected else ():
        nodes[row["name"]]["inspection"] = {"interval": 8760.0, "cost": row["inspection_cost"]}
    return RepairableRBD(_series(rows), nodes)


def their_inspection(rows: Rows, target: float) -> list[Any]:
    found = _repairable(rows, "failure_rate", True).optimal_inspection_intervals(
        allowed=CALENDAR, min_availability=target
    )
    return [found.intervals[row["name"]] for row in rows]


def their_kit(rows: Rows, target: float) -> list[Any]:
    """It sizes each part alone, so the target is split equally. It counts a stock of S as out with S on order."""
    found = _repairable(rows, "demand_rate", False).spares_stock(
        8760.0, stockout_probability=1 - target ** (1 / len(rows))
    )
    return [found[row["name"]].stock - 1 for row in rows]


def plain_kit(rows: Rows, target: float) -> list[Any]:
    return importlib.import_module("benchmarks.plain_kit").solve(rows, target)


def _verdict(score: scoring.Score, target: float) -> str:
    used = score[1] / -math.log(target)
    return "met" if used <= 1 + 1e-9 else f"**missed** by {used - 1:.0e} of the risk"


def _line(
    job: str,
    peer: str,
    ours: tuple[Any, float],
    theirs: tuple[Any, float],
    score: Callable[[Any], scoring.Score],
    target: float,
) -> None:
    mine, other = score(ours[0]), theirs[0] and score(theirs[0])
    over = "" if other else "over "
    compared = (
        f"{100 * (other[0] / mine[0] - 1):+.4f} % | {_verdict(mine, target)}, {_verdict(other, target)}"
        if other
        else f"no answer | {_verdict(mine, target)}"
    )
    print(
        f"| {job} | {peer} | {ours[1]:.3f} | {over}{theirs[1]:.3f} | {over}{theirs[1] / ours[1]:,.1f}× | {compared} |",
        flush=True,
    )


def race(job: str, peer: str, rows: Rows, target: float, tools: tuple[Tool, Tool], score: Any, cap: float) -> None:
    ours, theirs = capped(cap, warm_up, tools[0], rows, target), capped(cap, _import_peers, tools[1], rows, target)
    _line(job, peer, ours, theirs, lambda decisions: score(rows, decisions), target)


def race_commands(job: str, rows: Rows) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        result, ours, _ = run_command(write_case(Path(scratch), KIT | {"parts": rows}))
        quantities, theirs, _ = run_measured(
            [sys.executable, "-m", "benchmarks.plain_kit", f"{scratch}/parts.csv", "0.95"]
        )
    mine = [row["quantity"] for row in result["rows"]]
    _line(
        f"{job}, whole command",
        "plain Pyomo",
        (mine, ours),
        (quantities, theirs),
        lambda found: scoring.kit(rows, found),
        0.95,
    )


def race_curve() -> None:
    warm_up()
    problem = relnorm.KitProblem(**KIT, parts=problems.parts(1_000))
    curve, ours = timed(lambda: relnorm.curve(problem, points=50, start=0.5, stop=0.999))
    apart, theirs = timed(lambda: [relnorm.solve(problem.replace(target=row["goal"])) for row in curve.rows])
    excess = max(row["cost"] / result.cost - 1 for row, result in zip(curve.rows, apart, strict=True))
    met = "met" if all(row["probability"] >= row["goal"] for row in curve.rows) else "**missed**"
    print(
        f"| curve, 50 points, 1,000 types | 50 solves | {ours:.3f} | {theirs:.3f} "
        f"| {theirs / ours:,.1f}× | up to {-100 * excess:+.4f} % | {met}, met |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--published", type=Path, help="the folder with raf_parts.csv, to add the real list")
    parser.add_argument("--cap", type=float, default=120.0, help="seconds that a tool may take")
    arguments = parser.parse_args()
    print(
        "| job | peer | relnorm, s | peer, s | ratio | peer's cost | target: relnorm, peer |\n"
        "|---|---|--:|--:|--:|--:|---|"
    )
    jobs = [
        ("allocation", problems.subsystems, (10, 1_000), 0.9, (our_allocation, their_allocation), scoring.allocation),
        ("redundancy", problems.components, (10, 100), 0.95, (our_redundancy, their_redundancy), scoring.redundancy),
        ("inspection", problems.tested_units, (10, 100), 0.95, (our_inspection, their_inspection), scoring.inspection),
        ("kit", problems.parts, (100,), 0.95, (our_kit, their_kit), scoring.kit),
    ]
    for job, make, sizes, target, tools, score in jobs:
        for size in sizes:
            race(f"{job}, {size:,}", "RePyability", make(size), target, tools, score, arguments.cap)
    kits = {f"kit, 5,000, seed {seed}": problems.parts(5_000, seed) for seed in range(5)}
    kits |= {"kit, real list": real_parts(arguments.published)} if arguments.published else {}
    for job, rows in kits.items():
        race(job, "plain Pyomo", rows, 0.95, (our_kit, plain_kit), scoring.kit, arguments.cap)
    for job in [job for job in kits if job.endswith(("seed 0", "list"))]:
        race_commands(job, kits[job])
    race_curve()


if __name__ == "__main__":
    main()
