"""Pyomo models of a series allocation on convex curves: by tangent cuts, and as written."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relnorm_formulations.allocation.series import Series
from relnorm_formulations.arrays import Floats
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.options import Goal

STEEPEST = 1e7


@dataclass(frozen=True)
class ReferenceDesign:
    """A design near the optimum. Every variable is a multiple of its value there, so all are near 1."""

    q: Floats
    cost: Floats
    risk: Floats

    @classmethod
    def at(cls, series: Series, q: Floats) -> "ReferenceDesign":
        return cls(*(np.where(values > 0, values, 1.0) for values in (q, series.cost(q), series.risk(q))))


def _variables(series: Series, scale: ReferenceDesign, names: Sequence[str]) -> pyo.ConcreteModel:
    model, index = pyo.ConcreteModel(), range(len(names))
    low, high = (series.best / scale.q).tolist(), (series.worst / scale.q).tolist()
    least = {"cost": series.cost(series.worst) / scale.cost, "risk": series.risk(series.best) / scale.risk}
    model.scaled_q = pyo.Var(index, bounds=lambda _, i: (low[i], high[i]))
    model.scaled_cost = pyo.Var(index, bounds=lambda _, i: (float(least["cost"][i]), None))
    model.scaled_risk = pyo.Var(index, bounds=lambda _, i: (float(least["risk"][i]), None))
    reliability = {name: 1 - float(scale.q[i]) * model.scaled_q[i] for i, name in enumerate(names)}
    model.reliability = pyo.Expression(list(names), initialize=reliability)
    model.cost = pyo.Expression(expr=pyo.dot(scale.cost.tolist(), list(model.scaled_cost.values())))
    model.risk = pyo.Expression(expr=pyo.dot(scale.risk.tolist(), list(model.scaled_risk.values())))
    return model


def set_goal(
    model: pyo.ConcreteModel, series: Series, scale: ReferenceDesign, goal: Goal, margin: float = 0.0
) -> float:
    """Put the objective and the limit in `model.goal`, and return what one unit of that objective is worth."""
    model.del_component("goal")
    model.goal = block = pyo.Block()
    unit = float(getattr(series, goal.minimise)(scale.q).sum()) / len(scale.q) or 1.0
    block.objective = pyo.Objective(expr=model.component(goal.minimise) / unit)
    block.limit = pyo.Constraint(["cost", "risk"])
    for name in goal.limits.keys() & {"cost", "risk"}:
        size = goal.limits[name] / len(scale.q) or 1.0
        block.limit[name] = model.component(name) / size <= goal.limits[name] / size * (1 - margin)
    return unit


def add_tangents(model: pyo.ConcreteModel, series: Series, scale: ReferenceDesign, q: Floats) -> None:
    """Cost and risk are both convex in q, so their tangents at any design lie below them."""
    q = np.clip(q, series.best, series.worst)
    lines = (
        (model.scaled_cost, series.cost(q) / scale.cost, series.cost_slope(q) * scale.q / scale.cost),
        (model.scaled_risk, series.risk(q) / scale.risk, series.risk_slope(q) * scale.q / scale.risk),
    )
    for variable, height, slope in lines:
        for i in np.flatnonzero((np.abs(slope) < STEEPEST) & (series.best < series.worst)).tolist():
            row = pyo.dot([1.0, -float(slope[i])], [variable[i], model.scaled_q[i]])
            model.tangents.add(row >= float(height[i] - slope[i] * q[i] / scale.q[i]))


def tangent_model(series: Series, scale: ReferenceDesign, names: Sequence[str]) -> pyo.ConcreteModel:
    """A linear relaxation that is exact at the design of `scale`."""
    model = _variables(series, scale, names)
    model.tangents = pyo.ConstraintList()
    for step in (1.0, 0.999, 1.001):
        add_tangents(model, series, scale, series.curves.pole + (scale.q - series.curves.pole) * step)
    return model


def nonlinear_model(series: Series, scale: ReferenceDesign, names: Sequence[str]) -> pyo.ConcreteModel:
    """The analytic functions as constraints. No subsystem is let within a hundredth of its way to the pole."""
    model, curves = _variables(series, scale, names), series.curves
    model.curves = pyo.ConstraintList()
    for i in np.flatnonzero(series.best < series.worst).tolist():
        start, end, steep, pole = (float(values[i]) for values in (curves.start, curves.end, curves.steep, curves.pole))
        model.scaled_q[i].setlb(max(model.scaled_q[i].lb, (pole + (scale.q[i] - pole) / 100) / scale.q[i]))
        q = float(scale.q[i]) * model.scaled_q[i]
        growth = (
            (pyo.log(1 - q) / float(np.log1p(-start))) ** -steep
            if curves.power[i]
            else pyo.exp(steep * ((start - end) / (q - end) - 1))
        )
        model.curves.add(model.scaled_cost[i] >= float(curves.cost[i] / scale.cost[i]) * growth)
        model.curves.add(model.scaled_risk[i] >= -pyo.log(1 - float(series.exposed[i]) * q) / float(scale.risk[i]))
    return model
