"""What every job's Pyomo model has: a goal with named limits, and a record of how it was built."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.options import Goal, Options, is_risk
from relnorm_formulations.reliability.named_risks import NAMED_RISKS
from relnorm_formulations.schema.problem import Problem

PER_CENT = 100.0
"""A limit on risk is written in per cent of itself, as a solver would take a risk of 1e-9 for none at all."""
_LIMIT_NAMES = {"risk": "target", "cost": "budget"} | {risk.total: risk.target for risk in NAMED_RISKS.values()}


@dataclass
class Formulation:
    """Kept on a model as `model.formulation`, so that a search can take the model back with constraints added."""

    problem_data: str
    """Tells whether a problem is the one that the model was built for."""
    components: list[pyo.Component]
    """Those that relnorm built. Any other is the user's."""
    options: Options | None = None
    picks: list[pyo.Var] = field(default_factory=list)
    """The variable of each option, in the order of the table of options."""
    builder: object = None
    """What built a model of curves, and can add tangents to it."""
    takes_constraints: bool = True

    def has_built(self, component: pyo.Component) -> bool:
        return any(component is own for own in self.components)

    def is_for(self, problem: Problem) -> bool:
        return self.problem_data == repr(problem.data())


def formulation_of(model: object) -> Formulation | None:
    found = getattr(model, "formulation", None)
    return found if isinstance(found, Formulation) else None


def finish(
    model: pyo.ConcreteModel, problem: Problem, statement: str | None, relaxation: str | None = None, choice: Any = None
) -> Formulation:
    """Put the statement of the problem in `model.doc`. `relaxation` says why the model is not exact, if it is not.

    `choice` is the `Choice` that built it, if one did.
    """
    model.is_relaxation = relaxation is not None
    model.doc = (statement or "").strip()
    if relaxation is not None:
        model.name = f"{model.name} (a relaxation)"
        heading = "THIS MODEL IS A RELAXATION: its optimum is a lower bound on the true one."
        model.doc = f"{heading}\n{relaxation}\n\n{model.doc}"
    model.formulation = Formulation(repr(problem.data()), list(model.component_objects()))
    if choice:
        model.formulation.options, model.formulation.picks = choice.options, choice.picks
    return model.formulation


def limit_name(total: str) -> str:
    """The name of the constraint on a total, such as `budget` or `mass_limit`."""
    return _LIMIT_NAMES.get(total, f"{total}_limit")


def add_goal(
    model: pyo.ConcreteModel, goal: Goal, limited: Mapping[str, pyo.LinearExpression] | None = None
) -> pyo.Block:
    """The block `goal`: minimise one of the model's totals, subject to a named limit on each of the others.

    `limited` has expressions to put under a limit in place of the totals themselves.
    """
    model.goal = block = pyo.Block()
    block.objective = pyo.Objective(expr=model.component(goal.minimise))
    for name, limit in goal.limits.items():
        total = (limited or {}).get(name, model.component(name))
        if is_risk(name) and limit > 0:
            constraint = pyo.Constraint(expr=PER_CENT / limit * total <= PER_CENT)
        else:
            constraint = pyo.Constraint(expr=total <= limit)
        block.add_component(limit_name(name), constraint)
    return block


def add_unreachable_floor(goal_block: pyo.Block) -> None:
    """For a case in which some row cannot keep its own floor, whatever is chosen: the model then has no solution."""
    goal_block.floors_are_kept = pyo.Var(bounds=(0, 0))
    goal_block.every_row_keeps_its_floor = pyo.Constraint(expr=goal_block.floors_are_kept >= 1)
