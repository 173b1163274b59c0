"""The model of allocation/model.py for subsystems in series on convex curves, in terms of q = 1 − R.

    minimise    Σ_i cost_i
    subject to  Σ_i risk_i ≤ −ln target
                cost_i ≥ C_i(q_i)                     cost_curve
                risk_i ≥ −ln(1 − (1 − V_i) · q_i)     risk_curve

A nonlinear solver takes the last two as they are written. For a linear one they are replaced by tangents.
"""

from collections.abc import Sequence

import numpy as np

from relnorm_formulations.allocation.series import Series
from relnorm_formulations.arrays import Floats
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.analytic_model import curve_cost
from relnorm_formulations.models.formulation import limit_name
from relnorm_formulations.models.options import Goal

_STEEPEST = 1e7
"""A steeper tangent is left out, as it would upset a solver's arithmetic."""
_FIRST_TANGENTS = (1.0, 0.999, 1.001)
"""At the reference design, and on either side of it: multiples of its distance from the pole of the cost curve."""
_NEAREST_TO_POLE = 0.01
"""In the nonlinear model, q stays this share of its reference distance from the pole, so that no cost overflows."""
_HIGHEST_VALUE = 1e100


class CurveModel:
    """Every variable is a multiple of its value in a reference design near the optimum, so that all are near 1."""

    def __init__(self, series: Series, reference_q: Floats, names: Sequence[str], title: str = "") -> None:
        self.series, self.names = series, list(names)
        self.q_unit = _as_unit(reference_q)
        self.units = {"cost": _as_unit(series.cost(reference_q)), "risk": _as_unit(series.risk(reference_q))}
        self.tangents_added = 0

        self.model = model = pyo.ConcreteModel(title)
        model.scaled_q = self._variables(series.best / self.q_unit, series.worst / self.q_unit)
        model.scaled_cost = self._variables(series.cost(series.worst) / self.units["cost"])
        model.scaled_risk = self._variables(series.risk(series.best) / self.units["risk"])
        q_units = dict(zip(self.names, self.q_unit.tolist(), strict=True))
        model.reliability = pyo.Expression(self.names, rule=lambda m, name: 1 - q_units[name] * m.scaled_q[name])
        model.cost = pyo.Expression(expr=pyo.dot(self.units["cost"].tolist(), list(model.scaled_cost.values())))
        model.risk = pyo.Expression(expr=pyo.dot(self.units["risk"].tolist(), list(model.scaled_risk.values())))

    def _variables(self, low: Floats, high: Floats | None = None) -> pyo.Var:
        highs = [None] * len(low) if high is None else high.tolist()
        bounds = dict(zip(self.names, zip(low.tolist(), highs, strict=True), strict=True))
        return pyo.Var(self.names, bounds=bounds)

    def add_analytic_curves(self) -> None:
        """The cost and the risk of each subsystem as nonlinear constraints."""
        model, series, curves = self.model, self.series, self.series.curves
        moving = {self.names[index]: index for index in series.moving.tolist()}
        model.cost_curve = pyo.Constraint(list(moving))
        model.risk_curve = pyo.Constraint(list(moving))
        for name, index in moving.items():
            scaled_q, q_unit, pole = model.scaled_q[name], float(self.q_unit[index]), float(curves.pole[index])
            scaled_q.setlb(max(scaled_q.lb, (pole + (q_unit - pole) * _NEAREST_TO_POLE) / q_unit))
            q = q_unit * scaled_q
            cost, risk = curve_cost(curves[index], q), -pyo.log(1 - float(series.exposed[index]) * q)
            model.cost_curve[name] = model.scaled_cost[name] >= cost / float(self.units["cost"][index])
            model.risk_curve[name] = model.scaled_risk[name] >= risk / float(self.units["risk"][index])

    def add_first_tangents(self) -> None:
        """A linear relaxation that is exact at the reference design."""
        self.model.cost_tangent = pyo.Constraint(pyo.Any)
        self.model.risk_tangent = pyo.Constraint(pyo.Any)
        pole = self.series.curves.pole
        for step in _FIRST_TANGENTS:
            self.add_tangents(pole + (self.q_unit - pole) * step)

    def add_tangents(self, q: Floats) -> None:
        """f_i ≥ f_i(q) + f_i′(q) · (q_i − q), for the cost and for the risk. Both are convex, so no design is lost."""
        model, series = self.model, self.series
        q = np.clip(q, series.best, series.worst)
        self.tangents_added += 1
        for total, heights, slopes, variables, tangents in (
            ("cost", series.cost(q), series.cost_slope(q), model.scaled_cost, model.cost_tangent),
            ("risk", series.risk(q), series.risk_slope(q), model.scaled_risk, model.risk_tangent),
        ):
            slopes = slopes * self.q_unit / self.units[total]
            intercepts = heights / self.units[total] - slopes * q / self.q_unit
            for index in np.flatnonzero((np.abs(slopes) < _STEEPEST) & (series.best < series.worst)).tolist():
                name = self.names[index]
                line = pyo.dot([1.0, -float(slopes[index])], [variables[name], model.scaled_q[name]])
                tangents[name, self.tangents_added] = line >= float(intercepts[index])

    def set_scaled_goal(self, goal: Goal, margin: float = 0.0) -> float:
        """Write the block `goal` anew for a solver, and return what one unit of its objective is worth.

        Each total is scaled to about 1 for a subsystem. `margin` is the share by which to stay inside the limit.
        """
        model, count = self.model, len(self.names)
        model.del_component("goal")
        model.goal = block = pyo.Block()
        at_reference = self.series.cost if goal.minimise == "cost" else self.series.risk
        unit = float(at_reference(self.q_unit).sum()) / count or 1.0
        block.objective = pyo.Objective(expr=model.component(goal.minimise) / unit)
        for name in goal.limits.keys() & {"cost", "risk"}:
            size = goal.limits[name] / count or 1.0
            within = model.component(name) / size <= goal.limits[name] / size * (1 - margin)
            block.add_component(limit_name(name), pyo.Constraint(expr=within))
        return unit

    def proposed_q(self) -> Floats:
        """The unreliabilities of the solution in the model."""
        scaled = np.array([np.inf if each.value is None else each.value for each in self.model.scaled_q.values()])
        return np.clip(scaled * self.q_unit, self.series.best, self.series.worst)

    def put_true_totals(self, q: Floats) -> None:
        """Give the cost and risk variables their analytic values, against which added constraints are checked."""
        for variables, total, values in (
            (self.model.scaled_cost, "cost", self.series.cost(q)),
            (self.model.scaled_risk, "risk", self.series.risk(q)),
        ):
            scaled = np.minimum(values / self.units[total], _HIGHEST_VALUE).tolist()
            variables.set_values(dict(zip(self.names, scaled, strict=True)), skip_validation=True)


def _as_unit(values: Floats) -> Floats:
    return np.where(values > 0, values, 1.0)
