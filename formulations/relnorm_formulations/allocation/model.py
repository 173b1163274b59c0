"""The cheapest requirements for the subsystems that together reach the system's target.

    minimise    Σ_i C_i(R_i)                                           goal.objective
    subject to  −ln P(P_1, …, P_n) ≤ −ln target                        goal.target
                P_i = R_i + (1 − R_i) · V_i
                max(reliability_min, floor) ≤ R_i ≤ reliability_max
                −ln P(critical failures alone) ≤ −ln critical_target   goal.critical_target
                −ln P(R_1, …, R_n) ≤ −ln reliability_target            goal.reliability_target
                −ln P(at the mean rates) ≤ t / target_mtbf             goal.target_mtbf
                −ln P(the availabilities) ≤ what the target leaves     goal.target_availability
                t·Σ_i n_i·w_i ≤ t / basic_mtbf_min                     goal.basic_mtbf_min
                Σ_i n_i·share_i·(−ln R_i) ≤ −ln(1 − hazard_max)        goal.hazard_max
                Σ_i mass_i ≤ limit                                     goal.mass_limit, and so for volume

    R_i   the decision: the probability that subsystem i does not fail in an operation
    V_i   the probability that it is repaired within the allowed delay, 1 − exp(−delay / mean repair time)
    P_i   the probability that it is on time; for a target of availability, 1 / (1 + failure rate · mean repair time)
    n_i   its units that run, w_i the mean rate of one, and t the time of an operation
    P     the system's function of those: their product in series, and exact for any other structure
    C_i   its cost: C0 · exp((1 − feasibility)(R − R_min)/(R_max − R)) on a Mettas curve,
          C0 · (ln R_min / ln R)^exponent on a power curve, or the price of the offer that is taken

An item of n identical units has one R_i and costs n·C_i. One that has an approved requirement either keeps it, or
costs its change_cost more. Where no change has a price, goal.changes_limit holds their number to the fewest possible.

With a budget, the risk is minimised and goal.budget limits the cost. Where every subsystem is in series and takes an
offer or is fixed, take[i, offer] is 1 for the offer taken, and the model is linear and exact. With curves, groups or a
network it is not linear: `whole_model` states it exactly, and a linear model is a relaxation.
"""

from dataclasses import replace
from typing import Any

from relnorm_formulations.allocation.analytic import System
from relnorm_formulations.allocation.curve_model import CurveModel
from relnorm_formulations.allocation.options import AllocationSpace, cannot_keep_floors
from relnorm_formulations.allocation.series import Series
from relnorm_formulations.arrays import Floats
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.analytic_model import analytic_model, curve_cost
from relnorm_formulations.models.choice import Choice
from relnorm_formulations.models.formulation import add_goal, add_unreachable_floor, finish
from relnorm_formulations.models.options import Goal
from relnorm_formulations.models.outer import Relaxation, named_relaxation
from relnorm_formulations.reliability.named_risks import AVAILABILITY, CRITICAL, FUNCTION, NamedRisk
from relnorm_formulations.reliability.probability import risk_limit
from relnorm_formulations.reliability.repair_time import unrepaired_share

_TITLE = "Reliability allocation"
_BY_TANGENTS = """\
Each subsystem's cost and risk are convex in its unreliability q = 1 − R, and are replaced by tangents, which lie below
them (cost_tangent, risk_tangent). The tangents touch at the optimum that relnorm found, so the two optima agree.
The variables scaled_q, scaled_cost and scaled_risk are multiples of their values there."""


def offers_model(designs: AllocationSpace) -> pyo.ConcreteModel:
    """Subsystems in series that take offers or are fixed."""
    system = designs.system
    choice = Choice(designs.space.options, designs.names, [(offer,) for offer in designs.option_labels()])

    model = pyo.ConcreteModel(_TITLE)
    model.take = choice.variable
    model.one_option = choice.one_for_each_item()
    model.reliability = choice.chosen("reliability")
    choice.add_totals_and_goal(model, _with_analogue(system), designs.blocked)
    finish(model, system.problem, __doc__, choice=choice)
    return model


def whole_model(designs: AllocationSpace, cost_max: float) -> pyo.ConcreteModel:
    system, space = designs.system, designs.space
    if space.is_choice:
        return offers_model(designs)

    def along(option: int, q: Any) -> dict[str, Any]:
        """`System.failures` and the cost, as expressions."""
        at = space.curves[option].row
        hazard, delay = -pyo.log(1 - q), system.problem.logistic_delay

        def of_risk(risk: NamedRisk) -> Any:
            if risk is AVAILABILITY:
                return 1 - 1 / (1 + hazard * float(system.hourly[at] * (system.repair[at] + delay)))
            if risk is FUNCTION and system.wears:
                return 1 - (1 - q) ** float(system.mean_rate_share[at])
            if risk.is_summed:
                return hazard * float(system.weights(risk)[at])
            return q * float(system.critical_share[at]) if risk is CRITICAL else q

        unrepaired = unrepaired_share(system.problem.allowed_delay, system.repair[at])
        failure = of_risk(system.main_risk) if system.main_risk else q * float(system.importance[at] * unrepaired)
        cost = curve_cost(system.curves[at], q) + float(system.approvals.charge[at])
        return {"cost": cost, "failure": failure, **{risk.failure: of_risk(risk) for risk in system.named_risks}}

    choice = Choice(space.options, designs.names, [(offer,) for offer in designs.option_labels()])
    model = analytic_model(_TITLE, space, choice, _with_analogue(system), along, cost_max)
    if designs.blocked:
        add_unreachable_floor(model.goal)
    finish(model, system.problem, __doc__, choice=choice)
    return model


def curves_model(system: System, q: Floats) -> pyo.ConcreteModel:
    """Subsystems in series on convex curves, by their tangents at the unreliabilities q."""
    curves = CurveModel(Series.of(system), q, [row.name for row in system.rows], _TITLE)
    curves.add_first_tangents()
    model, goal = curves.model, _with_analogue(system)
    decided = {name: limit for name, limit in goal.limits.items() if name in ("cost", "risk")}
    block = add_goal(model, Goal(goal.minimise, decided))
    if cannot_keep_floors(system):
        add_unreachable_floor(block)
    finish(model, system.problem, __doc__, _BY_TANGENTS).builder = curves
    return model


def structure_model(designs: AllocationSpace, relaxation: Relaxation) -> pyo.ConcreteModel:
    """Groups, networks, curves beside offers, and curves that are not convex."""
    system = designs.system
    model, why = named_relaxation(_TITLE, relaxation, designs.names, designs.option_labels())
    if system.goal.minimise == "risk" and system.problem.analogue_probability:
        most = risk_limit(system.problem.analogue_probability)
        model.goal.target = pyo.Constraint(expr=model.goal.objective.expr / most <= 1)
    if designs.blocked:
        add_unreachable_floor(model.goal)
    finish(model, system.problem, __doc__, why).takes_constraints = False
    return model


def _with_analogue(system: System) -> Goal:
    """Within a budget too, the system must be no worse than its analogue."""
    goal, floor = system.goal, system.problem.analogue_probability
    if floor and "risk" not in goal.limits:
        return replace(goal, limits={**goal.limits, "risk": risk_limit(floor)})
    return goal
