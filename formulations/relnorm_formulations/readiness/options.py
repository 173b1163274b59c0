"""The measures that each fleet can take."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from relnorm_formulations.arrays import Floats
from relnorm_formulations.errors import check_size
from relnorm_formulations.messages import Message
from relnorm_formulations.models.options import Goal, Options
from relnorm_formulations.readiness.analytic import holdings, risk_of_factor, stated_factors, upgraded
from relnorm_formulations.readiness.problem import ReadinessProblem, Upgrade, compatible
from relnorm_formulations.reliability.probability import risk_limit

UPGRADES = "upgrades"
_AMOUNTS_MAX = 2_000_000


@dataclass(frozen=True)
class Measure:
    """One thing to decide for a fleet: its set of upgrades, or how much to add to one of its counted factors."""

    fleet: int
    factor: str
    upgrade_sets: list[list[Upgrade]]
    """For UPGRADES, the set that each `amount` stands for."""


def fleet_risk(fleet: int) -> str:
    """The name of the total that one fleet's own floor limits."""
    return f"risk_{fleet}"


def goal_of(problem: ReadinessProblem) -> Goal:
    goal = Goal.of(problem)
    floors = {fleet_risk(at): risk_limit(fleet.index_min) for at, fleet in enumerate(problem.fleets) if fleet.index_min}
    return replace(goal, limits={**goal.limits, **floors})


def readiness_options(problem: ReadinessProblem) -> tuple[Options, list[Measure]]:
    """The table of options, and the measure that each of its items is."""
    tables: list[dict[str, Floats]] = []
    measures = []
    for index, fleet in enumerate(problem.fleets):
        sets = _compatible_sets([upgrade for upgrade in problem.upgrades if upgrade.fleet == fleet.name])
        factors = np.array([list(stated_factors(upgraded(fleet, made), problem.model).values()) for made in sets])
        costs = np.array([sum(upgrade.cost for upgrade in made) for made in sets], dtype=float)
        tables.append({"cost": costs, "risk": risk_of_factor(factors).sum(axis=1)})
        measures.append(Measure(index, UPGRADES, sets))
        for factor, holding in holdings(problem, fleet).items():
            message = Message('count the {factor} of "{name}" in larger lots', factor=factor, name=fleet.name)
            check_size(holding.on_sale, message, _AMOUNTS_MAX)
            levels = holding.factor(np.arange(holding.on_sale + 1))
            tables.append({"cost": holding.costs(), "risk": risk_of_factor(levels)})
            measures.append(Measure(index, factor, []))
    for table, measure in zip(tables, measures, strict=True):
        count = len(table["cost"])
        table["amount"] = np.arange(count, dtype=float)
        for index, fleet in enumerate(problem.fleets):
            if fleet.index_min:
                table[fleet_risk(index)] = table["risk"] if index == measure.fleet else np.zeros(count)
    return Options.of_items(tables), measures


def _compatible_sets(offered: list[Upgrade]) -> list[list[Upgrade]]:
    sets = (list(made) for size in range(len(offered) + 1) for made in itertools.combinations(offered, size))
    return [made for made in sets if compatible(made)]
