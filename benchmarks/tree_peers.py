"""The Aralia trees, beside SCRAM and RePyability: python -m benchmarks.tree_peers FOLDER [TREE...]

FOLDER is that of `benchmarks.fault_trees`. Each time runs from the XML file to the probability. The two libraries have
their imports done, and SCRAM, which is a program, is timed whole. A second table runs to the numbers of the minimal cut
sets of each order. SCRAM is stopped there as soon as it has written those, before it lists the cut sets.
"""

import csv
import math
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import relnorm
from benchmarks.measure import capped, warm_up

CAP_SECONDS = 60.0
_AGREEMENT = 1e-5


def by_relnorm(tree: Path) -> float | None:
    """It also finds four measures of every event's importance, counts the cut sets, and lists the likeliest."""
    try:
        return relnorm.evaluate(relnorm.AllocationProblem(fault_tree=tree)).failure_probability
    except relnorm.CaseError:
        return None


def by_scram(tree: Path) -> float | None:
    """It always lists cut sets too. Keeping those to the first order makes it fastest, and changes no probability."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.xml")
        command = ["scram", "--bdd", "--probability", "true", "--limit-order", "1", "-o", str(report), str(tree)]
        try:
            subprocess.run(command, check=True, capture_output=True, timeout=CAP_SECONDS - 1)
        except subprocess.SubprocessError:
            return None
        return float(next(ElementTree.parse(report).iter("sum-of-products")).attrib["probability"])


def import_repyability() -> None:
    import repyability.fault_tree  # noqa: F401


def by_repyability(tree: Path) -> float | None:
    """It reads no XML, and has no NOT or XOR. It computes the probability alone."""
    from repyability.fault_tree import FaultTree

    root, gates = ElementTree.parse(tree).getroot(), dict[str, Any]()
    for gate in root.iter("define-gate"):
        formula = gate[-1]
        if formula.tag in ("not", "xor") or any(len(each) for each in formula):
            return None
        inputs = list(dict.fromkeys(each.attrib["name"] for each in (formula if len(formula) else [formula])))
        kind = {"and": ("and",), "atleast": ("vote", int(formula.get("min", 0)))}.get(formula.tag, ("or",))
        gates[gate.attrib["name"]] = (*kind, inputs)
    used = {name for gate in gates.values() for name in gate[-1]}
    events = {each.attrib["name"]: float(each[-1].attrib["value"]) for each in root.iter("define-basic-event")}
    try:
        return float(FaultTree(gates, {name: q for name, q in events.items() if name in used}).top_event_probability())
    except (ValueError, NotImplementedError, RecursionError):
        return None


def counts_by_relnorm(tree: Path) -> dict[int, int]:
    orders = relnorm.evaluate(relnorm.AllocationProblem(fault_tree=tree)).tables["cut_set_orders"]
    return {line["order"]: line["cut_set_count"] for line in orders}


def counts_by_scram(tree: Path) -> dict[int, int] | None:
    command = ["timeout", f"{CAP_SECONDS - 1}", "scram", "--bdd", "--limit-order", "1000", str(tree)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as scram:
        found = next(filter(None, (re.search('distribution="(.*?)"', line) for line in scram.stdout or ())), None)
        scram.terminate()
    return {order: count for order, count in enumerate(map(int, found[1].split()), 1) if count} if found else None


def compare_counts(folder: Path, names: list[str]) -> None:
    print("\n| tree | minimal cut sets | as SCRAM's, by order | relnorm, s | SCRAM, s |\n|---|--:|---|--:|--:|")
    for name in names:
        own, seconds = capped(CAP_SECONDS, warm_up, counts_by_relnorm, tree := folder / "aralia" / f"{name}.xml")
        theirs, their_seconds = capped(CAP_SECONDS, tuple, counts_by_scram, tree)
        verdict = "it has none" if theirs is None else "yes" if own == theirs else "NO"
        print(f"| {name} | {sum(own.values()):,} | {verdict} | {seconds:.2f} | {their_seconds:.2f} |", flush=True)


TOOLS = {
    "relnorm": (warm_up, by_relnorm),
    "SCRAM": (tuple, by_scram),
    "RePyability": (import_repyability, by_repyability),
}


def main(folder: Path, names: list[str]) -> None:
    with (folder / "aralia" / "expected.csv").open() as lines:
        trees = list(csv.DictReader(lines))
    expected = {line["tree"]: float(line["probability"] or math.nan) for line in trees}
    seconds: dict[str, dict[str, float]] = {tool: {} for tool in TOOLS}
    print(f"| tree | {' | '.join(TOOLS)} |\n|---|--:|--:|--:|")
    for name in names or expected:
        cells = []
        for tool, (prepare, work) in TOOLS.items():
            found, taken = capped(CAP_SECONDS, prepare, work, folder / "aralia" / f"{name}.xml")
            if found is not None and math.isclose(found, expected[name], rel_tol=_AGREEMENT):
                seconds[tool][name] = taken
            cells.append(
                f"{taken:.2f}" if name in seconds[tool] else f"{'wrong' if found else 'none'} in {taken:.0f} s"
            )
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print("\n| peer | trees that it answers | that both do | relnorm, s | peer, s |\n|---|--:|--:|--:|--:|")
    for peer in list(TOOLS)[1:]:
        both = seconds["relnorm"].keys() & seconds[peer].keys()
        own, theirs = (sum(seconds[tool][name] for name in both) for tool in ("relnorm", peer))
        print(f"| {peer} | {len(seconds[peer])} | {len(both)} | {own:.1f} | {theirs:.1f} |")
    monotone = [line["tree"] for line in trees if line["has_not_or_xor"] == "0"]
    compare_counts(folder, [name for name in monotone if name in seconds["relnorm"]])


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
