"""Each unit's failure law: the one in its row, or else the one fitted to the recorded lives of its type."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Mask, Numbers, column, grouped
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.inspection.tables import Life, Unit
from relnorm_formulations.reliability.ageing import Law
from relnorm_formulations.reliability.likelihood import Lives
from relnorm_formulations.reliability.lives import Fit, fit
from relnorm_formulations.schema.rates import scenarios

_FITS_REMEMBERED = 4096
"""A study solves one case many times, with the same lives."""
_HAZARD_NODES, _SHAPE_NODES = 7, 5
"""The Gauss–Hermite nodes by which an average is taken over the two errors of a fit."""


def lives_of(rows: Sequence[Life]) -> tuple[Lives, Mask]:
    """The lives, and whether the true age of each is known."""
    return _unpacked(_packed(rows))


def _packed(rows: Sequence[Life]) -> bytes:
    """Sorted, so that the order of the rows changes no digit of a fit."""
    age, sound = column(rows, "age"), column(rows, "sound_age")
    others = (column(rows, field) for field in ("failed", "miss_probability", "count", "age_unknown"))
    table = np.column_stack([column(rows, "entry_age"), np.where(np.isnan(sound), age, sound), age, *others])
    return table[np.lexsort(table.T)].tobytes()


def _unpacked(packed: bytes) -> tuple[Lives, Mask]:
    entry, sound, age, failed, miss, copies, age_unknown = np.frombuffer(packed).reshape(-1, 7).T
    return Lives(entry, sound, age, failed > 0, miss, copies), age_unknown == 0


@functools.lru_cache(maxsize=_FITS_REMEMBERED)
def _fit(packed: bytes) -> Fit:
    return fit(*_unpacked(packed))


def fits_of(problem: InspectionProblem) -> dict[str, Fit]:
    """By type, in the order of the table of lives."""
    return problem.derived(_fits_by_type)


def _fits_by_type(problem: InspectionProblem) -> dict[str, Fit]:
    return {name: _fit(_packed(rows)) for name, rows in grouped(problem.lives, "type").items()}


def fit_for(unit: Unit, fits: Mapping[str, Fit]) -> Fit | None:
    """None for a unit that states a law of its own."""
    return None if unit.has_own_law else fits.get(unit.life_type)


def may_age(unit: Unit, problem: InspectionProblem) -> bool:
    """The formulas for a safety function, and the published ones for an inspection, need a constant rate."""
    return unit.regime == "age_replacement" or (unit.regime == "inspection" and problem.model == "exact")


def law_of(unit: Unit, fitted: Fit | None, problem: InspectionProblem) -> Law:
    """At the estimates."""
    if fitted is None:
        if unit.weibull_scale:
            return Law(1 / unit.weibull_scale, unit.weibull_shape)
        return Law(unit.rate or 0.0, 1.0)
    if may_age(unit, problem) and (weibull := fitted.weibull_taken):
        return Law(1 / weibull.scale, weibull.shape)
    return Law(fitted.rate, 1.0)


def law_at(unit: Unit, fitted: Fit, problem: InspectionProblem, score: Numbers, shape_score: Numbers) -> Law:
    """The true law of a unit whose law is fitted, at standard normal scores of the fit's two errors."""
    if may_age(unit, problem):
        return fitted.law_at(score, shape_score)
    return Law(fitted.constant_rate_at(score), np.ones_like(score))


class Scenarios(NamedTuple):
    """Arrays are [scenario, unit]. A unit's weights add up to 1, and some may be 0."""

    weights: Floats
    laws: Law


def scenarios_of(problem: InspectionProblem, fits: Mapping[str, Fit], estimates: Law) -> Scenarios:
    """The estimates alone, or the laws over which the problem asks for an average."""
    shared_weights, factors = scenarios(problem.units, problem.uncertainty)
    fitted = {at: own for at, unit in enumerate(problem.units) if (own := fit_for(unit, fits))}
    is_fit_averaged = bool(fitted) and problem.uncertainty == "average"
    count = max(len(shared_weights), _HAZARD_NODES * _SHAPE_NODES * is_fit_averaged)
    weights = np.zeros((count, len(problem.units)))
    rates, shapes = (np.tile(values, (count, 1)) for values in estimates)
    rates[: len(factors)] *= factors
    is_uncertain = np.array([unit.uncertain for unit in problem.units])
    weights[: len(shared_weights), is_uncertain] = shared_weights[:, None]
    weights[0, ~is_uncertain] = 1.0
    for at, own in fitted.items() if is_fit_averaged else ():
        has_shape = own.weibull_taken is not None and may_age(problem.units[at], problem)
        score, shape_score, node_weights = _nodes(_SHAPE_NODES if has_shape else 1)
        used = slice(len(node_weights))
        rates[used, at], shapes[used, at] = law_at(problem.units[at], own, problem, score, shape_score)
        weights[used, at] = node_weights
    return Scenarios(weights, Law(rates, shapes))


def _nodes(shape_nodes: int) -> tuple[Floats, Floats, Floats]:
    """Pairs of scores, and their weights. Where the shape is known, its nodes go to the hazard."""
    hazard_nodes = _HAZARD_NODES if shape_nodes > 1 else 3 * _HAZARD_NODES
    (score, weight), (shape_score, shape_weight) = map(np.polynomial.hermite_e.hermegauss, (hazard_nodes, shape_nodes))
    weights = np.outer(weight, shape_weight).ravel()
    return np.repeat(score, shape_nodes), np.tile(shape_score, hazard_nodes), weights / weights.sum()
