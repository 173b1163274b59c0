"""The cheapest spares of a fleet, and their places, that keep every site available.

    minimise    Σ_a Σ_x cost(a, x) · place[a, x]                                          goal.objective
    subject to  Σ_x place[a, x] = 1                                 for each assembly a   one_design
                Σ_a Σ_x risk_j(a, x) · place[a, x] ≤ −ln floor_j    for each site j       goal.risk_of_site_j_limit
                Σ_j share_j · that sum ≤ −ln target                                       goal.target

    place[a, x]    1 if the assembly a has the design x: a stock of each of its parts, at the centre and at each site
    cost(a, x)     the price of the orders that make up those stocks
    risk_j(a, x)   its term of −ln availability at the site j, which has the share share_j of the systems

The designs of an assembly are those in which no place has more than it could all but ever need, and that no other
beats in every total. With a budget, the fleet's risk is minimised.
"""

import math

import numpy as np

from relnorm_formulations.arrays import Ints
from relnorm_formulations.errors import check_size
from relnorm_formulations.kit.fleet import Assembly, Fleet
from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.messages import Message
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.choice import Choice
from relnorm_formulations.models.formulation import finish

_DEPTH = 9.0
_LISTED = "Only the designs that the search listed are here, so this model does not bound the others."


def every_design(assembly: Assembly) -> Ints:
    at_centre, at_sites = assembly.from_centre(np.zeros((1, len(assembly.parts)), dtype=np.int64))
    for at, above in enumerate(assembly.parent[:-1]):
        at_sites[above] = at_sites[above].plus(at_sites[at])
    places = [
        [centre, *map(sites.take(0).take, range(sites.mean.size))]
        for centre, sites in zip(at_centre, at_sites, strict=True)
    ]
    levels = [place.reach(_DEPTH) if place.mean.any() else 1 for own in places for place in own]
    check_size(math.prod(levels) * len(levels) * 3.0, Message("take fewer sites, or fewer parts in an assembly"))
    return assembly.filled_up(np.indices(levels).reshape(len(levels), -1).T.reshape(-1, len(places), len(places[0])))


def build_model(problem: KitProblem, listed: list[Ints] | None = None) -> pyo.ConcreteModel:
    """On every design, or on those that a search has `listed`."""
    fleet = Fleet(problem)
    goal, designs = fleet.goal, listed or [every_design(each) for each in fleet.assemblies]
    options = fleet.options_of(designs, goal).efficient_for(goal)
    chosen = (designs[item][int(number)] for item, number in zip(options.item, options["design"], strict=True))
    names = [("_".join(map(str, design.ravel().tolist())),) for design in chosen]
    choice = Choice(options, [each.item.name for each in fleet.assemblies], names)

    model = pyo.ConcreteModel("Spares of a fleet")
    model.place = choice.variable
    model.one_design = choice.one_for_each_item()
    choice.add_totals_and_goal(model, goal, False)
    finish(model, problem, f"{_LISTED}\n\n{__doc__}" if listed else __doc__, choice=choice)
    return model
