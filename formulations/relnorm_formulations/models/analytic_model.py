"""The exact model of a system with curves, groups or a network. Its limit on risk is the reliability function itself.

    minimise    Σ_i Σ_o cost(i, o) · take[i, o]                                goal.objective
    subject to  Σ_o take[i, o] = 1                  for each item i            one_option
                −Σ_(i in series) ln(1 − f_i) − Σ_(blocks b) ln(1 − Q_b) ≤ −ln target          goal.target

    f_i = Σ_o failure(i, o) · take[i, o]            the probability that item i fails
    Q_g = (1 − Q_t)·Q_w + Q_t·Q_f                   for each gate g of the decision diagram, which tests t, and goes
                                                    on to w if t works, and to f if it fails

On a curve, cost(i, o) and failure(i, o) are its formulas in the unreliability q = worst · scaled_q[o].
"""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from relnorm_formulations.arrays import Ints
from relnorm_formulations.errors import refuse
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.choice import Choice
from relnorm_formulations.models.formulation import add_goal
from relnorm_formulations.models.options import Goal
from relnorm_formulations.models.space import CurveOption, Point, Space
from relnorm_formulations.reliability.cost_curves import Curves
from relnorm_formulations.reliability.named_risks import FAILURES
from relnorm_formulations.reliability.probability import complement, risk_of
from relnorm_formulations.structure.diagram import Structure
from relnorm_formulations.structure.standby import Standby

GATES_MAX = 2_000
_PLACES_TRIED = 1_000

Along = Callable[[int, Any], Mapping[str, Any]]
"""From the index of a curve's option, and an expression for its q, to its cost and its probabilities of failure."""


def curve_cost(curve: Curves, q: Any) -> Any:
    """`Curves.at` of one curve, as an expression."""
    cost, start, end, steep = map(float, (curve.cost, curve.start, curve.end, curve.steep))
    if curve.flat:
        return cost
    if curve.power:
        return cost * (pyo.log(1 - q) / math.log1p(-start)) ** -steep
    return cost * pyo.exp(steep * ((start - end) / (q - end) - 1))


def analytic_model(
    title: str, space: Space, choice: Choice, goal: Goal, along: Along, cost_max: float
) -> pyo.ConcreteModel:
    """No item of the best design costs more than `cost_max`, so each curve is cut off there, short of its pole."""
    model, options, curves = pyo.ConcreteModel(title), space.options, space.curves
    model.take = choice.variable
    model.one_option = choice.one_for_each_item()
    model.scaled_q = pyo.Var(list(curves), bounds=lambda _, option: (_least_share(curves[option], cost_max), 1))
    formulas = {option: along(option, curve.worst * model.scaled_q[option]) for option, curve in curves.items()}
    picks = choice.picks

    def chosen(column: str, item: int, of: Callable[[Any], Any] = lambda figure: figure) -> Any:
        own = range(len(options))[options.spans[item]]
        figures = [of(formulas.get(option, {}).get(column, float(options[column][option]))) for option in own]
        return figures[0] if len(own) == 1 else sum(each * picks[at] for each, at in zip(figures, own, strict=True))

    for name in goal.columns:
        if failure := FAILURES.get(name):
            total = _system_risk(model, name, space.structure, functools.partial(chosen, failure))
        else:
            total = sum(chosen(name, item) for item in range(space.structure.count))
        model.add_component(name, pyo.Expression(expr=total))
    add_goal(model, goal)
    return model


def _least_share(curve: CurveOption, cost_max: float) -> float:
    """Of its worst q."""
    places = np.linspace(*curve.span, _PLACES_TRIED)
    too_dear = places[curve.at(places)["cost"] > cost_max]
    return max(float(complement(curve.reliability(too_dear.max(initial=places[0])))), curve.best) / curve.worst


def _risk(failure: Any) -> Any:
    return float(risk_of(failure)) if isinstance(failure, float) else -pyo.log(1 - failure)


def _standby_failure(standby: Standby, risks: list[Any]) -> Any:
    mean = sum(weight * risk for weight, risk in zip(standby.weights, risks, strict=True))
    return 1 - pyo.exp(-mean) * sum((standby.switch * mean) ** j / math.factorial(j) for j in range(standby.spares + 1))


def _system_risk(model: pyo.ConcreteModel, name: str, structure: Structure, failure_of: Callable[..., Any]) -> Any:
    """Puts the diagram's gates on the model, as the expressions `NAME_gate`."""
    risk = sum(failure_of(item, _risk) for item in structure.series.tolist())
    if not structure.blocks:
        return risk
    diagram, variables = structure.diagram, structure.variables
    if len(diagram.gates) > GATES_MAX:
        raise refuse(
            "whole_model",
            "takes a structure of up to {most:,} gates in its diagram, and this has {count:,}: solve without it",
            most=GATES_MAX,
            count=len(diagram.gates),
        )
    items = list(map(failure_of, range(structure.count)))
    shares = zip(variables.shared.tolist(), variables.shares.tolist(), strict=True)
    fails = [0.0, 1.0, *items, *(1 - (1 - items[item]) ** share for item, share in shares)]
    fails += [_standby_failure(each, [failure_of(item, _risk) for item in each.items]) for each in variables.standbys]
    model.add_component(f"{name}_gate", gates := pyo.Expression([gate for gate, *_ in diagram.gates]))
    for gate, test, if_works, if_fails in diagram.gates:
        gates[gate] = (1 - fails[test]) * fails[if_works] + fails[test] * fails[if_fails]
        fails.append(gates[gate])
    return risk + sum(_risk(fails[top]) for top in diagram.tops)


def point_in(model: pyo.ConcreteModel, space: Space, picks: Ints) -> Point:
    """The design that a solver has left in the model."""
    places = np.zeros(len(picks))
    for item, curve in space.on_curves(Point(picks, places)):
        q = curve.worst * min(model.scaled_q[int(picks[item])].value or 1.0, 1.0)
        places[item] = np.clip(np.log(risk_of(max(q, curve.best))), *curve.span)
    return Point(picks, places)
