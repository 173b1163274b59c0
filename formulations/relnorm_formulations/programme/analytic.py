"""What a design option, an inspection plan and x spares achieve for a subsystem together, and what they cost.

    demand   = systems·(λ + mission_rate·(1 − R))
    pipeline ~ Poisson(demand·resupply_time)
    K        = the plan's availability, with repair_time + EBO(x)/demand as the repair time
    success  = K·[R + (1 − R)·Pr(pipeline < x)·V]
    cost     = systems·(price + years·the plan's cost a year) + x·unit_cost

The option has the failure rate λ while it stands by, and the reliability R on a mission. EBO is the expected
backorders, and V the chance of a repair within the allowed delay. The programme's success is the product over its
subsystems, and its cost the sum.

This model is our own. It uses the mean wait for a spare, treats the factors as independent, and does not discount.
"""

from dataclasses import replace

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, column
from relnorm_formulations.inspection.upkeep import Figures, UpkeepColumns, inspected
from relnorm_formulations.programme.problem import ProgrammeProblem
from relnorm_formulations.reliability.demand import exceeds, expected_backorders
from relnorm_formulations.reliability.probability import complement, risk_of
from relnorm_formulations.reliability.repair_time import unrepaired_share
from relnorm_formulations.reliability.tolerances import DIVISOR_MIN
from relnorm_formulations.schema.rates import scenarios
from relnorm_formulations.schema.units import YEAR

AMPLE = 10**9
"""So many spares that none is ever waited for."""


class Programme:
    """The problem's options as arrays. `offer` is an index into them.

    Attributes:
        owner: The index of each option's subsystem.
        q, unrepaired: 1 − R and 1 − V.
        price: For all systems together.
        weights: The weight of each scenario of the uncertain rates.
        rates, demands: λ and the demand for spares, per hour, as [scenario, option].
    """

    def __init__(self, problem: ProgrammeProblem) -> None:
        subsystems = problem.subsystems
        options = problem.options
        index_of = {name: index for index, name in enumerate(problem.names)}
        self.problem = problem
        self.owner = np.array([index_of[option.subsystem] for option in options])
        self.upkeep = UpkeepColumns.of(subsystems)[self.owner]
        self.q = complement(column(options, "reliability"))
        self.unrepaired = unrepaired_share(problem.allowed_delay, column(subsystems, "mean_repair_time"))[self.owner]
        self.price = problem.systems * column(options, "price")
        own_unit_cost = column(options, "unit_cost")
        self.unit_cost = np.where(np.isnan(own_unit_cost), column(subsystems, "unit_cost")[self.owner], own_unit_cost)
        self.resupply = column(subsystems, "resupply_time")[self.owner]
        self.weights, factors = scenarios(options, problem.uncertainty)
        self.rates = factors * column(options, "rate")
        self.demands = problem.systems * (self.rates + problem.mission_rate * self.q)

    def figures(self, offer: Ints, period: Floats, checks: Ints, spares: Ints) -> Figures:
        """Probabilities, costs and risk of each design, averaged over the rates if the problem asks for that.

        down = 1 − K                           no_spare = Pr(pipeline ≥ x)
        lost = (1 − R)·(1 − (1 − no_spare)·V)   failure = 1 − success = down + (1 − down)·lost
        """
        system_years = self.problem.systems * self.problem.service_life / YEAR
        upkeep = self.upkeep[offer]
        # Many plans share an option and a number of spares, so each such stock is computed once.
        stock_codes, stock_of_design = np.unique(offer * (AMPLE + 1) + spares, return_inverse=True)
        stock_offer, stock_level = np.divmod(stock_codes, AMPLE + 1)

        mean = {name: np.zeros(len(offer)) for name in ("down", "no_spare", "lost", "failure", "upkeep_cost")}
        for weight, rate, demand in zip(self.weights, self.rates, self.demands, strict=True):
            pipeline = (demand * self.resupply)[stock_offer]
            wait = expected_backorders(stock_level, pipeline) / np.maximum(demand[stock_offer], DIVISOR_MIN)
            with_wait = replace(upkeep, repair_time=upkeep.repair_time + wait[stock_of_design])
            plan = inspected(with_wait, rate[offer], period, checks, "exact")
            no_spare = exceeds(stock_level - 1, pipeline)[stock_of_design]
            lost = self.q[offer] * (no_spare + (1 - no_spare) * self.unrepaired[offer])
            mean["down"] += weight * plan.down
            mean["no_spare"] += weight * no_spare
            mean["lost"] += weight * lost
            mean["failure"] += weight * (plan.down + (1 - plan.down) * lost)
            mean["upkeep_cost"] += weight * (system_years * plan.cost)

        design_cost = self.price[offer]
        spares_cost = self.unit_cost[offer] * spares
        return mean | {
            "design_cost": design_cost,
            "spares_cost": spares_cost,
            "cost": design_cost + mean["upkeep_cost"] + spares_cost,
            "risk": risk_of(mean["failure"]),
        }
