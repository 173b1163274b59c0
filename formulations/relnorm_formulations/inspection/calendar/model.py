"""A calendar with a low peak load, whose jobs stay near their due dates.

    minimise    CLASH·Σ clashes[r] + OVERTIME·Σ overtime[h] + PEAK·Σ peak[c] + Σ_t Σ_p move(t, p)·place[t, p]
    subject to  Σ_p place[t, p] = 1                                             for each task t     once
                fixed(d) − overdue(d) + Σ_t Σ_p work(t, p, d)·place[t, p] ≤ peak[c]                 below_peak
                fixed(h) + Σ_t Σ_p work(t, p, h)·place[t, p] ≤ limit(h) + overtime[h]               within_capacity
                fixed(r) + Σ_t Σ_p takes(t, p, r)·place[t, p] ≤ 1 + clashes[r]                      within_capacity

    place[t, p]     1 if the task t starts at its place p. A task is one job, or those of a group that is done together.
    move(t, p)      the square of its distance from its due date, as a share of the furthest that it may move
    d, h            a working day of the crew c; and one of a crew's days or weeks
    work(t, p, h)   the crew hours that the task then takes of it
    r               one day of one unit, or of one redundant group, on which it may have only one job
    fixed           what is taken by the jobs that have their days already: those that are overdue, issued, in an
                    outage or under a limit

Only working days are places, so holidays need no constraint. The weights put the terms in the order in which they are
written. The same model first chooses how far each unit's inspections are brought forward, all together.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relnorm_formulations.arrays import Floats, Ints
from relnorm_formulations.inspection.calendar.placements import Placements

if TYPE_CHECKING:
    from relnorm_formulations.models.algebra import ConcreteModel

PEAK, OVERTIME, CLASH = 1e2, 1e3, 1e5
"""The first two are for the crew hours of a typical day's piece of work."""


class Weights(NamedTuple):
    peak: float
    """For each crew hour."""
    excess: Floats
    """For each resource, of each unit over its capacity."""

    @classmethod
    def of(cls, placements: Placements) -> "Weights":
        work = placements.amount[placements.resource < placements.days]
        typical = float(work.mean()) if work.any() else 1.0
        is_hours = np.arange(len(placements.fixed)) < placements.hours
        return cls(PEAK / typical, np.where(is_hours, OVERTIME / typical, CLASH))


def objective(placements: Placements, picks: Ints, days: Ints) -> float:
    """Of a whole calendar, with the peaks taken over some of its days."""
    weights, used = Weights.of(placements), placements.used_with(picks)
    over, peaks = np.maximum(used - placements.capacity, 0.0), placements.peaks(used, days)
    return float(weights.excess @ over + weights.peak * peaks.sum() + placements.options["cost"][picks].sum())


def build_model(placements: Placements, free: Ints, others: Floats) -> "ConcreteModel":
    """`free` has all the placements of the tasks that may move, and `others` is what all other work uses."""
    from relnorm_formulations.models import algebra as pyo

    options, weights = placements.options.take(free), Weights.of(placements)
    entries, position = placements.entries(free)
    model = pyo.ConcreteModel("Levelled calendar")
    model.place = pyo.Var(list(zip(options.item.tolist(), free.tolist(), strict=True)), domain=pyo.Binary)
    places = list(model.place.values())
    terms: dict[int, tuple[list[float], list[pyo.Var]]] = {}
    resources, amounts = placements.resource[entries].tolist(), placements.amount[entries]
    for resource, amount, at in zip(resources, amounts, position, strict=True):
        terms.setdefault(resource, ([], []))[0].append(float(amount))
        terms[resource][1].append(places[at])
    use = {resource: pyo.dot(*own) + float(others[resource]) for resource, own in terms.items()}
    capacity, crew, overdue = placements.capacity.tolist(), placements.crew.tolist(), placements.overdue.tolist()
    limited = [r for r, (amounts, _) in terms.items() if math.fsum(amounts) + others[r] > capacity[r]]
    days, least = [r for r in use if r < placements.days], placements.least_peaks.tolist()

    model.peak = pyo.Var(sorted({crew[d] for d in days}), bounds=lambda _, c: (least[c], None))
    model.excess = pyo.Var(limited, bounds=(0, None))  # overtime, or the clashes of an owner's day
    model.once = pyo.Constraint(range(len(options.start)), rule=lambda _, t: pyo.total(places[options.spans[t]]) == 1)
    model.below_peak = pyo.Constraint(days, rule=lambda m, d: use[d] - overdue[d] <= m.peak[crew[d]])
    model.within_capacity = pyo.Constraint(limited, rule=lambda m, r: use[r] <= capacity[r] + m.excess[r])
    costs = [*weights.excess[limited].tolist(), *[weights.peak] * len(model.peak), *options["cost"].tolist()]
    model.objective = pyo.Objective(expr=pyo.dot(costs, [*model.excess.values(), *model.peak.values(), *places]))
    return model
