"""A kit to carry, from the list that sizes a fleet's spares.

Away from its base a system is mended only by changing whole items. So no part inside an item is carried, and nothing is
repaired. The kit is packed from what the fleet has or buys: a least order does not bind it, and what is in stock is not
in it already. The systems fail only in the `hours_per_day` for which they run.
"""

from relnorm_formulations.kit.problem import KitProblem
from relnorm_formulations.kit.tables import NOT_CARRIED
from relnorm_formulations.schema.rates import RATE_FIELDS, UNCERTAINTY_FIELDS
from relnorm_formulations.schema.units import DAY


def as_carried(problem: KitProblem) -> KitProblem:
    """The ordinary one-off kit that it comes to."""
    return problem if problem.hours_per_day is None else problem.derived(_packed)


def _packed(problem: KitProblem) -> KitProblem:
    names, left_out = set(problem.names), dict.fromkeys(NOT_CARRIED)
    never_fails = dict.fromkeys([*RATE_FIELDS, *UNCERTAINTY_FIELDS]) | {"failure_rate": 0.0}
    parts = [part.with_own_values(left_out | (never_fails if part.parent in names else {})) for part in problem.parts]
    hours = (problem.horizon or 0.0) * (problem.hours_per_day or DAY) / DAY
    return problem.with_own_values({"parts": parts, "horizon": hours, "hours_per_day": None})
