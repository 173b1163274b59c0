"""`relnorm.RedundancyProblem`."""

from relnorm.problems.base import ReadableProblem
from relnorm.problems.keywords import with_keywords
from relnorm_formulations.redundancy import problem as formulation


@with_keywords
class RedundancyProblem(ReadableProblem, formulation.RedundancyProblem):
    """How many units of which type to put in each subsystem.

    Examples
    --------
    >>> import relnorm
    >>> problem = relnorm.RedundancyProblem(
    ...     target=0.999,
    ...     mission_time="500 h",
    ...     components=[
    ...         {"subsystem": "Pump", "name": "Standard", "reliability": 0.9, "cost": 400},
    ...         {"subsystem": "Sensor", "name": "Gauge", "mtbf": "3 years", "cost": 60},
    ...     ],
    ... )
    >>> [row["quantity"] for row in relnorm.solve(problem).rows]
    [4, 2]
    """
