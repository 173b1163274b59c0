"""The combinations of an option, a plan and a stock of spares that each subsystem can take."""

from collections.abc import Iterable, Iterator

import numpy as np

from relnorm_formulations.arrays import Floats, Ints, Mask, counts
from relnorm_formulations.clock import checkpoint
from relnorm_formulations.inspection.candidates import checked_grids
from relnorm_formulations.inspection.plans import Grid, searched_periods, workable_plans
from relnorm_formulations.models.options import Options
from relnorm_formulations.programme.analytic import Programme
from relnorm_formulations.reliability.demand import demand_cutoff, exceeds
from relnorm_formulations.roots import first_true

_SHORTAGE_MIN = 1e-9
"""With no spares_max, spares are tried until the chance of finding none is below this."""
_BATCH_MIN, _OPTIONS_AT_ONCE = 10_000, 200_000


def most_spares(programme: Programme) -> Ints:
    """By offer."""
    pipelines = programme.demands * programme.resupply

    def enough(at: Ints, spares: Ints) -> Mask:
        return programme.weights @ exceeds(spares - 1, pipelines[:, at]) < _SHORTAGE_MIN

    ample = first_true(enough, np.ones(len(programme.owner), dtype=np.int64), demand_cutoff(pipelines.max(axis=0)))
    given = counts(programme.problem.subsystems, "spares_max", -1)[programme.owner]
    return np.where(given < 0, ample, given)


def subsystem_plans(programme: Programme) -> list[tuple[Floats, Ints]]:
    return [workable_plans(programme.problem, index, grid) for index, grid in enumerate(subsystem_grids(programme))]


def subsystem_grids(programme: Programme) -> list[Grid]:
    """By subsystem, once the whole search is known to be within the limits."""
    problem = programme.problem
    repeats = np.bincount(programme.owner, most_spares(programme) + 1) * len(programme.weights)
    periods = [searched_periods(row, problem) for row in problem.subsystems]
    return checked_grids(problem, problem, periods, True, repeats)


def programme_options(programme: Programme, grids: list[Grid], prune: bool = True) -> Options:
    """Every combination, less those that another with the same option beats in both cost and risk."""
    parts = []
    for batch in _in_batches(_combinations(programme, grids)):
        checks, spares = (batch[name].astype(np.int64) for name in ("checks", "quantity"))
        figures = programme.figures(batch.item, batch["period"], checks, spares)
        by_offer = Options(batch.item, {**batch.columns, "cost": figures["cost"], "risk": figures["risk"]})
        kept = by_offer.efficient(["cost", "risk"]) if prune else by_offer
        parts.append(Options(programme.owner[kept.item], kept.columns))
    return Options.joined(parts)


def _combinations(programme: Programme, grids: list[Grid]) -> Iterator[Options]:
    """Of each offer in turn, which is their item."""
    for offer, most in enumerate(most_spares(programme).tolist()):
        checkpoint()
        owner = int(programme.owner[offer])
        periods, checks = workable_plans(programme.problem, owner, grids[owner])
        size = (most + 1) * len(periods)
        for levels in np.array_split(np.arange(most + 1), size // _OPTIONS_AT_ONCE + 1):
            design = {"offer": np.full(len(levels) * len(periods), offer), "period": np.tile(periods, len(levels))}
            design |= {"checks": np.tile(checks, len(levels)), "quantity": np.repeat(levels, len(periods))}
            yield Options(design["offer"], design)


def _in_batches(tables: Iterable[Options]) -> Iterator[Options]:
    """Small tables are joined, as their figures are quicker to compute together."""
    waiting, size = list[Options](), 0
    for table in tables:
        waiting.append(table)
        if (size := size + len(table)) >= _BATCH_MIN:
            yield waiting[0] if len(waiting) == 1 else Options.joined(waiting)
            waiting, size = [], 0
    if size:
        yield Options.joined(waiting)
