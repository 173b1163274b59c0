"""Each unit's failure law: the one in its row, or else all those that the recorded lives of its type allow.

A row states its law, and a type has its lives, in running hours. The laws here are in the hours of the calendar.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.inspection.evidence import evidence_of
from relnorm_formulations.inspection.lives.ageing import Law
from relnorm_formulations.inspection.lives.allowed_laws import WeightedLaws
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.inspection.tables import Unit
from relnorm_formulations.schema.rates import rate_factors, scenarios


def stated_law(unit: Unit) -> Law:
    """At the estimate. The row of a loop never fails."""
    shape = unit.weibull_shape or 1.0
    if unit.has_mean_life:  # mean = scale·Γ(1 + 1/shape)
        return Law((unit.rate or 0.0) * math.gamma(1 + 1 / shape), shape).in_use(unit.usage)
    law = Law(1 / unit.weibull_scale, shape) if unit.weibull_scale else Law(unit.rate or 0.0, 1.0)
    return law.in_use(unit.usage)


class Scenarios(NamedTuple):
    """The laws over which each row's figures are averaged, row after row. A row's weights add up to 1."""

    first: Ints
    sizes: Ints
    weights: Floats
    laws: Law

    @classmethod
    def joined(cls, rows: Sequence[WeightedLaws]) -> "Scenarios":
        sizes = np.array([len(own.weights) for own in rows])
        first, table = np.cumsum(sizes) - sizes, np.empty((1 + len(Law._fields), sizes.sum()))
        for start, own in zip(first.tolist(), rows, strict=True):
            for values, figure in zip(table, (own.weights, *own.laws), strict=True):
                values[start : start + len(own.weights)] = figure
        return cls(first, sizes, table[0], Law(*table[1:]))

    def of_row(self, row: int) -> WeightedLaws:
        own = slice(self.first[row], self.first[row] + self.sizes[row])
        return WeightedLaws(self.weights[own], self.laws.take(own))

    def of_rows_alike(self, rows: Ints) -> WeightedLaws:
        """For rows that have equally many laws, as [law, row]."""
        at = self.first[rows] + np.arange(self.sizes[rows[0]])[:, None]
        return WeightedLaws(self.weights[at], self.laws.take(at))


def scenarios_of(problem: InspectionProblem) -> Scenarios:
    """Recorded lives are always averaged over, and a stated rate's error only if the problem asks for that."""
    evidence, rows = evidence_of(problem), []
    weights, factors = scenarios(problem.units, problem.uncertainty)
    for at, unit in enumerate(problem.units):
        if at in evidence:
            rows.append(evidence[at].nodes._replace(laws=evidence[at].nodes.laws.in_use(unit.usage)))
        elif unit.uncertain:
            rows.append(WeightedLaws(weights, stated_law(unit).times(factors[:, at])))
        else:
            rows.append(WeightedLaws(np.ones(1), stated_law(unit)))
    return Scenarios.joined(rows)


def drawn_from_records(problem: InspectionProblem, rng: np.random.Generator, size: int) -> dict[int, Law]:
    """So many draws of each row's true law. The units of one type share a draw, as they share their record."""
    evidence = evidence_of(problem)
    draws = {own: own.allowed.whole.drawn(rng, size) for own in dict.fromkeys(evidence.values())}
    return {at: draws[own].in_use(problem.units[at].usage) for at, own in evidence.items()}


def drawn_laws(problem: InspectionProblem, rng: np.random.Generator, size: int) -> Law:
    """So many draws of every row's true law, as [draw, row]."""
    rate, shape, level_from = (np.tile(own, (size, 1)) for own in np.transpose(list(map(stated_law, problem.units))))
    rate *= rate_factors(problem.units, rng.standard_normal((size, len(problem.units))))
    for at, law in drawn_from_records(problem, rng, size).items():
        rate[:, at], shape[:, at], level_from[:, at] = law
    return Law(rate, shape, level_from)


def drawn_scenarios(problem: InspectionProblem, rng: np.random.Generator, size: int) -> list[Scenarios]:
    """So many worlds, in each of which every row has one law."""
    count, laws = len(problem.units), drawn_laws(problem, rng, size)
    return [
        Scenarios(np.arange(count), np.ones(count, dtype=np.int64), np.ones(count), laws.take(at)) for at in range(size)
    ]
