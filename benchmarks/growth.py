"""What ten times the input costs in time and memory: python -m benchmarks.growth [WORD...]

Each case is run as a whole command, from its files to JSON. The figures are illustrative.
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks import problems
from benchmarks.measure import run_measured
from benchmarks.scale import KIT, write_case, write_large_plant

_MONTHS = [f"{year}-{month:02}" for year in (2023, 2024, 2025) for month in range(1, 13)]


def bill(folder: Path, lines: int) -> Path:
    """Each part is on four lines, and its price is in a list of its own."""
    parts = problems.parts(lines // 4)
    rows = [
        {"Part no.": part["name"], "Assembly": f"A{assembly}", "Qty": 1 + assembly, "MTBF": 10 / part["demand_rate"]}
        for assembly in range(4)
        for part in parts
    ]
    prices = [{"Part no.": part["name"], "Unit price": part["unit_cost"]} for part in parts]
    write_case(folder, {"bill": rows, "prices": prices})
    case = write_case(folder, KIT)
    case.write_text(
        f'{case.read_text()}\nparts = {{ file = "bill.csv", repeats = "sum", join = [{{ file = "prices.csv" }}] }}'
    )
    return case


def parts_with_a_history(count: int) -> problems.Rows:
    """Rare and lumpy demand over 36 months."""
    rng = np.random.default_rng(0)
    lumps = rng.poisson(problems.spread(rng, 0.02, 0.5, count)[:, None], (count, len(_MONTHS)))
    demand = lumps * rng.geometric(1 / problems.spread(rng, 1, 10, count)[:, None], lumps.shape)
    prices = problems.spread(rng, 5, 5000, count).round(2)
    return problems.rows_of(count, unit_cost=prices, **dict(zip(_MONTHS, demand.T, strict=True)))


def history(folder: Path, count: int) -> Path:
    return write_case(folder, KIT | {"parts": parts_with_a_history(count)})


def log(folder: Path, units: int) -> Path:
    return write_large_plant(folder, has_round_intervals=True, copies=units // 40)


def tree(folder: Path, events: int) -> Path:
    """Any of many systems fails it. Each needs two of three trains, and its trains share two supplies."""

    def gate(name: str, operator: str, kind: str, members: list[str]) -> str:
        inputs = "".join(f'<{kind} name="{member}"/>' for member in members)
        return f'<define-gate name="{name}"><{operator}>{inputs}</{operator.split()[0]}></define-gate>'

    systems = [f"s{number}" for number in range(events // 5)]
    lines = [gate("top", "or", "gate", systems)]
    for system in systems:
        lines.append(gate(system, 'atleast min="2"', "gate", [f"{system}t{train}" for train in range(3)]))
        lines += [
            gate(f"{system}t{n}", "or", "basic-event", [f"{system}e{n}", f"{system}e{3 + n % 2}"]) for n in range(3)
        ]
        lines += [
            f'<define-basic-event name="{system}e{n}"><float value="{n + 1}e-6"/></define-basic-event>'
            for n in range(5)
        ]
    (folder / "tree.xml").write_text(
        "\n".join(['<opsa-mef><define-fault-tree name="t">', *lines, "</define-fault-tree></opsa-mef>"])
    )
    return write_case(folder, {"kind": "allocation", "fault_tree": "tree.xml"})


INPUTS: dict[str, tuple[Callable[[Path, int], Path], int, str]] = {
    "lines of a bill": (bill, 20_000, "solve"),
    "parts with a history": (history, 10_000, "solve"),
    "units with a log": (log, 200, "solve"),
    "events of a tree": (tree, 5_000, "evaluate"),
}


def main(words: list[str]) -> None:
    print("| input | size | seconds | MB | ten times the size: seconds | MB |\n|---|--:|--:|--:|--:|--:|")
    for name, (write, size, command) in INPUTS.items():
        if all(word in name for word in words):
            cells = []
            for count in (size, 10 * size):
                with tempfile.TemporaryDirectory() as scratch:
                    case = str(write(Path(scratch), count))
                    _, seconds, megabytes = run_measured([sys.executable, "-m", "relnorm", command, case, "--json"])
                cells.append(f"{seconds:.1f} | {megabytes:.0f}")
            print(f"| {name} | {size:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
