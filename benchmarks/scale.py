"""Large and awkward cases as whole commands, from file to JSON: python -m benchmarks.scale [WORD...]"""

import csv
import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import relnorm
from benchmarks import problems
from benchmarks.boiler_house import write_large_case
from benchmarks.measure import run_command
from benchmarks.plant import write_plant

WORKED = Path(__file__).parents[1] / "cases"
KIT = {"kind": "kit", "target": 0.95, "horizon": 8760}
PLANS = {
    "kind": "inspection",
    "target": 0.92,
    "period_min": 365,
    "period_max": 36500,
    "period_step": 365,
    "checks_max": 49,
}


def _three_limits() -> dict[str, Any]:
    """Mass and volume a little below what the cheapest kit takes, so that they bind with the target."""
    parts = problems.bulky_parts(5_000)
    free = relnorm.solve(relnorm.KitProblem(**KIT, parts=parts)).summary
    return KIT | {"parts": parts, "limits": {name: round(free[name] * 0.96) for name in ("mass", "volume")}}


def _identical() -> dict[str, Any]:
    kinds = problems.parts(4)
    return KIT | {"parts": [kinds[index % 4] | {"name": f"n{index}"} for index in range(20_000)]}


CASES: dict[str, Callable[[], dict[str, Any]]] = {
    "kit, 10,000 types": lambda: KIT | {"parts": problems.parts(10_000)},
    "kit, 100,000 types": lambda: KIT | {"parts": problems.parts(100_000)},
    "kit under damage, 100,000 types": lambda: {
        "kind": "kit",
        "target": 0.95,
        "parts": [
            {"name": row["name"], "unit_cost": row["unit_cost"], "installed": 1 + index % 12}
            | {"damage_probability": row["demand_rate"] * 100, "kit_damage_probability": 0.02}
            for index, row in enumerate(problems.parts(100_000))
        ],
    },
    "allocation, 10,000 subsystems": lambda: {
        "kind": "allocation",
        "target": 0.9,
        "subsystems": problems.subsystems(10_000),
    },
    "allocation, 100,000 subsystems": lambda: {
        "kind": "allocation",
        "target": 0.9,
        "subsystems": problems.subsystems(100_000),
    },
    "inspection, 100 units × 5,000 plans": lambda: PLANS | {"units": problems.checked_units(100)},
    "inspection, 1,000 units × 5,000 plans": lambda: PLANS | {"units": problems.checked_units(1_000)},
    "programme, 50 × 5 options × 500 plans × 10 stocks": lambda: {"kind": "programme"} | problems.programme(50),
    "kit, 20,000 rows of 4 identical types": _identical,
    "kit, 5,000 types, prices 0.1 to 1,000,000": lambda: KIT | {"parts": problems.parts(5_000, prices=(0.1, 1e6))},
    "kit, 5,000 types, one with a mean demand of 100,000": lambda: (
        KIT | {"parts": [*problems.parts(4_999), {"name": "bulk", "unit_cost": 2.5, "demand_rate": 1e5 / 8760}]}
    ),
    "kit, 5,000 types, three binding limits": _three_limits,
    "kit, 5,000 types, eight nines": lambda: KIT | {"target": 0.99999999, "parts": problems.parts(5_000)},
    "kit, 5,000 types, for a budget": lambda: {
        "kind": "kit",
        "budget": 3.5e7,
        "horizon": 8760,
        "parts": problems.parts(5_000),
    },
}


def write_case(folder: Path, case: dict[str, Any]) -> Path:
    lines = []
    for key, value in case.items():
        if isinstance(value, list) and isinstance(value[0], dict):
            with (folder / f"{key}.csv").open("w", newline="") as file:
                writer = csv.DictWriter(file, list(dict.fromkeys(key for row in value for key in row)))
                writer.writeheader()
                writer.writerows(value)
            value = f"{key}.csv"
        lines += (
            [f"{key}.{k} = {v}" for k, v in value.items()]
            if isinstance(value, dict)
            else [f"{key} = {json.dumps(value)}"]
        )
    (folder / "case.toml").write_text("\n".join(lines))
    return folder / "case.toml"


def write_large_plant(folder: Path, has_round_intervals: bool, copies: int = 25) -> Path:
    """Copies of the worked plant of 40 units, each with its own log and crew."""
    write_plant(folder / "standby_plant", copies)
    lines = (WORKED / "standby_plant.toml").read_text().splitlines()
    dropped = ("target", "crew_hours_per_day", *(() if has_round_intervals else ("periods", "check_intervals")))
    lines = [line for line in lines if not line.startswith(dropped)]
    (folder / "case.toml").write_text(
        "\n".join([*lines, f"target = {0.8**copies}", f"crew_hours_per_day = {16 * copies}"])
    )
    return folder / "case.toml"


def main(words: list[str]) -> None:
    print("| case | status | gap | seconds | MB |\n|---|---|--:|--:|--:|")

    def report(name: str, case: Path, *options: str) -> None:
        result, seconds, megabytes = run_command(case, "--time-limit", "60", *options)
        print(
            f"| {name} | {result['status']} | {result['gap'] or 0:.0e} | {seconds:.1f} | {megabytes:.0f} |", flush=True
        )

    for name in ("launch_complex", "inspection", "standby_plant", "recovery_kit"):
        if not words:
            report(f"`cases/{name}.toml`", WORKED / f"{name}.toml")
    for name, make in CASES.items():
        if all(word in name for word in words):
            with tempfile.TemporaryDirectory() as scratch:
                report(name, write_case(Path(scratch), make()))
    for extension in ("html", "xlsx"):
        name = f"kit, 100,000 types, to {extension} too"
        if all(word in name for word in words):
            with tempfile.TemporaryDirectory() as scratch:
                case = write_case(Path(scratch), CASES["kit, 100,000 types"]())
                report(name, case, "--out", str(case.with_suffix(f".{extension}")))

    name = "5,000 tasks from exports to a levelled year"
    if all(word in name for word in words):
        with tempfile.TemporaryDirectory() as scratch:
            report(name, write_large_case(Path(scratch), copies=157))

    for plans, has_round_intervals in (("round intervals", True), ("the default range", False)):
        name = f"1,000 units from a log to a levelled year, {plans}"
        if all(word in name for word in words):
            with tempfile.TemporaryDirectory() as scratch:
                report(name, write_large_plant(Path(scratch), has_round_intervals))


if __name__ == "__main__":
    main(sys.argv[1:])
