"""`relnorm.ReadinessProblem`."""

from relnorm.problems.base import ReadableProblem
from relnorm.problems.keywords import with_keywords
from relnorm_formulations.readiness import problem as formulation


@with_keywords
class ReadinessProblem(ReadableProblem, formulation.ReadinessProblem):
    """The readiness index of fleets, and the measures that raise it.

    Examples
    --------
    >>> import relnorm
    >>> fleet = {"name": "Squadron", "vehicles": 12, "availability": 0.9, "trained_crews": 8, "crew_cost": 40}
    >>> problem = relnorm.ReadinessProblem(target=0.8, fleets=[fleet])
    >>> relnorm.solve(problem).rows[0]["crews_added"]
    3
    """
