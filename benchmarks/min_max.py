"""A store's levels on real histories, at scale, and beside stockpyl: python -m benchmarks.min_max FOLDER

FOLDER has raf.xls and carparts.csv. The peer needs `pip install --no-deps stockpyl==1.0.2`.
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import relnorm
from benchmarks.measure import run_command, timed, warm_up

HOLDING_RATE, ORDER_COST, MONTH = 0.25, 20.0, 730.0
SETTINGS: dict[str, Any] = {"fill_by": "lines", "holding_rate": HOLDING_RATE, "order_cost": ORDER_COST}
TARGETS = (0.9, 0.95, 0.98)


def store_list(months: pd.DataFrame, prices: Any, lead_months: Any) -> pd.DataFrame:
    table = pd.DataFrame(
        months.to_numpy(int), columns=[f"{2015 + k // 12}-{k % 12 + 1:02d}" for k in range(months.shape[1])]
    )
    return table.assign(name=[f"p{i}" for i in range(len(table))], unit_cost=prices, delivery_time=lead_months * MONTH)


def raf(folder: Path) -> pd.DataFrame:
    """A lead time of 0 is taken as half a month, and a price of 0 as 0.01."""
    rows = pd.read_excel(folder / "raf.xls", engine="calamine")
    prices, lead_months = rows.iloc[:, 3].to_numpy(float), rows.iloc[:, 2].to_numpy(float)
    return store_list(rows.iloc[:, 4:], np.maximum(prices, 0.01), np.maximum(lead_months, 0.5))


def car_parts(folder: Path, months: int) -> pd.DataFrame:
    """The list has no prices or lead times, so they are drawn."""
    rows, rng = pd.read_csv(folder / "carparts.csv", index_col=0).dropna(), np.random.default_rng(0)
    return store_list(
        rows.iloc[:, :months], rng.lognormal(3.5, 1.2, len(rows)).round(2) + 0.01, rng.integers(1, 4, len(rows))
    )


def replays(folder: Path) -> None:
    print("| list | promised | delivered | cost a year | normal safety stock: delivered | cost a year |")
    print("|---|--:|--:|--:|--:|--:|")
    cuts = {
        "RAF, 60 months": (raf(folder), "2 years"),
        "car parts, 39 months": (car_parts(folder, 51), "1 year"),
        "car parts, 24 months": (car_parts(folder, 36), "1 year"),
    }
    for name, (parts, holdout) in cuts.items():
        for target in TARGETS:
            rows = relnorm.backtest(relnorm.KitProblem(parts=parts, target=target, **SETTINGS), holdout=holdout).rows
            own, usual = (f"{row['delivered']:.3f} | {row['cost']:,.0f}" for row in (rows[0], rows[-1]))
            print(f"| {name} | {rows[0]['promised']:.3f} | {own} | {usual} |", flush=True)


def scale(folder: Path) -> None:
    """The longer list draws its histories from the RAF's, and varies their prices."""
    print("\n| parts | status | gap | seconds | MB |\n|--:|---|--:|--:|--:|")
    real, rng = raf(folder), np.random.default_rng(0)
    drawn = real.sample(100_000, replace=True, random_state=1)
    drawn["name"] = [f"p{i}" for i in range(len(drawn))]
    drawn["unit_cost"] = (drawn["unit_cost"] * rng.lognormal(0, 0.1, len(drawn))).round(3)
    with tempfile.TemporaryDirectory() as name:
        case = Path(name, "case.toml")
        settings = {"kind": "kit", "parts": "parts.csv", "target": 0.95, **SETTINGS}
        case.write_text("".join(f"{key} = {value!r}\n" for key, value in settings.items()))
        for parts in (real, drawn):
            parts.to_csv(case.with_name("parts.csv"), index=False)
            result, seconds, peak = run_command(case)
            print(
                f"| {len(parts):,} | {result['status']} | {result['gap']:.0e} | {seconds:.1f} | {peak:,.0f} |",
                flush=True,
            )


def beside_stockpyl(count: int, target: float = 0.95) -> None:
    """On stockpyl's own process: Poisson demand, a monthly review, and an order that comes at once.

    It takes a price for a shortage, and no target. The least price that meets the target is found by bisection.
    """
    from stockpyl.ss import s_s_discrete_exact

    rng = np.random.default_rng(count)
    monthly, prices = rng.lognormal(0.3, 0.9, count), rng.lognormal(4.5, 1.0, count).round(2)
    parts = pd.DataFrame(
        {"name": range(count), "unit_cost": prices, "demand_rate": monthly / MONTH, "delivery_time": 1e-3}
    )
    settings = SETTINGS | {"target": target, "review_period": MONTH}
    own, own_seconds = timed(lambda: relnorm.solve(relnorm.KitProblem(parts=parts, **settings)))

    low, high, passes, theirs = 1.0, 1000.0, [], None
    for _ in range(12):
        shortage_cost, start = (low * high) ** 0.5, time.perf_counter()
        levels = [
            s_s_discrete_exact(price * HOLDING_RATE / 12, shortage_cost, ORDER_COST, True, mean)[:2]
            for mean, price in zip(monthly, prices, strict=True)
        ]
        passes.append(time.perf_counter() - start)
        mins, maxes = np.array(levels, dtype=int).T
        stated = parts.assign(stock_min=np.maximum(mins, -1), stock_max=maxes)
        judged = relnorm.evaluate(relnorm.KitProblem(parts=stated, **settings))
        low, high, theirs = (low, shortage_cost, judged) if judged.achieved >= target else (shortage_cost, high, theirs)
    assert theirs is not None
    seconds = f"{own_seconds:.2f} | {np.median(passes):.1f} | {sum(passes):.0f}"
    print(
        f"| {count} | {own.status} | {seconds} | {theirs.cost / own.cost - 1:+.1%} | {theirs.achieved:.4f} |",
        flush=True,
    )


def main(folder: Path) -> None:
    warm_up()
    replays(folder)
    scale(folder)
    print("\n| parts | status | relnorm, s | stockpyl, s a pass | all passes | its cost | its fill |")
    print("|--:|---|--:|--:|--:|--:|--:|")
    for count in (30, 300):
        beside_stockpyl(count)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
