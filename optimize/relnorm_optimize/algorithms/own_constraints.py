"""The constraints that a user adds to a model: each is honoured, or refused by its name.

A solver keeps a constraint only to an absolute tolerance, and takes 1e-7 for a whole 0. So each one is written again
with coefficients near 1 and no needlessly large big-M, and every solution is checked with its integers rounded.
"""

import math
from dataclasses import dataclass

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask
from relnorm_formulations.errors import CaseError
from relnorm_formulations.limits import ROUNDING
from relnorm_formulations.models import algebra as pyo
from relnorm_formulations.models.formulation import Formulation
from relnorm_optimize import backends
from relnorm_optimize.backends.request import Request
from relnorm_optimize.control import Control

_DATA = ("Param", "Set", "RangeSet", "Suffix")
_UNDERSTOOD = (*_DATA, "Var", "BooleanVar", "Constraint", "Expression", "Block", "Objective")
_REMEDIES = {
    "Disjunction": 'apply pyo.TransformationFactory("gdp.bigm") to the model first',
    "Disjunct": 'apply pyo.TransformationFactory("gdp.bigm") to the model first',
    "LogicalConstraint": 'apply pyo.TransformationFactory("contrib.logical_to_disjunctive") to the model first',
}
_ROW_SCALE = 1e3
_SMALLEST = 1e-11
"""A coefficient below this share of its row's largest would be dropped by a solver."""
_CONTINUOUS_TOLERANCE = 1e-9
"""The share of its terms by which a constraint with continuous variables may be off, as a solver found those."""


@dataclass(frozen=True)
class Inequality:
    """Σ coefficient × variable ≤ limit."""

    name: str
    variables: list[pyo.Var]
    coefficients: Floats
    limit: float

    def holds(self) -> bool:
        terms = self.coefficients * [_value(each) for each in self.variables]
        is_whole = all(each.is_integer() for each in self.variables)
        tolerance = ROUNDING if is_whole else _CONTINUOUS_TOLERANCE
        return math.fsum([*terms, -self.limit]) <= tolerance * max(np.abs(terms).sum(), abs(self.limit))

    def in_terms_of(self, stand_ins: dict[int, pyo.Var]) -> "Inequality | None":
        """With some variables replaced, by their ids, and the others at their values. None if it has none of them."""
        is_free = np.array([id(each) in stand_ins for each in self.variables])
        if not is_free.any():
            return None
        settled = self.coefficients[~is_free] * np.array([_value(each) for each in self.variables])[~is_free]
        variables = [stand_ins[id(each)] for each in self.variables if id(each) in stand_ins]
        limit = math.fsum([self.limit, *-settled]) + ROUNDING * np.abs(settled).sum() / 2
        return Inequality(self.name, variables, self.coefficients[is_free], limit)

    def for_a_solver(self) -> object:
        """The same condition on whole solutions, or a weaker one, in numbers that a solver can handle."""
        low, high = np.array([pyo.bounds_of(each) for each in self.variables]).T
        low, high = (np.where(self.coefficients != 0, bound, 0.0) for bound in (low, high))
        is_binary = np.array([each.is_integer() for each in self.variables]) & (low == 0) & (high == 1)
        a, limit = _tightened(self.coefficients, self.limit, low, high, is_binary)
        if not a.any():
            return pyo.dot([0.0], self.variables[:1]) <= (0.0 if limit >= 0 else -1.0)
        tiny = (a != 0) & (np.abs(a) < _SMALLEST * np.abs(a).max())
        limit -= (a[tiny] * np.where(a > 0, low, high)[tiny]).sum()
        if not math.isfinite(limit):
            raise _unenforceable(self.name)
        scale = _ROW_SCALE / np.abs(a).max()
        return pyo.dot(np.where(tiny, 0.0, a * scale).tolist(), self.variables) <= limit * scale


def _tightened(a: Floats, limit: float, low: Floats, high: Floats, is_binary: Mask) -> tuple[Floats, float]:
    """Cut each binary's coefficient to what it takes to switch the inequality off, or to break it."""
    most = a * np.where(a > 0, high, low)
    if np.isfinite(most).all():
        if (excess := math.fsum([*most, -limit])) <= 0:
            return np.zeros(len(a)), 0.0
        if (cut := is_binary & (np.abs(a) > excess)).any():
            a = np.where(cut, np.sign(a) * excess, a)
            limit = math.fsum([*(a * np.where(a > 0, high, low)), -excess])
    least = a * np.where(a > 0, low, high)
    if np.isfinite(least).all() and (spare := math.fsum([limit, *-least])) > 0:
        a = np.where(is_binary, np.minimum(a, 2 * spare), a)
    return a, limit


def _value(variable: pyo.Var) -> float:
    """A variable that is in no row of the solver's has no value, and any within its bounds will do."""
    return float(np.clip(0.0, *pyo.bounds_of(variable))) if variable.value is None else variable.value


def _unenforceable(name: str) -> CaseError:
    remedy = "give its variables bounds, or use a smaller big-M"
    return CaseError(f'the constraint "{name}" has coefficients too far apart for a solver to keep it: {remedy}')


class OwnConstraints:
    """A working copy of a model from `build_model`, and what was added to it."""

    def __init__(self, given: pyo.ConcreteModel) -> None:
        _refuse_what_cannot_be_honoured(given)
        self.model = model = given.clone()
        self.formulation: Formulation = model.formulation
        self.inequalities: list[Inequality] = []
        for row in _added_rows(model):
            self.inequalities += _inequalities(row)
            row.deactivate()
        self.variables = list({id(each): each for own in self.inequalities for each in own.variables}.values())
        self.added = [each for each in self.variables if not self.formulation.has_built(each.parent_component())]
        model.add_component(pyo.unique_component_name(model, "own_constraints"), rows := pyo.ConstraintList())
        for each in self.inequalities:
            rows.add(each.for_a_solver())

    def hold(self) -> bool:
        """For the solution in the model, with every integer rounded."""
        for variable in self.variables:
            if variable.is_integer() and variable.value is not None:
                variable.set_value(round(variable.value), skip_validation=True)
        return all(each.holds() for each in self.inequalities)

    def allow_design(self, control: Control) -> bool:
        """Whether the design in the model keeps them for some values of the user's own variables."""
        if self.hold():
            return True
        added = set(map(id, self.added))
        if not all(each.holds() for each in self.inequalities if added.isdisjoint(map(id, each.variables))):
            return False
        if not self._choose_again(self.added, control):
            return False
        continuous = [each for each in self.added if not each.is_integer()]
        if self.hold() or (continuous and self._choose_again(continuous, control) and self.hold()):
            return True
        raise _unenforceable(next(each.name for each in self.inequalities if not each.holds()))

    def _choose_again(self, free: list[pyo.Var], control: Control) -> bool:
        """Solve these constraints alone for some variables. With the rest settled, a big-M is cut to what is needed."""
        small = pyo.ConcreteModel()
        small.free = pyo.Var(
            range(len(free)), domain=lambda _, at: free[at].domain, bounds=lambda _, at: free[at].bounds
        )
        small.rows = pyo.ConstraintList()
        stand_ins = {id(each): small.free[at] for at, each in enumerate(free)}
        for each in self.inequalities:
            if own := each.in_terms_of(stand_ins):
                small.rows.add(own.for_a_solver())
        small.objective = pyo.Objective(expr=pyo.dot([0.0], [small.free[0]]))
        if found := backends.run(small, Request(0.0), control).found:
            for each in free:
                each.set_value(stand_ins[id(each)].value, skip_validation=True)
        return found


def _added_constraints(model: pyo.ConcreteModel) -> list[pyo.Constraint]:
    components = model.component_objects(pyo.Constraint, active=True)
    return [component for component in components if not model.formulation.has_built(component)]


def _added_rows(model: pyo.ConcreteModel) -> list[pyo.Constraint]:
    return [row for component in _added_constraints(model) for row in component.values() if row.active]


def names_added(model: pyo.ConcreteModel) -> list[str]:
    return [component.name for component in _added_constraints(model)]


def helped_by_more(model: pyo.ConcreteModel, last_options: Ints) -> Mask:
    """For each item, whether its last option eases some added constraint more than the option before it does."""
    picks = model.formulation.picks
    last, before = ([id(picks[option - back]) for option in last_options.tolist()] for back in (0, 1))
    is_helped = np.zeros(len(last_options), dtype=bool)
    for row in _added_rows(model):
        for inequality in _inequalities(row):
            weight = dict(zip(map(id, inequality.variables), inequality.coefficients.tolist(), strict=True))
            is_helped |= np.less([weight.get(each, 0.0) for each in last], [weight.get(each, 0.0) for each in before])
    return is_helped


def _inequalities(row: pyo.Constraint) -> list[Inequality]:
    if row.body.polynomial_degree() not in (0, 1):
        raise CaseError(f'the constraint "{row.name}" is not linear: state it in linear terms')
    terms, (low, high) = pyo.linear_terms(row.body), pyo.bounds_of(row)
    variables = terms.variables or [next(row.model().component_data_objects(pyo.Var))]
    a = np.array(terms.coefficients or [0.0], dtype=float)
    sides = ((1.0, high - terms.constant), (-1.0, terms.constant - low))
    return [Inequality(row.name, variables, sign * a, limit) for sign, limit in sides if limit < math.inf]


def _refuse_what_cannot_be_honoured(model: pyo.ConcreteModel) -> None:
    formulation: Formulation = model.formulation
    for own in formulation.components:
        is_switched_off = own.ctype is pyo.Constraint and not all(row.active for row in own.values())
        if own.model() is not model or not own.active or is_switched_off:
            remedy = "build the model again, give your own components other names, and state the goal in the problem"
            raise CaseError(f'"{own.local_name}" is part of the model, and was removed or replaced: {remedy}')
    for component in model.component_objects(active=True, descend_into=True):
        kind, name = component.ctype.__name__, component.name
        if formulation.has_built(component):
            continue
        if component.parent_block() is model.goal:
            remedy = "put it on the model itself"
            raise CaseError(f'"{name}" is in the block "goal", which each solve writes anew: {remedy}')
        if kind == "Objective":
            remedy = "remove it, and state the goal in the problem"
            raise CaseError(f'the model has an objective of its own, "{name}": {remedy}')
        members = component.values() if hasattr(component, "values") else [component]
        if kind not in _UNDERSTOOD and any(getattr(each, "active", True) for each in members):
            remedy = _REMEDIES.get(kind, "state it by linear constraints")
            raise CaseError(f'"{name}" is a {kind}, which a search does not take: {remedy}')
