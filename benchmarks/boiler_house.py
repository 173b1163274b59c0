"""What it truly saves to follow a plan from a maintenance system's exports: python -m benchmarks.boiler_house [PLANTS]

Each plant has invented assets whose true laws are known, and six years of work orders under its present tasks. With
`--write FOLDER` the files of the first are written, which gives cases/boiler_house/.
"""

import csv
import datetime
import functools
import itertools
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import relnorm
from benchmarks import upkeep

DAY, MONTH, YEAR = 24, 730, 8760
FIRST_DAY, YEARS = datetime.date(2021, 1, 1), 6
CASE = Path(__file__).parents[1] / "cases" / "boiler_house.toml"
SHUTDOWN = 193 * DAY
"""Into each year."""
HOURS_IN = {"WK": 7 * DAY, "MON": MONTH, "H": 1}
ASSETS = {
    "Fan": ("FN", 6, 300),
    "Feed pump": ("FP", 4, 450),
    "Compressor": ("AC", 2, 500),
    "Generator": ("DG", 2, 40),
    "Safety valve": ("SV", 8, 25),
    "Steam line": ("SL", 2, 0),
}
"""By type: the letters of its tags, the number of assets, and the cost of an hour's downtime."""
RUNNING_HOURS = (7000, 3500)


class Task(NamedTuple):
    text: str
    cycle: int
    unit: str
    trade: str
    hours: float
    cost: float
    legal_days: int | None = None
    in_shutdown: bool = False


class Mode(NamedTuple):
    type: str
    code: str
    plan: str
    tasks: list[Task]
    """The one that ends a period, and then any routine check."""
    truth: dict[str, float]
    stated: dict[str, float]


def failing(cost: float, hours: float, **more: float) -> dict[str, float]:
    return {"repair_cost": cost, "repair_time": hours, **more}


WARNING = {"pf_interval": 75 * DAY, "detection_probability": 0.85, "replacement_cost": 1100, "restoration_time": 5}
MODES = [
    Mode(
        "Fan",
        "BRG",
        "condition_monitoring",
        [Task("Vibration reading", 3, "MON", "ELEC", 0.5, 35)],
        {"shape": 1.6, "scale": 3 * YEAR},
        failing(5200, 20, **WARNING),
    ),
    Mode(
        "Fan",
        "BELT",
        "block_replacement",
        [Task("Replace belts", 12, "MON", "MECH", 3, 450, in_shutdown=True)],
        {"shape": 3.0, "scale": 1.8 * YEAR},
        failing(900, 8),
    ),
    Mode(
        "Feed pump",
        "SEAL",
        "age_replacement",
        [Task("Replace seal", 36, "MON", "MECH", 4, 800)],
        {"shape": 2.8, "scale": 2 * YEAR},
        failing(4200, 18),
    ),
    Mode(
        "Compressor",
        "VALV",
        "age_replacement",
        [Task("Replace valve plates", 4000, "H", "MECH", 8, 1900)],
        {"shape": 2.5, "scale": 10_000},
        failing(5000, 20),
    ),
    Mode(
        "Generator",
        "FTS",
        "inspection",
        [Task("Load test", 12, "MON", "ELEC", 6, 1100), Task("Start test", 1, "MON", "ELEC", 1, 60, legal_days=31)],
        {"shape": 1, "scale": 2 * YEAR},
        failing(1300, 10, miss_probability=0.15),
    ),
    Mode(
        "Safety valve",
        "FTO",
        "inspection",
        [Task("Lift test", 12, "MON", "MECH", 3, 380, legal_days=731, in_shutdown=True)],
        {"shape": 1, "scale": 30 * YEAR},
        failing(800, 6),
    ),
    Mode("Steam line", "WALL", "residual_life", [Task("Thickness survey", 18, "MON", "MECH", 4, 420)], {}, {}),
]
STATED = {
    "repair_cost": "Repair cost",
    "repair_time": "Repair time (h)",
    "pf_interval": "P-F interval (h)",
    "detection_probability": "Chance of detection",
    "replacement_cost": "Replacement cost",
    "restoration_time": "Restoration time (h)",
    "miss_probability": "Miss probability",
}
ORDER_TYPES = {"task": "PM", "check": "PM", "failure": "CM", "finding": "PDM"}


def as_it_is(mode: Mode, running_hours: float | None) -> tuple[upkeep.Mode, dict[str, Any]]:
    """The mode of one asset, and its present plan."""
    task, *checks = mode.tasks
    own = mode.truth | mode.stated | {"downtime_cost": ASSETS[mode.type][2], "outage": task.in_shutdown}
    own |= {"hours_per_year": running_hours or YEAR}
    is_renewal = mode.plan.endswith("replacement")
    fields = ("restoration_time", "replacement_cost") if is_renewal else ("inspection_time", "inspection_cost")
    own |= dict(zip(fields, (task.hours, task.cost), strict=True))
    plan = {"plan": mode.plan, "period": task.cycle * HOURS_IN[task.unit] * YEAR / own["hours_per_year"]}
    for check in checks:
        own |= {"check_time": check.hours, "check_cost": check.cost}
        plan["checks"] = round(plan["period"] / (check.cycle * HOURS_IN[check.unit])) - 1
    return own, plan


def write_plant(folder: Path, seed: int, copies: int = 1) -> None:
    draw, tables = np.random.default_rng(seed), {name: [] for name in ("assets", "tasks", "orders", "readings")}

    def day(hour: float) -> datetime.date:
        return FIRST_DAY + datetime.timedelta(days=hour // DAY)

    for kind, (letters, count, downtime_cost) in ASSETS.items():
        for number in range(count * copies):
            asset, hours = f"{letters}-{101 + number}", RUNNING_HOURS[number % 2] if kind == "Compressor" else None
            tables["assets"].append([asset, kind, FIRST_DAY, f"{downtime_cost + number // count / 100:g}", hours])
            for mode in (each for each in MODES if each.type == kind):
                own, plan = as_it_is(mode, hours)
                plan["first"] = SHUTDOWN if own["outage"] else plan["period"] * draw.uniform(0.1, 1)
                played = upkeep.events(own, plan, draw)
                events = list(itertools.takewhile(lambda each: each.hour < YEARS * YEAR, played))
                of_work = {}
                for work, task in zip(("task", "check"), mode.tasks, strict=False):
                    of_work[work] = plan_number = 1001 + len(tables["tasks"])
                    last = max((day(each.hour) for each in events if each.work == work), default=None)
                    line = [task.text, task.cycle, task.unit, task.trade, task.hours, task.cost, task.legal_days]
                    tables["tasks"].append([plan_number, asset, mode.code, *line, "yes" * task.in_shutdown, last])
                for each in events:
                    code = None if each.work in of_work else mode.code
                    tables["orders"].append(
                        [day(each.hour), asset, ORDER_TYPES[each.work], of_work.get(each.work), code]
                    )
                for point, wear in enumerate(draw.uniform(0.05, 0.4, 3) * (mode.plan == "residual_life"), 1):
                    walls = ((each.hour, 9 - wear * each.hour / YEAR + draw.normal(0, 0.05)) for each in events if wear)
                    tables["readings"] += [[asset, f"TML {point}", day(at), round(wall, 2), 4.5] for at, wall in walls]
    tables["orders"].sort(key=lambda line: line[:2])
    tables["modes"] = [[each.type, each.code, *map(each.stated.get, STATED)] for each in MODES if each.stated]
    headers = {
        "assets": "Asset,Type,Start-up date,Downtime cost,Running hours a year",
        "tasks": "Plan number,Asset,Damage code,Task,Cycle,Unit,Trade,Work (h),Planned cost,Legal max (days),Shutdown,"
        "Last completion",
        "orders": "Date,Asset,Order type,Plan number,Damage code",
        "readings": "Asset,Measuring point,Date,Reading,Lower limit",
        "modes": ",".join(["Type", "Failure mode", *STATED.values()]),
    }
    folder.mkdir(exist_ok=True)
    for name, lines in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows([headers[name].split(","), *lines])


@functools.cache
def true_cost(kind: str, code: str, running_hours: float | None, plan: tuple[tuple[str, Any], ...] = ()) -> float:
    """Of a year, under this plan or else the present one."""
    own, present = as_it_is(next(each for each in MODES if (each.type, each.code) == (kind, code)), running_hours)
    return upkeep.yearly_cost(own, dict(plan) or present, years=10_000)


def followed(seed: int) -> tuple[float, float, float, bool]:
    """The true cost today, the saving that is claimed and the true one, and whether the stated interval holds that."""
    with tempfile.TemporaryDirectory() as scratch:
        write_plant(Path(scratch) / CASE.stem, seed)
        result = relnorm.solve(Path(shutil.copy(CASE, scratch)))
    today = saving = 0.0
    for unit, row in zip(result.problem.units, result.rows, strict=True):
        plan = tuple((key, row.get(key)) for key in ("plan", "period", "checks", "check_interval"))
        before, after = (true_cost(unit.type, unit.mode, unit.hours_per_year, each) for each in ((), plan))
        today, saving = today + before, saving + before - after
    summary = result.summary
    saving -= summary["cost_of_changes"]
    return today, summary["saving_on_present"], saving, summary["saving_low"] <= saving <= summary["saving_high"]


def write_large_case(folder: Path, copies: int) -> Path:
    """So many plants as one, with as many crews. Their costs of downtime differ a little, so that no two are alike."""
    write_plant(folder / CASE.stem, 0, copies)
    text = re.sub(r"(?<=hours_per_week = )\d+", lambda hours: str(int(hours[0]) * copies), CASE.read_text())
    (folder / CASE.name).write_text(text)
    return folder / CASE.name


def main(plants: int) -> None:
    today, claimed, saved, is_held = np.transpose([followed(seed) for seed in range(plants)])
    print(f"{plants} plants that truly cost {today[0]:,.0f} a year")
    print(f"saving claimed {claimed.mean():,.0f}, true {saved.mean():,.0f}, least {saved.min():,.0f}")
    print(f"the stated 90 % interval holds the true saving at {is_held.mean():.0%}")


if __name__ == "__main__":
    if "--write" in sys.argv:
        write_plant(Path(sys.argv[-1]), 0)
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 100)
