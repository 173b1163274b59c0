"""The Pyomo model of a choice: a whole variable for each option."""

import math
from collections.abc import Sequence

import numpy as np

from relnorm_formulations import limits
from relnorm_formulations.arrays import Ints
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.options import Goal, Options

ROW_SCALE = 1e3
"""Each limit is scaled to this, so that a solver's absolute tolerances are a tiny share of it."""
OBJECTIVE_SCALE = 1e4


def choice_model(options: Options, copies: Ints | None = None) -> pyo.ConcreteModel:
    """`pick[o]` counts the items that take option o. An item stands for `copies` identical ones."""
    copies = np.ones(len(options.start), dtype=np.int64) if copies is None else copies
    most = options.spread(copies).tolist()
    model = pyo.ConcreteModel()
    model.pick = pyo.Var(range(len(options)), domain=pyo.NonNegativeIntegers, bounds=lambda _, o: (0, most[o]))
    picks = list(model.pick.values())
    model.one_each = pyo.ConstraintList()
    for first, size, count in zip(options.start.tolist(), options.sizes.tolist(), copies.tolist(), strict=True):
        model.one_each.add(pyo.dot([1.0] * size, picks[first : first + size]) == count)
    return model


def add_goal(model: pyo.ConcreteModel, options: Options, goal: Goal, room: dict[str, float], ceiling: float) -> float:
    """Put the objective and the limits in `model.goal`, and return what one unit of that objective is worth.

    Every coefficient is measured from the least of its item, so none is negative, and a solver that drops the
    tiny ones only relaxes the model: its bound stays valid. `room` is what each limit leaves above those least
    values. Objective coefficients are cut at `ceiling`, which is a relaxation too.
    """
    picks = list(model.pick.values())
    model.del_component("goal")
    model.goal = block = pyo.Block()
    excess = np.minimum(options.excess(options[goal.minimise]), ceiling)
    unit = 2.0 ** round(math.log2(max(excess.max(), 1e-200) / OBJECTIVE_SCALE))
    block.objective = pyo.Objective(expr=pyo.dot((excess / unit).tolist(), picks))
    block.limit = pyo.Constraint(list(goal.limits))
    for name in goal.limits:
        excess = options.excess(options[name])
        share = np.minimum(excess / room[name], 2.0) if room[name] > 0 else 2.0 * (excess > 0)
        if share.any():
            block.limit[name] = pyo.dot((ROW_SCALE * share).tolist(), picks) <= ROW_SCALE
    return unit


def add_cutoff(model: pyo.ConcreteModel, most: float) -> None:
    """Allow only solutions whose objective is at most so much."""
    model.goal.cutoff = pyo.Constraint(expr=model.goal.objective.expr <= most)


def room_left(options: Options, goal: Goal, copies: Ints | int = 1) -> dict[str, float]:
    """What each limit leaves once every item has its least use."""
    return {
        name: limits.room(limit, math.fsum((options.least(options[name]) * copies).tolist()))
        for name, limit in goal.limits.items()
    }


def exclude(model: pyo.ConcreteModel, taken: Ints) -> None:
    """Cut off one solution: some option that it takes must be taken less often."""
    used = np.flatnonzero(taken).tolist()
    block = pyo.Block(concrete=True)
    model.goal.add_component(f"exclusion_{len(model.goal.component_map())}", block)
    block.fewer = pyo.Var(used, domain=pyo.Binary)
    block.rows = pyo.ConstraintList()
    block.rows.add(sum(block.fewer.values()) >= 1)
    for o in used:
        most = model.pick[o].ub
        block.rows.add(model.pick[o] + (most - int(taken[o]) + 1) * block.fewer[o] <= most)


def full_model(options: Options, goal: Goal, names: Sequence[str], decisions: Sequence[str]) -> pyo.ConcreteModel:
    """The whole model for a user to extend, with totals such as `cost` and decisions such as `quantity[name]`."""
    model = choice_model(options)
    picks = list(model.pick.values())
    for name in dict.fromkeys(["cost", "risk", *goal.columns]):
        model.add_component(name, pyo.Expression(expr=pyo.dot(options[name].tolist(), picks)))
    for decision in decisions:
        values = options[decision].tolist()
        spans = zip(names, options.start.tolist(), (options.start + options.sizes).tolist(), strict=True)
        sums = {name: pyo.dot(values[a:b], picks[a:b]) for name, a, b in spans}
        model.add_component(decision, pyo.Expression(list(names), initialize=sums))
    add_goal(model, options, goal, room_left(options, goal), math.inf)
    return model
