"""A fleet's spares beside marginal analysis: python -m benchmarks.fleets [WORD...]

Marginal analysis is the usual method. It starts with no spares, and each time buys the one that removes the most risk
for its price, until the target and the floors are met. Here it has relnorm's own formulas, and weighs a site's risk
twice while that site is under its floor. The figures are illustrative.
"""

import heapq
import operator
import resource
import sys
import time
from pathlib import Path

import numpy as np

import relnorm
from benchmarks.problems import rows_of, spread
from relnorm_formulations.kit.fleet import Fleet


def fleet_of(assemblies: int, inside: int, loose: int, sites: int, seed: int = 0) -> relnorm.KitProblem:
    rng = np.random.default_rng(seed)
    count = assemblies + loose
    scale = count / 90  # a longer list is of more reliable parts, or its systems would never work
    mtbfs, prices = spread(rng, 3e3, 6e4, count) * scale, spread(rng, 500, 6e4, count).round()
    parts = rows_of(
        count,
        mtbf=mtbfs,
        unit_cost=prices,
        installed=rng.choice([1, 2], count),
        local_repair_share=rng.choice([0, 0.2, 0.5], count),
        resupply_time=spread(rng, 700, 2200, count),
        local_repair_time=168,
        condemned_share=0.05,
        purchase_time=5000,
    )
    for at in range(assemblies):
        shares = 0.8 * rng.dirichlet(np.full(inside, 3.0))
        parts += [
            {"name": f"card {at}.{number}", "parent": parts[at]["name"], "mtbf": mtbfs[at] / share}
            | {
                "unit_cost": round(prices[at] * rng.uniform(0.15, 0.9) / inside),
                "resupply_time": rng.uniform(700, 1500),
            }
            for number, share in enumerate(shares)
        ]
    places = rows_of(
        sites,
        systems=rng.integers(2, 11, sites),
        hours_per_year=spread(rng, 1200, 8000, sites),
        shipping_time=spread(rng, 48, 500, sites),
        availability_min=0.93,
    )
    return relnorm.KitProblem(parts=parts, sites=places, target=0.95)


def marginal_analysis(problem: relnorm.KitProblem) -> float:
    """Its cost."""
    fleet = Fleet(problem)
    price, floors = fleet.catalogue.price, np.array(list(fleet.floors.values()))
    designs = [np.zeros((len(each.parts), len(floors) + 1), dtype=np.int64) for each in fleet.assemblies]
    risks = np.array([each.risks(own[None])[0] for each, own in zip(fleet.assemblies, designs, strict=True)])
    steps = [np.eye(own.size, dtype=np.int64).reshape(-1, *own.shape) for own in designs]
    after: dict[int, np.ndarray] = {}

    def best_step(at: int, is_changed: bool = True) -> tuple[float, int, int]:
        if is_changed:
            after[at] = fleet.assemblies[at].risks(designs[at] + steps[at])
        worth = (risks[at] - after[at]) @ weights / np.repeat(price[fleet.assemblies[at].parts], len(floors) + 1)
        return -worth.max(), at, int(worth.argmax())

    weights, cost = 2 * fleet.weights, 0.0
    queue = sorted(map(best_step, range(len(designs))))
    while True:
        total = risks.sum(axis=0)
        wanted = fleet.weights * ((total > floors) * 1.0 + (total @ fleet.weights > fleet.goal.limits["risk"]))
        if not wanted.any():
            return cost
        if (wanted != weights).any():
            weights = wanted
            queue = sorted(best_step(at, is_changed=False) for at in range(len(designs)))
        _, at, step = heapq.heappop(queue)
        designs[at], risks[at] = designs[at] + steps[at][step], after[at][step]
        cost += price[fleet.assemblies[at].parts] @ steps[at][step].sum(axis=1)
        heapq.heappush(queue, best_step(at))


FLEETS = {
    "150 parts, 4 sites": (20, 3, 70, 4),
    "150 parts, 4 sites, 8 parts in an assembly": (10, 8, 60, 4),
    "2,000 parts, 20 sites": (270, 3, 920, 20),
}


def main(words: list[str]) -> None:
    print("| fleet | gap | seconds | MB | marginal analysis: cost | seconds |\n|---|--:|--:|--:|--:|--:|")
    for name in (name for name in FLEETS if all(word in name for word in words)):
        problem, start = fleet_of(*FLEETS[name]), time.perf_counter()
        result, solved = relnorm.solve(problem), time.perf_counter()
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        dearer = marginal_analysis(problem) / result.cost - 1
        usual = f"{dearer:+.1%} | {time.perf_counter() - solved:.1f}"
        print(f"| {name} | {result.gap:.2%} | {solved - start:.1f} | {megabytes:.0f} | {usual} |", flush=True)
    if not words:
        simulated()


def simulated() -> None:
    """The formulas' error on the worked fleet's answer, as it is and with a wider demand."""
    worked = relnorm.load(Path(__file__).parents[1] / "cases" / "radars.toml")
    rows = [part.model_dump(exclude_unset=True) for part in worked.parts]
    forecasts = [{"mtbf": None, "forecast_rate": rate, "forecast_error": 0.4} for rate in worked.demands.tolist()]
    fleets = {
        "`cases/radars.toml`": worked,
        "the same, for 0.8 and with no floors": worked.replace(
            target=0.8,
            sites=[site.model_dump(exclude_unset=True) | {"availability_min": None} for site in worked.sites],
        ),
        "the same, with a variance-to-mean ratio of 2": worked.replace(
            parts=[row | {"variance_to_mean": 2} for row in rows]
        ),
        "the same, with rates in error by 40 %": worked.replace(parts=list(map(operator.or_, rows, forecasts))),
        "150 parts, 4 sites": fleet_of(*FLEETS["150 parts, 4 sites"]),
    }
    print("\n| fleet | analytic | simulated, 99 % interval | error in the shortfall |\n|---|--:|--:|--:|")
    for name, problem in fleets.items():
        own = relnorm.simulate(problem, runs=600_000).summary
        error, width = (1 - own["analytic"]) / (1 - own["simulated"]) - 1, own["high"] - own["simulated"]
        print(f"| {name} | {own['analytic']:.4f} | {own['simulated']:.4f} ± {width:.4f} | {error:+.0%} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
