"""The layout, the maintenance interval and the lamps of least yearly cost that keep the norm.

    minimise    Σ_s Σ_L Σ_T Σ_l cost(s, L, T, l) · fit[s, L, T, l]              goal.objective
    subject to  Σ_L Σ_T Σ_l fit[s, L, T, l] = 1     for each subsystem s        one_lamp
                Σ_l fit[s, L, T, l] = use[L, T]     for each s, L and T         same_layout_and_interval
                Σ −ln(1 − risk(s, L, T, l)) · fit[s, L, T, l] ≤ Σ_s −ln(1 − allotted(s))      goal.target

    fit[s, L, T, l]    1 if subsystem s has the lamp l in the layout L with the interval T hours, and otherwise 0
    risk(s, L, T, l)   the risk per landing at the end of the interval, or the share of landings in low visibility
                       times the unavailability, whichever is greater
    allotted(s)        the subsystem's share of the system's risk
    cost(s, L, T, l)   the first cost spread over the service life, the maintenances and the power, for a year

Only lamps with risk(s, L, T, l) ≤ allotted(s) are listed, so the norm is kept subsystem by subsystem. Cost falls as
the interval grows, so with no list of intervals, those listed are the longest that each lamp allows. Where the longest
interval is sought, the visits of a year are minimised; where the lowest lamp MTBF is, the sum of those MTBFs.
"""

from relnorm_formulations.lighting.options import OWN_LAMP, goal_of, lamp_tables, searched_layouts
from relnorm_formulations.lighting.problem import LightingProblem
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.choice import Choice, labels
from relnorm_formulations.models.formulation import finish
from relnorm_formulations.models.options import Options

_LAYOUT_AND_INTERVAL = slice(1, 3)
"""Their place in the index of `fit`."""


def build_model(problem: LightingProblem, is_extended: bool) -> pyo.ConcreteModel:
    layouts = searched_layouts(problem)
    tables, is_blocked = lamp_tables(problem, layouts)
    options = Options.joined(tables)
    lamps = {OWN_LAMP: "own lamp"} | dict(enumerate(row.name for row in problem.lamp_types))
    fittings = [
        (layouts[int(layout)] or "as built", interval, lamps[int(lamp)])
        for layout, interval, lamp in labels(options["layout"], options["interval"], options["lamp_type"])
    ]
    choice = Choice(options, problem.names, fittings)

    model = pyo.ConcreteModel("Aerodrome lights")
    model.fit = choice.variable
    model.one_lamp = choice.one_for_each_item()
    model.lamp_type = choice.chosen("lamp_type")
    if len(tables) > 1:
        model.use = pyo.Var(list(dict.fromkeys(fitting[:2] for fitting in fittings)), domain=pyo.Binary)
        model.same_layout_and_interval = choice.same_for_all(problem.names, model.use, _LAYOUT_AND_INTERVAL)
    choice.add_totals_and_goal(model, goal_of(problem), is_blocked)
    finish(model, problem, __doc__, choice=choice)
    return model
