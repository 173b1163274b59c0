"""Evaluates and optimises the Aralia fault trees: python -m benchmarks.fault_trees FOLDER [TREE...]

FOLDER has aralia/ with the trees and their expected.csv, and aralia.json with costs, targets and reference designs.
The exit code is 1 if a probability is wrong, or a design is dearer than its reference.
"""

import argparse
import csv
import json
import math
import sys
import time
from pathlib import Path
from typing import Any

import relnorm

KINDS = ("curves", "redundancy")
_PROBABILITY_ERROR = 1e-5
_COST_ERROR = 1e-9
"""A reference on curves is itself an optimum, to about this share."""


def problem_of(kind: str, tree: Path, instance: dict[str, Any]) -> Any:
    shared = {"fault_tree": tree, "failure_max": instance[kind]["failure_max"]}
    events = list(zip(instance["events"], instance["cost"], instance["exponent"], strict=True))
    if kind == "curves":
        rows = [{"name": name, "cost": cost, "exponent": exponent} for name, cost, exponent in events]
        return relnorm.AllocationProblem(subsystems=rows, **shared)
    rows = [{"subsystem": name, "name": "unit", "cost": cost} for name, cost, _ in events]
    return relnorm.RedundancyProblem(components=rows, units_max=3, **shared)


def evaluate(folder: Path, names: list[str]) -> int:
    """Returns how many probabilities are wrong."""
    wrong = 0
    print("| tree | events | probability | error | seconds |\n|---|--:|--:|--:|--:|")
    with (folder / "aralia" / "expected.csv").open() as lines:
        for line in (line for line in csv.DictReader(lines) if not names or line["tree"] in names):
            start, tree = time.perf_counter(), folder / "aralia" / f"{line['tree']}.xml"
            try:
                found = relnorm.evaluate(relnorm.AllocationProblem(fault_tree=tree)).failure_probability or 0.0
            except relnorm.CaseError:
                figures = "refused | "
            else:
                error = abs(found / float(line["probability"] or math.nan) - 1)
                wrong += error > _PROBABILITY_ERROR
                figures = f"{found:.6g} | {error:.0e}"
            print(f"| {line['tree']} | {line['events']} | {figures} | {time.perf_counter() - start:.1f} |", flush=True)
    return wrong


def optimise(folder: Path, names: list[str], kind: str, seconds: float) -> int:
    """Returns how many designs are dearer than their references."""
    instances = json.loads((folder / "aralia.json").read_text())
    dearer, gaps = 0, []
    print(f"\n| {kind} | status | cost | over the reference | gap | seconds |\n|---|---|--:|--:|--:|--:|")
    for name in (name for name in instances if not names or name in names):
        start = time.perf_counter()
        problem = problem_of(kind, folder / "aralia" / f"{name}.xml", instances[name])
        result = relnorm.solve(problem, time_limit=seconds)
        over = (result.cost or math.inf) / instances[name][kind]["cost"] - 1
        dearer += over > _COST_ERROR
        gaps.append(0.0 if result.status == "optimal" else result.gap or 0.0)
        figures = f"{result.cost:,.2f} | {over:.1e} | {result.gap:.3%} | {time.perf_counter() - start:.1f}"
        print(f"| {name} | {result.status} | {figures} |", flush=True)
    near = sum(0 < gap <= 0.01 for gap in gaps)
    print(f"\nOf {len(gaps)}: {gaps.count(0.0)} proved, {near} more within 1 %, {dearer} dearer than the reference.")
    return dearer


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", metavar="tree")
    parser.add_argument("--only", choices=("probability", *KINDS))
    parser.add_argument("--seconds", type=float, default=60.0, help="the time limit of each search")
    arguments = parser.parse_args()
    missed = evaluate(arguments.folder, arguments.names) if arguments.only in (None, "probability") else 0
    for kind in KINDS:
        if arguments.only in (None, kind):
            missed += optimise(arguments.folder, arguments.names, kind, arguments.seconds)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
