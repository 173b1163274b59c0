"""The measures that each fleet can take."""

import itertools

import numpy as np

from relnorm_formulations.errors import check_size
from relnorm_formulations.models.options import Options
from relnorm_formulations.readiness.analytic import holdings, risk_of_factor, stated_factors, upgraded
from relnorm_formulations.readiness.problem import ReadinessProblem, Upgrade, compatible


def readiness_options(problem: ReadinessProblem) -> tuple[Options, list[tuple[int, str]], list[list[list[Upgrade]]]]:
    """An item for each fleet's set of upgrades, and one for each of its counted factors."""
    tables, items, packages = [], [], []
    for index, fleet in enumerate(problem.fleets):
        offered = [upgrade for upgrade in problem.upgrades if upgrade.fleet == fleet.name]
        subsets = (list(chosen) for size in range(len(offered) + 1) for chosen in itertools.combinations(offered, size))
        packages.append(sets := [chosen for chosen in subsets if compatible(chosen)])
        factors = np.array([list(stated_factors(upgraded(fleet, chosen), problem.model).values()) for chosen in sets])
        tables.append(
            {
                "cost": np.array([sum(u.cost for u in chosen) for chosen in sets], dtype=float),
                "risk": risk_of_factor(factors).sum(axis=1),
            }
        )
        items.append((index, "upgrades"))
        for factor, holding in holdings(problem, fleet).items():
            check_size(holding.on_sale, f'count the {factor} of "{fleet.name}" in larger lots', 2_000_000)
            tables.append(
                {"cost": holding.costs(), "risk": risk_of_factor(holding.factor(np.arange(holding.on_sale + 1)))}
            )
            items.append((index, factor))
    for table, (index, _) in zip(tables, items, strict=True):
        table["amount"] = np.arange(len(table["cost"]))
        table |= {
            f"risk_{at}": table["risk"] * (at == index) for at, fleet in enumerate(problem.fleets) if fleet.index_min
        }
    return Options.of_items(tables), items, packages
