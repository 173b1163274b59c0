"""What an option, a plan and a stock of spares give a subsystem together."""

from typing import Any

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, column
from relnorm_formulations.inspection.analytic import Figures, inspected, upkeep_columns
from relnorm_formulations.programme.problem import ProgrammeProblem
from relnorm_formulations.reliability.demand import exceeds, expected_backorders
from relnorm_formulations.reliability.probability import complement, risk_of
from relnorm_formulations.reliability.repair_time import unrepaired_share
from relnorm_formulations.schema.rates import scenarios
from relnorm_formulations.schema.units import YEAR

AMPLE = 10**9
"""So many spares that none is ever waited for."""


class Programme:
    """`offer` is an index into the problem's options, each of which belongs to one subsystem."""

    def __init__(self, problem: ProgrammeProblem) -> None:
        self.problem, rows, offers = problem, problem.subsystems, problem.options
        index = {name: at for at, name in enumerate(problem.names)}
        self.owner = owner = np.array([index[offer.subsystem] for offer in offers])
        self.upkeep = {field: values[owner] for field, values in upkeep_columns(rows).items()}
        self.weights, factors = scenarios(offers, problem.uncertainty)
        self.rates = factors * column(offers, "rate")
        self.q = complement(column(offers, "reliability"))
        self.unrepaired = unrepaired_share(problem.allowed_delay, column(rows, "mean_repair_time"))[owner]
        self.price = problem.systems * column(offers, "price")
        own = column(offers, "unit_cost")
        self.unit_cost = np.where(np.isnan(own), column(rows, "unit_cost")[owner], own)
        self.resupply = column(rows, "resupply_time")[owner]
        self.demands = problem.systems * (self.rates + problem.mission_rate * self.q)

    def figures(self, offer: Ints, period: Floats, checks: Ints, spares: Ints) -> Figures:
        """Probabilities, costs and risk, averaged over the rates if the problem asks for that."""
        problem, upkeep = self.problem, {field: values[offer] for field, values in self.upkeep.items()}
        pairs, pair = np.unique(offer * (AMPLE + 1) + spares, return_inverse=True)
        stocked, level = np.divmod(pairs, AMPLE + 1)
        mean = dict.fromkeys(("down", "no_spare", "lost", "failure", "upkeep_cost"), np.zeros(len(offer)))
        for weight, rate, demand in zip(self.weights, self.rates, self.demands, strict=True):
            pipeline = (demand * self.resupply)[stocked]
            wait = (expected_backorders(level, pipeline) / np.maximum(demand[stocked], 1e-300))[pair]
            plan = inspected(
                upkeep | {"repair_time": upkeep["repair_time"] + wait}, rate[offer], period, checks, "exact"
            )
            no_spare = exceeds(level - 1, pipeline)[pair]
            lost = self.q[offer] * (no_spare + (1 - no_spare) * self.unrepaired[offer])
            found = {
                "down": plan["down"],
                "no_spare": no_spare,
                "lost": lost,
                "failure": plan["down"] + (1 - plan["down"]) * lost,
            }
            found["upkeep_cost"] = problem.systems * problem.service_life / YEAR * plan["cost"]
            mean = {name: total + weight * found[name] for name, total in mean.items()}
        costs: dict[str, Any] = {"design_cost": self.price[offer], "spares_cost": self.unit_cost[offer] * spares}
        cost = costs["design_cost"] + mean["upkeep_cost"] + costs["spares_cost"]
        return mean | costs | {"cost": cost, "risk": risk_of(mean["failure"])}
