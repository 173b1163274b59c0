"""What it costs to follow the advice from a short log: python -m benchmarks.thin_records [PLANTS] [FIRST_SEED]

Each plant has a few units whose true life is known, and a log of a few years under its present plan. The advice is
scored by the true life, as a share of what the present plan truly costs. The scoring uses none of relnorm's formulas.
"""

import datetime
import itertools
import math
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, stats

import relnorm

YEAR, FIRST_DAY = 8760, datetime.date(2015, 1, 1)
PERIODS = [0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3, 4, 6]
"""In years, as every time here is."""
Life = Any
Events = Iterator[tuple[float, str]]


class Plant(NamedTuple):
    life: Life
    units: int
    years: float
    draw: np.random.Generator

    @classmethod
    def of(cls, seed: int, law: str, shapes: list[float], longest_scale: float) -> "Plant":
        draw = np.random.default_rng(seed)
        shape, scale = draw.choice(shapes), log_uniform(draw, 0.8, longest_scale)
        life = (
            stats.weibull_min(shape, scale=scale) if law == "Weibull" else stats.lognorm(1 / shape, scale=0.8 * scale)
        )
        return cls(life, int(draw.choice([2, 4, 8, 16])), float(draw.choice([3, 6, 10])), draw)

    def advice(self, costs: dict[str, float], events: Callable[[], Events], **settings: Any) -> tuple[float, int]:
        """The period, and the number of checks."""
        log = [
            {"unit": f"Unit #{number + 1}", "date": FIRST_DAY + datetime.timedelta(math.ceil(365 * time)), "work": work}
            for number in range(self.units)
            for time, work in itertools.takewhile(lambda event: event[0] <= self.years, events())
        ]
        log.append({"unit": "Other", "date": FIRST_DAY + datetime.timedelta(365 * self.years), "work": "check"})
        units, periods = [{"name": "Unit", "count": self.units} | costs], [YEAR * period for period in PERIODS]
        row = relnorm.solve(relnorm.InspectionProblem(units=units, log=log, periods=periods, **settings)).rows[0]
        return (row["period"] or math.inf) / YEAR, row["checks"]


def log_uniform(draw: np.random.Generator, low: float, high: float) -> float:
    return math.exp(draw.uniform(math.log(low), math.log(high)))


def standing_by(seed: int, law: str) -> float:
    """Hidden failures, under a yearly overhaul with three checks between. A repair leaves a unit as old as it was."""
    plant = Plant.of(seed, law, [1, 1, 1.5, 2, 3, 4], longest_scale=20)
    check, repair, downtime = (log_uniform(plant.draw, *ends) for ends in ((0.02, 0.2), (0.5, 5), (5, 200)))

    def fails(ages: np.ndarray) -> np.ndarray:
        return -np.expm1(np.diff(plant.life.logsf(ages)))

    def events() -> Events:
        yield 0.0, "overhaul"
        for year in itertools.count():
            for quarter, chance in enumerate(fails(np.linspace(0, 1, 5)), 1):
                yield year + quarter / 4, "overhaul" if quarter == 4 else "check"
                if plant.draw.random() < chance:
                    yield year + quarter / 4, "repair"

    def cost(period: float, checks: int) -> float:
        ages = np.linspace(0, period, checks + 2)
        failed = sum(
            integrate.fixed_quad(lambda t, a=a: -np.expm1(plant.life.logsf(t) - plant.life.logsf(a)), a, b, n=30)[0]
            for a, b in itertools.pairwise(ages)
        )
        return (1 + checks * check + fails(ages).sum() * repair + failed * downtime) / period

    costs = {"inspection_cost": 1, "check_cost": check, "repair_cost": repair, "downtime_cost": downtime / YEAR}
    return cost(*plant.advice(costs, events, checks_max=23)) / cost(1, 3)


def wearing(seed: int, law: str, present_age: float = 1.0) -> float:
    """A part that is replaced every year, and when it fails."""
    plant = Plant.of(seed, law, [1, 1.5, 2, 2.5, 3, 4, 6], longest_scale=6)
    repair = log_uniform(plant.draw, 2, 30)

    def events() -> Events:
        now = 0.0
        yield now, "installation"
        while True:
            life = plant.life.rvs(random_state=plant.draw)
            now += min(life, present_age)
            yield now, "failure" if life < present_age else "replacement"

    def cost(age: float) -> float:
        worked = plant.life.mean() if age == math.inf else integrate.fixed_quad(plant.life.sf, 0, age, n=80)[0]
        return (plant.life.sf(age) + repair * plant.life.cdf(age)) / worked

    return cost(plant.advice({"replacement_cost": 1, "repair_cost": repair}, events)[0]) / cost(present_age)


TRIALS = {
    "hidden failures, a yearly overhaul": standing_by,
    "a part replaced every year": wearing,
    "a part run to failure": lambda seed, law: wearing(seed, law, present_age=math.inf),
}


def main(plants: int = 600, first_seed: int = 0) -> None:
    print("| present plan | true life | mean | over 1.1 | over 1.5 | worst |\n|---|---|--:|--:|--:|--:|")
    for (name, trial), law in itertools.product(TRIALS.items(), ("Weibull", "lognormal")):
        shares = np.array([trial(seed, law) for seed in range(first_seed, first_seed + plants)])
        over = (f"{100 * (shares > limit).mean():.1f} %" for limit in (1.1, 1.5))
        print(f"| {name} | {law} | {shares.mean():.2f} | {' | '.join(over)} | {shares.max():.1f} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
